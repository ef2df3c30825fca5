"""Places and parts of any sweep: values, crossings, windows and slopes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sizing.measures.functions import Along
from sizing.measures.marks import (
    DECIBELS,
    Mark,
    Point,
    Taken,
    dashes,
    in_form,
    level_lines,
    point_at,
    uprights,
)
from sizing.measures.ngspice.script import Script, Term, choice, quotient
from sizing.measures.wave import Impossible, Missing, Wave, crossings, degrees

_SLACK = 1e-6
"""A sweep's last point misses its nominal end by rounding; this fraction of the range is forgiven."""


def derivative(wave: Wave) -> Wave:
    if len(wave.x) < 2:
        raise Missing("a derivative needs two points or more")
    return wave.like(np.gradient(wave.y, wave.x))


def at(wave: Wave, x: float) -> Any:
    """A complex value is interpolated in decibels and degrees, so that db(at(h, f)) is at(db(h), f)."""
    wave = wave.ascending()
    x = _within(wave, x)
    index = min(int(wave.x.searchsorted(x)), len(wave.x) - 1)
    if index == 0 or wave.x[index] == x:
        return wave.y[index]
    low, high = wave.x[index - 1], wave.x[index]
    fraction = np.log(x / low) / np.log(high / low) if wave.log and low > 0 else (x - low) / (high - low)
    before, after = wave.y[index - 1], wave.y[index]
    if wave.y.dtype.kind == "c" and before != 0 and after != 0:
        return before * (after / before) ** fraction
    return before + (after - before) * fraction


def sample(wave: Wave, index: float) -> Any:
    """One of the simulated points, counted from 0 as in ngspice; -1 is the last."""
    if index % 1:
        raise Impossible(f"there is no point {index:g}; count them from 0, or use at() for a place on the sweep")
    if not -len(wave.y) <= index < len(wave.y):
        raise Missing(f"there is no point {index:g}: the sweep has only {len(wave.y)}")
    return wave.y[int(index)]


def cross(wave: Wave, level: float, nth: float = 1, *, direction: int = 0) -> float:
    """The x of the nth crossing: rising (1), falling (-1) or in either direction (0). An `nth` of -1 is the last."""
    passes = {1: "rises through", -1: "falls through", 0: "crosses"}[direction]
    if not nth or nth % 1:
        raise Impossible(f"there is no crossing {nth:g}; count them from 1, or from -1 for the last")
    found = crossings(wave.y, level, direction)
    if not found:
        extent = f"{wave.y.min():.4g} to {wave.y.max():.4g}"
        raise Missing(f"the signal never {passes} {level:.4g}: it stays within {extent}")
    if abs(nth) > len(found):
        times = "once" if len(found) == 1 else f"{len(found)} times"
        raise Missing(f"there is no crossing {nth:g}: the signal {passes} {level:.4g} only {times}")
    return wave.between(*found[int(nth) - (nth > 0)])


def window(wave: Wave, start: float, end: float) -> Wave:
    """The part between two x, with interpolated ends, in the sweep's own direction.

    ngspice leaves out a transient's first point under `uic` or a start time, and a sweep's last where the steps miss
    it. So an end may lie outside by up to one step, and the window then holds what there is.
    """
    order = 1 if wave.x[0] <= wave.x[-1] else -1
    wave = wave.ascending()
    start, end = sorted((_within(wave, start, one_step=True), _within(wave, end, one_step=True)))
    inside = slice(wave.x.searchsorted(start, "right"), wave.x.searchsorted(end))
    x = np.concatenate(((start,), wave.x[inside], (end,)))
    y = np.concatenate(((at(wave, start),), wave.y[inside], (at(wave, end),)))
    return Wave(x[::order], y[::order], log=wave.log)


def phase(value: Any, near: float = -90) -> Any:
    """In degrees, starting within (near - 180, near + 180], and unwrapped along a sweep."""
    found = degrees(value.y if isinstance(value, Wave) else np.asarray(value)[..., None])
    found = found + 360 * np.floor((near + 180 - found[..., :1]) / 360)
    return value.like(found) if isinstance(value, Wave) else found[..., 0]


def _within(wave: Wave, x: float, one_step: bool = False) -> float:
    low, high = float(wave.x[0]), float(wave.x[-1])
    below, above = (low * _SLACK, high * _SLACK) if wave.log else ((high - low) * _SLACK,) * 2
    if one_step and len(wave.x) > 1 and not low - below <= x <= high + above:
        below = below if wave.log else np.diff(wave.x).max()
        above = high * (high / wave.x[-2] - 1) if wave.log else below
    if not low - below <= x <= high + above:
        raise Missing(f"{x:.6g} is outside the sweep, which runs from {low:.6g} to {high:.6g}")
    return min(max(float(x), low), high)


# Where a plot marks each


def on_wave(wave: Wave, x: float) -> Point:
    """Return the point of a real wave at any x."""
    return x, float(at(wave, x))


def _mark_at(taken: Taken) -> Mark:
    wave, x = taken.wave, float(taken.arguments[1])
    drawn = in_form(wave, DECIBELS) if wave.y.dtype.kind == "c" else wave
    return Mark(points=[on_wave(drawn, x)], limits=dashes(x, taken.limits))


def _mark_sample(taken: Taken) -> Mark:
    wave, index = taken.wave, int(taken.arguments[1])
    point = point_at(in_form(wave, DECIBELS) if wave.y.dtype.kind == "c" else wave, index)
    return Mark(points=[point], limits=dashes(point[0], taken.limits))


def _mark_cross(taken: Taken) -> Mark:
    level = float(taken.arguments[1])
    return Mark(points=[(taken.value, level)], guides=level_lines(taken.wave, [level]), limits=uprights(taken.limits))


# How ngspice computes each


def _let_derivative(script: Script, y: Term) -> Term:
    """Each point has the slopes on its two sides, each weighted by the other side's step; an end has just one."""
    widths = script.changes(y.x)
    slopes = script.let(f"{script.changes(y)} / {widths}")
    final = script.let(f"length({y}) - 1")

    def beside(values: Term) -> tuple[Term, Term]:
        after = script.let(f"{values} * unitvec(length({y}))")  # ngspice repeats the last entry
        before = script.variable(str(after))
        script.assign(f"{before}[1:{final}]", str(values))
        return before, after

    (slope_before, slope_after), (before, after) = beside(slopes), beside(widths)
    return script.let(f"({slope_before} * {after} + {slope_after} * {before}) / ({before} + {after})", like=y)


def _let_at(script: Script, y: Term, x: Term) -> Term:
    assert y.x is not None
    within = _let_within(script, y, x)
    index = script.first_where(script.let(f"({script.starts(y.x)} - {within}) * ({script.ends(y.x)} - {within}) le 0"))
    scale = "ln({} + 1e-300)" if y.log else "{}"
    low, high, place = (scale.format(each) for each in (f"{y.x}[{index}]", f"{y.x}[{index} + 1]", within))
    fraction = script.let(quotient(f"{place} - {low}", f"{high} - {low}"))
    before, after = script.let(f"{y}[{index}]"), script.let(f"{y}[{index} + 1]")
    if not y.is_complex:
        return script.let(f"{before} + ({after} - {before}) * {fraction}")
    ratio = script.let(f"({after} + 1e-150) / ({before} + 1e-150)")
    turn = script.let(f"ph({ratio}) * {fraction}")
    return script.let(f"{before} * mag({ratio}) ^ {fraction} * (cos({turn}) + j(sin({turn})))")


def _let_within(script: Script, y: Term, x: Term) -> Term:
    low, high = script.let(f"vecmin({y.x})"), script.let(f"vecmax({y.x})")
    return script.let(choice(f"{x} lt {low}", low, choice(f"{x} gt {high}", high, x)))


def _let_sample(script: Script, y: Term, index: Term) -> Term:
    return script.let(f"{y}[{index} + ({index} lt 0) * length({y})]")


def _let_cross(script: Script, y: Term, level: Term, nth: Term | None = None, *, direction: int = 0) -> Term:
    found, fraction = script.crossings(y, level, direction)
    count = script.let(f"floor(avg({found}) * ({script.places(found)} + 1) + 0.5)")  # of those so far
    wanted = "1" if nth is None else f"{nth} + ({nth} lt 0) * (vecmax({count}) + 1)"
    return script.pick(script.x_within(y, fraction), script.first_where(script.let(f"{count} eq ({wanted})")))


def let_window(script: Script, y: Term, start: Term, end: Term) -> Term:
    one, other = _let_within(script, y, start), _let_within(script, y, end)
    sign = script.let(f"2 * ({script.last(y.x)} ge {y.x}[0]) - 1")
    first = script.let(choice(f"{sign} * ({other} - {one}) ge 0", one, other))
    last = script.let(choice(f"{sign} * ({other} - {one}) ge 0", other, one))
    before = script.last_where(script.let(f"{sign} * ({y.x} - {first}) le 0"))
    after = script.first_where(script.let(f"{sign} * ({y.x} - {last}) ge 0"))
    final = script.let(f"{after} - {before}")

    def cut(whole: Term | None, head: Term, tail: Term) -> Term:
        part = script.variable(f"{whole}[{before}, {after}]")
        script.assign(f"{part}[0]", str(head))
        script.assign(f"{part}[{final}]", str(tail))
        return part

    values = cut(y, head=_let_at(script, y, first), tail=_let_at(script, y, last))
    return replace(values, x=cut(y.x, head=first, tail=last), log=y.log)


FUNCTIONS = {
    "derivative": Along(
        derivative, usage="y", unit="y/x", in_ngspice=_let_derivative, keeps_complex=True, gives_wave=True
    ),
    "at": Along(at, usage="y, x", unit="y", in_ngspice=_let_at, keeps_complex=True, mark=_mark_at),
    "window": Along(
        window,
        usage="y, from, to",
        unit="y",
        in_ngspice=let_window,
        keeps_complex=True,
        gives_wave=True,
        cuts_sweep=True,
    ),
    "cross": Along(cross, usage="y, level[, nth]", unit="x", in_ngspice=_let_cross, mark=_mark_cross),
    "rising": Along(
        partial(cross, direction=1),
        usage="y, level[, nth]",
        unit="x",
        in_ngspice=partial(_let_cross, direction=1),
        mark=_mark_cross,
    ),
    "falling": Along(
        partial(cross, direction=-1),
        usage="y, level[, nth]",
        unit="x",
        in_ngspice=partial(_let_cross, direction=-1),
        mark=_mark_cross,
    ),
    "sample": Along(
        sample,
        usage="y, index",
        unit="y",
        in_ngspice=_let_sample,
        keeps_complex=True,
        takes_nested=True,
        mark=_mark_sample,
    ),
}
