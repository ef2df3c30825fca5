"""Yan, Wang and Li 2014, and the gradients that it and DIOA use."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import optimizers
from optimizers import Task
from optimizers.methods.gradient import gradients
from optimizers.methods.neurodynamic import Neurodynamic
from optimizers.task import Limits

CAMEL_BOX = np.array([(-1.9, 1.9), (-1.1, 1.1)])


def camel(points):
    a, b = points.T
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def test_each_network_settles_in_its_own_basin(drive):
    minima = np.array([[-0.0898, 0.7127], [1.7036, -0.7961], [-1.6071, -0.5687]])  # Example 1
    low, width = CAMEL_BOX[:, 0], np.ptp(CAMEL_BOX, axis=1)
    settling = Neurodynamic().settle(Task(2, None, 1), (minima + 0.12 - low) / width)
    _, (points, costs) = drive(settling, lambda p: camel(low + p * width))
    assert low + points * width == pytest.approx(minima, abs=1e-4)
    assert costs == pytest.approx([-1.0316, -0.2155, 2.1043], abs=1e-4)


def test_an_equilibrium_on_a_wall_is_a_kkt_point(drive):
    def cost(p):  # on the wall a = 1 this is least at b = 0.5, where it still falls with a: eq. 8
        return (p[:, 0] - 2) ** 2 + 3 * (p[:, 1] - p[:, 0] / 2) ** 2

    _, (points, _) = drive(Neurodynamic().settle(Task(2, None, 1), np.array([[0.1, 0.9]])), cost)
    assert points[0] == pytest.approx([1, 0.5], abs=1e-6)


def test_a_network_follows_rosenbrocks_valley_to_one_of_its_two_minima(drive):
    task = Task(5, None, 1, gradient=lambda p: 4.096 * rosen_der(4.096 * p - 2.048))
    settling = Neurodynamic().settle(task, np.random.default_rng(0).random((5, 5)))
    _, (_, costs) = drive(settling, lambda p: rosen(4.096 * p.T - 2.048))
    assert np.minimum(costs, abs(costs - 3.9308)).max() < 1e-4  # Example 3


def test_the_next_starting_points(dice):
    x, equilibria, own, best = np.array([[0.2, 0.9]]), np.array([[0.3, 1]]), np.array([[0.4, 1]]), np.array([0.1, 1])
    moved = Neurodynamic(c0=0.5, c1=2, c2=1).starting_points(x, equilibria, own, best, dice(0.5))
    assert moved[0] == pytest.approx([0.2 + 0.05 + 0.2 - 0.05, 1])  # eq. 20


def test_a_group_stops_after_five_iterations_without_progress():
    options = {"networks": 3, "restart": False}
    flat = optimizers.minimize(lambda x: 0, [(0, 1)], "neurodynamic", jac=lambda x: 0, seed=1, options=options)
    assert flat.nfev == 3 * (1 + 5)


def test_the_group_finds_the_global_minimum_of_example_1():
    options = {"networks": 10, "restart": False}
    best = optimizers.minimize(camel, CAMEL_BOX, "neurodynamic", seed=1, vectorized=True, options=options)
    assert best.fun == pytest.approx(-1.0316, abs=1e-4)
    assert best.nfev < 10_000


def test_differences_stay_in_the_box_and_are_evaluations(drive):
    def cost(p):
        return 3 * p[:, 0] - p[:, 1] ** 2

    points = np.array([[0.0, 1.0], [0.5, 0.25]])
    (probes,), slopes = drive(gradients(Task(2, None, 1), points, cost(points), None), cost)
    assert len(probes) == 4 and probes.max() <= 1
    assert slopes == pytest.approx(np.array([[3, -2], [3, -0.5]]), abs=1e-6)


def test_differences_are_long_where_there_are_limits_and_reach_the_next_allowed_value(drive):
    levels = (None, np.array([0, 0.2, 1]), np.array([0, 0.2, 1]), np.array([0.5]))
    task = Task(4, None, 1, levels=levels, limits=Limits(np.arange(1), np.ones(1), np.ones(1)))
    steps = gradients(task, np.array([[0.5, 0.3, 0.9, 0.1]]), np.array([0.25 + 0.04 + 1 + 0.25]), None)
    (probes,), slopes = drive(steps, lambda p: (p**2).sum(axis=1))
    assert len(probes) == 3
    assert slopes[0] == pytest.approx([1.001, 1.2, 1.2, 0])  # a difference of squares gives the sum of the ends


def test_a_slope_that_cannot_be_taken_is_zero(drive):
    steps = gradients(Task(2, None, 1), np.full((2, 2), 0.5), np.array([1.0, np.inf]), 0.1)
    (probes,), slopes = drive(steps, lambda p: np.where(p[:, 0] > 0.5, np.inf, 2 * p[:, 1]))
    assert len(probes) == 2
    assert slopes == pytest.approx(np.array([[0, 2], [0, 0]]))


def test_differences_in_many_dimensions_come_in_bounded_batches(drive):
    weights, points = np.arange(1500.0), np.zeros((1, 1500))
    batches, slopes = drive(gradients(Task(1500, None, 1), points, np.zeros(1), 0.5), lambda p: p @ weights)
    assert max(batch.nbytes for batch in batches) <= 2**23
    assert slopes[0] == pytest.approx(weights)
