import pytest

import netlists
from netlists.writeback.revision import revise

HEAD = "Version 4\nSHEET 1 880 680\n"
STAGE = f"""{HEAD}SYMBOL nmos4 0 0 R0
SYMATTR InstName Q1
SYMATTR Value nch
SYMATTR Value2 l=1u w=10u
SYMBOL res 0 0 R0
SYMATTR InstName C
SYMATTR Value 4k7
SYMBOL voltage 0 0 R0
SYMATTR InstName V1
SYMATTR Value 1
SYMATTR Value2 AC 1
SYMBOL Opamps\\\\amp 0 0 R0
SYMATTR InstName X1
TEXT 0 0 Left 2 !.model nch nmos\\n.param gain 3
"""
NETLIST = """* stage.asc
M§Q1 d g 0 0 nch l=1u w=10u
R§C d 0 4k7
V1 g 0 1 AC 1
XX1 d amp params: r=1k
.subckt amp a
R1 a 0 {r}
C1 a 0 1p
.ends amp
.model nch nmos
.param gain 3
.backanno
"""
BLOCK = f"{HEAD}SYMBOL res 0 0 R0\nSYMATTR InstName R1\nSYMATTR Value {{r}}\nSYMBOL cap 0 0 R0\nSYMATTR InstName C1\n"
FILES = {
    "stage.asc": STAGE,
    "amp.asy": "Version 4\nSymbolType BLOCK\nSYMATTR SpiceLine r=1k\n",
    "amp.asc": BLOCK + "SYMATTR Value 1p\n",
}


@pytest.mark.parametrize(
    ("size", "file", "old", "new"),
    [
        ((2e-5, "m§q1.w"), "stage.asc", "w=10u", "w=20u"),
        ((4, "m§q1.m"), "stage.asc", "w=10u", "w=10u m=4"),
        ((2.2e6, "r§c"), "stage.asc", "4k7", "2.2meg"),
        ((0.7, "v1"), "stage.asc", "Value 1\n", "Value 0.7\n"),
        ((500, "xx1.r"), "stage.asc", "InstName X1\n", "InstName X1\nSYMATTR SpiceLine r=500\n"),
        ((3e-12, "xx1.c1"), "amp.asc", "1p", "3p"),
        ((8,), "stage.asc", "gain 3", "gain 8"),
    ],
)
def test_each_kind_of_home(files, sized, size, file, old, new):
    name = "size" if size[1:] else "gain"
    assert sized(files(FILES), NETLIST, **{name: size}) == {file: FILES[file].replace(old, new)}


def test_a_line_that_is_added_ends_as_the_others_do(files, revised):
    text = f"{HEAD}SYMBOL nmos4 0 0 R0\nSYMATTR InstName M1\n"
    schematic = files({"a.asc": text.replace("\n", "\r\n").encode("utf-16-le")})
    revision = revised(schematic, "a\nM1 d g 0 0 NMOS\n.model NMOS NMOS\n", w=(5e-6, "m1.w"), l=(1e-6, "m1.l"))
    expected = f"{text}SYMATTR Value2 l=1u w=5u\n".replace("\n", "\r\n").encode("utf-16-le")
    assert list(revision.contents.values()) == [expected]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Value nch", "Value pch", "the model of M§Q1 is pch"),
        ("SYMATTR Value2 AC 1\n", "", "V1 is 1, and the run began with 1 AC 1"),
        ("Value 4k7", "Value 4k7\nSYMATTR SpiceLine m=2", "R§C.m is 2"),
        ("w=10u", "w=10u ad=3p", "M§Q1.ad is 3p"),
        ("InstName X1", "InstName X1\nSYMATTR Value other", "the model of XX1 is other"),
        ("gain 3", "gain 3\\n.lib C:/models/slow.lib", '".lib c:/models/slow.lib" was not in'),
        ("gain 3", "gain 4", ".param gain is 4, and the run began with 3"),
        ("Opamps\\\\amp", "Opamps\\\\other", "other.asy is not found"),
    ],
)
def test_refusals(files, refused, old, new, message):
    assert message in refused(files(FILES | {"stage.asc": STAGE.replace(old, new)}), NETLIST, r=(5, "xx1.r"))


def test_a_parameter_that_only_a_step_defines_has_no_home(files, refused):
    step = ".step param gain list 1 2"
    schematic = files(FILES | {"stage.asc": STAGE.replace(".param gain 3", step)})
    assert ".param gain is neither in this schematic" in refused(
        schematic, NETLIST.replace(".param gain 3", step), gain=(8,)
    )


@pytest.mark.parametrize("symbol", [r"OpAmps\\opamp", r"Mine\\amp"])
def test_a_default_of_a_symbol_in_ltspices_own_library(files, sized, tmp_path, monkeypatch, symbol):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    drawn = f"Version 4\nSYMBOL {symbol} 0 0 R0\nSYMATTR InstName U1\n"
    defaults = "SYMATTR Prefix X\nSYMATTR Value opamp\nSYMATTR SpiceLine Aol=100K\nSYMATTR SpiceLine2 GBW=10Meg\n"
    schematic = files({"a.asc": drawn, "home/Documents/LTspiceXVII/lib/sym/Mine/amp.asy": defaults})
    netlist = "title\nX§U1 a opamp Aol=100K GBW=10Meg\n.subckt opamp a\nr1 a 0 {aol*gbw}\n.ends\n"
    assert sized(schematic, netlist, gbw=(2e6, "xu1.gbw")) == {"a.asc": f"{drawn}SYMATTR SpiceLine2 GBW=2meg\n"}


def test_a_setting_that_is_taken_out_is_a_change(files):
    schematic = files(FILES | {"stage.asc": f"{STAGE}TEXT 0 0 Left 2 !.temp 85\n", "stage.net": f"{NETLIST}.temp 85\n"})
    template = netlists.read(schematic).template({"gain": ()})
    assert revise(schematic, template, {"gain": 4}, start={}, files=()).differences == []
    files({"stage.asc": f"{STAGE}TEXT 0 0 Left 2 ;.temp 85\n"})
    (difference,) = revise(schematic, template, {"gain": 4}, start={}, files=()).differences
    assert ".temp, .options or .model is gone" in difference
