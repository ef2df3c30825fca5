"""Put a design to fresh samples: none of them has steered the search."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizers.task import Array
from sizing.spread.rates import Tally, weighted_rate
from sizing.spread.sampler import Sampler, random_seeds
from sizing.spread.survey import Survey
from sizing.spread.tails import worst_point

RAREST_COUNTED = 0.00199
"""Down to this share of failures, plain samples are enough in number to show failures that no tail predicted."""

_LEAST_PLAIN, _MOST_PLAIN = 200, 20_000
_LEAST_AIMED = 40
_AIMED_PER_SPEC = 150
_AIMED_SHARES = (0.1, 0.2, 0.33, 0.5, 1.0)
"""Aimed samples for each plain one. The nearer a design is to its target, the more of them pay."""
_WORTH_A_LOOK = 5
"""A second look that takes more than so many times the first one's samples costs more than a safer design."""
_SCATTER, _SCATTER_SEEN = 4.5, 6.0
"""An aimed sample's weighted failure has about this variance, in units of the rate squared: usually, and where a first
look fell short."""
_AROUND, _MOST_AROUND = 24, 4
"""So many samples lie around each of so many worst-case points of a spec, at its sigma."""


class Proof(NamedTuple):
    """What fresh samples showed."""

    tally: Tally
    shows_target: bool
    """True also where there is none."""
    sigmas_met: dict[str, bool]
    points: Array
    """All the samples, and below their excesses by corner and term."""
    excess: Array

    @property
    def met(self) -> bool:
        return self.shows_target and all(self.sigmas_met.values())


def prove(
    sampler: Sampler,
    survey: Survey,
    predicted: float,
    rng: np.random.Generator,
    on_step: Callable[[Tally], object],
    *,
    last_chance: bool,
) -> Proof:
    """Sample until the target is shown, or cannot be; `predicted` is the rate of failure that the survey gives.

    The number of samples is fixed beforehand, and raised at most once. Each of these two looks passes a design below
    the target less than 2.5 % of the time. A costly second look is taken only as the `last_chance`, when the search
    has no better design to offer.
    """
    run, target = sampler.run, sampler.steering.variation.table.target
    allowed = 1 - target if target else 0.0
    sigmas = {name: spec.sigma for name, spec in run.problem.specs.items() if spec.sigma}
    every = sampler.every
    groups = [every, *(sampler.terms_of([name]) for name in sigmas)]
    counted = allowed >= RAREST_COUNTED
    tally = Tally(sampler, survey, groups, rng, counted=counted)
    for_specs = _AIMED_PER_SPEC * len(sigmas)

    def shows(plain: int, aimed: int) -> bool:
        done = int(tally.is_plain.sum())
        while True:
            done = min(plain, max(_LEAST_PLAIN, 2 * done))
            tally.fill(plain=done, aimed=(aimed * len(groups) + for_specs) * done // plain)
            on_step(tally)
            rate = tally.rate(every)
            if done == plain or rate.low * rate.estimate > allowed**2:  # hopeless: stopping early claims nothing
                return done == plain and rate.high <= allowed

    def enough(rate: float, scatter: float) -> tuple[int, int]:
        return _enough(rate, allowed, counted=counted, scatter=scatter if tally.aims else None)

    first = enough(min(predicted, 0.8 * allowed), _SCATTER) if target else (_LEAST_PLAIN, 0)
    shown = shows(*first) or not target
    if not shown and (rate := tally.rate(every).estimate * tally.allowance(every)) < 0.9 * allowed:
        second = enough(max(rate, min(1.5 * predicted, 0.7 * allowed), 0.4 * allowed), _SCATTER_SEEN)
        if last_chance or sum(second) < _WORTH_A_LOOK * sum(first):
            shown = shows(max(first[0], second[0]), max(first[1], second[1]))

    around = np.vstack(
        [tally.points[:0], *(_around(sampler, survey, name, each, rng) for name, each in sigmas.items())]
    )
    points = np.vstack((tally.points, around))
    excess = np.concatenate((tally.excess, sampler.everywhere(survey.design, around, random_seeds(rng, len(around)))))
    failing, radii = sampler.failing(excess), np.linalg.norm(points, axis=1)
    sigmas_met = {}
    for name, sigma in sigmas.items():
        terms = sampler.terms_of([name])
        sigmas_met[name] = survey.distance(terms) >= sigma and not failing[radii < sigma + 1e-9][:, :, terms].any()
    return Proof(tally=tally, shows_target=shown, sigmas_met=sigmas_met, points=points, excess=excess)


def _enough(rate: float, allowed: float, counted: bool, scatter: float | None) -> tuple[int, int]:
    """Return the fewest plain and aimed samples that show `rate` to be below `allowed`, even with some bad luck.

    Without a `scatter` there is nothing to aim at.
    """

    def with_share(share: float) -> tuple[int, int]:
        plain = 100
        while True:
            aimed = max(_LEAST_AIMED, int(share * plain))
            variance = rate**2 * scatter / aimed if scatter else rate / plain
            unseen = 1 / plain if counted else rate * (scatter or _SCATTER) / aimed
            if plain > _MOST_PLAIN or weighted_rate(rate + math.sqrt(variance), variance, unseen).high <= allowed:
                return plain, aimed
            plain = math.ceil(1.02 * plain)

    if counted:
        return min(map(with_share, _AIMED_SHARES), key=sum)
    return _LEAST_PLAIN, max(with_share(1.0)[1], _AIMED_PER_SPEC)


def _around(sampler: Sampler, survey: Survey, spec: str, sigma: float, rng: np.random.Generator) -> Array:
    """Return points at the radius `sigma`: a spec's worst-case points, and others up to 35° away from them."""
    points = [np.zeros((0, sampler.dimension))]
    for place, tail in enumerate(survey.distinct(sampler.terms_of([spec]))[:_MOST_AROUND]):
        if place == 0 or tail.distance < 1.5 * sigma:
            aside = rng.standard_normal((_AROUND + 1, sampler.dimension))
            aside *= (sigma * np.linspace(0, 0.6, _AROUND + 1) / np.linalg.norm(aside, axis=1))[:, None]
            moved = worst_point(sampler, tail.slopes, sigma) + aside
            points.append(moved * sigma / np.linalg.norm(moved, axis=1, keepdims=True))
    return np.vstack(points)
