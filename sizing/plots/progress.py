"""Plot the search's progress against evaluations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter, SymmetricalLogLocator

from optimizers.task import Array
from sizing.plots.canvas.sheet import WIDTH, Sheet, fitted, legend_height, padded
from sizing.plots.canvas.style import BLUE, COLOURS, GREY, PALE, styled
from sizing.plots.canvas.ticks import in_unit
from sizing.plots.outcome import Outcome
from sizing.plots.section import Picture, Section
from sizing.quantity import Unit
from sizing.run.verdict import unit
from sizing.simulation.evaluate import Indices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 2500
_TRIED: dict[str, Any] = {"color": PALE, "marker": "o", "markersize": 3, "markeredgewidth": 0, "linestyle": ""}
_PARTLY: dict[str, Any] = _TRIED | {"markerfacecolor": "none", "markeredgewidth": 0.6}
_LEADING: dict[str, Any] = {"color": BLUE, "linewidth": 1.0, "linestyle": (0, (3, 1.5))}
_BEST: dict[str, Any] = {"color": BLUE, "linewidth": 1.8}
_MET: dict[str, Any] = {"color": COLOURS[2], "marker": "*", "markersize": 12, "markeredgewidth": 0, "linestyle": ""}


def section(outcome: Outcome) -> Section:
    """Return the plot, unless there was only one design."""
    history = outcome.run.history
    if history.evaluations < 2:
        return Section("")
    caption = "A design's cost grows with each limit that it misses, and falls a little with each margin."
    if not history.simulated.all():
        caption += " The search runs on the worst corners, and checks promising designs on all."
    if history.evaluations > _MOST_DOTS:
        caption += f" The dots are {_MOST_DOTS:,} of the {history.evaluations:,} designs, evenly spaced."
    return Section("Progress", figures=[Picture("progress", plot(outcome), caption)])


@styled()
def plot(outcome: Outcome) -> Sheet:
    """Return the cost, the count of specs met and any goal, for each design and for the best so far."""
    run, scores = outcome.run, outcome.scores
    count, simulated = run.history.evaluations, run.history.simulated
    whole = np.asarray(simulated.all(axis=1))
    dots = np.unique(np.linspace(0, count - 1, min(count, _MOST_DOTS)).round().astype(np.intp))
    best, partly = _leaders(scores.rank, whole.nonzero()[0]), (~whole).nonzero()[0]
    stages = np.split(partly, np.diff(simulated[partly].sum(axis=1)).nonzero()[0] + 1) if len(partly) else []
    leading = np.concatenate([best[:0], *(_leaders(scores.rank, stage) for stage in stages)])
    proven = best[scores.met[best]][:1]
    layers = [
        ("a design", dots[whole[dots]], _TRIED),
        ("a design on some corners", dots[~whole[dots]], _PARTLY),
        ("the best on those", leading, _LEADING),
        ("the best so far" if whole.all() else "the best on all corners", best, _BEST),
        *((f"first met, at evaluation {at + 1:,}", proven, _MET) for at in proven),
    ]
    layers = [layer for layer in layers if len(layer[1])]
    keys = [(label, look) for label, _, look in layers]
    top = 0.72 + legend_height(keys)
    sheet = Sheet(top + 2.6, "Progress", f"{count:,} evaluation{'s' * (count > 1)}")
    sheet.legend_lines(keys)

    panels = {"cost": scores.cost, "specs met": scores.specs_met.sum(axis=1)}
    if outcome.goal and len(proven):
        panels[f"{outcome.goal}, where all limits are met"] = np.where(scores.met, scores.goal, np.nan)
    step, shown = (WIDTH - 0.25) / len(panels), np.concatenate([numbers for _, numbers, _ in layers])
    for at, (title, values) in enumerate(panels.items()):
        indent = 0.5 if at == 1 else 0.85
        axes = sheet.panel(at * step + indent, top, step - indent, 2.05)
        sheet.write(at * step + indent, top - 0.15, fitted(title, step - indent))
        _evaluations(axes, count, 6 // len(panels))
        if at == 0:
            _cost_scale(axes, values[shown])
        elif at == 1:
            axes.set_ylim(padded(0, len(outcome.specs), 0.06))
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        elif outcome.goal:
            axes.set_ylim(padded(np.nanmin(values[shown]), np.nanmax(values[shown]), 0.06))
            in_unit(axes.yaxis, unit(run, outcome.goal), 5)
        for label, numbers, look in layers:
            if "marker" in look:
                axes.plot(numbers + 1, values[numbers], label=label, **look)
            else:
                x, y = np.append(numbers + 1, count), values[np.append(numbers, numbers[-1])]
                axes.plot(x, y, drawstyle="steps-post", label=label, **look)
    return sheet


def _leaders(rank: Array, numbers: Indices) -> Indices:
    """Return those among some designs that were the best of them so far."""
    lowest = np.minimum.accumulate(rank[numbers])
    return numbers.compress(np.append(True, lowest[1:] < lowest[:-1]))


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
    axes.set_ylim(0.8 * linear if low > 1 else min(-0.04, 2 * low), max(2 * high, 12 * linear))
