"""Where on a waveform a measure is taken, and where its limits lie."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sizing.measures import ac, step, sweep
from sizing.measures.wave import Wave, crossings, decibels, degrees
from sizing.plots.signals import DECIBELS, DEGREES, PLAIN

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


def in_form(wave: Wave, form: str) -> Wave:
    """Return a signal as it is drawn."""
    return wave if form == PLAIN else wave.like(decibels(wave.y) if form == DECIBELS else degrees(wave.y))


def mark(function: str, taken: Taken) -> Mark:
    """Return the mark of a function; an empty one if it has none in this form."""
    if taken.form == DEGREES and taken.wave.y.dtype.kind == "c" and function not in _ON_PHASE:
        return Mark()
    return _MARKS[function](taken) if function in _MARKS else Mark()


def pointwise(wave: Wave, worst: int, limits: Sequence[float]) -> Mark:
    """Return the mark of limits that hold at every point."""
    return Mark([_sample(wave, worst)], limits=_levels(wave, limits))


def _sample(wave: Wave, index: int) -> Point:
    return float(wave.x[index]), float(wave.y[index])


def _on(wave: Wave, x: float) -> Point:
    return x, float(sweep.at(wave, x))


def _levels(wave: Wave, levels: Sequence[float]) -> list[Segment]:
    return [((float(wave.x.min()), level), (float(wave.x.max()), level)) for level in levels]


def _uprights(places: Sequence[float]) -> list[Segment]:
    return [((x, BOTTOM), (x, TOP)) for x in places]


def _dashes(x: float, levels: Sequence[float]) -> list[Segment]:
    return [((x, level), (x, level)) for level in levels]


def _lowest(taken: Taken) -> Mark:
    return pointwise(taken.wave, int(taken.wave.y.argmin()), taken.limits)


def _highest(taken: Taken) -> Mark:
    return pointwise(taken.wave, int(taken.wave.y.argmax()), taken.limits)


def _peak_to_peak(taken: Taken) -> Mark:
    wave = taken.wave
    high, low = _sample(wave, int(wave.y.argmax())), _sample(wave, int(wave.y.argmin()))
    return Mark([high, low], [(high, (high[0], low[1]))], [(low, (high[0], low[1]))])


def _average(taken: Taken) -> Mark:
    if taken.wave.y.dtype.kind == "c":
        return Mark()
    return Mark(bars=_levels(taken.wave, [float(taken.value)]), limits=_levels(taken.wave, taken.limits))


def _at(taken: Taken) -> Mark:
    wave, x = taken.wave, float(taken.arguments[1])
    return Mark(
        [_on(in_form(wave, DECIBELS) if wave.y.dtype.kind == "c" else wave, x)], limits=_dashes(x, taken.limits)
    )


def _cross(taken: Taken) -> Mark:
    level = float(taken.arguments[1])
    return Mark([(taken.value, level)], guides=_levels(taken.wave, [level]), limits=_uprights(taken.limits))


def _swing(taken: Taken) -> Mark:
    wave = taken.wave
    slope = np.nan_to_num(np.abs(np.diff(wave.y) / np.diff(taken.arguments[1].y)), posinf=0.0)
    peak = int(slope.argmax())
    edges = crossings(slope, slope[peak] / 2)
    x, y = (Wave((each[1:] + each[:-1]) / 2, slope) for each in (wave.x, wave.y))
    before, after = [edge for edge in edges if edge[0] < peak], [edge for edge in edges if edge[0] >= peak]
    one = (x.between(*before[-1]), y.between(*before[-1])) if before else _sample(wave, 0)
    other = (x.between(*after[0]), y.between(*after[0])) if after else _sample(wave, -1)
    return Mark([one, other], [(one, (one[0], other[1]))], [(other, (one[0], other[1]))])


def _gain(taken: Taken) -> Mark:
    x = float(taken.wave.x[0])
    return Mark([(x, taken.value)], limits=_dashes(x, taken.limits))


def _peaking(taken: Taken) -> Mark:
    level = in_form(taken.wave, DECIBELS)
    peak = _sample(level, int(level.y.argmax()))
    return Mark([peak], limits=_dashes(peak[0], [level.y[0] + limit for limit in taken.limits]))


def _ugbw(taken: Taken) -> Mark:
    guides = _uprights([taken.value])
    if taken.form == DEGREES:
        return Mark(guides=guides, labelled=False)
    return Mark([(taken.value, 0.0)], guides=[*guides, *_levels(taken.wave, [0.0])], limits=_uprights(taken.limits))


def _bandwidth(taken: Taken) -> Mark:
    edge, lower, upper = ac.band(taken.wave, taken.arguments[1] if len(taken.arguments) > 1 else ac.HALF_POWER)
    if not lower:
        return Mark([(upper, edge)], limits=_uprights(taken.limits))
    ends = (lower, edge), (upper, edge)
    return Mark(ends, [ends])


def _phase_margin(taken: Taken) -> Mark:
    phase = in_form(taken.wave, DEGREES)
    x, y = min((_on(phase, phase.between(*found)) for found in ac.unity_crossings(taken.wave)), key=lambda at: at[1])
    if taken.form == DECIBELS:
        return Mark([(x, 0.0)], guides=[*_uprights([x]), *_levels(phase, [0.0])], labelled=False)
    limits = _dashes(x, [limit - 180 for limit in taken.limits])
    return Mark([(x, y)], [((x, y), (x, -180.0))], [*_uprights([x]), *_levels(phase, [-180.0])], limits)


def _gain_margin(taken: Taken) -> Mark:
    level, phase = in_form(taken.wave, DECIBELS), degrees(taken.wave.y)
    x, y = max((_on(level, level.between(*found)) for found in crossings(phase, -180, -1)), key=lambda at: at[1])
    if taken.form == DEGREES:
        return Mark([(x, -180.0)], guides=[*_uprights([x]), *_levels(level, [-180.0])], labelled=False)
    limits = _dashes(x, [-limit for limit in taken.limits])
    return Mark([(x, y)], [((x, y), (x, 0.0))], [*_uprights([x]), *_levels(level, [0.0])], limits)


def _share(wave: Wave, percent: float) -> float:
    """The level that lies a percentage of the way through a step."""
    return float(wave.y[0] + (wave.y[-1] - wave.y[0]) * percent / 100)


def _transition(taken: Taken) -> Mark:
    wave, given = taken.wave, list(taken.arguments[1:])
    levels = (_share(wave, percent) for percent in given + [10, 90][len(given) :])
    first, second = ((sweep.cross(wave, level), level) for level in levels)
    return Mark([first, second], [(first, (second[0], first[1]))], [(second, (second[0], first[1]))])


def _slew_rate(taken: Taken) -> Mark:
    first, second = _transition(taken).points
    return Mark([second, first])


def _overshoot(taken: Taken) -> Mark:
    wave = taken.wave
    highest = int(wave.y.argmax() if wave.y[-1] > wave.y[0] else wave.y.argmin())
    peak = _sample(wave, highest if taken.value > 1e-3 else -1)  # with none, the peak is wherever rounding puts it
    return Mark([peak], limits=_dashes(peak[0], [_share(wave, 100 + limit) for limit in taken.limits]))


def _settling_time(taken: Taken) -> Mark:
    wave, percent = taken.wave, taken.arguments[1] if len(taken.arguments) > 1 else 5
    start, band = float(wave.x[0]), [_share(wave, 100 - percent), _share(wave, 100 + percent)]
    low, high = _share(wave, 100 - 3 * percent), _share(wave, 100 + 3 * percent)
    limits = [((start + limit, low), (start + limit, high)) for limit in taken.limits]
    return Mark([_on(wave, start + taken.value)], guides=_levels(wave, band), limits=limits)


def _delay(taken: Taken) -> Mark:
    wave, level = taken.wave, taken.arguments[2] if len(taken.arguments) > 2 else None
    edge = _on(wave, float(wave.x[0]) + step.delay(wave, None, level))
    if len(taken.arguments) > 1 and wave is not taken.arguments[1]:
        return Mark([edge], guides=_uprights([edge[0]]), labelled=False)
    begin = edge[0] - taken.value
    limits = _uprights([begin + limit for limit in taken.limits])
    return Mark([edge], [((begin, edge[1]), edge)], _uprights([begin]), limits)


def _frequency(taken: Taken) -> Mark:
    """The last whole cycle."""
    wave = taken.wave
    middle = float(wave.y.min() + wave.y.max()) / 2
    end = wave.between(*crossings(wave.y, middle, 1)[-1])
    return Mark(bars=[((end - 1 / taken.value, middle), (end, middle))])


_ON_PHASE = ("ugbw", "phase_margin", "gain_margin")
_MARKS: dict[str, Callable[[Taken], Mark]] = {
    "min": _lowest,
    "max": _highest,
    "peak_to_peak": _peak_to_peak,
    "mean": _average,
    "rms": _average,
    "at": _at,
    "cross": _cross,
    "swing": _swing,
    "gain": _gain,
    "peaking": _peaking,
    "ugbw": _ugbw,
    "bandwidth": _bandwidth,
    "phase_margin": _phase_margin,
    "gain_margin": _gain_margin,
    "rise_time": _transition,
    "fall_time": _transition,
    "slew_rate": _slew_rate,
    "overshoot": _overshoot,
    "settling_time": _settling_time,
    "delay": _delay,
    "frequency": _frequency,
}
