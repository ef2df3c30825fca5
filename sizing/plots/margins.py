"""Plot each spec's margin in each corner."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import FixedFormatter, FixedLocator, NullLocator

from optimizers.task import Array
from sizing.plots import corner_map
from sizing.plots.canvas.sheet import WIDTH, Key, Sheet, fitted, legend_height, widest
from sizing.plots.canvas.style import BLUE, BLUSH, GREY, GRID, INK, PALE, RED, corner_look, styled
from sizing.plots.outcome import Outcome, listed
from sizing.plots.section import Picture, Section
from sizing.run.summary import MOST_COLUMNS
from sizing.run.verdict import margin_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW = 0.235
_MOST_ROWS = 60
_EDGE = 200.0
"""Percent; a larger margin is drawn here."""
_TICKS = (-100, -30, -10, -3, -1, 0, 1, 3, 10, 30, 100)
_START: dict[str, Any] = {"marker": "o", "color": PALE, "markerfacecolor": "white", "markersize": 5}
_DASH: dict[str, Any] = {"marker": "|", "color": BLUE, "alpha": 0.55, "markersize": 9, "markeredgewidth": 0.8}


def section(outcome: Outcome) -> Section:
    """Return the margins as markers and, for many corners, as a map."""
    if not outcome.limited:
        return Section("")
    caption = "Margins are in percent of the limit, on a scale that is stretched near zero and ends at ±200 %."
    others = [name for name in outcome.limited if not outcome.yardstick(name)[1]]
    specs = outcome.run.problem.specs
    windows = [name for name in others if None not in (specs[name].min, specs[name].max)]
    if windows:
        caption += f" For {listed(windows)}, 100 % is half the distance between the two limits."
    if small := [name for name in others if name not in windows]:
        caption += f" For {listed(small)}, with a limit at or near zero, 100 % is ten times the spec's norm."
    pictures = [Picture("corners", plot(outcome), caption)]
    if len(outcome.corners) > MOST_COLUMNS:
        caption = "A column for each corner, numbered as in the tables above. The darker, the tighter; a cross fails."
        pictures.append(Picture("corner-map", corner_map.plot(outcome, *_rows(outcome)), caption))
    return Section("Margins", figures=pictures)


@styled()
def plot(outcome: Outcome) -> Sheet:
    """Return a row for each spec, with a marker for each corner."""
    names, percents, subtitle = _rows(outcome)
    if not names:
        return Sheet(0.45, "Margins", "no spec has a limit")
    few = len(outcome.corners) <= MOST_COLUMNS
    keys: list[Key] = [(x, corner_look(at)) for at, x in enumerate(outcome.corners) if few]
    keys = keys or [("a corner", _DASH), ("the worst", corner_look(0))]
    keys += [("start" + ", worst corner" * (len(outcome.corners) > 1), _START)] * bool(outcome.start)
    keys = [(label, look | {"linestyle": ""}) for label, look in keys]
    top = 0.62 + legend_height(keys)
    sheet = Sheet(top + _ROW * len(names) + 0.55, "Margins", subtitle)
    sheet.legend_lines(keys)
    notes = [_note(outcome, name) for name in names]
    left = 0.3 + widest(names, 2.2)
    width = WIDTH - left - 0.5 - widest(notes, 3.6)
    axes = sheet.panel(left, top, width, _ROW * len(names))
    start = [outcome.percent(name, outcome.start[name].margin) for name in names] if outcome.start else []
    _scale(axes, np.append(percents, start), len(names))
    zero = left + width * (axes.transData - axes.transAxes).transform((0, 0))[0]
    sheet.write(zero - 0.08, top - 0.11, "◂ fails", ha="right", color=RED)
    sheet.write(zero + 0.08, top - 0.11, "passes ▸", color=GREY)
    rows, shown = np.arange(len(names)), percents.clip(-_EDGE, _EDGE)
    low, high = np.fmin.reduce(shown, axis=1), np.fmax.reduce(shown, axis=1)
    axes.plot(np.column_stack((low, high, low * np.nan)).ravel(), rows.repeat(3), color=GRID, linewidth=3)
    axes.plot(np.clip(start, -_EDGE, _EDGE), rows[: len(start)], linestyle="", **_START)
    if few:
        offsets = np.linspace(-1, 1, len(outcome.corners)) * min(0.25, 0.08 * (len(outcome.corners) - 1))
        for at, (corner, offset) in enumerate(zip(outcome.corners, offsets, strict=True)):
            axes.plot(
                shown[:, at],
                rows + offset * (np.isfinite(shown).sum(axis=1) > 1),
                linestyle="",
                label=corner,
                markersize=6.5,
                **corner_look(at),
            )
    else:
        axes.plot(shown.ravel(), rows.repeat(shown.shape[1]), linestyle="", **_DASH)
        axes.plot(low, rows, linestyle="", markersize=7, **corner_look(0))
    for row, (name, note) in enumerate(zip(names, notes, strict=True)):
        y, colour = top + _ROW * (row + 0.5), INK if outcome.specs[name].met else RED
        sheet.write(left - 0.1, y, fitted(name, 2.2), ha="right", color=colour)
        sheet.write(left + width + 0.15, y, fitted(note, 3.6), color=colour)
    return sheet


def _rows(outcome: Outcome) -> tuple[list[str], Array, str]:
    """Return the specs to show, their margins in percent by corner, and a word on those left out."""
    names, subtitle = outcome.limited, "each spec in each corner" * (len(outcome.corners) > 1)
    if len(names) > _MOST_ROWS:
        worst = np.nan_to_num([outcome.percent(name, outcome.specs[name].margin) for name in names], nan=-math.inf)
        subtitle = f"the {_MOST_ROWS} tightest of {len(names):,} specs"
        names = [names[at] for at in np.sort(worst.argsort(kind="stable")[:_MOST_ROWS])]
    percents = [[outcome.percent(name, outcome.specs[name].margins.get(x)) for x in outcome.corners] for name in names]
    return names, np.array(percents), subtitle


def _note(outcome: Outcome, name: str) -> str:
    spec, corner = outcome.specs[name], outcome.deciding_corner(name)
    if spec.missing:
        return "✗ missing" + f" in {len(spec.missing):,} of {len(spec.values):,}" * (len(spec.values) > 1)
    where = f" in {corner}" if corner and len(outcome.corners) > MOST_COLUMNS else ""
    return f"{'✓' if spec.met else '✗'} {margin_text(outcome.run, name, spec.margin)}{where}"


def _scale(axes: Axes, percents: Array, rows: int) -> None:
    shown = np.nan_to_num(percents).clip(-_EDGE, _EDGE)
    low, high = min(-2.0, 1.4 * shown.min()), max(4.0, 1.4 * shown.max())
    axes.set_xscale("asinh", linear_width=0.7)
    axes.set_xlim(low, high)
    axes.set_ylim(rows - 0.5, -0.5)
    axes.xaxis.set_major_locator(FixedLocator(_TICKS))
    axes.xaxis.set_major_formatter(FixedFormatter([f"{x:+} %".replace("-", "−") if x else "0" for x in _TICKS]))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_visible(False)
    axes.spines["left"].set_visible(False)
    axes.xaxis.grid(True)
    axes.set_xlabel("margin", color=GREY)
    axes.axvspan(low, 0, facecolor=BLUSH, zorder=0)
    axes.plot(np.resize([low, high, np.nan], 3 * rows), np.arange(rows).repeat(3), color=GRID, linewidth=0.6, zorder=1)
    axes.plot([0, 0], [-0.5, rows - 0.5], color=INK, linewidth=1.0)
