"""Take a problem's measures on designs: in ngspice workers, or as formulas for an analytic problem."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from corners.job import NOMINAL_SEED, Failure, FailureKind, Pool, Reply, Request
from corners.library import NgspiceUnavailable
from corners.local import LocalPool
from corners.output import Snapshot
from optimizers.task import Array
from sizing import defaults
from sizing.errors import ProblemError, SimulatorError
from sizing.measures.functions import NOT_FINITE
from sizing.measures.joint import part_key
from sizing.measures.parse import spread_of
from sizing.measures.program import Program, Reading, evaluate
from sizing.measures.wave import Missing
from sizing.problem.problem import Problem
from sizing.problem.spec import Spec
from sizing.simulation.condition import Conditions, Indices, Only, Samples
from sizing.simulation.plan import Layout, Plan

MAX_WORKERS = 1024
_NOT_RUN = Failure("the analysis was not run")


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
            from corners.cluster.pool import ClusterPool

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
    reasons: dict[int, dict[str, str]] = field(default_factory=dict)
    """By simulation, then by spec: why it is missing or, if it has a value, the remark on that failing value."""
    lost: dict[int, FailureKind] = field(default_factory=dict)
    """By simulation, for those that went down with their worker."""
    skipped: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """By simulation, the rows of the layout that were not simulated, as against those that failed."""
    faults: dict[int, ProblemError] = field(default_factory=dict)
    """By simulation: a fault in the problem or its netlist."""


class Variant(Protocol):
    """How the simulations of a series differ from the nominal ones."""

    @property
    def plan(self) -> Plan:
        """The problem's measures, bound to the series' decks."""
        ...

    def inputs(self, designs: Array, samples: Samples | None) -> Array:
        """Return a value for each parameter of the plan's problem, a row for each simulation."""
        ...


class Evaluator:
    """Simulates designs at conditions. It keeps no results.

    `variants` says, by series, what is simulated in place of `plan`. Any other series has the nominal decks.
    """

    def __init__(
        self,
        plan: Plan,
        pool: Pool | None,
        timeout: float = defaults.TIMEOUT,
        variants: Mapping[str, Variant] | None = None,
    ) -> None:
        self.plan = plan
        self.pool = pool
        self.timeout = timeout
        self._variants = dict(variants or {})
        self._runners: dict[Plan, _Runner] = {}

    def through(self, pool: Pool | None) -> Evaluator:
        """Return one that simulates the same through a wrapper of its pool."""
        return Evaluator(self.plan, pool, self.timeout, self._variants)

    def values_of(self, design: Array) -> dict[str, float]:
        """Return a design as a deck takes it."""
        return self._runner(self.plan).values_of(design)

    def measure(self, designs: Array, conditions: Conditions) -> Measured:
        """Simulate each design at the condition beside it."""
        samples, variant = conditions.samples, self._variants.get(conditions.series)
        seeds = [NOMINAL_SEED] * len(designs) if samples is None else samples.seeds.tolist()
        if variant is None:
            return self._runner(self.plan).measure(designs, conditions.corners, seeds, only=conditions.only or {})
        measured = self._runner(variant.plan).measure(
            variant.inputs(designs, samples), conditions.corners, seeds, only={}
        )
        return replace(measured, values=_refitted(measured.values, given=variant.plan.layout, wanted=self.plan.layout))

    def _runner(self, plan: Plan) -> _Runner:
        if plan not in self._runners:
            self._runners[plan] = _Runner(plan, self.pool, self.timeout)
        return self._runners[plan]


class _Runner:
    """Runs one plan, and puts each number into its cell of the layout."""

    def __init__(self, plan: Plan, pool: Pool | None, timeout: float) -> None:
        self._plan, self._pool = plan, pool
        self._timeout = timeout * max(plan.fineness.values(), default=1)
        self._names = [name.lower() for name in plan.problem.parameters]
        self._corners = list(plan.problem.corners)
        self._programs = [
            {name: (each.program, self._cells(each.program)) for name, each in bound.items() if each.is_read}
            for bound in plan.bound.values()
        ]
        self._joint = [(program, self._cells(program)) for program in plan.joint.values()]
        self._probes = [plan.probes(corner, plan.fineness) for corner in plan.bound]
        self._formulas = pool is None and all(isinstance(spec.measure, str) for spec in plan.problem.specs.values())

    def values_of(self, design: Array) -> dict[str, float]:
        return dict(zip(self._names, design.tolist(), strict=True))

    def measure(self, designs: Array, corners: Indices, seeds: Sequence[int], only: Only) -> Measured:
        measured = Measured(np.full((len(designs), self._plan.layout.size, 2), np.nan))
        if self._formulas:
            for corner in np.unique(corners):
                self._compute(designs, (corners == corner).nonzero()[0], corner, measured)
        else:
            for index, reply in enumerate(self._replies(designs, corners, seeds, only)):
                self._enter(reply, designs[index], index, corners[index], measured)
                if corners[index] in only:
                    self._leave_out(index, corners[index], only[corners[index]], measured)
        return measured

    def _leave_out(self, index: int, corner: int, run: frozenset[str], measured: Measured) -> None:
        """Mark the specs that read an analysis which was not run."""
        specs = [name for name, needs in self._plan.needs[self._corners[corner]].items() if not run.issuperset(needs)]
        rows = [row for name in specs for row in self._plan.layout.rows[name]]
        measured.values[index, rows] = np.nan
        measured.skipped[index] = tuple(rows)
        if reasons := {name: why for name, why in measured.reasons.pop(index, {}).items() if name not in specs}:
            measured.reasons[index] = reasons

    def _answers(
        self, reply: Reply, design: Array, corner: int
    ) -> Iterator[tuple[Program, Indices, Reading | Failure]]:
        """Yield what each analysis gave, and then what the specs that read several come to."""
        for analysis, (program, cells) in self._programs[corner].items():
            if analysis in reply:
                yield program, cells, reply[analysis]
        program, cells = self._joint[corner]
        if program.outputs:
            answers = {analysis: reply.get(analysis, _NOT_RUN) for analysis in self._programs[corner]}
            parts = {
                part_key(analysis): Missing(answer.reason) if isinstance(answer, Failure) else answer.handed
                for analysis, answer in answers.items()
            }
            yield program, cells, program(_parameters(self.values_of(design) | parts))

    def _enter(self, reply: Reply, design: Array, index: int, corner: int, measured: Measured) -> None:
        flat = measured.values[index].reshape(-1)
        for program, cells, answer in self._answers(reply, design, corner):
            if isinstance(answer, Failure):
                reasons = dict.fromkeys(program.outputs, answer.reason)
                if answer.rejected:
                    measured.faults.setdefault(
                        index, ProblemError(answer.reason, place=f"corner {self._corners[corner]}")
                    )
                if answer.kind != "analysis":
                    measured.lost[index] = answer.kind
            else:
                flat[cells], reasons = answer.values, answer.reasons
                for spec, remark in answer.remarks:  # a flawed value may fail its spec, but never meet it
                    rows = self._plan.layout.rows[spec]
                    if _breaks(self._plan.problem.specs[spec], measured.values[index, rows]):
                        reasons[spec] = remark
                    else:
                        measured.values[index, rows] = np.nan
                for spec in answer.impossible:
                    measured.faults.setdefault(index, ProblemError(reasons[spec], place=f"specs.{spec}.measure"))
            if reasons:
                measured.reasons.setdefault(index, {}).update(reasons)
        for probe in self._probes[corner]:
            for spec, reason in probe.ruled_out(reply.get(probe.name)):
                rows = self._plan.layout.rows[spec]
                has_remark = (
                    spec in measured.reasons.get(index, ()) and not np.isnan(measured.values[index, rows]).any()
                )
                if not has_remark:  # else it fails already, and with a slope for the search
                    measured.values[index, rows] = np.nan
                    measured.reasons.setdefault(index, {})[spec] = reason

    def _cells(self, program: Program) -> Indices:
        rows = self._plan.layout.rows
        cells = [2 * row + side for spec in program.outputs for row in rows[spec] for side in (0, 1)]
        return np.array(cells, dtype=np.intp)

    def _replies(self, designs: Array, corners: Indices, seeds: Sequence[int], only: Only) -> list[Reply]:
        each = list(zip(map(self.values_of, designs), corners.tolist(), seeds, strict=True))
        only = {corner: names | self._probes_for(names, corner) for corner, names in only.items()}
        if self._pool is not None:
            requests = [
                Request(self._plan.jobs[corner], values, seed, only.get(corner)) for values, corner, seed in each
            ]
            return self._pool.simulate(requests, self._timeout)
        return [
            {name: program(_parameters(values)) for name, (program, _) in self._programs[corner].items()}
            for values, corner, _ in each
        ]

    def _probes_for(self, analyses: frozenset[str], corner: int) -> set[str]:
        return {
            probe.name for probe in self._probes[corner] if any(each.analysis in analyses for each in probe.watches)
        }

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
            rows = [self._plan.layout.rows[spec].start for spec in specs]
            measured.values[indices[:, None], rows] = table.T[..., None]


def _breaks(spec: Spec, values: Array) -> bool:
    if spread_of(spec.measure):  # its limits hold for no one corner's value
        return False
    is_low = spec.min is not None and (values < spec.min).any()
    return bool(is_low or (spec.max is not None and (values > spec.max).any()))


def _refitted(values: Array, given: Layout, wanted: Layout) -> Array:
    """Where a spec matches other devices in a series' decks, their extremes stand for each of the nominal ones."""
    if given.devices == wanted.devices:
        return values
    fitted = np.empty((len(values), wanted.size, 2))
    for spec, rows in wanted.rows.items():
        own = values[:, given.rows[spec]]
        if given.devices[spec] != wanted.devices[spec]:
            own = np.stack((own[..., 0].min(axis=1), own[..., 1].max(axis=1)), axis=-1)[:, None]
        fitted[:, rows] = own
    return fitted


def _parameters(values: dict[str, Any]) -> Snapshot:
    return Snapshot("", values, None, {}, {})
