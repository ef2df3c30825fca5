"""Plot the search's progress against evaluations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter, SymmetricalLogLocator

from optimizers.task import Array
from sizing.history import Indices
from sizing.quantity import Unit
from sizing.report.outcome import Outcome
from sizing.report.section import Picture, Section
from sizing.report.sheet import WIDTH, Key, Sheet, fitted, in_unit, legend_height, padded
from sizing.report.style import BLUE, COLOURS, GREY, PALE, styled
from sizing.verdict import unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 2500
_TRIED: dict[str, Any] = {"color": PALE, "marker": "o", "markersize": 3, "markeredgewidth": 0, "linestyle": ""}
_PARTLY: dict[str, Any] = _TRIED | {"markerfacecolor": "none", "markeredgewidth": 0.6}
_BEST: dict[str, Any] = {"color": BLUE, "linewidth": 1.8}
_MET: dict[str, Any] = {"color": COLOURS[2], "marker": "*", "markersize": 12, "markeredgewidth": 0, "linestyle": ""}


def section(outcome: Outcome) -> Section:
    """Return the plot, unless there was only one design."""
    history = outcome.run.history
    if history.evaluations < 2:
        return Section("")
    caption = "A design's cost adds up by how much it misses each limit; a missing value adds 10,000."
    if not history.simulated.all():
        caption += " Only a design that was simulated in every corner counts as the best."
    if history.evaluations > _MOST_DOTS:
        caption += f" The dots are {_MOST_DOTS:,} of the {history.evaluations:,} designs, evenly spaced."
    return Section("Progress", figures=[Picture("progress", plot(outcome), caption)])


@styled()
def plot(outcome: Outcome) -> Sheet:
    """Return the cost, the count of specs met and any goal, for each design and for the best so far."""
    run, scores = outcome.run, outcome.scores
    count, whole = run.history.evaluations, run.history.simulated.all(axis=1)
    rank = np.minimum.accumulate(np.where(whole, scores.rank, np.inf))
    leaders = np.append(0, (rank[1:] < rank[:-1]).nonzero()[0] + 1)
    dots = np.unique(np.linspace(0, count - 1, min(count, _MOST_DOTS)).round().astype(np.intp))
    proven = leaders[scores.met[leaders]]
    keys: list[Key] = [("a design", _TRIED), *[("a design on some corners only", _PARTLY)] * (not whole.all())]
    keys += [("the best so far", _BEST), *((f"first met, at evaluation {at + 1:,}", _MET) for at in proven[:1])]
    top = 0.72 + legend_height(keys)
    sheet = Sheet(top + 2.6, "Progress", f"{count:,} evaluation{'s' * (count > 1)}")
    sheet.legend_lines(keys)

    specs_met = scores.specs_met.sum(axis=1)
    panels = [("cost", scores.cost[dots], scores.cost[leaders]), ("specs met", specs_met[dots], specs_met[leaders])]
    if outcome.goal:
        title = f"{outcome.goal}, where all limits are met"
        panels.append((title, _goal(outcome, outcome.goal, dots), _goal(outcome, outcome.goal, leaders)))
    step = (WIDTH - 0.25) / len(panels)
    for at, (title, tried, best) in enumerate(panels):
        indent = 0.5 if at == 1 else 0.85
        axes = sheet.panel(at * step + indent, top, step - indent, 2.05)
        sheet.write(at * step + indent, top - 0.15, fitted(title, step - indent))
        _evaluations(axes, count, 8 // len(panels))
        if at == 0:
            _cost_scale(axes, np.append(tried, best))
        elif at == 1:
            axes.set_ylim(padded(0, len(outcome.specs), 0.06))
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        elif outcome.goal:
            known = np.append(tried, best)[np.abs(np.append(tried, best)) < 1e290]
            axes.set_ylim(padded(known.min(), known.max(), 0.06) if len(known) else (0, 1))
            in_unit(axes.yaxis, unit(run, outcome.goal), 5)
            axes.yaxis.set_visible(bool(len(known)))
            if not len(known):
                sheet.write((at + 0.5) * step + indent / 2, top + 1, "no design met them", ha="center", color=GREY)
        for chosen, look in ((whole[dots], _TRIED), (~whole[dots], _PARTLY)):
            if chosen.any():
                axes.plot(dots[chosen] + 1, tried[chosen], **look)
        axes.plot([*leaders + 1, count], [*best, best[-1]], drawstyle="steps-post", label="best", **_BEST)
        if len(proven):
            axes.plot(proven[0] + 1, best[leaders == proven[0]], **_MET)
    return sheet


def _goal(outcome: Outcome, name: str, numbers: Indices) -> Array:
    """Return the goal's worst value for the designs that meet every limit; NaN for the others."""
    run = outcome.run
    pick = np.fmax if run.problem.specs[name].goal == "minimize" else np.fmin
    parts = np.array_split(numbers, 1 + len(numbers) * len(outcome.corners) * run.layout.size // 1_000_000)
    worst = [pick.reduce(run.history.values(part)[:, :, run.layout.rows[name]], axis=(1, 2, 3)) for part in parts]
    return np.where(outcome.scores.met[numbers], np.concatenate(worst), np.nan)


def _evaluations(axes: Axes, count: int, most: int) -> None:
    axes.set_xlim(-0.03 * count, 1.04 * count + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(most + 2, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.set_xlabel("evaluation", color=GREY)
    axes.grid(True)


def _cost_scale(axes: Axes, costs: Array) -> None:
    """Logarithmic but for the part around 0, where a met design's cost lies."""
    low, high = float(costs.min()), max(float(costs.max()), 1.0)
    linear = 10.0 ** np.floor(np.log10(low)) if low > 1 else 0.1
    axes.set_yscale("symlog", linthresh=linear, linscale=0.6)
    locator = SymmetricalLogLocator(linthresh=linear, base=10)
    locator.set_params(numticks=8)
    axes.yaxis.set_major_locator(locator)
    axes.yaxis.set_minor_locator(NullLocator())
    in_unit(axes.yaxis, Unit(), None)
    axes.set_ylim(linear if low > 1 else min(-0.04, 2 * low), 2 * high)
