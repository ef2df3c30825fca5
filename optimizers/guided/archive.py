"""The designs tried so far, with their outcomes laid out as terms."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array, Outcomes, Task

_HUGE = 1e30
"""Excesses are cut off here, so that their squares and products stay finite."""
_NO_COST = 1e90
"""A plain cost this large stands for a failure."""
_BEST, _NEWEST, _ROOM = 200, 600, 1000
"""When the archive has no room left, only its best and its latest designs stay. That bounds the work of a step."""


class Archive:
    """Designs, and for each a row of columns: the limits' excesses, then the goal. Without limits the cost is the goal.

    A term is a limit or the goal, and its columns are `edges[term]:edges[term + 1]`.
    """

    def __init__(self, task: Task) -> None:
        self._term = np.empty(0, dtype=np.intp) if task.limits is None else task.limits.term
        self.penalty = np.empty(0) if task.limits is None else task.limits.penalty
        self.tradeoff = np.empty(0) if task.limits is None else task.limits.tradeoff
        self.limits = len(self.penalty)
        self.has_goal = False
        self.evaluations = 0
        self.edges = np.empty(0, dtype=np.intp)
        self.points = np.empty((0, task.dimension))
        self.costs = np.empty(0)
        self.serials = np.empty(0, dtype=np.intp)
        """The number of evaluations before each design; -1 for a hint."""
        self.columns = np.empty((0, 0))
        """NaN where missing. Rows past the last design are spare."""
        self.worst = np.empty((0, 0))
        """The largest of each term's columns; NaN if all are missing."""
        self.missing = np.empty((0, 0))
        """The share of each term's columns that is missing."""
        self.met = np.empty(0, dtype=bool)
        """Whether a design was evaluated, lacks nothing and meets every limit."""

    def add(self, points: Array, outcomes: Outcomes, *, hints: bool = False) -> None:
        """Store outcomes.

        Args:
            points: Shape (designs, parameters).
            outcomes: A row for each design.
            hints: Whether they are estimates, which serve the models only.
        """
        columns = self._columns_of(outcomes)
        if not len(self.edges):
            self.has_goal = columns.shape[1] > len(self._term)
            starts = np.searchsorted(self._term, np.arange(self.limits + self.has_goal))
            self.edges = np.append(starts, columns.shape[1])
            self.columns = np.empty((0, columns.shape[1]))
            self.worst = self.missing = np.empty((0, len(starts)))
        if len(self.points) > _ROOM:
            self._thin()
        stored, total = len(self.points), len(self.points) + len(points)
        if total > len(self.columns):
            grown = np.empty((max(total, min(2 * total, _ROOM + len(points))), columns.shape[1]))
            grown[:stored] = self.columns[:stored]
            self.columns = grown
        self.columns[stored:total] = columns

        worst = np.fmax.reduceat(columns, self.edges[:-1], axis=1)
        missing_counts = np.add.reduceat(np.isnan(columns), self.edges[:-1], axis=1, dtype=float)
        missing = missing_counts / np.diff(self.edges)
        met = (worst[:, : self.limits] <= 0).all(axis=1) & ~missing.any(axis=1) & (not hints)
        serials = np.full(len(points), -1) if hints else self.evaluations + np.arange(len(points))
        self.points = np.concatenate([self.points, points])
        costs = np.full(len(points), np.inf) if hints else outcomes.costs
        self.costs = np.concatenate([self.costs, costs])
        self.serials = np.concatenate([self.serials, serials])
        self.worst = np.concatenate([self.worst, worst])
        self.missing = np.concatenate([self.missing, missing])
        self.met = np.concatenate([self.met, met])
        self.evaluations += 0 if hints else len(points)

    def since(self, serial: int) -> NDArray[np.intp]:
        """Return the rows of the designs evaluated from `serial` on."""
        return np.flatnonzero(self.serials >= serial)

    def strain(self) -> float:
        """Return how surely a goal keeps pulling designs across a limit, as it does at the tip of a thin wedge.

        It rises from 0 to 1 as the designs in a row that break a limit go from 4 + parameters to 14 + 3·parameters.
        """
        misses, dimension = self.evaluations - 1 - self.serials[self.met].max(initial=-1), self.points.shape[1]
        return float(np.interp(misses, (4 + dimension, 14 + 3 * dimension), (0.0, 1.0)))

    def _columns_of(self, outcomes: Outcomes) -> Array:
        """Return the outcomes as (designs, all columns), with NaN for a missing value."""
        if outcomes.excess is None or (not self.limits and outcomes.goal is None):
            costs = outcomes.costs[:, None]
            return np.where(np.abs(costs) < _NO_COST, costs, np.nan)
        parts = [outcomes.excess] if self.limits else []
        if outcomes.goal is not None:
            parts.append(outcomes.goal)
        columns: Array = np.clip(np.column_stack(parts), -_HUGE, _HUGE)
        return columns

    def _thin(self) -> None:
        """Drop all but the best and the latest designs."""
        keep = np.arange(len(self.points)) >= len(self.points) - _NEWEST
        keep[np.argsort(self.costs, kind="stable")[:_BEST]] = True
        self.columns[: keep.sum()] = self.columns[: len(keep)][keep]
        self.points = self.points[keep]
        self.costs = self.costs[keep]
        self.serials = self.serials[keep]
        self.worst = self.worst[keep]
        self.missing = self.missing[keep]
        self.met = self.met[keep]
