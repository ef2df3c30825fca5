"""Searches with different aims on one circuit. They share one history, so each starts from all that is known."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from corners.job import Pool
from optimizers.guided.loop import Brisk
from optimizers.task import Array
from sizing import activity
from sizing.explore.limits import with_limits
from sizing.explore.memo import Memo
from sizing.run.aim import Aim, Term
from sizing.run.cost import Scorer
from sizing.run.run import Log, Run
from sizing.search.confirm import Confirmer
from sizing.search.loop import Loop
from sizing.search.progress import Progress
from sizing.search.replay import Replay
from sizing.simulation.evaluate import Evaluator
from sizing.store.recorder import Recorder

GOAL_NORMS = 10
"""How many of its norms a goal's value typically is. Optimizers judge their progress by that."""
_LEAST_DROP, _SMALL_COST = 0.1, 0.02
"""A search outside its limits is getting somewhere while its cost falls by this share now and then."""

Callback = Callable[[int, str], object]


class Found(NamedTuple):
    """The best design that is known for an aim."""

    number: int
    within: bool
    """Whether it holds the aim's limits."""


class Study:
    """Runs the searches, and confirms their answers.

    Args:
        known: A run in memory, with all that is known at the outset. Its history grows with the study.
        kept: The recorder of the study's own record, whose settings give the seed and the budget.
        pool: The workers; None for an analytic problem.
        callback: Gets the count of evaluations, and what is being sought. It ends the study by returning True.
        counted: How many of the known designs count as the study's own.
    """

    def __init__(
        self,
        known: Run,
        kept: Recorder,
        pool: Pool | None,
        callback: Callback | None,
        counted: int = 0,
    ) -> None:
        self.run = known
        self.kept = kept
        self._pool, self._callback = pool, callback
        self._usual = known.stage.fineness
        self._outset = known.history.evaluations - counted
        self._searches = 0
        self._asked_to_stop = False
        self._memos: dict[object, Memo] = {}

    @property
    def evaluations(self) -> int:
        """How many new designs it has tried."""
        return self.run.history.evaluations - self._outset

    @property
    def left(self) -> int:
        """How many more it may try."""
        return 0 if self._asked_to_stop else max(0, self.kept.run.settings.budget - self.evaluations)

    @activity.doing("searching")
    def search(self, aim: Aim, *, doing: str, share: float = 1.0, start: Array | None = None) -> Found:
        """Search for an aim, and return the best design that is then known for it.

        Args:
            aim: The limits to hold, and the goal.
            doing: What is sought, for the progress line.
            share: The part of the remaining budget that it may take.
            start: A design to begin with; by default the best that is known.
        """
        if not self.left:
            return self.best(aim)
        run, history = self._aimed(aim), self.run.history
        self._searches += 1
        end = history.evaluations + math.ceil(share * self.left)
        settings = replace(self.kept.run.settings, budget=end, horizon=end, seed=self._seed())
        first = self.best(aim).number if start is None else self._simulated(start)
        stage = replace(run.stage, evaluations=history.evaluations, designs=(first,))
        recorder = Recorder(replace(run, settings=settings, log=Log(stages=[stage])))
        watch = _Watch(patience=2 * len(run.space.free) + 4 * settings.batch)

        def callback(progress: Progress) -> bool:
            return self._tell(doing) or watch.gives_up(progress)

        confirmer = _Confirmer(recorder, self, waits=True)
        Loop(recorder, Brisk(), confirmer, callback=callback, began=time.monotonic()).search(warm=True)
        return self.best(aim)

    def best(self, aim: Aim) -> Found:
        """Return the best design for an aim, of those simulated in every corner. An unstable one is never within."""
        history, scores = self.run.history, self._aimed(aim).scores()
        whole = np.flatnonzero(history.whole(np.arange(history.evaluations)))
        in_order = whole[np.argsort(scores.rank[whole], kind="stable")].tolist()
        sound = (number for number in in_order if scores.met[number] and not history.nominal(number).reasons)
        number = next(sound, None)
        return Found(in_order[0], within=False) if number is None else Found(number, within=True)

    def worst(self, number: int, term: Term) -> float:
        """Return a design's worst value on one side of a spec, over its corners; NaN if it lacks one."""
        run = self._aimed(Aim(limits=(term._replace(limit=0.0, norm=1.0),)))
        signed = run.scorer.excess(run.history.values([number]))[0]
        return term.sign * float(signed[run.scorer.applies].max())

    def excess(self, number: int, term: Term) -> float:
        """Return how far a design breaks a limit, in norms."""
        return term.sign * (self.worst(number, term) - term.limit) / self.norm(term)

    def norm(self, term: Term) -> float:
        return term.norm or self.run.scorer.norms[term.spec]

    def as_goal(self, term: Term) -> Term:
        """Turn a limit into a goal of the usual size. Goals made so keep the order of their excesses."""
        return term._replace(limit=term.limit - term.sign * GOAL_NORMS * self.norm(term), norm=self.norm(term))

    def confirms(self, number: int, limits: Iterable[Term]) -> bool:
        """Confirm a design against these limits, in place of its specs' own. If it fails, the analyses become finer."""
        if self.run.problem.netlist is None:
            return True
        self._tell("confirming")
        problem = with_limits(self.run.problem, limits, norms=self.run.scorer.norms)
        scorer = Scorer(problem, self.run.layout, self.run.scorer.learnt)
        recorder = Recorder(replace(self.run, setup=self.run.setup.asking(problem), scorer=scorer))
        return _Confirmer(recorder, self, waits=False).confirm(number)

    def evaluator(self, fineness: Mapping[str, int]) -> Memo:
        """Return what simulates at a fineness, and keeps the results in the study's record."""
        plan = self.run.setup.plan_at(fineness)
        if plan not in self._memos:
            self._memos[plan] = Memo(plan, self._pool, self.kept, usual=self._usual)
        return self._memos[plan]

    def _aimed(self, aim: Aim) -> Run:
        run = self.run
        return replace(run, scorer=Scorer(run.problem, run.layout, learnt=run.scorer.norms, aim=aim))

    def _simulated(self, design: Array) -> int:
        """Simulate a design in every corner, and return its number."""
        run = replace(self.run, settings=replace(self.run.settings, budget=self.run.history.evaluations + 1))
        replay = Replay(Recorder(run), self.evaluator(run.stage.fineness))
        replay.skip_to_end()
        return int(replay.simulate(design[None], list(range(len(run.problem.corners))))[0])

    def _seed(self) -> int:
        return int(np.random.default_rng([self.kept.run.settings.seed, self._searches]).integers(2**62))

    def _tell(self, doing: str) -> bool:
        self._asked_to_stop |= self._callback is not None and self._callback(self.evaluations, doing) is True
        return self._asked_to_stop


class _Confirmer(Confirmer):
    """Simulates through the study's record. One that `waits` confirms nothing: most searches' ends are no answers."""

    def __init__(self, recorder: Recorder, study: Study, waits: bool) -> None:
        super().__init__(recorder, study.evaluator(recorder.run.stage.fineness))
        self._study, self._waits = study, waits

    def evaluator(self, fineness: Mapping[str, int]) -> Evaluator:
        return self._study.evaluator(fineness)

    def is_due(self, number: int) -> bool:
        return not self._waits and super().is_due(number)


class _Watch:
    """Ends a search that is outside its limits and no longer nears them, or within them and has no goal."""

    def __init__(self, patience: int) -> None:
        self._patience = patience
        self._cost, self._since = math.inf, 0

    def gives_up(self, progress: Progress) -> bool:
        if progress.specs_met == progress.specs:
            return progress.goal is None
        if progress.cost + _LEAST_DROP * max(abs(progress.cost), _SMALL_COST) < self._cost:
            self._cost, self._since = progress.cost, progress.evaluations
        return progress.evaluations - self._since > self._patience
