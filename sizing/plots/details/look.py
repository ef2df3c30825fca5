"""Simulate the best design again where a spec is worst, and keep every step of its measure."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from corners.output import Snapshot
from sizing.measures.joint import trimmed
from sizing.measures.program import Step, evaluate, upstream
from sizing.plots.outcome import Outcome
from sizing.plots.waveforms.signals import without_functions
from sizing.simulation.capture import capture
from sizing.simulation.evaluate import Evaluator

_MOST_SPECS = 8


class Look(NamedTuple):
    """One spec in its worst corner."""

    spec: str
    corner: str
    steps: list[Step]
    values: list[Any]
    """Of each step."""
    outputs: dict[str, Snapshot]
    """By analysis, for those that it reads and that ran."""


class Looker:
    """Simulates each analysis at most once in a corner."""

    def __init__(self, outcome: Outcome, evaluator: Evaluator) -> None:
        self.outcome = outcome
        self._evaluator = evaluator
        self._outputs: dict[tuple[str, str], Snapshot | None] = {}

    def at_specs_with(self, functions: Collection[str]) -> Iterator[Look]:
        """Yield a look at each of the first few specs that call one of some functions."""
        plan, count = self.outcome.run.plan, 0
        for spec, result in self.outcome.specs.items():
            corner = result.worst_corner
            whole = plan.measures[corner]
            if any(whole.steps[index].name in functions for index in upstream(whole.steps, whole.outputs[spec])):
                steps = without_functions(trimmed(whole.steps, {spec: whole.outputs[spec]}).steps)
                outputs = {name: found for name in plan.needs[corner][spec] if (found := self.output(corner, name))}
                if outputs:
                    values = evaluate(steps, next(iter(outputs.values())), others=outputs)
                    yield Look(spec=spec, corner=corner, steps=steps, values=values, outputs=outputs)
                if (count := count + 1) == _MOST_SPECS:
                    return

    def output(self, corner: str, analysis: str) -> Snapshot | None:
        """Return an analysis's output, with each device's share if it has any; None if it fails."""
        outcome = self.outcome
        if (corner, analysis) not in self._outputs and not outcome.hang(outcome.best, corner):
            bound, design = outcome.run.plan.bound[corner][analysis], outcome.run.history.designs[outcome.best]
            found = capture(self._evaluator, [(design, [bound.by_device()])], everything=False)[0][analysis]
            self._outputs[corner, analysis] = found if isinstance(found, Snapshot) else None
        return self._outputs.get((corner, analysis))

    def where(self, corner: str) -> str:
        """Name a corner after a title, if there are several."""
        return f" in {corner}" * (len(self.outcome.corners) > 1)
