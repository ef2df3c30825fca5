"""Simulate designs at points z of the random space, unless the run holds that already."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from corners.job import NOMINAL_SEED, Pool
from optimizers.task import Array
from sizing.errors import ProblemError
from sizing.run.history import Simulations
from sizing.simulation.condition import Conditions, Indices, Samples
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.steering import Steering
from sizing.store.recorder import Recorder

_AT_ONCE, _FORMULAS_AT_ONCE = 128, 20_000
"""So many simulations are stored, and told of, together."""

Seeds = NDArray[np.int64]


class Sampler:
    """Keeps all that it simulates as one series of the run, and calls `on_batch` after each batch.

    A *term* is one limit of one row of a spec, or one row of the goal, in the order of the run's scorer. Its *excess*
    is above 0 where the limit is broken, +∞ where the value is missing, and −∞ where the spec does not apply.
    """

    def __init__(
        self,
        recorder: Recorder,
        steering: Steering,
        series: str,
        *,
        pool: Pool | None,
        timeout: float,
        on_batch: Callable[[], object] = lambda: None,
    ) -> None:
        self.run = run = recorder.run
        self.steering = steering
        self.dimension = len(steering.draws)
        self.corners = [at for at, name in enumerate(run.problem.corners) if name in steering.variation.corners]
        """Those in which samples are simulated."""
        self.every = np.ones(len(run.scorer.terms), dtype=bool)
        """All terms, where a choice of them is asked for."""
        self.faults: list[ProblemError] = []
        """Of the problem or its netlist, in the simulations so far."""
        self._recorder, self._series, self._on_batch = recorder, series, on_batch
        self._evaluator = Evaluator(run.plan, pool, timeout, variants={series: steering})
        self._at_once = _FORMULAS_AT_ONCE if pool is None else max(_AT_ONCE, 8 * run.settings.batch)
        self._numbers: dict[tuple[bytes, int], int] = {}
        self._next_number = 0
        self._known: dict[tuple[int, int, int], Array] = {}
        self._learn(run.history.series(series))

    @property
    def simulations(self) -> int:
        """How many the series holds."""
        return len(self._known)

    def values(
        self, designs: Indices | int, points: Array, corners: Indices | int, seeds: Seeds | None = None
    ) -> Array:
        """By simulation, row of the layout, and lowest or highest. Each point has the design and corner beside it.

        `seeds` are for noise sources, which z does not cover.
        """
        count = len(points)
        designs, corners = np.broadcast_to(designs, count), np.broadcast_to(corners, count)
        seeds = np.full(count, NOMINAL_SEED) if seeds is None else seeds
        samples = Samples(numbers=self._numbered(points, seeds), seeds=seeds, draws=points + 0.0)
        keys = list(zip(designs.tolist(), samples.numbers.tolist(), corners.tolist(), strict=True))
        lacking = np.array(list({key: row for row, key in enumerate(keys) if key not in self._known}.values()))
        for first in range(0, len(lacking), self._at_once):
            rows = lacking[first : first + self._at_once]
            conditions = Conditions(corners=corners[rows], series=self._series, samples=samples.at(rows))
            measured = self._evaluator.measure(self.run.history.designs[designs[rows]], conditions)
            simulations = Simulations.of(designs[rows], conditions, measured)
            self._recorder.add(simulations)
            self._learn(simulations)
            self.faults += measured.faults.values()
            self._on_batch()
        return np.array([self._known[key] for key in keys]).reshape(count, self.run.layout.size, 2)

    def excess(
        self, designs: Indices | int, points: Array, corners: Indices | int, seeds: Seeds | None = None
    ) -> Array:
        """By simulation and term. The arguments are those of `values`."""
        count = len(points)
        corners = np.broadcast_to(corners, count)
        if self.run.scorer.spreads.rows:  # a spread across corners needs them all
            return self.everywhere(designs, points, seeds)[np.arange(count), np.searchsorted(self.corners, corners)]
        return self._excess(self.values(designs, points, corners, seeds)[:, None], corners[:, None])[:, 0]

    def everywhere(self, designs: Indices | int, points: Array, seeds: Seeds | None = None) -> Array:
        """Return the excesses by point, corner of `corners`, and term."""
        rows = np.arange(len(points)).repeat(len(self.corners))
        designs, corners = np.broadcast_to(designs, len(points))[rows], np.tile(self.corners, len(points))
        values = self.values(designs, points[rows], corners, seeds if seeds is None else seeds[rows])
        by_point = values.reshape(len(points), len(self.corners), *values.shape[1:])
        return self._excess(by_point, np.array(self.corners))

    def failing(self, excess: Array) -> NDArray[np.bool_]:
        """Say which excesses fail a sample. A goal does so only by being missing."""
        is_limit = np.arange(excess.shape[-1]) < self.run.scorer.limit_count
        return np.where(is_limit, excess > 0, excess == np.inf)

    def terms_of(self, specs: Sequence[str]) -> NDArray[np.bool_]:
        """Say of each term whether it belongs to one of these specs."""
        return np.array([term.spec in specs for term in self.run.scorer.terms])

    def _excess(self, values: Array, corners: Indices) -> Array:
        excess = self.run.scorer.excess(values)
        return np.where(self.run.scorer.applies[corners], np.where(np.isnan(excess), np.inf, excess), -np.inf)

    def _numbered(self, points: Array, seeds: Seeds) -> Indices:
        numbers = []
        for key in zip(map(np.ndarray.tobytes, points + 0.0), seeds.tolist(), strict=True):
            if key not in self._numbers:
                self._numbers[key] = self._next_number
                self._next_number += 1
            numbers.append(self._numbers[key])
        return np.array(numbers, dtype=np.intp)

    def _learn(self, simulations: Simulations) -> None:
        conditions = simulations.conditions
        if (samples := conditions.samples) is None:
            return
        numbers = samples.numbers.tolist()
        drawn = zip(map(np.ndarray.tobytes, samples.draws), samples.seeds.tolist(), strict=True)
        self._numbers.update(zip(drawn, numbers, strict=True))
        self._next_number = max(self._next_number, max(numbers) + 1)
        keys = zip(simulations.design.tolist(), numbers, conditions.corners.tolist(), strict=True)
        self._known.update(zip(keys, simulations.values, strict=True))


def random_seeds(rng: np.random.Generator, count: int) -> Seeds:
    """Return seeds that ngspice takes."""
    return rng.integers(1, 2**31 - 1, count)
