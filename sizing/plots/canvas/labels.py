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
CURVE_PRICE, _LABEL_PRICE = 0.15, 1.0
"""Of a cell under a curve, and of one that no label may cover. An inch further from its point costs a label 1."""
_BEST_DISTANCE, _PADDING = 0.15, 0.05
"""In inches: from a label to its point, and beside its text."""
_MOST_SAMPLES = 200_000


class Labeller:
    """Places the labels of one pair of axes, each where it costs least. Make it once the axes' limits are final.

    Example:
        labeller = Labeller(axes)
        labeller.avoid(x, y)
        labeller.label((x[0], y[0]), "gain 72 dB", colour=INK, leader_colour=BLUE)
        labeller.finish()
    """

    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._dpi = axes.figure.dpi
        self._size = np.array(axes.bbox.size) / self._dpi
        self._price = np.zeros(np.ceil(self._size / _CELL).astype(int))
        self._leaders: dict[str, list[Array]] = {}

    def avoid(self, x: Array, y: Array, price: float = CURVE_PRICE) -> None:
        """Keep labels off a line in the axes' units; NaN breaks it."""
        self._cover(self._inches(np.column_stack((x, y))), price)

    def avoid_markers(self, points: Sequence[tuple[float, float]], reach: float) -> None:
        """Keep labels off markers that reach so many inches to either side."""
        stroke = np.array([(-reach, 0), (reach, 0), (np.nan, np.nan)])
        strokes = self._inches(np.array(points))[:, None] + stroke
        self._cover(strokes.reshape(-1, 2), price=_LABEL_PRICE / 2)

    def label(self, point: tuple[float, float], text: str, colour: str, leader_colour: str, bold: bool = False) -> None:
        """Add a label for a point at the best place that is left, unless none is or the point is out of view."""
        anchor = self._inches(np.array([point]))[0]
        if not ((anchor >= 0) & (anchor <= self._size)).all():
            return
        text = fitted(text, inches=min(4.0, self._size[0] - 0.3), bold=bold)
        extent = np.array([text_width(text, bold=bold) + 2 * _PADDING, LINE])
        corner = self._take_cheapest(anchor, extent)
        if corner is None:
            return
        leader = np.array([anchor, anchor.clip(corner, corner + extent)])
        self._cover(leader, price=CURVE_PRICE)
        self._leaders.setdefault(leader_colour, []).extend((*leader, np.full(2, np.nan)))
        x, y = self._data(corner + np.array([[_PADDING, LINE / 2]]))[0]
        self._axes.text(x, y, text, color=colour, va="center_baseline", weight="bold" if bold else "normal")

    def finish(self) -> None:
        """Draw the lines from the labels to their points."""
        for colour, points in self._leaders.items():
            self._axes.plot(*self._data(np.array(points)).T, color=colour, linewidth=0.6, zorder=2.5)

    def _take_cheapest(self, anchor: Array, extent: Array) -> Array | None:
        """Reserve room for a label of some width and height, and return its lower left corner; None if there is none.

        Every place is priced at once: the cells that it covers, plus its miss of the best distance to the anchor.
        """
        across, up = np.minimum(np.ceil(extent / _CELL).astype(int), self._price.shape)
        summed = np.pad(self._price, (1, 0)).cumsum(axis=0).cumsum(axis=1)  # a summed-area table
        covered = summed[across:, up:] - summed[:-across, up:] - summed[across:, :-up] + summed[:-across, :-up]
        lefts, bottoms = (_CELL * np.arange(count) for count in covered.shape)
        beside = np.clip(anchor[0], lefts, lefts + extent[0]) - anchor[0]
        above = np.clip(anchor[1], bottoms, bottoms + extent[1]) - anchor[1]
        distance = np.hypot(beside[:, None], above)
        off_centre = np.abs(lefts + extent[0] / 2 - anchor[0])[:, None]
        total = covered + np.abs(distance - _BEST_DISTANCE) + 0.02 * off_centre
        column, row = np.unravel_index(total.argmin(), total.shape)
        cells = self._price[column : column + across, row : row + up]
        if (cells >= _LABEL_PRICE).any():
            return None
        cells[:] = 10 * _LABEL_PRICE
        return np.array([lefts[column], bottoms[row]])

    def _inches(self, points: Array) -> Array:
        inches: Array = (self._axes.transData.transform(points) - self._axes.bbox.p0) / self._dpi
        return inches

    def _data(self, inches: Array) -> Array:
        return self._axes.transData.inverted().transform(inches * self._dpi + self._axes.bbox.p0)

    def _cover(self, points: Array, price: float) -> None:
        """Raise the price of every cell that a line passes."""
        cells = np.clip(points / _CELL, -1, self._price.shape)
        moves = np.diff(cells, axis=0, append=cells[-1:])
        # Each piece of the line is sampled once for each cell that it spans, or less often if that is too much.
        counts = np.nan_to_num(np.abs(moves).max(axis=1)).astype(int) + 1
        counts = np.maximum(1, counts // (1 + counts.sum() // _MOST_SAMPLES))
        piece = np.repeat(np.arange(len(cells)), counts)
        first_sample = counts.cumsum() - counts
        share = (np.arange(len(piece)) - first_sample[piece]) / counts[piece]
        samples = cells[piece] + np.nan_to_num(moves)[piece] * share[:, None]
        inside = ((samples >= 0) & (samples < self._price.shape)).all(axis=1)
        column, row = samples[inside].astype(int).T
        self._price[column, row] = np.maximum(self._price[column, row], price)


def spread(places: Array, gap: float, low: float, high: float) -> Array:
    """Move places along a line as little as keeps them `gap` apart, and between `low` and `high`.

    Example:
        >>> spread(np.array([4.0, 4.0]), gap=1, low=0, high=10).tolist()
        [3.5, 4.5]
    """
    order = np.argsort(places)
    room = gap * np.arange(len(places))
    packed = places[order] - room
    rising, falling = np.maximum.accumulate(packed), np.minimum.accumulate(packed[::-1])[::-1]
    moved = np.empty(len(places))
    moved[order] = np.clip((rising + falling) / 2, low, high - room[-1]) + room
    return moved
