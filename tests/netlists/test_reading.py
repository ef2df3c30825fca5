"""SPICE text as people and their tools write it. In most cases 1 A flows into `out`, so its voltage is a resistance."""

import codecs

import numpy as np
import pytest
from pytest import approx

import netlists

AMPERE = "i1 0 out 1\n"


def warnings_of(text):
    netlist = netlists.parse(text, "a.cir")
    netlist.deck()
    return netlist.warnings


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1M", 1e-3),
        ("1F", 1e-15),
        ("1Meg", 1e6),
        ("4k7", 4700),
        ("2R2", 2.2),
        ("1µ", 1e-6),
        ("1μ", 1e-6),
        ("4μ7", 4.7e-6),
        ("10kΩ", 1e4),
        ("10kOhm", 1e4),
        ("2mil", 50.8e-6),
        ("1e3k", 1e6),
        ("−5", -5),
    ],
)
def test_numbers_on_a_device_and_in_a_parameter(simulate, written, value):
    deck = netlists.parse(f"t\n.param p={written}\nv1 a 0 {written}\nv2 b 0 {{p}}\nv3 c 0 {{2*{written}}}\n").deck()
    found = simulate(deck)
    assert [found[f"v({node})"][0] / value for node in "abc"] == approx([1, 1, 2])
    assert deck.parameter("p", {}) / value == approx(1)


def test_names_that_look_like_numbers_stay_names(simulate):
    text = "t\n.model 1n4148 d\ni1 0 4k7 1m\nr1 4k7 3v3 1k\nd1 0 3v3 1N4148\nr2 3v3 0 1k\nb1 out 0 v=v(4k7)-v(3v3)\n"
    found = simulate(netlists.parse(text).deck())
    assert (found["v(4k7)"][0], found["v(out)"][0]) == approx((2, 1))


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


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("utf-8", b""),
        ("utf-8", codecs.BOM_UTF8),
        ("utf-16-le", b""),
        ("utf-16-le", codecs.BOM_UTF16_LE),
        ("utf-16-be", b""),
        ("utf-32-le", codecs.BOM_UTF32_LE),
        ("cp1252", b""),
    ],
)
def test_encoding_and_line_ends_change_nothing_and_are_kept(files, encoding, mark, newline):
    text = "* René’s filter\n.param c=2.2µ\nv1 in 0 1\nc1 in 0 {c} ; 25 °C\n.end\n"

    def saved(text):
        return mark + text.replace("\n", newline).encode(encoding)

    netlist = netlists.read(files({"a.net": saved(text)}))
    assert netlist.deck().render({}) == netlists.parse(text).deck().render({})
    assert netlist.deck().parameter("c", {}) == 2.2e-6
    assert netlist.template({"c": ()}).render({"c": 4.7e-9}) == saved(text.replace("2.2µ", "4.7n"))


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


def test_no_command_reaches_a_deck(files, output):
    block = ".control\nshell touch ran\nwrite a.raw\nplot v(out)\nquit\n.endc\n"
    path = files({"a.cir": f"t\n{AMPERE}{block}*# shell touch ran\n.include b.inc\n", "b.inc": f"{block}r1 out 0 6\n"})
    assert netlists.read(path).deck().render({}) == "* t\ni1 0 out 1\nr1 out 0 6\n.end\n"
    assert output(path) == approx(6)


@pytest.mark.parametrize("first", '=[]?()&%"!:,')
def test_a_library_line_that_ngspice_takes_for_a_comment_runs_nothing(files, first):
    library = f".lib tt\n{first}#shell touch ran\nr1 out 0 6\n.endl\n"
    path = files({"a.cir": f"t\n{AMPERE}.lib b.lib tt\n", "b.lib": library})
    assert netlists.read(path).deck().render({}) == "* t\ni1 0 out 1\nr1 out 0 6\n.end\n"


@pytest.mark.parametrize("encoding", ["cp1253", "shift_jis", "gbk", "euc_kr", "big5"])
def test_a_micro_sign_in_another_code_page_is_not_dropped(files, refusal, encoding):
    assert "save the file as UTF-8" in refusal(files({"a.cir": "t\nc1 a 0 10μF\n".encode(encoding)}))


def test_backslashes_continue_a_statement_but_no_title_or_comment(files, output):
    assert output(files({"a.cir": f"C:\\\\\n{AMPERE}* in D:\\\\\nr1 out \\\\\n0 6e\u20110\n"})) == approx(6)


@pytest.mark.parametrize(
    ("source", "warns"), [("sin(0,5 1 1k)", True), ("sin(0,5,1k)", False), ("pwl(0,0 1,5)", False)]
)
def test_a_comma_that_may_be_a_decimal_one_draws_a_warning(source, warns):
    netlist = netlists.parse(f"t\nv1 a 0 {source}\nb1 b 0 v=if(v(a)>=1,5,0)\n")
    netlist.deck()
    assert ['"0,5" as two numbers' in warning for warning in netlist.warnings] == [True] * warns


def test_a_spiceinit_gives_its_settings_and_options_but_no_commands(files, output):
    start_up = "set ngbehavior=hsa\nset editor=evil\nset num_threads=8\nshell touch ran\noption temp=127\n"
    path = files({"a.cir": f"t\n{AMPERE}r1 out 0 1 tc1=0.01\n", ".spiceinit": start_up})
    assert netlists.read(path).deck().settings == ("ngbehavior=hsa",)
    assert (output(path), output(path, temp=77)) == approx((2, 1.5))


@pytest.mark.parametrize(
    "text",
    [
        "2**3**2",
        "-2**2",
        "2^3*2",
        "7%4",
        "1+2*3-4/8",
        "1<2 ? 3 : 4",
        "(1>2) || (2>=2)",
        "int(-2.7) + floor(-2.7) + ceil(2.2) + nint(2.5) + nint(3.5)",
        "log(10) + ln(10) + log10(1k)",
        "pow(2, 0.5) + pwr(2, 3) + min(1, 2) + max(1, 2) + sgn(-3) + abs(-3)",
        "2*-3",
    ],
)
def test_a_parameter_has_the_value_that_ngspice_gives_it(simulate, text):
    netlist = f"t\n.param p={{{text}}}\nv1 out 0 {{p}}\n.op\n.end\n"
    assert netlists.parse(netlist).deck().parameter("p", {}) == approx(simulate(netlist)["v(out)"][0])
