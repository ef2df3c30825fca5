"""A deck in which each random draw of each instance is a value that we set.

A subcircuit with draws inside is copied for each of its instances. Devices and nodes keep their names.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from netlists.deck.deck import Deck
from netlists.deck.random_calls import Macro, Shape, blanked, fields, macros_of
from netlists.deck.sample_deck import Deviations, SampleDeck
from netlists.errors import NetlistError

_BIN = re.compile(r"\.\d+$")
_DEEPEST = 100


class RandomDraw(NamedTuple):
    """One random number of a circuit. Decks that share a device give its draws the same names."""

    name: str
    shape: Shape
    owner: str
    """The device, or the top-level `.param` or model, that it belongs to."""
    shared: bool
    """Whether it lies in a top-level `.param`, as a PDK's process spread does."""


@dataclass(frozen=True)
class SteeredDeck(SampleDeck):
    """Its values are those of a sample's deck, and one for each draw, named by `value_name`, unless it is `fixed`."""

    draws: tuple[str, ...] = ()
    """The names of the draws, of this deck and perhaps of others."""

    @staticmethod
    def with_draws(deck: Deck, deviations: Deviations, draws: tuple[str, ...]) -> SteeredDeck:
        """Return a deck whose draws are set by their places in `draws`."""
        return SteeredDeck(deck.body, deck.temp, deck.fixed, deck.start, deviations, draws=draws)

    def render(self, values: Mapping[str, float], extra: Sequence[str] = ()) -> str:
        given = {**self.fixed, **values}
        return _Writer(lambda draw: given[self._value_names[draw.name]]).write(super().render(values, extra))

    def random_draws(self, values: Mapping[str, float], most: int) -> list[RandomDraw]:
        """List the draws that any design may have, whatever its bins; `NetlistError` if they are more than `most`."""
        found: dict[str, RandomDraw] = {}

        def note(draw: RandomDraw) -> float:
            found.setdefault(draw.name, draw)
            if len(found) > most:
                raise NetlistError(
                    f"the circuit has more random draws than the limit of {most:,}", place=self.body.name
                )
            return 0.0

        if self.body.families:
            unknown_sizes = dict.fromkeys(self.body.inputs, math.nan)
            _Writer(note).write("\n".join([self.body.title, *self._with_bins(unknown_sizes), ".end\n"]))
        else:
            _Writer(note).write(super().render(values))
        return list(found.values())

    def __reduce__(self) -> tuple[Any, ...]:
        return SteeredDeck.with_draws, (Deck(self.body, self.temp, self.fixed, self.start), self.deviations, self.draws)

    @cached_property
    def _value_names(self) -> dict[str, str]:
        return {name: value_name(place) for place, name in enumerate(self.draws)}


def value_name(place: int) -> str:
    """Name the value that sets a draw."""
    return f"sizeamp_z{place}"


@dataclass(eq=False)
class _Block:
    """The top level, or a subcircuit with its `.subckt` line first and without its `.ends`."""

    items: list[str | _Block] = field(default_factory=list)

    @property
    def name(self) -> str:
        return str(self.items[0]).split()[1]

    def lines(self) -> list[str]:
        return [line for item in self.items for line in ([item] if isinstance(item, str) else item.lines())] + [".ends"]


class _Scope(NamedTuple):
    """One instance of a block, while it is written."""

    macros: tuple[Macro, ...]
    blocks: dict[str, list[_Block]]
    """Those defined in it, by name. The branches of an `.if` may each have one."""
    copies: dict[_Block, list[str]]
    """The lines that take the place of each of those blocks that has draws."""


class _Writer:
    """Writes a rendered deck anew, with the number that `value_of` gives in place of each draw."""

    def __init__(self, value_of: Callable[[RandomDraw], float]) -> None:
        self._value_of = value_of
        self._draws = self._copies = 0
        self._steady: set[_Block] = set()

    def write(self, text: str) -> str:
        title, *lines = text.split("\n")
        stack = [_Block()]
        for line in lines:
            if line.startswith(".subckt"):
                stack.append(_Block([line]))
            elif line.startswith(".ends") and len(stack) > 1:
                done = stack.pop()
                stack[-1].items.append(done)
            else:
                stack[-1].items.append(line)
        return "\n".join([title, *self._instance(stack[0], path=(), outer=[])])

    def _instance(self, block: _Block, path: tuple[str, ...], outer: list[_Scope]) -> list[str]:
        macros = outer[-1].macros if outer else ()
        blocks: dict[str, list[_Block]] = {}
        items: list[str | _Block] = []
        for item in block.items:
            if isinstance(item, _Block):
                blocks.setdefault(item.name, []).append(item)
            elif item.startswith((".param", ".func", ".subckt")):
                defined, item = macros_of(item)
                macros += defined
            items.append(item)
        scopes = [*outer, _Scope(macros, blocks, copies={})]
        devices = (item for item in items if isinstance(item, str) and not item.startswith("."))
        alone = len({line.split(None, 1)[0] for line in devices if blanked(line, macros).sites}) == 1
        written = [item if isinstance(item, _Block) else self._line(item, path, scopes, alone) for item in items]
        copies = scopes[-1].copies
        return [
            line for item in written for line in ([item] if isinstance(item, str) else copies.get(item) or item.lines())
        ]

    def _line(self, line: str, path: tuple[str, ...], scopes: list[_Scope], alone: bool) -> str:
        """`alone` says that one device of the subcircuit has draws; they then count as the instance's own."""
        macros = scopes[-1].macros
        if line.startswith((".func", ".param")) and macros_of(line)[0]:
            return line  # a function, which lines without draws may still call
        pieces, sites = blanked(line, macros)
        parts = [pieces[0]]
        for site, piece in zip(sites, pieces[1:], strict=True):
            head, name = line.split(None, 2)[:2]
            is_parameter = head in (".param", ".subckt")
            label = site.key if is_parameter else name if head == ".model" else head
            if head == ".model" and path:  # an instance uses one bin, and which one depends on the design
                label = _BIN.sub("", label)
            is_own = path and (head.startswith(".") or (alone and not head.startswith("x")))
            draw = RandomDraw(
                name=f"{'.'.join(path)} {'.param' if is_parameter else label} {site.key} {site.place} {site.shape}",
                shape=site.shape,
                owner=".".join(path if is_own else (*path, label)),
                shared=is_parameter and not path,
            )
            parts += [f"({self._value_of(draw)!r})", piece]
            self._draws += 1
        line = "".join(parts)
        return self._call(line, path, scopes) if line.startswith("x") else line

    def _call(self, line: str, path: tuple[str, ...], scopes: list[_Scope]) -> str:
        """Give an X line a copy of its subcircuit, if that has draws."""
        start = next(fields(line))[2]
        *before, name = start.replace("params:", " ").split()
        depth = next((depth for depth in range(len(scopes), 0, -1) if name in scopes[depth - 1].blocks), 0)
        blocks = scopes[depth - 1].blocks[name] if depth else []
        if self._steady.issuperset(blocks):
            return line
        if len(path) > _DEEPEST:
            raise NetlistError(f"the subcircuit {name} holds itself", remedy="write its levels out")
        draws = self._draws
        bodies = [self._instance(block, (*path, before[0]), scopes[:depth]) for block in blocks]
        if self._draws == draws:
            self._steady.update(blocks)
            return line
        self._copies += 1
        copy = f"{name}__drawn{self._copies}"
        for block, (header, *body) in zip(blocks, bodies, strict=True):
            renamed = " ".join([".subckt", copy, *header.split(None, 2)[2:]])
            scopes[depth - 1].copies.setdefault(block, []).extend([renamed, *body, ".ends"])
        return " ".join([*before, copy, line[len(start) :]]).rstrip()
