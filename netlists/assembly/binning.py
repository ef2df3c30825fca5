"""Work out which transistors use which families of bins, and where in a deck those bins belong."""

from dataclasses import dataclass, field

from netlists.deck.bins import ANY_SIZE, BOUNDS, Bin, Family, written_bounds
from netlists.deck.deck import TOP, Use, bins_for
from netlists.deck.formulas import Formula, Unknown, Value
from netlists.numerals import read_number
from netlists.structure.hierarchy import Placed
from netlists.structure.instances import Instance
from netlists.structure.scopes import Scope
from netlists.text.cards import Card


@dataclass
class Binning:
    families: list[Family] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)
    family_of: dict[Card, int] = field(default_factory=dict)  # for each .model card that is a chosen family's bin
    hosts: dict[Scope, int] = field(default_factory=dict)
    calls: dict[Card, int] = field(default_factory=dict)  # X lines that use a host
    called: list[int] = field(default_factory=list)  # the host of each
    fingers: bool = False  # whether a binned transistor can have several


def plan_bins(top: Instance, placed: list[Placed], scale: float | None) -> Binning:
    """With `scale` None, no size is known."""
    binning = Binning()
    users = _users(placed)
    binning.fingers = any(_size(each, "nf") != 1.0 for group in users.values() for each in group)
    for (owner, name), group in users.items():
        if not _can_choose(top.scope, owner, name, group):
            continue
        index, cards = len(binning.families), owner.models[name]
        binning.family_of.update(dict.fromkeys(cards, index))
        every_bin = (Bin(*_bounds(card, top, owner), text=card.text.replace(" = ", "=")) for card in cards)
        family = Family(name, tuple(every_bin))
        host = _host(owner)
        sizes: set[tuple[float | Formula, ...]] = set()
        uses: dict[tuple[int, tuple[int, ...], bool], Use] = {}
        for each in group:
            size = _known_size(each, scale)
            sizes.add(size)
            call = _call(binning, host, each) if host else TOP
            steps = tuple(map(top.evaluation.formulas.index, size))
            sure = each.instance.has_for_sure(each.element) and len(_owners(each)) == 1
            device, where = each.shown
            uses.setdefault((call, steps, sure), Use(device, where, family=index, call=call, size=steps, sure=sure))
        binning.uses += uses.values()
        binning.families.append(_trimmed(family, sizes, scale or 1))
    return binning


def _known_size(each: Placed, scale: float | None) -> tuple[float | Formula, ...]:
    """A transistor's W, L and nf; empty where only ngspice can tell which bin they choose."""
    size = [_size(each, key) for key in ("w", "l", "nf")]
    known = tuple(value for value in size if not isinstance(value, Unknown))
    if len(known) < len(size) or scale is None or "wnflag" in each.element.assigned:
        return ()
    return known


def _trimmed(family: Family, sizes: set[tuple[float | Formula, ...]], scale: float) -> Family:
    """The family without the text of the bins that no design can need."""
    needed: set[int] = set()
    for size in sizes:
        numbers = [value for value in size if isinstance(value, float)]
        is_fixed = len(numbers) == len(size)
        needed.update(bins_for(family, numbers if is_fixed else [], scale))
    bins = (each if number in needed else each._replace(text="") for number, each in enumerate(family.bins))
    return Family(family.name, tuple(bins))


def _users(placed: list[Placed]) -> dict[tuple[Scope, str], list[Placed]]:
    """By the scope and name of the family that they use."""
    users: dict[tuple[Scope, str], list[Placed]] = {}
    for each in placed:
        name = each.element.model_name
        for owner in _owners(each) if name and each.element.kind != "x" else ():
            if owner.models[name][0].name != name:
                users.setdefault((owner, name), []).append(each)
    return users


def _owners(each: Placed) -> list[Scope]:
    """ngspice also finds a model in a subcircuit that uses this one."""
    name, scope = each.element.model_name, each.instance.scope
    around = (
        instance.scope for instance in each.instance.outwards() if instance.parent and name in instance.scope.models
    )
    return list(dict.fromkeys(filter(None, [scope.owner_of_model(name), *around])))


def _can_choose(top: Scope, owner: Scope, name: str, group: list[Placed]) -> bool:
    cards, host = owner.models[name], _host(owner)
    by_own_name = {card.name for card in cards}
    return (
        all(each.element.kind == "m" for each in group)
        and name not in by_own_name
        and not any(card in owner.conditional for card in cards)
        and not (host and (host in top.conditional or len(top.subcircuits[host.name]) > 1))
        and by_own_name.isdisjoint(top.models_used)
    )


def _host(owner: Scope) -> Scope | None:
    """The top-level subcircuit around a scope."""
    return next((scope for scope in owner.outwards() if scope.parent and not scope.parent.parent), None)


def _call(binning: Binning, host: Scope, each: Placed) -> int:
    element = next(instance.element for instance in each.instance.outwards() if instance.scope is host)
    assert element
    if element.card not in binning.calls:
        binning.calls[element.card] = len(binning.called)
        binning.called.append(binning.hosts.setdefault(host, len(binning.hosts)))
    return binning.calls[element.card]


def _size(each: Placed, key: str) -> Value:
    given = each.element.assigned.get(key)
    if given:
        return each.instance.evaluate(given.text, each.element.card)
    return 1.0 if key == "nf" else Unknown("the line gives none")


def _bounds(card: Card, top: Instance, owner: Scope) -> tuple[float, float, float, float]:
    written = written_bounds(card.text)
    texts = [written.get(key, "") for key in BOUNDS]
    values = [top.evaluate(text, card) if owner is top.scope else read_number(text) for text in texts]
    numbers = [value for value in values if isinstance(value, float)]
    return (numbers[0], numbers[1], numbers[2], numbers[3]) if len(numbers) == 4 else ANY_SIZE
