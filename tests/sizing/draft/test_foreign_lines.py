"""The `.meas` lines of LTspice and the `.probe` vectors of KiCad give what they mean there."""

from math import exp, pi, sqrt

import pytest
from pytest import approx

from benchmarks.drafts.agreement import verdicts

FOUR_KT = 4 * 1.380649e-23 * 300.15
DIVIDER = "v1 in 0 dc 4 ac 1 pulse(0 4 1m 1n 1n 2m 9m)\nr1 in out 1k\n"
BUFFER = ".subckt buffer a y\ne1 m 0 a 0 2\nr1 m y 1k\n.ends\nxu1 in far buffer\nr9 far 0 1k\n"


@pytest.mark.simulator
@pytest.mark.parametrize(
    ("lines", "right"),
    [
        (
            "r2 out 0 1k\n.noise v(out) v1 dec 10 10 100k\n.meas noise total integ v(onoise) from 1k to 10k\n"
            ".meas noise part find v(r1) at 1k\n.meas noise g find gain at 1k",
            {"total": sqrt(FOUR_KT * 500 * 9e3), "part": sqrt(FOUR_KT * 250), "g": 0.5},
        ),
        (
            ".model p pnp bf=50\ne1 e 0 in 0 1\nq1 0 b e p\nib b 0 10u\n.op\n.meas op c find ic(q1)\n"
            ".meas op beta param ic(q1)/ib(q1)\n.meas op e find ie(q1)",
            {"c": -500e-6, "beta": 50, "e": 510e-6},
        ),
        (
            f"{BUFFER}.dc v1 0 4 0.5\n.meas dc inner max v(u1:m)\n.meas dc drawn min ix(u1:y)\n"
            ".meas dc where find v1 when v(far)=3.2",
            {"inner": 8, "drawn": -4e-3, "where": 3.2},
        ),
        ("c1 out 0 1u\n.ac dec 50 1 1k\n.meas ac z find mag(v(in)/i(r1)) at 100", {"z": abs(1e3 + 1e4j / (2 * pi))}),
        (
            "c1 out 0 1u\n.tran 0 4m 0 2u\n.meas tran high avg v(out) trig v(in)=2 rise=1 targ v(in)=2 fall=1\n"
            ".meas tran slope max d(v(out))\n.meas tran held param limit(high, 0, 2) + if(high > 3, 10, 20)",
            {"high": 2 + 2 * exp(-2), "slope": 4e3, "held": 22},
        ),
        (
            "v2 s 0 sine(0 1 1k)\nb1 y 0 v=v(s)+0.2*v(s)*v(s)+0.1*sin(8*pi*1k*time)\n.tran 0 3m 0 2u\n.four 1k 3 v(y)",
            {"thd": 10},
        ),
    ],
    ids=["noise", "terminals", "paths", "impedance", "ranges", "harmonics"],
)
def test_ltspices_lines(init, lines, right):
    _, values = init(f"* C:\\bench.asc\n{DIVIDER}{lines}\n.backanno\n.end\n")
    assert {name: values[name][0] for name in right} == approx(right, rel=2e-3)


@pytest.mark.simulator
@pytest.mark.parametrize(
    ("probe", "vector"),
    [("p(xu1)", "xu1:power"), ("p(q1)", "q1:power"), ("alli", "i(q1:c)"), ("vd(r1)", "vd_r1")],
)
def test_the_vectors_of_probe_lines(tmp_path, probe, vector):
    (tmp_path / "a.cir").write_text(
        f"t\n{DIVIDER}{BUFFER}.model n npn\nq1 far out e n\nre e 0 5k\n.probe {probe}\n.control\ntran 0.1m 2m\n"
        f"meas tran x find {vector} at=1.5m\n.endc\n"
    )
    (found,) = verdicts(tmp_path / "a.cir")
    assert found.word == "right" and found.value
