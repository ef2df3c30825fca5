"""A test function with its box and what is known of its minimum."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from optimizers.task import Array

Formula: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Function:
    """A function to be minimized over a box. Call it on a point, or on a batch with a point in each row.

    Its arguments are the fields below; `lower`, `upper` and `optimum` have shape (dimension,).

    >>> bowl = Function(name="f1", title="bowl", lower=-np.ones(2), upper=np.ones(2), formula=lambda x: (x**2).sum(1))
    >>> bowl([[0, 0], [1, 1]]).tolist(), bowl.dimension
    ([0.0, 2.0], 2)
    """

    name: str
    """Its label in the suite's source, such as `f9`."""
    title: str
    """Its usual name, such as `rastrigin`."""
    lower: Array
    upper: Array
    formula: Formula
    """From a batch of points to their values, without noise."""
    minimum: float | None = None
    """The lowest value in the box, where known."""
    optimum: Array | None = None
    """A point that has that value, where known."""
    gradient: Formula | None = None
    """From a point to the gradient there."""
    noise: float = 0.0
    """Each evaluation adds a uniform random number from 0 up to this."""
    centred: bool = False
    """Whether the optimum lies at or near the centre of the box, which flatters some optimizers."""

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @property
    def bounds(self) -> Array:
        """A (lower, upper) row for each variable, as `optimizers.minimize` takes them."""
        return np.column_stack([self.lower, self.upper])

    def __call__(self, points: ArrayLike, rng: np.random.Generator | None = None) -> Array:
        """Evaluate the function.

        Args:
            points: Shape (dimension,) or (points, dimension).
            rng: The source of the noise, if the function has any.

        Returns:
            One value, or one for each row.
        """
        given = np.asarray(points, dtype=float)
        if given.ndim not in (1, 2) or given.shape[-1] != self.dimension:
            raise ValueError(f"{self.name} takes {self.dimension} numbers, or rows of so many; got shape {given.shape}")
        values = self.formula(np.ascontiguousarray(given.reshape(-1, self.dimension)))
        if self.noise:
            values = values + self.noise * np.random.default_rng(rng).random(len(values))
        return values if given.ndim == 2 else values[0]


def fixed_rng(label: str) -> np.random.Generator:
    """Return the generator of a function's random constants, which are the same in every run."""
    return np.random.default_rng(zlib.crc32(label.encode()))


def off_centre(lower: Array, upper: Array, rng: np.random.Generator) -> Array:
    """Draw a place for an optimum from the middle 80 % of each range."""
    return lower + (upper - lower) * rng.uniform(0.1, 0.9, len(lower))


def shifted(function: Function) -> Function:
    """Move a centred optimum elsewhere in the same box; return any other function as it is."""
    if not function.centred or function.optimum is None:
        return function
    formula = function.formula
    gradient = function.gradient
    old = function.optimum
    new = off_centre(function.lower, function.upper, rng=fixed_rng(function.title))
    return replace(
        function,
        formula=lambda x: formula(x - new + old),
        gradient=None if gradient is None else lambda x: gradient(x - new + old),
        optimum=new,
        centred=False,
    )
