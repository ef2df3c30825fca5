"""Every evaluation as CSV."""

from __future__ import annotations

import csv
import io
import re

import numpy as np
import orjson
from numpy.typing import NDArray

from optimizers.task import Array
from sizing.plots.outcome import Outcome
from sizing.problem.spec import Spec
from sizing.run.summary import MOST_COLUMNS
from sizing.run.verdict import headroom
from sizing.simulation.condition import Indices

_CELLS_AT_ONCE = 500_000
_NOT_SIMULATED = -np.finfo(float).max
"""Stands for such a value until it is printed, as "nan"."""


def as_csv(outcome: Outcome) -> bytes:
    """Return a row for each design: its cost, its parameters, and each spec's worst value, in SI units."""
    run, by_corner = outcome.run, _corner_columns(outcome)
    names = [*run.problem.parameters, *outcome.specs]
    names += [f"{spec}@{outcome.corners[at]}" for spec, at in by_corner]
    parts = [_header(["evaluation", "met", "corners", "cost", *names])]
    simulated = run.history.begun
    cells_a_design = len(outcome.corners) * run.layout.size + len(names)
    step = max(1, _CELLS_AT_ONCE // cells_a_design)
    for first in range(0, run.history.evaluations, step):
        designs = np.arange(first, min(first + step, run.history.evaluations))
        parts.append(_block(outcome, designs, simulated=simulated[designs], by_corner=by_corner))
    return b"".join(parts)


def _corner_columns(outcome: Outcome) -> list[tuple[str, int]]:
    """Return the spec and the corner's index of each SPEC@CORNER column. Only a few corners get such columns."""
    if not 1 < len(outcome.corners) <= MOST_COLUMNS:
        return []
    return [
        (name, at)
        for name, spec in outcome.specs.items()
        for at, corner in enumerate(outcome.corners)
        if corner in spec.values
    ]


def _block(outcome: Outcome, designs: Indices, simulated: NDArray[np.bool_], by_corner: list[tuple[str, int]]) -> bytes:
    """Return the rows of some designs. `simulated` says, by design and corner, where they have values."""
    run, scores = outcome.run, outcome.scores
    values = run.scorer.spreads.formed(run.history.values(designs))
    columns = [scores.cost[designs], run.history.designs[designs]]
    in_corners, known = {}, run.history.known(designs)
    for name, spec in run.problem.specs.items():
        # By design, corner, and the values that the spec has there, such as one for each device.
        own = values[:, :, run.layout.rows[name]].reshape(*simulated.shape, -1)
        was_run = known[:, :, run.layout.rows[name].start]
        in_corners[name] = np.where(was_run, _worst(spec, own), _NOT_SIMULATED)
        applies = [corner in outcome.specs[name].values for corner in outcome.corners]
        columns.append(_worst(spec, in_corners[name], counted=was_run & applies))
    columns += [in_corners[name][:, at] for name, at in by_corner]
    met = outcome.standing.within[designs]
    counts = np.column_stack((designs + 1, met, simulated.sum(axis=1)))
    return _rows(counts, numbers=np.column_stack(columns))


def _worst(spec: Spec, values: Array, counted: NDArray[np.bool_] | bool = True) -> Array:
    """Along the last axis, among the counted values. One that is missing is the worst."""
    room = np.where(counted, np.nan_to_num(headroom(spec, values), nan=-np.inf), np.inf)
    return np.take_along_axis(values, room.argmin(axis=-1)[..., None], axis=-1)[..., 0]


def _rows(counts: Array, numbers: Array) -> bytes:
    """Every number reads back exactly; a missing one is empty. orjson prints them many times faster than repr."""
    lines = map(b",".join, zip(_printed(counts), _printed(numbers), strict=True))
    return b"\n".join(lines) + b"\n"


def _printed(table: Array) -> list[bytes]:
    """Return each row with commas between its numbers, cut from JSON such as [[1,2],[3,null]]."""
    text = orjson.dumps(np.ascontiguousarray(table), option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
    if not np.isfinite(table).all():
        text = text.replace(b"null", b"")
    return text.replace(orjson.dumps(float(_NOT_SIMULATED)), b"nan").split(b"],[")


def _header(names: list[str]) -> bytes:
    """Names are distinct, and none reads as a formula in a spreadsheet."""
    taken: dict[str, None] = {}
    for name in names:
        text = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", name)
        # Where a spreadsheet splits at semicolons, a formula could start after one.
        text = re.sub(r'(^|;)(?=[\s"]*[-=+@＝＋－＠])', r"\1'", text)
        while text in taken:
            text += "_"
        taken[text] = None
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(taken)
    return line.getvalue().encode("ascii" if line.getvalue().isascii() else "utf-8-sig")  # Excel needs the mark
