"""A Python argument of the wrong type is named, in Python's terms."""

import numpy as np
import pytest

import sizing
from sizing import Corner, Parameter, Problem, ProblemError, Result, Spec

SQUARE = Problem(parameters={"x": Parameter(1, 20)}, specs={"area": Spec("x**2", min=390)})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: sizing.size(SQUARE, start=[500]), "start must be a Result or a path or a dict, not [500]"),
        (lambda _: sizing.size(SQUARE, callback=3), "callback must be a function, not 3"),
        (lambda _: sizing.size(SQUARE, keep_going="no"), 'keep_going must be True or False, not "no"'),
        (lambda _: sizing.size(SQUARE, out=3), "out must be a path, not 3"),
        (lambda _: sizing.size(None), "problem must be a Problem or a path, not None"),
        (lambda result: sizing.check(SQUARE, result), "parameters must be a dict, not an object of the class Result"),
        (lambda _: sizing.resume("run", optimizer="de"), 'optimizer must be an Optimizer, not "de"'),
        (sizing.resume, "run is the result of a check"),
        (lambda result: sizing.sensitivity(result, report="no"), "report must be True or False"),
        (lambda result: sizing.estimate_yield(result, callback=[]), "callback must be a function"),
        (lambda result: result.waveforms("op", corner=0), "corner must be a string, not 0"),
        (lambda result: result.write_report(1), "folder must be a path"),
        (lambda _: Result.load(None), "run must be a path, not None"),
        (lambda _: Problem.load(b"a.toml"), "path must be a path"),
        (lambda _: Problem(corners=[Corner(temp=85)]), "corners: expected a dict, not [Corner("),
        (lambda _: Problem(parameters={"x": (1, 2)}), "parameters.x: expected Parameter(...), not (1, 2)"),
    ],
)
def test_the_argument_is_named(call, message):
    with pytest.raises(ProblemError) as caught:
        call(sizing.check(SQUARE, {"x": 3}))
    assert message in str(caught.value)


def test_every_public_function_checks_its_arguments():
    functions = [found for name in sizing.__all__ if name.islower() and (found := getattr(sizing, name))]
    for function in functions:
        with pytest.raises(ProblemError, match="must be a"):
            function(object())
    assert len(functions) >= 5


@pytest.mark.parametrize("flag", [np.True_, 1])
def test_a_flag_may_come_from_numpy_or_be_a_number(flag):
    assert sizing.size(SQUARE, keep_going=flag, budget=40).stopped != "met"


@pytest.mark.parametrize("kept", [False, True])
def test_a_result_resumes_to_where_the_run_would_have_come(tmp_path, kept):
    problem = Problem(parameters={"x": Parameter(1, 20)}, specs={"area": Spec("x**2", min=390, max=391)})
    options = {"optimizer": "de", "batch": 4, "report": False}
    early = sizing.size(problem, budget=5, out=tmp_path / "kept" if kept else None, **options)
    sizing.size(problem, budget=5, out=tmp_path / "other", **options)
    later, expected = (sizing.resume(run, budget=60, report=False) for run in (early, tmp_path / "other"))
    assert (later.parameters, later.evaluations) == (expected.parameters, expected.evaluations)
    assert later.evaluations > early.evaluations and later.folder == early.folder
    assert kept or sizing.resume(early, budget=5).evaluations == early.evaluations


@pytest.mark.parametrize(
    ("values", "slip"),
    [("[1,8, 2,5]", "1,8"), ("[\n1.2,\n3,3,\n]", "3,3"), ("[1,8,25]", ""), ("[1.8, 2.5]  # [1,8, 2,5]", "")],
)
def test_a_list_with_decimal_commas_draws_a_warning(tmp_path, values, slip):
    path = tmp_path / "p.toml"
    path.write_text(f'[specs.y]\nmeasure = "x"\nmin = 0\n[parameters.x]\nvalues = {values}\n')
    warnings = [warning for warning in sizing.check(path).warnings if "two numbers" in warning]
    line = 5 + values.partition(slip)[0].count("\n") if slip else 0
    assert [f'p.toml:{line}: "{slip}" is read' in warning for warning in warnings] == [True] * bool(slip)
