"""Estimate rates of failure by importance sampling, with an interval.

*Plain* samples are drawn as real circuits are. *Aimed* ones come from a mixture q of normal distributions, most of them
centred on worst-case points. Each sample z then stands for a share of all circuits (Veach and Guibas 1995):

    weight = φ(z) / (plain · φ(z) + aimed · q(z))  ≤  1 / plain

A rate is the sum of the weights of the samples that fail, and is unbiased whatever q is.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, gammaincinv, log_ndtr, logsumexp

from optimizers.task import Array
from sizing.spread.sampler import Sampler, random_seeds
from sizing.spread.survey import Survey
from sizing.spread.tails import FARTHEST, explained, worst_point

CONFIDENCE = 0.95

_TAIL = (1 - CONFIDENCE) / 2
_NEAREST_AIM = 1.3
"""Plain samples find a nearer tail by themselves."""
_BEYOND = 1.5
"""Samples aim no further than this beyond the radius that is asked."""
_MOST_AIMS = 100
_WIDE_SCALES, _WIDE_SHARE, _ROUND_SHARE = (1.4, 2.0, 2.8), 0.15, 0.6
"""Aimed samples that are centred on z = 0, and their share: usually, and where failures lie all around it."""
_ROUND_FACTOR, _COUNTED_ROUND_FACTOR, _ROUND_ALLOWANCE = 6, 2, 1.3
"""A many-sided term takes so many times the aimed samples. Unless plain ones vouch for the interval, its upper end is
raised by the last factor, as some of the tails are usually still unknown."""
_COMMON = 0.1
"""A rate above this is counted among the plain samples alone."""


class Rate(NamedTuple):
    """A share of samples that fail, and the interval that holds it with `CONFIDENCE`."""

    estimate: float
    low: float
    high: float


def binomial_interval(count: int, samples: int) -> tuple[float, float]:
    """Return the exact interval of Clopper and Pearson (1934) for a share, which holds also at 0 and at 100 %.

    >>> round(binomial_interval(368, 368)[0], 4)
    0.99
    """
    rest = samples - count
    return (
        float(betaincinv(count, rest + 1, _TAIL)) if count else 0.0,
        float(betaincinv(count + 1, rest, 1 - _TAIL)) if rest else 1.0,
    )


def weighted_rate(total: float, squares: float, unseen: float) -> Rate:
    """Return the gamma interval of Fay and Feuer (1997) for a sum of weights, given it and the sum of their squares.

    Its upper end allows for one more failure, of weight `unseen`. With equal weights it is Poisson's exact interval.

    >>> round(weighted_rate(total=0, squares=0, unseen=1 / 1000).high, 5)
    0.00369
    """

    def quantile(mean: float, variance: float, share: float) -> float:
        return float(gammaincinv(mean**2 / variance, share)) * variance / mean if variance else 0.0

    high = quantile(total + unseen, squares + unseen**2, 1 - _TAIL)
    return Rate(estimate=min(total, 1.0), low=min(quantile(total, squares, _TAIL), 1.0), high=min(high, 1.0))


class Tally:
    """Fresh samples of one design. Each of `groups`, a choice of terms, gets an equal share of the aimed ones.

    If `counted`, an interval allows for failures anywhere, and so never ends below 3.7 / plain. Otherwise it holds as
    far as the survey has found every tail that matters.
    """

    def __init__(
        self,
        sampler: Sampler,
        survey: Survey,
        groups: Sequence[NDArray[np.bool_]],
        rng: np.random.Generator,
        counted: bool,
    ) -> None:
        self._sampler, self._design, self._rng, self._counted = sampler, survey.design, rng, counted
        self.points = np.zeros((0, sampler.dimension))
        self.excess = np.zeros((0, *survey.centre.shape))
        """By sample, corner and term."""
        self.is_plain = self._is_wide = np.zeros(0, dtype=bool)
        self._tails = survey.tails
        self._is_round = bool(survey.many_sided())
        wide = _ROUND_SHARE if self._is_round else 0.0 if counted else _WIDE_SHARE
        self._aimed_terms, self._centres, self._scales, self._shares = _mixture(sampler, survey, groups, wide)

    @property
    def aims(self) -> bool:
        """Whether there is anything to aim at."""
        return len(self._shares) > 0

    def fill(self, plain: int, aimed: int) -> None:
        """Draw and simulate samples until there are so many of each kind."""
        plain = max(0, plain - int(self.is_plain.sum()))
        if self._is_round:
            aimed *= _COUNTED_ROUND_FACTOR if self._counted else _ROUND_FACTOR
        aimed = max(0, aimed - int((~self.is_plain).sum())) if self.aims else 0
        points = self._rng.standard_normal((plain + aimed, self._sampler.dimension))
        is_wide = np.zeros(len(points), dtype=bool)
        if aimed:
            evenly = (np.arange(aimed) + self._rng.random()) / aimed
            parts = np.searchsorted(self._shares.cumsum()[:-1], evenly)
            points[plain:] = self._centres[parts] + self._scales[parts, None] * points[plain:]
            is_wide[plain:] = self._scales[parts] > 1
        excess = self._sampler.everywhere(self._design, points, random_seeds(self._rng, len(points)))
        self.points, self.excess = np.vstack((self.points, points)), np.concatenate((self.excess, excess))
        self.is_plain = np.concatenate((self.is_plain, np.arange(len(points)) < plain))
        self._is_wide = np.concatenate((self._is_wide, is_wide))

    def rate(self, terms: NDArray[np.bool_]) -> Rate:
        """Return the share of circuits that fail any of these terms in any corner."""
        fails = np.asarray(self._sampler.failing(self.excess)[:, :, terms].any(axis=(1, 2)))
        plain, failed = int(self.is_plain.sum()), int(fails[self.is_plain].sum())
        if self.is_plain.all() or failed > _COMMON * plain:
            return Rate(failed / plain, *binomial_interval(failed, plain))
        weights, unseen = self._weights(self.points[fails]), 1 / plain
        own = np.flatnonzero(terms[self._aimed_terms])
        total, squares = float(weights.sum()), float(weights @ weights)
        if self._counted or not len(own):
            return weighted_rate(total, squares, unseen=unseen)
        unseen = float(np.concatenate((weights, self._weights(self._centres[own]))).max())
        rate = weighted_rate(total, squares, unseen=unseen)
        return rate._replace(high=min(self.allowance(terms) * rate.high, 1.0))

    def allowance(self, terms: NDArray[np.bool_]) -> float:
        """Return the factor by which an interval's upper end is raised for unknown tails."""
        return 1.0 if self._counted else (_ROUND_ALLOWANCE if self._is_round else 1.0) / self._foreseen(terms)

    def _foreseen(self, terms: NDArray[np.bool_]) -> float:
        """Return the share of the wide samples' failures that lie towards a known tail.

        The rest lie where few samples aim, and so are likely to be undercounted.
        """
        failing = np.asarray((self._sampler.failing(self.excess[self._is_wide]) & terms).any(axis=1))
        failures = int(failing.any(axis=1).sum())
        known = int(explained(self._sampler, self._tails, self.points[self._is_wide], failing).sum())
        return (known + 1) / (failures + 1)

    def _weights(self, points: Array) -> Array:
        squares, scales = (points**2).sum(axis=1, keepdims=True), self._scales
        from_centres = squares - 2 * points @ self._centres.T + (self._centres**2).sum(axis=1)
        log_ratios = squares / 2 - from_centres / (2 * scales**2) - points.shape[1] * np.log(scales)
        log_mixture = logsumexp(log_ratios + np.log(self._shares), axis=1) if len(points) else np.zeros(0)
        plain = self.is_plain.sum()
        weights: Array = np.exp(-np.logaddexp(np.log(plain), np.log(len(self.is_plain) - plain) + log_mixture))
        return weights


def _mixture(
    sampler: Sampler, survey: Survey, groups: Sequence[NDArray[np.bool_]], wide: float
) -> tuple[NDArray[np.intp], Array, Array, Array]:
    """Return the terms aimed at, and the parts' centres, scales and shares: each as the root of its tail's rate."""
    terms, centres, shares = [], [], []
    for group in groups:
        chosen = [tail for tail in survey.distinct(group) if tail.distance > _NEAREST_AIM][:_MOST_AIMS]
        roots = np.exp(log_ndtr([-min(tail.distance, FARTHEST) for tail in chosen]) / 2)
        for tail, root in zip(chosen, roots, strict=True):
            if root > 0.01 * roots[0]:
                radius = min(tail.distance, survey.radii[tail.term] + _BEYOND)
                terms.append(tail.term)
                centres.append(worst_point(sampler, tail.slopes, radius))
                shares.append(root / roots.sum())
    scales = [1.0] * len(terms)
    if wide and terms:
        centres += [np.zeros(sampler.dimension)] * len(_WIDE_SCALES)
        scales += _WIDE_SCALES
        shares += [sum(shares) * wide / (1 - wide) / len(_WIDE_SCALES)] * len(_WIDE_SCALES)
    table = np.array(centres).reshape(len(scales), sampler.dimension)
    return np.array(terms, dtype=np.intp), table, np.array(scales), np.array(shares) / (sum(shares) or 1.0)
