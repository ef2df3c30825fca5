"""The order in which one local search ranks its designs.

With e_t the worst excess of limit t in a design, its violation is max(e_t, 0). `penalty` and `tradeoff` are the cost's
weights for a broken and for a met limit (`optimizers.task.Limits`). `rows` are rows of the archive, shape (designs,),
and a method that takes them returns a number for each.
"""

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
_PRICE, _LOW_PRICE = 20.0, 1.0
"""What a unit of violation costs, in tenths of the goal. It is finite, so the centre can cut across a curved limit.
The second holds while the steps are kept wide, and few of them meet every limit."""


class Aim(enum.Enum):
    """What a local search is after."""

    MEET = enum.auto()
    """Every limit met, by whatever way."""
    COMPROMISE = enum.auto()
    """The lowest cost, where the limits seem not to be all within reach."""
    IMPROVE = enum.auto()
    """The best goal, or else the best tradeoff, within the limits."""


def soften(excess: Array) -> Array:
    """Return arcsinh(max(excess, 0)), in the same shape, and 0 for NaN.

    Large violations count by their logarithm, so that none drowns the others.
    """
    return np.arcsinh(np.fmax(excess, 0.0))


def goal_unit(best: float) -> float:
    """Return max(|best| / 10, 0.001): what is to a goal with this best value as an excess of 1 is to a limit."""
    return max(abs(best) / 10, 0.001)


def blame(excess: Array) -> Array:
    """Return soften(e_t) / max_u soften(e_u) for one design's `excess`, shape (limits,); 0 if it breaks none."""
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
        self.lenient = False
        """Whether violations have the low price."""

    @property
    def worthwhile(self) -> float:
        """The share by which the score must fall to count as progress. A plain cost is followed to its last digits."""
        if self.aim is Aim.MEET:
            return 0.05
        if self.aim is Aim.IMPROVE and self._archive.has_goal:
            return 2e-4 if self._archive.limits else 1e-9
        return 0.005

    def score(self, rows: NDArray[np.intp]) -> Array:
        """Return what is left to improve in each design.

        MEET:        Σ_t penalty_t·soften(e_t) + lack
        COMPROMISE:  Σ_t (penalty_t·max(e_t, 0) + tradeoff_t·min(e_t, 0)) + lack
        IMPROVE:     the objective if every limit is met, else infinity
        """
        archive = self._archive
        if self.aim is Aim.IMPROVE:
            return np.where(archive.met[rows], self._objective(rows), np.inf)
        worst = archive.worst[rows, : archive.limits]
        if self.aim is Aim.MEET:
            return soften(worst) @ archive.penalty + self.lack(rows)
        cost = np.fmax(worst, 0.0) @ archive.penalty + np.fmin(worst, 0.0) @ archive.tradeoff
        return cost + self.lack(rows)

    def lack(self, rows: NDArray[np.intp]) -> Array:
        """Return the part of the score that stands for missing values.

        lack = c·Σ (1 + m_t) / 2 over the terms with a share m_t > 0 of their columns missing. c is `_MISSING` in a
        compromise, else `_MISSING_SOFT`.
        """
        missing = self._archive.missing[rows]
        lack: Array = (missing + (missing > 0)).sum(axis=1) / 2
        return lack * (_MISSING if self.aim is Aim.COMPROMISE else _MISSING_SOFT)

    def rank(self, rows: NDArray[np.intp], best: float) -> Array:
        """Return the scores with the emphasis on them. `best` is the lowest score so far.

        MEET:        Σ_t penalty_t·emphasis_t·soften(e_t) + lack·max(emphasis)
        COMPROMISE:  the score, as also where there are no limits
        IMPROVE:     objective + unit·price·Σ_t emphasis_t·soften(e_t), or infinity if a value is missing

        The unit is `goal_unit(best)` with a goal, else the largest tradeoff.
        """
        archive = self._archive
        if self.aim is Aim.COMPROMISE or not archive.limits:
            return self.score(rows)
        violations = soften(archive.worst[rows, : archive.limits])
        if self.aim is Aim.MEET:
            weights = archive.penalty * self.emphasis
            stressed: Array = violations @ weights + self.lack(rows) * self.emphasis.max()
            return stressed
        unit = goal_unit(best) if archive.has_goal else archive.tradeoff.max()
        ranks = self._objective(rows) + unit * (_LOW_PRICE if self.lenient else _PRICE) * violations @ self.emphasis
        return np.where(archive.missing[rows].any(axis=1), np.inf, ranks)

    def stress(self, row: int, pace: float) -> None:
        """Put more emphasis on the limits that a design breaks, and let the others' fade.

        emphasis ← min(emphasis^(_MEMORY^pace)·(1 + _STRESS·blame)^pace, _MOST_EMPHASIS)

        Source: after the breakout method of Morris (1993).
        """
        growth = 1 + _STRESS * blame(self._archive.worst[row, : self._archive.limits])
        self.emphasis = np.minimum(self.emphasis ** (_MEMORY**pace) * growth**pace, _MOST_EMPHASIS)

    def _objective(self, rows: NDArray[np.intp]) -> Array:
        """Return the goal's worst column or, without a goal, Σ_t tradeoff_t·e_t."""
        archive = self._archive
        return archive.worst[rows, -1] if archive.has_goal else archive.worst[rows] @ archive.tradeoff
