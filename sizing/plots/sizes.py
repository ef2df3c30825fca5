"""Each parameter within its range, at the start and in the end."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optimizers.task import Array
from sizing.plots.canvas.lines import across_rows
from sizing.plots.canvas.sheet import MARGIN, WIDTH, Key, Sheet, legend_height
from sizing.plots.canvas.style import BLUE, GREY, GRID, PALE, Look, styled
from sizing.plots.canvas.text import fitted, widest
from sizing.plots.outcome import Outcome
from sizing.plots.section import Cell, Picture, Row, Section, Table
from sizing.problem.parameter import Axis, Parameter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW, _NAME_ROOM, _BOUND_ROOM, _VALUE_ROOM = 0.25, 2.2, 1.2, 1.9
"""In inches. A value has room for all its digits."""
_MOST_ROWS = 60
_TRIED: Look = {"color": "#cfdff0", "linewidth": 6}
_START: Look = {"marker": "o", "color": GREY, "markerfacecolor": "white", "markersize": 6.5, "linestyle": ""}
_SIZED: Look = {"marker": "o", "color": BLUE, "markeredgecolor": "white", "markersize": 9, "linestyle": ""}


class _Words(NamedTuple):
    """What is written in one parameter's row, from left to right."""

    name: str
    low: str
    high: str
    start: str
    sized: str
    note: str


def section(outcome: Outcome) -> Section:
    """Return the plot, and the values as a table."""
    if not outcome.run.problem.parameters:
        return Section("")
    return Section("Parameters", tables=[_table(outcome)], figures=[Picture(name="parameters", figure=plot(outcome))])


@styled()
def plot(outcome: Outcome) -> Sheet:
    """Return a figure with a row for each parameter, from the low end of its range to the high one on its own scale."""
    space, designs = outcome.run.space, outcome.run.history.designs
    if not space.axes:
        return Sheet(height=0.45, title="Parameters", subtitle="this problem has none")
    landmarks = np.array([designs[0], designs[outcome.best], designs.min(axis=0), designs.max(axis=0)])
    places = np.full(landmarks.shape, 0.5)  # a fixed parameter stands in the middle
    places[:, space.free] = space.points(landmarks)
    moved_most_first = np.argsort(-np.abs(places[1] - places[0]), kind="stable")
    shown = np.sort(moved_most_first[:_MOST_ROWS])
    subtitle = "each within its range"
    if len(shown) < len(space.axes):
        subtitle = f"the {len(shown)} of {len(space.axes):,} that moved the most"

    keys: list[Key] = [("start", _START), ("sized", _SIZED)] if outcome.best else []
    if len(designs) > 1:
        keys.append(("span of the designs tried", _TRIED))
    top, height = 0.45 + legend_height(keys), _ROW * len(shown)
    sheet = Sheet(height=top + height + 0.15, title="Parameters", subtitle=subtitle)
    sheet.legend_lines(keys)
    words = _words(outcome)
    left, right = _write_rows(sheet, [words[at] for at in shown], top)
    axes = sheet.panel(left=left, top=top, width=right - left, height=height)
    _draw_ranges(axes, places[:, shown], with_start=bool(outcome.best))
    return sheet


def _table(outcome: Outcome) -> Table:
    run, notes = outcome.run, _notes(outcome)
    start = run.parameters(run.history.designs[0])
    best = run.parameters(run.history.designs[outcome.best])
    rows = []
    for name, axis in run.space.axes.items():
        row: Row = [name]
        if outcome.best:
            row.append(Cell(axis.unit.exact(start[name]), tone="quiet"))
        row.append(Cell(axis.unit.exact(best[name]), tone="worst"))
        row += [axis.unit.exact(end) for end in axis.bounds]
        row += [_allowed(run.problem.parameters[name], axis), notes.get(name, "")]
        rows.append(row)
    values = ["Start", "Sized"] if outcome.best else ["Value"]
    head = ["Parameter", *values, "Min", "Max", "Allowed", ""]
    return Table(head, rows, caption="The values as a table", left=(0, len(head) - 2, len(head) - 1), folded=True)


def _words(outcome: Outcome) -> list[_Words]:
    designs, notes = outcome.run.history.designs, _notes(outcome)
    return [
        _Words(
            name=name,
            low=axis.unit.format(axis.bounds[0]),
            high=axis.unit.format(axis.bounds[1]),
            start=f"{axis.unit.exact(float(designs[0, at]))} →" if outcome.best else "",
            sized=axis.unit.exact(float(designs[outcome.best, at])),
            note=notes.get(name, ""),
        )
        for at, (name, axis) in enumerate(outcome.run.space.axes.items())
    ]


def _write_rows(sheet: Sheet, rows: list[_Words], top: float) -> tuple[float, float]:
    """Write the words in columns, and return the left and right end of the room that they leave for the ranges."""
    names, lows, highs, starts, sized, notes = zip(*rows, strict=True)
    left = 0.5 + widest(names, most=_NAME_ROOM) + widest(lows, most=_BOUND_ROOM)
    sized_at = WIDTH - 0.35 - widest(notes, most=1.5) - widest(sized, most=_VALUE_ROOM, bold=True)
    right = sized_at - widest(starts, most=_VALUE_ROOM) - widest(highs, most=_BOUND_ROOM) - 0.55
    for at, row in enumerate(rows):
        y = top + _ROW * (at + 0.5)
        sheet.write(MARGIN, y, fitted(row.name, inches=_NAME_ROOM))
        sheet.write(left - 0.03, y, fitted(row.low, inches=_BOUND_ROOM), ha="right", color=GREY)
        sheet.write(right + 0.03, y, fitted(row.high, inches=_BOUND_ROOM), color=GREY)
        sheet.write(sized_at, y, fitted(row.sized, inches=_VALUE_ROOM, bold=True), weight="bold")
        if row.start:
            sheet.write(sized_at - 0.08, y, fitted(row.start, inches=_VALUE_ROOM), ha="right", color=GREY)
        if row.note:
            sheet.write(WIDTH - MARGIN, y, row.note, ha="right")
    return left, right


def _draw_ranges(axes: Axes, places: Array, with_start: bool) -> None:
    """Draw the places, which run from 0 at a parameter's min to 1 at its max."""
    start, best, lowest, highest = places
    rows = np.arange(len(best))
    axes.set_axis_off()
    axes.set(xlim=(-0.015, 1.015), ylim=(len(rows) - 0.5, -0.5))
    axes.plot(*across_rows(0, 1, rows), color=GRID, linewidth=2.0, solid_capstyle="butt")
    axes.plot(*across_rows(lowest, highest, rows), solid_capstyle="butt", **_TRIED)
    axes.plot(*across_rows(start, best, rows), color=BLUE, linewidth=1.2, solid_capstyle="butt")
    axes.plot(*across_rows(0, 1, rows), "|", color=PALE, markersize=8)
    if with_start:
        axes.plot(start, rows, label="start", **_START)
    axes.plot(best, rows, label="sized", **_SIZED)


def _notes(outcome: Outcome) -> dict[str, str]:
    """Say which parameters sit at an end of their range or, as in a check, outside it."""
    space, design = outcome.run.space, outcome.run.history.designs[outcome.best]
    notes = {name: f"at its {end}" for name, end in space.on_bounds(design).items()}
    for name, value, low, high in zip(space.axes, design, space.low, space.high, strict=True):
        if not low - 1e-9 * abs(low) <= value <= high + 1e-9 * abs(high):
            notes[name] = "below its min" if value < low else "above its max"
    return notes


def _allowed(parameter: Parameter, axis: Axis) -> str:
    """Say which values the search may give a parameter."""
    if axis.bounds[0] == axis.bounds[1]:
        return "fixed"
    if parameter.step:
        values = f"steps of {axis.unit.exact(parameter.step)}"
    elif parameter.values:
        values = f"{len(parameter.values):,} listed values"
    else:
        values = parameter.series or "any value"
    return f"{values}, {'log' if axis.log else 'linear'} scale"
