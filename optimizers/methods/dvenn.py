"""The dragonfly visual evolutionary neural network of Wang and Zhang (2024), as printed and repaired.

`DVENNPaper` is Algorithms 2 and 3; the visual network is in `dragonfly`. Where the paper is silent: ζ and η are drawn
once per candidate, r1, r2 and r3 differ, and a coordinate that leaves the box goes halfway from its state to the wall.
Each method that `DVENN` overrides is one repair.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optimizers.methods.dragonfly import Eye, retina
from optimizers.methods.population import Flags, binomial_crossover, bounce_back, first_population, others
from optimizers.options import Checked, option
from optimizers.task import Array, Steps, Task

NAMES = {"dvenn": "DVENN", "dvenn-paper": "DVENNPaper"}
PLACE = 30

DIRECTIONS = 4


@dataclass(frozen=True)
class DVENNPaper(Checked):
    """A grid of states, moved at rates that a visual network reads off their costs. As printed; it does not converge.

    Source: Wang and Zhang 2024, eqs. 25 to 36
    """

    rows: int = option(8, "M, the height of the grid", low=2, high=300)
    columns: int = option(8, "N, its width", low=2, high=300)

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        rng = task.rng
        grid = (self.rows, self.columns)
        nodes = np.arange(self.rows * self.columns)
        first = first_population(task, 2 * len(nodes))
        costs, before = np.split((yield first).costs, 2)
        x = first[nodes]
        best, least = x[costs.argmin()], costs.min()
        candidates = rng.random((DIRECTIONS, *x.shape))
        eye = Eye(*grid)
        while True:
            on, off = self.rates(eye, retina(costs.reshape(grid), before.reshape(grid)))
            candidates = self.candidates(x, candidates, best, on, off, rng)
            tried = (yield candidates.reshape(-1, task.dimension)).costs.reshape(DIRECTIONS, -1)
            winners = tried.argmin(axis=0), nodes  # eq. 36
            replaced = self.replaces(tried[winners], costs)
            x = np.where(replaced[:, None], candidates[winners], x)
            before, costs = costs, np.where(replaced, tried[winners], costs)
            if costs.min() < least:
                best, least = x[costs.argmin()], costs.min()

    def candidates(self, x: Array, last: Array, best: Array, on: Array, off: Array, rng: np.random.Generator) -> Array:
        """Eqs. 34 and 35: a candidate for each direction and node."""
        r1, r2, r3 = self.donors(x, last, rng)
        zeta, eta = rng.random((2, DIRECTIONS, len(x), 1))
        attraction = zeta * on[:, None, None] * self.pull(x, r1, best)
        difference = self.eta(eta) * off[:, None, None] * (r2 - r3)
        moved = x + attraction + difference
        return bounce_back(self.mix(x, moved, rng), x)

    def rates(self, eye: Eye, change: Array) -> tuple[Array, Array]:
        """Return ρ_ON and ρ_OFF for each direction."""
        return eye.see(change)

    def donors(self, x: Array, last: Array, rng: np.random.Generator) -> Array:
        """Return x_r1, x_r2 and x_r3 for each direction and node: three of the node's last four candidates."""
        picks = rng.random((DIRECTIONS, DIRECTIONS, len(x))).argsort(axis=0)[:3]
        return last[picks, np.arange(len(x))]

    def pull(self, x: Array, r1: Array, best: Array) -> Array:
        """Return the vector that ρ_ON scales."""
        return best - r1

    def eta(self, uniform: Array) -> Array:
        """Return η, from numbers uniform in (0, 1)."""
        return uniform

    def mix(self, x: Array, moved: Array, rng: np.random.Generator) -> Array:
        """Return the candidates, from the states and the moved states."""
        return moved

    def replaces(self, winners: Array, costs: Array) -> Flags:
        """Return which states give way to their best candidate."""
        return np.ones(len(costs), dtype=bool)


@dataclass(frozen=True)
class DVENN(DVENNPaper):
    """The dragonfly network and grid of dvenn-paper, with the state update repaired so that it converges.

    Source: after Wang and Zhang 2024
    """

    crossover: float | None = option(
        None, "share of coordinates that a candidate moves; none draws it each time", low=0, high=1
    )
    vision: bool = option(True, "whether the visual network sets the rates; otherwise all are 1")

    def rates(self, eye: Eye, change: Array) -> tuple[Array, Array]:
        """Show the network a change of unit size, so that the cost's scale does not matter, and take magnitudes.

        A negative ρ_ON would lead away from the best state. A still image would give rates of 0, and stay still.
        """
        size = np.abs(change).sum()
        if not (self.vision and size):
            return np.ones(DIRECTIONS), np.ones(DIRECTIONS)
        on, off = eye.see(change / size)
        return np.abs(on), np.abs(off)

    def donors(self, x: Array, last: Array, rng: np.random.Generator) -> Array:
        """Draw from the whole grid: a node's own candidates soon coincide."""
        return x[np.stack([others(rng, size=len(x), count=3) for _ in range(DIRECTIONS)], axis=1)]

    def pull(self, x: Array, r1: Array, best: Array) -> Array:
        """Lead from the state itself to the best one."""
        return best - x

    def eta(self, uniform: Array) -> Array:
        """Keep η above a half, or the grid shrinks faster than it travels."""
        return (1 + uniform) / 2

    def mix(self, x: Array, moved: Array, rng: np.random.Generator) -> Array:
        """Move only some coordinates. The drawn share is a uniform number squared: mostly few, at times nearly all."""
        states = np.tile(x, (DIRECTIONS, 1))
        rate = rng.random((len(states), 1)) ** 2 if self.crossover is None else self.crossover
        return binomial_crossover(rng, targets=states, mutants=moved.reshape(states.shape), rate=rate).reshape(
            moved.shape
        )

    def replaces(self, winners: Array, costs: Array) -> Flags:
        """Keep a state that is better than its candidates."""
        return winners <= costs
