"""The CEC 2010 large-scale suite (Tang, Li, Suganthan, Yang and Weise)."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from optimizers.benchmarks.datafiles import as_permutation, read_numbers, read_rotation
from optimizers.benchmarks.function import Function, fixed_rng, off_centre
from optimizers.benchmarks.groups import REACH, Group, grouped_function, random_rotation
from optimizers.task import Array

_OFFICIAL_DIMENSION = 1000
_GROUP_SIZE = 50
_ROTATED = ("elliptic", "rastrigin", "ackley")
_UNROTATED = ("schwefel", "rosenbrock")
# The base function of f1 to f20, and how much of the point falls into groups of 50.
_PLANS = [
    *((base, "") for base in _ROTATED),
    *((base, share) for share in ("one-group", "half-grouped", "grouped") for base in _ROTATED + _UNROTATED),
    *((base, "") for base in _UNROTATED),
]
TITLES = {f"f{number}": f"{base}-{share}".rstrip("-") for number, (base, share) in enumerate(_PLANS, 1)}


def cec2010(name: str, dimension: int | None, data: Path | None) -> Function:
    """Build one function, from the official files in `data` or else from its fixed seed."""
    return grouped_function(name, title=TITLES[name], groups=groups_of(name, dimension, data), irregular=False)


def groups_of(name: str, dimension: int | None, data: Path | None) -> list[Group]:
    """Return the function's terms."""
    n = dimension or _OFFICIAL_DIMENSION
    if data is not None and n != _OFFICIAL_DIMENSION:
        raise ValueError(f"the official cec2010 data has 1000 variables, not {n}; leave out the data or the dimension")
    if n % (2 * _GROUP_SIZE):
        raise ValueError(f"cec2010 puts half its variables in groups of 50: give a multiple of 100, not {n}")
    number = int(name[1:])
    base, share = _PLANS[number - 1]
    shift, order, rotation = _generated(number, n) if data is None else _official(number, data)

    grouped = {"": 0, "one-group": _GROUP_SIZE, "half-grouped": n // 2, "grouped": n}[share]
    weight = 1e6 if share == "one-group" else 1.0
    groups = [
        Group(base, variables=part, shift=shift[part], weight=weight, rotation=rotation)
        for part in order[:grouped].reshape(-1, _GROUP_SIZE)
    ]
    if grouped < n:
        rest = order[grouped:]
        groups.append(Group(base="sphere" if share and base in _UNROTATED else base, variables=rest, shift=shift[rest]))
    return groups


def _generated(number: int, n: int) -> tuple[Array, NDArray[np.intp], Array | None]:
    base, share = _PLANS[number - 1]
    rng = fixed_rng(f"cec2010 f{number}")
    upper = np.full(n, REACH[base])
    shift = off_centre(lower=-upper, upper=upper, rng=rng)
    if not share:
        return shift, np.arange(n), None
    return shift, rng.permutation(n), random_rotation(_GROUP_SIZE, rng) if base in _ROTATED else None


def _official(number: int, data: Path) -> tuple[Array, NDArray[np.intp], Array | None]:
    base, share = _PLANS[number - 1]
    n = _OFFICIAL_DIMENSION
    if not share:
        return read_numbers(data / f"f{number:02}_o.txt", n), np.arange(n), None
    path = data / f"f{number:02}_op.txt"
    shift, order = read_numbers(path, 2 * n).reshape(2, n)
    rotation = read_rotation(data / f"f{number:02}_m.txt", _GROUP_SIZE) if base in _ROTATED else None
    return shift, as_permutation(path, order), rotation
