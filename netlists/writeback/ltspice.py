"""Read LTspice's `.asc` schematics, and the `.asy` symbols that they use."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from netlists.text.files import find_file
from netlists.writeback.documents import Attribute, Document, Documents, unescaped
from netlists.writeback.sheets import PINS, Piece, Sheet, Statement, check_nesting

_LINE = re.compile(r"(?m)^[ \t]*+(\w++)[ \t]*+(.*)")
_SYMBOL = re.compile(r"(.+?)(?:[ \t]++-?\d++){2}[ \t]++[RM]\d++")
_ATTRIBUTE = re.compile(r"(\w++)[ \t]*+")
_DIRECTIVE = re.compile(r"(?:\S++[ \t]++){4}!")
_ON_THE_LINE = ("SpiceModel", "Value", "Value2", "SpiceLine", "SpiceLine2")
_LETTERS = {
    **dict.fromkeys(("res", "res2", "europeanresistor"), "r"),
    **dict.fromkeys(("cap", "polcap", "europeancap", "europeanpolcap"), "c"),
    **dict.fromkeys(("ind", "ind2"), "l"),
    **dict.fromkeys(("voltage", "battery", "cell"), "v"),
    "current": "i",
    **dict.fromkeys(("nmos", "pmos", "nmos4", "pmos4"), "m"),
    **dict.fromkeys(("npn", "pnp", "npn2", "pnp2", "npn3", "npn4", "pnp4", "lpnp"), "q"),
    **dict.fromkeys(("diode", "zener", "schottky", "led", "varactor"), "d"),
    **{name: name[0] for name in ("e", "e2", "f", "g", "g2", "h")},
}
"""LTspice's own symbols that give no values by default, with the letter of each."""
_IDEAL_OPAMP = {"prefix": "X", "value": "opamp", "spiceline": "Aol=100K", "spiceline2": "GBW=10Meg"}
"""The defaults of LTspice's symbol `opamp`."""
_LIBRARIES = (
    ".wine/drive_c/users/*/AppData/Local/LTspice/lib/sym",
    "Documents/LTspiceXVII/lib/sym",
    "Library/Application Support/LTspice/lib/sym",
)
"""Where LTspice keeps its symbols under Wine and on macOS, from the home folder."""


@dataclass
class _Part:
    symbol: str
    start: int
    end: int  # of its last line's text
    attributes: dict[str, Attribute] = field(default_factory=dict)  # by name in lower case
    line: str = ""  # with its symbol, place and turn

    @property
    def placing(self) -> str:
        return f"{self.line} {self.attributes['instname'].text if 'instname' in self.attributes else ''}"


def read(path: Path, documents: Documents) -> Sheet:
    """Read a schematic and its blocks."""
    return _Reader(path, documents).sheet(documents.load(path), above=())


class _Reader:
    def __init__(self, top: Path, documents: Documents) -> None:
        self._top, self._documents = top, documents
        self._sheets: dict[Document, Sheet] = {}
        self._found: dict[tuple[Path, str], Path | None] = {}
        home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path's raises where there is no home)
        self._libraries = [folder for pattern in _LIBRARIES for folder in sorted(home.glob(pattern))]

    def sheet(self, document: Document, above: tuple[Document, ...]) -> Sheet:
        check_nesting(document, above)
        if document not in self._sheets:
            if not re.match(r"(?i)\s*Version\s", document.text):
                raise document.error(0, "this is no schematic of LTspice", remedy="name one that LTspice saved")
            parts = _parts(document)
            statements = [self._statement(part, document, above) for part in parts]
            lines = (line for line in _LINE.finditer(document.text) if line[1].upper() in ("WIRE", "FLAG"))
            wiring = [" ".join(line[0].split()) for line in lines] + [part.placing for part in parts]
            self._sheets[document] = Sheet(document, [*statements, *_directives(document)], wiring=wiring)
        return self._sheets[document]

    def _beside(self, document: Document, name: str, libraries: Sequence[Path] = ()) -> Document | None:
        key = document.path.parent, name
        if key not in self._found:
            folders = [document.path.parent, self._top.parent, *libraries]
            spellings = (PureWindowsPath(name).as_posix(), PureWindowsPath(name).name)
            self._found[key] = next(
                filter(None, (find_file(each, folders) for each in spellings if "$" not in each)), None
            )
        path = self._found[key]
        return self._documents.load(path) if path else None

    def _statement(self, part: _Part, document: Document, above: tuple[Document, ...]) -> Statement:
        stem = PureWindowsPath(part.symbol).name.lower()
        symbol = self._beside(document, f"{part.symbol}.asy", libraries=() if stem in _LETTERS else self._libraries)
        defaults = _IDEAL_OPAMP if stem == "opamp" else {}
        if symbol:
            defaults = {key: each.text for key, each in _parts(symbol, is_symbol=True)[0].attributes.items()}
        given = defaults | {key: each.text for key, each in part.attributes.items()}
        own_letter = "" if symbol else _LETTERS.get(stem, "")
        letter = given.get("prefix", own_letter)[:1].lower()
        name = given.get("instname", "?")
        values = {
            key: part.attributes.get(key.lower()) or _default(key, defaults, part, document) for key in _ON_THE_LINE
        }
        pieces = [Piece(f"{'' if name.lower().startswith(letter) or letter == 'x' else letter}{name} {PINS}")]
        for attribute in values.values():
            if attribute.text not in ("", '""'):
                pieces += [Piece(" "), Piece.of(attribute)]
        keyed = [each for each in values.values() if "=" in each.text]
        unused = [
            values[key] for key in (_ON_THE_LINE[2:] if letter == "m" else _ON_THE_LINE[3:]) if not values[key].text
        ]
        spare = (keyed[-1:] or unused or [values["SpiceLine2"]])[0]
        is_known = bool(symbol or own_letter or defaults)
        block = (
            None
            if own_letter or given.get("prefix", "x").lower() != "x"
            else self._beside(document, f"{part.symbol}.asc")
        )
        is_block = block and (block is not document or (symbol and not defaults.get("prefix")))
        return Statement(
            pieces,
            where=document.where(part.start),
            is_whole=is_known and letter in tuple("rclviefgh"),
            lists_every_key=True,
            is_listed=stem != "jumper",
            may_gain_letter=True,
            model=_model(values, letter),
            spare=Piece("", spare, start=len(spare.text), end=len(spare.text)) if is_known or block else None,
            hindrance=f"its symbol {part.symbol}.asy is not found; copy that beside the schematic",
            inner=self.sheet(block, (*above, document)) if block and is_block else None,
        )


def _model(values: dict[str, Attribute], letter: str) -> str:
    """Return the name of a part's model or subcircuit. A vendor's symbol may have it in other attributes."""
    is_elsewhere = letter not in tuple("mqd") and any(
        values[key].text and "=" not in values[key].text for key in ("SpiceModel", "Value2")
    )
    text = values["Value"].text.strip('"')
    return "" if is_elsewhere or "=" in text or letter in tuple("rcl") else text.partition(" ")[0]


def _default(name: str, defaults: dict[str, str], part: _Part, document: Document) -> Attribute:
    text = defaults.get(name.lower(), "")
    return Attribute(name, text, document, bounds=[part.end], as_added=lambda new: f"\nSYMATTR {name} {new}")


def _parts(document: Document, *, is_symbol: bool = False) -> list[_Part]:
    """Return the placed symbols. A symbol's file is one part, which has the defaults."""
    parts = [_Part("", start=0, end=0)] if is_symbol else []
    for line in _LINE.finditer(document.text):
        word, rest, start = line[1].upper(), line[2].rstrip(), line.start(2)
        if word == "SYMBOL":
            if not (symbol := _SYMBOL.match(rest[:1000])):
                raise document.error(start, "this SYMBOL line is damaged", remedy="open and save the file in LTspice")
            parts.append(_Part(symbol[1], start=start, end=start + len(rest), line=rest))
        elif word in ("SYMATTR", "WINDOW") and parts:
            parts[-1].end = start + len(rest)
            if word == "SYMATTR" and (key := _ATTRIBUTE.match(rest)):
                bounds = range(start + key.end(), start + len(rest) + 1)
                if text := rest[key.end() :]:
                    parts[-1].attributes[key[1].lower()] = Attribute(key[1], text, document, bounds)
    return parts


def _directives(document: Document) -> Iterator[Statement]:
    for line in _LINE.finditer(document.text):
        if line[1].upper() == "TEXT" and (mark := _DIRECTIVE.match(line[2])):
            start = line.start(2) + mark.end()
            text, bounds = unescaped(
                document.text[start : line.end()],
                bounds=range(start, line.end() + 1),
                escape=r"\\[n\\]",
                meaning=lambda escape: "\n" if escape == r"\n" else "\\",
            )
            yield Statement([Piece.of(Attribute("directive", text, document, bounds))], where=document.where(start))
