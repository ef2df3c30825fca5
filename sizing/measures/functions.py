"""The functions of the measure language: what each takes and gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import accumulate
from typing import Any

import numpy as np

from sizing.measures import ac, step, sweep
from sizing.measures.wave import Missing, Wave, decibels

NOT_FINITE = "the value is not a finite number: a signal may be zero, or a root negative"
LEAST_VOLTS = 1e-3
"""A voltage that moves by less neither switches nor oscillates."""


@dataclass(frozen=True)
class Along:
    """A function along a sweep.

    `unit` has "y" for the unit of its first argument and "x" for the sweep's. In `usage`, an argument of one letter
    is a signal unless it is x, all others are single numbers, and those in a pair of brackets may be left out.
    """

    function: Callable[..., Any]
    usage: str
    unit: str
    kinds: tuple[str, ...] = ("dc", "ac", "tran", "noise")
    takes_complex: bool = False
    keeps_complex: bool = False
    needs_complex: bool = False
    gives_wave: bool = False
    needs_swing: bool = False
    """Whether it finds edges at half of any swing, however small; the function then takes `least`."""

    @property
    def arguments(self) -> list[str]:
        return self.usage.replace("[", "").replace("]", "").split(", ")

    @property
    def counts(self) -> list[int]:
        """The numbers of arguments that it may have."""
        return list(accumulate(part.count(",") + (not index) for index, part in enumerate(self.usage.split("["))))

    def on_voltage(self) -> Along:
        """Return the function as it applies to a voltage."""
        return replace(self, function=partial(self.function, least=LEAST_VOLTS)) if self.needs_swing else self

    def __call__(self, *values: Any) -> Any:
        """Apply it, to each device in turn where there are several."""
        count = max(len(y) if np.ndim(y := _y(value)) == 2 else 0 for value in values)
        if not count:
            return self.function(*values)
        results = [self.function(*(_row(value, index) for value in values)) for index in range(count)]
        if self.gives_wave:
            return results[0].like(np.array([result.y for result in results]))
        return np.array(results)[:, None]


def _response(function: Callable[..., Any], usage: str, unit: str, needs_complex: bool = False) -> Along:
    return Along(function, usage, unit, ("ac",) if needs_complex else ("ac", "noise"), True, False, needs_complex)


def _linear(function: Callable[..., Any], usage: str, unit: str, gives_wave: bool = False) -> Along:
    return Along(function, usage, unit, takes_complex=True, keeps_complex=True, gives_wave=gives_wave)


ALONG = {
    "min": Along(sweep.minimum, "y", "y"),
    "max": Along(sweep.maximum, "y", "y"),
    "peak_to_peak": Along(sweep.peak_to_peak, "y", "y"),
    "rms": Along(sweep.rms, "y", "y", takes_complex=True),
    "mean": _linear(sweep.mean, "y", "y"),
    "integral": _linear(sweep.integral, "y", "y*x"),
    "derivative": _linear(sweep.derivative, "y", "y/x", gives_wave=True),
    "at": _linear(sweep.at, "y, x", "y"),
    "window": _linear(sweep.window, "y, from, to", "y", gives_wave=True),
    "cross": Along(sweep.cross, "y, level[, nth]", "x"),
    "swing": Along(sweep.swing, "y, u", "y", ("dc", "tran")),
    "gain": _response(ac.gain, "h", "dB"),
    "peaking": _response(ac.peaking, "h", "dB"),
    "ugbw": _response(ac.ugbw, "h", "Hz"),
    "bandwidth": _response(ac.bandwidth, "h[, drop]", "Hz"),
    "phase_margin": _response(ac.phase_margin, "h", "°", needs_complex=True),
    "gain_margin": _response(ac.gain_margin, "h", "dB", needs_complex=True),
    "rise_time": Along(step.rise_time, "y[, low, high]", "s", ("tran",)),
    "fall_time": Along(step.fall_time, "y[, low, high]", "s", ("tran",)),
    "slew_rate": Along(step.slew_rate, "y[, low, high]", "y/x", ("tran",)),
    "overshoot": Along(step.overshoot, "y", "%", ("tran",)),
    "settling_time": Along(step.settling_time, "y[, percent]", "s", ("tran",)),
    "delay": Along(step.delay, "a[, b[, level]]", "s", ("tran",), needs_swing=True),
    "frequency": Along(step.frequency, "y", "Hz", ("tran",), needs_swing=True),
    "thd": Along(step.thd, "y, frequency", "%", ("tran",)),
}
ACROSS_DEVICES: dict[str, Callable[..., Any]] = {"min": np.min, "max": np.max, "peak_to_peak": np.ptp, "mean": np.mean}
"""What these do where there is no sweep but several devices."""


@dataclass(frozen=True)
class Pointwise:
    """A function of each point. `unit` "y" keeps the unit of its arguments."""

    function: Callable[..., Any]
    unit: str = ""
    gives_real: bool = False

    def __call__(self, *values: Any) -> Any:
        wave = None
        for value in values:
            if type(value) is Wave:
                wave = value
        if wave is None:
            return self.function(*values)
        return wave.like(self.function(*map(_y, values)))


def _smallest(*values: Any) -> Any:
    return reduce(np.minimum, values)


def _largest(*values: Any) -> Any:
    return reduce(np.maximum, values)


UNARY = {
    "abs": Pointwise(np.abs, "y", gives_real=True),
    "mag": Pointwise(np.abs, "y", gives_real=True),
    "real": Pointwise(np.real, "y", gives_real=True),
    "imag": Pointwise(np.imag, "y", gives_real=True),
    "db": Pointwise(decibels, "dB", gives_real=True),
    "sqrt": Pointwise(np.sqrt, "√y"),
    "log10": Pointwise(np.log10),
    "exp": Pointwise(np.exp),
    "atan": Pointwise(np.arctan),
}
OPERATORS = {
    "neg": Pointwise(np.negative, "y"),
    "+": Pointwise(np.add, "y"),
    "-": Pointwise(np.subtract, "y"),
    "*": Pointwise(np.multiply, "*"),
    "/": Pointwise(np.divide, "/"),
    "**": Pointwise(np.power, "y²"),
}
SEVERAL = {"min": Pointwise(_smallest, "y"), "max": Pointwise(_largest, "y")}


def _y(value: Any) -> Any:
    return value.y if type(value) is Wave else value


def _row(value: Any, index: int) -> Any:
    y = _y(value)
    if np.ndim(y) < 2:
        return value
    return value.like(y[index]) if type(value) is Wave else y[index, 0]


def extremes(value: Any) -> list[float]:
    """Return the lowest and the highest value, for each device in turn."""
    y = _y(value)
    if not isinstance(y, np.ndarray) or not y.ndim:
        found = [float(y)] * 2
    elif y.ndim == 1:
        found = [float(y.min()), float(y.max())]
    else:
        found = np.array((y.min(axis=1), y.max(axis=1))).T.ravel().tolist()
    if not all(map(math.isfinite, found)):
        raise Missing(NOT_FINITE)
    return found
