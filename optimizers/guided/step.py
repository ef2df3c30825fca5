"""Choose a batch of designs by minimizing the surrogate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from optimizers.guided.program import solve
from optimizers.guided.rounding import round_off
from optimizers.guided.space import Space
from optimizers.guided.surrogate import Surrogate
from optimizers.task import Array

_SPREAD = 2.6
"""The designs of a batch have radii from this many times less than the trust radius to this many times more."""
_JITTER = 0.45
"""How far from the centre a design's walk starts, as a share of its radius."""
_SHUN = 8.0
"""How strongly those starts avoid the directions in which the terms vary."""
_CAUTION = (-0.05, 0.8)
"""The range of standard deviations by which a design aims inside the limits."""
_REACHES, _FREE_REACHES = (0.7, 0.4, 0.15), (0.7, 0.5, 0.4, 0.3, 0.2, 0.15)
"""The lengths of a walk's steps, as shares of its radius. With no limits to follow, it must learn a valley's shape."""
_ROUGH, _FINE = (0.2, 0.09, 0.04, 0.02), (0.2, 0.07, 0.025, 0.009, 0.003)
"""The blurs with which `solve` takes a step: the last step of a walk is the fine one."""
_AT_BOUND = 0.003
"""A parameter this near to a bound, as a share of the radius, is put on it."""
_HOP = 0.25
"""The share of designs in which a parameter is made to take its next value, where that is out of reach."""
_COARSE = 0.1
"""A gap between allowed values matters from this share of the radius per parameter on. Finer ones are just snapped."""
_ROUNDING_GAPS = 1.4
"""Rounding looks at least this many gaps away."""
_LEAST_COSINE = 0.02
"""Between a step and the change of gradient along it, for the step to count as having met curvature."""


def propose(space: Space, surrogate: Surrogate, centre: Array, radius: float, count: int) -> Array:
    """Return designs about `radius` from `centre`, each with its own start, reach and caution.

    The random starts keep the designs from lining up, which would leave the next model blind to some directions. They
    lie mostly where the terms vary least.
    """
    rng, dimension = space.rng, space.dimension
    radii = radius * _SPREAD ** (2 * (rng.permutation(count) + rng.random(count)) / count - 1)[:, None]
    caution = rng.uniform(*_CAUTION, (count, 1, 1))
    factor = np.linalg.cholesky(np.eye(dimension) + _SHUN * surrogate.model.directions)
    noise = np.linalg.solve(factor.T, rng.standard_normal((dimension, count))).T * ~space.fixed
    noise *= np.sqrt(count / ((noise * noise).sum() + 1e-100))
    points = np.clip(centre + _JITTER * radii * noise, 0.0, 1.0)
    pinned = np.tile(space.fixed, (count, 1))

    # A parameter whose next values are out of reach would never change, so now and then it is made to.
    steps = space.neighbours(centre)
    gaps = np.abs(steps).max(axis=0)
    if len(stuck := np.flatnonzero(gaps > radius)):
        for row in np.flatnonzero(rng.random(count) < _HOP):
            axis = rng.choice(stuck)
            hop = rng.choice(steps[steps[:, axis] != 0, axis])
            points[row, axis], pinned[row, axis] = centre[axis] + hop, True
            radii[row] = max(radii[row, 0], abs(hop))

    walk = _Walk(surrogate, points, caution, pinned)
    reaches = _REACHES if surrogate.has_limits else _FREE_REACHES
    for reach in reaches[:-1]:
        walk.step(reach * radii, _ROUGH)
    last = reaches[-1] * radii
    coarse = np.flatnonzero(gaps > _COARSE * radius / np.sqrt(dimension))
    if not len(coarse):
        return _onto_bounds(walk.step(last, _FINE), radii)
    coarse = coarse[np.argsort(-gaps[coarse] * rng.uniform(0.7, 1.0, len(coarse)), kind="stable")]
    spread = np.maximum(radii / np.sqrt(dimension) / 2, _ROUNDING_GAPS * gaps)
    if len(coarse) + space.fixed.sum() == dimension:
        return round_off(space, surrogate, walk.step(last, _ROUGH), caution, coarse, spread, pinned)
    walk.points = round_off(space, surrogate, walk.points, caution, coarse, spread, pinned)
    walk.pinned[:, coarse] = True
    return _onto_bounds(walk.step(last, _FINE), radii)


def _onto_bounds(points: Array, radii: Array) -> Array:
    """A blurred step stops just short of a bound that it presses on; a designer expects the bound itself."""
    return np.where(np.minimum(points, 1 - points) < _AT_BOUND * radii, np.rint(points), points)


class _Walk:
    """Sequential quadratic programming on the surrogate, for several points side by side."""

    def __init__(self, surrogate: Surrogate, points: Array, caution: Array, pinned: NDArray[np.bool_]) -> None:
        self._surrogate, self._caution = surrogate, caution
        self.points, self.pinned = points, pinned
        self._bend = np.zeros((*points.shape, points.shape[1]))
        """The curvature of the Lagrangian that the steps so far have shown."""
        self._last: tuple[Array, Array, Array] | None = None

    def step(self, reach: Array, blurs: Sequence[float]) -> Array:
        """Move each point, within its reach, to the minimum of the surrogate's expansion there."""
        surrogate, points = self._surrogate, self.points
        mean, deviation, gradient = surrogate.model.linearize(points)
        if self._last is not None:
            self._learn(gradient, *self._last)
        scale = reach * ~self.pinned
        slopes = gradient * scale[:, None, None, :]
        heights, tilt = surrogate.heights(mean, deviation, self._caution), surrogate.lean @ slopes[:, :, 0]
        bend, box = self._bend * scale[:, None] * scale[..., None], (-points / reach, (1 - points) / reach)
        step, multipliers = solve(
            heights, slopes, surrogate.weights, surrogate.drives, tilt, bend, box, blurs, surrogate.firmness
        )
        multipliers[..., 0] += surrogate.lean
        self._last = points, gradient, multipliers
        self.points = points + scale * step
        return self.points

    def _learn(self, gradient: Array, before: Array, old_gradient: Array, multipliers: Array) -> None:
        """Update the curvature as BFGS does, where the last step met any."""
        step = (self.points - before)[..., None]
        change = np.einsum("btc,btcd->bd", multipliers, gradient - old_gradient)[:, None]
        met = change @ step
        lengths = np.sqrt((change @ change.transpose(0, 2, 1)) * (step.transpose(0, 2, 1) @ step))
        convex = met > _LEAST_COSINE * lengths + 1e-100
        self._bend += change.transpose(0, 2, 1) * (change / np.where(convex, met, np.inf))
