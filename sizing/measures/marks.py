"""Where on a waveform a measure is taken, and where its limits lie."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from sizing.measures.wave import Wave, decibels, degrees

PLAIN, DECIBELS, DEGREES = "", "db", "phase"
"""The forms in which a signal is shown."""

Point = tuple[float, float]
Segment = tuple[Point, Point]

BOTTOM, TOP = -math.inf, math.inf


class Taken(NamedTuple):
    """One call of a function along a sweep, on one device."""

    wave: Wave
    """The argument that is drawn."""
    form: str
    arguments: Sequence[Any]
    value: Any
    limits: Sequence[float]
    """Those that hold for the value."""


class Mark(NamedTuple):
    """In the units of the panel. A label points at the first point or, with a bar, at the bar's middle."""

    points: Sequence[Point] = ()
    bars: Sequence[Segment] = ()
    """Lengths that are the measure."""
    guides: Sequence[Segment] = ()
    """Levels that it refers to."""
    limits: Sequence[Segment] = ()
    labelled: bool = True
    """Whether the measure's value is written at it."""
    aside: str = ""
    """What to write at it where the value is not."""
    topic: str = ""
    """Names a point that several functions mark, and that needs only one label."""


def in_form(wave: Wave, form: str) -> Wave:
    """Return a signal as it is drawn."""
    return wave if form == PLAIN else wave.like(decibels(wave.y) if form == DECIBELS else degrees(wave.y))


def pointwise(wave: Wave, worst: int, limits: Sequence[float]) -> Mark:
    """Return the mark of limits that hold at every point."""
    return Mark(points=[point_at(wave, worst)], limits=level_lines(wave, limits))


def point_at(wave: Wave, index: int) -> Point:
    """Return one of the simulated points."""
    return float(wave.x[index]), float(wave.y[index])


def level_lines(wave: Wave, levels: Sequence[float]) -> list[Segment]:
    """Return a horizontal line along the whole sweep at each level."""
    return [((float(wave.x.min()), level), (float(wave.x.max()), level)) for level in levels]


def uprights(places: Sequence[float]) -> list[Segment]:
    """Return a vertical line through the whole panel at each x."""
    return [((x, BOTTOM), (x, TOP)) for x in places]


def dashes(x: float, levels: Sequence[float]) -> list[Segment]:
    """Return a short dash at each level, for a limit that holds at one x."""
    return [((x, level), (x, level)) for level in levels]
