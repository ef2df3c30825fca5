"""What `relax` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from sizing.explore.least_relaxation import Answer, Answers, all_limits
from sizing.explore.limits import rounded
from sizing.run.aim import Side, Term
from sizing.run.run import Run
from sizing.run.tables import Note, Summary
from sizing.run.verdict import JSON_FORMAT, unit
from sizing.run.words import count

_ROUNDING = 0.02
"""A printed limit gives way by at most this share more than it must."""


@dataclass(frozen=True)
class NewLimit:
    """A spec's "min" or "max", and the value to which it must move, in SI units."""

    limit: Side
    value: float


@dataclass(frozen=True)
class Alone(NewLimit):
    """One spec's new limit, and the confirmed design that then meets every spec."""

    parameters: Mapping[str, float]


@dataclass(frozen=True)
class Together:
    """The fewest specs found that must give way together, and the confirmed design that then meets every spec."""

    specs: Mapping[str, NewLimit]
    """Empty if a design meets every spec as it is."""
    norms: float
    """The largest of the moves, each in its spec's norm."""
    parameters: Mapping[str, float]


@dataclass(frozen=True, repr=False)
class Relaxation:
    """How far specs must give way. Printing it gives the table; so does showing it in a notebook."""

    specs: Mapping[str, Alone | None]
    """For each spec, its answer; None where no design was found for which its release alone is enough."""
    together: Together | None
    """Only where no spec has an answer of its own."""
    evaluations: int
    """How many new designs it took."""
    _fineness: Mapping[str, int]
    _run: Run = field(compare=False)

    @staticmethod
    def of(answers: Answers, run: Run, evaluations: int) -> Relaxation:
        """Put a study's answers into the terms of the problem."""

        def parameters(answer: Answer) -> dict[str, float]:
            return run.parameters(run.history.designs[answer.number])

        specs: dict[str, Alone | None] = dict.fromkeys(run.problem.specs)
        for name, answer in answers.alone.items():
            specs[name] = Alone(answer.limits[0].side, answer.limits[0].limit, parameters(answer))
        together = None
        if found := answers.together:
            limits = {term.spec: NewLimit(term.side, term.limit) for term in found.limits}
            together = Together(specs=limits, norms=found.norms, parameters=parameters(found))
        return Relaxation(specs, together, evaluations, run.stage.fineness, run)

    @staticmethod
    def from_dict(run: Run, data: Mapping[str, Any]) -> Relaxation:
        """The inverse of `as_dict`."""
        specs = {name: data["specs"][name] and Alone(**data["specs"][name]) for name in run.problem.specs}
        if together := data["together"]:
            together = Together(**together | {"specs": {name: NewLimit(**x) for name, x in together["specs"].items()}})
        return Relaxation(specs, together, int(data["evaluations"]), dict(data["fineness"]), run)

    def as_dict(self) -> dict[str, Any]:
        """Return what `sizeamp relax --json` prints."""
        return {
            "format": JSON_FORMAT,
            "specs": {name: answer and asdict(answer) for name, answer in self.specs.items()},
            "together": self.together and asdict(self.together),
            "evaluations": self.evaluations,
            "fineness": dict(self._fineness),
        }

    def __str__(self) -> str:
        summary = summary_of(self)
        widths = [max(map(len, column)) for column in zip(*summary.rows, strict=True)]
        rows = [f"{name:{widths[0]}}  {old:{widths[1]}}  → {new}" for name, old, new in summary.rows[1:]]
        return "\n".join([summary.headline, *rows, "", *(note.sentence() for note in summary.notes)])

    def __repr__(self) -> str:
        return f"<Relaxation: {count(len(new_limits(self)), 'limit')} that could give way>"

    def _repr_html_(self) -> str:
        return summary_of(self).html()


def new_limits(found: Relaxation) -> dict[str, Term]:
    """Return the limits as they are printed, by spec: rounded so that the designs still hold them."""
    moved = found.together.specs if found.together else {name: each for name, each in found.specs.items() if each}
    problem = found._run.problem
    return {
        name: rounded(
            Term(name, each.limit, each.value),
            within=_ROUNDING * abs(each.value - getattr(problem.specs[name], each.limit)),
        )
        for name, each in moved.items()
    }


def limits_for(found: Relaxation, names: list[str]) -> list[Term]:
    """Return all that some specs ask once they have given way."""
    return all_limits(found._run.problem, [new_limits(found)[name] for name in names])


def summary_of(found: Relaxation) -> Summary:
    """Return the answers as a table of spec, old limit and new limit."""
    run = found._run
    rows = [["spec", "limit", "would do"]]
    for name, term in new_limits(found).items():
        shown = unit(run, name).exact
        old = f"{'≥' if term.side == 'min' else '≤'} {shown(getattr(run.problem.specs[name], term.side))}"
        rows.append([name, old, shown(term.limit)])
    notes = [Note(f"These are the best found in {count(found.evaluations, 'evaluation')}, not proofs")]
    if found.together is None and len(rows) > 1:
        headline = "Any one of these would do:"
    elif found.together is None:
        headline = "No design was found that has a sound value for every spec, so no limit is to blame."
        notes = [Note("The run's table says why values are missing")]
    elif found.together.specs:
        headline = (
            f"No single spec is enough. These together would do, each by {found.together.norms:.3g} norms at most:"
        )
    else:
        headline = "No spec need give way."
        notes = [Note(f"A design that meets them all {'was found' if found.evaluations else 'is the run’s own'}")]
    return Summary(headline, rows, notes, left=(0, 1, 2))
