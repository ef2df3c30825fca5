"""Cut SPICE text into cards (statements, with their continuation lines), and a card into its fields."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from netlists.errors import NetlistError

_BLANK = r"[\x00-\t\v-\x20\x85\xa0\u1680\u2000-\u200b\u2028\u2029\u202f\u205f\u3000\ufeff]*+"
_CARD = re.compile(rf"\n{_BLANK}(?!//)([^\s*+;$#][^\s(;]*+)")
_CONTINUED = re.compile(rf"\n{_BLANK}(?![*$]).*\\\\(?=\n)")  # a line that ends in two backslashes, but for a comment
_NOT_CODE = re.compile(
    rf'("[^"\n]*+")|\n{_BLANK}(?:[*#$].*|\+)|;.*|\$(?<=[\s,]\$)(?![gG]_\w).*|//.*|\\\\(?=\n|\Z)|[\u200b\ufeff\x00-\x08\x0e-\x1b]'
)
_NOT_COMMAND = re.compile(_NOT_CODE.pattern.replace(r"[gG]_\w", r"[\w&{?#]"))  # there, $name is a variable
_LINE_MARK = re.compile(rf"\n{_BLANK}(?:[*#$].*|\+)")
_NAME = r"""[^\s=(){}'",<>!]"""
_KEY = re.compile(rf"(?<!{_NAME})({_NAME}++)\s*+=(?!=)\s*+")
_FIELD = re.compile(r"\{[^{}]*+\}|'[^']*+'|[^\s,()]++")
_PIECE = re.compile(r"""'[^']*+'|"[^"]*+"|\s++|[^\s(){},'"]++|.""")
_QUOTED = re.compile(r'("[^"]*")')
_OPERATORS = "+-*/^?:<>=&|"
_ALIASES = {
    ".inc": ".include",
    ".lib": ".lib",
    ".opt": ".option",
    ".meas": ".meas",
    ".para": ".param",
    ".func": ".func",
    ".control": ".control",
    ".macro": ".subckt",
    ".eom": ".ends",
    ".endl": ".endl",
    ".endc": ".endc",
    ".probe": ".probe",
    ".temp": ".temp",
}
_ALIAS = re.compile("|".join(map(re.escape, _ALIASES)))  # ngspice goes by a dot word's first letters
_PLAIN_NAME = re.compile(r"\.\w++[ \t]++([\w.]++)[\s(]")
_FUNCTION = re.compile(r"\.\w+ ([^\s(=]++) ?\(([^()]*+)\) ?=? ?(.*)")
_WITHOUT_EQUALS = re.compile(r"\S++\s++([^\W\d]\w*+)\s++(\S.*)", re.DOTALL)


class Field(NamedTuple):
    """A positional field, or the value of `key=value`, and where it lies in the text that was cut."""

    key: str
    text: str
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class Card:
    file: str  # as shown in messages
    line: int
    start: int  # of `raw` in the file's text
    raw: str  # up to the next card, comments and all
    head: str  # the first word in lower case: ".param", "r1"

    @property
    def where(self) -> str:
        return f"{self.file}:{self.line}"

    @cached_property
    def masked(self) -> str:
        """`raw` with comments and continuation marks blanked, so that every field keeps its place."""
        not_code = _NOT_COMMAND if self.head == ".control" else _NOT_CODE
        return not_code.sub(lambda match: match[1] or " " * len(match[0]), self.raw)

    @cached_property
    def text(self) -> str:
        """The statement on one line, in lower case but for "quoted" file names."""
        code = _LINE_MARK.sub(" ", self.raw) if "\n" in self.raw else self.raw
        plain = " ".join(code.lower().split())
        if plain.isprintable() and not any(mark in plain for mark in ('"', ";", "$", "//", "\\")):
            return plain  # as most of a PDK is: five times as fast
        parts = _QUOTED.split(" ".join(self.masked.split()))
        return "".join(part if index % 2 else part.lower() for index, part in enumerate(parts))

    @cached_property
    def name(self) -> str:
        """What a `.model`, `.subckt` or `.func` card defines."""
        if plain := _PLAIN_NAME.match(self.raw):  # spares cleaning a whole model card
            return plain[1].lower()
        words = self.text.replace("(", " ").split(None, 2)
        if len(words) < 2:
            raise self.error(f"{self.head} has no name", remedy="add one")
        return words[1].lower()

    @cached_property
    def definitions(self) -> "dict[str, Definition]":
        """The parameters of a `.param` or `.subckt` card, or the function of a `.func` or `.param f(x) =` card."""
        if self.head != ".subckt" and (match := _FUNCTION.fullmatch(self.text)):
            return {match[1]: Definition(match[3], self, tuple(match[2].replace(",", " ").split()))}
        fields = parameter_fields(self.text) if self.head == ".param" else assignments(self.text, whole=True)
        return {field.key: Definition(field.text, self) for field in fields}

    @property
    def is_device(self) -> bool:
        return not self.head.startswith(".")

    def rewritten(self, raw: str) -> "Card":
        """Another statement, which messages place on this one's line."""
        head = raw.split(None, 1)[0].lower() if self.is_device else self.head
        return Card(self.file, self.line, self.start, raw, head)

    def error(self, cause: str, remedy: str) -> NetlistError:
        """Return an error whose place is this card's line."""
        return NetlistError(cause, place=self.where, remedy=remedy)


class Definition(NamedTuple):
    """Of a parameter, or of a function if it has `arguments`."""

    text: str
    card: Card
    arguments: tuple[str, ...] | None = None


def split_cards(text: str, file: str, start: int = 0) -> list[Card]:
    """The cards of `text`, from the line that begins at `start`."""
    text = "\n" + text
    heads = list(_CARD.finditer(text, start))
    if "\\\\\n" in text:
        continued = {match.end() for match in _CONTINUED.finditer(text, start)}
        heads = [match for match in heads if match.start() not in continued]
    cards = []
    line = position = 0
    for index, match in enumerate(heads):
        begin = match.start(1)
        end = heads[index + 1].start() if index + 1 < len(heads) else len(text)
        line += text.count("\n", position, begin)
        position = begin
        head = match[1].lower()
        alias = _ALIAS.match(head)
        if alias:
            head = _ALIASES[alias[0]]
        cards.append(Card(file, line, start=begin - 1, raw=text[begin:end], head=head))
    return cards


def positional(text: str) -> list[Field]:
    """The fields before the first `key=`, the card's head among them."""
    first = _KEY.search(text)
    found = _FIELD.finditer(text, 0, first.start() if first else len(text))
    return [Field("", match[0], *match.span()) for match in found if match[0].lower() != "params:"]


def parameter_fields(text: str) -> list[Field]:
    """The assignments of a `.param` card, also in LTspice's form `.param name value`."""
    if "=" not in text and (match := _WITHOUT_EQUALS.fullmatch(text.rstrip())):
        return [Field(match[1].lower(), match[2], *match.span(2))]
    return assignments(text, whole=True)


def spliced(text: str, edits: Iterable[tuple[int, int, str]]) -> str:
    """`text` with each (start, end, replacement) applied; the spans do not overlap."""
    pieces, position = [], 0
    for start, end, replacement in sorted(edits):
        pieces += [text[position:start], replacement]
        position = end
    return "".join(pieces) + text[position:]


def assignments(text: str, *, whole: bool = False) -> list[Field]:
    """The `key=value` fields. With `whole`, as on a `.param` card, a value runs up to the next key."""
    keys = list(_KEY.finditer(text))
    fields = []
    for index, key in enumerate(keys):
        start = key.end()
        value = text[start : keys[index + 1].start() if index + 1 < len(keys) else len(text)]
        value = value.rstrip().rstrip(",").rstrip() if whole else _first_value(value)
        fields.append(Field(key[1].lower().removeprefix("params:"), value, start, start + len(value)))
    return fields


def _first_value(text: str) -> str:
    """The start of `text` up to a gap that lies outside brackets and beside no operator."""
    depth = 0
    for match in _PIECE.finditer(text):
        piece = match[0]
        depth += (piece in "({") - (piece in ")}")
        if depth < 0 or (depth == 0 and piece == ","):
            return text[: match.start()].rstrip()
        if depth == 0 and piece.isspace():
            before, after = text[match.start() - 1], text[match.end() : match.end() + 1]
            if not after or (before not in _OPERATORS and after not in _OPERATORS):
                return text[: match.start()]
    return text.rstrip()
