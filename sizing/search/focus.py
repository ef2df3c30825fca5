"""Choose the few corners to search on, out of many."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array
from sizing.run.cost import Scorer

MANY_CORNERS = 7
"""With fewer, checking a design on the rest and starting again costs as much as it saves."""

_ALIKE = 0.2
"""A corner stands for the worst one if its excess falls short of that one's by no more than this share."""


def worst_corners(scorer: Scorer, excess: Array, active: list[int]) -> list[int]:
    """Return the corners to add, given one design's excesses in all corners.

    They are a small set that shows each broken limit nearly at its worst, holds the goal's worst corner, and gives
    every spec a corner.
    """
    excess = np.where(scorer.applies, np.nan_to_num(excess, nan=np.inf, posinf=np.inf), -np.inf)
    worst = excess.max(axis=0)
    is_goal = np.arange(len(worst)) >= scorer.limit_count
    broken = (worst > 0) & ~is_goal
    enough = np.where(broken, (1 - _ALIKE) * worst, -np.inf)
    if is_goal.any() and not broken.any():
        enough = np.where(is_goal & (worst == worst[is_goal].max()), worst, enough)
    shows: NDArray[np.bool_] = scorer.applies & (excess >= enough)
    severity = np.arcsinh(np.clip(excess, -1e3, 1e3)).sum(axis=1, where=scorer.applies)
    unseen = ~shows[active].any(axis=0)
    added = []
    while unseen.any():
        corner = int(np.lexsort((-severity, -shows[:, unseen].sum(axis=1)))[0])
        added.append(corner)
        unseen &= ~shows[corner]
    return added


def spread_corners(scorer: Scorer, values: Array, active: list[int]) -> list[int]:
    """Return the corners to add so that the active ones show each spread whole, given one design's values in all."""
    whole, seen = scorer.spreads.formed(values)[active], scorer.spreads.formed(values[active])
    if active and np.array_equal(whole, seen, equal_nan=True):
        return []
    return sorted(scorer.spreads.deciding_corners(values) - {*active})


def imputed(known: Array, corners: list[int], reference: Array, wanted: list[int]) -> Array:
    """Estimate designs' excesses in the wanted corners from those in others, and one design's in all.

    A corner is taken to differ from the known ones as it does for that reference design.
    """
    moves = known - reference[corners]
    counts = (~np.isnan(moves)).sum(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        estimate: Array = reference[wanted] + np.nansum(moves, axis=1, keepdims=True) / counts
    for column, corner in enumerate(wanted):
        if corner in corners:
            estimate[:, column] = known[:, corners.index(corner)]
    return estimate
