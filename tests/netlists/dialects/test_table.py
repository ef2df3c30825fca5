"""Foreign parts and models give their values, and what ngspice lacks is named."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import netlists

DIVIDER = "v1 in 0 2\nr1 in out 1k\n"
THERMAL = 1.380649e-23 * 300.15 / 1.602176634e-19


@pytest.mark.parametrize(
    ("lines", "volts"),
    [
        (DIVIDER + "r2 out 0 2k x2", 1),
        (DIVIDER + "b2 out 0 R=500*v(in)", 1),
        (DIVIDER + "r2 out 0 R=500 * V(in)", 1),
        (DIVIDER + "c2 out 0 1p Rpar=1k noiseless", 1),
        (DIVIDER + "I2 out 0 tbl=(0,0,2,2m)", 1),
        (DIVIDER + "d1 out 0 ideal\n.model ideal D(Ron=1k Vfwd=0.4)", 1.2),
        (DIVIDER + "d1 0 out ideal\n.model ideal D(Vfwd=0.4)", 2),
        (DIVIDER + "s1 out 0 in 0 m\n.model m VSWITCH(ron=1k roff=1g von=1.5 voff=0)", 1),
        (DIVIDER + "s1 out 0 in 0 m\n.model m VSWITCH(ron=1k vt=1 vh=0.1)", 1),
        (DIVIDER + "s1 out 0 in 0 m\n.model m SW(Ron=10 Roff=100k Vt=2 Vh=-.5)\n.backanno", 1),
        (DIVIDER + "i2 0 c 1\nv2 c 0 0\nw1 out 0 v2 m\n.model m ISWITCH(ron=1k ion=0.5 ioff=0)", 1),
        ("v1 in 0 1.5\nE1 out 0 in 0 table=(0,0,1,1,2,5)", 3),
        ("v1 in 0 9\nG1 0 out in 0 TABLE = ((0,0) (1,{2*2}))\nr1 out 0 1", 4),
        ("v1 in 0 1.5\nH1 out 0 value={2*v(in)}", 3),
        ("i1 0 out 1m\nd1 out 0 a 10\n.model a d(is=1e-14 Iave=1 Vpk=75 mfg=X type=silicon)", THERMAL * math.log(1e10)),
        ("i1 0 out 1m\nd1 out 0 b\n.model a d(is=1e-14 n=2)\n.model b ako:a d(is=1e-13)", 2 * THERMAL * math.log(1e10)),
        ("i1 0 out 1\nx1 out s PARAMS: a=2, b=3\n.subckt s n PARAMS: a=1, b=1\nr1 n 0 {a*b}\n.ends", 6),
        ("i1 0 out 1\nr1 out 0 m 2\n.model m res(tc1=0.01 T_ABS=127)", 4),
        ("r1 out 0 1\ni1 0 out 2A", 2),
        ("v1 1a 0 2\ne1 out 0 poly(1) 1a 0 1A 2A", 5),
        ("i1 0 out 1\nL1 out 0 1m Rser=4 x2", 2),
        ("i1 0 out 1m\nd1 out 0 a x10\n.model a d(is=1e-14)", THERMAL * math.log(1e10)),
        ("x1 out lm-1+ g=3\n.subckt lm-1+ n g=1\nv1 n 0 {g}\n.ends lm-1+", 3),
        (".param load=2Amps\nr1 out 0 1\ni1 0 out {load}", 2),
        ("r1 out 0 1\ni1 0 out pulse(2e-3a 0 1 1 1 1 4)", 2e-3),
        (".param c=3aF\nv1 out 0 {c*1e18}", 3),
        ("v1 out 0 level\n.param a=0\n.param b=0\n.param a=0\n.param b=0\n.param level=1.8", 1.8),
        ("i1 0 out 1\nr1 out 0 {R}\n.step param R list 3 4 5", 3),
        ("i1 0 out 1\nr1 out 0 {R}\n.step dec param R 10 1k 5", 10),
        (".param time=2\nv1 out 0 {time}", 2),
    ],
)
def test_a_foreign_line_gives_its_value(output, lines, volts):
    assert output(lines) == approx(volts, rel=1e-4)


@pytest.mark.parametrize(
    ("capacitor", "farads"), [("1n x2", 2e-9), ("1e9aF", 1e-9), ("1000000000a", 1e-9), ("Q=1n*x", 1e-9)]
)
def test_ways_to_write_a_capacitor(simulate, capacitor, farads):
    deck = netlists.parse(f"t\nv1 in 0 ac 1\nr1 in out 1k\nC1 out 0 {capacitor}\n").deck()
    found = simulate(deck, analysis=".ac lin 1 100k 100k")["v(out)"]
    assert found == approx([1 / (1 + 2j * math.pi * 1e8 * farads)])


def test_a_k_line_couples_each_pair_of_its_inductors(simulate):
    windings = "L1 a 0 1m\nL2 b 0 4m\nL3 c 0 9m\nK1 L1 L2 L3 1\nR1 b 0 1Meg\nR2 c 0 1Meg"
    netlist = netlists.parse(f"t\nV1 in 0 AC 1\nR0 in a 1m\n{windings}\n")
    found = simulate(netlist.deck(variables={"k": ["k1"]}), {"k": 0.5}, analysis=".ac lin 1 1k 1k")
    assert abs(found["v(b)"][0]) == approx(1, rel=1e-4) and abs(found["v(c)"][0]) == approx(1.5, rel=1e-4)


def test_a_vendors_resistor_at_absolute_zero_makes_no_noise(simulate):
    deck = netlists.parse("t\nv1 a 0 ac 1\nr1 a out m 1k\nr2 out 0 1k\n.model m RES (T_ABS=-273.15)\n").deck()
    found = simulate(deck, analysis=".noise v(out) v1 lin 3 1k 3k")["onoise_spectrum"]
    assert found == approx([math.sqrt(4 * 1.380649e-23 * 300.15 * 1e3) / 2] * 3, rel=1e-4)


def test_a_size_takes_the_place_of_the_step_that_defined_it():
    netlist = netlists.parse("t\nr1 a 0 {R}\n.step param R 1k 5k 1k\n.end\n")
    sized = netlist.template({"r": ()}).render({"r": 2200}).decode()
    assert sized == "t\nr1 a 0 {R}\n.param r=2.2k ; in place of .step param R 1k 5k 1k\n.end\n"


@pytest.mark.parametrize(
    "line",
    [
        "E1 a 0 b 0 Laplace=exp(-s*1m)",
        "E1 a 0 b 0 Laplace=1/s**0.5",
        "B1 a 0 V=v(b) laplace={1+s/1k}",
        "B1 a 0 V=Ic(Q1)",
        "G1 a 0 b 0 1m vto=1 dir=1",
        "R1 a 0 1k tc=1m,0,1n",
        "A1 a b 0 0 0 0 c 0 AND Vhigh=5",
        "B1 a 0 V=delay(v(b),1m)",
        "B1 a 0 V=white(time)",
        "B1 a 0 V=idt(v(b),0,v(c))",
        "B1 a 0 V=v(b)^2\n.backanno",
        "B1 a 0 P=1",
        "L1 a 0 Flux={1m*tanh(x)}",
        "L1 a 0 Hc=16 Bs=.44 Br=.1 A=1u Lm=.02 N=10",
        "I1 a 0 1 step(1,2,3) load",
        "V1 a 0 wavefile=in.wav",
        "V1 a 0 PWL(0 0 1m 1) trigger v(b)>1",
        "V1 a 0 PWL(0 0 REPEAT FOR 3 (1m 1 2m 0) ENDREPEAT)",
        "D1 a 0 d N=3\n.model d d",
        ".model m SW(Vt=1 Vser=0.6)\ns1 a 0 b 0 m",
        ".ic I(L1)=1m",
        "V1 a 0 {temp/100}",
    ],
)
def test_what_ngspice_lacks_is_named_as_ltspices_with_a_remedy(line):
    with pytest.raises(netlists.NetlistError) as caught:
        netlists.parse(f"t\n{line}\nr9 a b 1\n", "a.cir").deck()
    assert caught.value.place == "a.cir:2" and "LTspice" in caught.value.cause and caught.value.remedy


_WORDS = "a 0 1 2A x2 {x} { } ( ) , = ' + ** & ~ if( table( idt( v(a) pulse pwl sine( repeat endrepeat for file= load"
_KEYS = "rser= r= q= value= table= tbl= ako:m m ron= d sw vswitch von= vh=-1 ic= dc ac var= laplace= s /"


@settings(max_examples=400)
@given(
    st.sampled_from(
        [*(f"{kind}1 a 0" for kind in "rclvibefgkdswxa"), "v1", "s1", "w1", "b1 a", ".model m", ".param", ".func"]
    ),
    st.lists(st.sampled_from([*_WORDS.split(), *_KEYS.split()]), max_size=9),
    st.sampled_from(["", ".backanno\n.tran 1 startup"]),
)
def test_any_line_gives_a_deck_or_a_message(start, words, mark):
    text = f"t\n.param x=1\n{start} {' '.join(words)}\nd9 a 0 m\n.model m sw(von=1)\n{mark}\n"
    try:
        assert netlists.parse(text, "a.cir").deck().render({}).endswith(".end\n")
    except netlists.NetlistError as error:
        assert error.place.startswith("a.cir") and error.remedy
