"""Any optimizer on any function: `minimize` runs the loop, `create` leaves it to the caller."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimizers.registry import resolve
from optimizers.search import Search
from optimizers.task import Array, Optimizer, Task


@dataclass(frozen=True)
class Minimum:
    """The best point that a search evaluated, under scipy's names."""

    x: Array
    fun: float
    """Infinite if no point had a value."""
    nfev: int
    """Points evaluated, finite differences included."""
    njev: int
    """Calls of `jac`."""


def create(
    method: str | Optimizer,
    dimension: int,
    *,
    budget: int = 10_000,
    seed: int | None = None,
    batch: int = 1,
    start: ArrayLike | None = None,
    options: Mapping[str, object] | None = None,
) -> Search:
    """Start a search of the unit box, to be driven by `ask` and `tell`.

    `budget` only paces the methods that have a schedule: the caller decides when to stop.

    >>> search = create("de3", dimension=2, seed=1)
    >>> points = search.ask()
    >>> search.tell(((points - 0.3) ** 2).sum(axis=1))
    """
    _check_counts(dimension=dimension, budget=budget, batch=batch)
    first = None if start is None else _inside("start", start, np.zeros(dimension), np.ones(dimension))
    return Search(resolve(method, options), Task(dimension, np.random.default_rng(seed), budget, batch, first))


def minimize(
    fun: Callable[[Array], Any],
    bounds: ArrayLike,
    method: str | Optimizer = "cma",
    *,
    budget: int = 10_000,
    seed: int | None = None,
    x0: ArrayLike | None = None,
    jac: Callable[[Array], ArrayLike] | None = None,
    vectorized: bool = False,
    options: Mapping[str, object] | None = None,
) -> Minimum:
    """Minimize `fun` within `bounds`, a (low, high) pair for each variable.

    `fun` gets `budget` points, fewer only if the method runs out of things to try; NaN counts as infinite. With
    `vectorized` it gets many at once, one per row, and returns a value for each. `x0` is evaluated first. `jac` is the
    gradient at one point, for the methods that use one; without it they spend evaluations on finite differences.

    >>> best = minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 3, "de3", budget=4000, seed=1)
    >>> best.x.round(3).tolist(), best.nfev
    ([1.0, 1.0, 1.0], 4000)
    """
    _check_counts(budget=budget)
    low, high = _box(bounds)
    width = high - low
    nfev = njev = 0

    def scaled(points: Array) -> Array:
        values: Array = np.minimum(low + points * width, high)
        return values

    def gradient(point: Array) -> Array:
        nonlocal njev
        assert jac is not None
        njev += 1
        slope = np.atleast_1d(np.asarray(jac(scaled(point)), dtype=float))
        if slope.shape != low.shape:
            raise ValueError(f"jac must return {len(low)} numbers, one per variable; got shape {slope.shape}")
        return np.asarray(slope * width)

    start = None if x0 is None else (_inside("x0", x0, low, high) - low) / np.where(width > 0, width, 1)
    task = Task(len(low), np.random.default_rng(seed), budget, start=start, gradient=None if jac is None else gradient)
    search = Search(resolve(method, options), task)
    best, least = np.full(len(low), np.nan), np.inf
    while nfev < budget and len(points := search.ask()):
        costs = _evaluate(fun, scaled(points[: budget - nfev]), vectorized)
        at = costs.argmin()
        if costs[at] < least or not nfev:
            best, least = scaled(points[at]), float(costs[at])
        nfev += len(costs)
        if nfev < budget:
            search.tell(costs)
    return Minimum(best, least, nfev, njev)


def _evaluate(fun: Callable[[Array], Any], points: Array, vectorized: bool) -> Array:
    values = np.asarray(fun(points) if vectorized else [fun(point) for point in points])
    if values.dtype == object and any(value is None for value in values.flat):
        raise ValueError("fun returned None; it must return a number")
    if values.size != len(points) or values.dtype.kind == "c":
        got = f"{values.size} {'complex ' * (values.dtype.kind == 'c')}for {len(points)} points"
        raise ValueError(f"fun must return one real number per point; got {got}")
    costs = values.astype(float).ravel()
    costs[np.isnan(costs)] = np.inf
    return costs


def _check_counts(**counts: object) -> None:
    for name, count in counts.items():
        if not isinstance(count, numbers.Integral) or int(count) < 1:
            raise ValueError(f"{name} must be an integer of 1 or more, not {count!r}")


def _box(bounds: Any) -> tuple[Array, Array]:
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds
        bounds = np.column_stack([bounds.lb, bounds.ub])
    try:
        pairs = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError("bounds must be a (low, high) pair for each variable, such as [(-5, 5), (0, 1)]")
    for index, (low, high) in enumerate(pairs.tolist()):
        if not 0 <= high - low < np.inf:
            raise ValueError(f"bounds[{index}] is ({low:g}, {high:g}); give two finite numbers, the lower first")
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def _inside(name: str, given: ArrayLike, low: Array, high: Array) -> Array:
    point = np.array(given, dtype=float, ndmin=1)
    if point.shape != low.shape:
        raise ValueError(f"{name} must have {len(low)} numbers, one per variable; got shape {point.shape}")
    for index in np.flatnonzero(~((low <= point) & (point <= high))):
        raise ValueError(f"{name}[{index}] is {point[index]:g}; it must be from {low[index]:g} to {high[index]:g}")
    return point
