"""Draft specs: one for each number that the bench prints, and the usual ones of an analysis on which it prints none."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from netlists.numerals import write_number
from sizing.analyses.catalogue import all_kinds
from sizing.draft.entries import Entry, rounded, unused_name
from sizing.draft.limits import limits, today
from sizing.draft.reference import Reference, asked_for
from sizing.draft.script.circuit import Circuit
from sizing.draft.script.operations import apply, compute
from sizing.draft.script.terms import (
    Applied,
    NotFollowed,
    Number,
    Reading,
    Run,
    Term,
    Unknown,
    is_complex,
    parts,
    readings,
    runs_of,
)
from sizing.draft.script.transcript import Result
from sizing.draft.spelling import Speller
from sizing.draft.trial import Asked, Outcome, Trial

SAME, NEAR = 5e-4, 2e-3
"""The plain way is taken if it is this share from what ngspice prints; else the nearer way, if it is `NEAR`."""
_ZERO = 1e-12
"""Stands for a printed 0, of which there is no share."""
_TRANSIENT_SHARE = 2e-3
_LONGEST_NAME = 190
_FEW_DIGITS = ": the bench loses digits in meas and $&, so the measure is the more exact and may be taken up"


@dataclass
class _Candidate:
    """A spec, with the ways to measure it in order of preference."""

    name: str
    ways: list[Asked] = field(default_factory=list)
    sides: tuple[str, ...] = ("min", "max")
    result: Result | None = None
    """None for a usual spec, which is dropped if it has no value."""
    printed: float | None = None
    """What plain ngspice prints, where a measure must be held against it."""
    fault: str = ""
    chosen: Asked | None = None
    values: dict[str, float] = field(default_factory=dict)
    plain_ratio: float = 1.0
    """The plain way's value over the chosen one's. A finer sweep moves the latter towards the former."""
    remark: str = ""


def terms_of(result: Result) -> list[Term]:
    """Return all that must be worked out for a result."""
    term = result.term
    return [term.meant or term if isinstance(term, Unknown) else term, result.condition]


class SpecDrafter:
    """Drafts the specs of one netlist.

    Args:
        circuit: The netlist.
        analyses: The entry of each run.
        trial: Simulates them.
        taken: The names, in lower case, that a measure would take for a parameter's.
    """

    def __init__(self, circuit: Circuit, analyses: Mapping[Run, Entry], trial: Trial, taken: Collection[str]) -> None:
        self._circuit, self._analyses, self._trial, self._taken = circuit, analyses, trial, taken
        self._reference = Reference(trial, analyses)
        self.warnings: list[str] = []

    def specs(self, results: list[Result], runs: Collection[Run]) -> list[Entry]:
        """Return an entry for each result, and the usual ones of those `runs` from which no result is drafted."""
        entries = {self._analyses[run].name: self._analyses[run] for run in runs}
        usual = [each for entry in entries.values() for each in self._usual(entry)]
        needed = [self._by_ngspice(result) for result in results if result.by_ngspice]
        for reading in (each for result in results for term in terms_of(result) for each in readings(term)):
            needed.append(asked_for(reading, self._analyses[reading.run].name))
        self._trial.simulate(list(dict.fromkeys([*needed, *(each.ways[0] for each in usual)])))

        printed = [candidate for result in results for candidate in self._candidates(result)]
        outcomes = self._trial.in_first_corner(list({way: None for each in printed + usual for way in each.ways}))
        for candidate in printed + usual:
            self._choose(candidate, outcomes)
        read = {name for each in printed if each.chosen for name in each.chosen.analyses}
        usual = [each for each in usual if each.chosen and each.chosen.analyses[0] not in read]
        outcomes = self._trial.in_other_corners(list({each.chosen: None for each in printed + usual if each.chosen}))
        for candidate in (each for each in printed + usual if each.chosen):
            outcome = outcomes[candidate.chosen or candidate.ways[0]]
            if isinstance(outcome, str):
                candidate.fault = f"no value today: {outcome}"
            else:
                candidate.values |= outcome
        usual = [each for each in usual if not each.fault]
        _name_apart(printed, usual)
        named: dict[Term, tuple[str, str]] = {}
        return [self._entry(candidate, named) for candidate in printed + usual]

    def _usual(self, analysis: Entry) -> list[_Candidate]:
        outline, kind = self._circuit.outline, all_kinds().get(analysis.keys["command"].partition(" ")[0])
        supply = max(outline.supplies, key=lambda name: abs(outline.supplies[name]), default=None)
        specs = kind.usual_specs(output=f"v({outline.output})", supply=supply) if kind and analysis.active else []
        return [_Candidate(name, [Asked(measure, (analysis.name,))], sides) for name, measure, sides in specs]

    def _by_ngspice(self, result: Result) -> Asked:
        assert result.by_ngspice is not None
        return Asked(f"meas({result.name})", (self._analyses[result.by_ngspice].name,))

    def _candidates(self, result: Result) -> list[_Candidate]:
        """None if ngspice does not come to print it; two for a complex number."""
        term, condition = terms_of(result)
        candidate = _Candidate(result.name, sides=("max",) if _is_distortion(term) else ("min", "max"), result=result)
        try:
            if not self._reference.printed(condition):
                return []
            self._reference.load(term)
            if isinstance(result.term, Unknown):
                raise NotFollowed(result.term.reason)
            if result.is_printed:
                value = self._reference.printed(term)
                if is_complex(term):
                    sides = [("", "real"), ("_imag", "imag")][: 1 + (abs(value.imag) > SAME * abs(value))]
                    halves = (replace(result, name=result.name + end, term=apply(part, term)) for end, part in sides)
                    return [each for half in halves for each in self._candidates(half)]
                candidate.printed = value.real
        except NotFollowed as error:
            if result.may_be_absent:
                return []
            candidate.fault = "" if result.by_ngspice else str(error)
        if result.by_ngspice:
            candidate.ways.append(self._by_ngspice(result))
            with suppress(NotFollowed):
                candidate.printed = self._reference.printed(Reading(result.by_ngspice, f"meas({result.name})")).real
        for is_literal in (False, True) if result.is_printed else (False,):
            try:
                self._reference.load(term)
                candidate.ways.append(self._spelt(term, is_literal=is_literal))
            except NotFollowed as error:
                candidate.fault = candidate.fault or ("" if candidate.ways else str(error))
        return [candidate]

    def _spelt(self, term: Term, *, is_literal: bool, named: Mapping[Term, str] | None = None) -> Asked:
        names = {run: self._analyses[run].name for run in runs_of(term)}
        analyses = tuple(dict.fromkeys(names.values()))
        speller = Speller(
            self._reference.outputs,
            prefixes={run: f"{name}." for run, name in names.items() if len(analyses) > 1},
            is_literal=is_literal,
            named=named or {},
            renamed=self._reference.renamed,
        )
        return Asked(speller.measure(term), analyses)

    def _choose(self, candidate: _Candidate, outcomes: Mapping[Asked, Outcome]) -> None:
        """Take the first way that has a value, or that agrees with what ngspice prints."""
        if candidate.fault:
            return
        found = {way: values for way in candidate.ways if not isinstance(values := outcomes[way], str)}
        if not found:
            candidate.fault = f"no value today: {outcomes[candidate.ways[0]]}"
            return
        chosen, printed = next(iter(found)), candidate.printed
        if printed is not None:
            ours = {way: next(iter(values.values())) for way, values in found.items()}
            off = {way: abs(value - printed) / (abs(printed) or _ZERO) for way, value in ours.items()}
            chosen = chosen if off[chosen] <= SAME else min(off, key=off.__getitem__)
            if off[chosen] > NEAR:
                chosen = next(iter(found))
                both = f"ngspice prints {_shown(printed)}, and this measure gives {_shown(ours[chosen])}"
                if not _is_mean_over_time(candidate):
                    candidate.fault = both + _FEW_DIGITS * self._agrees_unrounded(candidate, ours.values())
                    return
                candidate.remark = f"{both}: ngspice's mean() weighs every time step alike, and ours is the true mean"
            ratio = next(iter(ours.values())) / ours[chosen] if ours[chosen] else 1.0
            if 0.5 < ratio < 2 or "min" not in candidate.sides:
                candidate.plain_ratio = ratio
        candidate.chosen, candidate.values = chosen, dict(found[chosen])

    def _agrees_unrounded(self, candidate: _Candidate, ours: Iterable[float]) -> bool:
        """Whether one of our values is what the bench would print if it lost no digits on the way."""
        assert candidate.result is not None
        with suppress(NotFollowed):
            exact = np.real(compute(candidate.result.term, self._reference.outputs, rounds=False))
            return any(abs(value - exact) <= NEAR * abs(exact) for value in ours)
        return False

    def _entry(self, candidate: _Candidate, named: dict[Term, tuple[str, str]]) -> Entry:
        """`named` holds the name and the measure of each spec so far, by its term."""
        way, result = candidate.chosen or next(iter(candidate.ways), None), candidate.result
        keys = {"analysis": way.analyses[0]} if way and len(way.analyses) == 1 else {}
        keys |= {"measure": way.measure} if way else {}
        if candidate.fault:
            self.warnings.append(f"left out the spec {candidate.name}: {candidate.fault}")
            return Entry(
                candidate.name, keys | ({"min": 0} if way else {}), f"Left out: {candidate.fault}", active=False
            )
        assert way is not None
        floor = 0.0
        if result and not result.by_ngspice:
            keys["measure"] = self._with_names(result.term, way, named)
            if re.fullmatch(r"[a-z_]\w*", candidate.name) and candidate.name not in self._taken:
                named.setdefault(result.term, (candidate.name, way.measure))
        if result:
            floor = self._least_slack(result.term)
        if candidate.remark:
            self.warnings.append(f"the spec {candidate.name} differs from the bench: {candidate.remark}")
        note = today(candidate.values) + f" ({candidate.remark})" * bool(candidate.remark)
        values = [value * ratio for value in candidate.values.values() for ratio in (1, candidate.plain_ratio)]
        return Entry(candidate.name, keys | limits(values, candidate.sides, least_slack=floor), note)

    def _with_names(self, term: Term, way: Asked, named: Mapping[Term, tuple[str, str]]) -> str:
        """Return a measure, with an earlier spec's name in place of each part that is that spec's own measure."""
        is_literal = self._spelt(term, is_literal=False) != way
        names = {
            part: named[part][0]
            for part in parts(term)
            if part in named and self._spelt(part, is_literal=is_literal).measure == named[part][1]
        }
        return self._spelt(term, is_literal=is_literal, named=names).measure

    def _least_slack(self, term: Term) -> float:
        """A level read from a transient is known only to a share of the signal's size, however near to 0 it lies."""
        is_level = isinstance(term, Applied) and term.operation in ("at", "max", "min", "avg", "pp")
        if not isinstance(term, Applied) or not is_level or any(run.kind != "tran" for run in runs_of(term)):
            return 0.0
        with suppress(NotFollowed):
            return _TRANSIENT_SHARE * float(np.abs(self._reference.computed(term.arguments[1])).max())
        return 0.0


def _is_distortion(term: Term) -> bool:
    """Less of it is never a fault, and a finer time step often finds less."""
    match term:
        case Applied("harmonic", (_, _, _, Number(order), _)):
            return order > 1
    return isinstance(term, Applied) and term.operation == "thd"


def _is_mean_over_time(candidate: _Candidate) -> bool:
    assert candidate.result is not None
    means = [
        part
        for part in parts(candidate.result.term)
        if isinstance(part, Applied) and part.operation == "mean_of_points"
    ]
    return any(run.kind == "tran" for mean in means for run in runs_of(mean))


def _name_apart(printed: list[_Candidate], usual: list[_Candidate]) -> None:
    """A name's first use keeps it. No usual spec gets a name that could be taken for one of the bench's."""
    own = {candidate.name for candidate in printed}
    taken: set[str] = set()
    for candidate in printed:
        name = candidate.name[:_LONGEST_NAME]
        candidate.name = unused_name(name, taken | own) if name in taken else name
        taken.add(candidate.name)
    for candidate in usual:
        name = f"{candidate.ways[0].analyses[0]}_{candidate.name}" if candidate.name in own else candidate.name
        candidate.name = unused_name(name, taken)
        taken.add(candidate.name)


def _shown(value: float) -> str:
    return write_number(rounded(value, 4))
