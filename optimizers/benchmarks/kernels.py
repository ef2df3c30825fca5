"""The compiled core of the large-scale suites: one group of variables after another, for a few points at a time.

Nearly all the time of these functions goes into sin, log and exp. The C library's take one number at a time, so
here they are series without branches, good to a few units in the last place, which the compiler turns into vector
instructions. They share this file with their callers because numba renews its cache only when that file changes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.benchmarks.compiled import compiled
from optimizers.task import Array

SPHERE, ELLIPTIC, RASTRIGIN, ACKLEY, SCHWEFEL, ROSENBROCK = range(6)
TILE = 16
"""Points taken at a time: they stay in the processor's cache, and BLAS rotates so few on one thread."""

_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in reversed(range(11)))
_EXP = tuple(1 / math.factorial(k) for k in reversed(range(14)))
_ATANH = tuple(2 / (2 * k + 1) for k in reversed(range(11)))
_LN2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

_exact = compiled(fastmath={"contract"}, forceinline=True)
_summing = compiled(fastmath={"contract", "reassoc"})


class Layout(NamedTuple):
    """A function's groups, laid end to end."""

    edges: NDArray[np.int64]
    """Group g has the entries from edges[g] up to edges[g + 1] of the next four arrays."""
    variables: NDArray[np.uint32]
    shift: Array
    asymmetry: Array
    """β·i/(n − 1) of the transformation T_asy."""
    scale: Array
    """The factor on each variable after the transformations."""
    bases: NDArray[np.int64]
    weights: Array
    transforms: NDArray[np.int64]
    """How many apply: none, T_osz, or T_osz and then T_asy."""
    rotation_starts: NDArray[np.int64]
    """Where the group's matrix starts in `rotations`; negative where it has none."""
    rotations: Array


@_exact
def _series(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@_exact
def _sin_pi(x: float) -> float:
    turn = x - 2 * np.rint(0.5 * x)
    folded = math.copysign(min(abs(turn), 1 - abs(turn)), turn)
    return folded * _series(_SINE, folded * folded)


@_exact
def _exp(x: float) -> float:
    x = min(max(x, -708.0), 709.0)
    twos = np.rint(x * (1 / _LN2))
    power_of_two: float = np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)
    return _series(_EXP, x - twos * _LN2) * power_of_two


@_exact
def _log(x: float) -> float:
    """Finite at 0, where the callers multiply it away."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    mantissa: float = np.int64(bits - (twos << 52)).view(np.float64)  # from √½ to √2
    ratio = (mantissa - 1) / (mantissa + 1)
    return float(np.int32(twos)) * _LN2 + ratio * _series(_ATANH, ratio * ratio)


@_exact
def _oscillate(z: Array, logs: Array) -> None:
    """Apply T_osz, and leave the logarithms of the results' magnitudes in `logs`."""
    for i in range(len(z)):
        logs[i] = _log(abs(z[i]))
    for i in range(len(z)):
        first = 10 / math.pi if z[i] > 0 else 5.5 / math.pi
        second = 7.9 / math.pi if z[i] > 0 else 3.1 / math.pi
        wobble = 0.049 * (_sin_pi(first * logs[i]) + _sin_pi(second * logs[i]))
        z[i] *= _series(_EXP[4:], wobble)
        logs[i] += wobble


@_exact
def _skew(z: Array, exponents: Array) -> None:
    """Apply T_asy, given β·i/(n − 1)·log z."""
    for i in range(len(z)):
        z[i] *= _exp(exponents[i] * math.sqrt(max(z[i], 0.0)))


@_exact
def _ripple(z: Array, sines: Array) -> None:
    for i in range(len(z)):
        sines[i] = _sin_pi(z[i])


@_summing
def _scale(rows: Array, factors: Array) -> None:
    for row in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            rows[row, i] *= factors[i]


@_summing
def _add_base(base: int, weight: float, z: Array, sines: Array, values: Array) -> None:
    """Add a base function of each row of `z`. Both 1 − cos 2πz are written 2 sin² πz, which is exact near 0."""
    rows, n = z.shape
    for row in range(rows):
        total = 0.0
        if base == SCHWEFEL:
            partial = 0.0
            for i in range(n):
                partial += z[row, i]
                total += partial * partial
        elif base == ROSENBROCK:
            for i in range(n - 1):
                valley, miss = z[row, i] * z[row, i] - z[row, i + 1], z[row, i] - 1
                total += 100 * valley * valley + miss * miss
        else:
            for i in range(n):
                total += z[row, i] * z[row, i]
        if base in (RASTRIGIN, ACKLEY):
            ripple = 0.0
            for i in range(n):
                ripple += sines[row, i] * sines[row, i]
            if base == RASTRIGIN:
                total += 20 * ripple
            else:
                total = -20 * math.expm1(-0.2 * math.sqrt(total / n)) - math.e * math.expm1(-2 * ripple / n)
        values[row] += weight * total


@_exact
def _gather(points: Array, variables: NDArray[np.uint32], shift: Array, z: Array) -> None:
    in_order = True
    for i in range(len(variables)):
        in_order &= variables[i] == i
    for row in range(z.shape[0]):
        if in_order:
            for i in range(z.shape[1]):
                z[row, i] = points[row, i] - shift[i]
        else:
            for i in range(z.shape[1]):
                z[row, i] = points[row, variables[i]] - shift[i]


@compiled(fastmath={"contract"})
def add_groups(layout: Layout, points: Array, values: Array, scratch: Array) -> None:
    """Add every group's term to `values`. `scratch` has two rows, each with room for a tile of points."""
    for first in range(0, len(points), TILE):
        tile = points[first : first + TILE]
        for group in range(len(layout.bases)):
            start, end = layout.edges[group], layout.edges[group + 1]
            base, n = layout.bases[group], end - start
            flat, spare_flat = scratch[0][: len(tile) * n], scratch[1][: len(tile) * n]
            z, spare = flat.reshape(len(tile), n), spare_flat.reshape(len(tile), n)

            at = layout.rotation_starts[group]
            _gather(tile, layout.variables[start:end], layout.shift[start:end], z if at < 0 else spare)
            if at >= 0:
                np.dot(spare, layout.rotations[at : at + n * n].reshape(n, n), z)
            if layout.transforms[group] > 0:
                _oscillate(flat, spare_flat)
            if layout.transforms[group] > 1:
                _scale(spare, layout.asymmetry[start:end])
                _skew(flat, spare_flat)
            if layout.scale[end - 1] != 1:
                _scale(z, layout.scale[start:end])
            if base in (RASTRIGIN, ACKLEY):
                _ripple(flat, spare_flat)
            _add_base(base, layout.weights[group], z, spare, values[first : first + TILE])
