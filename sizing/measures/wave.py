"""The values that measures compute with."""

from __future__ import annotations

from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_FLAT = 1e-9
"""A signal that moves by less than this fraction of its size shows only rounding."""


class Missing(Exception):
    """Raise it in a measure that has no value on this design. The spec is then not met, and the search goes on.

    Its one argument is the reason, which the result and the report show.

    Example:
        >>> def start_up_time(waves):
        ...     is_up = waves.v("out") > 0.9
        ...     if not is_up.any():
        ...         raise Missing("the output never reaches 0.9 V")
        ...     return waves.x[is_up.argmax()]
    """


class Impossible(Missing):
    """A measure cannot be taken on any design, for a fault that shows only in the simulator."""


class Flawed(float):
    """A measure's value on a design that cannot pass, such as the margin of an unstable loop.

    It gives the search a slope, which a missing value does not. Where it breaks its spec's limit, it is shown with its
    remark. Where it would meet the spec, it is missing.
    """

    remark: str
    """A word or a few, for the table."""
    reason: str
    """Why the number is not the true value, with the remedy; empty if it is."""

    def __new__(cls, value: float, remark: str = "", reason: str = "") -> Self:
        flawed = super().__new__(cls, value)
        flawed.remark, flawed.reason = remark, reason
        return flawed

    def passed_to(self, value: object) -> Flawed:
        """Return a value that was worked out from this one, with the same flaw. Only a real number can bear it."""
        if not isinstance(value, float):
            raise Missing(self.reason or self.remark)
        return Flawed(value, self.remark, self.reason)


class Wave:
    """Values along a sweep. `y` has a row per device where there are several."""

    __slots__ = ("log", "x", "y")

    def __init__(self, x: Array, y: Array, log: bool = False) -> None:
        self.x = x
        self.y = y
        self.log = log
        """Whether x is a frequency, to be interpolated by its logarithm."""

    def like(self, y: Array) -> Wave:
        """Return other values on the same sweep."""
        return Wave(self.x, y, self.log)

    def ascending(self) -> Wave:
        """Return the wave with x rising, as it may not in a DC sweep."""
        return self if self.x[0] <= self.x[-1] else Wave(self.x[::-1], self.y[..., ::-1], self.log)

    def between(self, index: int, fraction: float) -> float:
        """Return the x that lies a fraction of the way from one point to the next."""
        low, high = float(self.x[index]), float(self.x[index + 1])
        return float(low * (high / low) ** fraction) if self.log and low > 0 else low + (high - low) * fraction


def crossings(y: Array, level: float, direction: int = 0) -> list[tuple[int, float]]:
    """Find where y rises (1), falls (-1) or passes (0) through a level: the point before, and the fraction beyond."""
    above = y > level if direction < 0 else y >= level
    changes = (above[1:] != above[:-1]).nonzero()[0].tolist()
    return [
        (index, float((level - y[index]) / (y[index + 1] - y[index])))
        for index in changes
        if not direction or above[index] == (direction < 0)
    ]


def middle_and_span(wave: Wave, least: float = 0) -> tuple[float, float]:
    """Return the middle of a signal's range, and its width. One that moves by less than `least` has none."""
    low, high = float(wave.y.min()), float(wave.y.max())
    if not high - low > _FLAT * max(abs(low), abs(high)):
        raise Missing(f"the signal stays at {low:.4g}")
    if high - low < least:
        raise Missing(f"the signal stays at {low:.4g}: it moves by only {high - low:.3g}")
    return (low + high) / 2, high - low


def as_percent(share: float) -> str:
    """Print a share, to two digits."""
    return f"{float(f'{100 * share:.2g}'):g} %"


def decibels(y: Any) -> Any:
    """Return 20 log10 |y|."""
    return 20 * np.log10(np.abs(y))


def degrees(y: Array) -> Array:
    """Return the phase along the last axis, unwrapped, starting within (-270, 90]."""
    phase = np.arctan2(y.imag, y.real) * (180 / np.pi)
    turns = np.empty_like(phase)
    turns[..., 0] = phase[..., 0] > 90
    turns[..., 1:] = np.rint((phase[..., 1:] - phase[..., :-1]) / 360)
    unwrapped: Array = phase - 360 * turns.cumsum(axis=-1)
    return unwrapped
