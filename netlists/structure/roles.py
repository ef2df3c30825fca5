"""What the numbers of a netlist do: which are widths, lengths or resistances, and which devices they set."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from netlists.deck.formulas import Formula, Step, Value
from netlists.numerals import PROBE, read_number
from netlists.structure.hierarchy import Placed
from netlists.structure.instances import Instance
from netlists.structure.prune import Pruned, words_of
from netlists.structure.scopes import Scope
from netlists.text.cards import Card
from netlists.text.dots import is_part_of_circuit
from netlists.text.elements import Element

_SIZE_KEYS = {"width": r"(?:[a-z]_)?(?:w|width)", "length": r"(?:[a-z]_)?(?:l|length)", "count": "m|mult|mf"}
_MAIN_ROLES = {"r": "resistance", "c": "capacitance", "l": "inductance", "v": "voltage", "i": "current"}
_CONDITIONS = (".temp", ".option", ".if", ".elseif", ".ic", ".nodeset")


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


def own_devices(placed: list[Placed], pruned: Pruned, top_file: str) -> Iterator[Placed]:
    """Those that the designer drew: not the inside of a PDK's device, nor of a vendor's macromodel."""
    drawn: dict[Scope, bool] = {}
    for each in placed:
        instances = [instance for instance in each.instance.outwards() if instance.element]
        for scope in (instance.scope for instance in instances if instance.scope not in drawn):
            elements = scope.own_elements()
            in_netlist = scope.opening is not None and scope.opening.file == top_file
            is_block = not scope.models and any(element.kind in "mqx" for element in elements)
            drawn[scope] = (in_netlist or is_block) and not any(element.kind in "efghb" for element in elements)
        inside_device = any(instance.element and _has_geometry(instance.element) for instance in instances)
        is_drawn = not instances or drawn[instances[0].scope]
        if is_drawn and not inside_device and each.element.card.file not in pruned.library_files:
            yield each


def _uses(own: list[Placed]) -> list[tuple[Value, str, str]]:
    """Each value on the devices' lines, with its role and its device's path."""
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
    return uses


def _dependence(steps: tuple[Step, ...]) -> tuple[list[frozenset[str]], list[str | None]]:
    """For each step, the parameters in it, and the one that it is a multiple of, if any."""
    inside: list[frozenset[str]] = []
    scaled: list[str | None] = []
    for name, *arguments in steps:
        if name in ("variable", "number"):
            inside.append(frozenset(arguments if name == "variable" else ()))
            scaled.append(arguments[0] if name == "variable" else None)
        else:
            inside.append(frozenset().union(*(inside[index] for index in arguments)))
            factors = [index for index in arguments if inside[index]]
            is_multiple = len(factors) == 1 and (name == "*" or (name == "/" and factors == arguments[:1]))
            scaled.append(scaled[factors[0]] if is_multiple else None)
    return inside, scaled


def settings(
    top: Instance, numbers: dict[str, float], own: list[Placed], pruned: Pruned, file: str
) -> Iterator[Setting]:
    """The role of each parameter in `numbers`, which are variables in `top`. `file` names the netlist."""
    uses = _uses(own)
    inside, scaled = _dependence(top.evaluation.formulas.steps)
    found: dict[str, dict[str, dict[str, None]]] = {}  # the paths of devices, by parameter and role
    for value, role, path in uses:
        if not isinstance(value, Formula):
            continue
        for name in inside[value.step]:
            direct = scaled[value.step] == name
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


def literals(own: list[Placed]) -> list[Literal]:
    """The sizes that are written as numbers on the lines of the `own` devices."""
    paths: dict[Card, list[str]] = {}
    for each in own:
        paths.setdefault(each.element.card, []).append(each.path)
    found = []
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
                likeness = (element.model_name, key, role, value, *shape)
                found.append(Literal(targets, role, value, likeness))
    return found
