"""Write a circuit's cards out as a deck's text, with slots where bins are chosen for each design."""

from collections.abc import Collection, Iterator

from netlists.assembly.binning import Binning
from netlists.deck.deck import SLOT, Host
from netlists.structure.scopes import Scope
from netlists.text.cards import Card, positional, spliced


def lay_out(top: Scope, binning: Binning, left_out: Collection[Card]) -> tuple[str, tuple[str, ...], tuple[Host, ...]]:
    """The text, the origin of each of its lines, and the hosts.

    All that varies in length comes last, so that a line has the same number in every design's deck.
    """
    lines = list(_lines(top, binning, left_out))
    hosts = []
    for host in binning.hosts:
        assert host.opening
        name = positional(host.opening.text)[1]
        opening = spliced(host.opening.text, [(name.start, name.end, f"{SLOT}n{SLOT}")])
        inside = "".join(f"\n{text}" for text, _ in _lines(host, binning, ()))
        hosts.append(Host(host.name, f"{opening}{inside}{_bins(host, binning)}\n.ends"))
    text = "\n".join(text for text, _ in lines) + _bins(top, binning)
    return text, tuple(card.where for _, card in lines), tuple(hosts)


def _lines(scope: Scope, binning: Binning, left_out: Collection[Card]) -> Iterator[tuple[str, Card]]:
    for item in scope.items:
        if isinstance(item, Scope):
            if item not in binning.hosts and item.opening and item.closing:
                yield item.opening.text, item.opening
                yield from _lines(item, binning, left_out)
                yield f"{_bins(item, binning)}\n.ends".removeprefix("\n"), item.closing
        elif item in binning.calls:
            name = positional(item.text)[-1]
            yield spliced(item.text, [(name.start, name.end, f"{SLOT}c{binning.calls[item]}{SLOT}")]), item
        elif item not in binning.family_of and item not in left_out:
            yield item.text, item


def _bins(scope: Scope, binning: Binning) -> str:
    families = dict.fromkeys(binning.family_of[card] for card in scope.cards if card in binning.family_of)
    return "".join(f"{SLOT}f{index}{SLOT}" for index in families)
