"""Drawing, mixing and replacing the members of a population."""

from __future__ import annotations

from collections.abc import Generator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array, Outcomes, Task

Members: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

LARGEST = 100_000
"""The most members that an option may ask for."""


def first_population(task: Task, size: int) -> Array:
    """Return points uniform in the box, the first of them the caller's start."""
    points = task.rng.random((size, task.dimension))
    if task.start is not None:
        points[0] = task.start
    return points


def others(rng: np.random.Generator, size: int, count: int) -> Members:
    """Return `count` rows of random members; those in column i differ from each other and from i."""
    taken = np.empty((count + 1, size), dtype=np.intp)
    taken[0] = np.arange(size)
    for row in range(1, count + 1):
        drawn = rng.integers(size - row, size=size)
        for excluded in np.sort(taken[:row], axis=0):
            drawn += drawn >= excluded
        taken[row] = drawn
    return taken[1:]


def binomial_crossover(rng: np.random.Generator, targets: Array, mutants: Array, rate: float | Array) -> Array:
    """Take each coordinate from the mutant with probability `rate`, and one random coordinate in any case."""
    size, dimension = targets.shape
    mutated = rng.random((size, dimension)) < rate
    mutated[np.arange(size), rng.integers(dimension, size=size)] = True
    return np.where(mutated, mutants, targets)


def bounce_back(points: Array, origins: Array) -> Array:
    """Put a coordinate that left the box halfway between where it came from and the wall that it crossed."""
    return np.where(points < 0, origins / 2, np.where(points > 1, (origins + 1) / 2, points))


def keep_better(x: Array, costs: Array, members: Members, trials: Array) -> Generator[Array, Outcomes, Flags]:
    """Evaluate a trial for each of the members, and move those that it improves. Return which they are."""
    if not len(members):
        return np.zeros(0, dtype=bool)
    trials = np.clip(trials, 0, 1)
    trial_costs = (yield trials).costs
    better = trial_costs < costs[members]
    x[members[better]], costs[members[better]] = trials[better], trial_costs[better]
    return better
