"""The frequency of an oscillation that lasts."""

from __future__ import annotations

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.dynamics.envelope import fading
from sizing.measures.functions import Along, Rest
from sizing.measures.library import sweep
from sizing.measures.marks import (
    Mark,
    Taken,
)
from sizing.measures.ngspice.script import Script, Term, choice, quotient
from sizing.measures.wave import Array, Missing, Wave, as_percent, crossings, middle_and_span

_HYSTERESIS = 0.05
_DYING = 0.8
"""An oscillation dies away if its last cycle is smaller than this fraction of the largest in its second half."""
_LEAST_SHARE, _LEAST_LATER_CYCLES = 0.02, 3
"""What is left after a start-up is an oscillation if it has that share of the whole range, and so many cycles."""
_POINTS_PER_CYCLE = 4
"""With fewer, what swings is the trapezoidal rule and not the circuit."""


def frequency(wave: Wave, *, least: float = 0) -> float:
    """From the rising passes through the middle of the range. Ripple on an edge is not a cycle."""
    _, whole_span = middle_and_span(wave, least)
    wave = _past_start_up(wave, least)
    middle, arrivals = middle_and_span(wave)[0], _arrivals(wave)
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
        raise Missing(
            f"the oscillation dies away: it swings by {whole_span:.3g} at most, and by {final:.3g} at the end"
        )
    if loss := fading(wave, starts):
        raise Missing(
            f"the oscillation dies away, as ringing does: it loses {as_percent(loss)} in each cycle; "
            "if it should level off, simulate longer"
        )
    return (len(arrivals) - 1) / (last - first)


def _arrivals(wave: Wave) -> Array:
    """The points at which the signal comes clearly above the middle of its range, from clearly below."""
    middle, span = (wave.y.max() + wave.y.min()) / 2, np.ptp(wave.y)
    side = (wave.y > middle + _HYSTERESIS * span).astype(int) - (wave.y < middle - _HYSTERESIS * span)
    decided = side.nonzero()[0]
    arrivals: Array = decided[1:][np.diff(side[decided]) > 0]
    return arrivals


def _past_start_up(wave: Wave, least: float) -> Wave:
    """The later half, if a kick or a rising supply spans the range, so that the last cycles miss its middle."""
    times, stop = wave.x[_arrivals(wave)], wave.x[-1]
    if len(times) > 1 and stop - times[-1] <= 2 * np.diff(times).mean():
        return wave
    later = sweep.window(wave, (wave.x[0] + stop) / 2, stop)
    is_alive = np.ptp(later.y) > max(least, _LEAST_SHARE * np.ptp(wave.y))
    return later if is_alive and len(_arrivals(later)) > _LEAST_LATER_CYCLES else wave


def _rises_before(wave: Wave, indices: Array, *, level: float) -> Array:
    """The time at which the signal last rises through a level, up to each of some of its points."""
    rises = np.array([wave.between(*found) for found in crossings(wave.y, level, direction=1)])
    return rises[rises.searchsorted(wave.x[indices], side="right") - 1]


def _swing_from(wave: Wave, start: float) -> float:
    """The signal's range from a time to the end."""
    return float(np.ptp(wave.y[wave.x.searchsorted(start, side="right") - 1 :]))


# Where a plot marks each


def _mark_frequency(taken: Taken) -> Mark:
    """The last whole cycle."""
    wave = _past_start_up(taken.wave, least=0)
    middle = float(wave.y.min() + wave.y.max()) / 2
    end = wave.between(*crossings(wave.y, middle, direction=1)[-1])
    return Mark(bars=[((end - 1 / taken.value, middle), (end, middle))])


# How ngspice computes each


def _let_frequency(script: Script, y: Term) -> Term:
    cycles, start, end = _let_cycles(script, y)
    stop = script.last(y.x)
    lasts = f"({cycles} gt 0) * (({stop} - {end}) * {cycles} le 2 * ({end} - {start}))"
    later = sweep.let_window(script, y, script.let(f"({y.x}[0] + {stop}) / 2"), stop)
    later_cycles, later_start, later_end = _let_cycles(script, later)
    is_later = script.let(f"(1 - {lasts}) * ({later_cycles} ge {_LEAST_LATER_CYCLES})")
    return script.let(
        choice(is_later, quotient(later_cycles, f"{later_end} - {later_start}"), quotient(cycles, f"{end} - {start}"))
    )


def _let_cycles(script: Script, y: Term) -> tuple[Term, Term, Term]:
    """How many whole cycles there are, and when the first starts and the last ends."""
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
    return cycles, start, end


FUNCTIONS = {
    "frequency": Along(
        frequency,
        usage="y",
        unit="Hz",
        in_ngspice=_let_frequency,
        needs=Gives.TIME,
        rest=Rest.UNWANTED,
        needs_swing=True,
        mark=_mark_frequency,
    ),
}
