"""SPICE text as people and their tools write it."""

import numpy as np
import pytest
from pytest import approx

import netlists

AMPERE = "i1 0 out 1\n"  # so the voltage of `out` is a resistance


@pytest.mark.parametrize(
    "lines",
    [
        ".param a=2 b=3\nr1 out 0 {a*b}",
        ".PARAM A = 2, B = 3\nR1 OUT 0 'a * b'",
        ".param a=2 $ b=5\n* between\n\n+ b=3 ; b=7\nr1 out 0\n+ {a*b} // why",
        ".param a = 1 + 1 b = {a + 1}\nr1 out 0 {a*b}",
        ".param a 6\nr1 out 0 {a}",
        ".param a=1\nr1 out 0 {a}\n.param a=6",
        "\t.param\ta=6\n   r1\xa0out\t0  {a}  ",
        ".func twice(x) {2*x}\nr1 out 0 {twice(3)}",
        "r1 out 0 {6*cos(2*pi)}",
        ".param a=1\n.if (a == 1)\nr1 out 0 6\n.else\nr1 out 0 7\n.endif",
        "r1 out 0 6\nc1 out 0 0.1fF **FLOATING",
        "r1 out 0 6\n.probe64 v(alias(*))\n.print op v(nowhere)\n.save v(nowhere)\n.tran 1 2",
        "r1 out 0 3 tc=0.05,0.005\n.temp 37",
        "r1 out 0 6 tol=1 pwr=0.25 noiseless",
        "l1 out 0 1m Rser=12 Rpar=12",
        "v1 out 0 0 Rser=6",
        "b1 out 0 I=v(out)/12 Rpar=12",
        "b1 out 0 V=if(1>0, limit(9,0,6), 0)",
        "x1 out cell\nr2 $G_n 0 4\n.subckt cell a\nr1 a $G_n 2\n.ends",
        "x1 out cell params: R=6\n.subckt cell a\nr1 a 0 {R}\n.ends",
        "x1 out cell a=2 b=3\n.subckt cell n a=1\nr1 n 0 {a*b}\n.ends",
        ".param b=3\nx1 out cell a=2 b=9\n.subckt cell n a=1\nr1 n 0 {a*b}\n.ends",
        "X§U1 out cell ;§pnba A\n.subckt cell a\nR§1 a 0 6\n.ends cell",
        "r1 out Net-_R1-Pad2_ 1\nr2 Net-_R1-Pad2_ /sheet/+3.3V 2\nr3 /sheet/+3.3V GND 3",
        "**.subckt top\nr1[0] out d[1] 2 m=1\nr1[1] d[1] GND 4\n**.ends\n.GLOBAL GND",
    ],
)
def test_ways_to_write_six_ohms(output, lines):
    assert output(AMPERE + lines) == approx(6)


@pytest.mark.parametrize("points", ["0 0 1m 0 +2m 4 +1m 0", "0,0,{t},0,+{2*t},4,+1m,0", "0 0 1m +0 3m +4 4m 0"])
def test_a_time_with_a_plus_counts_from_the_point_before(simulate, points):
    deck = netlists.parse(f"t\n.param t=1m\nv1 out 0 PWL({points})\n").deck()
    found = simulate(deck, analysis=".tran 0.1m 4m")
    assert np.interp([2e-3, 3e-3, 3.5e-3], found["time"], found["v(out)"]) == approx([2, 4, 2])


@pytest.mark.parametrize("line", [".temp 77", ".TEMP=77", ".temp = 77", ".option temp=77 gmin=1p", ".temp 77 125"])
def test_a_corners_temperature_replaces_the_netlists(output, line):
    text = f"{AMPERE}r1 out 0 1 tc1=0.01\n{line}"
    assert (output(text), output(text, temp=127)) == approx((1.5, 2))


def test_backslashes_continue_a_statement_but_no_title_or_comment(files, output):
    assert output(files({"a.cir": f"C:\\\\\n{AMPERE}* in D:\\\\\nr1 out \\\\\n0 6e\u20110\n"})) == approx(6)
