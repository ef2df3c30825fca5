"""Whether a loop is stable when it is closed, from a sweep of its gain h. The closed loop's poles solve 1 + h = 0.

Nyquist's count decides for a plain response, and for one that cannot be fitted. For any other the fit's poles do,
since the count holds only where h has no poles of its own in the right half-plane.
"""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sizing.measures.dynamics.rational import Rational
from sizing.measures.dynamics.response import growing, is_plain, model, usable
from sizing.measures.wave import Array, Missing, Wave, crossings, decibels, degrees

_CLEAR_SIGN = 45.0
"""A sweep's start tells the sign if its phase is within this many degrees of what either sign would give."""
_AROUND_A_RESONANCE = np.sinh(np.linspace(-8, 8, 320))
"""Where points are added, in half-widths from its middle."""


class State(enum.Enum):
    """How a loop behaves when it is closed."""

    STABLE = enum.auto()
    LAGGING = enum.auto()
    """Unstable, by the lag or the gain that its Bode plot shows."""
    INVERTED = enum.auto()
    """Its feedback is positive."""
    UNSTABLE_WITHIN = enum.auto()
    """Unstable, by poles that h has itself, as from an inner loop. Its Bode plot may look sound."""


class Crossing(NamedTuple):
    """A point of the Bode plot."""

    frequency: float
    level: float
    """In dB."""
    phase: float
    """In degrees."""
    falls: bool
    """Whether the level or the phase, whichever crosses here, is falling."""


@dataclass(frozen=True)
class Loop:
    """A loop gain, and the verdict on it."""

    state: State
    h: Wave
    """With points added where a resonance lies between those of the sweep."""
    unity_gain: list[Crossing]
    """Where the gain falls through 0 dB."""
    half_turns: list[Crossing]
    """Where the phase passes -180°, or that and whole turns."""
    turns: int
    """How often h goes clockwise round -1 as the frequency rises."""
    damping: float
    """The damping ratio of the closed loop's worst poles, for `UNSTABLE_WITHIN`; below -1 for two real ones."""


def closed(h: Wave) -> Loop:
    """Judge the loop whose gain is h, with the sign that makes h positive for negative feedback."""
    h = usable(h)
    if len(h.x) < 2:
        raise Missing("a margin needs two frequencies or more at which the gain is finite and not 0")
    offset = _offset(h)
    is_inverted = abs(offset) > 90
    found = None if abs(offset) < _CLEAR_SIGN and is_plain(h) else model(h)
    own_poles = np.empty(0) if found is None else found.poles()
    start = _start_slope(h) * 90 + (offset - 360 if offset > 90 else offset)
    if found is not None:
        h = _refined(h, found, own_poles)
    unity_gain, half_turns = _crossings(h, start)
    # Below the sweep the phase came from 0, at a gain that was no lower.
    turns = (abs(h.y[0]) > 1) * -math.floor(start / 360 + 0.5) * (start < 0)
    turns += sum(1 if each.falls else -1 for each in half_turns if each.level > 0)

    state, damping = State.INVERTED if is_inverted else State.LAGGING if turns else State.STABLE, 0.0
    if found is not None:
        poles, is_unstable_open = growing(found.poles(feedback=1)), bool(len(growing(own_poles)))
        if len(poles) and (is_unstable_open or state is State.STABLE):
            state, damping = State.UNSTABLE_WITHIN, _damping(poles)
        elif not len(poles) and (is_unstable_open or not _holds_beyond(found, state, offset, unity_gain)):
            state = State.STABLE
    return Loop(state=state, h=h, unity_gain=unity_gain, half_turns=half_turns, turns=turns, damping=damping)


def _holds_beyond(found: Rational, state: State, offset: float, unity_gain: list[Crossing]) -> bool:
    """Whether the Bode plot's verdict stands, though the fit has no unstable pole: such poles may lie outside it."""
    x, y = found.fitted.x, found.fitted.y
    if state is State.INVERTED and 180 - abs(offset) < _CLEAR_SIGN and abs(_start_slope(found.fitted)) < 0.1:
        return True
    # Poles that cross the axis do so near unity gain, so the fit has seen them if it reaches well to both sides.
    is_covered = abs(y[-1]) < 1 and all(2 * x[0] < each.frequency < x[-1] for each in unity_gain)
    return not is_covered


def _start_slope(h: Wave) -> float:
    """The power of the frequency that the gain follows at the start: -1 for an integrator."""
    return math.log(abs(h.y[1] / h.y[0])) / math.log(h.x[1] / h.x[0])


def _offset(h: Wave) -> float:
    """How far the first phase is from the 90° for each power that the slope implies; within ±180°."""
    return math.remainder(math.degrees(np.angle(h.y[0])) - 90 * _start_slope(h), 360)


def _crossings(h: Wave, start: float) -> tuple[list[Crossing], list[Crossing]]:
    """Find the points of unity gain and of half turns, with the phase unwrapped from `start`."""
    level, phase = decibels(h.y), degrees(h.y)
    phase += 360 * round((start - phase[0]) / 360)

    def point(index: int, fraction: float, *, falls: bool) -> Crossing:
        here = (float(y[index] + (y[index + 1] - y[index]) * fraction) for y in (level, phase))
        return Crossing(h.between(index, fraction), next(here), next(here), falls)

    turn = np.floor(phase / 360 + 0.5)
    half_turns = []
    for index in np.diff(turn).nonzero()[0].tolist():
        passed = 360 * max(turn[index], turn[index + 1]) - 180
        change = phase[index + 1] - phase[index]
        half_turns.append(point(index, float((passed - phase[index]) / change), falls=bool(change < 0)))
    return [point(*place, falls=True) for place in crossings(level, 0, direction=-1)], half_turns


def _refined(h: Wave, found: Rational, poles: Array) -> Wave:
    """Add the fit's values around each resonance that is too narrow for the sweep's steps."""
    added = []
    for pole in poles[poles.imag > 2 * np.abs(poles.real)]:
        after = min(max(int(h.x.searchsorted(pole.imag)), 1), len(h.x) - 1)
        step, width = h.x[after] - h.x[after - 1], max(abs(pole.real), 1e-9 * pole.imag)
        if step > width / 4:
            near = np.append(width * _AROUND_A_RESONANCE, step * np.linspace(-3, 3, 60))
            added.append(pole.imag + near[np.abs(near) <= 3 * step])
    if not added:
        return h
    new = np.setdiff1d(np.concatenate(added), h.x)
    new = new[(new > found.fitted.x[0]) & (new < found.fitted.x[-1])]
    x, y = np.append(h.x, new), np.append(h.y, found(new))
    order = x.argsort()
    return usable(Wave(x[order], y[order], h.log))


def _damping(poles: Array) -> float:
    """The least damping ratio of poles in the right half-plane. Two real ones count as the pair that they were."""
    real = np.sort(poles.real[np.abs(poles.imag) < 1e-3 * poles.real])
    if len(real) > 1:
        return float(-(real[0] + real[-1]) / (2 * math.sqrt(real[0] * real[-1])))
    return float(-(poles.real / np.abs(poles)).max())
