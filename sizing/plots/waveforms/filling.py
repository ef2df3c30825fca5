"""Put simulations into a chart: a panel for each signal that is read, with its traces and marks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from corners.job import Failure
from corners.output import Snapshot
from optimizers.task import Array
from sizing.analyses.gives import Gives
from sizing.measures import marks
from sizing.measures.joint import trimmed
from sizing.measures.marks import DECIBELS, DEGREES
from sizing.measures.parse import spread_of
from sizing.measures.program import Step, evaluate
from sizing.measures.wave import Wave
from sizing.plots.outcome import Outcome, listed
from sizing.plots.waveforms import signals
from sizing.plots.waveforms.chart import Chart, Panel, Trace, shown_unit
from sizing.plots.waveforms.marking import Reading, marked
from sizing.plots.waveforms.signals import Read
from sizing.problem.plain_data import LostFunction
from sizing.run.verdict import headroom

_MOST_PANELS = 24
_MOST_DEVICES = 40
_BUCKETS = 1500
"""A longer waveform is cut down to the lowest and the highest point in each of so many stretches."""


class Case(NamedTuple):
    """A design, by its number in the run, in a corner."""

    design: int
    corner: str


class Filler:
    """Fills one chart."""

    def __init__(self, outcome: Outcome, chart: Chart) -> None:
        self._outcome = outcome
        self._chart = chart
        self._signal_numbers: dict[object, int] = {}
        self._hidden: dict[str, list[str]] = {}
        """By spec, what its `.meas` lines or its Python function read."""
        self._left_out: dict[str, None] = {}

    def fill(self, outputs: dict[Case, dict[str, Snapshot | Failure]]) -> None:
        """Add the analyses' outputs in each case, and a note on whatever cannot be shown."""
        failures: dict[tuple[bool, str], list[str]] = {}
        for case in sorted(outputs, key=lambda case: -case.design):  # the sized design has first call on panels
            output, is_start = outputs[case][self._chart.analysis], case.design != self._outcome.best
            if isinstance(output, Failure):
                failures.setdefault((is_start, output.reason), []).append(case.corner)
            else:
                self._add_output(output, outputs[case], case.corner, is_start)
        self._chart.notes += self._notes(failures)

    def _notes(self, failures: dict[tuple[bool, str], list[str]]) -> Iterator[str]:
        for (is_start, reason), corners in list(failures.items())[:4]:
            yield f"{'The start' if is_start else 'The design'} has none in {listed(corners, most=3)}: {reason}."
        specs = self._outcome.run.problem.specs
        if lost := [name for name in self._chart.specs if isinstance(specs[name].measure, LostFunction)]:
            yield f"A run keeps no Python function, so the signals shown for {listed(lost)} are a guess."
        if self._left_out:
            yield f"Left out, for want of room: {listed(list(self._left_out))}."

    def _add_output(self, output: Snapshot, every: dict[str, Snapshot | Failure], corner: str, is_start: bool) -> None:
        sources = {name: each for name, each in every.items() if isinstance(each, Snapshot)}
        for steps, reads in self._programs(output, corner, is_start):
            values = evaluate(steps, output, others=sources)
            numbers = signals.identities(steps, known=self._signal_numbers)
            for read in reads:
                if not isinstance(values[read.signal], Wave):
                    continue
                if panel := self._panel(steps[read.signal], number=numbers[read.signal], form=read.form):
                    self._add(panel, Reading(read=read, steps=steps, values=values, corner=corner, is_start=is_start))

    def _programs(self, output: Snapshot, corner: str, is_start: bool) -> Iterator[tuple[Sequence[Step], list[Read]]]:
        """Yield steps and their reads: first of the specs' own measures, then of the signals hidden behind them."""
        run = self._outcome.run
        bound = run.plan.bound[corner][self._chart.analysis]
        whole = run.plan.measures[corner]
        program = trimmed(
            whole.steps, {spec: last for spec, last in whole.outputs.items() if spec in self._chart.specs}
        )
        reads: list[Read] = []
        for spec in program.outputs:
            limited = not spread_of(run.problem.specs[spec].measure)  # a spread's limits hold for no one corner's value
            reads += signals.reads_along(program, spec, self._chart.analysis, limited=limited)
        yield signals.without_functions(program.steps), reads

        last_steps = bound.program.outputs
        if not last_steps.keys() <= self._hidden.keys():
            results = self._outcome.start if is_start and self._outcome.start else self._outcome.specs
            has_value = {spec for spec in last_steps if results[spec].values[corner] is not None}
            found = signals.hidden_expressions(bound, run.problem.specs, output, has_value)
            for spec in last_steps:
                self._hidden.setdefault(spec, found.get(spec, []))
        yield signals.bind_expressions(bound.scope, {spec: self._hidden[spec] for spec in last_steps})

    def _panel(self, signal: Step, number: int, form: str) -> Panel | None:
        """Return the panel of a signal in a form, which is added if there is still room."""
        panels = self._chart.panels
        if (number, form) not in panels:
            if len(panels) >= _MOST_PANELS:
                self._left_out[signal.text] = None
                return None
            panels[number, form] = Panel(
                signal=signal.text,
                form=form,
                unit=shown_unit({DECIBELS: "dB", DEGREES: "°"}.get(form, signal.unit)),
                devices=signal.devices,
                spectral=Gives.FREQUENCY in self._chart.command.gives,
            )
        return panels[number, form]

    def _add(self, panel: Panel, reading: Reading) -> None:
        read, steps, values, corner, is_start = reading
        panel.specs[read.spec] = None
        if (corner, is_start) not in panel.traces:
            panel.traces[corner, is_start] = self._trace(reading)
        part = values[read.argument]
        if not isinstance(part, Wave):
            return
        if steps[read.argument].sweep != steps[read.signal].sweep and not is_start:
            panel.windows.add((float(part.x.min()), float(part.x.max())))
        if mark := marked(self._outcome, reading, named=self._chart.named):
            panel.marks.append(mark)

    def _trace(self, reading: Reading) -> Trace:
        read = reading.read
        wave = marks.in_form(reading.values[read.signal], read.form)
        rows = np.atleast_2d(wave.y)
        if len(rows) > _MOST_DEVICES:  # those that come nearest to the spec's limit, wherever that lies
            least_room = headroom(self._outcome.run.problem.specs[read.spec], rows).min(axis=1)
            rows = rows[np.argsort(least_room)[:_MOST_DEVICES]]
        x, y = _thinned(wave.x, rows)
        return Trace(corner=reading.corner, is_start=reading.is_start, x=x, y=y)


def _thinned(x: Array, rows: Array) -> tuple[Array, Array]:
    """Keep what can be seen of a long waveform, its narrowest spikes included."""
    rows = np.where(np.isfinite(rows), rows, np.nan)
    if len(x) <= 4 * _BUCKETS:
        return x, rows
    size = -(-len(x) // _BUCKETS)
    firsts = np.arange(0, len(x), size)
    filled_up = np.pad(rows, ((0, 0), (0, -len(x) % size)), mode="edge")
    stretches = filled_up.reshape(len(rows), len(firsts), size)
    lowest, highest = firsts + stretches.argmin(axis=2), firsts + stretches.argmax(axis=2)
    kept = np.concatenate([firsts, [len(x) - 1], lowest.ravel(), highest.ravel()])
    indices = np.unique(kept.clip(0, len(x) - 1))
    return x[indices], rows[:, indices]
