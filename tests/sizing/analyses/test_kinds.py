"""The analyses that ngspice lacks, or gives only in part, on real simulations against closed forms."""

import cmath
import math

import numpy as np
import pytest
from pytest import approx

import sizing
from sizing import Analysis, Problem, ProblemError, Spec
from sizing.simulation.decks import build_decks
from sizing.simulation.plan import Plan

pytestmark = pytest.mark.simulator

# A two-port between a and b, with loading on both sides and gain in both directions, closed by the probe.
LOOP = """.subckt loop in
ga b 0 a 0 10m
gb a 0 b 0 0.2m
ra a in 30k
ca a 0 10p
rb b 0 20k
cb b 0 1n
cf a b 5p
vprobe {ends} 0
ib 0 b dc 0 ac 2 45
.ends
.subckt pair in
x1 in loop
x2 in loop
.ends
vin in 0 dc 0 ac 1 sin(0 1 1k)
xtop in pair
xother in pair"""


def return_ratio(frequency):
    s = 2j * math.pi * frequency
    return (10e-3 + 0.2e-3 - 2 * s * 5e-12) / (1 / 30e3 + 1 / 20e3 + s * (10e-12 + 1e-9 + 2 * 5e-12))


@pytest.mark.parametrize("ends", ["a b", "b a"])
def test_loop_gain_with_loading_and_feed_through_in_one_of_several_instances(measure, ends):
    places = [10, 1e5, 1e9]
    parts = [f"{part}(at(loop_gain(), {place}))" for place in places for part in ("real", "imag")]
    found = measure(LOOP.format(ends=ends), "stb xtop.x2.vprobe dec 10 1 1g", *parts)
    assert np.array(found).view(complex) == approx([return_ratio(place) for place in places], rel=1e-7)


@pytest.mark.parametrize("ends", ["out fb", "fb out"])
def test_the_margin_of_a_follower_with_ideal_ends(measure, ends):
    follower = f"""vin in 0 ac 1
g1 0 a in fb 1m
r1 a 0 1g
c1 a 0 1n
e1 b 0 a 0 1
r2 b c 1k
c2 c 0 1n
e2 out 0 c 0 1
vp {ends} 0"""
    found = measure(follower, "stb vp dec 50 1m 1g", "gain(loop_gain())", "phase_margin(loop_gain())")
    crossover = math.sqrt((math.sqrt(5) - 1) / 2)
    assert found == approx([120, 90 - math.degrees(math.atan(crossover))], abs=0.01)


def test_the_sign_of_a_loop_gain_is_the_circuits():
    def check(measure, gm="-1m"):
        netlist = f"latch\ng1 out 0 fb 0 {gm}\nr1 out 0 1meg\nc1 out 0 1n\nvp out fb 0\n"
        specs = {"pm": Spec(measure, analysis="a", min=60)}
        return sizing.check(Problem(netlist, analyses={"a": Analysis("stb vp dec 10 1 1g")}, specs=specs), workers=1)

    (warning,) = check("phase_margin(loop_gain())").warnings
    assert "feedback is positive" in warning and "-loop_gain" not in warning
    with pytest.raises(ProblemError, match="leave out the minus"):
        check("phase_margin(-loop_gain())")
    assert 'no loop through "vp"' in check("phase_margin(loop_gain())", gm=0).specs["pm"].missing["nominal"]


DIVIDER = ".param r=3k twice={2*r} vs=1\nvin in 0 dc {vs} ac 1\nr1 in out {r}\nr2 out m 1k\nvm m 0 0"


def test_transfer_functions(measure):
    results = "transfer_function()", "input_impedance()", "output_impedance()"
    assert measure(DIVIDER, "tf v(out) vin", *results) == approx([0.25, 4000, 750])
    assert measure(DIVIDER, "TF V(in, out) Vin", *results) == approx([0.75, 4000, 750])
    assert measure(DIVIDER, "tf i(vm) vin", *results[:2]) == approx([1 / 4000, 4000])


def test_a_sweep_of_a_param_and_of_what_follows_from_it(measure):
    found = measure(
        DIVIDER, "dc r 5k 1k -0.5k", "at(v(out), 4k)", "cross(v(out), 0.25)", "max(twice)", "max(i(r1) * r)", "sweep"
    )
    assert found == approx([0.2, 3000, 10_000, 5 / 6, 1000])
    extremes = "max(v(out))", "min(v(out))", "sample(v(out), 1)"
    assert measure(DIVIDER, "dc r 1k 3k 1k vin 1 2 1", *extremes) == approx([1, 0.25, 1 / 3])
    assert measure(DIVIDER, "dc vin 1 2 1 r 1k 3k 1k", *extremes) == approx([1, 0.25, 1])
    assert measure(DIVIDER, "dc r 1k {twice} 1k vs 1 2 1", *extremes) == approx([1, 1 / 7, 1 / 3])


def test_a_param_that_shares_its_name_with_a_source(measure):
    netlist = ".param vdd=1\nvdd top 0 {vdd}\nvhalf half 0 {vdd/2}\nr1 top half 1k"
    assert measure(netlist, "dc {VDD} 1 3 1", "max(v(top, half) * vdd)") == approx(4.5)
    problem = Problem(
        f"title\n{netlist}",
        analyses={"a": Analysis("dc vdd 1 3 1")},
        specs={"power": Spec("-vdd * i(vdd)", analysis="a", max=1)},
    )
    assert "keeps its value while a sweeps the device" in next(iter(Plan(problem, build_decks(problem)).doubts))


def test_a_transfer_function_starts_from_the_netlists_nodeset(measure):
    latch = "v1 in 0 1\nb1 x 0 i=v(x)*v(x)*v(x)-v(x)+0.1*(v(in)-1)*(v(x)+2)\n.nodeset v(x)="
    gains = [measure(latch + start, "tf v(x) v1", "transfer_function()") for start in ("1", "-1")]
    assert gains == approx([-0.15, -0.05], rel=1e-3)


def test_an_analysis_sets_values_for_itself(values_of):
    netlist = """.param r=1k
.subckt half a b r=1
r1 a b 1k
r2 b 0 1k tc1=0.01
.ends
vin in 0 pulse(0 1 0 1n 1n 1 2) ac 1 30
x1 in one half
x2 in two half"""
    analyses = {
        "plain": Analysis("op"),
        "own": Analysis("op", set={"VIN": "4V", "x1": {"r1": "{3 * r}"}}),
        "hot": Analysis("op", set={"vin": 1}, temp=127),
        "ac": Analysis("ac lin 1 1 1", set={"vin.ac": -2}),
        "turned": Analysis("ac lin 1 1 1", set={"vin.acphase": 60}),
        "sine": Analysis("tran 1u 1m", set={"vin.sin": [1, "{r / 500}", "1k"]}),
    }
    found = values_of(
        netlist,
        analyses,
        plain="plain.v(one)",
        one="own.v(one)",
        two="own.v(two)",
        hot="hot.v(two)",
        ac=Spec("real(v(one))", analysis="ac", min=1),
        turned=Spec("real(v(one))", analysis="turned", min=1),
        sine="max(sine.v(one))",
    )
    assert list(found.values()) == approx([0, 1, 2, 2 / 3, -math.sqrt(3) / 2, 0.25, 1.5], rel=1e-5)


def test_noise_by_device(measure):
    netlist = """.model n nmos level=8 version=3.3.0
.subckt lower a
r1 a 0 6k
r2 a 0 2k
.ends
vin in 0 dc 0 ac 1
r1 in out 3k
x1 out lower
m1 in in 0 0 n w=1u l=1u"""
    parts = "output_noise(r1)", "output_noise(x1)", "input_noise(x1.r2)", "output_noise(*) / output_noise()"
    density = math.sqrt(4 * 1.380649e-23 * 300.15)
    expected = [density * 1000 / math.sqrt(3000), density * 1000 / math.sqrt(1500), density * 3000 / math.sqrt(2000), 1]
    assert measure(netlist, "noise v(out) vin dec 2 1 100", *parts) == approx(expected, rel=1e-5)


def roots(measure, netlist, command, function, count):
    parts = (f"{part}({function}({n}))" for n in range(1, count + 1) for part in ("real", "imag"))
    *found, beyond = measure(netlist, command, *parts, f"mag({function}({count + 1}))")
    assert f"has only {count}" in beyond
    return np.array(found).view(complex)


def test_poles_and_zeros(measure):
    lag = "vin in 0 dc 0 ac 1\nr1 in out 9k\nr2 out m 1k\nc1 m 0 1n"
    assert measure(lag, "pz in 0 out 0 vol pz", "real(pole(1))", "real(zeros())") == approx([-1e5, -1e6], rel=1e-8)
    # The inner loop of this one is unstable, and its input has no source.
    resonant = "rin in 0 1k\nc0 in a 1u\nr0 a 0 1k\ne1 b 0 a 0 1\nl1 b c 1m\nc1 c out 1n\nr1 out 0 -400"
    pair = 2e5 + cmath.sqrt(4e10 - 1e12)
    assert roots(measure, resonant, "pz in 0 out 0 vol pz", "pole", 3) == approx([-1e3, pair, pair.conjugate()])
    assert roots(measure, resonant, "pz in 0 out 0 cur pol", "pole", 3) == approx([-500, pair, pair.conjugate()])
    assert roots(measure, resonant, "pz in 0 out 0 vol zer", "zero", 2) == approx([0, 0])
    assert measure(resonant, "pz in 0 out 0 vol pz", "max(real(poles()))") == approx(2e5)


def test_an_input_that_several_sources_hold(measure):
    in_series = "v1 s 0 ac 1\nvm s in 0\nr1 in a 1k\nc1 a 0 1n"
    assert roots(measure, in_series, "pz in 0 a 0 vol pz", "pole", 1) == approx([-1e6])
    # The common mode has a pole of its own, which a lopsided drive would show at one output.
    balanced = "vc c 0 1\nv1 p c 0\nv2 c n 0\nr1 p a 1k\nr2 n b 1k\nc1 a b 1n\nc2 a 0 2n\nc3 b 0 2n"
    assert roots(measure, balanced, "pz p n a 0 vol pz", "pole", 1) == approx([-2.5e5])


def test_a_response_that_roots_do_not_explain_has_none(measure):
    line = "vin in 0 ac 1\nr1 in a 50\nt1 a 0 out 0 z0=50 td=1u\nr2 out 0 50"
    assert "no set of poles and zeros reproduces" in measure(line, "pz in 0 out 0 vol pz", "mag(pole(1))")


@pytest.mark.parametrize(
    ("analysis", "text", "message"),
    [
        (Analysis("stb r1 dec 10 1 1k"), "gain(loop_gain())", '"r1" is no voltage source'),
        (Analysis("stb vm dec 10 1 1k"), "gain(loop_gain())", "has one end on the ground"),
        (Analysis("ac dec 10 1 1k"), "gain(loop_gain())", "needs an analysis of the kind stb"),
        (Analysis("pz in 0 out 0 vol pol"), "real(zero(1))", "end the command in pz"),
        (Analysis("pz in 0 out 0 vol pol"), "pole(1)", "is complex"),
        (Analysis("tf i(vm) vin"), "output_impedance()", "no true output_impedance"),
        (Analysis("dc {rr} 1 2 1"), "v(out)", 'no top-level .param "rr"'),
        (Analysis("dc r 1 1meg 1"), "v(out)", "the limit is 2,000"),
        (Analysis("op", set={"r11": 1}), "v(out)", 'analyses.a.set: .*no device "r11".*did you mean "r1"'),
        (Analysis("op", set={"vin.pulse": 1}), "v(out)", "takes a list"),
        (Analysis("op", set={"vin.amp": 1}), "v(out)", 'a source has no value "amp"'),
        (Analysis("op", set={"r1": "{2 * rr}"}), "v(out)", 'no top-level .param "rr"'),
    ],
)
def test_slips_are_named(values_of, analysis, text, message):
    with pytest.raises(ProblemError, match=message):
        values_of(DIVIDER, {"a": analysis}, s=Spec(text, analysis="a", min=1))
