"""Plot each spec's margin in each corner."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import FixedFormatter, FixedLocator, NullLocator

from optimizers.task import Array
from sizing.report.outcome import Outcome, listed
from sizing.report.raster import text_width
from sizing.report.section import Picture, Section
from sizing.report.sheet import WIDTH, Key, Sheet, fitted, legend_height, widest
from sizing.report.specs import conditions
from sizing.report.style import BLUE, BLUSH, GREY, GRID, INK, PALE, RED, corner_look, styled
from sizing.summary import MOST_COLUMNS
from sizing.verdict import margin_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW = 0.235
_MOST_ROWS = 60
_EDGE = 200.0
"""Percent; a larger margin is drawn here."""
_TICKS = (-100, -30, -10, -3, -1, 0, 1, 3, 10, 30, 100)
_BANDS = ("fails or is missing", "under 1 %", "1 to 3 %", "3 to 10 %", "10 to 30 %", "over 30 %")
_SHADES = ("#f2a79f", "#17508a", "#3f83c4", "#86b5e0", "#c3dbf1", "#eaf2fa")
_FACTOR_SHADES = ("#eef0f3", "#ccd2d9", "#dfe3e8", "#b9c0c9", "#f8f9fa")
_MOST_FACTORS = 6
_START: dict[str, Any] = {"marker": "o", "color": PALE, "markerfacecolor": "white", "markersize": 5}
_DASH: dict[str, Any] = {"marker": "|", "color": BLUE, "alpha": 0.55, "markersize": 9, "markeredgewidth": 0.8}


def section(outcome: Outcome) -> Section:
    """Return the margins as markers and, for many corners, as a map."""
    if not outcome.limited:
        return Section("")
    caption = "Margins are in percent of the limit, on a scale that is stretched near zero."
    others = [name for name in outcome.limited if not outcome.yardstick(name)[1]]
    windows = [
        name
        for name in others
        if None not in (outcome.run.problem.specs[name].min, outcome.run.problem.specs[name].max)
    ]
    if windows:
        caption += f" For {listed(windows)}, 100 % is half the distance between the two limits."
    if small := [name for name in others if name not in windows]:
        caption += f" For {listed(small)}, with a limit at or near zero, 100 % is ten times the spec's norm."
    pictures = [Picture("corners", plot(outcome), caption)]
    if len(outcome.corners) > MOST_COLUMNS:
        caption = "A column for each corner, numbered as in the tables above. The darker, the tighter; a cross fails."
        pictures.append(Picture("corner-map", _map(outcome), caption))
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
    keys = [
        (label, look | {"linestyle": ""})
        for label, look in keys + [("start, worst corner", _START)] * bool(outcome.start)
    ]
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
            axes.plot(shown[:, at], rows + offset, linestyle="", label=corner, **corner_look(at) | {"markersize": 6.5})
    else:
        axes.plot(shown.ravel(), rows.repeat(shown.shape[1]), linestyle="", **_DASH)
        axes.plot(low, rows, linestyle="", **corner_look(0) | {"markersize": 7})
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


@styled()
def _map(outcome: Outcome) -> Sheet:
    names, percents, subtitle = _rows(outcome)
    count, factors = len(outcome.corners), _factors(outcome)
    top = 0.8 + _ROW * len(factors) + 0.08 * bool(factors)
    sheet = Sheet(top + _ROW * len(names) + 0.55, "Corner map", subtitle)
    looks = (
        {"linestyle": "", "marker": "s", "markersize": 9, "color": shade, "mec": PALE, "mew": 0.5} for shade in _SHADES
    )
    sheet.legend_lines(
        [(f"{'× ' * (not at)}{band}", look) for at, (band, look) in enumerate(zip(_BANDS, looks, strict=True))]
    )
    left = 0.3 + widest([*names, *factors], 2.2)
    width = WIDTH - left - 0.25
    axes = sheet.panel(left, top, width, _ROW * len(names), frameon=False)
    failing = np.array([[corner in outcome.failing[name] for corner in outcome.corners] for name in names])
    bands = np.where(failing, 0, np.where(np.isnan(percents), np.nan, 1 + np.digitize(percents, (1, 3, 10, 30))))
    cell = width / count
    gaps: dict[str, Any] = {"edgecolors": "white", "linewidth": 0.6} if cell > 0.08 else {}
    colours = ListedColormap(_SHADES), BoundaryNorm(np.arange(len(_SHADES) + 1) - 0.5, len(_SHADES))
    axes.pcolormesh(
        np.arange(count + 1) + 0.5, np.arange(len(names) + 1), bands, cmap=colours[0], norm=colours[1], **gaps
    )
    row, column = failing.nonzero()
    axes.plot(column + 1, row + 0.5, "x", color="#6e0f09", markersize=np.clip(55 * cell, 2.2, 6), markeredgewidth=0.9)
    lines = np.arange(1, len(names))
    axes.plot(np.resize([0, count + 1, np.nan], 3 * len(lines)), lines.repeat(3), color="white", linewidth=1.5)
    axes.set(xlim=(0.5, count + 0.5), ylim=(len(names), 0))
    step = next(each for each in (1, 2, 5, 10, 20, 50, 100, 200) if count <= 12 * each)
    axes.set_xticks(sorted({1, *range(step, count + 1, step)}))
    axes.set_xlabel("corner", color=GREY)
    axes.yaxis.set_visible(False)
    for at, name in enumerate(names):
        colour = INK if outcome.specs[name].met else RED
        sheet.write(left - 0.1, top + _ROW * (at + 0.5), fitted(name, 2.2), ha="right", color=colour)
    for at, (key, texts) in enumerate(factors.items()):
        _factor(sheet, key, texts, left, 0.8 + _ROW * (at + 0.5), cell)
    return sheet


def _factors(outcome: Outcome) -> dict[str, list[str]]:
    """Return each corner's value of the conditions that vary."""
    sets = [conditions(corner) for corner in outcome.run.problem.corners.values()]
    columns = {key: [each.get(key, "") for each in sets] for key in dict.fromkeys(key for each in sets for key in each)}
    return dict([(key, texts) for key, texts in columns.items() if len(set(texts)) > 1][:_MOST_FACTORS])


def _factor(sheet: Sheet, key: str, texts: list[str], left: float, y: float, cell: float) -> None:
    """Draw a band over the map's columns. Values too narrow to be written in are told by their shades."""
    sheet.write(left - 0.1, y, fitted(key, 2.2), ha="right", color=GREY)
    levels = list(dict.fromkeys(texts))
    runs = [(text, len(list(same))) for text, same in itertools.groupby(texts)]
    starts = left + cell * np.cumsum([0, *(length for _, length in runs)])
    words = {text: text.removesuffix(" °C") + "°" * text.endswith(" °C") for text in levels}
    fits = [text_width(words[text]) + 0.02 < cell * length for text, length in runs]
    for at, level in enumerate(levels):
        x = [
            end for run, (text, _) in enumerate(runs) if text == level for end in (starts[run], starts[run + 1], np.nan)
        ]
        shade = _FACTOR_SHADES[at % len(_FACTOR_SHADES)] if any(fits) else str(0.95 - 0.3 * at / (len(levels) - 1))
        sheet.stroke(x, [y] * len(x), color=shade, linewidth=72 * _ROW - 2, solid_capstyle="butt")
    for (text, length), start, fit in zip(runs, starts, fits, strict=False):
        if fit:
            sheet.write(start + cell * length / 2, y, fitted(words[text], cell * length), ha="center")
    if not any(fits):
        sheet.write(left + 0.08, y, fitted(f"light to dark: {listed(levels, 8)}", 5.0))
