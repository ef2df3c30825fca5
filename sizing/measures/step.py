"""Measures of a step response or an oscillation. The step is the last value less the first."""

from __future__ import annotations

import numpy as np

from sizing.measures.wave import Array, Missing, Wave, crossings

_FLAT = 1e-9
"""A signal that moves by less than this fraction of its size shows only rounding."""
_NO_STEP = 0.05
"""A signal that ends within this fraction of its range from where it began is a pulse, not a step."""
_HYSTERESIS = 0.05


def rise_time(wave: Wave, low: float = 10, high: float = 90) -> float:
    if wave.y[-1] < wave.y[0]:
        _progress(wave)
        raise Missing("the signal falls, so it has no rise time")
    return _transition(wave, low, high)


def fall_time(wave: Wave, low: float = 10, high: float = 90) -> float:
    if wave.y[-1] > wave.y[0]:
        _progress(wave)
        raise Missing("the signal rises, so it has no fall time")
    return _transition(wave, low, high)


def slew_rate(wave: Wave, low: float = 10, high: float = 90) -> float:
    return float(abs((high - low) / 100 * (wave.y[-1] - wave.y[0])) / np.float64(_transition(wave, low, high)))


def overshoot(wave: Wave) -> float:
    """How far the signal passes its last value, in percent of the step, in the step's direction."""
    return float(100 * (_progress(wave).max() - 1))


def settling_time(wave: Wave, percent: float = 5) -> float:
    """From the start until the signal stays within a percentage of the step around its last value."""
    error = _progress(wave) - 1
    band = percent / 100
    outside = (np.abs(error) > band).nonzero()[0]
    if not len(outside):
        return 0.0
    last = int(outside[-1])
    if last == len(error) - 1:
        raise Missing("the settling band must be above 0 %")
    edge = band if error[last] > 0 else -band
    return wave.between(last, float((edge - error[last]) / (error[last + 1] - error[last]))) - float(wave.x[0])


def delay(first: Wave, second: Wave | None = None, level: float | None = None) -> float:
    """From the first signal's first edge to the second's; with one signal, from the start to its edge."""
    if second is None:
        return _edge(first, level) - float(first.x[0])
    return _edge(second, level) - _edge(first, level)


def frequency(wave: Wave) -> float:
    """From the rising passes through the middle of the range. Ripple on an edge is not a cycle."""
    middle, span = _middle(wave)
    side = (wave.y > middle + _HYSTERESIS * span).astype(int) - (wave.y < middle - _HYSTERESIS * span)
    decided = side.nonzero()[0]
    arrivals = decided[1:][np.diff(side[decided]) > 0]
    if len(arrivals) < 2:
        raise Missing("the signal does not oscillate: it has less than one whole cycle")
    first, last = (wave.between(*crossings(wave.y[: end + 1], middle, 1)[-1]) for end in arrivals[[0, -1]])
    return (len(arrivals) - 1) / (last - first)


def _middle(wave: Wave) -> tuple[float, float]:
    low, high = float(wave.y.min()), float(wave.y.max())
    if not high - low > _FLAT * max(abs(low), abs(high)):
        raise Missing(f"the signal stays at {low:.4g}")
    return (low + high) / 2, high - low


def _progress(wave: Wave) -> Array:
    """The signal, scaled to run from 0 to 1."""
    step = wave.y[-1] - wave.y[0]
    if abs(step) < _NO_STEP * _middle(wave)[1]:
        raise Missing("the signal ends where it began, so it has no step; pick one edge with window()")
    scaled: Array = (wave.y - wave.y[0]) / step
    return scaled


def _transition(wave: Wave, low: float, high: float) -> float:
    if not (0 < low < 100 and 0 < high < 100):
        raise Missing("the levels are percentages of the step, between 0 and 100")
    progress = _progress(wave)
    start, end = (wave.between(*crossings(progress, percent / 100, 1)[0]) for percent in (low, high))
    return abs(end - start)


def _edge(wave: Wave, level: float | None) -> float:
    if level is None:
        middle, span = _middle(wave)
        is_step = abs(wave.y[-1] - wave.y[0]) > span / 2
        level = float(wave.y[0] + wave.y[-1]) / 2 if is_step else middle
    found = crossings(wave.y, level)
    if not found:
        raise Missing(f"the signal never crosses {level:.4g}")
    return wave.between(*found[0])
