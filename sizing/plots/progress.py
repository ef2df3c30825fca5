"""Plot the search's progress against evaluations."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter, SymmetricalLogLocator

from optimizers.task import Array
from sizing.plots.canvas.scales import in_unit, padded
from sizing.plots.canvas.sheet import WIDTH, Sheet, legend_height
from sizing.plots.canvas.style import BLUE, GREEN, GREY, PALE, Look, styled
from sizing.plots.canvas.text import fitted
from sizing.plots.outcome import Outcome
from sizing.plots.section import Picture, Section
from sizing.quantity import Unit
from sizing.run.verdict import unit
from sizing.search.focus import MANY_CORNERS
from sizing.simulation.condition import Indices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 2500
_COST, _SPECS_MET = "cost", "specs met"
"""The titles of the panels that are always there."""
_TRIED: Look = {"color": PALE, "marker": "o", "markersize": 3, "markeredgewidth": 0, "linestyle": ""}
_PARTLY: Look = _TRIED | {"markerfacecolor": "none", "markeredgewidth": 0.6}
_LEADING: Look = {"color": BLUE, "linewidth": 1.0, "linestyle": (0, (3, 1.5))}
_BEST: Look = {"color": BLUE, "linewidth": 1.8}
_MET: Look = {"color": GREEN, "marker": "*", "markersize": 12, "markeredgewidth": 0, "linestyle": ""}


class _Layer(NamedTuple):
    """Some designs, which every panel draws alike: as markers if the look has one, or else as steps."""

    label: str
    designs: Indices
    look: Look


def section(outcome: Outcome) -> Section:
    """Return the plot, unless there was only one design."""
    history = outcome.run.history
    if history.evaluations < 2:
        return Section("")
    caption = "A design's cost grows with each limit that it misses, and falls a little with each margin."
    if not history.simulated.all():
        caption += " The search simulates the worst corners, and promising designs in all."
    if history.evaluations > _MOST_DOTS:
        caption += f" The dots are {_MOST_DOTS:,} of the {history.evaluations:,} designs, evenly spaced."
    return Section("Progress", figures=[Picture(name="progress", figure=plot(outcome), caption=caption)])


@styled()
def plot(outcome: Outcome) -> Sheet:
    """Return a figure of the cost, the count of specs met and any goal, for each design and for the best so far."""
    scores, count = outcome.scores, outcome.run.history.evaluations
    layers = _layers(outcome)
    keys = [(layer.label, layer.look) for layer in layers]
    top = 0.72 + legend_height(keys)
    subtitle = f"{count:,} evaluations" if count > 1 else "1 evaluation"
    sheet = Sheet(height=top + 2.6, title="Progress", subtitle=subtitle)
    sheet.legend_lines(keys)

    panels = {_COST: scores.cost, _SPECS_MET: scores.specs_met.sum(axis=1)}
    if outcome.goal and any(layer.look is _MET for layer in layers):
        panels[f"{outcome.goal}, where all limits are met"] = np.where(scores.met, scores.goal, np.nan)
    shown = np.concatenate([layer.designs for layer in layers])
    column = (WIDTH - 0.25) / len(panels)
    for at, (title, values) in enumerate(panels.items()):
        indent = 0.5 if title == _SPECS_MET else 0.85
        left, width = at * column + indent, column - indent
        axes = sheet.panel(left=left, top=top, width=width, height=2.05)
        sheet.write(left, top - 0.15, fitted(title, inches=width))
        _evaluations_scale(axes, count, most_ticks=2 + 6 // len(panels))
        if title == _COST:
            _cost_scale(axes, values[shown])
        elif title == _SPECS_MET:
            axes.set_ylim(padded(0, len(outcome.specs), share=0.06))
            axes.yaxis.set_major_locator(MaxNLocator(nbins=5, integer=True, steps=[1, 2, 5, 10]))
        elif outcome.goal:
            axes.set_ylim(padded(np.nanmin(values[shown]), np.nanmax(values[shown]), share=0.06))
            in_unit(axes.yaxis, unit(outcome.run, outcome.goal), most=5)
        for layer in layers:
            _draw(axes, layer, values)
    return sheet


def _layers(outcome: Outcome) -> list[_Layer]:
    """Return the layers that hold any design, the lowest first."""
    history, scores = outcome.run.history, outcome.scores
    in_all_corners = np.asarray(history.simulated.all(axis=1))
    evenly_spaced = np.linspace(0, history.evaluations - 1, min(history.evaluations, _MOST_DOTS))
    dots = np.unique(evenly_spaced.round().astype(np.intp))
    best = _leaders(scores.rank, in_all_corners.nonzero()[0])
    on_fewer = (~in_all_corners & (len(outcome.corners) >= MANY_CORNERS)).nonzero()[0]
    layers = [
        _Layer("a design", dots[in_all_corners[dots]], _TRIED),
        _Layer("a design on some corners", dots[~in_all_corners[dots]], _PARTLY),
        _Layer("the best on those", _leaders_by_stage(outcome, on_fewer), _LEADING),
        _Layer("the best so far" if in_all_corners.all() else "the best on all corners", best, _BEST),
    ]
    met = best[outcome.standing.within[best]]
    if len(met):
        layers.append(_Layer(f"first met, at evaluation {met[0] + 1:,}", met[:1], _MET))
    return [layer for layer in layers if len(layer.designs)]


def _leaders(rank: Array, designs: Indices) -> Indices:
    """Return those among some designs that were the best of them so far."""
    lowest = np.minimum.accumulate(rank[designs])
    return designs.compress(np.append(True, lowest[1:] < lowest[:-1]))


def _leaders_by_stage(outcome: Outcome, designs: Indices) -> Indices:
    """Return the leaders of each stage. A stage ends where the search adds corners, since costs then jump."""
    if not len(designs):
        return designs
    corner_counts = outcome.run.history.simulated[designs].sum(axis=1)
    stages = np.split(designs, np.diff(corner_counts).nonzero()[0] + 1)
    return np.concatenate([_leaders(outcome.scores.rank, stage) for stage in stages])


def _draw(axes: Axes, layer: _Layer, values: Array) -> None:
    x, y = layer.designs + 1, values[layer.designs]
    if "marker" in layer.look:
        axes.plot(x, y, label=layer.label, **layer.look)
    else:  # the last step lasts to the end of the search
        x, y = np.append(x, len(values)), np.append(y, y[-1])
        axes.plot(x, y, drawstyle="steps-post", label=layer.label, **layer.look)


def _evaluations_scale(axes: Axes, count: int, most_ticks: int) -> None:
    axes.set_xlim(-0.03 * count, 1.04 * count + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(nbins=most_ticks, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.set_xlabel("evaluation", color=GREY)
    axes.grid(visible=True)


def _cost_scale(axes: Axes, costs: Array) -> None:
    """Logarithmic but for the part around 0, where a met design's cost lies."""
    low, high = float(costs.min()), max(float(costs.max()), 1.0)
    linear = 10.0 ** np.floor(np.log10(low)) if low > 1 else 0.1
    axes.set_yscale("symlog", linthresh=linear, linscale=0.6)
    locator = SymmetricalLogLocator(linthresh=linear, base=10)
    locator.set_params(numticks=8)
    axes.yaxis.set_major_locator(locator)
    axes.yaxis.set_minor_locator(NullLocator())
    in_unit(axes.yaxis, Unit(), most=None)
    bottom = 0.8 * linear if low > 1 else min(-0.04, 2 * low)
    axes.set_ylim(bottom, max(2 * high, 12 * linear))
