"""Doubts about measures that give a number, but probably not the one that their writer means."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from sizing.analyses.analysis import parse_command
from sizing.analyses.catalogue import result_functions
from sizing.analyses.kinds.stb import LOOP_GAIN
from sizing.measures.catalogue import LIBRARY
from sizing.measures.functions import Along, Pointwise
from sizing.measures.program import Step, upstream
from sizing.measures.wave import Wave
from sizing.problem.spec import unit_of
from sizing.simulation.plan import Plan

RESPONSES = {name: rule.doubt for name, rule in LIBRARY.items() if isinstance(rule, Along) and rule.doubt}
"""The functions whose argument `on_response` can judge."""

_CERTAIN = ("dB", "Hz", "s", "°")
"""Unlike volts, which stand for a ratio or for ohms under a source of 1, these units mean nothing else."""
_SIGNALS = {"v", "i", "op", *result_functions()}
_OPAQUE = {"meas", "function"}
_SCALES: dict[str, tuple[set[str | float], str]] = {
    "dB": ({"log10"}, "put db() around it"),
    "%": ({100, 0.01}, '"1%" is read as 1, so multiply a ratio by 100'),
    "ppm": ({1e6, 1e-6}, '"1ppm" is read as 1, so multiply a ratio by 1e6'),
}
"""For each unit that is not SI: what brings a signal into it, besides the functions that give it, and the remedy."""


def on_plan(plan: Plan) -> list[str]:
    """Return the doubts that need no simulation."""
    return list(dict.fromkeys([*plan.doubts, *_scales(plan), *_commands(plan)]))


def on_response(reader: Step, response: Step, h: object) -> str | None:
    """Return a doubt about the value `h` of the step `response`, as the argument of the function `reader`."""
    if not isinstance(h, Wave) or h.y.ndim > 1:
        return None
    with np.errstate(all="ignore"):
        doubt = RESPONSES[reader.name](reader.name, response.text, h)
    if doubt and response.name == LOOP_GAIN and isinstance(reader.function, Along) and reader.function.judges_loop:
        # A margin doubts the sign, and here that is the circuit's, not a matter of how the measure is written.
        return "the loop's feedback is positive, whichever way the probe points; swap the inputs of its amplifier"
    return doubt


def _scales(plan: Plan) -> Iterator[str]:
    programs = plan.measures.values()
    measures = {name: (program.steps, last) for program in programs for name, last in program.outputs.items()}
    for name, (steps, last) in measures.items():
        spec, given = plan.problem.specs[name], steps[last].unit
        written, used = unit_of(spec, "").symbol, _ingredients(steps, last)
        if given in _CERTAIN and written and given not in written and not spec.unit:
            yield f"specs.{name}: the measure is in {given} and its limit in {written}; give the limit in {given}"
            continue
        for unit, (makers, remedy) in _SCALES.items():
            if written.startswith(unit) and used & _SIGNALS and not used & {unit, *makers, *_OPAQUE}:
                yield f"specs.{name}: the limit is in {written}, and the measure does not seem to be; {remedy}"


def _ingredients(steps: Sequence[Step], last: int) -> set[str | float]:
    """The numbers and the functions in a measure, and the units that those functions give."""
    found: set[str | float] = set()
    for step in (steps[index] for index in upstream(steps, last)):
        found.add(step.function(None) if step.name == "number" else step.name)
        if isinstance(step.function, Along | Pointwise):
            found.add(step.function.unit)
    return found


def _commands(plan: Plan) -> Iterator[str]:
    for name, analysis in plan.problem.analyses.items():
        if doubt := parse_command(analysis.command).doubt():
            yield f"analyses.{name}.command: {doubt}"
