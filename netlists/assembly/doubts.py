"""Warnings: what ngspice reads, but probably not as the user meant it."""

import re
from collections.abc import Iterator

from netlists.assembly import slips
from netlists.errors import excerpt
from netlists.numerals import PROBE, read_number
from netlists.structure.hierarchy import Placed
from netlists.structure.prune import Pruned
from netlists.structure.scopes import Scope
from netlists.text.dots import LEFT_OUT, SEVERAL_TEMPERATURES, is_part_of_circuit
from netlists.text.elements import Element
from netlists.text.sources import Source, looks_like_component

_MEGA = re.compile(r"(?<![0-9.])[0-9.]++M(?:[Oo][Hh][Mm][Ss]?|[ΩΩ])?")
_MEGAHERTZ = re.compile(r"(?<![\w.])[0-9.]++M[Hh][Zz]\b")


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
    definitions = (around.parameters[text] for around in scope.outwards() if text in around.parameters)
    if definition := next(definitions, None):
        text, card = definition.text.strip("{}' "), definition.card
    if not _MEGA.fullmatch(text.replace("m", "M", 1).replace("ω", "Ω")):
        return
    for written in _MEGA.findall(card.masked):  # which has the user's letter case
        if written.lower() == text:
            number = written.partition("M")[0]
            yield f'{card.where}: SPICE reads "{written}" as milliohms; for megohms write {number}meg'


def placed_warnings(placed: list[Placed]) -> Iterator[str]:
    """Once for each line, however many instances it has."""
    resistors = {each.element.card: each for each in reversed(placed) if each.element.kind == "r"}
    for each in resistors.values():
        fields = each.element.assigned
        path, where = each.shown
        if "r" in fields and PROBE.search(fields["r"].text):
            first = next(field for field in fields.values() if read_number(field.text) is None)
            if first.key != "r":
                yield (
                    f'{where}: ngspice 39 takes "{first.key}=" for the resistance of {path}, since it stands before a '
                    f'voltage-dependent "r=" ({each.element.card.where}); check its value, or use another resistor'
                )
