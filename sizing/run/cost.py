"""The piecewise-linear cost, and the order of designs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array, Limits, Outcomes
from sizing.problem.problem import Problem
from sizing.problem.spec import Spec
from sizing.run.aim import Aim, Term
from sizing.run.spreads import Spreads
from sizing.simulation.plan import Layout

MISSING_COST = 10_000.0
_FEE, _MOST_FEE = 0.01, 0.02
"""For each broken spec: this share of the cost, and at most this much."""
_HUGE = 1e150
_LOW, _HIGH = 0, 1


class Scores(NamedTuple):
    """A row for each design."""

    cost: Array
    met: NDArray[np.bool_]
    rank: Array
    """Negative if and only if every limit is met. Then the goal orders designs, if there is one; else the cost."""
    specs_met: NDArray[np.bool_]
    """A column for each spec."""
    goal: Array
    """The goal's worst value; NaN where it is missing, or there is none."""
    order: Array
    """What chooses the best design: the rank, but with a small fee on the cost for each spec that is broken. A
    compromise that holds a limit thus beats one that gains next to nothing by missing it."""


class Scorer:
    """Scores designs by an `aim`, by default the problem's own.

    It has a term for each limit of each row of the layout. The goal's rows follow as further terms.
    """

    def __init__(self, problem: Problem, layout: Layout, learnt: Mapping[str, float], aim: Aim | None = None) -> None:
        self._specs = problem.specs
        self._rows = layout.rows
        self.spreads = Spreads(problem, layout)
        self.learnt = dict(learnt)
        """The norms that came from the first designs' values, by spec."""
        limits, goal = (_by_row(terms, layout) for terms in aim or Aim.of(problem))
        self.limit_count = len(limits)
        self.has_goal = bool(goal)
        self.terms = [term for _, term in limits + goal]
        places = {name: index for index, name in enumerate(problem.specs)}
        self._spec = np.array([places[term.spec] for term in self.terms])
        self._row = np.array([row for row, _ in limits + goal])
        self._side = np.array([_HIGH if term.side == "max" else _LOW for term in self.terms])
        self._limit = np.array([term.limit for term in self.terms], dtype=float)
        specs = [problem.specs[term.spec] for term in self.terms]
        self._penalty = np.array([spec.penalty for spec in specs[: self.limit_count]], dtype=float)
        self._tradeoff = np.array([spec.tradeoff for spec in specs[: self.limit_count]], dtype=float)
        self.applies = np.array([[name in (spec.corners or (name,)) for spec in specs] for name in problem.corners])
        """By corner, then by term."""
        self._of_spec = (self._spec[:, None] == np.arange(len(problem.specs))).astype(np.float32)
        self._set_norms()

    def learn(self, values: Array) -> bool:
        """Take the unknown norms from some designs' values, and say whether any was found."""
        before = len(self.learnt)
        for name in self.unknown_norms:
            sizes = np.abs(self.spreads.formed(values)[:, :, self._rows[name]])
            if (sizes := sizes[sizes > 0]).size:
                self.learnt[name] = float(np.median(sizes)) / 10
        if len(self.learnt) > before:
            self._set_norms()
        return len(self.learnt) > before

    def excess(self, values: Array) -> Array:
        """From values by design, corner, row and side, to excesses by design, corner and term."""
        with np.errstate(over="ignore"):
            excess: Array = (self.spreads.formed(values)[..., self._row, self._side] - self._limit) / self._scale
        return excess.clip(-_HUGE, _HUGE, out=excess)

    def scores(self, excess: Array, corners: Sequence[int]) -> Scores:
        """Score designs on some corners."""
        absent = (np.isnan(excess) & self.applies[corners]).any(axis=1)
        worst = np.fmax.reduce(excess, axis=1, initial=np.nan)
        worst[np.isnan(worst)] = 0.0
        limits, goal = worst[:, : self.limit_count], worst[:, self.limit_count :]
        missing = absent @ self._of_spec > 0
        cost = (limits * np.where(limits > 0, self._penalty, self._tradeoff)).sum(axis=1)
        cost += MISSING_COST * missing.sum(axis=1)
        specs_met = ~(missing | ((limits > 0) @ self._of_spec[: self.limit_count] > 0))
        met = specs_met.all(axis=1)
        top = goal.max(axis=1) if self.has_goal else np.full(len(cost), np.nan)
        if_met = -_above_zero(-top, 1.0) if self.has_goal else np.minimum(cost, 0.0) - 1e-12
        value = np.where(missing[:, self._spec[-1]], np.nan, top * self._scale[-1])
        fees = np.clip(_FEE * cost, 0.0, _MOST_FEE) * (~specs_met).sum(axis=1)
        rank, order = (np.where(met, if_met, _above_zero(each, 0.01)) for each in (cost, cost + fees))
        return Scores(cost, met, rank, specs_met, value, order)

    def limits(self, corners: Sequence[int]) -> Limits:
        """Describe the columns of `outcomes` on these corners."""
        return Limits(self.applies[corners, : self.limit_count].T.nonzero()[0], self._penalty, self._tradeoff)

    def outcomes(self, excess: Array, corners: Sequence[int], rank: Array) -> Outcomes:
        """Return what an optimizer is told."""
        applies, by_term, count = self.applies[corners].T, excess.transpose(0, 2, 1), self.limit_count
        goal = by_term[:, count:][:, applies[count:]] if self.has_goal else None
        return Outcomes(rank, by_term[:, :count][:, applies[:count]], goal)

    def _set_norms(self) -> None:
        self.norms = {name: given_norm(spec) or self.learnt.get(name, 1.0) for name, spec in self._specs.items()}
        self.unknown_norms = [
            name for name, spec in self._specs.items() if not (given_norm(spec) or name in self.learnt)
        ]
        self._scale = np.array([term.sign * (term.norm or self.norms[term.spec]) for term in self.terms])


def _by_row(terms: Sequence[Term], layout: Layout) -> list[tuple[int, Term]]:
    """Pair each term with each row of its spec, in the order of the rows."""
    return sorted(((row, term) for term in terms for row in layout.rows[term.spec]), key=lambda pair: pair[0])


def given_norm(spec: Spec) -> float:
    """Return the norm that follows from the spec itself, or 0."""
    if spec.norm:
        return float(spec.norm)
    if spec.min is not None and spec.max is not None and spec.max > spec.min:
        return spec.max / 2 - spec.min / 2
    return abs(spec.min or spec.max or 0.0) / 10


def _above_zero(value: Array, knee: float) -> Array:
    """Keep values above the knee, and squeeze all others between 0 and it, in the same order."""
    return np.where(value > knee, value, knee * knee / (2 * knee - np.minimum(value, knee)))
