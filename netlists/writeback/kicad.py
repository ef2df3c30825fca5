"""Read KiCad's `.kicad_sch` schematics, with their sheets."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from netlists import limits
from netlists.numerals import write_number
from netlists.text.files import find_file
from netlists.writeback.documents import Attribute, Document, Documents, unescaped
from netlists.writeback.sheets import PINS, SCRIPTED, Piece, Sheet, Statement, check_nesting

_TOKEN = re.compile(r'[()]|"(?:[^"\\]++|\\.)*+"|[^\s()"]++|"', re.DOTALL)
_PARAMETER = re.compile(r'([^\s=]++)\s*+=\s*+(?:"([^"]*+)"|(\{[^{}]*+\}|\S++))|\S++')
_NUMBER = re.compile(r"([-+]?[\d.,]++) ?((?i:meg)|[fpnuµμmkKMGT]?)(\d*+) ?(?:[FfHhΩΩRrVvAa]|(?i:ohms?))?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})++(?:\.\d*+)?")
_DIRECTIVE = re.compile(r"(?im)^[ \t]*+(?:\.[a-z]|k\w*+[ \t]++l)")
_FIRST_OF_KICAD_7 = 20220000  # of the file's versions; before it, values go into the netlist as they are
_REMEDY = "open and save the file in KiCad"


@dataclass(eq=False)
class _Node:
    """A list in brackets. Its words are spans of the document's text; the first is its tag."""

    document: Document
    start: int
    end: int = 0
    words: list[tuple[int, int]] = field(default_factory=list)
    children: list[_Node] = field(default_factory=list)

    def attribute(self, index: int, name: str = "") -> Attribute:
        start, end = self.words[index] if index < len(self.words) else (self.end - 1, self.end - 1)
        if self.document.text[start] == '"':
            start, end = start + 1, end - 1
        text, bounds = unescaped(
            self.document.text[start:end],
            bounds=range(start, end + 1),
            escape=r"\\.",
            meaning=lambda escape: {"n": "\n", "t": "\t", "r": " "}.get(escape[1], escape[1]),
        )
        return Attribute(name, text, self.document, bounds)

    def word(self, index: int) -> str:
        return self.attribute(index).text

    @cached_property
    def _by_tag(self) -> dict[str, list[_Node]]:
        found: dict[str, list[_Node]] = {}
        for child in self.children:
            found.setdefault(child.word(0), []).append(child)
        return found

    def all(self, *tags: str) -> list[_Node]:
        """Return the nodes that a path of tags leads to."""
        found = self._by_tag.get(tags[0], [])
        return [each for node in found for each in node.all(*tags[1:])] if tags[1:] else found

    def value(self, tag: str) -> str:
        return next((node.word(1) for node in self.all(tag)), "")

    @cached_property
    def properties(self) -> dict[str, Attribute]:
        return {node.word(1): node.attribute(2, name=node.word(1)) for node in self.all("property")}

    def text_of(self, name: str) -> str:
        return self.properties[name].text.strip() if name in self.properties else ""

    @cached_property
    def references(self) -> dict[str, str]:
        """A part's name in each use of its sheet, by the path of sheets from the top one's own identifier on."""
        return {node.word(1): node.value("reference") for node in self.all("instances", "project", "path")}


def _parse(document: Document) -> _Node:
    if not re.match(r"\s*\(\s*kicad_sch\b", document.text):
        raise document.error(0, "this is no schematic of KiCad 6 or later", remedy=_REMEDY)
    opened: list[_Node] = []
    for token in _TOKEN.finditer(document.text):
        if token[0] == "(":
            opened.append(_Node(document, token.start()))
            if len(opened) > limits.EXPRESSION_DEPTH:
                raise document.error(token.start(), f"brackets are nested more than {len(opened) - 1} deep", _REMEDY)
        elif token[0] == ")":
            node = opened.pop()
            node.end = token.end()
            if not opened:
                return node
            opened[-1].children.append(node)
        elif token[0] == '"':
            raise document.error(token.start(), "this string has no end", remedy="restore the file from a copy")
        else:
            opened[-1].words.append(token.span())
    raise document.error(opened[-1].start, "this bracket has no end", remedy="restore the file from a copy")


def read(path: Path, documents: Documents) -> Sheet:
    """Read a schematic. Each use of a sheet adds its parts, under the names that they have in that use."""
    return _Reader(documents.load(path), documents).sheet


class _Reader:
    def __init__(self, top: Document, documents: Documents) -> None:
        self._documents, self._root = documents, _parse(top)
        self._parsed = {top: self._root}
        version = self._root.value("version")
        self._is_old = version.isdecimal() and int(version[:9]) < _FIRST_OF_KICAD_7
        self._listed = {node.word(1): node for node in self._root.all("symbol_instances", "path")}  # KiCad 6
        self._count = 0
        self.sheet = Sheet(top)
        self._add(self._root, path="", above=())

    def _add(self, root: _Node, path: str, above: tuple[Document, ...]) -> None:
        document = root.document
        self._count += len(root.children) + 1
        if self._count > limits.DEVICES:
            raise document.error(0, f"the sheets hold more than {limits.DEVICES:,} items", remedy="size a part of it")
        units: dict[str, list[_Node]] = {}
        for node in filter(_is_simulated, root.all("symbol")):
            units.setdefault(self._reference(node, path), []).append(node)
        self.sheet.wiring += _wiring(root)
        for name, nodes in units.items():
            if name and not name.startswith("#"):
                self.sheet.statements += self._part(name, nodes, path)
        for node in filter(_is_simulated, (*root.all("text"), *root.all("text_box"))):
            if _DIRECTIVE.search((text := node.attribute(1, name="directive")).text):
                self.sheet.statements.append(Statement([Piece.of(text)], document.where(node.start), is_listed=False))
        for node in filter(_is_simulated, root.all("sheet")):
            name = node.text_of("Sheetfile") or node.text_of("Sheet file")
            found = find_file(name.replace("${KIPRJMOD}/", ""), [document.path.parent, self.sheet.document.path.parent])
            if not name or not found:
                raise document.error(node.start, f'the sheet "{name}" is not found', remedy="restore that file")
            inner = self._documents.load(found)
            check_nesting(inner, (*above, document))
            if inner not in self._parsed:
                self._parsed[inner] = _parse(inner)
            self._add(self._parsed[inner], f"{path}/{node.value('uuid')}", above=(*above, document))

    def _reference(self, node: _Node, path: str) -> str:
        if listed := self._listed.get(f"{path}/{node.value('uuid')}"):
            return listed.value("reference")
        return node.references.get(f"/{self._root.value('uuid')}{path}") or node.text_of("Reference")

    def _part(self, name: str, units: list[_Node], path: str) -> Iterator[Statement]:
        """Yield a statement for each place that holds the part's values: its units, and KiCad 6's list of parts."""
        modelled = [node for node in units if node.text_of("Sim.Params") or node.text_of("Spice_Model")]
        for node in modelled or units:
            values = [node.properties.get("Value")]
            if not modelled and (listed := self._listed.get(f"{path}/{node.value('uuid')}")):
                values += [each.attribute(1, name="Value") for each in listed.all("value")]
            for value in values:
                yield _statement(name, node, value, spell=write_number if self._is_old else _with_kicad_prefix)


def _wiring(root: _Node) -> Iterator[str]:
    kinds = ("wire", "bus", "junction", "label", "global_label", "hierarchical_label", "symbol")
    for node in (*(node for kind in kinds for node in root.all(kind)), *root.all("sheet", "pin")):
        places = (node, *node.all("at"), *node.all("mirror"), *node.all("lib_id"), *node.all("pts", "xy"))
        name = node.text_of("Reference")
        words = [each.word(index) for each in places for index in range(len(each.words))]
        yield str([*words, node.text_of("Value") if name.startswith("#") else name])  # a power symbol names its net


def _is_simulated(node: _Node) -> bool:
    is_off = node.text_of("Sim.Enable") == "0" or node.text_of("Spice_Netlist_Enabled").upper() in ("N", "F", "0")
    return not is_off and node.value("exclude_from_sim") != "yes"


def _statement(name: str, node: _Node, value: Attribute | None, spell: Callable[[float], str]) -> Statement:
    parameters = node.properties.get("Sim.Params") or _no_parameters(node)
    given: dict[str, Piece] = {}
    for match in _PARAMETER.finditer(parameters.text):
        if match[1]:
            start, end = match.span(2 if match[2] is not None else 3)
            given[match[1].lower()] = Piece(parameters.text[start:end], parameters, start, end)
    device, hindrance = node.text_of("Sim.Device").upper(), "no field of the part gives it; add it to Sim.Params"
    letter = device or re.sub(r"[\d?]+$", "", name).upper()[:1]
    is_plain = letter in ("R", "C", "L", "V", "I") and not node.text_of("Sim.Library")
    line: list[Piece] = []
    if value:
        given = {key: Piece.of(value) if each.text.upper() == "${VALUE}" else each for key, each in given.items()}
    if node.text_of("Sim.Type") == "=" and letter in ("R", "C", "L") and letter.lower() in given:
        line = [given.pop(letter.lower())]  # a formula
    elif device == "SPICE" or node.text_of("Spice_Model"):
        raw = Piece.of(node.properties["Spice_Model"]) if node.text_of("Spice_Model") else given.get("model")
        raw = Piece.of(value) if value and (raw is None or raw.text.upper() == "${VALUE}") else raw
        line, given = [raw] if raw else [], {}
    elif (
        is_plain
        and value
        and given.keys().isdisjoint({letter.lower(), "dc"})
        and node.text_of("Sim.Type") in ("", "DC")
    ):
        line = [_in_spice_notation(Piece.of(value), spell)]
    if node.text_of("Sim.Type") == "SIN" and "dc" in given:
        del given["dc"]
        hindrance = (
            "KiCad gives its dc to the sine's offset too, which the run kept; write dc={NAME}, and size that .param"
        )
    for key, piece in given.items():
        is_text = " " in piece.text and not piece.text.startswith("{")
        line += [] if is_text else [Piece(f" {key}="), _in_spice_notation(piece, spell)]
    takes_more = device != "SPICE" and not is_plain and bool(device or node.text_of("Sim.Library"))
    end = len(parameters.text)
    return Statement(
        [Piece(f"{name} {PINS} "), *line],
        where=node.document.where(node.start),
        is_whole=False,
        is_listed=bool(line or device) and node.value("dnp") != "yes",
        may_gain_letter=True,
        model=node.text_of("Sim.Name"),
        spare=Piece("", parameters, start=end, end=end, spell=spell) if takes_more else None,
        hindrance=hindrance,
    )


def _no_parameters(node: _Node) -> Attribute:
    """Return the Sim.Params of a part that has none: a hidden field, after its last one and indented like that."""
    last = (node.all("property") or node.children or [node])[-1]
    text = node.document.text
    before = text[text.rfind("\n", 0, last.start) + 1 : last.start]
    gap = " " if before.strip() else f"\n{before}"
    place = " ".join(each.word(index) for each in node.all("at")[:1] for index in (1, 2)) or "0 0"
    look = f"(at {place} 0) (effects (font (size 1.27 1.27)) hide)"
    return Attribute(
        "Sim.Params", "", node.document, [last.end], as_added=lambda new: f'{gap}(property "Sim.Params" "{new}" {look})'
    )


def _in_spice_notation(piece: Piece, spell: Callable[[float], str]) -> Piece:
    """To KiCad, `1M` is mega, and a space or a comma may stand in a number. Any other text it passes on as it is."""
    if "${" in piece.text:
        return Piece(SCRIPTED)
    number = _NUMBER.fullmatch(piece.text.strip())
    if not number or piece.text.strip() == f"{number[1]}F":
        return piece
    digits = number[1].replace(",", "" if _THOUSANDS.fullmatch(number[1]) else ".")
    return piece._replace(text=digits + ("meg" if number[2] == "M" else number[2]) + number[3], spell=spell)


def _with_kicad_prefix(value: float) -> str:
    return write_number(value).replace("meg", "M").replace("g", "G").replace("t", "T")
