"""Which design is ahead, and whether the search still improves on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sizing.run.cost import Scores
from sizing.run.run import Run
from sizing.simulation.condition import Indices

_LEAST_GAIN = 1e-5
"""The share by which a design that meets every limit must improve on the last to count as progress."""


@dataclass(frozen=True)
class Entry:
    """One design's scores on some corners."""

    number: int
    rank: float
    cost: float
    goal: float
    specs_met: int
    within: bool
    """Whether it is within every limit in those corners."""

    @staticmethod
    def best_of(numbers: Indices, scores: Scores) -> Entry:
        at = int(scores.order.argmin())
        return Entry(
            number=int(numbers[at]),
            rank=float(scores.order[at]),
            cost=float(scores.cost[at]),
            goal=float(scores.goal[at]),
            specs_met=int(scores.specs_met[at].sum()),
            within=bool(scores.met[at]),
        )

    @staticmethod
    def of(run: Run, numbers: Indices | list[int], corners: list[int]) -> Entry:
        """Score designs on some corners, and return the best."""
        return Entry.best_of(np.asarray(numbers), run.scorer.scores(run.excess(numbers, corners), corners))


class Standings:
    """The *best* design is that on all corners; the *leader* is that on the active ones."""

    def __init__(self, run: Run, first: Entry) -> None:
        self._run = run
        self.best = self.leader = first
        self._improved_at = run.stage.evaluations

    def challenge_leader(self, entry: Entry) -> None:
        """Weigh a design that was scored on the active corners."""
        if entry.rank < self.leader.rank:
            self.leader = entry

    def challenge_best(self, entry: Entry, reached: int) -> None:
        """Weigh a design that was scored on all corners, when the search had come to `reached` designs."""
        if entry.rank < self.best.rank:
            if not self.best.within or entry.rank < self.best.rank * (1 + _LEAST_GAIN):
                self._improved_at = reached
            self.best = entry

    def stalled(self, reached: int, population: int) -> bool:
        """Whether a design within every limit has stood for so long that the search should end."""
        patience = max(100 * (len(self._run.space.free) + 1), 100 * population, self._improved_at)
        return self.best.within and reached - self._improved_at > patience
