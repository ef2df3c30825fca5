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
    """Return a line of the problem file for each broken limit; an empty section if all are met."""
    evaluations = outcome.run.history.evaluations
    searched = evaluations > 1
    designs_that_met = outcome.scores.specs_met.sum(axis=0).tolist()
    rows = []
    for (name, spec), count in zip(outcome.specs.items(), designs_that_met, strict=True):
        if spec.met:
            continue
        if spec.missing:
            offer = Cell("none: a value is missing", tone="quiet")
        elif spec.remarks:
            offer = Cell(f"none: {next(iter(spec.remarks.values()))}", tone="quiet")
        else:
            offer = Cell(_lines(outcome, name), tone="code")
        failing = f"{len(outcome.failing[name]):,} of {len(spec.values):,}"
        row: Row = [name, limits_text(outcome.run, name), offer, failing]
        if searched:
            row.append(f"{count:,} of {evaluations:,}")
        rows.append(row)
    if not rows:
        return Section("")

    head = ["Spec", "Asked", "Would be met", "Corners that fail"]
    text = "The design would pass with these limits in the problem file. They are rounded outwards."
    if any(spec.missing for spec in outcome.specs.values()):
        text = "With these limits in the problem file, the design would pass but for the values that are missing."
    elif any(spec.remarks for spec in outcome.specs.values()):
        text = "With these limits in the problem file, the design would pass but for the faults that none cures."
    if searched:
        head.append("Designs that met it")
        text += (
            " A spec that many designs met is in conflict with others; one that none met may be out of reach "
            "within these ranges, or may need a larger budget."
        )
    return Section("Limits that this design meets", paragraphs=[text], tables=[Table(head, rows, left=(0, 1, 2))])


def _lines(outcome: Outcome, name: str) -> str:
    run, spec = outcome.run, outcome.run.problem.specs[name]
    values = run.scorer.spreads.formed(run.history.values([outcome.best])[0])[:, run.layout.rows[name]]
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    lines = []
    if spec.min is not None and low < spec.min:
        lines.append(f"min = {_written(low, limit=spec.min, rounding=ROUND_FLOOR, shown=unit(run, name))}")
    if spec.max is not None and high > spec.max:
        lines.append(f"max = {_written(high, limit=spec.max, rounding=ROUND_CEILING, shown=unit(run, name))}")
    return ", ".join(lines)


def _written(value: float, limit: float, rounding: str, shown: Unit) -> str:
    """Round so as to give away no more than a tenth of the miss, and spell it so that it reads back the same."""
    exact = Decimal(repr(value))
    miss = abs(exact - Decimal(repr(float(limit))))
    # The power of ten of the last digit kept: 3 to 12 digits in all, reaching one place below the miss's first.
    place = min(exact.adjusted() - 2, miss.adjusted() - 1)
    place = max(place, exact.adjusted() - 11)
    rounded = float(exact.quantize(Decimal(1).scaleb(place), rounding))
    text = shown.format(rounded, digits=13).replace(" ", "")
    with suppress(ProblemError):
        if math.isfinite(rounded) and number(text) == rounded:
            return f'"{text}"'
    return repr(rounded)
