"""Which dot lines describe the circuit, and which ask for something to be done with it."""

import re

from netlists.text.cards import Card

SIMULATIONS = ("op", "dc", "ac", "tran", "noise", "tf", "pz", "sens", "disto", "sp", "pss")
"""All of ngspice's analyses, as its commands; with a dot, as its lines."""
_ANALYSES = (*(f".{kind}" for kind in SIMULATIONS), ".four", ".fourier")
_OUTPUT = (".print", ".plot", ".probe", ".save", ".width", ".meas", ".title", ".end", ".control", ".csparam")
_WITHOUT_EFFECT = (".protect", ".prot", ".unprotect", ".unprot")
LEFT_OUT = {
    ".backanno": "it serves LTspice's schematic editor only",
    ".step": "to sweep a parameter, give it values in [corner_grid]",
    ".wave": "no sound file is written",
    ".savebias": "no bias file is written",
    ".loadbias": "use .nodeset",
    ".savestate": "no state file is written",
    ".loadstate": "use .ic",
    ".net": "ngspice works out no network parameters from an AC sweep; write them as measures",
    ".fra": "for a loop's gain, use the analysis stb",
    ".keepnode": "ngspice keeps every node",
    ".ferret": "nothing is downloaded",
}
SEVERAL_TEMPERATURES = re.compile(r"(\.temp [-+]?[0-9.]++)(?:[ ,]++[-+]?[0-9.]++)+")  # a sweep, to LTspice
_NOT_CIRCUIT = frozenset((*_ANALYSES, *_OUTPUT, *_WITHOUT_EFFECT, *LEFT_OUT, ".osdi", ".pre_osdi"))
STRAY = tuple('=[]?()&%"!:,')
"""ngspice makes a comment of a line that starts with one of these, and so would run "=#shell ..." as a command."""


def is_from_ltspice(cards: list[Card]) -> bool:
    return any(card.head == ".backanno" for card in cards)


def is_part_of_circuit(card: Card) -> bool:
    """An unknown dot line counts: ngspice is the judge of it."""
    return card.head not in _NOT_CIRCUIT and not card.head.startswith(STRAY)
