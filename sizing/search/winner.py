"""A last look at the best design: its coarse values, its operating points, and poles that only a loop would cure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from corners.job import Request
from sizing.quantity import Unit
from sizing.run.verdict import Standing
from sizing.search.confirm import coarse_analyses
from sizing.search.second_point import second_points
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.footing import Footings, footings
from sizing.simulation.plan import Plan, job_of
from sizing.store.recorder import Recorder


def examine(recorder: Recorder, evaluator: Evaluator) -> Footings:
    """Warn of what the best design's specs do not show, and return what its decks need.

    These simulations are neither counted nor kept.
    """
    run = recorder.run
    if evaluator.pool is None:
        return {}
    best = Standing(run).best
    values = evaluator.values_of(run.history.designs[best])
    found = footings(run.plan, evaluator, values) if run.folder else {}
    doubts = [*second_points(run.plan, evaluator, values), *_unstable_when_open(run.plan, evaluator, values)]
    recorder.warn_of_best([*coarse_analyses(run, best), *doubts, *_aided(found)])
    return found


def _unstable_when_open(plan: Plan, evaluator: Evaluator, values: Mapping[str, float]) -> Iterator[str]:
    """An opened loop may be unstable. But an amplifier whose inputs are swapped has the very same response."""
    assert evaluator.pool is not None
    requests = {}
    for corner, analyses in plan.bound.items():
        if gains := [each for each in analyses.values() if each.program.has_unjudged_gains]:
            job = job_of([(each.scope, replace(each.analysis, read=each.program.unstable_when_open)) for each in gains])
            requests[corner] = Request(job, values)
    replies = evaluator.pool.simulate(list(requests.values()), evaluator.timeout) if requests else []
    for corner, reply in zip(requests, replies, strict=True):
        for analysis, poles in reply.items():
            for signal, pole in poles.items() if isinstance(poles, dict) else ():
                yield (
                    f"the circuit of analyses.{analysis} is unstable as it stands in the corner {corner}: {signal} has "
                    f"a pole in the right half-plane, near {Unit('Hz').format(pole, 3)}, and its gain counts only as "
                    "that of an opened loop. If it is one, add a phase_margin spec; if not, check the signs of its "
                    "feedback"
                )
                return


def _aided(found: Footings) -> Iterator[str]:
    for corner, analysis in [place for place, footing in found.items() if footing.aid][:1]:
        yield (
            f"for the best design, ngspice by itself finds a false operating point outside the supplies (corner "
            f"{corner}, analysis {analysis}). The values are those of the true one; the files in decks/ have the lines "
            "that lead there, and sized.cir needs them too"
        )
