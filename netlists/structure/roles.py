"""What the numbers of a netlist do: which are widths, lengths or resistances, and which devices they set."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from netlists.deck.formulas import Formula, Step, Value
from netlists.numerals import PROBE, read_number
from netlists.structure.hierarchy import Placed
from netlists.structure.instances import Instance
from netlists.structure.matching import matched
from netlists.structure.nets import Nets
from netlists.structure.prune import Pruned, words_of
from netlists.structure.scopes import Scope
from netlists.text.cards import Card
from netlists.text.dots import is_part_of_circuit
from netlists.text.elements import Element

_SIZE_KEYS = {"width": r"(?:[a-z]_)?(?:w|width)", "length": r"(?:[a-z]_)?(?:l|length)", "count": "m|mult|mf"}
_MAIN_ROLES = {"r": "resistance", "c": "capacitance", "l": "inductance", "v": "voltage", "i": "current"}
LOAD = re.compile(r"[rcl]_?(?:load|source|src)\w*|i_?load\w*|c_?l\d?|\w*load_?[rcli]?")
BIAS = re.compile(r"\w*(?:bias|tail)\w*|[vi]_?b\w{0,2}|i_?ref\w*")
_SUPPLY = re.compile(r"[ad]?v_?(?:dd|cc|ss|ee|sup|bat|pwr)\w*|\w*supply\w*")
_IDEAL = {"r": (1e-3, 1e9), "c": (0, 0.1), "l": (0, 100)}
"""At these values and beyond, a part stands for a short or an open circuit."""
_CONDITIONS = (".temp", ".option", ".if", ".elseif", ".ic", ".nodeset")


class Setting(NamedTuple):
    """A top-level parameter that is given a plain number."""

    name: str  # in the user's letter case
    value: float
    role: str
    """Of the values in proportion to it, such as "width"; else "supply", "bench", "stimulus", "condition", "unused"
    or "other"."""
    devices: tuple[str, ...]  # that it sets


class Literal(NamedTuple):
    """A number on a device's line."""

    targets: tuple[str, ...]  # one for each instance
    role: str
    value: float
    tie: object  # the same for the values that a pair or a mirror has in common
    likeness: object  # the same for devices of equal model and size
    is_bench: bool  # whether it belongs to a load, a source or a loop's break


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


def bench_parts(nets: Nets, output: str) -> set[str]:
    """Return the paths of the parts that test the circuit, and are not of it."""
    top = [each for each in nets.own if each.instance.parent is None]
    has_transistors = any(map(nets.is_transistor, nets.own))
    is_output_driven = any(nets.is_transistor(each) and end != 1 for each, end in nets.at.get(output, ()))
    blocks = {each.path.partition(".")[0] for each in nets.own if each.instance.parent and nets.is_transistor(each)}
    found = _around(blocks, top, nets) if blocks else set()
    for each in nets.own:
        element, name, ends = each.element, each.element.card.head, set(nets.of(each))
        if element.kind == "i":
            is_bench = not BIAS.fullmatch(name) and not (has_transistors and nets.is_bias_current(each, output))
        else:
            is_load = element.kind == "c" and is_output_driven and output in ends and bool(ends & nets.rails)
            is_named = (name == "rl" or bool(LOAD.fullmatch(name))) and not _is_stages_own_load(each, nets)
            is_source = name == "rs" and has_transistors and _is_driven(each, nets)
            is_bench = is_named or is_source or (each.instance.parent is None and is_load)
        is_dummy = nets.is_transistor(each) and len(set(nets.of(each)[:3])) == 1
        if is_bench or is_dummy or (has_transistors and _is_ideal(element)):
            found.add(each.path)
    return found


def _is_driven(part: Placed, nets: Nets) -> bool:
    """Whether one of its ends is at a voltage source that is no supply."""
    beside = (each for net in nets.of(part) if net != "0" for each, _ in nets.at.get(net, ()))
    return any(each.element.kind == "v" and "0" in nets.of(each) and each.path not in nets.supplies for each in beside)


def _is_stages_own_load(part: Placed, nets: Nets) -> bool:
    """Whether it is a resistor from a supply to a drain that nothing else pulls that way, whatever its name."""
    ends = set(nets.of(part))
    if part.element.kind != "r" or "0" in ends or len(ends - nets.rails) != 1:
        return False
    drains = [each for each, end in nets.at[min(ends - nets.rails)] if end == 0 and nets.is_transistor(each)]
    return len(drains) == 1 and nets.of(drains[0])[2] not in ends


def _is_ideal(element: Element) -> bool:
    given = element.main_value() if element.kind in _IDEAL else None
    value = read_number(given.text) if given else None
    return value is not None and not _IDEAL[element.kind][0] < value < _IDEAL[element.kind][1]


def _around(blocks: set[str], top: list[Placed], nets: Nets) -> set[str]:
    """Where the transistors lie in subcircuits, the parts around them are their bench.

    A network that touches no source is not, if it joins two of them or is a capacitor across one.
    """
    pins: dict[str, set[str]] = {}
    for each in top:
        for net in nets.of(each) if each.path in blocks or nets.is_transistor(each) else ():
            pins.setdefault(net, set()).add(each.path)
    parts = [each for each in top if each.path not in blocks and not nets.is_transistor(each)]
    found = set()
    for network in nets.networks(parts, apart=pins.keys() | nets.held):
        touched = {net for each in network for net in nets.of(each)}
        joined = {block for net in touched for block in pins.get(net, ())}
        kinds = {each.element.kind for each in network}
        if touched & nets.held or kinds - set("rcx") or not (len(joined) > 1 or (joined and "c" in kinds)):
            found |= {each.path for each in network}
    return found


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
    top: Instance, numbers: dict[str, float], nets: Nets, bench: set[str], *, pruned: Pruned, file: str
) -> Iterator[Setting]:
    """The role of each parameter in `numbers`, which are variables in `top`. `file` names the netlist."""
    uses = _uses(nets.own)
    inside, scaled = _dependence(top.evaluation.formulas.steps)
    found: dict[str, dict[str, dict[str, None]]] = {}  # the paths of devices, by parameter and role
    for value, role, path in uses:
        if not isinstance(value, Formula):
            continue
        for name in inside[value.step]:
            direct = scaled[value.step] == name
            kind = role if direct or role in ("voltage", "stimulus") else "other"
            kind = "supply" if role == "voltage" and path in nets.supplies else kind
            found.setdefault(name, {}).setdefault(kind, {})[path] = None
    order = ("supply", "fingers", "count", "length", "width", *_MAIN_ROLES.values(), "other", "stimulus")
    named = _named(pruned.cards)
    conditions = _named([card for card in pruned.cards if card.head in _CONDITIONS])
    for name, value in numbers.items():
        card, roles_of = top.scope.parameters[name].card, found.get(name, {})
        if roles_of or card.file == file:
            role = next((role for role in order if role in roles_of), "other" if name in named else "unused")
            role = "condition" if role == "other" and name in conditions else role
            devices = tuple(roles_of.get(role, ()))
            role = "supply" if _SUPPLY.fullmatch(name) and role != "unused" else role
            role = (
                "bench" if role in ("resistance", "capacitance", "inductance") and _are_loads(devices, bench) else role
            )
            written = re.search(rf"(?i)(?<![\w.]){re.escape(name)}(?!\w)", card.masked)
            yield Setting(written[0] if written else name, value, role, devices)


def _are_loads(devices: tuple[str, ...], bench: set[str]) -> bool:
    """A resistor around a block is given a `.param` to be chosen, unless its name says that it is a load."""
    return all(path in bench and (path[0] != "r" or LOAD.fullmatch(path)) for path in devices)


def _named(cards: list[Card]) -> set[str]:
    """The words of the circuit, but for the names on the left of a `.param` line."""
    texts = [
        " ".join(found.text for found in card.definitions.values()) if card.head == ".param" else card.text
        for card in filter(is_part_of_circuit, cards)
        if card.head != ".model" or "{" in card.raw or "'" in card.raw
    ]
    return words_of(" ".join({word for text in texts for word in PROBE.sub(" ", text).split()}))


def literals(nets: Nets, bench: set[str]) -> list[Literal]:
    """The sizes that are written as numbers on the lines of the designer's own devices."""
    paths: dict[Card, list[str]] = {}
    for each in nets.own:
        paths.setdefault(each.element.card, []).append(each.path)
    elements = {each.element.card: each.element for each in nets.own}
    sizes = {
        card: {key: (role, read_number(text.strip("{}' ")) or text) for key, (role, text) in _sizes(element).items()}
        for card, element in elements.items()
    }
    shapes = {
        card: tuple(sorted((key, value) for key, (role, value) in own.items() if role != "count"))
        for card, own in sizes.items()
    }
    groups = matched(nets, [each for each in nets.own if each.path not in bench], shapes)
    found = []
    for card, own in sizes.items():
        for key, (role, value) in own.items():
            if isinstance(value, float) and value > 0 and role not in ("count", "voltage"):
                targets = tuple(f"{path}.{key}".rstrip(".") for path in paths[card])
                tie = (groups.get(card, card), key, value, () if role == "length" else shapes[card])
                fingers = elements[card].assigned.get("nf")
                likeness = elements[card].model_name, shapes[card], fingers and fingers.text
                found.append(Literal(targets, role, value, tie, likeness, is_bench=paths[card][0] in bench))
    return found
