"""Lay the charts' panels out in figures, with their headings, legends and captions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from sizing.analyses.analysis import Setting
from sizing.measures.marks import DECIBELS, DEGREES
from sizing.plots.canvas.scales import at_decades, in_unit, padded
from sizing.plots.canvas.sheet import WIDTH, Key, Sheet, legend_height
from sizing.plots.canvas.style import GREY, RED, styled
from sizing.plots.canvas.text import fitted, text_width, widest
from sizing.plots.outcome import Outcome, listed
from sizing.plots.section import Picture, Section
from sizing.plots.waveforms.chart import Chart, Panel
from sizing.plots.waveforms.drawing import DEVICE_ROOM, LIMIT, NAMED_DEVICES, OTHERS, START, Drawing, look_of
from sizing.plots.waveforms.ranges import Designs, extent, far_apart
from sizing.quantity import Unit, unit_named

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PER_FIGURE = 5
_TICK_ROOM, _HEADING_ROOM = 0.95, 0.36
"""In inches: left of a panel, and above it."""
_START_SHARE = 0.28
"""Of the width, where the start has axes of its own."""


class _Column(NamedTuple):
    left: float
    width: float
    designs: Designs


def section(outcome: Outcome, charts: Sequence[Chart]) -> Section:
    """Return the plots of all analyses, and a word on each that has none."""
    shown = [picture for _, picture in pictures(outcome, charts)]
    paragraphs = []
    if shown:
        how = "Markers show where each measure is taken; a label gives the worst corner's value, and points at it."
        if outcome.start:
            how = f"The sized design is in colour, and the start is dashed and grey. {how}"
        paragraphs.append(how)
    for chart in charts:
        if chart.notes and not chart.panels:
            paragraphs.append(f"No waveforms of {chart.analysis}. {' '.join(chart.notes)}")
    return Section("Waveforms", paragraphs=paragraphs, figures=shown)


def pictures(outcome: Outcome, charts: Sequence[Chart]) -> Iterator[tuple[str, Picture]]:
    """Yield the plots, each with its title."""
    for chart in charts:
        pages = _pages(chart)
        for count, panels in enumerate(pages, start=1):
            kind = "Bode plot" if any(panel.form == DEGREES for panel in panels) else chart.command.title
            title, name = f"{kind}: {chart.analysis}", f"waveform-{chart.analysis}"
            if len(pages) > 1:
                title, name = f"{title}, {count} of {len(pages)}", f"{name}-{count}"
            figure = _figure(outcome, chart, panels, title)
            yield title, Picture(name=name, figure=figure, caption=_caption(outcome, chart, panels))


def _pages(chart: Chart) -> list[list[Panel]]:
    """Share the panels out among figures. The forms of one signal, such as magnitude and phase, stay together."""
    by_signal: dict[int, list[Panel]] = {}
    for (signal, _), panel in chart.panels.items():
        by_signal.setdefault(signal, []).append(panel)
    pages: list[list[Panel]] = []
    for forms in by_signal.values():
        if not pages or len(pages[-1]) + len(forms) > _PER_FIGURE:
            pages.append([])
        pages[-1] += sorted(forms, key=lambda panel: panel.form)
    return pages


def _caption(outcome: Outcome, chart: Chart, panels: list[Panel]) -> str:
    define = {name.lower(): text for name, text in outcome.run.problem.define.items()}
    names = dict.fromkeys(panel.signal for panel in panels if panel.signal.lower() in define)
    parts = [f"{name} is {define[name.lower()]}." for name in names]
    total = len({corner for name in chart.specs for corner in outcome.specs[name].values})
    if (drawn := len(chart.named) + len(chart.others)) < total:
        parts.append(f"Drawn are {drawn} of {total} corners: those with each spec's worst and best values.")
    if any(panel.windows for panel in panels):
        parts.append("Thin upright lines bound the windows that measures read.")
    for panel in panels:
        if any(len(trace.y) < len(panel.devices) for trace in panel.traces.values()):
            parts.append(f"Of the {len(panel.devices)} devices, those nearest to the limit are drawn.")
            break
    return " ".join(parts + chart.notes)


@styled()
def _figure(outcome: Outcome, chart: Chart, panels: list[Panel], title: str) -> Sheet:
    keys, columns = _keys(outcome, chart, panels), _columns(panels)
    top = 0.38 + legend_height(keys)
    heights = [_height(panel, count=len(panels)) for panel in panels]
    total = top + sum(heights) + _HEADING_ROOM * len(panels) + 0.45
    sheet = Sheet(height=total, title=title, subtitle=_command(outcome, chart))
    sheet.legend_lines(keys)
    for panel, height in zip(panels, heights, strict=True):
        top += _HEADING_ROOM
        for column in columns:
            axes = sheet.panel(left=column.left, top=top - 0.05, width=column.width, height=height)
            _x_axis(axes, chart, panels, width=column.width, labelled=panel is panels[-1])
            Drawing(axes, outcome=outcome, chart=chart, panel=panel, designs=column.designs).draw()
            _heading(sheet, outcome, panel, column, y=top - 0.19)
        top += height
    return sheet


def _keys(outcome: Outcome, chart: Chart, panels: list[Panel]) -> list[Key]:
    has_start = any(trace.is_start for panel in panels for trace in panel.traces.values())
    keys = []
    if len(outcome.corners) > 1:
        keys = [(corner, look_of(outcome, chart, corner)) for corner in chart.named]
    elif has_start:
        keys = [("sized", look_of(outcome, chart, chart.named[0]))]
    if chart.others:
        keys.append(("other corners", OTHERS))
    if has_start:
        keys.append(("start", START))
    if any(each.mark.limits for panel in panels for each in panel.marks):
        keys.append(("limit", LIMIT))
    return keys


def _columns(panels: list[Panel]) -> list[_Column]:
    """One column for both designs or, if any panel needs it, a narrow one for the start beside the sized design's."""
    devices = [name for panel in panels if len(panel.devices) <= NAMED_DEVICES for name in panel.devices]
    width = WIDTH - _TICK_ROOM - max(0.35, 0.3 + widest(devices, most=DEVICE_ROOM))
    if not any(far_apart(panel) for panel in panels):
        return [_Column(left=_TICK_ROOM, width=width, designs=Designs.BOTH)]
    narrow = _START_SHARE * width
    return [
        _Column(left=_TICK_ROOM, width=narrow, designs=Designs.START),
        _Column(left=narrow + 2 * _TICK_ROOM, width=width - narrow - _TICK_ROOM, designs=Designs.SIZED),
    ]


def _height(panel: Panel, count: int) -> float:
    """A panel shrinks with the count of panels, and grows with its labels."""
    labels = len({each.label for each in panel.marks if each.label})
    return {1: 2.4, 2: 2.0}.get(count, 1.6) + 0.25 * min(6, max(0, labels - 2))


def _command(outcome: Outcome, chart: Chart) -> str:
    analysis = outcome.run.problem.analyses[chart.analysis]
    given = {**analysis.params, **(analysis.set or {}), **({} if analysis.temp is None else {"temp": analysis.temp})}
    return ", ".join([analysis.command, *(f"{name} = {_setting(value)}" for name, value in given.items())])


def _setting(value: Setting | tuple[Setting, ...]) -> str:
    if isinstance(value, tuple):
        return f"({' '.join(map(_setting, value))})"
    return value if isinstance(value, str) else Unit().format(value, digits=6)


def _heading(sheet: Sheet, outcome: Outcome, panel: Panel, column: _Column, y: float) -> None:
    """Write the signal's name on the left and, on the right, the specs that fail on it or else all that read it."""
    name = {DECIBELS: f"magnitude of {panel.signal}", DEGREES: f"phase of {panel.signal}"}.get(panel.form, panel.signal)
    name = {Designs.BOTH: name, Designs.START: "start", Designs.SIZED: f"sized: {name}"}[column.designs]
    name = fitted(name, inches=0.6 * column.width)
    sheet.write(column.left, y, name)
    if column.designs is Designs.START or panel.form == DEGREES:
        return
    failed = [spec for spec in panel.specs if not outcome.specs[spec].met]
    states = [f"{spec} is missing" if outcome.specs[spec].missing else f"{spec} fails" for spec in failed]
    text = f"✗ {listed(states)}" if failed else f"read by {listed(list(panel.specs), most=8)}"
    text = fitted(text, inches=column.width - text_width(name) - 0.3)
    sheet.write(column.left + column.width, y, text, ha="right", color=RED if failed else GREY)


def _x_axis(axes: Axes, chart: Chart, panels: list[Panel], width: float, labelled: bool) -> None:
    command, unit = chart.command, unit_named(chart.command.sweep_unit)
    low, high = extent(trace.x for panel in panels for trace in panel.traces.values())
    spans_a_decade = 0 < 10 * low <= high * 1.001
    if command.logarithmic and spans_a_decade:
        axes.set_xscale("log")
        at_decades(axes.xaxis, low, high, most=width / 0.75)
        spare = (high / low) ** 0.01
        axes.set_xlim(low / spare, high * spare)
        in_unit(axes.xaxis, unit, most=None)
    else:
        axes.set_xlim(*padded(low, high, share=0.01))
        in_unit(axes.xaxis, unit, most=max(3, round(width / 0.9)))
    axes.xaxis.set_tick_params(labelbottom=labelled)
    if labelled:
        axes.set_xlabel(fitted(command.sweep_name, inches=width), color=GREY)
