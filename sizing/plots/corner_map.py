"""Plot many corners as a map: a column for each, under bands that say what it sets."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from optimizers.task import Array
from sizing.plots.canvas.raster import text_width
from sizing.plots.canvas.sheet import WIDTH, Sheet, fitted, widest
from sizing.plots.canvas.style import GREY, INK, PALE, RED, styled
from sizing.plots.outcome import Outcome, conditions

_ROW, _TOP = 0.235, 0.8
_EDGES = (1, 3, 10, 30)
_SHADES = {
    "× fails or is missing": "#f2a79f",
    "margin under 1 %": "#17508a",
    "1 to 3 %": "#3f83c4",
    "3 to 10 %": "#86b5e0",
    "10 to 30 %": "#c3dbf1",
    "over 30 %": "#eaf2fa",
}
_MOST_FACTORS = 6


@styled()
def plot(outcome: Outcome, names: list[str], percents: Array, subtitle: str) -> Sheet:
    """Return the map of some specs' margins, given in percent by spec and corner."""
    count, factors = len(outcome.corners), _factors(outcome)
    left = 0.3 + widest([*names, *factors], 2.2)
    width, top = WIDTH - left - 0.25, _TOP + _ROW * len(factors) + 0.08 * bool(factors)
    cell, bottom = width / count, top + _ROW * len(names) + 0.55
    keyed = [key for key, texts in factors.items() if not _fits(texts, cell)]
    sheet = Sheet(bottom + _ROW * len(keyed) + 0.05 * bool(keyed), "Corner map", subtitle)
    sheet.legend_lines([(label, _swatch(shade)) for label, shade in _SHADES.items()])

    axes = sheet.panel(left, top, width, _ROW * len(names), frameon=False)
    failing = np.array([[corner in outcome.failing[name] for corner in outcome.corners] for name in names])
    bands = np.where(failing, 0, np.where(np.isnan(percents), np.nan, 1 + np.digitize(percents, _EDGES)))
    look: dict[str, Any] = {"cmap": ListedColormap(list(_SHADES.values())), "vmin": -0.5, "vmax": len(_SHADES) - 0.5}
    look |= {"edgecolors": "white", "linewidth": 0.6} if cell > 0.08 else {}
    axes.pcolormesh(np.arange(count + 1) + 0.5, np.arange(len(names) + 1), bands, **look)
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
        _band(sheet, key, texts, left, _TOP + _ROW * (at + 0.5), cell, written=key not in keyed)
    for at, key in enumerate(keyed):
        _key(sheet, key, factors[key], left, bottom + _ROW * (at + 0.3))
    return sheet


def _factors(outcome: Outcome) -> dict[str, list[str]]:
    """Return each corner's value of the conditions that vary."""
    sets = [conditions(corner) for corner in outcome.run.problem.corners.values()]
    keys = dict.fromkeys(key for each in sets for key in each)
    columns = {key: [each.get(key, "–").replace(" °C", "°") for each in sets] for key in keys}
    return dict([(key, texts) for key, texts in columns.items() if len(set(texts)) > 1][:_MOST_FACTORS])


def _stretches(texts: list[str]) -> list[tuple[str, int]]:
    return [(text, len(list(same))) for text, same in itertools.groupby(texts)]


def _fits(texts: list[str], cell: float) -> bool:
    return all(text_width(text) + 0.005 < cell * length for text, length in set(_stretches(texts)))


def _greys(texts: list[str], darkest: float) -> dict[str, str]:
    levels = list(dict.fromkeys(texts))
    return {level: f"{grey:.2f}" for level, grey in zip(levels, np.linspace(0.95, darkest, len(levels)), strict=True)}


def _swatch(colour: str) -> dict[str, Any]:
    return {"linestyle": "", "marker": "s", "markersize": 9, "color": colour, "mec": PALE, "mew": 0.5}


def _band(sheet: Sheet, key: str, texts: list[str], left: float, y: float, cell: float, written: bool) -> None:
    sheet.write(left - 0.1, y, fitted(key, 2.2), ha="right", color=GREY)
    greys, ends = _greys(texts, 0.78 if written else 0.4), dict[str, list[float]]()
    for text, length in _stretches(texts):
        ends.setdefault(greys[text], []).extend((left, left + cell * length, np.nan))
        if written:
            sheet.write(left + cell * length / 2, y, fitted(text, cell * length), ha="center")
        left += cell * length
    for grey, x in ends.items():
        sheet.stroke(x, [y] * len(x), color=grey, linewidth=72 * _ROW - 2, solid_capstyle="butt")


def _key(sheet: Sheet, key: str, texts: list[str], x: float, y: float) -> None:
    """Say what a band's shades stand for, where its values are too narrow to be written in."""
    sheet.write(x - 0.1, y, fitted(key, 2.2), ha="right", color=GREY)
    greys = list(_greys(texts, 0.4).items())
    room = max(2, int((WIDTH - x) / (0.55 + widest([text for text, _ in greys], 1.65))))
    for at in np.unique(np.linspace(0, len(greys) - 1, min(room, len(greys))).round().astype(int)):
        x = sheet.key(x, y, greys[at][0], **_swatch(greys[at][1]))
