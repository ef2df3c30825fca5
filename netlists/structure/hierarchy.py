"""Walk the expanded circuit, naming its nodes and devices as ngspice does."""

from collections.abc import Callable
from dataclasses import dataclass, field

from netlists.structure.instances import Instance
from netlists.text.elements import TRANSISTORS, Element


@dataclass(frozen=True)
class Placed:
    """A device or an X line in one instance."""

    instance: Instance
    element: Element
    path: str  # "x1.m1"
    shown: tuple[str, str]  # the path and "file:line" that the user knows it by: a library's device by its X line


@dataclass
class Hierarchy:
    nodes: dict[str, None] = field(default_factory=lambda: {"0": None})
    ports: dict[str, str] = field(default_factory=dict)
    devices: dict[str, str] = field(default_factory=dict)
    modules: dict[str, str] = field(default_factory=dict)  # of the Verilog-A devices, by ngspice's names
    placed: list[Placed] = field(default_factory=list)


def ngspice_name(path: str, element: Element) -> str:
    return path if path == element.card.head else f"{element.kind}.{path}"


def expand(top: Instance, in_library: Callable[[str], bool], *, auto_ground: bool = True) -> Hierarchy:
    """With `auto_ground`, "gnd" is another name of the node 0."""
    ground = {"gnd": "0"} if auto_ground else {}
    found = Hierarchy(ports=dict(ground))
    declared = (card for scope in top.scope.inwards() for card in scope.cards if card.head == ".global")
    shared = {name: name for card in declared for name in card.text.split()[1:]} | {"0": "0", **ground}

    def visit(instance: Instance, ports: dict[str, str], outer: tuple[str, str] | None) -> set[str]:
        """Returns the transistors inside, or any two of them."""
        transistors: set[str] = set()
        for element in instance.elements():
            card, path = element.card, instance.prefix + element.card.head
            shown = outer if outer and in_library(card.file) else (path, card.where)
            found.placed.append(Placed(instance, element, path, shown))
            nodes = [shared.get(node) or ports.get(node) or instance.prefix + node for node in element.nodes]
            inside: set[str] = set()
            if element.kind != "x":
                found.nodes.update(dict.fromkeys(nodes))
                found.devices[path] = ngspice_name(path, element)
                if element.kind == "n":
                    found.modules[found.devices[path]] = _module(instance, element)
                inside = {found.devices[path]} if element.kind in TRANSISTORS else set()
            for inner in instance.inside(element) if element.kind == "x" else ():
                connected = dict(zip(inner.scope.ports, nodes, strict=False))
                found.ports.update({inner.prefix + port: shared.get(port, node) for port, node in connected.items()})
                inside |= visit(inner, ports=connected, outer=shown)
            if len(inside) == 1:
                (found.devices[path],) = inside
            if len(transistors) < 2:
                transistors |= inside
        return transistors

    visit(top, ports={}, outer=None)
    found.ports = {port: node for port, node in found.ports.items() if node in found.nodes}
    return found


def _module(instance: Instance, element: Element) -> str:
    """Return the type on a device's `.model` card, such as "psp103va"; "" if it has none."""
    owner = instance.scope.owner_of_model(element.model_name)
    words = owner.models[element.model_name][0].text.replace("(", " ", 1).split(None, 3) if owner else []
    return words[2] if len(words) > 2 else ""
