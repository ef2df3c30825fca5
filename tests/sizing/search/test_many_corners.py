"""Searching on a few corners out of many."""

import pytest
from pytest import approx

import sizing

GRID = "[corner_grid]\ntemp = [-40, 0, 27, 85, 125]\nparams = { vs = [0.95, 1, 1.05], k = [0.98, 1, 1.02] }"


@pytest.fixture
def problem(low_pass):
    def write(*more):
        return low_pass(
            ("[corners.low]\nparams = { vs = 0.9 }\n\n[corners.high]\nparams = { vs = 1.1 }", GRID),
            ("vs=1\n", "vs=1 k=1\n"),
            ("{r}", "{r} tc1=2e-4"),
            ("{c}", "{c*k}"),
            ("9.9kHz", "9.6kHz"),
            ("10.1kHz", "10.4kHz"),
            *more,
        )

    return write


def test_the_result_rests_on_every_corner_and_takes_few_simulations(problem):
    result = sizing.size(problem())
    assert result.met and result.simulations < 45 * result.evaluations / 3
    assert sizing.check(problem(), result.parameters).specs == result.specs
    assert len(result.specs["corner"].values) == 45
    assert "in corner" in str(result) and max(map(len, str(result).splitlines())) < 100


def test_all_corners_simulates_every_design_everywhere(problem):
    assert sizing.size(problem(), all_corners=True, budget=5).simulations == 5 * 45


def test_a_window_that_only_some_corners_can_meet_is_not_called_met(problem):
    result = sizing.size(problem(("9.6kHz", "9.9kHz"), ("10.4kHz", "10.1kHz")), budget=150)
    assert not result.met and result.first_met is None
    assert sizing.check(problem(), result.parameters).specs["corner"].values == result.specs["corner"].values


def test_a_goal_is_judged_in_its_worst_corner(problem):
    """The least current has the largest r that keeps 0.8 V at 0.95 V and 125 °C."""
    goal = '[specs.current]\nanalysis = "op"\nmeasure = "-i(v1)"\ngoal = "minimize"\n[specs.level]'
    result = sizing.size(problem(("[specs.level]", goal)))
    assert result.met and result.parameters["r"] == approx(100e3 * (0.95 / 0.8 - 1) / (1 + 2e-4 * 98), rel=0.01)


def test_a_spec_of_one_corner_is_searched_on_too(problem):
    result = sizing.size(problem(('max = "1.0V"', 'max = "0.81V"\ncorners = ["27C_vs=1_k=1"]')))
    assert result.met and 0.8 <= result.specs["level"].worst <= 0.81


def test_it_resumes_to_the_unbroken_run(problem, tmp_path):
    whole = sizing.size(problem())
    stop = whole.evaluations - 4
    sizing.size(problem(), out=tmp_path / "run", report=False, callback=lambda now: now.evaluations >= stop)
    assert sizing.resume(tmp_path / "run", report=False).as_dict() == whole.as_dict()
