"""The records of a `.sch` or `.sym` file, and the attributes in their braces."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from netlists.writeback.documents import Attribute, Document, unescaped

_BRACED = r"\{((?:[^\\}]++|\\.)*+)\}"
_RECORD = re.compile(rf"\s*+(?:[#*][^\n]*+|(\S)(?:[^\n{{]++|{_BRACED})*+)", re.DOTALL)
_FIELD = re.compile(_BRACED, re.DOTALL)
_START = re.compile(r"\s*+(?:[#*][^\n]*+\s*+)*+(?:[vGKVSEFCT] *+\{|[NLBPA] ++-?\d)")
_ASSIGNMENT = re.compile(r'([^\s;=]++)(?:\s*+=\s*+((?:\\.|"(?:[^"\\]++|\\.)*+"?|[^\s;"\\]++)*+))?', re.DOTALL)
_CHARACTERS = re.compile(r'\\.|"|[^\\"]++', re.DOTALL)


@dataclass(eq=False)
class Record:
    """A letter and its fields in braces: an instance has its symbol's name and its attributes."""

    letter: str
    start: int
    fields: list[Attribute]
    numbers: tuple[str, ...] = ()  # its place
    embedded: "list[Record]" = field(default_factory=list)  # an instance's own copy of its symbol

    @cached_property
    def attributes(self) -> dict[str, Attribute]:
        return attributes_in(self.fields[-1]) if self.fields else {}

    def text_of(self, name: str) -> str:
        return self.attributes[name].text if name in self.attributes else ""

    def as_written(self, name: str) -> str:
        """Return an attribute with its backslashes, which end a name in a `format`."""
        found = (match[2] for match in _ASSIGNMENT.finditer(self.fields[-1].text) if match[1] == name)
        return next(found, None) or ""


def records_of(document: Document) -> list[Record]:
    """Return a file's records, without those of the symbols embedded in it."""
    text = document.text
    if not _START.match(text):
        remedy = "for another tool's schematic, export a SPICE netlist and name that"
        raise document.error(0, "this is no schematic or symbol of xschem", remedy=remedy)
    found: list[Record] = []
    into, position = found, 0
    while match := _RECORD.match(text, position):
        position = match.end()
        if text.startswith("{", position):
            raise document.error(position, "this brace has no end", remedy="restore the file from a copy")
        if match[1] in ("[", "]"):
            into = found[-1].embedded if match[1] == "[" and found else found
        elif match[1] in ("C", "G", "K", "N", "S"):
            fields = [_field(document, *each.span(1)) for each in _FIELD.finditer(text, match.start(1), position)]
            if len(fields) < 1 + (match[1] == "C"):
                raise document.error(match.start(1), "this record lacks a field", remedy="open and save it in xschem")
            numbers = tuple(_FIELD.sub(" ", text[match.end(1) : position]).split())
            into.append(Record(match[1], start=match.start(1), fields=fields, numbers=numbers))
    return found


def _field(document: Document, start: int, end: int) -> Attribute:
    text, bounds = unescaped(document.text[start:end], range(start, end + 1), r"\\.", meaning=lambda each: each[1])
    return Attribute("", text, document, bounds)


def attributes_in(whole: Attribute) -> dict[str, Attribute]:
    """Split a text into its `key=value` pairs. Of two with one key, the first holds."""
    found: dict[str, Attribute] = {}
    for match in _ASSIGNMENT.finditer(whole.text):
        if match[2] is None or match[1] in found:
            continue
        parts, starts, ends = [], list[int](), list[int]()
        for run in _CHARACTERS.finditer(whole.text, *match.span(2)):
            if run[0].startswith("\\"):
                parts.append(run[0][1])
                starts.append(whole.bounds[run.start()])
                ends.append(whole.bounds[run.end()])
            elif run[0] != '"':
                parts.append(run[0])
                starts += whole.bounds[run.start() : run.end()]
                ends += whole.bounds[run.start() + 1 : run.end() + 1]
        last = ends[-1] if ends else whole.bounds[match.start(2) + match[2].startswith('"')]
        found[match[1]] = Attribute(match[1], "".join(parts), whole.document, [*starts, last], ends=ends)
    return found


def assignment(name: str, text: str) -> str:
    r"""Write an attribute as it stands in a file.

    >>> print(assignment("value", "dc {v} ac 1"))
    value="dc \{v\} ac 1"
    """
    value = re.sub(r'["\\]', r"\\\g<0>", text)
    value = f'"{value}"' if re.search(r"[\s;]", value) else value
    return f"{name}=" + re.sub(r"[{}\\]", r"\\\g<0>", value)
