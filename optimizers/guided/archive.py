"""The designs tried so far, with their outcomes laid out as terms."""

from __future__ import annotations

import numpy as np

from optimizers.task import Array, Outcomes, Task

_HUGE = 1e30


class Archive:
    """Points, and for each a row of columns: the limits' excesses, the goal, and whether anything was missing.

    Without limits the cost is the goal. The columns of one term are adjacent, and its value is their largest.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self._seen: set[bytes] = set()
        self.limits = 0 if task.limits is None else len(task.limits.penalty)
        self.penalty = np.empty(0) if task.limits is None else task.limits.penalty
        self.tradeoff = np.empty(0) if task.limits is None else task.limits.tradeoff
        self.points = np.empty((0, task.dimension))
        self.costs = np.empty(0)
        self.columns = self.worst = np.empty((0, 0))
        self.edges = np.empty(0, dtype=np.intp)
        self.has_goal = False
        self.evaluations = 0

    def is_new(self, point: Array) -> bool:
        """Tell whether a snapped point has yet to be claimed."""
        return (point.round(12) + 0.0).tobytes() not in self._seen

    def claim(self, point: Array) -> bool:
        """Note a snapped point as tried; return False if it already was."""
        new = self.is_new(point)
        self._seen.add((point.round(12) + 0.0).tobytes())
        return new

    def add(self, points: Array, outcomes: Outcomes) -> None:
        """Store outcomes."""
        limits = self._task.limits
        if limits is None or outcomes.excess is None:
            excess, goal = np.empty((len(points), 0)), outcomes.costs[:, None]
        else:
            excess = outcomes.excess
            goal = np.empty((len(points), 0)) if outcomes.goal is None else outcomes.goal.reshape(len(points), -1)
        values = np.hstack([excess, goal])
        values = np.where(np.isfinite(values), np.clip(values, -_HUGE, _HUGE), np.nan)
        columns = np.column_stack([values, np.where(np.isnan(values).any(axis=1), 1.0, -1.0)])
        if not len(self.points):
            self.has_goal = goal.shape[1] > 0
            starts = [] if limits is None else np.searchsorted(limits.term, np.arange(self.limits)).tolist()
            ends = [excess.shape[1]] * self.has_goal + [values.shape[1], values.shape[1] + 1]
            self.edges = np.array(starts + ends)
            self.columns, self.worst = np.empty((0, columns.shape[1])), np.empty((0, len(self.edges) - 1))
        self.points = np.vstack([self.points, points])
        self.costs = np.concatenate([self.costs, outcomes.costs])
        self.columns = np.vstack([self.columns, columns])
        self.worst = np.vstack([self.worst, np.maximum.reduceat(columns, self.edges[:-1], axis=1)])
        self.evaluations += len(points)
