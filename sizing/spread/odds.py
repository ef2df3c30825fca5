"""What a survey, and samples aimed by it, say of one spec."""

from __future__ import annotations

from sizing.run.yield_verdict import SpecOdds
from sizing.spread.rates import Tally
from sizing.spread.slopes import causes
from sizing.spread.survey import Survey, Surveyor
from sizing.spread.tails import FARTHEST


def spec_odds(surveyor: Surveyor, survey: Survey, name: str, tally: Tally | None) -> SpecOdds:
    """Without a tally the yield is a prediction, and has no interval."""
    sampler = surveyor.sampler
    terms = sampler.terms_of([name])
    rate = tally and tally.rate(terms)
    if tally and rate:  # a spec that no sample aimed at still fails no more often than all together
        rate = rate._replace(high=max(rate.estimate, min(rate.high, tally.rate(sampler.every).high)))
    distance = survey.distance(terms)
    nearest = next((tail for tail in survey.tails if terms[tail.term] and tail.distance < FARTHEST), None)
    return SpecOdds(
        yield_=1 - (rate.estimate if rate else surveyor.failure_rate(survey, terms)),
        interval=(1 - rate.high, 1 - rate.low) if rate else None,
        distance=float(distance) if distance < FARTHEST else None,
        corner=list(sampler.run.problem.corners)[nearest.corner] if nearest else None,
        causes=causes(sampler, survey.linear, name),
    )
