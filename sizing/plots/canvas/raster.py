"""Turn a figure into a PNG, quickly.

Most of matplotlib's time goes into rendering every letter anew and into the encoder's search for filters.
"""

# mypy: allow-untyped-calls
from __future__ import annotations

import math
import struct
import zlib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties, findfont, get_font
from numpy.typing import NDArray

from sizing.plots.canvas.style import DPI, FONT, POINTS, styled
from sizing.plots.canvas.ticks import ruled

if TYPE_CHECKING:
    from matplotlib.backend_bases import GraphicsContextBase
    from matplotlib.figure import Figure

Pixels = NDArray[np.uint8]

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_MAKER = b"tEXtSoftware\0sizeamp"


class _Letter(NamedTuple):
    ink: Pixels
    advance: int


class _Face:
    """A font at one size, whose letters are each rendered once. Lengths are in pixels."""

    def __init__(self, font: FontProperties) -> None:
        self._font = font.copy()
        self._em = font.get_size_in_points() * DPI / 72
        self.ascent, self.descent, self.slack = (math.ceil(share * self._em) for share in (1.0, 0.3, 0.2))
        self._scratch = RendererAgg(math.ceil(2 * self._em), self.ascent + self.descent, DPI)
        self._pen = self._scratch.new_gc()
        self._letters: dict[str, _Letter] = {}

    def width(self, text: str) -> int:
        return sum(self._letter(each).advance for each in text)

    def size(self, text: str) -> tuple[float, float, float]:
        """The width, the height and the descent of a line."""
        return self.width(text), 0.97 * self._em, 0.21 * self._em

    def ink(self, text: str) -> Pixels:
        """The coverage of a line that starts `slack` from the left, with its baseline `ascent` from the top."""
        span, at = int(self._scratch.width), 0
        line = np.zeros((self.ascent + self.descent, self.width(text) + span), dtype=np.uint8)
        for ink, advance in map(self._letter, text):
            part = line[:, at : at + span]
            np.maximum(part, ink, out=part)
            at += advance
        return line

    def _letter(self, letter: str) -> _Letter:
        if letter not in self._letters:
            self._scratch.clear()
            self._scratch.draw_text(self._pen, self.slack, self.ascent, letter, self._font, 0)
            outlines = get_font(findfont(self._font))
            outlines.set_size(self._font.get_size_in_points(), DPI)
            advance = round(outlines.load_char(ord(letter)).linearHoriAdvance / 65536)
            self._letters[letter] = _Letter(np.asarray(self._scratch.buffer_rgba())[..., 3].copy(), advance)
        return self._letters[letter]


@cache
def _face(family: tuple[str, ...], style: Any, weight: Any, points: float) -> _Face:
    return _Face(FontProperties(family=list(family), style=style, weight=weight, size=points))


def _face_of(font: FontProperties) -> _Face:
    return _face(tuple(font.get_family()), font.get_style(), font.get_weight(), font.get_size_in_points())


def _is_simple(text: str) -> bool:
    """Whether letters can be set one by one: no combining marks, and no script that joins or runs leftwards."""
    return text.isascii() or all(each < "\u0300" or "\u0370" <= each < "\u0483" or "‐" <= each < "➿" for each in text)


class _Renderer(RendererAgg):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        if ismath or not _is_simple(s):
            return super().get_text_width_height_descent(s, prop, ismath)
        return _face_of(prop).size(s)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90) or not _is_simple(s):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        face = _face_of(prop)
        ink = face.ink(s)
        left, bottom = x - face.slack, self.height - y - face.descent
        if angle:
            ink, left, bottom = np.rot90(ink), x - face.ascent, self.height - y - face.slack
        image = np.empty((*ink.shape, 4), dtype=np.uint8)
        image[..., :3] = [round(255 * part) for part in gc.get_rgb()[:3]]
        image[..., 3] = ink[::-1]
        self.draw_image(gc, round(left), round(bottom), image)


def text_width(text: str, bold: bool = False) -> float:
    """Return the width in inches of a line in the usual font. Call it within `styled`."""
    return _face((FONT,), "normal", "bold" if bold else "normal", POINTS).width(text) / DPI


@styled()
def pixels(figure: Figure) -> Pixels:
    """Draw a figure, and return its rows of RGBA."""
    before = figure.dpi
    if before != DPI:
        figure.set_dpi(DPI)
    try:
        renderer = _Renderer(round(figure.bbox.width), round(figure.bbox.height), DPI)
        with ruled(figure):
            figure.draw(renderer)
    finally:
        if before != DPI:
            figure.set_dpi(before)
    return np.asarray(renderer.buffer_rgba())


def png(image: Pixels) -> bytes:
    """Encode opaque pixels. It leaves the interpreter free, so another thread can draw meanwhile."""
    height, width, _ = image.shape
    rows = np.zeros((height, 1 + 3 * width), dtype=np.uint8)  # a row starts with its filter: none
    for channel in range(3):
        rows[:, 1 + channel :: 3] = image[..., channel]
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        _MAKER,
        b"pHYs" + struct.pack(">IIB", *[round(DPI / 0.0254)] * 2, 1),
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    )
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )


def is_ours(path: Path) -> bool:
    """Whether a file is a PNG that a report wrote."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _MAKER in file.read(64)
