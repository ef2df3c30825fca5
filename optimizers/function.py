"""Any optimizer on any function: `minimize` runs the loop, `create` leaves it to the caller."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimizers.registry import resolve
from optimizers.search import Search
from optimizers.task import Array, Optimizer, Task


@dataclass(frozen=True)
class Minimum:
    """The best point that a search evaluated, under scipy's names. `minimize` returns it.

    Attributes:
        x: The point, shape (variables,).
        fun: Its value; infinite if no point had a value.
        nfev: Points evaluated, finite differences included.
        njev: Calls of `jac`.

    >>> best = minimize(lambda x: abs(x[0]), bounds=[(-1, 1)], method="de", budget=50, x0=[0])
    >>> best.x.tolist(), best.fun, best.nfev, best.njev
    ([0.0], 0.0, 50, 0)
    """

    x: Array
    fun: float
    nfev: int
    njev: int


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

    Args:
        method: An optimizer, or a name that `sizeamp optimizers` lists.
        dimension: The number of variables.
        budget: The evaluations planned. It only paces methods that have a schedule: the caller decides when to stop.
        seed: The same seed and the same costs give the same points.
        batch: How many points can be evaluated at once. A method with a population asks for all of it instead.
        start: A point of the unit box to try first, shape (dimension,).
        options: The method's options by name.

    Returns:
        The search, before its first `ask`.

    Raises:
        ValueError: An argument is at fault. For `method` and `options` it is an `OptionError`.

    >>> search = create("de3", dimension=2, seed=1)
    >>> points = search.ask()
    >>> search.tell(((points - 0.3) ** 2).sum(axis=1))
    """
    _check_counts(dimension=dimension, budget=budget, batch=batch)
    first = (
        None if start is None else _inside(name="start", given=start, low=np.zeros(dimension), high=np.ones(dimension))
    )
    optimizer = resolve(method, options)
    task = Task(dimension=dimension, rng=_generator(seed), budget=budget, batch=batch, start=first)
    return Search(optimizer, task)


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
    """Minimize `fun` within `bounds`.

    Args:
        fun: From a point, shape (variables,), to a number. NaN counts as infinite.
        bounds: A finite (low, high) pair for each variable, or scipy's `Bounds`.
        method: An optimizer, or a name that `sizeamp optimizers` lists.
        budget: How many points `fun` gets; fewer only if the method runs out of things to try.
        seed: The same seed gives the same result.
        x0: The point to evaluate first.
        jac: From a point to the gradient there. Without it, methods that need one spend evaluations on differences.
        vectorized: Whether `fun` takes many points, one per row, and returns a value for each.
        options: The method's options by name.

    Returns:
        The best point evaluated, its value, and the counts of evaluations.

    Raises:
        ValueError: An argument is at fault. For `method` and `options` it is an `OptionError`.

    >>> best = minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 3, "de3", budget=4000, seed=1)
    >>> best.x.round(3).tolist(), best.nfev
    ([1.0, 1.0, 1.0], 4000)
    """
    if not callable(fun):
        raise ValueError(f"fun must be a function of a point, not {fun!r}")
    if not (jac is None or callable(jac)):
        raise ValueError(f"jac must be a function that returns the gradient, or None for differences, not {jac!r}")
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

    start = None
    if x0 is not None:
        start = (_inside(name="x0", given=x0, low=low, high=high) - low) / np.where(width > 0, width, 1)
    task = Task(
        dimension=len(low), rng=_generator(seed), budget=budget, start=start, gradient=None if jac is None else gradient
    )
    search = Search(resolve(method, options), task)
    best, least = np.full(len(low), np.nan), np.inf
    while nfev < budget and len(points := search.ask()):
        costs = _evaluate(fun, points=scaled(points[: budget - nfev]), vectorized=vectorized)
        at = costs.argmin()
        if costs[at] < least or not nfev:
            best, least = scaled(points[at]), float(costs[at])
        nfev += len(costs)
        if nfev < budget:
            search.tell(costs)
    return Minimum(x=best, fun=least, nfev=nfev, njev=njev)


def _evaluate(fun: Callable[[Array], Any], points: Array, vectorized: bool) -> Array:
    if vectorized:
        costs = _numbers(fun(points), len(points))
    else:
        values = (fun(point) for point in points)
        costs = np.array([value if isinstance(value, float) else _numbers(value, 1)[0] for value in values])
    return np.where(np.isnan(costs), np.inf, costs)


def _numbers(returned: Any, count: int) -> Array:
    """Read what `fun` returned for so many points."""
    try:
        values = np.ravel(returned)
        if values.dtype.kind not in "biufO":
            raise TypeError
        costs = np.array([float(value) for value in values]) if values.dtype == object else values.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"fun returned {reprlib.repr(returned)}; it must return one real number per point") from None
    if len(costs) != count:
        raise ValueError(f"fun must return one real number per point; got {len(costs)} for {count}")
    return costs


def _generator(seed: int | None) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(f"seed must be an integer of 0 or more, or None, not {seed!r}") from None


def _check_counts(**counts: object) -> None:
    for name, count in counts.items():
        if not isinstance(count, numbers.Integral) or int(count) < 1:
            raise ValueError(f"{name} must be an integer of 1 or more, not {count!r}")


def _box(bounds: Any) -> tuple[Array, Array]:
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds
        bounds = np.column_stack([bounds.lb, bounds.ub])
    try:
        pairs = np.array(list(bounds) if isinstance(bounds, Iterator) else bounds, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError("bounds must be a (low, high) pair for each variable, such as [(-5, 5), (0, 1)]")
    for index, (low, high) in enumerate(pairs.tolist()):
        if not 0 <= high - low < np.inf:
            raise ValueError(f"bounds[{index}] is ({low:g}, {high:g}); give two finite numbers, the lower first")
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def _inside(name: str, given: ArrayLike, low: Array, high: Array) -> Array:
    try:
        point = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be {len(low)} numbers, one per variable, not {reprlib.repr(given)}") from None
    if point.shape != low.shape:
        raise ValueError(f"{name} must have {len(low)} numbers, one per variable; got shape {point.shape}")
    for index in np.flatnonzero(~((low <= point) & (point <= high))):
        raise ValueError(f"{name}[{index}] is {point[index]:g}; it must be from {low[index]:g} to {high[index]:g}")
    return point
