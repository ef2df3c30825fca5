"""Read a finished deck again, so that what ngspice is given can be examined, in a stored run too."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from netlists.deck.deck import SLOT, Deck, Host
from netlists.structure.scopes import Scope, nest
from netlists.text.cards import split_cards


def scope_of(deck: Deck) -> Scope:
    """Return a deck's top level, without its bins and the `.param`s that a design or a corner sets.

    Decks with the same text share it.

    >>> from netlists import parse
    >>> list(scope_of(parse("title\\nr1 a 0 1k\\n").deck()).elements)
    ['r1']
    """
    return _scope(deck.body.text, deck.body.hosts, deck.body.calls)


@lru_cache(maxsize=64)
def _scope(text: str, hosts: tuple[Host, ...], calls: tuple[int, ...]) -> Scope:
    called = [hosts[host].name for host in calls]
    texts = [_without_bins(text, "", called), *(_without_bins(host.text, host.name, called) for host in hosts)]
    return nest(split_cards("\n".join(texts), file="deck"))


def _without_bins(text: str, own_name: str, called: Sequence[str]) -> str:
    """Fill the slots of a deck's text with the subcircuits' plain names."""
    parts = text.split(SLOT)
    for index in range(1, len(parts), 2):
        slot = parts[index]
        parts[index] = called[int(slot[1:])] if slot[0] == "c" else own_name if slot[0] == "n" else ""
    return "".join(parts)
