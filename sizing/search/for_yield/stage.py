"""What a run does for yield: a check before the nominal search, and the rounds after it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from corners.job import Pool
from optimizers.task import Array, Optimizer
from sizing.errors import ProblemError, located
from sizing.problem.monte_carlo import MonteCarlo
from sizing.run.history import SIZING
from sizing.search.confirm import Confirmer
from sizing.search.for_yield.rounds import Rounds
from sizing.search.progress import Activity, Progress
from sizing.search.replay import Replay
from sizing.search.standings import Entry
from sizing.simulation.sample_decks import SampleDecks
from sizing.simulation.steering import Steering
from sizing.simulation.variation import Variation, nothing_varies, still_corners
from sizing.spread.sampler import Sampler, random_seeds
from sizing.store.recorder import Recorder


class _AskedToStop(Exception):
    """The callback has ended the run."""


class YieldStage:
    """`built` holds the samples' decks, if they are not those of the nominal search."""

    def __init__(self, built: SampleDecks | None, pool: Pool | None, timeout: float) -> None:
        self._built, self._pool, self._timeout = built, pool, timeout

    def check(self, recorder: Recorder) -> None:
        """Refuse a problem in which nothing varies, and warn of what the samples will not show."""
        problem, sampler = recorder.run.problem, self._sampler(recorder, on_batch=lambda: None)
        variation = sampler.steering.variation
        variation.need_randomness(purpose="size for")
        for name in (name for name, spec in problem.specs.items() if spec.sigma):
            with located(str(problem.path or "")):
                _check_sigma(sampler, name)
        recorder.warn([*variation.doubts(), *_need_spread(sampler, design=0)])

    def search(
        self,
        recorder: Recorder,
        replay: Replay,
        optimizer: Optimizer,
        confirmer: Confirmer,
        *,
        first: int,
        callback: Callable[[Progress], object] | None,
        progress: Callable[[Entry], Progress],
    ) -> str:
        """Go on from the design `first`, and return why the run has ended. `progress` describes a design."""
        run = recorder.run
        corners = list(range(len(run.problem.corners)))

        def tell(activity: Activity, design: int, yield_: float | None) -> None:
            if callback and not replay.retracing:
                now = replace(progress(Entry.of(run, [design], corners)), met=False, stage=activity, yield_=yield_)
                if callback(now) is True:
                    raise _AskedToStop

        sampler = partial(self._sampler, recorder)
        if np.isnan(run.excess([0], corners))[:, run.scorer.applies].any():  # the check could not tell if these vary
            recorder.warn(_need_spread(sampler(lambda: None), design=first))
        if run.scorer.unknown_norms:
            _learn_norms(recorder, sampler(lambda: None), first)
        try:
            rounds = Rounds(recorder, sampler, replay, optimizer, confirmer, tell, first)
            met = rounds.search()
        except _AskedToStop:
            return "interrupted"
        if met and not (run.scorer.has_goal or run.settings.keep_going):
            return "met"
        return "budget" if replay.spent else "converged"

    def _sampler(self, recorder: Recorder, on_batch: Callable[[], object]) -> Sampler:
        run = recorder.run
        built = self._built or SampleDecks(replace(run.decks, warnings=()))
        variation = Variation(run.plan, run.problem.monte_carlo or MonteCarlo(), built, run.history.designs[0])
        series = f"{SIZING}{run.stage.number}"
        return Sampler(recorder, Steering(variation), series, pool=self._pool, timeout=self._timeout, on_batch=on_batch)


def _check_sigma(sampler: Sampler, spec: str) -> None:
    place = f"specs.{spec}.sigma"
    if spec not in sampler.steering.variation.specs:
        raise ProblemError(
            "monte_carlo.corners leaves out all corners of this spec", place=place, remedy="add one there"
        )
    if not sampler.dimension:
        raise ProblemError(
            "counts standard deviations of tolerances and of agauss and its kin, and only noise sources vary here",
            place=place,
            remedy='ask for a yield instead, as with [monte_carlo] target = "99%"',
        )


def _learn_norms(recorder: Recorder, sampler: Sampler, design: int) -> None:
    """A start within the limits ends the nominal search before it learns them. A goal in m² would then look flat."""
    run = recorder.run
    recorder.learn(run.history.values([design]))
    if run.scorer.unknown_norms and not run.scorer.spreads.rows:  # of values that are 0 without any spread
        point = np.random.default_rng(run.settings.seed).standard_normal((1, sampler.dimension))
        recorder.learn(sampler.values(design, point, sampler.corners[0])[None])


def _need_spread(sampler: Sampler, design: int) -> list[str]:
    """Refuse a design whose samples all have a fault, or are all alike. Return a warning of corners where they are."""
    problem, trial = sampler.run.problem, _trial(sampler, design)
    if not design and len(sampler.faults) >= trial.shape[0] * trial.shape[1]:
        with located(str(problem.path or "")):
            raise ProblemError(f"every sample fails: {sampler.faults[0]}")
    if _steady(trial).any():
        rng = np.random.default_rng([sampler.run.settings.seed, 1])
        far = sampler.steering.far_points(rng)
        trial = np.concatenate((trial, sampler.everywhere(design, far, random_seeds(rng, len(far)))))
    if (steady := _steady(trial)).all():
        raise nothing_varies(problem, "samples gave the very same measures", purpose="size for")
    steady &= np.isfinite(trial).any(axis=(0, 2))
    names = [name for name, flag in zip(sampler.steering.variation.corners, steady, strict=True) if flag]
    return [still_corners(names)] if names else []


def _trial(sampler: Sampler, design: int) -> Array:
    """Return the excesses of the circuit without spread, of a sample and of its mirror image."""
    rng = np.random.default_rng(sampler.run.settings.seed)
    point = rng.standard_normal(sampler.dimension)
    return sampler.everywhere(design, np.array([0 * point, point, -point]), random_seeds(rng, 3))


def _steady(excess: Array) -> NDArray[np.bool_]:
    """Say of each corner whether its samples all have values, and the same ones."""
    return np.asarray((excess == excess[0]).all(axis=(0, 2)) & (excess < np.inf).all(axis=(0, 2)))
