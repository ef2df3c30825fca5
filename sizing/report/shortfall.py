"""For specs that are not met: the limits that the best design would have met."""

from __future__ import annotations

import math
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np

from sizing.errors import ProblemError
from sizing.plots.outcome import Outcome
from sizing.plots.section import Cell, Row, Section, Table
from sizing.quantity import Unit, number
from sizing.run.verdict import limits_text, unit


def section(outcome: Outcome) -> Section:
    """Return a line of the problem file for each broken limit."""
    run, searched = outcome.run, outcome.run.history.evaluations > 1
    counts = dict(zip(outcome.specs, outcome.scores.specs_met.sum(axis=0).tolist(), strict=True))
    rows: list[Row] = []
    for name, spec in outcome.specs.items():
        if not spec.met:
            lines = Cell("none: a value is missing", "quiet") if spec.missing else Cell(_lines(outcome, name), "code")
            failing = f"{len(outcome.failing[name]):,} of {len(spec.values):,}"
            met_by = f"{counts[name]:,} of {run.history.evaluations:,}"
            rows.append([name, limits_text(run, name), lines, failing, *[met_by] * searched])
    if not rows:
        return Section("")
    text = "The design would pass with these limits in the problem file. They are rounded outwards."
    if any(spec.missing for spec in outcome.specs.values()):
        text = "With these limits in the problem file, the design would pass but for the values that are missing."
    if searched:
        text += (
            " A spec that many designs met is in conflict with others; one that none met may be out of reach "
            "within these ranges, or may need a larger budget."
        )
    head = ["Spec", "Asked", "Would be met", "Corners that fail", *["Designs that met it"] * searched]
    return Section("Limits that this design meets", [text], [Table(head, rows, left=(0, 1, 2))])


def _lines(outcome: Outcome, name: str) -> str:
    run, spec = outcome.run, outcome.run.problem.specs[name]
    values = run.history.values([outcome.best])[0][:, run.layout.rows[name]]
    low, high, lines = float(np.nanmin(values)), float(np.nanmax(values)), []
    if spec.min is not None and low < spec.min:
        lines.append(f"min = {_written(low, spec.min, ROUND_FLOOR, unit(run, name))}")
    if spec.max is not None and high > spec.max:
        lines.append(f"max = {_written(high, spec.max, ROUND_CEILING, unit(run, name))}")
    return ", ".join(lines)


def _written(value: float, limit: float, rounding: str, shown: Unit) -> str:
    """Round so as to give away no more than a tenth of the miss, and spell it so that it reads back the same."""
    exact = Decimal(repr(value))
    place = min(exact.adjusted() - 2, (abs(exact - Decimal(repr(float(limit))))).adjusted() - 1)
    place = max(place, exact.adjusted() - 11)
    rounded = float(exact.quantize(Decimal(1).scaleb(place), rounding))
    text = shown.format(rounded, 13).replace(" ", "")
    with suppress(ProblemError):
        if math.isfinite(rounded) and number(text) == rounded:
            return f'"{text}"'
    return repr(rounded)
