"""Estimate a design's yield by Monte Carlo."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterator

import numpy as np

from corners.job import Pool
from sizing import defaults, fields
from sizing.api import origin
from sizing.api.result import Result
from sizing.api.subject import LOG, Subject, opened
from sizing.errors import ProblemError, located
from sizing.fields import Value
from sizing.problem.monte_carlo import MonteCarlo
from sizing.problem.problem import Problem
from sizing.quantity import Unit
from sizing.signoff import SAMPLES, store
from sizing.signoff.sampler import Batch, Sampler, Samples
from sizing.signoff.yields import Study, Yield, passing, summed_up
from sizing.simulation import draws
from sizing.simulation.evaluate import open_pool, whole_number
from sizing.simulation.sample_decks import check_table, corners_of

MAX_SAMPLES = 1_000_000
MAX_VALUES = 50_000_000
_TRIAL = 16
"""So many samples show whether anything varies, however few are asked for."""
_BATCH_SECONDS = 1.0
_BATCH_SIMULATIONS = 50_000


def estimate_yield(
    run: Result | str | os.PathLike[str],
    *,
    samples: int = SAMPLES,
    seed: int = defaults.SEED,
    monte_carlo: MonteCarlo | None = None,
    problem: Problem | None = None,
    workers: int | None = None,
    scheduler: object = None,
    timeout: Value | None = None,
    report: bool = True,
    callback: Callable[[int, int], object] | None = None,
) -> Yield:
    """Draw samples of a run's best design, and count those that meet every spec in every corner.

    What varies is given by `monte_carlo`, else by `problem`, else by the problem file as it is now. `problem` is
    needed where a stored run's measures were Python functions. `callback` gets the counts of the samples done and of
    those that pass. A run with a folder keeps the samples, and a later call goes on from them.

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
            sampler = _sampler(subject, table, pool, warn)
            specs = sampler.problem.specs
            study = Study(
                subject.design.tolist(),
                seed,
                count,
                list(sampler.problem.corners),
                list(specs),
                list(table.tolerances),
                list(_sources(subject, table, sampler)),
                warnings,
                sampler.digest() if all(isinstance(spec.measure, str) for spec in specs.values()) else "",
            )
            found = summed_up(subject.run, study, _sample(subject, sampler, table, study, warn, callback))
            store.hold(subject.run, subject.record, "yield", found)
            if report:
                subject.write_report(pool)
    return found


def _sampler(subject: Subject, table: MonteCarlo, pool: Pool | None, warn: origin.Warn) -> Sampler:
    problem = subject.run.problem
    built = origin.decks_now(subject, table, pool, warn)
    sampler = Sampler(problem, table, built, subject.design, pool, subject.timeout)
    if not (table.tolerances or sampler.has_random_functions):
        cause = "the deck has no random function, and there are" if pool else "there are"
        raise _nothing_varies(problem, f"{cause} no tolerances")
    for message in built.decks.warnings:
        warn(message)
    if unseen := [name for name in problem.specs if name not in sampler.problem.specs]:
        warn(f"monte_carlo.corners leaves out all corners of {_listed(unseen)}, so the yield says nothing of that")
    if astray := sampler.out_of_step():
        warn(
            f"{_listed(astray)} cannot get the same random values in every analysis and corner, as the decks differ in "
            "their random .params or inside a subcircuit. Each spec's yield holds; the overall one may be off"
        )
    return sampler


def _sample(
    subject: Subject,
    sampler: Sampler,
    table: MonteCarlo,
    study: Study,
    warn: origin.Warn,
    callback: Callable[[int, int], object] | None,
) -> Samples:
    """Simulate the samples that the record lacks, in batches that are each stored as they come."""
    count = max(study.samples, _TRIAL)
    seeds, drawn = draws.seeds(study.seed, count), draws.tolerance_draws(table.tolerances, study.seed, count)
    for column, (name, tolerance) in enumerate(table.tolerances.items()):
        if tolerance.relative and (flipped := int((drawn[: study.samples, column] <= 0).sum())):
            warn(f"the tolerance of {name} is so wide that it changes sign in {flipped:,} of the samples")
    first, began = store.samples_like(subject.record, study), time.monotonic()
    if fresh := first is None:
        trial = sampler.simulate(seeds[:_TRIAL], drawn[:_TRIAL])
        _judge_trial(sampler, trial)
        first = trial.samples
    assert first is not None
    if still := _unmoved(study, first):
        warn(f"no measure varies in {_listed(still)}; see that [monte_carlo] switches the statistics on there too")
    store.begin_samples(subject.record, study, first if fresh else None)
    parts, done, seconds, grew = [first], len(first), math.inf, True
    passed, size = int(passing(sampler.problem, study, first.first(study.samples)).all(axis=(1, 2)).sum()), _TRIAL
    try:
        while True:
            if callback:
                callback(min(done, study.samples), passed)
            if done >= study.samples:
                return Samples.joined(parts).first(study.samples)
            # While a larger batch takes hardly longer, there are idle workers.
            last, seconds = seconds, time.monotonic() - began
            if grew := seconds < _BATCH_SECONDS or (grew and seconds < 1.5 * last):
                size = min(2 * size, max(_TRIAL, _BATCH_SIMULATIONS // len(study.corners)))
            began, end = time.monotonic(), min(done + size, study.samples)
            parts.append(sampler.simulate(seeds[done:end], drawn[done:end]).samples)
            store.add_samples(subject.record, done, parts[-1])
            done, passed = end, passed + int(passing(sampler.problem, study, parts[-1]).all(axis=(1, 2)).sum())
    except KeyboardInterrupt:
        if subject.record:
            LOG.warning("%s samples are kept; the same command goes on from them", f"{done:,}")
        raise


def _judge_trial(sampler: Sampler, trial: Batch) -> None:
    if trial.fault:
        with located(str(sampler.problem.path or "")):
            raise ProblemError(f"every sample fails: {trial.fault}")
    if not trial.varies and not np.isnan(trial.samples.values).all():
        raise _nothing_varies(sampler.problem, f"{_TRIAL} samples gave the very same measures")


def _unmoved(study: Study, samples: Samples) -> list[str]:
    """Return the corners in which the first samples have values, and all the same."""
    values = np.nan_to_num(samples.values[:_TRIAL], nan=np.inf)
    still = (values == values[0]).all(axis=(0, 2)) & np.isfinite(values).any(axis=(0, 2))
    return [] if still.all() else [corner for corner, flag in zip(study.corners, still, strict=True) if flag]


def _nothing_varies(problem: Problem, cause: str) -> ProblemError:
    example = f'[monte_carlo.tolerances], as in {next(iter(problem.parameters), "NAME")} = {{ sigma = "1%" }}'
    switches = (
        'switch the PDK\'s statistics on with [monte_carlo] lib or params (sky130: lib = "tt_mm"; gf180: '
        "params = { sw_stat_mismatch = 1 }), or "
    )
    return ProblemError(
        f"{f'{problem.path}: ' if problem.path else ''}there is no randomness, so there is no yield to estimate: "
        f"{cause}; {switches * (problem.netlist is not None)}spread a parameter that the specs depend on in {example}"
    )


def _sources(subject: Subject, table: MonteCarlo, sampler: Sampler) -> Iterator[str]:
    """Say what varies, so that each tolerance is seen as it was read."""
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
    if sampler.has_random_functions and not (table.lib or table.params):
        yield "the deck's own random functions, as far as it switches them on"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
