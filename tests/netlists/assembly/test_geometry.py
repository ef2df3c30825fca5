import pytest

import netlists
from netlists.assembly.changes import Changes
from netlists.writeback.template import Template

STAGE = """stage
.param fingers=2
.model n nmos level=8 version=3.3.0 cj=1m cjsw=1n rsh=500
.subckt fet d g s b w=1u l=1u nf=1 ad=0 as=0 pd=0 ps=0 nrd=0 nrs=0
m0 d g s b n w={{w}} l={{l}} ad={{ad}} as={{as}} pd={{pd}} ps={{ps}} nrd={{nrd}} nrs={{nrs}}
.ends
x1 out in 0 0 fet l=1u {}
r1 vdd out 5k
vdd vdd 0 3
vin in 0 dc 1 ac 1
"""
AC = ".ac lin 1 2g 2g"
AT_4 = "w=4u nf=1 ad=0.72p as=0.72p pd=8.36u ps=8.36u nrd=0.045 nrs=0.045"
AT_10 = "w=10u nf=1 ad=1.8p as=1.8p pd=20.36u ps=20.36u nrd=0.018 nrs=0.018"
TWO_FINGERS = "w=10u nf=2 ad=0.9p as=1.8p pd=10.36u ps=20.72u nrd=0.018 nrs=0.018"
OWN_FORMULA = "nf=1 ad='int((nf+1)/2) * W/nf * 0.18u'"


@pytest.mark.parametrize(
    ("before", "design", "after"),
    [
        (AT_4, {"w": 10e-6}, AT_10),
        (AT_4, {"w": 10e-6, "nf": 2}, TWO_FINGERS),
        (AT_10, {"nf": 2}, TWO_FINGERS),
        (AT_4, {"w": 10e-6, "ad": 5e-12}, AT_10.replace("ad=1.8p", "ad=5p")),
        (f"w=4u {OWN_FORMULA} as=0", {"w": 10e-6}, f"w=10u {OWN_FORMULA} as=0"),
        ("w='2u * 2 ' nf=2 ad=0.18p nrd=0.09", {"w": 10e-6}, "w=10u nf=2 ad=0.45p nrd=0.036"),
        ("w=4u nf={fingers} ad='1 * 4u / fingers * 0.18u'", {"w": 10e-6}, "w=10u nf=2 ad=0.9p"),
    ],
)
def test_deck_and_sized_netlist_give_what_the_line_written_anew_gives(simulate, before, design, after):
    netlist, variables = netlists.parse(STAGE.format(before)), {key: [f"x1.{key}"] for key in design}
    expected = simulate(STAGE.format(after) + AC)["v(out)"]
    assert simulate(netlist.deck(variables=variables), design, AC)["v(out)"] == pytest.approx(expected, rel=1e-9)
    template = Template.from_json(netlist.template(variables).to_json())
    assert simulate(template.render(design).decode() + AC)["v(out)"] == pytest.approx(expected, rel=1e-9)
    assert not netlist.warnings


def test_sized_netlist_has_the_numbers_that_xschem_writes_for_sky130():
    netlist = netlists.parse(STAGE.format("W=4 nf=1 ad=1.16 as=1.16 pd=8.58 ps=8.58 nrd=0.0725 nrs=0.0725"))
    sized = netlist.template({"w": ["x1.w"]}).render({"w": 10}).decode()
    assert "W=10 nf=1 ad=2.9 as=2.9 pd=20.58 ps=20.58 nrd=0.029 nrs=0.029\n" in sized


@pytest.mark.parametrize("variables", [{}, {"w": ["x1.w"]}])
def test_the_width_that_an_analysis_sets_takes_its_geometry_along(simulate, variables):
    deck = netlists.parse(STAGE.format(AT_4)).deck(variables=variables, changes=Changes((("x1.w", (10e-6,)),)))
    assert simulate(deck, {"w": 7e-6}, AC)["v(out)"] == pytest.approx(simulate(STAGE.format(AT_10) + AC)["v(out)"])


@pytest.mark.parametrize(
    ("line", "variables", "named"),
    [
        (AT_4.replace("ad=0.72p", "ad=3p"), {"w": ["x1.w"]}, "x1 keeps its ad while its w changes"),
        ("w={fingers*2u} ad=0.72p pd=8.36u", {"fingers": []}, "x1 keeps its ad, pd while its w changes"),
    ],
)
def test_numbers_that_cannot_follow_draw_a_warning(line, variables, named):
    netlist = netlists.parse(STAGE.format(line))
    netlist.deck(variables=variables)
    assert [warning for warning in netlist.warnings if warning.startswith(f"netlist:7: {named}")]
