"""Sensitivities against closed forms."""

import json

import pytest

import sizing
from sizing import Corner, Parameter, Problem, ProblemError, Spec


def taken(parameter, value, spec, step="1%", **parts):
    problem = Problem(parameters={"x": parameter}, specs={"y": spec}, **parts)
    return sizing.sensitivity(sizing.check(problem, {"x": value}), step=step)


def test_a_dividers_sensitivities_agree_with_their_closed_forms(divider, sizeamp):
    run = divider()
    done = sizeamp("sensitivity", run, "--json", "--no-report", "--workers", 1)
    level, current = json.loads(done.stdout)["specs"].values()
    r1, r2, vs = 3e3, 1e3, 2
    assert done.returncode == 0
    assert level["slopes"] == pytest.approx({"r1": -vs * r2 / (r1 + r2) ** 2, "r2": vs * r1 / (r1 + r2) ** 2}, rel=1e-4)
    # The level is nearest to its min, so a rise widens its margin; the current has a max.
    assert level["changes"] == pytest.approx({"r1": -3.75e-3, "r2": 3.75e-3}, rel=1e-4)
    assert current["changes"] == pytest.approx({"r1": 3.75e-6, "r2": 1.25e-6}, rel=1e-4)
    assert level["margin"] == pytest.approx(0.006)
    rows = [line.split() for line in str(sizing.sensitivity(run, report=False)).splitlines()]
    assert rows[:2] == [["spec", "margin", "r1", "r2"], ["level", "+6", "mV", "-3.75", "mV", "+3.75", "mV"]]


def test_in_the_middle_of_a_window_the_two_limits_do_not_cancel():
    assert taken(Parameter(1, 9), 5, Spec("x", min=4, max=6)).specs["y"].changes["x"] == pytest.approx(0.05)
    assert taken(Parameter(1, 9), 5.5, Spec("x", min=4, max=6)).specs["y"].changes["x"] == pytest.approx(-0.055)


@pytest.mark.parametrize(("goal", "change"), [("minimize", -0.05), ("maximize", 0.05)])
def test_a_goal_gains_in_its_own_direction(goal, change):
    spec = taken(Parameter(1, 9), 5, Spec("x", goal=goal)).specs["y"]
    assert (spec.margin, spec.changes["x"]) == (None, pytest.approx(change))


def test_the_worst_corner_is_the_one_that_is_followed():
    corners = {"weak": Corner(params={"k": 1}), "strong": Corner(params={"k": 3})}
    spec = taken(Parameter(1, 9), 5, Spec("k * x", max=20), corners=corners).specs["y"]
    assert (spec.corner, spec.slopes["x"]) == ("strong", pytest.approx(3))


@pytest.mark.parametrize("value", [2, 2.01, 3.99, 4])
def test_at_the_end_of_a_range_it_stays_inside_and_loses_no_accuracy(value):
    spec = Spec("x**2 + 0 * sqrt((x - 2) * (4 - x))", max=100)
    assert taken(Parameter(2, 4), value, spec).specs["y"].slopes["x"] == pytest.approx(2 * value)


@pytest.mark.parametrize(
    ("parameter", "value", "tried"),
    [
        (Parameter(1, 8, step=1), 3, {2, 4}),
        (Parameter(2, 8, step=2), 2, {4}),
        (Parameter(values=[4, 8, 15, 24]), 8, {4, 15}),
        (Parameter(values=[4]), 4, {3, 5}),
        (Parameter(1, 2000, step=1), 500, {495, 505}),
        (Parameter("1k", "100k", series="E24"), 1e4, {9900, 10100}),
        (Parameter("1k", "100k", step=500), 1e4, {9900, 10100}),
    ],
)
def test_a_count_stays_a_whole_number(parameter, value, tried):
    seen = set()
    spec = Spec(lambda signals: seen.add(signals.parameters["x"]) or 1.0, max=2)
    design = sizing.check(Problem(parameters={"x": parameter}, specs={"y": spec}), {"x": value})
    seen.clear()
    found = sizing.sensitivity(design)
    assert seen == {value, *tried}
    assert found.counts == (("x",) if value < 1000 else ())


def test_a_parameter_at_zero_moves_by_a_share_of_its_range():
    found = taken(Parameter(-5, 5), 0, Spec("3 * x", max=1), step="2 %")
    assert (found.steps["x"], found.specs["y"].changes["x"]) == pytest.approx((0.2, -0.6))
    assert "2 % of the range: x by 0.2" in str(found)


def test_a_kink_is_marked_and_a_missing_measure_explained():
    assert taken(Parameter(1, 9), 5, Spec("max(x, 5)", max=6)).specs["y"].rough == ("x",)
    assert taken(Parameter(1, 9), 5, Spec("x**2", max=60)).specs["y"].rough == ()
    assert taken(Parameter(1, 9), 5, Spec("x + 0 * sqrt(5 - x)", max=6)).specs["y"].slopes["x"] == pytest.approx(1)
    lost = taken(Parameter(1, 9), 5, Spec("sqrt(-x)", max=6))
    assert lost.specs["y"].changes == {"x": None} and "y is missing: " in str(lost)
    json.dumps(lost.as_dict(), allow_nan=False)


@pytest.mark.parametrize("step", [0.01, "1", "0%", "80%", "1mV"])
def test_a_step_is_a_percentage(step):
    with pytest.raises(ProblemError, match=r'step: .* write it like "1%"'):
        taken(Parameter(1, 9), 5, Spec("x", max=6), step=step)


def test_many_parameters_are_printed_in_blocks_that_fit():
    names = [f"width_{number}" for number in range(30)]
    problem = Problem(parameters=dict.fromkeys(names, Parameter(1, 2)), specs={"sum": Spec("+".join(names), max=99)})
    text = str(sizing.sensitivity(sizing.check(problem)))
    assert max(map(len, text.splitlines())) <= 120
    assert [word for word in text.split() if word.startswith("width")] == names
