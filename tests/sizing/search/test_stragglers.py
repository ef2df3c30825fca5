"""A simulation that takes far longer than the others holds up no run that is met, and changes no result."""

import time
from dataclasses import replace

import pytest

import sizing
from sizing import Analysis, Parameter, Problem, Spec
from sizing.search import stragglers

DIVIDER = "t\n.param r=1k\nv1 in 0 1\nr1 in out {r}\nr2 out 0 1k\n.end\n"
SEARCH = {"optimizer": "de", "budget": 24, "workers": 1, "report": False}


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(stragglers, "LEAST_SECONDS", 0.3)
    monkeypatch.setattr(stragglers._LOG, "propagate", True)


def divider(slow=None, seconds=0):
    def level(signals):
        time.sleep(seconds * (signals.parameters["r"] == slow))
        return signals.measure("v(out)")

    specs = {"level": Spec(level, analysis="op", min=0.1, max=0.2)}
    return Problem(DIVIDER, parameters={"r": Parameter("100", "100k")}, analyses={"op": Analysis("op")}, specs=specs)


@pytest.fixture(scope="module")
def unhindered():
    return sizing.size(divider(), **SEARCH)


def test_a_run_that_is_met_does_not_wait_and_resumes_to_the_same_end(unhindered, tmp_path):
    last_batch = unhindered._run.history.designs[-4:, 0].tolist()
    problem = divider(slow=next(r for r in last_batch if r != unhindered.parameters["r"]), seconds=10_000)
    result = sizing.size(problem, out=tmp_path, timeout=10_000, **SEARCH)
    resumed = sizing.resume(tmp_path, problem=problem, workers=1, report=False)
    assert result.met and result.evaluations == resumed.evaluations == unhindered.evaluations
    assert result.parameters == resumed.parameters == unhindered.parameters


def test_nor_does_one_that_goes_on_after_it_is_met(unhindered):
    further = sizing.size(divider(), keep_going=True, **SEARCH | {"budget": unhindered.evaluations + 8})
    problem = divider(slow=further._run.history.designs[-1, 0], seconds=10_000)
    result = sizing.size(problem, keep_going=True, timeout=10_000, **SEARCH | {"budget": further.evaluations})
    assert result.met and "given up" in result._run.history.reasons(result.evaluations - 1, 0)["level"]


def test_a_search_that_is_not_met_waits_and_says_so(unhindered, caplog, monkeypatch):
    monkeypatch.setattr(stragglers, "_TIMES_THE_USUAL", 1)
    result = sizing.size(divider(slow=unhindered._run.history.designs[5, 0], seconds=0.5), **SEARCH)
    assert result.as_dict() == unhindered.as_dict()
    assert caplog.text.count("the search may wait for each such design") == 1


def test_a_design_that_hangs_before_any_is_met_holds_up_no_search(unhindered):
    problem = divider(slow=unhindered._run.history.designs[5, 0], seconds=10_000)
    result = sizing.size(problem, timeout=10_000, **SEARCH | {"budget": 200})
    assert result.met and "put off" in result._run.history.reasons(5, 0)["level"]


def test_but_it_gets_the_whole_time_out_if_no_other_is_met(tmp_path, monkeypatch):
    monkeypatch.setattr(stragglers, "_TIMES_THE_USUAL", 1)
    monkeypatch.setattr(stragglers, "_SECOND_TRY", 1)
    problem = replace(divider(slow=6000, seconds=0.6), parameters={"r": Parameter(values=[1000, 2000, 6000, 20000])})
    result = sizing.size(problem, out=tmp_path, **SEARCH)
    assert result.met and result.parameters == {"r": 6000}
    assert sizing.resume(tmp_path, problem=problem, workers=1, report=False).parameters == {"r": 6000}
