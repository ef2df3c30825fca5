"""Which nodes each device of a finished deck joins, and the regions through which direct current can flow."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from netlists.deck.deck import Deck
from netlists.structure.hierarchy import expand
from netlists.structure.instances import as_written
from netlists.structure.reread import scope_of
from netlists.structure.scopes import Scope
from netlists.text.elements import Element

GROUND = "0"
_INITIAL = re.compile(r"v ?\( ?([^\s(),]+) ?\)")


class Wired(NamedTuple):
    """A device, and its nodes as ngspice spells them."""

    element: Element
    nodes: tuple[str, ...]

    @property
    def kind(self) -> str:
        """Its letter. A B source counts as the controlled source that it is: "e" for a voltage, "g" for a current."""
        letter = self.element.kind
        if letter == "b":
            return "e" if "v" in self.element.assigned else "g"
        return {"h": "e", "f": "g"}.get(letter, letter)

    @property
    def channel(self) -> tuple[str, ...]:
        """The two ends of a transistor's main path; none for another device."""
        is_transistor = self.kind in "mqjz" or (self.kind == "n" and len(self.nodes) == 4)
        return self.nodes[:3:2] if is_transistor else ()

    @property
    def conducts(self) -> tuple[str, ...]:
        """The nodes between which it passes a direct current that depends on their voltages."""
        if self.kind in "qjz":
            return self.nodes[:3]
        if self.channel:
            return self.channel + self.nodes[3:] if len(self.nodes) == 4 else self.channel
        if self.kind in "cig":
            return ()
        return self.nodes[:2] if self.kind in "rldvesw" else self.nodes


@dataclass(frozen=True)
class Region:
    """Nodes that conduct to each other, up to the ground and the nodes that voltage sources hold.

    Resistors and semiconductors give no gain at DC, so such nodes stay within their supplies unless a current
    source drives them out.
    """

    nodes: tuple[str, ...]
    """Those at a transistor's channel or, if it has no transistor, at a diode."""
    fed: tuple[str, ...]
    """Those at a current source, where the highest and the lowest voltage must lie."""
    supplies: tuple[str, ...]
    """The held nodes that set its range; none if it has no transistor, or if current sources alone power it."""
    floating: tuple[tuple[str, str], ...]
    """The voltage sources within it, each of which widens that range."""
    is_modelled: bool
    """Whether a controlled current source or a code model drives it, which may mean any voltage."""


@dataclass(frozen=True)
class Wiring:
    """The direct-current structure of a circuit."""

    regions: tuple[Region, ...]
    """Those with a semiconductor."""
    free: tuple[str, ...]
    """The nodes that no voltage source holds; of those that such sources or inductors tie together, only one.

    Given a `.nodeset` for both ends of a source, ngspice may return a point that ignores the source.
    """
    held: tuple[str, ...]
    """The nodes that independent voltage sources hold."""
    initial: tuple[str, ...]
    """The nodes to which `.ic` gives a voltage."""
    transistors: tuple[tuple[str, ...], ...]
    """The drain, gate, source and bulk of each MOS transistor."""
    can_latch: bool
    """Whether it has a device with gain, without which there is just one operating point."""


def wiring_of(deck: Deck) -> Wiring:
    """Work out a deck's wiring, which is the same for every design.

    Args:
        deck: Any deck, also a stored one.

    Returns:
        Its regions and nodes.

    >>> from netlists import parse
    >>> deck = parse("title\\nv1 top 0 3\\nm1 out top top top p\\ni1 out 0 1m\\n.model p pmos\\n").deck()
    >>> wiring_of(deck).regions
    (Region(nodes=('out',), fed=('out',), supplies=('top',), floating=(), is_modelled=False),)
    """
    return _wiring(scope_of(deck))


@lru_cache(maxsize=64)
def _wiring(scope: Scope) -> Wiring:
    top = as_written(scope)
    hierarchy = expand(top, in_library=lambda _: False)

    def spelt(node: str, prefix: str = "") -> str:
        inner = prefix + node
        is_shared = inner not in hierarchy.nodes and inner not in hierarchy.ports
        return hierarchy.ports.get(node, node) if is_shared else hierarchy.ports.get(inner, inner)

    devices = [
        Wired(each.element, tuple(spelt(node, each.instance.prefix) for node in each.element.nodes))
        for each in hierarchy.placed
        if each.element.kind not in "xk" and len(each.element.nodes) > 1
    ]
    held = _groups(each.nodes[:2] for each in devices if each.kind in "ve").get(GROUND, {GROUND})
    independent = _groups(each.nodes[:2] for each in devices if each.kind == "v").get(GROUND, {GROUND})
    initial = (spelt(node) for card in top.scope.cards if card.head == ".ic" for node in _INITIAL.findall(card.text))
    tied = _groups(each.nodes[:2] for each in devices if each.kind in "vel")
    groups = {id(group): group for group in tied.values()}.values()
    fixed = {GROUND, *tied} - {min(group) for group in groups if GROUND not in group}
    return Wiring(
        regions=tuple(_regions(devices, held=held, independent=independent)),
        free=tuple(node for node in hierarchy.nodes if node not in fixed),
        held=tuple(sorted(independent - {GROUND})),
        initial=tuple(initial),
        transistors=tuple(each.nodes for each in devices if each.kind in "mn" and len(each.nodes) == 4),
        can_latch=any(each.kind in "mqjznegswa" for each in devices),
    )


def _groups(links: Iterable[Sequence[str]]) -> dict[str, set[str]]:
    """Return, for each linked node, all the nodes that links lead to. The nodes of a group share one set."""
    groups: dict[str, set[str]] = {}
    for link in links:
        sets = [groups.setdefault(node, {node}) for node in link]
        largest = max(sets, key=len, default=set())
        for other in sets:
            if other is not largest:
                largest |= other
                groups.update(dict.fromkeys(other, largest))
    return groups


def _regions(devices: list[Wired], *, held: set[str], independent: set[str]) -> Iterator[Region]:
    groups = _groups([node for node in each.conducts if node not in held] for each in devices)
    touching: dict[int, tuple[set[str], list[Wired]]] = {}
    for each in devices:
        ends = each.conducts or (each.nodes[:2] if each.kind in "ig" else ())
        for key, group in {id(groups[node]): groups[node] for node in ends if node in groups}.items():
            touching.setdefault(key, (group, []))[1].append(each)
    powering = {node for each in devices for node in _powered_by(each)} & independent - {GROUND}
    for group, members in touching.values():
        channels = {node for each in members for node in each.channel} & group
        diodes = {node for each in members if each.kind == "d" for node in each.nodes[:2]} & group
        borders = {node for each in members for node in _powered_by(each)} & held - {GROUND}
        stands_alone = not borders and any(each.kind == "r" for each in members)
        if channels or diodes:
            yield Region(
                nodes=tuple(sorted(channels or diodes)),
                fed=tuple(sorted({node for each in members if each.kind in "ig" for node in each.nodes[:2]} & group)),
                supplies=() if stands_alone or not channels else tuple(sorted(borders | powering)),
                floating=tuple((each.nodes[0], each.nodes[1]) for each in members if each.kind in "ve"),
                is_modelled=any(each.kind in "gan" and not each.channel for each in members),
            )


def _powered_by(device: Wired) -> tuple[str, ...]:
    """Return the nodes from which a device could draw power: not a gate, a base or a voltage source's own."""
    if device.kind in "ig":
        return device.nodes[:2]
    return () if device.kind == "v" else device.channel or device.conducts
