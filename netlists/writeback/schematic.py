"""A schematic of any of the three tools: read it, and find or make its netlist."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from netlists.errors import NetlistError, listing
from netlists.text.files import find_file
from netlists.text.sources import Source
from netlists.writeback import kicad, ltspice
from netlists.writeback.documents import Document, Documents
from netlists.writeback.pairing import Pairing, is_same
from netlists.writeback.sheets import SCRIPTED, Sheet, wiring_of
from netlists.writeback.xschem import reader
from netlists.writeback.xschem.netlisting import netlisted
from netlists.writeback.xschem.records import records_of
from netlists.writeback.xschem.search_path import search_path

SUFFIXES = (".sch", ".asc", ".kicad_sch")
_EXPORTS = {
    ".asc": ((".net", ".cir", ".sp"), "in LTspice, choose View > SPICE Netlist, and keep a copy of it as"),
    ".kicad_sch": ((".cir", ".spice", ".sp", ".net"), "in KiCad, use File > Export > Netlist > Spice, and save it as"),
}


class Export(NamedTuple):
    """A schematic's netlist."""

    source: Source
    digests: dict[str, str]  # of the schematic's files, by absolute path
    wiring: dict[str, str]  # as `wiring_of` gives it
    warnings: list[str]


def read_schematic(path: Path, documents: Documents, folders: Iterable[Path] = ()) -> Sheet:
    """Read a schematic through its hierarchy, without running anything.

    Args:
        path: The top one. Its suffix tells the tool.
        documents: Reads the files, and keeps them.
        folders: Where else xschem's symbols may lie.

    Returns:
        The top sheet.
    """
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        remedy = "name xschem's .sch, LTspice's .asc or KiCad's .kicad_sch"
        raise NetlistError("this is no schematic", place=str(path), remedy=remedy)
    if suffix == ".sch":
        return reader.read(path, documents, folders=[*search_path(path), *folders])
    return ltspice.read(path, documents) if suffix == ".asc" else kicad.read(path, documents)


def export_of(path: Path) -> Export:
    """Return the netlist that xschem writes for a schematic, or the one that lies beside that of another tool."""
    documents = Documents()
    documents.load(path)
    return (_from_xschem if path.suffix.lower() == ".sch" else _from_beside)(path, documents)


def wiring_beside(netlist: Path) -> dict[str, str]:
    """Return the wiring of the schematic that has a netlist's name, in its folder or the one above, if there is one."""
    for path in (folder / (netlist.stem + suffix) for folder in netlist.parents[:2] for suffix in SUFFIXES):
        if os.path.isfile(path):  # noqa: PTH113 (Path's raises on a name that is too long)
            with suppress(NetlistError):  # the netlist is all that a run needs
                return wiring_of(read_schematic(path, Documents()))
    return {}


def _digests(documents: Documents) -> dict[str, str]:
    return {str(each.path.absolute()): each.digest for each in documents.read.values()}


def _from_xschem(path: Path, documents: Documents) -> Export:
    """xschem leaves out what it cannot find or read, and still succeeds; so each device is looked for."""
    records_of(documents.load(path))  # other tools have a .sch too
    made = netlisted(path)
    top = reader.read(path, documents, folders=[*made.folders, *search_path(path)])
    for sheet in top.inwards():
        if sheet.missing:
            raise sheet.missing[0]
    for document in documents.read.values():
        _check_readable(document, by_version_2=made.is_version_2)
    devices = {card.raw.split()[0] for sheet in top.inwards() for each in sheet.statements for card in each.cards}
    for where, name in Pairing(top, made.text).new:
        if name in devices:
            remedy = "open the schematic in xschem, and see what it makes of that symbol"
            raise NetlistError(f"xschem has left {name} out of the netlist", place=where, remedy=remedy)
    source = Source.of_text(made.text, name=f"{path} (netlisted)", folder=path.parent)
    return Export(source, _digests(documents), wiring=wiring_of(top), warnings=made.warnings)


def _check_readable(document: Document, *, by_version_2: bool) -> None:
    """Refuse a file that xschem would take for empty. Without its labels, a circuit has other connections."""
    place = str(document.path)
    if b"\0" in document.data:
        raise NetlistError("xschem cannot read UTF-16", place=place, remedy="save it as UTF-8")
    if by_version_2 and document.path.suffix == ".sym":
        typed = {record.letter for record in records_of(document) if record.text_of("type")}
        if "K" in typed and "G" not in typed:
            raise NetlistError("xschem 2 drops this symbol, which is of version 3", place=place, remedy="use xschem 3")


def _from_beside(path: Path, documents: Documents) -> Export:
    suffixes, how = _EXPORTS[path.suffix.lower()]
    names = [path.stem + suffix for suffix in suffixes]
    found = (path.with_name(name) if "$" in name else find_file(f"./{name}", [path.parent]) for name in names)
    sources = (Source.load(each, titled=True) for each in found if each and each.is_file())
    source = next((each for each in sources if not each.text.lstrip().startswith("(export")), None)  # one for a board
    if source is None or source.path is None:
        cause = "this is a schematic, and no netlist lies beside it"
        raise NetlistError(cause, place=str(path), remedy=f"{how} {names[0]}")
    wiring, doubt = {}, ""
    with suppress(NetlistError):  # the netlist is all that a run needs
        top = read_schematic(path, documents)
        wiring, doubt = wiring_of(top), _difference(Pairing(top, source.text))
    if newer := [each.path.name for each in documents.read.values() if is_newer(each.path, than=source.path)]:
        doubt = f"is older than {listing(newer, most=3)}"
    warnings = [f"{source.name} {doubt}, and is what is simulated; {how} {source.path.name}"] if doubt else []
    return Export(source, _digests(documents), wiring=wiring, warnings=warnings)


def _difference(pairing: Pairing) -> str:
    """Say what a netlist has other than its schematic; "" if nothing."""
    told = (pair for pair in pairing.pairs if pair.drawn and pair.drawn != SCRIPTED)
    names = [pair.name for pair in told if not is_same(pair.drawn or "", pair.listed)]
    names += [name for _, name in pairing.new]
    return f"differs from the schematic in {listing(dict.fromkeys(names), most=3)}" if names else ""


def is_newer(path: Path, than: Path) -> bool:
    """Whether a file was saved after another, by more than the moment that copying both takes."""
    return os.stat(path).st_mtime > os.stat(than).st_mtime + 1  # noqa: PTH116
