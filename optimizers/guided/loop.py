"""The optimizer: first designs, local searches, restarts, and when to give up."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass

from optimizers.guided.archive import Archive
from optimizers.guided.descent import Descent
from optimizers.guided.merit import Aim, Merit
from optimizers.guided.space import Space, around
from optimizers.task import Array, Outcomes, Steps, Task

_FIRST = 0.7
"""Designs per parameter before the first model."""
_WIDTH, _RADIUS = 0.4, 0.12
"""Of the first designs about a poor start, and of the first trust region, per parameter."""
_FAR = 6.0
"""The score from which on a start is poor."""
_SMALL = 1000
"""A space with no more designs than this is tried to the last before limits are given up."""


@dataclass(frozen=True)
class Guided:
    """Trust-region search on a model of every limit's margin.

    A Gaussian process for each limit predicts its excess in every corner, and each batch minimizes the cost of those
    predictions near the best design. The search starts anew when it stalls, and ends when that no longer helps.
    """

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        space, archive = Space(task), Archive(task)
        radius = yield from _open(task, space, archive)
        since, rounds, idle = 0, 0, 0
        record, recorded, polished = (True, math.inf), 0, (True, math.inf)
        while True:
            yield from Descent(space, archive, since, Aim.MEET, radius).steps()
            rounds += 1
            # A compromise is worth its evaluations only once a second try has failed too.
            while (rounds > 1 or archive.met.any()) and _is_better(standing := _standing(archive), polished):
                polished = standing
                yield from Descent(space, archive, 0, Aim.COMPROMISE, _RADIUS / 3).steps()
            idle += 1
            if _is_better(standing := _standing(archive), record):
                record, recorded, idle = standing, archive.evaluations, 0
            polished = min(polished, standing) if rounds > 1 or archive.met.any() else polished
            if _is_over(space, archive, idle, archive.evaluations - recorded):
                return

            since, radius = archive.evaluations, _RADIUS
            if not (yield from _try(space, archive, space.latin(_FIRST * task.dimension + 2))):
                return


def _open(task: Task, space: Space, archive: Archive) -> Generator[Array, Outcomes, float]:
    """Try the first designs, the nearer to the start the better that is, and return the first radius."""
    unit = space.latin(_FIRST * task.dimension + 2)
    hinted = task.hints is not None and len(task.hints[0]) > task.dimension
    if task.hints is not None and len(task.hints[0]):
        archive.add(*task.hints, hints=True)
    if task.start is None:
        if task.hints is not None and hinted:
            unit[0] = task.hints[0][task.hints[1].costs.argmin()]
        yield from _try(space, archive, unit)
        return _RADIUS

    first = around(task.start, _WIDTH, unit[: 1 if hinted else task.batch])
    first[1:4] = (first[1:4] + task.start) / 2
    first[0] = task.start
    yield from _try(space, archive, first)
    score = float(Merit(archive, Aim.MEET).score(archive.since(0)[:1])[0]) if archive.limits else _FAR
    share = min(max((score / _FAR) ** 0.6, 0.15), 1.0) if score else 0.5
    if not hinted:
        yield from _try(space, archive, around(task.start, share * _WIDTH, unit[task.batch :]))
    return share * _RADIUS


def _try(space: Space, archive: Archive, points: Array) -> Generator[Array, Outcomes, bool]:
    """Evaluate points a batch at a time, and tell whether any was new."""
    claimed = space.claim(points, 0.05)
    for first in range(0, len(claimed), space.batch):
        batch = claimed[first : first + space.batch]
        archive.add(batch, (yield batch))
    return len(claimed) > 0


def _standing(archive: Archive) -> tuple[bool, float]:
    """Return whether limits are still broken, and the best score; lower is better."""
    met = bool(archive.met.any())
    return not met, float(Merit(archive, Aim.IMPROVE if met else Aim.COMPROMISE).score(archive.since(0)).min())


def _is_better(standing: tuple[bool, float], record: tuple[bool, float]) -> bool:
    broken, score = standing
    return (broken, score + (0.02 if broken else 0.002) * abs(score)) < record


def _is_over(space: Space, archive: Archive, idle: int, spent: int) -> bool:
    """Tell whether to give up, after `idle` restarts and `spent` evaluations that brought nothing."""
    if archive.limits and archive.met.any():
        return idle >= 2
    if archive.limits and space.size <= _SMALL:
        return False
    return idle >= 4 and spent >= min(100 * space.dimension, 1500)
