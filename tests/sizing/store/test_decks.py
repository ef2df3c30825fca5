"""Plain ngspice, run on a file in `decks/`, computes the specs by itself."""

import re
import subprocess
from pathlib import Path

import pytest
from pytest import approx

import sizing

pytestmark = pytest.mark.simulator
ROOT = Path(__file__).parents[3]
LINE = re.compile(r"^(\S+) = (\S+) \(sizeamp: ([^,)]+).*\)$", re.MULTILINE)


def output_of(deck):
    done = subprocess.run(["ngspice", "-b", deck.name], cwd=deck.parent, capture_output=True, text=True, check=True)
    assert "rror" not in done.stderr, done.stderr
    return done.stdout


def proved(folder, corner):
    """Return what ngspice computes in a corner's decks, by spec, and see that the value beside it is the same."""
    found = [line for deck in folder.glob(f"decks/{corner}_*.cir") for line in LINE.findall(output_of(deck))]
    theirs, ours = ({line[0]: float(line[column]) for line in found} for column in (1, 2))
    assert theirs == approx(ours, rel=2e-4, abs=1e-18)
    return theirs


def written(problem, folder, **start):
    return sizing.size(problem, out=folder, start=start or None, budget=1, workers=1, report=False)


def test_ngspice_computes_all_17_specs_of_the_demo(tmp_path):
    result = written(ROOT / "netlists/circuits/opamp/opamp.toml", tmp_path, c_out="1p", r_out=500)
    ours = {name: spec.values["nominal"] for name, spec in result.specs.items()}
    assert len(ours) == 17
    assert proved(tmp_path, "nominal") == approx(ours, rel=2e-4, abs=1e-18)


BENCH = """Bench
.param r=1k
.model dep pmos level=1 vto=1 kp=100u
v1 in 0 dc 0 ac 1 pulse(0 1 1u 10n 10n 1 2)
r1 in a 100
l1 a /out+ 100u
c1 /out+ 0 1n
c2 in sz1 1n
r2 sz1 b {r}
r3 b 0 1k
c3 b 0 100p
vs s 0 sin(0 1 200k)
bs bent 0 v=v(s)+0.1*v(s)*v(s)
bl soft 0 v=tanh(3*v(in))
bk spiky 0 v=v(slow)+3*exp(-abs(time-1.2u)*5e7)
r4 in slow 1k
c4 slow 0 1n
vd d 0 -2
m1 d in 0 0 dep
e1 x 0 0 back 1000
r5 x y 1k
c5 y 0 1u
e2 z 0 y 0 1
r6 z w 1k
c6 w 0 100p
r7 w far 100k
c7 far 0 1p
vp far back 0
.meas tran top max v(a)
.end
"""
MEASURES = {
    "op": ["vgs_overdrive(m1)", "vds_overdrive(m1)", "op(m1, gm) / -i(vd) + r", "max(v(d), -5, v(in) - 3) ** 2"],
    "dc v1 1.5 -1 -0.05": [
        *("swing(v(soft), v(in))", "at(v(soft), 0.22)", "mean(window(v(soft), -0.33, 0.71))", "vds_overdrive(m1)"),
        *("max(derivative(v(soft)))", "cross(v(soft), 0.5)", "sample(v(soft), -2)", "integral(sweep * v(soft))"),
    ],
    "ac dec 20 100 100meg": [
        *("gain(v(b))", "peaking(v(/out+))", "bandwidth(v(/out+))", "bandwidth(v(b), 6)", "ugbw(v(/out+))"),
        *("real(at(v(/out+), 620k))", "min(phase(v(/out+)))", "rms(v(b))", "max(imag(v(a, in)))"),
    ],
    "ac lin 1 1k 1k": ["at(db(v(b)), 1k)", "gain(v(b))"],
    "noise v(b) v1 dec 10 10 3meg": ["sqrt(integral(output_noise() ** 2))", "at(input_noise(), 2.9meg)"],
    "dc r 1k 3k 500": ["at(v(d) * i(vd) * r, 1.7k)"],
    "tf v(soft) v1": ["transfer_function()"],
    "stb vp dec 20 1 1g": ["phase_margin(loop_gain())", "gain_margin(loop_gain())"],
    "tran 10n 30u": [
        *("overshoot(v(/out+))", "settling_time(v(/out+), 2)", "rise_time(v(/out+), 20, 80)", "rise_time(v(spiky))"),
        *("fall_time(-v(slow))", "slew_rate(v(slow))", "delay(v(in), v(spiky))", "delay(v(slow))", "meas(top)"),
        *("frequency(v(s))", "thd(v(bent), 200k)", "harmonic(v(bent), 200k, 2)", "harmonic(v(bent), 200k, 0)"),
        *("rising(v(s), 0.5, 3)", "falling(v(s), 0.5, -2)", "peak_to_peak(v(bent))", "max(i(r1))"),
    ],
}


def test_ngspice_computes_each_kind_of_measure(tmp_path):
    analyses = {f"a{index}": sizing.Analysis(command) for index, command in enumerate(MEASURES)}
    specs = {
        f"{analysis}_{index}": sizing.Spec(text, analysis=analysis, min=1e9)
        for analysis, texts in zip(analyses, MEASURES.values(), strict=True)
        for index, text in enumerate(texts)
    }
    result = written(sizing.Problem(BENCH, analyses=analyses, specs=specs), tmp_path)
    assert proved(tmp_path, "nominal") == approx(
        {name: x.worst for name, x in result.specs.items()}, rel=2e-4, abs=1e-18
    )


def test_a_deck_computes_and_does_not_recite(low_pass, tmp_path):
    written(low_pass(), tmp_path / "run")
    deck = tmp_path / "run/decks/high_op.cir"
    deck.write_text(deck.read_text().replace("rl out 0 100k", "rl out 0 1k"))
    ((_, theirs, ours),) = LINE.findall(output_of(deck))
    assert (float(theirs), float(ours)) == approx((1.1 / 2, 1.1 * 100 / 101), rel=1e-5)


def test_what_ngspice_cannot_compute_is_named_and_names_stay_text(tmp_path):
    odd = 'a"; shell touch x `touch y` $z >w'
    specs = {
        odd: sizing.Spec("v(in)", analysis="op", max=9),
        "node": sizing.Spec("v(a!b)", analysis="op", max=9),
        "code": sizing.Spec(lambda waves: waves.v("in"), analysis="op", max=9),
    }
    netlist = "title\nv1 in 0 2\nr1 in a!b 1k\nr2 a!b 0 1k\n"
    written(sizing.Problem(netlist, analyses={"op": sizing.Analysis("op")}, specs=specs), tmp_path)
    out = output_of(tmp_path / "decks/nominal_op.cir")
    assert "a___shell_touch_x__touch_y___z__w = 2 (sizeamp: 2)" in out
    assert "node: ngspice cannot compute it" in out
    assert "code: ngspice cannot compute it, as it is a Python function (sizeamp: 2)" in out
    assert {path.name for path in (tmp_path / "decks").iterdir()} == {".spiceinit", "nominal_op.cir"}


def test_the_decks_reach_the_true_operating_point_too(tmp_path):
    result = written(ROOT / "benchmarks/circuits/current_load_regulator/problem.toml", tmp_path)
    found = proved(tmp_path, "nominal")
    assert len(found) == 7 and found["output"] == approx(1.8, abs=0.01)
    assert ["false operating point" in warning for warning in result.warnings] == [True]
