"""Differential evolution, DE/rand/1/bin, and the three selection rules of Fajfar et al. (2012).

Choices where the paper is silent:

- A generation's trial vectors are all made from generation G and evaluated together, as the indices of eq. 1 have it.
  Selection then takes them one by one, each against the population as the earlier ones left it.
- A coordinate that leaves the box goes halfway from the target vector to the wall.
- Distances are taken in the unit box.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optimizers.methods.population import LARGEST, binomial_crossover, bounce_back, first_population, others
from optimizers.options import Checked, option
from optimizers.task import Array, Steps, Task

NAMES = {"de": "DE", "de1": "DE1", "de2": "DE2", "de3": "DE3"}
PLACE = 20

_PERTURBATION = "chance that a trial's coordinate is drawn anew"


@dataclass(frozen=True)
class DE(Checked):
    """Differential evolution, DE/rand/1/bin: a trial replaces its target.

    Source: Storn and Price 1997, as given by Fajfar et al. 2012
    """

    population: int = option(40, "NP, the number of vectors", low=4, high=LARGEST)
    f: float = option(0.5, "F, the weight of the difference vector", low=0, high=2)
    cr: float = option(0.9, "CR, the crossover rate", low=0, high=1)
    perturbation: float = option(0.0, _PERTURBATION, low=0, high=1)

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        x = first_population(task, self.population)
        costs = (yield x.copy()).costs.copy()
        while True:
            trials = self.trials(x, task.rng)
            for i, cost in enumerate((yield trials).costs.tolist()):
                c = self.select(x, costs, target=i, trial=trials[i], cost=cost)
                if c is not None:
                    x[c], costs[c] = trials[i], cost

    def trials(self, x: Array, rng: np.random.Generator) -> Array:
        """Return a trial vector for each target vector."""
        r1, r2, r3 = others(rng, size=len(x), count=3)
        mutants = x[r1] + self.f * (x[r2] - x[r3])  # eq. 1
        crossed = binomial_crossover(rng, targets=x, mutants=mutants, rate=self.cr)
        u = bounce_back(crossed, origins=x)
        if self.perturbation:
            perturbed = rng.random(u.shape) < self.perturbation  # eq. 2
            u[perturbed] = rng.random(np.count_nonzero(perturbed))
        return u

    def select(self, x: Array, costs: Array, target: int, trial: Array, cost: float) -> int | None:
        """Return the member that the trial replaces, if any."""
        return target if cost < costs[target] else None


@dataclass(frozen=True)
class DE1(DE):
    """Differential evolution: a trial replaces the worse vector nearest to its target.

    Source: Fajfar et al. 2012, Algorithm 1
    """

    perturbation: float = option(0.005, _PERTURBATION, low=0, high=1)

    def select(self, x: Array, costs: Array, target: int, trial: Array, cost: float) -> int | None:
        """Return the member that the trial replaces, if any."""
        return target if cost < costs[target] else _nearest_worse(x, costs, point=x[target], cost=cost)


@dataclass(frozen=True)
class DE2(DE):
    """Differential evolution: a trial replaces the worse vector nearest to itself.

    Source: Fajfar et al. 2012, Algorithm 2
    """

    perturbation: float = option(0.005, _PERTURBATION, low=0, high=1)

    def select(self, x: Array, costs: Array, target: int, trial: Array, cost: float) -> int | None:
        """Return the member that the trial replaces, if any."""
        return _nearest_worse(x, costs, point=trial, cost=cost)


@dataclass(frozen=True)
class DE3(DE):
    """Differential evolution: a trial replaces its target, or else the first worse vector of the first half.

    Source: Fajfar et al. 2012, Algorithm 3
    """

    perturbation: float = option(0.005, _PERTURBATION, low=0, high=1)

    def select(self, x: Array, costs: Array, target: int, trial: Array, cost: float) -> int | None:
        """Return the member that the trial replaces, if any."""
        if cost < costs[target]:
            return target
        worse = costs[: len(costs) // 2] > cost
        first = int(worse.argmax())
        return first if worse[first] else None


def _nearest_worse(x: Array, costs: Array, point: Array, cost: float) -> int | None:
    (worse,) = (costs > cost).nonzero()
    if not len(worse):
        return None
    offsets = x[worse] - point
    return int(worse[np.einsum("ij,ij->i", offsets, offsets).argmin()])
