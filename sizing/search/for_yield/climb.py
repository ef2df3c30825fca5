"""Run the optimizer on predicted worst cases."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp

from optimizers.search import Search
from optimizers.task import Array, Optimizer, Outcomes, Task
from sizing.run.run import Run
from sizing.search.focus import MANY_CORNERS, worst_corners
from sizing.search.for_yield.prices import multipliers, neighbours
from sizing.search.for_yield.worst_cases import WorstCases
from sizing.search.replay import Astray, Replay
from sizing.search.standings import Entry
from sizing.simulation.condition import Indices

_MOST_HINTS = 200
_BROKEN_GAIN, _GOAL_GAIN = 0.05, 0.003
"""The share by which the cost, or the goal, must improve to count as progress."""
_FINEST_SHARE = 0.02
_NEARLY = 0.97


class Reached(NamedTuple):
    """The best design of a climb."""

    design: int
    within: bool
    """Whether all its predicted worst cases are within their limits."""


class Climber:
    """Searches once for each survey, and keeps what the last searches saw as hints for the next.

    The optimizer is told  nominal excess + share · loss  for each limit. A *share* is 1, until that proves too much.
    """

    def __init__(
        self, run: Run, replay: Replay, optimizer: Optimizer, rng: np.random.Generator, on_batch: Callable[[], object]
    ) -> None:
        self._run, self._replay, self._optimizer, self._rng, self._on_batch = run, replay, optimizer, rng, on_batch
        self._all = list(range(len(run.problem.corners)))
        needs_all = run.problem.netlist is None or run.settings.all_corners or run.scorer.spreads.rows
        self._corners = self._all if needs_all or len(self._all) < MANY_CORNERS else []
        self._losses: dict[int, Array] = {}
        """By design, in the corners of the search: those of this climb, and estimates for the designs before."""
        self._tried: list[int] = []

    def climb(self, start: int, cases: WorstCases) -> Reached:
        """Search from a surveyed design. Where its worst cases cannot all be met, search for the best yield."""
        self._begin(start, cases)
        polish = self._run.scorer.has_goal or self._run.settings.keep_going
        leader = self._descend(start, cases, shares=np.ones(len(cases.levels)), polish=polish)
        reached = Reached(leader.number, within=True) if leader.within else self._salvage(cases)
        self._replay.complete(reached.design, self._all)
        return reached

    def prices(self, design: int, cases: WorstCases) -> Array:
        """By limit, what one more σ of distance costs the goal at the last climb's best design; 0 if not known."""
        run, ones = self._run, np.ones(len(cases.levels))
        origin = run.space.points(run.history.designs[design])
        numbers = np.concatenate(([design], self._simulate(neighbours(run.space, origin), cases)))
        outcomes = self._outcomes(numbers, ones)
        assert outcomes.goal is not None and outcomes.excess is not None
        steps = run.space.points(run.history.designs[numbers]) - origin
        found = multipliers(origin, steps, goal=outcomes.goal.max(axis=1), excess=outcomes.excess)
        terms, places = run.scorer.applies[self._corners, : len(ones)].T.nonzero()
        losses = np.nan_to_num(self._losses[design][places, terms])
        return np.bincount(terms, weights=found * losses, minlength=len(ones)) / np.maximum(cases.levels, 1e-9)

    def _begin(self, start: int, cases: WorstCases) -> None:
        run, numbers = self._run, np.array([start])
        everywhere = cases.losses(numbers, self._all)
        if self._corners is not self._all:
            excess = _with_losses(run.excess(numbers, self._all), everywhere)[0]
            corners = sorted({*self._corners, *cases.corners, *worst_corners(run.scorer, excess, self._corners)})
            self._losses = self._losses if corners == self._corners else {}
            self._corners = corners
        now = everywhere[0, self._corners]
        change = np.nan_to_num(now - self._losses.get(start, now))
        self._losses = {design: loss + change for design, loss in self._losses.items()} | {start: now}
        self._tried = [start]

    def _salvage(self, cases: WorstCases) -> Reached:
        """Raise all shares together by bisection, then each spec's alone while the others keep theirs."""
        step = (1 - self._best_common()[1]) / 2
        while step > _FINEST_SHARE and not self._replay.spent:
            start, common = self._best_common()
            shares = np.full(len(cases.levels), min(1.0, common + step))
            if not self._descend(start, cases, shares, polish=False).within:
                step /= 2
            elif shares.min() == 1:
                break
        specs = np.array([term.spec for term in self._run.scorer.terms[: len(cases.levels)]])
        for spec in dict.fromkeys(specs[cases.asked].tolist()):
            start, kept = self._best_yield(cases)
            if kept[specs == spec].min() < _NEARLY and kept[specs != spec].min(initial=1.0) < 1:
                self._descend(start, cases, np.where(specs == spec, 1.0, _NEARLY * kept), polish=False)
        start, kept = self._best_yield(cases)
        return Reached(start, within=bool(kept.min() == 1))

    def _kept(self) -> tuple[Indices, Array]:
        """Return this climb's designs that are nominally within the limits, and the share that each limit bears."""
        run, numbers = self._run, np.array(self._tried)
        nominal = run.excess(numbers, self._corners)
        within = run.scorer.scores(nominal, self._corners).met
        chosen = np.flatnonzero(within) if within.any() else [0]
        losses = np.nan_to_num([self._losses[design] for design in numbers[chosen].tolist()], nan=np.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            borne = np.where(losses > 0, -nominal[chosen, :, : losses.shape[2]] / losses, np.inf)
        return numbers[chosen], np.nan_to_num(borne, nan=np.inf).min(axis=1).clip(0, 10)

    def _best_common(self) -> tuple[int, float]:
        numbers, kept = self._kept()
        at = kept.min(axis=1).argmax()
        return int(numbers[at]), min(1.0, float(kept[at].min()))

    def _best_yield(self, cases: WorstCases) -> tuple[int, Array]:
        """Return the design that bears all, or else has the least Σ Φ(−share · level), and its shares."""
        numbers, kept = self._kept()
        rates = logsumexp(log_ndtr(-(kept * cases.levels)[:, cases.asked]), axis=1)
        at = np.lexsort((rates, kept.min(axis=1) < 1))[0]
        return int(numbers[at]), np.minimum(kept[at], 1.0)

    def _descend(self, start: int, cases: WorstCases, shares: Array, polish: bool) -> Entry:
        """Run the optimizer until it stalls or, unless it is to `polish`, is within every limit."""
        run, space, corners = self._run, self._run.space, self._corners
        leader = mark = self._entry(np.array([start]), shares)
        if not len(space.free) or (leader.within and not polish):
            return leader
        origin = run.history.designs[start]
        task = Task(
            dimension=len(space.free),
            rng=self._rng,
            budget=run.settings.horizon,
            batch=run.settings.batch,
            start=space.points(origin),
            levels=space.levels,
            limits=run.scorer.limits(corners),
            hints=self._hints(shares),
            keep_going=False,
        )
        search, idle = Search(self._optimizer, task), 0
        while not self._replay.spent and len(points := search.ask()):
            designs = space.designs(points)
            designs[(points == task.snap(space.points(origin))).all(axis=1)] = origin
            numbers = self._simulate(designs, cases)
            leader = min(leader, self._entry(numbers, shares), key=lambda entry: entry.rank)
            mark, idle = (leader, 0) if _gains(leader, over=mark) else (mark, idle + len(points))
            patience = max(24 + 5 * len(space.free), (8 if len(points) <= run.settings.batch else 30) * len(points))
            if (leader.within and not polish) or idle > patience or len(numbers) < len(points):
                break
            search.tell(self._outcomes(numbers, shares))
        return leader

    def _simulate(self, designs: Array, cases: WorstCases) -> Indices:
        try:
            numbers = self._replay.simulate(designs, self._corners)
        except Astray:
            self._replay.skip_to_end()
            numbers = self._replay.simulate(designs, self._corners) if not self._replay.spent else np.array(self._tried)
        self._losses.update(zip(numbers.tolist(), cases.losses(numbers, self._corners), strict=True))
        self._tried += numbers.tolist()
        self._on_batch()
        return numbers

    def _excess(self, numbers: Indices, shares: Array) -> Array:
        losses = np.array([self._losses[design] for design in numbers.tolist()])
        return _with_losses(self._run.excess(numbers, self._corners), shares * losses)

    def _entry(self, numbers: Indices, shares: Array) -> Entry:
        return Entry.best_of(numbers, self._run.scorer.scores(self._excess(numbers, shares), self._corners))

    def _outcomes(self, numbers: Indices, shares: Array) -> Outcomes:
        scorer, excess = self._run.scorer, self._excess(numbers, shares)
        return scorer.outcomes(excess, self._corners, scorer.scores(excess, self._corners).rank)

    def _hints(self, shares: Array) -> tuple[Array, Outcomes] | None:
        numbers = np.array(list(self._losses)[-_MOST_HINTS:])
        if len(numbers) == 1:
            return None
        return self._run.space.points(self._run.history.designs[numbers]), self._outcomes(numbers, shares)


def _with_losses(nominal: Array, losses: Array) -> Array:
    """The goal's terms follow the limits', and stay nominal."""
    excess = nominal.copy()
    excess[..., : losses.shape[-1]] += np.maximum(losses, 0.0)
    return excess


def _gains(leader: Entry, over: Entry) -> bool:
    if not over.within:
        return leader.within or leader.cost < over.cost - _BROKEN_GAIN * abs(over.cost)
    if np.isnan(over.goal):
        return leader.cost < over.cost - _BROKEN_GAIN * abs(over.cost)
    return abs(leader.goal - over.goal) > _GOAL_GAIN * abs(over.goal)
