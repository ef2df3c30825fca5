"""What a netlist says about how it might be sized: its values and what they do, its libraries and its analyses."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from netlists.assembly.build import as_written
from netlists.assembly.meas import analyses_of, filled_in, measurements, variables_of, vectors_of
from netlists.deck.formulas import Formula, Value
from netlists.numerals import PROBE, read_number, write_number
from netlists.structure.hierarchy import Placed, expand
from netlists.structure.instances import Instance
from netlists.structure.prune import Pruned, words_of
from netlists.structure.scopes import Scope
from netlists.text.cards import Card
from netlists.text.dots import is_from_ltspice, is_part_of_circuit
from netlists.text.elements import Element
from netlists.text.includes import Includes, written_path

_SIZE_KEYS = {"width": r"(?:[a-z]_)?(?:w|width)", "length": r"(?:[a-z]_)?(?:l|length)", "count": "m|mult|mf"}
_MAIN_ROLES = {"r": "resistance", "c": "capacitance", "l": "inductance", "v": "voltage", "i": "current"}
_CONDITIONS = (".temp", ".option", ".if", ".elseif", ".ic", ".nodeset")
_EXPRESSION = re.compile(r"\{[^{}]*\}|'[^']*'")


class Setting(NamedTuple):
    """A top-level parameter that is given a plain number."""

    name: str  # in the user's letter case
    value: float
    role: str  # of the values in proportion to it, such as "width"; else "other", "stimulus", "condition" or "unused"
    devices: tuple[str, ...]  # that it sets


class Literal(NamedTuple):
    """A number on a device's line."""

    targets: tuple[str, ...]  # one for each instance
    role: str
    value: float
    likeness: tuple[object, ...]  # the same for devices of equal model and size


class Library(NamedTuple):
    section: str  # that the netlist names
    sections: tuple[str, ...]  # of its file, but for those that only other sections use


class Measurement(NamedTuple):
    line: str
    analysis: int | None  # its place among the commands


@dataclass(frozen=True)
class Outline:
    settings: list[Setting]
    literals: list[Literal]
    libraries: list[Library]
    switches: list[str]  # parameters that seem to turn a library's random variation on
    commands: list[str]  # the analyses, without the dot
    measurements: dict[str, Measurement]
    vectors: dict[str, str]  # of `let` commands
    fundamentals: dict[str, str]  # the frequency of each signal on a .four line
    by_ltspice: bool
    shown: list[str]  # nodes that the user plots, prints or measures
    supplies: dict[str, float]  # top-level sources to ground with only a DC value
    steps: list[str]  # LTspice's .step lines, and a .temp line with several values
    has_mos: bool


def outline(includes: Includes, pruned: Pruned, top: Scope) -> Outline:
    numbers = {
        name: number
        for name, found in top.parameters.items()
        if found.card.file not in pruned.library_files and (number := read_number(found.text.strip("{}' "))) is not None
    }
    varied = as_written(top, numbers)
    placed = expand(varied, pruned.library_files.__contains__).placed
    own = list(_own_devices(placed, pruned, includes.top.name))
    plain, analyses = as_written(top), analyses_of(pruned.cards)
    variables = variables_of(pruned.cards)
    return Outline(
        settings=list(_settings(varied, numbers, own, pruned, includes.top.name)),
        literals=_literals(own),
        libraries=_libraries(includes),
        switches=_switches(top, plain),
        commands=[_command(card, plain, variables) for card in analyses],
        measurements={
            name: Measurement(each.line, _analysis_for(each.kind, each.card, analyses))
            for name, each in measurements(pruned.cards, pruned.parameters).items()
        },
        vectors=vectors_of(pruned.cards),
        fundamentals=_fundamentals(pruned.cards),
        by_ltspice=is_from_ltspice(pruned.cards),
        shown=_shown(pruned.cards),
        supplies=dict(_supplies(plain)),
        steps=[card.text for card in top.cards if card.head == ".step" or re.match(r"\.temp \S+ [-\d]", card.text)],
        has_mos=any(each.element.kind in "mn" for each in placed),
    )


def _sizes(element: Element) -> dict[str, tuple[str, str]]:
    """The role and text of each value that sizes a device, by its key; that of the main value is empty."""
    found = {
        key: (role, field.text)
        for key, field in element.assigned.items()
        for role, pattern in _SIZE_KEYS.items()
        if re.fullmatch(pattern, key) and (element.kind, key) != ("l", "l")
    }
    if element.kind in _MAIN_ROLES and (value := element.main_value()):
        found[""] = _MAIN_ROLES[element.kind], value.text
    return found


def _has_geometry(element: Element) -> bool:
    return element.kind in "mnx" and any(role != "count" for role, _ in _sizes(element).values())


def _own_devices(placed: list[Placed], pruned: Pruned, top_file: str) -> Iterator[Placed]:
    """Those that the designer drew: not the inside of a PDK's device, nor of a vendor's macromodel."""
    drawn: dict[Scope, bool] = {}
    for each in placed:
        instances = [instance for instance in each.instance.outwards() if instance.element]
        for scope in (instance.scope for instance in instances if instance.scope not in drawn):
            elements = [element for group in scope.elements.values() for element in group]
            in_netlist = scope.opening is not None and scope.opening.file == top_file
            is_block = not scope.models and any(element.kind in "mqx" for element in elements)
            drawn[scope] = (in_netlist or is_block) and not any(element.kind in "efghb" for element in elements)
        inside_device = any(instance.element and _has_geometry(instance.element) for instance in instances)
        is_drawn = not instances or drawn[instances[0].scope]
        if is_drawn and not inside_device and each.element.card.file not in pruned.library_files:
            yield each


def _settings(
    top: Instance, numbers: dict[str, float], own: list[Placed], pruned: Pruned, file: str
) -> Iterator[Setting]:
    uses: list[tuple[Value, str, str]] = []
    for each in own:
        element = each.element
        sizes = _sizes(element)
        texts = {field.text for field in (*element.values, *element.assigned.values())}
        rest = "stimulus" if element.kind in "vi" else "other"
        fingers = {element.assigned["nf"].text} if "nf" in element.assigned else set()
        roles = [*sizes.values(), *(("fingers", text) for text in fingers)]
        roles += [(rest, text) for text in sorted(texts - {text for _, text in roles})]
        uses += [(each.instance.evaluate(text, element.card), role, each.path) for role, text in roles]
    steps = top.evaluation.formulas.steps
    inside: list[frozenset[str]] = []  # for each step, the parameters in it
    scaled: list[str | None] = []  # and the one that it is a multiple of
    for name, *arguments in steps:
        if name in ("variable", "number"):
            inside.append(frozenset(arguments if name == "variable" else ()))
            scaled.append(arguments[0] if name == "variable" else None)
        else:
            inside.append(frozenset().union(*(inside[index] for index in arguments)))
            factors = [index for index in arguments if inside[index]]
            is_multiple = len(factors) == 1 and (name == "*" or (name == "/" and factors == arguments[:1]))
            scaled.append(scaled[factors[0]] if is_multiple else None)
    found: dict[str, dict[str, dict[str, None]]] = {}
    for value, role, path in uses:
        for name in inside[value.step] if isinstance(value, Formula) else ():
            direct = isinstance(value, Formula) and scaled[value.step] == name
            kind = role if direct or role in ("voltage", "stimulus") else "other"
            found.setdefault(name, {}).setdefault(kind, {})[path] = None
    order = ("fingers", "count", "length", "width", *_MAIN_ROLES.values(), "other", "stimulus")
    named = _named(pruned.cards)
    conditions = _named([card for card in pruned.cards if card.head in _CONDITIONS])
    for name, value in numbers.items():
        card, roles_of = top.scope.parameters[name].card, found.get(name, {})
        if roles_of or card.file == file:
            role = next((role for role in order if role in roles_of), "other" if name in named else "unused")
            role = "condition" if role == "other" and name in conditions else role
            written = re.search(rf"(?i)(?<![\w.]){re.escape(name)}(?!\w)", card.masked)
            yield Setting(written[0] if written else name, value, role, tuple(roles_of.get(role, ())))


def _named(cards: list[Card]) -> set[str]:
    """The words of the circuit, but for the names on the left of a `.param` line."""
    texts = [
        " ".join(found.text for found in card.definitions.values()) if card.head == ".param" else card.text
        for card in filter(is_part_of_circuit, cards)
        if card.head != ".model" or "{" in card.raw or "'" in card.raw
    ]
    return words_of(" ".join({word for text in texts for word in PROBE.sub(" ", text).split()}))


def _literals(own: list[Placed]) -> list[Literal]:
    paths: dict[Card, list[str]] = {}
    for each in own:
        paths.setdefault(each.element.card, []).append(each.path)
    literals = []
    for element in {each.element.card: each.element for each in own}.values():
        sizes = {key: (role, read_number(text.strip("{}' "))) for key, (role, text) in _sizes(element).items()}
        shape = sorted(
            (key, value or element.assigned[key].text)
            for key, (role, value) in sizes.items()
            if key and role != "count"
        )
        for key, (role, value) in sizes.items():
            if value and value > 0 and role not in ("count", "voltage"):
                targets = tuple(f"{path}.{key}".rstrip(".") for path in paths[element.card])
                literals.append(Literal(targets, role, value, (element.model_name, key, role, value, *shape)))
    return literals


def _libraries(includes: Includes) -> list[Library]:
    found = {}
    for link in includes.libraries:
        sections = link.source.sections
        cards = (card for section in sections.values() for card in section.cards if card.head == ".lib")
        inner = {written_path(card)[1] for card in cards} - {link.section}
        found[link.section] = Library(link.section or "", tuple(name for name in sections if name not in inner))
    return list(found.values())


def _switches(top: Scope, plain: Instance) -> list[str]:
    def seems_so(name: str) -> bool:
        words = set(name.split("_"))
        return bool(words & {"sw", "switch"} and words & {"stat", "mc", "mm", "mismatch"})

    return [name for name in top.parameters if seems_so(name) and plain.value(name) == 1.0]


def _command(card: Card, top: Instance, variables: Mapping[str, str]) -> str:
    """With numbers in place of expressions, but for a parameter's bare name."""

    def worked_out(match: re.Match[str]) -> str:
        value, name = top.evaluate(match[0], card), match[0][1:-1].strip()
        if name in top.scope.parameters:
            return f"{{{name}}}"
        return write_number(float(f"{value:.12g}")) if isinstance(value, float) else match[0]

    return _EXPRESSION.sub(worked_out, filled_in(card.text, variables).lstrip("."))


def _analysis_for(kind: str, meas: Card, analyses: list[Card]) -> int | None:
    """A command measures the analysis before it; a dot line, the first of its kind."""
    fitting = [index for index, card in enumerate(analyses) if card.text.lstrip(".").partition(" ")[0] == kind]
    before = [index for index in fitting if analyses[index].file == meas.file and analyses[index].line < meas.line]
    return before[-1] if before and meas.head == ".control" else next(iter(fitting), None)


def _fundamentals(cards: list[Card]) -> dict[str, str]:
    asked = (card for card in cards if card.head in (".four", ".fourier", ".control"))
    lines = filter(None, (re.fullmatch(r"\.?four(?:ier)? (\S+) (.+)", card.text) for card in asked))
    return {signal: line[1].strip("{}'") for line in lines for signal in PROBE.findall(line[2])}


def _shown(cards: list[Card]) -> list[str]:
    texts = (card.text for card in cards if not is_part_of_circuit(card))
    return list(
        dict.fromkeys(node for text in texts for node in re.findall(r"\bv(?:db|[mp])?\( ?([^\s(),]+) ?\)", text))
    )


def _supplies(top: Instance) -> Iterator[tuple[str, float]]:
    for element in top.elements():
        field = element.main_value() if element.kind == "v" else None
        words = [value.text for value in element.values if value.text != "dc"]
        if field and len(words) <= 1 and {"0", "gnd"} & set(element.nodes):
            value = top.evaluate(field.text, element.card)
            if isinstance(value, float) and value:
                yield element.card.head, value
