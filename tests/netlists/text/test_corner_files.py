"""A corner chooses the file of an `.include` line."""

import pytest
from pytest import approx

import netlists

BENCH = "t\n{}\ni1 0 out 1\nr1 out 0 {{r}}\n"
OHMS = {"tt": 1, "ss": 2, "ff": 3}


@pytest.mark.parametrize(
    ("path", "lib"),
    [
        ("corners/{}.spice", "ss"),
        ("corners/{}.spice", "corners/ss.spice"),
        ("corners/{}.spice", {"TT": "SS"}),
        ("corners/{}.spice", {"corners/tt.spice": "ss.spice"}),
        ("res_{}_1v8.lib", "ss"),
        ("models/{}/all.inc", "ss"),
    ],
)
def test_a_corner_takes_the_file_beside_the_one_written(files, output, path, lib):
    bench = BENCH.format(f".include {path.format('tt')}\n.include corners/common.spice")
    others = {path.format(name): f".param r={ohms}\n" for name, ohms in OHMS.items()}
    netlist = netlists.read(files({"a.cir": bench, "corners/common.spice": "* none\n", **others}))
    assert output(netlist.deck(lib=lib)) == approx(2) and output(netlist.deck()) == approx(1)
    assert output(netlist.deck(lib=netlist.sections(lib))) == approx(2)  # as a Monte Carlo sample does


def test_files_of_any_name_can_be_chosen(files, output, refusal):
    path = files({"a.cir": BENCH.format(".inc m/new.inc"), "m/new.inc": ".param r=1", "m/Aged.inc": ".param r=5"})
    assert output(path, lib="aged") == approx(5)
    assert 'a.cir:2: no file "agd" to take the place of m/new.inc; did you mean "aged"?' in refusal(
        path, lib={"new.inc": "agd"}
    )


def test_what_a_corners_file_includes_stays(files, output):
    texts = {"tt.sp": ".inc r_tt.sp", "ss.sp": ".inc r_tt.sp", "r_tt.sp": ".param r=1", "r_ss.sp": ".param r=9"}
    assert output(files({"a.cir": BENCH.format(".inc tt.sp"), **texts}), lib="ss") == approx(1)


def test_a_section_comes_before_a_file(files, output):
    texts = {"m.lib": ".lib tt\n.param a=1\n.endl\n.lib ss\n.param a=2\n.endl\n", "tt.sp": ".param r={a}", "ss.sp": ""}
    assert output(files({"a.cir": BENCH.format(".lib m.lib tt\n.inc tt.sp"), **texts}), lib="ss") == approx(2)


def test_only_the_netlists_own_corner_files_are_offered_where_it_has_some(files):
    texts = {"a.cir": "t\n.include tt.inc\n.include wires.inc\nr1 a 0 1\n", "wires.inc": ".include typical.inc\n"}
    path = files(texts | {f"{name}.inc": "* empty\n" for name in ("tt", "ss", "typical", "slow")})
    assert [each.section for each in netlists.read(path).outline().libraries] == ["tt"]
