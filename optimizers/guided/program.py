"""The convex program behind one step: a weighted sum of maxima of planes, over a ball within a box.

plane   One column of one term, as a linear function of the step s: height + slope·s.
kink    The corner of max(0, plane). Its weight is the term's, times the length of the plane's slope.
pull    What moves the step: the weight of the heaviest kink that is to be lowered, plus |tilt|.
blur    The width b by which a kink is rounded off: |z| becomes √(z² + b²). Heavy kinks get less.
spring  stiffness·|s|²/2, which stands in for the ball. The stiffness is multiplied by |s| after each Newton step.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array

_HEAVIEST = 7.0
"""No kink weighs more than this many times the pull on the step: heavier ones only slow Newton's method down."""
_WALL = 30.0
"""The weight of a side of the box, which must hold against several of the heaviest kinks."""
_LONGEST = 1.2
"""A step is cut back to this length while the spring is still too soft to hold it."""


def solve(
    heights: Array,
    slopes: Array,
    weights: Array,
    drives: NDArray[np.bool_],
    tilt: Array,
    bend: Array,
    box: tuple[Array, Array],
    blurs: Sequence[float],
    firmness: float = 1.0,
) -> tuple[Array, Array]:
    """Solve several programs side by side, each roughly:

        minimize    tilt·s + s·bend·s/2 + Σ_t weights[t]·max(0, max_c(heights[t, c] + slopes[t, c]·s))
        subject to  |s| ≤ 1 and low ≤ s ≤ high

    The kinks are rounded off, so where many steps are equally good the result keeps away from them.

    Args:
        heights: The planes at s = 0, shape (programs, terms, columns).
        slopes: Their gradients, shape (programs, terms, columns, parameters).
        weights: Shape (terms,).
        drives: Which terms are to be lowered, and not only kept, shape (terms,).
        tilt: The linear part, shape (programs, parameters).
        bend: The quadratic part, shape (programs, parameters, parameters).
        box: Low and high, each of shape (programs, parameters).
        blurs: One Newton step is taken with each in turn.
        firmness: Lets the kinks weigh so many times more than usual.

    Returns:
        The steps, shape (programs, parameters), and the planes' Lagrange multipliers, in the shape of `heights`.

    Source: the primal-dual Newton method of Chan, Golub and Mulet (1999).
    """
    count, terms, columns, dimension = slopes.shape
    if columns > 1:  # max(0, a, b) = max(0, a) + max(0, b - a) where a > 0
        leads = (np.arange(columns) == heights.argmax(axis=2)[..., None]) & (heights > 0)
        follows = leads.any(axis=2, keepdims=True) & ~leads
        heights = heights - follows * heights.max(axis=2, keepdims=True)
        slopes = slopes - follows[..., None] * (leads[:, :, None].astype(float) @ slopes)

    # Each plane is scaled to unit slope, and the weights to the pull. The nearer side of the box is one more kink.
    rows = slopes.reshape(count, -1, dimension)
    steepness = np.sqrt(np.einsum("brd,brd->br", rows, rows)) + 1e-100
    weights = weights.repeat(columns) * steepness
    heaviest_drive = (weights * drives.repeat(columns)).max(axis=1)
    pull = heaviest_drive + np.sqrt(np.einsum("bd,bd->b", tilt, tilt))
    pull = np.where(pull > 1e-90, pull, weights.sum(axis=1) / weights.shape[1] + 1e-90)[:, None]
    low, high = box
    upper, identity = high < -low, np.eye(dimension)
    walls = identity * (2.0 * upper - 1)[:, None]
    rows = np.concatenate([rows / steepness[..., None], walls], axis=1)
    heights = np.minimum(np.maximum(heights.reshape(count, -1) / steepness, -1e6), 3.0)
    heights = np.concatenate([heights, np.where(upper, -high, low)], axis=1)[..., None]
    kink_weights = np.minimum(weights / pull, _HEAVIEST * firmness)
    wall_weights = np.full(low.shape, _WALL * firmness)
    weights = np.concatenate([kink_weights, wall_weights], axis=1)
    width = 1 / np.maximum(weights, 1.0)[..., None]
    weighted = rows.transpose(0, 2, 1) * (weights[:, None] / 2)
    steady = weighted.sum(axis=2, keepdims=True) + (tilt / pull)[..., None]

    # With max(0, z) = (z + |z|) / 2, `sign` is the slope of the rounded |z| and `dual` its running estimate.
    step = np.zeros((count, dimension, 1))
    stiffness = np.ones((count, 1, 1))
    dual = heights / np.hypot(heights, blurs[0] * width)
    bend = bend / pull[..., None]
    for blur in blurs:
        size = np.hypot(heights, blur * width)
        sign = heights / size
        curvature = (1 - dual * sign) / size
        spring = bend + stiffness * identity
        hessian = weighted @ (curvature * rows) + spring
        gradient = steady + weighted @ sign + spring @ step
        moved = step - np.linalg.solve(hessian, gradient)
        length = np.sqrt(moved.transpose(0, 2, 1) @ moved)
        stiffness = np.maximum(stiffness * np.maximum(length, 0.2), 1e-3)
        moved /= np.maximum(length / _LONGEST, 1.0)
        change = rows @ (moved - step)
        dual = np.minimum(np.maximum(sign + curvature * change, -1.0), 1.0)
        heights, step = heights + change, moved

    # A multiplier is weight·(1 + dual) / 2. The walls' are dropped, and the scaling is undone.
    scaled = (weights * (1 + dual[..., 0]))[:, :-dimension]
    multipliers = (scaled * (pull / 2) / steepness).reshape(count, terms, -1)
    if columns > 1:
        multipliers -= leads * (multipliers * follows).sum(axis=2, keepdims=True)
    return np.minimum(np.maximum(step[..., 0], low), high), np.maximum(multipliers, 0.0)
