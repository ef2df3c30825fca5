"""Sum up a survey, and perhaps a proof, as the verdict that a run keeps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from optimizers.task import Array
from sizing.run.yield_verdict import SpecOdds, YieldVerdict
from sizing.search.for_yield.proof import Proof
from sizing.spread.odds import spec_odds
from sizing.spread.sampler import Sampler
from sizing.spread.survey import Survey, Surveyor
from sizing.spread.tails import FARTHEST, worst_point

_MOST_SHOWN = 200


def verdict_of(surveyor: Surveyor, survey: Survey, proof: Proof | None, before: Array) -> YieldVerdict:
    """Without a proof it is a prediction. `before` holds the excesses of plain samples of the first design."""
    sampler, tally = surveyor.sampler, proof and proof.tally
    run, variation = sampler.run, sampler.steering.variation
    specs = {name: spec_odds(surveyor, survey, name, tally) for name in variation.specs}
    specs = {name: _judged(sampler, survey, name, odds, proof) for name, odds in specs.items()}
    rate = tally and tally.rate(sampler.every)
    after = tally.excess[tally.is_plain][:_MOST_SHOWN] if tally else before[:0]
    return YieldVerdict(
        met=bool(proof and proof.met),
        target=variation.table.target,
        yield_=1 - (rate.estimate if rate else surveyor.failure_rate(survey)),
        interval=(1 - rate.high, 1 - rate.low) if rate else None,
        samples=len(tally.points) if tally else 0,
        before=1 - float(sampler.failing(before).any(axis=(1, 2)).mean()),
        specs=specs,
        design=survey.design,
        stage=run.stage.number,
        spreads={
            name: {"before": _worst(sampler, name, before), "after": _worst(sampler, name, after)} for name in specs
        },
    )


def doubts(sampler: Sampler, survey: Survey, proof: Proof) -> list[str]:
    """Return warnings of what a proof that is met does not show."""
    run, found = sampler.run, []
    for name in sorted({run.scorer.terms[term].spec for term in survey.unfinished}):
        found.append(
            f"specs.{name} fails in more directions than could be followed, so the nearest may have been missed. If it "
            "is the largest of many errors, give each a spec; a target of up to 99.8 % needs no such search"
        )
    for name in (name for name, spec in run.problem.specs.items() if spec.sigma):
        own = proof.excess[:, :, sampler.terms_of([name])]
        if (own == own[0]).all() and survey.distance(sampler.terms_of([name])) >= FARTHEST:
            found.append(
                f"specs.{name}.sigma holds only because no sample moves this spec; see that [monte_carlo] varies the "
                "devices that it depends on"
            )
    return found


def _judged(sampler: Sampler, survey: Survey, name: str, odds: SpecOdds, proof: Proof | None) -> SpecOdds:
    """Add what was asked of a spec, and its margin there."""
    sigma, terms = sampler.run.problem.specs[name].sigma, sampler.terms_of([name])
    odds = replace(odds, sigma=sigma, met=bool(proof and proof.sigmas_met[name]) if sigma else None)
    radius = sigma or float(ndtri(sampler.steering.variation.table.target or 0.5))
    tail = next((tail for tail in survey.tails if terms[tail.term] and tail.near), None)
    if not (proof and tail and radius > 0):
        return odds
    point = worst_point(sampler, tail.slopes, radius)
    excess = float(sampler.excess(survey.design, point[None], tail.corner)[0, tail.term])
    return replace(odds, margin=-excess * sampler.run.scorer.norms[name] if np.isfinite(excess) else None)


def _worst(sampler: Sampler, name: str, excess: Array) -> list[float]:
    """Return each sample's value of a spec in the corner, and of the device, that is the worst on average."""
    terms, scorer = np.flatnonzero(sampler.terms_of([name])), sampler.run.scorer
    terms = terms[terms < scorer.limit_count]
    if not (len(terms) and len(excess)):
        return []
    own = np.ma.masked_invalid(excess[:, :, terms])
    corner, column = divmod(int((own.mean(axis=0) + 3 * own.std(axis=0)).filled(-np.inf).argmax()), len(terms))
    term = scorer.terms[terms[column]]
    return list((term.limit + term.sign * scorer.norms[name] * own[:, corner, column].compressed()).tolist())
