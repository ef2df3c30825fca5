"""The basic particle swarm, as Jiang et al. give it in their eqs. 1 and 2.

They give no inertia and no speed limit. Here the inertia falls linearly from 0.9 to 0.4 over the budget, the limit is
a tenth of each range, a particle stops at a wall and turns back, and r1 and r2 are drawn for each coordinate.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count

import numpy as np

from optimizers.methods.population import LARGEST, first_population
from optimizers.options import Checked, option
from optimizers.task import Array, Steps, Task

NAMES = {"pso": "PSO"}
PLACE = 80

_POPULATION, _ITERATIONS = 800, 500  # Table 4
_SMALLEST = 40


@dataclass(frozen=True)
class Swarm(Checked):
    """Particles that are drawn to their own best points and, by `social`, to those of others."""

    population: int | None = option(
        None, "particles; none means 800, or as few as 40 to fit 500 iterations in the budget", low=2, high=LARGEST
    )
    first_inertia: float = option(0.9, "ω at the start", low=0, high=2)
    last_inertia: float = option(0.4, "ω at the end of the budget", low=0, high=2)
    speed_limit: float = option(0.1, "the longest step, as a share of each range", low=1e-9, high=1)
    c1: float = option(1.49445, "the pull of a particle's own best point", low=0, high=100)

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        size, rng = self.size(task.budget), task.rng
        iterations = max(task.budget // size - 1, 1)
        x = first_population(task, size)
        v = rng.uniform(-self.speed_limit, self.speed_limit, x.shape)
        best, best_costs = x.copy(), (yield x).costs.copy()
        for i in count(1):
            v = self.velocity(x=x, v=v, best=best, best_costs=best_costs, progress=min(i / iterations, 1), rng=rng)
            free = x + v  # eqs. 2 and 10
            x = np.clip(free, 0, 1)
            v[x != free] *= -1
            costs = (yield x).costs
            better = (costs < best_costs) | (best_costs == np.inf)  # a point with no value is not worth returning to
            best[better], best_costs[better] = x[better], costs[better]

    def size(self, budget: int) -> int:
        """Return the number of particles."""
        return self.population or min(max(budget // _ITERATIONS, _SMALLEST), _POPULATION)

    def velocity(
        self, x: Array, v: Array, best: Array, best_costs: Array, progress: float, rng: np.random.Generator
    ) -> Array:
        """Return the next velocities, `progress` of the way through the budget."""
        inertia = self.first_inertia + progress * (self.last_inertia - self.first_inertia)
        own_pull = self.c1 * rng.random(x.shape) * (best - x)
        v = inertia * v + own_pull + self.social(x, best, best_costs, progress, rng)
        return np.clip(v, -self.speed_limit, self.speed_limit)

    def social(self, x: Array, best: Array, best_costs: Array, progress: float, rng: np.random.Generator) -> Array:
        """Return the part of each velocity that comes from other particles."""
        raise NotImplementedError


@dataclass(frozen=True)
class PSO(Swarm):
    """Particle swarm: every particle is drawn to the swarm's best point.

    Source: Kennedy and Eberhart 1995, as given by Jiang et al.
    """

    c2: float = option(1.49445, "the pull of the swarm's best point", low=0, high=100)

    def social(self, x: Array, best: Array, best_costs: Array, progress: float, rng: np.random.Generator) -> Array:
        """Return the last term of eq. 1."""
        pull: Array = self.c2 * rng.random(x.shape) * (best[best_costs.argmin()] - x)
        return pull
