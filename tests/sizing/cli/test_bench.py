"""`sizeamp bench`, as a user runs it."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from click.testing import CliRunner

import optimizers
from optimizers.benchmarks import suite
from optimizers.benchmarks.suites import SUITES
from optimizers.registry import resolve
from sizing.cli.commands import bench
from sizing.errors import ProblemError, RunError

SIZEAMP = Path(sys.executable).with_name("sizeamp")
SMALL = ["yao", "--function", "sphere,quartic", "--dimension", "3", "--budget", "600", "--runs", "4"]
SMALL += ["--optimizer", "de:population=600", "--optimizer", "de3", "--option", "population=20"]
PLUGIN = """
import os, sys, time
class Raises:
    def search(self, task):
        yield 1 / 0
class Dies:
    def search(self, task):
        yield os._exit(1)
class Hangs:
    def search(self, task):
        print("hanging", flush=True)
        yield time.sleep(600)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    """Install three faulty optimizers, as another package would."""
    site = tmp_path / "site"
    (info := site / "faulty-1.dist-info").mkdir(parents=True)
    (site / "faulty.py").write_text(PLUGIN)
    (info / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    entries = [f"{name.lower()} = faulty:{name}" for name in ("Raises", "Dies", "Hangs")]
    (info / "entry_points.txt").write_text("\n".join(["[sizeamp.optimizers]", *entries]))
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)


def invoke(*arguments):
    return CliRunner().invoke(bench.command, arguments, catch_exceptions=False)


def test_a_comparison_is_that_of_minimize_on_any_number_of_workers():
    for name in ("sizing", "optimizers", "random"):
        Path(f"{name}.py").write_text("raise SystemExit('this file is not for sizeamp to run')")
    table = invoke(*SMALL, "--workers", "1")
    printed = invoke(*SMALL, "--workers", "3", "--json")

    assert Path("runs/bench-yao/bench.json").read_text() == printed.stdout
    assert Path("runs/bench-yao-2/convergence.png").read_bytes().startswith(b"\x89PNG")
    assert "16 of 16 runs" in printed.stderr

    (sphere,) = suite("yao", ["sphere"], dimension=3)
    values = [
        optimizers.minimize(sphere, sphere.bounds, "de3", budget=600, seed=seed, options={"population": 20}).fun
        for seed in (1, 2, 3, 4)
    ]
    figures = [np.mean(values), np.std(values, ddof=1), min(values), max(values)]
    result = json.loads(printed.stdout)["functions"]["f1"]["results"]["de3"]
    assert result["values"] == pytest.approx(values)
    assert [result[key] for key in ("mean", "std", "best", "worst")] == pytest.approx(figures)
    assert (result["verdict"], result["p"]) == ("better", pytest.approx(2 / 70))
    row = next(line.split() for line in table.stdout.splitlines() if line.lstrip().startswith("de3"))
    assert list(map(float, row[1:5])) == pytest.approx(figures, rel=1e-5)
    assert row[5:] == ["better,", "p", "=", "0.029"]


def test_every_suite_has_default_optimizers():
    assert tuple(bench._RIVALS) == SUITES
    for name in {name for rivals in bench._RIVALS.values() for name in rivals}:
        assert isinstance(resolve(name), optimizers.Optimizer)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("yoa", 'did you mean "yao"'),
        ("yao --function f14", 'no function "f14" in yao'),
        ("yao --optimizer de4", 'no optimizer "de4"'),
        ("yao --optimizer de:populaton=9", 'did you mean "population"'),
        ("yao --optimizer de:f=1,F=2", "given twice"),
        ("yao --option population", "NAME=VALUE"),
        ("yao --option population=2", "population takes a whole number"),
        ("yao --runs 0", "runs"),
        ("yao --workers 0", "workers"),
        ("cec2013 --data .", "F1-xopt.txt"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message):
    with pytest.raises(ProblemError, match=message):
        invoke(*arguments.split())
    assert not list(Path().iterdir())


def test_earlier_results_are_kept():
    Path("bench.json").write_text("earlier")
    with pytest.raises(RunError, match="earlier comparison"):
        invoke("yao", "--out", ".")
    with pytest.raises(RunError, match="cannot be written"):
        invoke("yao", "--out", "bench.json")
    assert Path("bench.json").read_text() == "earlier"


@pytest.mark.parametrize(("name", "cause"), [("raises", "ZeroDivisionError"), ("dies", "its process died")])
def test_a_failed_run_is_named(plugins, name, cause):
    with pytest.raises(ProblemError, match=f"{name} on yao f1 with seed 1: {cause}"):
        invoke("yao", "--optimizer", name, "--workers", "1")
    assert not Path("runs").exists()


@pytest.mark.parametrize(("ending", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)], ids=["ctrl-c", "kill"])
def test_no_worker_outlives_the_command(plugins, ending, code):
    with subprocess.Popen(
        [SIZEAMP, "bench", "yao", "--optimizer", "hangs", "--workers", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background jobs ignore it
    ) as command:
        assert any(b"hanging" in line for line in command.stderr)
        assert len(psutil.Process(command.pid).children(recursive=True)) == 2
        command.send_signal(ending)
        printed, errors = command.communicate(timeout=60)  # the workers hold standard error open while they live
    assert (command.returncode, printed) == (code, b"")
    assert b"Traceback" not in errors
