"""Keep the points of a DC sweep that lie far outside the supplies out of every value.

Such a sweep may be sound elsewhere, as that of a regulator's input from 0 V is, so only the specs that rest on those
points are lost. They are found by taking the measures again with every signal doubled there.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from corners.output import Output, Snapshot
from sizing.measures.program import Program, Reading
from sizing.measures.wave import Missing, Wave

_SAME = 0.02
"""A value may move by this share, as a crossing does that lies in the step next to such a point."""


def read_soundly(program: Program, output: Output | Snapshot) -> Reading:
    """Run a program on an analysis's output; a spec that rests on a far point is missing."""
    reading = program(output)
    if isinstance(output, Snapshot) or not (output.stray and output.stray.far.any()):
        return reading
    far, x = output.stray.far, output.x
    assert x is not None
    whole = output.snapshot()
    doubled = {name: np.where(far, 2 * y, y) for name, y in whole.vectors.items() if y.shape == far.shape}
    other = program(replace(whole, vectors=whole.vectors | doubled))
    reason = (
        f"it rests on points of the sweep that lie far outside the supplies, first at {x[far.argmax()]:.4g}: "
        f"{output.stray.finding}; narrow the sweep, or pick its sound part with window()"
    )
    values, reasons, first = list(reading.values), dict(reading.reasons), 0
    for spec, last in program.outputs.items():
        cells = slice(first, first + 2 * max(1, len(program.steps[last].devices)))
        first = cells.stop
        if spec not in reasons and _differ(values[cells], other.values[cells]):
            values[cells], reasons[spec] = [np.nan] * len(values[cells]), reason
    parts = zip(reading.handed, other.handed, strict=True)
    handed = tuple(
        Missing(reason) if not isinstance(own, Missing) and _differ(own, moved) else own for own, moved in parts
    )
    return reading._replace(values=values, reasons=reasons, handed=handed)


def _differ(one: Any, other: Any) -> bool:
    if isinstance(other, Missing):
        return True
    one, other = (each.y if isinstance(each, Wave) else each for each in (one, other))
    return not np.allclose(other, one, rtol=_SAME, atol=0)
