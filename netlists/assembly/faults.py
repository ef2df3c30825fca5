"""Faults that ngspice would misread in silence, crash on, or report without their place."""

import re

from netlists import limits
from netlists.assembly import slips
from netlists.deck.expressions import BRACED, IDENTIFIER
from netlists.deck.formulas import FUNCTIONS
from netlists.errors import NetlistError, did_you_mean, excerpt
from netlists.numerals import PROBE, respell
from netlists.structure.prune import Pruned
from netlists.structure.scopes import Scope
from netlists.text.cards import Card, positional
from netlists.text.dots import STRAY, is_part_of_circuit
from netlists.text.elements import Element, spelled
from netlists.text.functions import CONSTANTS
from netlists.text.sources import Source

_ALWAYS_KNOWN = {"temper", "time", "hertz", "pi", "e", *CONSTANTS}
_STAR_COMMENT = "* starts a comment only at a line's start, so write $ or ; before one that follows a statement"
_CALL = re.compile(r"(?<![\w.])(\w++) ?\(")
_STARTS_PROGRAM = re.compile(r"\.model \S++ (d_process|d_cosim)\b")
_SCHEMATICS = (
    (r"Version [0-9.]+\s+SHEET ", "LTspice", "write its netlist with View > SPICE Netlist"),
    (r"\s*\(kicad_sch\b|\s*\(export \(version|EESchema ", "KiCad", "use File > Export > Netlist > Spice"),
    (r"v \{xschem ", "xschem", "write its netlist with the Netlist button"),
)


def check_cards(top: Scope, pruned: Pruned, top_file: str) -> None:
    """Of a circuit as it was written."""
    known = {name for scope in top.inwards() for name in (*scope.parameters, *scope.functions)} | pruned.parameters
    for scope in top.inwards():
        cards = [scope.opening, *scope.cards] if scope.opening else scope.cards
        for card in filter(is_part_of_circuit, cards):
            _check_statement(card, pruned, top_file)
        _check_strays(scope)
        elements = {element.card: element for element in scope.own_elements()}
        for card in scope.cards:
            if card in elements and is_part_of_circuit(card) and card.file not in pruned.library_files:
                _check_value(elements[card])
            if card.file == top_file and is_part_of_circuit(card) and card not in scope.conditional:
                _check_names(card, elements.get(card), known)
        _check_spelling(scope)
    _check_calls(top)


def _check_statement(card: Card, pruned: Pruned, top_file: str) -> None:
    _check_depth(card)
    if card.head == ".alter":
        raise card.error("ngspice has no .alter", remedy="remove these blocks, and give each as a corner")
    if card.head == ".model" and (model := _STARTS_PROGRAM.match(card.text)):
        raise card.error(f"a {model[1]} model runs a program, which a netlist may not", remedy="use digital devices")
    if card.file == top_file:
        _check_brackets(card)
    if card.head == ".subckt" and " *" in card.text.partition("=")[0]:
        raise card.error("ngspice would take the words from * on for ports", remedy=_STAR_COMMENT)
    if card.head in (".param", ".subckt") and card.file not in pruned.library_files:
        _check_definitions(card)
    if not card.is_device and card.file not in pruned.library_files:
        slips.check_dot_line(card)


def _check_depth(card: Card) -> None:
    if card.raw.count("(") + card.raw.count("{") <= limits.EXPRESSION_DEPTH:
        return
    depth = 0
    for bracket in re.findall(r"[(){}]", card.text):
        depth += 1 if bracket in "({" else -1
        if depth > limits.EXPRESSION_DEPTH:
            raise card.error(
                f"brackets are nested more than {limits.EXPRESSION_DEPTH} deep", remedy="use several .param lines"
            )


def _check_calls(top: Scope) -> None:
    """Of the lines that only ngspice works out: it writes each call of a function out in full."""
    bodies = {name: function.text for scope in top.inwards() for name, function in scope.functions.items()}
    counts: dict[str, int] = {}

    def calls(text: str, depth: int) -> int:
        names = [name for name in _CALL.findall(text) if name in bodies]
        for name in names:
            if name not in counts and depth < limits.DEFINITION_DEPTH:
                counts[name] = 0  # for a call of itself
                counts[name] = 1 + calls(bodies[name], depth + 1)
        return sum(counts.get(name, 0) for name in names)

    if not bodies:
        return
    for card in top.every_card():
        if (card.is_device or card.head == ".model") and calls(card.text, depth=0) > limits.FUNCTION_CALLS:
            raise card.error(
                f"this line expands into more than {limits.FUNCTION_CALLS:,} calls of functions", remedy="simplify them"
            )


def _check_brackets(card: Card) -> None:
    text = re.sub(r'"[^"]*"', "", card.text)
    if text.count("{") != text.count("}"):
        raise card.error("the braces { } on this line do not pair up", remedy="add the missing one")
    if typographic := re.search("[‘’“”]", text):
        raise card.error(
            f"{typographic[0]} is a typographic quotation mark", remedy="write the expression in braces { }"
        )


def _check_definitions(card: Card) -> None:
    if card.head == ".param" and not card.definitions and " " in card.text:
        raise card.error(f'"{excerpt(card.text)}" gives no value', remedy="write .param NAME=VALUE")
    for name, definition in card.definitions.items():
        if definition.arguments is None and (name in FUNCTIONS or name == "temper"):
            kind = "function" if name in FUNCTIONS else "variable"
            raise card.error(
                f'the parameter "{name}" has the name of a {kind} of ngspice, which cannot read it',
                remedy=f'rename it, say to "{name}_"',
            )
        if not definition.text:
            raise card.error(f'the parameter "{name}" has no value', remedy="add one")
        slips.check_number(card, definition.text)


def _check_value(element: Element) -> None:
    card = element.card
    if not card.head[0].isalpha() or not card.head[0].isascii():
        raise card.error(f'"{excerpt(card.text)}" is neither a device nor a dot line', remedy="start a comment with *")
    if card.text == f"{card.head} __{card.head}":
        raise card.error(
            f"{card.head} has no simulation model", remedy="give it one in KiCad, or exclude it from simulation"
        )
    if " *" in card.text and (star := _star_among_fields(element)):
        raise card.error(f'ngspice cannot read "{excerpt(card.text[star:])}"', remedy=_STAR_COMMENT)
    slips.check_element(element)


def _star_among_fields(element: Element) -> int:
    """Where a field starts with a * that is no part of a formula; 0 if none does."""
    text = element.card.text.removesuffix(" **floating")
    if stars := [field.start for field in positional(text) if field.text.startswith("*")]:
        before = text[: stars[0]]
        return stars[0] if before.count("{") == before.count("}") and before.count("(") == before.count(")") else 0
    words = re.search(r" (\*+ ?[a-z]\w*+ [a-z]\w*+(?: [^=]*+)?)$", text)  # two words, with no operator between
    return words.start(1) if words else 0


def _check_strays(scope: Scope) -> None:
    for card in scope.cards:
        if card.head.startswith(STRAY) and re.search(r"\n\s*+\+", card.raw):
            raise card.error(
                f'"{excerpt(card.raw.splitlines()[0])}" is no statement, but a + line follows it',
                remedy="start it with *",
            )


def _check_names(card: Card, element: Element | None, known: set[str]) -> None:
    texts = BRACED.findall(card.text)
    arguments: tuple[str, ...] = ()
    if card.head in (".param", ".func"):
        texts = [definition.text for definition in card.definitions.values()]
        arguments = next((found.arguments for found in card.definitions.values() if found.arguments), ())
    elif element and element.kind in "xm":
        texts = [field.text for field in element.assigned.values()]
    if element and element.kind in "egb" and " laplace" in card.text:
        arguments = ("s",)
    if element and element.kind in "cl" and not element.assigned.keys().isdisjoint(("q", "flux")):
        arguments = ("x",)
    for text in texts:
        text = PROBE.sub("0", respell(text))
        if "@" in text:  # it reads a device's parameter
            continue
        for match in IDENTIFIER.finditer(text):
            name = match[0]
            if name in known or name in _ALWAYS_KNOWN or name in arguments:
                continue
            if text[match.end() : match.end() + 2].lstrip().startswith("("):  # a function
                continue
            remedy = did_you_mean(name, known) or "; define it"
            if re.search(r" \*+ ?$", text[: match.start()]) and text[0] not in "{'":
                remedy += f" Or is it a comment? {_STAR_COMMENT}" if remedy.endswith("?") else f". {_STAR_COMMENT}"
            raise card.error(f'no .param "{excerpt(name)}"', remedy=remedy)


def _check_spelling(scope: Scope) -> None:
    first: dict[str, str] = {}
    for element in scope.own_elements():
        for node in element.nodes:
            if (other := first.setdefault(spelled(node), node)) != node:
                raise element.card.error(
                    f'ngspice would join the nodes "{other}" and "{node}", since it reads only ASCII',
                    remedy="rename one",
                )


def check_kind_of_file(source: Source) -> None:
    """A schematic is the likeliest wrong file."""
    for pattern, tool, how in _SCHEMATICS:
        if re.match(pattern, source.text):
            raise NetlistError(
                f"this is a schematic of {tool}, not a netlist", place=source.name, remedy=f"{how}, and name that file"
            )
