"""The Python interface, and the warnings about a problem."""

import math
import re
import subprocess
import threading
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import sizing
from sizing import Problem, ProblemError, Spec


def with_measure(path, function, analysis="ac"):
    return replace(Problem.load(path), specs={"y": Spec(function, analysis=analysis, min=0.1)})


def test_every_public_name_exists():
    assert all(getattr(sizing, name).__name__ == name for name in sizing.__all__)


def test_waveforms_are_arrays_that_agree_with_the_closed_form(low_pass):
    result = sizing.check(low_pass(), {"R": "2k"})
    ac = result.waveforms("AC")
    assert ac.v("out") == approx(1 / (1 + 2e3 / 100e3 + 2j * np.pi * ac.x * 2e3 * 1e-9))
    assert ac.i("v1") == approx(-ac.v("in", "out") / ac.parameters["R"])
    op = result.waveforms("op", "high")
    assert [op.v("out"), op.i("r1"), op.measure("vs")] == approx([1.1 * 100 / 102, 1.1 / 102e3, 1.1])
    with pytest.raises(ProblemError, match='did you mean "out"'):
        ac.v("ouy")
    with pytest.raises(sizing.Missing, match="never reaches 0 dB"):
        ac.measure("ugbw(v(out))")


def lowest_gain(waveforms):
    return abs(waveforms.v("out"))[waveforms.x <= 1.001e6]


def test_a_measure_may_be_a_function_of_a_module_that_workers_cannot_import(low_pass):
    expected = 1 / abs(1.01 + 2j * math.pi)
    assert sizing.check(with_measure(low_pass(), lowest_gain)).specs["y"].worst == approx(expected)


@pytest.mark.parametrize("function", [lambda w: None, lambda w: 1 / 0, lambda w: math.nan, lambda w: w.x[w.x < 0]])
def test_a_function_that_gives_no_value_is_a_missing_measure(low_pass, function):
    spec = sizing.check(with_measure(low_pass(), function), workers=1).specs["y"]
    assert (spec.met, spec.worst, list(spec.missing)) == (False, None, ["low", "high"])


LOCK = threading.Lock()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda w: w.v("ouy"), 'no node "ouy"'),
        (lambda w: w.volts, "AttributeError"),
        (lambda w: w.v("out"), "complex"),
        (lambda w: LOCK.locked(), "cannot be sent to a worker"),
    ],
)
def test_a_fault_in_a_function_ends_the_run_at_once(low_pass, function, message):
    with pytest.raises(ProblemError, match=rf"specs\.y\.measure: .*{message}"):
        sizing.size(with_measure(low_pass(), function), workers=1)


def test_the_callback_follows_the_search_and_can_end_it(low_pass):
    seen = []
    result = sizing.size(low_pass(), optimizer="de3", callback=lambda now: seen.append(now) or len(seen) == 3)
    assert (result.stopped, result.evaluations, seen[-1].parameters) == ("interrupted", 8, result.parameters)
    assert [now.evaluations for now in seen] == [1, 4, 8] and seen[0].parameters == {"r": 1e3, "c": 1e-9}


def test_ctrl_c_raises_with_the_best_design(low_pass):
    def press(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        sizing.size(low_pass(), callback=press)
    assert caught.value.result.parameters == {"r": 1e3, "c": 1e-9}


def test_names_stay_text_in_a_notebook(low_pass):
    page = sizing.check(low_pass(("specs.level", 'specs."<b>$x$ & y"')))._repr_html_()
    assert "<td>&lt;b&gt;<span>$</span>x<span>$</span> &amp; y</td>" in page


def test_names_stay_inside_the_decks_folder(low_pass, tmp_path):
    problem = low_pass(("corners.low", 'corners."../a"'), ("corners.high", 'corners."..?A"'))
    sizing.size(problem, out=tmp_path / "run", budget=1, report=False)
    names = sorted(path.name for path in (tmp_path / "run/decks").iterdir())
    assert names == [".spiceinit", "_A_ac-2.cir", "_A_op-2.cir", "_a_ac.cir", "_a_op.cir"]


def test_an_analysis_may_have_its_own_bench_and_parameters(low_pass, tmp_path):
    (tmp_path / "other.cir").write_text("Other\n.param R=5 i=1 stop=1\ni1 0 out {i}\nr1 out 0 {R}\n.end\n")
    own = 'command = "tran 1m {stop}"\nnetlist = "other.cir"\nparams = { i = "2m", stop = 0.5 }'
    problem = low_pass(('command = "op"', own), ('"v(out)"', '"integral(v(out))"'))
    result = sizing.size(problem, out=tmp_path / "run", start={"r": 700}, budget=1, report=False)
    assert result.specs["level"].values == approx({"low": 0.7, "high": 0.7})
    assert "R=700" in (tmp_path / "run/sized-2.cir").read_text()
    assert "other.cir has no .param c" in result.warnings[0]


BARE = ('min = "9.9kHz"\nmax = "10.1kHz"', "min = 60")


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ([("c1 out 0 {c}", "c1 out 0 1n")], "the parameter c changes no measure"),
        ([("rl out 0 100k", "rl out 0 {agauss(100k, 10k, 1)}")], "the deck is random"),
        ([("r=1k", "r=1")], "r starts at 1, outside 100 to 100k; 100 is tried"),
        ([("bandwidth(v(out))", "phase_margin(-9 * v(out))"), BARE], "did you mean phase_margin(9 * v(out))?"),
        ([("bandwidth(v(out))", "phase_margin(9 * v(0, out))"), BARE], "did you mean phase_margin(-9 * v(0, out))?"),
        (
            [("c1 out 0 {c}", "c1 out a {c}\nr2 a 0 1k"), ("bandwidth(v(out))", "gain(v(a))"), BARE],
            "where v(a) still rises",
        ),
        ([('"0.8V"', '"0.8dB"')], "specs.level: the limit is in dB, and the measure does not seem to be"),
        ([('"9.9kHz"', '"9.9ns"')], "the measure is in Hz and its limit in s"),
        ([('"0.8V"', '"0.8%"')], "multiply a ratio by 100"),
        ([("bandwidth(v(out))", "gain(v(out))"), ('"9.9kHz"', '"9V/V"')], "the measure is in dB and its limit in V/V"),
    ],
)
def test_warnings(low_pass, changes, warning):
    (given,) = sizing.size(low_pass(*changes), budget=1, workers=1).warnings
    assert warning in given


def test_a_sound_problem_has_no_warnings(low_pass):
    assert sizing.check(low_pass()).warnings == ()
    assert sizing.check(low_pass(('"v(out)"', '"100 * v(out) / vs"'), ('"0.8V"', '"0.8%"'))).warnings == ()


def test_a_parameter_is_not_called_idle_while_the_spec_that_it_moves_is_missing(low_pass):
    assert sizing.check(low_pass(("20 1 1g", "20 1 10")), workers=1).warnings == ()


def test_corners_that_spread_wider_than_the_limits_are_pointed_out(low_pass):
    """The divider gives 100 / 101 of 0.9 V and of 1.1 V."""
    assert "its corners span" not in str(sizing.check(low_pass(), workers=1))
    narrow = sizing.check(low_pass(('"0.8V"', '"0.9V"')), workers=1)
    assert "its corners span 198 mV, and its limits 100 mV" in str(narrow)


def test_a_cold_corner_keeps_its_sign_in_the_name_of_a_deck(low_pass, tmp_path):
    problem = low_pass(("[analyses.op]", "[corner_grid]\ntemp = [-40, 40]\n[analyses.op]"))
    sizing.size(problem, out=tmp_path / "run", budget=1, workers=1, report=False)
    assert ".temp -40" in (tmp_path / "run/decks/minus40C_op.cir").read_text()
    assert ".temp 40" in (tmp_path / "run/decks/40C_op.cir").read_text()


def test_a_check_with_changes_tries_only_those_for_an_effect(low_pass):
    problem = low_pass(("c1 out 0 {c}", "c1 out 0 1n"))
    assert sizing.check(problem, {"r": "2k"}, workers=1).warnings == ()
    assert "c changes no measure" in sizing.check(problem, {"C": "2n"}, workers=1).warnings[0]


@pytest.mark.parametrize(
    ("command", "text", "printed"),
    [
        ("op", "v(out)", r"\sout\s+(\S+)"),
        ("dc v1 0 2 1", "at(v(out), 2)", r"\n2\s+2\S+\s+(\S+)"),
        ("dc v1 0 2 1", "at(i(rl), 2)", r"\n2\s+2\S+\s+(\S+)"),
        ("dc v1 0 2 1", "at(i(v1), 2)", r"\n2\s+2\S+\s+(\S+)"),
        ("ac lin 1 1k 1k", "max(real(v(out)))", r"\n0\s+1\S+\s+(\S+),"),
        ("noise v(out) v1 dec 1 1 10", "at(input_noise(), 1)", r"\n0\s+1\S+\s+(\S+)"),
        ("tran 1u 10u", "meas(top)", r"top\s+=\s+(\S+)"),
    ],
)
def test_plain_ngspice_prints_the_same_number_from_a_written_deck(low_pass, tmp_path, command, text, printed):
    problem = low_pass(('"op"', f'"{command}"'), ('"v(out)"', f'"{text}"'), (".end", ".meas tran top max v(out)\n.end"))
    result = sizing.size(problem, out=tmp_path / "run", budget=8, report=False, workers=1)
    plain = subprocess.run(["ngspice", "-b", tmp_path / "run/decks/low_op.cir"], capture_output=True, text=True)
    assert plain.returncode == 0 and "Error" not in plain.stderr
    assert float(re.search(printed, plain.stdout)[1]) == approx(result.specs["level"].values["low"], rel=1e-5)
