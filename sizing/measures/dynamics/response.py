"""Whether a frequency response has poles in the right half-plane.

A response with neither poles nor zeros there has the phase that its magnitude implies (Bode 1945). Zeros there and
delays add lag to that phase, and only poles there add lead. So a smooth response that gains no lead is *plain*: it
needs no fit, which would cost as much as a small simulation.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sizing.measures.dynamics.rational import Rational, fit
from sizing.measures.wave import Array, Wave, decibels, degrees

_MOST_LEAD = 15.0
"""Degrees of lead that the ends of a sweep and its steps may feign."""
LARGEST_TURN = 60.0
"""Degrees from one point to the next, beyond which a resonance may lie between them."""
_MOST_PLAIN_POINTS = 300
"""A denser sweep is always fitted. It costs little beside the simulation, and finds weaker poles."""
_ON_THE_AXIS = 1e-6
"""A pole whose damping ratio is within this of 0 is that of a lossless circuit."""
_OPEN_LOOP_GAIN = 30.0
"""A response that stays below this many dB is not taken for the gain of an opened loop."""
_FLOORS = (-120.0, -60.0, -20.0)
"""Where a whole response cannot be fitted, it is tried down to each of these: dB below its peak, or 0 dB if lower."""


def usable(h: Wave) -> Wave:
    """Return the points at which a response has a phase and its frequency a logarithm."""
    kept = (h.x > 0) & np.isfinite(h.y) & (h.y != 0)
    return h if kept.all() else Wave(h.x[kept], h.y[kept], h.log)


def is_plain(h: Wave) -> bool:
    """Whether a response's points show all there is to it, and no sign of a pole in the right half-plane."""
    if not 2 < len(h.x) <= _MOST_PLAIN_POINTS:
        return False
    if np.abs(np.diff(degrees(h.y))).max() > LARGEST_TURN:
        return False
    excess = excess_phase(h)
    return bool((excess - np.minimum.accumulate(excess)).max() < _MOST_LEAD)


def excess_phase(h: Wave) -> Array:
    """Return the phase less the one that the magnitude implies, in degrees; for each row, if there are several."""
    excess: Array = degrees(h.y) - decibels(h.y) @ _phase_by_level(np.asarray(h.x, dtype=float).tobytes()).T
    return excess


def model(h: Wave) -> Rational | None:
    """Fit a response or, failing that, its strong part: rounding or the turns of a delay may swamp the rest."""
    if len(h.x) < 2:
        return None
    level, found, tried = decibels(h.y), fit(h), len(h.x)
    for floor in _FLOORS:
        strong = (level > min(level.max(), 0.0) + floor).nonzero()[0]
        part = slice(strong[0], strong[-1] + 1)
        if found is None and len(h.x[part]) < tried:
            found, tried = fit(Wave(h.x[part], h.y[part], h.log)), len(h.x[part])
    return found


def growing(poles: Array) -> Array:
    """Return those of some poles that are in the right half-plane."""
    found: Array = poles[poles.real > _ON_THE_AXIS * np.abs(poles)]
    return found


def runaway_frequency(signal: Wave) -> float | None:
    """Return the frequency of a pole by which the circuit that gave a signal is unstable; None if it shows none.

    A sweep with too few points for a second fit shows none, and leaves that to the confirmation's denser one.
    A high gain that unity feedback makes stable is taken for that of an opened loop, which may have such poles.
    """
    signal = usable(signal)
    found = None if is_plain(signal) else model(signal)
    if found is None or found.witness is None or not len(poles := growing(found.poles())):
        return None
    is_high = decibels(signal.y[0]) > _OPEN_LOOP_GAIN and abs(signal.y[-1]) < 1
    if is_high and not all(len(growing(found.poles(feedback=sign))) for sign in (1, -1)):
        return None
    return float(np.abs(poles[poles.real.argmax()]))


@lru_cache(maxsize=8)
def _phase_by_level(frequencies: bytes) -> Array:
    """The matrix that takes a response's levels in dB to its least phase in degrees.

        phase(u) = 1/π · ∫ d ln|h|/dv · ln coth(|v − u| / 2) dv,  with u and v the logarithms of frequencies

    The level is taken as straight between the points, and as going straight on beyond the ends.
    """
    u = np.log(np.frombuffer(frequencies))
    distance = u[None, 1:-1] - u[:, None]
    odd = np.arange(1, 60, 2)
    beyond = np.zeros_like(distance)  # the kernel's integral from |distance| on, as a share of the whole
    for k in odd:
        beyond += np.exp(-k * np.abs(distance)) / k**2
    beyond /= 2 * np.sum(1 / odd**2)
    below = np.where(distance > 0, 1 - beyond, beyond)
    shares = np.diff(below, prepend=0.0, append=1.0, axis=1)
    by_slope = shares / np.diff(u) * (np.log(10) / 20) * 90
    matrix: Array = -np.diff(by_slope, prepend=0.0, append=0.0, axis=1)
    return matrix
