"""A last look at the best design: its coarse values, its operating points, and an instability that no spec sees."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from corners.job import Request
from netlists.structure.wiring import wiring_of
from sizing.activity import doing
from sizing.measures.functions import Along
from sizing.measures.program import Step
from sizing.run.verdict import Standing
from sizing.search.confirm import coarse_analyses
from sizing.search.second_point import second_points
from sizing.simulation.decks import netlist_of
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.footing import Footings, footings
from sizing.simulation.plan import Plan, job_of
from sizing.simulation.stability import UNSTABLE, Probe, finding, is_meant_to_run, watch_of, without_meas
from sizing.store.recorder import Recorder


@doing("checking the design's operating points")
def examine(recorder: Recorder, evaluator: Evaluator) -> Footings:
    """Warn of what the best design's specs do not show, and return what its decks need.

    These simulations are neither counted nor kept.
    """
    run = recorder.run
    if evaluator.pool is None:
        return {}
    standing = Standing(run)
    best = standing.best
    values = evaluator.values_of(run.history.designs[best])
    found = footings(run.plan, evaluator, values) if run.folder or standing.within[best] else {}
    doubts = second_points(run.plan, evaluator, values)
    if standing.within[best]:
        doubts += _unstable(run.plan, evaluator, values)
    recorder.warn_of_best([*coarse_analyses(run, best), *doubts, *_aided(found), *_outside(found)])
    return found


def _unstable(plan: Plan, evaluator: Evaluator, values: Mapping[str, float]) -> Iterator[str]:
    """Probe the netlists whose specs hold for an unstable circuit too, so that no confirmation has judged them."""
    assert evaluator.pool is not None
    probes = [(corner, probe) for corner in plan.bound for probe in _unjudged(plan, corner)]
    requests = [Request(job_of([(probe.scope, probe.analysis())]), values) for _, probe in probes]
    replies = evaluator.pool.simulate(requests, evaluator.timeout) if requests else []
    for (corner, probe), reply in zip(probes, replies, strict=True):
        if mode := probe.first_mode(reply[probe.name], probe.watches[0]):
            yield (
                f"{UNSTABLE} in the corner {corner}: {finding(mode)}, and no spec on analyses.{probe.scope.analysis} "
                "asks about that. Unless it is meant so, check the signs of its feedback, and add a phase_margin spec"
            )
            return


def _unjudged(plan: Plan, corner: str) -> Iterable[Probe]:
    """Return a probe of one analysis for each such netlist."""
    steps, read = plan.measures[corner].steps, {name: each for name, each in plan.bound[corner].items() if each.is_read}
    finer = [name for name, each in read.items() if each.scope.command.finer(2) != each.scope.command]
    watches = (watch for probe in plan.probes(corner, finer) for watch in probe.watches)
    judged = {netlist_of(plan.problem, each.analysis) for each in watches if not each.opened_to or _has_margin(steps)}
    probes: dict[object, Probe] = {}
    for name, each in read.items():
        source = netlist_of(plan.problem, name)
        if name and source not in judged and not is_meant_to_run(steps, each.scope):
            assert each.scope.deck is not None
            if wiring_of(each.scope.deck).can_latch:
                watch = replace(watch_of(steps, each.scope), opened_to=0.0)
                probes.setdefault(source, Probe(each.scope, without_meas(each.analysis.lines), watches=(watch,)))
    return probes.values()


def _has_margin(steps: Sequence[Step]) -> bool:
    return any(isinstance(step.function, Along) and step.function.judges_loop for step in steps)


def _outside(found: Footings) -> Iterator[str]:
    for (corner, analysis), footing in [each for each in found.items() if each[1].outside][:1]:
        yield (
            f"the best design's operating point lies outside the supplies (corner {corner}, analysis {analysis}): "
            f"{footing.outside}. An ideal current source can do that, and a real one cannot; unless it is meant so, "
            "limit that voltage with a spec"
        )


def _aided(found: Footings) -> Iterator[str]:
    for corner, analysis in [place for place, footing in found.items() if footing.aid][:1]:
        yield (
            f"for the best design, ngspice by itself finds a false operating point outside the supplies (corner "
            f"{corner}, analysis {analysis}). The values are those of the true one; a run's decks/ have the lines "
            "that lead there, and sized.cir needs them too"
        )
