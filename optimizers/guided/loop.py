"""The optimizer: first designs, local searches, restarts, and when to give up."""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from optimizers.guided.archive import Archive
from optimizers.guided.descent import Descent, Outset
from optimizers.guided.merit import Aim, Merit, blame
from optimizers.guided.space import Space, around
from optimizers.task import Array, Outcomes, Steps, Task

_FIRST = 0.7
"""Designs per parameter before the first model."""
_WIDTH, _RADIUS = 0.4, 0.12
"""Of the first designs about a poor start, and of the first trust region, per parameter."""
_FAR, _NEARING, _NEAREST = 6.0, 0.6, 0.15
"""The score of a poor start. Below it, width and radius shrink with this power of the score, to this share."""
_POLISH_RADIUS = _RADIUS / 3
_TRIES_BEFORE_COMPROMISE = 3
"""A compromise is worth its evaluations only once so many local searches have failed to meet the limits."""
_GRUDGE = 9.0
"""The emphasis that the next local search adds to the limit that the last one left most broken."""
_BROKEN_GAIN, _MET_GAIN = 0.02, 0.002
"""The share by which the best score must fall to count as progress, while limits are broken and once they are met."""
_LEAST_IDLE, _MOST_IDLE = 600, 1500
"""Bounds on the evaluations without progress, 100 per parameter, after which broken limits are given up."""
_PLAIN, _WITNESSES = 0.5, 3
"""Limits are given up sooner if so many descents agree on a miss of this much, in units of the largest penalty."""
_SMALL = 1000
"""A space with no more designs than this is tried to the last before limits are given up."""


@dataclass(frozen=True)
class Guided:
    """Trust-region search on a model of every limit's margin.

    A Gaussian process for each limit predicts its excess in every corner, and each batch minimizes the cost of those
    predictions near the best design. When it stalls, the search starts anew with the broken limits first, every second
    time without its old data, which would lead it back. It ends when that no longer helps, or when a goal is reached.
    """

    _brisk: ClassVar[bool] = False

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        space, archive = Space(task), Archive(task)
        radius = yield from _open(task, space, archive)
        outset = Outset(aim=Aim.MEET, radius=radius, thorough=task.keep_going, brisk=self._brisk)
        polished = _NOWHERE
        record = _NOWHERE  # the best standing so far
        recorded = 0  # the evaluations that it took
        idle = 0  # the descents since then
        for tries in itertools.count(1):
            descent = Descent(space, archive, outset)
            yield from descent.steps()
            if _has_answer(task, archive):
                return
            outset = _learn_from(outset, archive)
            if tries >= _TRIES_BEFORE_COMPROMISE or archive.met.any():
                polished = yield from _polish(space, archive, polished, thorough=task.keep_going)
                if _has_answer(task, archive):
                    return

            idle += 1
            if (standing := _Standing.of(archive)).beats(record):
                record, recorded, idle = standing, archive.evaluations, 0
            if _is_over(space, archive, idle, spent=archive.evaluations - recorded):
                return
            if not (task.keep_going or descent.blind) and _is_stuck(space, archive, outset.dead_ends):
                return

            outset = replace(outset, since=archive.evaluations, afresh=tries % 2 == 0)
            if not (yield from _try(space, archive, points=_first_designs(space))):
                return


class Brisk(Guided):
    """`Guided` for one of many linked searches, which starts near its goal's best and so waits less for a gain."""

    _brisk = True


class _Standing(NamedTuple):
    """How good the best design so far is; lower is better."""

    broken: bool
    score: float

    @staticmethod
    def of(archive: Archive) -> _Standing:
        met = bool(archive.met.any())
        scores = Merit(archive, Aim.IMPROVE if met else Aim.COMPROMISE).score(archive.since(0))
        return _Standing(broken=not met, score=float(scores.min()))

    def beats(self, other: _Standing) -> bool:
        """Tell whether this meets the limits and `other` does not, or else score + gain·|score| < other.score."""
        gain = _BROKEN_GAIN if self.broken else _MET_GAIN
        return (self.broken, self.score + gain * abs(self.score)) < other


_NOWHERE = _Standing(broken=True, score=math.inf)


def _first_designs(space: Space) -> Array:
    """Return a Latin hypercube of at least _FIRST·parameters + 2 designs, shape (designs, parameters)."""
    return space.latin(_FIRST * space.dimension + 2)


def _open(task: Task, space: Space, archive: Archive) -> Generator[Array, Outcomes, float]:
    """Try the first designs, the nearer to the start the better that is, and return the first radius.

    Each batch lies around the best design so far. With more hints than parameters, the start alone is tried.
    The width of the box and the radius are share·_WIDTH and share·_RADIUS, where, with the start's score,

        share = clip((score / _FAR)^_NEARING, _NEAREST, 1)
    """
    unit = _first_designs(space)
    if task.hints is not None and len(task.hints[0]):
        archive.add(*task.hints, hints=True)
    hinted = len(archive.points) > task.dimension
    if task.start is None:
        yield from _try(space, archive, points=unit)
        return _RADIUS

    # The start's score is not known until the first batch is back, so that batch hedges: three designs come nearer.
    first = around(centre=task.start, width=_WIDTH, unit=unit[: 1 if hinted else task.batch])
    first[1:4] = (first[1:4] + task.start) / 2
    first[0] = task.start
    yield from _try(space, archive, points=first)
    score = _FAR
    if archive.limits:
        start_row = archive.since(0)[:1]
        score = float(Merit(archive, Aim.MEET).score(start_row)[0])
    # A start that meets every limit says nothing of how far its goal's optimum is.
    share = min(max((score / _FAR) ** _NEARING, _NEAREST), 1.0) if score else 0.5
    if not hinted:
        for done in range(task.batch, len(unit), task.batch):
            centre = _best_point(archive) if archive.limits else task.start
            yield from _try(space, archive, around(centre, width=share * _WIDTH, unit=unit[done : done + task.batch]))
    return share * _RADIUS


def _best_point(archive: Archive) -> Array:
    """Return the first of the designs that come nearest to meeting the limits, shape (parameters,)."""
    rows = archive.since(0)
    point: Array = archive.points[rows[Merit(archive, Aim.MEET).score(rows).argmin()]]
    return point


def _try(space: Space, archive: Archive, points: Array) -> Generator[Array, Outcomes, bool]:
    """Evaluate points a batch at a time, and tell whether any was new."""
    claimed = space.claim(points, spread=0.05)
    for first in range(0, len(claimed), space.batch):
        batch = claimed[first : first + space.batch]
        archive.add(batch, (yield batch))
    return len(claimed) > 0


def _learn_from(last: Outset, archive: Archive) -> Outset:
    """Return the next outset: the limits that the last search left broken come first, and older emphasis fades.

    emphasis ← (1 + _GRUDGE·blame)·√emphasis, with the `merit.blame` of that search's best design.
    """
    rows = archive.since(last.since)
    scores = Merit(archive, Aim.MEET).score(rows)
    emphasis = 1 + _GRUDGE * blame(archive.worst[rows[scores.argmin()], : archive.limits])
    if last.emphasis is not None:
        emphasis *= np.sqrt(last.emphasis)
    dead_ends = (*last.dead_ends, float(scores.min()))
    return replace(last, radius=_RADIUS, emphasis=emphasis, dead_ends=dead_ends)


def _polish(
    space: Space, archive: Archive, polished: _Standing, thorough: bool
) -> Generator[Array, Outcomes, _Standing]:
    """Search on from the best design of all while that beats the last one polished, and return the new one.

    To polish is to descend on the cost itself, or on the goal once the limits are met, from a small radius.
    """
    outset = Outset(aim=Aim.COMPROMISE, radius=_POLISH_RADIUS, thorough=thorough)
    while (standing := _Standing.of(archive)).beats(polished):
        polished = standing
        yield from Descent(space, archive, outset).steps()
        if archive.has_goal and archive.met.any() and not thorough:
            break
    return min(polished, standing)


def _has_answer(task: Task, archive: Archive) -> bool:
    """Tell whether the descent that has just ended took a goal as far as was asked."""
    return bool(archive.has_goal and archive.met.any() and not task.keep_going)


def _is_stuck(space: Space, archive: Archive, dead_ends: tuple[float, ...]) -> bool:
    """Tell whether the limits are plainly out of reach, from the scores at which the descents have stalled.

    That is so if no design meets them, the least score is over _PLAIN, the last _WITNESSES descents have not lowered it
    by a tenth, and as many have come within a quarter of it. It is never so on a full grid, where a descent may pass
    the one good design by, or while the best design lacks a value.
    """
    if archive.met.any() or space.size < math.inf or len(dead_ends) <= _WITNESSES:
        return False
    least, rows = min(dead_ends), archive.since(0)
    if archive.missing[rows[Merit(archive, Aim.MEET).score(rows).argmin()]].any():
        return False
    alike = sum(end < 1.25 * least for end in dead_ends)
    plain = least > _PLAIN * archive.penalty.max()
    return bool(plain and alike >= _WITNESSES and least > 0.9 * min(dead_ends[:-_WITNESSES]))


def _is_over(space: Space, archive: Archive, idle: int, spent: int) -> bool:
    """Tell whether to give up, after `idle` restarts and `spent` evaluations that brought nothing."""
    if archive.limits and archive.met.any():
        return idle >= 2
    if archive.limits and space.size <= _SMALL:
        return False
    return idle >= 4 and spent >= min(max(100 * space.dimension, _LEAST_IDLE), _MOST_IDLE)
