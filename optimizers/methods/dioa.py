"""The differentiable IOA of Li et al. (2022), section 4: LCPS, leader gradient descent, then the follower search.

Choices where the paper is silent or tied to its one network:

- Its learning rate, 0.001, suits the scale of that network's loss. By default each leader finds its own: the step
  doubles after a success, and is quartered and tried again after a failure. A given `rate` is used as it is, in the
  unit box, and every step is taken.
- An agent whose point has no value is drawn anew.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optimizers.methods.gradient import DIFFERENCE, downhill, gradients
from optimizers.methods.ioa import Follow, central_point_search, check_leaders, pursue
from optimizers.methods.population import LARGEST, keep_better
from optimizers.options import Checked, option
from optimizers.task import Array, Steps, Task

NAMES = {"dioa": "DIOA"}
PLACE = 50

_FIRST_STEP, _SHORTEST_STEP = 0.1, 1e-15
_TRIES = 4


@dataclass(frozen=True)
class DIOA(Checked):
    """A local search: leaders descend the gradient, and followers pursue them.

    Source: Li et al. 2022, section 4
    """

    population: int = option(6, "the number of agents", low=2, high=LARGEST)
    leaders: int = option(2, "how many of them lead", low=1, high=LARGEST)
    rate: float | None = option(None, "α, the learning rate in the unit box; none adapts it", low=0)
    spread: float = option(1.0, "the share of each range, around the start, that the first agents cover", low=0, high=1)
    follow: Follow = option("any", "which leaders a follower picks from; any mixes the three")  # noqa: RUF009
    difference: float | None = option(None, DIFFERENCE, low=1e-15, high=0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_leaders(self.leaders, self.population)

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        rng, followers = task.rng, np.arange(self.leaders, self.population)
        centre = np.full(task.dimension, 0.5) if task.start is None else task.start
        corner = np.clip(centre - self.spread / 2, 0, 1 - self.spread)
        x = corner + self.spread * rng.random((self.population, task.dimension))
        if task.start is not None:
            x[0] = task.start
        costs = (yield x.copy()).costs
        lengths = np.full(self.leaders, _FIRST_STEP * self.spread)
        while True:
            ranked = np.argsort(costs, kind="stable")
            x, costs = x[ranked], costs[ranked]
            yield from central_point_search(x, costs, self.leaders, rng)
            yield from self.gradient_descent(task, x, costs, lengths)
            yield from keep_better(x, costs, members=followers, trials=pursue(x, costs, followers, self.follow, rng))
            lost = np.flatnonzero(costs == np.inf)
            yield from keep_better(x, costs, members=lost, trials=rng.random((len(lost), task.dimension)))

    def gradient_descent(self, task: Task, x: Array, costs: Array, lengths: Array) -> Steps:
        """LGDS: each leader takes one step of y − α∇f(y). `lengths` holds the adapted step of each."""
        slopes = yield from gradients(
            task, points=x[: self.leaders], costs=costs[: self.leaders], difference=self.difference
        )
        if self.rate is not None:
            with np.errstate(over="ignore"):
                x[: self.leaders] = np.clip(x[: self.leaders] - self.rate * slopes, 0, 1)
            costs[: self.leaders] = (yield x[: self.leaders].copy()).costs
            return
        down = downhill(x[: self.leaders], slopes)
        norms = np.linalg.norm(down, axis=1)
        movers = np.flatnonzero(norms > 0)
        for _ in range(_TRIES):
            lengths[lengths < _SHORTEST_STEP] = _FIRST_STEP
            trials = x[movers] + down[movers] / norms[movers, None] * lengths[movers, None]
            improved = yield from keep_better(x, costs, members=movers, trials=trials)
            lengths[movers] = np.minimum(lengths[movers] * np.where(improved, 2, 0.25), 1)
            movers = movers[~improved]
