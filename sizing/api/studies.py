"""What `relax` and `tradeoff` have in common."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from sizing import defaults
from sizing.problem.problem import Problem
from sizing.run.run import Settings
from sizing.simulation.evaluate import whole_number
from sizing.store.recorder import LOG, Recorder


def study_settings(seed: object, budget: object, batch: int, timeout: float) -> Settings:
    """Check a study's arguments."""
    most = whole_number("budget", budget, least=1)
    return Settings(
        optimizer=defaults.OPTIMIZER,
        options={},
        seed=whole_number("seed", seed, least=0),
        batch=max(batch, defaults.BATCH),
        budget=most,
        horizon=most,
        keep_going=False,
        all_corners=False,
        timeout=timeout,
    )


@contextmanager
def timed(kept: Recorder) -> Iterator[None]:
    """Run a study, and mark in its record how long it took and how it ended."""
    began, stopped = time.monotonic() - kept.run.seconds, "interrupted"
    try:
        with threadpool_limits(1):  # more threads are slower here, and would change the rounding
            yield
        stopped = "converged"
    finally:
        kept.mark(stopped=stopped, seconds=time.monotonic() - began)


def warn_of_yield(problem: Problem) -> None:
    """Say so if the problem asks for a yield, which a study sets aside."""
    if problem.asks_for_yield:
        LOG.warning("the answers are for the nominal circuit: the yield target and each sigma are set aside")
