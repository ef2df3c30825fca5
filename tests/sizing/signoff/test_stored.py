"""Which files a yield analysis believes, what a run keeps of it, and what the report shows."""

import dataclasses
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import sizing
from sizing import Analysis, MonteCarlo, Parameter, Problem, ProblemError, RunError, Spec
from sizing.report import signoff

SUPPLY = '[monte_carlo.tolerances]\nvs = { sigma = "1%" }\n'


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def add(run, tables):
    edit(run.parent / "divider.toml", "[analyses.op]", f"{tables}\n[analyses.op]")


def estimated(run, samples=20, **options):
    return sizing.estimate_yield(run, samples=samples, report=False, **options)


def rows(run):
    with closing(sqlite3.connect(run / "run.sqlite")) as db:
        return db.execute(
            "SELECT seed, draws, measures FROM samples JOIN simulations USING (series) "
            "WHERE series = 'yield' AND sample = id ORDER BY id"
        ).fetchall()


def test_a_table_added_after_sizing_is_honoured_from_any_folder(divider, monkeypatch):
    run = divider()
    add(run, SUPPLY)
    monkeypatch.chdir("/")
    found = estimated(run)
    assert found.specs["level"].std == pytest.approx(0.005, rel=0.4)
    assert found.warnings == (
        "[monte_carlo] is used as divider.toml has it now, which is not as it was when the run began",
    )


def test_a_table_changed_after_sizing_takes_the_place_of_the_stored_one(divider):
    run = divider(SUPPLY)
    before = estimated(run).specs["level"].std
    edit(run.parent / "divider.toml", '"1%"', "1")  # the same number, and no share
    edit(run.parent / "divider.toml", '"0.6mA"', '"0.1mA"')
    found = estimated(run)
    assert found.specs["level"].std == pytest.approx(50 * before)
    assert "has other specs by now, and the run's own are used" in found.warnings[1]


def test_the_run_alone_is_enough_if_it_began_with_the_table(divider, tmp_path):
    run = divider(SUPPLY)
    copy = shutil.copytree(run, tmp_path / "copy")
    expected = estimated(run)
    for name in ("divider.cir", "divider.toml"):
        (tmp_path / name).unlink()
    found = estimated(copy)
    assert found.specs == expected.specs
    assert "divider.cir is gone; the run's stored decks are used" in found.warnings


def test_another_circuit_is_never_mixed_in(divider):
    run = divider(SUPPLY)
    expected = estimated(run).specs
    edit(run.parent / "divider.cir", ".end", "r3 out 0 1k\n.end")
    assert estimated(run).specs == expected
    edit(run.parent / "divider.toml", '"1%"', '"2%"')
    with pytest.raises(ProblemError, match=r"divider.cir has changed.*level in nominal was 500 mV, now 285.7.*--from"):
        estimated(run)


def test_statistics_may_be_added_to_the_netlist_behind_a_switch(divider):
    run = divider()
    edit(run.parent / "divider.cir", "r1=3k", "mc=0 r1=7k")  # a design's first values are of no matter either
    edit(run.parent / "divider.cir", "0 {vs}", "0 {vs + mc * agauss(0, 0.02, 1)}")
    add(run, "[monte_carlo]\nparams = { mc = 1 }")
    found = estimated(run)
    assert (found.specs["level"].mean, found.specs["level"].std) == (
        pytest.approx(0.5, 0.01),
        pytest.approx(0.005, 0.4),
    )
    assert "but not the design's measures" in found.warnings[1]


def test_samples_are_kept_and_gone_on_from(divider):
    run = divider('[monte_carlo.tolerances]\nr1 = { sigma = "1%" }')

    def interrupt(done, passed):
        if done > 16:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        estimated(run, 100, callback=interrupt)
    kept, counts = rows(run), []
    assert 16 < len(kept) < 100
    found = estimated(run, 100, callback=lambda *given: counts.append(given))
    assert (counts[0][0], counts[-1]) == (len(kept), (100, found.passed))
    assert found.specs == estimated(sizing.check(run.parent / "divider.toml"), 100).specs
    for _, draw, measures in rows(run):
        r1 = 3e3 * np.frombuffer(draw)[0]
        assert np.frombuffer(measures)[::2] == pytest.approx([2e3 / (r1 + 1e3), 2 / (r1 + 1e3)])
    assert estimated(run, 30).samples == 30 and len(rows(run)) == 100
    estimated(run, 30, seed=2)
    assert len(rows(run)) == 30 and not set(rows(run)) & set(kept)


def test_damaged_samples_are_reported(divider):
    run = divider(SUPPLY)
    estimated(run)
    with closing(sqlite3.connect(run / "run.sqlite")) as db, db:
        db.execute("UPDATE simulations SET measures = x'00' WHERE sample = 3")
    with pytest.raises(RunError, match="is damaged"):
        estimated(run)


def test_python_measures_need_the_problem_again(tmp_path):
    problem = Problem(
        "title\n.param r=1k\ni1 0 out 1m\nr1 out 0 {r}\n.end\n",
        parameters={"r": Parameter("100", "10k")},
        analyses={"op": Analysis("op")},
        specs={"level": Spec(lambda signals: signals.v("out"), analysis="op", max=1.005)},
    )
    result = sizing.size(problem, out=tmp_path / "run", report=False)
    with pytest.raises(RunError, match="pass the same problem"):
        sizing.sensitivity(result.folder)
    slopes = sizing.sensitivity(result.folder, problem=problem, report=False).specs["level"].slopes
    assert slopes == pytest.approx({"r": 1e-3})
    table = MonteCarlo(tolerances={"r": {"uniform": "1%"}})
    found = estimated(result.folder, problem=dataclasses.replace(problem, monte_carlo=table))
    assert found.specs == estimated(result, monte_carlo=table).specs


def test_the_report_shows_both_until_a_better_design_is_found(tmp_path):
    problem = Problem(
        parameters={"x": Parameter(1, 9, start=8)},
        specs={"<b>$y$</b>": Spec("(x - 2)**2", goal="minimize"), "size": Spec("x", max=8.1)},
        monte_carlo=MonteCarlo(tolerances={"x": {"sigma": "2%"}}),
    )
    run, page = tmp_path / "run", tmp_path / "run/report.html"
    early = sizing.size(problem, out=run, budget=1, report=False)
    sensitivity = sizing.sensitivity(run, report=False)
    found = sizing.estimate_yield(early, samples=500)
    text = page.read_text(encoding="utf-8")
    assert f"{found.passed} of 500 samples" in text and "when one parameter grows by 1 %" in text
    assert {"sensitivity.png", "yield-histograms.png", "yield-normal.png"} <= {
        x.name for x in (run / "plots").iterdir()
    }
    for shown in (text, found._repr_html_(), sensitivity._repr_html_()):
        assert "&lt;b&gt;" in shown and "<b>$y" not in shown

    assert sizing.resume(run, budget=30).parameters["x"] < 7
    text = page.read_text(encoding="utf-8")
    assert "500 samples" not in text and "grows by 1 %" not in text and "The yield was of an earlier design" in text
    assert not (run / "plots/yield-normal.png").exists()

    kept = rows(run)
    assert estimated(early, seed=2).parameters == {"x": 8}
    assert rows(run) == kept
    assert estimated(run).parameters["x"] < 7


def test_a_result_without_a_folder_remembers_for_its_report():
    problem = Problem(parameters={"x": Parameter(1, 9)}, specs={"size": Spec("x", max=8), "fixed": Spec("1", max=2)})
    result = sizing.check(problem)
    assert signoff.sections(result._run) == []
    sizing.sensitivity(result)
    sizing.estimate_yield(result, samples=1, monte_carlo=MonteCarlo(tolerances={"x": {"sigma": 1}}))
    assert [section.title for section in signoff.sections(result._run)] == ["Sensitivity", "Yield"]
