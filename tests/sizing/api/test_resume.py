"""The record: a run survives whatever ends it, and opens in later releases."""

import json
import random
import resource
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

import sizing
from sizing import Result, RunError
from sizing.signoff.findings import findings

UNMET = ('min = "0.8V"', 'min = "0.95V"')
LONG = ("--optimizer", "de3", "--no-report", "--workers", 1)


def evaluations(run):
    with closing(sqlite3.connect(run / "run.sqlite")) as db:
        return [db.execute(f"SELECT * FROM {table}").fetchall() for table in ("designs", "simulations")]


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()
        time.sleep(0.002)


def log_size(run):
    try:
        return (run / "run.sqlite-wal").stat().st_size
    except FileNotFoundError:
        return 0


def test_killed_at_twenty_random_moments(sizeamp, low_pass, tmp_path):
    problem, broken, moments = low_pass(UNMET), tmp_path / "broken", random.Random(1)
    whole = sizeamp("run", problem, "--out", "whole", "--budget", 1200, "--json", *LONG)
    process = sizeamp.start("run", problem, "--out", broken, "--budget", 1200, *LONG)
    for _ in range(20):
        with process:
            size = log_size(broken) + moments.randrange(1, 60_000)
            wait_for(lambda size=size: log_size(broken) > size, process)
            time.sleep(moments.random() * 0.003)
            process.kill()
        assert Result.load(broken).stopped is None
        process = sizeamp.start("resume", broken, "--json", "--no-report", "--workers", 1)
    assert json.loads(process.communicate()[0]) == json.loads(whole.stdout)
    assert evaluations(broken) == evaluations(tmp_path / "whole")
    assert (broken / "sized.cir").read_bytes() == (tmp_path / "whole/sized.cir").read_bytes()


@pytest.mark.parametrize("optimizer", ["guided", "cma"])
@pytest.mark.parametrize("limit", ['max = "1.0V"', 'goal = "maximize"'])
def test_a_spent_budget_resumes_to_the_unbroken_run(low_pass, tmp_path, optimizer, limit):
    problem, options = low_pass(UNMET, ('max = "1.0V"', limit)), {"report": False, "workers": 1}
    whole = sizing.size(problem, out=tmp_path / "whole", optimizer=optimizer, budget=60, **options)
    assert sizing.size(problem, out=tmp_path / "part", optimizer=optimizer, budget=3, **options).evaluations == 3
    assert sizing.resume(tmp_path / "part", budget=31, **options).evaluations == 31
    assert sizing.resume(tmp_path / "part", budget=60, **options).as_dict() == whole.as_dict()
    assert Result.load(tmp_path / "part").as_dict() == whole.as_dict()
    assert evaluations(tmp_path / "part") == evaluations(tmp_path / "whole")


def test_resuming_simulates_nothing_twice(tmp_path):
    seen = []

    def distance(waveforms):
        seen.append(waveforms.parameters["x"])
        return abs(seen[-1] - 3) + 2

    problem = sizing.Problem(parameters={"x": sizing.Parameter(0, 10)}, specs={"d": sizing.Spec(distance, max=1)})
    sizing.size(problem, out=tmp_path / "run", optimizer="de3", budget=50, report=False)
    seen.clear()
    with pytest.raises(RunError, match="was a Python function"):
        sizing.resume(tmp_path / "run", budget=90)
    assert sizing.resume(tmp_path / "run", budget=90, problem=problem, report=False).evaluations == 90
    assert len(seen) == 40


def test_a_search_that_leaves_its_record_goes_on_from_the_best_design(low_pass, tmp_path):
    from optimizers.registry import resolve

    first = sizing.size(low_pass(), out=tmp_path / "run", optimizer="de3", budget=10, report=False)
    second = sizing.resume(tmp_path / "run", budget=500, optimizer=resolve("guided"), report=False)
    assert (first.met, second.met) == (False, True)
    assert Result.load(tmp_path / "run").as_dict() == second.as_dict()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_writes_the_best_design(sizeamp, low_pass, tmp_path, number):
    with sizeamp.start("run", low_pass(UNMET), "--out", "run", "--budget", 10**6, *LONG) as process:
        wait_for(lambda: log_size(tmp_path / "run") > 50_000, process)
        busy = sizeamp("resume", "run")
        process.send_signal(number)
        out, err = process.communicate(timeout=60)
    assert busy.returncode == 2 and "in use by another command" in busy.stderr
    assert process.returncode == 130 and "sizeamp resume run" in err and "level is" in out
    result = json.loads((tmp_path / "run/result.json").read_text())
    assert result["stopped"] == "interrupted" and result["evaluations"] > 4
    assert (tmp_path / "run/sized.cir").exists()


def test_a_full_disk_harms_nothing(sizeamp, low_pass, tmp_path):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    full = sizeamp("run", low_pass(UNMET), "--out", "run", "--budget", 200, *LONG, preexec_fn=small_files)
    assert full.returncode == 2 and "the disk may be full" in full.stderr
    assert 1 < Result.load(tmp_path / "run").evaluations < 200
    whole = sizing.size(low_pass(UNMET), optimizer="de3", budget=200)
    assert sizing.resume(tmp_path / "run", report=False).as_dict() == whole.as_dict()


def test_resume_uses_the_stored_decks_and_says_that_files_changed(low_pass, tmp_path):
    whole = sizing.size(low_pass())
    sizing.size(low_pass(), out=tmp_path / "run", budget=2, report=False)
    low_pass(("100k\n.end", "1\n.end"))
    resumed = sizing.resume(tmp_path / "run", budget=3000, report=False)
    assert (resumed.parameters, resumed.specs) == (whole.parameters, whole.specs)
    assert "rc.cir" in resumed.warnings[0] and "rc.toml" not in resumed.warnings[0]
    assert "rl out 0 100k" in (tmp_path / "run/sized.cir").read_text()


def test_a_changed_problem_starts_from_an_earlier_run(sizeamp, low_pass, tmp_path):
    first = sizing.size(low_pass(), out=tmp_path / "run", report=False)
    done = sizeamp("run", low_pass(("9.9kHz", "9kHz"), ("r = {", "R = {")), "--from", "run", "--json", "--no-report")
    second = json.loads(done.stdout)
    assert (second["evaluations"], list(second["parameters"].values())) == (1, list(first.parameters.values()))


@pytest.fixture
def stored(tmp_path):
    """A run of the low-pass filter, as format 1 wrote it. Later releases must open it; never write it anew."""
    return Path(shutil.copytree(Path(__file__).parents[1] / "stored/format-1", tmp_path / "stored"))


def test_a_stored_run_opens_and_goes_on(stored):
    written, result = json.loads((stored / "result.json").read_text()), Result.load(stored)
    assert {key: result.as_dict()[key] for key in written} == written
    assert abs(result.waveforms("op", "high").v("out")) == approx(1.1 / (1 + result.parameters["r"] / 100e3))
    assert not result.met and sizing.resume(stored, budget=1000, report=False).met


def test_a_stored_run_keeps_its_samples_and_sensitivities(stored):
    found = findings(Result.load(stored)._run)
    for name, kept in (("yield", found.yield_), ("sensitivity", found.sensitivity)):
        written = json.loads((stored / f"{name}.json").read_text())["specs"]["corner"]
        for key in ("mean", "std") if name == "yield" else ("value", "slopes"):
            assert kept.as_dict()["specs"]["corner"][key] == approx(written[key])
    assert sizing.estimate_yield(stored, samples=12, report=False).samples == 12


def test_a_stored_run_of_format_2_opens_whole_and_goes_on(tmp_path):
    """A resonant circuit whose sweep proved too coarse, with samples and a relaxation. Never write it anew."""
    stored = Path(shutil.copytree(Path(__file__).parents[1] / "stored/format-2", tmp_path / "stored"))
    written = {name: json.loads((stored / f"{name}.json").read_text()) for name in ("result", "yield", "relax")}
    result = Result.load(stored)
    assert {key: result.as_dict()[key] for key in written["result"]} == written["result"]
    assert findings(result._run).yield_.specs["peak"].mean == approx(written["yield"]["specs"]["peak"]["mean"])
    assert sizing.pick(stored, "loss").parameters == written["relax"]["specs"]["loss"]["parameters"]
    assert Result.load(stored / "relax").evaluations > 1
    assert sizing.resume(stored, budget=20, report=False).evaluations > result.evaluations


def test_a_newer_format_is_refused(stored):
    with closing(sqlite3.connect(stored / "run.sqlite")) as db:
        db.execute("PRAGMA user_version = 99")
    before = (stored / "run.sqlite").read_bytes()
    for attempt in (Result.load, sizing.resume):
        with pytest.raises(RunError, match=r"newer sizeamp.*upgrade"):
            attempt(stored)
    assert (stored / "run.sqlite").read_bytes() == before


@pytest.mark.parametrize(
    "harm",
    [
        "DELETE FROM meta WHERE key = 'problem'",
        "UPDATE meta SET value = '[' WHERE key = 'settings'",
        "UPDATE bodies SET body = x'00'",
        "UPDATE decks SET deck = '{}'",
        "UPDATE simulations SET measures = x'00' WHERE design = 1",
        "UPDATE simulations SET corner = corner + 5 WHERE design = 1",
        "DELETE FROM simulations",
        "DROP TABLE designs",
        b"",
        b"no database" * 100,
    ],
    ids=lambda harm: str(harm)[:30],
)
def test_a_damaged_record_is_named(stored, harm):
    if isinstance(harm, bytes):
        (stored / "run.sqlite").write_bytes(harm)
    else:
        with closing(sqlite3.connect(stored / "run.sqlite")) as db, db:
            db.execute(harm)
    with pytest.raises(RunError, match=r"run\.sqlite: is damaged"):
        Result.load(stored)
