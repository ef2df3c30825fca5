"""A figure that is laid out in inches from its top left corner.

matplotlib's own layout engines measure every text several times, which would take longer than the drawing.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sizing.plots.canvas import png
from sizing.plots.canvas.style import DPI, GREY, Look, styled
from sizing.plots.canvas.text import fitted, text_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

WIDTH = 10.5
LINE = 0.2
"""From one line of text to the next."""
MARGIN = 0.15
"""Left free at the sheet's sides."""
_KEY_ROOM = 3.3
"""The most that an entry of a legend may take."""
_KEY_SAMPLE, _KEY_GAP = 0.35, 0.2
"""The room for the piece of line before an entry's label, and the space after the label."""

Key = tuple[str, Look]
"""An entry of a legend: its label, and the look of its line."""


class Sheet(Figure):
    """A figure of the report's width. It keeps its look whenever it is drawn, and shows in a notebook without pyplot.

    Build it within `styled`.

    Example:
        sheet = Sheet(height=3.0, title="Progress", subtitle="120 evaluations")
        axes = sheet.panel(left=0.8, top=0.6, width=9.0, height=2.0)
    """

    def __init__(self, height: float, title: str, subtitle: str) -> None:
        super().__init__(figsize=(WIDTH, round(height * DPI) / DPI), dpi=DPI)
        self._height = height
        title = fitted(title, inches=WIDTH / 2, bold=True)
        self.write(MARGIN, LINE, title, weight="bold")
        left = 2 * MARGIN + text_width(title, bold=True)
        self.write(left, LINE, fitted(subtitle, inches=WIDTH - left - 0.1), color=GREY)

    def panel(self, left: float, top: float, width: float, height: float, **options: Any) -> Axes:
        """Add axes and return them. The options are those of `add_axes`."""
        x, y = self._place(left, top + height)
        axes = self.add_axes((x, y, width / WIDTH, height / self._height), **options)
        # Left to itself, matplotlib measures every tick label to place these.
        axes.xaxis.set_label_coords(0.5, -0.27 / height)
        axes.yaxis.set_label_coords(-min(0.68, left - 0.2) / width, 0.5)
        return axes

    def write(self, x: float, y: float, text: str, **options: Any) -> Text:
        """Add a line of text whose middle is at `y`, and return it. The options are those of `Text`."""
        return self.text(*self._place(x, y), text, **{"va": "center_baseline", **options})

    def stroke(self, x: Sequence[float], y: Sequence[float], **look: Any) -> None:
        """Add a line or markers outside any axes."""
        across, up = zip(*map(self._place, x, y), strict=True)
        self.add_artist(Line2D(across, up, **look))

    def key(self, x: float, y: float, label: str, room: float = 2.0, **look: Any) -> float:
        """Add one entry of a legend, at most `room` wide; return the x at which another may follow."""
        label = fitted(label, inches=room - _KEY_SAMPLE)
        self.stroke((x, x + 0.13, x + 0.26), (y, y, y), markevery=[1], **look)
        self.write(x + 0.33, y, label)
        return x + key_width(label, room)

    def legend_lines(self, keys: Sequence[Key]) -> None:
        """Add a legend below the title, in as many lines as it needs."""
        for (label, look), (x, y) in zip(keys, _flow(keys), strict=True):
            self.key(x, 0.5 + y, label, room=_KEY_ROOM, **look)

    def draw(self, renderer: Any) -> None:
        with styled():  # ticks are made only now
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with styled():
            return super().get_tightbbox(*arguments, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return png.encoded(self), {"width": round(96 * self.get_figwidth())}

    def _place(self, x: float, y: float) -> tuple[float, float]:
        """Turn inches from the top left into shares of the figure from the bottom left."""
        return x / WIDTH, 1 - y / self._height


def key_width(label: str, room: float = 2.0) -> float:
    """Return the width that `Sheet.key` takes for a label."""
    return _KEY_SAMPLE + text_width(fitted(label, inches=room - _KEY_SAMPLE)) + _KEY_GAP


def legend_height(keys: Sequence[Key]) -> float:
    """Return the height that `Sheet.legend_lines` takes."""
    if not keys:
        return 0.0
    _, last_line = _flow(keys)[-1]
    return last_line + 0.25


def _flow(keys: Sequence[Key]) -> list[tuple[float, float]]:
    """Return where each entry starts, when they follow each other like words."""
    places = []
    x, y = MARGIN, 0.0
    for label, _ in keys:
        width = key_width(label, room=_KEY_ROOM)
        if x + width > WIDTH:
            x, y = MARGIN, y + LINE
        places.append((x, y))
        x += width
    return places
