"""A spec that limits how far a value spreads across corners, in the search, the sign-off and the report."""

import csv
from dataclasses import replace

import pytest
from pytest import approx

import sizing
from sizing import Analysis, Corner, Parameter, Problem, ProblemError, Spec

GAINS = {"low": 0.9, "mid": 1.0, "high": 1.2}


def scaled(**specs):
    corners = {name: Corner(params={"k": k}) for name, k in GAINS.items()}
    return Problem(parameters={"x": Parameter(1, 100, start=10)}, corners=corners, specs=specs)


def test_the_spread_is_the_highest_value_less_the_lowest():
    result = sizing.check(
        scaled(
            level=Spec("k * x", min=1),
            whole=Spec("spread(level)", max=2),
            upper=Spec("spread(level)", max=2.5, corners=["mid", "high"]),
        )
    )
    whole = result.specs["whole"]
    assert (whole.worst, whole.margin, result.specs["upper"].worst) == approx((3, -1, 2))
    assert whole.spread == {"lowest": 9, "lowest_corner": "low", "highest": 12, "highest_corner": "high"}
    assert result.specs["upper"].met and not result.met
    assert "whole is 3, 1 above its max: from 9 in low to 12 in high" in str(result)
    assert sizing.sensitivity(result, report=False).specs["whole"].slopes["x"] == approx(0.3)


def test_a_corner_with_no_value_leaves_the_spread_missing():
    spec = sizing.check(scaled(whole=Spec("spread(sqrt(k - 0.95))", max=2))).specs["whole"]
    assert not spec.met and list(spec.missing) == ["low"]


def test_no_corner_has_a_spread_to_lend():
    with pytest.raises(ProblemError, match='"a" is a spread'):
        sizing.check(scaled(a=Spec("spread(k)", max=1), b=Spec("2 * a", max=1)))


def test_each_sample_has_a_spread_of_its_own():
    table = sizing.MonteCarlo(tolerances={"x": {"uniform": "10%"}})
    found = sizing.estimate_yield(
        sizing.check(replace(scaled(whole=Spec("spread(k * x)", max=3)), monte_carlo=table)), samples=400, report=False
    )
    assert found.as_dict()["yield"] == approx(0.5, abs=0.08)


def test_the_search_on_few_of_many_corners_finds_the_ends_as_they_move(tmp_path):
    """v(out) is (x - k)**2, whose ends lie in other corners at the start than in the end."""
    problem = Problem(
        "t\n.param x=30 k=0\nv1 out 0 {(x-k)*(x-k)}\nr1 out 0 1\n",
        parameters={"x": Parameter(1, 40)},
        corners={f"k{k}": Corner(params={"k": k}) for k in (4, 0, 7, 1, 9, 2, 10, 3, 5, 6, 8)},
        analyses={"op": Analysis("op")},
        specs={"even": Spec("spread(v(out))", analysis="op", max=27)},
    )
    result = sizing.size(problem, out=tmp_path / "run", workers=1)
    levels = [(result.parameters["x"] - k) ** 2 for k in range(11)]
    assert result.met and result.specs["even"].worst == approx(max(levels) - min(levels))
    assert result.simulations < 11 * result.evaluations
    with (tmp_path / "run/evaluations.csv").open() as file:
        assert float(next(csv.DictReader(file))["even"]) == approx(30**2 - 20**2)


def test_values_are_printed_as_they_are_beside_any_limit():
    text = str(sizing.check(scaled(level=Spec("1.485", max="1e9V"), product=Spec("1250 * x", max=15000))))
    assert "1.485 V" in text and "+2.5k" in text
