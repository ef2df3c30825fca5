"""What holds for every suite, and the classic functions against their printed formulas."""

from math import cos, e, exp, floor, pi, prod, sin, sqrt

import numpy as np
import pytest
from scipy.optimize import minimize, rosen

from optimizers.benchmarks import suite
from optimizers.benchmarks.suites import SUITES

CLASSIC = ("yao", "ioa", "bilevel", "neurodynamic")


def wall(x, a):
    return sum(100 * (abs(v) - a) ** 4 for v in x if abs(v) > a)


def penalty_1(x):
    y = 1 + (x + 1) / 4
    middle = sum((y[i] - 1) ** 2 * (1 + 10 * sin(pi * y[i + 1]) ** 2) for i in range(len(x) - 1))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + middle + (y[-1] - 1) ** 2) + wall(x, 10)


def penalty_2(x):
    middle = sum((x[i] - 1) ** 2 * (1 + sin(3 * pi * x[i + 1]) ** 2) for i in range(len(x) - 1))
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + middle + (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)) + wall(x, 5)


PRINTED = {
    "sphere": lambda x: x @ x,
    "schwefel-2.22": lambda x: sum(abs(x)) + prod(abs(x)),
    "schwefel-1.2": lambda x: sum(sum(x[: i + 1]) ** 2 for i in range(len(x))),
    "schwefel-2.21": lambda x: max(abs(x)),
    "rosenbrock": rosen,
    "step": lambda x: sum(floor(v + 0.5) ** 2 for v in x),
    "quartic": lambda x: sum(i * v**4 for i, v in enumerate(x, 1)),
    "schwefel-2.26": lambda x: -sum(v * sin(sqrt(abs(v))) for v in x),
    "rastrigin": lambda x: sum(v * v - 10 * cos(2 * pi * v) + 10 for v in x),
    "ackley": lambda x: -20 * exp(-0.2 * sqrt(x @ x / len(x))) - exp(np.mean(np.cos(2 * pi * x))) + 20 + e,
    "griewank": lambda x: x @ x / 4000 - prod(cos(v / sqrt(i)) for i, v in enumerate(x, 1)) + 1,
    "penalty-1": penalty_1,
    "penalty-2": penalty_2,
    "hgbat": lambda x: sqrt(abs((x @ x) ** 2 - sum(x) ** 2)) + (0.5 * x @ x + sum(x)) / len(x) + 0.5,
    "happy-cat": lambda x: abs(x @ x - len(x)) ** 0.25 + (0.5 * x @ x + sum(x)) / len(x) + 0.5,
}


def inside(function, count):
    return np.random.default_rng(0).uniform(function.lower, function.upper, (count, function.dimension))


def test_sizes_of_the_suites():
    assert [len(suite(name)) for name in SUITES] == [14, 5, 11, 7, 20, 15, 2]
    assert [function.dimension for function in suite("bilevel")] == [30, 10, 10, 10, 30, 10, 30, 30, 10, 10, 10]
    assert [function.dimension for function in suite("commitment")] == [240, 480]


@pytest.mark.parametrize("name", CLASSIC)
def test_values_are_those_of_the_printed_formulas(name):
    for function in suite(name, dimension=7):
        if function.dimension == 7:
            offset = [40, 45, 50, 55, 60, 40, 45] if name == "ioa" else 0
            lift = 418.9829 * 7 if (name, function.name) == ("neurodynamic", "f7") else 0
            points = np.vstack([inside(function, 3), offset + inside(function, 3) / 100])
            expected = [PRINTED[function.title](point - offset) + lift for point in points]
            np.testing.assert_allclose(function.formula(points), expected, rtol=1e-9, err_msg=function.title)


@pytest.mark.parametrize(
    ("name", "title", "point", "value", "within"),
    [
        ("yao", "kowalik", [0.1928, 0.1908, 0.1231, 0.1358], 0.0003075, 1e-7),
        ("yao", "schwefel-2.26", [420.9687] * 30, -12569.5, 0.05),
        ("neurodynamic", "six-hump-camel", [-0.0898, 0.7127], -1.0316, 1e-4),
        ("neurodynamic", "six-hump-camel", [-1.7036, 0.7961], -0.2155, 1e-4),
        ("neurodynamic", "six-hump-camel", [1.6071, 0.5687], 2.1043, 1e-4),
        ("neurodynamic", "himmelblau", [-3.7793, -3.2832], 0, 1e-6),
        ("neurodynamic", "himmelblau", [0, 0], 170, 0),
        ("neurodynamic", "rosenbrock", [-0.9621, 0.9357, 0.8807, 0.7779, 0.6051], 3.9308, 1e-4),
    ],
)
def test_values_that_the_papers_print(name, title, point, value, within):
    assert suite(name, [title])[0](point) == pytest.approx(value, abs=within)


@pytest.mark.parametrize("shift", [False, True])
@pytest.mark.parametrize("name", [*CLASSIC, "cec2010", "cec2013"])
def test_each_optimum_is_in_the_box_and_has_the_least_value(name, shift):
    for function in suite(name, shift=shift):
        if (name, function.name) == ("cec2013", "f14"):
            assert function.minimum is None
            continue
        assert np.all((function.lower < function.optimum) & (function.optimum < function.upper))
        expected = pytest.approx(function.minimum, rel=1e-12, abs=1e-12 if function.minimum else 1e-20)
        assert function.formula(function.optimum[None])[0] == expected
        around = function.optimum + np.geomspace(1e-6, 1, 30)[:, None] * (inside(function, 30) - function.optimum)
        assert function(around).min() >= function.minimum


@pytest.mark.parametrize(("name", "title"), [("yao", "kowalik"), ("yao", "f8"), ("neurodynamic", "six-hump-camel")])
def test_a_local_search_cannot_better_a_tabulated_minimum(name, title):
    (function,) = suite(name, [title], dimension=2)
    found = minimize(function, function.optimum, method="Nelder-Mead", options={"xatol": 1e-10, "fatol": 1e-16})
    assert found.fun == pytest.approx(function.minimum, rel=1e-12)


@pytest.mark.parametrize("shift", [False, True])
def test_gradients_match_central_differences(shift):
    for function in suite("neurodynamic", shift=shift):
        steps = 1e-5 * np.eye(function.dimension)
        for point in [*inside(function, 3), function.optimum]:
            slopes = (function(point + steps) - function(point - steps)) / 2e-5
            np.testing.assert_allclose(function.gradient(point), slopes, rtol=1e-6, atol=1e-6, err_msg=function.title)


def test_shift_moves_centred_optima_and_no_others():
    plain, moved = suite("yao"), suite("yao", shift=True)
    stayed = [a.title for a, b in zip(plain, moved, strict=True) if np.array_equal(a.optimum, b.optimum)]
    assert stayed == ["schwefel-2.26", "kowalik"]
    assert np.mean(abs(moved[0].optimum)) > 25


def test_noise_comes_from_the_callers_generator():
    (quartic,) = suite("yao", ["quartic"])
    values = quartic(np.zeros((5, 30)), np.random.default_rng(3))
    np.testing.assert_array_equal(values, np.random.default_rng(3).random(5))


def test_a_function_goes_by_its_label_number_or_title_in_any_case():
    assert [function.name for function in suite("YAO", ["F9", "1", "Rastrigin", "kowalik"])] == ["f9", "f1", "f15"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "cec2031"}, 'did you mean "cec2013"'),
        ({"name": "yao", "functions": ["rastrign"]}, 'did you mean "rastrigin"'),
        ({"name": "yao", "dimension": 1}, "from 2 to 10,000"),
        ({"name": "yao", "data": "."}, "reads no data"),
        ({"name": "cec2010", "dimension": 150}, "multiple of 100"),
        ({"name": "cec2010", "dimension": 2000, "data": "."}, "has 1000 variables"),
        ({"name": "cec2013", "dimension": 2000}, "1000 variables only"),
        ({"name": "commitment", "dimension": 10}, "leave out the dimension"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ValueError, match=message):
        suite(**arguments)


def test_a_point_of_the_wrong_size_is_refused():
    with pytest.raises(ValueError, match="takes 1000 numbers"):
        suite("cec2010", ["f1"])[0](np.zeros(2000))
