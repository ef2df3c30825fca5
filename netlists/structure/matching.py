"""Find the devices that must match: pairs, mirrors, and what hangs alike on the two sides of a pair."""

from collections.abc import Hashable, Iterator, Mapping

from netlists.structure.hierarchy import Placed
from netlists.structure.nets import Nets, leaders
from netlists.text.cards import Card

_DRAIN, _GATE, _SOURCE = range(3)
_MOST_AT_SOURCE = 8
Shapes = Mapping[Card, Hashable]
"""What is equal for the lines of devices of equal size."""


def matched(nets: Nets, devices: list[Placed], shapes: Shapes) -> dict[Card, Card]:
    """Return, for the line of each device that is matched with others, the line that stands for them all.

    The transistors of a mirror are matched whatever their sizes. Any other match is of devices of equal size.
    """
    transistors = [each for each in devices if nets.is_transistor(each)]
    pairs = list(_pairs(nets, transistors, shapes))
    links = [*_mirrors(nets, transistors), *pairs, *_Halves(nets, devices, shapes).around(pairs)]
    return leaders([each.element.card for each in link] for link in links)


def _likeness(device: Placed, shapes: Shapes) -> Hashable:
    return device.element.kind, device.element.model_name, shapes[device.element.card]


def _mirrors(nets: Nets, transistors: list[Placed]) -> Iterator[list[Placed]]:
    """Transistors of one model on one gate net, which is a bias and not a logic signal."""
    on_gate: dict[str, dict[str, list[Placed]]] = {}
    for each in transistors:
        on_gate.setdefault(nets.of(each)[_GATE], {}).setdefault(each.element.model_name, []).append(each)
    for gate, by_model in on_gate.items():
        is_driven = any(nets.is_transistor(each) and end == _DRAIN for each, end in nets.at[gate])
        is_supply = gate == "0" or any(nets.is_transistor(each) and end == _SOURCE for each, end in nets.at[gate])
        if gate in nets.held and (is_supply or gate not in nets.rails):
            continue
        for bank in by_model.values():
            has_diode = any(nets.of(each)[_DRAIN] == gate for each in bank)
            if has_diode or (len(by_model) == 1 and not is_driven):
                yield bank
            elif len(by_model) == 1:
                yield from _grouped(bank, keys=[nets.of(each)[_SOURCE] for each in bank])


def _pairs(nets: Nets, transistors: list[Placed], shapes: Shapes) -> Iterator[list[Placed]]:
    """Two equal transistors on one tail, perhaps through resistors or ammeters, or cross-coupled."""
    members: list[Placed] = []
    keys: list[Hashable] = []
    for each in transistors:
        drain, gate, source = nets.of(each)[:3]
        places: list[Hashable] = [frozenset((drain, gate, "crossed"))] if drain != gate else []
        if source not in nets.held:
            links = [nets.of(part) for part, _ in nets.at[source][:_MOST_AT_SOURCE] if part.element.kind in "rv"]
            places += [source, *(net for ends in links for net in ends if net != source and net not in nets.held)]
        members += [each] * len(places)
        keys += [(place, _likeness(each, shapes)) for place in places]
    for group in _grouped(members, keys):
        for one, other in zip(group[::2], group[1::2], strict=False):
            if all(nets.of(one)[end] != nets.of(other)[end] for end in (_DRAIN, _GATE)):
                yield [one, other]


class _Halves:
    """Goes outwards from the pairs, and finds the equal devices that sit at the same place on their two sides."""

    def __init__(self, nets: Nets, devices: list[Placed], shapes: Shapes) -> None:
        self._nets, self._shapes = nets, shapes
        self._paths = {each.path for each in devices}
        self._twin: dict[str, str] = {}
        self._waiting: list[tuple[str, str]] = []

    def around(self, pairs: list[list[Placed]]) -> Iterator[list[Placed]]:
        for one, other in pairs:
            self._join(self._nets.of(one), self._nets.of(other))
        for left, right in self._waiting:
            on_right = self._places(right)
            for place, devices in self._places(left).items():
                for one, other in zip(devices, on_right.get(place, ()), strict=False):
                    if one is not other and self._join(self._from(one, left), self._from(other, right)):
                        yield [one, other]

    def _places(self, net: str) -> dict[Hashable, list[Placed]]:
        places: dict[Hashable, list[Placed]] = {}
        for each, terminal in self._nets.at.get(net, ()):
            if each.path in self._paths:
                end = terminal if self._nets.is_transistor(each) else None
                places.setdefault((_likeness(each, self._shapes), end), []).append(each)
        return places

    def _from(self, device: Placed, net: str) -> list[str]:
        """A device's nets; those of a part that may be drawn either way round begin with `net`."""
        ends = self._nets.of(device)
        return ends if self._nets.is_transistor(device) else sorted(ends[:2], key=lambda end: end != net)

    def _join(self, lefts: list[str], rights: list[str]) -> bool:
        """Take two devices' nets for twins, unless that goes against those found so far."""
        twin, held = self._twin, self._nets.held
        sides = [(left, right) for left, right in zip(lefts, rights, strict=False) if left != right]
        for left, right in sides:
            if twin.get(left, right) != right or twin.get(right, left) != left:
                return False
        for left, right in sides:
            if left not in twin and left not in held and right not in held:
                twin[left], twin[right] = right, left
                self._waiting.append((left, right))
        return True


def _grouped(devices: list[Placed], keys: list[Hashable]) -> Iterator[list[Placed]]:
    groups: dict[Hashable, list[Placed]] = {}
    for device, key in zip(devices, keys, strict=True):
        groups.setdefault(key, []).append(device)
    yield from groups.values()
