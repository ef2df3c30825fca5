"""The cost and the order of designs, on cases worked out on paper."""

import pytest
from pytest import approx

import sizing
from sizing import Corner, Parameter, Problem, Spec

CORNERS = {"low": Corner(params={"k": 0.5}), "high": Corner(params={"k": 2})}


def check(x, **specs):
    return sizing.check(Problem(parameters={"x": Parameter(-100, 100)}, corners=CORNERS, specs=specs), {"x": x})


@pytest.mark.parametrize(
    ("x", "options", "cost", "met"),
    [
        (10, {"min": 10}, (10 - 5) / 1, False),
        (10, {"max": 40}, 0.001 * (20 - 40) / 4, True),
        (10, {"max": 20}, 0, True),
        (10, {"max": 10, "norm": 4, "penalty": 3}, 3 * (20 - 10) / 4, False),
        (10, {"max": 40, "tradeoff": 0.5}, 0.5 * (20 - 40) / 4, True),
        (10, {"min": 7, "max": 23}, (7 - 5) / 8 + 0.001 * (20 - 23) / 8, False),
        (10, {"min": 10, "corners": ["HIGH"]}, 0.001 * (10 - 20) / 1, True),
        (-10, {"min": -10}, (-10 + 20) / 1, False),
        (10, {"max": 0}, 20 / 1.25, False),  # the norm is a tenth of the median of 5 and 20
        (0, {"max": 0}, 0, True),
        (10, {"goal": "minimize"}, 0, True),
    ],
)
def test_a_limit_costs_by_its_worst_corner(x, options, cost, met):
    result = check(x, y=Spec("k * x", **options))
    assert (result.cost, result.met) == (approx(cost), met)


def test_a_missing_measure_is_never_met():
    result = check(1, root=Spec("sqrt(k - x)", max=10), goal=Spec("1 / (x - 1)", goal="maximize"))
    root = result.specs["root"]
    assert result.cost == approx(2 * 10_000 + 0.001 * (1 - 10) / 1)
    assert (result.met, root.met, root.worst, root.worst_corner) == (False, False, None, "low")
    assert root.values == {"low": None, "high": 1}
    assert not result.specs["goal"].met


def test_the_worst_value_of_a_window_is_the_nearest_to_a_limit():
    spec = check(10, y=Spec("k * x", min=0, max=22)).specs["y"]
    assert (spec.worst, spec.worst_corner, spec.margins) == (20, "high", {"low": 5, "high": 2})


def test_a_design_that_is_met_outranks_a_cheaper_one():
    specs = {"limit": Spec("x", max=1, norm=100), "reward": Spec("x", min=0.5, norm=1, tradeoff=1)}
    problem = Problem(parameters={"x": Parameter(values=[1, 50], start=50)}, specs=specs)
    assert sizing.check(problem).cost < sizing.check(problem, {"x": 1}).cost
    assert sizing.size(problem, keep_going=True).parameters == {"x": 1}


@pytest.mark.parametrize("optimizer", ["guided", "de3", "cma"])
@pytest.mark.parametrize(("goal", "sign"), [("minimize", ""), ("maximize", "-")])
def test_the_goal_decides_among_designs_that_are_met(optimizer, goal, sign):
    """The least x + 4y with xy >= 1 is 4, at x = 2."""
    specs = {"product": Spec("x * y", min=1), "sum": Spec(f"{sign}(x + 4 * y)", goal=goal)}
    problem = Problem(parameters={"x": Parameter(0.1, 10), "y": Parameter(0.1, 10)}, specs=specs)
    result = sizing.size(problem, optimizer=optimizer, budget=40_000)
    assert (result.met, result.stopped) == (True, "converged")
    assert abs(result.specs["sum"].worst) == approx(4, rel=3e-3)
