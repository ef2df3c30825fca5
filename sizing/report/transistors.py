"""The tables of transistors at an operating point."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from corners.output import Snapshot
from sizing.measures import probes
from sizing.measures.wave import Missing
from sizing.plots.section import Cell, Row, Table
from sizing.quantity import Unit

_MOS = ("w", "l", "m", "id", "gm", "gds", "vgs", "vds", *probes.THRESHOLD, *probes.SATURATION)
VALUES = {
    "m": _MOS,
    "n": (*_MOS, "ids", "mult"),
    "j": ("id", "gm", "gds", "vgs", "vgd"),
    "q": ("ic", "ib", "gm", "go", "vbe", "vbc"),
}
"""What the tables need from ngspice, by the first letter of a transistor's name."""

_FET_HEAD = ("Device", "W", "L", "m", "Id", "gm", "gm/Id", "gm/gds", "Vgs", "Vds", "Vgs − Vth", "Vds − Vdsat", "Region")
_BIPOLAR_HEAD = ("Device", "Ic", "Ib", "β", "gm", "gm/Ic", "gm/go", "Vbe", "Vce", "Region")
_OFF_SHARE, _OFF_AMPERES = 1e-5, 1e-9
"""An off transistor has a tiny share of the largest current, and a tiny current or a gate far below its threshold."""
_FORWARD_VOLTS = 0.4
"""From here on, a junction's current matters."""
_VOLT, _AMPERE, _SIEMENS = Unit("V"), Unit("A"), Unit("S")
_MICRON, _PER_VOLT, _RATIO = Unit("µm", exponent=-6), Unit("/V", exponent=0), Unit("", exponent=0)


def tables(output: Snapshot, devices: dict[str, str], caption: str, folded: bool) -> list[Table]:
    """Return a table of the field-effect transistors and one of the bipolars, as far as there are any.

    Args:
        output: An operating point that holds the `VALUES` of each transistor.
        devices: ngspice's name of each, by the name to show.
        caption: Of the tables.
        folded: Whether they open only at a click.
    """
    largest = max(_current(instance, output) for instance in devices.values())
    fets = [_fet(name, instance, output, largest) for name, instance in devices.items() if instance[0] != "q"]
    bipolars = [_bipolar(name, instance, output) for name, instance in devices.items() if instance[0] == "q"]
    found = []
    for head, rows, kind in ((_FET_HEAD, fets, "field-effect"), (_BIPOLAR_HEAD, bipolars, "bipolar")):
        words = [caption] if caption else []
        if fets and bipolars:
            words.append(f"{kind} transistors")
        if rows:
            found.append(Table(head, rows, caption=", ".join(words), left=(0, len(head) - 1), folded=folded))
    return found


def _current(instance: str, output: Snapshot) -> float:
    """Return the size of the drain's or the collector's current."""
    names = probes.spellings(instance, "ic" if instance[0] == "q" else "id")
    return max(abs(output.number(f"@{instance}[{name}]") or 0.0) for name in names)


def _fet(name: str, instance: str, output: Snapshot, largest_current: float) -> Row:
    value = _values(instance, output)
    current, gm = _current(instance, output), abs(value["gm"])
    vds = value["vgs"] - value["vgd"] if instance[0] == "j" else value["vds"]
    vgs = value["vgs"] - min(vds, 0)  # where the current runs backwards, the drain is the source
    gate = _probed(probes.vgs_overdrive, instance, output)
    drain = _probed(probes.vds_overdrive, instance, output)
    is_idle = gate < 0 and current <= _OFF_SHARE * largest_current
    is_off = is_idle and (current < _OFF_AMPERES or gate < probes.OFF_VOLTS)
    return [
        Cell(name, tone="quiet" if is_off else ""),
        _shown(_MICRON, value.get("w", math.nan), digits=4),
        _shown(_MICRON, value.get("l", math.nan), digits=4),
        _shown(_RATIO, probes.copies(instance, output) if "m" in value else math.nan, digits=6),
        _shown(_AMPERE, current),
        _shown(_SIEMENS, gm),
        "–" if is_off else _shown(_PER_VOLT, _over(gm, current)),
        "–" if is_off else _shown(_RATIO, _over(gm, value["gds"])),
        *map(_volts, (vgs, abs(vds), gate, drain)),
        "off" if is_off else _fet_region(gate, drain),
    ]


def _fet_region(gate: float, drain: float) -> str | Cell:
    """Name the region of a conducting transistor from its overdrives, Vgs − Vth and Vds − Vdsat."""
    if gate < 0:
        return "weak inversion" if drain >= 0 else Cell("weak, triode", tone="worst")
    if math.isnan(gate) or math.isnan(drain):
        return ""
    return "saturation" if drain >= 0 else Cell("triode", tone="worst")


def _bipolar(name: str, instance: str, output: Snapshot) -> Row:
    value = _values(instance, output)
    collector, base, gm = abs(value["ic"]), abs(value["ib"]), abs(value["gm"])
    region: str | Cell = "active" if value["vbe"] > _FORWARD_VOLTS else "off"
    if value["vbc"] > _FORWARD_VOLTS:
        region = Cell("saturated", tone="worst")
    return [
        name,
        _shown(_AMPERE, collector),
        _shown(_AMPERE, base),
        _shown(_RATIO, _over(collector, base)),
        _shown(_SIEMENS, gm),
        _shown(_PER_VOLT, _over(gm, collector)),
        _shown(_RATIO, _over(gm, value["go"])),
        _volts(value["vbe"]),
        _volts(value["vbe"] - value["vbc"]),
        region,
    ]


def _values(instance: str, output: Snapshot) -> dict[str, float]:
    """Return a transistor's `VALUES`, with NaN for those that its model lacks."""
    numbers = {name: output.number(f"@{instance}[{name}]") for name in VALUES[instance[0]]}
    return {name: math.nan if number is None else number for name, number in numbers.items()}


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
