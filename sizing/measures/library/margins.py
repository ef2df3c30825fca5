"""The margins of a feedback loop. They are above 0 if and only if it is stable when closed."""

from __future__ import annotations

import math
import re

from sizing.analyses.gives import Gives
from sizing.measures.dynamics.loop import Crossing, Loop, State, closed
from sizing.measures.functions import Along
from sizing.measures.library.ac import BODE, UNITY_GAIN, hertz, unity_crossings
from sizing.measures.marks import DECIBELS, DEGREES, Mark, Taken, dashes, level_lines, uprights
from sizing.measures.ngspice.script import Script, Term, choice, quotient
from sizing.measures.wave import Flawed, Missing, Wave, degrees

_START = -135
"""In a deck, the phase starts within 180 degrees of this: a loop may have up to three integrators."""
_WORST_PHASE, _WORST_GAIN = -180.0, -80.0
"""What the margins tend to where the Bode plot does not show the instability."""


def phase_margin(h: Wave) -> float:
    """How far the phase is from -180 degrees where the gain falls through 1; the least if it does so again."""
    loop = closed(h)
    unity_crossings(loop.h)  # says why, if there are none
    _need_whole(loop)
    deciding = _deciding_unity_gain(loop)
    if deciding is None:
        return _unstable(loop, _WORST_PHASE * _severity(loop))
    return _from_half_turn(deciding) if loop.state is State.STABLE else _unstable(loop, 180 + deciding.phase)


def gain_margin(h: Wave) -> float:
    """By how many dB the gain may rise until the loop is unstable; if it is, how far it is from being stable."""
    loop = closed(h)
    deciding = _deciding_half_turn(loop)
    if loop.state is State.STABLE:
        _need_whole(loop)
        if deciding is None:
            raise Missing(f"the phase does not fall through -180° up to {hertz(h.x[-1])}")
        return abs(deciding.level)
    return _unstable(loop, _WORST_GAIN * _severity(loop) if deciding is None else -abs(deciding.level))


def _need_whole(loop: Loop) -> None:
    """A gain that ends above 1, and not on its way from -1, may yet go round that point."""
    last = loop.h.y[-1]
    if loop.state is State.STABLE and abs(last) > 1 and not (loop.unity_gain and last.real > 0):
        raise Missing(f"the gain is still above 0 dB at {hertz(loop.h.x[-1])}, so stability is open; sweep further")


def _unstable(loop: Loop, margin: float) -> Flawed:
    remark = "unstable: wrong sign" if loop.state is State.INVERTED else "unstable"
    return Flawed(min(margin, -math.ulp(1.0)), remark)


def _severity(loop: Loop) -> float:
    """From 1/2, for poles that are barely unstable, towards 1.

    It starts at 1/2 since an inner loop that is barely stable has a resonance whose phase margin is near -90°. So the
    margin keeps rising as that loop is cured.
    """
    return 0.5 + math.atan(-2 * loop.damping) / math.pi


def _from_half_turn(crossing: Crossing) -> float:
    return abs(math.remainder(180 + crossing.phase, 360))


def _deciding_unity_gain(loop: Loop) -> Crossing | None:
    """The point that gives the phase margin, if the Bode plot has it."""
    if loop.state is State.STABLE:
        return min(loop.unity_gain, key=_from_half_turn)
    lagging = [each for each in loop.unity_gain if each.phase < -180 and loop.state is not State.UNSTABLE_WITHIN]
    return min(lagging, key=lambda each: each.phase, default=None)


def _deciding_half_turn(loop: Loop) -> Crossing | None:
    """The point that gives the gain margin, if the Bode plot has it."""
    nearest_first = sorted(loop.half_turns, key=lambda each: abs(each.level))
    if loop.state is State.STABLE:
        return next(iter([each for each in nearest_first if each.level < 0] or nearest_first), None)
    if loop.state is not State.LAGGING:
        return None
    for candidate in nearest_first:
        # A change of gain that takes this point to the other side of 0 dB takes those between with it.
        low, high = sorted((0.0, candidate.level))
        passed = sum(1 if each.falls else -1 for each in loop.half_turns if low <= each.level <= high)
        if passed == (loop.turns if candidate.level > 0 else -loop.turns):
            return candidate
    return None


def _doubt_sign(function: str, text: str, h: Wave) -> str | None:
    try:
        if closed(h).state is not State.INVERTED:
            return None
    except Missing:
        return None
    if re.fullmatch(r"-[^+-]*", text):
        negated = text[1:]
    elif "+" in text or "-" in text:
        negated = f"-({text})"
    else:
        negated = f"-{text}"
    return f"{text} inverts: its phase is 180° from that of negative feedback; did you mean {function}({negated})?"


# Where a plot marks each


def _as_drawn(crossing: Crossing, h: Wave) -> float:
    """The phase of a point, in the turn in which the plot has the sweep's point before it."""
    drawn = degrees(h.y)[max(0, int(h.x.searchsorted(crossing.frequency)) - 1)]
    return crossing.phase + 360 * round(float(drawn - crossing.phase) / 360)


def _mark_phase_margin(taken: Taken) -> Mark:
    wave, deciding = taken.wave, _deciding_unity_gain(closed(taken.wave))
    if deciding is None:
        return Mark()
    x, y = deciding.frequency, _as_drawn(deciding, wave)
    if taken.form == DECIBELS:
        return Mark(
            points=[(x, 0.0)],
            guides=[*uprights([x]), *level_lines(wave, [0.0])],
            labelled=False,
            aside=f"unity gain at {hertz(x)}",
            topic=UNITY_GAIN,
        )
    half_turn = 360.0 * round((y - taken.value + 180) / 360 if taken.value < 0 else (y + 180) / 360) - 180
    side = -1 if y < half_turn and taken.value > 0 else 1
    return Mark(
        points=[(x, y)],
        bars=[((x, y), (x, half_turn))],
        guides=[*uprights([x]), *level_lines(wave, [half_turn])],
        limits=dashes(x, [half_turn + side * limit for limit in taken.limits]),
    )


def _mark_gain_margin(taken: Taken) -> Mark:
    wave, deciding = taken.wave, _deciding_half_turn(closed(taken.wave))
    if deciding is None:
        return Mark()
    x, y = deciding.frequency, deciding.level
    if taken.form == DEGREES:
        phase = _as_drawn(deciding, wave)
        return Mark(points=[(x, phase)], guides=[*uprights([x]), *level_lines(wave, [phase])], labelled=False)
    side = 1 if y * taken.value > 0 else -1
    return Mark(
        points=[(x, y)],
        bars=[((x, y), (x, 0.0))],
        guides=[*uprights([x]), *level_lines(wave, [0.0])],
        limits=dashes(x, [side * limit for limit in taken.limits]),
    )


# How ngspice computes each


def _let_phase_margin(script: Script, h: Term) -> Term:
    """From the Bode plot alone, so it does not see an unstable inner loop."""
    found, fraction = script.crossings(script.decibels(h), 0, direction=-1)
    above = script.let(f"180 + {script.y_within(script.degrees(h, near=_START), fraction)}")
    lagging = script.least(above, where=found)
    nearest = script.least(f"mag({above} - 360 * floor({above} / 360 + 0.5))", where=found)
    return script.let(choice(f"{lagging} lt 0", lagging, nearest))


def _let_gain_margin(script: Script, h: Term) -> Term:
    phase = script.degrees(h, near=_START)
    turn = script.let(f"floor({phase} / 360 + 0.5)")
    found = script.let(f"{script.changes(turn)} ne 0")
    passed = f"180 * ({script.starts(turn)} + {script.ends(turn)})"
    fraction = script.let(quotient(f"{passed} - {script.starts(phase)}", script.changes(phase)))
    level = script.y_within(script.decibels(h), script.let(f"{found} * {fraction}"))
    is_below = script.let(f"{found} * ({level} lt 0)")
    below = script.least(f"mag({level})", where=is_below)
    above = script.least(f"mag({level})", where=script.let(f"{found} - {is_below}"))
    turns = f"mean({script.changes(turn)} * ({level} gt 0))"
    return script.let(choice(f"{turns} lt 0", f"-1 * {above}", choice(f"vecmax({is_below})", below, above)))


_WITH_PHASE = Gives.FREQUENCY | Gives.COMPLEX

FUNCTIONS = {
    "phase_margin": Along(
        phase_margin,
        usage="h",
        unit="°",
        in_ngspice=_let_phase_margin,
        needs=_WITH_PHASE,
        of_loop=True,
        judges_loop=True,
        doubt=_doubt_sign,
        forms=BODE,
        mark=_mark_phase_margin,
        marks_phase=True,
        marks_start=True,
    ),
    "gain_margin": Along(
        gain_margin,
        usage="h",
        unit="dB",
        in_ngspice=_let_gain_margin,
        needs=_WITH_PHASE,
        of_loop=True,
        judges_loop=True,
        doubt=_doubt_sign,
        forms=BODE,
        mark=_mark_gain_margin,
        marks_phase=True,
    ),
}
