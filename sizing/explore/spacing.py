"""The geometry of a trade-off curve: how far along it a point lies, and where the next one belongs."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizers.task import Array

_GUESSES = 201
"""Places between two points, among which a new one is chosen."""
_CROWDED = 0.15
"""Of an even spacing: points that are nearer to each other than this count as one."""
_STILL_OPEN = 0.8
"""A search has missed its gap if this share of it is left."""


class Point(NamedTuple):
    """A design, and its worst value of each of the two specs."""

    number: int
    first: float
    second: float


Gap = tuple[Point, Point]


class Place(NamedTuple):
    """Where a new point is expected."""

    gap: Gap
    guess: Point
    part: float
    """How far from the gap's first point to its second, from 0 to 1."""
    misses: int
    """How many searches have missed this gap before."""


class Spacing:
    """Measures the way along some points, from 0 at the first to 1 at the last.

    A spec's share of the way is half by differences and, if it can be, half by ratios. The way is the mean of both
    specs' shares or, `by_first`, the first's alone.
    """

    def __init__(self, points: Sequence[Point], by_first: bool) -> None:
        self._points, self._by_first = list(points), by_first

    def ways(self, points: Sequence[Point]) -> Array:
        """Return how far along each of some points lies."""
        start, end = self._points[0], self._points[-1]
        firsts = np.array([_share(each.first, start.first, end.first) for each in points])
        seconds = np.array([_share(each.second, start.second, end.second) for each in points])
        return firsts if self._by_first else (firsts + seconds) / 2

    def thinned(self, count: int) -> list[Point]:
        """Return at most `count` of the points, without those that crowd a neighbour. The ends stay."""
        points = list(self._points)
        while len(points) > 2:
            gaps = np.diff(self.ways(points))
            narrowest = int(gaps.argmin())
            if len(points) <= count and gaps[narrowest] >= _CROWDED / (count - 1):
                break
            del points[min(narrowest + 1, len(points) - 2)]
        return points

    def next_place(self, lacking: int, searched: Sequence[Gap]) -> Place:
        """Share the `lacking` points out among the gaps, and return the middle one of the fullest.

        A gap that two of the `searched` ones have missed is a jump of the curve, and gets none.
        """
        gaps = list(itertools.pairwise(self._points))
        misses = np.array([sum(self._is_left_of(gap, earlier) for earlier in searched) for gap in gaps])
        widths = np.diff(self.ways(self._points)) * np.where(misses > 1, 1e-6, 1.0)
        inside = np.zeros(len(gaps), dtype=int)
        for _ in range(lacking):
            inside[(widths / (inside + 1)).argmax()] += 1
        fullest = int(np.lexsort((widths, inside))[-1])
        guesses = _power_law(*gaps[fullest])
        ways = self.ways(guesses)
        wanted = ways[0] + (ways[-1] - ways[0]) * ((inside[fullest] + 1) // 2) / (inside[fullest] + 1)
        at = int(np.abs(ways - wanted).argmin())
        return Place(gaps[fullest], guesses[at], part=at / (_GUESSES - 1), misses=int(misses[fullest]))

    def _is_left_of(self, gap: Gap, earlier: Gap) -> bool:
        """Whether a gap is most of an earlier one."""
        (low, high), (earlier_low, earlier_high) = self.ways(gap), self.ways(earlier)
        overlap = min(high, earlier_high) - max(low, earlier_low)
        return bool(overlap > _STILL_OPEN * (earlier_high - earlier_low))


def is_steep(place: Place) -> bool:
    """Whether the second spec moves by a larger share than the first, across a place's gap."""
    before, after = place.gap
    first, second = after.first - before.first, after.second - before.second
    return abs(second * place.guess.first) > abs(first * place.guess.second)


def dent(before: Point, point: Point, after: Point, sign: int) -> tuple[float, Place]:
    """Return the share by which a point's second spec is worse than its neighbours suggest, and the place that they do.

    They suggest the worse of a line and a power law. `sign` is +1 if a larger second value is worse, else −1.
    """
    guesses = _power_law(before, after)
    at = int(np.abs(np.array([each.first for each in guesses]) - point.first).argmin())
    on_line = np.interp(point.first, [before.first, after.first], [before.second, after.second])
    suggested = max(sign * guesses[at].second, sign * float(on_line))
    size = max(abs(point.second), abs(after.second - before.second))
    return (sign * point.second - suggested) / size, Place((before, after), point, part=at / (_GUESSES - 1), misses=0)


def _share(value: float, start: float, end: float) -> float:
    linear = (value - start) / (end - start)
    if min(start * end, start * value) <= 0:
        return linear
    return float(linear + np.log(value / start) / np.log(end / start)) / 2


def _power_law(one: Point, other: Point) -> list[Point]:
    """Guess the curve between two points. A spec that passes through 0 follows a line instead."""
    firsts, seconds = (
        (np.geomspace if start * end > 0 else np.linspace)(start, end, _GUESSES).tolist()
        for start, end in ((one.first, other.first), (one.second, other.second))
    )
    return [Point(one.number, first, second) for first, second in zip(firsts, seconds, strict=True)]
