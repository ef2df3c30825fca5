"""The slope of each term in each random draw, and what it says of who causes the spread."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfinv

from optimizers.task import Array
from sizing.spread.sampler import Sampler, random_seeds

_STEP = 0.3
_MOST_CAUSES, _LEAST_SHARE = 8, 0.01


class Linear(NamedTuple):
    """excess ≈ `intercept` + shaped(z) · `slopes`, for every term; see `Steering.shaped`."""

    slopes: Array
    """By draw and term; 0 where a value is missing."""
    intercept: Array


class Slopes:
    """Takes slopes for any design, after a first look at `samples` plain samples of one.

    They are not taken at z = 0, where |offset| has its kink and a rejection in dB its peak, but at that sample in which
    the most terms are on their bad side.
    """

    def __init__(self, sampler: Sampler, design: int, rng: np.random.Generator, samples: int) -> None:
        self._sampler = sampler
        points = rng.standard_normal((samples, sampler.dimension))
        self.first_look = sampler.everywhere(design, points, random_seeds(rng, samples))
        """The samples' excesses, by sample, corner and term."""
        self._room = _room(self.first_look)
        self._base = points[_most_telling(self.first_look.max(axis=1), room=self._room.min(axis=0))]
        self._possible = self._not_switched_off(design)
        self._live = self._possible.copy()
        self._taken = False

    def at_base(self, design: int, corners: Iterable[int] | None = None) -> Linear:
        """Take each term's slopes in the first of `corners` where it applies; by default in as few as will do."""
        applies = self._sampler.run.scorer.applies
        slopes, intercept = np.zeros((self._sampler.dimension, applies.shape[1])), np.zeros(applies.shape[1])
        lacking = np.ones(applies.shape[1], dtype=bool)
        by_urgency = np.array(self._sampler.corners)[self._room.min(axis=1).argsort(kind="stable")]
        for corner in by_urgency.tolist() if corners is None else corners:
            if (terms := lacking & applies[corner]).any():
                found = self._take(design, self._base, corner, self._live)
                slopes[:, terms], intercept[terms] = found.slopes[:, terms], found.intercept[terms]
                lacking &= ~terms
        if corners is None and not self._taken and slopes.any():
            self._live, self._taken = np.asarray(slopes.any(axis=1)), True
        return Linear(slopes, intercept)

    def at(self, design: int, point: Array, corner: int, thorough: bool = False) -> Linear:
        """Take slopes at a point. Unless `thorough`, draws that have moved nothing so far are left out."""
        found = self._take(design, point, corner, self._possible if thorough else self._live)
        self._live = self._live | found.slopes.any(axis=1)
        return found

    def _take(self, design: int, point: Array, corner: int, wanted: NDArray[np.bool_]) -> Linear:
        steering, draws = self._sampler.steering, np.flatnonzero(wanted)
        shaped, outwards = steering.shaped(point), np.where(point < 0, -1.0, 1.0)
        inside = np.sqrt(2) * erfinv(np.clip(shaped - _STEP * outwards, -1, 1))  # a flat draw may be at its end
        moved = np.where(steering.flat, inside, np.where(steering.sign, -outwards, point + _STEP * outwards))
        points = np.tile(point, (len(draws) + 1, 1))
        points[np.arange(1, len(points)), draws] = moved[draws]
        excess = self._sampler.excess(design, points, corner)
        slopes = np.zeros((len(point), excess.shape[1]))
        with np.errstate(invalid="ignore"):
            slopes[draws] = (excess[1:] - excess[0]) / (steering.shaped(moved) - shaped)[draws, None]
        slopes[~np.isfinite(slopes)] = 0.0
        return Linear(slopes, intercept=excess[0] - shaped @ slopes)

    def _not_switched_off(self, design: int) -> NDArray[np.bool_]:
        """A PDK keeps the draws for process and for mismatch in the deck, also when a switch multiplies them by 0."""
        shared = np.array([draw.shared for draw in self._sampler.steering.draws], dtype=bool)
        possible = np.ones(len(shared), dtype=bool)
        if shared.any() and not shared.all():
            points = np.array([self._base, self._base * ~shared, self._base * shared])
            both, without_shared, without_others = self._sampler.everywhere(design, points)
            if (both == without_shared).all():
                possible = ~shared
            elif (both == without_others).all():
                possible = shared
        return possible


def causes(sampler: Sampler, linear: Linear, spec: str) -> dict[str, float]:
    """Return the devices and tolerances with the largest shares of a spec's variance, at its term nearest to failing.

    The share of a device is Σ slope² · variance over its draws, divided by that sum over all.
    """
    every = linear.slopes**2 * np.where(sampler.steering.flat, 1 / 3, 1.0)[:, None]
    terms = np.flatnonzero(sampler.terms_of([spec]) & every.any(axis=0))
    if (limits := terms[terms < sampler.run.scorer.limit_count]).size:
        term = limits[(linear.intercept[limits] / np.sqrt(every[:, limits].sum(axis=0))).argmax()]
    elif terms.size:
        term = terms[linear.intercept[terms].argmax()]
    else:
        return {}
    variances, total = every[:, term], every[:, term].sum()
    shares: defaultdict[str, float] = defaultdict(float)
    for draw, variance in zip(sampler.steering.draws, variances.tolist(), strict=True):
        shares[draw.owner] += variance / total
    largest = sorted(shares, key=lambda owner: -round(shares[owner], 6))[:_MOST_CAUSES]
    least = min(_LEAST_SHARE, shares[largest[0]] / 2)
    return {owner: float(shares[owner]) for owner in largest if shares[owner] >= least}


def _room(excess: Array) -> Array:
    """By corner and term, how many deviations the samples' mean lies inside the limit; +∞ where nothing varies."""
    known = np.ma.masked_invalid(excess)
    deviation = np.ma.masked_less_equal(known.std(axis=0), 1e-12)
    return np.asarray((-known.mean(axis=0) / deviation).filled(np.inf))


def _most_telling(excess: Array, room: Array) -> int:
    """Choose among samples, given by sample and term. Terms that are near their limits weigh most."""
    ranks = excess.argsort(axis=0, kind="stable").argsort(axis=0, kind="stable") + 1
    weights = 1 / np.maximum(room, 1.0) ** 2
    return int(np.lexsort((-(np.log(ranks) @ weights), (excess == np.inf).sum(axis=1)))[0])
