"""Draft `[parameters]`: which values to size, and over what range."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

from netlists import Deck, Netlist, NetlistError
from netlists.errors import listing
from netlists.numerals import write_number
from netlists.outline import Literal, Outline, Setting
from netlists.structure.roles import BIAS, LOAD
from sizing.draft.entries import Entry, rounded, unused_name
from sizing.problem.parameter import SERIES
from sizing.problem.problem import MAX_PARAMETERS

_MOST_SIZED = 100
_MOST_TARGETS = 64
_SPANS = {"width": 5.0, "length": 4.0, "resistance": 10.0, "capacitance": 10.0, "inductance": 10.0, "current": 5.0}
_NOT_SIZED = {
    "unused": "nothing in the circuit uses it",
    "stimulus": "part of a stimulus",
    "condition": "a condition of the simulation",
    "supply": "a supply; give it values in the corners",
    "voltage": "an input",
    "bench": "part of the bench",
    "fingers": "a number of fingers",
}


def draft_parameters(netlist: Netlist, outline: Outline, varied: Collection[str]) -> list[Entry]:
    """The netlist's `.param` values; its literal values too, which are sized only if no `.param` is a size.

    `varied` are the `.param`s, in lower case, to which the bench itself gives other values.
    """
    values: list[Setting | Literal] = [*outline.settings, *outline.literals]
    shortest = min((each.value for each in values if each.role == "length"), default=0)
    roles = [(_of_setting(each, outline, varied), each) for each in outline.settings[:MAX_PARAMETERS]]
    by_parameter = any(entry.active and each.role in _SPANS and each.role != "current" for entry, each in roles)
    taken = {each.name.lower() for each in outline.settings} | set(netlist.deck().parameter_names)
    entries = [entry for entry, _ in roles]
    kinds: list[tuple[str, float, object]] = [(each.role, each.value, each.name) for _, each in roles]
    groups: dict[object, list[Literal]] = {}
    for literal in outline.literals:
        groups.setdefault(literal.tie, []).append(literal)
    for group in list(groups.values())[: MAX_PARAMETERS - len(entries)]:
        entries.append(_of_literals(group, outline, taken))
        entries[-1].active &= not by_parameter
        kinds.append((group[0].role, group[0].value, frozenset(each.likeness for each in group)))
    deck = netlist.deck(variables={entry.name: entry.keys.get("sets", ()) for entry in entries})
    fitted: dict[object, dict[str, Any]] = {}  # devices of one model and size have the same bins
    for entry, kind in zip(entries, kinds, strict=True):
        role, value, _ = kind
        if role in ("width", "length") and value > 0:
            if kind not in fitted:
                fitted[kind] = _fitted(entry, deck, value, shortest if role == "length" else 0)
            entry.keys = fitted[kind] | ({"sets": entry.keys["sets"]} if "sets" in entry.keys else {})
    for entry in [entry for entry in entries if entry.active][_MOST_SIZED:]:
        entry.active, entry.note = False, f"{entry.note}; a draft sizes the first {_MOST_SIZED}"
    return sorted(entries, key=lambda entry: not entry.active)


def _of_setting(setting: Setting, outline: Outline, varied: Collection[str]) -> Entry:
    name, value, role, devices = setting
    is_bias = role == "voltage" and bool(BIAS.fullmatch(name.lower()))
    reason = "" if is_bias else _NOT_SIZED.get(role, "")
    is_load = LOAD.fullmatch(name.lower()) or (role == "current" and all(map(LOAD.fullmatch, devices)))
    if role in ("resistance", "capacitance", "inductance", "current") and is_load:
        reason = _NOT_SIZED["bench"]
    if name.lower() in varied:
        reason = reason or "the bench gives it values of its own"
    if value == 0:
        reason = reason or "no range can be guessed"
    use = reason or (f"{'in' if role == 'other' else f'{role} of'} {listing(devices, 4)}" if devices else "")
    return Entry(name, _range(role, value, outline), f"now {write_number(value)}" + f": {use}" * bool(use), not reason)


def _of_literals(group: list[Literal], outline: Outline, taken: set[str]) -> Entry:
    first = group[0]
    path = first.targets[0].split(".")
    words = [first.role[0], path[-2]] if first.role in ("width", "length") else path[-1:]
    name = unused_name(re.sub(r"[^a-z0-9]+", "_", "_".join(words)).strip("_"), taken)
    taken.add(name)
    targets = [target for literal in group for target in literal.targets]
    if len(targets) > _MOST_TARGETS:  # one instance of a subcircuit stands for all
        targets = [literal.targets[0] for literal in group][: _MOST_TARGETS * 10]
    keys = _range(first.role, first.value, outline) | {"sets": targets}
    note = f"now {write_number(first.value)}" + ": part of the bench" * first.is_bench
    return Entry(name, keys, note, not first.is_bench)


def _range(role: str, value: float, outline: Outline) -> dict[str, Any]:
    if role in ("count", "fingers") and value >= 1 and value.is_integer():
        return {"min": 1, "max": max(4 * value, 8), "step": 1}
    span = 1.5 if role in ("voltage", "supply") else _SPANS.get(role, 2.0)
    low, high = sorted((rounded(value / span, 2), rounded(value * span, 2))) if value else (-1, 1)
    keys: dict[str, Any] = {"min": low, "max": high}
    if role in ("resistance", "capacitance", "inductance") and value > 0 and not outline.has_mos:
        hundredths = rounded(value / 10 ** math.floor(math.log10(value) + 1e-9) * 100, 9)
        choices = ("E24", "E96") if role == "resistance" else ("E12", "E24")
        if series := next((name for name in choices if hundredths in SERIES[name]), None):
            keys["series"] = series
    return keys


def _fitted(entry: Entry, deck: Deck, value: float, shortest: float) -> dict[str, Any]:
    """Return a range within the models' bins, on a 10 nm grid. With no bins, no length is below the `shortest`."""

    def fits(size: float) -> bool:
        try:
            if deck.body.families:
                deck.render({entry.name.lower(): size})
        except NetlistError:
            return False
        return True

    keys = {side: entry.keys[side] for side in ("min", "max")}
    if fits(value * 1e-4):
        keys["min"] = max(keys["min"], min(shortest, value))
    elif fits(value):
        keys["min"] = min(_reach(fits, value, keys["min"], ROUND_CEILING), value)
        keys["max"] = max(_reach(fits, value, keys["max"], ROUND_FLOOR), value)
    step = rounded(1e-8 / deck.body.scale)
    if 10 <= value / step <= 1e6 and abs(value / step - round(value / step)) < 1e-6:
        keys["step"] = step
    return keys


def _reach(fits: Callable[[float], bool], inside: float, wanted: float, rounding: str) -> float:
    """`wanted`, or a round number just short of where the sizes stop fitting."""
    if fits(wanted * (1.01 if wanted > inside else 1)):
        return wanted
    for _ in range(14):
        middle = math.sqrt(inside * wanted)
        inside, wanted = (middle, wanted) if fits(middle) else (inside, middle)
    edge = Decimal(inside * (0.99 if rounding == ROUND_FLOOR else 0.9995))  # a bin holds its lower edge, not its upper
    return float(edge.quantize(Decimal(1).scaleb(edge.adjusted() - 1), rounding))
