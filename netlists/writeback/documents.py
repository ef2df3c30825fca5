"""A schematic's files, as text that can be changed without touching any other byte."""

import hashlib
import os
import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from netlists.errors import NetlistError
from netlists.text.cards import spliced
from netlists.text.decoding import characters
from netlists.text.files import read_bytes

Edit = tuple[int, int, str]
"""Where a stretch of text starts and ends, and what takes its place."""

_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or " " for byte in range(0x80, 0x100)}
_BLANKED = {ord("\r"): " ", 0xFEFF: " ", 0x1A: " ", 0: " "}


class Document:
    """One file. `text` has a character for each of the file's, with blanks for byte-order marks and for CR of CRLF."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.data = path, data
        encoding = characters(data, str(path))[1]
        self._codec = ("utf-8", "surrogateescape") if encoding in ("utf-8", "cp1252") else (encoding, "strict")
        self._exact = data.decode(*self._codec)
        self.text = re.sub(r"\r(?!\r?\n)", "\n", self._exact).translate(_STRAY_BYTES | _BLANKED)
        end = re.search(r"\r*\n|\r", self._exact)
        self.newline = end[0] if end else "\n"

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def line(self, position: int) -> int:
        return bisect_right(self._line_starts, position)

    def where(self, position: int) -> str:
        return f"{self.path}:{self.line(position)}"

    def error(self, position: int, cause: str, remedy: str) -> NetlistError:
        return NetlistError(cause, place=self.where(position), remedy=remedy)

    def edited(self, edits: Iterable[Edit]) -> bytes:
        """Return the file's bytes with the edits, whose new lines end as the file's do."""
        own = [(start, end, text.replace("\n", self.newline)) for start, end, text in edits]
        return spliced(self._exact, own).encode(*self._codec)


class Documents:
    """Reads each file once, however it is named. `contents` stands in for what is on the disk, by real path."""

    def __init__(self, contents: Mapping[Path, bytes] | None = None) -> None:
        self._contents = contents or {}
        self.read: dict[Path, Document] = {}

    def load(self, path: Path) -> Document:
        real = Path(os.path.realpath(path))
        if real not in self.read:
            self.read[real] = Document(path, self._contents.get(real) or read_bytes(path))
        return self.read[real]


@dataclass(frozen=True, eq=False)
class Attribute:
    """A text of a part, without its file's quotes and escapes."""

    name: str
    text: str
    document: Document
    bounds: Sequence[int]
    """Where each character starts in the document, and where the last ends. For a default, just where to add it."""
    as_added: Callable[[str], str] | None = None
    """For a symbol's default: what gives the part this attribute with another text."""
    ends: Sequence[int] | None = None
    """Where each character ends, if quotes may lie between it and the next."""

    def edits(self, changes: Iterable[Edit]) -> list[Edit]:
        """Turn changes of `text` into edits of the document."""
        if self.as_added:
            return [(self.bounds[0], self.bounds[0], self.as_added(spliced(self.text, changes).strip()))]
        return [
            (self.bounds[start], self.ends[end - 1] if self.ends and end > start else self.bounds[end], text)
            for start, end, text in changes
        ]


def unescaped(
    text: str, bounds: Sequence[int], escape: str, meaning: Callable[[str], str]
) -> tuple[str, Sequence[int]]:
    """Replace each match of the pattern `escape` by its `meaning`, of one character. Return the text and its bounds.

    >>> unescaped("a~nb", range(5), escape="~n", meaning=lambda _: " ")
    ('a b', [0, 1, 3, 4])
    """
    parts, kept, position = [], list[int](), 0
    for match in re.finditer(escape, text, re.DOTALL):
        parts += [text[position : match.start()], meaning(match[0])]
        kept += bounds[position : match.start() + 1]
        position = match.end()
    return ("".join(parts) + text[position:], [*kept, *bounds[position:]]) if parts else (text, bounds)
