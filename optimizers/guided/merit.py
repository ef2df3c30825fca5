"""The order in which one local search ranks its designs."""

from __future__ import annotations

import enum

import numpy as np
from numpy.typing import NDArray

from optimizers.guided.archive import Archive
from optimizers.task import Array

_MISSING_SOFT, _MISSING = 30.0, 1e4
"""What a term with no value at all counts for, beside softened and plain violations: more than any likely one."""
_STRESS, _MEMORY, _MOST_EMPHASIS = 0.22, 0.92, 100.0
"""In a batch of four, the worst limit's emphasis grows by the first share, and all are raised to the second power."""
_PRICE = 20.0
"""What a unit of violation costs, in tenths of the goal. It is finite, so the centre can cut across a curved limit."""


class Aim(enum.Enum):
    """What a local search is after."""

    MEET = enum.auto()
    """Every limit met, by whatever way."""
    COMPROMISE = enum.auto()
    """The lowest cost, where the limits seem not to be all within reach."""
    IMPROVE = enum.auto()
    """The best goal, or else the best tradeoff, within the limits."""


def soften(excess: Array) -> Array:
    """Return the violations, with large ones counted by their logarithm, so that none drowns the others."""
    return np.arcsinh(np.fmax(excess, 0.0))


def blame(excess: Array) -> Array:
    """Return each of a design's softened violations as a share of the largest."""
    violations = soften(excess)
    shares: Array = violations / (violations.max(initial=0.0) + 1e-300)
    return shares


class Merit:
    """Scores designs, lowest first.

    `score` is fixed and measures progress. `rank` chooses the centre of the search, and weighs each limit by an
    emphasis that grows while the centre breaks it (Morris 1993). That moves the search off a kink of the cost, and off
    a plateau where one limit is given up for all the others.
    """

    def __init__(self, archive: Archive, aim: Aim, emphasis: Array | None = None) -> None:
        self._archive = archive
        self.aim = aim
        self.emphasis = np.ones(archive.limits) if emphasis is None else emphasis

    @property
    def worthwhile(self) -> float:
        """The share by which the score must fall to count as progress. A plain cost is followed to its last digits."""
        if self.aim is Aim.MEET:
            return 0.05
        if self.aim is Aim.IMPROVE and self._archive.has_goal:
            return 2e-4 if self._archive.limits else 1e-9
        return 0.005

    def score(self, rows: NDArray[np.intp]) -> Array:
        """Return what is left to improve in each design."""
        archive = self._archive
        if self.aim is Aim.IMPROVE:
            return np.where(archive.met[rows], self._objective(rows), np.inf)
        if self.aim is Aim.MEET:
            return soften(archive.worst[rows, : archive.limits]) @ archive.penalty + self.lack(rows)
        worst = archive.worst[rows, : archive.limits]
        return np.fmax(worst, 0.0) @ archive.penalty + np.fmin(worst, 0.0) @ archive.tradeoff + self.lack(rows)

    def lack(self, rows: NDArray[np.intp]) -> Array:
        """Return the part of the score that stands for missing values."""
        missing = self._archive.missing[rows]
        lack: Array = (missing + (missing > 0)).sum(axis=1) / 2
        return lack * (_MISSING if self.aim is Aim.COMPROMISE else _MISSING_SOFT)

    def rank(self, rows: NDArray[np.intp], best: float) -> Array:
        """Return the scores with the emphasis on them. `best` is the lowest score so far."""
        archive = self._archive
        if self.aim is Aim.COMPROMISE or not archive.limits:
            return self.score(rows)
        violations = soften(archive.worst[rows, : archive.limits])
        if self.aim is Aim.MEET:
            stressed: Array = violations @ (archive.penalty * self.emphasis) + self.lack(rows) * self.emphasis.max()
            return stressed
        unit = max(abs(best) / 10, 0.01) if archive.has_goal else archive.tradeoff.max()
        ranks = self._objective(rows) + unit * _PRICE * violations @ self.emphasis
        return np.where(archive.missing[rows].any(axis=1), np.inf, ranks)

    def stress(self, row: int, pace: float) -> None:
        """Put more emphasis on the limits that a design breaks, and let the others' fade."""
        growth = 1 + _STRESS * blame(self._archive.worst[row, : self._archive.limits])
        self.emphasis = np.minimum(self.emphasis ** (_MEMORY**pace) * growth**pace, _MOST_EMPHASIS)

    def _objective(self, rows: NDArray[np.intp]) -> Array:
        archive = self._archive
        return archive.worst[rows, -1] if archive.has_goal else archive.worst[rows] @ archive.tradeoff
