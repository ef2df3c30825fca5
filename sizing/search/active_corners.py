"""The corners that the search runs on: all of a few, or those of many that have proved to be the worst."""

from __future__ import annotations

import numpy as np

from optimizers.task import Array, Outcomes
from sizing.run.run import Run
from sizing.search.focus import MANY_CORNERS, imputed, spread_corners, worst_corners
from sizing.search.replay import Replay
from sizing.search.standings import Entry, Standings
from sizing.simulation.condition import Indices

_MOST_HINTS = 500
"""The latest designs that an optimizer is told of when it starts again on more corners."""
_NEAREST_HINTS, _APART, _CLOSE = 200, 0.3, 0.1
"""Those that it is told of when it starts in a history that is not its own; see `_spread_out`."""
_FIRST_CHECK = 200
"""While limits are broken, the best design is checked on all corners after this many evaluations, then twice that."""


class ActiveCorners:
    """`active` is replaced, never changed, so that `is` tells whether corners were added."""

    def __init__(self, run: Run, replay: Replay) -> None:
        self._run, self._replay = run, replay
        self.all = list(range(len(run.problem.corners)))
        self.active = self.all
        self._tried: list[tuple[Indices, list[int]]] = []
        self._checked = set(run.stage.designs)
        self._checked_at = run.stage.evaluations

    def narrow(self, first: int) -> None:
        """Begin with the corners that are the worst for the first design, where there are many."""
        run = self._run
        if len(self.all) >= MANY_CORNERS and run.problem.netlist is not None and not run.settings.all_corners:
            self.active = sorted(self._lacking(first, active=[]))

    def simulate(self, designs: Array) -> Indices:
        """Simulate designs in the active corners, and return their numbers."""
        numbers = self._replay.simulate(designs, self.active)
        if self.active is not self.all:
            self._tried.append((numbers, self.active))
        return numbers

    def forget(self) -> None:
        """Give no hints of the designs tried so far."""
        self._tried = []

    def check_is_due(self, standings: Standings) -> bool:
        """Whether it is time to see how the leader does in all corners."""
        if self.active is self.all:
            return True
        since = self._replay.reached - self._checked_at
        if not standings.leader.within:
            return since >= max(_FIRST_CHECK, self._checked_at)
        # A goal improves often; checks then take no more than a third of the simulations.
        return not standings.best.within or since * len(self.active) >= 2 * len(self.all)

    def check(self, standings: Standings) -> None:
        """Simulate the leader in every corner, and add those in which it does worse. It may become the best design."""
        run, number = self._run, standings.leader.number
        if self.active is self.all:
            standings.challenge_best(standings.leader, self._replay.reached)
        elif number not in self._checked:
            self._checked.add(number)
            self._checked_at = self._replay.reached
            self._replay.complete(number, self.all)
            if added := self._lacking(number, self.active):
                self.active = sorted(self.active + added)
                standings.leader = Entry.of(run, [number], self.active)
            standings.challenge_best(Entry.of(run, [number], self.all), self._replay.reached)

    def _lacking(self, number: int, active: list[int]) -> list[int]:
        """Return the corners that the search needs besides some, given a design that was simulated in all."""
        run = self._run
        ends = spread_corners(run.scorer, run.history.values([number])[0], active)
        return ends + worst_corners(run.scorer, run.excess([number], self.all)[0], active + ends)

    def hints(self, leader: int) -> tuple[Array, Outcomes]:
        """Estimate what the latest designs would have given on the corners that are active now."""
        run, active = self._run, self.active
        reference = run.excess([leader], self.all)[0]
        estimates: dict[int, Array] = {}
        for numbers, corners in self._tried[-_MOST_HINTS:]:
            estimate = imputed(run.excess(numbers, corners), corners, reference, active)
            estimates.update(zip(numbers.tolist(), estimate, strict=True))
        estimates |= {number: run.excess([number], active)[0] for number in sorted(self._checked)}
        latest = list(estimates)[-_MOST_HINTS:]
        excess = np.array([estimates[number] for number in latest])
        return self._as_hints(latest, excess)

    def hints_from_last_stage(self, first: int) -> tuple[Array, Outcomes] | None:
        """Estimate what its latest designs would give now: their old values, moved as the first design's have."""
        run, active = self._run, self.active
        numbers, values = run.history.before_stage(active, most=_MOST_HINTS)
        if first not in numbers:
            return None
        excess = run.scorer.excess(values)
        excess += run.excess([first], active)[0] - excess[numbers == first]
        return self._as_hints(numbers, excess)

    def hints_near(self, number: int) -> tuple[Array, Outcomes]:
        """Return what designs around one gave, of those that were simulated in the active corners."""
        history, space = self._run.history, self._run.space
        known = np.flatnonzero(history.simulated[:, self.active].all(axis=1))
        moves = space.points(history.designs[known]) - space.points(history.designs[number])
        numbers = np.sort(known[_spread_out(moves)])
        return self._as_hints(numbers, self._run.excess(numbers, self.active))

    def _as_hints(self, numbers: Indices | list[int], excess: Array) -> tuple[Array, Outcomes]:
        run = self._run
        rank = run.scorer.scores(excess, self.active).rank
        return run.space.points(run.history.designs[numbers]), run.scorer.outcomes(excess, self.active, rank)


def _spread_out(moves: Array) -> list[int]:
    """Choose among moves from one design, the shortest first, each at least _APART·max(|move|, _CLOSE) from the rest.

    A search ends in a tight cluster, which would otherwise crowd out the designs that show the slopes.
    """
    lengths = np.linalg.norm(moves, axis=1)
    order = np.argsort(lengths, kind="stable")
    chosen: list[int] = []
    while len(order) and len(chosen) < _NEAREST_HINTS:
        chosen.append(int(order[0]))
        apart = np.linalg.norm(moves[order] - moves[order[0]], axis=1) >= _APART * np.maximum(lengths[order], _CLOSE)
        order = order[apart]
    return chosen
