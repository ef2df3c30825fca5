"""The parts of `guided`, each against an answer from elsewhere."""

import numpy as np
import pytest
from scipy.optimize import linprog

from optimizers import Outcomes, Task
from optimizers.guided.archive import Archive
from optimizers.guided.model import Kernels, Model, Sample
from optimizers.guided.program import solve
from optimizers.guided.space import Space
from optimizers.task import Limits

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BLURS = np.geomspace(0.2, 0.001, 12)


def fitted(points, values, rounds=12):
    """Return a model of one term with one column."""
    dimension = points.shape[1]
    sample = Sample(np.full(dimension, 0.5), points[None], values[None, :, None], np.zeros((1, len(points)), bool))
    kernels = Kernels(2, dimension)
    for _ in range(rounds):
        model = Model(sample, kernels, np.array([0]))
        model.teach(kernels)
    return model


def step_of(heights, slopes, weights, low=-9.0, high=9.0, bend=0.0):
    """Solve one program, in which the terms that are above zero pull."""
    heights, slopes, size = np.array(heights), np.array(slopes), np.shape(slopes)[-1]
    box, bend = (np.full((1, size), low), np.full((1, size), high)), bend * np.eye(size)[None]
    drives = heights.max(axis=1) > 0
    step, multipliers = solve(heights[None], slopes[None], np.array(weights), drives, 0 * box[0], bend, box, BLURS)
    return step[0], multipliers[0]


def test_a_step_with_nothing_in_its_way_goes_downhill_to_the_ball():
    assert step_of([[100.0]], [[[3.0, -4.0]]], [1.0])[0] == pytest.approx([-0.6, 0.8], abs=0.01)


def test_a_step_stops_at_the_bottom_of_a_parabola():
    assert step_of([[100.0]], [[[3.0, -4.0]]], [1.0], bend=20.0)[0] == pytest.approx([-0.15, 0.2], abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_a_step_within_a_small_box_solves_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    heights, slopes, weights = rng.uniform(-0.2, 0.3, 6), rng.standard_normal((6, 4)), rng.uniform(0.5, 2, 6)
    exact = linprog(
        np.append(np.zeros(4), weights),
        np.hstack([slopes, -np.eye(6)]),
        -heights,
        bounds=[(-0.1, 2)] * 4 + [(0, None)] * 6,
    )
    scale = max(np.linalg.norm(exact.x[:4]), 1.0)  # shrink the whole program until its solution lies within the ball
    step = scale * step_of(heights[:, None] / scale, slopes[:, None], weights, -0.1 / scale, 2 / scale)[0]
    assert np.maximum(heights + slopes @ step, 0) @ weights == pytest.approx(exact.fun, abs=0.02)


def test_a_step_lowers_the_worst_corner_and_not_the_sum():
    """max(1 + s, 0.5 − 2s) is least at s = −1/6; the sum of the two would fall until s = 1/4."""
    step, multipliers = step_of([[1.0, 0.5]], [[[1.0], [-2.0]]], [1.0])
    assert step == pytest.approx([-1 / 6], abs=0.01)
    assert multipliers[0] == pytest.approx([2 / 3, 1 / 3], abs=0.02)


def test_the_gradient_is_that_of_the_mean():
    rng = np.random.default_rng(0)
    points, at = rng.random((30, 3)), rng.random((2, 3))
    model = fitted(points, np.sin(3 * points[:, 0]) * points[:, 1] - points[:, 2] ** 2)
    differences = [(model.predict(at + step)[0] - model.predict(at - step)[0]) / 2e-4 for step in 1e-4 * np.eye(3)]
    assert model.linearize(at)[2] == pytest.approx(np.stack(differences, axis=-1), abs=1e-5)


def test_the_model_finds_the_ratio_that_a_measure_depends_on():
    rng = np.random.default_rng(0)
    points, unseen = rng.random((50, 8)), rng.uniform(0.2, 0.8, (100, 8))
    direction = np.array([1, -1, 1, -1, 0, 0, 0, 0]) / 2
    model = fitted(points, np.tanh(4 * points @ direction))
    assert abs(np.linalg.eigh(model.directions)[1][:, -1] @ direction) > 0.99
    truth = model.warp.value(np.tanh(4 * unseen @ direction)[:, None])
    assert np.abs(model.predict(unseen)[0][..., 0] - truth).mean() < 0.02


def test_a_product_of_powers_is_predicted_far_from_the_data():
    """Its logarithm is linear in the box, and a measure is 1 + excess / 10 times its upper limit."""
    points = np.random.default_rng(0).uniform(0.3, 0.7, (16, 3))
    model = fitted(points, 10 * (np.exp((points - 0.5) @ [5, -3, 2]) - 1))
    assert model.predict(np.array([[1.0, 0.0, 0.5]]))[0].item() == pytest.approx(10 * (2.5 + 1.5), rel=0.01)


def test_unknown_values_do_not_pull_on_the_model():
    points = np.random.default_rng(0).random((30, 2))
    values = np.where(np.arange(30) % 3, 4 * points[:, 0] - points[:, 1] - 1, np.nan)
    model = fitted(points, values)
    truth = model.warp.value(4 * points[:, :1] - points[:, 1:] - 1)
    assert model.predict(points)[0][..., 0] == pytest.approx(truth, abs=0.01)


def test_the_archive_stops_growing_and_keeps_the_best_design():
    rng = np.random.default_rng(0)
    archive = Archive(Task(2, rng, 1, limits=Limits(np.array([0, 0, 1]), np.ones(2), np.zeros(2))))
    archive.add(np.zeros((1, 2)), Outcomes(np.array([-1.0]), np.array([[-3.0, -2.0, -1.0]])))
    for _ in range(300):
        points = rng.random((50, 2))
        archive.add(points, Outcomes(points.sum(axis=1), points[:, [0, 1, 1]]))
        assert len(archive.columns) < 1100
    best = archive.costs.argmin()
    assert archive.columns[best].tolist() == [-3, -2, -1] and archive.worst[best].tolist() == [-2, -1]
    assert archive.met.nonzero()[0].tolist() == [best]
    assert np.array_equal(archive.columns[1 : len(archive.points), :2], archive.points[1:])


def test_a_space_hands_out_each_design_once():
    space = Space(Task(2, np.random.default_rng(0), 1, levels=(np.linspace(0, 1, 4), np.array([0, 1e-6, 2e-6, 1]))))
    designs = space.claim(np.zeros((20, 2)), 0.1)
    assert len(np.unique(designs, axis=0)) == len(designs) == 16
