"""Measures of a step response or an oscillation. The step is the last value less the first."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.dynamics.ending import Ending, ending
from sizing.measures.dynamics.envelope import fading
from sizing.measures.functions import Along
from sizing.measures.library import sweep
from sizing.measures.library.spectrum import let_harmonic
from sizing.measures.marks import (
    Mark,
    Taken,
    dashes,
    level_lines,
    point_at,
    uprights,
)
from sizing.measures.ngspice.script import Script, Term, choice, quotient, total
from sizing.measures.wave import Array, Flawed, Impossible, Missing, Wave, crossings
from sizing.quantity import Unit

_FLAT = 1e-9
"""A signal that moves by less than this fraction of its size shows only rounding."""
_NO_STEP = 0.05
"""A signal that ends within this fraction of its range from where it began is a pulse, not a step."""
_UNFINISHED, _UNFINISHED_FOR_DELAY, _UNFINISHED_OF_BAND = 0.02, 0.05, 0.4
"""The share of its step that a signal may still have to go; for a settling time, the share of the band."""
_RIPPLE_ON_EDGES, _RIPPLE_ON_OVERSHOOT = 0.06, 0.03
"""By what share of its step a signal may still swing to each side."""
_LONGER_OR_ONE_EDGE = "simulate longer or, of several edges, pick one with window()"
_SPIKE = 0.2
"""A stay beyond a level can be a spike if it is shorter than this share of a later one."""
_LEAST_BESIDE_A_SPIKE, _BRIEF = 0.2, 0.04
"""A step of that share of a signal's range is still one, if what spans the rest takes that share of its time."""
_HYSTERESIS = 0.05
_DYING = 0.8
"""An oscillation dies away if its last cycle is smaller than this fraction of the largest in its second half."""
_POINTS_PER_CYCLE = 4
"""With fewer, what swings is the trapezoidal rule and not the circuit."""
_HARMONICS = 9
_FOURIER_POINTS = 1024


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
    return _as_sound_as(time, float(change / np.float64(time)))


def overshoot(wave: Wave) -> float:
    """How far the signal passes its last value, in percent of the step, in the step's direction."""
    percent = float(100 * (_progress(wave).max() - 1))
    return _if_at_rest(percent, wave, unfinished=_UNFINISHED, ripple=_RIPPLE_ON_OVERSHOOT)


def settling_time(wave: Wave, percent: float = 5) -> float:
    """From the start until the signal stays within a percentage of the step around its last value."""
    if percent <= 0:
        raise Impossible(f"the settling band is {percent:g} %; give a percentage above 0")
    error = _progress(wave) - 1
    band = percent / 100
    outside = (np.abs(error) > band).nonzero()[0]
    if not len(outside):
        return 0.0
    last = int(outside[-1])
    edge = band if error[last] > 0 else -band
    fraction = float((edge - error[last]) / (error[last + 1] - error[last]))
    time = wave.between(last, fraction) - float(wave.x[0])
    return _if_at_rest(time, wave, unfinished=_UNFINISHED_OF_BAND * band, reach=band)


def delay(first: Wave, second: Wave | None = None, level: float | None = None, *, least: float = 0) -> float:
    """From the first signal's first edge to the second's; with one signal, from the start to its edge.

    A response that moves by less than `least` has no edge.
    """
    if second is None:
        end = _response(first, level, least)
        return _as_sound_as(end, end - float(first.x[0]))
    start, end = _edge(first, level), _response(second, level, least)
    if level is None and _is_glitch(second, first):
        raise Missing(f"the second signal does not switch: it only spikes, by {np.ptp(second.y):.3g}")
    moving = np.abs(first.y - first.y[0]) > _HYSTERESIS * np.ptp(first.y)
    last_at_rest = first.x[max(0, int(moving.argmax()) - 1)]
    if end < min(start, last_at_rest):
        raise Missing(
            f"the second signal has an edge at {end:.4g} s, before the first one moves; give both a window() that "
            "starts after it or, for a skew, write delay(b) - delay(a)"
        )
    return _as_sound_as(end, end - start)


def frequency(wave: Wave, *, least: float = 0) -> float:
    """From the rising passes through the middle of the range. Ripple on an edge is not a cycle."""
    middle, span = _middle(wave, least)
    side = (wave.y > middle + _HYSTERESIS * span).astype(int) - (wave.y < middle - _HYSTERESIS * span)
    decided = side.nonzero()[0]
    arrivals = decided[1:][np.diff(side[decided]) > 0]
    if len(arrivals) < 2:
        raise Missing("the signal does not oscillate: it has less than one whole cycle")
    if np.diff(arrivals).mean() < _POINTS_PER_CYCLE:
        raise Missing("the signal turns at nearly every time step, which is numerical ringing; take a smaller step")
    starts = _rises_before(wave, arrivals, level=middle)
    first, last = float(starts[0]), float(starts[-1])
    period, stop = np.diff(wave.x[arrivals]).max(), wave.x[-1]
    final = _swing_from(wave, stop - period)
    late = _swing_from(wave, (first + stop) / 2)
    if stop - last > 2 * period or final < _DYING * late:
        raise Missing(f"the oscillation dies away: it swings by {span:.3g} at most, and by {final:.3g} at the end")
    if loss := fading(wave, starts):
        raise Missing(
            f"the oscillation dies away, as ringing does: it loses {_percent(loss)} in each cycle; "
            "if it should level off, simulate longer"
        )
    return (len(arrivals) - 1) / (last - first)


def thd(wave: Wave, fundamental: float) -> float:
    """Harmonics 2 to 9 in percent of the fundamental, over the last period, as ngspice's `.four` has it."""
    if fundamental <= 0:
        raise Impossible(f"the frequency is {fundamental:g}; give that of the input, above 0")
    start, end = wave.x[-1] - 1 / fundamental, wave.x[-1]
    cycle = sweep.window(wave, start, end)
    if len(cycle.x) <= 2 * _HARMONICS + 2:
        raise Missing(f"a period holds only {len(cycle.x)} points, too few for its harmonics; take a smaller step")
    _middle(cycle)
    x, y = np.append(start, cycle.x), np.append(cycle.y[-1], cycle.y)  # the window may start up to a step late
    even_times = np.linspace(start, end, _FOURIER_POINTS + 1)[1:]
    spectrum = np.abs(np.fft.rfft(np.interp(even_times, x, y)))
    return float(100 * np.linalg.norm(spectrum[2 : _HARMONICS + 1]) / spectrum[1])


def _rises_before(wave: Wave, indices: Array, *, level: float) -> Array:
    """The time at which the signal last rises through a level, up to each of some of its points."""
    rises = np.array([wave.between(*found) for found in crossings(wave.y, level, direction=1)])
    return rises[rises.searchsorted(wave.x[indices], side="right") - 1]


def _swing_from(wave: Wave, start: float) -> float:
    """The signal's range from a time to the end."""
    return float(np.ptp(wave.y[wave.x.searchsorted(start, side="right") - 1 :]))


def _middle(wave: Wave, least: float = 0) -> tuple[float, float]:
    low, high = float(wave.y.min()), float(wave.y.max())
    if not high - low > _FLAT * max(abs(low), abs(high)):
        raise Missing(f"the signal stays at {low:.4g}")
    if high - low < least:
        raise Missing(f"the signal stays at {low:.4g}: it moves by only {high - low:.3g}")
    return (low + high) / 2, high - low


def _progress(wave: Wave) -> Array:
    """The signal, scaled to run from 0 to 1."""
    step = wave.y[-1] - wave.y[0]
    if abs(step) < _NO_STEP * _middle(wave)[1]:
        raise Missing("the signal ends where it began, so it has no step; pick one edge with window()")
    scaled: Array = (wave.y - wave.y[0]) / step
    return scaled


def _transition(wave: Wave, low: float, high: float) -> float:
    if not (0 < low < 100 and 0 < high < 100 and low != high and max(low, high) > 5):  # else fractions, or volts
        raise Impossible(f"the levels are {low:g} % and {high:g} % of the step; give percentages, such as 20, 80")
    start, end = _passes(wave, *sorted((low, high)))
    return _if_at_rest(end - start, wave, unfinished=_UNFINISHED, ripple=_RIPPLE_ON_EDGES)


def _passes(wave: Wave, low: float, high: float) -> tuple[float, float]:
    """The times at which a step's edge passes two percentages of it."""
    progress = wave.like(_progress(wave))
    lows, highs = _times(progress, low / 100), _times(progress, high / 100)
    end = _lasting(highs, stop=wave.x[-1])
    start = _lasting(lows, stop=wave.x[-1])
    if start > end or ((highs > start) & (highs < end)).any():  # a spike went further, so the edge starts anew
        start = float(lows[lows < end][-1])
    return start, end


def _times(wave: Wave, level: float) -> Array:
    """The times of all crossings of a level."""
    return np.array([wave.between(*found) for found in crossings(wave.y, level)])


def _lasting(times: Array, stop: float) -> float:
    """The first of a level's crossings that is no spike's.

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
def _ending(wave: Wave) -> Ending:
    """Several measures look at the end of one step."""
    return ending(wave.like(_progress(wave)))


def _if_at_rest(value: float, wave: Wave, *, unfinished: float, ripple: float = np.inf, reach: float = np.inf) -> float:
    """Return a step's measure, as flawed if the last value is not the final one. The limits are on its `Ending`.

    Of a signal that rings it is missing. Its value hangs on the phase at the end, and would lead a search astray.
    """
    end = _ending(wave)
    if end.grows:
        state, remedy = "its ringing grows", "the circuit is unstable, and needs more damping"
    elif end.rings and (end.ripple > ripple or end.reach > reach):
        state, remedy = f"it is still ringing, by {_percent(end.reach)} of its step", _LONGER_OR_ONE_EDGE
    elif abs(end.remainder) > unfinished:
        state = f"it is still moving, with about {_percent(abs(end.remainder))} of its step to go"
        remedy = "simulate longer" + " or, for the slope of a ramp, use derivative()" * (end.remainder > 1)
    elif end.reach > reach or end.drift > 2 * ripple:
        state, remedy = f"it is still moving, by {_percent(end.reach)} of its step near the end", _LONGER_OR_ONE_EDGE
    else:
        return value
    stop = Unit("s").format(float(wave.x[-1]))
    reason = f"the signal has not settled at {stop}, so it has no final value: {state}; {remedy}"
    if end.rings:
        raise Missing(reason)
    return Flawed(value, remark="unsettled: simulate longer", reason=reason)


def _as_sound_as(source: float, value: float) -> float:
    """Return a value with the flaw, if any, of the one that it was worked out from."""
    return source.passed_to(value) if isinstance(source, Flawed) else value


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"


def _is_glitch(response: Wave, cause: Wave) -> bool:
    """Whether a response is both much smaller and much briefer than its cause, as what feeds through a gate is."""

    def share_away(wave: Wave) -> float:
        return float(sweep.mean(wave.like(np.abs(wave.y - wave.y[0]))) / np.ptp(wave.y))

    returns = abs(response.y[-1] - response.y[0]) < np.ptp(response.y) / 2
    is_small = np.ptp(response.y) < np.ptp(cause.y) / 2
    return bool(returns and is_small and share_away(response) < share_away(cause) / 10)


def _is_step(wave: Wave, span: float) -> bool:
    """Whether a signal ends well away from where it began. A large spike on the way may dwarf that step."""
    step = abs(wave.y[-1] - wave.y[0])
    if step > span / 2 or step < _LEAST_BESIDE_A_SPIKE * span:
        return bool(step > span / 2)
    progress = _progress(wave)
    astray, arrived = (sweep.mean(wave.like(1.0 * where)) for where in (abs(progress - 0.5) > 1, progress > 0.5))
    return bool(astray < _BRIEF * arrived)


def _edge(wave: Wave, level: float | None, least: float = 0) -> float:
    if level is None:
        middle, span = _middle(wave, least)
        level = float(wave.y[0] + wave.y[-1]) / 2 if _is_step(wave, span) else middle
    times = _times(wave, level)
    if not len(times):
        raise Missing(f"the signal never crosses {level:.4g}")
    return _lasting(times, stop=wave.x[-1])


def _response(wave: Wave, level: float | None, least: float) -> float:
    """The edge of a response. Half of a single step is known only once that step is nearly done."""
    time = _edge(wave, level, least)
    if level is None and _is_step(wave, np.ptp(wave.y)):
        is_single = (_progress(wave)[wave.x > time] >= 0.5).all()
        if is_single and _ending(wave).remainder > 0:
            return _if_at_rest(time, wave, unfinished=_UNFINISHED_FOR_DELAY)
    return time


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


def _mark_delay(taken: Taken) -> Mark:
    wave, level = taken.wave, taken.arguments[2] if len(taken.arguments) > 2 else None
    edge = sweep.on_wave(wave, _edge(wave, level))
    if len(taken.arguments) > 1 and wave is not taken.arguments[1]:
        return Mark(points=[edge], guides=uprights([edge[0]]), labelled=False)
    begin = edge[0] - taken.value
    limits = uprights([begin + limit for limit in taken.limits])
    return Mark(points=[edge], bars=[((begin, edge[1]), edge)], guides=uprights([begin]), limits=limits)


def _mark_frequency(taken: Taken) -> Mark:
    """The last whole cycle."""
    wave = taken.wave
    middle = float(wave.y.min() + wave.y.max()) / 2
    end = wave.between(*crossings(wave.y, middle, direction=1)[-1])
    return Mark(bars=[((end - 1 / taken.value, middle), (end, middle))])


# How ngspice computes each


_LOW, _HIGH, _BAND = Term.of(10), Term.of(90), Term.of(5)


def _let_progress(script: Script, y: Term) -> Term:
    return script.let(quotient(f"{y} - {y}[0]", f"{script.last(y)} - {y}[0]"), like=y)


def _let_transition(script: Script, y: Term, low: Term = _LOW, high: Term = _HIGH) -> Term:
    progress = _let_progress(script, y)
    lower, upper = (script.let(choice(f"{low} {side} {high}", low, high) + " / 100") for side in ("lt", "gt"))
    start, end = _let_lasting(script, progress, lower), _let_lasting(script, progress, upper)
    (is_low, lows), (is_high, highs) = _let_times(script, progress, lower), _let_times(script, progress, upper)
    starts_anew = f"(({start} gt {end}) + vecmax({is_high} * ({highs} gt {start}) * ({highs} lt {end}))) gt 0"
    anew = script.pick(lows, script.last_where(script.let(f"{is_low} * ({lows} lt {end})")))
    return script.let(f"{end} - {choice(starts_anew, anew, start)}")


def _let_times(script: Script, y: Term, level: Term) -> tuple[Term, Term]:
    """Whether each step crosses a level, and when."""
    found, fraction = script.crossings(y, level)
    return found, script.x_within(y, fraction)


def _let_lasting(script: Script, y: Term, level: Term) -> Term:
    """`_lasting`: one loop finds the longest stay beyond the level, and another passes over the spikes."""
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
    return script.let(f"100 * (vecmax({_let_progress(script, y)}) - 1)")


def _let_settling_time(script: Script, y: Term, percent: Term = _BAND) -> Term:
    error = script.let(f"{_let_progress(script, y)} - 1")
    last = script.last_where(script.let(f"mag({error}) gt ({percent} / 100)"))
    edges = f"(2 * ({script.starts(error)} gt 0) - 1) * {percent} / 100"
    fraction = script.let(quotient(f"{edges} - {script.starts(error)}", script.changes(error)))
    return script.let(f"({last} ge 0) * ({script.pick(script.x_within(y, fraction), last)} - {y.x}[0])")


def _let_delay(script: Script, first: Term, second: Term | None = None, level: Term | None = None) -> Term:
    start = _let_lasting(script, first, level or _let_half(script, first))
    if second is None:
        return script.let(f"{start} - {first.x}[0]")
    return script.let(f"{_let_lasting(script, second, level or _let_half(script, second))} - {start}")


def _let_half(script: Script, y: Term) -> Term:
    """The level at which `_edge` looks."""
    progress, span = _let_progress(script, y), script.let(f"vecmax({y}) - vecmin({y})")
    step = script.let(f"mag({script.last(y)} - {y}[0])")
    astray = sweep.let_mean(script, script.let(f"mag({progress} - 0.5) gt 1", like=y))
    arrived = sweep.let_mean(script, script.let(f"{progress} gt 0.5", like=y))
    found = script.crossings(progress, 0.5).found
    dwarfed = f"({step} ge ({_SPIKE} * {span})) * ({astray} lt ({_SPIKE**2} * {arrived}))"
    is_step = script.let(f"(({step} gt ({span} / 2)) + {dwarfed} * ({total(str(found), length_of=found)} gt 1.5)) gt 0")
    return script.let(choice(is_step, f"{y}[0] + {script.last(y)}", f"vecmax({y}) + vecmin({y})") + " / 2")


def _let_frequency(script: Script, y: Term) -> Term:
    middle = script.let(f"(vecmax({y}) + vecmin({y})) / 2")
    margin = script.let(f"{_HYSTERESIS} * (vecmax({y}) - vecmin({y}))")
    is_low, is_high = script.let(f"{y} lt ({middle} - {margin})"), script.let(f"{y} gt ({middle} + {margin})")
    places, beyond = script.places(y), script.let(f"length({y})")

    def first_after(index: Term | str, where: Term) -> str:
        return f"vecmin({choice(f'{where} * ({places} gt {index})', places, beyond)})"

    first = script.let(first_after(script.let(first_after("-1", is_low)), is_high))
    arrival, last, cycles = script.variable(str(first)), script.variable("0"), script.variable("-1")
    with script.loop(f"{arrival} lt {beyond}"):
        script.assign(last, str(arrival))
        script.assign(cycles, f"{cycles} + 1")
        script.assign(arrival, first_after(arrival, is_low))
        script.assign(arrival, first_after(arrival, is_high))
    found, fraction = script.crossings(y, middle, direction=1)
    rises = (script.last_where(script.let(f"{found} * ({script.places(found)} lt {at})")) for at in (first, last))
    start, end = (script.pick(script.x_within(y, fraction), index) for index in rises)
    return script.let(f"{cycles} / ({end} - {start})")


def _let_thd(script: Script, y: Term, fundamental: Term) -> Term:
    first, *others = (let_harmonic(script, y, fundamental, Term.of(n)) for n in range(1, _HARMONICS + 1))
    return script.let(f"100 * sqrt({' + '.join(f'{each} ^ 2' for each in others)}) / {first}")


FUNCTIONS = {
    "rise_time": Along(
        rise_time, usage="y[, low, high]", unit="s", in_ngspice=_let_transition, needs=Gives.TIME, mark=_mark_transition
    ),
    "fall_time": Along(
        fall_time, usage="y[, low, high]", unit="s", in_ngspice=_let_transition, needs=Gives.TIME, mark=_mark_transition
    ),
    "slew_rate": Along(
        slew_rate, usage="y[, low, high]", unit="y/x", in_ngspice=_let_slew_rate, needs=Gives.TIME, mark=_mark_slew_rate
    ),
    "overshoot": Along(
        overshoot, usage="y", unit="%", in_ngspice=_let_overshoot, needs=Gives.TIME, mark=_mark_overshoot
    ),
    "settling_time": Along(
        settling_time,
        usage="y[, percent]",
        unit="s",
        in_ngspice=_let_settling_time,
        needs=Gives.TIME,
        mark=_mark_settling_time,
    ),
    "delay": Along(
        delay,
        usage="a[, b[, level]]",
        unit="s",
        in_ngspice=_let_delay,
        needs=Gives.TIME,
        needs_swing=True,
        signals_drawn=2,
        mark=_mark_delay,
    ),
    "frequency": Along(
        frequency,
        usage="y",
        unit="Hz",
        in_ngspice=_let_frequency,
        needs=Gives.TIME,
        needs_swing=True,
        mark=_mark_frequency,
    ),
    "thd": Along(thd, usage="y, frequency", unit="%", in_ngspice=_let_thd, needs=Gives.TIME),
}
