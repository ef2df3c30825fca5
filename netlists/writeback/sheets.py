"""What the three kinds of schematic are read into: SPICE text that knows which attribute each part of it comes from."""

from __future__ import annotations

import hashlib
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from netlists import limits
from netlists.errors import NetlistError
from netlists.numerals import write_number
from netlists.text.cards import Card
from netlists.text.sources import Source
from netlists.writeback.documents import Attribute, Document

PINS = "sizeamp_pins"
"""Stands for a part's nodes, which are not worked out."""
EMPTY = "sizeamp_empty"
"""The text of an attribute that has none, so that `key=` still has a place for one."""
SCRIPTED = "sizeamp_scripted"
"""Stands for a text that only the tool can work out."""
OF_SETTINGS = "/settings"
"""After a file's name, the key of the digest of those lines that no size changes."""
_FIXED = (".temp", ".option", ".ic", ".nodeset", ".global", ".model", ".func")


class Piece(NamedTuple):
    """A stretch of a statement. If it comes from an attribute, `start` and `end` are its place in that one's text."""

    text: str
    attribute: Attribute | None = None
    start: int = 0
    end: int = 0
    spell: Callable[[float], str] = write_number

    @classmethod
    def of(cls, attribute: Attribute) -> Piece:
        return cls(attribute.text, attribute, start=0, end=len(attribute.text))


@dataclass(eq=False)
class Statement:
    """What one part, code block or directive puts into the netlist."""

    pieces: Sequence[Piece]
    where: str
    is_whole: bool = True
    """Whether the netlist's line has no values but these."""
    lists_every_key: bool = False
    """Whether each `key=value` here is on the netlist's line, even if that is not whole."""
    is_listed: bool = True
    """False where the tool may leave the part out of the netlist."""
    may_gain_letter: bool = False
    """Whether the netlist may have the part's name after another letter."""
    model: str = ""
    """A part of its model's name, if the pieces lack that."""
    spare: Piece | None = None
    """The end of an attribute that takes any further `key=value`."""
    hindrance: str = ""
    """Why a value that the pieces lack cannot be written, and what to do."""
    inner: Sheet | None = None

    @cached_property
    def cards(self) -> list[Card]:
        text = "".join(piece.text for piece in self.pieces)
        return Source(name=self.where, folder=Path(), text=text, digest="").cards

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(len(piece.text) for piece in self.pieces)]

    def between(self, start: int, end: int) -> Iterator[Piece]:
        """Yield the pieces of a stretch of the text, cut to it."""
        for index in range(bisect_right(self._starts, start) - 1, len(self.pieces)):
            piece, offset = self.pieces[index], self._starts[index]
            if offset >= end:
                return
            first, last = max(start - offset, 0), min(end - offset, len(piece.text))
            if last - first == len(piece.text):
                yield piece
            else:
                yield piece._replace(text=piece.text[first:last], start=piece.start + first, end=piece.start + last)


@dataclass(eq=False)
class Sheet:
    """The top level, or a subcircuit. A KiCad schematic is one sheet, since its netlist is flat."""

    document: Document
    statements: list[Statement] = field(default_factory=list)
    missing: list[NetlistError] = field(default_factory=list)
    """The symbols and sub-schematics that were not found."""
    wiring: list[str] = field(default_factory=list)
    """A line for each wire, label and part, with what decides its connections: no values, and nothing merely drawn."""

    def inwards(self) -> list[Sheet]:
        """Return this sheet and all below it, each once."""
        found, seen = [self], {self}
        for sheet in found:
            for statement in sheet.statements:
                if statement.inner and statement.inner not in seen:
                    seen.add(statement.inner)
                    found.append(statement.inner)
        return found


def wiring_of(top: Sheet) -> dict[str, str]:
    """Return a digest of each sheet's wiring, by the name of its file, and one of its settings if all are known."""
    lines: dict[str, list[str]] = {}
    for sheet in top.inwards():
        name = sheet.document.path.name
        lines.setdefault(name, []).extend(sheet.wiring)
        if not sheet.missing:
            cards = (card for statement in sheet.statements for card in statement.cards)
            lines.setdefault(name + OF_SETTINGS, []).extend(card.text for card in cards if card.head in _FIXED)
    return {name: hashlib.sha256("\n".join(sorted(own)).encode()).hexdigest() for name, own in lines.items()}


def check_nesting(document: Document, above: Sequence[Document]) -> None:
    """Refuse a sheet that lies within itself, or too deep. `above` are the sheets that lead to it."""
    if document in above:
        raise NetlistError("this schematic is used within itself", place=str(document.path), remedy="break the circle")
    if len(above) > limits.SUBCIRCUIT_DEPTH:
        cause = f"schematics are nested more than {limits.SUBCIRCUIT_DEPTH} deep"
        raise NetlistError(cause, place=str(document.path), remedy="flatten some")
