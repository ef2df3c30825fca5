"""Each parameter within its range, at the start and in the end."""

from __future__ import annotations

from typing import Any

import numpy as np

from sizing.plots.canvas.sheet import WIDTH, Key, Sheet, fitted, legend_height, widest
from sizing.plots.canvas.style import BLUE, GREY, GRID, INK, PALE, styled
from sizing.plots.outcome import Outcome
from sizing.plots.section import Cell, Picture, Row, Section, Table
from sizing.problem.parameter import Axis, Parameter

_ROW = 0.25
_MOST_ROWS = 60
_TRIED = "#cfdff0"
_START: dict[str, Any] = {"marker": "o", "color": GREY, "markerfacecolor": "white", "markersize": 6.5, "linestyle": ""}
_SIZED: dict[str, Any] = {"marker": "o", "color": BLUE, "markeredgecolor": "white", "markersize": 9, "linestyle": ""}


def section(outcome: Outcome) -> Section:
    """Return the plot, and the exact values."""
    run = outcome.run
    if not run.problem.parameters:
        return Section("")
    start, best = (run.parameters(run.history.designs[number]) for number in (0, outcome.best))
    ends, moved = _ends(outcome), bool(outcome.best)
    rows: list[Row] = [
        [
            name,
            *[Cell(axis.unit.format(start[name], 6), "quiet")] * moved,
            Cell(axis.unit.format(best[name], 9), "worst"),
            *(axis.unit.format(end, 6) for end in axis.bounds),
            _allowed(run.problem.parameters[name], axis),
            ends.get(name, ""),
        ]
        for name, axis in run.space.axes.items()
    ]
    head = ["Parameter", *(["Start", "Sized"] if moved else ["Value"]), "Min", "Max", "Allowed", ""]
    table = Table(head, rows, "The values as a table", (0, len(head) - 2, len(head) - 1), folded=True)
    return Section("Parameters", tables=[table], figures=[Picture("parameters", plot(outcome))])


@styled()
def plot(outcome: Outcome) -> Sheet:
    """Return a row for each parameter, from the low end of its range to the high one on its own scale."""
    space, designs = outcome.run.space, outcome.run.history.designs
    if not space.axes:
        return Sheet(0.45, "Parameters", "this problem has none")
    places = np.full((4, len(space.axes)), 0.5)
    places[:, space.free] = space.points(np.array([designs[0], designs[outcome.best], designs.min(0), designs.max(0)]))
    shown = np.sort(np.argsort(-np.abs(places[1] - places[0]), kind="stable")[:_MOST_ROWS])
    subtitle = "each within its range"
    if len(shown) < len(space.axes):
        subtitle = f"the {len(shown)} of {len(space.axes):,} that moved the most"
    start, best, lowest, highest = places[:, shown]
    every, ends = list(space.axes.items()), _ends(outcome)
    names, axes = zip(*(every[at] for at in shown), strict=True)
    lows, highs = ([axis.unit.format(axis.bounds[end]) for axis in axes] for end in (0, 1))
    was, now = (
        [axis.unit.format(designs[number, at]) for axis, at in zip(axes, shown, strict=True)]
        for number in (0, outcome.best)
    )
    was = [f"{text}  →" for text in was if outcome.best]
    notes = [ends.get(name, "") for name in names]

    keys: list[Key] = [("start", _START), ("sized", _SIZED)] * bool(outcome.best)
    keys += [("span of the designs tried", {"color": _TRIED, "linewidth": 6})] * (len(designs) > 1)
    top = 0.45 + legend_height(keys)
    sheet = Sheet(top + _ROW * len(names) + 0.15, "Parameters", subtitle)
    sheet.legend_lines(keys)
    left = 0.5 + widest(names, 2.2) + widest(lows, 1.2)
    value_at = WIDTH - 0.35 - widest(notes, 1.5) - widest(now, 1.2, bold=True)
    width = value_at - widest(was, 1.4) - widest(highs, 1.2) - 0.55 - left
    panel, rows = sheet.panel(left, top, width, _ROW * len(names)), np.arange(len(names))
    panel.set_axis_off()
    panel.set(xlim=(-0.015, 1.015), ylim=(len(names) - 0.5, -0.5))
    spans = ((0 * best, 0 * best + 1, GRID, 2.0), (lowest, highest, _TRIED, 6.0), (start, best, BLUE, 1.2))
    for first, last, colour, thickness in spans:
        x = np.column_stack((first, last, first * np.nan)).ravel()
        panel.plot(x, rows.repeat(3), color=colour, linewidth=thickness, solid_capstyle="butt")
    panel.plot(np.resize([0, 1], 2 * len(rows)), rows.repeat(2), "|", color=PALE, markersize=8)
    if outcome.best:
        panel.plot(start, rows, label="start", **_START)
    panel.plot(best, rows, label="sized", **_SIZED)
    for row, name in enumerate(names):
        y = top + _ROW * (row + 0.5)
        sheet.write(0.15, y, fitted(name, 2.2), color=INK)
        sheet.write(left - 0.03, y, fitted(lows[row], 1.2), ha="right", color=GREY)
        sheet.write(left + width + 0.03, y, fitted(highs[row], 1.2), color=GREY)
        sheet.write(value_at, y, fitted(now[row], 1.2, bold=True), weight="bold")
        if was:
            sheet.write(value_at - 0.08, y, fitted(was[row], 1.4), ha="right", color=GREY)
        if notes[row]:
            sheet.write(WIDTH - 0.15, y, notes[row], ha="right")
    return sheet


def _ends(outcome: Outcome) -> dict[str, str]:
    """Say which parameters sit at an end of their range or, as in a check, outside it."""
    space, design = outcome.run.space, outcome.run.history.designs[outcome.best]
    ends = {name: f"at its {end}" for name, end in space.on_bounds(design).items()}
    for name, value, low, high in zip(space.axes, design, space.low, space.high, strict=True):
        if not low - 1e-9 * abs(low) <= value <= high + 1e-9 * abs(high):
            ends[name] = "below its min" if value < low else "above its max"
    return ends


def _allowed(parameter: Parameter, axis: Axis) -> str:
    if axis.bounds[0] == axis.bounds[1]:
        return "fixed"
    steps = parameter.step and f"steps of {axis.unit.format(parameter.step, 6)}"
    values = parameter.values and f"{len(parameter.values):,} listed values"
    return f"{steps or values or parameter.series or 'any value'}, {'log' if axis.log else 'linear'} scale"
