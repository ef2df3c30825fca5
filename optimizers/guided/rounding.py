"""Move designs onto the grid without losing what the surrogate likes about them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from optimizers.guided.space import Space
from optimizers.guided.surrogate import Surrogate
from optimizers.task import Array

_DRAWS, _SHORTLIST = 128, 24
"""For each point: how many designs the linearization judges, and how many of those the surrogate does."""
_TOLERANCE = 0.12
"""How far a draw may stray across a limit that it is on, as a share of how far it strays along it."""


def round_off(
    space: Space,
    surrogate: Surrogate,
    points: Array,
    caution: Array,
    axes: NDArray[np.intp],
    spread: Array,
    pinned: NDArray[np.bool_],
) -> Array:
    """Return, for each point, a new design about `spread` from it whose `axes` have allowed values.

    Plain rounding would break a narrow limit. So designs are drawn from a Gaussian that is thin across the limits near
    the point. In units of `spread`, with a_tc the gradient of column c of term t, its inverse covariance is

        I + Σ_tc a_tc·a_tcᵀ / (columns·room_tc²),  where room_tc = max(−height_tc, 0) + _TOLERANCE·|a_tc|

    The parameters are drawn and rounded one after the other, each given the rounded values before it. Draw j has its
    noise scaled by √(j / _DRAWS). The surrogate's linearization makes a short list, and the surrogate itself chooses.

    Args:
        space: The allowed designs.
        surrogate: What judges them.
        points: Shape (designs, parameters), as the result.
        caution: See `Surrogate.heights`; shape (designs, 1, 1).
        axes: The parameters to round, in order, shape (rounded,).
        spread: How far to look, shape (designs, parameters).
        pinned: Which parameters must not move, shape (designs, parameters).

    Source: the randomized rounding of Klein (2000).
    """
    count, dimension = points.shape
    mean, deviation, gradient = surrogate.model.linearize(points)
    heights = surrogate.heights(mean, deviation, caution)
    slopes = gradient * spread[:, None, None]
    room = np.maximum(-heights, 0.0) + _TOLERANCE * np.linalg.norm(slopes, axis=3) + 1e-100
    order = np.concatenate([axes, np.delete(np.arange(dimension), axes)])
    slopes = (slopes / room[..., None]).reshape(count, -1, dimension)[..., order]
    precision = slopes.transpose(0, 2, 1) @ slopes / mean.shape[2] + np.eye(dimension)
    factor = np.linalg.cholesky(np.linalg.inv(precision)) * spread[:, order, None]

    noise = space.rng.standard_normal((count, len(axes), _DRAWS)) * np.sqrt(np.arange(_DRAWS) / _DRAWS)
    draws = np.empty((count, _DRAWS, dimension))
    for rank, axis in enumerate(axes.tolist()):
        shift = (factor[:, rank, None, : rank + 1] @ noise[:, : rank + 1])[:, 0]
        aim = points[:, axis, None] + shift
        wanted = np.where(pinned[:, axis, None], points[:, axis, None], aim)
        draws[..., axis] = value = space.nearest(axis, wanted)
        noise[:, rank] += (value - aim) / factor[:, rank, rank, None]
    if len(rest := order[len(axes) :]):
        shifts = (factor[:, len(axes) :, : len(axes)] @ noise).transpose(0, 2, 1) * ~pinned[:, None, rest]
        draws[..., rest] = np.clip(points[:, None, rest] + shifts, 0.0, 1.0)

    # The short list: the best draws by the linearization, with repeats last.
    change = (draws - points[:, None]) @ gradient.reshape(count, -1, dimension).transpose(0, 2, 1)
    rough = surrogate.value(heights[:, None] + change.reshape(count, _DRAWS, *mean.shape[1:]))
    each = np.arange(count)[:, None]
    ranked = np.argsort(rough, axis=1, kind="stable")
    draws = draws[each, ranked]
    repeats = np.zeros((count, _DRAWS), dtype=bool)
    repeats[:, 1:] = (draws[:, 1:, axes] == draws[:, :-1, axes]).all(axis=2)
    draws = draws[each, np.argsort(repeats, axis=1, kind="stable")[:, :_SHORTLIST]]

    # Each point takes the best of its list that is still new.
    mean, deviation = surrogate.model.predict(draws.reshape(-1, dimension))
    values = surrogate.value(surrogate.heights(mean, deviation, caution.repeat(_SHORTLIST, axis=0)))
    draws = draws[each, np.argsort(values.reshape(count, -1), axis=1, kind="stable")]
    chosen: dict[bytes, Array] = {}
    rounded = draws[:, 0].copy()
    for row, shortlist in enumerate(draws):
        new = (design for design in shortlist if design.tobytes() not in chosen and space.is_new(design))
        rounded[row] = design = next(new, shortlist[0])
        chosen[design.tobytes()] = design
    return rounded
