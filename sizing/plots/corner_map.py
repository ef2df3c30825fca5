"""Plot many corners as a map: a column for each, under bands that say what it sets.

A factor is a condition that differs between corners, such as the temperature. Each has one band.
"""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.colors import ListedColormap

from sizing.plots.canvas.lines import across_rows
from sizing.plots.canvas.sheet import WIDTH, Sheet, key_width
from sizing.plots.canvas.style import GREY, INK, PALE, RED, Look, styled
from sizing.plots.canvas.text import fitted, text_width, widest
from sizing.plots.margin_rows import MarginRows, margin_rows
from sizing.plots.outcome import Outcome, conditions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW, _TOP, _NAME_ROOM = 0.235, 0.8, 2.2
"""In inches."""
_EDGES = (1, 3, 10, 30)
"""The margins, in percent, at which the shade changes."""
_SHADES = {
    "× fails or is missing": "#f2a79f",
    "margin under 1 %": "#17508a",
    "1 to 3 %": "#3f83c4",
    "3 to 10 %": "#86b5e0",
    "10 to 30 %": "#c3dbf1",
    "over 30 %": "#eaf2fa",
}
_MOST_FACTORS = 6
_LIGHTEST, _DARKEST_UNDER_TEXT, _DARKEST = 0.95, 0.78, 0.4
"""The greys of the bands; 1 is white."""


@styled()
def plot(outcome: Outcome) -> Sheet:
    """Return a figure with a cell for each spec in each corner, shaded by its margin."""
    rows, factors = margin_rows(outcome), _factors(outcome)
    left = 0.3 + widest([*rows.specs, *factors], most=_NAME_ROOM)
    top = _TOP + _ROW * len(factors) + (0.08 if factors else 0.0)
    width, height = WIDTH - left - 0.25, _ROW * len(rows.specs)
    cell = width / len(outcome.corners)
    bottom = top + height + 0.55
    narrow = [factor for factor, values in factors.items() if not _can_be_written(values, cell)]
    keys_height = _ROW * len(narrow) + 0.05 if narrow else 0.0

    sheet = Sheet(height=bottom + keys_height, title="Corner map", subtitle=rows.subtitle)
    sheet.legend_lines([(label, _swatch(shade)) for label, shade in _SHADES.items()])
    axes = sheet.panel(left=left, top=top, width=width, height=height, frameon=False)
    _cells(axes, outcome, rows, cell)
    for at, name in enumerate(rows.specs):
        _name(sheet, name, left, y=top + _ROW * (at + 0.5), colour=INK if outcome.specs[name].met else RED)
    for at, (factor, values) in enumerate(factors.items()):
        y = _TOP + _ROW * (at + 0.5)
        _name(sheet, factor, left, y, colour=GREY)
        _band(sheet, values, left, y, cell, written=factor not in narrow)
    for at, factor in enumerate(narrow):
        y = bottom + _ROW * (at + 0.3)
        _name(sheet, factor, left, y, colour=GREY)
        _band_key(sheet, factors[factor], left, y)
    return sheet


def _factors(outcome: Outcome) -> dict[str, list[str]]:
    """Return, by factor, its value in each corner."""
    corners = [conditions(corner) for corner in outcome.run.problem.corners.values()]
    factors = {}
    for name in dict.fromkeys(itertools.chain.from_iterable(corners)):
        values = [corner.get(name, "–").replace(" °C", "°") for corner in corners]
        if len(set(values)) > 1:
            factors[name] = values
    return dict(itertools.islice(factors.items(), _MOST_FACTORS))


def _cells(axes: Axes, outcome: Outcome, rows: MarginRows, cell: float) -> None:
    """Shade the cells, which are `cell` inches wide, and cross those that fail."""
    corners, specs = len(outcome.corners), len(rows.specs)
    failing = np.array([[corner in outcome.failing[name] for corner in outcome.corners] for name in rows.specs])
    shades = np.where(np.isnan(rows.percents), np.nan, 1 + np.digitize(rows.percents, _EDGES))
    shades[failing] = 0
    borders: Look = {"edgecolors": "white", "linewidth": 0.6} if cell > 0.08 else {}
    axes.pcolormesh(
        np.arange(corners + 1) + 0.5,
        np.arange(specs + 1),
        shades,
        cmap=ListedColormap(list(_SHADES.values())),
        vmin=-0.5,
        vmax=len(_SHADES) - 0.5,
        **borders,
    )
    row, column = failing.nonzero()
    cross_size = np.clip(55 * cell, 2.2, 6)
    axes.plot(column + 1, row + 0.5, "x", color="#6e0f09", markersize=cross_size, markeredgewidth=0.9)
    axes.plot(*across_rows(0, corners + 1, rows=np.arange(1, specs)), color="white", linewidth=1.5)
    axes.set(xlim=(0.5, corners + 0.5), ylim=(specs, 0))
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100, 200) if corners <= 12 * step)
    axes.set_xticks(sorted({1, *range(step, corners + 1, step)}))
    axes.set_xlabel("corner", color=GREY)
    axes.yaxis.set_visible(False)


def _name(sheet: Sheet, name: str, left: float, y: float, colour: str) -> None:
    sheet.write(left - 0.1, y, fitted(name, inches=_NAME_ROOM), ha="right", color=colour)


def _band(sheet: Sheet, values: list[str], x: float, y: float, cell: float, written: bool) -> None:
    """Draw a factor's values as greys and, if they are to be `written`, as words too."""
    greys = _greys(values, darkest=_DARKEST_UNDER_TEXT if written else _DARKEST)
    strokes: dict[str, list[float]] = {}
    for value, count in _stretches(values):
        width = cell * count
        strokes.setdefault(greys[value], []).extend((x, x + width, np.nan))
        if written:
            sheet.write(x + width / 2, y, fitted(value, inches=width), ha="center")
        x += width
    for grey, ends in strokes.items():
        sheet.stroke(ends, [y] * len(ends), color=grey, linewidth=72 * _ROW - 2, solid_capstyle="butt")


def _band_key(sheet: Sheet, values: list[str], x: float, y: float) -> None:
    """Say what a band's greys stand for, where its values are too narrow to be written in."""
    greys = list(_greys(values, darkest=_DARKEST).items())
    room = max(2, int((WIDTH - x) / max(key_width(value) for value, _ in greys)))
    evenly_picked = np.linspace(0, len(greys) - 1, min(room, len(greys))).round().astype(int)
    for at in np.unique(evenly_picked):
        value, grey = greys[at]
        x = sheet.key(x, y, value, **_swatch(grey))


def _stretches(values: list[str]) -> list[tuple[str, int]]:
    """Return each stretch of equal values as the value and its count."""
    return [(value, len(list(same))) for value, same in itertools.groupby(values)]


def _can_be_written(values: list[str], cell: float) -> bool:
    return all(text_width(value) + 0.005 < cell * count for value, count in set(_stretches(values)))


def _greys(values: list[str], darkest: float) -> dict[str, str]:
    distinct = list(dict.fromkeys(values))
    greys = np.linspace(_LIGHTEST, darkest, len(distinct))
    return {value: f"{grey:.2f}" for value, grey in zip(distinct, greys, strict=True)}


def _swatch(colour: str) -> Look:
    square: Look = {"linestyle": "", "marker": "s", "markersize": 9, "color": colour}
    return square | {"markeredgecolor": PALE, "markeredgewidth": 0.5}
