"""Warnings: what ngspice reads, but probably not as the user meant it."""

import re
from collections.abc import Iterator

from netlists.assembly import slips
from netlists.assembly.capital_m import milli_warnings
from netlists.errors import did_you_mean, excerpt, listing
from netlists.numerals import PROBE, read_number
from netlists.structure.hierarchy import Placed
from netlists.structure.instances import Instance
from netlists.structure.prune import Pruned
from netlists.structure.scopes import Scope
from netlists.text.cards import Card
from netlists.text.dots import LEFT_OUT, SEVERAL_TEMPERATURES, STRAY, is_from_ltspice, is_part_of_circuit
from netlists.text.elements import Element
from netlists.text.sources import Source, looks_like_component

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
    strays = set(pruned.library_files)  # one line for a file, and none for a library
    for card in top.every_card():
        if card.head in LEFT_OUT:
            yield f"{card.where}: left out {excerpt(card.text)}: {LEFT_OUT[card.head]}"
        if card.head.startswith(STRAY) and card.file not in strays:
            strays.add(card.file)
            stray = excerpt(card.raw.splitlines()[0])
            yield f'{card.where}: left out "{stray}", as ngspice does; start a comment with *'
        if card.head == ".tran":
            yield from _transient_warnings(card)
        if card.head == ".temp" and SEVERAL_TEMPERATURES.fullmatch(card.text):
            yield f"{card.where}: left out all temperatures but the first; to sweep them, give temp in [corner_grid]"
        if card.file == top_file:
            if ended and is_part_of_circuit(card):
                ended = False
                yield f"{card.where}: ngspice reads the lines after .end too; make them comments if they are not meant"
            ended = ended or card.head == ".end"
        is_users = card.file not in pruned.library_files and is_part_of_circuit(card)
        if is_users and "M" in card.raw and (match := _MEGAHERTZ.search(card.masked)):
            yield f'{card.where}: SPICE reads "{match[0]}" as millihertz; for megahertz write {match[0][:-3]}meg'
    own = [
        (element, scope)
        for scope in top.inwards()
        for element in scope.own_elements()
        if element.card.file not in pruned.library_files
    ]
    yield from (warning for each, _ in own if each.kind in "vi" for warning in slips.source_warnings(each))
    yield from milli_warnings(top, own, top_file)
    yield from _unknown_parameters(own, top_file)
    if is_from_ltspice(pruned.cards):
        yield from _inductor_warnings([each for each, _ in own])


def _transient_warnings(card: Card) -> Iterator[str]:
    flags = card.text.split()
    if "startup" in flags:
        yield f"{card.where}: by LTspice's startup, steady sources rise from 0 in the first 20 µs of each transient"
    for flag in (flag for flag in ("steady", "nodiscard", "step") if flag in flags):
        yield f"{card.where}: left out LTspice's {flag}: the transient runs to its stop time; measure the part you want"


def _inductor_warnings(elements: list[Element]) -> Iterator[str]:
    coupled = {field.text for each in elements if each.kind == "k" for field in each.values}
    bare = [each.card for each in elements if each.kind == "l" and "rser" not in each.assigned]
    if bare := [card for card in bare if card.head not in coupled]:
        yield (
            f"{bare[0].where}: LTspice puts 1 mΩ in series with {listing((card.head for card in bare), most=4)}, and "
            "ngspice none; write Rser=1m to have it, or Rser=0"
        )


def _unknown_parameters(own: list[tuple[Element, Scope]], top_file: str) -> Iterator[str]:
    """A library's subcircuits are often given more than they take, so only the netlist's own count."""
    for element, scope in own:
        called = scope.subcircuits_named(element.model_name) if element.kind == "x" and element.assigned else []
        if len(called) != 1 or not (inner := called[0]).opening or inner.opening.file != top_file:
            continue
        if unknown := [key for key in element.assigned if key != "m" and key not in inner.parameters]:
            hint = did_you_mean(unknown[0], inner.parameters) or "; declare it on the .subckt line, or remove it"
            yield (
                f"{element.card.where}: ngspice ignores {listing(unknown, most=4)}, since the subcircuit "
                f'"{inner.name}" has no such parameter{hint}'
            )


def placed_warnings(placed: list[Placed]) -> Iterator[str]:
    """Once for each line, however many instances it has."""
    yield from _unmultiplied(placed)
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


def _unmultiplied(placed: list[Placed]) -> Iterator[str]:
    """`m=` on an X line multiplies the parts inside, but not all of them on every version."""
    for each in placed:
        card, call = each.element.card, None
        is_current = each.element.kind == "b" and "i" in each.element.assigned
        is_code_model = card.head.startswith(("ad", "as", "aw"))  # as an ideal diode or a smooth switch becomes
        if (is_current or is_code_model) and each.shown[1] == card.where:
            call = next(filter(None, map(_multiplying_call, each.instance.outwards())), None)
        if call and is_current:
            yield (
                f"{call.where}: m= multiplies the current of {card.head} ({card.where}) on ngspice 46, and not on 39; "
                "write that source as G ... value={...}"
            )
        elif call:
            yield f"{call.where}: m= does not multiply the device at {card.where}; write an X line for each copy"


def _multiplying_call(instance: Instance) -> Card | None:
    """The instance's X line, if that has an `m=` which is not the subcircuit's own parameter."""
    call = instance.element
    if not call or "m" not in call.assigned or "m" in instance.scope.parameters:
        return None
    return None if read_number(call.assigned["m"].text) == 1 else call.card
