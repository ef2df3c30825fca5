"""Put labels near the points they speak of, clear of the curves and of each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from optimizers.task import Array
from sizing.plots.canvas.sheet import LINE
from sizing.plots.canvas.text import fitted, text_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELL = 0.05
"""Inches; the axes are a grid of such cells, each with a price for covering it."""
_CURVE, _LABEL = 0.15, 1.0
_MOST_SAMPLES = 200_000


class Labeller:
    """Make it once the axes' limits are final."""

    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._dpi = axes.figure.dpi
        self._size = np.array(axes.bbox.size) / self._dpi
        self._price = np.zeros(np.ceil(self._size / _CELL).astype(int))
        self._leaders: dict[str, list[Array]] = {}

    def avoid(self, x: Array, y: Array, price: float = _CURVE) -> None:
        """Keep labels off a line in the axes' units; NaN breaks it."""
        self._cover(self._inches(np.column_stack((x, y))), price)

    def avoid_markers(self, points: Sequence[tuple[float, float]], reach: float) -> None:
        """Keep labels off markers that reach so many inches to either side."""
        strokes = self._inches(np.array(points))[:, None] + np.array([(-reach, 0), (reach, 0), (np.nan, np.nan)])
        self._cover(strokes.reshape(-1, 2), _LABEL / 2)

    def label(self, point: tuple[float, float], text: str, colour: str, leader_colour: str, bold: bool = False) -> None:
        """Add a label at the best place that is left, unless none is."""
        text = fitted(text, min(4.0, self._size[0] - 0.3), bold=bold)
        anchor = self._inches(np.array([point]))[0]
        extent = np.array([text_width(text, bold=bold) + 0.1, LINE])
        across, up = np.minimum(np.ceil(extent / _CELL).astype(int), self._price.shape)
        summed = np.pad(self._price, (1, 0)).cumsum(axis=0).cumsum(axis=1)
        covered = summed[across:, up:] - summed[:-across, up:] - summed[across:, :-up] + summed[:-across, :-up]
        left, bottom = (_CELL * np.arange(count) for count in covered.shape)
        beside = np.clip(anchor[0], left, left + extent[0]) - anchor[0]
        above = np.clip(anchor[1], bottom, bottom + extent[1]) - anchor[1]
        distance = np.hypot(beside[:, None], above)
        total = covered + np.abs(distance - 0.15) + 0.02 * np.abs(left + extent[0] / 2 - anchor[0])[:, None]
        if not ((anchor >= 0) & (anchor <= self._size)).all():
            return
        column, row = np.unravel_index(total.argmin(), total.shape)
        if (self._price[column : column + across, row : row + up] >= _LABEL).any():
            return
        self._price[column : column + across, row : row + up] = 10 * _LABEL
        leader = np.array([anchor, np.add(anchor, (beside[column], above[row]))])
        self._cover(leader, _CURVE)
        self._leaders.setdefault(leader_colour, []).extend((*leader, np.full(2, np.nan)))
        x, y = self._data(np.array([[left[column] + 0.05, bottom[row] + LINE / 2]]))[0]
        self._axes.text(x, y, text, color=colour, va="center_baseline", weight="bold" if bold else "normal")

    def finish(self) -> None:
        """Draw the lines from the labels to their points."""
        for colour, points in self._leaders.items():
            self._axes.plot(*self._data(np.array(points)).T, color=colour, linewidth=0.6, zorder=2.5)

    def _inches(self, points: Array) -> Array:
        inches: Array = (self._axes.transData.transform(points) - self._axes.bbox.p0) / self._dpi
        return inches

    def _data(self, inches: Array) -> Array:
        return self._axes.transData.inverted().transform(inches * self._dpi + self._axes.bbox.p0)

    def _cover(self, points: Array, price: float) -> None:
        """Raise the price of every cell that a line passes."""
        cells = np.clip(points / _CELL, -1, self._price.shape)
        moves = np.diff(cells, axis=0, append=cells[-1:])
        counts = np.nan_to_num(np.abs(moves).max(axis=1)).astype(int) + 1
        counts = np.maximum(1, counts // (1 + counts.sum() // _MOST_SAMPLES))
        share = (np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)) / np.repeat(counts, counts)
        samples = np.repeat(cells, counts, axis=0) + np.repeat(np.nan_to_num(moves), counts, axis=0) * share[:, None]
        column, row = samples[((samples >= 0) & (samples < self._price.shape)).all(axis=1)].astype(int).T
        self._price[column, row] = np.maximum(self._price[column, row], price)


def spread(places: Array, gap: float, low: float, high: float) -> Array:
    """Move places along a line as little as keeps them `gap` apart, and between two ends."""
    order = np.argsort(places)
    room = gap * np.arange(len(places))
    packed = places[order] - room
    rising, falling = np.maximum.accumulate(packed), np.minimum.accumulate(packed[::-1])[::-1]
    moved = np.empty(len(places))
    moved[order] = np.clip((rising + falling) / 2, low, high - room[-1]) + room
    return moved
