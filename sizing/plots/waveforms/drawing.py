"""Draw one panel on one pair of axes: its curves, marks, limits and labels."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MultipleLocator

from sizing.measures.marks import BOTTOM, DECIBELS, DEGREES, TOP, Segment
from sizing.plots.canvas.labels import CURVE_PRICE, Labeller, spread
from sizing.plots.canvas.scales import at_decades, in_unit, padded
from sizing.plots.canvas.style import BAND, GREY, INK, PALE, RED, Look, corner_look
from sizing.plots.canvas.text import fitted
from sizing.plots.outcome import Outcome
from sizing.plots.waveforms.chart import Chart, Marked, Panel, Trace
from sizing.plots.waveforms.ranges import Designs, spans_decades, y_range
from sizing.run.summary import MOST_COLUMNS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAMED_DEVICES, DEVICE_ROOM = 10, 1.5
"""The curves of so many devices get their names beside them, each in so many inches."""
_MOST_LABELS = 16
START: Look = {"color": PALE, "linewidth": 1.0, "linestyle": (0, (4, 2))}
OTHERS: Look = {"color": "#b5cfe8", "linewidth": 0.8}
LIMIT: Look = {"color": RED, "linewidth": 1.1, "linestyle": (0, (5, 1.5, 1, 1.5))}
_POINTS: Look = {"linestyle": "", "zorder": 3}
_GUIDE: Look = {"color": GREY, "linewidth": 0.7, "linestyle": (0, (1, 2))}


def look_of(outcome: Outcome, chart: Chart, corner: str) -> Look:
    """Return a corner's look, which is the same in every plot, as long as there are colours enough."""
    coloured = outcome.corners if len(outcome.corners) <= MOST_COLUMNS else chart.named
    return corner_look(coloured.index(corner))


class Drawing:
    """The part of a chart's panel that belongs to some designs. The x axis must be set up already."""

    def __init__(self, axes: Axes, outcome: Outcome, chart: Chart, panel: Panel, designs: Designs) -> None:
        self._axes = axes
        self._panel = panel
        self._looks = {corner: look_of(outcome, chart, corner) for corner in chart.named}
        self._traces = [trace for trace in panel.traces.values() if designs.hold(trace)]
        self._marks = [each for each in panel.marks if designs.hold(each)]
        self._y_axis(*y_range(panel, designs))
        self._labeller = Labeller(axes)

    def draw(self) -> None:
        """Draw it all, from the back to the front. Labels come last, since they keep clear of the rest."""
        self._axes.grid(visible=True)
        self._windows()
        self._curves([trace for trace in self._traces if trace.is_start], START, price=0.035)
        self._curves([trace for trace in self._traces if trace.corner not in self._looks], OTHERS)
        for rank, corner in reversed(list(enumerate(self._looks))):
            self._corner(corner, rank)
        self._leading_marks()
        self._labels()
        self._device_names()

    def _y_axis(self, low: float, high: float) -> None:
        axes, panel = self._axes, self._panel
        ticks = axes.bbox.height / axes.figure.dpi / 0.33  # as many as have room
        if spans_decades(panel, low, high):
            axes.set_yscale("log")
            at_decades(axes.yaxis, low, high, most=ticks)
            in_unit(axes.yaxis, panel.unit, most=None)
            spare = (high / low) ** 0.1
            axes.set_ylim(low / spare, high * spare)
            return
        in_unit(axes.yaxis, panel.unit, most=round(ticks) + 1)
        if panel.form == DEGREES and (marked := [y for each in self._marks for _, y in each.mark.points]):
            low = max(low, min(-270.0, min(marked) - 45))  # what the phase does far past the margins is of no use
        if panel.form == DECIBELS and high - low > 60:
            twenties = math.ceil((high - low) / 20 / (ticks + 1))
            axes.yaxis.set_major_locator(MultipleLocator(20 * twenties))
        if panel.form == DEGREES and high - low > 90:
            doublings = max(0, math.ceil(math.log2((high - low) / 45 / ticks)))
            axes.yaxis.set_major_locator(MultipleLocator(45 * 2**doublings))
        axes.set_ylim(*padded(low, high, share=0.12))

    def _windows(self) -> None:
        """Shade them, or where that would shade nearly everything, draw only their edges."""
        axes, windows = self._axes, sorted(self._panel.windows)
        edges = np.ravel(windows)
        on_x_axis = np.column_stack((edges, np.full(len(edges), axes.get_ylim()[0])))
        shares = (axes.transData - axes.transAxes).transform(on_x_axis)[:, 0]
        if (shares[1::2] - shares[::2]).sum() < 0.8:
            for window in windows:
                axes.axvspan(*window, facecolor=BAND, zorder=0)
        uprights = [((x, BOTTOM), (x, TOP)) for x in edges]
        self._segments(uprights, price=0.004, color=PALE, linewidth=0.6, zorder=1.6)

    def _corner(self, corner: str, rank: int) -> None:
        """Draw the sized design in one of the corners that have a colour."""
        look = self._looks[corner]
        traces = [trace for trace in self._traces if trace.corner == corner and not trace.is_start]
        # Later corners lie below and are wider, so that none is hidden where curves coincide.
        width = 0.9 if self._panel.devices else 1.2 + 0.9 * rank / len(self._looks)
        self._curves(traces, {"color": look["color"], "linewidth": width})
        own = [each for each in self._marks if each.corner == corner and not each.is_start]
        self._points([each for each in own if not each.leading], look | {"markersize": 4.5})
        self._points([each for each in own if each.leading], look | {"markersize": 6.5, "zorder": 3.1})

    def _leading_marks(self) -> None:
        """Draw the bars, guides and limits, which only each spec's worst corner gets."""
        sized = [each.mark for each in self._marks if each.leading and not each.is_start]
        start = [each for each in self._marks if each.leading and each.is_start]
        self._points(start, {"color": PALE, "marker": "o", "zorder": 2.2})
        self._segments([bar for each in start for bar in each.mark.bars], color=PALE, linewidth=1.2)
        self._segments([guide for mark in sized for guide in mark.guides], price=0.02, **_GUIDE)
        self._segments([bar for mark in sized for bar in mark.bars], color=INK, linewidth=1.2, zorder=2.6)
        limits = list(dict.fromkeys(limit for mark in sized for limit in mark.limits))
        self._segments([limit for limit in limits if limit[0] != limit[1]], **LIMIT)
        if dashes := [first for first, second in limits if first == second]:
            self._axes.plot(*np.transpose(dashes), "_", color=RED, markersize=20, markeredgewidth=1.1)
            self._labeller.avoid_markers(dashes, reach=0.15)

    def _curves(self, traces: list[Trace], look: Look, price: float = CURVE_PRICE) -> None:
        """Draw many as one line, broken between them and wherever a nested sweep starts again."""
        parts = []
        for trace in traces:
            moves = np.diff(trace.x)
            restarts = (moves * moves[:1] < 0).nonzero()[0] + 1
            breaks = [*restarts, len(trace.x)]
            parts += [np.insert(np.array([trace.x, row]), breaks, np.nan, axis=1) for row in trace.y]
        if parts:
            x, y = np.concatenate(parts, axis=1)
            self._axes.plot(x, y, marker="." if len(traces[0].x) == 1 else "", **look)
            self._labeller.avoid(x, y, price)

    def _points(self, marks: list[Marked], look: Look) -> None:
        if points := [point for each in marks for point in each.mark.points]:
            self._axes.plot(*np.transpose(points), **_POINTS | look)
            self._labeller.avoid_markers(points, 0.05)

    def _segments(self, segments: list[Segment], price: float = CURVE_PRICE, **look: Any) -> None:
        if segments:
            broken = [(*segment, (np.nan, np.nan)) for segment in dict.fromkeys(segments)]
            x, y = np.array(broken).reshape(-1, 2).T
            y = np.where(np.isinf(y), y.clip(*self._axes.get_ylim()), y)
            self._axes.plot(x, y, **look)
            self._labeller.avoid(x, y, price)

    def _labels(self) -> None:
        for each in _worth_labelling(self._marks)[:_MOST_LABELS]:
            x, y = np.mean(each.mark.bars[0], axis=0) if each.mark.bars else each.mark.points[0]
            if each.is_start:
                colour, leader = GREY, PALE
            else:
                colour, leader = RED if each.failed else INK, self._looks[each.corner]["color"]
            self._labeller.label((x, y), each.label, colour=colour, leader_colour=leader, bold=each.failed)
        self._labeller.finish()

    def _device_names(self) -> None:
        """Name each device right of the axes, with a stroke to the end of its curve."""
        axes, devices = self._axes, self._panel.devices
        trace = next((trace for trace in self._traces if not trace.is_start), None)
        if trace is None or not 0 < len(devices) <= NAMED_DEVICES:
            return
        ends = np.column_stack((np.full(len(devices), trace.x.max()), trace.y[:, trace.x.argmax()]))
        heights = np.nan_to_num((axes.transData - axes.transAxes).transform(ends)[:, 1])
        places = spread(heights, gap=0.15 * axes.figure.dpi / axes.bbox.height, low=0.0, high=1.0)
        x = np.tile([0.992, 1.012, np.nan], len(ends))
        y = np.column_stack((heights, places, places)).ravel()
        axes.plot(x, y, color=PALE, linewidth=0.6, transform=axes.transAxes, clip_on=False)
        for name, place in zip(devices, places, strict=True):
            text = fitted(name, inches=DEVICE_ROOM)
            axes.text(1.015, place, text, color=GREY, va="center_baseline", transform=axes.transAxes)


def _worth_labelling(marks: list[Marked]) -> list[Marked]:
    """Return the marks to label, the most urgent first.

    Each spec's own value is labelled. A step towards one is labelled once, and only if no spec decides on that topic.
    """
    by_urgency = sorted(marks, key=lambda each: (each.is_start, not each.decides, not each.failed))
    chosen: dict[tuple[bool, str, str], Marked] = {}
    for each in by_urgency:
        if each.label and (each.mark.points or each.mark.bars):
            chosen.setdefault((each.is_start, each.topic, each.label if each.decides else ""), each)
    decided = {(each.is_start, each.topic) for each in chosen.values() if each.decides}
    return [each for each in chosen.values() if each.decides or (each.is_start, each.topic) not in decided]
