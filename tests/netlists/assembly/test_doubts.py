"""Warnings about what ngspice reads otherwise than it was meant."""

import pytest
from pytest import approx

import netlists

AMPERE = "i1 0 out 1\n"  # so the voltage of `out` is a resistance


def warnings_of(text):
    netlist = netlists.parse(text, "a.cir")
    netlist.deck()
    return netlist.warnings


def test_the_first_line_is_the_title_even_if_it_is_a_component(output):
    text = f"R2 out 0 1\n{AMPERE}r1 out 0 6\n"
    assert output(netlists.parse(text).deck()) == approx(6)
    (warning,) = warnings_of(text)
    assert warning.startswith('a.cir:1: "R2 out 0 1" looks like a component')


@pytest.mark.parametrize(
    "title", ["RC low pass filter", "Common-emitter stage", "* r1 a b 1k", ".title KiCad schematic", "", "Miller OTA"]
)
def test_a_title_draws_no_warning(output, title):
    text = f"{title}\n{AMPERE}r1 out 0 6\n"
    assert warnings_of(text) == [] and output(netlists.parse(text).deck()) == approx(6)


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ("r2 out 0 1M", 'a.cir:4: SPICE reads "1M" as milliohms; for megohms write 1meg'),
        (".param big=2.2M\nr2 out 0 {big}", 'a.cir:4: SPICE reads "2.2M" as milliohms'),
        ("v2 a 0 sin(0 1 10MHz)", 'a.cir:4: SPICE reads "10MHz" as millihertz'),
        ("v2 a 0 sin(0 1M {f})\n.param f=10M", 'a.cir:5: SPICE reads "10M" as millihertz; for megahertz write 10meg'),
        (".param r=1M g=2M\nr2 out 0 {2*r + 1/g}", 'a.cir:4: SPICE reads "1M" as milliohms'),
        ("x1 out s r=1M\n.subckt s a r=1\nr1 a 0 {r}\n.ends", 'a.cir:4: SPICE reads "1M" as milliohms'),
        ("x1 out s rr=2\n.subckt s a r=1\nr1 a 0 {r}\n.ends", "a.cir:4: ngspice ignores rr, since the subcircuit"),
        ("r2 out 0 1M5", 'a.cir:4: SPICE reads "1M5" as milliohms; for megohms write 1.5meg'),
        ("v2 a 0 pwl(0 0 1m 0,5 2m 1,5)", 'a.cir:4: SPICE reads "0,5" as two numbers'),
        ("v2 a 0 pwl(0 0 1m 1,2 5 3,3)", 'a.cir:4: SPICE reads "1,2" as two numbers'),
        ("v2 a 0 pwl(0 0 2 1 1 2)", "a.cir:4: the times of this PWL do not rise"),
        ("v2 a 0 pwl(0 0 2)", "a.cir:4: the last time of this PWL has no level"),
        ("v2 a 0 pulse(0 1 0 1 1 0 2)", "a.cir:4: a pulse's width of 0 is the whole period to ngspice 39"),
        ("v2 a 0 am(1 0.5 1k 1meg 0)", "a.cir:4: ngspice 39 and 46 read this waveform's numbers differently"),
        ("v2 a 0 sffm(0 1 1meg 20 100k)", "a.cir:4: ngspice 39 and 46 read"),
        ("v2 a 0 pulse(0 1 0 1 1 1 {p})\n.param p=0", "a.cir:4: ngspice 39 and 46 read a pulse's width or period"),
        ("x1 out s m=2\n.subckt s a\nb1 a 0 i=1\n.ends", "a.cir:4: m= multiplies the current of b1 (a.cir:6)"),
        ("x1 out s m=2\n.subckt s a\nd1 a 0 d\n.model d d ron=1\n.ends", "m= does not multiply the device at a.cir:6"),
        (".param c=10a", 'a.cir:4: "10a" is read as 10'),
        ("b2 a 0 v=if(1,pwr(v(out),2),0)", "a.cir:4: in a source, ngspice's pwr(x, y) has the sign of x"),
        ("b2 a 0 v=1 tripdv=1 tripdt=1n", "a.cir:4: left out LTspice's tripdv=1 tripdt=1n"),
        (".tran 1m steady", "a.cir:4: left out LTspice's steady"),
        ("========\n)", 'a.cir:4: left out "========", as ngspice does'),
        (".model d d\n.model d d n=2\nd1 out 0 d", 'a.cir:5: the model "d" is defined twice; ngspice uses the first'),
        (".backanno", "a.cir:4: left out .backanno"),
        (".step param r 1 5 1", "a.cir:4: left out .step param r 1 5 1"),
        (".lib standard.mos", "a.cir:4: left out .lib standard.mos"),
        (r".lib C:\Program Files\LTC\lib\cmp\standard.dio", "LTspice's own libraries are not here"),
        (".temp -40 125", "a.cir:4: left out all temperatures but the first"),
        (".end\nr2 out 0 1", "a.cir:5: ngspice reads the lines after .end too"),
        (".control\nalter r1 5\n.endc", 'a.cir:5: "alter r1 5" has no effect'),
    ],
)
def test_warnings_name_their_line(lines, warning):
    (given,) = warnings_of(f"title\n{AMPERE}r1 out 0 1m\n{lines}\n")
    assert warning in given


def test_of_two_subcircuits_the_first_holds_and_both_are_named(files, output):
    cell = ".subckt load a\nr1 a 0 {}\n.ends\n"
    text = f"t\n.include c.lib\n.include c.lib\n{cell.format(1)}{cell.format(2)}{AMPERE}x1 out load\n"
    netlist = netlists.read(files({"a.cir": text, "c.lib": cell.format(1)}))
    assert output(netlist.deck()) == approx(1)
    (warning,) = netlist.warnings
    assert 'a.cir:7: the subcircuit "load" is defined twice' in warning and "c.lib:1" in warning


@pytest.mark.parametrize(("lines", "count"), [("R1 A B 1M\nR2 B 0 10M\n", 0), ("R1 a b 1M\nR2 b 0 10M\n", 1)])
def test_an_included_files_milliohms_take_one_line_at_most(files, lines, count):
    netlist = netlists.read(files({"a.cir": "t\n.include amp.lib\n", "amp.lib": lines}))
    netlist.deck()
    assert len(netlist.warnings) == count


def test_ltspices_own_series_resistance_is_named():
    warnings = warnings_of("t\nL1 a 0 1m\nL2 a 0 1m Rser=0\nL3 a 0 1m\n.backanno\n")
    assert "a.cir:2: LTspice puts 1 mΩ in series with l1, l3, and ngspice none" in warnings[1]


@pytest.mark.parametrize(
    ("source", "warns"), [("sin(0,5 1 1k)", True), ("sin(0,5,1k)", False), ("pwl(0,0 1,5)", False)]
)
def test_a_comma_that_may_be_a_decimal_one_draws_a_warning(source, warns):
    netlist = netlists.parse(f"t\nv1 a 0 {source}\nb1 b 0 v=if(v(a)>=1,5,0)\n")
    netlist.deck()
    assert ['"0,5" as two numbers' in warning for warning in netlist.warnings] == [True] * warns
