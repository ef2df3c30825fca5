"""What a deck for plain ngspice must know of one design's operating points."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from corners.checks.operating_point import Footing, footing_of, point_of
from corners.job import Analysis, Request
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Bound, Plan, job_of

Footings = Mapping[tuple[str, str], Footing]
"""By corner and analysis."""


def footings(plan: Plan, evaluator: Evaluator, values: Mapping[str, float]) -> Footings:
    """Solve for the operating point of each analysis that a spec reads, for the design `values`."""
    assert evaluator.pool is not None
    jobs = [
        job_of([(each.scope, _probe(each)) for each in analyses.values() if each.is_read])
        for analyses in plan.bound.values()
    ]
    replies = evaluator.pool.simulate([Request(job, values) for job in jobs], evaluator.timeout)
    return {
        (corner, analysis): answer
        for corner, reply in zip(plan.bound, replies, strict=True)
        for analysis, answer in reply.items()
        if isinstance(answer, Footing)
    }


def _probe(bound: Bound) -> Analysis:
    analysis = bound.analysis
    names = tuple(name for name in (*analysis.saves, *bound.live) if name.startswith("@"))
    point = point_of(analysis) if analysis.command else analysis
    return replace(point, name=analysis.name, read=partial(footing_of, names))
