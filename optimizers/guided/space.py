"""The allowed designs: their grid, which of them are taken, and samples that need no model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from optimizers.task import Array, Task


class Space:
    """The unit box with its levels, which are a parameter's allowed values. It hands out each design once."""

    def __init__(self, task: Task) -> None:
        self.dimension = task.dimension
        self.batch = task.batch
        self.rng = task.rng
        self._snap = task.snap
        self._levels = {axis: allowed for axis, allowed in enumerate(task.levels) if allowed is not None}
        self._borders = {axis: (allowed[1:] + allowed[:-1]) / 2 for axis, allowed in self._levels.items()}
        self.fixed = np.zeros(self.dimension, dtype=bool)
        """Which parameters have only one allowed value."""
        for axis, allowed in self._levels.items():
            self.fixed[axis] = len(allowed) == 1
        self.size = math.inf
        """How many designs there are."""
        self._taken: set[int] = set()
        self._listed: Iterator[tuple[float, ...]] = iter(())
        if len(self._levels) == self.dimension:
            self.size = math.prod(float(len(allowed)) for allowed in self._levels.values())
            self._listed = itertools.product(*self._levels.values())

    def nearest(self, axis: int, values: Array) -> Array:
        """Return the nearest allowed values of a parameter that has levels."""
        return self._levels[axis][np.searchsorted(self._borders[axis], values)]

    def neighbours(self, design: Array) -> Array:
        """Return the signed distances down and up to each parameter's next values; 0 where there is none.

        `design` has shape (parameters,), and the result (2, parameters).
        """
        steps = np.zeros((2, self.dimension))
        for axis, allowed in self._levels.items():
            index = int(np.searchsorted(self._borders[axis], design[axis]))
            steps[0, axis] = allowed[max(index - 1, 0)] - allowed[index]
            steps[1, axis] = allowed[min(index + 1, len(allowed) - 1)] - allowed[index]
        return steps

    def latin(self, least: float) -> Array:
        """Return a Latin hypercube of the unit box, in a whole number of batches.

        x[i, p] = (π_p(i) + u) / designs, with a random permutation π_p for each parameter and u uniform in (0, 1).
        There are at least `least` designs; the shape is (designs, parameters).

        Source: McKay, Beckman and Conover (1979).
        """
        count = self.batch * math.ceil(least / self.batch)
        strata = self.rng.permuted(np.tile(np.arange(count), (self.dimension, 1)), axis=1).T
        points: Array = (strata + self.rng.random(strata.shape)) / count
        return points

    def is_new(self, design: Array) -> bool:
        """Tell whether an allowed design has yet to be claimed."""
        return _key(design) not in self._taken

    def claim(self, points: Array, spread: float) -> Array:
        """Snap and take the points. One that is taken gives way to a new one near it, while there is any.

        Args:
            points: Shape (designs, parameters).
            spread: The standard deviation, per parameter, at which the search for a new design begins.

        Returns:
            The designs taken; fewer than given once the grid is used up.
        """
        claimed = []
        for design in self._snap(points):
            new: Array | None = design
            if not self.is_new(design):
                new = next(filter(self.is_new, self._others(design, spread)), None)
            if new is None:
                break
            self._taken.add(_key(new))
            claimed.append(new)
        return np.array(claimed).reshape(-1, self.dimension)

    def _others(self, design: Array, spread: float) -> Iterator[Array]:
        """Offer designs ever farther from one, then any at random, and last of all the whole grid in order."""
        spreads = np.geomspace(min(max(spread, 1e-10), 0.5), 0.5, 48)[:, None]
        yield from self._snap(design + spreads * self.rng.standard_normal((len(spreads), self.dimension)))
        yield from self._snap(self.rng.random((16, self.dimension)))
        for listed in self._listed:
            yield np.array(listed)


def around(centre: Array, width: float, unit: Array) -> Array:
    """Map points of the unit box into a box about `centre`, cut to the unit box.

    Each is low + (high − low)·unit, where low, high = clip(centre ∓ width / 2, 0, 1). `centre` has shape (parameters,);
    `unit` and the result have shape (designs, parameters).
    """
    low = np.maximum(centre - width / 2, 0.0)
    high = np.minimum(centre + width / 2, 1.0)
    mapped: Array = low + (high - low) * unit
    return mapped


def _key(design: Array) -> int:
    """A hash of integers is the same in every process. Should two designs share one, the second is passed over."""
    return hash(tuple(np.rint(design * 1e11).astype(np.int64).tolist()))
