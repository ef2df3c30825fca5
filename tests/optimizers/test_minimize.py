"""`minimize` and `create`."""

import re

import numpy as np
import pytest
from scipy.optimize import Bounds

from optimizers import create, minimize

BOX = [(-5, 5), (0, 100)]


def bowl(x):
    return (x[..., 0] - 1) ** 2 + (x[..., 1] / 10 - 3) ** 2


class Yields:
    def __init__(self, points):
        self.points = points

    def search(self, task):
        yield self.points


class Returns:
    def search(self, task):
        return np.zeros((1, task.dimension))


def test_a_batch_at_a_time_and_scipys_bounds_give_the_same_result():
    one = minimize(bowl, BOX, "de3", budget=2000, seed=1)
    many = minimize(bowl, Bounds([-5, 0], [5, 100]), "de3", budget=2000, seed=1, vectorized=True)
    assert one.x == pytest.approx([1, 30], abs=1e-3)
    assert one.x == pytest.approx(many.x, abs=1e-12)


def test_the_first_point_is_x0():
    assert minimize(bowl, BOX, "pso", budget=1, x0=[2, 40]).x == pytest.approx([2, 40])


def test_the_gradient_is_scaled_to_the_unit_box_and_counted_apart():
    class Probe:
        def search(self, task):
            slopes.append(task.gradient(np.array([0.8, 0.5])))
            yield np.zeros((3, 2))

    slopes = []
    best = minimize(bowl, BOX, Probe(), jac=lambda x: [2 * (x[0] - 1), (x[1] / 10 - 3) / 5])
    assert slopes[0] == pytest.approx([4 * 10, 0.4 * 100])
    assert (best.nfev, best.njev) == (3, 1)


def test_nan_counts_as_infinite():
    best = minimize(lambda x: np.nan if x[0] < 2 else bowl(x), BOX, "de3", budget=2000, seed=1)
    assert best.x == pytest.approx([2, 30], abs=0.05)
    assert minimize(lambda x: np.nan, BOX, "de3", budget=50).fun == np.inf


def test_values_of_mixed_types_and_zipped_bounds_give_the_same_result():
    def mixed(x):
        return np.inf if x[0] < -4 else 900 if x[0] > 4 else np.array([bowl(x)])

    plain = minimize(lambda x: float(np.sum(mixed(x))), BOX, "de3", budget=200, seed=1)
    assert minimize(mixed, zip([-5, 0], [5, 100], strict=True), "de3", budget=200, seed=1).fun == plain.fun < 1


def test_a_function_may_overwrite_its_argument():
    def spoiling(x):
        cost = bowl(x)
        x[:] = 0
        return cost

    best = minimize(spoiling, BOX, "de3", budget=200, seed=1)
    assert best.fun == bowl(best.x)


def test_cma_is_silent_leaves_no_files_and_restarts_with_more_points(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    search, sizes = create("cma", 2, seed=1), []
    while len(set(sizes)) < 2:
        sizes.append(len(search.ask()))
        search.tell(bowl(search.ask()))
    assert (sizes[0], sizes[-1]) == (6, 12)
    assert capsys.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": (0, 1)}, "bounds must be a (low, high) pair for each variable"),
        ({"bounds": [(0, 1), (2,)]}, "bounds must be a (low, high) pair"),
        ({"bounds": [(0, 1), (3, 2)]}, "bounds[1] is (3, 2)"),
        ({"bounds": [(0, None)]}, "two finite numbers"),
        ({"bounds": [(0, np.inf)]}, "two finite numbers"),
        ({"budget": 0}, "budget must be an integer of 1 or more"),
        ({"x0": [1]}, "x0 must have 2 numbers"),
        ({"x0": [1, 101]}, "x0[1] is 101; it must be from 0 to 100"),
        ({"x0": [np.nan, 1]}, "x0[0] is nan"),
        ({"fun": lambda x: x}, "one real number per point"),
        ({"fun": lambda x: 1j}, "one real number per point"),
        ({"fun": lambda x: None}, "fun returned None"),
        ({"fun": lambda x: x.sum(), "vectorized": True}, "got 1 for 40"),
        ({"fun": lambda x: "1"}, "fun returned '1'"),
        ({"fun": lambda x: (1.0, [2, 3])}, "fun returned (1.0, [2, 3])"),
        ({"fun": lambda x: [None] * len(x), "vectorized": True}, "fun returned [None, None"),
        ({"fun": 3.0}, "fun must be a function"),
        ({"jac": True}, "jac must be a function"),
        ({"seed": -1}, "seed must be an integer of 0 or more"),
        ({"seed": 1.5}, "seed must be an integer"),
        ({"x0": {"a": 1}}, "x0 must be 2 numbers"),
        ({"options": "population=5"}, "options must be a dict"),
        ({"method": Yields(np.zeros((4, 1)))}, "Yields: search(task) must yield rows of 2 numbers; got shape (4, 1)"),
        ({"method": Yields([0.5, np.nan])}, "must yield rows of 2 numbers; got NaN"),
        ({"method": Returns()}, "Returns: search(task) must yield its points"),
        ({"method": "dioa", "jac": lambda x: 1.0}, "jac must return 2 numbers"),
    ],
)
def test_a_fault_is_named(arguments, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        minimize(**{"fun": bowl, "bounds": BOX, "method": "de3"} | arguments)


def test_ask_and_tell_take_turns():
    search = create("de3", dimension=10, seed=1)
    with pytest.raises(ValueError, match="must follow ask"):
        search.tell([1.0])
    assert search.ask().shape == (40, 10)
    assert search.ask() is search.ask()
    with pytest.raises(ValueError, match="needs 40 costs"):
        search.tell([1.0])
    with pytest.raises(ValueError, match="dimension must be"):
        create("de3", dimension=0)
