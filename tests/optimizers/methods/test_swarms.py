"""Jiang et al., eqs. 1, 2 and 6 to 10, and the competitive swarm."""

import numpy as np
import pytest

import optimizers
from optimizers.methods.bilevel_pso import BilevelPSO
from optimizers.methods.cso import compete
from optimizers.methods.pso import PSO

X = np.array([[0.1], [0.3], [0.5], [0.9]])
V = np.array([[0.1], [0.0], [-0.1], [0.0]])
BEST = np.array([[0.2], [0.3], [0.4], [0.8]])
COSTS = np.array([1.0, 4, 3, 2])


def test_basic_velocity(dice):
    # Halfway, ω = 0.65. Particle 2: 0.65·(−0.1) + 1·0.5·(0.4 − 0.5) + 2·0.5·(0.2 − 0.5)
    v = PSO(c1=1, c2=2, speed_limit=0.5).velocity(X, V, BEST, COSTS, 0.5, dice(0.5))
    assert v.ravel() == pytest.approx([0.215, -0.1, -0.415, -0.5])  # the last is −0.75 before the limit


def test_bilevel_velocity(dice):
    # The swarms' best points are 0.2 and 0.8, so eq. 6 gives 0.5; R = 0.5² and R·c3 = 1.
    # Particle 0: 0.65·0.1 + 1·0.5·(0.2 − 0.1) + 1·(0.5 − 0.1)
    v = BilevelPSO(swarms=2, c1=1, c3=4, alpha=2, speed_limit=1).velocity(X, V, BEST, COSTS, 0.5, dice(0.5))
    assert v.ravel() == pytest.approx([0.515, 0.2, -0.115, -0.45])


def test_the_upper_level_has_no_say_at_first(dice):
    assert not BilevelPSO(swarms=2).social(X, BEST, COSTS, 0.0, dice(0.5)).any()


@pytest.mark.parametrize(
    ("budget", "options", "size"),
    [(400_000, {}, 800), (10**7, {}, 800), (50_000, {}, 96), (100, {}, 40), (100, {"population": 21, "swarms": 4}, 20)],
)
def test_the_swarms_are_of_equal_size(budget, options, size):
    assert len(optimizers.create("bilevel-pso", 2, budget=budget, options=options).ask()) == size


def test_a_swarm_that_outlives_its_budget_keeps_its_last_settings():
    search, least = optimizers.create("pso", 2, budget=200, seed=1), np.inf
    for _ in range(80):
        costs = ((search.ask() - 0.8) ** 2).sum(axis=1)
        least = min(least, np.median(costs))
        search.tell(costs)
    assert least < 1e-12


def test_a_loser_learns_from_its_winner_and_from_the_mean(dice):
    x, v = X.copy(), V.copy()
    losers = compete(x, v, COSTS, 0.2, dice(0.5))  # the pairs are (0, 2) and (1, 3); the mean is 0.45
    assert losers.tolist() == [2, 1]
    # Particle 2: 0.5·(−0.1) + 0.5·(0.1 − 0.5) + 0.2·0.5·(0.45 − 0.5)
    assert v.ravel() == pytest.approx([0.1, 0.315, -0.255, 0])
    assert x.ravel() == pytest.approx([0.1, 0.615, 0.245, 0.9])


def test_only_losers_are_evaluated_again():
    search = optimizers.create("cso", 2, seed=1, options={"population": 7})
    search.ask()
    search.tell(np.arange(7))
    assert len(search.ask()) == 3
