"""The first design, and the warnings that a few more simulations around it can give."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from corners.job import NOMINAL_SEED
from corners.output import Snapshot
from optimizers.task import Array
from sizing import fields
from sizing.activity import doing
from sizing.analyses.analysis import parse_command
from sizing.errors import ProblemError, located
from sizing.measures.program import evaluate, upstream
from sizing.quantity import number
from sizing.run.history import Simulations
from sizing.run.run import Run
from sizing.run.verdict import judge
from sizing.search.doubts import advice
from sizing.search.doubts.alike_corners import alike_corners
from sizing.search.doubts.idle_settings import idle_settings, refuse_false_temperatures
from sizing.search.remarks import Listener, telling_corners
from sizing.simulation.capture import capture
from sizing.simulation.condition import NOMINAL, Conditions, Samples
from sizing.simulation.decks import NO_ANALYSIS
from sizing.simulation.evaluate import Evaluator
from sizing.store.recorder import Recorder

_LEAST_MOVED, _MOVED_TIMES_DEVICES = 10, 3000


def first_design(run: Run, given: Mapping[str, object]) -> Array:
    """Take each parameter from those given, else from its `start` key, the netlist, or the middle of its range."""
    chosen = {}
    for name, value in given.items():
        key = fields.known(str(name), run.problem.parameters, "parameter")
        if key in chosen:
            raise ProblemError(f'the parameter "{key}" is given twice; keep one')
        with located(key):
            chosen[key] = number(value)
    design = run.space.middle()
    for index, (name, parameter) in enumerate(run.problem.parameters.items()):
        options = (chosen.get(name), parameter.start, run.decks.start.get(name.lower()), design[index])
        design[index] = next(value for value in options if value is not None)
    return design


def allowed_start(recorder: Recorder, design: Array) -> Array:
    """Move a design into the ranges and onto their steps, and say so where it lay outside."""
    run = recorder.run
    allowed = run.space.allowed(design)
    for (name, axis), was, now in zip(run.space.axes.items(), design, allowed, strict=True):
        low, high = axis.bounds
        if not low - 1e-9 * abs(low) <= was <= high + 1e-9 * abs(high):
            shown = axis.unit.exact
            recorder.warn(
                [f"{name} starts at {shown(was)}, outside {shown(low)} to {shown(high)}; {shown(now)} is tried"]
            )
    return allowed


@doing("simulating the first design")
def simulate_first(recorder: Recorder, evaluator: Evaluator, design: Array) -> None:
    """Simulate design 0 in every corner. A fault of the input shows here; mere non-convergence is none."""
    run = recorder.run
    with located(str(run.problem.path or "")):
        refuse_false_temperatures(run.plan)
    _check_sweeps(run, evaluator.values_of(design))
    corners = np.arange(len(run.problem.corners))
    measured = evaluator.measure(np.tile(design, (len(corners), 1)), Conditions(corners))
    if measured.faults:
        with located(str(run.problem.path or "")):
            raise measured.faults[min(measured.faults)]
    recorder.add(Simulations.of(np.zeros_like(corners), Conditions(corners), measured), fresh=design[None])


@doing("trying the parameters for an effect")
def diagnose(recorder: Recorder, evaluator: Evaluator, only: Collection[str] | None = None) -> None:
    """Warn of what would mislead a search. These simulations are neither counted nor kept.

    `only` names, in lower case, the parameters that are tried for an effect; by default all are.
    """
    run = recorder.run
    recorder.warn(idle_settings(run.plan))
    recorder.warn(alike_corners(run, explained=run.warnings))
    values = run.history.values([0])[0]
    heard, random = _once_more(run, evaluator, values)
    recorder.warn([*heard, *advice.on_plan(run.plan), *_responses(run, evaluator), *random])
    if not any(np.isnan(values[:, rows]).all() for rows in run.layout.rows.values()):  # else it may act on that spec
        recorder.warn(_idle(run, evaluator, values, only))


def missing_at_start(run: Run) -> list[str]:
    """Say what the first design lacks, once for each reason.

    A first design that is only too slow or unstable, as a remark in the same analysis tells, points to no slip.
    """
    results = judge(run, 0)
    explained = {run.problem.specs[name].analysis for name, spec in results.items() if spec.remarks}
    specs: dict[tuple[str, str], list[str]] = {}
    for name, spec in results.items():
        if run.problem.specs[name].analysis in explained:
            continue
        for place in list(spec.missing.items())[:1]:
            specs.setdefault(place, []).append(name)
    return [
        f"the first design has no value for {', '.join(names)} in the corner {corner} ({reason}); the search goes on"
        for (corner, reason), names in list(specs.items())[:5]
    ]


def _check_sweeps(run: Run, values: Mapping[str, float]) -> None:
    """A command with a `{name}` in it can be judged only once there is a design."""
    for corner, each in run.plan.bound.items():
        for name, bound in each.items():
            if bound.scope.deck and bound.scope.command.parameters and bound.is_read:
                with located(str(run.problem.path or "")), located(f"analyses.{name}.command, in the corner {corner}"):
                    parse_command(bound.analysis.asked_for(bound.scope.deck, values))


def _once_more(run: Run, evaluator: Evaluator, values: Array) -> tuple[list[str], list[str]]:
    """Simulate design 0 with another seed. Return ngspice's warnings, and ours if the `values` were random."""
    if evaluator.pool is None or not (corners := telling_corners(run)):
        return [], []

    def differing(simulating: Evaluator, seed: int) -> list[str]:
        sample = Samples(numbers=np.array([0]), seeds=np.array([seed]), draws=np.empty((1, 0)))
        conditions = Conditions.of_samples(NOMINAL, sample, corners)
        again = simulating.measure(run.history.designs[np.zeros_like(corners)], conditions).values
        differs = np.abs(again - values[corners]) > 1e-9 * np.abs(again)
        return [spec for spec, rows in run.layout.rows.items() if differs[:, rows].any()]

    listener = Listener(evaluator.pool)
    specs = differing(evaluator.through(listener), seed=NOMINAL_SEED + 1)
    random = _on_randomness(run, specs, unrepeatable=differing(evaluator, seed=NOMINAL_SEED)) if specs else []
    return listener.warnings(run), random


def _on_randomness(run: Run, specs: list[str], unrepeatable: list[str]) -> list[str]:
    """Warn of the `specs` that differ with the seed, or else of those that differ with the same one too."""
    if unrepeatable:
        return [
            f"the deck is random, and does not repeat: {', '.join(unrepeatable[:6])} will differ in every simulation "
            "of a design, whatever the seed, since ngspice takes no seed for trnoise; leave a wide margin, or take "
            "the noise out and use a noise analysis"
        ]
    remedy = "is used throughout; switch the library's statistics off with its .param switches"
    if run.settings.for_yield:
        remedy = "stands for the nominal circuit; for the true one, let monte_carlo.params switch the randomness on"
    return [
        f"the deck is random: two simulations of the first design differ in {', '.join(specs[:6])}. One fixed sample "
        f"{remedy}"
    ]


def _idle(run: Run, evaluator: Evaluator, values: Array, only: Collection[str] | None) -> list[str]:
    """Move each parameter alone. Nearly all show an effect in the first corner; only the rest are tried further.

    In a large circuit only the first ones are moved, or the time would grow with the square of its size.
    """
    space, design, corners = run.space, run.history.designs[0], np.arange(len(values))
    point, names = space.points(design), np.array(list(space.axes))[space.free]
    idle = np.flatnonzero([only is None or name.lower() in only for name in names])
    if deck := next(iter(run.decks.by_corner.values()), {}).get(NO_ANALYSIS):
        idle = idle[: max(_LEAST_MOVED, _MOVED_TIMES_DEVICES // len(set(deck.devices.values())))]
    near, far = np.where(point < 0.5, point + 0.1, point - 0.1), np.where(point < 0.5, 1.0, 0.0)
    for targets, tried in ((near, corners[:1]), (far, corners[:1]), (far, corners[1:])):
        if len(idle) and len(tried):
            moved = np.tile(design, (len(idle), 1))
            moved[np.arange(len(idle)), space.free[idle]] = space.designs(targets[None])[0, space.free[idle]]
            conditions = Conditions(np.tile(tried, len(idle)))
            again = evaluator.measure(np.repeat(moved, len(tried), axis=0), conditions).values
            by_parameter = again.reshape(len(idle), len(tried), -1, 2)
            idle = idle[[np.array_equal(each, values[tried], equal_nan=True) for each in by_parameter]]
    remedy = "see that a formula uses it"
    if evaluator.pool:
        remedy = "see that the netlist uses it, and that its device takes it (some PDK subcircuits ignore m)"
    return [f"the parameter {name} changes no measure of the first design; {remedy}" for name in names[idle]]


def _responses(run: Run, evaluator: Evaluator) -> list[str]:
    """Look at the response of each gain or margin that the first design fails, in its first corner."""
    failed = {name for name, result in judge(run, 0).items() if not result.met}
    messages = []
    for bound in next(iter(run.plan.bound.values())).values():
        steps = bound.program.steps
        readers = [
            (spec, steps[index])
            for spec, last in bound.program.outputs.items()
            for index in (upstream(steps, last) if spec in failed else ())
            if steps[index].name in advice.RESPONSES
        ]
        if not readers:
            continue
        output = capture(evaluator, [(run.history.designs[0], [bound])], everything=False)[0][bound.analysis.name]
        values = evaluate(steps, output) if isinstance(output, Snapshot) else None
        for spec, reader in readers:
            h = reader.arguments[0]
            if values and (doubt := advice.on_response(reader, steps[h], values[h])):
                messages.append(f"specs.{spec}.measure: {doubt}")
    return list(dict.fromkeys(messages))
