"""Simulate what the search asks for, unless the history holds it.

A run is resumed by running its last stage again. Optimizers are deterministic, so the search arrives where it left
off without a simulation.
"""

from __future__ import annotations

import numpy as np

from optimizers.task import Array
from sizing.run.history import Simulations
from sizing.search.stragglers import Stragglers
from sizing.simulation.condition import Conditions, Indices, Only
from sizing.simulation.evaluate import Evaluator
from sizing.store.recorder import Recorder


class Astray(Exception):
    """The search has left the recorded path, as it may under another version of numpy or of the optimizer."""


class Replay:
    """The search's place in the history."""

    def __init__(self, recorder: Recorder, evaluator: Evaluator, *, may_put_off: bool = False) -> None:
        self._recorder, self._evaluator = recorder, evaluator
        self._stragglers = Stragglers(recorder.run, evaluator, may_put_off=may_put_off)
        self._history, self._budget = recorder.run.history, recorder.run.settings.budget
        self.reached = recorder.run.stage.evaluations
        """How many designs the search has come to. While it retraces a record, the history holds more."""

    @property
    def retracing(self) -> bool:
        return self.reached < self._history.evaluations

    @property
    def spent(self) -> bool:
        return self.reached >= self._budget

    def skip_to_end(self) -> None:
        """Give up retracing."""
        self.reached = self._history.evaluations

    def simulate(self, designs: Array, corners: list[int], only: Only | None = None) -> Indices:
        """Return the designs' numbers, having simulated what is new. Those past the budget are left out.

        `only` names, for some of the corners, the analyses to run. With it, any simulation that is there will do.
        """
        known = self._history.evaluations
        numbers, fresh = self._history.number(designs)
        if numbers.max() >= self._budget:
            numbers = numbers[: int((numbers >= self._budget).argmax())]
            fresh = fresh[: max(0, self._budget - known)]
        ahead = numbers[(numbers >= self.reached) & (numbers < known)]
        reached = self.reached + len(set(ahead.tolist()))
        if (ahead >= reached).any() or (len(fresh) and reached < known):
            raise Astray
        self._fill(numbers, fresh, corners, only)
        self.reached = reached + len(fresh)
        return numbers

    def complete(self, number: int, corners: list[int]) -> None:
        """Simulate a design that the search has come to in those of the corners that it lacks."""
        self._fill(np.array([number]), self._history.designs[:0], corners)

    def make_up(self) -> Indices:
        """Give each simulation that was put off as too slow the whole time-out, and return their designs."""
        design, corner = self._stragglers.put_off()
        if len(design):
            measured = self._evaluator.measure(self._history.designs[design], Conditions(corner))
            self._recorder.add(Simulations.of(design, Conditions(corner), measured), self._history.designs[:0])
        return np.unique(design)

    def _fill(self, numbers: Indices, fresh: Array, corners: list[int], only: Only | None = None) -> None:
        design, corner = self._history.lacking(numbers, corners, whole=only is None)
        if not len(design):
            return
        known = self._history.evaluations
        is_old = design < known
        rows = np.empty((len(design), fresh.shape[1]))
        rows[is_old] = self._history.designs[design[is_old]]
        rows[~is_old] = fresh[design[~is_old] - known]
        measured = self._stragglers.measure(rows, Conditions(corner, only=only))
        self._recorder.add(Simulations.of(design, Conditions(corner), measured), fresh)
