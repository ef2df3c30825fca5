"""Find out from the measures which waveforms the specs read, and how."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from corners.output import Snapshot
from sizing.errors import ProblemError
from sizing.measures.bind import Binder
from sizing.measures.functions import Along
from sizing.measures.marks import DECIBELS, DEGREES, PLAIN
from sizing.measures.program import Program, Step, upstream
from sizing.measures.scope import Scope
from sizing.measures.wave import Impossible
from sizing.measures.waveforms import Waveforms
from sizing.problem.plain_data import LostFunction
from sizing.problem.spec import Spec
from sizing.simulation.plan import Bound, Plan

_MEAS_SIGNAL = re.compile(r"\b(?:v(db|m|p|r|i)?|(i))\s*\(([^()]*)\)", re.IGNORECASE)
_MEAS_FORMS = {"db": "db", "m": "mag", "p": "phase", "r": "real", "i": "imag"}
_MOST_GUESSED = 3


class Read(NamedTuple):
    """One use of a signal by a spec. The numbers are those of steps."""

    spec: str
    signal: int
    """What to draw: the argument, without the windows around it."""
    form: str
    argument: int
    reader: int | None = None
    """The function that turns the argument into a number; None if it is read point by point."""
    decides: bool = False
    """Whether the spec's limits hold for the reader's value or, with no reader, for the argument."""


def reads(steps: Sequence[Step], spec: str, last: int, limited: bool = True) -> Iterator[Read]:
    """Yield the uses of signals in the measure that ends at a step."""
    if steps[last].sweep is not None:
        signal, form = _shown(steps, last)
        yield Read(spec=spec, signal=signal, form=form, argument=last, decides=limited)
    for index in upstream(steps, last):
        step, rule = steps[index], steps[index].function
        if not isinstance(rule, Along) or step.sweep is not None:
            continue
        waves = [each for each in step.arguments if steps[each].sweep is not None]
        decides = limited and index == last
        for wave in waves[: rule.signals_drawn]:
            shown = [(wave, form) for form in rule.forms if form != DEGREES or steps[wave].is_complex]
            for signal, form in shown or [_shown(steps, wave)]:
                yield Read(spec=spec, signal=signal, form=form, argument=wave, reader=index, decides=decides)


def specs_along(plan: Plan, corner: str, analysis: str) -> list[str]:
    """Return the specs that belong on an analysis's chart: its own, and those of several that have a wave along it."""
    bound, whole = plan.bound[corner][analysis], plan.measures[corner]
    of_several = (spec for spec in plan.joint[corner].outputs if reads_along(whole, spec, analysis))
    return [*bound.program.outputs, *of_several]


def reads_along(program: Program, spec: str, analysis: str, *, limited: bool = True) -> list[Read]:
    """Return a spec's uses of signals along one analysis, but for those that another spec's value stands for."""
    steps, last = program.steps, program.outputs[spec]
    others = set(program.outputs.values()) - {last}
    found = reads(steps, spec, last, limited)
    return [read for read in found if steps[read.argument].along == analysis and read.reader not in others]


def identities(steps: Sequence[Step], known: dict[object, int]) -> list[int]:
    """Number the steps so that the same expression has the same number in every corner's program."""
    numbers: list[int] = []
    for step in steps:
        is_leaf = step.arguments in ((), (0,))
        parts = "".join(step.text.lower().split()) if is_leaf else tuple(numbers[index] for index in step.arguments)
        key = (step.name, step.reads, parts)
        numbers.append(known.setdefault(key, len(known)))
    return numbers


def hidden_expressions(
    bound: Bound, specs: Mapping[str, Spec], output: Snapshot, has_value: set[str]
) -> dict[str, list[str]]:
    """Return, by spec, what its `.meas` lines or its Python function read, in the language of measures.

    A function is called once more, and only where it gave a value before.
    """
    found: dict[str, list[str]] = {}
    steps, deck = bound.program.steps, bound.scope.deck
    assert deck is not None
    for name, last in bound.program.outputs.items():
        measure = specs[name].measure
        if not isinstance(measure, str):
            asked: dict[str, tuple[list[Step], int]] = {}
            if name in has_value and not isinstance(measure, LostFunction):
                with suppress(Exception):  # what it has asked for until then is still right
                    measure(Waveforms(bound.scope, output, asked))
            found[name] = list(asked) or _guessed(deck.nodes)
        elif used := [steps[index].text for index in upstream(steps, last) if steps[index].name == "meas"]:
            found[name] = _meas_signals(deck.meas, used)
    return found


def bind_expressions(scope: Scope, expressions: Mapping[str, list[str]]) -> tuple[list[Step], list[Read]]:
    """Bind what `hidden_expressions` found, as far as it makes sense in this analysis."""
    binder, found = Binder(scope), list[Read]()
    for spec, texts in expressions.items():
        for text in texts:
            with suppress(ProblemError):
                found += reads(binder.steps, spec, binder.expression(text), limited=False)
    return binder.steps, found


def without_functions(steps: Sequence[Step]) -> list[Step]:
    """Return steps that can be evaluated without running a user's code."""
    return [step._replace(function=_skipped) if step.name == "function" else step for step in steps]


def _skipped(_: object) -> None:
    raise Impossible("not evaluated")


def _shown(steps: Sequence[Step], index: int) -> tuple[int, str]:
    """Return the signal behind a wave, and the form in which it is read."""
    while steps[index].name == "window" or _is_noise_power(steps, index):
        index = steps[index].arguments[0]
    step = steps[index]
    if step.name in (DECIBELS, DEGREES) and steps[step.arguments[0]].is_complex:
        return step.arguments[0], step.name
    return index, DECIBELS if step.is_complex else PLAIN


def _is_noise_power(steps: Sequence[Step], index: int) -> bool:
    """A density is squared only to be integrated; it is the density that a designer knows by sight."""
    return steps[index].name == "**" and steps[steps[index].arguments[0]].unit.endswith("√Hz")


def _meas_signals(lines: Mapping[str, tuple[str, str]], calls: list[str]) -> list[str]:
    """Return the signals in some `.meas` lines, and in those whose results they use."""
    waiting = [call.partition("(")[2].strip(" )\"'").lower() for call in calls]
    seen, found = set(waiting), dict[str, None]()
    while waiting:
        line = lines.get(waiting.pop(0), ("", ""))[1]
        for part, current, names in _MEAS_SIGNAL.findall(line):
            signal = f"{'i' if current else 'v'}({names})"
            found[f"{_MEAS_FORMS[part.lower()]}({signal})" if part else signal] = None
        others = [word for word in re.findall(r"\w+", _MEAS_SIGNAL.sub(" ", line).lower())[3:] if word in lines]
        waiting += [word for word in others if word not in seen]
        seen.update(others)
    return list(found)


def _guessed(nodes: Iterable[str]) -> list[str]:
    """Of a function that cannot be asked, show the top-level nodes that are named like an output, or else any."""
    top = sorted(node for node in nodes if "." not in node and node not in ("0", "gnd"))
    return [f"v({node})" for node in ([node for node in top if "out" in node] or top)[:_MOST_GUESSED]]
