"""What a panel's axes must span, and whether the start can share them with the sized design."""

from __future__ import annotations

import math
from collections.abc import Iterable
from enum import Enum

import numpy as np

from optimizers.task import Array
from sizing.plots.waveforms.chart import Marked, Panel, Trace

_APART = 4.0
"""The start gets axes of its own if it would stretch the sized design's scale by more than this."""


class Designs(Enum):
    """The designs that one pair of axes shows."""

    START = "start"
    SIZED = "sized"
    BOTH = "both"

    def hold(self, part: Trace | Marked) -> bool:
        """Return whether a trace or a mark belongs to them."""
        return self is not (Designs.SIZED if part.is_start else Designs.START)


def extent(arrays: Iterable[Array]) -> tuple[float, float]:
    """Return the lowest and the highest finite value; NaN if there is none."""
    values = np.concatenate([np.empty(0), *(np.ravel(each) for each in arrays)])
    values = values[np.abs(values) < 1e290]
    return (float(values.min()), float(values.max())) if len(values) else (math.nan, math.nan)


def y_range(panel: Panel, designs: Designs) -> tuple[float, float]:
    """Return what the y axis must show. A limit so far off that it would flatten the curves is left out."""
    marks = [each.mark for each in panel.marks if designs.hold(each) and each.leading]
    curves = [trace.y for trace in panel.traces.values() if designs.hold(trace)]
    bars = np.array([y for mark in marks for bar in mark.bars for _, y in bar])
    low, high = extent([bars, *curves])
    limits = np.array([y for mark in marks for limit in mark.limits for _, y in limit])
    reach = max(_APART * (high - low), 0.05 * max(abs(low), abs(high)))
    near = limits[(limits > low - reach) & (limits < high + reach)]
    return extent([np.array([low, high]), near])


def far_apart(panel: Panel) -> bool:
    """Return whether the start would flatten the sized design's curves."""
    low, high = y_range(panel, Designs.SIZED)
    lowest, highest = y_range(panel, Designs.BOTH)
    if spans_decades(panel, lowest, highest) and low > 0:
        return False
    is_flat = not high - low > 1e-8 * max(abs(low), abs(high))
    return not is_flat and highest - lowest > _APART * (high - low)


def spans_decades(panel: Panel, low: float, high: float) -> bool:
    """Return whether a panel from `low` to `high` is a magnitude that needs a logarithmic axis."""
    return not panel.form and panel.spectral and 0 < 30 * low < high
