"""What `tradeoff` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sizing.errors import ProblemError
from sizing.explore.limits import rounded
from sizing.problem.problem import Problem
from sizing.run.aim import Side, Term
from sizing.run.run import Run
from sizing.run.tables import Note, Summary
from sizing.run.verdict import JSON_FORMAT, unit
from sizing.run.words import count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDING = 1e-3
"""The share by which the limits of a picked point may be looser than its values."""


@dataclass(frozen=True)
class TradeoffPoint:
    """A confirmed design that holds all other specs in every corner."""

    values: Mapping[str, float]
    """Each of the two specs' worst value over the corners, in SI units."""
    parameters: Mapping[str, float]


@dataclass(frozen=True, repr=False)
class Tradeoff:
    """The best that two specs can do together. Printing it gives the table; so does showing it in a notebook."""

    specs: tuple[str, str]
    points: tuple[TradeoffPoint, ...]
    """In the order of the first spec's value. None is beaten by another in both specs."""
    evaluations: int
    notes: tuple[str, ...]
    """Why there are fewer points than were asked for, if there are."""
    _fineness: Mapping[str, int]
    _run: Run = field(compare=False)

    @property
    def folder(self) -> Path | None:
        """Where it is kept, if anywhere."""
        return self._run.folder

    @staticmethod
    def from_dict(run: Run, data: Mapping[str, Any]) -> Tradeoff:
        """The inverse of `as_dict`."""
        first, second = data["specs"]
        return Tradeoff(
            specs=(first, second),
            points=tuple(TradeoffPoint(**point) for point in data["points"]),
            evaluations=int(data["evaluations"]),
            notes=tuple(data["notes"]),
            _fineness=dict(data["fineness"]),
            _run=run,
        )

    def as_dict(self) -> dict[str, Any]:
        """Return what `sizeamp tradeoff --json` prints."""
        return {
            "format": JSON_FORMAT,
            "specs": list(self.specs),
            "points": list(map(asdict, self.points)),
            "evaluations": self.evaluations,
            "notes": list(self.notes),
            "fineness": dict(self._fineness),
        }

    def plot(self) -> Figure:
        """Plot the curve, with the specs' present limits."""
        from sizing.plots import curve

        return curve.plot(self._run, self.specs, [point.values for point in self.points])

    def plot_parameters(self) -> Figure:
        """Plot how each size moves along the curve."""
        from sizing.plots import curve

        along = [point.values[self.specs[0]] for point in self.points]
        return curve.plot_sizes(self._run, self.specs[0], along, [point.parameters for point in self.points])

    def __str__(self) -> str:
        return summary_of(self).text()

    def __repr__(self) -> str:
        return f"<Tradeoff of {' and '.join(self.specs)}: {count(len(self.points), 'point')}>"

    def _repr_html_(self) -> str:
        return summary_of(self).html()


def worse_side(problem: Problem, name: str) -> Side:
    """Return "max" for a spec that is better when smaller, and "min" for one that is better when larger."""
    spec = problem.specs[name]
    if spec.goal:
        return "max" if spec.goal == "minimize" else "min"
    if spec.min is not None and spec.max is not None:
        raise ProblemError(
            "has a min and a max, so neither way is better",
            place=f"specs.{name}",
            remedy='keep one of them, or add goal = "minimize" or "maximize"',
        )
    return "min" if spec.max is None else "max"


def limits_for(found: Tradeoff, point: TradeoffPoint) -> list[Term]:
    """Return round limits that a point just holds."""
    terms = (Term(name, worse_side(found._run.problem, name), value) for name, value in point.values.items())
    return [rounded(term, within=_ROUNDING * abs(term.limit)) for term in terms]


def summary_of(found: Tradeoff) -> Summary:
    """Return the points as a table."""
    rows = [["point", *found.specs]]
    for number, point in enumerate(found.points, 1):
        rows.append([str(number), *(unit(found._run, name).format(point.values[name]) for name in found.specs)])
    first, second = found.specs
    effort = count(found.evaluations, "evaluation")
    if found.points:
        headline = f"{count(len(found.points), 'point')} of {first} against {second}, the best found in {effort}."
    else:
        headline = f"No point of {first} against {second} was found in {effort}."
    return Summary(headline, rows, list(map(Note, found.notes)), left=(0,))
