"""Measures as a flat list of steps, in which what they share is computed once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sizing.measures.dynamics.response import runaway_frequency
from sizing.measures.functions import Along, extremes
from sizing.measures.probes import Source
from sizing.measures.wave import Flawed, Impossible, Missing, Wave
from sizing.quantity import Unit


class Step(NamedTuple):
    """A function of earlier steps' values. Step 0 is the source itself."""

    name: str
    """The function of the language, or the operator; "number" and "name" for the leaves."""
    function: Callable[..., Any]
    arguments: tuple[int, ...]
    text: str
    """As the user wrote it, or the name of the definition that it is."""
    unit: str = ""
    sweep: object = None
    """None for a single value; else equal for the steps that have the same x."""
    is_complex: bool = False
    devices: tuple[str, ...] = ()
    """Where it has a row for each of several devices."""
    reads: frozenset[str] = frozenset()
    """The analyses on whose output it rests."""
    along: str = ""
    """For a wave, the analysis whose axis it has."""
    is_list: bool = False
    """Whether it has as many values as the design gives it, as with poles."""


def evaluate(steps: Sequence[Step], source: Source, others: Mapping[str, Source | Missing] | None = None) -> list[Any]:
    """Return each step's value, or the `Missing` that says why it has none.

    `others` holds the output of each analysis by its name, where the steps read several.
    """
    values: list[Any] = [source]
    failed = others is not None
    with np.errstate(all="ignore"):
        for step in steps[1:]:
            arguments = [values[index] for index in step.arguments]
            if others is not None and step.reads and step.arguments == (0,):
                arguments = [others.get(min(step.reads), Missing("its analysis was not simulated"))]
            if failed and (cause := next((each for each in arguments if isinstance(each, Missing)), None)):
                values.append(cause)
                continue
            try:
                values.append(_with_flaw(step.function(*arguments), arguments))
            except Missing as missing:
                values.append(missing.with_traceback(None))
                failed = True
            except (ArithmeticError, IndexError, ValueError):  # NaN or infinity where a position is needed
                values.append(Missing(f"{step.text} has no value on this waveform"))
                failed = True
    return values


def _with_flaw(value: Any, arguments: list[Any]) -> Any:
    """A number that is worked out from a flawed one is flawed too."""
    for argument in arguments:
        if type(argument) is Flawed:
            return argument.passed_to(value)
    return value


def upstream(steps: Sequence[Step], *last: int) -> list[int]:
    """Return the steps that some depend on, themselves included, in order."""
    needed = set(last)
    for index in range(max(last, default=0), 0, -1):
        if index in needed:
            needed.update(steps[index].arguments)
    return sorted(needed - {0})


class Reading(NamedTuple):
    """What a worker sends back for one analysis."""

    values: list[float]
    """The lowest and the highest value of each spec's rows, in order; NaN where missing."""
    reasons: dict[str, str]
    """Why, for each spec that is missing, or whose value is `Flawed` and so cannot meet it."""
    impossible: tuple[str, ...]
    """The missing specs that no other design would cure."""
    handed: tuple[Any, ...] = ()
    """The values of the program's `handed` steps."""
    remarks: tuple[tuple[str, str], ...] = ()
    """Each spec whose value is `Flawed`, with the remark."""


@dataclass(frozen=True)
class Program:
    """The measures of one analysis in one corner."""

    steps: tuple[Step, ...]
    outputs: Mapping[str, int]
    """The last step of each spec."""
    handed: tuple[int, ...] = ()
    """The steps whose values go back whole, for the specs that read other analyses too."""

    def __call__(self, source: Source) -> Reading:
        values = evaluate(self.steps, source)
        if self._small_signals:
            self._need_drive(values)
            self._need_stability(values)
        found: list[float] = []
        reasons: dict[str, str] = {}
        impossible: list[str] = []
        remarks: list[tuple[str, str]] = []
        for spec, index in self.outputs.items():
            try:
                if isinstance(values[index], Missing):
                    raise values[index]
                found += extremes(values[index])
                if isinstance(flawed := values[index], Flawed):
                    reasons[spec] = flawed.reason or flawed.remark
                    remarks.append((spec, flawed.remark))
            except Missing as missing:
                found += [np.nan] * (2 * max(1, len(self.steps[index].devices)))
                reasons[spec] = str(missing)
                if isinstance(missing, Impossible):
                    impossible.append(spec)
        return Reading(
            values=found,
            reasons=reasons,
            impossible=tuple(impossible),
            handed=tuple(values[index] for index in self.handed),
            remarks=tuple(remarks),
        )

    @cached_property
    def _small_signals(self) -> set[int]:
        """The steps that read a complex voltage or current."""
        return {index for index, step in enumerate(self.steps) if step.name in ("v", "i") and step.is_complex}

    @cached_property
    def _responses(self) -> dict[int, list[int]]:
        """For each result that is a gain or a bandwidth, the small signals that it reads; none beside a margin."""
        rules = {index: step.function for index, step in enumerate(self.steps) if isinstance(step.function, Along)}
        if any(rule.judges_loop for rule in rules.values()):
            return {}
        gains = {index for index, rule in rules.items() if rule.takes_response}
        gains |= {index for index, step in enumerate(self.steps) if step.name == "db"}
        return {
            last: sorted(self._small_signals.intersection(upstream(self.steps, *read)))
            for last in (*self.outputs.values(), *self.handed)
            if (read := gains.intersection(upstream(self.steps, last)))
        }

    def _need_stability(self, values: list[Any]) -> None:
        """An unstable circuit has an AC response, but never shows it.

        The signals are judged, not their ratio: their poles are the circuit's, and a ratio's may be a signal's zeros.
        """
        runaway = self._runaway(values)
        for last, read in self._responses.items():
            if cause := next((index for index in read if index in runaway), None):
                values[last] = Missing(
                    f"the circuit is unstable: {self.steps[cause].text} has a pole in the right half-plane, near "
                    f"{Unit('Hz').format(runaway[cause], 3)}; check the signs of its feedback, or add damping"
                )

    def _runaway(self, values: list[Any]) -> dict[int, float]:
        signals = {index for each in self._responses.values() for index in each if isinstance(values[index], Wave)}
        with np.errstate(all="ignore"):
            poles = {index: runaway_frequency(values[index]) for index in sorted(signals)}
        return {index: pole for index, pole in poles.items() if pole}

    def _need_drive(self, values: list[Any]) -> None:
        """With no AC source ngspice gives zeros, which would meet any max."""
        signals = self._small_signals
        if all(isinstance(values[index], Wave) and not values[index].y.any() for index in signals):
            for last in (*self.outputs.values(), *self.handed):
                if signals.intersection(upstream(self.steps, last)):
                    values[last] = Missing('its signals are 0 at every frequency; see that a source has "ac 1"')
