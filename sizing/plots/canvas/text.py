"""Measure text, and make it fit. Widths are in inches, in the figures' font."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import lru_cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from sizing.plots.canvas.style import FONT, POINTS

_MOST_LETTERS_AN_INCH = 40


def plain(text: str) -> str:
    """Return a user's text on one line: each stretch of spaces and control characters becomes one space."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", text)


def text_width(text: str, *, bold: bool = False) -> float:
    """Return the width of a line of text. Call it within `styled`."""
    return _width(text, bold)


def fitted(text: str, inches: float, *, bold: bool = False) -> str:
    """Return a user's text on one line, with its middle left out if it is wider than `inches`.

    Example:
        `fitted("common_mode_rejection", inches=0.8)` gives something like "comm…ction".
    """
    text = plain(text)
    kept = min(len(text), math.ceil(_MOST_LETTERS_AN_INCH * inches))
    while True:
        short = text
        if kept < len(text):
            short = f"{text[: (kept + 1) // 2]}…{text[len(text) - kept // 2 :]}"
        width = text_width(short, bold=bold)
        if width <= inches or kept <= 1:
            return short
        kept = min(kept - 1, math.ceil(kept * inches / width))


def widest(texts: Sequence[str], most: float, *, bold: bool = False) -> float:
    """Return the width of a column of `texts`, each of which is fitted into `most` inches."""
    return max((text_width(fitted(text, most, bold=bold), bold=bold) for text in texts), default=0.0)


@lru_cache(maxsize=4096)
def _width(text: str, bold: bool) -> float:
    font = FontProperties(family=[FONT], size=POINTS, weight="bold" if bold else "normal")
    points, _, _ = text_to_path.get_text_width_height_descent(text, font, ismath=False)
    return float(points) / 72
