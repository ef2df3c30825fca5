"""The ask-and-tell face of an optimizer's generator."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np
from numpy.typing import ArrayLike

from optimizers.registry import name_of
from optimizers.task import Array, Optimizer, Outcomes, Task


class Search:
    """A search in progress: `ask` for points in the unit box, then `tell` what they cost.

    `create` makes one from a method's name.

    Args:
        optimizer: The method, with its options set.
        task: What it searches.

    >>> from optimizers import create
    >>> search = create("de", dimension=2, seed=1, options={"population": 5})
    >>> points = search.ask()
    >>> points.shape
    (5, 2)
    >>> search.tell(points.sum(axis=1))
    """

    def __init__(self, optimizer: Optimizer, task: Task) -> None:
        self._task, self._name = task, name_of(optimizer)
        self._steps = optimizer.search(task)
        if not isinstance(self._steps, Generator):
            raise ValueError(f"optimizer {self._name}: search(task) must yield its points, not return them")
        self._asked: Array | None = None
        self._told: Outcomes | None = None

    def ask(self) -> Array:
        """Return the next points, shape (points, dimension); no rows once the optimizer has nothing left to try.

        Asking again before `tell` returns the same points.
        """
        if self._asked is None:
            try:
                points = next(self._steps) if self._told is None else self._steps.send(self._told)
            except StopIteration:
                points = np.empty((0, self._task.dimension))
            points = np.atleast_2d(np.asarray(points, dtype=float))
            shaped = points.shape[1:] == (self._task.dimension,)
            if not shaped or np.isnan(points).any():
                fault = "NaN" if shaped else f"shape {points.shape}"
                rows = f"rows of {self._task.dimension} numbers"
                raise ValueError(f"optimizer {self._name}: search(task) must yield {rows}; got {fault}")
            self._asked = self._task.snap(points)
        return self._asked

    def tell(self, outcomes: Outcomes | ArrayLike) -> None:
        """Report the costs, or the whole outcomes, of the points last asked for. NaN counts as infinite.

        Args:
            outcomes: A cost for each point, in the order of `ask`, or their `Outcomes`.
        """
        if self._asked is None:
            raise ValueError("tell() must follow ask()")
        if not isinstance(outcomes, Outcomes):
            costs = np.atleast_1d(np.asarray(outcomes, dtype=float))
            outcomes = Outcomes(np.where(np.isnan(costs), np.inf, costs))
        if outcomes.costs.shape != (len(self._asked),):
            raise ValueError(f"tell() needs {len(self._asked)} costs, one per point; got shape {outcomes.costs.shape}")
        self._asked, self._told = None, outcomes
