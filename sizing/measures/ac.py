"""Measures of a frequency response."""

from __future__ import annotations

import math

from sizing.measures.wave import Array, Missing, Wave, crossings, decibels, degrees

HALF_POWER = 10 * math.log10(2)
_BAND_PASS_SLOPE = 10.0
"""A response that starts by rising faster than this, in dB per decade, has no low-frequency gain to refer to."""


def gain(h: Wave) -> float:
    return float(decibels(h.y[0]))


def peaking(h: Wave) -> float:
    level = decibels(h.y)
    return float(level.max() - level[0])


def ugbw(h: Wave) -> float:
    return h.between(*unity_crossings(h)[0])


def bandwidth(h: Wave, drop: float = HALF_POWER) -> float:
    """Where the gain first falls by `drop` dB; for a band-pass, the width of the band around its peak."""
    level = decibels(h.y)
    peak = int(level.argmax())
    rising = len(level) > 1 and h.x[0] > 0 and level[1] - level[0] > _BAND_PASS_SLOPE * math.log10(h.x[1] / h.x[0])
    band_pass = rising and level[peak] - level[0] > drop
    edge = level[peak if band_pass else 0] - drop
    upper = [found for found in crossings(level, edge, -1) if not band_pass or found[0] >= peak]
    if not upper:
        raise Missing(f"the gain does not fall by {drop:.3g} dB up to {h.x[-1]:.4g} Hz")
    if not band_pass:
        return h.between(*upper[0])
    return h.between(*upper[0]) - h.between(*max(found for found in crossings(level, edge, 1) if found[0] < peak))


def phase_margin(h: Wave) -> float:
    phase = degrees(h.y)
    return 180 + min(_interpolate(phase, *found) for found in unity_crossings(h))


def gain_margin(h: Wave) -> float:
    """How far the gain is below 0 dB where the phase falls through -180 degrees; the worst if it does so again."""
    found = crossings(degrees(h.y), -180, -1)
    if not found:
        raise Missing(f"the phase does not fall through -180° up to {h.x[-1]:.4g} Hz")
    level = decibels(h.y)
    return -max(_interpolate(level, *place) for place in found)


def inverts(h: Wave) -> bool:
    """Whether the phase starts nearer to -180 degrees than to 0 or to an integrator's -90."""
    return bool((degrees(h.y[..., :1]) < -135).any())


def unity_crossings(h: Wave) -> list[tuple[int, float]]:
    """Every place where |h| falls through 1."""
    level = decibels(h.y)
    found = crossings(level, 0, -1)
    if found:
        return found
    if level[-1] > 0:
        raise Missing(f"the gain is still above 0 dB at {h.x[-1]:.4g} Hz")
    raise Missing(f"the gain never reaches 0 dB: its peak is {level.max():.4g} dB")


def _interpolate(y: Array, index: int, fraction: float) -> float:
    return float(y[index] + (y[index + 1] - y[index]) * fraction)
