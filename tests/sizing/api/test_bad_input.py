"""Slips that would otherwise give a wrong number, a traceback, a long wait or a lost file."""

import dataclasses
import os
import shlex

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

import netlists
import sizing
from corners.job import Bench
from sizing.cli import sizeamp as group

SUM = sizing.Problem(parameters={"x": sizing.Parameter(1, 9)}, specs={"y": sizing.Spec("x", min=8)})


def refusal(function, *arguments, **options):
    with pytest.raises(sizing.SizeampError) as caught:
        function(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize("timeout", ["5m", "1h", "5min"])
def test_a_time_out_is_in_seconds(timeout):
    assert f'timeout: "{timeout}" is not in seconds' in refusal(sizing.check, SUM, timeout=timeout)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('max = "100k"', 'max = "100k", step = 1e-320', "parameters.r.step: 9.99989e-321 is out of range"),
        ('min = "0.8V"', 'min = "0.8V"\npenalty = 1e308', "specs.level.penalty: would overflow the cost"),
        ("ac dec 20 1 1g", "ac dec {r} {c} 0", "analyses.ac.command, in the corner low: the frequencies run from"),
        ('command = "op"', 'command = "dc v1 0 {r} {c}"', "analyses.op.command, in the corner low: asks for 1e+12"),
    ],
)
def test_absurd_numbers(low_pass, old, new, message):
    assert message in refusal(sizing.check, low_pass((old, new)), workers=1)


@pytest.mark.parametrize("encoding", ["cp1253", "gbk", "shift_jis"])
def test_a_problem_file_in_another_code_page_is_named_as_such(low_pass, encoding):
    path = low_pass(('"100k"', '"100kΩ"'))
    path.write_bytes(path.read_text(encoding="utf-8").encode(encoding))
    assert refusal(sizing.Problem.load, path).endswith("read as Windows-1252; save it as UTF-8")


@pytest.mark.parametrize("written", [r"'.\RC.cir'", r"'C:\Users\me\rc.cir'"])
def test_a_path_as_windows_has_it(low_pass, tmp_path, written):
    assert sizing.Problem.load(low_pass(('"rc.cir"', written))).netlist == tmp_path / "rc.cir"


@pytest.mark.parametrize(("model", "place"), [("dx", "circuit.netlist"), ("d", "corners.low.lib")])
def test_a_section_is_blamed_only_for_its_own_faults(low_pass, tmp_path, model, place):
    (tmp_path / "m.lib").write_text(".lib tt\n.model d d\n.endl\n.lib ss\n.model e d\n.endl\n")
    path = low_pass((".end", f".lib m.lib tt\nd1 0 out {model}"), ("[corners.low]", '[corners.low]\nlib = "ss"'))
    assert f"rc.toml: {place}: {tmp_path}/rc.cir:8: d1 needs the model" in refusal(sizing.check, path, workers=1)


def test_a_path_that_cannot_be_looked_at():
    for read in (sizing.Problem.load, sizing.Result.load):
        assert "cannot be read (File name too long)" in refusal(read, "x" * 300)


def test_noise_is_a_density_whatever_the_netlist_asks(measure):
    circuit = ".option sqrnoise\nv1 in 0 ac 1\nr1 in out 1k\nc1 out 0 1f"
    found = measure(circuit, "noise v(out) v1 dec 1 1 10", "max(output_noise())")
    assert found == approx(np.sqrt(4 * 1.380649e-23 * 300.15 * 1e3), rel=1e-4)


@pytest.mark.parametrize("line", ["=#shell touch ran", "\f#shell touch ran", "*#shell touch ran", " .CONTROL"])
def test_a_stored_deck_with_commands_is_neither_loaded_nor_written(line):
    deck = netlists.parse("t\nr1 a 0 1\n").deck()
    deck = dataclasses.replace(deck, body=dataclasses.replace(deck.body, text=f"r1 a 0 1\n{line}"))
    with pytest.raises(netlists.NetlistError, match="holds commands"):
        Bench(deck, ()).text({}, 1)


def test_a_run_outlasts_the_reader_of_its_output(sizeamp, tmp_path):
    (tmp_path / "sum.toml").write_text("parameters.x = { min = 1, max = 9 }\nspecs.y = { measure = 'x', min = 8 }")
    reading, writing = os.pipe()
    os.close(reading)
    done = sizeamp("run", "sum.toml", "--no-report", stdout=writing, stderr=writing)
    os.close(writing)
    assert done.returncode == 0 and sizing.Result.load(tmp_path / "runs/sum").stopped == "met"


def test_the_suggested_resume_can_be_pasted_and_keeps_the_users_files(low_pass, tmp_path, monkeypatch):
    monkeypatch.setattr("sizing.cli.terminal.show_warnings", lambda: None)
    out, quick = tmp_path / "it's $mine", ["--no-report", "--workers", "1"]
    said = CliRunner().invoke(group, ["run", str(low_pass()), "--out", str(out), "--budget", "1", *quick]).output
    (out / "decks/mine.cir").write_text("mine")
    CliRunner().invoke(group, [*shlex.split(said.partition("to search on: sizeamp")[2]), *quick])
    assert sizing.Result.load(out).evaluations == 2
    assert (out / "decks/mine.cir").read_text() == "mine"
