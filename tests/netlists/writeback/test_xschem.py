import pytest

import netlists
from netlists import NetlistError
from netlists.writeback.revision import revise

FET = r"""v {xschem version=3.4.8 file_version=1.2}
G {}
K {type=nmos
format="@spiceprefix@name @pinlist pdk__@model L=@L W=@W
+ nf=@nf ad=@ad pd=@pd mult=@mult m=@mult"
template="name=M1 W=1 L=0.15 nf=1 mult=1 model=nfet spiceprefix=X
ad=\\"expr('int((@nf + 1)/2) * @W / @nf * 0.29')\\"
pd=\\"expr('2*int((@nf + 1)/2) * (@W / @nf + 0.29)')\\""}
"""
BLOCK = 'K {type=subcircuit format="@name @pinlist @symname" template="name=x1"}\n'
MODEL = ".subckt pdk__nfet d g s b w=1 l=1 nf=1 ad=0 pd=0 mult=1\nr1 d s 1\n.ends\n"
LINE = "XM1 d g 0 0 pdk__nfet L=0.15 W=4 nf=1 ad=1.16 pd=8.58 mult=1 m=1\n"
NETLIST = f"**.subckt a\n{LINE}**.ends\n{MODEL}"


@pytest.fixture
def drawn(files):
    def write(attributes="name=M1 W=4", symbol=FET, more=""):
        return files({"a.sch": f"C {{fet.sym}} 0 0 0 0 {{{attributes}}}\n{more}", "fet.sym": symbol})

    return write


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("name=M1 W=4", "name=M1 W=10 L=0.5"),
        ("name=M1\nW=4\n", "name=M1\nW=10\nL=0.5\n"),
        ("name=M1 W=4 L=.15 ad=1.16 pd=8.58", "name=M1 W=10 L=0.5 ad=2.9 pd=20.58"),
    ],
)
def test_defaults_are_added_and_geometry_is_written_only_where_it_is_a_number(drawn, revised, before, after):
    revision = revised(drawn(before), NETLIST, w=(10, "xm1.w"), l=(0.5, "xm1.l"))
    assert list(revision.contents.values()) == [f"C {{fet.sym}} 0 0 0 0 {{{after}}}\n".encode()]
    assert revision.faults + revision.differences + revision.warnings == []


def test_a_symbol_whose_geometry_the_run_did_not_follow_draws_a_warning(drawn, revised):
    netlist = NETLIST.replace("ad=1.16 pd=8.58", "ad=2 pd=9")
    schematic = drawn(symbol=FET.replace("0.29", "0.5"))
    with_symbol = revised(schematic, netlist, w=(10, "xm1.w")).warnings
    schematic.with_name("fet.sym").unlink()
    (warning,) = with_symbol
    assert "other XM1.ad, XM1.pd than the run simulated" in warning
    assert revised(schematic, netlist, w=(10, "xm1.w")).warnings == with_symbol


@pytest.mark.parametrize(
    ("sizes", "after"),
    [({"w": (12, "xm1.w")}, "W=6 nf=2"), ({"nf": (4, "xm1.nf")}, "W=1 nf=4")],
)
def test_a_width_by_finger_is_solved_for(drawn, revised, sizes, after):
    netlist = NETLIST.replace("W=4 nf=1 ad=1.16 pd=8.58", "W='2 * 2 ' nf=2 ad=0.29 pd=2.58")
    revision = revised(drawn("name=M1 W=2 nf=2", FET.replace("W=@W", "W='@W * @nf '")), netlist, **sizes)
    assert list(revision.contents.values()) == [f"C {{fet.sym}} 0 0 0 0 {{name=M1 {after}}}\n".encode()]
    assert revision.faults + revision.differences + revision.warnings == []


def test_an_attribute_with_another_name_and_a_unit_in_the_format(drawn, sized):
    symbol = r'K {type=res format="@name @@p @@n @ohms\\k m=@m" template="name=R1 ohms=1"}'
    written = sized(drawn("name=R1", symbol), "title\nR1 a 0 1k\n", r=(4700, "r1"), m=(2, "r1.m"))
    assert written == {"a.sch": "C {fet.sym} 0 0 0 0 {name=R1 m=2 ohms=4.7}\n"}


def test_one_word_of_a_default_changes(drawn, sized):
    symbol = r'G {type=vsource format="@name @pinlist @value" template="name=V1 value=\\"dc 1 ac \{a\}\\""}'
    written = sized(drawn("name=V1", symbol), "title\nV1 a 0 dc 1 ac {a}\n.param a=1\n", v=(2, "v1"))
    assert written == {"a.sch": 'C {fet.sym} 0 0 0 0 {name=V1 value="dc 2 ac \\{a\\}"}\n'}


def test_two_values_of_one_attribute_must_be_set_together(drawn, refused, sized):
    assert "XM1.m and XM1.mult have one value in the schematic, but are 3 and 1" in refused(
        drawn(), NETLIST, m=(3, "xm1.m")
    )
    assert "W=4 mult=3}" in sized(drawn(), NETLIST, m=(3, "xm1.m", "xm1.mult"))["a.sch"]


def test_a_vector_has_one_set_of_sizes(drawn, refused, sized):
    netlist = NETLIST.replace(LINE, LINE.replace("XM1", "XM1[1]") + LINE.replace("XM1", "XM1[0]"))
    schematic = drawn("name=M1[1:0] W=4")
    assert "XM1[1].W and XM1[0].W have one value" in refused(schematic, netlist, w=(9, "xm1[1].w"))
    assert "W=9}" in sized(schematic, netlist, w=(9, "xm1*.w"))["a.sch"]


@pytest.mark.parametrize(
    ("attributes", "more", "message"),
    [
        ("name=M1 W=5", "", "a.sch:1: XM1.W is 5, and the run began with 4"),
        ("name=M1 W=4 L=1", "", "XM1.L is 1, and the run began with 0.15"),
        ("name=M1 W=4 model=pfet", "", "XM1 is pdk__pfet"),
        ("name=M2 W=4", "", "XM1 is gone"),
        ("name=M1 W=4 spice_ignore=true", "", "XM1 is gone"),
        ("name=M1 W=4", "C {fet.sym} 0 0 0 0 {name=M7}", "a.sch:2: XM7 was not in the run's circuit"),
        ("name=M1 W=4", "S {.temp 85}", '".temp 85" was not in'),
        ('name=M1 W="tcleval([expr 2 + 2])"', "", "XM1.W is worked out by a script"),
    ],
)
def test_what_differs_from_the_run_is_named(drawn, refused, attributes, more, message):
    assert message in refused(drawn(attributes, more=more), NETLIST, w=(10, "xm1.w"))


def test_a_symbol_is_found_by_xschemrc_and_is_not_needed_for_an_attribute_that_is_there(files, sized, refused):
    schematic = files({"a.sch": "C {pdk/fet.sym} 0 0 0 0 {name=M1 W=4 model=nfet}\n", "lib/pdk/fet.sym": FET})
    assert "W=10 " in sized(schematic, NETLIST, w=(10, "xm1.w"))["a.sch"]
    assert 'its symbol "pdk/fet.sym" is not found' in refused(schematic, NETLIST, l=(1, "xm1.l"))
    files({"xschemrc": "set here [file dirname [info script]]\nappend XSCHEM_LIBRARY_PATH :${here}/lib\n"})
    assert "L=1}" in sized(schematic, NETLIST, l=(1, "xm1.l"))["a.sch"]


def test_an_embedded_symbol_is_used(files, sized):
    schematic = files({"a.sch": f"C {{fet.sym}} 0 0 0 0 {{name=M1 W=4 embed=true}}\n[\n{FET}]\n"})
    assert sized(schematic, NETLIST, l=(1, "xm1.l"))["a.sch"].endswith(f"embed=true L=1}}\n[\n{FET}]\n")


def test_a_sub_schematic_used_twice(files, sized, refused):
    top = "C {amp.sym} 0 0 0 0 {name=x1}\nC {amp.sym} 0 0 0 0 {name=x2}\n"
    inner = "C {fet.sym} 0 0 0 0 {name=M1 W=4}\n"
    schematic = files({"a.sch": top, "amp.sym": BLOCK, "amp.sch": inner, "fet.sym": FET})
    netlist = f"title\nx1 d g amp\nx2 d g amp\n.subckt amp d g\n{LINE}.ends\n{MODEL}"
    for named in (schematic, schematic.with_name("amp.sch")):  # the second has a bench of text
        assert sized(named, netlist, w=(10, "x1.xm1.w")) == {"amp.sch": inner.replace("W=4", "W=10")}
    files({"a.sch": top.replace("name=x2", "name=x2 schematic=twin")})
    netlist = netlist.replace("x2 d g amp", "x2 d g twin") + f".subckt twin d g\n{LINE}.ends\n"
    assert "sheet is used more than once" in refused(schematic, netlist, a=(10, "x1.xm1.w"), b=(7, "x2.xm1.w"))


def test_a_schematic_within_itself_is_refused(files, revised):
    with pytest.raises(NetlistError, match="used within itself"):
        revised(files({"amp.sch": "C {amp.sym} 0 0 0 0 {name=x1}", "amp.sym": BLOCK}), NETLIST)


SAVING = (
    r'format="tcleval([expr \{@savecurrent ? \\"@name @pinlist VALUE' + "\n"
    r'.save I( ?1 @name )\\" : \\"@name @pinlist VALUE\\"\}])"'
)


@pytest.mark.parametrize(
    ("symbol", "attributes", "lines", "target", "after"),
    [
        (SAVING.replace("VALUE", "@value") + ' template="value=3"', "name=V1", "V1 a 0 3", "v1", "name=V1 value=5"),
        ('format="@name @pinlist @gnd @value"', "name=C1 gnd=0 value=3", "C1 a 0 3", "c1", "name=C1 gnd=0 value=5"),
        ('format="#RA#@name @#0 0 @a\n#RB#@name @#0 0 1"', "name=x a=3", "RAx a 0 3\nRBx a 0 1", "rax", "name=x a=5"),
        (
            'format="@name @@p 0 @r\nB@name @@p 0 I=v( @@p )"',
            "name=R1 r=3",
            "R1 a 0 3\nBR1 a 0 I=v( a )",
            "r1",
            "name=R1 r=5",
        ),
    ],
    ids=["choice in Tcl", "one pin", "several lines", "pins in a formula"],
)
def test_the_formats_of_xschem_3(drawn, sized, symbol, attributes, lines, target, after):
    written = sized(drawn(attributes, f"K {{type=part {symbol}}}"), f"title\n{lines}\n", size=(5, target))
    assert written == {"a.sch": f"C {{fet.sym}} 0 0 0 0 {{{after}}}\n"}


@pytest.mark.parametrize(
    ("more", "line"),
    [
        ("C {meter.sym} 0 0 0 0 {name=V1 current=0.02 net_name=true}", "V1 a 0 0"),
        ("C {absent.sym} 0 0 0 0 {name=V1 current=0.02}", "V1 a 0 0"),
        ("C {inner.sch} 0 0 0 0 {name=x1}", "x1 a inner"),
        ('C {fet.sym} 0 0 0 0 {name=M2 spice_ignore="tcleval($SKIP)"}', ""),
        (r"C {draw.tcl(@value\\)} 0 0 0 0 {name=R1 value=0}", ""),
    ],
)
def test_what_only_looks_like_a_change_is_none(files, drawn, sized, more, line):
    files({"meter.sym": f"K {{type=ammeter {SAVING.replace('VALUE', '0')}}}", "inner.sch": BLOCK})
    netlist = NETLIST.replace("**.ends", f"{line}\n**.ends") + ".subckt inner a\n.ends\n"
    assert "W=10" in sized(drawn(more=more), netlist, w=(10, "xm1.w"))["a.sch"]


def test_a_copy_without_its_sub_schematic_leaves_the_originals_alone(files):
    top, inner = "C {amp.sym} 0 0 0 0 {name=x1}\n", "C {fet.sym} 0 0 0 0 {name=M1 W=4}\n"
    own = {"a.sch": top, "amp.sym": BLOCK, "amp.sch": inner, "fet.sym": FET}
    copy = files({"copy/a.sch": top} | {f"own/{name}": text for name, text in own.items()})
    read = [str(copy.parents[1] / "own" / name) for name in own]
    template = netlists.parse(f"t\nx1 d g amp\n.subckt amp d g\n{LINE}.ends\n{MODEL}").template({"w": ["x1.xm1.w"]})
    (fault,) = revise(copy, template, {"w": 10}, start={}, files=read).faults
    assert "own/amp.sch lies with the run's own schematic" in fault
