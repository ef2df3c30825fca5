"""Doubts about measures that give a number, but probably not the one that their writer means."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from sizing.analyses.analysis import parse_command
from sizing.measures import ac
from sizing.measures.program import Step, upstream
from sizing.measures.wave import Wave
from sizing.problem.spec import unit_of
from sizing.quantity import Unit
from sizing.simulation.plan import Plan

RESPONSES = ("phase_margin", "gain_margin", "gain", "peaking")
"""The functions whose argument `on_response` can judge."""

_CERTAIN = ("dB", "Hz", "s", "°")
"""Unlike volts, which stand for a ratio or for ohms under a source of 1, these units mean nothing else."""
_SIGNALS = {"v", "i", "op", "input_noise", "output_noise"}
_OPAQUE = {"meas", "function"}
_SCALES: dict[str, tuple[set[str | float], str]] = {
    "dB": ({"db", "log10", "gain", "peaking", "gain_margin"}, "put db() around it"),
    "%": ({"overshoot", "thd", 100, 0.01}, '"1%" is read as 1, so multiply a ratio by 100'),
    "ppm": ({1e6, 1e-6}, '"1ppm" is read as 1, so multiply a ratio by 1e6'),
}
"""For each unit that is not SI: the functions and the factors that bring a signal into it, and the remedy."""


def on_plan(plan: Plan) -> list[str]:
    """Return the doubts that need no simulation."""
    return list(dict.fromkeys([*_scales(plan), *_short_sweeps(plan)]))


def on_response(function: str, text: str, h: object) -> str | None:
    """Return a doubt about the value `h` of the expression `text`, as the argument of a function."""
    if not isinstance(h, Wave) or h.y.ndim > 1:
        return None
    if function.endswith("margin") and ac.inverts(h):
        is_sum = "+" in text or "-" in text
        negated = text[1:] if re.fullmatch(r"-[^+-]*", text) else f"-({text})" if is_sum else f"-{text}"
        return f"{text} inverts: its phase starts near -180°; did you mean {function}({negated})?"
    if not function.endswith("margin") and ac.starts_rising(h):
        return (
            f"{function}() refers to the lowest frequency, {Unit('Hz').format(h.x[0])}, where {text} still rises; "
            f"for the gain within the band write max(db({text})) or at(db({text}), FREQUENCY)"
        )
    return None


def _scales(plan: Plan) -> Iterator[str]:
    programs = (each.program for bound in plan.bound.values() for each in bound.values())
    measures = {name: (program.steps, last) for program in programs for name, last in program.outputs.items()}
    for name, (steps, last) in measures.items():
        spec, given = plan.problem.specs[name], steps[last].unit
        written, used = unit_of(spec, "").symbol, _ingredients(steps, last)
        if given in _CERTAIN and written and given not in written and not spec.unit:
            yield f"specs.{name}: the measure is in {given} and its limit in {written}; give the limit in {given}"
            continue
        for unit, (makers, remedy) in _SCALES.items():
            if written.startswith(unit) and used & _SIGNALS and not used & (makers | _OPAQUE):
                yield f"specs.{name}: the limit is in {written}, and the measure does not seem to be; {remedy}"


def _ingredients(steps: Sequence[Step], last: int) -> set[str | float]:
    """The functions and the numbers in a measure."""
    used = (steps[index] for index in upstream(steps, last))
    return {step.function(None) if step.name == "number" else step.name for step in used}


def _short_sweeps(plan: Plan) -> Iterator[str]:
    for name, analysis in plan.problem.analyses.items():
        if last := parse_command(analysis.command).shortfall:
            yield (
                f"analyses.{name}.command: ngspice keeps to whole steps, so this sweep and any integral over it end "
                f"at {Unit('Hz').format(last)}; give more points, or a range of whole decades"
            )
