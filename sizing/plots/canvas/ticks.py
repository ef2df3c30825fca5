"""An axis's ticks: labelled in a unit, and drawn without the objects that matplotlib would make for each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.ticker import FixedFormatter, Formatter, MaxNLocator, StrMethodFormatter
from matplotlib.transforms import IdentityTransform

from sizing.plots.canvas.style import FONT, GREY, GRID, POINTS, plain
from sizing.quantity import Unit

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_GAP, _GRID_WIDTH = 4.5, 0.8
"""In points, as matplotlib has them in our style."""
_SWITCHES = {"gridOn", "left", "right", "top", "bottom", "labelleft", "labelbottom", "labelright", "labeltop"}


class _InUnit(Formatter):
    """Labels such as "10 MHz". Evenly spaced ones share a prefix."""

    def __init__(self, unit: Unit, even: bool) -> None:
        self._unit, self._even = unit, even

    def __call__(self, x: float, pos: int | None = None) -> str:
        return _label(self._unit, x, 6)

    def format_ticks(self, values: list[float]) -> list[str]:
        gap = min((abs(b - a) for a, b in itertools.pairwise(values)), default=0.0) * self._even
        unit = self._unit
        if self._even and unit.symbol and unit.exponent is None and self.axis:
            exponent = 3 * math.floor(math.log10(max(map(abs, self.axis.get_view_interval()))) / 3)
            number, _, prefixed = unit.format(10.0**exponent).partition(" ")
            unit = Unit(prefixed, exponent) if number == "1" else unit
        return [_label(unit, 0.0 if abs(value) < 1e-6 * gap else value, 12) for value in values]


def _label(unit: Unit, value: float, digits: int) -> str:
    return plain(unit.format(value, digits)).replace("-", "−") if value else "0"


def in_unit(axis: Axis, unit: Unit, most: int | None = 6) -> None:
    """Label an axis's ticks in a unit. `most` spaces at most about so many evenly; None leaves them where they are."""
    axis.set_major_formatter(_InUnit(unit, even=bool(most)))
    if most:
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))


@contextmanager
def ruled(figure: Figure) -> Iterator[None]:
    """For one drawing, replace each plain axis by an artist that looks the same and takes a tenth of the time."""
    every = [axis for axes in figure.axes if axes.axison for axis in (axes.xaxis, axes.yaxis)]
    rulers = {axis: axis.axes.add_artist(_Ruler(axis)) for axis in every if _is_plain(axis)}
    try:
        for axis in rulers:
            axis.set_visible(False)
        yield
    finally:
        for axis, ruler in rulers.items():
            axis.set_visible(True)
            ruler.remove()


def _is_plain(axis: Axis) -> bool:
    options = axis.get_tick_params()
    return (
        axis.get_visible()
        and isinstance(axis.get_major_formatter(), _InUnit | FixedFormatter | StrMethodFormatter)
        and options.keys() <= _SWITCHES
        and not any(options.get(key) for key in ("labelright", "labeltop", "left", "right", "top", "bottom"))
        and not len(axis.get_minorticklocs())
    )


class _Ruler(Artist):
    """The grid lines, the tick labels and the title of one axis."""

    zorder = 0.5

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis = axis

    def draw(self, renderer: Any) -> None:
        axis, box, options = self._axis, self._axis.axes.bbox, self._axis.get_tick_params()
        along = int(axis is axis.axes.yaxis)
        values = axis.get_majorticklocs()
        labels = axis.get_major_formatter().format_ticks(list(values))
        places = axis.axes.transData.transform(np.column_stack((values, values)))[:, along]
        shown = ((places > box.p0[along] - 1e-3) & (places < box.p1[along] + 1e-3)).nonzero()[0]
        pen = renderer.new_gc()
        if options["gridOn"] and len(shown):
            ends = np.column_stack((places[shown].repeat(2), np.tile(box.get_points()[:, 1 - along], len(shown))))
            pen.set_foreground(to_rgba(GRID))
            pen.set_linewidth(_GRID_WIDTH)
            lines = Path(ends[:, :: 1 - 2 * along], np.tile([Path.MOVETO, Path.LINETO], len(shown)))
            renderer.draw_path(pen, lines, IdentityTransform())
        pen.set_foreground(to_rgba(GREY))
        font, gap = FontProperties(family=[FONT], size=POINTS), renderer.points_to_pixels(_GAP)
        for at in shown if options.get("labelleft") or options.get("labelbottom") else ():
            width, height, descent = renderer.get_text_width_height_descent(labels[at], font, False)
            rise = height - descent
            x, y = (
                (box.x0 - gap - width, places[at] - rise / 2)
                if along
                else (places[at] - width / 2, box.y0 - gap - rise)
            )
            renderer.draw_text(pen, x, renderer.height - y, labels[at], font, 0)
        pen.restore()
        axis.label.draw(renderer)
