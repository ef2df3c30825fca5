"""Prices agree with the Lagrange multipliers of closed forms."""

import pytest
from pytest import approx

import sizing
from sizing import Corner, Parameter, Problem, Spec


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_sum_under_a_product_and_a_floor(seed):
    """x + y + 2 z is least at x = y = 20 and z = 5, with w on its bound: 1 % off the product gains 0.2; off z, 0.1."""
    problem = Problem(
        parameters={name: Parameter(1, 100) for name in "xyzw"},
        corners={"easy": Corner(params={"k": 2}), "hard": Corner(params={"k": 1})},
        specs={
            "total": Spec("x + y + 2 * z + 3 * w", goal="minimize"),
            "product": Spec("k * x * y", min=400),
            "floor": Spec("z", min=5),
            "idle": Spec("x", max=60),
        },
    )
    result = sizing.size(problem, seed=seed)
    assert result.as_dict()["prices"] == {
        "product": {"limit": "min", "gain": approx(0.2, rel=0.02)},
        "floor": {"limit": "min", "gain": approx(0.1, rel=0.02)},
    }
    assert "would gain in total: product 0.2" in str(result)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_limits_that_are_power_laws(seed):
    """With both limits held the goal is K / c + c, K = 300·√4000. Its least is 2·√K: ∝ √300, and ∝ 4000^¼."""
    problem = Problem(
        parameters={name: Parameter(1, 1000) for name in "abc"},
        specs={
            "goal": Spec("a * b + c", goal="minimize"),
            "one": Spec("a * sqrt(c)", min=300),
            "other": Spec("b * b * c", min=4000),
        },
    )
    least = 2 * (300 * 4000**0.5) ** 0.5
    gains = {name: price.gain for name, price in sizing.size(problem, seed=seed).prices.items()}
    assert gains == {"one": approx(least / 200, rel=0.02), "other": approx(least / 400, rel=0.02)}


def test_there_are_none_without_a_goal():
    assert sizing.size(Problem(parameters={"x": Parameter(1, 9)}, specs={"x": Spec("x", min=8.9)})).prices == {}
