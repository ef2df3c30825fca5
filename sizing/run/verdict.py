"""How one design stands against each spec."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array
from sizing.problem.spec import Spec, unit_of
from sizing.quantity import Unit
from sizing.run.run import Run
from sizing.simulation.condition import Indices

JSON_FORMAT = 1
"""The version of `result.json`, `yield.json` and `sensitivity.json`."""


@dataclass(frozen=True)
class SpecResult:
    """Values are in SI units, and None where missing. Of a measure's several values, the worst stands for all."""

    met: bool
    worst: float | None
    worst_corner: str
    worst_device: str | None
    """Where the measure has a value for each of several devices."""
    margin: float | None
    """How far the worst value lies inside its nearest limit; negative outside. None also where there is no limit."""
    values: Mapping[str, float | None]
    """By corner, for those that the spec applies to."""
    margins: Mapping[str, float | None]
    missing: Mapping[str, str]
    """By corner, why there is no value."""


def is_met(run: Run, numbers: Indices, within: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Say which designs meet the problem. The search, the result and the report all take that word from here.

    `within` says of each design whether it is within every limit where it was simulated.
    """
    return within & run.history.whole(numbers)


class Standing:
    """How a run's designs compare."""

    def __init__(self, run: Run) -> None:
        numbers = np.arange(run.history.evaluations)
        self.scores = run.scores()
        self.met = is_met(run, numbers, self.scores.met)
        """By design."""
        self.best = int(np.where(run.history.whole(numbers), self.scores.rank, np.inf).argmin())
        """The number of the best design among those simulated in every corner."""
        self.first_met = int(self.met.argmax()) + 1 if self.met.any() else None
        """How many evaluations it took to meet every spec."""


def judge(run: Run, number: int) -> dict[str, SpecResult]:
    """Judge a design that was simulated in every corner."""
    values = run.history.values([number])[0]
    reasons = [run.history.reasons(number, corner) for corner in range(len(values))]
    return {name: _judge_spec(run, name, values[:, run.layout.rows[name]], reasons) for name in run.problem.specs}


def headroom(spec: Spec, values: Array) -> Array:
    """Return how good values are: the distance inside the nearest limit or, with no limit, the goal's direction."""
    if spec.min is None and spec.max is None:
        return -values if spec.goal == "minimize" else values
    low, high = -math.inf if spec.min is None else spec.min, math.inf if spec.max is None else spec.max
    room: Array = np.minimum(values - low, high - values)
    return room


def unit(run: Run, name: str) -> Unit:
    """Return the unit in which a spec is printed."""
    return unit_of(run.problem.specs[name], run.layout.units[name])


def limits_text(run: Run, name: str) -> str:
    """Say what a spec asks."""
    spec, shown = run.problem.specs[name], unit(run, name).format
    if spec.min is not None and spec.max is not None:
        limits = f"{shown(spec.min, 6)} to {shown(spec.max, 6)}"
    else:
        limits = "".join(f"{sign} {shown(x, 6)}" for sign, x in (("≥", spec.min), ("≤", spec.max)) if x is not None)
    return ", ".join(filter(None, (limits, spec.goal)))


def value_text(run: Run, name: str, value: float | None) -> str:
    """Print a spec's value with enough digits to tell it from a limit that it breaks."""
    spec, shown = run.problem.specs[name], unit(run, name).format
    limits = [limit for limit in (spec.min, spec.max) if limit is not None]
    broken = value is not None and bool(limits) and headroom(spec, np.array(value)) < 0
    if value and limits and not broken and abs(value) < 1e-6 * min(map(abs, limits)):
        return shown(0.0)  # rounding, as in the overshoot of a step that has none
    digits = 4
    while broken and digits < 12 and any(shown(value, digits) == shown(limit, digits) for limit in limits):
        digits += 1
    return shown(value, digits)


def margin_text(run: Run, name: str, margin: float | None) -> str:
    """Print a margin with its sign."""
    return "" if margin is None else f"{'+' * (margin >= 0)}{unit(run, name).format(margin, 3)}"


def _judge_spec(run: Run, name: str, values: Array, reasons: list[dict[str, str]]) -> SpecResult:
    spec, devices = run.problem.specs[name], run.layout.devices[name]
    has_limit = spec.min is not None or spec.max is not None
    flat = values.reshape(len(values), -1)
    room = np.nan_to_num(headroom(spec, flat), nan=-math.inf)
    cells = {
        corner: (index, int(room[index].argmin()))
        for index, corner in enumerate(run.problem.corners)
        if corner in (spec.corners or (corner,))
    }
    missing = {corner: reasons[at[0]].get(name, "no value") for corner, at in cells.items() if math.isnan(flat[at])}
    found = {corner: None if corner in missing else float(flat[at]) for corner, at in cells.items()}
    margins = {corner: float(room[at]) if has_limit and corner not in missing else None for corner, at in cells.items()}
    worst = min(cells, key=lambda corner: room[cells[corner]])
    device = devices[cells[worst][1] // 2] if devices and not missing else None
    met = not missing and (not has_limit or bool(room[cells[worst]] >= 0))
    return SpecResult(
        met=met,
        worst=found[worst],
        worst_corner=worst,
        worst_device=device,
        margin=margins[worst],
        values=found,
        margins=margins,
        missing=missing,
    )
