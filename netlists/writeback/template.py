"""The user's own netlist, with room for a design's values."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from netlists.assembly.geometry import followers
from netlists.deck import stored
from netlists.dialects.definitions import STEPPED
from netlists.errors import NetlistError
from netlists.numerals import write_number
from netlists.structure.instances import constant
from netlists.structure.scopes import Scope
from netlists.structure.targets import Target
from netlists.text.cards import Card, parameter_fields, spliced
from netlists.text.decoding import ENCODINGS
from netlists.text.includes import Includes, Link, content
from netlists.text.sources import Source, arguments

_FORMAT = 1
_SLOT = "\0"
_WAS = "\1"  # in a slot, before the text whose place it takes
_VARIABLE = "\2"  # on both sides of a variable in a formula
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

    pieces: tuple[str, ...]  # the odd ones are slots: "=" and a variable, "~" and a formula, or a library's index
    libraries: tuple[Library, ...]
    encoding: str
    marked: bool
    newline: str
    originals: tuple[str, ...] = ()  # what the netlist has in each slot; a run of format 1 kept none
    wiring: dict[str, str] = field(default_factory=dict)  # a digest of each sheet of the netlist's schematic, by name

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
        pieces = list(self.pieces)
        pieces[1::2] = self.fillings(values, folder)
        mark = "\ufeff" if self.marked else ""
        lines = (mark + "".join(pieces)).split("\n")
        return self.newline.encode(self.encoding).join(map(self._encoded, lines))

    def fillings(self, values: Mapping[str, float], folder: Path | None = None) -> list[str]:
        """Return the text for each slot. The arguments are those of `render`."""
        numbers = {name.lower(): write_number(value) for name, value in values.items()}

        def number(variable: str) -> str:
            if variable not in numbers:
                raise NetlistError(f'no value is given for "{variable}"')
            return numbers[variable]

        def filling(slot: str) -> str:
            if slot.startswith("="):
                return number(slot[1:])
            if not slot.startswith("~"):
                return self.libraries[int(slot)].line(folder)
            parts = slot[1:].split(_VARIABLE)
            parts[1::2] = map(number, parts[1::2])
            value = constant(formula := "".join(parts))
            return f"'{formula}'" if value is None else write_number(float(f"{value:.12g}"))

        return list(map(filling, self.pieces[1::2]))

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
        slots = template.pieces[1::2]
        slots_fit = all(slot.startswith(("=", "~")) or slot in indices for slot in slots)
        slots_fit &= len(template.originals) in (0, len(slots))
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
    pieces = spliced(top.text, edits).split(_SLOT)
    slots = [slot.partition(_WAS) for slot in pieces[1::2]]
    pieces[1::2] = [slot for slot, _, _ in slots]
    return Template(
        tuple(pieces),
        libraries=tuple(writer.libraries),
        encoding=top.encoding,
        marked=top.marked,
        newline=top.newline,
        originals=tuple(original for _, _, original in slots),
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
        sized = [(target, name) for name, found in targets.items() for target in found]
        for target, name in sized:
            self._make_room(target, name, kind="=")
        marked = {f"sizeamp_{index}_": name for index, name in enumerate(targets)}  # a name may hold operators
        marks = {name: mark for mark, name in marked.items()}
        for target, formula in followers((target, marks[name]) for target, name in sized):
            named = re.sub(r"sizeamp_\d+_", lambda mark: _VARIABLE + marked[mark[0]] + _VARIABLE, formula)
            self._make_room(target, named, kind="~")
        self.targeted = {target.card.file for found in targets.values() for target in found}

    def _make_room(self, target: Target, content: str, kind: str) -> None:
        slot = _slot(content, original=target.card.masked[target.start : target.end], kind=kind)
        self.splices.setdefault(target.card.where, []).append(target.edit(slot))

    def holds(self, parameter: str) -> bool:
        definition = self.written.parameters.get(parameter)
        return definition is not None and definition.card.file in self.files

    def edits(self, cards: list[Card], *, nested: bool, values: bool = True) -> Iterator[_Edit]:
        for card in cards:
            edits = list(self.splices.get(card.where, ())) if values else []
            if values and card.head == ".param" and card.where in self.top_level:
                fields = (each for each in parameter_fields(card.masked) if each.key in self.parameters)
                edits += [(each.start, each.end, _slot(each.key, each.text)) for each in fields]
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


def _slot(content: str, original: str = "", kind: str = "=") -> str:
    return f"{_SLOT}{kind}{content}{_WAS}{original}{_SLOT}"


def _in_place(line: str, text: str) -> str:
    return f"* In place of {line}\n{text.rstrip()}\n* End of {line}"
