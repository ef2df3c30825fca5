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


@pytest.mark.parametrize(
    ("source", "warns"), [("sin(0,5 1 1k)", True), ("sin(0,5,1k)", False), ("pwl(0,0 1,5)", False)]
)
def test_a_comma_that_may_be_a_decimal_one_draws_a_warning(source, warns):
    netlist = netlists.parse(f"t\nv1 a 0 {source}\nb1 b 0 v=if(v(a)>=1,5,0)\n")
    netlist.deck()
    assert ['"0,5" as two numbers' in warning for warning in netlist.warnings] == [True] * warns
