"""Keep a run that has met its specs from waiting for a *straggler*: a simulation far slower than the others.

A straggler is set aside until the rest of its batch is known. If one of those designs ends the run, it is given up.
In a search that goes on after a met design, it is given up if it is as slow a second time. Until a design is met, it
is simulated again with the whole time-out, so that the clock never decides whether one is found.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corners.job import Pool, Reply, Request
from optimizers.task import Array
from sizing.run.run import Run
from sizing.simulation.condition import Conditions, Indices
from sizing.simulation.evaluate import Evaluator, Measured
from sizing.simulation.relay import Relay

_TIMES_THE_USUAL = 100
LEAST_SECONDS = 2.0
"""A busy machine may hold any simulation up for a while."""

_LOG = logging.getLogger("sizeamp")


@dataclass
class _Hasty(Relay):
    """A pool that stops stragglers, where that saves at least half of the time-out."""

    pool: Pool
    patience: float | None = None
    """The seconds that each of the last requests got; None if that was the whole time-out."""

    def simulate(self, requests: Sequence[Request], timeout: float) -> list[Reply]:
        usual = max(map(self.usual_seconds, {request.job for request in requests}), default=0.0)
        patience = max(LEAST_SECONDS, _TIMES_THE_USUAL * usual)
        self.patience = patience if patience <= timeout / 2 else None
        return self.pool.simulate(requests, self.patience or timeout)


class Stragglers:
    """Simulates a search's batches of nominal designs as `evaluator` does, but for stragglers."""

    def __init__(self, run: Run, evaluator: Evaluator) -> None:
        self._run, self._patient = run, evaluator
        self._pool = _Hasty(evaluator.pool) if evaluator.pool else None
        self._hasty = evaluator.through(self._pool)
        self._has_warned = False

    def measure(self, designs: Array, conditions: Conditions) -> Measured:
        """Simulate each design in the corner beside it. A design comes once for each of its corners."""
        corners, measured = conditions.corners, self._hasty.measure(designs, conditions)
        slow = [index for index, kind in measured.lost.items() if kind == "timeout"]
        if not slow or self._pool is None or self._pool.patience is None:
            return measured
        finding = f"{self._pool.patience:.3g} s, over {_TIMES_THE_USUAL} times as long as the others"
        if is_met := any(each.confirmed for each in self._run.log.confirmations):
            _put_in(measured, slow, self._hasty.measure(designs[slow], conditions._replace(corners=corners[slow])))
            slow = [index for index in slow if measured.lost.get(index) == "timeout"]
        if is_met or self._ends_the_run(designs, corners, measured):
            reason = f"the simulation was given up after {finding}, since another design met every spec"
            for index in slow:
                measured.reasons[index] = dict.fromkeys(measured.reasons.get(index, ()), reason)
            return measured
        if not self._has_warned:
            self._has_warned = True
            sizes = ", ".join(f"{name}={value:.4g}" for name, value in self._run.parameters(designs[slow[0]]).items())
            _LOG.warning(
                "a simulation takes more than %s (%s); the search waits for each such design, up to the time-out of "
                "%g s. To wait less, give a shorter --timeout",
                finding,
                sizes,
                self._patient.timeout,
            )
        _put_in(measured, slow, self._patient.measure(designs[slow], conditions._replace(corners=corners[slow])))
        return measured

    def _ends_the_run(self, designs: Array, corners: Indices, measured: Measured) -> bool:
        """Whether the run stops at the first design within every limit, and one of these is, in every corner."""
        run = self._run
        if run.settings.keep_going or run.scorer.has_goal or run.settings.for_yield:
            return False
        for design in np.unique(designs, axis=0):
            rows = (designs == design).all(axis=1)
            if any(rows[index] for index in measured.lost):
                continue
            rows[list(measured.skipped)] = False
            others = np.setdiff1d(np.arange(len(run.problem.corners)), corners[rows])
            if not self._is_within(measured.values[rows], corners[rows]):
                continue
            if not len(others):
                return True
            elsewhere = self._hasty.measure(np.tile(design, (len(others), 1)), Conditions(others))
            if self._is_within(elsewhere.values, others):
                return True
        return False

    def _is_within(self, values: Array, corners: Indices) -> bool:
        scorer = self._run.scorer
        return bool(scorer.scores(scorer.excess(values[None]), corners.tolist()).met[0])


def _put_in(measured: Measured, indices: list[int], again: Measured) -> None:
    """Replace the entries at `indices` by those of `again`, in order."""
    measured.values[indices] = again.values
    for position, index in enumerate(indices):
        measured.reasons.pop(index, None)
        del measured.lost[index]
        if position in again.reasons:
            measured.reasons[index] = again.reasons[position]
        if position in again.lost:
            measured.lost[index] = again.lost[position]
