"""Keep a search from waiting for a *straggler*: a simulation far slower than the others.

A straggler is stopped until the rest of its batch is known. If one of those designs ends the run, it is given up. In a
search that goes on after a met design, it is given up if it is as slow a second time.

Until a design is met, the clock must not decide whether one is found. So a straggler gets a second, longer try, and is
then only *put off*: it counts as missing, and has the whole time-out once the search has ended with no met design. If
many are slow, they are no accident, and the search waits for each.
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
_SECOND_TRY = 4  # times as long as the first
_MOST_PUT_OFF = 3  # designs
_PUT_OFF = "the simulation was put off"

_LOG = logging.getLogger("sizeamp")


@dataclass
class _Hasty(Relay):
    """A pool that stops stragglers, where that saves at least half of the time-out."""

    pool: Pool
    tries: int = 1
    """How many times the patience of a first try it has."""
    patience: float | None = None
    """The seconds that each of the last requests got; None if that was the whole time-out."""

    def simulate(self, requests: Sequence[Request], timeout: float) -> list[Reply]:
        usual = max(map(self.usual_seconds, {request.job for request in requests}), default=0.0)
        patience = self.tries * max(LEAST_SECONDS, _TIMES_THE_USUAL * usual)
        self.patience = patience if patience <= timeout / 2 else None
        return self.pool.simulate(requests, self.patience or timeout)


class Stragglers:
    """Simulates a search's batches of nominal designs as `evaluator` does, but for stragglers.

    It puts none off unless `may_put_off`, by which the caller takes on to ask for `put_off()` at the end.
    """

    def __init__(self, run: Run, evaluator: Evaluator, *, may_put_off: bool = False) -> None:
        self._may_put_off = may_put_off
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
        sizes = ", ".join(f"{name}={value:.4g}" for name, value in self._run.parameters(designs[slow[0]]).items())
        count = len(set(self.put_off()[0].tolist())) + len(np.unique(designs[slow], axis=0))
        is_few = self._may_put_off and count <= _MOST_PUT_OFF
        if not self._has_warned:
            self._has_warned = True
            _LOG.warning(
                "a simulation takes more than %s (%s); the search may wait for each such design, up to the time-out "
                "of %g s. To wait less, give a shorter --timeout",
                finding,
                sizes,
                self._patient.timeout,
            )
        longer = _Hasty(self._pool.pool, tries=_SECOND_TRY)
        second = self._patient.through(longer) if is_few else self._patient
        _put_in(measured, slow, second.measure(designs[slow], conditions._replace(corners=corners[slow])))
        for index in slow if longer.patience else ():
            if measured.lost.get(index) == "timeout":
                reason = f"{_PUT_OFF} after {longer.patience:.3g} s, as it took far longer than the others"
                measured.reasons[index] = dict.fromkeys(measured.reasons.get(index, ()), reason)
        return measured

    def put_off(self) -> tuple[Indices, Indices]:
        """Return the designs and the corners, pair by pair, of the simulations that were put off."""
        history = self._run.history
        lost = history.lost_cells("timeout")
        cells = [cell for cell in lost if any(why.startswith(_PUT_OFF) for why in history.reasons(*cell).values())]
        designs, corners = np.array(cells, dtype=np.intp).reshape(-1, 2).T
        return designs, corners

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
