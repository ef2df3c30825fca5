import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sizing
from sizing import Parameter, Problem, Spec
from sizing.problem.parameter import Axis
from sizing.run.space import Space


@pytest.mark.parametrize(
    ("parameter", "values"),
    [
        (Parameter("1k", "10k", series="E6"), [1000, 1500, 2200, 3300, 4700, 6800, 10000]),
        (Parameter("25p", "50p", series="e12"), [27e-12, 33e-12, 39e-12, 47e-12]),
        (Parameter(2.5, 4.4, series="E24"), [2.7, 3.0, 3.3, 3.6, 3.9, 4.3]),
        (Parameter(100, 125, series="E48"), [100, 105, 110, 115, 121]),
        (Parameter(900, 990, series="E96"), [909, 931, 953, 976]),
        (Parameter(900, 935, series="E192"), [909, 920, 931]),
        (Parameter("0.18u", "0.2u", step="5n"), [0.18e-6, 0.185e-6, 0.19e-6, 0.195e-6, 0.2e-6]),
        (Parameter(-0.25, 0.35, step=0.1), [-0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        (Parameter(values=[24, 4, "8", 4]), [4, 8, 24]),
        (Parameter(3, 3), [3]),
    ],
)
def test_allowed_values(parameter, values):
    assert list(Axis(parameter).listed) == values


def test_the_middle_is_geometric_where_the_range_is_positive():
    ranges = {"log": Parameter(1, 100), "linear": Parameter(1, 101, scale="linear"), "signed": Parameter(0, 100)}
    assert Space(ranges, rounded=True).middle().tolist() == [10, 51, 50]


@given(st.lists(st.floats(0, 1), min_size=4, max_size=4))
def test_every_point_is_an_allowed_design(point):
    parameters = {
        "fine": Parameter("0.181u", "95u", step="5n"),
        "fixed": Parameter(2, 2),
        "count": Parameter(1, 32, step=1),
        "smooth": Parameter("1.23456789u", "9.87654321u"),
        "narrow": Parameter(1, 1.000001),
    }
    space = Space(parameters, rounded=True)
    fine, fixed, count, smooth, narrow = design = space.designs(np.array([point]))[0]
    assert fine == float(f"{round(fine / 5e-9) * 5}e-9") and 0.181e-6 < fine <= 95e-6
    assert fixed == 2 and count in range(1, 33) and 1.23456789e-6 <= smooth <= 9.87654321e-6
    assert (narrow - 1) / 1e-6 == approx(point[3], abs=1e-4)
    assert space.allowed(design).tolist() == design.tolist()


@pytest.mark.parametrize("optimizer", ["guided", "de3", "cma"])
def test_a_small_space_is_used_up_and_no_design_is_tried_twice(optimizer):
    parameters = {"a": Parameter(1, 3, step=1), "b": Parameter(values=[1, 2]), "c": Parameter(5, 5)}
    result = sizing.size(Problem(parameters=parameters, specs={"y": Spec("a * b * c", min=31)}), optimizer=optimizer)
    assert result.evaluations <= 6
    assert (result.met, result.stopped, result.parameters) == (False, "converged", {"a": 3, "b": 2, "c": 5})
    assert result.on_bounds == {"a": "max", "b": "max"}
