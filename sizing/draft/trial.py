"""Simulate the netlist as it stands: each analysis once in each corner."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

import corners.job
from corners.job import Bench, Failure, Job, Pool, Reply, Request
from corners.output import Snapshot
from netlists import Deck
from sizing.analyses.analysis import Analysis
from sizing.draft.entries import Entry
from sizing.errors import ProblemError
from sizing.measures.scope import Scope
from sizing.measures.wave import Array, Missing
from sizing.measures.waveforms import Waveforms
from sizing.problem.corner import Corner
from sizing.problem.problem import Problem
from sizing.problem.spec import Spec
from sizing.simulation.capture import capture
from sizing.simulation.condition import Conditions
from sizing.simulation.decks import NO_ANALYSIS, Decks, build_decks
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Bound, Plan

T = TypeVar("T")
Outcome: TypeAlias = dict[str, float] | str
"""A measure's value by corner, or why it has none."""

_NO_DESIGN = np.empty(0)
_PATIENCE = 10.0
"""The seconds given to what ngspice may never end: its search for poles, and some short sweeps."""


class Asked(NamedTuple):
    """A measure, and the analyses that it reads. With just one, that is the spec's own."""

    measure: str
    analyses: tuple[str, ...]


@dataclass(frozen=True)
class _Kept:
    """A pool that answers from outputs that it has been given."""

    outputs: Mapping[str, Snapshot]

    def simulate(self, requests: Sequence[Request], timeout: float) -> list[Reply]:
        outputs = {
            NO_ANALYSIS: Snapshot("", {}, None, {}, {}),
            **self.outputs,
        }  # a formula of `.param`s reads the first
        return [
            {each.name: each.read(outputs[each.name]) for bench in request.job.benches for each in bench.analyses}
            for request in requests
        ]

    def version(self) -> str:
        return ""

    def usual_seconds(self, job: Job) -> float:
        return 0.0

    def close(self) -> None:
        """It has no workers."""


class Trial:
    """The outputs of a draft's analyses. One that cannot be run is turned into a comment.

    Args:
        netlist: The user's file.
        corners: The first is the netlist as it is written.
        analyses: The drafted ones.
        pool: The workers.
        progress: Is told of each step.
    """

    def __init__(
        self, netlist: Path, corners: list[Entry], analyses: list[Entry], pool: Pool, progress: Callable[[str], None]
    ) -> None:
        self._netlist, self._pool, self._progress = netlist, pool, progress
        self._corners = {corner.name: Corner(**corner.keys) for corner in corners}
        self.analyses = {entry.name: entry for entry in analyses}
        self._decks: Decks | None = None
        self._outputs: dict[str, Snapshot] = {}
        self._plain: dict[str, tuple[Scope, Snapshot | Failure]] = {}
        self._refused: dict[Asked, str] = {}

    def simulate(self, asked: list[Asked]) -> None:
        """Run each analysis in the first corner, and keep all that some measures read."""
        self._progress("building the decks")
        plan, _ = self._plan(asked)
        names = [name for name, bound in _first(plan.bound).items() if name and bound.is_read] if plan else []
        for count, name in enumerate(names, start=1):
            assert plan is not None
            entry = self.analyses[name]
            self._progress(f"simulating {count} of {len(names)}: {entry.keys['command']}")
            began = time.monotonic()
            output = self._captured(plan, name)
            by_ngspice = [each for each in asked if each.measure.startswith("meas(") and name in each.analyses]
            if isinstance(output, Failure) and output.rejected and by_ngspice:
                self._refused |= dict.fromkeys(by_ngspice, output.reason)
                plan = self._plan(asked)[0] or plan
                output = self._captured(plan, name)
            if isinstance(output, Snapshot):
                self._outputs[name] = output
                bound = _first(plan.bound)[name]
                self._plain[name] = bound.scope, self._as_written(bound, time.monotonic() - began) or output
            elif output.rejected and len(entry.keys) == 1:
                raise ProblemError(output.reason)
            else:
                entry.active, entry.note = False, output.reason

    def axis(self, analysis: str) -> Array:
        """Return the points of a sweep as plain ngspice runs it in the first corner, or raise `Missing`."""
        x = self._plain_output(analysis)[1].x
        if x is None or not len(x):
            raise Missing("ngspice gives no point for this sweep")
        return x

    def read(self, analysis: str, expression: str) -> Any:
        """Return a number or an array as plain ngspice has it in the first corner, or raise `Missing`."""
        try:
            return Waveforms(*self._plain_output(analysis)).measure(expression)
        except ProblemError as error:
            raise Missing(_why(error)) from None

    def _plain_output(self, analysis: str) -> tuple[Scope, Snapshot]:
        if not self.analyses[analysis].active:
            raise Missing(self.analyses[analysis].note)
        if analysis not in self._plain:
            raise Missing(next(why for asked, why in self._refused.items() if analysis in asked.analyses))
        scope, output = self._plain[analysis]
        if isinstance(output, Failure):
            raise Missing(f"plain ngspice cannot run this sweep ({output.reason})")
        return scope, output

    def _as_written(self, bound: Bound, seconds: float) -> Snapshot | Failure | None:
        """Run a sweep again, if we send it in another form than the bench does. It took `seconds` the first time."""
        analysis, deck = bound.analysis, bound.scope.deck
        if deck is None or analysis.recipe or analysis.command_for(deck, {}) == analysis.asked_for(deck, {}):
            return None
        plain = replace(analysis, sweep_of=None, read=methodcaller("snapshot", bound.live))
        return self._alone(deck, plain, timeout=_PATIENCE + 3 * seconds)

    def _alone(self, deck: Deck, analysis: corners.job.Analysis, timeout: float) -> Snapshot | Failure:
        job = Job(benches=(Bench(deck, (analysis,)),))
        output: Snapshot | Failure = self._pool.simulate([Request(job, {})], timeout)[0][analysis.name]
        return output

    def ngspices_roots(self, analysis: str) -> Mapping[str, Array]:
        """Return the vectors of ngspice's own `pz`, such as "pole(1)", or raise `Missing`."""
        entry = self.analyses[analysis]
        if not entry.active or self._decks is None:
            raise Missing(entry.note)
        self._progress(f"simulating {entry.keys['command']}")
        own = corners.job.Analysis(analysis, entry.keys["command"], saves=(), read=methodcaller("snapshot"))
        output = self._alone(_first(self._decks.by_corner)[analysis], own, timeout=_PATIENCE)
        if isinstance(output, Failure):
            raise Missing(f"ngspice's own pz finds nothing to compare with ({output.reason})")
        return output.vectors

    def in_first_corner(self, asked: list[Asked]) -> dict[Asked, Outcome]:
        """Take measures on the outputs that `simulate` has kept."""
        return self._outcomes(asked, _Kept(self._outputs), slice(1))

    def in_other_corners(self, asked: list[Asked]) -> dict[Asked, Outcome]:
        """Simulate the other corners."""
        if len(self._corners) < 2:
            return {each: {} for each in asked}
        self._progress(f"simulating {len(self._corners) - 1} more corners")
        return self._outcomes(asked, self._pool, slice(1, None))

    def _captured(self, plan: Plan, name: str) -> Snapshot | Failure:
        bound = _first(plan.bound)[name]
        return capture(Evaluator(plan, self._pool), [(_NO_DESIGN, [bound])], everything=False)[0][name]

    def _outcomes(self, asked: list[Asked], pool: Pool, which: slice) -> dict[Asked, Outcome]:
        plan, specs = self._plan(asked, only=self._outputs)
        outcomes: dict[Asked, Outcome] = {each: self._refused[each] for each in asked if each in self._refused}
        if plan is None:
            return outcomes
        places = np.arange(len(plan.problem.corners))[which]
        measured = Evaluator(plan, pool).measure(np.empty((len(places), 0)), Conditions(places))
        for key, each in specs.items():
            values: dict[str, float] = {}
            for row, corner in enumerate(list(plan.problem.corners)[which]):
                if why := measured.reasons.get(row, {}).get(key):
                    outcomes.setdefault(each, why + f" ({corner})" * (len(plan.problem.corners) > 1))
                values[corner] = float(measured.values[row, plan.layout.rows[key][0], 0])
            outcomes.setdefault(each, values)
        return outcomes

    def _plan(
        self, asked: list[Asked], only: Mapping[str, object] | None = None
    ) -> tuple[Plan | None, dict[str, Asked]]:
        """Bind measures under names of their own. What is refused is set aside, and the rest tried again."""
        while True:
            for each in asked:
                entries = (self.analyses[name] for name in each.analyses)
                if idle := next(
                    (one for one in entries if not one.active or (only is not None and one.name not in only)), None
                ):
                    self._refused.setdefault(each, idle.note or "its analysis gives nothing that it reads")
            specs = {f"drafted_{index}": each for index, each in enumerate(asked) if each not in self._refused}
            if not specs:
                return None, specs
            try:
                problem = self._problem(specs)
                self._decks = self._decks or build_decks(problem)
                return Plan(problem, self._decks), specs
            except ProblemError as error:
                table, name = _entry_at(error.place)
                if table == "specs" and name in specs:
                    self._refused[specs[name]] = _why(error)
                elif table == "analyses" and name in self.analyses:
                    self.analyses[name].active, self.analyses[name].note = False, _why(error)
                else:
                    raise

    def _problem(self, specs: Mapping[str, Asked]) -> Problem:
        stated = {}
        for key, (measure, analyses) in specs.items():
            try:
                stated[key] = Spec(measure, analysis=analyses[0] if len(analyses) == 1 else None, min=0)
            except ProblemError as error:
                raise ProblemError(_why(error), place=f"specs.{key}") from None
        active = {name: Analysis(**entry.keys) for name, entry in self.analyses.items() if entry.active}
        return Problem(self._netlist, corners=self._corners, analyses=active, specs=stated)


def _first(by_corner: Mapping[str, T]) -> T:
    return next(iter(by_corner.values()))


def _why(error: ProblemError) -> str:
    return "; ".join(filter(None, [error.cause, error.remedy]))


def _entry_at(place: str) -> tuple[str, str]:
    """The table and the entry of a key such as "specs.gain.measure"; both empty for any other place."""
    found = re.match(r"(specs|analyses)\.(\w+)", place)
    return (found[1], found[2]) if found else ("", "")
