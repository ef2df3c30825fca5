"""`guided` on formulas whose answers are known, and on the op-amp."""

from dataclasses import dataclass

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import optimizers
import sizing
from optimizers import Outcomes, Search, Task
from optimizers.guided import Guided
from optimizers.task import Limits

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

E12 = np.array([1, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2])


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


@dataclass
class Trial:
    points: np.ndarray
    costs: np.ndarray
    sizes: list
    ended: bool

    @property
    def met(self):
        return self.costs.min() < 0

    @property
    def best(self):
        return self.points[self.costs.argmin()]


def outcomes_of(excess, penalty=1.0, goal=None):
    """Rank `excess[point, limit, corner]` as a run does."""
    worst = excess.max(axis=2)
    cost = np.where(np.isnan(worst), 1e4, np.where(worst > 0, penalty * worst, 1e-3 * worst)).sum(axis=1)
    rank = np.where((worst <= 0).all(axis=1), np.arctan(cost if goal is None else goal[:, 0]) - 2, 100 + cost)
    return Outcomes(rank, excess.reshape(len(excess), -1), goal)


def search(excess, dimension, budget, *, goal=None, penalty=1.0, endless=False, seed=0, batch=4, plan=None, **fields):
    """Search from the middle until the limits are met; with a goal or `endless`, until the search ends."""

    def by_corner(points):
        return np.atleast_3d(excess(points))

    _, count, corners = by_corner(np.full((1, dimension), 0.5)).shape
    limits = Limits(np.repeat(np.arange(count), corners), penalty * np.ones(count), np.full(count, 1e-3))
    fields.setdefault("start", np.full(dimension, 0.5))
    task = Task(dimension, np.random.default_rng(seed), plan or budget, batch, limits=limits, **fields)
    steps, batches, costs = Search(Guided(), task), [], []
    while sum(map(len, batches)) < budget and len(points := steps.ask()):
        outcomes = outcomes_of(by_corner(points), penalty, goal and goal(points)[:, None])
        steps.tell(outcomes)
        batches.append(points)
        costs.append(outcomes.costs)
        if outcomes.costs.min() < 0 and not (goal or endless):
            break
    trial = Trial(np.vstack(batches), np.concatenate(costs), list(map(len, batches)), not len(points))
    assert len(np.unique(trial.points, axis=0)) == len(trial.points), "a design was tried twice"
    return trial


def posynomials(dimension, corners=3):
    """Return limits on sums of products of powers, like a circuit's, and a design that meets each by 3 % or more."""
    rng = np.random.default_rng(dimension)
    solution = rng.uniform(0.15, 0.85, dimension)
    powers = np.zeros((dimension + 2, 2, dimension))
    for row in powers.reshape(-1, dimension):
        row[rng.choice(dimension, 2, replace=False)] = rng.choice([-4, -2, 2, 4], 2)
    skews = rng.uniform(0.8, 0.97, (len(powers), corners))
    skews[:, -1] = 0.97

    def excess(points):
        values = np.exp(np.einsum("lkd,pd->plk", powers, points - solution)).mean(axis=2)
        return 10 * (values[..., None] * skews - 1)

    return excess, solution


def window(value, low, high):
    return np.column_stack([low - value, value - high]) / ((high - low) / 2)


@pytest.mark.parametrize(("dimension", "budget"), [(2, 40), (10, 80), (24, 160), (50, 300)])
def test_meets_tight_limits_in_a_few_evaluations_per_parameter(dimension, budget):
    excess, _ = posynomials(dimension)
    assert search(excess, dimension, budget).met


@pytest.mark.parametrize(("batch", "budget"), [(1, 80), (16, 160), (64, 448), (150, 900)])
def test_fills_every_batch(batch, budget):
    trial = search(posynomials(8)[0], 8, budget, batch=batch)
    assert trial.met
    assert set(trial.sizes) == {batch}


def test_follows_the_worst_of_thousands_of_columns():
    assert search(posynomials(8, corners=300)[0], 8, 100).met


def test_finds_stock_parts_for_narrow_windows():
    """Two time constants and a gain within 1 %, from six E12 values; 2.2·47, 15·3.3 and 68/1.8 + 2.2/15 do."""
    allowed = np.log10(np.concatenate([E12, 10 * E12, [100]])) / 2

    def excess(points):
        r1, c1, r2, c2, r3, r4 = 100**points.T
        values = [r1 * c1 / (2.2 * 47), r2 * c2 / (15 * 3.3), (r3 / r4 + r1 / r2) / (68 / 1.8 + 2.2 / 15)]
        return np.hstack([window(value, 0.99, 1.01) for value in values])

    trial = search(excess, 6, 200, levels=(allowed,) * 6)
    assert trial.met
    assert np.isin(trial.points, allowed).all()


def test_trims_a_value_to_suit_whole_multipliers():
    """Of the ratios of two counts that add up to 10 or less, only 7/3 lies up to 10 % below 2.45."""
    counts = np.log(np.arange(1, 17)) / np.log(16)

    def excess(points):
        top, bottom, trim = 16 ** points[:, 0], 16 ** points[:, 1], 1 + 0.1 * points[:, 2]
        return np.column_stack([window(top / bottom * trim, 2.449, 2.451), top + bottom - 10.5])

    trial = search(excess, 4, 150, levels=(counts, counts, None, np.array([0.5])))
    assert trial.met
    assert 16 ** trial.best[:2] == pytest.approx([7, 3])


def test_goes_on_when_a_third_of_the_simulations_fail():
    exact, _ = posynomials(10)
    dice = np.random.default_rng(1)

    def excess(points):
        return np.where(dice.random((len(points), 1, 3)) < 0.13, np.nan, exact(points))

    assert search(excess, 10, 200).met


def test_leaves_a_region_where_a_measure_is_missing():
    def excess(points):
        delay = np.where(points[:, 0] - points[:, 1] > 0.35, 10 * (0.6 - points[:, 0] + points[:, 1]), np.nan)
        return np.column_stack([delay, 10 * (points.sum(axis=1) - 2.2)])

    assert search(excess, 6, 200).met


def test_leaves_a_plateau_where_the_output_sits_at_its_rail():
    """At the rail the output does not vary at all, and the power is within its limit."""

    def excess(points):
        output = np.clip(8 * (points[:, 0] - points[:, 1] + points[:, 2] / 2 - 0.6), 0, 1.8)
        return np.column_stack([window(output, 0.85, 0.95), np.where(output > 0, 10 * (points[:, 3] - 0.2), -9)])

    assert all(search(excess, 6, 150, seed=seed).met for seed in range(3))


def test_leaves_a_rail_that_is_not_quite_level():
    """The output creeps up along the rail, away from its only way down; and the way there costs power at first."""

    def excess(points):
        x, y, z = points.T[:3]
        output = (1.8 + 0.002 * (x + y)) / (1 + np.exp(60 * (x + y - 1.5)))
        return np.column_stack([10 * (output / 1.4 - 1), 20 * (x + y - 2 * z - 0.1)])

    assert all(search(excess, 12, 120, seed=seed).met for seed in range(5))


def test_a_restart_does_not_slide_back_to_the_limit_it_gave_up():
    """Giving up the first limit meets the four others at x ≤ 0.2; all five are met only from x = 0.9 on."""

    def excess(points):
        x = points[:, :1]
        return np.hstack([2 * (0.9 - x), 10 * (x - 0.2) * (0.9 - x) + points[:, 1:] - 0.1])

    start = np.full(5, 0.1)
    assert all(search(excess, 5, 120, seed=seed, start=start).met for seed in range(4))


def test_reaches_a_goal_at_the_tip_of_a_thin_wedge():
    """The limits are 0.01 radians apart, and cross at (0.8, 0.7)."""

    def excess(points):
        along, across = points[:, 0] - 0.8, points[:, 1] - 0.7 - np.sin(points[:, 0] - 0.8) / 2
        return 100 * np.column_stack([0.005 * along + across, 0.005 * along - across])

    trial = search(excess, 2, 100, goal=lambda p: 10 * (1 - p[:, 0]))
    assert trial.best == pytest.approx([0.8, 0.7], abs=1e-3)


def test_a_size_that_presses_on_a_bound_lands_on_it():
    trial = search(lambda p: 10 * (p[:, 2:] - 0.4), 3, 40, goal=lambda p: 10 * (3 + p[:, 0] - p[:, 1] - p[:, 2]))
    assert trial.best[:2].tolist() == [0, 1]


def test_reaches_a_goal_on_a_curved_limit_and_ends():
    """Of all boxes with sides from 0.1 to 10 and a volume of 8, the cube has the least surface: 24."""

    def surface(points):
        x, y, z = 10 ** (2 * points.T - 1)
        return 2 * (x * y + y * z + z * x)

    trial = search(lambda p: 10 - 10 ** (2 * p.sum(axis=1)[:, None] - 3) / 0.8, 3, 1000, goal=lambda p: surface(p) / 2)
    assert trial.ended and trial.met
    assert surface(trial.best) == pytest.approx(24, rel=1e-3)


def test_only_a_search_that_keeps_going_leaves_a_goals_first_valley():
    """The valley at x = 0.1, where the search starts, is 20 deep; that at x = 0.8 is 10."""

    def goal(points):
        x, y = points.T
        return np.minimum(20 + 400 * (x - 0.1) ** 2, 10 + 100 * (x - 0.8) ** 2) + 10 * (0.5 - y)

    short, long = (
        search(lambda p: 10 * (p[:, 1:] - 0.5), 2, 600, goal=goal, start=np.array([0.1, 0.4]), keep_going=keep_going)
        for keep_going in (False, True)
    )
    assert short.ended and len(short.points) <= 80
    assert short.best == pytest.approx([0.1, 0.5], abs=0.01)
    assert long.best == pytest.approx([0.8, 0.5], abs=0.01)


def test_a_goal_needs_no_limits():
    trial = search(lambda p: np.empty((len(p), 0)), 2, 80, goal=lambda p: ((p - [0.2, 0.9]) ** 2).sum(axis=1))
    assert trial.best == pytest.approx([0.2, 0.9], abs=1e-3)


def test_widens_the_margins_when_asked_to_go_on():
    """The two excesses add up to least at x = 0.6, where both are met."""
    trial = search(lambda p: 30 * (p[:, :1] - [0.5, 0.7]) ** 2 + p[:, 1:] - 2, 2, 600, endless=True)
    assert trial.ended
    assert trial.best == pytest.approx([0.6, 0], abs=0.02)


def test_settles_for_the_lowest_cost_where_limits_conflict():
    """x ≤ 0.3 and x ≥ 0.7 cost 2(x − 0.3) + 5(0.7 − x)² between them, which is least at 0.5."""

    def excess(points):
        x, y = points.T
        return np.column_stack([x - 0.3, 5 * (0.7 - x) * np.abs(0.7 - x), 1e3 * np.maximum(x - y + 0.2, -1e-3)])

    trial = search(excess, 2, 2000, penalty=np.array([2, 1, 1]))
    assert trial.ended and not trial.met
    assert trial.best[0] == pytest.approx(0.5, abs=0.02)
    assert trial.best[1] >= trial.best[0] + 0.2


def test_gives_up_soon_where_limits_plainly_conflict():
    trial = search(lambda p: 10 * np.column_stack([p[:, 0] - 0.3, 0.7 - p[:, 0]]) + p[:, 1:], 2, 2000, keep_going=False)
    assert trial.ended and not trial.met
    assert len(trial.points) < 300
    assert 0.29 < trial.best[0] < 0.71 and trial.best[1] < 0.01


def test_a_goal_is_followed_down_a_long_flat_valley():
    """Six ratios are held in curved windows of 2 %, and the goal falls by a fifth as all the sizes shrink together."""

    def excess(points):
        sizes = 0.3 + 10**points
        return np.hstack([window(np.log(sizes[:, k] / sizes[:, k + 1]), -0.01, 0.01) for k in range(6)])

    def goal(points):
        return 10 + 5 * points.mean(axis=1) + 20 * (points[:, 0] - points[:, -1])

    trial = search(excess, 7, 400, goal=goal, keep_going=False)
    assert trial.ended
    assert goal(trial.best[None])[0] < 10.1


def test_a_goal_ends_soon_when_a_like_search_has_left_hints():
    excess, _ = posynomials(10)

    def goal(points):
        return np.exp(2 * points).sum(axis=1)

    looser = search(lambda p: excess(p) - 0.3, 10, 400, goal=goal, keep_going=False)
    hints = (looser.points, outcomes_of(excess(looser.points), goal=goal(looser.points)[:, None]))
    cold = search(excess, 10, 400, goal=goal, keep_going=False)
    warm = search(excess, 10, 400, goal=goal, keep_going=False, start=looser.best, hints=hints)
    assert warm.ended and len(warm.points) < 0.75 * len(cold.points)
    assert goal(warm.best[None]) == pytest.approx(goal(cold.best[None]), rel=0.005)


def test_ends_when_a_small_space_is_used_up():
    levels = (np.linspace(0, 1, 5), np.array([0.0, 0.01, 1.0]), np.array([0.3]), np.linspace(0, 1, 6))
    trial = search(lambda p: 1 + p.sum(axis=1, keepdims=True), 4, 1000, levels=levels)
    assert trial.ended
    assert len(trial.points) == 5 * 3 * 6


def test_a_start_that_is_nearly_good_is_cheap():
    excess, solution = posynomials(10)
    start = solution + 0.03 * (-1) ** np.arange(10)
    assert excess(start[None]).max() > 0.5
    trial = search(excess, 10, 32, start=start)
    assert trial.met
    assert np.abs(trial.best - start).max() < 0.2


def test_hints_make_a_harder_corner_cheap():
    easy, _ = posynomials(24)
    earlier = search(lambda p: easy(p) - 1, 24, 200)
    assert earlier.met and easy(earlier.best[None]).max() > 0
    hints = (earlier.points, outcomes_of(easy(earlier.points)))
    assert search(easy, 24, 20, start=earlier.best, hints=hints).met  # too few to learn 24 slopes from


def test_hints_are_not_taken_for_results():
    excess, _ = posynomials(4)
    points = np.random.default_rng(0).random((30, 4))
    assert search(excess, 4, 200, hints=(points, outcomes_of(excess(points) - 1e3))).met


def test_the_budget_does_not_change_the_path():
    short, long = (search(posynomials(6)[0], 6, 40, endless=True, plan=plan) for plan in (1, 10**6))
    assert np.array_equal(short.points, long.points)


@pytest.mark.parametrize("seed", range(6))
def test_survives_outcomes_of_any_size(seed):
    rng = np.random.default_rng(seed)
    kinds = np.array([0.0, 1e-300, -1e-20, 1e-9, -1.0, 7.0, 1e12, -1e150, 1e150, np.nan])

    def wild(points):
        steady = np.column_stack([points[:, 0] - 2, np.zeros(len(points)), np.sign(points[:, 1] - 0.9)])
        return np.column_stack([steady, rng.choice(rng.choice(kinds, 3), (len(points), 2))])

    goal = (lambda p: rng.choice(kinds[:-1], len(p))) if seed % 2 else None
    levels = (None, np.linspace(0, 1, 30), None) if seed % 3 else ()
    trial = search(wild, 3, 60, goal=goal, endless=True, seed=seed, levels=levels)
    assert len(trial.points) == 60


def test_follows_a_curved_valley_on_plain_costs():
    best = optimizers.minimize(
        lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, [(-2, 3), (-2, 3)], "guided", budget=250, seed=1
    )
    assert best.x == pytest.approx([1, 1], abs=0.05)


def test_sizes_the_op_amp_from_the_middle_of_its_ranges(root):
    problem = sizing.Problem.load(root / "netlists/circuits/opamp/opamp.toml")
    assert sizing.size(problem, start="middle", budget=90, workers=1).met
