"""A large-scale function: a weighted sum of base functions of shifted, perhaps rotated groups of variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from optimizers.benchmarks import kernels
from optimizers.benchmarks.compiled import in_threads
from optimizers.benchmarks.function import Function
from optimizers.task import Array

REACH = {"elliptic": 100.0, "rastrigin": 5.0, "ackley": 32.0, "schwefel": 100.0, "rosenbrock": 100.0}
"""Half the width of the box, by base function."""

# Each base function's code, and how many of T_osz and T_asy CEC 2013 applies to it.
_BASES = {
    "sphere": (kernels.SPHERE, 0),
    "elliptic": (kernels.ELLIPTIC, 1),
    "rastrigin": (kernels.RASTRIGIN, 2),
    "ackley": (kernels.ACKLEY, 2),
    "schwefel": (kernels.SCHWEFEL, 2),
    "rosenbrock": (kernels.ROSENBROCK, 0),
}
# A thread is worth starting for about a fifth of a millisecond of work.
_TILES_PER_THREAD = {False: 8, True: 2}


@dataclass(frozen=True)
class Group:
    """One term: weight · base((x[variables] − shift) @ rotation)."""

    base: str
    variables: NDArray[np.intp]
    shift: Array
    weight: float = 1.0
    rotation: Array | None = None


def random_rotation(size: int, rng: np.random.Generator) -> Array:
    """Draw an orthogonal matrix uniformly."""
    q, r = np.linalg.qr(rng.standard_normal((size, size)))
    return np.asarray(q * np.sign(np.diag(r)), dtype=float)


def grouped_function(name: str, title: str, groups: Sequence[Group], *, irregular: bool) -> Function:
    """Sum the groups. `irregular` adds the transformations T_osz, T_asy and Λ of CEC 2013."""
    dimension = 1 + max(int(group.variables.max()) for group in groups)
    upper = np.full(dimension, REACH[groups[0].base])
    formula = partial(_evaluate, _layout(groups, irregular), kernels.TILE * _TILES_PER_THREAD[irregular])
    optimum = _optimum(groups, dimension)
    return Function(
        name=name,
        title=title,
        lower=-upper,
        upper=upper,
        formula=formula,
        minimum=None if optimum is None else 0.0,
        optimum=optimum,
    )


def _optimum(groups: Sequence[Group], dimension: int) -> Array | None:
    """Return the point at which every group is 0; None where groups that overlap pull different ways."""
    point = np.empty(dimension)
    wanted = [(group.variables, group.shift + (group.base == "rosenbrock")) for group in groups]
    for variables, values in wanted:
        point[variables] = values
    return point if all(np.array_equal(point[variables], values) for variables, values in wanted) else None


def _scale(group: Group, irregular: bool) -> Array:
    ramp = np.linspace(0.0, 1.0, len(group.variables))
    if group.base == "elliptic":
        return 1e3**ramp
    if irregular and group.base in ("rastrigin", "ackley"):
        return 10 ** (ramp / 2)
    return np.ones_like(ramp)


def _layout(groups: Sequence[Group], irregular: bool) -> kernels.Layout:
    rotations, starts = np.empty(0), {id(None): -1}
    for group in groups:
        if group.rotation is not None and id(group.rotation) not in starts:
            starts[id(group.rotation)] = len(rotations)
            rotations = np.append(rotations, group.rotation)
    return kernels.Layout(
        edges=np.cumsum([0] + [len(group.variables) for group in groups]),
        variables=np.concatenate([group.variables for group in groups]).astype(np.uint32),
        shift=np.concatenate([group.shift for group in groups]),
        asymmetry=np.concatenate([np.linspace(0.0, 0.2, len(group.variables)) for group in groups]),
        scale=np.concatenate([_scale(group, irregular) for group in groups]),
        bases=np.array([_BASES[group.base][0] for group in groups]),
        weights=np.array([group.weight for group in groups], dtype=float),
        transforms=np.array([_BASES[group.base][1] if irregular else 0 for group in groups]),
        rotation_starts=np.array([starts[id(group.rotation)] for group in groups]),
        rotations=rotations,
    )


def _evaluate(layout: kernels.Layout, grain: int, points: Array) -> Array:
    values = np.zeros(len(points))
    room = min(len(points), kernels.TILE) * points.shape[1]
    in_threads(
        lambda rows: kernels.add_groups(layout, points[rows], values[rows], np.empty((2, room))), len(points), grain
    )
    return values
