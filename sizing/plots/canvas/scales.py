"""An axis's range, where its ticks stand, and how they are labelled in a unit."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING

from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullLocator

from sizing.plots.canvas.text import plain
from sizing.quantity import Unit

if TYPE_CHECKING:
    from matplotlib.axis import Axis


def padded(low: float, high: float, share: float) -> tuple[float, float]:
    """Return an axis's limits around the range from `low` to `high`, with a `share` of it to spare at each end.

    A range that is empty (NaN) or no wider than rounding gets limits too.

    Example:
        `padded(0, 10, share=0.1)` gives (-1.0, 11.0).
    """
    size = max(abs(low), abs(high))
    if not size > 1e-200:
        return -1.0, 1.0
    pad = share * (high - low) if high - low > 1e-8 * size else 0.01 * size
    return low - pad, high + pad


def in_unit(axis: Axis, unit: Unit, most: int | None) -> None:
    """Label the ticks of an `axis` in a `unit`, as in "10 MHz".

    About `most` ticks are spaced evenly, and share a prefix. With None, the ticks stay where they are.
    """
    axis.set_major_formatter(_InUnit(unit, even=bool(most)))
    if most:
        axis.set_major_locator(MaxNLocator(nbins=most, steps=[1, 2, 5, 10]))


def at_decades(axis: Axis, low: float, high: float, most: float) -> None:
    """Give a logarithmic `axis` from `low` to `high` about `most` ticks: at decades and, given room, at 2 and 5."""
    decades = math.log10(high / low)
    multiples = (1, 2, 5) if 3 * decades < most - 1 else (1,)
    axis.set_major_locator(LogLocator(subs=multiples, numticks=max(3, int(most))))
    axis.set_minor_locator(NullLocator())


class _InUnit(Formatter):
    """Writes numbers as the tables do. matplotlib's `EngFormatter` would put a prefix on dB, degrees and percent."""

    def __init__(self, unit: Unit, even: bool) -> None:
        self._unit = unit
        self._even = even

    def __call__(self, x: float, pos: int | None = None) -> str:
        return _label(self._unit, x, digits=6)

    def format_ticks(self, values: list[float]) -> list[str]:
        if not self._even:
            return [_label(self._unit, value, digits=12) for value in values]
        gap = min((abs(second - first) for first, second in itertools.pairwise(values)), default=0.0)
        rounded = [0.0 if abs(value) < 1e-6 * gap else value for value in values]
        unit = self._with_shared_prefix()
        return [_label(unit, value, digits=12) for value in rounded]

    def _with_shared_prefix(self) -> Unit:
        """Return the unit with the prefix that suits the largest value in view."""
        unit = self._unit
        if not unit.symbol or unit.exponent is not None or not self.axis:
            return unit
        largest = max(abs(end) for end in self.axis.get_view_interval())
        exponent = 3 * math.floor(math.log10(largest) / 3)
        number, _, prefixed = unit.format(10.0**exponent).partition(" ")
        return Unit(prefixed, exponent) if number == "1" else unit


def _label(unit: Unit, value: float, digits: int) -> str:
    return plain(unit.format(value, digits)).replace("-", "−") if value else "0"
