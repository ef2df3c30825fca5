"""Find the literal value that a name such as "x1.xm1.w" or "r1" stands for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from netlists.deck.formulas import Unknown, Value
from netlists.errors import NetlistError, did_you_mean, excerpt, listing
from netlists.structure.extent import check_size
from netlists.structure.instances import Instance
from netlists.text.cards import Card
from netlists.text.elements import Element

Variables = Mapping[str, Sequence[str]]
_WILDCARD = re.compile(r"[*?]")
_OPTIONAL_KEYS = {  # those that a device takes although its line does not give them
    "m": ("w", "l", "m", "nf", "ad", "as", "pd", "ps", "nrd", "nrs"),
    "d": ("area", "m", "pj"),
    **dict.fromkeys("qjz", ("area", "m")),
    **dict.fromkeys("rc", ("w", "l", "m")),
    **dict.fromkeys("lgfixn", ("m",)),
}


@dataclass(frozen=True)
class Target:
    name: str
    instance: Instance  # that holds the device
    element: Element  # cut from the card's own text, comments and all
    key: str  # empty for the device's main value
    start: int  # in the card's raw text
    end: int

    @property
    def card(self) -> Card:
        return self.element.card

    def edit(self, value: str) -> tuple[int, int, str]:
        """The splice that gives it this value."""
        return self.start, self.end, value if self.start < self.end else f" {self.key}={value}"

    def value(self) -> Value:
        """What it is in the netlist."""
        if self.element.kind == "x":
            plain = self.instance.scope.elements[self.card.head][0]
            for inner in self.instance.inside(plain):
                if self.key in inner.scope.parameters:
                    return inner.value(self.key)
        if self.start < self.end:
            return self.instance.evaluate(self.card.masked[self.start : self.end], self.card)
        return 1.0 if self.key in ("m", "nf", "area") else Unknown("the line gives none")


def spelt_out(top: Instance, name: str, netlist: str) -> list[str]:
    """The names that `x*.m?.w` stands for. A wildcard matches within one device's name."""
    if not _WILDCARD.search(name):
        return [name]

    def matching(instance: Instance, pattern: str) -> Iterator[str]:
        first, dot, rest = pattern.partition(".")
        for head, (element, *_) in instance.scope.elements.items():
            if not fnmatchcase(head.replace("§", ""), first.replace("§", "").replace("[", "[[]")):  # [ is no wildcard
                continue
            if not _WILDCARD.search(rest):
                yield instance.prefix + head + dot + rest
            elif element.kind == "x":
                for inner in instance.inside(element)[:1]:
                    yield from matching(inner, rest)

    check_size(top.scope)
    if found := list(matching(top, name.strip().lower())):
        return found
    raise NetlistError(
        f'"{excerpt(name)}" matches no device', place=netlist, remedy=f"the netlist has {listing(top.scope.elements)}"
    )


def find_target(top: Instance, name: str, netlist: str) -> list[Target]:
    """More than one where each branch of an `.if` has the device."""
    instance, elements, key = find_device(top, name, netlist)
    return [_field(instance, each, key, name) for each in elements]


def find_device(top: Instance, name: str, netlist: str) -> tuple[Instance, list[Element], str]:
    """Return the instance that holds a target's device, the device in each branch, and the rest of the name."""
    instance, rest = top, name.strip().lower()
    while True:
        elements = instance.scope.elements
        rest = _as_listed(rest, elements)
        head = rest if rest in elements else _device_in(rest, elements)
        if head is None:
            first = rest.partition(".")[0]
            hint = did_you_mean(first, elements) or f"; it has {listing(elements) or 'none'}"
            place = instance.prefix.rstrip(".") or "the netlist"
            raise NetlistError(
                f'"{excerpt(name)}": no device "{excerpt(first)}" in {place}', place=netlist, remedy=hint
            )
        rest = rest[len(head) + 1 :]
        element = elements[head][0]
        inner = next(iter(instance.inside(element)), None) if element.kind == "x" else None
        if (
            inner
            and rest not in _keys(instance, element)
            and ("." in rest or _as_listed(rest, inner.scope.elements) in inner.scope.elements)
        ):
            instance = inner
        else:
            return instance, elements[head], rest


def _as_listed(path: str, elements: Mapping[str, object]) -> str:
    """LTspice puts a § after a device's letter, `x§u1`, which a target may leave out."""
    first = path.partition(".")[0]
    return f"{path[:1]}§{path[1:]}" if first not in elements and f"{first[:1]}§{first[1:]}" in elements else path


def _device_in(path: str, elements: Mapping[str, object]) -> str | None:
    """A device's own name may hold dots, as in a flattened netlist."""
    dots = (index for index, char in enumerate(path[:1000]) if char == ".")
    return next((path[:index] for index in dots if path[:index] in elements), None)


def _keys(instance: Instance, element: Element) -> list[str]:
    keys = [*element.assigned, *_OPTIONAL_KEYS.get(element.kind, ())]
    if element.kind == "x":
        keys += [key for scope in instance.scope.subcircuits_named(element.model_name) for key in scope.parameters]
    return list(dict.fromkeys(keys))


def _field(instance: Instance, plain: Element, key: str, name: str) -> Target:
    card = plain.card
    element = Element.of(card, card.masked, instance.scope.sees_model)
    words = [field.text.lower() for field in element.values]
    field = element.assigned.get(key)
    if not field and key in ("", "value", "dc" if element.kind in "vi" else element.kind):
        field = element.main_value()
    if not field and key == "area" and words and words[0] != "off":
        field = element.values[0]
    if field and field.text:
        return Target(name, instance, element, key, start=field.start, end=field.end)
    keys = _keys(instance, plain)
    if key in keys and not field:
        end = len(card.masked.rstrip())
        return Target(name, instance, element, key, start=end, end=end)
    path = instance.prefix + card.head
    choices = f"; name one of {listing(f'{path}.{other}' for other in keys)}" if keys else "; give it a .param instead"
    if not key:
        raise card.error(f'"{excerpt(name)}" has no single value to set', remedy=choices)
    inner = [head for scope in instance.scope.subcircuits_named(plain.model_name) for head in scope.elements]
    raise card.error(f'{path} has no value "{excerpt(key)}"', remedy=did_you_mean(key, keys + inner) or choices)


def find_targets(
    top: Instance, variables: Variables, netlist: str, libraries: frozenset[str]
) -> dict[str, list[Target]]:
    """By variable. Two variables may not set one place."""
    found: dict[str, list[Target]] = {variable: [] for variable in variables}
    taken: dict[tuple[Card, int, str], tuple[str, Target]] = {}
    for variable, names in variables.items():
        for target in (target for name in names for target in find_target(top, name, netlist)):
            if target.card.file in libraries:
                raise target.card.error(
                    f'"{target.name}" lies in a library, which is never changed',
                    remedy="set a value of the X line that uses it",
                )
            place = target.card, target.start, target.key if target.start == target.end else ""
            owner, first = taken.setdefault(place, (variable, target))
            if owner != variable:
                raise target.card.error(
                    f'"{first.name}" of {owner} and "{target.name}" of {variable} are the same value on this line',
                    remedy="let one parameter set it, or give each instance its own subcircuit",
                )
            if first is target:
                found[variable].append(target)
    return found
