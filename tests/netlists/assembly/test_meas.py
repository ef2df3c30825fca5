"""`meas(name)`, on a ramp of 4 V in 1 ms through a 3:4 divider, and on a low-pass of 1 kHz."""

import pytest
from pytest import approx

import sizing
from sizing import Analysis, Problem, Spec

RAMP = "t\n.param half=0.5m\nv1 in 0 pwl(0 0 1m 4)\nr1 in out 1k\nr2 out 0 3k\n.tran 1u 1m\n"
LOW_PASS = "t\nv1 in 0 ac 2\nr1 in out 1k\nc1 out 0 159.155n\n.ac dec 100 10 100k\n.backanno\n"


def check(netlist, command, names):
    specs = {name: Spec(f"meas({name})", analysis="a", min=0) for name in names}
    return sizing.check(Problem(netlist, analyses={"a": Analysis(command)}, specs=specs), workers=1).specs


@pytest.mark.parametrize(
    ("netlist", "command", "lines"),
    [
        (
            RAMP,
            "tran 1u 1m",
            {
                ".meas tran m0 max v(out)": 3,
                ".MEASURE M1 AVG V(out) FROM 0.5m TO 1m": 2.25,
                ".meas tran m2 param='m0/m1'": 4 / 3,
                ".meas tran m3 PARAM m0 * 2": 6,
                ".meas tran m4 find v(out) at=half": 1.5,
                ".meas tran m5 find v(out) at 1m / 2": 1.5,
                ".meas tran m6 when v(in) = 1+1": 0.5e-3,
                ".meas tran m7 find v(out) when v(in)='4*0.5' rise=last": 1.5,
                ".meas tran m8 trig v(in)=1 targ v(in) val 3": 0.5e-3,
                ".meas tran m9 trig at=0.1m\n+ targ v(in) val={half*4k} rise=1": 0.4e-3,
                ".meas tran m10 max par('v(in) - v(out)')": 1,
                ".meas tran m11 min i(v1)": -1e-3,
                ".control\nlet t=0.25m\nmeas tran m12 find v(in) at=$&t\n.endc": 1,
            },
        ),
        (
            LOW_PASS,
            "ac dec 100 10 100k",
            {
                ".meas AC m0 FIND V(out) AT 1k": 2**0.5,
                ".meas m1 FIND db(V(out)) AT 1k": 3.0103,
                ".meas AC m2 WHEN mag(V(out))=2/sqrt(2)": 1000,
                ".meas AC m3 FIND im(V(out)) AT 1k": -1,
            },
        ),
    ],
    ids=["ramp", "low-pass"],
)
def test_lines_as_ngspice_hspice_and_ltspice_write_them(netlist, command, lines):
    names = [f"m{index}" for index in range(len(lines))]
    specs = check(netlist + "\n".join(lines) + "\n.meas unused find v(in)-v(out) at=nothing\n", command, names)
    assert [specs[name].worst for name in names] == approx(list(lines.values()), rel=2e-3)


def test_a_line_that_finds_nothing_is_missing():
    (spec,) = check(RAMP + ".meas tran never when v(in)=9\n", "tran 1u 1m", ["never"]).values()
    assert (spec.worst, spec.met) == (None, False)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (".meas tran m when v(in)-v(out)=0.5", 'not "v(in)-v(out)"'),
        (".meas tran m when v(in)=v(out)+0.5", 'not "v(out)+0.5"'),
        (".meas tran m max i(r1)", 'not "i(r1)"'),
        (".meas tran top max v(in)\n.meas tran m when v(in)=top/2", '"top" is no .param'),
        (".meas tran p max v(in)*2\n.meas tran m param p/2", 'it reads "p", which ngspice cannot measure'),
        (".control\nlet y=2*v(in)\nmeas tran m max y\n.endc", 'it reads "y", which a .control block works out'),
        (".control\nlet out=1k*v(out)\nmeas tran m max v(out)\n.endc", 'takes the place of the node "out"'),
        (".control\nforeach t 1 2\nmeas tran m find v(in) at=$t\nend\n.endc", "a variable of a .control block"),
        (".meas tran mm max v(in)", 'did you mean "mm"?'),
    ],
)
def test_a_line_that_ngspice_would_misread_is_refused(lines, message):
    with pytest.raises(sizing.ProblemError) as caught:
        check(f"{RAMP}{lines}\n", "tran 1u 1m", ["m"])
    assert message in str(caught.value)
