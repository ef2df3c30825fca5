"""What a netlist says about how it might be sized: its values and what they do, its libraries and its analyses."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from netlists.assembly.meas import analyses_of, filled_in, measurements, variables_of, vectors_of
from netlists.numerals import PROBE, read_number, write_number
from netlists.structure import roles
from netlists.structure.hierarchy import expand
from netlists.structure.instances import Instance, as_written
from netlists.structure.prune import Pruned
from netlists.structure.roles import Literal as Literal
from netlists.structure.roles import Setting as Setting
from netlists.structure.scopes import Scope
from netlists.text.cards import Card
from netlists.text.dots import is_from_ltspice, is_part_of_circuit
from netlists.text.includes import Includes, written_path

_EXPRESSION = re.compile(r"\{[^{}]*\}|'[^']*'")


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


def outline(includes: Includes, pruned: Pruned, top: Scope, *, kinds: Collection[str]) -> Outline:
    """Gather the outline of a circuit, with the library sections that the netlist names."""
    numbers = {
        name: number
        for name, found in top.parameters.items()
        if found.card.file not in pruned.library_files and (number := read_number(found.text.strip("{}' "))) is not None
    }
    varied = as_written(top, fixed=numbers)
    placed = expand(varied, in_library=pruned.library_files.__contains__).placed
    own = list(roles.own_devices(placed, pruned, includes.top.name))
    plain, analyses = as_written(top), analyses_of(pruned.cards, kinds=kinds)
    variables = variables_of(pruned.cards)
    return Outline(
        settings=list(roles.settings(varied, numbers, own, pruned, includes.top.name)),
        literals=roles.literals(own),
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
