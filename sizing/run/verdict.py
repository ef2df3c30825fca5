"""How one design stands against each spec."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from optimizers.task import Array
from sizing.problem.spec import Spec, unit_of
from sizing.quantity import Unit
from sizing.run.history import Simulations
from sizing.run.run import Run
from sizing.run.yield_verdict import verdict_on, yield_verdict

JSON_FORMAT = 1
"""The version of `result.json`, `yield.json` and `sensitivity.json`."""

_OF_FIXED_SCALE, _ROUNDING = ("%", "dB", "°"), 1e-6
"""In these units, less is the arithmetic's rounding, as in the overshoot of a step that has none."""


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
    remarks: Mapping[str, str] = field(default_factory=dict)
    """By corner, what lies behind a failing value, such as "unstable"."""
    spread: Mapping[str, float | str] | None = None
    """For `spread(x)`: x's "lowest" and "highest" value, and the "lowest_corner" and the "highest_corner"."""


def is_met(run: Run, number: int, within: bool) -> bool:
    """Say whether a design meets the problem. The search, the result and the report all take that word from here.

    It must be met nominally and, where the run sizes for yield, fresh samples must have shown that.
    """
    if run.settings.for_yield and not ((verdict := verdict_on(run, number)) and verdict.met):
        return False
    return is_met_nominally(run, number, within)


def is_met_nominally(run: Run, number: int, within: bool) -> bool:
    """Say whether a design is `within` every limit, simulated in every corner, and confirmed by finer analyses."""
    if not (within and run.history.whole(np.array([number]))[0]):
        return False
    if run.problem.netlist is None or run.log.predates_confirmation:
        return True
    confirmation = run.confirmation(number)
    return confirmation is not None and confirmation.confirmed


class Standing:
    """How a run's designs compare."""

    def __init__(self, run: Run) -> None:
        whole = run.history.whole(np.arange(run.history.evaluations))
        self.scores = run.scores()
        self.within = self.scores.met & whole
        """By design, whether it is within every limit in every corner."""
        order = self.scores.rank if run.log.predates_confirmation else self.scores.order  # as its files were written
        self.best = int(np.where(whole, order, np.inf).argmin())
        """The number of the best design among those simulated in every corner, or of the best for yield."""
        if (verdict := yield_verdict(run)) and self.within[verdict.design]:
            self.best = verdict.design
        self.met = is_met(run, self.best, within=bool(self.within[self.best]))
        self.first_met = int(self.within.argmax()) + 1 if self.met else None
        """How many evaluations it took to come within every limit, if the run is met."""


def judge(run: Run, number: int) -> dict[str, SpecResult]:
    """Judge a design that was simulated in every corner."""
    return judge_simulations(run, run.history.nominal(number))


def judge_simulations(run: Run, simulations: Simulations) -> dict[str, SpecResult]:
    """Judge one design's simulations, one for each corner in order."""
    spreads = run.scorer.spreads
    values = spreads.formed(simulations.values)
    reasons = [simulations.reasons.get(corner, {}) for corner in range(len(values))]
    specs = {name: _judge_spec(run, name, values[:, run.layout.rows[name]], reasons) for name in run.problem.specs}
    corners = list(run.problem.corners)
    for name in spreads.rows:
        if not specs[name].missing and (ends := spreads.ends(name, simulations.values)):
            low, high = corners[ends.lowest_corner], corners[ends.highest_corner]
            spread = ends._asdict() | {"lowest_corner": low, "highest_corner": high}
            specs[name] = replace(specs[name], worst_corner=high, spread=spread)
    return specs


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
    if value and not broken and unit(run, name).symbol in _OF_FIXED_SCALE and abs(value) < _ROUNDING:
        return shown(0.0)
    digits = 4
    while broken and digits < 12 and any(shown(value, digits) == shown(limit, digits) for limit in limits):
        digits += 1
    return shown(value, digits)


def spread_text(run: Run, name: str, result: SpecResult) -> str:
    """Say between what a spec's value spreads; nothing unless it is a `spread`."""
    if not result.spread:
        return ""
    shown, ends = unit(run, name).format, result.spread
    low, high = float(ends["lowest"]), float(ends["highest"])
    digits = next((digits for digits in range(4, 12) if high - low >= abs(high) * 10.0 ** (2 - digits)), 4)
    return f"from {shown(low, digits)} in {ends['lowest_corner']} to {shown(high, digits)} in {ends['highest_corner']}"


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
    remarks = {
        corner: reasons[at[0]][name] for corner, at in cells.items() if name in reasons[at[0]] and corner not in missing
    }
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
        remarks=remarks,
    )
