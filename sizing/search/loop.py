"""The one loop that drives every optimizer."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from optimizers.search import Search
from optimizers.task import Array, Optimizer, Outcomes, Task
from sizing.activity import doing
from sizing.run.verdict import Standing, is_met_nominally
from sizing.search.active_corners import ActiveCorners
from sizing.search.confirm import Confirmer
from sizing.search.deciding import Deciding, Tried, pays_off
from sizing.search.progress import Progress
from sizing.search.replay import Astray, Replay
from sizing.search.standings import Entry, Standings
from sizing.store.recorder import Recorder

if TYPE_CHECKING:
    from sizing.search.for_yield.stage import YieldStage

_NORM_DESIGNS, _NORM_REACH = 4, 0.15
"""How many designs give a spec its norm where no limit does, and how far from the start they lie in the unit box."""
_IDLE_ROUNDS = 300
"""Rounds in a row that bring no new design, after which an optimizer has nothing left to try."""


_LATE = 0.75
"""The share of the first budget after which a search is near its end."""
_REFINED = "refined"
"""Why a loop ends when a new stage has begun."""


@doing("searching")
def search(
    recorder: Recorder,
    optimizer: Optimizer,
    confirmer: Confirmer,
    callback: Callable[[Progress], object] | None,
    began: float,
    for_yield: YieldStage | None = None,
) -> str:
    """Search stage by stage until the best design is confirmed or breaks a limit, and return why the run has ended.

    `began` is the time, by `time.monotonic`, from which the run's seconds count.
    """
    while True:
        stage, loop = recorder.run.stage, Loop(recorder, optimizer, confirmer, callback=callback, began=began)
        stopped = loop.search()
        if for_yield and stopped not in (_REFINED, "interrupted"):
            stopped = loop.go_on_to(for_yield)
        refined = confirmer.settle() or recorder.run.stage is not stage
        if not refined or stopped == "interrupted":
            return stopped


class _Stop(Exception):
    """Ends the search."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Loop:
    """Asks the optimizer for designs, tells it how they did on the active corners, and decides when a stage ends."""

    def __init__(
        self,
        recorder: Recorder,
        optimizer: Optimizer,
        confirmer: Confirmer,
        callback: Callable[[Progress], object] | None,
        began: float,
    ) -> None:
        self._run = run = recorder.run
        self._recorder, self._optimizer, self._callback, self._began = recorder, optimizer, callback, began
        self._confirmer = confirmer
        self._met = False
        self._late = _LATE * run.settings.horizon
        self._rng = np.random.default_rng(
            [run.settings.seed, run.stage.number] if run.stage.number else run.settings.seed
        )
        self._replay = Replay(recorder, confirmer.evaluator(run.stage.fineness), may_put_off=True)
        self._corners = ActiveCorners(run, self._replay)
        self._deciding: Deciding | None = None
        self._standings = Standings(run, first=Entry.of(run, list(run.stage.designs), self._corners.all))

    def search(self, warm: bool = False) -> str:
        """Search to the end, and return why it is one. If `warm`, the optimizer is told what the history holds."""
        run, standings = self._run, self._standings
        if pays_off(run) and not warm:
            self._deciding = Deciding(run, self._replay)
        try:
            try:
                first = standings.best.number
                self._begin(first)
                hints = self._corners.hints_near(first) if warm else self._corners.hints_from_last_stage(first)
                self._search(run.history.designs[first], hints)
            except Astray:
                self._replay.skip_to_end()
                self._corners.forget()
                standings.best = standings.leader = Entry.of(run, [Standing(run).best], self._corners.all)
                self._judge()
                self._search(
                    run.history.designs[standings.best.number], self._corners.hints_near(standings.best.number)
                )
        except _Stop as stop:
            return self._after_stragglers(stop.reason) if stop.reason == "budget" else stop.reason
        return self._after_stragglers("converged")

    def _after_stragglers(self, stopped: str) -> str:
        """With no met design, judge those that were put off as too slow. Return why the search has then ended."""
        best = self._standings.best
        try:
            for number in [] if self._met else self._replay.make_up().tolist():
                self._replay.complete(number, self._corners.all)
                self._standings.challenge_best(Entry.of(self._run, [number], self._corners.all), self._replay.reached)
            if self._standings.best is not best:
                self._judge()
        except _Stop as stop:
            return stop.reason
        return stopped

    def go_on_to(self, for_yield: YieldStage) -> str:
        """Size for yield from the best design, and return why that has ended."""
        return for_yield.search(
            self._recorder,
            self._replay,
            self._optimizer,
            self._confirmer,
            first=self._standings.best.number,
            callback=self._callback,
            progress=self._progress,
        )

    def _begin(self, first: int) -> None:
        """Judge the start, choose the corners, and learn the norms that no limit gives."""
        run, space, corners = self._run, self._run.space, self._corners
        self._judge()
        corners.narrow(first)
        if run.scorer.unknown_norms and len(space.free):
            moves = self._rng.uniform(-_NORM_REACH, _NORM_REACH, (_NORM_DESIGNS, len(space.free)))
            designs = space.designs(np.clip(space.points(run.history.designs[first]) + moves, 0, 1))
            numbers = np.concatenate(([first], corners.simulate(designs)))
            self._recorder.learn(run.history.values(numbers, corners.active))
            self._standings.best = Entry.of(run, [first], corners.all)
            self._standings.leader = Entry.of(run, numbers, corners.active)
            self._judge()

    def _search(self, start: Array, hints: tuple[Array, Outcomes] | None) -> None:
        """Run the optimizer, and again from the leader whenever corners are added."""
        corners = self._corners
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
            keep_going=run.settings.keep_going,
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
            numbers, excess = self._simulate(designs[first : first + step])
            excesses.append(excess)
            scores = run.scorer.scores(excess, active)
            ranks.append(scores.rank)
            self._standings.challenge_leader(Entry.best_of(numbers, scores))
            self._judge()
            if self._corners.active is not active:
                return None
        return run.scorer.outcomes(np.concatenate(excesses), active, np.concatenate(ranks))

    def _simulate(self, designs: Array) -> Tried:
        """Simulate one batch. While a norm is still to be learnt from it, nothing is skipped."""
        run, active = self._run, self._corners.active
        if self._deciding and not run.scorer.unknown_norms:
            return self._deciding.simulate(designs, leader=self._standings.leader)
        numbers = self._corners.simulate(designs)
        if run.scorer.unknown_norms:
            self._recorder.learn(run.history.values(numbers, active))
        return Tried(numbers, run.excess(numbers, active))

    def _judge(self) -> None:
        """Check the leader where that is due, tell the caller, and end the search if it is over."""
        run, replay = self._run, self._replay
        if replay.spent or self._corners.check_is_due(self._standings):
            self._corners.check(self._standings)
        self._confirm_if_due()
        shown = min(self._standings.best, self._standings.leader, key=lambda entry: entry.rank)
        asked_to_stop = self._callback and not replay.retracing and self._callback(self._progress(shown)) is True
        if self._met and (run.settings.for_yield or not (run.settings.keep_going or run.scorer.has_goal)):
            raise _Stop("met")
        if replay.spent:
            raise _Stop("budget")
        if asked_to_stop:
            raise _Stop("interrupted")

    def _confirm_if_due(self) -> None:
        """Confirm the first design within every limit, so that no long search runs on a false picture.

        A search that goes on has its best design confirmed once more while there is budget left to recover.
        """
        best, replay = self._standings.best, self._replay
        late = replay.reached >= self._late
        if not best.within or (self._met and not late):
            return
        if late:
            self._late = math.inf
        if self._confirmer.is_due(best.number) and not replay.retracing and not self._confirmer.confirm(best.number):
            raise _Stop(_REFINED)
        self._met = self._met or is_met_nominally(self._run, best.number, within=True)

    def _progress(self, shown: Entry) -> Progress:
        run = self._run
        return Progress(
            evaluations=self._replay.reached,
            simulations=run.history.search_simulations,
            budget=run.settings.budget,
            seconds=time.monotonic() - self._began,
            cost=shown.cost,
            goal=None if np.isnan(shown.goal) else shown.goal,
            met=self._met and not run.settings.for_yield,
            specs_met=shown.specs_met,
            specs=len(run.problem.specs),
            parameters=run.parameters(run.history.designs[shown.number]),
        )
