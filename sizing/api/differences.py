"""Take a design's sensitivities by finite differences."""

from __future__ import annotations

import math
import os
from typing import NamedTuple

import numpy as np

from optimizers.task import Array
from sizing import fields
from sizing.activity import doing
from sizing.api.result import Result
from sizing.api.subject import Subject, opened
from sizing.arguments import checks_types
from sizing.errors import ProblemError
from sizing.fields import Value
from sizing.problem.parameter import Axis, Parameter
from sizing.problem.problem import Problem
from sizing.quantity import quantity, shown
from sizing.run.run import Run
from sizing.run.verdict import SpecResult, headroom, judge
from sizing.signoff.sensitivities import Sensitivity, SpecSensitivity
from sizing.simulation.condition import Conditions
from sizing.simulation.evaluate import Evaluator, open_pool

_LARGEST_COUNT = 1000
_ROUGH = 0.25
"""Slopes to the two sides that differ by this share of the spec's largest are no one slope."""


class _Move(NamedTuple):
    """How one parameter is varied."""

    step: float
    """The change for which margins are given."""
    tried: tuple[float, ...]
    """Up to two other values."""
    counted: bool


@checks_types
def sensitivity(
    run: Result | str | os.PathLike[str],
    *,
    step: Value = "1%",
    problem: Problem | None = None,
    workers: int | None = None,
    scheduler: object = None,
    timeout: Value | None = None,
    report: bool = True,
) -> Sensitivity:
    """Find how far each spec's margin moves when one parameter of a run's best design grows by `step`.

    Args:
        run: A `Result`, or the folder of a run.
        step: A percentage of each parameter's value.
        problem: The same problem again, where a stored run's measures were Python functions.
        workers, scheduler, timeout, report: As for `size`.

    Returns:
        Each spec's changes and slopes, in its worst corner. A run with a folder keeps them.

    >>> import sizing
    >>> plate = sizing.Problem(parameters={"x": sizing.Parameter(1, 20)}, specs={"area": sizing.Spec("x**2", max=150)})
    >>> round(sensitivity(sizing.check(plate, {"x": 10})).specs["area"].changes["x"], 9)
    -2.0
    """
    share = fields.read("step", _share, step)
    with opened(run, problem, timeout) as subject:
        if not subject.run.problem.parameters:
            raise ProblemError("the problem has no parameters, so there is nothing to vary; add some to [parameters]")
        with open_pool(subject.run.problem, workers, scheduler) as pool:
            found = _differences(subject, Evaluator(subject.run.plan, pool, subject.timeout), share)
            subject.recorder.find("sensitivity", found.as_dict())
            if report:
                subject.write_report(pool)
    return found


def _share(given: object) -> float:
    value = quantity(given)
    if not (value.unit and value.unit.symbol == "%" and 1e-6 <= value <= 50):
        raise ProblemError(f'{shown(given)} is no percentage up to 50; write it like "1%"')
    return value / 100


@doing("moving each parameter")
def _differences(subject: Subject, evaluator: Evaluator, share: float) -> Sensitivity:
    """Simulate only the corners that are the worst for some spec: those alone decide the margins."""
    run, design = subject.run, subject.design
    verdicts, names, values = judge(run, subject.best), list(run.problem.corners), run.parameters(design)
    moves = {name: _move(run.problem.parameters[name], value, share) for name, value in values.items()}
    changed = [(column, value) for column, move in enumerate(moves.values()) for value in move.tried]
    designs = np.tile(design, (1 + len(changed), 1))
    for row, (column, value) in enumerate(changed, 1):
        designs[row, column] = value
    spreads, worst = run.scorer.spreads, {names.index(verdict.worst_corner) for verdict in verdicts.values()}
    corners = sorted(worst | spreads.deciding_corners(run.history.values([subject.best])[0]))
    measured = evaluator.measure(designs.repeat(len(corners), axis=0), Conditions(np.tile(corners, len(designs))))
    by_design = measured.values.reshape(len(designs), len(corners), -1, 2)
    formed = spreads.formed(by_design).reshape(measured.values.shape)
    specs = {}
    for name, verdict in verdicts.items():
        rows = range(corners.index(names.index(verdict.worst_corner)), len(measured.values), len(corners))
        cells = formed[rows][:, run.layout.rows[name]].reshape(len(rows), -1)
        reasons = [measured.reasons.get(row, {}).get(name, "no value") for row in rows]
        specs[name] = _spec_sensitivity(run, name, verdict, cells, reasons, values, moves)
    steps = {name: move.step for name, move in moves.items()}
    counted = tuple(name for name, move in moves.items() if move.counted)
    return Sensitivity(step=share, parameters=values, steps=steps, counts=counted, specs=specs, _run=run)


def _move(parameter: Parameter, value: float, share: float) -> _Move:
    """Stay within the range where the design does: beyond it, a PDK's models may end."""
    axis = Axis(parameter)
    low, high = axis.bounds
    near_zero = value == 0 or (low <= 0 <= high and abs(value) < 1e-3 * (high - low))
    step = share * ((high - low or 1.0) if near_zero else abs(value))
    whole = all(each == round(each) for each in parameter.values or [parameter.step or 0.5])
    if whole and (parameter.step == 1 or max(abs(low), abs(high)) <= _LARGEST_COUNT):  # m and nf take no fractions
        reach = (parameter.step or 1) * max(1, round(step / (parameter.step or 1)))
        allowed = parameter.values or (value - reach, value + reach)
        if low < high:
            allowed = tuple(each for each in allowed if low <= each <= high) or (low, high)
        elif parameter.values:
            allowed = (value - reach, value + reach)
        below, above = [x for x in allowed if x < value][-1:], [x for x in allowed if x > value][:1]
        return _Move(step, tuple(map(float, (*below, *above))), True)
    if low == high or not low <= value <= high:
        return _Move(step, (value - step, value + step), False)
    reach = min(step, (high - low) / 4)
    sides = (1, 2) if value - reach < low else (-1, -2) if value + reach > high else (-1, 1)
    return _Move(step, tuple(value + side * reach for side in sides), False)


def _spec_sensitivity(
    run: Run,
    name: str,
    verdict: SpecResult,
    cells: Array,
    reasons: list[str],
    design: dict[str, float],
    moves: dict[str, _Move],
) -> SpecSensitivity:
    """Follow the one value and the one limit that set the margin, so that a change of the worst leaves no kink."""
    spec = run.problem.specs[name]
    values = cells[:, np.nan_to_num(headroom(spec, cells[0]), nan=-np.inf).argmin()].tolist()
    if spec.min is None or spec.max is None:
        rising = spec.min is not None or (spec.max is None and spec.goal == "maximize")
    else:
        rising = values[0] - spec.min <= spec.max - values[0]
    slopes: dict[str, float | None] = {}
    bends, missing, row = {}, {}, 1
    for parameter, move in moves.items():
        points = [(x - design[parameter], y - values[0]) for x, y in zip(move.tried, values[row:], strict=False)]
        points = [(dx, dy) for dx, dy in points if dx and math.isfinite(dy / dx)]
        slopes[parameter] = _slope(points, move.counted)
        if not points:
            missing[parameter] = reasons[0 if math.isnan(values[0]) else row]
        elif len(points) == 2 and not move.counted:
            bends[parameter] = abs(points[0][1] / points[0][0] - points[1][1] / points[1][0]) * move.step
        row += len(move.tried)
    changes = {
        key: None if slope is None else slope * moves[key].step * (1 if rising else -1) + 0.0
        for key, slope in slopes.items()
    }
    largest = max(abs(change or 0.0) for change in changes.values())
    rough = tuple(key for key, bend in bends.items() if bend > _ROUGH * largest)
    return SpecSensitivity(
        value=verdict.worst,
        margin=verdict.margin,
        corner=verdict.worst_corner,
        device=verdict.worst_device,
        changes=changes,
        slopes=slopes,
        rough=rough,
        missing=missing,
    )


def _slope(points: list[tuple[float, float]], counted: bool) -> float | None:
    """At the origin: of the parabola through it and two points, or else of a straight line."""
    if len(points) < 2:
        return points[0][1] / points[0][0] + 0.0 if points else None
    (a, fa), (b, fb) = points
    return ((fb - fa) / (b - a) if counted else (fa / a * b - fb / b * a) / (b - a)) + 0.0
