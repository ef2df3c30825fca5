"""Estimate a design's yield by Monte Carlo."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict

import numpy as np

from corners.job import Pool
from sizing import defaults, fields
from sizing.activity import doing
from sizing.api import origin
from sizing.api.consent import takes_consent
from sizing.api.result import Result
from sizing.api.subject import Subject, opened
from sizing.arguments import checks_types
from sizing.errors import ProblemError, located
from sizing.fields import Value
from sizing.problem.monte_carlo import MonteCarlo
from sizing.problem.problem import Problem
from sizing.quantity import Unit
from sizing.run.history import Simulations
from sizing.signoff import SAMPLES, findings
from sizing.signoff.sampled import SERIES, Sampled
from sizing.signoff.yields import Study, Yield, passing, summed_up
from sizing.simulation import draws
from sizing.simulation.condition import Conditions, Samples
from sizing.simulation.evaluate import Evaluator, Measured, open_pool, whole_number
from sizing.simulation.sample_decks import check_table, corners_of
from sizing.simulation.variation import Variation, listed, nothing_varies, still_corners
from sizing.store.recorder import LOG

MAX_SAMPLES = 1_000_000
MAX_VALUES = 50_000_000
_CHOSEN = "spread"
"""The series of the samples that are chosen, not drawn."""
_TRIAL = 16
"""So many samples show whether anything varies, however few are asked for."""
_BATCH_SECONDS = 1.0
_BATCH_SIMULATIONS = 50_000


@checks_types
@takes_consent
def estimate_yield(
    run: Result | str | os.PathLike[str],
    *,
    samples: int = SAMPLES,
    seed: int = defaults.SEED,
    monte_carlo: MonteCarlo | Mapping[str, object] | None = None,
    problem: Problem | None = None,
    workers: int | None = None,
    scheduler: object = None,
    timeout: Value | None = None,
    report: bool = True,
    callback: Callable[[int, int], object] | None = None,
    rare: bool = False,
    causes: bool = True,
    on_step: Callable[[str, int], object] | None = None,
    run_xschem: bool = False,
) -> Yield:
    """Draw samples of a run's best design, and count those that meet every spec in every corner.

    Args:
        run: A `Result`, or the folder of a run.
        samples: How many to draw.
        seed: It decides the samples.
        monte_carlo: What varies; by default what `problem` says, or else the problem file as it is now.
        problem: The same problem again, where a stored run's measures were Python functions.
        workers, scheduler, timeout, report: As for `size`.
        callback: Gets the counts of the samples done and of those that pass.
        rare: Also estimate rates of failure far below 1 / samples, from samples around the worst-case points.
        causes: Whether to find who causes each spec's spread, which takes a simulation for each random draw.
        on_step: While those two are found, gets what is being done, in words, and the simulations spent on them.
        run_xschem: Let xschem netlist a `.sch` circuit, which runs the Tcl in it.

    Returns:
        The yield, overall and by spec. The run keeps the samples, and a later call goes on from them.

    >>> import sizing
    >>> rod = sizing.Problem(parameters={"x": sizing.Parameter(1, 3)}, specs={"fits": sizing.Spec("x", max=2)})
    >>> spread = sizing.MonteCarlo(tolerances={"x": {"uniform": "1%"}})
    >>> estimate_yield(sizing.check(rod, {"x": 1.9}), monte_carlo=spread).yield_
    1.0
    """
    count, seed = whole_number("samples", samples, 1, MAX_SAMPLES), whole_number("seed", seed, 0)
    given = fields.optional("monte_carlo", fields.part(MonteCarlo), monte_carlo)
    warnings: list[str] = []

    def warn(message: str) -> None:
        LOG.warning("%s", message)
        warnings.append(message)

    with opened(run, problem, timeout) as subject:
        sized = subject.run.problem
        table = given or (problem and problem.monte_carlo) or origin.table_now(subject, warn)
        check_table(sized, table)
        if (each := len(corners_of(sized, table)) * len(sized.specs) + len(table.tolerances)) * count > MAX_VALUES:
            raise ProblemError(
                f"{count:,} samples would give more than the limit of {MAX_VALUES:,} values; "
                f'ask for at most {MAX_VALUES // each:,}, or choose fewer "corners" in [monte_carlo]'
            )
        with open_pool(sized, workers, scheduler) as pool:
            variation = _variation(subject, table, pool, warn)
            repeatable = all(isinstance(sized.specs[name].measure, str) for name in variation.specs)
            study = Study(
                design=subject.design.tolist(),
                seed=seed,
                samples=count,
                corners=variation.corners,
                specs=variation.specs,
                tolerances=list(table.tolerances),
                sources=list(_sources(subject, variation)),
                warnings=warnings,
                digest=variation.digest(pool, subject.timeout) if repeatable else "",
            )
            evaluator = Evaluator(subject.run.plan, pool, subject.timeout, variants={SERIES: variation})
            _sample(subject, evaluator, variation, study, warn, callback)
            found = summed_up(subject.run, study, findings.sampled(subject.run, study))
            if rare or causes:
                study = _beyond(
                    subject,
                    variation,
                    study,
                    found,
                    pool,
                    rare=bool(rare),
                    causes=bool(causes),
                    warn=warn,
                    on_step=on_step,
                )
                subject.recorder.find("yield", study._asdict())
                found = summed_up(subject.run, study, findings.sampled(subject.run, study))
            if report:
                subject.write_report(pool)
    return found


def _variation(subject: Subject, table: MonteCarlo, pool: Pool | None, warn: origin.Warn) -> Variation:
    built = origin.decks_now(subject, table, pool, warn)
    variation = Variation(subject.run.plan, table, built, subject.design)
    variation.need_randomness(purpose="estimate")
    for message in variation.doubts():
        warn(message)
    if pool and (astray := variation.randomness.out_of_step(pool, subject.timeout)):
        warn(
            f"{listed(astray)} cannot get the same random values in every analysis and corner, as the decks differ in "
            "their random .params or inside a subcircuit. Each spec's yield holds; the overall one may be off"
        )
    return variation


def _beyond(
    subject: Subject,
    variation: Variation,
    study: Study,
    found: Yield,
    pool: Pool | None,
    *,
    rare: bool,
    causes: bool,
    warn: origin.Warn,
    on_step: Callable[[str, int], object] | None,
) -> Study:
    """Return the study with what only chosen samples can show."""
    from sizing.signoff.beyond import Beyond
    from sizing.simulation.steering import Steering
    from sizing.spread.sampler import Sampler

    def sampler(on_batch: Callable[[], object]) -> Sampler:
        steering = Steering(variation)
        return Sampler(subject.recorder, steering, _CHOSEN, pool=pool, timeout=subject.timeout, on_batch=on_batch)

    try:
        beyond = Beyond(sampler, subject.best, seed=study.seed, on_step=on_step or (lambda *_: None))
    except ProblemError as error:
        if rare:
            raise
        warn(f"the causes of the spread are left out: {error}")
        return study
    return study._replace(
        causes=beyond.causes({name: spec.worst_corner for name, spec in found.specs.items()}) if causes else None,
        rare=asdict(beyond.rare_rates(study.samples)) if rare else None,
    )


@doing("simulating samples")
def _sample(
    subject: Subject,
    evaluator: Evaluator,
    variation: Variation,
    study: Study,
    warn: origin.Warn,
    callback: Callable[[int, int], object] | None,
) -> None:
    """Simulate the samples that the run lacks, in batches that are each kept as they come."""
    run, recorder = subject.run, subject.recorder
    samples = _drawn(variation.table, study, warn)
    corners = [list(run.problem.corners).index(name) for name in study.corners]

    def simulate(first: int, end: int) -> tuple[Simulations, Measured]:
        conditions = Conditions.of_samples(SERIES, samples.at(slice(first, end)), corners)
        numbers = np.full(len(conditions.corners), subject.best)
        measured = evaluator.measure(run.history.designs[numbers], conditions)
        return Simulations.of(numbers, conditions, measured), measured

    def passes(simulations: Simulations) -> int:
        sampled = Sampled.of(run, simulations, study.corners, study.specs, most=study.samples)
        return int(passing(run.problem, study, sampled).all(axis=(1, 2)).sum())

    before, began = findings.study_of(run), time.monotonic()
    if not (before and study.digest and (before.digest, before.seed) == (study.digest, study.seed)):
        trial, measured = simulate(0, _TRIAL)
        _judge_trial(subject, variation, evaluator.pool, measured, corners)
        recorder.drop(_CHOSEN)
        recorder.drop(SERIES)
        recorder.add(trial)
    kept = run.history.series(SERIES)
    if still := _unmoved(study, Sampled.of(run, kept, study.corners, study.specs, most=_TRIAL)):
        warn(still_corners(still))
    recorder.find("yield", study._asdict())
    done, passed = len(kept.design) // len(corners), passes(kept)
    size, seconds, grew = _TRIAL, math.inf, True
    try:
        while True:
            if callback:
                callback(min(done, study.samples), passed)
            if done >= study.samples:
                return
            # While a larger batch takes hardly longer, there are idle workers.
            last, seconds = seconds, time.monotonic() - began
            if grew := seconds < _BATCH_SECONDS or (grew and seconds < 1.5 * last):
                size = min(2 * size, max(_TRIAL, _BATCH_SIMULATIONS // len(corners)))
            began, end = time.monotonic(), min(done + size, study.samples)
            batch, _ = simulate(done, end)
            recorder.add(batch)
            done, passed = end, passed + passes(batch)
    except KeyboardInterrupt:
        if subject.record:
            LOG.warning("%s samples are kept; the same command goes on from them", f"{done:,}")
        raise


def _drawn(table: MonteCarlo, study: Study, warn: origin.Warn) -> Samples:
    count = max(study.samples, _TRIAL)
    drawn = draws.tolerance_draws(table.tolerances, study.seed, count)
    for column, (name, tolerance) in enumerate(table.tolerances.items()):
        if tolerance.relative and (flipped := int((drawn[: study.samples, column] <= 0).sum())):
            warn(f"the tolerance of {name} is so wide that it changes sign in {flipped:,} of the samples")
    return Samples(numbers=np.arange(count), seeds=draws.seeds(study.seed, count), draws=drawn)


def _judge_trial(
    subject: Subject, variation: Variation, pool: Pool | None, trial: Measured, corners: list[int]
) -> None:
    """Refuse a study whose first samples all have a fault, or are all alike, and so are far wider ones."""
    problem = subject.run.problem
    if len({index // len(corners) for index in trial.faults}) == _TRIAL:
        with located(str(problem.path or "")):
            raise ProblemError(f"every sample fails: {trial.faults[min(trial.faults)]}")
    by_sample = np.nan_to_num(trial.values, nan=np.inf).reshape(_TRIAL, -1)
    is_flat = (by_sample == by_sample[0]).all() and not np.isnan(trial.values).all()
    if is_flat and not _varies_far_out(subject, variation, pool, corners):
        raise nothing_varies(problem, f"{_TRIAL} samples gave the very same measures", purpose="estimate")


def _varies_far_out(subject: Subject, variation: Variation, pool: Pool | None, corners: list[int]) -> bool:
    from sizing.simulation.steering import Steering

    try:
        steering = Steering(variation)
    except ProblemError:  # more draws than can be set
        return False
    points = steering.far_points(np.random.default_rng(0))
    samples = Samples(numbers=np.arange(len(points)), seeds=draws.seeds(0, len(points)), draws=points)
    conditions = Conditions.of_samples(_CHOSEN, samples, corners)
    evaluator = Evaluator(subject.run.plan, pool, subject.timeout, variants={_CHOSEN: steering})
    values = evaluator.measure(np.tile(subject.design, (len(conditions.corners), 1)), conditions).values
    by_sample = np.nan_to_num(values, nan=np.inf).reshape(len(points), -1)
    return bool((by_sample != by_sample[0]).any())


def _unmoved(study: Study, samples: Sampled) -> list[str]:
    """Return the corners in which the samples have values, and all the same."""
    values = np.nan_to_num(samples.values, nan=np.inf)
    still = (values == values[0]).all(axis=(0, 2)) & np.isfinite(values).any(axis=(0, 2))
    return [] if still.all() else [corner for corner, flag in zip(study.corners, still, strict=True) if flag]


def _sources(subject: Subject, variation: Variation) -> Iterator[str]:
    """Say what varies, so that each tolerance is seen as it was read."""
    table = variation.table
    if table.lib:
        pairs = [table.lib] if isinstance(table.lib, str) else [f"{new} for {old}" for old, new in table.lib.items()]
        yield f"library section {', '.join(pairs)}"
    if table.params:
        yield ", ".join(f"{name} = {value:g}" for name, value in table.params.items())
    units = {name.lower(): axis.unit for name, axis in subject.run.space.axes.items()}
    for name, each in table.tolerances.items():
        width = (each.given.unit or units.get(name.lower(), Unit())).format(each.given, 6)
        kind = "normal, σ = " if each.sigma else "uniform within ±"
        yield f"{name}: {kind}{width}{' of its value' if each.relative else ' (absolute)'}"
    if variation.randomness.present and not (table.lib or table.params):
        yield "the deck's own random functions, as far as it switches them on"
