"""Simulate the best design's operating point, for the tables of transistors."""

from __future__ import annotations

import re
from dataclasses import replace

from corners.job import Analysis, Failure
from sizing.plots.outcome import Outcome, listed
from sizing.plots.section import Section, Table
from sizing.report import transistors
from sizing.run.summary import MOST_COLUMNS
from sizing.simulation.capture import capture
from sizing.simulation.decks import NO_ANALYSIS
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Bound

_MOST_DEVICES = 2000


def section(outcome: Outcome, evaluator: Evaluator) -> Section:
    """Simulate the operating point in the first corner and the worst ones, and return a table for each."""
    run, corners = outcome.run, _corners(outcome)
    analyses = run.plan.bound[outcome.corners[0]]
    analysis = next((name for name, bound in analyses.items() if bound.scope.command.kind == "op"), None)
    bounds = {corner: run.plan.bound[corner][analysis or NO_ANALYSIS] for corner in corners}
    devices = {corner: found for corner, bound in bounds.items() if (found := _devices(bound))}
    if not devices:
        return Section("")

    failures = {corner: reason for corner in devices if (reason := outcome.hang(outcome.best, corner))}
    wanted = [corner for corner in devices if corner not in failures]
    design = run.history.designs[outcome.best]
    requests = [(design, [_operating_point(bounds[corner], devices[corner])]) for corner in wanted]
    tables: list[Table] = []
    for corner, reply in zip(wanted, capture(evaluator, requests, everything=False), strict=True):
        output = reply["op"]
        if isinstance(output, Failure):
            failures[corner] = output.reason
        else:
            caption = corner if len(outcome.corners) > 1 else ""
            tables += transistors.tables(output, devices[corner], caption=caption, folded=bool(tables))

    text = f"From the analysis {analysis}." if analysis else "From an op analysis of the netlist as it stands."
    text += " Currents, Vgs and Vds are counted in the direction in which the device conducts, for p and n alike."
    if len(corners) < len(outcome.corners):
        text += f" Shown are the first corner and the worst ones, {len(corners)} of {len(outcome.corners):,}."
    if any(len(found) == _MOST_DEVICES for found in devices.values()):
        text += f" Only the first {_MOST_DEVICES:,} transistors are listed."
    return Section("Operating points", paragraphs=[text, *_lacking(failures)], tables=tables)


def _corners(outcome: Outcome) -> list[str]:
    if len(outcome.corners) <= MOST_COLUMNS:
        return outcome.corners
    worst = outcome.worst_corners(list(outcome.specs))
    return list(dict.fromkeys([outcome.corners[0], *worst]))[:MOST_COLUMNS]


def _devices(bound: Bound) -> dict[str, str]:
    """Return ngspice's name of each transistor, by the shortest name that the user knows it by, in natural order."""
    assert bound.scope.deck is not None
    instances, kind_of = bound.scope.deck.devices, bound.scope.deck.kind_of
    shortest: dict[str, str] = {}
    for name in sorted(instances, key=lambda name: name.count(".")):
        is_other_model = instances[name][0] == "n" and kind_of(instances[name]) != "m"
        if instances[name][0] in transistors.VALUES and not is_other_model:
            shortest.setdefault(instances[name], name)
    names = sorted(shortest.values(), key=_natural)
    return {name: instances[name] for name in names[:_MOST_DEVICES]}


def _natural(name: str) -> str:
    """A key that sorts m2 before m10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)


def _operating_point(bound: Bound, devices: dict[str, str]) -> Bound:
    """Return an op analysis of the same deck, which reads what the tables show."""
    live = [f"@{instance}[{value}]" for instance in devices.values() for value in transistors.VALUES[instance[0]]]
    return replace(bound, analysis=Analysis("op", "op", (), bound.program), live=tuple(live))


def _lacking(failures: dict[str, str]) -> list[str]:
    """Turn each failed corner's reason into a sentence for each reason."""
    corners_of: dict[str, list[str]] = {}
    for corner, reason in failures.items():
        corners_of.setdefault(reason, []).append(corner)
    return [f"There is none in {listed(corners)}: {reason}." for reason, corners in corners_of.items()]
