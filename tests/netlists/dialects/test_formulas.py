"""A foreign function or operator means what its simulator says, and changes no other line."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import netlists
from netlists.dialects.formulas import with_name

FINGERS = (
    ".model n.1 nmos level=14 version=4.8.1 lmin=.1u lmax=10u wmin=.1u wmax=100u\nvg g 0 1\nm1 g g 0 0 n w=2u l=1u nf=2"
)
FOREIGN_LINES = [
    "bf f 0 v=if(v(a)>0,1,0)",
    "bf f 0 v=limit(v(a),0,0.7)",
    ".model ideal d(ron=1 vfwd=0.4)\ndf a 0 ideal",
    ".model sm vswitch(von=1 voff=0)\nsf a 0 a 0 sm",
    FINGERS,
]
SOUND = """sound lines whose meaning depends on ngspice's mode
.param vt=0.45 d=-2
.global gnd
va a 0 0.65
bexp o1 0 v=1e-11*exp(v(a)/0.02585)
vn n 0 -2
bcube o2 0 v=v(n)**3
vcube o3 0 {d**3}
vvt o4 0 {vt}
bpwr o5 0 v=pow(v(n),3)
.subckt load p
r1 p gnd 1k m=2
.ends
i1 0 o6 1m
x1 o6 load m=3
"""


@pytest.mark.parametrize("line", FOREIGN_LINES)
def test_one_foreign_line_leaves_the_others_as_plain_ngspice_has_them(simulate, line):
    plain, deck = simulate(f"{SOUND}.op\n.end\n"), netlists.parse(SOUND + line).deck()
    found = simulate(deck)
    assert set(deck.settings) <= {"wnflag=1"}
    assert [found[f"v(o{n})"][0] for n in range(1, 7)] == approx([plain[f"v(o{n})"][0] for n in range(1, 7)], rel=1e-4)


FORMULAS = {  # with x = -2.5 and y = 1.5
    "if(x>0,1,if(y,2,3))": 2,
    "IF( y-1.2 , 1 , 7 )": 7,
    "limit(x,0,-1)": -1,
    "limit(y,0,5)": 1.5,
    "table(y,0,0,1,1,2,5)": 3,
    "table(x,0,4,1,1,2,5)": 4,
    "table(9*y,0,4,1,1,2,y)": 1.5,
    "table(y,0,4,1.5,1,4,9)": 1,
    "int(x)+10*round(x)": -32,
    "u(y)+2*stp(x)+uramp(x)+4*buf(y)+8*inv(y)": 5,
    "pwrs(x,2)": -6.25,
    "hypot(x,6)": 6.5,
    "atan2(y,x)": math.atan2(1.5, -2.5),
    "uplim(y,2,1)+10*dnlim(y,0,1)": 1.4375 + 15,
    "((x>0)|(y>0))+2*((x<0)&(y>2))+4*~(x>0)": 5,
    "{{x}*{y}}": -3.75,
    "x*-y": 3.75,
    "mod(7,y)+cbrt(-8)": -1,
    "y*echarge/boltz/1k": 17.406777,
}
LTSPICE_FORMULAS = {
    "x**3": -15.625,
    "x**2": 6.25,
    "pow(x,3)": -15.625,
    "y**-1*x**1": -5 / 3,
    "pwr(x,3)": 15.625,
    "!0.3": 1,
}


@pytest.mark.parametrize(("formulas", "mark"), [(FORMULAS, ""), (FORMULAS | LTSPICE_FORMULAS, ".backanno")])
def test_each_function_serves_in_parameters_sources_and_functions(simulate, formulas, mark):
    lines = ["t", ".param x=-2.5 y=1.5", "vx nx 0 {x}", "vy ny 0 {y}", mark]
    for n, formula in enumerate(formulas):
        of_nodes = with_name(formula, "x", by="v(nx)")
        lines += [f".param p{n}={{{formula}}}", f"vp{n} p{n} 0 {{p{n}}}", f"b{n} b{n} 0 V={of_nodes}"]
        lines += [f".func f{n}(x) {{{formula}}}", f"e{n} e{n} 0 value={{f{n}(v(nx))}}"]
    deck = netlists.parse("\n".join(lines)).deck()
    found = simulate(deck)
    for n, (formula, value) in enumerate(formulas.items()):
        ours = deck.parameter(f"p{n}", {})
        assert [ours, *(found[f"v({place}{n})"][0] for place in "pbe")] == approx([value] * 4), formula


def test_a_netlists_own_function_and_parameter_come_first(output):
    assert output(".func limit(a,b,c) {a+b+c}\n.param vt=3\nb1 out 0 v=limit(1,2,vt)") == approx(6)


def test_pspices_temp_and_vt_follow_the_corner(output):
    assert output("b1 out 0 v=temp+1k*vt", temp=127) == approx(127 + 34.482, rel=1e-5)


@pytest.mark.parametrize(("mode", "cube"), [("", 8), ("hsa", -8), ("lt", -8)])
def test_a_measure_reads_a_power_as_the_circuit_does_in_the_users_mode(files, output, mode, cube):
    path = files(
        {"a.cir": "t\n.param d=-2 cube={d**3}\nv1 out 0 {cube}\n", ".spiceinit": f"set ngbehavior={mode}" * bool(mode)}
    )
    deck = netlists.read(path).deck(variables={"d": ()})
    assert deck.parameter("cube", {"d": -2}) == approx(output(deck)) == cube


@pytest.mark.parametrize("name", ["var", "vec"])
def test_a_parameter_may_have_a_name_that_a_later_ngspice_took(output, name):
    cell = f"x1 out cell {name}={{2*{name}}}\n.subckt cell {name} {name}=1\nr1 {name} 0 {{{name}}}\n.ends"
    netlist = netlists.parse(f"t\n.param {name}=1\n.if ({name}>0)\ni1 0 out dc={name}\n.endif\n{cell}\n")
    assert netlist.deck().parameter(name, {}) == 1
    assert output(netlist.deck(variables={name: ()}), {name: 3}) == approx(18)


def test_a_random_function_has_its_nominal_value_and_says_so(output):
    netlist = netlists.parse("t\ni1 0 out 1m\nR1 out 0 {mc(1k,0.05)*(1+flat(.1)+gauss(.1))}\n", "a.cir")
    assert output(netlist.deck()) == approx(1)
    assert netlist.deck(variables={"r": ["r1"]}).start == {"r": 1000}
    assert netlist.warnings[0].startswith("a.cir:3: LTspice's mc() has its nominal value")


@pytest.mark.parametrize(
    ("formula", "start", "end"),
    [("idt(v(in)-1)", 0, 0.5e-3), ("2*idt(v(in),3)", 6, 6.003), ("idt(idt(2,0),0)", 0, 1e-6)],
)
def test_an_integral_starts_where_it_is_told_to(simulate, formula, start, end):
    deck = netlists.parse(f"t\nv1 in 0 pwl(0 1 1m 2)\nB1 out 0 V={formula}\n").deck()
    found = simulate(deck, analysis=".tran 1u 1m")["v(out)"]
    assert (found[0], found[-1] - found[0]) == approx((start, end - start), rel=1e-4)


def test_an_integral_falls_with_frequency(simulate):
    deck = netlists.parse("t\nv1 in 0 1 ac 1\nB1 out 0 V=idt(v(in),0)\n").deck()
    assert simulate(deck, analysis=".ac lin 1 10 10")["v(out)"] == approx([1 / (20j * math.pi)])


_TENTHS = st.integers(-50, 50).map(lambda number: number / 10)


@settings(max_examples=60)
@given(st.dictionaries(_TENTHS, _TENTHS, min_size=1, max_size=9), _TENTHS)
def test_a_table_joins_its_points_by_straight_lines(points, x):
    pairs = ",".join(f"{place},{level}" for place, level in points.items())
    deck = netlists.parse(f"t\n.param x={x} y={{table(x,{pairs})}}\nv1 a 0 {{y}}\n").deck()
    assert deck.parameter("y", {}) == approx(np.interp(x, *zip(*sorted(points.items()), strict=True)))


def test_a_formula_that_would_grow_without_end_is_refused(refusal):
    assert "past the limit" in refusal(f"b1 a 0 v={'limit(1,2,' * 60}3{')' * 60}")
