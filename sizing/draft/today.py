"""Simulate the netlist as it stands, and set each drafted spec's limits around what it gives."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from netlists.numerals import write_number
from sizing.analyses.analysis import Analysis
from sizing.api.runs import check
from sizing.draft.entries import Entry, rounded
from sizing.draft.specs import Candidate
from sizing.errors import ProblemError
from sizing.problem.corner import Corner
from sizing.problem.problem import Problem
from sizing.problem.spec import Spec

_SLACK = 0.1
_Values = Mapping[str, float]


def measured_specs(netlist: Path, corners: list[Entry], candidates: list[Candidate]) -> list[Entry]:
    """An analysis that cannot be run is turned into a comment."""
    tries = {
        f"s{index}_{way}": (each, measure)
        for index, each in enumerate(candidates)
        for way, measure in enumerate(each.measures)
    }
    outcomes = _outcomes(netlist, corners, tries)
    entries = []
    for index, candidate in enumerate(candidates):
        found = [(measure, outcomes[f"s{index}_{way}"]) for way, measure in enumerate(candidate.measures)]
        measure, outcome = next(((text, values) for text, values in found if not isinstance(values, str)), found[0])
        keys = {"analysis": candidate.analysis.name, "measure": measure}
        if not isinstance(outcome, str):
            entries.append(Entry(candidate.name, keys | _limits(outcome, candidate.limits), _today(outcome)))
        elif candidate.line:
            entries.append(Entry(candidate.name, keys | {"min": 0}, f"No value today: {outcome}", active=False))
    read = {entry.keys["analysis"] for entry in entries}
    for index, candidate in enumerate(candidates):
        if candidate.analysis.active and candidate.analysis.name not in read:
            candidate.analysis.active, candidate.analysis.note = False, str(outcomes[f"s{index}_0"])
    return entries


def _outcomes(
    netlist: Path, corners: list[Entry], tries: Mapping[str, tuple[Candidate, str]]
) -> dict[str, _Values | str]:
    """The values by corner, or why there are none. What is refused is set aside, and the rest tried again."""
    outcomes: dict[str, _Values | str] = {}
    specs = {}
    for key, (candidate, measure) in tries.items():
        try:
            specs[key] = Spec(measure, analysis=candidate.analysis.name, min=0)
        except ProblemError as error:
            outcomes[key] = str(error)
    while specs := {key: spec for key, spec in specs.items() if key not in outcomes and tries[key][0].analysis.active}:
        analyses = {entry.name: entry for entry in (tries[key][0].analysis for key in specs)}
        try:
            problem = Problem(
                netlist,
                corners={corner.name: Corner(**corner.keys) for corner in corners},
                analyses={name: Analysis(**entry.keys) for name, entry in analyses.items()},
                specs=specs,
            )
            with _quiet():
                results = check(problem).specs
        except ProblemError as error:
            table, name = _entry_at(error.place)
            why = "; ".join(filter(None, [error.cause, error.remedy]))
            by_ngspice = [key for key in specs if tries[key][1].startswith("meas(")]
            if table == "specs":
                outcomes[name] = why
            elif table == "analyses" and name in analyses:
                analyses[name].active, analyses[name].note = False, why
            elif by_ngspice:
                outcomes |= dict.fromkeys(by_ngspice, str(error))
            else:
                raise
        else:
            for key, result in results.items():
                values = {corner: value for corner, value in result.values.items() if value is not None}
                outcomes[key] = next((f"{why} ({corner})" for corner, why in result.missing.items()), values)
    return dict.fromkeys(tries, "its analysis is not among those above") | outcomes


def _entry_at(place: str) -> tuple[str, str]:
    """The table and the entry of a key such as "specs.gain.measure"; both empty for any other place."""
    keys = place.split(".")
    is_key = len(keys) > 1 and all(re.fullmatch(r"\w+", key) for key in keys)
    return (keys[0], keys[1]) if is_key else ("", "")


@contextmanager
def _quiet() -> Iterator[None]:
    """The trial's warnings would name specs that the user never sees."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


def _limits(values: _Values, wanted: tuple[str, ...]) -> dict[str, float]:
    low, high = min(values.values()), max(values.values())
    if max(abs(low), abs(high)) < 1e-16:  # nothing but rounding
        limits = {"min": -1e-9, "max": 1e-9}
    else:
        slack = [_SLACK * (abs(end) or high - low) for end in (low, high)]
        limits = {"min": rounded(low - slack[0]), "max": rounded(high + slack[1])}
    return {key: limits[key] for key in wanted}


def _today(values: _Values) -> str:
    (low_corner, low), *_, (high_corner, high) = sorted([*values.items()] * 2, key=lambda item: item[1])
    low_text, high_text = (write_number(rounded(value, 4)) for value in (low, high))
    if low_text == high_text:
        return f"Today: {low_text}"
    return f"Today: {low_text} ({low_corner}) to {high_text} ({high_corner})"
