"""Integrals as ngspice's commands have them, which a drafted bench may need beside `integral`."""

from __future__ import annotations

import numpy as np

from sizing.measures.functions import Along
from sizing.measures.library.sweep import window
from sizing.measures.wave import Wave


def running_integral(wave: Wave) -> Wave:
    """By trapezoids, from the sweep's first point to each of the others."""
    return wave.like(np.append(0, np.cumsum((wave.y[1:] + wave.y[:-1]) * np.diff(wave.x) / 2)))


def simpson(wave: Wave, start: float | None = None, end: float | None = None) -> float:
    """The integral as ngspice's `meas` has it.

    It takes Simpson's rules over steps that are equal to 100 units in the last place, and trapezoids elsewhere. A range
    that starts after the sweep does has its first simulated point moved back to `start`.
    """
    wave = wave.ascending()
    if start is not None and end is not None:
        part = window(wave, start, end)
        is_moved = part.x[0] > wave.x[0] and part.x[0] not in wave.x and len(part.x) > 2
        wave = Wave(np.delete(part.x, 1), np.delete(part.y, 1)) if is_moved else part
    steps = np.append(np.diff(wave.x), (0, 0))
    close = 100 * np.spacing(steps[:-2])
    as_next, as_third = ((np.abs(steps[:-2] - later) <= close).tolist() for later in (steps[1:-1], steps[2:]))
    widths, values = steps.tolist(), wave.y.tolist()
    area, index = 0.0, 0
    while index < len(values) - 1:
        is_even = as_next[index] and widths[index] > 0
        weights = (1, 1) if not is_even else (1, 3, 3, 1) if as_third[index] else (1, 4, 1)
        height = sum(weight * values[index + offset] for offset, weight in enumerate(weights)) / sum(weights)
        area += height * widths[index] * (len(weights) - 1)
        index += len(weights) - 1
    return area


FUNCTIONS = {
    "running_integral": Along(running_integral, usage="y", unit="y*x", keeps_complex=True, gives_wave=True),
    "simpson": Along(simpson, usage="y[, from, to]", unit="y*x"),
}
