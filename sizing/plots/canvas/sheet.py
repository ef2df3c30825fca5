"""A figure that is laid out by hand, in inches from its top left corner."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sizing.plots.canvas import raster
from sizing.plots.canvas.style import DPI, GREY, plain, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

WIDTH = 10.5
LINE = 0.2
"""From one line of text to the next."""
_KEY_ROOM = 3.3

Key = tuple[str, dict[str, Any]]
"""An entry of a legend: its label, and the options of its line."""


class Sheet(Figure):
    """Build it within `styled`. It keeps its look whenever it is drawn, and shows in a notebook without pyplot."""

    def __init__(self, height: float, title: str = "", subtitle: str = "", width: float = WIDTH) -> None:
        super().__init__((width, round(height * DPI) / DPI), DPI)
        self._inches = width, height
        if title:
            title = fitted(title, width / 2, bold=True)
            self.write(0.15, 0.2, title, weight="bold")
            left = 0.3 + raster.text_width(title, bold=True)
            self.write(left, 0.2, fitted(subtitle, width - left - 0.1), color=GREY)

    def panel(self, left: float, top: float, width: float, height: float, **options: Any) -> Axes:
        """Add axes."""
        x, y = self._place(left, top + height)
        axes = self.add_axes((x, y, width / self._inches[0], height / self._inches[1]), **options)
        # Left to itself, matplotlib measures every tick label to place these.
        axes.xaxis.set_label_coords(0.5, -0.27 / height)
        axes.yaxis.set_label_coords(-min(0.68, left - 0.2) / width, 0.5)
        return axes

    def write(self, x: float, y: float, text: str, **options: Any) -> Text:
        """Add a line of text whose middle is at `y`."""
        return self.text(*self._place(x, y), text, **{"va": "center_baseline", **options})

    def stroke(self, x: Sequence[float], y: Sequence[float], **options: Any) -> None:
        """Add a line or markers outside any axes."""
        across, up = zip(*map(self._place, x, y), strict=True)
        self.add_artist(Line2D(across, up, **options))

    def key(self, x: float, y: float, label: str, room: float = 2.0, **options: Any) -> float:
        """Add an entry of a legend, with the options of its line; return the x at which another may follow."""
        label = fitted(label, room - 0.35)
        self.stroke((x, x + 0.13, x + 0.26), (y, y, y), markevery=[1], **options)
        self.write(x + 0.33, y, label)
        return x + 0.55 + raster.text_width(label)

    def legend_lines(self, keys: Sequence[Key]) -> None:
        """Add a legend below the title."""
        for (label, look), (x, y) in zip(keys, _flow(keys), strict=True):
            self.key(x, 0.5 + y, label, _KEY_ROOM, **look)

    def draw(self, renderer: Any) -> None:
        with styled():  # ticks are made only now
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with styled():
            return super().get_tightbbox(*arguments, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        with styled():
            self.savefig(image, format="png")
        return image.getvalue(), {"width": round(96 * self.get_figwidth())}

    def _place(self, x: float, y: float) -> tuple[float, float]:
        return x / self._inches[0], 1 - y / self._inches[1]


def legend_height(keys: Sequence[Key]) -> float:
    """Return the room that `Sheet.legend_lines` takes."""
    return _flow(keys)[-1][1] + 0.25 if keys else 0.0


def _flow(keys: Sequence[Key]) -> list[tuple[float, float]]:
    places, x, y = [], 0.15, 0.0
    for label, _ in keys:
        width = 0.55 + raster.text_width(fitted(label, _KEY_ROOM - 0.35))
        if x + width > WIDTH:
            x, y = 0.15, y + LINE
        places.append((x, y))
        x += width
    return places


def padded(low: float, high: float, share: float) -> tuple[float, float]:
    """Return an axis's limits around a range, also one that is empty (NaN) or no wider than rounding."""
    size = max(abs(low), abs(high))
    if not size > 1e-200:
        return -1.0, 1.0
    pad = share * (high - low) if high - low > 1e-8 * size else 0.01 * size
    return low - pad, high + pad


def fitted(text: str, inches: float, bold: bool = False) -> str:
    """Return a user's text on one line, with its middle left out if it is too wide."""
    text = plain(text)
    kept = min(len(text), math.ceil(40 * inches))
    while True:
        short = text if kept >= len(text) else f"{text[: (kept + 1) // 2]}…{text[len(text) - kept // 2 :]}"
        width = raster.text_width(short, bold)
        if width <= inches or kept <= 1:
            return short
        kept = min(kept - 1, math.ceil(kept * inches / width))


def widest(texts: Sequence[str], most: float, bold: bool = False) -> float:
    """Return the width of a column of texts."""
    return max((raster.text_width(fitted(text, most, bold), bold) for text in texts), default=0.0)
