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

_CELLS_AT_ONCE = 500_000


def as_csv(outcome: Outcome) -> bytes:
    """Return a row for each design: its cost, its parameters, and each spec's worst value, in SI units."""
    run, scores, history = outcome.run, outcome.scores, outcome.run.history
    by_corner = [
        (name, at)
        for name, spec in outcome.specs.items()
        for at, corner in enumerate(outcome.corners)
        if corner in spec.values and 1 < len(outcome.corners) <= MOST_COLUMNS
    ]
    names = [*run.problem.parameters, *outcome.specs, *(f"{name}@{outcome.corners[at]}" for name, at in by_corner)]
    parts = [_header(["evaluation", "met", "corners", "cost", *names])]
    simulated = history.simulated
    step = max(1, _CELLS_AT_ONCE // (len(outcome.corners) * run.layout.size + len(names)))
    for first in range(0, history.evaluations, step):
        numbers = np.arange(first, min(first + step, history.evaluations))
        values, there = history.values(numbers), simulated[numbers]
        each, worst = {}, []
        for name, spec in run.problem.specs.items():
            each[name] = _worst(spec, values[:, :, run.layout.rows[name]].reshape(*there.shape, -1))
            applies = [corner in outcome.specs[name].values for corner in outcome.corners]
            worst.append(_worst(spec, each[name], there & applies))
        counts = np.column_stack((numbers + 1, scores.met[numbers] & there.all(axis=1), there.sum(axis=1)))
        columns = (scores.cost[numbers], history.designs[numbers], *worst, *(each[x][:, at] for x, at in by_corner))
        parts.append(_rows(counts, np.column_stack(columns)))
    return b"".join(parts)


def _worst(spec: Spec, values: Array, counted: NDArray[np.bool_] | bool = True) -> Array:
    """Along the last axis, among the counted values. One that is missing is the worst."""
    room = np.where(counted, np.nan_to_num(headroom(spec, values), nan=-np.inf), np.inf)
    return np.take_along_axis(values, room.argmin(axis=-1)[..., None], axis=-1)[..., 0]


def _rows(counts: Array, numbers: Array) -> bytes:
    """Every number reads back exactly; a missing one is empty. orjson prints them many times faster than repr."""
    left, right = (
        orjson.dumps(np.ascontiguousarray(table), option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
        for table in (counts, numbers)
    )
    if not np.isfinite(numbers).all():
        right = right.replace(b"null", b"")
    return b"\n".join(map(b",".join, zip(left.split(b"],["), right.split(b"],["), strict=True))) + b"\n"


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
