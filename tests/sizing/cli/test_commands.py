"""The command, as a user meets it."""

import json
import os
import pty
import re
import subprocess
import sys

import pytest

from sizing.cli import sizeamp as group

UNMET = ('min = "0.8V"', 'min = "0.95V"')


def test_every_help_has_an_example_and_imports_nothing_heavy():
    program = """import sys, click
from sizing.cli import sizeamp
context = click.Context(sizeamp)
for command in (sizeamp, *(sizeamp.get_command(context, name) for name in sizeamp.list_commands(context))):
    assert "Example" in command.get_help(context), command.name
assert not {"numpy", "matplotlib", "PySpice", "numba", "scipy", "distributed"} & set(sys.modules)"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr == ""
    assert {"example", "init", "check", "run", "resume", "report", "yield"} <= set(group.list_commands(None))


def test_version_names_ngspice(sizeamp):
    plain = re.search(r"ngspice-(\d+)", subprocess.run(["ngspice", "-v"], capture_output=True, text=True).stdout)[1]
    assert re.fullmatch(rf"sizeamp \d+\.\d+\.\d+, ngspice {plain}\S*\n", sizeamp("--version").stdout)


def test_missing_ngspice_exits_3_with_the_install_command(sizeamp, low_pass, tmp_path):
    without = {"NGSPICE_LIBRARY_PATH": str(tmp_path / "libngspice.so")}
    done = sizeamp("run", low_pass(), env=without)
    assert done.returncode == 3 and re.search("apt-get install ngspice|brew install", done.stderr)
    assert not (tmp_path / "runs").exists()
    (tmp_path / "sum.toml").write_text("parameters.x = { min = 1, max = 9 }\nspecs.y = { measure = 'x', min = 8 }")
    assert sizeamp("run", "sum.toml", "--no-report", env=without).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "gone.toml"], "gone.toml: cannot be read"),
        (["check", "."], "is a folder"),
        (["check", "rc.toml", "--set", "rr=1"], 'unknown parameter "rr"; did you mean "r"?'),
        (["check", "rc.toml", "--set", "r"], "write --set NAME=VALUE"),
        (["check", "rc.toml", "--set", "r=1M"], "milli to SPICE"),
        (["run", "rc.toml", "--optimizer", "guide"], 'did you mean "guided"?'),
        (["run", "rc.toml", "--budget", "0"], "budget must be a whole number of 1 or more"),
        (["run", "rc.toml", "--timeout", "-1"], "timeout: must be above 0"),
        (["run", "rc.toml", "--out", "rc.cir"], "rc.cir: cannot be written"),
        (["run", "rc.toml", "--from", "."], "has no run.sqlite"),
        (["example", "opmap"], 'did you mean "opamp"?'),
        (["chek"], 'did you mean "check"?'),
    ],
)
def test_bad_arguments_exit_2_and_leave_nothing(sizeamp, low_pass, tmp_path, arguments, message):
    low_pass()
    done = sizeamp(*arguments)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["rc.cir", "rc.toml"]


def test_example_copies_a_circuit_and_overwrites_nothing(sizeamp, tmp_path):
    assert re.search(r"^opamp +opamp.toml +A two-stage", sizeamp("example").stdout, re.MULTILINE)
    assert sizeamp("example", "opamp", "my amp").stdout.endswith("sizeamp run 'my amp/opamp.toml'\n")
    (tmp_path / "my amp/opamp.cir").write_text("mine")
    assert sizeamp("example", "opamp", "my amp").returncode == 2
    assert (tmp_path / "my amp/opamp.cir").read_text() == "mine"


def test_an_earlier_run_is_never_overwritten(sizeamp, low_pass, tmp_path):
    printed = [sizeamp("run", low_pass(), "--no-report", "--json", "--seed", seed).stdout for seed in (1, 2)]
    again = sizeamp("run", low_pass(), "--out", "runs/rc")
    assert again.returncode == 2 and "never overwritten" in again.stderr
    assert [(tmp_path / f"runs/{name}/result.json").read_text() for name in ("rc", "rc-2")] == printed


def test_a_run_that_fails_says_what_stands_in_the_way(sizeamp, low_pass):
    """With r at its least, the low corner gives 0.9 V * 100k / 100.1k."""
    done = sizeamp("run", low_pass(UNMET, ('max = "1.0V"', ""), ('"100n"', '"1u"')), "--no-report")
    assert done.returncode == 1 and "\r" not in done.stderr and "\x1b" not in done.stdout + done.stderr
    assert re.match(r"\d+ of 3,000 evaluations, best cost \S+, \d of 2 specs met, \S+ s\n", done.stderr)
    assert "level is 899.1 mV in low, 50.9 mV below its min" in done.stdout
    assert "the search no longer improves" in done.stdout and "r (min)" in done.stdout


def test_a_first_design_that_fails_to_converge_does_not_end_the_run(sizeamp, low_pass):
    """The source asks for x = x + 1 while r is within 10 % of its first value."""
    trap = "bx x 0 v={abs(r-1k)<100 ? v(x)+1 : 0}\nrl out"
    done = sizeamp("run", low_pass(("rl out", trap)), "--no-report", "--json")
    assert done.returncode == 0 and "the first design has no value for" in done.stderr
    assert json.loads(done.stdout)["first_met"] > 1


@pytest.mark.parametrize(("no_color", "coloured"), [("", True), ("1", False)])
def test_a_terminal_gets_a_live_line_and_colour(sizeamp, low_pass, no_color, coloured):
    ours, theirs = pty.openpty()
    options = {"stdout": theirs, "stderr": theirs, "env": {"TERM": "xterm", "NO_COLOR": no_color}}
    sizeamp("run", low_pass(UNMET), "--budget", 8, "--no-report", **options)
    os.write(theirs, b"END")
    shown = b""
    while not shown.endswith(b"END"):
        shown += os.read(ours, 65536)
    os.close(theirs)
    os.close(ours)
    assert b"\r\x1b[K1 of 8 evaluations" in shown
    assert (b"\x1b[31m" in shown) == coloured


def test_the_users_own_modules_are_not_imported(sizeamp, low_pass, tmp_path):
    (tmp_path / "netlists").mkdir()
    for name in ("sizing.py", "corners.py", "optimizers.py", "numpy.py", "netlists/__init__.py"):
        (tmp_path / name).write_text("raise SystemExit('mine')")
    assert sizeamp("run", low_pass(), "--no-report").returncode == 0
