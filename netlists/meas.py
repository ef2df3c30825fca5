"""The netlist's own measurements, as `.meas` lines that ngspice reads."""

import re
from collections.abc import Collection
from typing import NamedTuple

from netlists.cards import Card
from netlists.dialects import plain_names
from netlists.dots import ANALYSES
from netlists.expressions import IDENTIFIER
from netlists.numerals import PROBE, respell

_KINDS = ("ac", "dc", "tran", "op", "noise", "sp", "tf")
_WITHOUT_EQUALS = re.compile(r" (at|from|to|td|val|rise|fall|cross) (?=[-+.\d{']|last\b)")
_PART = re.compile(r"\b(mag|db|re|im) ?\( ?v ?(\([^()]*\)) ?\)")
_PARTS = {"mag": "vm", "db": "vdb", "re": "vr", "im": "vi"}
_VALUE = re.compile(r"= ?(\{[^{}]*\}|'[^']*'|\S+)")
_LET = re.compile(r"let (\w+) ?= ?(.+)")


class Meas(NamedTuple):
    kind: str  # of analysis
    line: str
    card: Card
    fault: str  # why ngspice cannot take it, if it cannot


def analyses_of(cards: list[Card]) -> list[Card]:
    """The analysis lines, and the like commands of `.control` blocks."""
    dotted = (card for card in cards if card.head in (*ANALYSES, ".control"))
    return [card for card in dotted if card.head != ".control" or f".{card.text.partition(' ')[0]}" in ANALYSES]


def vectors_of(cards: list[Card]) -> dict[str, str]:
    """What the `let` commands of `.control` blocks define."""
    found = (_LET.fullmatch(card.text) for card in cards if card.head == ".control")
    return {match[1]: match[2] for match in found if match}


def is_from_ltspice(cards: list[Card]) -> bool:
    return any(card.head == ".backanno" for card in cards)


def measurements(cards: list[Card], parameters: Collection[str]) -> dict[str, Meas]:
    """By name. A `.control` block's `meas` commands count too."""
    kinds = [card.text.partition(" ")[0].lstrip(".") for card in analyses_of(cards)]
    usual = next((kind for kind in kinds if kind != "op"), "tran")  # LTspice lets a line leave it out
    by_ltspice, vectors = is_from_ltspice(cards), vectors_of(cards)
    found: dict[str, Meas] = {}
    for card in cards:
        if card.head == ".meas" or (card.head == ".control" and card.text.startswith("meas ")):
            words = card.text.split(" ")[1:]
            kind = words.pop(0) if words and words[0] in _KINDS else usual
            if len(words) > 1:
                name, rest = plain_names(words[0]), _for_ngspice(respell(" " + " ".join(words[1:])))
                if kind == "ac" and by_ltspice:  # there a complex value counts by its magnitude
                    rest = re.sub(r"(?<![\w(])v\(", "vm(", rest)
                fault = _fault(rest, parameters, vectors if card.head == ".control" else ())
                found.setdefault(name, Meas(kind, f".meas {kind} {name}{plain_names(rest)}", card, fault))
    return found


def _for_ngspice(text: str) -> str:
    text = _PART.sub(lambda match: _PARTS[match[1]] + match[2], _WITHOUT_EQUALS.sub(r" \1=", text))
    if formula := re.fullmatch(r" param\b[ =]*+(.+)", text):
        return " param='" + re.sub(r"^[{'](.*)['}]$", r"\1", formula[1]).replace("{", "(").replace("}", ")") + "'"
    return text


def _fault(text: str, parameters: Collection[str], vectors: Collection[str]) -> str:
    """One unknown name in a value would make ngspice refuse the whole deck."""
    remedy = "write it as a measure of its own, as `sizeamp init` does"
    bare = PROBE.sub("0", text)
    if vector := next((name for name in IDENTIFIER.findall(bare.split(" ", 2)[-1]) if name in vectors), None):
        return f'it reads "{vector}", which a .control block works out, and those are never run; {remedy}'
    for value in _VALUE.findall(bare) if not text.startswith(" param=") and "par(" not in text else ():
        for match in IDENTIFIER.finditer(value):
            if match[0] not in parameters and match[0] != "last" and not value.startswith("(", match.end()):
                return f'"{match[0]}" is no .param, and ngspice takes nothing else in that place; {remedy}'
    return ""
