"""Sort a corner's cards into nested scopes: the top level, and each `.subckt`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from netlists import limits
from netlists.text.cards import Card, Definition, positional
from netlists.text.elements import Element

_BIN = re.compile(r"(.+)\.[0-9]+")
CONDITIONS = (".if", ".elseif", ".else", ".endif")


def family_of(model: str) -> str:
    """The name by which a device asks for a model: "nch" for the bin "nch.12"."""
    match = _BIN.fullmatch(model)
    return match[1] if match else model


@dataclass(eq=False)
class Scope:
    opening: Card | None = None
    parent: "Scope | None" = None
    items: "list[Card | Scope]" = field(default_factory=list)
    closing: Card | None = None

    @property
    def name(self) -> str:
        return self.opening.name if self.opening else ""

    @cached_property
    def ports(self) -> list[str]:
        return [port.text for port in positional(self.opening.text)[2:]] if self.opening else []

    @cached_property
    def cards(self) -> list[Card]:
        return [item for item in self.items if isinstance(item, Card)]

    @cached_property
    def subcircuits(self) -> "dict[str, list[Scope]]":
        found: dict[str, list[Scope]] = {}
        for item in self.items:
            if isinstance(item, Scope):
                found.setdefault(item.name, []).append(item)
        return found

    @cached_property
    def models(self) -> dict[str, list[Card]]:
        """By their own name and, for bins, by their family's too."""
        found: dict[str, list[Card]] = {}
        for card in self.cards:
            if card.head == ".model":
                for name in {card.name, family_of(card.name)}:
                    found.setdefault(name, []).append(card)
        return found

    @cached_property
    def parameters(self) -> dict[str, Definition]:
        """As in ngspice, the last definition holds everywhere, even on earlier lines."""
        return {name: found for name, found in self._definitions() if found.arguments is None}

    @cached_property
    def functions(self) -> dict[str, Definition]:
        return {name: found for name, found in self._definitions() if found.arguments is not None}

    def _definitions(self) -> Iterator[tuple[str, Definition]]:
        if self.opening:
            yield from self.opening.definitions.items()
        for card in self.cards:
            if card.head in (".param", ".func"):
                yield from card.definitions.items()

    @cached_property
    def elements(self) -> dict[str, list[Element]]:
        """By name. The branches of an `.if` may each have their own."""
        found: dict[str, list[Element]] = {}
        for card in self.cards:
            if card.is_device:
                found.setdefault(card.head, []).append(Element.of(card, card.text, self.sees_model))
        return found

    @cached_property
    def models_used(self) -> set[str]:
        """By the devices here and in the subcircuits defined here."""
        groups = (group for scope in self.inwards() for group in scope.elements.values())
        return {element.model_name for group in groups for element in group}

    @cached_property
    def conditional(self) -> "set[Card | Scope]":
        """The items between an `.if` and its `.endif`."""
        found: set[Card | Scope] = set()
        opened: list[Card] = []
        for item in self.items:
            if isinstance(item, Card) and item.head in CONDITIONS:
                if item.head == ".if":
                    opened.append(item)
                elif not opened:
                    raise item.error(f"{item.head} has no .if before it", remedy="add one, or remove this line")
                elif item.head == ".endif":
                    opened.pop()
            elif opened:
                found.add(item)
        if opened:
            raise opened[-1].error("this .if has no end", remedy="add .endif")
        return found

    def outwards(self) -> "Iterator[Scope]":
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def inwards(self) -> "Iterator[Scope]":
        yield self
        for item in self.items:
            if isinstance(item, Scope):
                yield from item.inwards()

    def every_card(self) -> Iterator[Card]:
        """In the file's order, with those of the subcircuits."""
        if self.opening:
            yield self.opening
        for item in self.items:
            if isinstance(item, Scope):
                yield from item.every_card()
            else:
                yield item
        if self.closing:
            yield self.closing

    def own_elements(self) -> list[Element]:
        """The devices and X lines of this scope alone, with those of every branch of an `.if`."""
        return [element for same_name in self.elements.values() for element in same_name]

    def owner_of_model(self, name: str) -> "Scope | None":
        return next((scope for scope in self.outwards() if name in scope.models), None)

    def sees_model(self, name: str) -> bool:
        return self.owner_of_model(name) is not None

    def subcircuits_named(self, name: str) -> "list[Scope]":
        return next((scope.subcircuits[name] for scope in self.outwards() if name in scope.subcircuits), [])


def nest(cards: list[Card]) -> Scope:
    scope, depth = Scope(), 0
    for card in cards:
        if card.head == ".subckt":
            inner = Scope(card, scope)
            scope.items.append(inner)
            scope, depth = inner, depth + 1
            if depth > limits.SUBCIRCUIT_DEPTH:
                raise card.error(
                    f"subcircuits are nested more than {limits.SUBCIRCUIT_DEPTH} deep", remedy="is .ends missing?"
                )
        elif card.head != ".ends":
            scope.items.append(card)
        elif scope.parent:
            scope.closing = card
            scope, depth = scope.parent, depth - 1
        else:
            raise card.error(
                ".ends has no .subckt before it", remedy="remove it (a .subckt on a comment line does not count)"
            )
    if scope.opening:
        raise scope.opening.error(f'the subcircuit "{scope.name}" has no end', remedy="add .ends")
    return scope
