"""Simulate the start and the best design again, and gather what each analysis's plot shows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from corners.job import Failure
from corners.output import Snapshot
from optimizers.task import Array
from sizing.analyses.command import Command
from sizing.analyses.gives import Gives
from sizing.measures import marks
from sizing.measures.functions import Along
from sizing.measures.marks import DECIBELS, DEGREES, Mark, Taken
from sizing.measures.program import Step, evaluate
from sizing.measures.wave import Missing, Wave
from sizing.plots import signals
from sizing.plots.outcome import Outcome, listed
from sizing.plots.signals import Read
from sizing.problem.plain_data import LostFunction
from sizing.quantity import Unit, unit_named
from sizing.run.summary import MOST_COLUMNS
from sizing.run.verdict import headroom, limits_text, value_text
from sizing.simulation.capture import capture
from sizing.simulation.evaluate import Evaluator

_ALL_DRAWN = 12
"""With more corners than this, only those that bound some spec are simulated again."""
_MOST_PANELS = 24
_MOST_DEVICES = 40
_BUCKETS = 1500
"""A longer waveform is cut down to the lowest and the highest point in each of so many stretches."""


class Trace(NamedTuple):
    corner: str
    is_start: bool
    x: Array
    y: Array
    """A row for each device."""


class Marked(NamedTuple):
    spec: str
    corner: str
    is_start: bool
    mark: Mark
    label: str
    """Empty but in the spec's worst corner."""
    failed: bool
    leading: bool
    """Whether this is the spec's worst corner."""
    decides: bool
    """Whether the label gives the spec's own value, rather than a step towards it."""
    topic: str
    """Equal for marks of the same thing, of which one label is enough."""


@dataclass
class Panel:
    """One signal in one form."""

    signal: str
    form: str
    unit: Unit
    devices: tuple[str, ...]
    spectral: bool
    specs: dict[str, None] = field(default_factory=dict)
    traces: dict[tuple[str, bool], Trace] = field(default_factory=dict)
    marks: list[Marked] = field(default_factory=list)
    windows: set[tuple[float, float]] = field(default_factory=set)


@dataclass(eq=False)
class Chart:
    """One analysis."""

    analysis: str
    command: Command
    specs: list[str]
    named: list[str]
    """The corners that have a colour of their own."""
    others: list[str]
    panels: dict[tuple[int, str], Panel] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def gather(outcome: Outcome, evaluator: Evaluator) -> list[Chart]:
    """Return a chart for each swept analysis that a spec reads."""
    run = outcome.run
    charts = [_chart(outcome, name) for name in run.problem.analyses]
    charts = [chart for chart in charts if chart.specs and Gives.SWEEP in chart.command.gives]
    charts.sort(key=lambda chart: chart.command.plot_order)
    wanted: dict[tuple[int, str], list[Chart]] = {}
    for chart in charts:
        for number in dict.fromkeys((outcome.best, 0)):
            for corner in chart.named + chart.others * (number == outcome.best):
                wanted.setdefault((number, corner), []).append(chart)
    outputs: dict[tuple[int, str], dict[str, Snapshot | Failure]] = {}
    for (number, corner), each in wanted.items():
        if reason := outcome.hang(number, corner):
            outputs[number, corner] = dict.fromkeys((chart.analysis for chart in each), Failure(reason))
    fresh = [key for key in wanted if key not in outputs]
    requests = [
        (run.history.designs[number], [run.plan.bound[corner][chart.analysis] for chart in wanted[number, corner]])
        for number, corner in fresh
    ]
    outputs |= zip(fresh, capture(evaluator, requests, everything=False), strict=True)
    for chart in charts:
        with np.errstate(all="ignore"):
            _Filler(outcome, chart).fill({key: outputs[key][chart.analysis] for key in wanted if chart in wanted[key]})
    return charts


def _chart(outcome: Outcome, analysis: str) -> Chart:
    run = outcome.run
    specs = [name for name, spec in run.problem.specs.items() if spec.analysis == analysis]
    corners = [corner for corner in outcome.corners if run.plan.bound[corner][analysis].program.outputs]
    command = run.plan.bound[outcome.corners[0]][analysis].scope.command
    if len(corners) <= MOST_COLUMNS:
        return Chart(analysis=analysis, command=command, specs=specs, named=corners, others=[])
    worst = outcome.worst_corners(specs) or corners[:1]
    if len(corners) > _ALL_DRAWN:
        corners = [*worst, corners[0], *(corner for name in specs for corner in _extremes(outcome, name))]
    named = worst[:MOST_COLUMNS]
    others = [corner for corner in dict.fromkeys(corners) if corner not in named]
    return Chart(analysis=analysis, command=command, specs=specs, named=named, others=others[: 2 * _ALL_DRAWN])


def _extremes(outcome: Outcome, name: str) -> list[str]:
    values = {corner: value for corner, value in outcome.specs[name].values.items() if value is not None}
    return [pick(values, key=values.__getitem__) for pick in (min, max)] if values else []


class _Filler:
    """Puts simulations into a chart."""

    def __init__(self, outcome: Outcome, chart: Chart) -> None:
        self._outcome, self._run, self._chart = outcome, outcome.run, chart
        self._known: dict[object, int] = {}
        self._hidden: dict[str, list[str]] = {}
        self._unshown: dict[str, None] = {}

    def fill(self, outputs: dict[tuple[int, str], Snapshot | Failure]) -> None:
        failures: dict[tuple[bool, str], list[str]] = {}
        for (number, corner), output in sorted(outputs.items(), key=lambda each: -each[0][0]):
            is_start = number != self._outcome.best
            if isinstance(output, Failure):
                failures.setdefault((is_start, output.reason), []).append(corner)
                continue
            for steps, reads in self._programs(corner, is_start, output):
                values, numbers = evaluate(steps, output), signals.identities(steps, self._known)
                for read in reads:
                    if isinstance(values[read.signal], Wave) and (panel := self._panel(steps, numbers, read)):
                        self._add(panel, steps, values, read, corner, is_start)
        notes = self._chart.notes
        for (is_start, reason), corners in list(failures.items())[:4]:
            notes.append(f"{'The start' if is_start else 'The design'} has none in {listed(corners, 3)}: {reason}.")
        specs = self._run.problem.specs
        if lost := [name for name in self._chart.specs if isinstance(specs[name].measure, LostFunction)]:
            notes.append(f"A run keeps no Python function, so the signals shown for {listed(lost)} are a guess.")
        if self._unshown:
            notes.append(f"Left out, for want of room: {listed(list(self._unshown))}.")

    def _programs(self, corner: str, is_start: bool, output: Snapshot) -> Iterator[tuple[Sequence[Step], list[Read]]]:
        bound = self._run.plan.bound[corner][self._chart.analysis]
        steps, outputs = bound.program.steps, bound.program.outputs
        yield signals.without_functions(steps), [x for each in outputs.items() for x in signals.reads(steps, *each)]
        if not outputs.keys() <= self._hidden.keys():
            has_value = {name for name in outputs if self._judged(is_start)[name].values[corner] is not None}
            found = signals.hidden_expressions(bound, self._run.problem.specs, output, has_value)
            self._hidden = {name: found.get(name, []) for name in outputs} | self._hidden
        yield signals.bind_expressions(bound.scope, {name: self._hidden[name] for name in outputs})

    def _judged(self, is_start: bool) -> Any:
        return self._outcome.start if is_start else self._outcome.specs

    def _panel(self, steps: Sequence[Step], numbers: list[int], read: Read) -> Panel | None:
        step, panels, key = steps[read.signal], self._chart.panels, (numbers[read.signal], read.form)
        if key not in panels and len(panels) >= _MOST_PANELS:
            self._unshown[step.text] = None
            return None
        unit = _unit({DECIBELS: "dB", DEGREES: "°"}.get(read.form, step.unit))
        spectral = Gives.FREQUENCY in self._chart.command.gives
        return panels.setdefault(
            key, Panel(signal=step.text, form=read.form, unit=unit, devices=step.devices, spectral=spectral)
        )

    def _add(
        self, panel: Panel, steps: Sequence[Step], values: list[Any], read: Read, corner: str, is_start: bool
    ) -> None:
        panel.specs[read.spec] = None
        whole, part = values[read.signal], values[read.argument]
        if (corner, is_start) not in panel.traces:
            shown = marks.in_form(whole, read.form)
            rows = np.atleast_2d(shown.y)
            if len(rows) > _MOST_DEVICES:  # those that come nearest to the spec's limit, wherever that lies
                rows = rows[np.argsort(headroom(self._run.problem.specs[read.spec], rows).min(axis=1))[:_MOST_DEVICES]]
            panel.traces[corner, is_start] = Trace(corner, is_start, *_thinned(shown.x, rows))
        if not isinstance(part, Wave):
            return
        if steps[read.argument].sweep != steps[read.signal].sweep and not is_start:
            panel.windows.add((float(part.x.min()), float(part.x.max())))
        rule = None if read.reader is None else steps[read.reader].function
        is_marked = not is_start or (isinstance(rule, Along) and rule.marks_start)
        squared = steps[read.argument].unit != steps[read.signal].unit and not read.form
        if corner in self._chart.named and not squared and is_marked:
            try:
                panel.marks.append(self._marked(steps, values, read, corner, is_start))
            except (Missing, ArithmeticError, LookupError, ValueError):
                return

    def _marked(self, steps: Sequence[Step], values: list[Any], read: Read, corner: str, is_start: bool) -> Marked:
        spec, result = self._run.problem.specs[read.spec], self._judged(is_start)[read.spec]
        limits = [limit for limit in (spec.min, spec.max) if limit is not None and read.decides and not is_start]
        last = read.argument if read.reader is None else read.reader
        value, devices = values[last], steps[last].devices
        if isinstance(value, Missing) or (not read.decides and (devices or read.reader is None)):
            raise Missing
        room = headroom(spec, np.atleast_2d(value.y if isinstance(value, Wave) else np.real(value)))
        row, column = np.unravel_index(room.argmin(), room.shape)
        picked = {index: _of_device(values[index], int(row)) for index in (*steps[last].arguments, last) if index}
        if read.reader is None:
            mark = marks.pointwise(picked[last], int(column), limits)
        else:
            arguments = [picked[index] for index in steps[last].arguments]
            taken = Taken(
                wave=picked[read.argument], form=read.form, arguments=arguments, value=picked[last], limits=limits
            )
            mark = _mark(steps[last], taken)
        drawn = [each for each in self._chart.named if result.values.get(each) is not None]
        leading = corner == (result.worst_corner if result.worst_corner in drawn else next(iter(drawn), corner))
        failed = read.decides and not is_start and corner in self._outcome.failing[read.spec]
        label, topic, decides = "", mark.topic or steps[last].text, read.decides
        if leading and mark.labelled and read.decides:
            label = f"{read.spec} {value_text(self._run, read.spec, result.values[corner])}"
            asked = ", ".join([*devices[row : row + 1], limits_text(self._run, read.spec)])
            label = f"start: {label}" if is_start else f"{'✗' if failed else '✓'} {label} ({asked})"
        elif leading and mark.labelled and not np.iscomplexobj(value):
            shown = _unit(steps[last].unit).format(float(value))
            label = f"{'start' if is_start else read.spec}: {steps[last].text} = {shown}"
        elif leading and not is_start and mark.aside:
            label, decides, failed = mark.aside, False, False
        return Marked(
            spec=read.spec,
            corner=corner,
            is_start=is_start,
            mark=mark,
            label=label,
            failed=failed,
            leading=leading,
            decides=decides,
            topic=topic,
        )


def _mark(step: Step, taken: Taken) -> Mark:
    """Return the mark of a step's function; an empty one if it has none in this form."""
    rule = step.function
    assert isinstance(rule, Along)
    on_phase = taken.form == DEGREES and np.iscomplexobj(taken.wave.y)
    if rule.mark is None or (on_phase and not rule.marks_phase):
        return Mark()
    return rule.mark(taken)


def _unit(symbol: str) -> Unit:
    """A density takes a prefix like any SI unit."""
    return Unit(symbol) if symbol.endswith("√Hz") else unit_named("" if symbol == "1" else symbol)


def _of_device(value: Any, row: int) -> Any:
    if isinstance(value, Wave):
        return value.like(value.y[row]) if value.y.ndim == 2 else value
    return value[row, 0] if np.ndim(value) == 2 else value


def _thinned(x: Array, rows: Array) -> tuple[Array, Array]:
    """Keep what can be seen of a long waveform, its narrowest spikes included."""
    rows = np.where(np.isfinite(rows), rows, np.nan)
    if len(x) <= 4 * _BUCKETS:
        return x, rows
    size = -(-len(x) // _BUCKETS)
    firsts = np.arange(0, len(x), size)
    stretches = np.pad(rows, ((0, 0), (0, -len(x) % size)), mode="edge").reshape(len(rows), len(firsts), size)
    kept = [firsts, np.array([len(x) - 1]), *(firsts + stretches.argmin(axis=2)), *(firsts + stretches.argmax(axis=2))]
    indices = np.unique(np.concatenate(kept).clip(0, len(x) - 1))
    return x[indices], rows[:, indices]
