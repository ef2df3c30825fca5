"""`sizeamp init`: a draft that `check` accepts as it stands."""

import shutil
import tomllib

import pytest
from pytest import approx

import sizing
from sizing.draft import draft
from sizing.quantity import number

DIVIDER = "Divider\nv1 in 0 dc 4 ac 1\nr1 in out 1k\nr2 out 0 3k\n"


@pytest.fixture
def exports(root, tmp_path):
    return shutil.copytree(root / "tests/netlists/exports", tmp_path / "mes schémas")


def test_the_command_on_a_kicad_export(sizeamp, exports, tmp_path):
    before = (exports / "kicad.cir").read_bytes()
    assert "5 parameters, 1 corner, 1 spec" in sizeamp("init", "mes schémas/kicad.cir").stdout
    text = (exports / "kicad.toml").read_text()
    assert tomllib.loads(text)["parameters"]["r2"] == {"min": "4.7k", "max": "470k", "series": "E24", "sets": ["r2"]}
    result = sizing.check(exports / "kicad.toml")
    assert result.met and result.specs["amplitude"].worst == approx(0.2 * 4.7, rel=0.01)
    again = sizeamp("init", "mes schémas/kicad.cir")
    assert again.returncode == 2 and "never overwritten" in again.stderr
    assert ((exports / "kicad.toml").read_text(), (exports / "kicad.cir").read_bytes()) == (text, before)


@pytest.mark.parametrize("encoding", ["utf-16-le", "cp1252"])
def test_an_ltspice_export(init, exports, encoding):
    path = exports / "ltspice.net"
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    file, values = init(path)
    assert list(file["parameters"]) == ["r1", "r2", "r_c", "r4", "c1", "c2", "c3"]
    assert values["mid"] == approx([4.7e3 / 1.047 / 1020], rel=0.02)  # RC, with the load, over RE + 1/gm
    assert values["angle"] == approx([-180], abs=2) and list(values) == ["peak", "mid", "low", "angle"]


def test_an_xschem_export_with_literal_sizes_on_sky130(init, exports, need_pdk):
    need_pdk("sky130")
    file, values = init(exports / "xschem_sky130.spice")
    assert file["parameters"]["w_xm1"]["sets"] == ["x1.xm1.w", "x1.xm2.w"]
    assert file["parameters"]["l_xm1"]["min"] == 0.15  # where the bins end
    assert [corner["lib"] for corner in file["corners"].values()] == ["tt", "ss", "ff", "sf", "fs"]
    assert [each["command"] for each in file["analyses"].values()] == ["op", "ac dec 10 1k 1g"]
    assert values["pm"] == approx([-94] * 5, abs=1) and len(set(values["unity"])) == 5
    assert not list(exports.parent.rglob("ran"))


def test_an_xschem_export_with_parameters_on_gf180(init, exports, need_pdk):
    need_pdk("gf180")
    file, _ = init(exports / "xschem_gf180.spice")
    assert list(file["parameters"]) == ["W_n", "len_r", "vbias"]
    assert file["corners"]["ss"] == {
        "lib": {"typical": "ss", "res_typical": "res_ss"},
        "params": {"sw_stat_global": 0, "sw_stat_mismatch": 0},
    }


def test_only_sizes_are_sized_and_their_ranges_hold_todays_values(init):
    file, _ = init(
        "t\n.param Wn=10u ln_=1u copies=2 r_d=10k vdd=3 c_load=1p i_load=1u f=1k heat=50 spare=1 half={vdd/2}\n"
        ".model n nmos vto=1\nvdd vdd 0 {vdd}\nvin in 0 sin({half} 1m {f})\nm1 out in 0 0 n w={wn} l={ln_} m={copies}\n"
        "r1 vdd out {r_d}\nc1 out 0 {c_load}\ni1 out 0 {i_load}\n.temp {heat}\n"
    )
    today = {"Wn": 10e-6, "ln_": 1e-6, "copies": 2, "r_d": 10e3}
    assert list(file["parameters"]) == list(today) and file["parameters"]["copies"]["step"] == 1
    assert all(number(keys["min"]) <= today[name] < number(keys["max"]) for name, keys in file["parameters"].items())


def test_devices_on_one_gate_are_tied_if_their_model_and_size_are_equal(init):
    sizes = ["a w=2u l=1u", "a l=1000n w=2e-6", "b w=2u l=1u", "a w=2u l=2u"]
    devices = "".join(f"m{index} out out 0 0 {size}\n" for index, size in enumerate(sizes))
    file, _ = init(f"t\n.model a nmos\n.model b nmos\ni1 0 out 1m\n{devices}")
    widths = [keys["sets"] for name, keys in file["parameters"].items() if name.startswith("w_")]
    assert widths == [["m0.w", "m1.w"], ["m2.w"], ["m3.w"]]


def test_corners_come_from_the_sections_that_fit(init, tmp_path):
    sections = {"nom": ".param r=3k", "hot": ".param r=1k", "caps": ".param c=1p"}
    (tmp_path / "r.lib").write_text("".join(f".lib {name}\n{line}\n.endl\n" for name, line in sections.items()))
    file, values = init(DIVIDER.replace("3k", "{r}") + ".lib r.lib nom\n")
    assert list(file["corners"]) == ["nom", "hot"] and values["output"] == approx([3, 2])


@pytest.mark.parametrize(
    ("lines", "commands"),
    [
        ("", ["op"]),
        (".tran 1m", ["tran 1u 1m"]),
        ("v2 a 0 sin(0 1 100k)\nr3 a 0 1k\n.tran 0.2m", ["tran 100n 0.2m"]),
        (".tran 0 1m 0 2u startup", ["tran 2u 1m 0 2u"]),
        (".param t=1m\n.tran {t/100} {t}", ["tran 10u {t}"]),
        (".DC V1 0V 5V 1V\n.ac list 1k 2k", ["dc v1 0 5 1"]),
        (".control\nlet t=2m\nset f=1k\ntran 1u $&t $ why\nac dec 5 1 $f\n.endc", ["tran 1u 2m", "ac dec 5 1 1k"]),
        (".control\nforeach t 1m 2m\ntran 1u $t\nend\nop\n.endc", ["tran 1u 1m", "tran 1u 2m", "op"]),
    ],
)
def test_analyses_come_from_dot_lines_and_control_blocks(init, lines, commands):
    file, _ = init(f"{DIVIDER}{lines}\n")
    assert [each["command"] for each in file["analyses"].values()] == commands


@pytest.mark.parametrize(
    ("bench", "lines"),
    [
        (
            "v1 in 0 pwl(0 0 1m 4)\nr2 out 0 3k\n.tran 1u 1m",
            {
                "MAX V(in,out)": 1,
                "AVG V(in)*I(R1)": 4e-3 / 3,
                "PARAM m1/m0": 4e-3 / 3,
                "WHEN V(in)-V(out)=0.5": 0.5e-3,
                "DERIV V(out) AT 0.5m": 3000,
                "TRIG V(in)=m0 TARG V(in) VAL=3*m0": 0.5e-3,
            },
        ),
        (
            "v1 in 0 ac 2 30\nc1 out 0 159.155n\n.ac dec 100 10 100k",
            {"FIND ph(V(out)/V(in)) AT 1k": -45, "FIND V(in)-V(out) AT 1k": 2**0.5, "FIND I(V1) AT 1k": 2**0.5 / 1e3},
        ),
        ("v1 in 0 4\nr2 out 0 3k\n.op", {"FIND V(out)": 3, "PARAM V(out)*2": 6}),
    ],
    ids=["tran", "ac", "op"],
)
def test_ltspices_meas_lines_become_measures(init, bench, lines):
    meas = "".join(f".meas m{index} {line}\n" for index, line in enumerate(lines))
    _, values = init(f"t\nr1 in out 1k\n{bench}\n{meas}.backanno\n")
    assert [value for (value,) in values.values()] == approx(list(lines.values()), rel=2e-3)


def test_let_commands_and_four_lines_become_specs(init):
    edges = "".join(f"meas tran t{nth} when v(in)=0.5 rise={nth}\n" for nth in (1, 2))
    control = f".control\ntran 2u 3m\n{edges}let f = 1/(t2-t1)\n.endc\n"
    _, values = init(f"t\nv1 in 0 sin(0 1 1k)\nb1 out 0 v=v(in)+0.1*v(in)*v(in)\n.four 1k v(out)\n{control}")
    assert (*values["f"], *values["thd"]) == approx((1000, 5), rel=1e-3)


def test_what_gives_no_value_is_a_comment_with_its_reason(tmp_path):
    fails_midway = "b2 a 0 v=sqrt(1-time)"
    (tmp_path / "a.cir").write_text(f"{DIVIDER}{fails_midway}\n.tran 1 3\n.dc v1 0 1 1\n.meas dc m when v(in)=9\n")
    drafted = draft(tmp_path / "a.cir")
    of_analysis, of_spec = drafted.warnings
    assert "left out the analysis tran: the tran analysis failed" in of_analysis and "left out the spec m:" in of_spec
    assert '# Left out: no value today: the .meas line "m" found no value' in drafted.text(tmp_path)


def test_a_netlist_that_cannot_be_simulated_is_refused_with_the_reason(tmp_path):
    (tmp_path / "a.cir").write_text(f"{DIVIDER}v2 in 0 5\n")
    with pytest.raises(sizing.ProblemError, match=r"no analysis of it gives a result .*singular matrix"):
        draft(tmp_path / "a.cir")


def test_corners_come_from_the_files_beside_an_included_one(init, tmp_path):
    for name, threshold in {"tt": 0.5, "ss": 0.6, "ff": 0.4}.items():
        (tmp_path / f"{name}.spice").write_text(f".model nch nmos level=1 kp=100u vto={threshold}\n")
    file, values = init("t\n.include tt.spice\nv1 d 0 1\nm1 d d 0 0 nch w=2u l=1u\n.op\n")
    assert list(file["corners"]) == ["tt", "ss", "ff"] and values["current"] == approx([25e-6, 16e-6, 36e-6], rel=1e-4)
