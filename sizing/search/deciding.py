"""Simulate only the analyses, in only the corners, that can decide how a design ranks.

The leader shows in which corner each limit is at its worst. A new design is first simulated there alone. If it then
seems to beat the leader, it is simulated whole; if not, the optimizer is told estimates for the rest.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netlists import Deck
from optimizers.task import Array
from sizing import defaults
from sizing.analyses.gives import Gives
from sizing.run.run import Run
from sizing.search.focus import MANY_CORNERS
from sizing.search.replay import Replay
from sizing.search.standings import Entry
from sizing.simulation.condition import Indices
from sizing.simulation.plan import Bound

_TIE, _ROOMY = 0.02, 0.5
"""A corner stands for a term's worst if it is within so many norms of it, plus this share of the room that is left."""
_LARGE_DECK = 20_000
"""In characters."""
_SOLVES_OFTEN = Gives.LARGE_SIGNAL | Gives.SWEEP
_ABSENT = 1e9
"""The excess that stands for a missing value."""


class Tried(NamedTuple):
    """A batch of designs."""

    numbers: Indices
    excess: Array
    """By design, corner and term; estimated where it was not simulated."""


def pays_off(run: Run) -> bool:
    """Whether a run's search skips what decides nothing.

    Many corners are narrowed in another way. A spread needs all corners, sizing for yield builds on whole nominal
    simulations, and only the default optimizer is known to do as well on estimates.
    """
    problem, settings = run.problem, run.settings
    return (
        problem.netlist is not None
        and 1 < len(problem.corners) < MANY_CORNERS
        and any(map(_is_dear, next(iter(run.decks.by_corner.values())).values()))
        and settings.optimizer == defaults.OPTIMIZER
        and not (settings.all_corners or run.scorer.spreads.rows or problem.asks_for_yield)
    )


def _is_dear(deck: Deck) -> bool:
    """Whether it has a PDK's models. On a small deck, the further evaluations that estimates take eat up the gain."""
    return bool(deck.body.families or deck.osdi) or len(deck.body.text) > _LARGE_DECK


class Deciding:
    """Tries batches so that the best of each, if it beats the leader, has been simulated whole."""

    def __init__(self, run: Run, replay: Replay) -> None:
        self._run, self._replay = run, replay
        self._all = list(range(len(run.problem.corners)))
        self._needs = [
            [frozenset(needs.get(term.spec, ())) for term in run.scorer.terms] for needs in run.plan.needs.values()
        ]
        """By corner and term, the analyses that it reads."""

    def simulate(self, designs: Array, leader: Entry) -> Tried:
        """Simulate a batch. What the optimizer is told depends on nothing that a later batch adds to the history."""
        run, scorer = self._run, self._run.scorer
        reference = run.excess([leader.number], self._all)[0]
        chosen = self._analyses(reference)
        seen = np.array([[needs <= chosen[at] for needs in self._needs[at]] for at in self._all]) & scorer.applies
        corners = [at for at in self._all if chosen[at]]
        only = {at: chosen[at] for at in corners if (seen[at] != scorer.applies[at]).any()}
        reached = self._replay.reached
        numbers = self._replay.simulate(designs, corners, only=only)
        excess = _estimated(run.excess(numbers, self._all), seen, reference)
        is_whole = np.zeros(len(numbers), dtype=bool)

        def complete(number: int) -> None:
            self._replay.complete(number, self._all)
            excess[numbers == number], is_whole[numbers == number] = run.excess([number], self._all), True

        for number in numbers[numbers < reached].tolist():  # it was tried before, perhaps in other corners
            complete(number)
        while True:
            rank = scorer.scores(excess, self._all).rank
            if is_whole[best := rank.argmin()] or rank[best] >= leader.rank:
                return Tried(numbers, excess)
            complete(int(numbers[best]))

    def _analyses(self, reference: Array) -> list[frozenset[str]]:
        """Return, by corner, a few analyses that together show each of a design's terms at about its worst."""
        applies = self._run.scorer.applies
        excess = np.where(applies, np.nan_to_num(reference, nan=_ABSENT), -np.inf)
        worst = excess.max(axis=0)
        room = np.where(np.arange(len(worst)) < self._run.scorer.limit_count, np.maximum(-worst, 0), 0)
        shows = excess >= worst - _TIE - _ROOMY * room
        severity = np.arcsinh(excess)
        chosen = [frozenset[str]() for _ in self._all]
        unseen = np.ones(len(worst), dtype=bool)
        while unseen.any():
            corner = int(np.lexsort((-severity.sum(axis=1, where=applies & unseen), -shows[:, unseen].sum(axis=1)))[0])
            chosen[corner] = chosen[corner].union(
                *(self._needs[corner][at] for at in np.flatnonzero(unseen & shows[corner]))
            )
            unseen &= ~shows[corner]
        return [
            names | _nearly_free(bound, names)
            for names, bound in zip(chosen, self._run.plan.bound.values(), strict=True)
        ]


def _nearly_free(bound: Mapping[str, Bound], chosen: frozenset[str]) -> set[str]:
    """Return a corner's analyses that add little to the chosen ones: on the same deck, at one operating point."""
    decks = {id(bound[name].scope.deck) for name in chosen}
    return {
        name
        for name, each in bound.items()
        if id(each.scope.deck) in decks and not (_SOLVES_OFTEN in each.scope.command.gives or each.analysis.recipe)
    }


def _estimated(excess: Array, seen: NDArray[np.bool_], reference: Array) -> Array:
    """Fill in what was not `seen`: each term has moved from the reference design as it has where it was seen.

    Where the reference has no value to go by, the term's worst seen value stands in.
    """
    known = np.where(seen, excess, np.nan)
    moves = known - reference
    with np.errstate(invalid="ignore"):
        estimate = reference + np.nansum(moves, axis=1, keepdims=True) / (~np.isnan(moves)).sum(axis=1, keepdims=True)
    estimate = np.where(np.isnan(estimate), np.fmax.reduce(known, axis=1, keepdims=True), estimate)
    return np.where(seen, excess, estimate)
