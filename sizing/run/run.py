"""A run as data: what was asked, what was simulated, and what follows from the two."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from optimizers.task import Array
from sizing.errors import ProblemError, RunError
from sizing.problem import plain_data
from sizing.problem.problem import Problem
from sizing.run.confirmation import Confirmation, Stage
from sizing.run.cost import Scorer, Scores
from sizing.run.history import History
from sizing.run.space import Space
from sizing.simulation.condition import Indices
from sizing.simulation.decks import Decks, build_decks
from sizing.simulation.plan import Layout, Plan

_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Settings:
    """All that decides the course of a search, and its time-out."""

    optimizer: str
    """Empty for a check of one design."""
    options: Mapping[str, Any]
    seed: int
    batch: int
    budget: int
    horizon: int
    """The first budget. Optimizers with a schedule keep to it, so that a resumed run retraces its steps."""
    keep_going: bool
    all_corners: bool
    timeout: float
    for_yield: bool = False
    """Whether it sizes for the problem's target and sigmas. A check, and a study of what specs cost, are nominal."""

    @staticmethod
    def for_check(timeout: float) -> Settings:
        """Return the settings of a run that simulates one design in every corner."""
        return Settings(
            optimizer="",
            options={},
            seed=0,
            batch=1,
            budget=1,
            horizon=1,
            keep_going=False,
            all_corners=True,
            timeout=timeout,
        )


@dataclass(frozen=True)
class Setup:
    """A problem with its decks. It never changes, so several runs may share it."""

    problem: Problem
    decks: Decks
    layout: Layout
    bound: Plan | None = field(default=None, repr=False)
    """The plan, if it was made along with the layout. A stored run binds its measures only when it must simulate."""
    base: Setup | None = field(default=None, repr=False)
    """One that differs only in its limits, and lends its plans."""

    @staticmethod
    def build(problem: Problem) -> Setup:
        """Read the user's files, and check every name against them."""
        plan = Plan(problem, build_decks(problem))
        return Setup(problem, plan.decks, plan.layout, bound=plan)

    def asking(self, problem: Problem) -> Setup:
        """Return the set-up of a problem that has other limits, and is otherwise the same."""
        return Setup(problem, self.decks, self.layout, base=self)

    @cached_property
    def plan(self) -> Plan:
        return self.base.plan if self.base else self.bound or Plan(self.problem, self.decks)

    def plan_at(self, fineness: Mapping[str, int]) -> Plan:
        """Return the plan with some analyses so many times finer."""
        if self.base:
            return self.base.plan_at(fineness)
        key = tuple(sorted(fineness.items()))
        if key not in self._finer:
            self._finer[key] = Plan(self.problem, self.decks, fineness) if key else self.plan
        return self._finer[key]

    @cached_property
    def _finer(self) -> dict[object, Plan]:
        return {}

    @cached_property
    def space(self) -> Space:
        return Space(self.problem.parameters, rounded=self.problem.netlist is not None)


@dataclass
class Log:
    """What a run says of itself."""

    warnings: list[str] = field(default_factory=list)
    stopped: str | None = None
    """Why it ended: "met", "converged", "budget" or "interrupted". None while it runs, or if it was killed."""
    seconds: float = 0.0
    findings: dict[str, Any] = field(default_factory=dict)
    """As plain data, the last "sensitivity" and "relax"; what was asked of the last "yield"; and in the record of a
    trade-off, the "curve" that is asked for and the "tradeoff" that was found."""
    stages: list[Stage] = field(default_factory=lambda: [Stage()])
    confirmations: list[Confirmation] = field(default_factory=list)
    predates_confirmation: bool = False
    """Whether it was stored by a release that did not confirm designs. Its verdict stands until it is resumed."""


@dataclass(frozen=True)
class Run:
    """Design 0 is the start, and is simulated in every corner.

    What was asked is frozen. The history, the log and the scorer's learnt norms grow, through a `Recorder` alone.
    """

    setup: Setup
    settings: Settings
    versions: Mapping[str, str]
    folder: Path | None
    history: History
    scorer: Scorer
    log: Log

    @staticmethod
    def new(setup: Setup, settings: Settings, versions: Mapping[str, str], folder: Path | None = None) -> Run:
        """Return a run that has simulated nothing yet."""
        problem, layout = setup.problem, setup.layout
        history = History(parameters=len(problem.parameters), corners=len(problem.corners), rows=layout.size)
        return Run(setup, settings, versions, folder, history, Scorer(problem, layout, learnt={}), Log())

    @property
    def problem(self) -> Problem:
        return self.setup.problem

    @property
    def decks(self) -> Decks:
        return self.setup.decks

    @property
    def layout(self) -> Layout:
        return self.setup.layout

    @property
    def plan(self) -> Plan:
        return self.setup.plan_at(self.stage.fineness)

    @property
    def stage(self) -> Stage:
        return self.log.stages[-1]

    @property
    def space(self) -> Space:
        return self.setup.space

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.log.warnings)

    @property
    def stopped(self) -> str | None:
        return self.log.stopped

    @property
    def seconds(self) -> float:
        return self.log.seconds

    def scores(self) -> Scores:
        """Score every design, each on what was simulated of it."""
        history, parts = self.history, []
        simulated = history.begun
        step = max(1, _CELLS_AT_ONCE // (simulated.shape[1] * self.layout.size))
        changes = (simulated[1:] != simulated[:-1]).any(axis=1).nonzero()[0] + 1
        starts = sorted({*range(0, history.evaluations, step), *changes.tolist()})
        for first, end in zip(starts, [*starts[1:], history.evaluations], strict=True):
            corners = simulated[first].nonzero()[0].tolist()
            numbers = np.arange(first, end)
            excess = self.excess(numbers, corners)
            if history.has_skipped:
                known = np.where(history.known(numbers)[:, corners], 0.0, np.nan)
                excess[np.isnan(self.scorer.excess(np.stack((known, known), axis=-1)))] = -np.inf
            parts.append(self.scorer.scores(excess, corners))
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def confirmation(self, number: int) -> Confirmation | None:
        """Return what finer analyses said of a design in this stage, if they were asked."""
        asked = (each for each in self.log.confirmations if (each.design, each.stage) == (number, self.stage.number))
        return next(asked, None)

    def excess(self, numbers: Indices | list[int], corners: list[int]) -> Array:
        """By design, corner and term of the scorer: how far each limit is broken, in norms."""
        return self.scorer.excess(self.history.values(numbers, corners))

    def parameters(self, design: Array) -> dict[str, float]:
        """Return a design's values by name, in the problem's spelling."""
        return dict(zip(self.problem.parameters, design.tolist(), strict=True))


def with_functions(run: Run, problem: Problem | None) -> Run:
    """Return a stored run with the measures that were Python functions put back from `problem`."""
    lost = [name for name, spec in run.problem.specs.items() if isinstance(spec.measure, plain_data.LostFunction)]
    if problem is not None:
        now, then = (plain_data.to_json(each) | {"path": None} for each in (problem, run.problem))
        if differing := [key for key in now | then if now.get(key) != then.get(key)]:
            raise ProblemError(
                f"{run.folder}: the problem differs from the run's in its {differing[0]}; start a new run"
            )
        return replace(run, setup=Setup(problem, run.decks, run.layout))
    if lost:
        raise RunError(
            f"{run.folder}: the measure of {lost[0]} was a Python function, which a run does not keep; "
            "go on from Python, and pass the same problem as problem="
        )
    return run
