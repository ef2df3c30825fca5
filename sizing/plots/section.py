"""The parts of the page, as data. All text in them is plain: the page escapes it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["", "pass", "fail", "worst", "quiet", "code"]


class Cell(NamedTuple):
    """A table's entry. The tones "pass" and "fail" add a tick and a cross, so that neither rests on colour."""

    text: str
    tone: Tone = ""
    note: str = ""
    """In small print below the text."""


Row = list[str | Cell]


class Table(NamedTuple):
    """Each row's first cell names it."""

    head: Sequence[str | Cell]
    rows: Sequence[Sequence[str | Cell]]
    caption: str = ""
    left: Sequence[int] = (0,)
    """The columns that hold words; the others hold numbers, and are set to the right."""
    folded: bool = False
    """Whether it comes after the figures, and opens at a click on its caption."""


class Picture(NamedTuple):
    """A figure for the page and for `plots/NAME.png`."""

    name: str
    figure: Figure
    caption: str = ""


class Section(NamedTuple):
    """A heading, then paragraphs, tables and figures, in this order."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    figures: Sequence[Picture] = ()
