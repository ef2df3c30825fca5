"""The bi-level particle swarm of Jiang et al., eqs. 6 to 10.

Eq. 9 is taken as printed: it has no c2 term, and no random factor beside c3. The paper does not give the number of
lower-level swarms; here there are 8. The inertia, the speed limit and the walls are those of `pso`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optimizers.methods.population import LARGEST
from optimizers.methods.pso import Swarm
from optimizers.options import OptionError, option
from optimizers.task import Array

NAMES = {"bilevel-pso": "BilevelPSO"}
PLACE = 60


@dataclass(frozen=True)
class BilevelPSO(Swarm):
    """Working swarms, drawn ever harder to the mean of their best points.

    Source: Jiang et al.
    """

    c3: float = option(6.49445, "the pull of the upper level", low=0, high=100)
    alpha: float = option(1.2, "α, how late that pull sets in", low=1, high=100)
    swarms: int = option(8, "m, the number of lower-level swarms", low=1, high=LARGEST)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population is not None and self.population < self.swarms:
            raise OptionError(f"{self.population} particles cannot fill {self.swarms} swarms; lower swarms")

    def size(self, budget: int) -> int:
        """Return the number of particles: floor(N/m) in each swarm."""
        return max(super().size(budget) // self.swarms, 1) * self.swarms

    def social(self, x: Array, best: Array, best_costs: Array, progress: float, rng: np.random.Generator) -> Array:
        """Return the last term of eq. 9."""
        winners = best_costs.reshape(self.swarms, -1).argmin(axis=1)
        by_swarm = best.reshape(self.swarms, -1, x.shape[1])
        mean = by_swarm[np.arange(self.swarms), winners].mean(axis=0)  # eq. 6
        decision: Array = mean - x  # eq. 7
        coupling: float = progress**self.alpha  # eq. 8
        return coupling * self.c3 * decision
