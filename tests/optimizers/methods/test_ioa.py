"""Li et al. 2022: the five parts of IOA, and DIOA."""

import numpy as np
import pytest

import optimizers
from optimizers import Task
from optimizers.methods import ioa
from optimizers.methods.dioa import DIOA
from optimizers.methods.ioa import FOLLOWER, WANDERER, RoleLearners


def distance_to(*target):
    return lambda points: np.linalg.norm(points - target, axis=1)


@pytest.mark.parametrize(("p", "expected"), [(0, [0.2, 0.4]), (0.5, [0.5, 0.5]), (1, [0.8, 0.6])])
def test_a_follower_stays_lands_on_its_leader_or_passes_it(dice, p, expected):
    x = np.array([[0.9, 0.9], [0.5, 0.5], [0.2, 0.4]])
    with np.errstate(divide="ignore"):
        trials = ioa.pursue(x, np.array([2.0, 1, 3]), np.array([2]), "best", dice(p))
    assert trials[0] == pytest.approx(expected)


# A great leader's rank has the mean log2(4) = 2, so it is the first with the chance 1 − exp(−1/2).
@pytest.mark.parametrize(
    ("follow", "shares"),
    [
        ("best", [1, 0, 0]),
        ("all", [0.333, 0.333, 0.333]),
        ("great", [0.393, 0.239, 0.368]),
        ("any", [0.576, 0.191, 0.234]),
    ],
)
def test_which_leader_is_followed(follow, shares):
    x = np.vstack([np.eye(4)[:3], np.zeros((5000, 4))])
    trials = ioa.pursue(x, np.arange(5003.0), np.arange(3, 5003), follow, np.random.default_rng(0))
    assert (trials[:, :3] > 0).mean(axis=0) == pytest.approx(shares, abs=0.02)


def test_a_leader_approaches_a_better_centre_and_leaves_a_worse_one(dice, drive):
    x, cost = np.array([[0.3], [0.1], [0.7], [0.9]]), distance_to(0.35)
    costs = cost(x)
    (centre, trials), _ = drive(ioa.central_point_search(x, costs, 2, dice(0.25)), cost)
    assert centre.ravel() == pytest.approx([0.5])
    assert trials.ravel() == pytest.approx([0.3 + 0.25 * (0.3 - 0.5), 0.1 + 0.5 * (0.5 - 0.1)])  # eqs. 9 and 1
    assert x.ravel() == pytest.approx([0.3, 0.3, 0.7, 0.9])  # the first was no better
    assert costs == pytest.approx(cost(x))


def test_coordinate_descent_keeps_each_step_that_helps(dice, drive):
    x, cost = np.array([[0.5, 0.5], [0.5, 0.6], [0.2, 0.5]]), distance_to(0.7, 0.5)
    batches, _ = drive(ioa.coordinate_descent(x, cost(x), 3, 1.0, dice(0.75)), cost)
    # Eq. 10: r = (0.1 + 0.3)/2, and each step is r/2.
    assert batches[0] == pytest.approx(np.array([[0.6, 0.5], [0.6, 0.6], [0.3, 0.5]]))
    assert batches[1] == pytest.approx(np.array([[0.6, 0.6], [0.6, 0.7], [0.3, 0.6]]))
    assert x == pytest.approx(batches[0])


def test_coordinate_descent_can_leave_coordinates_out(drive):
    x = np.random.default_rng(0).random((10, 200))
    batches, _ = drive(ioa.coordinate_descent(x, np.zeros(10), 10, 0.25, np.random.default_rng(1)), lambda p: p[:, 0])
    assert sum(map(len, batches)) == pytest.approx(500, rel=0.1)


def test_a_wanderer_moves_towards_its_anchors(dice):
    x = np.array([[0.8, 0.0], [0.0, 0.0], [0.0, 0.4], [1.0, 1.0]])
    assert ioa.wander(x, 1, dice(0.5)) == pytest.approx([0.2, 0.1])  # eq. 11: R = P1 = P2 = 0.5


def test_a_second_chance_lies_one_to_three_times_as_far_from_the_best():
    best = np.array([0.5, 0.5])
    offsets = ioa.encircle(np.tile([0.53, 0.54], (2000, 1)), best, np.random.default_rng(0)) - best
    radii = np.linalg.norm(offsets, axis=1)
    assert (radii.min(), radii.mean(), radii.max()) == pytest.approx((0.05, 0.1, 0.15), abs=2e-3)
    assert offsets.mean(axis=0) == pytest.approx([0, 0], abs=5e-3)


def test_only_a_wanderer_that_failed_gets_a_second_chance(dice, drive):
    x = np.array([[0.5], [0.6], [0.7], [0.3], [0.9]])
    answers = iter([[9, 0.5, 9], [0.5]])
    steps = ioa.follow_or_wander(x, np.arange(5.0), np.arange(2, 5), np.array([True, True, False]), "best", dice(0.25))
    (first, second), improved = drive(steps, lambda _: next(answers))
    assert first.ravel() == pytest.approx([0.65, 0.35, 0.7])
    assert second.ravel() == pytest.approx([0.5 + 1.5 * 0.2])
    assert improved.tolist() == [True, True, False]


def test_children_share_out_their_parents_coordinates_and_good_parents_have_more():
    x = np.repeat(np.arange(1000.0)[:, None], 40, axis=1)
    children, parents = ioa.crossover(x, -x[:, 0], np.random.default_rng(0))
    assert (children[:500] + children[500:] == (parents[:500] + parents[500:])[:, None]).all()
    assert (children == parents[:, None]).mean() == pytest.approx(0.5, abs=0.02)
    assert (parents >= 500).mean() == pytest.approx(0.75, abs=0.04)


def test_rewards_are_discounted_sums():
    learners, agent = RoleLearners.new(1), np.array([0])
    for previous, role, improved in [
        (FOLLOWER, FOLLOWER, True),
        (FOLLOWER, WANDERER, True),
        (WANDERER, FOLLOWER, False),
    ]:
        learners.previous[0], learners.role[0] = previous, role
        learners.reward(agent, np.array([improved]), 0.9)
    assert learners.rewards[0] == pytest.approx(np.array([[0, -1], [0.9, 0.81]]))  # eq. 15
    assert learners.chance_to_wander(agent) == pytest.approx([0.9 / 1.71])  # eq. 16


@pytest.mark.parametrize(
    ("row", "chance"), [([1, 3], 0.25), ([1, -1], 1), ([-3, 1], 0), ([-1, -2], 0.5), ([0, 0], 0.5)]
)
def test_roles_are_drawn_with_a_chance_that_survives_negative_sums(row, chance):
    learners = RoleLearners.new(2000)
    learners.rewards[:, FOLLOWER] = row
    learners.transit(np.arange(2000), np.random.default_rng(0))
    assert (learners.role == WANDERER).mean() == pytest.approx(chance, abs=0.03)
    assert (learners.previous == FOLLOWER).all()


def sizes(method, count, **options):
    search, found = optimizers.create(method, 3, seed=1, options=options), []
    for _ in range(count):
        found.append(len(search.ask()))
        search.tell(distance_to(0.4, 0.5, 0.6)(search.ask()))
    return found


def test_an_iteration_takes_the_steps_of_algorithm_1():
    # The agents; the centre and the leaders; three coordinates; the followers; the children; the centre again.
    assert sizes("ioa", 9, population=10) == [10, 1, 3, 3, 3, 3, 7, 10, 1]


def test_dioa_has_a_gradient_step_and_neither_wanderers_nor_children():
    # The agents; the centre and the leaders; their differences and their steps; the followers; the centre again.
    assert sizes("dioa", 7, rate=0.01) == [6, 1, 2, 6, 2, 4, 1]


def test_a_given_learning_rate_is_plain_gradient_descent(drive):
    x, task = np.array([[0.5, 0.2], [0.1, 0.1], [0.9, 0.9]]), Task(2, None, 1, gradient=lambda y: 2 * y)
    drive(DIOA(rate=0.1).gradient_descent(task, x, np.zeros(3), None), lambda p: (p**2).sum(axis=1))
    assert x == pytest.approx(np.array([[0.4, 0.16], [0.08, 0.08], [0.9, 0.9]]))


def test_an_adapted_step_is_shortened_until_it_helps(drive):
    x, lengths, cost = np.array([[0.5]]), np.array([0.4]), distance_to(0.52)
    task = Task(1, None, 1, gradient=lambda y: np.sign(y - 0.52))
    batches, _ = drive(DIOA(leaders=1).gradient_descent(task, x, cost(x), lengths), cost)
    assert np.ravel(batches) == pytest.approx([0.9, 0.6, 0.525])
    assert (x[0, 0], lengths[0]) == pytest.approx((0.525, 0.05))


def test_the_first_agents_keep_near_the_start():
    points = optimizers.create("dioa", 2, seed=1, start=[0.5, 1], options={"spread": 0.1, "population": 500}).ask()
    assert points.min(axis=0) == pytest.approx([0.45, 0.9], abs=2e-3)
    assert points.max(axis=0) == pytest.approx([0.55, 1], abs=2e-3)


def test_ioa_solves_its_papers_shifted_rastrigin_about_as_well_as_printed():
    def rastrigin(x):
        y = x - np.tile([40, 45, 50, 55, 60], 2)
        return (y**2 - 10 * np.cos(2 * np.pi * y) + 10).sum(axis=1)

    best = optimizers.minimize(rastrigin, [(-128, 128)] * 10, "ioa", budget=21_000, seed=1, vectorized=True)
    assert best.fun < 3  # the worst in Table 2 with 10 variables; its other methods stay above 20
