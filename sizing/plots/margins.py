"""Plot each spec's margin in each corner."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.ticker import NullLocator

from optimizers.task import Array
from sizing.plots import corner_map
from sizing.plots.canvas.lines import across_rows
from sizing.plots.canvas.sheet import WIDTH, Key, Sheet, legend_height
from sizing.plots.canvas.style import BLUE, BLUSH, GREY, GRID, INK, PALE, RED, Look, corner_look, styled
from sizing.plots.canvas.text import fitted, widest
from sizing.plots.margin_rows import margin_rows
from sizing.plots.outcome import Outcome, listed
from sizing.plots.section import Picture, Section
from sizing.run.summary import MOST_COLUMNS
from sizing.run.verdict import margin_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW, _NAME_ROOM, _NOTE_ROOM = 0.235, 2.2, 3.6
"""In inches."""
_EDGE = 200.0
"""Percent; a larger margin is drawn here."""
_TICKS = (-100, -30, -10, -3, -1, 0, 1, 3, 10, 30, 100)
_START: Look = {"marker": "o", "color": PALE, "markerfacecolor": "white", "markersize": 5}
_DASH: Look = {"marker": "|", "color": BLUE, "alpha": 0.55, "markersize": 9, "markeredgewidth": 0.8}


def section(outcome: Outcome) -> Section:
    """Return the margins as markers and, for many corners, as a map."""
    if not outcome.limited:
        return Section("")
    pictures = [Picture(name="corners", figure=plot(outcome), caption=_caption(outcome))]
    if len(outcome.corners) > MOST_COLUMNS:
        caption = "A column for each corner, numbered as in the tables above. The darker, the tighter; a cross fails."
        pictures.append(Picture(name="corner-map", figure=corner_map.plot(outcome), caption=caption))
    return Section("Margins", figures=pictures)


@styled()
def plot(outcome: Outcome) -> Sheet:
    """Return a figure with a row for each spec, and in it a marker for each corner."""
    names, percents, subtitle = margin_rows(outcome)
    if not names:
        return Sheet(height=0.45, title="Margins", subtitle="no spec has a limit")
    notes = [_note(outcome, name) for name in names]
    start = [outcome.percent(name, outcome.start[name].margin) for name in names] if outcome.start else []

    keys = _keys(outcome)
    top, height = 0.62 + legend_height(keys), _ROW * len(names)
    left = 0.3 + widest(names, most=_NAME_ROOM)
    width = WIDTH - left - 0.5 - widest(notes, most=_NOTE_ROOM)
    sheet = Sheet(height=top + height + 0.55, title="Margins", subtitle=subtitle)
    sheet.legend_lines(keys)
    axes = sheet.panel(left=left, top=top, width=width, height=height)
    _scale(axes, percents=np.append(percents, start), rows=len(names))
    _markers(axes, outcome.corners, percents=percents.clip(-_EDGE, _EDGE), start=np.clip(start, -_EDGE, _EDGE))

    zero = left + width * (axes.transData - axes.transAxes).transform((0, 0))[0]
    sheet.write(zero - 0.08, top - 0.11, "◂ fails", ha="right", color=RED)
    sheet.write(zero + 0.08, top - 0.11, "passes ▸", color=GREY)
    for row, (name, note) in enumerate(zip(names, notes, strict=True)):
        y = top + _ROW * (row + 0.5)
        colour = INK if outcome.specs[name].met else RED
        sheet.write(left - 0.1, y, fitted(name, inches=_NAME_ROOM), ha="right", color=colour)
        sheet.write(left + width + 0.15, y, fitted(note, inches=_NOTE_ROOM), color=colour)
    return sheet


def _caption(outcome: Outcome) -> str:
    """Say what 100 % stands for."""
    windows, near_zero = [], []
    for name in outcome.limited:
        spec = outcome.run.problem.specs[name]
        _, is_the_limit = outcome.yardstick(name)
        if is_the_limit:
            continue
        if spec.min is not None and spec.max is not None:
            windows.append(name)
        else:
            near_zero.append(name)
    caption = "Margins are in percent of the limit, on a scale that is stretched near zero and ends at ±200 %."
    if windows:
        caption += f" For {listed(windows)}, 100 % is half the distance between the two limits."
    if near_zero:
        caption += f" For {listed(near_zero)}, with a limit at or near zero, 100 % is ten times the spec's norm."
    return caption


def _keys(outcome: Outcome) -> list[Key]:
    if len(outcome.corners) <= MOST_COLUMNS:
        keys = [(corner, corner_look(at)) for at, corner in enumerate(outcome.corners)]
    else:
        keys = [("a corner", _DASH), ("the worst", corner_look(0))]
    if outcome.start:
        keys.append(("start, worst corner" if len(outcome.corners) > 1 else "start", _START))
    return [(label, look | {"linestyle": ""}) for label, look in keys]


def _note(outcome: Outcome, name: str) -> str:
    """Return what stands at the end of a spec's row: its margin in its own unit."""
    spec = outcome.specs[name]
    if spec.missing:
        return f"✗ missing in {len(spec.missing):,} of {len(spec.values):,}" if len(spec.values) > 1 else "✗ missing"
    corner = outcome.deciding_corner(name)
    where = f" in {corner}" if corner and len(outcome.corners) > MOST_COLUMNS else ""
    return f"{'✓' if spec.met else '✗'} {margin_text(outcome.run, name, spec.margin)}{where}"


def _scale(axes: Axes, percents: Array, rows: int) -> None:
    """Set up an x axis that is stretched near zero, with the failing side shaded."""
    shown = np.nan_to_num(percents).clip(-_EDGE, _EDGE)
    low, high = min(-2.0, 1.4 * shown.min()), max(4.0, 1.4 * shown.max())
    ticks = [tick for tick in _TICKS if low <= tick <= high]
    axes.set_xscale("asinh", linear_width=0.7)
    axes.set_xlim(low, high)
    axes.set_ylim(rows - 0.5, -0.5)
    axes.set_xticks(ticks, labels=[f"{tick:+} %".replace("-", "−") if tick else "0" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_visible(False)
    axes.spines["left"].set_visible(False)
    axes.xaxis.grid(visible=True)
    axes.set_xlabel("margin", color=GREY)
    axes.axvspan(low, 0, facecolor=BLUSH, zorder=0)
    axes.plot(*across_rows(low, high, rows=np.arange(rows)), color=GRID, linewidth=0.6, zorder=1)
    axes.plot([0, 0], [-0.5, rows - 0.5], color=INK, linewidth=1.0)


def _markers(axes: Axes, corners: list[str], percents: Array, start: Array) -> None:
    """Draw a bar from each spec's worst corner to its best, the start, and the corners."""
    rows = np.arange(len(percents))
    worst, best = np.fmin.reduce(percents, axis=1), np.fmax.reduce(percents, axis=1)
    axes.plot(*across_rows(worst, best, rows), color=GRID, linewidth=3)
    axes.plot(start, rows[: len(start)], linestyle="", **_START)
    if len(corners) > MOST_COLUMNS:
        axes.plot(percents.ravel(), rows.repeat(len(corners)), linestyle="", **_DASH)
        axes.plot(worst, rows, linestyle="", markersize=7, **corner_look(0))
        return
    # Corners stand a little above each other, so that equal margins do not hide one another.
    offsets = np.linspace(-1, 1, len(corners)) * min(0.25, 0.08 * (len(corners) - 1))
    has_several = np.isfinite(percents).sum(axis=1) > 1
    for at, corner in enumerate(corners):
        heights = rows + offsets[at] * has_several
        axes.plot(percents[:, at], heights, linestyle="", label=corner, markersize=6.5, **corner_look(at))
