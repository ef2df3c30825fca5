"""Take a problem's measures on designs: in ngspice workers, or as formulas for an analytic problem."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from corners.job import NOMINAL_SEED, Failure, Pool, Request
from corners.library import NgspiceUnavailable
from corners.local import LocalPool
from corners.output import Snapshot
from optimizers.task import Array
from sizing import defaults
from sizing.errors import ProblemError, SimulatorError
from sizing.measures.functions import NOT_FINITE
from sizing.measures.program import Program, Reading, evaluate
from sizing.problem.problem import Problem
from sizing.simulation.plan import Plan

MAX_WORKERS = 1024

Indices = NDArray[np.intp]


@contextmanager
def open_pool(problem: Problem, workers: int | None = None, scheduler: object = None) -> Iterator[Pool | None]:
    """Start the workers that a problem needs: none if it is analytic. `scheduler` is a Dask address or `Client`."""
    if workers is not None:
        whole_number("workers", workers, 1, MAX_WORKERS)
    if problem.netlist is None:
        yield None
        return
    try:
        pool: Pool
        if scheduler is None:
            pool = LocalPool(workers)
        else:
            from corners.cluster import ClusterPool

            pool = ClusterPool(scheduler)
        try:
            yield pool
        finally:
            pool.close()
    except NgspiceUnavailable as error:
        raise SimulatorError(str(error)) from None


def whole_number(name: str, given: object, least: int, most: int = 2**63 - 1) -> int:
    """Check an argument that counts something."""
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or not least <= int(given) <= most:
        too_large = isinstance(given, numbers.Integral) and int(given) > most
        bounds = f"of {least} or more" if most > 2**62 and not too_large else f"from {least} to {most:,}"
        raise ProblemError(f"{name} must be a whole number {bounds}, not {given!r}")
    return int(given)


@dataclass(frozen=True)
class Measured:
    """An entry for each simulation."""

    values: Array
    """By simulation, row of the layout, and lowest or highest."""
    reasons: dict[int, dict[str, str]]
    """By simulation, then by missing spec."""
    faults: dict[int, str]
    """By simulation: the place and the cause of a fault in the problem or its netlist."""


class Evaluator:
    """It keeps no results."""

    def __init__(self, plan: Plan, pool: Pool | None, timeout: float = defaults.TIMEOUT) -> None:
        self.plan = plan
        self.pool = pool
        self.timeout = timeout
        self._names = [name.lower() for name in plan.problem.parameters]
        self._corners = list(plan.problem.corners)
        self._programs = [
            {name: (each.program, self._cells(each.program)) for name, each in bound.items() if each.program.outputs}
            for bound in plan.bound.values()
        ]
        self._formulas = pool is None and all(isinstance(spec.measure, str) for spec in plan.problem.specs.values())

    def values_of(self, design: Array) -> dict[str, float]:
        """Return a design as a deck takes it."""
        return dict(zip(self._names, design.tolist(), strict=True))

    def measure(self, designs: Array, corners: Indices, seeds: Sequence[int] | None = None) -> Measured:
        """Simulate each design in the corner beside it."""
        measured = Measured(np.full((len(designs), self.plan.layout.size, 2), np.nan), {}, {})
        if self._formulas:
            for corner in np.unique(corners):
                self._compute(designs, (corners == corner).nonzero()[0], corner, measured)
            return measured
        for index, reply in enumerate(self._replies(designs, corners, seeds or [NOMINAL_SEED] * len(designs))):
            flat = measured.values[index].reshape(-1)
            for analysis, (program, cells) in self._programs[corners[index]].items():
                answer: Reading | Failure = reply[analysis]
                if isinstance(answer, Failure):
                    reasons = dict.fromkeys(program.outputs, answer.reason)
                    if answer.rejected:
                        measured.faults.setdefault(index, f"corner {self._corners[corners[index]]}: {answer.reason}")
                else:
                    flat[cells], reasons = answer.values, answer.reasons
                    for spec in answer.impossible:
                        measured.faults.setdefault(index, f"specs.{spec}.measure: {reasons[spec]}")
                if reasons:
                    measured.reasons.setdefault(index, {}).update(reasons)
        return measured

    def _cells(self, program: Program) -> Indices:
        rows = self.plan.layout.rows
        return np.array([2 * row + side for spec in program.outputs for row in rows[spec] for side in (0, 1)])

    def _replies(self, designs: Array, corners: Indices, seeds: Sequence[int]) -> list[dict[str, Any]]:
        each = list(zip(map(self.values_of, designs), corners.tolist(), seeds, strict=True))
        if self.pool is not None:
            requests = [Request(self.plan.jobs[corner], values, seed) for values, corner, seed in each]
            return self.pool.simulate(requests, self.timeout)
        return [
            {name: program(_parameters(values)) for name, (program, _) in self._programs[corner].items()}
            for values, corner, _ in each
        ]

    def _compute(self, designs: Array, indices: Indices, corner: int, measured: Measured) -> None:
        """Evaluate formulas for a whole batch at once."""
        for program, _ in self._programs[corner].values():
            results = evaluate(program.steps, _parameters(dict(zip(self._names, designs[indices].T, strict=True))))
            table = np.empty((len(program.outputs), len(indices)))
            for row, step in enumerate(program.outputs.values()):
                table[row] = results[step]
            specs = list(program.outputs)
            for row, column in zip(*(~np.isfinite(table)).nonzero(), strict=True):
                table[row, column] = np.nan
                measured.reasons.setdefault(int(indices[column]), {})[specs[row]] = NOT_FINITE
            rows = [self.plan.layout.rows[spec].start for spec in specs]
            measured.values[indices[:, None], rows] = table.T[..., None]


def _parameters(values: dict[str, Any]) -> Snapshot:
    return Snapshot("", values, None, {}, {})
