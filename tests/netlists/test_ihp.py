"""IHP's SG13G2, whose devices are Verilog-A models. Currents are checked against those of the sources."""

import shutil

import numpy as np
import pytest
from pytest import approx

import sizing
from sizing import Analysis, Corner, MonteCarlo, Problem, Spec

DEVICES = """Devices
.lib cornerMOSlv.lib mos_tt
.lib cornerRES.lib res_typ
vn n 0 0.6
vp p 0 -0.8
vr r 0 0.5
xm1 n n 0 0 sg13_lv_nmos w=4u l=1u ng=2 m=4
xm2 p p 0 0 sg13_lv_pmos w=3u l=2u
xr1 r 0 0 rhigh w=1u l=5u m=2
.end
"""
MIRROR = """Mirror
.lib cornerMOSlv.lib mos_tt
.param copies=1
i1 0 g {10u * copies}
vo o 0 0.6
xm1 g g 0 0 sg13_lv_nmos w=2u l=1u m={copies}
xm2 o g 0 0 sg13_lv_nmos w=2u l=1u m={copies}
.end
"""


@pytest.fixture(autouse=True)
def installed(need_pdk, root, tmp_path, monkeypatch):
    """The `.spiceinit` lies in the home folder, as IHP's installer leaves it."""
    need_pdk("ihp")
    shutil.copy(root / "examples/ihp_amplifier/.spiceinit", tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))


def test_areas_and_device_values():
    measures = {
        "area": ("gate_area(xm1)", None, 16e-12),
        "all_gates": ("gate_area(*)", None, 22e-12),
        "nmos": ("-op(xm1, id) / i(vn)", "op", 1),
        "pmos": ("op(xm2, id) / i(vp)", "op", 1),
        "resistor": ("-i(xr1) / i(vr)", "op", 1),
        "swept_resistor": ("mean(-i(xr1) / i(vr))", "resistor", 1),
        "gm": ("at((op(xm1, gm) + op(xm1, gds)) / derivative(op(xm1, id)), 0.6)", "gate", 1),
        "overdrive": ("vgs_overdrive(xm2) + op(xm2, vth)", "op", 0.8),
        "saturation": ("vds_overdrive(xm2) + op(xm2, vdsat)", "op", 0.8),
    }
    analyses = {"op": "op", "resistor": "dc vr 0.1 1 0.1", "gate": "dc vn 0.59 0.61 0.001"}
    problem = Problem(
        DEVICES,
        analyses={name: Analysis(command) for name, command in analyses.items()},
        specs={name: Spec(text, analysis=analysis, min=0) for name, (text, analysis, _) in measures.items()},
    )
    result = sizing.check(problem, workers=1)
    found = {name: next(iter(spec.values.values())) for name, spec in result.specs.items()}
    assert found == approx({name: value for name, (*_, value) in measures.items()}, rel=1e-3, abs=0)
    assert result.warnings == ()


def test_a_mirrors_mismatch_halves_with_four_times_the_area():
    problem = Problem(
        MIRROR,
        corners={"one": Corner(params={"copies": 1}), "four": Corner(params={"copies": 4})},
        analyses={"op": Analysis("op")},
        specs={"ratio": Spec("-i(vo) / (10u * copies)", analysis="op", min=0.5)},
    )
    table = MonteCarlo(lib="mos_tt_mismatch")
    found = sizing.estimate_yield(sizing.check(problem, workers=1), samples=16, monte_carlo=table, workers=1)
    one, four = (np.std(found.specs["ratio"].values[name]) for name in ("one", "four"))
    assert one / four == approx(2, rel=0.25)
    assert 0.002 < one < 0.1


def test_the_example_is_met_and_plain_ngspice_agrees(root, plain_ngspice, tmp_path):
    problem = Problem.load(root / "examples/ihp_amplifier/amplifier.toml")
    sizes = ["12.67u", "520n", "1.28u", "4.18u", "3.02u", "1.08u", "3.33u", "2.14u", "3.27u", "1.17u", "22.6u", "16u"]
    start = dict(zip(problem.parameters, sizes, strict=True))
    result = sizing.size(problem, start=start, budget=1, out=tmp_path / "run", workers=1, report=False)
    assert result.met and result.warnings == ()
    current = result.specs["current"].values
    assert -plain_ngspice(tmp_path / "run/decks/ss_op.cir")["i(vdd)"][0] == approx(current["ss"], rel=1e-6)
    whole_library = tmp_path / "run/whole.cir"
    whole_library.write_text((tmp_path / "run/sized.cir").read_text().replace("\n.end\n", "\n.op\n.end\n"))
    assert -plain_ngspice(whole_library)["i(vdd)"][0] == approx(current["tt"], rel=1e-6)
