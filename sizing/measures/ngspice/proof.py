"""Turn the steps of measures into the commands with which ngspice computes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce

from corners.output import Snapshot
from sizing.measures import probes
from sizing.measures.catalogue import LIBRARY
from sizing.measures.functions import Along, Pointwise
from sizing.measures.library import sweep
from sizing.measures.ngspice.script import NoForm, Script, Term, choice
from sizing.measures.program import Step, upstream

Rows = list[Term]
"""A step's value: one term, or one for each device."""


class Proof:
    """Writes the measures of one analysis into a script.

    Args:
        script: Gets the commands.
        steps: Those of the analysis's program.
        values: The design, as a deck takes it.
    """

    def __init__(self, script: Script, steps: Sequence[Step], values: Mapping[str, float]) -> None:
        self._script, self._steps = script, steps
        self._design = Snapshot("", values, None, {}, {})
        self._done: dict[int, Rows] = {}

    def extremes(self, last: int) -> tuple[str, str]:
        """Write a measure, and return the expressions for its lowest value and its highest.

        Raises:
            NoForm: ngspice cannot compute it.
        """
        for index in upstream(self._steps, last):
            if index not in self._done:
                step = self._steps[index]
                self._done[index] = [replace(row, is_complex=step.is_complex) for row in self._rows(step)]
        rows = self._done[last]
        if len(rows) == 1:
            return (f"vecmin({rows[0]})", f"vecmax({rows[0]})") if rows[0].x else (str(rows[0]), str(rows[0]))
        if rows[0].x:
            rows = [self._script.let(f"{end}({row})") for row in rows for end in ("vecmin", "vecmax")]
        together = self._joined(rows)
        return f"vecmin({together})", f"vecmax({together})"

    def _rows(self, step: Step) -> Rows:
        if step.arguments == (0,):
            return self._leaf(step)
        given = [self._done[index] for index in step.arguments]
        rule = LIBRARY.get(step.name)
        if isinstance(rule, Along) and step.function is rule.across_devices and rule.in_ngspice_across:
            return [self._script.let(rule.in_ngspice_across.format(self._joined(given[0])))]
        count = max(map(len, given))
        return [self._apply(step, [rows[row % len(rows)] for rows in given]) for row in range(count)]

    def _leaf(self, step: Step) -> Rows:
        reader = step.function
        if not isinstance(reader, partial):
            raise NoForm("it is a Python function")
        if reader.func in probes.KNOWN_BEFOREHAND:
            return [Term.of(reader(self._design))]
        if reader.func not in probes.IN_NGSPICE:
            raise NoForm(f"it has no {step.name}")
        return probes.IN_NGSPICE[reader.func](self._script, *reader.args, **reader.keywords)

    def _apply(self, step: Step, arguments: Rows) -> Term:
        rule, script = step.function, self._script
        if isinstance(rule, Pointwise) and rule.in_ngspice:
            known = [each.value for each in arguments]
            if step.name == "neg" and known[0] is not None:
                return Term.of(-known[0])
            like, template = next((each for each in arguments if each.x), None), rule.in_ngspice
            if len(arguments) == 1:
                return script.let(template.format(*arguments), like=like)
            return reduce(lambda one, other: script.let(template.format(one, other), like=like), arguments)
        if isinstance(rule, Along) and rule.in_ngspice:
            return rule.in_ngspice(script, *arguments)
        if rule is sweep.phase:
            return script.degrees(*arguments)
        raise NoForm(f"it has no {step.name}")

    def _joined(self, numbers: Rows) -> Term:
        """Put single numbers into one vector."""

        def make() -> Term:
            joined = self._script.variable(f"vector({max(2, len(numbers))}) * 0 + {numbers[0]}")
            for place, number in enumerate(numbers[1:], start=1):
                self._script.assign(f"{joined}[{place}]", str(number))
            return joined

        return self._script.once(tuple(numbers), make)


def worst(
    script: Script, lowest: str, highest: str, limits: tuple[float | None, float | None], *, is_low: bool
) -> Term:
    """Write which of a measure's extremes lies nearer to a limit. With one limit or none, `is_low` says which."""
    low, high = limits
    if low is None or high is None or lowest == highest:
        return script.let(lowest if is_low else highest)
    return script.let(choice(f"({lowest} - {Term.of(low)}) le ({Term.of(high)} - {highest})", lowest, highest))
