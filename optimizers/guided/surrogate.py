"""The merit near one design, as the models predict it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optimizers.guided.archive import Archive
from optimizers.guided.merit import Aim, Merit, soften
from optimizers.guided.model import Kernels, Model, Sample
from optimizers.task import Array

_MOST_POINTS, _MOST_TERMS, _MOST_COLUMNS = 160, 48, 4
"""The size of the largest model. Columns are those of one term."""
_WORK, _GOAL_WORK = 3000, 8000
"""Terms times points squared that a fit may take, per parameter and for a batch of up to four. A goal needs the
limits' curvature, and so more points."""
_FIRST_FITS = 4
"""Kernels learn one step with each fit. New ones get this many fits; the others one, or two if they are `_YOUNG`."""
_YOUNG = 240
"""While a model has fewer designs times √terms, each batch changes it much, and a second fit is cheap."""
_KEEP = 1.8
"""How much more a limit weighs that the centre meets: what breaks it is less well known than what mends another."""
_INSET = 0.002
"""How far inside the limits a compromise aims, per unit of violation up to 2, so that it holds those that it is on."""
_LATEST = 8
"""So many of the latest designs count as near wherever they are, so that no mistake is made twice."""
_FLAT = 0.01
"""A violation that changes by less than this share among the nearest designs is on a plateau: rails are not level."""
_FIRMEST = 100.0
"""`Surrogate.firmness` rises from 1 to this with `Archive.strain`."""
_GOAL_WEIGHT = 1e-3
"""Beside a limit's 1, so that a step keeps the limits first."""


@dataclass(frozen=True)
class Surrogate:
    """`Σ weights·max(z − floor, 0) + lean·(z − floor)` over the modelled terms, where z is a term's largest prediction.

    The floor is the level below which a term's weight stops counting: 0 for a limit, and far below for the goal. The
    lean is the reward for more margin, which counts on both sides. These arrays and `drives` have shape (terms,).
    """

    model: Model
    weights: Array
    floor: Array
    lean: Array
    drives: NDArray[np.bool_]
    """The terms that the search is trying to lower, as against those that it only keeps."""
    firmness: float
    """Above 1 while a goal keeps pulling designs across a limit, as it does at the tip of a thin wedge."""
    has_limits: bool
    """Whether the task has any, modelled here or not."""
    inset: float = 0.0
    """How far inside the limits to aim, beyond the caution."""

    def heights(self, mean: Array, deviation: Array, caution: Array) -> Array:
        """Return how far predictions lie above their floor, with `caution` deviations added to those of limits.

        height = mean + caution·deviation + inset − floor. `mean`, `deviation` and the result have shape (designs,
        terms, columns), and `caution` (designs, 1, 1).
        """
        heights: Array = mean + caution * deviation * (self.floor == 0)[:, None] + (self.inset - self.floor[:, None])
        return heights

    def value(self, heights: Array) -> Array:
        """Return the surrogate, shape (...), from heights of shape (..., terms, columns)."""
        worst = heights[..., 0]
        for column in range(1, heights.shape[-1]):
            worst = np.maximum(worst, heights[..., column])
        return np.maximum(worst, 0.0) @ self.weights + worst @ self.lean


def fit(
    archive: Archive, kernels: Kernels, merit: Merit, at: int, batch: int, known_from: int
) -> tuple[Surrogate | None, bool]:
    """Model the terms that matter near one design.

    With d parameters, the near designs are the 10 + 2d nearest. Each term is fitted to the nearest
    min(20 + 8d, max(near, √work), _MOST_POINTS), where work = _WORK·d·clip(batch / 4, 1, 4) / (terms + 1).

    Args:
        archive: The designs so far.
        kernels: What earlier fits have learnt; this one adds to it.
        merit: What the surrogate stands in for.
        at: The centre's row in the archive.
        batch: The designs in a batch.
        known_from: The first serial that the model sees; -1 includes the hints.

    Returns:
        The surrogate, or None if no term varies; and whether the search is blind, which is to say that the centre
        breaks a limit that is flat or missing all around.
    """
    centre, here = archive.points[at], archive.worst[at]
    dimension = len(centre)
    offsets = archive.points - centre
    distances = np.einsum("pd,pd->p", offsets, offsets)
    distances[archive.serials >= max(archive.evaluations - _LATEST, 0)] *= 1e-4
    order = np.argsort(distances, kind="stable")
    order = order[archive.serials[order] >= known_from]
    neighbours = 10 + 2 * dimension
    near = order[:neighbours]
    terms = _relevant(archive, at, near, merit.aim)
    work: float = _GOAL_WORK if merit.aim is Aim.IMPROVE and archive.has_goal and archive.limits else _WORK
    work *= dimension * min(max(batch / 4, 1), 4) / (len(terms) + 1)
    size = int(min(len(order), 20 + 8 * dimension, max(len(near), work**0.5), _MOST_POINTS))

    # Each term takes the nearest designs that have its columns.
    picks, pool = _columns(archive, terms, near), order[: 4 * size]
    rows = np.broadcast_to(order[:size], (len(terms), size))
    if archive.missing[order[:size]].any():
        unknown = np.isnan(archive.columns[pool[:, None, None], picks]).any(axis=2).T
        rows = pool[np.argsort(unknown, axis=1, kind="stable")[:, :size]]
    excess = archive.columns[rows[..., None], picks[:, None]]
    first = np.where(np.isnan(excess).any(axis=2), np.nan, excess[..., 0])
    spans = np.fmax.reduce(first, axis=1) - np.fmin.reduce(first, axis=1)
    varies = spans > 1e-13 * np.fmax.reduce(np.abs(first), axis=1)
    flat = ~varies & ~(here[terms] <= 0)
    if len(near) == neighbours:
        changes = np.fmax.reduce(np.abs(archive.worst[near] - here), axis=0)
        flat |= changes[terms] < _FLAT * here[terms]
    blind = bool(flat[terms < archive.limits].any())
    terms = terms[varies]
    rows = rows[varies]
    excess = excess[varies]
    spans = spans[varies]
    value = np.where(np.isnan(here[terms]), 0.0, here[terms])

    # The goal is modelled like a limit that the centre only just meets.
    if len(terms) and terms[-1] == archive.limits:
        excess[-1] = (excess[-1] - value[-1]) / max(abs(value[-1]) / 10, 1e-12 * spans[-1])
        value[-1] = 0.0

    # One more term stands for missing values. Designs meet it that lack fewer than the centre, or none.
    missing = archive.missing[order[:size]].sum(axis=1)
    own = archive.missing[at].sum()
    lacks = np.where((missing == own) & (own > 0), 1.0, -1.0)
    lacks[missing > own] = 3.0 if own else 1.0
    if lacks.min() < lacks.max():
        excess = np.concatenate([excess, np.broadcast_to(lacks[:, None], (1, *excess.shape[1:]))])
        rows = np.vstack([rows, order[:size]])
        terms = np.append(terms, len(here))
        value = np.append(value, own > 0)
    if not len(terms):
        return None, True

    sample = Sample(centre, points=archive.points[rows], excess=excess, hinted=archive.serials[rows] < 0)
    new = sum(term not in kernels.directions for term in terms.tolist()) > len(terms) / 2
    young = merit.aim is Aim.MEET and size * len(terms) ** 0.5 < _YOUNG
    for _ in range(_FIRST_FITS if new else 1 + young):
        model = Model(sample, kernels, terms)
        model.teach(kernels)
    return _weigh(archive=archive, merit=merit, model=model, terms=terms, value=value, excess=excess), blind


def _relevant(archive: Archive, at: int, near: NDArray[np.intp], aim: Aim) -> NDArray[np.intp]:
    """Return the limits that are broken or nearly so around a design, and whatever is to be improved.

    A limit is nearly broken if top + 0.2·(top − low) > 0, over its worst excesses in the rows `near`. Of more than
    `_MOST_TERMS`, those stay whose excess at the centre is largest against top − low. The result ascends.
    """
    here, worst = archive.worst[at], archive.worst[near]
    top, low = np.fmax.reduce(worst, axis=0), np.fmin.reduce(worst, axis=0)
    wanted = (top + 0.2 * (top - low) > 0) | np.isnan(here)
    wanted[archive.limits :] = aim is Aim.IMPROVE
    if aim is Aim.COMPROMISE or (aim is Aim.IMPROVE and not archive.has_goal):
        wanted[: archive.limits] |= archive.tradeoff > 0
    terms = np.flatnonzero(wanted)
    if len(terms) > _MOST_TERMS:
        urgency = np.where(terms < archive.limits, here[terms] / ((top - low)[terms] + 1e-30), np.inf)
        terms = np.sort(terms[np.argsort(-urgency, kind="stable")[:_MOST_TERMS]])
    return terms


def _columns(archive: Archive, terms: NDArray[np.intp], near: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return, for each term, the few columns that are its worst at the centre and then at the nearest designs.

    The k-th of the rows `near` gives 1/k² votes to each term's worst column. The result has shape (terms, columns) and
    indexes the archive's columns; a term with too few repeats them.
    """
    sizes = archive.edges[1:] - archive.edges[:-1]
    rows = archive.columns[near]
    owner = np.repeat(np.arange(len(sizes)), sizes)
    votes = 1 / np.arange(1, len(near) + 1) ** 2 @ (rows == archive.worst[near][:, owner])
    lacking = np.isnan(rows[0])
    ranked = np.lexsort((-rows[0], -votes, lacking, owner))
    width = min(sizes[terms].max(initial=1), _MOST_COLUMNS)
    picks = ranked[archive.edges[terms, None] + np.arange(width) % sizes[terms, None]]
    known: NDArray[np.intp] = np.where(lacking[picks], picks[:, :1], picks)
    return known


def _weigh(
    archive: Archive, merit: Merit, model: Model, terms: NDArray[np.intp], value: Array, excess: Array
) -> Surrogate:
    """Weigh the warped terms so that, at the centre, they count as they do in the merit.

    The model predicts w(e), the warp of an excess e, so each weight undoes the warp at the centre. With
    p = penalty·emphasis, v the term's value there and v⁺ = max(v, 1e-9):

    MEET:        weight = p·soften(v⁺) / w(v⁺), which matches the merit's value; times _KEEP if v ≤ 0
    COMPROMISE:  weight = p / w′(v⁺) and lean = tradeoff / w′(v), which match its slope
    IMPROVE:     weight = p, and `_GOAL_WEIGHT` for the goal; without one, lean = _GOAL_WEIGHT·tradeoff / w′(v), as a
                 share of the largest tradeoff

    Args:
        archive: Gives the penalties and tradeoffs.
        merit: Gives the aim and the emphasis.
        model: The fitted model.
        terms: The modelled terms, shape (terms,).
        value: Their worst excess at the centre, shape (terms,).
        excess: What the model was fitted to, shape (terms, designs, columns).
    """
    others = [_GOAL_WEIGHT] * archive.has_goal + [1.0]  # the last is the term for missing values
    weights = np.append(archive.penalty * merit.emphasis, others)[terms]
    over = np.maximum(value, 1e-9)
    floor = np.zeros(len(terms))
    lean = np.zeros(len(terms))
    drives = value > 0
    tradeoff = np.append(archive.tradeoff, [0.0, 0.0])[terms] / np.maximum(model.warp.slope(value), 1e-3)
    firmness, inset = 1.0, 0.0
    if merit.aim is Aim.MEET:
        weights *= soften(over) / model.warp.value(over) * np.where(drives, 1.0, _KEEP)
    elif merit.aim is Aim.COMPROMISE:
        weights = weights / np.maximum(model.warp.slope(over), 1e-3)
        lean = tradeoff
        inset = _INSET * min(float(np.maximum(value, 0.0).sum()), 2.0)
    else:
        drives = (terms == archive.limits) & archive.has_goal
        if drives.any():
            firmness += (_FIRMEST - 1) * archive.strain()
            floor[drives] = -1e3 * np.nanmax(np.abs(model.warp.value(excess.T).T[drives]))
        elif not archive.has_goal and archive.tradeoff.any():
            lean = _GOAL_WEIGHT * tradeoff / archive.tradeoff.max()
    return Surrogate(
        model=model,
        weights=weights,
        floor=floor,
        lean=lean,
        drives=drives,
        firmness=firmness,
        has_limits=archive.limits > 0,
        inset=inset,
    )
