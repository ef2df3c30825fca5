"""CMA-ES from the `cma` package, restarted with twice the population whenever it stops."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from optimizers.methods.population import LARGEST
from optimizers.options import Checked, option
from optimizers.task import Array, Steps, Task

NAMES = {"cma": "CMA"}
PLACE = 10

_DOUBLINGS = 6
_HUGE = 1e150  # the package takes differences and medians of costs


@dataclass(frozen=True)
class CMA(Checked):
    """Covariance matrix adaptation with restarts.

    Source: the cma package, by Hansen et al.
    """

    sigma: float = option(0.25, "the first step size, as a share of each range", low=1e-9, high=1)
    population: int | None = option(None, "points per generation; none means 4 + 3 ln(dimension)", low=3, high=LARGEST)

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        d = task.dimension
        padded = max(d, 2)  # the package does not support one dimension, so it gets an idle second one
        least = size = self.population or 4 + int(3 * math.log(padded))
        start = task.start
        while True:
            mean = task.rng.random(padded)
            if start is not None:
                mean[:d] = start
            strategy = self._strategy(mean, size, task.rng)
            while not strategy.stop():
                asked = strategy.ask()
                points = np.array(asked)[:, :d]
                costs = (yield points if start is None else np.vstack([start, points])).costs[-size:]
                start = None
                with warnings.catch_warnings(action="ignore"):
                    strategy.tell(asked, np.clip(costs, -_HUGE, _HUGE).tolist())
            size = min(2 * size, least << _DOUBLINGS)

    def _strategy(self, mean: Array, size: int, rng: np.random.Generator) -> Any:
        with warnings.catch_warnings(action="ignore"):
            import cma

            settings = {
                "bounds": [0, 1],
                "popsize": size,
                "randn": lambda *shape: rng.standard_normal(shape),
                "seed": math.nan,  # leaves numpy's global generator alone
                "verbose": -10,  # also keeps it from reading and writing files in the current folder
            }
            return cma.CMAEvolutionStrategy(mean, self.sigma, settings)
