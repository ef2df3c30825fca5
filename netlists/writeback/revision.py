"""Work out a schematic's files with a design's sizes in them, and prove them by reading them again."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from netlists.assembly.geometry import FORMULAS
from netlists.errors import excerpt, listing
from netlists.structure.instances import constant
from netlists.writeback.documents import Attribute, Document, Documents, Edit
from netlists.writeback.pairing import Pair, Pairing, is_same
from netlists.writeback.schematic import read_schematic
from netlists.writeback.sheets import OF_SETTINGS, SCRIPTED, Piece, wiring_of
from netlists.writeback.template import Template
from netlists.writeback.xschem.search_path import search_path

_MARK = re.compile(r"sizeamp_slot_(\d+)_")
_GEOMETRY_ROUNDING = 1e-3


class Change(NamedTuple):
    """One value that changes in a schematic."""

    file: Path
    line: int
    name: str
    """As "R1", "XM1.W in ota" or ".param r"."""
    old: str
    new: str


class _Slot(NamedTuple):
    variable: str  # empty for geometry that follows one
    old: str | None  # None if the run did not keep it
    new: str


@dataclass
class Revision:
    """What `revise` finds. Nothing may be written if it has faults."""

    documents: Mapping[Path, Document]  # every file read, by its real path
    contents: dict[Path, bytes] = field(default_factory=dict)  # of those that change
    changes: list[Change] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """The sizes that have no single home, each with its place and why."""
    differences: list[str] = field(default_factory=list)
    """How the schematic differs from the circuit that was simulated."""
    warnings: list[str] = field(default_factory=list)


def revise(
    schematic: Path,
    template: Template,
    values: Mapping[str, float],
    start: Mapping[str, float | None],
    files: Iterable[str],
) -> Revision:
    """Put a design's sizes into a schematic, in memory.

    Args:
        schematic: The top one.
        template: The netlist that was simulated.
        values: The design.
        start: Each variable's value in that netlist, by its name in lower case.
        files: The paths that the run read, near which xschem's symbols are looked for too.

    Returns:
        The new contents and their changes, or why there can be none.
    """
    return _Reviser(schematic, template, values, files).revision(start)


class _Reviser:
    def __init__(self, path: Path, template: Template, values: Mapping[str, float], files: Iterable[str]) -> None:
        self._path, self._wiring = path, template.wiring
        read = list(map(Path, files))
        self._folders = list(dict.fromkeys(each for file in read if file.suffix == ".sym" for each in file.parents[:2]))
        self._originals = [file.parent.resolve() for file in read if file.name == path.name and file.suffix == ".sch"]
        self._slots: dict[int, _Slot] = {}
        pieces = list(template.pieces)
        for index, (slot, new) in enumerate(zip(template.pieces[1::2], template.fillings(values), strict=True)):
            if is_value := slot.startswith(("=", "~")):
                old = template.originals[index] if template.originals else None
                self._slots[index] = _Slot(slot[1:] if slot.startswith("=") else "", old=old, new=new)
            pieces[2 * index + 1] = f"sizeamp_slot_{index}_" if is_value else new
        self._netlist = "".join(pieces)

    def _read(self, contents: Mapping[Path, bytes]) -> tuple[Documents, Pairing]:
        documents = Documents(contents)
        self._top = read_schematic(self._path, documents, self._folders)
        return documents, Pairing(self._top, self._netlist)

    def _slot(self, pair: Pair) -> _Slot | None:
        mark = _MARK.fullmatch(pair.listed)
        return self._slots[int(mark[1])] if mark else None

    def _wanted(self, pair: Pair) -> str:
        return _MARK.sub(lambda mark: self._slots[int(mark[1])].new, pair.listed)

    def revision(self, start: Mapping[str, float | None]) -> Revision:
        documents, before = self._read({})
        revision = Revision(documents.read)
        revision.differences += [f"{where}: {name} is gone" for where, name in before.gone]
        revision.differences += [f"{where}: {name} was not in the run's circuit" for where, name in before.new]
        revision.differences += [*self._other_values(before.pairs), *self._other_starts(before.pairs, start)]
        revision.differences = revision.differences or list(self._other_wiring())
        revision.faults += [*self._homeless(before, revision.warnings), *self._left_behind()]
        if revision.differences or revision.faults:
            return revision
        after = before
        # A value such as `W * nf` can be solved for one attribute only once the others are written.
        for find_edits in (self._plain_edits, self._solved_edits):
            if contents := _edited(edit for pair in after.pairs if not self._holds(pair) for edit in find_edits(pair)):
                revision.contents |= contents
                after = self._read(revision.contents)[1]
        if len(after.pairs) != len(before.pairs):
            revision.faults.append(f"{self._path}: with the sizes it would read as another circuit; write them by hand")
            return revision
        self._judge(list(zip(before.pairs, after.pairs, strict=True)), revision)
        return revision

    def _holds(self, pair: Pair) -> bool:
        """Whether the schematic gives what was simulated, as far as it tells."""
        if pair.drawn in (None, SCRIPTED):
            return self._slot(pair) is None
        return is_same(pair.drawn or "", self._wanted(pair))

    def _other_values(self, pairs: Sequence[Pair]) -> Iterator[str]:
        for pair in pairs:
            slot = self._slot(pair)
            old = slot.old if slot else _MARK.sub(lambda mark: self._slots[int(mark[1])].old or "?", pair.listed)
            if old is None or pair.drawn in (None, SCRIPTED) or self._holds(pair) or _is_derived_geometry(pair):
                continue
            is_default = slot and not old and all(piece.attribute and piece.attribute.as_added for piece in pair.pieces)
            if not is_default and not is_same(pair.drawn or "", old):
                now, then = excerpt(pair.drawn or "") or "not given", excerpt(old) or "none"
                yield f"{pair.where}: {pair.name} is {now}, and the run began with {then}"

    def _other_starts(self, pairs: Sequence[Pair], start: Mapping[str, float | None]) -> Iterator[str]:
        """A run of format 1 knows only what the first of each variable's places held."""
        places: dict[str, list[Pair]] = {}
        for pair in pairs:
            if (slot := self._slot(pair)) and slot.old is None and start.get(slot.variable) is not None:
                places.setdefault(slot.variable, []).append(pair)
        for variable, own in places.items():
            texts, first = [pair.drawn or "" for pair in own], repr(start[variable])
            are_numbers = None not in map(constant, texts)
            if are_numbers and not all(map(self._holds, own)) and not any(is_same(text, first) for text in texts):
                yield f"{own[0].where}: {own[0].name} is {texts[0]}, and the run began with {start[variable]:g}"

    def _other_wiring(self) -> Iterator[str]:
        now = wiring_of(self._top)
        for path in (sheet.document.path for sheet in self._top.inwards()):
            if self._wiring.get(path.name, now[path.name]) != now[path.name]:
                yield f"{path}: its wires, its labels or the places of its parts have changed"
            settings = path.name + OF_SETTINGS
            if settings in now and self._wiring.get(settings, now[settings]) != now[settings]:
                yield f"{path}: a line such as .temp, .options or .model is gone from it, or new"

    def _left_behind(self) -> Iterator[str]:
        """A copy of the run's schematic may borrow the original's symbols, but never its sheets."""
        for original in self._originals:
            reached = (folder.resolve() for folder in search_path(self._path))
            if not any(folder.is_relative_to(original) for folder in reached):
                for path in (sheet.document.path for sheet in self._top.inwards()):
                    if path.resolve().is_relative_to(original):
                        yield f"{path} lies with the run's own schematic, not with this one; copy it and its symbol"

    def _homeless(self, pairing: Pairing, warnings: list[str]) -> Iterator[str]:
        placed = {int(index) for pair in pairing.pairs for index in _MARK.findall(pair.listed)}
        missing = [str(error) for sheet in self._top.inwards() for error in sheet.missing]
        gone = {name for _, name in pairing.gone}
        for card in pairing.top.every_card():
            slots = [self._slots[index] for index in map(int, _MARK.findall(card.raw)) if index not in placed]
            name = card.raw.split()[0]
            for variable in (slot.variable for slot in slots if slot.variable and name not in gone):
                what = f"{name}, which {variable} sets," if card.is_device else f".param {variable}"
                advice = "define it there, not by .step or in an included file"
                if card.is_device:
                    advice = missing[0] if missing else "move it there from the file that has it"
                yield f"{self._path}: {what} is neither in this schematic nor below it; {advice}"
        unseen = []
        for pair in pairing.pairs:
            slot = self._slot(pair)
            if not slot or self._holds(pair) or (slot.old and is_same(slot.old, slot.new) and not pair.drawn):
                continue
            if pair.drawn == SCRIPTED and slot.variable:
                yield f"{pair.where}: {pair.name} is worked out by a script; give it a plain value, and run again"
            elif not any(piece.attribute for piece in pair.pieces) and not (pair.key and pair.statement.spare):
                if slot.variable:
                    yield f"{pair.where}: {pair.name} cannot be written: {pair.statement.hindrance}"
                else:
                    unseen.append(pair.name)
        if unseen:
            warnings.append(f"{listing(unseen, most=6)} come from the symbol; see that they follow the new sizes")

    def _plain_edits(self, pair: Pair) -> Iterator[tuple[Attribute, Edit]]:
        """Write a size that is the text of one attribute, or a part of it, or that the part does not give yet."""
        slot, spare = self._slot(pair), pair.statement.spare
        if slot and len(pair.pieces) == 1 and (piece := pair.pieces[0]).attribute:
            yield piece.attribute, (piece.start, piece.end, _spelt(slot.new, piece))
        elif slot and not pair.pieces and pair.key and spare and spare.attribute:
            is_default = pair.drawn is None and slot.old and is_same(slot.old, slot.new)
            if not is_default:
                yield spare.attribute, (spare.start, spare.end, f" {pair.key}={_spelt(slot.new, spare)}")

    def _solved_edits(self, pair: Pair) -> Iterator[tuple[Attribute, Edit]]:
        """Write a value that a symbol makes a multiple of an attribute, as in `W='@W * @nf'` or `w=@w\\u`."""
        homes = [piece for piece in pair.pieces if piece.attribute]
        homes = [
            piece for piece in homes if piece.attribute and piece.attribute.name.lower() == pair.key.lower()
        ] or homes
        if len(pair.pieces) < 2 or len(homes) != 1 or _is_derived_geometry(pair) or not (home := homes[0]).attribute:
            return
        factor = constant("".join("1" if piece is home else piece.text for piece in pair.pieces))
        wanted = constant(self._wanted(pair))
        is_own = self._slot(pair) or home.attribute.name.lower() == pair.key.lower()
        if factor and wanted is not None and is_own:
            yield home.attribute, (home.start, home.end, home.spell(float(f"{wanted / factor:.14g}")))

    def _judge(self, pairs: list[tuple[Pair, Pair]], revision: Revision) -> None:
        """List the changes, and each value that the new files would not give as it was simulated."""
        users: dict[tuple[Attribute, int], list[Pair]] = {}
        for before, _ in pairs:
            for piece in before.pieces if self._slot(before) else ():
                if piece.attribute:
                    users.setdefault((piece.attribute, piece.start), []).append(before)
        stale = []
        resized = {old.statement for old, new in pairs if old.key.lower() in ("w", "nf") and old.drawn != new.drawn}
        for before, after in pairs:
            if after.drawn in (None, SCRIPTED):
                if before.statement in resized and after.key.lower() in FORMULAS and constant(after.listed):
                    stale.append(after.name)
            elif self._holds(after):
                revision.changes += _changes(before, after) if not _is_derived_geometry(after) else []
            elif _is_derived_geometry(after):
                texts = after.drawn or "", self._wanted(after)
                if None not in map(constant, texts) and not is_same(*texts, within=_GEOMETRY_ROUNDING):
                    stale.append(after.name)
            else:
                shared = (users.get((piece.attribute, piece.start), []) for piece in before.pieces if piece.attribute)
                other = next((each for group in shared for each in group if each is not before), None)
                revision.faults.append(self._conflict(before, after, other))
        revision.changes = list(dict.fromkeys(revision.changes))
        if stale:
            revision.warnings.append(
                f"the symbols will give other {listing(stale, most=6)} than the run simulated; "
                "check the sized schematic before you rely on the run's values"
            )

    def _conflict(self, before: Pair, after: Pair, other: Pair | None) -> str:
        wanted = excerpt(self._wanted(after))
        if other is None:
            gives = f"would be {excerpt(after.drawn or '') or 'left out'}, not {wanted}"
            return f"{before.where}: {before.name} {gives}; size a .param, and write that there"
        remedy = "let one parameter set both, or give each its own"
        if other.key == before.key and "[" not in before.name:
            remedy = "their sheet is used more than once: let one parameter set both, or give each use its own sheet"
        return (
            f"{before.where}: {other.name} and {before.name} have one value in the schematic, "
            f"but are {excerpt(self._wanted(other))} and {wanted} in the run; {remedy}"
        )


def _is_derived_geometry(pair: Pair) -> bool:
    """Whether this is geometry that the symbol works out from other attributes."""
    return pair.key.lower() in FORMULAS and len(pair.pieces) > 1


def _spelt(text: str, piece: Piece) -> str:
    value = constant(text)
    return text if value is None else piece.spell(value)


def _edited(edits: Iterable[tuple[Attribute, Edit]]) -> dict[Path, bytes]:
    """Return the new content of each file that changes. Of two texts for one place, the first is taken."""
    by_attribute: dict[Attribute, dict[object, Edit]] = {}
    for attribute, (start, end, text) in edits:
        place = (start, text.partition("=")[0] if start == end and "=" in text else "")
        by_attribute.setdefault(attribute, {}).setdefault(place, (start, end, text))
    by_document: dict[Document, dict[object, Edit]] = {}
    for attribute, own in by_attribute.items():
        for start, end, text in attribute.edits(own.values()):
            place = (start, attribute.name + text.partition("=")[0] if start == end else "")
            by_document.setdefault(attribute.document, {}).setdefault(place, (start, end, text))
    return {Path(os.path.realpath(each.path)): each.edited(own.values()) for each, own in by_document.items()}


def _changes(before: Pair, after: Pair) -> Iterator[Change]:
    if before.drawn != after.drawn:
        file, _, line = before.where.rpartition(":")
        yield Change(Path(file), int(line), before.name, old=_as_written(before), new=_as_written(after))


def _as_written(pair: Pair) -> str:
    texts = (piece.attribute.text[piece.start : piece.end] if piece.attribute else piece.text for piece in pair.pieces)
    return "".join(texts)
