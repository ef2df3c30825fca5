"""What every optimizer promises."""

import numpy as np
import pytest

import optimizers
from optimizers import Outcomes, Search, Task
from optimizers.registry import BUILT_IN, resolve
from optimizers.task import Limits

pytestmark = [pytest.mark.parametrize("name", BUILT_IN), pytest.mark.filterwarnings("error::RuntimeWarning")]

OPTIMUM = np.tile([0.81, 0.13, 0.68, 0.27, 0.9], 2)


def sphere(points):
    return ((points - OPTIMUM[: points.shape[1]]) ** 2).sum(axis=1)


def budget_for(name, budget=1500):
    """`guided` fits a model at every step, and needs few."""
    return 60 if name == "guided" else budget


def history(name, outcomes, dimension=3, seed=1, budget=None, **fields):
    """Return the batches as the optimizer yields them, before any caller moves them into the box, and the outcomes."""
    task = Task(dimension, np.random.default_rng(seed), budget or budget_for(name), batch=4, **fields)
    steps = resolve(name).search(task)
    batches, told = [], []
    while sum(map(len, batches)) < task.budget:
        try:
            points = steps.send(told[-1] if told else None)
        except StopIteration:
            break
        assert points.ndim == 2 and len(points) and points.shape[1] == dimension
        assert ((points >= 0) & (points <= 1)).all()
        batches.append(points.copy())
        outcome = outcomes(task.snap(points))
        told.append(outcome if isinstance(outcome, Outcomes) else Outcomes(outcome))
        told[-1].costs.flags.writeable = False  # they are the caller's
    return batches, told


@pytest.mark.parametrize("budget", [1, 7, 333])
def test_keeps_to_bounds_and_budget(name, budget):
    budget = min(budget, budget_for(name))
    low, high = np.array([-0.3, 1e-9, 5, 2]), np.array([0.1, 3e-9, 1e6, 2])
    seen = []

    def slope(x):  # falls towards a corner, so that steps overshoot
        seen.append(x.copy())
        return -x[0] + 1e8 * x[1] - 1e-6 * x[2]

    best = optimizers.minimize(slope, np.column_stack([low, high]), name, budget=budget, seed=1)
    assert len(seen) == best.nfev == budget
    assert ((low <= seen) & (seen <= high)).all()
    assert best.fun == min(map(slope, list(seen))) == slope(best.x)


def test_tries_the_start_first(name):
    start = np.array([0.25, 1.0, 0.0])
    batches, _ = history(name, sphere, budget=1, start=start)
    assert batches[0][0].tolist() == [0.25, 1.0, 0.0] == start.tolist()


def test_the_seed_alone_decides_the_points(name):
    runs = []
    for global_seed, seed in enumerate([1, 1, 2]):
        np.random.seed(global_seed)
        runs.append(np.vstack(history(name, sphere, seed=seed, budget=budget_for(name, 700))[0]))
        assert np.random.random() == np.random.RandomState(global_seed).random()
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0][:4], runs[2][:4])


def test_resumes_by_replay(name):
    batches, told = history(name, sphere)
    resumed = Search(resolve(name), Task(3, np.random.default_rng(1), budget_for(name), batch=4))
    for index, batch in enumerate(batches):
        points = resumed.ask()
        assert np.array_equal(points, batch)
        resumed.tell(told[index] if index < len(batches) // 2 else sphere(points))


@pytest.mark.parametrize("bad", [np.inf, 1e300])
def test_finds_the_part_of_the_box_that_has_values(name, bad):
    _, told = history(name, lambda x: np.where(x[:, 0] < 0.7, bad, sphere(x)), start=np.full(3, 0.1))
    assert min(outcome.costs.min() for outcome in told) < 0.05


@pytest.mark.parametrize("cost", [np.inf, -np.inf, 0.0])
def test_goes_on_where_every_cost_is_the_same(name, cost):
    batches, _ = history(name, lambda x: np.full(len(x), cost), budget=budget_for(name, 700))
    assert len(np.unique(np.vstack(batches), axis=0)) > 10


@pytest.mark.parametrize("dimension", [1, 2])
def test_works_in_few_dimensions(name, dimension):
    _, told = history(name, sphere, dimension)
    assert min(outcome.costs.min() for outcome in told) < 1e-3


def test_meets_limits_on_a_grid(name):
    def outcomes(points):
        excess = np.abs(points - OPTIMUM[:3]) * 10 - 1.5
        return Outcomes(np.where(excess.max(axis=1) > 0, excess.clip(0).sum(axis=1), 1e-3 * excess.sum(axis=1)), excess)

    levels = (np.linspace(0, 1, 6), None, np.array([0.7]))
    _, told = history(name, outcomes, levels=levels, limits=Limits(np.arange(3), np.ones(3), np.full(3, 1e-3)))
    assert min(outcome.costs.min() for outcome in told) < 0


def test_beats_random_search_on_a_shifted_sphere(name):
    # dvenn-paper is no better than chance in its first thousands of evaluations, and in some runs stays so.
    budget, seeds = 20_000 if name == "dvenn-paper" else budget_for(name, 4000), range(5)
    by_chance = np.median([sphere(np.random.default_rng(seed).random((budget, 10))).min() for seed in seeds])

    def wins(seed):
        search, spent = optimizers.create(name, 10, budget=budget, seed=seed, batch=4), 0
        while spent < budget and len(costs := sphere(search.ask())):
            if costs[: budget - spent].min() < by_chance / 2:
                return True
            search.tell(costs)
            spent += len(costs)
        return False

    assert sum(map(wins, seeds)) >= (3 if name == "dvenn-paper" else 5)
