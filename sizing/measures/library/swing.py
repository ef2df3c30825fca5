"""The range over which an output follows its input."""

from __future__ import annotations

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.functions import Along
from sizing.measures.marks import (
    Mark,
    Taken,
)
from sizing.measures.ngspice.script import Script, Term, quotient
from sizing.measures.wave import Array, Missing, Wave, crossings


def swing(output: Wave, source: Wave) -> float:
    """The span of the output around its steepest point, over which the slope stays above half of that peak."""
    if output.y.shape != source.y.shape or len(output.y) < 3:
        raise Missing("swing needs two signals on the same sweep of three points or more")
    first, last = _swing_ends(output.y, output=output, source=source)
    return abs(last - first)


def _swing_ends(values: Array, *, output: Wave, source: Wave) -> tuple[float, float]:
    """Return what some values along the sweep are at the two ends of the swing."""
    slope = np.abs(np.diff(output.y) / np.diff(source.y))
    slope[~np.isfinite(slope)] = 0
    peak = int(slope.argmax())
    if not slope[peak] > 0:
        raise Missing("the output does not follow the input")
    edges = crossings(slope, slope[peak] / 2)
    before = [edge for edge in edges if edge[0] < peak]
    after = [edge for edge in edges if edge[0] >= peak]
    middles = Wave(x=(values[1:] + values[:-1]) / 2, y=slope)  # a slope belongs to the middle of its segment
    first = middles.between(*before[-1]) if before else float(values[0])
    last = middles.between(*after[0]) if after else float(values[-1])
    return first, last


# Where a plot marks each


def _mark_swing(taken: Taken) -> Mark:
    output, source = taken.arguments
    x, y = (_swing_ends(values, output=output, source=source) for values in (output.x, output.y))
    one, other = zip(x, y, strict=True)
    return Mark(points=[one, other], bars=[(one, (one[0], other[1]))], guides=[(other, (one[0], other[1]))])


# How ngspice computes each


def _let_swing(script: Script, output: Term, source: Term) -> Term:
    slope = script.let(f"mag({quotient(script.changes(output), script.changes(source))})")
    peak = script.first_where(script.let(f"{slope} eq vecmax({slope})"))
    found, fraction = script.crossings(slope, script.let(f"vecmax({slope}) / 2"))
    edges = script.y_within(script.let(f"({script.starts(output)} + {script.ends(output)}) / 2"), fraction)
    before = script.last_where(script.let(f"{found} * ({script.places(found)} lt {peak})"))
    after = script.first_where(script.let(f"{found} * ({script.places(found)} ge {peak})"))
    first = script.let(f"{script.pick(edges, before)} + ({before} lt 0) * {output}[0]")
    last = script.let(f"{script.pick(edges, after)} + ({after} eq length({found})) * {script.last(output)}")
    return script.let(f"mag({last} - {first})")


FUNCTIONS = {
    "swing": Along(
        swing, usage="y, u", unit="y", in_ngspice=_let_swing, needs=Gives.SWEEP | Gives.LARGE_SIGNAL, mark=_mark_swing
    ),
}
