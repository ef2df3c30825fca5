"""Measures of a frequency response."""

from __future__ import annotations

import math
import re

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.functions import Along
from sizing.measures.library.sweep import on_wave
from sizing.measures.marks import (
    DECIBELS,
    DEGREES,
    Mark,
    Taken,
    dashes,
    in_form,
    level_lines,
    point_at,
    uprights,
)
from sizing.measures.wave import Array, Impossible, Missing, Wave, crossings, decibels, degrees
from sizing.quantity import Unit

HALF_POWER = 10 * math.log10(2)
_BAND_PASS_SLOPE = 10.0
"""A response that starts by rising faster than this, in dB per decade, has no low-frequency gain to refer to."""
_FLAT_SLOPE = 0.01
_UNITY_GAIN = "unity gain"


def gain(h: Wave) -> float:
    return float(decibels(h.y[0]))


def peaking(h: Wave) -> float:
    level = decibels(h.y)
    return float(level.max() - level[0])


def ugbw(h: Wave) -> float:
    return h.between(*unity_crossings(h)[0])


def bandwidth(h: Wave, drop: float = HALF_POWER) -> float:
    """Where the gain first falls by `drop` dB; for a band-pass, the width of the band around its peak."""
    _, lower, upper = band(h, drop)
    return upper - lower


def band(h: Wave, drop: float) -> tuple[float, float, float]:
    """The level of the band's edges in dB, its lower edge (0 where the sweep holds none), and its upper."""
    if drop <= 0:
        raise Impossible(f"the drop is {drop:g} dB; give it above 0, as in bandwidth(h, 3)")
    level = decibels(h.y)
    top = int(level.argmax())
    if not (starts_rising(h) and level[top] - level[0] > drop):
        top = _plateau(h)
    edge = float(level[top] - drop)
    upper = [found for found in crossings(level, edge, direction=-1) if found[0] >= top]
    if not upper:
        raise Missing(f"the gain does not fall by {drop:.3g} dB up to {_hertz(h.x[-1])}")
    lower = [found for found in crossings(level, edge, direction=1) if found[0] < top]
    return edge, h.between(*lower[-1]) if lower else 0.0, h.between(*upper[0])


def starts_rising(h: Wave) -> bool:
    """Whether the sweep starts below the pass band."""
    return _first_slope(h) > _BAND_PASS_SLOPE


def phase_margin(h: Wave) -> float:
    phase = degrees(h.y)
    return 180 + min(_interpolate(phase, *found) for found in unity_crossings(h))


def gain_margin(h: Wave) -> float:
    """How far the gain is below 0 dB where the phase falls through -180 degrees; the worst if it does so again."""
    found = crossings(degrees(h.y), -180, direction=-1)
    if not found:
        raise Missing(f"the phase does not fall through -180° up to {_hertz(h.x[-1])}")
    level = decibels(h.y)
    return -max(_interpolate(level, *place) for place in found)


def inverts(h: Wave) -> bool:
    """Whether the phase starts nearer to -180 degrees than to 0 or to an integrator's -90."""
    return bool((degrees(h.y[..., :1]) < -135).any())


def unity_crossings(h: Wave) -> list[tuple[int, float]]:
    """Every place where |h| falls through 1."""
    level = decibels(h.y)
    found = crossings(level, 0, direction=-1)
    if found:
        return found
    if level[-1] > 0:
        raise Missing(f"the gain is still above 0 dB at {_hertz(h.x[-1])}")
    raise Missing(f"the gain never reaches 0 dB: its peak is {level.max():.4g} dB")


def _first_slope(h: Wave) -> float:
    """In dB per decade."""
    if len(h.x) < 2 or h.x[0] <= 0:
        return 0.0
    return float((decibels(h.y[1]) - decibels(h.y[0])) / np.log10(h.x[1] / h.x[0]))


def _plateau(h: Wave) -> int:
    """The first point or, where the sweep starts on the shoulder of a high-pass, that at which the gain levels off."""
    if not _first_slope(h) > _FLAT_SLOPE:
        return 0
    slopes = np.diff(decibels(h.y)) / np.diff(np.log10(h.x))
    levelling = (slopes[:-1] > 0) & (slopes[1:] < slopes[:-1])
    return int(np.append(levelling, False).argmin())


def _hertz(frequency: float) -> str:
    return Unit("Hz").format(float(frequency))


def _interpolate(y: Array, index: int, fraction: float) -> float:
    return float(y[index] + (y[index + 1] - y[index]) * fraction)


# Doubts about the response of a first design that fails


def _doubt_sign(function: str, text: str, h: Wave) -> str | None:
    if not inverts(h):
        return None
    if re.fullmatch(r"-[^+-]*", text):
        negated = text[1:]
    elif "+" in text or "-" in text:
        negated = f"-({text})"
    else:
        negated = f"-{text}"
    return f"{text} inverts: its phase starts near -180°; did you mean {function}({negated})?"


def _doubt_start(function: str, text: str, h: Wave) -> str | None:
    if not starts_rising(h):
        return None
    return (
        f"{function}() refers to the lowest frequency, {_hertz(h.x[0])}, where {text} still rises; "
        f"for the gain within the band write max(db({text})) or at(db({text}), FREQUENCY)"
    )


# Where a plot marks each


def _mark_gain(taken: Taken) -> Mark:
    x = float(taken.wave.x[0])
    return Mark(points=[(x, taken.value)], limits=dashes(x, taken.limits))


def _mark_peaking(taken: Taken) -> Mark:
    level = in_form(taken.wave, DECIBELS)
    peak = point_at(level, int(level.y.argmax()))
    return Mark(points=[peak], limits=dashes(peak[0], [level.y[0] + limit for limit in taken.limits]))


def _mark_ugbw(taken: Taken) -> Mark:
    guides = uprights([taken.value])
    if taken.form == DEGREES:
        return Mark(guides=guides, labelled=False, topic=_UNITY_GAIN)
    return Mark(
        points=[(taken.value, 0.0)],
        guides=[*guides, *level_lines(taken.wave, [0.0])],
        limits=uprights(taken.limits),
        topic=_UNITY_GAIN,
    )


def _mark_bandwidth(taken: Taken) -> Mark:
    edge, lower, upper = band(taken.wave, taken.arguments[1] if len(taken.arguments) > 1 else HALF_POWER)
    if not lower:
        return Mark(points=[(upper, edge)], limits=uprights(taken.limits))
    ends = (lower, edge), (upper, edge)
    return Mark(points=ends, bars=[ends])


def _mark_phase_margin(taken: Taken) -> Mark:
    phase = in_form(taken.wave, DEGREES)
    crossovers = [on_wave(phase, phase.between(*found)) for found in unity_crossings(taken.wave)]
    x, y = min(crossovers, key=lambda point: point[1])
    if taken.form == DECIBELS:
        return Mark(
            points=[(x, 0.0)],
            guides=[*uprights([x]), *level_lines(phase, [0.0])],
            labelled=False,
            aside=f"unity gain at {_hertz(x)}",
            topic=_UNITY_GAIN,
        )
    limits = dashes(x, [limit - 180 for limit in taken.limits])
    return Mark(
        points=[(x, y)],
        bars=[((x, y), (x, -180.0))],
        guides=[*uprights([x]), *level_lines(phase, [-180.0])],
        limits=limits,
    )


def _mark_gain_margin(taken: Taken) -> Mark:
    level, phase = in_form(taken.wave, DECIBELS), degrees(taken.wave.y)
    crossovers = [on_wave(level, level.between(*found)) for found in crossings(phase, -180, direction=-1)]
    x, y = max(crossovers, key=lambda point: point[1])
    if taken.form == DEGREES:
        return Mark(points=[(x, -180.0)], guides=[*uprights([x]), *level_lines(level, [-180.0])], labelled=False)
    limits = dashes(x, [-limit for limit in taken.limits])
    return Mark(
        points=[(x, y)], bars=[((x, y), (x, 0.0))], guides=[*uprights([x]), *level_lines(level, [0.0])], limits=limits
    )


_WITH_PHASE = Gives.FREQUENCY | Gives.COMPLEX
_BODE = (DECIBELS, DEGREES)

FUNCTIONS = {
    "gain": Along(
        gain, usage="h", unit="dB", needs=Gives.FREQUENCY, doubt=_doubt_start, forms=(DECIBELS,), mark=_mark_gain
    ),
    "peaking": Along(
        peaking, usage="h", unit="dB", needs=Gives.FREQUENCY, doubt=_doubt_start, forms=_BODE, mark=_mark_peaking
    ),
    "ugbw": Along(
        ugbw,
        usage="h",
        unit="Hz",
        needs=Gives.FREQUENCY,
        forms=_BODE,
        mark=_mark_ugbw,
        marks_phase=True,
        marks_start=True,
    ),
    "bandwidth": Along(
        bandwidth,
        usage="h[, drop]",
        unit="Hz",
        needs=Gives.FREQUENCY,
        forms=_BODE,
        mark=_mark_bandwidth,
        marks_start=True,
    ),
    "phase_margin": Along(
        phase_margin,
        usage="h",
        unit="°",
        needs=_WITH_PHASE,
        doubt=_doubt_sign,
        forms=_BODE,
        mark=_mark_phase_margin,
        marks_phase=True,
        marks_start=True,
    ),
    "gain_margin": Along(
        gain_margin,
        usage="h",
        unit="dB",
        needs=_WITH_PHASE,
        doubt=_doubt_sign,
        forms=_BODE,
        mark=_mark_gain_margin,
        marks_phase=True,
    ),
}
