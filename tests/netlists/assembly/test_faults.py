"""What is refused, and where."""

import pytest


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (".param ln=1u", 'a.cir:2: the parameter "ln" has the name of a function of ngspice'),
        (".param width=1\nr2 a 0 {widht}", 'a.cir:3: no .param "widht"; did you mean "width"?'),
        (".param a={b} b={a}", "is defined in terms of itself"),
        (".param a=", 'a.cir:2: the parameter "a" has no value'),
        ("r2 a 0 4,7k", 'a.cir:2: "4,7k" has a comma'),
        ("c2 a 0 10 nF", 'a.cir:2: "10 nf" has a gap before its suffix'),
        ("r2 a 0 100 000", 'a.cir:2: r2 has two values, "100" and "000"'),
        ("c2 a 0 10u 25V", 'a.cir:2: c2 has two values, "10u" and "25v"'),
        ("r2 a 0 100_000", 'a.cir:2: SPICE would read only the start of "100_000"'),
        ("r2 a 0 50k+50k", 'a.cir:2: SPICE would read only the start of "50k+50k"'),
        ("r2 a 0 10\u043a", 'a.cir:2: SPICE would ignore "\u043a" (U+043A)'),
        (".model d d(is=1,5e-14)\nd1 a 0 d", 'a.cir:2: "1,5e-14" has a comma'),
        (".model d d(is=15 f)\nd1 a 0 d", 'a.cir:2: "15 f" has a gap before its suffix'),
        ("x1 a s w=10 k\n.subckt s a w=1\n.ends", 'a.cir:2: "10 k" has a gap before its suffix'),
        (".ic v(a)=0,5", 'a.cir:2: "0,5" has a comma'),
        (".temp 85C", 'a.cir:2: ngspice would not read ".temp 85c"'),
        (".param t=85\n.temp t", "a.cir:3: ngspice would not read"),
        ('.model p d_process(process_file="ls")\na1 [a] a a [a] p', "a.cir:2: a d_process model runs a program"),
        ("c2 a 0 1e999", 'a.cir:2: "1e999" is too large a number'),
        ("r2 a 0 {1+2", "a.cir:2: the braces"),
        ("r2 a 0 ‘1+2’", "a.cir:2: ‘ is a typographic quotation mark"),
        ("r1 a 0 1", 'a.cir:3: "r1" is already a device, at a.cir:2'),
        ("r2 é ü 1", 'ngspice would join the nodes "é" and "ü"'),
        (".model nch nmos\nm1 a a 0 0 nhc", 'a.cir:3: m1 needs the model "nhc", which is not defined; did you mean'),
        (".lib standard.dio\nd1 a 0 1N4148", "copy its .model line from LTspice's lib/cmp folder"),
        (".lib opamp.sub\n.backanno", "LTspice keeps its own in its lib/sub folder"),
        ("x1 a amp", 'a.cir:2: x1 needs the subcircuit "amp"'),
        (".subckt amp a b\n.ends\nx1 a amp", 'a.cir:4: x1 has 1 nodes, and the subcircuit "amp" has 2'),
        (".subckt amp a\nx1 a amp\n.ends\nx1 a amp", "a subcircuit contains itself (amp -> amp)"),
        (".subckt amp a", 'a.cir:2: the subcircuit "amp" has no end'),
        (".ends", "a.cir:2: .ends has no .subckt"),
        (".control\nop", "a.cir:2: this .control block has no end"),
        (".if (1)", "a.cir:2: this .if has no end"),
        (".param r=1k * the upper arm", "define it. * starts a comment only at a line's start, so write $"),
        ("r2 a 0 1k * lower", 'a.cir:2: ngspice cannot read "* lower"; * starts a comment only'),
        (".model n nmos\nm1 a a 0 0 n w=1u *input pair", 'a.cir:3: ngspice cannot read "*input pair"'),
        (".alter", "a.cir:2: ngspice has no .alter"),
        ("J1 __J1", "a.cir:2: j1 has no simulation model"),
    ],
)
def test_a_fault_is_named_with_its_place(refusal, lines, message):
    assert message in refusal(f"{lines}\nr1 a 0 1")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Version 4\nSHEET 1 880 680\n", "a schematic of LTspice"),
        ("(kicad_sch (version 20230121)\n", "a schematic of KiCad"),
        ("v {xschem version=3.4.5}\n", "a schematic of xschem"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        ("", "there is no device in it"),
        ("* block\n.subckt amp a\nr1 a 0 1\n.ends\n", "no device lies outside a subcircuit (amp)"),
    ],
)
def test_the_wrong_kind_of_file_is_named(files, refusal, content, message):
    assert message in refusal(files({"a.cir": content}))
