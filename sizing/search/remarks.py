"""Pass on what ngspice says about the first design."""

from __future__ import annotations

from dataclasses import replace

from corners.checks.remarks import Remark
from corners.job import REMARKS, Job, Request
from sizing.run.run import Run
from sizing.simulation.evaluate import Evaluator

_FIRST_CORNERS = 8
_MOST_TOLD = 12


def ngspice_warnings(run: Run, evaluator: Evaluator) -> list[str]:
    """Simulate design 0 again while listening, and return each of ngspice's warnings once."""
    if evaluator.pool is None:
        return []
    values = evaluator.values_of(run.history.designs[0])
    jobs = [Job(tuple(replace(bench, listens=True) for bench in job.benches)) for job in _telling_jobs(run)]
    replies = evaluator.pool.simulate([Request(job, values) for job in jobs], evaluator.timeout)
    remarks: dict[Remark, None] = dict.fromkeys(remark for reply in replies for remark in reply.get(REMARKS, ()))
    told = [
        f"{remark.place}: {remark.text}"
        for remark in remarks
        if not (remark.repeats_reader and any(each.startswith(f"{remark.place}:") for each in run.warnings))
    ]
    if len(told) > _MOST_TOLD + 1:
        rest = f"ngspice gives {len(told) - _MOST_TOLD} more warnings; to see them, run it on the netlist"
        return [*told[:_MOST_TOLD], rest]
    return told


def _telling_jobs(run: Run) -> list[Job]:
    """Take the first few corners, and each later one that brings a library section or an analysis of its own."""
    seen: set[tuple[int, str]] = set()
    jobs = []
    for index, job in enumerate(run.plan.jobs):
        brings = {(id(bench.deck.body), analysis.name) for bench in job.benches for analysis in bench.analyses}
        has_hung = run.history.lost(0, index) is not None
        if not has_hung and (index < _FIRST_CORNERS or not brings <= seen):
            seen |= brings
            jobs.append(job)
    return jobs
