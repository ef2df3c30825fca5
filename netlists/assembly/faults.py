"""Faults that ngspice would misread in silence, crash on, or report without their place."""

import re
from collections.abc import Iterator

from netlists import limits
from netlists.assembly import slips
from netlists.deck.formulas import FUNCTIONS
from netlists.errors import NetlistError, did_you_mean, excerpt
from netlists.numerals import PROBE, read_number, respell
from netlists.structure.hierarchy import Placed
from netlists.structure.prune import Pruned
from netlists.structure.scopes import Scope
from netlists.text.cards import Card
from netlists.text.dots import LEFT_OUT, SEVERAL_TEMPERATURES, is_part_of_circuit
from netlists.text.elements import Element, spelled
from netlists.text.expressions import BRACED, IDENTIFIER
from netlists.text.sources import Source, looks_like_component

_SIMULATOR_NAMES = {"temper", "time", "hertz"}
_ALWAYS_KNOWN = {*_SIMULATOR_NAMES, "pi", "e", "temp", "vt", "gmin"}
_CALL = re.compile(r"(?<![\w.])(\w++) ?\(")
_STARTS_PROGRAM = re.compile(r"\.model \S++ (d_process|d_cosim)\b")
_MEGA = re.compile(r"(?<![0-9.])[0-9.]++M(?:[Oo][Hh][Mm][Ss]?|[ΩΩ])?")
_MEGAHERTZ = re.compile(r"(?<![\w.])[0-9.]++M[Hh][Zz]\b")
_NEEDS_MODEL = "mqdjz"
_SCHEMATICS = (
    (r"Version [0-9.]+\s+SHEET ", "LTspice", "write its netlist with View > SPICE Netlist"),
    (r"\s*\(kicad_sch\b|\s*\(export \(version|EESchema ", "KiCad", "use File > Export > Netlist > Spice"),
    (r"v \{xschem ", "xschem", "write its netlist with the Netlist button"),
)


def check_cards(top: Scope, pruned: Pruned, top_file: str) -> None:
    """Of a circuit as it was written."""
    known = {name for scope in top.inwards() for name in (*scope.parameters, *scope.functions)} | pruned.parameters
    for scope in top.inwards():
        for card in filter(is_part_of_circuit, [scope.opening, *scope.cards] if scope.opening else scope.cards):
            _check_depth(card)
            if card.head == ".alter":
                raise card.error("ngspice has no .alter", remedy="remove these blocks, and give each as a corner")
            if card.head == ".model" and (model := _STARTS_PROGRAM.match(card.text)):
                raise card.error(
                    f"a {model[1]} model runs a program, which a netlist may not", remedy="use digital devices"
                )
            if card.file == top_file:
                _check_brackets(card)
            if card.head in (".param", ".subckt") and card.file not in pruned.library_files:
                _check_definitions(card)
            if not card.is_device and card.file not in pruned.library_files:
                slips.check_dot_line(card)
        elements = {element.card: element for group in scope.elements.values() for element in group}
        for card in scope.cards:
            if card in elements and card.file not in pruned.library_files:
                _check_value(elements[card])
            if card.file == top_file and is_part_of_circuit(card) and card not in scope.conditional:
                _check_names(card, elements.get(card), known)
        _check_spelling(scope)
    _check_calls(top)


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

    for card in top.every_card() if bodies else ():
        if (card.is_device or card.head == ".model") and calls(card.text, 0) > limits.FUNCTION_CALLS:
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
        if definition.arguments is None and (name in FUNCTIONS or name in _SIMULATOR_NAMES):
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
    slips.check_element(element)


def _check_names(card: Card, element: Element | None, known: set[str]) -> None:
    texts = BRACED.findall(card.text)
    arguments: tuple[str, ...] = ()
    if card.head in (".param", ".func"):
        texts = [definition.text for definition in card.definitions.values()]
        arguments = next((found.arguments for found in card.definitions.values() if found.arguments), ())
    elif element and element.kind in "xm":
        texts = [field.text for field in element.assigned.values()]
    for text in texts:
        text = PROBE.sub("0", respell(text))
        for match in IDENTIFIER.finditer(text) if "@" not in text else ():
            name = match[0]
            if (
                name in known
                or name in _ALWAYS_KNOWN
                or name in arguments
                or text[match.end() : match.end() + 2].lstrip().startswith("(")
            ):
                continue
            raise card.error(f'no .param "{excerpt(name)}"', remedy=did_you_mean(name, known) or "; define it")


def _check_spelling(scope: Scope) -> None:
    first: dict[str, str] = {}
    for element in (element for group in scope.elements.values() for element in group):
        for node in element.nodes:
            if (other := first.setdefault(spelled(node), node)) != node:
                raise element.card.error(
                    f'ngspice would join the nodes "{other}" and "{node}", since it reads only ASCII',
                    remedy="rename one",
                )


def check_placed(placed: list[Placed], pruned: Pruned) -> None:
    """Of the expanded circuit: each subcircuit and model exists, and each X line fits its subcircuit."""
    checked: set[Card] = set()
    for each in placed:
        element, scope, name = each.element, each.instance.scope, each.element.model_name
        card = element.card
        if card in checked or not each.instance.has_for_sure(element) or name.startswith(("{", "'")):
            continue
        checked.add(card)
        twins = [other for other in scope.elements[card.head] if other.card not in scope.conditional]
        if twins[0] is not element and element.kind != "x":
            raise card.error(
                f'"{card.head}" is already a device, at {twins[0].card.where}', remedy="rename one of them"
            )
        if element.kind == "x":
            _check_call(element, scope, pruned)
        elif element.kind in _NEEDS_MODEL and name:
            scopes = (instance.scope for instance in each.instance.outwards())
            if not any(around.sees_model(name) for around in scopes):
                raise card.error(
                    f'{card.head} needs the model "{excerpt(name)}", which is not defined',
                    remedy=_model_remedy(name, pruned),
                )


def _check_call(element: Element, scope: Scope, pruned: Pruned) -> None:
    card, name = element.card, element.model_name
    definitions = scope.subcircuits_named(name)
    if not definitions:
        hint = did_you_mean(name, pruned.subcircuits) or "; add the .include or .lib line of the file that defines it"
        raise card.error(f'{card.head} needs the subcircuit "{excerpt(name)}", which is not defined', remedy=hint)
    if all(len(inner.ports) != len(element.nodes) and "optional:" not in inner.ports for inner in definitions):
        ports = definitions[0].ports
        raise card.error(
            f'{card.head} has {len(element.nodes)} nodes, and the subcircuit "{name}" has {len(ports)} '
            f"({excerpt(' '.join(ports))})",
            remedy="make them agree",
        )


def _model_remedy(name: str, pruned: Pruned) -> str:
    if name in pruned.subcircuits:
        return "; that is a subcircuit, so start the device's name with X"
    if pruned.left_out:
        return "; if it is one of LTspice's own, copy its .model line from LTspice's lib/cmp folder into the netlist"
    return did_you_mean(name, pruned.models) or "; add its .model line, or the .include or .lib line of its file"


def title_warnings(source: Source) -> Iterator[str]:
    if looks_like_component(source.title):
        line = source.title.rstrip().count("\n") + 1
        yield (
            f'{source.name}:{line}: "{excerpt(source.title)}" looks like a component, but the first line is the title '
            "and is left out; put a title or a comment above it"
        )


def card_warnings(top: Scope, pruned: Pruned, top_file: str) -> Iterator[str]:
    for card in pruned.left_out:
        yield f"{card.where}: left out {excerpt(card.raw.splitlines()[0], 120)}: LTspice's own libraries are not here"
    ended = False
    for card in top.every_card():
        if card.head in LEFT_OUT:
            yield f"{card.where}: left out {excerpt(card.text)}: {LEFT_OUT[card.head]}"
        if card.head == ".temp" and SEVERAL_TEMPERATURES.fullmatch(card.text):
            yield f"{card.where}: left out all temperatures but the first; to sweep them, give temp in [corner_grid]"
        if card.file == top_file:
            if ended and is_part_of_circuit(card):
                ended = False
                yield f"{card.where}: ngspice reads the lines after .end too; make them comments if they are not meant"
            ended = ended or card.head == ".end"
        if card.file not in pruned.library_files and is_part_of_circuit(card):
            yield from slips.comma_warnings(card)
            if match := _MEGAHERTZ.search(card.masked):
                yield f'{card.where}: SPICE reads "{match[0]}" as millihertz; for megahertz write {match[0][:-3]}meg'
    for scope in top.inwards():
        for name, elements in scope.elements.items():
            if name[0] == "r" and elements[0].card.file not in pruned.library_files:
                yield from _milliohms(elements[0], scope)


def _milliohms(element: Element, scope: Scope) -> Iterator[str]:
    value, card = element.main_value(), element.card
    if not value:
        return
    text = value.text.strip("{}' ")
    if definition := next(filter(None, (around.parameters.get(text) for around in scope.outwards())), None):
        text, card = definition.text.strip("{}' "), definition.card
    for written in _MEGA.findall(card.masked) if _MEGA.fullmatch(text.replace("m", "M", 1).replace("ω", "Ω")) else ():
        if written.lower() == text:
            number = written.partition("M")[0]
            yield f'{card.where}: SPICE reads "{written}" as milliohms; for megohms write {number}meg'


def placed_warnings(placed: list[Placed]) -> Iterator[str]:
    """Once for each line, however many instances it has."""
    for each in {each.element.card: each for each in reversed(placed) if each.element.kind == "r"}.values():
        fields, (path, where) = each.element.assigned, each.shown
        if "r" in fields and PROBE.search(fields["r"].text):
            first = next(field for field in fields.values() if read_number(field.text) is None)
            if first.key != "r":
                yield (
                    f'{where}: ngspice 39 takes "{first.key}=" for the resistance of {path}, since it stands before a '
                    f'voltage-dependent "r=" ({each.element.card.where}); check its value, or use another resistor'
                )


def check_kind_of_file(source: Source) -> None:
    """A schematic is the likeliest wrong file."""
    for pattern, tool, how in _SCHEMATICS:
        if re.match(pattern, source.text):
            raise NetlistError(
                f"this is a schematic of {tool}, not a netlist", place=source.name, remedy=f"{how}, and name that file"
            )
