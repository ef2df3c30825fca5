"""The integrated optimization algorithm of Li et al. (2022), section 2 and Algorithm 1.

Choices where the paper is silent:

- Leaders descend side by side, one coordinate per batch. There are at least 2, which eq. 10 needs.
- G, the rank of a great leader, has the mean log2(dimension) and is rounded up.
- The spinning wheel is weighted by rank, since costs may be negative or infinite. A couple's two children are each
  other's complement, and each inherits the role learner of one parent.
- Eq. 16 is no probability once a sum is negative. Such a sum counts as 0, and two zeros give even odds.
- Distances are taken in the unit box, and a move stops at a wall.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from optimizers.methods.population import LARGEST, Flags, Members, first_population, keep_better
from optimizers.options import Checked, OptionError, option
from optimizers.task import Array, Outcomes, Steps, Task

NAMES = {"ioa": "IOA"}
PLACE = 40

Follow: TypeAlias = Literal["any", "best", "great", "all"]

WANDERER, FOLLOWER = 0, 1


@dataclass(frozen=True)
class IOA(Checked):
    """Leaders, followers and wanderers that learn their roles, with crossover.

    Source: Li et al. 2022
    """

    population: int | None = option(
        None, "Ω, the agents; none means 5 per variable, from 20 to 5000", low=4, high=LARGEST
    )
    leaders: int | None = option(None, "none means one per variable, at most half the agents", low=2, high=LARGEST)
    selection: float = option(1.0, "chance that a leader's descent tries a coordinate", low=0, high=1)
    discount: float = option(0.9, "ν, how much of its past rewards a role learner keeps", low=0, high=1)
    follow: Follow = option("any", "which leaders a follower picks from; any mixes the three")  # noqa: RUF009

    def __post_init__(self) -> None:
        super().__post_init__()
        check_leaders(self.leaders, self.population)

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        rng = task.rng
        size = self.population or max(min(5 * task.dimension, 5000), 20, 2 * (self.leaders or 0))
        leaders = self.leaders or max(min(task.dimension, size // 2), 2)
        x = first_population(task, size)
        costs = (yield x.copy()).costs
        learners = RoleLearners.new(size)
        while True:
            ranked = np.argsort(costs, kind="stable")[:size]
            x = x[ranked]
            costs = costs[ranked]
            learners = learners.take(ranked)
            if costs[0] == np.inf:  # nobody to follow yet
                x = rng.random(x.shape)
                costs = (yield x.copy()).costs
                continue
            yield from central_point_search(x, costs, leaders, rng)
            yield from coordinate_descent(x, costs, leaders, self.selection, rng)

            rest = np.arange(leaders, size)
            wandering = learners.role[rest] == WANDERER
            improved = yield from follow_or_wander(
                x=x, costs=costs, rest=rest, wandering=wandering, follow=self.follow, rng=rng
            )
            learners.reward(rest, improved, self.discount)
            learners.transit(rest, rng)

            children, parents = crossover(x, costs, rng)
            x, costs = np.vstack([x, children]), np.append(costs, (yield children).costs)
            learners = learners.take(np.append(np.arange(size), parents))


def check_leaders(leaders: int | None, population: int | None) -> None:
    """Refuse a population in which nobody follows."""
    if leaders and population and leaders >= population:
        raise OptionError(f"{leaders} leaders leave no followers among {population} agents; lower leaders")


def central_point_search(x: Array, costs: Array, leaders: int, rng: np.random.Generator) -> Steps:
    """LCPS: each of the first `leaders` agents approaches the centre if that is better, or else moves away."""
    centre, y = x.mean(axis=0), x[:leaders]
    approach = (yield centre[None]).costs[0] < costs[:leaders]
    moves = rng.random((leaders, 1)) * np.where(approach[:, None], 2 * (centre - y), y - centre)  # eqs. 1 and 9
    yield from keep_better(x, costs, members=np.arange(leaders), trials=y + moves)


def coordinate_descent(x: Array, costs: Array, leaders: int, selection: float, rng: np.random.Generator) -> Steps:
    """LCDS: each leader tries one random step along each axis."""
    r = np.linalg.norm(x[:leaders] - x[costs[:leaders].argmin()], axis=1).sum() / (leaders - 1)  # eq. 10
    for axis in range(x.shape[1]):
        movers = np.flatnonzero(rng.random(leaders) < selection)
        trials = x[movers]
        trials[:, axis] += rng.uniform(-r, r, len(movers))
        yield from keep_better(x, costs, members=movers, trials=trials)


def follow_or_wander(
    x: Array, costs: Array, rest: Members, wandering: Flags, follow: Follow, rng: np.random.Generator
) -> Generator[Array, Outcomes, Flags]:
    """RLS: move the agents behind the leaders, each in its role. Return which of them improved."""
    trials = pursue(x, costs, followers=rest, follow=follow, rng=rng)
    for row in np.flatnonzero(wandering):
        trials[row] = wander(x, agent=rest[row], rng=rng)
    improved = yield from keep_better(x, costs, members=rest, trials=trials)
    failed = wandering & ~improved
    trials = encircle(wanderers=x[rest[failed]], best=x[costs.argmin()], rng=rng)
    improved[failed] = yield from keep_better(x, costs, members=rest[failed], trials=trials)
    return improved


def pursue(x: Array, costs: Array, followers: Members, follow: Follow, rng: np.random.Generator) -> Array:
    """FS: return each follower's trial. The agents before the first follower are the leaders."""
    count, leaders = len(followers), int(followers[0])
    great = np.ceil(rng.exponential(math.log2(x.shape[1]), count)).clip(1, leaders).astype(np.intp) - 1
    ranks = {"best": np.zeros(count, dtype=np.intp), "great": great, "all": rng.integers(leaders, size=count)}
    rank = np.choose(rng.integers(3, size=count), list(ranks.values())) if follow == "any" else ranks[follow]
    y = x[np.argsort(costs[:leaders], kind="stable")[rank]]
    trials: Array = x[followers] + 2 * rng.random((count, 1)) * (y - x[followers])  # eq. 1
    return trials


def wander(x: Array, agent: int, rng: np.random.Generator) -> Array:
    """WS: return a point between the agent and as many random anchors as there are variables."""
    anchors = rng.permutation(len(x) - 1)[: x.shape[1]]
    anchors += anchors >= agent
    weights = 1 - rng.random(len(anchors))
    trial: Array = x[agent] + rng.random() * (weights @ x[anchors] / weights.sum() - x[agent])  # eq. 11
    return trial


def encircle(wanderers: Array, best: Array, rng: np.random.Generator) -> Array:
    """A wanderer's second chance: a point 1 to 3 times as far from the best agent, in any direction."""
    rho = np.linalg.norm(wanderers - best, axis=1, keepdims=True)
    e = rng.standard_normal(wanderers.shape)
    trials: Array = best + rng.uniform(1, 3, rho.shape) * rho * e / np.linalg.norm(e, axis=1, keepdims=True)  # eq. 12
    return trials


def crossover(x: Array, costs: Array, rng: np.random.Generator) -> tuple[Array, Members]:
    """CS: return two children for each couple that the wheel picks, and a parent of each."""
    wheel = np.arange(len(x), 0, -1)
    a, b = rng.choice(np.argsort(costs, kind="stable"), (2, len(x) // 2), p=wheel / wheel.sum())
    from_a = rng.random((len(a), x.shape[1])) <= 0.5  # eq. 13
    return np.vstack([np.where(from_a, x[a], x[b]), np.where(from_a, x[b], x[a])]), np.append(a, b)


@dataclass
class RoleLearners:
    """For each agent its last two roles, and what each change of role has earned it."""

    previous: Members
    role: Members
    rewards: Array
    """C, indexed by agent, role left and role taken."""

    @classmethod
    def new(cls, size: int) -> RoleLearners:
        """Return followers with no experience."""
        return cls(np.full(size, FOLLOWER), np.full(size, FOLLOWER), np.zeros((size, 2, 2)))

    def take(self, agents: Members) -> RoleLearners:
        """Return copies of these agents' learners."""
        return RoleLearners(previous=self.previous[agents], role=self.role[agents], rewards=self.rewards[agents])

    def reward(self, agents: Members, improved: Flags, discount: float) -> None:
        """Eq. 15."""
        self.rewards[agents] *= discount
        self.rewards[agents, self.previous[agents], self.role[agents]] += np.where(improved, 1, -1)

    def chance_to_wander(self, agents: Members) -> Array:
        """Eq. 16."""
        c = np.maximum(self.rewards[agents, self.role[agents]], 0)
        total = c.sum(axis=1)
        chance: Array = np.divide(c[:, WANDERER], total, out=np.full(len(c), 0.5), where=total > 0)
        return chance

    def transit(self, agents: Members, rng: np.random.Generator) -> None:
        """Draw the agents' next roles."""
        self.previous[agents] = self.role[agents]
        self.role[agents] = np.where(rng.random(len(agents)) < self.chance_to_wander(agents), WANDERER, FOLLOWER)
