"""`.include` and `.lib` lines, and the corners that switch them."""

import pytest
from pytest import approx

import netlists

BENCH = "bench\ni1 0 out 1\nr1 out 0 {r}\n"
LIBRARY = "".join(
    f".lib {name}\n.param {parameter}={value}\n.endl {name}\n"
    for name, parameter, value in [("TT", "r", 1), ("ss", "r", 2), ("res_tt", "k", 10), ("res_ss", "k", 20)]
)


@pytest.mark.parametrize(
    "line",
    [
        '.include "mes modèles/r 1.inc"',
        ".INC 'mes modèles/r 1.inc' ; a comment",
        ".include mes modèles/r 1.inc",
        r".lib mes modèles\r 1.inc",
        '.include "MES modèles/R 1.INC"',
        '.include "$PDK_ROOT/r 1.inc"',
        '.include "${PDK_ROOT}/r 1.inc"',
        '.include "$::env(PDK_ROOT)/r 1.inc"',
        '.include "~/r 1.inc"',
        '.lib "$PDK_ROOT/all.lib" TT',
        r".include C:\Users\me\beside.inc",
    ],
)
def test_ways_to_name_a_file_and_the_sized_netlist_finds_it_from_anywhere(files, output, simulate, monkeypatch, line):
    six = ".param r=6\n"
    models = {"mes modèles/r 1.inc": six, "mes modèles/all.lib": '.lib tt\n.include "r 1.inc"\n.endl\n'}
    path = files({"a.cir": f"{BENCH}{line}\n.op\n.end\n", "beside.inc": six} | models)
    for variable in ("PDK_ROOT", "HOME"):
        monkeypatch.setenv(variable, str(path.parent / "mes modèles"))
    assert output(path) == approx(6)
    assert simulate(netlists.read(path).template({}).render({}))["v(out)"][0] == approx(6)


def test_a_library_finds_its_files_beside_itself_and_never_in_the_working_folder(files, output, refusal, monkeypatch):
    texts = {"a.cir": BENCH + ".lib pdk/all.lib tt\n", "pdk/all.lib": ".lib tt\n.lib inner.lib tt\n.endl\n"}
    path = files(texts | {"cwd/inner.lib": LIBRARY})
    monkeypatch.chdir(path.parent / "cwd")
    assert 'all.lib:2: no file "inner.lib"' in refusal(path)
    files({"inner.lib": LIBRARY, "pdk/inner.lib": LIBRARY.replace("r=1", "r=6")})
    assert output(path) == approx(6)


def test_a_library_is_found_on_the_source_path(files, output, monkeypatch):
    start_up = "setcs sourcepath = ( $sourcepath $UNSET_HERE/models $PDK_ROOT/models )\n"
    path = files({"a.cir": BENCH + ".lib all.lib tt\n", ".spiceinit": start_up, "pdk/models/all.lib": LIBRARY})
    monkeypatch.setenv("PDK_ROOT", str(path.parent / "pdk"))
    assert output(path, lib="ss") == approx(2)


@pytest.mark.parametrize(
    ("lib", "value"),
    [(None, 10), ("tt", 10), ({"tt": "ss"}, 20), ({"RES_tt": "res_SS"}, 20), ({"tt": "ss", "res_tt": "res_ss"}, 40)],
)
def test_a_corner_switches_several_lib_lines(files, output, lib, value):
    netlist = BENCH.replace("{r}", "{r*k}") + ".lib all.lib tt\n.include more.inc\n"
    path = files({"a.cir": netlist, "more.inc": ".lib all.lib res_tt\n", "all.lib": LIBRARY})
    assert output(path, lib=lib) == approx(value)


def test_one_section_goes_to_the_only_library_that_has_it(files, output):
    other = ".lib typ\n.param k=3\n.endl\n"
    netlist = BENCH.replace("{r}", "{r*k}") + ".lib other.lib typ\n.lib all.lib tt\n"
    assert output(files({"a.cir": netlist, "all.lib": LIBRARY, "other.lib": other}), lib="ss") == approx(6)


def test_a_corner_leaves_the_lines_within_a_library_alone(files, output):
    library = LIBRARY + ".lib ff\n.lib all.lib tt\n.endl\n"
    assert output(files({"a.cir": BENCH + ".lib all.lib tt\n", "all.lib": library}), lib="ff") == approx(1)


def test_a_corner_overrides_a_librarys_parameter(files, output):
    assert output(files({"a.cir": BENCH + ".lib all.lib tt\n", "all.lib": LIBRARY}), params={"R": 7}) == approx(7)


def test_an_end_in_an_included_file_ends_nothing(files, output):
    assert output(files({"a.cir": f"t\n.include r.inc\n{BENCH[6:]}", "r.inc": ".param r=6\n.end\n"})) == approx(6)


@pytest.mark.parametrize(
    ("lines", "lib", "message"),
    [
        (".include al.lib", None, 'did you mean "all.lib"?'),
        (".include $UNSET_HERE/r.inc", None, 'a.cir:4: "$UNSET_HERE/r.inc" needs the environment variable UNSET_HERE'),
        (".include", None, "a.cir:4: .include names no file"),
        (".include .", None, "this is a folder"),
        (".include /dev/null", None, "this is a device or a pipe"),
        (".include all.lib", None, "all.lib is a library of sections (tt, ss, res_tt, res_ss)"),
        (".lib loop.inc tt", None, "it has no .lib ... .endl sections, so use .include"),
        (".lib all.lib tt", "sss", 'a.cir:4: no section "sss" in all.lib (it has tt, ss, res_tt, res_ss); did you'),
        (".lib all.lib tt", {"t": "ss"}, 'no .lib line names the section "t"'),
        (".lib all.lib tt\n.lib all.lib res_tt", "ss", 'say which, as in lib = { tt = "ss" }'),
        (".param r=1", "ss", "no line `.lib FILE SECTION`"),
        (".include a.cir", None, "the includes form a cycle (a.cir -> a.cir)"),
        (".include loop.inc", None, "the includes form a cycle (a.cir -> loop.inc -> loop.inc)"),
        (".include sub/up.inc", None, "the includes form a cycle"),
        (".lib loop.lib a", None, "the includes form a cycle (a.cir -> loop.lib a -> loop.lib b -> loop.lib a)"),
    ],
)
def test_a_bad_include_is_named(files, refusal, lines, lib, message):
    loops = {
        "loop.inc": ".include ./loop.inc\n",
        "sub/up.inc": ".include ../sub/up.inc\n",
        "loop.lib": ".lib a\n.lib loop.lib b\n.endl\n.lib b\n.lib loop.lib a\n.endl\n",
    }
    assert message in refusal(files({"a.cir": f"{BENCH}{lines}\n", "all.lib": LIBRARY} | loops), lib=lib)


@pytest.mark.parametrize(
    "line", [".lib m.lib tt_1.8v", '.lib m.lib" tt_1.8v', ".lib 'm.lib tt.a", ".lib my m.lib tt.a"]
)
def test_a_section_may_have_a_dot_and_a_quote_needs_no_partner(files, output, line):
    library = ".lib tt_1.8v\n.param r=6\n.endl\n.lib tt.a\n.param r=6\n.endl\n"
    path = files({"a.cir": f"t\n{line}\ni1 0 out 1\nr1 out 0 {{r}}\n", "m.lib": library, "my m.lib": library})
    assert output(path) == approx(6)


@pytest.mark.parametrize("written", ["/no/such/models/r.lib", "~nobody/models/r.lib", r"D:\work\models\r.lib"])
def test_a_path_of_another_machine_leads_to_the_nearest_copy_and_says_so(files, output, written):
    text = f"t\n.include {written}\ni1 0 out 1\nr1 out 0 {{r}}\n"
    netlist = netlists.read(files({"a.cir": text, "models/r.lib": ".param r=6", "r.lib": ".param r=7"}))
    assert output(netlist.deck()) == approx(6)
    (warning,) = netlist.warnings
    assert f'a.cir:2: there is no "{written}" on this machine' in warning and "models/r.lib is read" in warning
