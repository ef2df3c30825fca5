"""What an optimizer is given, what it yields and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Limits:
    """How the columns of `Outcomes.excess` add up to a cost.

    Columns with the same `term` are one limit under several conditions, and the largest of them counts: it adds
    `penalty[term] * excess` when positive and `tradeoff[term] * excess` otherwise.
    """

    term: NDArray[np.intp]
    """One entry per column, ascending from 0 without gaps."""
    penalty: Array
    tradeoff: Array


@dataclass(frozen=True)
class Outcomes:
    """What became of a batch of points, a row for each.

    Its arguments are the fields below: `costs` has shape (points,), and `excess` and `goal` (points, columns).
    An excess is how far a limit is missed under one condition, such as a corner.

    >>> outcomes = Outcomes(costs=np.array([0.5, -0.1]), excess=np.array([[0.5, -2.0], [-1.0, -3.0]]))
    >>> (outcomes.excess <= 0).all(axis=1).tolist()  # which points meet every limit
    [False, True]
    """

    costs: Array
    """Lower is better; infinite where a point could not be evaluated. Never NaN."""
    excess: Array | None = None
    """Given when the task has `limits`. A column is met at or below 0; NaN is a value that could not be taken."""
    goal: Array | None = None
    """Given when the task has limits and a goal: among points that meet every limit, the row's largest entry is
    to be made small. Scaled like an excess, so that 1 is about a tenth of a typical value."""


@dataclass(frozen=True)
class Task:
    """A search of the unit box [0, 1]^dimension.

    Its arguments are the fields below. An optimizer's `search` receives it.

    >>> task = Task(dimension=2, rng=np.random.default_rng(1), budget=100, levels=(np.array([0.0, 0.5, 1.0]), None))
    >>> task.snap(np.array([[0.4, 0.4], [0.9, 1.7]])).tolist()
    [[0.5, 0.4], [1.0, 1.0]]
    """

    dimension: int
    rng: np.random.Generator
    """The only source of randomness: the same seed and the same outcomes must give the same points."""
    budget: int
    """The planned number of evaluations, for methods with a schedule. The caller ends the search, which may be
    earlier or later."""
    batch: int = 1
    """How many points can be evaluated at once. Methods with a population yield their population instead."""
    start: Array | None = None
    """A point that the caller thinks is good."""
    levels: tuple[Array | None, ...] = ()
    """Empty, or for each coordinate its allowed values, ascending (None: any). Points are moved to the nearest."""
    limits: Limits | None = None
    gradient: Callable[[Array], Array] | None = None
    """The cost's gradient at one point, with respect to the unit box, where the caller has it."""
    hints: tuple[Array, Outcomes] | None = None
    """Points with estimated outcomes, from a search of a similar task: fit for a model, never proof of a result."""
    keep_going: bool = True
    """Whether to search on elsewhere once a goal is reached, or once the limits are plainly out of reach."""

    def snap(self, points: Array) -> Array:
        """Return the allowed point nearest to each of `points`, in the same shape, (..., dimension)."""
        snapped = np.clip(points, 0.0, 1.0)
        for axis, allowed in enumerate(self.levels):
            if allowed is not None:
                borders = (allowed[1:] + allowed[:-1]) / 2
                snapped[..., axis] = allowed[np.searchsorted(borders, snapped[..., axis])]
        return snapped


Steps: TypeAlias = Generator[Array, Outcomes, None]
"""Yields points, one per row, and receives their outcomes. It returns when it has nothing left to try."""


@runtime_checkable
class Optimizer(Protocol):
    """A frozen dataclass whose fields are the method's options.

    >>> from optimizers import minimize
    >>> @dataclass(frozen=True)
    ... class Diagonal:
    ...     points: int = 5
    ...
    ...     def search(self, task: Task) -> Steps:
    ...         yield np.linspace(0, 1, self.points)[:, None] * np.ones(task.dimension)
    >>> minimize(lambda x: abs(x - 1).sum(), bounds=[(0, 4), (0, 4)], method=Diagonal()).x.tolist()
    [1.0, 1.0]
    """

    def search(self, task: Task) -> Steps:
        """Search the task's box.

        Args:
            task: The box, the random numbers, and what the caller knows.

        Returns:
            A generator that yields points, shape (points, dimension), and is sent their `Outcomes`.
        """
        ...
