"""Find a resistance or a frequency written like `1M` or `1M5`, which SPICE reads as milli and people mean as mega."""

import re
from collections.abc import Iterator

from netlists.deck.expressions import IDENTIFIER
from netlists.structure.scopes import Scope
from netlists.text.cards import Card
from netlists.text.elements import Element

_MEGA = re.compile(r"(?<![0-9.])[0-9.]++M[0-9]*+(?:[Oo][Hh][Mm][Ss]?|[ΩΩ])?(?![A-Za-z])")
_FACTORS = re.compile(r"(?<![\w./])[\w.]++(?![\w.(])")  # of a formula; what divides it is no resistance
_MOST_STEPS = 4  # from a device through parameters

_Calls = dict[Scope, list[tuple[Element, Scope]]]


def milli_warnings(top: Scope, own: list[tuple[Element, Scope]], top_file: str) -> Iterator[str]:
    """Yield a warning for each such line of the netlist, and one for an included file.

    Args:
        top: The circuit as it was written.
        own: The devices that are no library's, each with where it stands.
        top_file: The netlist. In any other file, a line that is all in capitals means milli.
    """
    openings = (scope.opening for scope in top.inwards() if scope.opening)
    if not any("M" in card.raw and _MEGA.search(card.raw) for card in (*top.every_card(), *openings)):
        return
    calls: _Calls = {}
    for element, scope in own:
        for inner in scope.subcircuits_named(element.model_name) if element.kind == "x" else ():
            calls.setdefault(inner, []).append((element, scope))
    found: dict[str, list[str]] = {}
    seen: set[tuple[Scope, str]] = set()
    for element, scope in own:
        text, milli, mega = _value(element)
        for card, written in _in_capital_m(text, element.card, scope, calls, seen, _MOST_STEPS):
            if card.file == top_file or not card.masked.isupper():
                number = re.sub(r"M([0-9]*).*", r".\1", written).rstrip(".")
                warning = f'{card.where}: SPICE reads "{written}" as {milli}; for {mega} write {number}meg'
                found.setdefault(card.where + written if card.file == top_file else card.file, []).append(warning)
    for first, *others in (dict.fromkeys(warnings) for warnings in found.values()):
        yield first + f" (and so on {len(others)} more of its lines)" * bool(others)


def _value(element: Element) -> tuple[str, str, str]:
    """Return a device's resistance or its sine's frequency, or else "", and the names of its two units."""
    if element.kind in "vi":
        fields = (element.waveform("sin") or element.waveform("sine"))[2:3]
        return "".join(field.text for field in fields), "millihertz", "megahertz"
    value = element.main_value() if element.kind == "r" else None
    return value.text if value else "", "milliohms", "megohms"


def _in_capital_m(
    text: str, card: Card, scope: Scope, calls: _Calls, seen: set[tuple[Scope, str]], steps: int
) -> Iterator[tuple[Card, str]]:
    """Yield each such number that gives a value, with its card: the value itself, or a parameter that it reads."""
    text = text.strip("{}' ")
    if "M" in card.raw:
        yield from ((card, written) for written in _MEGA.findall(card.masked) if written.lower() == text)
    for name in filter(IDENTIFIER.fullmatch, _FACTORS.findall(text.replace(" ", ""))) if steps else ():
        owner = next((around for around in scope.outwards() if name in around.parameters), None)
        if owner and (owner, name) not in seen:
            seen.add((owner, name))
            given = [(call, around) for call, around in calls.get(owner, []) if name in call.assigned]
            sources = [(call.assigned[name].text, call.card, around) for call, around in given]
            if len(given) < len(calls.get(owner, [])) or not given:
                sources.append((owner.parameters[name].text, owner.parameters[name].card, owner))
            for source in sources:
                yield from _in_capital_m(*source, calls, seen, steps - 1)
