"""How the devices that a designer drew are joined, and which of the nets are supplies, inputs and the output."""

import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TypeVar

from netlists.structure.hierarchy import Hierarchy, Placed

T = TypeVar("T", bound=Hashable)

_NAMED_OUTPUT = re.compile(r"/?v?_?o(?:ut(?:put)?)?")
_NAMED_INPUT = re.compile(r"(?<![a-uw-z])in|dd|cc|ss|ee|bias")
_NAMED_SIGNAL = re.compile(r"v_?(?:in|ip|im|cm|ref|sig)\w*|\w*bias\w*")


def leaders(links: Iterable[Sequence[T]]) -> dict[T, T]:
    """Return, for each linked item, one item that stands for all that links lead to.

    >>> found = leaders(["ab", "cd", "bc", "ef"])
    >>> found["a"] == found["d"] != found["e"]
    True
    """
    above: dict[T, T] = {}

    def leader(item: T) -> T:
        while above.setdefault(item, item) != item:
            above[item] = above[above[item]]
            item = above[item]
        return item

    for link in links:
        for item in link:
            above[leader(item)] = leader(link[0])
    return {item: leader(item) for item in list(above)}


class Nets:
    """The nets of the designer's `own` devices. A PDK's subcircuit counts as one device."""

    def __init__(self, hierarchy: Hierarchy, own: list[Placed]) -> None:
        self._hierarchy = hierarchy
        self.own = own
        self._opened = {each.instance.prefix.removesuffix(".") for each in own}
        self.at: dict[str, list[tuple[Placed, int]]] = {}
        """By net, the devices on it, each with the number of its terminal."""
        for each in own:
            for terminal, net in enumerate(self.of(each) if each.path not in self._opened else ()):
                self.at.setdefault(net, []).append((each, terminal))
        sources = [each for each in own if each.element.kind == "v" and len(each.element.nodes) == 2]
        self.held = self._grounded(sources)
        """The nets that voltage sources tie to the ground, and the ground."""
        self.rails = self._grounded([each for each in sources if _is_steady(each)])
        """Those among them that carry no waveform."""
        self.supplies = [each.path for each in sources if self._is_supply(each)]

    def of(self, device: Placed) -> list[str]:
        """Return a device's nets, as ngspice names them."""
        nodes, ports = self._hierarchy.nodes, self._hierarchy.ports
        inner = [(device.instance.prefix + node, node) for node in device.element.nodes]
        return [ports.get(own) or (own if own in nodes else ports.get(node, node)) for own, node in inner]

    def is_transistor(self, device: Placed) -> bool:
        """Whether its first three nets are a drain, a gate and a source, or their like."""
        element = device.element
        if element.kind == "x":
            is_single = device.path in self._hierarchy.devices and device.path not in self._opened
            is_named = "l" in element.assigned and bool(re.search("fet|mos", element.model_name))
            return len(element.nodes) >= 3 and (is_single or is_named)
        return (element.kind in "mqjz" and len(element.nodes) >= 3) or (element.kind == "n" and len(element.nodes) == 4)

    def is_bias_current(self, source: Placed, output: str) -> bool:
        """Whether a current source is a steady one that feeds a diode-connected transistor or the tail of a pair."""
        free = [net for net in self.of(source) if net not in self.held and net != output]
        on_them = [(each, end) for net in free for each, end in self.at.get(net, ()) if self.is_transistor(each)]
        is_tail = sum(end == 2 for _, end in on_them) > 1
        has_diode = any(end == 1 and self.of(each)[0] == self.of(each)[1] for each, end in on_them)
        return _is_steady(source) and len(source.element.values) <= 2 and (is_tail or has_diode)

    def networks(self, parts: list[Placed], apart: Collection[str]) -> list[list[Placed]]:
        """Group parts that reach each other through nets other than those that are set `apart`."""
        found = leaders([f"@{each.path}", *(net for net in self.of(each) if net not in apart)] for each in parts)
        networks: dict[str, list[Placed]] = {}
        for each in parts:
            networks.setdefault(found[f"@{each.path}"], []).append(each)
        return list(networks.values())

    def output(self, shown: Collection[str]) -> str:
        """Guess the node that the user cares for, given the words on the lines that plot or measure."""

        def rank(net: str) -> tuple[bool, ...]:
            terminals = [end for each, end in self.at.get(net, ()) if self.is_transistor(each)]
            is_shown = net in shown
            return (
                net not in self.held,
                is_shown and "out" in net,
                bool(_NAMED_OUTPUT.fullmatch(net)),
                "out" in net and "." not in net,
                is_shown,
                "." not in net,
                not _NAMED_INPUT.search(net),
                1 not in terminals,
                not {0, 2} <= {*terminals},  # the middle of a stack
                0 in terminals,
            )

        return max(reversed([net for net in self._hierarchy.nodes if net != "0"]), key=rank, default="0")

    def _grounded(self, sources: list[Placed]) -> set[str]:
        found = leaders([["0"], *map(self.of, sources)])
        return {net for net, leader in found.items() if leader == found["0"]}

    def _is_supply(self, source: Placed) -> bool:
        """A supply feeds more than gates, bases and capacitors. An input through a resistor is told by its name."""
        nets = set(self.of(source)) - {"0"}
        is_fixed = source.instance.parent is None and _is_steady(source) and nets <= self.rails
        top = self.of(source)[0] if self.of(source)[0] != "0" else self.of(source)[1]
        fed = [(each, end) for each, end in self.at.get(top, ()) if each is not source and each.element.kind != "c"]
        by_channel = any(self.is_transistor(each) and end in (0, 2) for each, end in fed)
        by_others = any(not self.is_transistor(each) and each.element.kind not in "veg" for each, _ in fed)
        is_named = bool(re.search("dd|cc|ss|ee|bat|sup|pwr", source.path + top))
        is_signal = "ac" in (field.text for field in source.element.values) or _NAMED_SIGNAL.fullmatch(source.path)
        return is_fixed and (is_named or by_channel or (by_others and not is_signal))


def _is_steady(source: Placed) -> bool:
    """Whether a source has no waveform."""
    return not any(
        re.fullmatch("sine?|pulse|pwl|exp|sffm|am|trnoise|trrandom", each.text) for each in source.element.values
    )
