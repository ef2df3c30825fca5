"""The one loop that drives every optimizer.

A run is resumed by running it again from its start: designs that the history holds are not simulated, and since
optimizers are deterministic, the search arrives where it left off.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optimizers.search import Search
from optimizers.task import Array, Optimizer, Outcomes, Task
from sizing.run.cost import Scores
from sizing.run.history import Simulations
from sizing.run.run import Run
from sizing.search.focus import MANY_CORNERS, imputed, worst_corners
from sizing.simulation.evaluate import Evaluator, Indices
from sizing.store.record import Record

_NORM_DESIGNS, _NORM_REACH = 4, 0.15
"""How many designs give a spec its norm where no limit does, and how far from the start they lie in the unit box."""
_LEAST_GAIN = 1e-5
"""The share by which a design that meets every limit must improve on the last to count as progress."""
_IDLE_ROUNDS = 300
"""Rounds in a row that bring no new design, after which an optimizer has nothing left to try."""
_MOST_HINTS = 500
"""The latest designs that an optimizer is told of when it starts again on more corners."""
_FIRST_CHECK = 200
"""While limits are broken, the best design is checked on all corners after this many evaluations, then twice that."""


@dataclass(frozen=True)
class Progress:
    """How a run stands. All but the counts and the time are of the best design so far."""

    evaluations: int
    simulations: int
    budget: int
    seconds: float
    cost: float
    goal: float | None
    """The worst value of the spec that has the goal."""
    met: bool
    specs_met: int
    specs: int
    parameters: dict[str, float]


@dataclass(frozen=True)
class _Best:
    number: int
    rank: float
    cost: float
    goal: float
    specs_met: int

    @staticmethod
    def among(numbers: Indices, scores: Scores) -> _Best:
        at = int(scores.rank.argmin())
        rank, cost, goal = (float(column[at]) for column in (scores.rank, scores.cost, scores.goal))
        return _Best(int(numbers[at]), rank, cost, goal, int(scores.specs_met[at].sum()))


class _Stop(Exception):
    """Ends the search; its argument is `Run.stopped`."""


class _Astray(Exception):
    """The search has left the recorded path, as it may under another version of numpy or of the optimizer."""


class Loop:
    """Searches on the active corners, and checks promising designs on all."""

    def __init__(
        self,
        run: Run,
        optimizer: Optimizer,
        evaluator: Evaluator,
        record: Record | None,
        callback: Callable[[Progress], object] | None,
    ) -> None:
        self._run, self._history, self._scorer, self._settings = run, run.history, run.scorer, run.settings
        self._optimizer, self._evaluator, self._record, self._callback = optimizer, evaluator, record, callback
        self._began = time.monotonic() - run.seconds
        self._rng = np.random.default_rng(run.settings.seed)
        self._all = list(range(len(run.problem.corners)))
        self._active = self._all
        self._endless = run.settings.keep_going or run.scorer.has_goal
        self._reached = 1
        """How many designs the search has come to. While it retraces a record, the history holds more."""
        self._tried: list[tuple[Indices, list[int]]] = []
        self._checked = {0}
        self._checked_at = self._improved_at = 1
        self._best = self._leader = self._score(np.array([0]), self._all)[2]
        """The best design on all corners, and the best on the active ones."""

    def search(self) -> str:
        """Search to the end, and return why it is one."""
        try:
            try:
                self._begin()
                self._search(self._history.designs[0], None)
            except _Astray:
                self._reached = self._history.evaluations
                self._tried = []
                self._best = self._leader = self._score(np.array([self._run.best(self._run.scores())]), self._all)[2]
                self._search(self._history.designs[self._best.number], None)
        except _Stop as stop:
            return str(stop)
        finally:
            self._run.seconds = time.monotonic() - self._began
        return "converged"

    def _begin(self) -> None:
        self._judge()
        problem, space = self._run.problem, self._run.space
        if len(self._all) >= MANY_CORNERS and problem.netlist is not None and not self._settings.all_corners:
            self._active = sorted(worst_corners(self._scorer, self._excess([0], self._all)[0], []))
        if self._scorer.learns and len(space.free):
            moves = self._rng.uniform(-_NORM_REACH, _NORM_REACH, (_NORM_DESIGNS, len(space.free)))
            designs = space.designs(np.clip(space.points(self._history.designs[0]) + moves, 0, 1))
            numbers = np.concatenate(([0], self._simulate(designs, self._active)))
            self._learn(numbers, self._active)
            self._best = self._score(np.array([0]), self._all)[2]
            self._leader = self._score(numbers, self._active)[2]
            self._judge()

    def _search(self, start: Array, hints: tuple[Array, Outcomes] | None) -> None:
        """Run the optimizer, and again from the leader whenever corners are added."""
        while len(self._run.space.free):
            corners = self._active
            self._drive(start, hints)
            if self._active is corners:
                self._check_leader()
                self._judge()
            if self._active is corners:
                return
            start, hints = self._history.designs[self._leader.number], self._hints()

    def _drive(self, start: Array, hints: tuple[Array, Outcomes] | None) -> None:
        space, corners, settings = self._run.space, self._active, self._settings
        origin, limits = space.points(start), self._scorer.limits(corners)
        task = Task(len(origin), self._rng, settings.horizon, settings.batch, origin, space.levels, limits, None, hints)
        search, origin, idle = Search(self._optimizer, task), task.snap(origin), 0
        while idle < _IDLE_ROUNDS and self._reached < space.size and len(points := search.ask()):
            designs = space.designs(points)
            designs[(points == origin).all(axis=1)] = start
            before, parts = self._reached, []
            step = len(designs) if self._evaluator.pool is None else settings.batch
            for first in range(0, len(designs), step):
                numbers = self._simulate(designs[first : first + step], corners)
                excess, scores, best = self._score(numbers, corners, learn=True)
                parts.append((excess, scores.rank))
                self._leader = min(self._leader, best, key=lambda each: each.rank)
                self._judge()
                if self._active is not corners:
                    return
            if self._stalled(len(points)):
                return
            idle = 0 if self._reached > before else idle + 1
            excess, rank = map(np.concatenate, zip(*parts, strict=True))
            search.tell(self._scorer.outcomes(excess, corners, rank))

    def _judge(self) -> None:
        """Check the leader where that is due, tell the caller, and end the search if it is over."""
        spent = self._reached >= self._settings.budget
        since = self._reached - self._checked_at
        if self._leader.rank >= 0:
            due = since >= max(_FIRST_CHECK, self._checked_at)
        else:  # a goal improves often; checks then take no more than a third of the simulations
            due = self._best.rank >= 0 or since * len(self._active) >= 2 * len(self._all)
        if due or spent or self._active is self._all:
            self._check_leader()
        stop = self._callback is not None and self._reached >= self._history.evaluations and self._report() is True
        if self._best.rank < 0 and not self._endless:
            raise _Stop("met")
        if spent or stop:
            raise _Stop("budget" if spent else "interrupted")

    def _check_leader(self) -> None:
        """Make the leader the best design, if it is that in every corner."""
        if self._active is self._all:
            leader = self._leader
        elif self._leader.number in self._checked:
            return
        else:
            leader = self._widen()
        if leader.rank < self._best.rank:
            if self._best.rank >= 0 or leader.rank < self._best.rank * (1 + _LEAST_GAIN):
                self._improved_at = self._reached
            self._best = leader

    def _widen(self) -> _Best:
        """Simulate the leader in every corner, add those in which it does worse, and return how it does in all."""
        numbers = np.array([self._leader.number])
        self._checked.add(self._leader.number)
        self._checked_at = self._reached
        self._complete(numbers, self._history.designs[:0], self._all)
        excess, _, everywhere = self._score(numbers, self._all)
        if added := worst_corners(self._scorer, excess[0], self._active):
            self._active = sorted(self._active + added)
            self._leader = self._score(numbers, self._active)[2]
        return everywhere

    def _stalled(self, population: int) -> bool:
        patience = max(100 * (len(self._run.space.free) + 1), 100 * population, self._improved_at)
        return self._best.rank < 0 and self._reached - self._improved_at > patience

    def _hints(self) -> tuple[Array, Outcomes]:
        """Estimate what the latest designs would have given on the corners that are active now."""
        reference = self._excess([self._leader.number], self._all)[0]
        estimates: dict[int, Array] = {}
        for numbers, corners in self._tried[-_MOST_HINTS:]:
            estimate = imputed(self._excess(numbers, corners), corners, reference, self._active)
            estimates.update(zip(numbers.tolist(), estimate, strict=True))
        estimates |= {number: self._excess([number], self._active)[0] for number in sorted(self._checked)}
        latest, excess = list(estimates)[-_MOST_HINTS:], np.array(list(estimates.values())[-_MOST_HINTS:])
        rank = self._scorer.scores(excess, self._active).rank
        return self._run.space.points(self._history.designs[latest]), self._scorer.outcomes(excess, self._active, rank)

    def _simulate(self, designs: Array, corners: list[int]) -> Indices:
        """Return the designs' numbers, having simulated what is new. Those past the budget are left out."""
        numbers, fresh = self._history.number(designs)
        if numbers.max() >= (budget := self._settings.budget):
            numbers = numbers[: int((numbers >= budget).argmax())]
            fresh = fresh[: max(0, budget - self._history.evaluations)]
        ahead = numbers[(numbers >= self._reached) & (numbers < self._history.evaluations)]
        reached = self._reached + len(set(ahead.tolist()))
        if (ahead >= reached).any() or (len(fresh) and reached < self._history.evaluations):
            raise _Astray
        self._complete(numbers, fresh, corners)
        self._reached = reached + len(fresh)
        if corners is not self._all:
            self._tried.append((numbers, corners))
        return numbers

    def _complete(self, numbers: Indices, fresh: Array, corners: list[int]) -> None:
        design, corner = self._history.lacking(numbers, corners)
        if len(design):
            count = self._history.evaluations
            rows = np.empty((len(design), fresh.shape[1]))
            rows[design < count] = self._history.designs[design[design < count]]
            rows[design >= count] = fresh[design[design >= count] - count]
            measured = self._evaluator.measure(rows, corner)
            simulations = Simulations(design, corner, measured.values, measured.reasons)
            if self._record:
                self._record.add(count, fresh, simulations)
            self._history.add(fresh, simulations)

    def _excess(self, numbers: Indices | list[int], corners: list[int]) -> Array:
        return self._scorer.excess(self._history.values(numbers, corners))

    def _learn(self, numbers: Indices, corners: list[int]) -> None:
        if self._scorer.learn(self._history.values(numbers, corners)) and self._record:
            self._record.set(norms=self._scorer.learnt)

    def _score(self, numbers: Indices, corners: list[int], learn: bool = False) -> tuple[Array, Scores, _Best]:
        if learn and self._scorer.unknown_norms:
            self._learn(numbers, corners)
        excess = self._excess(numbers, corners)
        scores = self._scorer.scores(excess, corners)
        return excess, scores, _Best.among(numbers, scores)

    def _report(self) -> object:
        run, best = self._run, min(self._best, self._leader, key=lambda each: each.rank)
        progress = Progress(
            self._reached,
            run.history.simulations,
            run.settings.budget,
            time.monotonic() - self._began,
            best.cost,
            None if np.isnan(best.goal) else best.goal,
            self._best.rank < 0,
            best.specs_met,
            len(run.problem.specs),
            run.parameters(run.history.designs[best.number]),
        )
        return self._callback and self._callback(progress)
