"""The numbers that ngspice's `meas` and `fourier` commands print, worked out from the same points in the same way.

A drafted measure is held against these. Each takes the axis `x` and a real signal `y`, and raises `NotFollowed` where
ngspice finds no value.
"""

from __future__ import annotations

import numpy as np

from sizing.draft.script.terms import NotFollowed
from sizing.measures.library.integrals import simpson
from sizing.measures.wave import Array, Wave

OLDEST, NEWEST = 39, 46
"""The versions of ngspice on which these were tried. Where the two differ, those between them are not known."""


def crossing(
    direction: int, x: Array, y: Array, level: float, nth: float, start: float, end: float, version: float
) -> float:
    """Return where `y` rises (1), falls (-1) or passes (0) through a level for the nth time.

    The `nth` -1 is the last, and 0 the first where the line names no edge. ngspice begins to look at the second point
    from `start`. It may count a crossing before that, and then extrapolates it from the next two points.
    """
    x, y = within(x, y, start, end)
    side = np.sign(y - level)
    if len(y) < 3:
        raise NotFollowed("ngspice finds no such crossing")
    is_above = side[1] >= 0
    found: list[int] = []  # the point that ends each
    if nth > 0 and direction in (0, 1 if is_above else -1) and _counts_first(side[0], side[1], version):
        found.append(1)
    for index in np.flatnonzero((side[2:] != side[1:-1]) | (side[2:] == 0)) + 2:
        if side[index] <= 0 if is_above else side[index] >= 0:
            is_above = not is_above
            if direction in (0, 1 if is_above else -1):
                found.append(int(index))
                if len(found) > nth >= 0:
                    break
    if len(found) < max(abs(nth), 1):
        raise NotFollowed("ngspice finds no such crossing")
    after = max(found[-1 if nth < 0 else max(round(nth), 1) - 1], 2)
    return float(x[after - 1] + (level - y[after - 1]) * (x[after] - x[after - 1]) / (y[after] - y[after - 1]))


def _counts_first(first_side: float, second_side: float, version: float) -> bool:
    by_oldest = first_side <= 0 <= second_side
    by_newest = (first_side < 0) != (second_side < 0)
    if by_oldest != by_newest and OLDEST < version < NEWEST:
        raise NotFollowed("the signal crosses in its first step, which ngspice's versions count differently")
    return bool(by_oldest if version <= OLDEST else by_newest)


def found_at(x: Array, y: Array, place: float) -> float:
    """Interpolate on a straight line, in frequency too."""
    if not x.min() <= place <= x.max():
        slack = 1e-9 * np.abs(x).max()
        if not x.min() - slack <= place <= x.max() + slack:
            raise NotFollowed(f"{place:.6g} is outside the sweep")
    order = 1 if x[0] <= x[-1] else -1
    return float(np.interp(place, x[::order], y[::order]))


def within(x: Array, y: Array, start: float, end: float) -> tuple[Array, Array]:
    """Return the points between two places, with none interpolated."""
    if len(x) != len(y):
        raise NotFollowed("it measures one sweep's signal along another's axis")
    inside = (x >= start) & (x <= end)
    if not inside.any():
        raise NotFollowed("no point lies between its from and its to")
    return x[inside], y[inside]


def reduced(how: str, x: Array, y: Array, start: float, end: float) -> float:
    """Return a `meas` of the kind max, min, pp, max_at, min_at, avg, rms or integ."""
    if how in ("rms", "integ"):
        if x[-1] > end and (end == 0 or (end < 0 and how == "rms")):
            raise NotFollowed("ngspice misreads a to that is not above 0")
        x, y = _with_ends(x, y, start, end)
        return float(np.sqrt(_area(x, y**2) / (x[-1] - x[0])) if how == "rms" else _area(x, y))
    x, y = within(x, y, start, end)
    if how == "avg":
        return float(np.sum((y[1:] + y[:-1]) * np.diff(x)) / 2 / (x[-1] - x[0]))
    if how in ("max_at", "min_at"):  # the last of equal ones
        return float(x[::-1][y[::-1].argmax() if how == "max_at" else y[::-1].argmin()])
    return float({"max": y.max(), "min": y.min(), "pp": np.ptp(y)}[how])


def _with_ends(x: Array, y: Array, start: float, end: float) -> tuple[Array, Array]:
    """ngspice moves the first point inside back to `start`, and adds one at `end`."""
    if x[0] > x[-1] and (np.isfinite(start) or np.isfinite(end)):
        raise NotFollowed("ngspice misreads from and to in an integral along a falling sweep")
    kept_x, kept_y = within(x, y, start, end)
    if x[0] < start != 0:
        kept_x[0], kept_y[0] = start, found_at(x, y, start)
    if x[-1] > end > kept_x[-1]:
        kept_x, kept_y = np.append(kept_x, end), np.append(kept_y, found_at(x, y, end))
    return kept_x, kept_y


def _area(x: Array, y: Array) -> float:
    return simpson(Wave(x, y)) * (-1 if x[0] > x[-1] else 1)


def harmonic(x: Array, y: Array, frequency: float, nth: float, grid: float) -> float:
    """Return a harmonic's amplitude, from `grid` even points of the last period; the harmonic 0 is the mean."""
    if not frequency > 0 or 1 / frequency > (x[-1] - x[0]) * (1 + 1e-9):
        raise NotFollowed("the transient is shorter than a period")
    turns = np.arange(int(grid)) / int(grid)
    even = np.interp(x[-1] + (turns - 1) / frequency, x, y)
    return float(2 * np.abs(np.mean(even * np.exp(2j * np.pi * nth * turns))) if nth else even.mean())


def distortion(x: Array, y: Array, frequency: float, count: float, grid: float) -> float:
    """Return the THD in percent, of the harmonics below `count`."""
    fundamental, *others = (harmonic(x, y, frequency, nth, grid) for nth in range(1, int(count)))
    return float(100 * np.linalg.norm(others) / np.float64(fundamental))


def even_steps(x: Array, step: float, start: float) -> Array:
    """Return the times on which `linearize` puts a transient."""
    return start + step * np.arange(int((x[-1] - start) / step + 1.5))
