"""The user's own netlist, with room for a design's values."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from netlists.deck import stored
from netlists.dialects.definitions import STEPPED
from netlists.errors import NetlistError
from netlists.numerals import write_number
from netlists.structure.scopes import Scope
from netlists.structure.targets import Target
from netlists.text.cards import Card, parameter_fields, spliced
from netlists.text.decoding import ENCODINGS
from netlists.text.includes import Includes, Link, content
from netlists.text.sources import Source, arguments

_FORMAT = 1
_SLOT = "\0"
_NAMES_A_FILE = re.compile(r"(?i)\s*\.(?:inc|lib)")
_Edit = tuple[int, int, str]


class Library(NamedTuple):
    """A `.lib` line with a space in its path, which ngspice cannot read even in quotes."""

    path: str
    section: str
    content: str

    def line(self, folder: Path | None) -> str:
        """With a path from `folder` that has no space, or else the section itself."""
        if folder and not re.search(r"\s", relative := os.path.relpath(os.path.realpath(self.path), folder.resolve())):
            return f".lib {relative} {self.section}"
        return _in_place(f'.lib "{self.path}" {self.section}', self.content)


@dataclass(frozen=True)
class Template:
    """Comments, layout, encoding and line ends are the user's; includes resolve from any folder."""

    pieces: tuple[str, ...]  # the odd ones are slots: "=" and a variable, or the index of a library
    libraries: tuple[Library, ...]
    encoding: str
    marked: bool
    newline: str

    def render(self, values: Mapping[str, float], folder: Path | None = None) -> bytes:
        """Write a design's values into the user's netlist.

        Args:
            values: One for each variable, in any letter case.
            folder: Where the file will lie. It matters only for a library whose path has a space.

        Returns:
            The file's content, in the user's encoding.

        Example:
            `(folder / "sized.cir").write_bytes(template.render({"w": 2e-6}, folder))`
        """
        values = {name.lower(): value for name, value in values.items()}
        pieces = list(self.pieces)
        for index, slot in list(enumerate(pieces))[1::2]:
            if not slot.startswith("="):
                pieces[index] = self.libraries[int(slot)].line(folder)
            elif slot[1:] in values:
                pieces[index] = write_number(values[slot[1:]])
            else:
                raise NetlistError(f'no value is given for "{slot[1:]}"')
        mark = "\ufeff" if self.marked else ""
        lines = (mark + "".join(pieces)).split("\n")
        return self.newline.encode(self.encoding).join(map(self._encoded, lines))

    def _encoded(self, line: str) -> bytes:
        if self.encoding == "cp1252":
            try:
                return line.encode("utf-8" if _NAMES_A_FILE.match(line) else "cp1252")  # a path is this system's
            except UnicodeEncodeError:
                return line.encode("utf-8", "replace")
        return line.encode(self.encoding, "surrogateescape" if self.encoding == "utf-8" else "replace")

    def to_json(self) -> dict[str, Any]:
        """Plain data."""
        return {"format": _FORMAT, **stored.plain(self)}

    @classmethod
    def from_json(cls, data: object) -> Template:
        """The inverse of `to_json`; `NetlistError` if the data is not a template's."""
        template = stored.restore(cls, data, _FORMAT)
        indices = {str(index) for index in range(len(template.libraries))}
        slots_fit = all(slot.startswith("=") or slot in indices for slot in template.pieces[1::2])
        if not slots_fit or template.encoding not in ENCODINGS or template.newline not in ("\n", "\r\n", "\r"):
            raise stored.damaged(cls)
        return template


def make_template(
    includes: Includes, written: Scope, targets: Mapping[str, list[Target]], parameters: set[str]
) -> Template:
    """An included file that holds a target takes the place of its `.include` line."""
    top = includes.top
    writer = _Writer(includes, written, targets, parameters)
    edits = list(writer.edits(top.cards, nested=False))
    # A parameter whose last definition is in another file gets one more.
    late = [name for name in targets if name in parameters and not writer.holds(name)]
    if late:
        end = next((card for card in reversed(top.cards) if card.head == ".end"), None)
        place = top.text.rfind("\n", 0, end.start) + 1 if end else len(top.text)
        gap = "" if top.text[:place].endswith("\n") else "\n"
        edits.append((place, place, gap + "".join(f".param {name}={_slot(name)}\n" for name in late)))
    pieces = tuple(spliced(top.text, edits).split(_SLOT))
    return Template(
        pieces, libraries=tuple(writer.libraries), encoding=top.encoding, marked=top.marked, newline=top.newline
    )


class _Writer:
    def __init__(
        self, includes: Includes, written: Scope, targets: Mapping[str, list[Target]], parameters: set[str]
    ) -> None:
        self.includes, self.written, self.parameters = includes, written, parameters
        self.libraries: list[Library] = []
        self.files = {includes.top.name}  # those written out
        self.top_level = {card.where for card in written.cards}
        self.splices: dict[str, list[_Edit]] = {}
        for name, found in targets.items():
            for target in found:
                self.splices.setdefault(target.card.where, []).append(target.edit(_slot(name)))
        self.targeted = {target.card.file for found in targets.values() for target in found}

    def holds(self, parameter: str) -> bool:
        definition = self.written.parameters.get(parameter)
        return definition is not None and definition.card.file in self.files

    def edits(self, cards: list[Card], *, nested: bool, values: bool = True) -> Iterator[_Edit]:
        for card in cards:
            edits = list(self.splices.get(card.where, ())) if values else []
            if values and card.head == ".param" and card.where in self.top_level:
                fields = (field for field in parameter_fields(card.masked) if field.key in self.parameters)
                edits += [(field.start, field.end, _slot(field.key)) for field in fields]
            elif values and card.head == ".step" and (name := self._defined_by_step(card)):
                edits.append((0, 0, f".param {name}={_slot(name)} ; in place of "))
            elif card.head in (".include", ".lib") and (link := self.includes.link(card)):
                edits.append(self._include(link, values=values))
            elif card.head == ".end" and nested:
                edits.append((0, 0, "*"))
            yield from ((card.start + start, card.start + end, text) for start, end, text in edits)

    def _defined_by_step(self, card: Card) -> str | None:
        """The sized parameter that LTspice's `.step` line defines, and would set to other values."""
        stepped = STEPPED.match(card.text)
        is_sized = stepped and stepped[1] in self.parameters
        return (
            stepped[1]
            if stepped and is_sized and self.written.parameters[stepped[1]].card.where == card.where
            else None
        )

    def _include(self, link: Link, *, values: bool) -> _Edit:
        words, path = arguments(link.card), str(link.source.path)
        if link.section is None:
            if values and self._leads_to_target(link):
                self.files.add(link.source.name)
                return 0, words[-1].end, _in_place(f'.include "{path}"', self._text(link, values=True))
            if link.card.head == ".lib":  # without a section, which ngspice does not take
                return 0, words[-1].end, f'.include "{path}"'
            return words[0].start, words[-1].end, f'"{path}"'
        if not re.search(r"\s", path):
            return words[0].start, words[-2].end, path
        library = Library(path, link.section, self._text(link, values=False))
        if not values:
            return 0, words[-1].end, library.line(folder=None)
        self.libraries.append(library)
        return 0, words[-1].end, f"{_SLOT}{len(self.libraries) - 1}{_SLOT}"

    def _leads_to_target(self, link: Link) -> bool:
        if not self.targeted or link.source.name in self.targeted:
            return bool(self.targeted)
        links = (self.includes.link(card) for card in link.source.cards if card.head in (".include", ".lib"))
        return any(self._leads_to_target(inner) for inner in links if inner and inner.section is None)

    def _text(self, link: Link, *, values: bool) -> str:
        source: Source = link.source
        section = source.sections[link.section] if link.section else None
        start, end = (section.start, section.end) if section else (0, len(source.text))
        edits = self.edits(content(link), nested=True, values=values)
        return spliced(source.text[start:end], [(first - start, last - start, text) for first, last, text in edits])


def _slot(variable: str) -> str:
    return f"{_SLOT}={variable}{_SLOT}"


def _in_place(line: str, text: str) -> str:
    return f"* In place of {line}\n{text.rstrip()}\n* End of {line}"
