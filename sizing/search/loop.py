"""The one loop that drives every optimizer."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from optimizers.search import Search
from optimizers.task import Array, Optimizer, Outcomes, Task
from sizing.run.verdict import Standing
from sizing.search.active_corners import ActiveCorners
from sizing.search.progress import Progress
from sizing.search.replay import Astray, Replay
from sizing.search.standings import Entry, Standings
from sizing.simulation.evaluate import Evaluator
from sizing.store.recorder import Recorder

_NORM_DESIGNS, _NORM_REACH = 4, 0.15
"""How many designs give a spec its norm where no limit does, and how far from the start they lie in the unit box."""
_IDLE_ROUNDS = 300
"""Rounds in a row that bring no new design, after which an optimizer has nothing left to try."""


class _Stop(Exception):
    """Ends the search."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Loop:
    """Asks the optimizer for designs, tells it how they did on the active corners, and decides when to stop.

    `began` is the time, by `time.monotonic`, from which the run's seconds count.
    """

    def __init__(
        self,
        recorder: Recorder,
        optimizer: Optimizer,
        evaluator: Evaluator,
        callback: Callable[[Progress], object] | None,
        began: float,
    ) -> None:
        self._run = run = recorder.run
        self._recorder, self._optimizer, self._callback, self._began = recorder, optimizer, callback, began
        self._rng = np.random.default_rng(run.settings.seed)
        self._replay = Replay(recorder, evaluator)
        self._corners = ActiveCorners(run, self._replay)
        self._standings = Standings(run, first=Entry.of(run, [0], self._corners.all))

    def search(self) -> str:
        """Search to the end, and return why it is one."""
        run, standings = self._run, self._standings
        try:
            try:
                self._begin()
                self._search(run.history.designs[0])
            except Astray:
                self._replay.skip_to_end()
                self._corners.forget()
                standings.best = standings.leader = Entry.of(run, [Standing(run).best], self._corners.all)
                self._search(run.history.designs[standings.best.number])
        except _Stop as stop:
            return stop.reason
        return "converged"

    def _begin(self) -> None:
        """Judge the start, choose the corners, and learn the norms that no limit gives."""
        run, space, corners = self._run, self._run.space, self._corners
        self._judge()
        corners.narrow()
        if run.scorer.learns and len(space.free):
            moves = self._rng.uniform(-_NORM_REACH, _NORM_REACH, (_NORM_DESIGNS, len(space.free)))
            designs = space.designs(np.clip(space.points(run.history.designs[0]) + moves, 0, 1))
            numbers = np.concatenate(([0], corners.simulate(designs)))
            self._recorder.learn(run.history.values(numbers, corners.active))
            self._standings.best = Entry.of(run, [0], corners.all)
            self._standings.leader = Entry.of(run, numbers, corners.active)
            self._judge()

    def _search(self, start: Array) -> None:
        """Run the optimizer, and again from the leader whenever corners are added."""
        corners, hints = self._corners, None
        while len(self._run.space.free):
            active = corners.active
            self._drive(start, hints)
            if corners.active is active:
                corners.check(self._standings)
                self._judge()
            if corners.active is active:
                return
            leader = self._standings.leader.number
            start, hints = self._run.history.designs[leader], corners.hints(leader)

    def _drive(self, start: Array, hints: tuple[Array, Outcomes] | None) -> None:
        """Run the optimizer until it ends, stalls, or the active corners change."""
        run, space, active = self._run, self._run.space, self._corners.active
        task = Task(
            dimension=len(space.free),
            rng=self._rng,
            budget=run.settings.horizon,
            batch=run.settings.batch,
            start=space.points(start),
            levels=space.levels,
            limits=run.scorer.limits(active),
            hints=hints,
        )
        search, origin = Search(self._optimizer, task), task.snap(space.points(start))
        idle = 0
        while idle < _IDLE_ROUNDS and self._replay.reached < space.size and len(points := search.ask()):
            designs = space.designs(points)
            designs[(points == origin).all(axis=1)] = start
            before = self._replay.reached
            outcomes = self._try(designs)
            if outcomes is None or self._standings.stalled(self._replay.reached, population=len(points)):
                return
            idle = 0 if self._replay.reached > before else idle + 1
            search.tell(outcomes)

    def _try(self, designs: Array) -> Outcomes | None:
        """Simulate and judge designs, a batch at a time. Return None if the active corners changed meanwhile."""
        run, active = self._run, self._corners.active
        step = len(designs) if run.problem.netlist is None else run.settings.batch
        excesses, ranks = [], []
        for first in range(0, len(designs), step):
            numbers = self._corners.simulate(designs[first : first + step])
            if run.scorer.unknown_norms:
                self._recorder.learn(run.history.values(numbers, active))
            excesses.append(run.excess(numbers, active))
            scores = run.scorer.scores(excesses[-1], active)
            ranks.append(scores.rank)
            self._standings.challenge_leader(Entry.best_of(numbers, scores))
            self._judge()
            if self._corners.active is not active:
                return None
        return run.scorer.outcomes(np.concatenate(excesses), active, np.concatenate(ranks))

    def _judge(self) -> None:
        """Check the leader where that is due, tell the caller, and end the search if it is over."""
        run, replay = self._run, self._replay
        if replay.spent or self._corners.check_is_due(self._standings):
            self._corners.check(self._standings)
        asked_to_stop = self._callback and not replay.retracing and self._callback(self._progress()) is True
        if not (run.settings.keep_going or run.scorer.has_goal) and self._standings.met:
            raise _Stop("met")
        if replay.spent:
            raise _Stop("budget")
        if asked_to_stop:
            raise _Stop("interrupted")

    def _progress(self) -> Progress:
        run, standings = self._run, self._standings
        shown = min(standings.best, standings.leader, key=lambda entry: entry.rank)
        return Progress(
            evaluations=self._replay.reached,
            simulations=run.history.simulations,
            budget=run.settings.budget,
            seconds=time.monotonic() - self._began,
            cost=shown.cost,
            goal=None if np.isnan(shown.goal) else shown.goal,
            met=standings.met,
            specs_met=shown.specs_met,
            specs=len(run.problem.specs),
            parameters=run.parameters(run.history.designs[shown.number]),
        )
