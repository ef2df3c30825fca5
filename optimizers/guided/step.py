"""Choose a batch of designs by minimizing the surrogate.

Each design is the end of a walk: a few steps downhill on the surrogate, each no longer than its reach. A design's
caution is the number of standard deviations by which it aims inside the limits. A pinned parameter does not move.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from optimizers.guided.program import solve
from optimizers.guided.rounding import round_off
from optimizers.guided.space import Space
from optimizers.guided.surrogate import Surrogate
from optimizers.task import Array

_SPREAD = 2.5
"""The designs of a batch have radii from this many times less than the trust radius to this many times more."""
_JITTER = 0.4
"""How far from the centre a design's walk starts, as a share of its radius."""
_SHUN = 16.0
"""How strongly those starts avoid the directions in which the terms vary."""
_CAUTION = (-0.1, 0.75)
"""The range of standard deviations by which a design aims inside the limits."""
_REACHES, _FREE_REACHES = (0.7, 0.4, 0.15), (0.7, 0.5, 0.4, 0.3, 0.2, 0.15)
"""The lengths of a walk's steps, as shares of its radius. With no limits to follow, it must learn a valley's shape."""
_ROUGH, _FINE = (0.2, 0.09, 0.04, 0.02), (0.2, 0.07, 0.025, 0.009, 0.003)
"""The blurs with which `solve` takes a step: the last step of a walk is the fine one."""
_GOAL_REACHES, _GOAL_BLURS = (0.45, 0.4, 0.3, 0.15, 0.05), (0.2, 0.08, 0.035, 0.015, 0.007, 0.003)
"""For a goal within limits. They take up most of its slope, and a rough walk would not find what is left."""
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

        radius_i = radius·_SPREAD^u_i, with the u_i spread evenly over (−1, 1)
        start_i = centre + _JITTER·radius_i·n_i, with n_i ~ N(0, (I + _SHUN·directions)⁻¹) scaled to mean |n_i|² = 1

    Parameters on a coarse grid are rounded before the walk's last step, so that the others can make up for it.

    Args:
        space: The allowed designs.
        surrogate: What is minimized.
        centre: Shape (parameters,).
        radius: The trust radius.
        count: How many designs to propose.

    Returns:
        Shape (count, parameters). Fine grids are left to `Space.claim`.
    """
    rng, dimension = space.rng, space.dimension
    exponents = 2 * (rng.permutation(count) + rng.random(count)) / count - 1
    radii = radius * _SPREAD ** exponents[:, None]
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
    reaches, blurs = _schedule(surrogate)
    for reach in reaches[:-1]:
        walk.step(reach * radii, blurs)
    last = reaches[-1] * radii
    coarse = np.flatnonzero(gaps > _COARSE * radius / np.sqrt(dimension))
    if not len(coarse):
        return _onto_bounds(walk.step(last, _FINE), radii)
    coarse = coarse[np.argsort(-gaps[coarse] * rng.uniform(0.7, 1.0, len(coarse)), kind="stable")]
    spread = np.maximum(radii / np.sqrt(dimension) / 2, _ROUNDING_GAPS * gaps)
    if len(coarse) + space.fixed.sum() == dimension:
        points = walk.step(last, _ROUGH)
        return round_off(
            space=space, surrogate=surrogate, points=points, caution=caution, axes=coarse, spread=spread, pinned=pinned
        )
    walk.points = round_off(
        space=space, surrogate=surrogate, points=walk.points, caution=caution, axes=coarse, spread=spread, pinned=pinned
    )
    walk.pinned[:, coarse] = True
    return _onto_bounds(walk.step(last, _FINE), radii)


def _schedule(surrogate: Surrogate) -> tuple[Sequence[float], Sequence[float]]:
    """Return the reaches of a walk's steps, and the blurs of all but the last."""
    if not surrogate.has_limits:
        return _FREE_REACHES, _ROUGH
    return (_GOAL_REACHES, _GOAL_BLURS) if surrogate.floor.any() else (_REACHES, _ROUGH)


def _onto_bounds(points: Array, radii: Array) -> Array:
    """Put each parameter that is within _AT_BOUND·radius of a bound on it.

    A blurred step stops just short of a bound that it presses on; a designer expects the bound itself. `points` has
    shape (designs, parameters), and `radii` (designs, 1).
    """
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
        """Move each point, within its reach, to the minimum of the surrogate's expansion there.

        x ← x + reach·s, where s solves `program.solve` for the planes height + reach·gradient·s.

        Args:
            reach: Shape (designs, 1).
            blurs: As `program.solve` takes them.

        Returns:
            The new points, shape (designs, parameters).

        Source: Nocedal and Wright (2006), chapter 18.
        """
        surrogate, points = self._surrogate, self.points
        mean, deviation, gradient = surrogate.model.linearize(points)
        if self._last is not None:
            self._learn(gradient, *self._last)
        scale = reach * ~self.pinned
        slopes = gradient * scale[:, None, None, :]
        heights = surrogate.heights(mean, deviation, self._caution)
        tilt = surrogate.lean @ slopes[:, :, 0]
        bend = self._bend * scale[:, None] * scale[..., None]
        box = (-points / reach, (1 - points) / reach)
        step, multipliers = solve(
            heights=heights,
            slopes=slopes,
            weights=surrogate.weights,
            drives=surrogate.drives,
            tilt=tilt,
            bend=bend,
            box=box,
            blurs=blurs,
            firmness=surrogate.firmness,
        )
        multipliers[..., 0] += surrogate.lean
        self._last = points, gradient, multipliers
        self.points = points + scale * step
        return self.points

    def _learn(self, gradient: Array, before: Array, old_gradient: Array, multipliers: Array) -> None:
        """Update the curvature as BFGS does, where the last step met any.

        bend ← bend + y·yᵀ / (y·s) if y·s > _LEAST_COSINE·|y|·|s|, where s is the step and
        y = Σ_tc multiplier_tc·(gradient_tc − old_gradient_tc). This is only the term that BFGS adds: the bend
        starts at 0.

        Args:
            gradient: At the present points, shape (designs, terms, columns, parameters).
            before: The points before the step, shape (designs, parameters).
            old_gradient: At those points.
            multipliers: Of the step, shape (designs, terms, columns).
        """
        step = (self.points - before)[..., None]
        change = np.einsum("btc,btcd->bd", multipliers, gradient - old_gradient)[:, None]
        met = change @ step
        lengths = np.sqrt((change @ change.transpose(0, 2, 1)) * (step.transpose(0, 2, 1) @ step))
        convex = met > _LEAST_COSINE * lengths + 1e-100
        self._bend += change.transpose(0, 2, 1) * (change / np.where(convex, met, np.inf))
