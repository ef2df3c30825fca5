"""One number for a whole sweep, or for several devices: extremes and averages."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np

from sizing.measures.functions import Along, Pointwise
from sizing.measures.marks import (
    Mark,
    Taken,
    level_lines,
    point_at,
    pointwise,
)
from sizing.measures.ngspice.script import Script, Term, choice, quotient, total
from sizing.measures.wave import Wave


def minimum(wave: Wave) -> Any:
    return wave.y.min()


def maximum(wave: Wave) -> Any:
    return wave.y.max()


def smallest(*values: Any) -> Any:
    return reduce(np.minimum, values)


def largest(*values: Any) -> Any:
    return reduce(np.maximum, values)


def peak_to_peak(wave: Wave) -> Any:
    return wave.y.max() - wave.y.min()


def integral(wave: Wave) -> Any:
    """By trapezoids, from the lowest x to the highest."""
    wave = wave.ascending()
    return ((wave.y[1:] + wave.y[:-1]) * (wave.x[1:] - wave.x[:-1])).sum() / 2


def mean(wave: Wave) -> Any:
    """Weighted by x, since a transient's steps are uneven."""
    span = abs(wave.x[-1] - wave.x[0])
    return integral(wave) / span if span else wave.y[0]


def rms(wave: Wave) -> Any:
    return np.sqrt(mean(wave.like(np.abs(wave.y) ** 2)))


# Where a plot marks each


def _mark_lowest(taken: Taken) -> Mark:
    return pointwise(taken.wave, int(taken.wave.y.argmin()), taken.limits)


def _mark_highest(taken: Taken) -> Mark:
    return pointwise(taken.wave, int(taken.wave.y.argmax()), taken.limits)


def _mark_peak_to_peak(taken: Taken) -> Mark:
    wave = taken.wave
    high, low = point_at(wave, int(wave.y.argmax())), point_at(wave, int(wave.y.argmin()))
    return Mark(points=[high, low], bars=[(high, (high[0], low[1]))], guides=[(low, (high[0], low[1]))])


def _mark_average(taken: Taken) -> Mark:
    if taken.wave.y.dtype.kind == "c":
        return Mark()
    return Mark(bars=level_lines(taken.wave, [float(taken.value)]), limits=level_lines(taken.wave, taken.limits))


# How ngspice computes each


def _let_min(script: Script, y: Term) -> Term:
    return script.let(f"vecmin({y})")


def _let_max(script: Script, y: Term) -> Term:
    return script.let(f"vecmax({y})")


def _let_peak_to_peak(script: Script, y: Term) -> Term:
    return script.let(f"vecmax({y}) - vecmin({y})")


def _let_integral(script: Script, y: Term) -> Term:
    widths = script.changes(y.x)
    return script.let(total(f"({script.starts(y)} + {script.ends(y)}) / 2 * mag({widths})", length_of=widths))


def let_mean(script: Script, y: Term) -> Term:
    span = script.let(f"vecmax({y.x}) - vecmin({y.x})")
    return script.let(f"{quotient(_let_integral(script, y), span)} + ({span} eq 0) * {y}[0]")


def _let_rms(script: Script, y: Term) -> Term:
    squares = script.let(f"mag({y}) ^ 2", like=y)
    return script.let(f"sqrt({let_mean(script, squares)})")


FUNCTIONS = {
    "min": Along(
        minimum,
        usage="y",
        unit="y",
        in_ngspice=_let_min,
        in_ngspice_across="vecmin({0})",
        takes_nested=True,
        across_devices=np.min,
        of_several=Pointwise(smallest, unit="y", in_ngspice=choice("{0} lt {1}", "{0}", "{1}")),
        mark=_mark_lowest,
    ),
    "max": Along(
        maximum,
        usage="y",
        unit="y",
        in_ngspice=_let_max,
        in_ngspice_across="vecmax({0})",
        takes_nested=True,
        across_devices=np.max,
        of_several=Pointwise(largest, unit="y", in_ngspice=choice("{0} gt {1}", "{0}", "{1}")),
        mark=_mark_highest,
    ),
    "peak_to_peak": Along(
        peak_to_peak,
        usage="y",
        unit="y",
        in_ngspice=_let_peak_to_peak,
        in_ngspice_across="vecmax({0}) - vecmin({0})",
        takes_nested=True,
        across_devices=np.ptp,
        mark=_mark_peak_to_peak,
    ),
    "rms": Along(rms, usage="y", unit="y", in_ngspice=_let_rms, takes_complex=True, mark=_mark_average),
    "mean": Along(
        mean,
        usage="y",
        unit="y",
        in_ngspice=let_mean,
        in_ngspice_across="mean({0})",
        keeps_complex=True,
        across_devices=np.mean,
        mark=_mark_average,
    ),
    "integral": Along(integral, usage="y", unit="y*x", in_ngspice=_let_integral, keeps_complex=True),
}
