"""What the limits cost a goal, read off the designs that the search has tried around the best one."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizers.task import Array
from sizing.run.aim import Aim, Side
from sizing.run.run import Run
from sizing.simulation.condition import Indices

SHARE = 0.01
"""A price is the gain from loosening a limit by this share of itself."""
_BINDS, _TIE = 0.1, 0.02
"""In norms: a limit with less room than the first may bind, in the corners within the second of its worst."""
_NEAREST = 150
_FAR = 10.0
"""In norms: a design that is further off in the goal or in a binding limit says nothing of the slopes."""
_LEAST = 1e-4
"""In norms of the goal: a smaller price is none."""
_NOISES, _SLOPES, _RESTS = (1e-9, 1e-7, 1e-5, 1e-4), (1e-5, 1e-3), (1.0, 10.0, 100.0)
"""The sizes tried for the Lagrangian's terms of order 0, 1 and 4 over the unit box, where that of order 2 is 1."""
_TWIST = 3.0
"""The size of its term of order 3."""


class Price(NamedTuple):
    """A limit that binds, and what loosening it by 1 % would gain in the goal, in the goal's SI unit."""

    limit: Side
    gain: float


def prices(run: Run, best: int) -> dict[str, Price]:
    """Return the price of each limit that binds the best design, the dearest first.

    At a best design the Lagrangian is level. With g the goal and c the excesses of the binding limits, all in norms,
    a move d from it in the unit box gives

        Δg = −λ·Δc − μ·Δx + r(d),    λ ≥ 0,

    where x are the sizes that are not free to move (on a bound, or on a grid) and r is mostly of second order. The
    multipliers λ are fitted to the designs nearby. Loosening a limit by δ norms gains λ·δ.
    """
    aim, scorer = Aim.of(run.problem), run.scorer
    if not (aim.goal and aim.limits and len(run.space.free)):
        return {}
    everywhere = list(range(len(run.problem.corners)))
    at_best = np.where(scorer.applies, run.excess([best], everywhere)[0], -np.inf)
    of_limits = at_best[:, : scorer.limit_count]
    corners, terms = ((of_limits > -_BINDS) & (of_limits >= of_limits.max(axis=0) - _TIE)).nonzero()
    goals = at_best[:, scorer.limit_count :]
    goal_corner, goal_term = np.unravel_index(goals.argmax(), goals.shape)
    origin = run.space.points(run.history.designs[best])
    moves = run.space.points(run.history.designs) - origin
    distances = np.linalg.norm(moves, axis=1)
    near = np.argsort(distances)[:_NEAREST]
    excess = run.excess(near, everywhere)
    limits, goal = excess[:, corners, terms], excess[:, goal_corner, scorer.limit_count + goal_term]
    is_fixed = (np.minimum(origin, 1 - origin) < 1e-3) | [levels is not None for levels in run.space.levels]
    limits = _by_ratios(limits - at_best[corners, terms], _per_norm(run, terms, at_best[corners, terms]))
    goal = _by_ratios(goal - goals.max(), _per_norm(run, [scorer.limit_count + int(goal_term)], goals.max()))
    usable = (np.abs(goal) < _FAR) & (np.abs(limits) < _FAR).all(axis=1)
    if not len(terms) or usable.sum() < 2 * (len(terms) + is_fixed.sum() + 1):
        return {}
    free_terms = np.column_stack((np.ones(len(near)), moves[near][:, is_fixed]))
    multipliers = _fitted(goal[usable], limits[usable], free_terms[usable], moves[near][usable])
    gains: dict[tuple[str, Side], float] = {}
    for index, multiplier in zip(terms.tolist(), multipliers.tolist(), strict=True):
        term = scorer.terms[index]
        norm = scorer.norms[term.spec]
        loosened = SHARE * (abs(term.limit) or 10 * norm) / norm
        gains[term.spec, term.side] = gains.get((term.spec, term.side), 0.0) + multiplier * loosened
    goal_norm = scorer.norms[aim.goal[0].spec]
    dearest = sorted(gains.items(), key=lambda item: -item[1])
    return {spec: Price(side, gain * goal_norm) for (spec, side), gain in dearest if gain > _LEAST}


def _per_norm(run: Run, indices: Sequence[int] | Indices, excess: Array) -> Array:
    """Return the share by which some terms' values, which have this `excess`, change with one norm more of it.

    It is 0 for a value that is smaller than its norm, since such a value may well pass through 0.
    """
    terms = [run.scorer.terms[index] for index in indices]
    norms = np.array([term.sign * run.scorer.norms[term.spec] for term in terms])
    in_norms = np.array([term.limit for term in terms]) / norms + excess
    return 1 / np.where(np.abs(in_norms) > 1, in_norms, np.inf)


def _by_ratios(changes: Array, per_norm: Array) -> Array:
    """Return log(1 + k·change) / k, with k = `per_norm`: it has the same slope at 0, and makes a power law a plane."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(per_norm == 0, changes, np.log1p(per_norm * changes) / per_norm)


def _fitted(goal: Array, limits: Array, free_terms: Array, moves: Array) -> Array:
    """Return the λ ≥ 0 that, with any μ, makes r = goal + limits·λ + free_terms·μ most likely.

    r is taken for a polynomial in the move with random coefficients, so that for two designs with s = d·d′ it has the
    covariance σ²·(slope²·s + s² + twist²·s³). Each design also has an error of its own, σ²·(noise² + rest²·|d|⁸).
    Of the settings tried, the one counts that has the least

        log det K + (designs − unknowns)·log(rᵀK⁻¹r) + log det(XᵀK⁻¹X),    X = [limits, free_terms]

    which is the restricted likelihood with σ at its best (Patterson and Thompson 1971).
    """
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls

    s = moves @ moves.T
    fits = []
    for noise, slope, rest in itertools.product(_NOISES, _SLOPES, _RESTS):
        covariance = slope**2 * s + s**2 + _TWIST**2 * s**3
        covariance += np.diag(noise**2 + rest**2 * s.diagonal() ** 4 + 1e-12 * covariance.diagonal())
        root = np.linalg.cholesky(covariance)
        columns = solve_triangular(root, np.column_stack((goal, limits)), lower=True)
        basis = solve_triangular(root, free_terms, lower=True)
        spans = np.linalg.svd(np.column_stack((columns[:, 1:], basis)), compute_uv=False)
        spans = spans[spans > 1e-13 * spans[0]]
        columns -= basis @ np.linalg.lstsq(basis, columns, rcond=None)[0]
        multipliers, misfit = nnls(-columns[:, 1:], columns[:, 0], maxiter=100 * columns.shape[1])
        unlikeliness = np.log(root.diagonal()).sum() + (len(s) - len(spans)) * np.log(misfit + 1e-300)
        fits.append((unlikeliness + np.log(spans).sum(), multipliers))
    likeliest: Array = min(fits, key=lambda fit: fit[0])[1]
    return likeliest
