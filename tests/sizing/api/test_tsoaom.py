"""The built-in `tsoaom`: its formulas, its optimum, and its twin in ngspice."""

import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

import netlists
import sizing

FOLDER = Path(netlists.__file__).parent / "circuits" / "tsoaom"
PAPER = {"s1": 4, "s3": 5, "s5": 1, "s6": 50, "s7": 6, "s8": 2, "i5": 30e-6, "cc": 1.6e-12}
OPTIMUM = 106.008  # dB, from scipy's SLSQP


def figures(result):
    return {name: spec.worst for name, spec in result.specs.items()}


def test_the_papers_design_breaks_five_of_its_own_constraints():
    result = sizing.check(FOLDER / "tsoaom.toml", PAPER)
    by_hand = {
        "gain": 100.87,
        "ugbw": 11.27e6,
        "slew": 18.75e6,
        "area": 308e-12,
        "psrr_vdd": 106.89,
        "psrr_vss": 106.89,
        "power": 1.05e-3,
        "zero": 1.327,
        "output_pole": 1.012,
        "mirror_pole": 1.077,
        "balance": 1.2,
    }
    assert figures(result) == pytest.approx(by_hand, rel=5e-4, abs=0)
    broken = [name for name, spec in result.specs.items() if not spec.met]
    assert broken == ["area", "zero", "output_pole", "mirror_pole", "balance"]


def test_ngspice_agrees_with_the_formulas_where_they_should_hold():
    design = PAPER | {"s7": 5}  # the stages' currents balance
    formulas, simulated = (figures(sizing.check(FOLDER / file, design)) for file in ("tsoaom.toml", "spice.toml"))
    assert simulated["area"] == pytest.approx(formulas["area"], abs=0)
    for name in ("gain", "psrr_vdd"):
        assert simulated[name] == pytest.approx(formulas[name], abs=1)
    assert simulated["power"] == pytest.approx(5 * (60e-6 + 30e-6 + 150e-6), rel=0.02)
    assert 0.7 < simulated["ugbw"] / formulas["ugbw"] < 1  # the second pole lowers it


def test_de3_reaches_the_optimum():
    result = sizing.size(FOLDER / "tsoaom.toml", optimizer="de3", budget=50_000)
    assert result.met
    assert 105.9 <= result.specs["gain"].worst < OPTIMUM + 0.001


def test_from_the_formulas_optimum_to_eight_specs_met_in_ngspice(tmp_path):
    def sizeamp(*arguments):
        command = [Path(sys.executable).with_name("sizeamp"), *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    sizeamp("example", "tsoaom", "amp")
    analytic = json.loads(sizeamp("run", "amp/tsoaom.toml", "--out", "formulas", "--no-report", "--json"))
    assert 105.9 <= analytic["specs"]["gain"]["worst"] < OPTIMUM + 0.001

    printed = sizeamp("run", "amp/spice.toml", "--from", "formulas", "--budget", "150", "--no-report", "--json")
    simulated = {name: spec["worst"] for name, spec in json.loads(printed)["specs"].items()}
    table_4 = {
        "area": (0, 300e-12),
        "gain": (50, math.inf),
        "ugbw": (5e6, math.inf),
        "psrr_vdd": (60, math.inf),
        "psrr_vss": (60, math.inf),
        "slew": (10e6, math.inf),
        "power": (0, 2e-3),
        "pm": (45, 180),
    }
    assert simulated.keys() == table_4.keys()
    for name, (low, high) in table_4.items():
        assert low <= simulated[name] <= high, name
