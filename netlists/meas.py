"""The netlist's own measurements, as `.meas` lines that ngspice reads."""

import re

from netlists.cards import Card
from netlists.dots import ANALYSES
from netlists.elements import spelled
from netlists.numerals import respell

_KINDS = ("ac", "dc", "tran", "op", "noise", "sp", "tf")
_WITHOUT_EQUALS = re.compile(r" (at|from|to|td|val|rise|fall|cross) (?=[-+.\d{']|last\b)")
_PART = re.compile(r"\b(mag|db|re|im) ?\( ?v ?(\([^()]*\)) ?\)")
_PARTS = {"mag": "vm", "db": "vdb", "re": "vr", "im": "vi"}


def analyses_of(cards: list[Card]) -> list[Card]:
    """The analysis lines, and the like commands of `.control` blocks."""
    dotted = (card for card in cards if card.head in (*ANALYSES, ".control"))
    return [card for card in dotted if card.head != ".control" or f".{card.text.partition(' ')[0]}" in ANALYSES]


def measurements(cards: list[Card]) -> dict[str, tuple[str, str, Card]]:
    """By name: the kind of analysis, the line, and its card. A `.control` block's `meas` commands count too."""
    kinds = [card.text.partition(" ")[0].lstrip(".") for card in analyses_of(cards)]
    usual = next((kind for kind in kinds if kind != "op"), "tran")  # LTspice lets a line leave it out
    found: dict[str, tuple[str, str, Card]] = {}
    for card in cards:
        if card.head == ".meas" or (card.head == ".control" and card.text.startswith("meas ")):
            words = card.text.split(" ")[1:]
            kind = words.pop(0) if words and words[0] in _KINDS else usual
            if len(words) > 1:
                name, rest = spelled(words[0]), _for_ngspice(respell(" " + " ".join(words[1:])))
                found.setdefault(name, (kind, f".meas {kind} {name}{spelled(rest)}", card))
    return found


def _for_ngspice(text: str) -> str:
    text = _PART.sub(lambda match: _PARTS[match[1]] + match[2], _WITHOUT_EQUALS.sub(r" \1=", text))
    if formula := re.fullmatch(r" param\b[ =]*+(.+)", text):
        return " param='" + re.sub(r"^[{'](.*)['}]$", r"\1", formula[1]).replace("{", "(").replace("}", ")") + "'"
    return text
