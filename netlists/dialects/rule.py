"""What a row of the table of dialects is made of."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from netlists.dialects.names import OPERATOR
from netlists.errors import excerpt
from netlists.structure.instances import Instance, as_written
from netlists.structure.prune import Pruned
from netlists.structure.scopes import Scope
from netlists.text.cards import Card
from netlists.text.dots import is_from_ltspice
from netlists.text.elements import Element
from netlists.text.includes import Includes


@dataclass
class Context:
    """What the lines of one deck share."""

    includes: Includes
    pruned: Pruned
    top: Scope
    mode: str
    """The user's own `ngbehavior`, such as "ltpsa". We never set one."""
    warnings: list[str] = field(default_factory=list)
    foreign_files: set[str] = field(default_factory=set)
    """Those in which a function had to be written out."""
    signed_powers: list[Card] = field(default_factory=list)
    """The sources that use ngspice's `pwr()`."""

    @cached_property
    def by_ltspice(self) -> bool:
        return is_from_ltspice(self.pruned.cards)

    @cached_property
    def written(self) -> Instance:
        """The top level, with the netlist's own values."""
        return as_written(self.top)

    @cached_property
    def parameters(self) -> frozenset[str]:
        """Of every scope: ngspice looks a name up in the instances around."""
        return self.pruned.parameters.union(*(scope.parameters for scope in self.top.inwards()))

    @cached_property
    def functions(self) -> set[str]:
        return {name for scope in self.top.inwards() for name in scope.functions}

    @cached_property
    def names_with_operators(self) -> tuple[str, ...]:
        """Of the subcircuits that have parameters."""
        return tuple(scope.name for scope in self.top.inwards() if OPERATOR.search(scope.name) and scope.parameters)

    @cached_property
    def starts_up(self) -> bool:
        """Whether a `.tran` line has LTspice's `startup`."""
        return any(card.head == ".tran" and "startup" in card.text.split() for card in self.top.cards)

    @cached_property
    def noise_words(self) -> set[str]:
        """The words of the noise analyses, among them their input sources."""
        asked = (card for card in self.top.cards if card.head in (".noise", ".control"))
        return {word for card in asked if card.text.lstrip(".").startswith("noise ") for word in card.text.split()}


class Line(NamedTuple):
    """A card, with what is needed to translate it."""

    card: Card
    scope: Scope
    context: Context

    @property
    def text(self) -> str:
        return self.card.text

    @property
    def element(self) -> Element:
        """The device, cut into fields."""
        known = (each for each in self.scope.elements.get(self.card.head, ()) if each.card is self.card)
        return next(known, None) or Element.of(self.card, self.text, self.scope.sees_model)

    @property
    def by_ltspice(self) -> bool:
        """Whether LTspice's meaning holds where ngspice would read the line too, but otherwise."""
        return self.context.by_ltspice and self.card.file not in self.context.pruned.library_files

    def warn(self, message: str) -> None:
        self.context.warnings.append(f"{self.card.where}: {message}")


Action = Callable[[Line], list[str]]
"""Gives the statements that stand for a line."""


class Rule(NamedTuple):
    """One construct."""

    kinds: str
    """The lines that may hold it: devices' first letters and dot words, with spaces between. "*" is any."""
    sign: str
    """A regular expression that such a line matches. It may match others, if the action leaves those as they are."""
    action: Action
    mode: str = ""
    """The `ngbehavior` under which ngspice reads it by itself."""


def lacking(what: str, *, write: str, dialect: str = "LTspice", lacker: str = "ngspice") -> Action:
    """Return an action that refuses a construct, which the message calls `what`, and says what to `write` instead."""

    def refuse(line: Line) -> list[str]:
        raise line.card.error(f"{what} is {dialect}'s, and {lacker} has none", remedy=write)

    return refuse


def dropped(pattern: str, *, why: str) -> Action:
    """Return an action that takes what matches `pattern` out of a line, and warns of it with the reason `why`."""

    def drop(line: Line) -> list[str]:
        found = " ".join(match[0].strip() for match in re.finditer(pattern, line.text))
        line.warn(f"left out LTspice's {excerpt(found)}: {why}")
        return [re.sub(pattern, "", line.text)]

    return drop


def replaced(pattern: str, by: str) -> Action:
    """Return an action that substitutes as `re.sub` does."""
    return lambda line: [re.sub(pattern, by, line.text)]


def term(value: str) -> str:
    """Write a field's value so that it can stand inside a formula.

    >>> term("{a+b}"), term("'2*c'"), term("1k")
    ('((a+b))', '(2*c)', '(1k)')
    """
    return "(" + value.translate(str.maketrans("{}", "()", "'")) + ")"
