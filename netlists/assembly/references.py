"""Check that each device of the expanded circuit finds its model or subcircuit, and has a name of its own."""

from netlists.errors import did_you_mean, excerpt
from netlists.structure.hierarchy import Placed
from netlists.structure.prune import Pruned
from netlists.structure.scopes import Scope
from netlists.text.cards import Card
from netlists.text.elements import Element

_NEEDS_MODEL = "mqdjz"


def check_placed(placed: list[Placed], pruned: Pruned) -> None:
    """Of the expanded circuit: each subcircuit and model exists, and each X line fits its subcircuit."""
    checked: set[Card] = set()
    for each in placed:
        element, scope, name = each.element, each.instance.scope, each.element.model_name
        card = element.card
        if card in checked or not each.instance.has_for_sure(element) or name.startswith(("{", "'")):
            continue
        checked.add(card)
        twins = [other for other in scope.elements[card.head] if other.card not in scope.conditional]
        if twins[0] is not element and element.kind != "x":
            raise card.error(
                f'"{card.head}" is already a device, at {twins[0].card.where}', remedy="rename one of them"
            )
        if element.kind == "x":
            _check_call(element, scope, pruned)
        elif element.kind in _NEEDS_MODEL and name:
            scopes = (instance.scope for instance in each.instance.outwards())
            if not any(around.sees_model(name) for around in scopes):
                raise card.error(
                    f'{card.head} needs the model "{excerpt(name)}", which is not defined',
                    remedy=_model_remedy(name, pruned),
                )


def _check_call(element: Element, scope: Scope, pruned: Pruned) -> None:
    card, name = element.card, element.model_name
    definitions = scope.subcircuits_named(name)
    if not definitions:
        hint = did_you_mean(name, pruned.subcircuits) or "; add the .include or .lib line of the file that defines it"
        raise card.error(f'{card.head} needs the subcircuit "{excerpt(name)}", which is not defined', remedy=hint)
    if all(len(inner.ports) != len(element.nodes) and "optional:" not in inner.ports for inner in definitions):
        ports = definitions[0].ports
        raise card.error(
            f'{card.head} has {len(element.nodes)} nodes, and the subcircuit "{name}" has {len(ports)} '
            f"({excerpt(' '.join(ports))})",
            remedy="make them agree",
        )


def _model_remedy(name: str, pruned: Pruned) -> str:
    if name in pruned.subcircuits:
        return "; that is a subcircuit, so start the device's name with X"
    if pruned.left_out:
        return "; if it is one of LTspice's own, copy its .model line from LTspice's lib/cmp folder into the netlist"
    return did_you_mean(name, pruned.models) or "; add its .model line, or the .include or .lib line of its file"
