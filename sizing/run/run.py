"""A run as data: what was asked, what was simulated, and what follows from the two."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from optimizers.task import Array
from sizing.errors import ProblemError, RunError
from sizing.problem import plain_data
from sizing.problem.problem import Problem
from sizing.run.cost import Scorer, Scores
from sizing.run.history import History
from sizing.run.space import Space
from sizing.simulation.decks import Decks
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


@dataclass
class Run:
    """Design 0 is the start, and is simulated in every corner."""

    problem: Problem
    decks: Decks
    layout: Layout
    settings: Settings
    history: History
    scorer: Scorer
    versions: dict[str, str]
    warnings: list[str] = field(default_factory=list)
    stopped: str | None = None
    """Why it ended: "met", "converged", "budget" or "interrupted". None while it runs, or if it was killed."""
    seconds: float = 0.0
    folder: Path | None = None
    signoff: dict[str, Any] | None = None
    """Sensitivities and samples of the best design, once `sizing.signoff.store` has read them."""

    @cached_property
    def space(self) -> Space:
        return Space(self.problem.parameters, rounded=self.problem.netlist is not None)

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.problem, self.decks)

    def scores(self) -> Scores:
        """Score every design, each on the corners where it was simulated."""
        history, parts = self.history, []
        simulated = history.simulated
        step = max(1, _CELLS_AT_ONCE // (simulated.shape[1] * self.layout.size))
        changes = (simulated[1:] != simulated[:-1]).any(axis=1).nonzero()[0] + 1
        starts = sorted({*range(0, history.evaluations, step), *changes.tolist()})
        for first, end in zip(starts, [*starts[1:], history.evaluations], strict=True):
            corners = simulated[first].nonzero()[0].tolist()
            parts.append(
                self.scorer.scores(self.scorer.excess(history.values(np.arange(first, end), corners)), corners)
            )
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def best(self, scores: Scores) -> int:
        """Return the number of the best design among those simulated in every corner."""
        return int(np.where(self.history.simulated.all(axis=1), scores.rank, np.inf).argmin())

    def parameters(self, design: Array) -> dict[str, float]:
        """Return a design's values by name, in the problem's spelling."""
        return dict(zip(self.problem.parameters, design.tolist(), strict=True))


def restore_functions(run: Run, problem: Problem | None) -> None:
    """Put the measures that were Python functions back into a stored run."""
    lost = [name for name, spec in run.problem.specs.items() if isinstance(spec.measure, plain_data.LostFunction)]
    if problem is not None:
        now, then = (plain_data.to_json(each) | {"path": None} for each in (problem, run.problem))
        if differing := [key for key in now | then if now.get(key) != then.get(key)]:
            raise ProblemError(
                f"{run.folder}: the problem differs from the run's in its {differing[0]}; start a new run"
            )
        run.problem = problem
    elif lost:
        raise RunError(
            f"{run.folder}: the measure of {lost[0]} was a Python function, which a run does not keep; "
            "go on from Python, and pass the same problem as problem="
        )
