"""An analysis's own options, ngspice's noise totals, and the functions that benches use."""

import math

import pytest
from pytest import approx

import sizing
from sizing import Analysis, Problem, Spec
from sizing.problem.plain_data import from_json, to_json

BLOCKED = "t\n.option gmin=1m\n.model d d\nv1 a 0 -1\nd1 a 0 d\n"


def test_an_option_holds_in_its_own_analysis_alone():
    analyses = {"own": Analysis("op", options={"GMIN": "1u", "method": "gear"}), "plain": Analysis("op")}
    problem = Problem(
        BLOCKED, analyses=analyses, specs={name: Spec("i(v1)", analysis=name, min=0) for name in analyses}
    )
    assert [spec.worst for spec in sizing.check(problem, workers=1).specs.values()] == approx([1e-6, 1e-3], rel=1e-6)
    assert from_json(to_json(problem)) == problem


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reltl": 1}, 'did you mean "reltol"'),
        ({"method": "gear\n.control"}, "unknown method"),
        ({"gmin": -1}, "negative"),
    ],
)
def test_other_options_are_refused(options, message):
    with pytest.raises(sizing.ProblemError, match=message):
        Analysis("op", options=options)


def test_ngspices_noise_totals(measure):
    divider = "v1 in 0 ac 1\nr1 in out 10k\nr2 out 0 10k"
    totals = measure(divider, "noise v(out) v1 dec 10 10 100k", "meas(onoise_total)", "meas(inoise_total)")
    thermal = math.sqrt(4 * 1.380649e-23 * 300.15 * 5e3 * 99_990)
    assert totals == approx([thermal, 2 * thermal], rel=1e-4)


def test_functions_of_each_point(measure):
    texts = ["ln(2)", "sin(1)", "cos(1)", "tan(1)", "tanh(1)", "floor(-1.5)", "sign(-3)", "at(angle(v(a)), 1)"]
    right = [math.log(2), math.sin(1), math.cos(1), math.tan(1), math.tanh(1), -2, -1, 120]
    assert measure("v1 a 0 ac 1 120\nr1 a 0 1", "ac dec 1 1 10", *texts) == approx(right)
