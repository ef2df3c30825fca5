"""The frequency of an oscillation that lasts."""

from __future__ import annotations

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.dynamics.envelope import fading
from sizing.measures.functions import Along, Rest
from sizing.measures.marks import (
    Mark,
    Taken,
)
from sizing.measures.ngspice.script import Script, Term, choice
from sizing.measures.wave import Array, Missing, Wave, as_percent, crossings, middle_and_span

_HYSTERESIS = 0.05
_DYING = 0.8
"""An oscillation dies away if its last cycle is smaller than this fraction of the largest in its second half."""
_POINTS_PER_CYCLE = 4
"""With fewer, what swings is the trapezoidal rule and not the circuit."""


def frequency(wave: Wave, *, least: float = 0) -> float:
    """From the rising passes through the middle of the range. Ripple on an edge is not a cycle."""
    middle, span = middle_and_span(wave, least)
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
            f"the oscillation dies away, as ringing does: it loses {as_percent(loss)} in each cycle; "
            "if it should level off, simulate longer"
        )
    return (len(arrivals) - 1) / (last - first)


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
    wave = taken.wave
    middle = float(wave.y.min() + wave.y.max()) / 2
    end = wave.between(*crossings(wave.y, middle, direction=1)[-1])
    return Mark(bars=[((end - 1 / taken.value, middle), (end, middle))])


# How ngspice computes each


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
