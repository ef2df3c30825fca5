"""The record of a study: every simulation is kept, and none is made twice.

A study is resumed by running it again from its start, with each result taken from here while there is one.
"""

from __future__ import annotations

import json
from collections.abc import Mapping

import numpy as np

from corners.job import Pool
from optimizers.task import Array
from sizing.run.history import Simulations
from sizing.simulation.condition import NOMINAL, Conditions, Indices
from sizing.simulation.evaluate import Evaluator, Measured
from sizing.simulation.plan import Plan
from sizing.store.recorder import Recorder


class Memo(Evaluator):
    """Simulates what its recorder's run lacks.

    Simulations as fine as `usual` are that run's nominal ones; each other fineness has a series.
    """

    def __init__(self, plan: Plan, pool: Pool | None, recorder: Recorder, usual: Mapping[str, int]) -> None:
        super().__init__(plan, pool, recorder.run.settings.timeout)
        self._recorder, self._history = recorder, recorder.run.history
        self._series = NOMINAL if plan.fineness == usual else f"finer {json.dumps(plan.fineness, sort_keys=True)}"

    def through(self, pool: Pool | None) -> Evaluator:
        """Return itself: what it keeps must not depend on a wrapper's patience."""
        return self

    def measure(self, designs: Array, conditions: Conditions) -> Measured:
        """Return each design's values in the corner beside it."""
        numbers, fresh = self._history.number(designs)
        pairs = list(zip(numbers.tolist(), conditions.corners.tolist(), strict=True))
        kept = self._kept(numbers)
        if lacking := [at for at, pair in enumerate(pairs) if pair not in kept]:
            asked = Conditions(conditions.corners[lacking], self._series)
            new = Simulations.of(numbers[lacking], asked, super().measure(designs[lacking], asked))
            self._recorder.add(new, fresh)
            kept |= _by_pair(new)
        measured = Measured(np.empty((len(pairs), self.plan.layout.size, 2)))
        for at, pair in enumerate(pairs):
            simulations, row = kept[pair]
            measured.values[at] = simulations.values[row]
            if row in simulations.reasons:
                measured.reasons[at] = simulations.reasons[row]
            if row in simulations.lost:
                measured.lost[at] = simulations.lost[row]
        return measured

    def _kept(self, numbers: Indices) -> dict[tuple[int, int], tuple[Simulations, int]]:
        if self._series != NOMINAL:
            return _by_pair(self._history.series(self._series))
        known = np.unique(numbers[numbers < self._history.evaluations]).tolist()
        return {pair: found for number in known for pair, found in _by_pair(self._history.nominal(number)).items()}


def _by_pair(simulations: Simulations) -> dict[tuple[int, int], tuple[Simulations, int]]:
    """Say where each design's simulation in each corner stands."""
    pairs = zip(simulations.design.tolist(), simulations.conditions.corners.tolist(), strict=True)
    return {pair: (simulations, row) for row, pair in enumerate(pairs)}
