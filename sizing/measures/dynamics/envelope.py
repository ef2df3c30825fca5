"""Whether an oscillation lasts, from the sizes of its cycles."""

from __future__ import annotations

import numpy as np

from sizing.measures.wave import Array, Wave

_GROUPS = 5
_LEAST_FALL = 1e-4
"""A smaller fall from the first group of cycles to the last, as a share of their size, may be the simulator's error."""
_LEAST_FALL_OF_FEW = 3e-3
_STEADY = 1.5
"""A fall is steady if that from one group to the next is at most this many times the one before."""


def fading(wave: Wave, starts: Array) -> float:
    """Return the share of its size that an oscillation loses in a cycle, if it is heading for nothing; else 0.

    An oscillator that starts too large shrinks too, but levels off. Where its size A follows A' = aA − bA³, the
    rises of 1 / A² form a geometric series, which has a sum just if a is above 0. It must keep half its size by that.

    Args:
        wave: The signal.
        starts: The times at which its cycles start, and at which the last one ends.
    """
    cycles = len(starts) - 1
    groups = min(_GROUPS, cycles)
    if groups < 3:
        return _fading_of_few(wave, period=float(starts[-1] - starts[0]) / cycles, first=float(starts[0]))
    each = max(1, cycles // 2 // groups)
    sizes = _sizes(wave, starts[cycles - groups * each :: each])
    falls = -np.diff(sizes)
    if (falls <= 0).any() or falls.sum() < _LEAST_FALL * sizes[-1] or (falls[1:] > _STEADY * falls[:-1]).any():
        return 0.0
    rises = np.diff((sizes[-1] / sizes) ** 2)
    ratio = (rises[-1] / rises[0]) ** (1 / (len(rises) - 1))
    if ratio < 1 and 1 + rises[-1] * ratio / (1 - ratio) < 2**2:
        return 0.0
    return float(1 - (sizes[-1] / sizes[0]) ** (1 / (each * len(falls))))


def _fading_of_few(wave: Wave, *, period: float, first: float) -> float:
    """One or two cycles show no trend, so the signal's last period must be as large as its first whole cycle."""
    stop = float(wave.x[-1])
    early, late = (_sizes(wave, np.array([start, start + period]))[0] for start in (first, stop - period))
    if late >= (1 - _LEAST_FALL_OF_FEW) * early:
        return 0.0
    return float(1 - (late / early) ** (period / (stop - period - first)))


def _sizes(wave: Wave, bounds: Array) -> Array:
    """The standard deviation of each stretch between two bounds, with the signal straight between its points."""
    x = np.union1d(wave.x[(wave.x > bounds[0]) & (wave.x < bounds[-1])], bounds)
    y = np.interp(x, wave.x, wave.y)
    y -= y[0]
    steps, firsts = np.diff(x), x.searchsorted(bounds[:-1])
    means = np.add.reduceat(steps * (y[1:] + y[:-1]) / 2, firsts) / np.diff(bounds)
    squares = np.add.reduceat(steps * (y[1:] ** 2 + y[1:] * y[:-1] + y[:-1] ** 2) / 3, firsts) / np.diff(bounds)
    sizes: Array = np.sqrt(squares - means**2)
    return sizes
