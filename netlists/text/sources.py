"""One file of SPICE text: its cards, its `.lib` sections and its `.control` blocks."""

import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from netlists import limits
from netlists.errors import NetlistError
from netlists.text.cards import Card, split_cards
from netlists.text.decoding import characters, unix_lines
from netlists.text.files import read_bytes

_ARGUMENT = re.compile(r""""([^"]*)"|'([^']*)'|“([^”]*)”|(;|\$(?!\S)|\*)|([^\s;]+)""")
_COMPONENT = re.compile(
    r"""(?ix) [rclvi]\S*+ \s++ \S++ \s++ \S++ \s++ (?: (?:dc|ac|r=|c=|l=) \s*+ )?
      (?: [-+]?\.?\d | [{'] | (?:sine?|pulse|pwl) \s*+ \( )
    | [efgh]\S*+ (?: \s++ \S++ ){3,4} \s++ (?: [-+]?\.?\d\S*+ | \{.*\} ) \s*+ $
    | [bmx]\S*+ (?: \s++ [^\s=]++ ){2,} \s++ \w++ \s*+ =
    | [dqjmx][a-z]?\d++ (?: \s++ \w++ ){3,} \s*+ $"""
)
_STATEMENT = re.compile(r"(?i)\s*\.(?:param|inc|include|lib|subckt|model|options?|global|func|temp|control)\s")


@dataclass(frozen=True)
class Argument:
    """A file or section name on an `.include` or `.lib` card, and its place in the card with any quotes."""

    text: str
    start: int
    end: int


def arguments(card: Card) -> list[Argument]:
    """These cards have their own syntax: `$PDK_ROOT` and `a//b` start no comment."""
    line = card.raw.partition("\n")[0]
    found: list[Argument] = []
    for match in list(_ARGUMENT.finditer(line))[1:]:
        if match[4] or (found and match[0].startswith(("$", "//"))):
            break
        word = match[5].strip("\"'") if match[5] else match[match.lastindex or 0]  # ngspice needs no quote to pair up
        if word or not match[5]:
            found.append(Argument(word, *match.span()))
    return found


def looks_like_component(line: str) -> bool:
    return bool(_COMPONENT.match(line.strip()))


@dataclass(frozen=True)
class Section:
    cards: list[Card]
    start: int  # of its content in the file's text
    end: int


@dataclass(frozen=True, eq=False)
class Source:
    name: str  # as shown in messages
    folder: Path
    text: str
    digest: str
    path: Path | None = None  # None for a netlist given as a string
    newline: str = "\n"
    encoding: str = "utf-8"
    marked: bool = False  # with a byte-order mark
    titled: bool = False  # a netlist starts with a title; an included file does not

    @classmethod
    def load(cls, path: Path, *, titled: bool = False) -> "Source":
        data = read_bytes(path)
        text, encoding, marked = characters(data, str(path))
        digest, full = hashlib.sha256(data).hexdigest(), path.absolute()
        return cls(
            name=str(path),
            folder=full.parent,
            text=unix_lines(text),
            digest=digest,
            path=full,
            newline=_newline(text),
            encoding=encoding,
            marked=marked,
            titled=titled,
        )

    @classmethod
    def of_text(cls, text: str, name: str, folder: Path) -> "Source":
        data = text.encode("utf-8", "replace")
        if len(data) > limits.FILE_BYTES:
            raise NetlistError(
                f"the netlist is past the limit of {limits.FILE_BYTES // 2**20} MB", place=name, remedy="split it"
            )
        if "\0" in text:
            raise NetlistError("the netlist holds a zero character", place=name, remedy="remove it")
        text = data.decode().lstrip("\ufeff")
        digest = hashlib.sha256(data).hexdigest()
        return cls(
            name=name,
            folder=folder.absolute(),
            text=unix_lines(text),
            digest=digest,
            newline=_newline(text),
            titled=True,
        )

    @cached_property
    def title(self) -> str:
        """The text up to the end of the title line; empty where the file starts with a dot statement."""
        if not self.titled:
            return ""
        start = len(self.text) - len(self.text.lstrip())
        end = self.text.find("\n", start) + 1 or len(self.text)
        line, blank = self.text[start:end], self.text.rfind("\n", 0, start) + 1
        if _STATEMENT.match(line) or (blank and (line.startswith((".", "*")) or looks_like_component(line))):
            return self.text[:blank]
        return self.text[:end]

    @property
    def cards(self) -> list[Card]:
        """Those outside every section."""
        return self._parts[0]

    @property
    def sections(self) -> dict[str, Section]:
        return self._parts[1]

    @cached_property
    def _parts(self) -> tuple[list[Card], dict[str, Section]]:
        cards: list[Card] = []
        sections: dict[str, Section] = {}
        opening: int | None = None
        for card in _commands_marked(split_cards(self.text, self.name, len(self.title))):
            if card.head != ".endl":
                if card.head == ".lib" and len(arguments(card)) == 1:  # opens a section if an .endl follows
                    opening = len(cards)
                cards.append(card)
            elif opening is not None:
                first, *content = cards[opening:]
                start = first.start + len(first.raw.partition("\n")[0]) + 1
                sections.setdefault(arguments(first)[0].text.lower(), Section(content, start, card.start))
                del cards[opening:]
                opening = None
        return cards, sections


def _newline(text: str) -> str:
    end = re.search(r"\r\n|\r|\n", text)
    return end[0] if end else "\n"


def _commands_marked(cards: list[Card]) -> list[Card]:
    """Each line of a `.control` block gets the head ".control", so that nothing takes it for part of the circuit.

    But ngspice reads `.param`, `.func` and `.option` lines there as it does anywhere else.
    """
    marked = []
    opening = None
    for card in cards:
        if card.head in (".control", ".endc"):
            opening = card if card.head == ".control" else None
        elif opening and card.head not in (".param", ".func", ".option"):
            marked.append(Card(card.file, card.line, card.start, card.raw, ".control"))
        else:
            marked.append(card)
    if opening:
        raise opening.error("this .control block has no end", remedy="add .endc after its last command")
    return marked
