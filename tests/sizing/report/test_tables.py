"""The limits that a design would meet, and the evaluations as CSV."""

import csv
import io
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sizing
from sizing import Corner, Parameter, Problem, Spec
from sizing.plots.outcome import Outcome
from sizing.report import evaluations, shortfall


def rows_of(result):
    return list(csv.reader(io.StringIO(evaluations.as_csv(Outcome(result._run)).decode("utf-8-sig"))))


@settings(max_examples=120)
@given(
    value=st.floats(1e-15, 1e12) | st.floats(-1e6, -1e-6),
    miss=st.sampled_from([1e-13, 1e-6, 0.01, 0.5, 30.0]),
    unit=st.sampled_from([None, "V", "Hz", "F", "m", "dB", "°", "%", "Ω", "S", "W", "widgets", "V/√Hz", "ppm/K"]),
    side=st.sampled_from(["min", "max"]),
)
def test_the_offered_limit_can_be_pasted_and_is_met(value, miss, unit, side):
    def checked(limit):
        return sizing.check(Problem(define={"y": value}, specs={"s": Spec("y", unit=unit, **limit)}))

    asked = value + abs(value) * miss * (1 if side == "min" else -1)
    (table,) = shortfall.section(Outcome(checked({side: asked})._run)).tables
    again = checked(tomllib.loads(table.rows[0][2].text))
    assert again.met
    assert again.specs["s"].margin <= max(0.1 * abs(asked - value), 1e-10 * abs(value)) * 1.001


def test_both_ends_of_a_window_may_have_to_give():
    corners = {"a": Corner(params={"k": 0.8}), "b": Corner(params={"k": 1.3}), "c": Corner(params={"k": 9})}
    specs = {"v": Spec("k", min="0.9V", max="1.1V", corners=["a", "b"]), "gone": Spec("sqrt(-k)", min=1)}
    (table,) = shortfall.section(Outcome(sizing.check(Problem(corners=corners, specs=specs))._run)).tables
    assert [row[2].text for row in table.rows] == ['min = "800mV", max = "1.3V"', "none: a value is missing"]


def test_every_evaluation_is_a_row_of_exact_numbers(bowl):
    head, *rows = rows_of(bowl)
    assert ",".join(head) == "evaluation,met,corners,cost,x,y,size,sum,size@low,size@high,sum@low,sum@high"
    assert [int(row[0]) for row in rows] == list(range(1, 121))
    for _, met, corners, _, x, y, size, total, low, high, *_ in ([*map(float, row)] for row in rows):
        assert (met, corners) == (2 * x * x <= 1, 2)
        assert (size, low, high, total) == pytest.approx((2 * x * x, x * x, 2 * x * x, y * 1e4 + x), rel=1e-14)
    assert list(bowl.parameters.values()) in [[float(row[4]), float(row[5])] for row in rows]


def test_a_value_that_is_missing_in_one_corner_is_empty():
    corners = {"a": Corner(params={"k": 4}), "b": Corner(params={"k": -4})}
    specs = {"root": Spec("sqrt(k)", min=1), "only": Spec("sqrt(k)", min=1, corners=["a"])}
    head, row = rows_of(sizing.check(Problem(corners=corners, specs=specs)))
    assert dict(zip(head[4:], row[4:], strict=True)) == {
        "root": "",
        "root@a": "2.0",
        "root@b": "",
        "only": "2.0",
        "only@a": "2.0",
    }


def test_headings_are_distinct_and_no_formulas():
    names = ["=1+1", "+a", "-b", "@c", 'x,"y"', "a;=2", "cost", "w", "µ"]
    problem = Problem(parameters={"w": Parameter(1, 2)}, specs={name: Spec("w", min=0) for name in names})
    head = rows_of(sizing.check(problem))[0]
    assert head[4:] == ["w", "'=1+1", "'+a", "'-b", "'@c", 'x,"y"', "a;'=2", "cost_", "w_", "µ"]
