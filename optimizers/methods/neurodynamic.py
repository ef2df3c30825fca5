"""Collective neurodynamic optimization, from Yan, Wang and Li (2014), section 4.

The paper's networks are continuous in time. Here eq. 4 is stepped as x ← P(x − α∇f(x)), which has the same equilibria
for every α > 0. α is the inverse curvature along the last step, and a step that does not lower the cost is shortened
(eq. 15). Steps start short, and none is over twice the longest so far, so that a network keeps near its own basin.

The paper gives no c0, c1 or c2; the defaults are usual ones for a swarm. r1 and r2 are drawn for each coordinate.
Where the paper's second rule ends the search, a new group is drawn unless `restart` is off.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from optimizers.methods.gradient import DIFFERENCE, downhill, gradients, resolution
from optimizers.methods.population import LARGEST, first_population, keep_better
from optimizers.options import Checked, option
from optimizers.task import Array, Outcomes, Steps, Task

NAMES = {"neurodynamic": "Neurodynamic"}
PLACE = 70

_FIRST_STEP = 1e-3
_EPSILON = 1e-6
"""The best point has not moved unless by more than this."""


@dataclass(frozen=True)
class Neurodynamic(Checked):
    """Projection networks that each run to a KKT point and are restarted by a swarm rule.

    Source: Yan, Wang and Li 2014
    """

    networks: int = option(15, "N, the number of networks", low=1, high=LARGEST)
    c0: float = option(0.7, "the pull of a network's last equilibrium", low=0, high=100)
    c1: float = option(1.5, "the pull of its own best point", low=0, high=100)
    c2: float = option(1.5, "the pull of the group's best point", low=0, high=100)
    steps: int = option(500, "the most steps that a network takes towards one equilibrium", low=1)
    patience: int = option(5, "iterations without a new best point that end a group's search", low=1)
    restart: bool = option(True, "whether a new group then starts")
    difference: float | None = option(None, DIFFERENCE, low=1e-15, high=0.5)

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        yield from self._brainstorm(task, first_population(task, self.networks))
        while self.restart:
            yield from self._brainstorm(task, task.rng.random((self.networks, task.dimension)))

    def _brainstorm(self, task: Task, x: Array) -> Steps:
        own, own_costs = x.copy(), np.full(len(x), np.inf)
        best, idle = np.full(task.dimension, np.inf), 0
        while idle < self.patience:
            equilibria, costs = yield from self.settle(task, x)
            better = costs < own_costs
            own[better], own_costs[better] = equilibria[better], costs[better]
            previous, best = best, own[own_costs.argmin()].copy()
            idle = idle + 1 if np.linalg.norm(best - previous) <= _EPSILON else 0
            x = self.starting_points(x, equilibria, own, best, task.rng)

    def starting_points(self, x: Array, equilibria: Array, own: Array, best: Array, rng: np.random.Generator) -> Array:
        """Eq. 20, projected on the box."""
        r1, r2 = rng.random((2, *x.shape))
        moved: Array = x + self.c0 * (equilibria - x) + self.c1 * r1 * (own - x) + self.c2 * r2 * (best - x)
        return np.clip(moved, 0, 1)

    def settle(self, task: Task, starts: Array) -> Generator[Array, Outcomes, tuple[Array, Array]]:
        """Run a network from each start, side by side. Return the equilibria and their costs."""
        x = starts.copy()
        costs = (yield starts).costs.copy()
        slopes = yield from gradients(task, points=x, costs=costs, difference=self.difference)
        first, settled = self._step_range(task)
        lengths, reach = np.full((2, len(x)), first)
        for _ in range(self.steps):
            down = downhill(x, slopes)
            norms = np.linalg.norm(down, axis=1)
            running = np.flatnonzero((norms > 0) & (lengths > settled))
            if not len(running):
                break
            before = x[running]
            trials = before + down[running] / norms[running, None] * lengths[running, None]  # eqs. 4 and 6
            lower = yield from keep_better(x, costs, members=running, trials=trials)
            lengths[running[~lower]] /= 4

            moved = running[lower]
            new = yield from gradients(task, points=x[moved], costs=costs[moved], difference=self.difference)
            reach[moved] = np.maximum(reach[moved], lengths[moved])
            alpha = inverse_curvature(x[moved] - before[lower], new - slopes[moved])
            newton = alpha * np.linalg.norm(downhill(x[moved], new), axis=1)
            capped = np.minimum(newton, 2 * reach[moved])
            lengths[moved] = np.where(alpha > 0, capped, 2 * lengths[moved]).clip(0, 1)
            slopes[moved] = new
        return x, costs

    def _step_range(self, task: Task) -> tuple[float, float]:
        """A network's first step, long enough to reach other allowed values, and the step at which it has settled."""
        fine = resolution(task, self.difference)
        gaps = [float(np.diff(allowed).max()) for allowed in task.levels if allowed is not None and len(allowed) > 1]
        return min(max(_FIRST_STEP, 30 * fine, *gaps), 1.0), fine / 100


def inverse_curvature(steps: Array, changes: Array) -> Array:
    """Return α for each step and the change of gradient along it; 0 where the cost does not curve upwards.

    Of Barzilai and Borwein's two estimates the short one is taken where they disagree, as they do in a narrow valley.
    """
    ss, sy, yy = (np.einsum("ij,ij->i", a, b) for a, b in ((steps, steps), (steps, changes), (changes, changes)))
    convex = (sy > 0) & (yy > 0)
    long = np.divide(ss, sy, out=np.zeros(len(ss)), where=convex)
    short = np.divide(sy, yy, out=np.zeros(len(ss)), where=convex)
    alpha: Array = np.where(short < long / 2, short, long)
    return alpha
