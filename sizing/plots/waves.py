"""Draw the waveforms that the specs read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MultipleLocator

from optimizers.task import Array
from sizing.measures.marks import BOTTOM, DECIBELS, DEGREES, TOP, Segment
from sizing.plots.canvas.labels import Labeller, spread
from sizing.plots.canvas.scales import at_decades, in_unit, padded
from sizing.plots.canvas.sheet import WIDTH, Sheet, legend_height
from sizing.plots.canvas.style import BAND, GREY, INK, PALE, RED, corner_look, styled
from sizing.plots.canvas.text import fitted, text_width, widest
from sizing.plots.charts import Chart, Marked, Panel, Trace
from sizing.plots.outcome import Outcome, listed
from sizing.plots.section import Picture, Section
from sizing.quantity import Unit, unit_named
from sizing.run.summary import MOST_COLUMNS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PER_FIGURE = 5
_NAMED_DEVICES = 10
_APART = 4.0
"""The start gets axes of its own if it would stretch the sized design's scale by more than this."""
_START: dict[str, Any] = {"color": PALE, "linewidth": 1.0, "linestyle": (0, (4, 2))}
_OTHERS: dict[str, Any] = {"color": "#b5cfe8", "linewidth": 0.8}
_LIMIT: dict[str, Any] = {"color": RED, "linewidth": 1.1, "linestyle": (0, (5, 1.5, 1, 1.5))}
_POINTS: dict[str, Any] = {"linestyle": "", "zorder": 3}
_GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "linestyle": (0, (1, 2))}


def section(outcome: Outcome, charts: Sequence[Chart]) -> Section:
    """Return the plots of all analyses."""
    designs = "The sized design is in colour, and the start is dashed and grey. " * bool(outcome.start)
    how = (
        f"{designs}Markers show where each measure is taken; a label gives the worst corner's value, and points at it."
    )
    shown = [picture for _, picture in pictures(outcome, charts)]
    empty = [f"No waveforms of {x.analysis}. {' '.join(x.notes)}" for x in charts if x.notes and not x.panels]
    return Section("Waveforms", [how] * bool(shown) + empty, figures=shown)


def pictures(outcome: Outcome, charts: Sequence[Chart]) -> Iterator[tuple[str, Picture]]:
    """Yield the plots, each with its title."""
    for chart in charts:
        pages: list[list[Panel]] = []
        for group in _by_signal(chart).values():
            if not pages or len(pages[-1]) + len(group) > _PER_FIGURE:
                pages.append([])
            pages[-1] += group
        for count, panels in enumerate(pages, 1):
            kind = "Bode plot" if any(panel.form == DEGREES for panel in panels) else chart.command.title
            title = f"{kind}: {chart.analysis}" + f", {count} of {len(pages)}" * (len(pages) > 1)
            name = f"waveform-{chart.analysis}" + f"-{count}" * (len(pages) > 1)
            yield title, Picture(name, _figure(outcome, chart, panels, title), _caption(outcome, chart, panels))


def _by_signal(chart: Chart) -> dict[int, list[Panel]]:
    groups: dict[int, list[Panel]] = {}
    for (signal, _), panel in chart.panels.items():
        groups.setdefault(signal, []).append(panel)
    return {signal: sorted(group, key=lambda panel: panel.form) for signal, group in groups.items()}


def _caption(outcome: Outcome, chart: Chart, panels: list[Panel]) -> str:
    define = {name.lower(): text for name, text in outcome.run.problem.define.items()}
    names = dict.fromkeys(panel.signal for panel in panels if panel.signal.lower() in define)
    parts = [f"{name} is {define[name.lower()]}." for name in names]
    total = len({corner for name in chart.specs for corner in outcome.specs[name].values})
    if (drawn := len(chart.named) + len(chart.others)) < total:
        parts.append(f"Drawn are {drawn} of {total} corners: those with each spec's worst and best values.")
    if any(panel.windows for panel in panels):
        parts.append("Thin upright lines bound the windows that measures read.")
    if most := next((x for x in panels for trace in x.traces.values() if len(trace.y) < len(x.devices)), None):
        parts.append(f"Of the {len(most.devices)} devices, those nearest to the limit are drawn.")
    return " ".join(parts + chart.notes)


@styled()
def _figure(outcome: Outcome, chart: Chart, panels: list[Panel], title: str) -> Sheet:
    has_start = any(trace.is_start for panel in panels for trace in panel.traces.values())
    keys = [(corner, _look(outcome, chart, corner)) for corner in chart.named if len(outcome.corners) > 1]
    keys += [("sized", _look(outcome, chart, chart.named[0]))] * (has_start and not keys)
    keys += [("other corners", _OTHERS)] * bool(chart.others) + [("start", _START)] * has_start
    keys += [("limit", _LIMIT)] * any(each.mark.limits for panel in panels for each in panel.marks)
    top = 0.38 + legend_height(keys)
    heights = [_height(panel, len(panels)) for panel in panels]
    sheet = Sheet(top + sum(heights) + 0.36 * len(panels) + 0.45, title, _command(outcome, chart))
    sheet.legend_lines(keys)
    devices = [name for panel in panels if len(panel.devices) <= _NAMED_DEVICES for name in panel.devices]
    left, width = 0.95, WIDTH - 0.95 - max(0.35, 0.3 + widest(devices, 1.5))
    columns: list[tuple[float, float, tuple[bool, ...]]] = [(left, width, (True, False))]
    if any(map(_far_apart, panels)):
        columns = [(left, 0.28 * width, (True,)), (left + 0.28 * width + 0.95, 0.72 * width - 0.95, (False,))]
    for panel, height in zip(panels, heights, strict=True):
        top += 0.36
        for x, span, designs in columns:
            axes = sheet.panel(x, top - 0.05, span, height)
            _x_axis(axes, chart, panels, span, labelled=panel is panels[-1])
            _Drawing(outcome, chart, panel, axes, designs).draw()
            _heading(sheet, outcome, panel, x, top - 0.19, span, designs)
        top += height
    return sheet


def _height(panel: Panel, count: int) -> float:
    """A panel grows with its labels."""
    labels = len({each.label for each in panel.marks if each.label})
    return {1: 2.4, 2: 2.0}.get(count, 1.6) + 0.25 * min(6, max(0, labels - 2))


def _command(outcome: Outcome, chart: Chart) -> str:
    analysis = outcome.run.problem.analyses[chart.analysis]
    return ", ".join([analysis.command, *(f"{name} = {Unit().format(x, 6)}" for name, x in analysis.params.items())])


def _look(outcome: Outcome, chart: Chart, corner: str) -> dict[str, Any]:
    """A corner looks the same in every plot, as long as there are colours enough."""
    return corner_look((outcome.corners if len(outcome.corners) <= MOST_COLUMNS else chart.named).index(corner))


def _heading(
    sheet: Sheet, outcome: Outcome, panel: Panel, x: float, y: float, span: float, designs: tuple[bool, ...]
) -> None:
    name = {DECIBELS: f"magnitude of {panel.signal}", DEGREES: f"phase of {panel.signal}"}.get(panel.form, panel.signal)
    name = fitted(name if len(designs) > 1 else "start" if designs[0] else f"sized: {name}", 0.6 * span)
    sheet.write(x, y, name)
    if False in designs and panel.form != DEGREES:
        failed = [spec for spec in panel.specs if not outcome.specs[spec].met]
        states = [f"{spec} is missing" if outcome.specs[spec].missing else f"{spec} fails" for spec in failed]
        text = f"✗ {listed(states)}" if failed else f"read by {listed(list(panel.specs), 8)}"
        sheet.write(x + span, y, fitted(text, span - text_width(name) - 0.3), ha="right", color=RED if failed else GREY)


def _x_axis(axes: Axes, chart: Chart, panels: list[Panel], span: float, labelled: bool) -> None:
    command = chart.command
    low, high = _extent(trace.x for panel in panels for trace in panel.traces.values())
    log = command.logarithmic and 0 < 10 * low <= high * 1.001
    if log:
        axes.set_xscale("log")
        at_decades(axes.xaxis, low, high, span / 0.75)
        axes.set_xlim(low / (high / low) ** 0.01, high * (high / low) ** 0.01)
    else:
        axes.set_xlim(*padded(low, high, 0.01))
    in_unit(axes.xaxis, unit_named(command.sweep_unit), None if log else max(3, round(span / 0.9)))
    axes.xaxis.set_tick_params(labelbottom=labelled)
    if labelled:
        axes.set_xlabel(fitted(command.sweep_name, span), color=GREY)


def _extent(arrays: Iterable[Array]) -> tuple[float, float]:
    """The lowest and the highest finite value; NaN if there is none."""
    values = np.concatenate([np.empty(0), *(np.ravel(each) for each in arrays)])
    values = values[np.abs(values) < 1e290]
    return (float(values.min()), float(values.max())) if len(values) else (math.nan, math.nan)


def _y_range(panel: Panel, designs: tuple[bool, ...]) -> tuple[float, float]:
    """Return what the y axis must show. A limit so far off that it would flatten the curves is left out."""
    marks = [each.mark for each in panel.marks if each.is_start in designs and each.leading]
    bars = np.array([y for mark in marks for bar in mark.bars for _, y in bar])
    low, high = _extent([bars, *(trace.y for trace in panel.traces.values() if trace.is_start in designs)])
    limits = np.array([y for mark in marks for limit in mark.limits for _, y in limit])
    reach = max(_APART * (high - low), 0.05 * max(abs(low), abs(high)))
    return _extent([np.array([low, high]), limits[(limits > low - reach) & (limits < high + reach)]])


def _far_apart(panel: Panel) -> bool:
    (low, high), (lowest, highest) = (_y_range(panel, designs) for designs in ((False,), (True, False)))
    if _is_wide(panel, lowest, highest) and low > 0:
        return False
    return high - low > 1e-8 * max(abs(low), abs(high)) and highest - lowest > _APART * (high - low)


def _is_wide(panel: Panel, low: float, high: float) -> bool:
    """Whether it is a magnitude that spans decades."""
    return not panel.form and panel.spectral and 0 < 30 * low < high


class _Drawing:
    """One panel on one pair of axes. `designs` holds True for the start, and False for the sized design."""

    def __init__(self, outcome: Outcome, chart: Chart, panel: Panel, axes: Axes, designs: tuple[bool, ...]) -> None:
        self._outcome, self._chart, self._panel, self._axes = outcome, chart, panel, axes
        self._traces = [trace for trace in panel.traces.values() if trace.is_start in designs]
        self._marks = [each for each in panel.marks if each.is_start in designs]
        self._y_axis(*_y_range(panel, designs))
        self._labeller = Labeller(axes)

    def draw(self) -> None:
        axes, named = self._axes, self._chart.named
        axes.grid(True)
        self._windows()
        self._curves([trace for trace in self._traces if trace.is_start], _START)
        self._curves([trace for trace in self._traces if trace.corner not in named], _OTHERS)
        for corner in reversed(named):
            look = _look(self._outcome, self._chart, corner)
            traces = [trace for trace in self._traces if trace.corner == corner and not trace.is_start]
            # Later corners lie below and are wider, so that none is hidden where curves coincide.
            width = 0.9 if self._panel.devices else 1.2 + 0.9 * named.index(corner) / len(named)
            self._curves(traces, {"color": look["color"], "linewidth": width})
            own = [each for each in self._marks if each.corner == corner and not each.is_start]
            self._points([each for each in own if not each.leading], look | {"markersize": 4.5})
            self._points([each for each in own if each.leading], look | {"markersize": 6.5, "zorder": 3.1})
        sized = [each.mark for each in self._marks if each.leading and not each.is_start]
        start = [each for each in self._marks if each.leading and each.is_start]
        self._points(start, {"color": PALE, "marker": "o", "zorder": 2.2})
        self._segments([bar for each in start for bar in each.mark.bars], color=PALE, linewidth=1.2)
        self._segments([guide for mark in sized for guide in mark.guides], price=0.02, **_GUIDE)
        self._segments([bar for mark in sized for bar in mark.bars], color=INK, linewidth=1.2, zorder=2.6)
        limits = list(dict.fromkeys(limit for mark in sized for limit in mark.limits))
        self._segments([limit for limit in limits if limit[0] != limit[1]], **_LIMIT)
        if dashes := [first for first, second in limits if first == second]:
            axes.plot(*np.transpose(dashes), "_", color=RED, markersize=20, markeredgewidth=1.1)
            self._labeller.avoid_markers(dashes, 0.15)
        self._labels()
        self._device_names()

    def _y_axis(self, low: float, high: float) -> None:
        axes, rows = self._axes, self._axes.bbox.height / self._axes.figure.dpi / 0.33
        if _is_wide(self._panel, low, high):
            axes.set_yscale("log")
            at_decades(axes.yaxis, low, high, rows)
            in_unit(axes.yaxis, self._panel.unit, None)
            axes.set_ylim(low / (high / low) ** 0.1, high * (high / low) ** 0.1)
            return
        in_unit(axes.yaxis, self._panel.unit, round(rows) + 1)
        if self._panel.form == DEGREES and (marked := [y for x in self._marks for _, y in x.mark.points]):
            low = max(low, min(-270.0, min(marked) - 45))  # what the phase does far past the margins is of no use
        if self._panel.form == DECIBELS and high - low > 60:
            axes.yaxis.set_major_locator(MultipleLocator(20 * math.ceil((high - low) / 20 / (rows + 1))))
        if self._panel.form == DEGREES and high - low > 90:
            axes.yaxis.set_major_locator(
                MultipleLocator(45 * 2 ** max(0, math.ceil(math.log2((high - low) / 45 / rows))))
            )
        axes.set_ylim(*padded(low, high, 0.12))

    def _windows(self) -> None:
        """Shade them, or where that would shade nearly everything, draw only their edges."""
        axes, windows = self._axes, sorted(self._panel.windows)
        ends = np.array([(end, axes.get_ylim()[0]) for window in windows for end in window]).reshape(-1, 2)
        if np.diff((axes.transData - axes.transAxes).transform(ends)[:, 0])[::2].sum() < 0.8:
            for window in windows:
                axes.axvspan(*window, facecolor=BAND, zorder=0)
        self._segments([((x, BOTTOM), (x, TOP)) for x in ends[:, 0]], 0.004, color=PALE, linewidth=0.6, zorder=1.6)

    def _curves(self, traces: list[Trace], look: dict[str, Any]) -> None:
        """Draw many as one line, broken between them and wherever a nested sweep starts again."""
        parts = []
        for trace in traces:
            moves = np.diff(trace.x)
            breaks = [*((moves * moves[:1] < 0).nonzero()[0] + 1), len(trace.x)]
            parts += [np.insert(np.array([trace.x, row]), breaks, np.nan, axis=1) for row in trace.y]
        if parts:
            x, y = np.concatenate(parts, axis=1)
            self._axes.plot(x, y, marker="." if len(traces[0].x) == 1 else "", **look)
            self._labeller.avoid(x, y, 0.035 if look is _START else 0.15)

    def _points(self, marks: list[Marked], look: dict[str, Any]) -> None:
        if points := [point for each in marks for point in each.mark.points]:
            self._axes.plot(*np.transpose(points), **_POINTS | look)
            self._labeller.avoid_markers(points, 0.05)

    def _segments(self, segments: list[Segment], price: float = 0.15, **look: Any) -> None:
        if segments:
            x, y = np.array([(*segment, (np.nan, np.nan)) for segment in dict.fromkeys(segments)]).reshape(-1, 2).T
            y = np.where(np.isinf(y), y.clip(*self._axes.get_ylim()), y)
            self._axes.plot(x, y, **look)
            self._labeller.avoid(x, y, price)

    def _labels(self) -> None:
        labelled: dict[object, Marked] = {}
        for each in sorted(self._marks, key=lambda each: (each.is_start, not each.decides, not each.failed)):
            if each.label and (each.mark.points or each.mark.bars):
                labelled.setdefault((each.is_start, each.topic, each.label * each.decides), each)
        decided = {(each.is_start, each.topic) for each in labelled.values() if each.decides}
        for each in [x for x in labelled.values() if x.decides or (x.is_start, x.topic) not in decided][:16]:
            x, y = each.mark.points[0] if not each.mark.bars else np.mean(each.mark.bars[0], axis=0)
            colour = GREY if each.is_start else RED if each.failed else INK
            leader = PALE if each.is_start else _look(self._outcome, self._chart, each.corner)["color"]
            self._labeller.label((x, y), each.label, colour, leader, bold=each.failed)
        self._labeller.finish()

    def _device_names(self) -> None:
        axes, devices = self._axes, self._panel.devices
        trace = next((trace for trace in self._traces if not trace.is_start), None)
        if trace is None or not 0 < len(devices) <= _NAMED_DEVICES:
            return
        ends = np.column_stack((np.full(len(devices), trace.x.max()), trace.y[:, trace.x.argmax()]))
        heights = np.nan_to_num((axes.transData - axes.transAxes).transform(ends)[:, 1])
        places = spread(heights, 0.15 * axes.figure.dpi / axes.bbox.height, 0.0, 1.0)
        x, y = np.resize([0.992, 1.012, np.nan], 3 * len(ends)), np.column_stack((heights, places, places)).ravel()
        axes.plot(x, y, color=PALE, linewidth=0.6, transform=axes.transAxes, clip_on=False)
        for name, place in zip(devices, places, strict=True):
            axes.text(1.015, place, fitted(name, 1.5), color=GREY, va="center_baseline", transform=axes.transAxes)
