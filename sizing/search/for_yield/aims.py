"""How many standard deviations each limit must keep, for the target and the specs' sigmas to hold."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from optimizers.task import Array
from sizing.spread import tails
from sizing.spread.sampler import Sampler
from sizing.spread.survey import Survey

_AIM, _ACCEPTED = 0.15, 0.35
"""Without a goal: the shares of the allowed failures to aim at, and to be content with. Room makes the proof cheap."""
_GOAL_RESERVE, _GOAL_AIMS, _GOAL_LEEWAY = 1.07, (0.5, 0.8), 0.12
"""With a goal: the aim as a multiple of the target in σ, its bounds as such a share, and how much more will do."""
_SIGMA_RESERVE, _GOAL_SIGMA_RESERVE = 1.05, 1.012
_BINDING, _GOAL_BINDING = 0.6, 0.15
"""A tail that lies less than this beyond the level is expected to end up on it."""
_LEAST_LEVEL = 0.1
_MOST_FIXED, _REST_AIM, _REST_ACCEPTED = 0.85, 0.2, 0.3
"""Limits that can go no further may take up to the first share of the allowed failures. The others are `_AIM` and
`_ACCEPTED` for what these leave."""
_LEAST_PRICE = 0.04
"""No spec counts as cheaper than this share of the dearest."""


class Aims:
    """The *level* is the distance that the target asks of every limit. Under a goal, cheap ones keep more."""

    def __init__(self, sampler: Sampler) -> None:
        run, self._sampler = sampler.run, sampler
        self._has_goal = run.scorer.has_goal
        target = sampler.steering.variation.table.target
        self.allowed = 1 - target if target else 0.0
        """The share of circuits that may fail; 0 without a target."""
        limits = run.scorer.terms[: run.scorer.limit_count]
        self.sigmas = np.array([run.problem.specs[term.spec].sigma or 0.0 for term in limits])
        """By limit; 0 where none is asked."""
        self.correction = 1.0
        """The rate of failure that samples show, over that which the tails predict."""
        self.aim, self._accepted = _AIM * self.allowed, _ACCEPTED * self.allowed
        if target and self._has_goal:
            share = float(np.clip(ndtr(-_GOAL_RESERVE * ndtri(target)) / self.allowed, *_GOAL_AIMS))
            self.aim, self._accepted = (
                share * self.allowed,
                (share + _GOAL_LEEWAY * min(1, 3 - 3 * share)) * self.allowed,
            )
        self.level = max(_LEAST_LEVEL, -float(ndtri(self.aim / 2))) if target else 0.0
        self._specs = np.array([term.spec for term in limits])
        self._beyond = np.zeros(len(limits))
        """By limit, how far beyond the level it is to lie."""
        self._ceilings = np.full(len(limits), np.inf)
        """By limit, the longest distance that the search has proved able to give it."""

    @property
    def levels(self) -> Array:
        """By limit, the distance to search for; 0 where it need only hold nominally."""
        reserve = _GOAL_SIGMA_RESERVE if self._has_goal else _SIGMA_RESERVE
        levels: Array = np.minimum(np.maximum(self.level + self._beyond, reserve * self.sigmas), self._ceilings)
        return levels

    @property
    def radii(self) -> Array:
        """By limit, how far out to look."""
        levels = self.levels
        radii: Array = np.maximum(np.where(levels > 0, levels, levels.max(initial=0.0)), 1.0)
        return radii

    def shortfall(self, survey: Survey, predicted: float) -> float:
        """Return by how many σ a design with this `predicted` rate of failure is short; 0 or less is good enough."""
        lacks = [sigma - survey.distance(self.sigmas == sigma) for sigma in np.unique(self.sigmas[self.sigmas > 0])]
        if self.allowed:
            lacks.append(ndtri(np.clip(self.correction * predicted, 1e-300, 1 - 1e-9)) - ndtri(self._accepted))
        return float(max(lacks))

    def give_way(self, survey: Survey, predicted: float) -> bool:
        """Ask no more of any limit than this design gives, if that may do for a proof. Say whether anything changed.

        Otherwise one limit that cannot reach its level would keep the search from ever turning to the goal.
        """
        terms = np.arange(len(self._sampler.every))
        distances = np.array([survey.distance(terms == term) for term in range(len(self.sigmas))])
        short, rate = distances < self.levels, self.correction * predicted
        short &= self.levels > 0
        lacks_sigma = (distances < self.sigmas)[self.sigmas > 0].any()
        if not short.any() or lacks_sigma or (self.allowed and rate > _MOST_FIXED * self.allowed):
            return False
        self._ceilings[short] = np.maximum(0.995 * distances, (distances + self.sigmas) / 2)[short]
        if self.allowed:
            self.aim = max(self.aim, rate + _REST_AIM * (self.allowed - rate))
            self._accepted = max(self._accepted, rate + _REST_ACCEPTED * (self.allowed - rate))
        return True

    def insist(self) -> None:
        """Ask every limit for its full level again."""
        self._ceilings[:] = np.inf

    def binding(self, survey: Survey) -> list[str]:
        """Return the specs that a design holds only just, where it is the target that asks for that."""
        levels = self.levels
        on_target = (self.allowed > 0) & (levels == self.level + self._beyond)
        near = (x.term for x in survey.tails if on_target[x.term] and x.distance < levels[x.term] + _BINDING)
        return list(dict.fromkeys(self._specs[term] for term in near))

    def share_out(self, survey: Survey, prices: Array) -> None:
        """Leave most of the allowed failures to the specs whose distance costs the goal most; `prices` are by limit.

        At the optimum a spec's failures fall with its distance β as fast as its price says:  tails · φ(β) ∝ price.
        """
        each = {}
        for spec in self.binding(survey):
            distances = np.array([tail.distance for tail in survey.distinct(self._sampler.terms_of([spec]))])
            each[spec] = prices[self._specs == spec].sum() / np.exp((distances[0] ** 2 - distances**2) / 2).sum()
        if (dearest := max(each.values())) > 0:
            for spec, price in each.items():
                distance = np.sqrt(self.level**2 - 2 * np.log(max(price / dearest, _LEAST_PRICE)))
                self._beyond[self._specs == spec] = round(distance - self.level, 2)

    def settle_level(self, survey: Survey, searched: Array | None) -> None:
        """Choose the level at which the tails together fail as often as is aimed at: two limits need more than one.

        A spec binds if its nearest tail is short of that level, or sits on the one that was `searched` for. Its other
        tails keep their gaps to the nearest; but before any search, two opposite ones are expected to meet halfway.
        """
        if not self.allowed:
            return
        found = [tail for tail in survey.distinct() if tail.near]
        units = tails.directions(self._sampler, found)
        distances = np.array([tail.distance for tail in found])
        terms = [tail.term for tail in found]
        same_spec = self._specs[terms, None] == self._specs[terms]
        if searched is None:
            halfway = np.where(same_spec & (units @ units.T < -0.9), (distances[:, None] + distances) / 2, np.inf)
            halfway = halfway.min(axis=1, initial=np.inf)
            distances = np.where(halfway < np.inf, halfway, distances)
        nearest = np.where(same_spec, distances, np.inf).min(axis=1, initial=np.inf)
        least, beyond = self.sigmas[terms], self._beyond[terms]
        slack, last = _GOAL_BINDING if self._has_goal else _BINDING, 0.0 if searched is None else searched[terms]
        low, high = max(_LEAST_LEVEL, -float(ndtri(min(self.aim / self.correction, 0.5)))), tails.FARTHEST
        for _ in range(14):
            level = (low + high) / 2
            binds = (nearest < np.maximum(level + beyond, last) + slack) & (level + beyond < self._ceilings[terms])
            expected = np.where(binds, distances - nearest + level + beyond, distances)
            too_low = self.correction * tails.failure_rate(units, np.maximum(expected, least)) > self.aim
            low, high = (level, high) if too_low else (low, level)
        self.level = round(high, 2)
