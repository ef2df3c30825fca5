"""The CEC 2013 large-scale suite (Li, Tang, Omidvar, Yang and Qin).

Where the authors' code and report differ we follow the code, since published results come from it: the separable
part of f7 is a sphere with no transformation, and the minimum of f12 lies at the shift plus 1.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.benchmarks.datafiles import as_permutation, read_numbers, read_rotation, read_sizes
from optimizers.benchmarks.function import Function, fixed_rng, off_centre
from optimizers.benchmarks.groups import REACH, Group, grouped_function, random_rotation
from optimizers.task import Array

_DIMENSION = 1000
_SEVEN = (25,) * 4 + (50,) * 2 + (100,)
_TWENTY = (25,) * 10 + (50,) * 5 + (100,) * 5


class _Plan(NamedTuple):
    title: str
    base: str
    sizes: tuple[int, ...] = ()
    overlap: int = 0
    """How many variables a group shares with the next."""
    conflicting: bool = False
    """Whether each group has a shift of its own for the variables that it shares."""

    @property
    def dimension(self) -> int:
        return _DIMENSION - self.overlap * (len(self.sizes) - 1)

    @property
    def shifts(self) -> int:
        return _DIMENSION if self.conflicting else self.dimension


class _Constants(NamedTuple):
    shift: Array
    order: NDArray[np.intp]
    sizes: list[int]
    weights: Array
    rotations: dict[int, Array]


_BASES = ("elliptic", "rastrigin", "ackley", "schwefel")
_PLANS = [
    *(_Plan(base, base) for base in _BASES[:3]),
    *(_Plan(f"{base}-7-groups", base, _SEVEN) for base in _BASES),
    *(_Plan(f"{base}-20-groups", base, _TWENTY) for base in _BASES),
    _Plan("rosenbrock", "rosenbrock"),
    _Plan("schwefel-conforming", "schwefel", _TWENTY, overlap=5),
    _Plan("schwefel-conflicting", "schwefel", _TWENTY, overlap=5, conflicting=True),
    _Plan("schwefel", "schwefel"),
]
TITLES = {f"f{number}": plan.title for number, plan in enumerate(_PLANS, 1)}


def cec2013(name: str, dimension: int | None, data: Path | None) -> Function:
    """Build one function, from the official files in `data` or else from its fixed seed."""
    return grouped_function(name, title=TITLES[name], groups=groups_of(name, dimension, data), irregular=True)


def groups_of(name: str, dimension: int | None, data: Path | None) -> list[Group]:
    """Return the function's terms."""
    if dimension not in (None, _DIMENSION):
        raise ValueError(f"cec2013 is defined for 1000 variables only, not {dimension}; cec2010 has other sizes")
    plan = _PLANS[int(name[1:]) - 1]
    constants = _generated(plan, name) if data is None else _official(plan, data, stem=name.upper())

    groups, taken = [], 0
    for index, (size, weight) in enumerate(zip(constants.sizes, constants.weights, strict=True)):
        variables = constants.order[taken - index * plan.overlap :][:size]
        shift = constants.shift[taken : taken + size] if plan.conflicting else constants.shift[variables]
        groups.append(Group(plan.base, variables, shift, weight, rotation=constants.rotations[size]))
        taken += size
    if taken < _DIMENSION:
        rest = constants.order[taken:]
        groups.append(
            Group(
                base="sphere" if taken and plan.base == "schwefel" else plan.base,
                variables=rest,
                shift=constants.shift[rest],
            )
        )
    return groups


def _generated(plan: _Plan, name: str) -> _Constants:
    rng = fixed_rng(f"cec2013 {name}")
    upper = np.full(plan.shifts, REACH[plan.base])
    return _Constants(
        shift=off_centre(lower=-upper, upper=upper, rng=rng),
        order=rng.permutation(plan.dimension) if plan.sizes else np.arange(plan.dimension),
        sizes=[int(size) for size in rng.permutation(plan.sizes)],
        weights=10 ** (3 * rng.standard_normal(len(plan.sizes))),
        rotations={size: random_rotation(size, rng) for size in sorted(set(plan.sizes))},
    )


def _official(plan: _Plan, data: Path, stem: str) -> _Constants:
    shift = read_numbers(data / f"{stem}-xopt.txt", plan.shifts)
    if not plan.sizes:
        return _Constants(shift, np.arange(plan.dimension), [], np.empty(0), {})
    order_path = data / f"{stem}-p.txt"
    sizes = read_sizes(path=data / f"{stem}-s.txt", count=len(plan.sizes), total=sum(plan.sizes))
    return _Constants(
        shift=shift,
        order=as_permutation(order_path, read_numbers(order_path, plan.dimension)),
        sizes=sizes,
        weights=read_numbers(data / f"{stem}-w.txt", len(sizes)),
        rotations={size: read_rotation(data / f"{stem}-R{size}.txt", size).T for size in set(sizes)},
    )
