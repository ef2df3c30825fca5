"""Measures along any sweep, and the DC swing."""

from __future__ import annotations

from functools import partial, reduce
from typing import Any

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.functions import Along, Pointwise
from sizing.measures.marks import (
    DECIBELS,
    Mark,
    Point,
    Taken,
    dashes,
    in_form,
    level_lines,
    point_at,
    pointwise,
    uprights,
)
from sizing.measures.wave import Array, Impossible, Missing, Wave, crossings, degrees

_SLACK = 1e-6
"""A sweep's last point misses its nominal end by rounding; this fraction of the range is forgiven."""


def minimum(wave: Wave) -> Any:
    return wave.y.min()


def maximum(wave: Wave) -> Any:
    return wave.y.max()


def smallest(*values: Any) -> Any:
    return reduce(np.minimum, values)


def largest(*values: Any) -> Any:
    return reduce(np.maximum, values)


def peak_to_peak(wave: Wave) -> Any:
    return wave.y.max() - wave.y.min()


def integral(wave: Wave) -> Any:
    """By trapezoids, from the lowest x to the highest."""
    wave = wave.ascending()
    return ((wave.y[1:] + wave.y[:-1]) * (wave.x[1:] - wave.x[:-1])).sum() / 2


def mean(wave: Wave) -> Any:
    """Weighted by x, since a transient's steps are uneven."""
    span = abs(wave.x[-1] - wave.x[0])
    return integral(wave) / span if span else wave.y[0]


def rms(wave: Wave) -> Any:
    return np.sqrt(mean(wave.like(np.abs(wave.y) ** 2)))


def derivative(wave: Wave) -> Wave:
    if len(wave.x) < 2:
        raise Missing("a derivative needs two points or more")
    return wave.like(np.gradient(wave.y, wave.x))


def at(wave: Wave, x: float) -> Any:
    """A complex value is interpolated in decibels and degrees, so that db(at(h, f)) is at(db(h), f)."""
    wave = wave.ascending()
    x = _within(wave, x)
    index = min(int(wave.x.searchsorted(x)), len(wave.x) - 1)
    if index == 0 or wave.x[index] == x:
        return wave.y[index]
    low, high = wave.x[index - 1], wave.x[index]
    fraction = np.log(x / low) / np.log(high / low) if wave.log and low > 0 else (x - low) / (high - low)
    before, after = wave.y[index - 1], wave.y[index]
    if wave.y.dtype.kind == "c" and before != 0 and after != 0:
        return before * (after / before) ** fraction
    return before + (after - before) * fraction


def sample(wave: Wave, index: float) -> Any:
    """One of the simulated points, counted from 0 as in ngspice; -1 is the last."""
    if index % 1:
        raise Impossible(f"there is no point {index:g}; count them from 0, or use at() for a place on the sweep")
    if not -len(wave.y) <= index < len(wave.y):
        raise Missing(f"there is no point {index:g}: the sweep has only {len(wave.y)}")
    return wave.y[int(index)]


def cross(wave: Wave, level: float, nth: float = 1, *, direction: int = 0) -> float:
    """The x of the nth crossing: rising (1), falling (-1) or in either direction (0). An `nth` of -1 is the last."""
    passes = {1: "rises through", -1: "falls through", 0: "crosses"}[direction]
    if not nth or nth % 1:
        raise Impossible(f"there is no crossing {nth:g}; count them from 1, or from -1 for the last")
    found = crossings(wave.y, level, direction)
    if not found:
        extent = f"{wave.y.min():.4g} to {wave.y.max():.4g}"
        raise Missing(f"the signal never {passes} {level:.4g}: it stays within {extent}")
    if abs(nth) > len(found):
        times = "once" if len(found) == 1 else f"{len(found)} times"
        raise Missing(f"there is no crossing {nth:g}: the signal {passes} {level:.4g} only {times}")
    return wave.between(*found[int(nth) - (nth > 0)])


def window(wave: Wave, start: float, end: float) -> Wave:
    """The part between two x, with interpolated ends, in the sweep's own direction.

    ngspice leaves out a transient's first point under `uic` or a start time, and a sweep's last where the steps miss
    it. So an end may lie outside by up to one step, and the window then holds what there is.
    """
    order = 1 if wave.x[0] <= wave.x[-1] else -1
    wave = wave.ascending()
    start, end = sorted((_within(wave, start, one_step=True), _within(wave, end, one_step=True)))
    inside = slice(wave.x.searchsorted(start, "right"), wave.x.searchsorted(end))
    x = np.concatenate(((start,), wave.x[inside], (end,)))
    y = np.concatenate(((at(wave, start),), wave.y[inside], (at(wave, end),)))
    return Wave(x[::order], y[::order], log=wave.log)


def phase(value: Any, near: float = -90) -> Any:
    """In degrees, starting within (near - 180, near + 180], and unwrapped along a sweep."""
    found = degrees(value.y if isinstance(value, Wave) else np.asarray(value)[..., None])
    found = found + 360 * np.floor((near + 180 - found[..., :1]) / 360)
    return value.like(found) if isinstance(value, Wave) else found[..., 0]


def swing(output: Wave, source: Wave) -> float:
    """The span of the output around its steepest point, over which the slope stays above half of that peak."""
    if output.y.shape != source.y.shape or len(output.y) < 3:
        raise Missing("swing needs two signals on the same sweep of three points or more")
    first, last = _swing_ends(output.y, output=output, source=source)
    return abs(last - first)


def _swing_ends(values: Array, *, output: Wave, source: Wave) -> tuple[float, float]:
    """Return what some values along the sweep are at the two ends of the swing."""
    slope = np.abs(np.diff(output.y) / np.diff(source.y))
    slope[~np.isfinite(slope)] = 0
    peak = int(slope.argmax())
    if not slope[peak] > 0:
        raise Missing("the output does not follow the input")
    edges = crossings(slope, slope[peak] / 2)
    before = [edge for edge in edges if edge[0] < peak]
    after = [edge for edge in edges if edge[0] >= peak]
    middles = Wave(x=(values[1:] + values[:-1]) / 2, y=slope)  # a slope belongs to the middle of its segment
    first = middles.between(*before[-1]) if before else float(values[0])
    last = middles.between(*after[0]) if after else float(values[-1])
    return first, last


def _within(wave: Wave, x: float, one_step: bool = False) -> float:
    low, high = float(wave.x[0]), float(wave.x[-1])
    below, above = (low * _SLACK, high * _SLACK) if wave.log else ((high - low) * _SLACK,) * 2
    if one_step and len(wave.x) > 1 and not low - below <= x <= high + above:
        below = below if wave.log else np.diff(wave.x).max()
        above = high * (high / wave.x[-2] - 1) if wave.log else below
    if not low - below <= x <= high + above:
        raise Missing(f"{x:.6g} is outside the sweep, which runs from {low:.6g} to {high:.6g}")
    return min(max(float(x), low), high)


# Where a plot marks each


def on_wave(wave: Wave, x: float) -> Point:
    """Return the point of a real wave at any x."""
    return x, float(at(wave, x))


def _mark_lowest(taken: Taken) -> Mark:
    return pointwise(taken.wave, int(taken.wave.y.argmin()), taken.limits)


def _mark_highest(taken: Taken) -> Mark:
    return pointwise(taken.wave, int(taken.wave.y.argmax()), taken.limits)


def _mark_peak_to_peak(taken: Taken) -> Mark:
    wave = taken.wave
    high, low = point_at(wave, int(wave.y.argmax())), point_at(wave, int(wave.y.argmin()))
    return Mark(points=[high, low], bars=[(high, (high[0], low[1]))], guides=[(low, (high[0], low[1]))])


def _mark_average(taken: Taken) -> Mark:
    if taken.wave.y.dtype.kind == "c":
        return Mark()
    return Mark(bars=level_lines(taken.wave, [float(taken.value)]), limits=level_lines(taken.wave, taken.limits))


def _mark_at(taken: Taken) -> Mark:
    wave, x = taken.wave, float(taken.arguments[1])
    drawn = in_form(wave, DECIBELS) if wave.y.dtype.kind == "c" else wave
    return Mark(points=[on_wave(drawn, x)], limits=dashes(x, taken.limits))


def _mark_sample(taken: Taken) -> Mark:
    wave, index = taken.wave, int(taken.arguments[1])
    point = point_at(in_form(wave, DECIBELS) if wave.y.dtype.kind == "c" else wave, index)
    return Mark(points=[point], limits=dashes(point[0], taken.limits))


def _mark_cross(taken: Taken) -> Mark:
    level = float(taken.arguments[1])
    return Mark(points=[(taken.value, level)], guides=level_lines(taken.wave, [level]), limits=uprights(taken.limits))


def _mark_swing(taken: Taken) -> Mark:
    output, source = taken.arguments
    x, y = (_swing_ends(values, output=output, source=source) for values in (output.x, output.y))
    one, other = zip(x, y, strict=True)
    return Mark(points=[one, other], bars=[(one, (one[0], other[1]))], guides=[(other, (one[0], other[1]))])


FUNCTIONS = {
    "min": Along(
        minimum,
        usage="y",
        unit="y",
        takes_nested=True,
        across_devices=np.min,
        of_several=Pointwise(smallest, unit="y"),
        mark=_mark_lowest,
    ),
    "max": Along(
        maximum,
        usage="y",
        unit="y",
        takes_nested=True,
        across_devices=np.max,
        of_several=Pointwise(largest, unit="y"),
        mark=_mark_highest,
    ),
    "peak_to_peak": Along(
        peak_to_peak, usage="y", unit="y", takes_nested=True, across_devices=np.ptp, mark=_mark_peak_to_peak
    ),
    "rms": Along(rms, usage="y", unit="y", takes_complex=True, mark=_mark_average),
    "mean": Along(mean, usage="y", unit="y", keeps_complex=True, across_devices=np.mean, mark=_mark_average),
    "integral": Along(integral, usage="y", unit="y*x", keeps_complex=True),
    "derivative": Along(derivative, usage="y", unit="y/x", keeps_complex=True, gives_wave=True),
    "at": Along(at, usage="y, x", unit="y", keeps_complex=True, mark=_mark_at),
    "window": Along(window, usage="y, from, to", unit="y", keeps_complex=True, gives_wave=True, cuts_sweep=True),
    "cross": Along(cross, usage="y, level[, nth]", unit="x", mark=_mark_cross),
    "rising": Along(partial(cross, direction=1), usage="y, level[, nth]", unit="x", mark=_mark_cross),
    "falling": Along(partial(cross, direction=-1), usage="y, level[, nth]", unit="x", mark=_mark_cross),
    "sample": Along(sample, usage="y, index", unit="y", keeps_complex=True, takes_nested=True, mark=_mark_sample),
    "swing": Along(swing, usage="y, u", unit="y", needs=Gives.SWEEP | Gives.LARGE_SIGNAL, mark=_mark_swing),
}
