"""Settle what a netlist defines, before anything looks a name up."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from netlists.errors import listing
from netlists.structure.prune import Pruned, words_of
from netlists.structure.scopes import Scope
from netlists.text.cards import Card

STEPPED = re.compile(r"\.step (?:(?:lin|dec|oct) )?param (?!temp\b)([^\W\d]\w*+) ?=? ?(?:list )?(\{[^{}]*+\}|[^\s,]++)")
"""LTspice's sweep of a parameter: its name and its first value. `temp` is the temperature, and no parameter."""


def settled(pruned: Pruned, top: Scope) -> tuple[Pruned, list[str]]:
    """Add the definitions that LTspice implies, and take out the subcircuits that ngspice ignores.

    Args:
        pruned: A corner's cards.
        top: The same, in scopes.

    Returns:
        The cards, which are `pruned` itself if nothing changes, and a warning for each name with two meanings.
    """
    changes: dict[Card, list[Card]] = {card: [new] for card, new in _declarations(top, pruned.library_files).items()}
    stepped = {}
    for card in top.cards:
        if card.head == ".step" and (found := STEPPED.match(card.text)) and found[1] not in pruned.parameters:
            stepped[found[1]] = Card(card.file, card.line, card.start, f".param {found[1]}={found[2]}", head=".param")
            changes[card] = [stepped[found[1]], card]
    twice: list[tuple[str, Card, Card]] = []
    for scope in top.inwards():
        for first, later in _later_subcircuits(scope):
            changes |= {card: [] for card in later.every_card()}
            if first.opening and later.opening and _statements(first) != _statements(later):
                twice.append(("subcircuit", first.opening, later.opening))
        twice += [("model", *pair) for pair in _later_models(scope)]
    warnings = list(_twice_warnings(twice, pruned.library_files))
    if not changes:
        return pruned, warnings
    cards = [new for card in pruned.cards for new in changes.get(card, [card])]
    return replace(pruned, cards=cards, parameters=pruned.parameters.union(stepped)), warnings


def _declarations(top: Scope, libraries: Collection[str]) -> dict[Card, Card]:
    """New `.subckt` cards for the subcircuits that, as LTspice allows, take parameters which they do not declare.

    Only where ngspice would refuse the netlist. Every X line gives these values, so the defaults are never used.
    """
    passed: dict[Scope, set[str]] = {}
    for scope in top.inwards():
        for element in (each for each in scope.own_elements() if each.kind == "x"):
            for inner in scope.subcircuits_named(element.model_name):
                passed[inner] = passed.get(inner, set(element.assigned)) & element.assigned.keys()
    defined = {name for scope in top.inwards() for name in scope.parameters}
    found = {}
    for inner, keys in passed.items():
        names = keys - {"m"} - inner.parameters.keys()
        if names and inner.opening and inner.opening.file not in libraries:
            if inner.parameters:  # then ngspice ignores the others
                names &= words_of(" ".join(card.text for card in inner.every_card())) - defined
            if names:
                defaults = "".join(f" {name}=0" for name in sorted(names))
                found[inner.opening] = inner.opening.rewritten(inner.opening.text + defaults)
    return found


def _later_subcircuits(scope: Scope) -> Iterator[tuple[Scope, Scope]]:
    """Each definition after a name's first, with that first one. Under an `.if`, only ngspice knows which counts."""
    for first, *others in scope.subcircuits.values():
        if others and scope.conditional.isdisjoint([first, *others]):
            yield from ((first, later) for later in others if later.opening is not first.opening)


def _later_models(scope: Scope) -> Iterator[tuple[Card, Card]]:
    for name, (first, *others) in scope.models.items():
        if others and first.name == name and scope.conditional.isdisjoint([first, *others]):
            yield from ((first, later) for later in others if later.name == name and later.text != first.text)


def _statements(scope: Scope) -> list[str]:
    return [card.text for card in scope.every_card() if card.head != ".ends"]


def _twice_warnings(twice: list[tuple[str, Card, Card]], libraries: Collection[str]) -> Iterator[str]:
    """One for each pair of files. What a library does within itself is its own affair."""
    by_files: dict[tuple[str, str, str], list[tuple[Card, Card]]] = {}
    for kind, first, later in twice:
        if first.file not in libraries or later.file not in libraries:
            by_files.setdefault((kind, first.file, later.file), []).append((first, later))
    for (kind, _, _), ((first, later), *others) in by_files.items():
        likewise = f" (likewise {listing((card.name for card, _ in others), most=4)})" if others else ""
        yield (
            f'{later.where}: the {kind} "{first.name}" is defined twice; ngspice uses the first, at {first.where}, '
            f"and ignores this one{likewise}; remove or rename one"
        )
