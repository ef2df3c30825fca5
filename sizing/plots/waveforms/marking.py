"""Find where on a trace a measure is taken, and word its label."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sizing.measures import marks
from sizing.measures.functions import Along
from sizing.measures.marks import DEGREES, Mark, Taken
from sizing.measures.program import Step
from sizing.measures.wave import Missing, Wave
from sizing.plots.outcome import Outcome
from sizing.plots.waveforms.chart import Marked, shown_unit
from sizing.plots.waveforms.signals import Read
from sizing.run.verdict import headroom, limits_text, value_text


class Reading(NamedTuple):
    """One use of a signal by a spec, in one simulation."""

    read: Read
    steps: Sequence[Step]
    values: list[Any]
    """Of each step."""
    corner: str
    is_start: bool

    @property
    def last(self) -> int:
        """The step whose value is marked."""
        return self.read.argument if self.read.reader is None else self.read.reader


def marked(outcome: Outcome, reading: Reading, named: list[str]) -> Marked | None:
    """Return the mark of a reading, or None if it has none. Only the corners `named` in the legend get marks."""
    read, steps, _, corner, is_start = reading
    if corner not in named or not _can_be_marked(reading):
        return None
    try:
        mark, device = _placed(outcome, reading)
    except (Missing, ArithmeticError, LookupError, ValueError):
        return None
    result = (outcome.start if is_start and outcome.start else outcome.specs)[read.spec]
    drawn = [each for each in named if result.values.get(each) is not None] or [corner]
    bare = Marked(
        spec=read.spec,
        corner=corner,
        is_start=is_start,
        mark=mark,
        label="",
        failed=read.decides and not is_start and corner in outcome.failing[read.spec],
        leading=corner == (result.worst_corner if result.worst_corner in drawn else drawn[0]),
        decides=read.decides,
        topic=mark.topic or steps[reading.last].text,
    )
    if not bare.leading:
        return bare
    step, value = steps[reading.last], reading.values[reading.last]
    if mark.labelled and read.decides:
        label = f"{read.spec} {value_text(outcome.run, read.spec, result.values[corner])}"
        if is_start:
            return bare._replace(label=f"start: {label}")
        asked = ", ".join([*step.devices[device : device + 1], limits_text(outcome.run, read.spec)])
        return bare._replace(label=f"{'✗' if bare.failed else '✓'} {label} ({asked})")
    if mark.labelled and not np.iscomplexobj(value):
        shown = shown_unit(step.unit).format(float(value))
        return bare._replace(label=f"{'start' if is_start else read.spec}: {step.text} = {shown}")
    if mark.aside and not is_start:
        return bare._replace(label=mark.aside, decides=False, failed=False)
    return bare


def _can_be_marked(reading: Reading) -> bool:
    read, steps, last = reading.read, reading.steps, reading.last
    rule = None if read.reader is None else steps[read.reader].function
    if reading.is_start and not (isinstance(rule, Along) and rule.marks_start):
        return False
    is_squared = steps[read.argument].unit != steps[read.signal].unit and not read.form
    if is_squared or isinstance(reading.values[last], Missing):
        return False
    # A step on the way to the spec's value is marked only if it is a single number.
    return read.decides or (read.reader is not None and not steps[last].devices)


def _placed(outcome: Outcome, reading: Reading) -> tuple[Mark, int]:
    """Return the mark on the device that has the least margin, and that device's row."""
    read, step, values = reading.read, reading.steps[reading.last], reading.values
    spec, value = outcome.run.problem.specs[read.spec], values[reading.last]
    limits = []
    if read.decides and not reading.is_start:
        limits = [limit for limit in (spec.min, spec.max) if limit is not None]
    room = headroom(spec, np.atleast_2d(value.y if isinstance(value, Wave) else np.real(value)))
    device, point = map(int, np.unravel_index(room.argmin(), room.shape))
    if read.reader is None:
        return marks.pointwise(_of_device(value, device), point, limits), device
    taken = Taken(
        wave=_of_device(values[read.argument], device),
        form=read.form,
        arguments=[_of_device(values[index], device) for index in step.arguments],
        value=_of_device(value, device),
        limits=limits,
    )
    return _mark(step, taken), device


def _mark(step: Step, taken: Taken) -> Mark:
    """Return the mark of a step's function; an empty one if it has none in this form."""
    rule = step.function
    assert isinstance(rule, Along)
    on_phase = taken.form == DEGREES and np.iscomplexobj(taken.wave.y)
    if rule.mark is None or (on_phase and not rule.marks_phase):
        return Mark()
    return rule.mark(taken)


def _of_device(value: Any, row: int) -> Any:
    if isinstance(value, Wave):
        return value.like(value.y[row]) if value.y.ndim == 2 else value
    return value[row, 0] if np.ndim(value) == 2 else value
