"""Check that a sweep has covered what was asked, and cut off what it has run beyond."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Vectors = Callable[[str], NDArray[Any] | None]


class Sweep(NamedTuple):
    """A command with which ngspice reaches the end that was asked for, and the axis that must come back."""

    command: str
    stop: float
    slack: float
    """How far from `stop` the last x may lie, by rounding."""
    rises: bool = True
    points: int | None = None
    """How many there must be, where that is certain. Such a sweep is never cut."""


def shortfall(sweep: Sweep, x: NDArray[Any] | None) -> str | None:
    """Say how the axis `x` differs from the one asked for, if it does.

    >>> shortfall(Sweep("tran 1n 100n", stop=1e-7, slack=1e-13), np.array([0, 2e-8]))
    'it ends at 2e-08 instead of 1e-07'
    """
    if x is None:
        return "it has no points"
    if _beyond(sweep, x[-1]) < -sweep.slack:
        return f"it ends at {x[-1]:.6g} instead of {sweep.stop:.6g}"
    if sweep.points not in (None, len(x)):
        return f"it has {len(x)} points instead of {sweep.points}"
    return None


def cut_at_stop(sweep: Sweep, x: NDArray[Any], vectors: Vectors) -> Vectors:
    """Return a reader of vectors that end at the sweep's stop.

    Args:
        sweep: What was asked.
        x: The axis that came back, which reaches the stop.
        vectors: Reads one of ngspice's vectors by name.

    Returns:
        `vectors` itself if the axis ends there. Where the stop lies between two points, as it may in a noise analysis,
        the last value lies on the line between them on logarithmic axes.
    """
    if sweep.points or _beyond(sweep, x[-1]) <= sweep.slack:
        return vectors
    last = int(np.argmax(_beyond(sweep, x) >= -sweep.slack))
    is_between = last > 0 and _beyond(sweep, x[last]) > sweep.slack

    def cut(name: str) -> NDArray[Any] | None:
        y = vectors(name)
        if y is None or len(y) != len(x):
            return y
        y = y[: last + 1].copy()
        if is_between:
            y[-1] = _between(x[last - 1 : last + 1], y[-2:], at=sweep.stop)
        return y

    return cut


def _beyond(sweep: Sweep, x: Any) -> Any:
    return x - sweep.stop if sweep.rises else sweep.stop - x


def _between(x: NDArray[Any], y: NDArray[Any], *, at: float) -> Any:
    if np.array_equal(x, y.real):
        return at
    if x.min() > 0 and y.real.min() > 0 and not y.imag.any():
        return y[0] * (y[1] / y[0]) ** (np.log(at / x[0]) / np.log(x[1] / x[0]))
    return y[0] + (y[1] - y[0]) * (at - x[0]) / (x[1] - x[0])
