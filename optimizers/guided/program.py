"""The convex program behind one step: a weighted sum of maxima of planes, over a ball within a box."""

from __future__ import annotations

import numpy as np

from optimizers.task import Array

_ITERATIONS = 9


def solve(heights: Array, slopes: Array, weights: Array, tilt: Array, low: Array, high: Array) -> Array:
    """Minimize `tilt·s + Σ_t weights[t]·max(0, max_c(heights[t, c] + slopes[t, c]·s))` over |s| ≤ 1, low ≤ s ≤ high.

    Every argument has one more axis in front, for programs that are solved side by side. The method is a primal-dual
    interior-point one, so where many steps are equally good it returns one that is far from every kink.
    """
    count, terms, columns, dimension = slopes.shape
    # Scale each term to unit slope, and the weights to the pull that is felt at s = 0.
    steepness = np.sqrt(np.einsum("btcd,btcd->btc", slopes, slopes).max(axis=2)) + 1e-12
    heights = heights / steepness[..., None]
    top = heights.max(axis=2)
    heights = np.maximum(heights - np.maximum(top - 1.5, 0.0)[..., None], -10.0)
    weights = weights * steepness
    pull = np.where(top > 0, weights, 0.0).max(axis=1) + np.sqrt((tilt * tilt).sum(axis=1))
    pull = np.where(pull > 0, pull, weights.mean(axis=1) + 1e-300)[:, None]
    weights = np.clip(weights / pull, 1e-4, 30.0)
    tilt = tilt / pull

    # Rows: each term's planes and its floor of zero, the two sides of the box, the ball.
    shape = (count, terms, columns + 1)
    planes = terms * (columns + 1)
    rows = np.zeros((count, planes + 2 * dimension + 1, dimension))
    grouped = rows[:, :planes].reshape(*shape, dimension)
    grouped[:, :, :columns] = slopes / steepness[..., None, None]
    identity = np.eye(dimension)
    rows[:, planes:-1] = np.vstack([identity, -identity])
    offsets = np.zeros(rows.shape[:2])
    offsets[:, :planes].reshape(shape)[:, :, :columns] = heights
    offsets[:, planes:-1] = -np.minimum(np.hstack([high, -low]), 10.0)
    member = np.zeros((terms, rows.shape[1]))
    member[:, :planes] = np.repeat(np.eye(terms), columns + 1, axis=1)

    step = np.zeros((count, dimension))
    level = np.maximum(heights.max(axis=2), 0.0) + 0.3 * (columns + 1) / np.maximum(weights, 1.0)
    offsets[:, -1] = -0.5
    slack = np.maximum(level @ member - offsets, 0.01)
    slack[:, planes:] = np.maximum(slack[:, planes:], 0.2)
    dual = 0.3 / slack
    dual[:, -1] = 2.0
    for _ in range(_ITERATIONS):
        rows[:, -1] = step
        offsets[:, -1] = -0.5 - 0.5 * (step * step).sum(axis=1)
        residual = offsets + (rows @ step[..., None])[..., 0] - level @ member + slack
        ratio = dual / slack
        aim = 0.12 * (dual * slack).mean(axis=1, keepdims=True) / slack + ratio * residual
        total = ratio @ member.T
        shift = (aim @ member.T - weights) / total
        scaled = rows * ratio[..., None]
        summed = member @ scaled
        mean = summed / total[..., None]
        matrix = scaled.transpose(0, 2, 1) @ rows - summed.transpose(0, 2, 1) @ mean
        matrix += (dual[:, -1, None, None] + 1e-6) * identity
        force = tilt + ((aim - ratio * (shift @ member))[:, None] @ rows)[:, 0]
        move = np.linalg.solve(matrix, -force[..., None])
        rise = shift + (mean @ move)[..., 0]
        change = (rows @ move)[..., 0] - rise @ member
        slack_change = -residual - change
        dual_change = aim + ratio * change - dual
        primal_share = 1 / np.maximum((slack_change / slack).min(axis=1, keepdims=True) / -0.97, 1.0)
        dual_share = 1 / np.maximum((dual_change / dual).min(axis=1, keepdims=True) / -0.97, 1.0)
        step += primal_share * move[..., 0]
        level += primal_share * rise
        slack += primal_share * slack_change
        dual += dual_share * dual_change
    step /= np.maximum(np.sqrt((step * step).sum(axis=1, keepdims=True)), 1.0)
    return np.clip(step, low, high)
