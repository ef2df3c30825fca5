"""Read an xschem schematic through its hierarchy, filling in each symbol's `format` as xschem does. No Tcl is run."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from netlists.writeback.documents import Attribute, Document, Documents
from netlists.writeback.sheets import EMPTY, PINS, SCRIPTED, Piece, Sheet, Statement, check_nesting
from netlists.writeback.xschem.records import Record, assignment, attributes_in, records_of

_TOKEN = re.compile(r'(@pinlist\b|@[@#][^\s\\@"]++)|[@%](\w++)|[\\"]')
_SCRIPT = re.compile(r"\s*+tcleval\((.*)\)\s*+", re.DOTALL)
_FORMULA = re.compile(r"\s*+expr(?:_eng4?)?\((.*)\)\s*+", re.DOTALL)
_SAVING_CURRENT = re.compile(r'tcleval\(\[expr \{@savecurrent \? \\"[^"]*+" : \\"([^"]*)\\"\}\]\)')
"""The sources of xschem 3.4.4 choose in Tcl between their line with a `.save` after it, and their line alone."""
_NAME_PREFIX = re.compile(r"(?m)^#([^\s#]*+)#")  # in a format of several lines, what each puts before the name
_CODE = re.compile(r"code(_shown)?|netlist(_not_shown|_at_end)?|simulator_commands(_shown)?")
_NO_DEVICE = re.compile(r"lab_.*|(i|o|io)pin|gnd|vdd|title.*|launcher|noconn|.*probe.*|annotate.*|corner")
_NOT_ON_THE_LINE = ("name", "value", "model", "spiceprefix", "footprint", "device", "savecurrent")
_IGNORED = ("true", "open", "short")


@dataclass(frozen=True)
class _Symbol:
    path: Path
    record: Record  # the one with its type, format and template

    @cached_property
    def defaults(self) -> dict[str, Attribute]:
        template = self.record.attributes.get("template")
        return attributes_in(template) if template else {}


class _Instance:
    def __init__(self, record: Record, symbol: _Symbol | None) -> None:
        self.record, self.symbol = record, symbol
        self.stem = re.sub(r"\.s(ym|ch)$", "", Path(record.fields[0].text).name)
        self._defaults: dict[str, Attribute] = {}

    @property
    def is_generated(self) -> bool:
        """Whether a program draws its symbol or its schematic, which is then named with arguments in brackets."""
        return "(" in self.record.fields[0].text + self.setting("schematic")

    def setting(self, name: str) -> str:
        """Return what the instance, or else its symbol, says on how it is netlisted."""
        return self.record.text_of(name) or (self.symbol.record.text_of(name) if self.symbol else "")

    def attribute(self, name: str) -> Attribute:
        """Return the instance's own attribute, or else the template's, which is changed by adding it."""
        if name in self.record.attributes:
            return self.record.attributes[name]
        if name not in self._defaults:
            default, whole = self.symbol.defaults.get(name) if self.symbol else None, self.record.fields[1]
            end = whole.bounds[len(whole.text.rstrip())]
            gap = "\n" if "\n" in whole.text.strip() else " "
            added = partial(_added, gap, name)
            self._defaults[name] = Attribute(name, default.text if default else "", whole.document, [end], added)
        return self._defaults[name]

    def filled(self, pattern: str, *, is_formula: bool = False) -> Iterator[Piece]:
        """Yield the pieces of a `format`, or of an attribute's `expr()`."""
        position = 0
        for token in _TOKEN.finditer(pattern):
            yield Piece(pattern[position : token.start()])
            position = token.end()
            if token[1]:
                yield Piece(PINS)
            elif token[2] == "symname":
                yield Piece(SCRIPTED if self.is_generated else Path(self.record.text_of("schematic")).stem or self.stem)
            elif token[2] and token[2] != "savecurrent":
                attribute = self.attribute(token[2])
                formula = None if is_formula else _FORMULA.fullmatch(attribute.text)
                if formula:
                    inner = formula[1].replace("'", "")
                    yield from (Piece("'"), *self.filled(inner, is_formula=True), Piece("'"))
                elif _SCRIPT.fullmatch(attribute.text):
                    yield Piece(SCRIPTED)
                elif attribute.text or not pattern.endswith("=", 0, token.start()):
                    yield Piece.of(attribute)
                else:
                    yield Piece(EMPTY, attribute)
        yield Piece(pattern[position:])


def _added(gap: str, name: str, text: str) -> str:
    return gap + assignment(name, text)


def read(path: Path, documents: Documents, folders: Sequence[Path]) -> Sheet:
    """Read a schematic and those below it. Symbols are looked for in `folders`, and beside the file that uses them."""
    return _Reader(documents, folders).sheet(documents.load(path), above=())


class _Reader:
    def __init__(self, documents: Documents, folders: Sequence[Path]) -> None:
        self._documents, self._folders = documents, folders
        self._sheets: dict[Document, Sheet] = {}
        self._symbols: dict[tuple[Path, str], _Symbol | None] = {}

    def sheet(self, document: Document, above: tuple[Document, ...]) -> Sheet:
        check_nesting(document, above)
        if document not in self._sheets:
            sheet = self._sheets[document] = Sheet(document)
            for record in records_of(document):
                if record.letter == "S":
                    sheet.statements.append(Statement([Piece.of(record.fields[0])], document.where(record.start)))
                elif record.letter == "N":
                    sheet.wiring.append(str(sorted([record.numbers[:2], record.numbers[2:]])))
                elif record.letter == "C":
                    sheet.statements += self._statements(record, sheet, above)
        return self._sheets[document]

    def _find(self, name: str, suffix: str, beside: Path) -> Path | None:
        name = name if name.endswith(suffix) else name + suffix
        folders = [beside, *self._folders] if name.startswith(".") else [*self._folders, beside]
        return next(filter(os.path.isfile, (folder / name for folder in folders)), None)

    def _symbol(self, record: Record, folder: Path) -> _Symbol | None:
        name = record.fields[0].text
        if record.embedded:
            return _symbol_of(folder / name, record.embedded, record)
        if (folder, name) not in self._symbols:
            path = self._find(name, ".sch" if name.endswith(".sch") else ".sym", beside=folder)
            found = _symbol_of(path, records_of(self._documents.load(path)), record) if path else None
            self._symbols[folder, name] = found
        return self._symbols[folder, name]

    def _statements(self, record: Record, sheet: Sheet, above: tuple[Document, ...]) -> Iterator[Statement]:
        document, name = sheet.document, record.fields[0].text
        symbol = self._symbol(record, document.path.parent)
        instance, where = _Instance(record, symbol), document.where(record.start)
        ignored = instance.setting("spice_ignore")
        if ignored in _IGNORED or (above and instance.attribute("only_toplevel").text == "true"):
            return
        if record.text_of("lab") or not (_CODE.fullmatch(instance.stem) or _NO_DEVICE.fullmatch(instance.stem)):
            sheet.wiring.append(str([instance.stem, record.text_of("lab") or record.text_of("name"), *record.numbers]))
        remedy = "name its library's folder in XSCHEM_LIBRARY_PATH"
        if not symbol and not instance.is_generated:
            sheet.missing.append(document.error(record.start, f'the symbol "{name}" is not found', remedy))
        if instance.setting("type") == "netlist_commands" if symbol else _CODE.fullmatch(instance.stem):
            if instance.attribute("simulator").text in ("", "ngspice"):
                yield Statement(_code(instance), where)
            return
        inner = self._inner(instance, sheet, above)
        pattern = (record if "format" in record.attributes or not symbol else symbol.record).as_written("format")
        pattern = pattern.strip('"') or (".param @value" if not symbol and instance.stem == "param" else "")
        pattern = _NAME_PREFIX.sub(r"\1", plain[1] if (plain := _SAVING_CURRENT.fullmatch(pattern)) else pattern)
        script = _SCRIPT.fullmatch(pattern)
        if (symbol or pattern) and not (script and re.search(r"[\[$]", pattern)):
            hindrance = f'the format of its symbol "{name}" has no attribute for it; add one there'
            pieces = list(instance.filled(script[1] if script else pattern))
            is_listed = not _SCRIPT.fullmatch(ignored)
            yield Statement(pieces, where, is_whole=bool(symbol), is_listed=is_listed, hindrance=hindrance, inner=inner)
        elif symbol or not (_NO_DEVICE.fullmatch(instance.stem) or "lab" in record.attributes):
            is_scripted = symbol or instance.is_generated
            why = "is scripted; give the instance that attribute" if is_scripted else f"is not found; {remedy}"
            yield _by_attributes(instance, where, hindrance=f'its symbol "{name}" {why}', inner=inner)

    def _inner(self, instance: _Instance, sheet: Sheet, above: tuple[Document, ...]) -> Sheet | None:
        symbol, document = instance.symbol, sheet.document
        is_given_as_text = instance.setting("spice_sym_def") or instance.setting("default_schematic") == "ignore"
        is_closed = is_given_as_text or "true" in (instance.setting("spice_primitive"), instance.setting("spice_stop"))
        if is_closed or instance.is_generated or (symbol and symbol.record.text_of("type") != "subcircuit"):
            return None
        own = re.sub(r"\.s(ym|ch)$", "", instance.record.fields[0].text)
        beside = symbol.path.parent if symbol else document.path.parent
        named = [instance.record.text_of("schematic"), symbol.record.text_of("schematic") if symbol else ""]
        paths = [self._find(name, ".sch", beside) for name in named if name]
        paths += (
            [] if named[1] else [symbol.path.with_suffix(".sch") if symbol else None, self._find(own, ".sch", beside)]
        )
        if path := next((path for path in paths if path and os.path.isfile(path)), None):  # noqa: PTH113 (long names)
            inner = self._documents.load(path)
            return self.sheet(inner, (*above, document)) if symbol or inner is not document else None
        if symbol:
            cause = f'the schematic "{named[1] or own + ".sch"}" of this subcircuit is not found'
            sheet.missing.append(document.error(instance.record.start, cause, remedy="put it beside its symbol"))
        return None


def _symbol_of(path: Path, records: list[Record], instance: Record) -> _Symbol:
    """A symbol's attributes are in `K`, or in `G` if it was saved before that existed."""
    filled = {record.letter: record for record in records if record.letter in "KG" and record.attributes}
    nothing = Attribute("", "", instance.fields[0].document, bounds=[0])
    return _Symbol(path, filled.get("K") or filled.get("G") or Record("K", start=0, fields=[nothing]))


def _code(instance: _Instance) -> list[Piece]:
    pattern = instance.symbol.record.text_of("format") if instance.symbol else ""
    if pattern and not _SCRIPT.fullmatch(pattern) and pattern.strip() != "@value":
        return list(instance.filled(pattern))
    value = instance.attribute("value")
    script = _SCRIPT.fullmatch(value.text)
    return [Piece(script[1], value, *script.span(1)) if script else Piece.of(value)]


def _by_attributes(instance: _Instance, where: str, hindrance: str, inner: Sheet | None) -> Statement:
    """Without a `format`, take each attribute for the value of the same name. A source has only its `value`."""
    own = instance.record.attributes
    is_source = instance.record.text_of("name").lower().startswith(("v", "i")) and "spiceprefix" not in own
    keys = [key for key in own if key not in _NOT_ON_THE_LINE and re.fullmatch(r"\w+", key) and not is_source]
    pattern = " ".join(["@spiceprefix@name @pinlist @value", *(f"{key}=@{key}" for key in keys)])
    return Statement(
        list(instance.filled(pattern)),
        where,
        is_whole=False,
        is_listed=("value" in own or "model" in own) and not instance.is_generated,
        may_gain_letter=True,
        model=instance.record.text_of("model"),
        hindrance=hindrance,
        inner=inner,
    )
