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
_FLAT, _BENDING = 0.1, 2.0
"""Limits on the power of the frequency that the gain follows, and on its change over a factor of e."""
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
    start = _start(h)
    found = None if start.is_clear and not start.inverts and is_plain(h) else model(h)
    own_poles = np.empty(0) if found is None else found.poles()
    if found is not None:
        h = _refined(h, found, np.append(own_poles, found.inverse().poles()))
    unity_gain, half_turns = _crossings(h, start.phase)
    turns = sum(1 if each.falls else -1 for each in half_turns if each.level > 0)
    if abs(h.y[0]) > 1 and start.phase < 0:  # below the sweep, the phase came from 0 at a gain that was no lower
        turns -= math.floor(start.phase / 360 + 0.5)

    state, damping = State.INVERTED if start.inverts else State.LAGGING if turns else State.STABLE, 0.0
    if found is not None:
        poles, is_unstable_open = growing(found.poles(feedback=1)), bool(len(growing(own_poles)))
        if len(poles) and (is_unstable_open or state is State.STABLE):
            state, damping = State.UNSTABLE_WITHIN, _damping(poles)
        elif not len(poles) and (is_unstable_open or not _may_hide_poles(found, start, unity_gain)):
            state = State.STABLE
    return Loop(state=state, h=h, unity_gain=unity_gain, half_turns=half_turns, turns=turns, damping=damping)


class _Start(NamedTuple):
    """What the first points say of the response below the sweep."""

    phase: float
    """The first phase, in the turn that the slope implies: -90° for each integrator, and 180° less if it inverts."""
    inverts: bool
    is_clear: bool
    """Whether the gain follows one power of the frequency there, with a phase that fits one of the two signs."""
    is_flat: bool


def _start(h: Wave) -> _Start:
    powers = np.diff(np.log(np.abs(h.y[:3]))) / np.diff(np.log(h.x[:3]))
    power, first = float(powers[0]), float(degrees(h.y[:1])[0])
    if abs(powers[-1] - power) > _BENDING * math.log(h.x[1] / h.x[0]):  # by a resonance, the slope tells nothing
        return _Start(phase=first, inverts=False, is_clear=False, is_flat=False)
    offset = math.remainder(first - 90 * power, 360)
    return _Start(
        phase=90 * power + (offset - 360 if offset > 90 else offset),
        inverts=abs(offset) > 90,
        is_clear=abs(math.remainder(offset, 180)) < _CLEAR_SIGN,
        is_flat=abs(power) < _FLAT,
    )


def _may_hide_poles(found: Rational, start: _Start, unity_gain: list[Crossing]) -> bool:
    """Whether the Bode plot's verdict stands, though the fit has no unstable pole: such poles may lie outside it."""
    x, y = found.fitted.x, found.fitted.y
    if abs(y[-1]) > 1 or (start.inverts and start.is_clear and start.is_flat):
        return True
    # Poles that cross the axis do so near unity gain, so the fit has seen them if it reaches well to both sides.
    return start.is_clear and not all(2 * x[0] < each.frequency < x[-1] for each in unity_gain)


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


def _refined(h: Wave, found: Rational, roots: Array) -> Wave:
    """Add the fit's values around each resonance or notch that is too narrow for the sweep's steps."""
    added = []
    for root in roots[roots.imag > 2 * np.abs(roots.real)]:
        after = min(max(int(h.x.searchsorted(root.imag)), 1), len(h.x) - 1)
        step, width = h.x[after] - h.x[after - 1], max(abs(root.real), 1e-9 * root.imag)
        if step > width / 4:
            near = np.append(width * _AROUND_A_RESONANCE, step * np.linspace(-3, 3, 60))
            added.append(root.imag + near[np.abs(near) <= 3 * step])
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
