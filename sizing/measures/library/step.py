"""Measures of a step response. The step is the last value less the first."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.dynamics.ending import Ending, ending
from sizing.measures.functions import Along, Rest
from sizing.measures.library import sweep
from sizing.measures.marks import (
    Mark,
    Taken,
    dashes,
    level_lines,
    point_at,
)
from sizing.measures.ngspice.script import Script, Term, choice, quotient
from sizing.measures.wave import Array, Flawed, Impossible, Missing, Wave, as_percent, crossings, middle_and_span
from sizing.quantity import Unit

_NO_STEP = 0.05
"""A signal that ends within this fraction of its range from where it began is a pulse, not a step."""
_UNFINISHED, _UNFINISHED_OF_BAND = 0.02, 0.4
"""The share of its step that a signal may still have to go; for a settling time, the share of the band."""
_RIPPLE_ON_EDGES, _RIPPLE_ON_OVERSHOOT = 0.06, 0.03
"""By what share of its step a signal may still swing to each side."""
_LONGER_OR_ONE_EDGE = "simulate longer or, of several edges, pick one with window()"
_END_EARLIER = "end the window() before the next edge"
_SPIKE = 0.2
"""A stay beyond a level can be a spike if it is shorter than this share of a later one."""


def rise_time(wave: Wave, low: float = 10, high: float = 90) -> float:
    time = _transition(wave, low, high)
    if wave.y[-1] < wave.y[0]:
        raise Missing("the signal falls, so it has no rise time")
    return time


def fall_time(wave: Wave, low: float = 10, high: float = 90) -> float:
    time = _transition(wave, low, high)
    if wave.y[-1] > wave.y[0]:
        raise Missing("the signal rises, so it has no fall time")
    return time


def slew_rate(wave: Wave, low: float = 10, high: float = 90) -> float:
    change, time = abs((high - low) / 100 * (wave.y[-1] - wave.y[0])), _transition(wave, low, high)
    return as_sound_as(time, float(change / np.float64(time)))


def overshoot(wave: Wave) -> float:
    """How far the signal passes its last value, in percent of the step, in the step's direction."""
    percent = float(100 * (progress_of(wave).max() - 1))
    return if_at_rest(percent, wave, unfinished=_UNFINISHED, ripple=_RIPPLE_ON_OVERSHOOT)


def settling_time(wave: Wave, percent: float = 5) -> float:
    """From the start until the signal stays within a percentage of the step around its last value."""
    if percent <= 0:
        raise Impossible(f"the settling band is {percent:g} %; give a percentage above 0")
    error = progress_of(wave) - 1
    band = percent / 100
    outside = (np.abs(error) > band).nonzero()[0]
    if not len(outside):
        return 0.0
    last = int(outside[-1])
    edge = band if error[last] > 0 else -band
    fraction = float((edge - error[last]) / (error[last + 1] - error[last]))
    time = wave.between(last, fraction) - float(wave.x[0])
    return if_at_rest(time, wave, unfinished=_UNFINISHED_OF_BAND * band, reach=band)


def progress_of(wave: Wave) -> Array:
    """Return the signal, scaled to run from 0 to 1."""
    step = wave.y[-1] - wave.y[0]
    if abs(step) < _NO_STEP * middle_and_span(wave)[1]:
        raise Missing("the signal ends where it began, so it has no step; pick one edge with window()")
    scaled: Array = (wave.y - wave.y[0]) / step
    return scaled


def _transition(wave: Wave, low: float, high: float) -> float:
    if not (0 < low < 100 and 0 < high < 100 and low != high and max(low, high) > 5):  # else fractions, or volts
        raise Impossible(f"the levels are {low:g} % and {high:g} % of the step; give percentages, such as 20, 80")
    start, end = _passes(wave, *sorted((low, high)))
    return if_at_rest(end - start, wave, unfinished=_UNFINISHED, ripple=_RIPPLE_ON_EDGES)


def _passes(wave: Wave, low: float, high: float) -> tuple[float, float]:
    """The times at which a step's edge passes two percentages of it."""
    progress = wave.like(progress_of(wave))
    lows, highs = crossing_times(progress, low / 100), crossing_times(progress, high / 100)
    end = lasting(highs, stop=wave.x[-1])
    start = lasting(lows, stop=wave.x[-1])
    if start > end or ((highs > start) & (highs < end)).any():  # a spike went further, so the edge starts anew
        start = float(lows[lows < end][-1])
    return start, end


def crossing_times(wave: Wave, level: float) -> Array:
    """Return the times of all crossings of a level."""
    return np.array([wave.between(*found) for found in crossings(wave.y, level)])


def lasting(times: Array, stop: float) -> float:
    """Return the first of a level's crossings that is no spike's.

    After a spike, the signal is back for longer than it was away, and later goes away for much longer. Ringing is
    back only briefly, and the pulses of a train are alike.
    """
    if len(times) < 3:
        return float(times[0])
    spans = np.diff(times, append=stop)
    away, back = spans[::2], np.append(spans[1::2], 0.0)
    longest_to_come = np.maximum.accumulate(away[::-1])[::-1]
    is_spike = (away < back[: len(away)]) & (away < _SPIKE * longest_to_come)
    return float(times[2 * is_spike.argmin()])


@lru_cache(maxsize=2)
def ending_of(wave: Wave) -> Ending:
    """Return how a step ends. Several measures ask that of one step."""
    return ending(wave.like(progress_of(wave)))


def if_at_rest(value: float, wave: Wave, *, unfinished: float, ripple: float = np.inf, reach: float = np.inf) -> float:
    """Return a step's measure, as flawed if the last value is not the final one. The limits are on its `Ending`.

    Of a signal that rings it is missing. Its value hangs on the phase at the end, and would lead a search astray.
    """
    end = ending_of(wave)
    if end.grows:
        state, remedy = "its ringing grows", "the circuit is unstable, and needs more damping"
        if not end.rings:
            state, remedy = "it is still moving, and ever faster", "simulate longer, to see whether it runs away"
    elif end.jump > unfinished:
        state, remedy = f"it is still moving: it leaves its level by {as_percent(end.jump)} of its step", _END_EARLIER
    elif end.rings and (end.ripple > ripple or end.reach > reach):
        state, remedy = f"it is still ringing, by {as_percent(end.reach)} of its step", _LONGER_OR_ONE_EDGE
    elif abs(end.remainder) > unfinished:
        state = f"it is still moving, with about {as_percent(abs(end.remainder))} of its step to go"
        remedy = "simulate longer" + " or, for the slope of a ramp, use derivative()" * (end.remainder > 1)
    elif end.reach > reach or end.drift > 2 * ripple:
        state, remedy = f"it is still moving, by {as_percent(end.reach)} of its step near the end", _LONGER_OR_ONE_EDGE
    else:
        return value
    stop = Unit("s").format(float(wave.x[-1]))
    reason = f"the signal has not settled at {stop}, so it has no final value: {state}; {remedy}"
    if end.rings:
        raise Missing(reason)
    return Flawed(value, remark="unsettled: simulate longer", reason=reason)


def as_sound_as(source: float, value: float) -> float:
    """Return a value with the flaw, if any, of the one that it was worked out from."""
    return source.passed_to(value) if isinstance(source, Flawed) else value


# Where a plot marks each


def _share(wave: Wave, percent: float) -> float:
    """The level that lies a percentage of the way through a step."""
    return float(wave.y[0] + (wave.y[-1] - wave.y[0]) * percent / 100)


def _mark_transition(taken: Taken) -> Mark:
    wave, given = taken.wave, list(taken.arguments[1:])
    percents = sorted(given + [10, 90][len(given) :])
    first, second = zip(_passes(wave, *percents), (_share(wave, percent) for percent in percents), strict=True)
    return Mark(points=[first, second], bars=[(first, (second[0], first[1]))], guides=[(second, (second[0], first[1]))])


def _mark_slew_rate(taken: Taken) -> Mark:
    first, second = _mark_transition(taken).points
    return Mark(points=[second, first])


def _mark_overshoot(taken: Taken) -> Mark:
    wave = taken.wave
    highest = int(wave.y.argmax() if wave.y[-1] > wave.y[0] else wave.y.argmin())
    peak = point_at(wave, highest if taken.value > 1e-3 else -1)  # with none, the peak is wherever rounding puts it
    return Mark(points=[peak], limits=dashes(peak[0], [_share(wave, 100 + limit) for limit in taken.limits]))


def _mark_settling_time(taken: Taken) -> Mark:
    wave, percent = taken.wave, taken.arguments[1] if len(taken.arguments) > 1 else 5
    start, band = float(wave.x[0]), [_share(wave, 100 - percent), _share(wave, 100 + percent)]
    low, high = _share(wave, 100 - 3 * percent), _share(wave, 100 + 3 * percent)
    limits = [((start + limit, low), (start + limit, high)) for limit in taken.limits]
    return Mark(points=[sweep.on_wave(wave, start + taken.value)], guides=level_lines(wave, band), limits=limits)


# How ngspice computes each


_LOW, _HIGH, _BAND = Term.of(10), Term.of(90), Term.of(5)


def let_progress(script: Script, y: Term) -> Term:
    return script.let(quotient(f"{y} - {y}[0]", f"{script.last(y)} - {y}[0]"), like=y)


def _let_transition(script: Script, y: Term, low: Term = _LOW, high: Term = _HIGH) -> Term:
    progress = let_progress(script, y)
    lower, upper = (script.let(choice(f"{low} {side} {high}", low, high) + " / 100") for side in ("lt", "gt"))
    start, end = let_lasting(script, progress, lower), let_lasting(script, progress, upper)
    (is_low, lows), (is_high, highs) = _let_times(script, progress, lower), _let_times(script, progress, upper)
    starts_anew = f"(({start} gt {end}) + vecmax({is_high} * ({highs} gt {start}) * ({highs} lt {end}))) gt 0"
    anew = script.pick(lows, script.last_where(script.let(f"{is_low} * ({lows} lt {end})")))
    return script.let(f"{end} - {choice(starts_anew, anew, start)}")


def _let_times(script: Script, y: Term, level: Term) -> tuple[Term, Term]:
    """Whether each step crosses a level, and when."""
    found, fraction = script.crossings(y, level)
    return found, script.x_within(y, fraction)


def let_lasting(script: Script, y: Term, level: Term) -> Term:
    """`lasting`: one loop finds the longest stay beyond the level, and another passes over the spikes."""
    (found, times), stop = _let_times(script, y, level), script.last(y.x)

    def after(time: Term | str) -> str:
        return f"vecmin({choice(f'{found} * ({times} gt {time})', times, stop)})"

    def make() -> Term:
        start = script.variable(after("-1"))
        away, back, longest = script.variable(str(start)), script.variable("0"), script.variable("0")
        with script.loop(f"{away} lt {stop}"):
            script.assign(back, after(away))
            script.assign(longest, choice(f"({back} - {away}) gt {longest}", f"{back} - {away}", longest))
            script.assign(away, after(back))
        script.assign(back, after(start))
        script.assign(away, after(back))
        stay = f"({back} - {start})"
        with script.loop(f"({stay} lt ({away} - {back})) * ({stay} lt ({_SPIKE} * {longest}))"):
            script.assign(start, str(away))
            script.assign(back, after(start))
            script.assign(away, after(back))
        return start

    return script.once(("lasting", y.name, level), make)


def _let_slew_rate(script: Script, y: Term, low: Term = _LOW, high: Term = _HIGH) -> Term:
    time = _let_transition(script, y, low, high)
    return script.let(f"mag(({high} - {low}) / 100 * ({script.last(y)} - {y}[0])) / {time}")


def _let_overshoot(script: Script, y: Term) -> Term:
    return script.let(f"100 * (vecmax({let_progress(script, y)}) - 1)")


def _let_settling_time(script: Script, y: Term, percent: Term = _BAND) -> Term:
    error = script.let(f"{let_progress(script, y)} - 1")
    last = script.last_where(script.let(f"mag({error}) gt ({percent} / 100)"))
    edges = f"(2 * ({script.starts(error)} gt 0) - 1) * {percent} / 100"
    fraction = script.let(quotient(f"{edges} - {script.starts(error)}", script.changes(error)))
    return script.let(f"({last} ge 0) * ({script.pick(script.x_within(y, fraction), last)} - {y.x}[0])")


FUNCTIONS = {
    "rise_time": Along(
        rise_time,
        usage="y[, low, high]",
        unit="s",
        in_ngspice=_let_transition,
        needs=Gives.TIME,
        rest=Rest.OR_SHOWN,
        mark=_mark_transition,
    ),
    "fall_time": Along(
        fall_time,
        usage="y[, low, high]",
        unit="s",
        in_ngspice=_let_transition,
        needs=Gives.TIME,
        rest=Rest.OR_SHOWN,
        mark=_mark_transition,
    ),
    "slew_rate": Along(
        slew_rate,
        usage="y[, low, high]",
        unit="y/x",
        in_ngspice=_let_slew_rate,
        needs=Gives.TIME,
        rest=Rest.OR_SHOWN,
        mark=_mark_slew_rate,
    ),
    "overshoot": Along(
        overshoot,
        usage="y",
        unit="%",
        in_ngspice=_let_overshoot,
        needs=Gives.TIME,
        rest=Rest.NEEDED,
        mark=_mark_overshoot,
    ),
    "settling_time": Along(
        settling_time,
        usage="y[, percent]",
        unit="s",
        in_ngspice=_let_settling_time,
        needs=Gives.TIME,
        rest=Rest.NEEDED,
        mark=_mark_settling_time,
    ),
}
