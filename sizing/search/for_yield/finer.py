"""Samples use the run's own analyses, so a coarse one that flatters a margin would flatter the yield."""

from __future__ import annotations

import numpy as np

from optimizers.task import Array
from sizing.run.verdict import headroom, judge
from sizing.search.confirm import Confirmer
from sizing.spread.sampler import Sampler
from sizing.spread.survey import Survey

_TOLERANCE = 0.3
"""In σ: how far finer analyses may move a spec towards its limit, beyond what it has to spare."""


def holds_finer(confirmer: Confirmer, sampler: Sampler, survey: Survey, levels: Array) -> bool:
    """Confirm a design, with the margins that its spread needs. If it fails, the run has entered a new stage."""
    run, design = sampler.run, survey.design
    reserves = _reserves(sampler, survey, levels)
    if confirmer.is_due(design):
        return confirmer.confirm(design, reserves)
    earlier = run.confirmation(design)
    for name, by_corner in earlier.values.items() if earlier else ():
        values = np.array(list(by_corner.values()), dtype=float)
        if name in reserves and headroom(run.problem.specs[name], values).min() < reserves[name]:
            return confirmer.confirm(design, reserves)
    return True


def _reserves(sampler: Sampler, survey: Survey, levels: Array) -> dict[str, float]:
    """With one σ taken as margin / distance, a spec needs  (min(level, distance) − _TOLERANCE) · σ."""
    reserves = {}
    for name, result in judge(sampler.run, survey.design).items():
        terms = sampler.terms_of([name])
        distance = survey.distance(terms)
        needed = min(distance, levels[terms[: len(levels)]].max(initial=0.0)) - _TOLERANCE
        if result.margin and result.margin > 0 and needed > 0:
            reserves[name] = float(needed * result.margin / distance)
    return reserves
