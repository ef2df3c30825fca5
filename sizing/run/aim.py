"""What a search is after: the limits to hold, and what to make small within them."""

from __future__ import annotations

from typing import Literal, NamedTuple

from sizing.problem.problem import Problem

Side = Literal["min", "max"]


class Term(NamedTuple):
    """One side of a spec. Its *excess* is (value − limit) / norm for "max", and (limit − value) / norm for "min"."""

    spec: str
    side: Side
    limit: float
    norm: float | None = None
    """By default the spec's own."""

    @property
    def sign(self) -> int:
        """+1 where a larger value is worse, else −1."""
        return 1 if self.side == "max" else -1


class Aim(NamedTuple):
    """Among designs that hold the `limits`, the largest excess of the `goal`'s terms is to be made small."""

    limits: tuple[Term, ...]
    goal: tuple[Term, ...] = ()

    @staticmethod
    def of(problem: Problem) -> Aim:
        """Return what a problem itself asks. Its goal is a term with a limit of 0."""
        limits, goal = [], []
        for name, spec in problem.specs.items():
            if spec.min is not None:
                limits.append(Term(name, "min", spec.min))
            if spec.max is not None:
                limits.append(Term(name, "max", spec.max))
            if spec.goal:
                goal.append(Term(name, "max" if spec.goal == "minimize" else "min", 0.0))
        return Aim(tuple(limits), tuple(goal))
