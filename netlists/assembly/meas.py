"""The netlist's own measurements, as `.meas` lines that ngspice reads."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from netlists import limits
from netlists.assembly.meas_syntax import fault_of, for_ngspice
from netlists.deck.expressions import IDENTIFIER
from netlists.dialects.names import plain_names
from netlists.numerals import PROBE, read_number, respell
from netlists.text.cards import Card
from netlists.text.dots import is_from_ltspice

_IMPLIED_KINDS = ("ac", "dc", "tran", "op", "noise")
"""The analyses that a `.meas` line may mean without naming one."""
_KINDS = (*_IMPLIED_KINDS, "sp", "tf")
_VARIABLE = re.compile(r"(?:let|set|\.csparam) (\w+) ?= ?(.+)")
_REFERENCE = re.compile(r"\{\$&?(\w+)\}|\$&?(\w+)")
_LET = re.compile(r"let (\w+) ?= ?(.+)")


class Meas(NamedTuple):
    kind: str  # of analysis
    line: str
    card: Card
    fault: str  # why ngspice cannot take it, if it cannot


def analyses_of(cards: list[Card], kinds: Collection[str]) -> list[Card]:
    """The analysis lines of some kinds, and the like commands of `.control` blocks."""
    dotted = {f".{kind}" for kind in kinds}
    return [
        card
        for card in cards
        if card.head in dotted or (card.head == ".control" and card.text.partition(" ")[0] in kinds)
    ]


def vectors_of(cards: list[Card]) -> dict[str, str]:
    """What the `let` commands of `.control` blocks define."""
    found = (_LET.fullmatch(card.text) for card in cards if card.head == ".control")
    return {match[1]: match[2] for match in found if match}


def variables_of(cards: list[Card]) -> dict[str, str]:
    """What `$name` and `$&name` stand for in a command, where the netlist gives them one plain value."""
    values: dict[str, set[str]] = {}
    for card in cards:
        if card.head in (".control", ".csparam") and (match := _VARIABLE.fullmatch(card.text)):
            values.setdefault(match[1], set()).add(match[2])
    only = {name: each.pop() for name, each in values.items() if len(each) == 1}
    return {name: text for name, text in only.items() if read_number(text) is not None or text.startswith("{")}


def filled_in(command: str, variables: Mapping[str, str]) -> str:
    return _REFERENCE.sub(lambda match: variables.get(match[1] or match[2], match[0]), command)


def measurements(cards: list[Card], parameters: Collection[str]) -> dict[str, Meas]:
    """By name. A `.control` block's `meas` commands count too."""
    kinds = [card.text.partition(" ")[0].lstrip(".") for card in analyses_of(cards, kinds=_IMPLIED_KINDS)]
    usual = min(kinds, key=lambda kind: kind == "op", default="tran")  # LTspice lets a line leave it out
    by_ltspice, vectors, variables = is_from_ltspice(cards), vectors_of(cards), variables_of(cards)
    found: dict[str, Meas] = {}
    for card in cards:
        if card.head == ".meas" or (card.head == ".control" and card.text.startswith("meas ")):
            if len(card.text) > limits.MEAS_CHARACTERS:
                raise card.error(
                    f"this line is past the limit of {limits.MEAS_CHARACTERS:,} characters", remedy="split it"
                )
            words = filled_in(card.text, variables).split(" ")[1:]
            kind = words.pop(0) if words and words[0] in _KINDS else usual
            if len(words) > 1:
                name, rest = plain_names(words[0]), respell(" " + " ".join(words[1:]))
                rest = for_ngspice(rest, by_magnitude=kind == "ac" and by_ltspice)
                fault = _fault(rest, parameters, vectors if card.head == ".control" else {}, found)
                fault += "; write it as a measure in the problem file" * bool(fault)
                found.setdefault(name, Meas(kind, f".meas {kind} {name}{plain_names(rest)}", card, fault))
    return found


def _fault(text: str, parameters: Collection[str], vectors: Mapping[str, str], earlier: Mapping[str, Meas]) -> str:
    bare = PROBE.sub("0", text)
    if "$" in bare:
        return "it reads a variable of a .control block, and those are never run"
    for node in re.findall(r"\bv\w*\((\w+)\)", text):
        if vectors.get(node, f"v({node})") != f"v({node})":
            return f'a let of its .control block takes the place of the node "{node}", and those are never run'
    is_formula = text.startswith(" param=")
    for name in IDENTIFIER.findall(bare if is_formula else bare.split(" ", 2)[-1]):
        if name in vectors:
            return f'it reads "{name}", which a .control block works out, and those are never run'
        if is_formula and name in earlier and earlier[name].fault:
            return f'it reads "{name}", which ngspice cannot measure'
    return fault_of(text, parameters)
