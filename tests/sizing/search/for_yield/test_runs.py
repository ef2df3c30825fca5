"""A run for yield as its user sees it: refusals, progress, the folder, and resuming."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

import sizing
from sizing import MonteCarlo, ProblemError, Spec


@pytest.mark.parametrize("given", ["99%", "99 %", 0.99, "0.99"])
def test_a_target_is_a_share(given):
    assert MonteCarlo(target=given).target == 0.99


@pytest.mark.parametrize("given", [99, "100%", 1, "0%", "-5%", "101%", "990m", "0.5V"])
def test_any_other_target_is_refused(given):
    with pytest.raises(ProblemError, match=r"target: .* is no share between 0 and 100 %"):
        MonteCarlo(target=given)


@pytest.mark.parametrize("given", [0, -3, 45, "1%", "2mV"])
def test_a_sigma_counts_standard_deviations(given):
    with pytest.raises(ProblemError, match="sigma: counts standard deviations"):
        Spec("x", max=1, sigma=given)


def test_a_sigma_needs_a_limit():
    with pytest.raises(ProblemError, match="add min or max"):
        Spec("x", goal="minimize", sigma=3)


@pytest.mark.parametrize("spread", ["0", "0 * agauss(0, 1, 1)"])
def test_where_nothing_varies_it_says_so_before_the_search(pair, spread, tmp_path):
    problem = pair.problem(target="99%")
    steady = replace(problem, netlist=problem.netlist.replace("agauss(0, 5m / sqrt(a), 1)", spread))
    with pytest.raises(ProblemError, match="no randomness, so there is no yield to size for"):
        sizing.size(steady, out=tmp_path / "run", callback=pytest.fail)
    assert not (tmp_path / "run").exists()


def test_the_folder_the_progress_and_resuming(pair, tmp_path):
    problem, seen = pair.problem(target="95%", goal=None, most=400), []
    whole = sizing.size(problem, out=tmp_path / "whole", callback=seen.append)
    assert whole.met and whole.stopped == "met"
    assert list(dict.fromkeys(now.stage for now in seen)) == ["nominal", "spread", "yield", "confirmation"]
    assert seen[-1].yield_ == whole.yield_.yield_

    stored = json.loads((tmp_path / "whole/result.json").read_text())
    assert stored["yield"]["target"] == 0.95 <= stored["yield"]["interval"][0] <= stored["yield"]["yield"]
    assert stored["yield"]["specs"]["offset"]["causes"] == pytest.approx({"x1": 0.5, "x2": 0.5}, abs=0.01)
    assert sizing.Result.load(tmp_path / "whole").as_dict() == whole.as_dict()
    with closing(sqlite3.connect(tmp_path / "whole/run.sqlite")) as record:
        assert record.execute("SELECT count(*) FROM simulations").fetchone() == (stored["simulations"],)
    page = (tmp_path / "whole/report.html").read_text()
    assert "Sizing for yield" in page and "x1 50 %" in page and (tmp_path / "whole/plots/yield-spreads.png").exists()

    for stage in ("yield", "confirmation"):
        cut = sizing.size(problem, out=tmp_path / stage, report=False, callback=lambda now, at=stage: now.stage == at)
        assert not cut.met and "its yield is not yet confirmed" in str(cut)
        assert sizing.resume(tmp_path / stage, report=False).as_dict() == whole.as_dict()
    assert sizing.resume(tmp_path / "whole", report=False).as_dict() == whole.as_dict()


def test_a_spent_budget_gives_the_yield_so_far_and_resume_goes_on(formulas, tmp_path):
    problem = formulas({"s": Spec("z0 / sqrt(a)", max=0.1)}, draws=1, target="99%", goal=None, most=3000)
    short = sizing.size(problem, out=tmp_path / "run", budget=3, report=False)
    assert (short.met, short.stopped) == (False, "budget") and short.yield_.interval[1] < 0.99
    assert sizing.resume(tmp_path / "run", budget=500, report=False).met


def test_a_result_without_a_folder_goes_on_with_the_samples_own_decks(pair, two_sided):
    problem = pair.problem(goal=None, most=400)
    switched = problem.netlist.replace("agauss(", "on * agauss(").replace("area=1", "area=1 on=0")
    problem = replace(problem, netlist=switched, monte_carlo=MonteCarlo(params={"on": 1}, target="90%"))
    result = sizing.resume(sizing.size(problem, callback=lambda now: now.stage == "spread"))
    assert result.met and two_sided(pair.distance(**result.parameters)) > 0.9


def test_a_corner_in_which_nothing_varies_is_named(formulas):
    corners = {"on": sizing.Corner(params={"k": 1}), "off": sizing.Corner(params={"k": 0})}
    result = sizing.size(formulas({"s": Spec("k * z0", max=9)}, draws=1, target="90%", corners=corners), budget=1)
    assert any(warning.startswith("no measure varies in off;") for warning in result.warnings)


def test_a_check_says_that_it_leaves_the_target_alone(formulas):
    result = sizing.check(formulas({"s": Spec("z0 / sqrt(a)", max=0.1)}, draws=1, target="99%"))
    assert result.yield_ is None and "left to sizeamp run" in str(result)


def test_a_first_design_that_lacks_a_measure_does_not_hide_that_nothing_varies(formulas):
    problem = formulas({"s": Spec("sqrt(a - 10) + 0 * z0", min=1)}, draws=1, target="99%")
    with pytest.raises(ProblemError, match="no randomness, so there is no yield to size for"):
        sizing.size(problem)


def test_a_sigma_on_a_spec_that_nothing_moves_is_named(formulas):
    specs = {"moved": Spec("z0 / a", max=1), "still": Spec("a", min=2, sigma=3)}
    (warning,) = sizing.size(formulas(specs, draws=1)).warnings
    assert warning.startswith("specs.still.sigma holds only because no sample moves this spec")


def test_a_sigma_is_refused_where_only_noise_varies():
    problem = sizing.Problem(
        "Noise\n.param c=1n\nv1 in 0 0 trnoise(10m 1u 0 0)\nr1 in out 1k\nc1 out 0 {c}\n.end\n",
        parameters={"c": sizing.Parameter("1n", "100n")},
        analyses={"tran": sizing.Analysis("tran 1u 10u")},
        specs={"peak": Spec("max(v(out))", analysis="tran", max=1, sigma=4)},
    )
    with pytest.raises(ProblemError, match=r"specs.peak.sigma: .* only noise sources vary"):
        sizing.size(problem)
