"""Measures of a frequency response."""

from __future__ import annotations

import math

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.functions import Along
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
from sizing.measures.ngspice.script import Script, Term, choice
from sizing.measures.wave import Impossible, Missing, Wave, crossings, decibels
from sizing.quantity import Unit

HALF_POWER = 10 * math.log10(2)
_BAND_PASS_SLOPE = 10.0
"""A response that starts by rising faster than this, in dB per decade, has no low-frequency gain to refer to."""
_FLAT_SLOPE = 0.01
UNITY_GAIN = "unity gain"
BODE = (DECIBELS, DEGREES)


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
        raise Missing(f"the gain does not fall by {drop:.3g} dB up to {hertz(h.x[-1])}")
    lower = [found for found in crossings(level, edge, direction=1) if found[0] < top]
    return edge, h.between(*lower[-1]) if lower else 0.0, h.between(*upper[0])


def starts_rising(h: Wave) -> bool:
    """Whether the sweep starts below the pass band."""
    return _first_slope(h) > _BAND_PASS_SLOPE


def unity_crossings(h: Wave) -> list[tuple[int, float]]:
    """Every place where |h| falls through 1."""
    level = decibels(h.y)
    found = crossings(level, 0, direction=-1)
    if found:
        return found
    if level[-1] > 0:
        raise Missing(f"the gain is still above 0 dB at {hertz(h.x[-1])}")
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


def hertz(frequency: float) -> str:
    """Print a frequency."""
    return Unit("Hz").format(float(frequency))


# Doubts about the response of a first design that fails


def _doubt_start(function: str, text: str, h: Wave) -> str | None:
    if not starts_rising(h):
        return None
    return (
        f"{function}() refers to the lowest frequency, {hertz(h.x[0])}, where {text} still rises; "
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
        return Mark(guides=guides, labelled=False, topic=UNITY_GAIN)
    return Mark(
        points=[(taken.value, 0.0)],
        guides=[*guides, *level_lines(taken.wave, [0.0])],
        limits=uprights(taken.limits),
        topic=UNITY_GAIN,
    )


def _mark_bandwidth(taken: Taken) -> Mark:
    edge, lower, upper = band(taken.wave, taken.arguments[1] if len(taken.arguments) > 1 else HALF_POWER)
    if not lower:
        return Mark(points=[(upper, edge)], limits=uprights(taken.limits))
    ends = (lower, edge), (upper, edge)
    return Mark(points=ends, bars=[ends])


# How ngspice computes each


def _let_gain(script: Script, h: Term) -> Term:
    return script.let(f"{script.decibels(h)}[0]")


def _let_peaking(script: Script, h: Term) -> Term:
    return script.let(f"vecmax({script.decibels(h)}) - {_let_gain(script, h)}")


def _let_ugbw(script: Script, h: Term) -> Term:
    found, fraction = script.crossings(script.decibels(h), 0, direction=-1)
    return script.pick(script.x_within(h, fraction), script.first_where(found))


def _let_bandwidth(script: Script, h: Term, drop: Term | float = HALF_POWER) -> Term:
    level = script.decibels(h)
    decades = script.changes(script.let(f"log10({h.x} + 1e-300)"))
    slopes = script.let(f"{script.changes(level)} / {decades}")
    first_slope = script.let(f"{slopes}[0] * ({h.x}[0] gt 0)")
    levelling = f"({script.starts(slopes)} gt 0) * ({script.changes(slopes)} lt 0)"
    plateau = f"({first_slope} gt {_FLAT_SLOPE}) * {script.first_where(script.let(f'1 - {levelling}'))}"
    is_band_pass = f"({first_slope} gt {_BAND_PASS_SLOPE}) * ({_let_peaking(script, h)} gt {drop})"
    top = script.let(choice(is_band_pass, script.first_where(script.let(f"{level} eq vecmax({level})")), plateau))
    edge = script.let(f"{level}[{top}] - {drop}")
    falls, rises = script.crossings(level, edge, direction=-1), script.crossings(level, edge, direction=1)
    upper = script.first_where(script.let(f"{falls.found} * ({script.places(slopes)} ge {top})"))
    lower = script.last_where(script.let(f"{rises.found} * ({script.places(slopes)} lt {top})"))
    high, low = (script.pick(script.x_within(h, each.fraction), at) for each, at in ((falls, upper), (rises, lower)))
    return script.let(f"{high} - {low}")


FUNCTIONS = {
    "gain": Along(
        gain,
        usage="h",
        unit="dB",
        in_ngspice=_let_gain,
        needs=Gives.FREQUENCY,
        doubt=_doubt_start,
        forms=(DECIBELS,),
        mark=_mark_gain,
    ),
    "peaking": Along(
        peaking,
        usage="h",
        unit="dB",
        in_ngspice=_let_peaking,
        needs=Gives.FREQUENCY,
        doubt=_doubt_start,
        forms=BODE,
        mark=_mark_peaking,
    ),
    "ugbw": Along(
        ugbw,
        usage="h",
        unit="Hz",
        in_ngspice=_let_ugbw,
        needs=Gives.FREQUENCY,
        of_loop=True,
        forms=BODE,
        mark=_mark_ugbw,
        marks_phase=True,
        marks_start=True,
    ),
    "bandwidth": Along(
        bandwidth,
        usage="h[, drop]",
        unit="Hz",
        in_ngspice=_let_bandwidth,
        needs=Gives.FREQUENCY,
        forms=BODE,
        mark=_mark_bandwidth,
        marks_start=True,
    ),
}
