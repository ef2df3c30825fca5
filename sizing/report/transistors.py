"""The operating point of each transistor of the best design."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from corners.job import Analysis, Failure
from corners.output import Snapshot
from sizing.measures import probes
from sizing.measures.wave import Missing
from sizing.plots.outcome import Outcome, listed
from sizing.plots.section import Cell, Row, Section, Table
from sizing.quantity import Unit
from sizing.run.summary import MOST_COLUMNS
from sizing.simulation.capture import capture
from sizing.simulation.decks import NO_ANALYSIS
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Bound

_FET = ("w", "l", "m", "id", "gm", "gds", "vgs", "vds", *probes.THRESHOLD, *probes.SATURATION)
_VALUES = {"m": _FET, "n": _FET, "j": ("id", "gm", "gds", "vgs", "vgd"), "q": ("ic", "ib", "gm", "go", "vbe", "vbc")}
_FET_HEAD = ("Device", "W", "L", "m", "Id", "gm", "gm/Id", "gm/gds", "Vgs", "Vds", "Vgs − Vth", "Vds − Vdsat", "Region")
_BIPOLAR_HEAD = ("Device", "Ic", "Ib", "β", "gm", "gm/Ic", "gm/go", "Vbe", "Vce", "Region")
_MOST_DEVICES = 2000
_OFF_SHARE, _OFF_AMPERES, _OFF_VOLTS = 1e-5, 1e-9, -0.3
"""An off transistor has a tiny share of the largest current, and a tiny current or a gate far below its threshold."""
_VOLT, _AMPERE, _SIEMENS, _MICRON, _PER_VOLT, _RATIO = (
    Unit("V"),
    Unit("A"),
    Unit("S"),
    Unit("µm", -6),
    Unit("/V", 0),
    Unit("", 0),
)


def section(outcome: Outcome, evaluator: Evaluator) -> Section:
    """Simulate the operating point in the first corner and the worst ones, and return a table for each."""
    run = outcome.run
    analysis = next((x for x, bound in run.plan.bound[outcome.corners[0]].items() if bound.analysis.kind == "op"), None)
    corners = outcome.corners
    if len(corners) > MOST_COLUMNS:
        corners = list(dict.fromkeys([corners[0], *outcome.worst_corners(list(outcome.specs))]))[:MOST_COLUMNS]
    bounds = {corner: run.plan.bound[corner][analysis or NO_ANALYSIS] for corner in corners}
    devices = {corner: found for corner, bound in bounds.items() if (found := _transistors(bound))}
    if not devices:
        return Section("")
    failures = {corner: reason for corner in devices if (reason := outcome.hang(outcome.best, corner))}
    wanted = {corner: _operating_point(bounds[corner], x) for corner, x in devices.items() if corner not in failures}
    requests = [(run.history.designs[outcome.best], [bound]) for bound in wanted.values()]
    tables: list[Table] = []
    for corner, reply in zip(wanted, capture(evaluator, requests, everything=False), strict=True):
        if isinstance(output := reply["op"], Failure):
            failures[corner] = output.reason
        else:
            tables += _tables(output, devices[corner], corner * (len(outcome.corners) > 1), folded=bool(tables))
    text = f"From the analysis {analysis}." if analysis else "From an op analysis of the netlist as it stands."
    text += " Currents, Vgs and Vds are counted in the direction in which the device conducts, for p and n alike."
    if len(corners) < len(outcome.corners):
        text += f" Shown are the first corner and the worst ones, {len(corners)} of {len(outcome.corners):,}."
    if any(len(each) == _MOST_DEVICES for each in devices.values()):
        text += f" Only the first {_MOST_DEVICES:,} transistors are listed."
    where: dict[str, list[str]] = {}
    for corner, reason in failures.items():
        where.setdefault(reason, []).append(corner)
    lacking = [f"There is none in {listed(each)}: {reason}." for reason, each in where.items()]
    return Section("Operating points", [text, *lacking], tables)


def _transistors(bound: Bound) -> dict[str, str]:
    """Return ngspice's name of each, by the shortest name that the user knows it by, in natural order."""
    assert bound.scope.deck is not None
    names: dict[str, str] = {}
    for name, instance in sorted(bound.scope.deck.devices.items(), key=lambda each: each[0].count(".")):
        if instance[0] in _VALUES:
            names.setdefault(instance, name)
    ordered = sorted(names, key=lambda instance: re.sub(r"\d+", lambda digits: digits[0].zfill(9), names[instance]))
    return {names[instance]: instance for instance in ordered[:_MOST_DEVICES]}


def _operating_point(bound: Bound, devices: dict[str, str]) -> Bound:
    live = tuple(f"@{instance}[{value}]" for instance in devices.values() for value in _VALUES[instance[0]])
    return replace(bound, analysis=Analysis("op", "op", (), bound.program), live=live)


def _tables(output: Snapshot, devices: dict[str, str], corner: str, folded: bool) -> Iterator[Table]:
    largest = max(abs(output.number(f"@{x}[{'ic' if x[0] == 'q' else 'id'}]") or 0.0) for x in devices.values())
    fets = [_fet(name, instance, output, largest) for name, instance in devices.items() if instance[0] != "q"]
    bipolars = [_bipolar(name, instance, output) for name, instance in devices.items() if instance[0] == "q"]
    for head, rows, kind in ((_FET_HEAD, fets, "field-effect"), (_BIPOLAR_HEAD, bipolars, "bipolar")):
        if rows:
            caption = ", ".join(filter(None, (corner, f"{kind} transistors" * bool(fets and bipolars))))
            yield Table(head, rows, caption, (0, len(head) - 1), folded)


def _reader(instance: str, output: Snapshot) -> Callable[[str], float]:
    return lambda name: math.nan if (value := output.number(f"@{instance}[{name}]")) is None else value


def _fet(name: str, instance: str, output: Snapshot, largest: float) -> Row:
    value = _reader(instance, output)
    current, gm = abs(value("id")), abs(value("gm"))
    gate, drain = (_probed(probe, instance, output) for probe in (probes.vgs_overdrive, probes.vds_overdrive))
    vds = value("vgs") - value("vgd") if instance[0] == "j" else value("vds")
    region: str | Cell = "" if math.isnan(gate + drain) else Cell("triode", "worst") if drain < 0 else "saturation"
    off = gate < 0 and current <= _OFF_SHARE * largest and (current < _OFF_AMPERES or gate < _OFF_VOLTS)
    if gate < 0:
        region = "off" if off else "weak inversion" if drain >= 0 else Cell("weak, triode", "worst")
    return [
        Cell(name, "quiet" if off else ""),
        *(_shown(_MICRON, value(size), 4) for size in "wl"),
        _shown(_RATIO, value("m"), 6),
        _shown(_AMPERE, current),
        _shown(_SIEMENS, gm),
        "–" if off else _shown(_PER_VOLT, _over(gm, current)),
        "–" if off else _shown(_RATIO, _over(gm, value("gds"))),
        *(_volts(each) for each in (value("vgs") - min(vds, 0), abs(vds), gate, drain)),
        region,
    ]


def _bipolar(name: str, instance: str, output: Snapshot) -> Row:
    value = _reader(instance, output)
    collector, base, gm, vbe, vbc = abs(value("ic")), abs(value("ib")), abs(value("gm")), value("vbe"), value("vbc")
    forward = 0.4  # volts, from where a junction's current matters
    region: str | Cell = Cell("saturated", "worst") if vbc > forward else "active" if vbe > forward else "off"
    return [
        name,
        *(_shown(_AMPERE, current) for current in (collector, base)),
        _shown(_RATIO, _over(collector, base)),
        _shown(_SIEMENS, gm),
        _shown(_PER_VOLT, _over(gm, collector)),
        _shown(_RATIO, _over(gm, value("go"))),
        *map(_volts, (vbe, vbe - vbc)),
        region,
    ]


def _probed(probe: Callable[..., Any], instance: str, output: Snapshot) -> float:
    try:
        return float(probe((instance,), output))
    except Missing:
        return math.nan


def _over(above: float, below: float) -> float:
    return above / below if below else math.nan


def _volts(value: float) -> str:
    return _shown(_VOLT, round(value, 6))


def _shown(unit: Unit, value: float, digits: int = 3) -> str:
    return unit.format(value, digits) if math.isfinite(value) else "–"
