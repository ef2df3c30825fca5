"""Each spec's spread against its limits, before and after sizing for yield."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from sizing.plots.canvas.scales import in_unit
from sizing.plots.canvas.sheet import WIDTH, Sheet
from sizing.plots.canvas.style import BLUE, BLUSH, GREY, RED, styled
from sizing.plots.canvas.text import fitted
from sizing.problem.spec import Spec
from sizing.run.run import Run
from sizing.run.verdict import headroom, limits_text, unit
from sizing.run.yield_verdict import YieldVerdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS, _ACROSS = 16, 2
_HEIGHT = 1.35
"""Inches, for a panel with its heading and its tick labels."""
_ROWS = {"before": 1.0, "after": 0.0}
_GOLDEN = (5**0.5 - 1) / 2
"""Its multiples scatter the dots evenly across a row."""


def shown_specs(verdict: YieldVerdict) -> list[str]:
    """Return the specs that have limits and a spread, the nearest to failing first."""
    varying = [name for name, rows in verdict.spreads.items() if any(len(set(row)) > 1 for row in rows.values())]
    return sorted(varying, key=lambda name: verdict.specs[name].distance or math.inf)[:_MOST_PANELS]


@styled()
def plot(run: Run, verdict: YieldVerdict) -> Figure:
    """Return a figure with a panel for each of the `shown_specs`, and in it a dot for each sample."""
    names = shown_specs(verdict)
    sheet = Sheet(
        height=0.5 + _HEIGHT * math.ceil(len(names) / _ACROSS),
        title="Spread against the limits",
        subtitle="before and after sizing for yield; each spec in its worst corner",
    )
    column_width = (WIDTH - 0.1) / _ACROSS
    for at, name in enumerate(names):
        row, column = divmod(at, _ACROSS)
        left, top, width = 0.75 + column_width * column, 0.65 + _HEIGHT * row, column_width - 0.95
        sheet.write(left, top, fitted(name, inches=width / 2, bold=True), weight="bold")
        sheet.write(left + width, top, fitted(limits_text(run, name), inches=width / 2), ha="right", color=GREY)
        axes = sheet.panel(left=left, top=top + 0.14, width=width, height=_HEIGHT - 0.62)
        _draw(axes, run.problem.specs[name], verdict.spreads[name])
        in_unit(axes.xaxis, unit(run, name), most=5)
    return sheet


def _draw(axes: Axes, spec: Spec, spreads: Mapping[str, list[float]]) -> None:
    for label, height in _ROWS.items():
        values = np.array(spreads[label])
        heights = height + 0.6 * ((np.arange(len(values)) * _GOLDEN) % 1 - 0.5)
        failing = headroom(spec, values) < 0
        for chosen, colour in ((~failing, BLUE), (failing, RED)):
            axes.plot(values[chosen], heights[chosen], "o", color=colour, markersize=2.2)
    every = [*spreads["before"], *spreads["after"], *(float(x) for x in (spec.min, spec.max) if x is not None)]
    spare = 0.08 * (max(every) - min(every))
    low, high = min(every) - spare, max(every) + spare
    for limit, outer in ((spec.min, low), (spec.max, high)):
        if limit is not None:
            axes.axvspan(limit, outer, color=BLUSH, linewidth=0, zorder=0)
            axes.axvline(limit, color=RED, linewidth=1)
    axes.set(xlim=(low, high), ylim=(-0.5, 1.5))
    axes.set_yticks(list(_ROWS.values()), labels=list(_ROWS))
