"""The competitive swarm optimizer of Cheng and Jin (2015), a baseline of Wang and Zhang (2024).

Particles meet in random pairs. The winner stays as it is; the loser learns from it and from the swarm's mean, and
stops at a wall. With an odd population one particle sits out each round.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optimizers.methods.population import LARGEST, Members, first_population
from optimizers.options import Checked, option
from optimizers.task import Array, Steps, Task

NAMES = {"cso": "CSO"}
PLACE = 90


@dataclass(frozen=True)
class CSO(Checked):
    """Competitive swarm: in each random pair the loser learns from the winner.

    Source: Cheng and Jin 2015
    """

    population: int | None = option(None, "particles; none means half the dimension, at least 100", low=2, high=LARGEST)
    phi: float | None = option(
        None, "φ, the pull of the swarm's mean; none means 0.1 above 100 particles, else 0", low=0, high=1
    )

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        size = self.population or max(task.dimension // 2, 100)
        phi = (0.1 if size > 100 else 0.0) if self.phi is None else self.phi
        x = first_population(task, size)
        v = np.zeros_like(x)
        costs = (yield x.copy()).costs.copy()
        while True:
            losers = compete(x, v, costs, phi, task.rng)
            costs[losers] = (yield x[losers]).costs


def compete(x: Array, v: Array, costs: Array, phi: float, rng: np.random.Generator) -> Members:
    """Hold one round, move its losers and return them."""
    a, b = rng.permutation(len(x))[: len(x) // 2 * 2].reshape(2, -1)
    winners, losers = np.where(costs[a] <= costs[b], (a, b), (b, a))
    r1, r2, r3 = rng.random((3, len(losers), x.shape[1]))
    behind = x[losers]
    v[losers] = r1 * v[losers] + r2 * (x[winners] - behind) + phi * r3 * (x.mean(axis=0) - behind)
    x[losers] = np.clip(behind + v[losers], 0, 1)
    return np.asarray(losers)
