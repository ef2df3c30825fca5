"""The cost's gradient: the caller's, or forward differences, which are evaluations like any other."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from optimizers.task import Array, Outcomes, Task

DIFFERENCE = "finite-difference step, as a share of each range; none means 1e-8, or 1e-3 on a problem with specs"

_NUMBERS_PER_BATCH = 1 << 20
_STEEPEST = 1e100  # its square must not overflow


def resolution(task: Task, difference: float | None) -> float:
    """Return the finite-difference step. Costs that come with limits are simulated, and too rough for a short one."""
    return difference or (1e-8 if task.limits is None else 1e-3)


def gradients(task: Task, points: Array, costs: Array, difference: float | None) -> Generator[Array, Outcomes, Array]:
    """Return the gradient at each point, whose cost is known. A slope that cannot be taken is 0."""
    slopes = np.zeros_like(points)
    known = np.isfinite(costs)
    if task.gradient is not None:
        for index in np.flatnonzero(known):
            slopes[index] = task.gradient(points[index])
    else:
        here = task.snap(points)
        there = _neighbours(task, here, step=resolution(task, difference))
        rows, axes = np.nonzero((there != here) & known[:, None])
        size = max(_NUMBERS_PER_BATCH // task.dimension, 1)
        for first in range(0, len(rows), size):
            row = rows[first : first + size]
            axis = axes[first : first + size]
            probes = here[row]
            probes[np.arange(len(row)), axis] = there[row, axis]
            probe_costs = (yield probes).costs
            with np.errstate(over="ignore"):
                slopes[row, axis] = (probe_costs - costs[row]) / (there[row, axis] - here[row, axis])
    return np.where(np.isfinite(slopes), slopes.clip(-_STEEPEST, _STEEPEST), 0.0)


def downhill(points: Array, slopes: Array) -> Array:
    """Return the negative gradient without the parts that point out of the box."""
    return np.where(((points <= 0) & (slopes > 0)) | ((points >= 1) & (slopes < 0)), 0.0, -slopes)


def _neighbours(task: Task, here: Array, step: float) -> Array:
    """Each coordinate one step up, or one allowed value up; down where there is no room."""
    there = np.where(here + step <= 1, here + step, here - step)
    for axis, allowed in enumerate(task.levels):
        if allowed is not None:
            at = np.searchsorted(allowed, here[:, axis])
            there[:, axis] = allowed[np.where(at + 1 < len(allowed), at + 1, np.maximum(at - 1, 0))]
    return there
