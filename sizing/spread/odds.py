"""What a survey, and samples aimed by it, say of one spec."""

from __future__ import annotations

from sizing.run.yield_verdict import SpecOdds
from sizing.spread.rates import Tally
from sizing.spread.slopes import causes
from sizing.spread.survey import Survey, Surveyor
from sizing.spread.tails import FARTHEST

_FEW_FAILURES, _TELLING_DISTANCE = 5, 6.0
"""Samples aim at the specs that fail most. With fewer failures, a spec within this many σ gets its predicted rate."""


def spec_odds(surveyor: Surveyor, survey: Survey, name: str, tally: Tally | None) -> SpecOdds:
    """Without a tally the yield is a prediction, and has no interval."""
    sampler = surveyor.sampler
    terms = sampler.terms_of([name])
    rate, distance = tally and tally.rate(terms), survey.distance(terms)
    if tally and rate:
        overall, estimate = tally.rate(sampler.every), rate.estimate
        failures = sampler.failing(tally.excess)[:, :, terms].any(axis=(1, 2)).sum()
        if failures < _FEW_FAILURES and distance < _TELLING_DISTANCE:
            estimate = max(estimate, min(surveyor.failure_rate(survey, terms), overall.estimate, rate.high))
        # A spec that no sample aimed at still fails no more often than all together.
        rate = rate._replace(estimate=estimate, high=max(estimate, min(rate.high, overall.high)))
    nearest = next((tail for tail in survey.tails if terms[tail.term] and tail.distance < FARTHEST), None)
    return SpecOdds(
        yield_=1 - (rate.estimate if rate else surveyor.failure_rate(survey, terms)),
        interval=(1 - rate.high, 1 - rate.low) if rate else None,
        distance=float(distance) if distance < FARTHEST else None,
        corner=list(sampler.run.problem.corners)[nearest.corner] if nearest else None,
        causes=causes(sampler, survey.linear, name),
    )
