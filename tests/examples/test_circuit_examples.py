"""The circuits in `examples/` meet their specs, and plain ngspice agrees."""

import re
import subprocess

from pytest import approx

import sizing


def test_the_ltspice_filter_is_sized_on_standard_values(root, tmp_path):
    result = sizing.size(root / "examples/ltspice_filter/filter.toml", out=tmp_path, workers=1, report=False)
    assert result.met and result.evaluations > 1
    e12 = {"1.0", "1.2", "1.5", "1.8", "2.2", "2.7", "3.3", "3.9", "4.7", "5.6", "6.8", "8.2"}
    assert {f"{value:.1e}"[:3] for name, value in result.parameters.items() if name[0] == "C"} <= e12
    plain = subprocess.run(["ngspice", "-b", "gbw_1meg_ac.cir"], cwd=tmp_path / "decks", capture_output=True, text=True)
    for name, spec in result.specs.items():
        assert float(re.search(rf"{name}\s+=\s+(\S+)", plain.stdout)[1]) == approx(spec.values["gbw=1meg"])


# A search takes ten seconds on a PDK, so these two start from the sizes that one found.


def test_the_sky130_amplifier(root, need_pdk):
    need_pdk("sky130")
    problem = sizing.Problem.load(root / "examples/sky130_amplifier/amplifier.toml")
    sizes = [10.93, 1.38, 1.84, 0.77, 32.75, 0.65, 12.97, 16.77, 214.07, 0.99, 10.8, 3.0]
    result = sizing.check(problem, dict(zip(problem.parameters, sizes, strict=True)), workers=1)
    assert result.met and result.warnings == ()
    # What `ngspice -b` prints for sized.cir on the untouched binned library, which takes it half a minute to load.
    printed = {"gain": 76.234107594, "offset": 9.8379528316e-05, "current": 8.983190504e-05}
    assert {name: result.specs[name].values["tt"] for name in printed} == approx(printed, rel=1e-6)


def test_the_gf180_regulator(root, need_pdk, plain_ngspice, tmp_path):
    need_pdk("gf180")
    problem = sizing.Problem.load(root / "examples/gf180_regulator/regulator.toml")
    sizes = ["5.63u", "1.11u", "2.95u", "1.17u", "3.57u", "489u", "470n", "61u", "27.6u", "13.1u"]
    start = dict(zip(problem.parameters, sizes, strict=True))
    result = sizing.size(problem, start=start, budget=1, out=tmp_path, workers=1, report=False)
    assert result.met and result.warnings == ()
    output = result.specs["output"].values
    assert plain_ngspice(tmp_path / "decks/slow_full_load.cir")["v(out)"][0] == approx(output["slow"], rel=1e-6)
    bench = tmp_path / "decks/whole_library.cir"
    bench.write_text((tmp_path / "sized.cir").read_text().replace("\n.end\n", "\n.param i_load=10m\n.op\n.end\n"))
    assert plain_ngspice(bench)["v(out)"][0] == approx(output["typical"], rel=1e-6)
