"""How a step response ends: at rest, or still moving, ringing or growing.

The *tail* is the last quarter of the time since the signal came half way. All sizes are shares of the step.
"""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from sizing.measures.wave import Array, Wave

_TAIL = 0.25
_AT_REST = 1e-7
_BACK_AT_START = 0.03
_PARTS = 8
"""The tail is averaged in this many parts, which takes out ripple and noise."""
_SPIKES = 0.1
"""The share of the tail's time that spikes may take."""
_MISFIT = 0.01
"""One or two modes explain the tail if they foretell each change between its parts to within this share."""
_ROUGH_MISFIT = 0.15
"""A parabola explains it to within this share of its range. That finds the crest of a slow swing under noise."""
_APART = 0.9
"""Two modes are a slow tail beneath a fast one if their ratios from part to part differ by more than this factor."""
_LEAK = 0.5
"""A drift that would go further than this is no part of the step, but a leak or the droop of a coupling capacitor."""
_TAILS_FORWARD, _TAILS_BACK = 40, 4
"""For how long a leak is followed, if it carries the step on and if it takes it back."""
_REACH = 30
"""What two modes foretell counts up to this many times the tail's own range, as the fit may be one of chance."""
_GROWTH, _LEAST_RINGING = 1.1, 2e-4
"""Ringing grows if it is larger by that factor in each quarter of the time than in the last, and above that size."""
_STEADY_GROWTH, _UNEVEN = 1.01, 0.05
"""A smaller factor counts too if it is the same from quarter to quarter, to within that share of the growth."""
_STEEP_GROWTH = 2.0
"""This one counts even where the step's own tail hides the swing."""
_RUNAWAY = 1.03
"""A tail that one mode explains runs away if each change is larger by this factor than the one before."""
_LEAST_TURNS = 6
"""With fewer crests and troughs, the swing in a quarter tells more of the phase than of the size."""


class Ending(NamedTuple):
    """How far a step response is from rest."""

    reach: float
    """How far its tail strays from its last value."""
    ripple: float
    """Half the range of its tail, but for spikes."""
    drift: float
    """How far the tail's average moves along it."""
    remainder: float
    """How far it will yet move from its last value, by its tail's trend; positive if onwards."""
    rings: bool
    """Whether its tail goes both up and down."""
    grows: bool
    jump: float
    """How much further its last value lies from its tail than the tail's own range explains."""


def ending(progress: Wave) -> Ending:
    """Look at the end of a step response that is scaled to run from 0 to 1."""
    x, y = progress.x, progress.y
    half_way = float(x[_before_half_way(progress)])
    start = x[-1] - _TAIL * (x[-1] - half_way)
    tail = _evenly(progress, start=start)
    if np.ptp(tail) < _AT_REST:
        return Ending(reach=0.0, ripple=0.0, drift=0.0, remainder=0.0, rings=False, grows=False, jump=0.0)
    rings = bool(np.abs(np.diff(tail)).sum() > 1.5 * abs(tail[-1] - tail[0]))
    if not rings and np.ptp(tail[-len(tail) // 3 :]) < np.ptp(tail) / 100:  # it slewed, and then stopped
        tail = _evenly(progress, start=x[-1] - (x[-1] - start) / 3)
    means = _means(tail)
    ordered, spikes = np.sort(tail), int(_SPIKES * len(tail))
    return Ending(
        reach=float(max(ordered[-1] - 1, 1 - ordered[0])),
        ripple=float(max(ordered[-1 - spikes], 1) - min(ordered[spikes], 1)) / 2,
        drift=float(abs(means[_PARTS // 2 :].mean() - means[: _PARTS // 2].mean()) * 2),
        remainder=_remainder(means, is_highest=bool(y[x < start].max(initial=0) <= ordered[-1])),
        rings=rings,
        grows=_runs_away(means) or (rings and _grows(_evenly(progress, start=(half_way + x[-1]) / 2))),
        jump=float(max(0, ordered[spikes] - 1, 1 - ordered[-1 - spikes]) - (ordered[-1 - spikes] - ordered[spikes])),
    )


def _before_half_way(progress: Wave) -> int:
    """The point before the first pass of the middle; of a train of pulses, which rest where they began, the last."""
    y = progress.y
    first = max(0, int((y >= 0.5).argmax()) - 1)
    later, steps = y[first + 1 :], np.diff(progress.x[first:])
    is_back = later < 0.5
    if steps[np.abs(later) < _BACK_AT_START].sum() > steps[is_back].sum() / 2:
        return first + 1 + int(is_back.nonzero()[0][-1])
    return first


def _evenly(wave: Wave, start: float) -> Array:
    """The signal from a time on, at even steps that are finer than the simulator's."""
    points = len(wave.x) - int(wave.x.searchsorted(start))
    even: Array = np.interp(np.linspace(start, wave.x[-1], _PARTS * max(16, points // 2)), wave.x, wave.y)
    return even


def _means(tail: Array) -> Array:
    """The average of each part, with weights that fade towards its ends."""
    parts = tail.reshape(_PARTS, -1)
    weights = np.sin(np.pi * (np.arange(parts.shape[1]) + 0.5) / parts.shape[1]) ** 2
    means: Array = parts @ weights / weights.sum()
    return means


def _remainder(means: Array, *, is_highest: bool) -> float:
    """Carry the tail on as one decaying mode, or as two (Prony's method); 0 if neither explains it.

    A tail that is the signal's highest part may be the crest of its first swing, and is then carried on as a parabola.
    """
    changes = np.diff(means)
    before, after = changes[:-1], changes[1:]
    if not before.all():
        return 0.0
    ratio = float(after @ before / (before @ before))
    if ratio > 0 and _explains(ratio * before, after):
        return _one_mode(float(changes[-1]), ratio=float(changes[-1] / changes[-2]))
    past = np.column_stack((changes[1:-1], changes[:-2]))
    factors = np.linalg.lstsq(past, changes[2:], rcond=None)[0]
    if _explains(past @ factors, changes[2:]) and (remainder := _two_modes(changes, *factors.tolist())) is not None:
        return remainder
    parabola = np.polyfit(np.arange(_PARTS), means, deg=2)
    if not is_highest or np.abs(np.polyval(parabola, np.arange(_PARTS)) - means).max() > _ROUGH_MISFIT * np.ptp(means):
        return 0.0
    return float(np.polyval(parabola, 2 * _PARTS - 0.5) - np.polyval(parabola, _PARTS - 0.5))


def _explains(foretold: Array, changes: Array) -> bool:
    return bool(np.abs(foretold - changes).max() < _MISFIT * np.abs(changes).max())


def _one_mode(change: float, *, ratio: float) -> float:
    """The sum of all further changes, each `ratio` times the one before, less the half that the signal has made."""
    remainder = change * ratio * (1 / (1 - ratio) - 0.5) if ratio < 1 else np.inf
    if abs(remainder) < _LEAK:
        return remainder
    return change * _PARTS * (_TAILS_FORWARD if change > 0 else _TAILS_BACK)


def _two_modes(changes: Array, first: float, second: float) -> float | None:
    """The same, if each change is `first` times the one before plus `second` times the one before that.

    None if those modes do not decay.
    """
    last, last_but_one = float(changes[-1]), float(changes[-2])
    spread = cmath.sqrt(first**2 + 4 * second)
    slow, fast = (first + spread) / 2, (first - spread) / 2
    if not spread.imag and 0 <= fast.real < _APART * slow.real and slow.real < 1 + _MISFIT:
        slow_change = (last - fast.real * last_but_one) * slow.real / spread.real
        return _one_mode(slow_change, ratio=slow.real) + _one_mode(last - slow_change, ratio=fast.real)
    if max(abs(slow), abs(fast)) >= 1:
        return None
    following = first * last + second * last_but_one
    most = _REACH * float(np.abs(changes).sum())
    return min(max((following + second * last) / (1 - first - second) - following / 2, -most), most)


def _runs_away(means: Array) -> bool:
    """Whether the tail is one exponential that grows."""
    changes = np.diff(means)
    if np.ptp(means) < _LEAST_RINGING or not changes.all():
        return False
    ratio = float(changes[-1] / changes[-2])
    return ratio > _RUNAWAY and _explains(ratio * changes[:-1], changes[1:])


def _grows(late: Array) -> bool:
    """Whether the swing about the trend is larger in each quarter of a stretch than in the one before."""
    if np.count_nonzero(np.diff(np.diff(late) > 0)) < _LEAST_TURNS:
        return False
    ramp = np.linspace(-1, 1, len(late))
    quarters = (late - late.mean() - ramp * (late @ ramp) / (ramp @ ramp)).reshape(4, -1)
    swings = np.ptp(quarters, axis=1)
    if swings[-1] > _LEAST_RINGING and (swings[1:] > _GROWTH * swings[:-1]).all():
        return True
    sizes = _sizes_of_ringing(quarters)
    growth = np.log(sizes[1:] / sizes[:-1])
    is_steady = growth.min() > np.log(_STEADY_GROWTH) and np.ptp(growth) < _UNEVEN * growth.mean()
    return bool((is_steady or growth.min() > np.log(_STEEP_GROWTH)) and 3 * sizes[-1] > _LEAST_RINGING)


def _sizes_of_ringing(parts: Array) -> Array:
    """The RMS of each part about a cubic of its own, with weights that fade towards its ends."""
    along = np.linspace(-1, 1, parts.shape[1])
    weights = np.cos(np.pi / 2 * along)
    basis = np.linalg.qr(np.vander(along, 4) * weights[:, None])[0]
    weighted = parts * weights
    sizes: Array = np.linalg.norm(weighted - weighted @ basis @ basis.T, axis=1) / np.linalg.norm(weights)
    return sizes
