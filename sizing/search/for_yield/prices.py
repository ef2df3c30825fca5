"""What each limit costs the goal at a design: its Lagrange multiplier."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog

from optimizers.task import Array
from sizing.run.space import Space

_STEP, _REACH = 0.01, 0.05
"""In the unit box: of a difference, and how far a linear model is trusted."""


def neighbours(space: Space, point: Array) -> Array:
    """Return a design beside a point along each axis: towards the middle, and at least one step of a grid away."""
    steps = np.diag(np.where(point < 0.5, _STEP, -_STEP))
    here = space.designs(point[None])
    while True:
        designs = space.designs((point + steps).clip(0, 1))
        unmoved = (designs == here).all(axis=1) & (np.abs(steps).max(axis=1) < 1)
        if not unmoved.any():
            return designs
        steps[unmoved] *= 2


def multipliers(point: Array, steps: Array, goal: Array, excess: Array) -> Array:
    """Return by column of `excess` the multipliers of  min goal(d)  subject to  excess(d) ≤ 0,  |d| ≤ `_REACH`.

    Both are linear models in a step d from `point`. They are fitted to values given by row of `steps`, whose first
    is 0. All multipliers are 0 where that cannot be done.
    """
    values = np.column_stack((goal, excess))
    known = np.asarray(np.isfinite(values).all(axis=1))
    if not known[0]:
        return np.zeros(excess.shape[1])
    slopes = np.linalg.lstsq(steps[known], values[known] - values[0], rcond=None)[0]
    bounds = np.column_stack((np.maximum(-point, -_REACH), np.minimum(1 - point, _REACH)))
    best = linprog(slopes[:, 0], A_ub=slopes[:, 1:].T, b_ub=-excess[0], bounds=bounds)
    return np.asarray(-best.ineqlin.marginals) if best.success else np.zeros(excess.shape[1])
