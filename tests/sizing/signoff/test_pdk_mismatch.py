"""Pelgrom's law on real PDKs: an amplifier's offset spreads as one over the root of its transistors' area."""

import os
from pathlib import Path

import numpy as np
import pytest

import sizing
from sizing import Analysis, Corner, MonteCarlo, Parameter, Problem, Spec

# A five-transistor amplifier as a follower. `k` scales every W and L, and so leaves the operating point as it is.
AMPLIFIER = """Follower
{library}
.param k=1 supply={supply} cm={common}
.param l={{k * {unit}}} w={{k * 5 * {unit}}}
vdd vdd 0 {{supply}}
vin inp 0 {{cm}}
itail tail 0 20u
x1 mirror inp tail 0 {n} w={{w}} l={{l}}
x2 out out tail 0 {n} w={{w}} l={{l}}
x3 mirror mirror vdd vdd {p} w={{w}} l={{l}}
x4 out mirror vdd vdd {p} w={{w}} l={{l}}
.end
"""


def folder(variable, inside):
    if not os.environ.get(variable) or not Path(os.environ[variable], inside).is_dir():
        pytest.skip(f"{variable} names no folder that holds {inside}")
    return Path(os.environ[variable], inside)


def sky130():
    library = f".lib {folder('SIZEAMP_TEST_PDKS', 'sky130/src/sky130_fd_pr')}/models/sky130.lib.spice tt"
    devices = {"n": "sky130_fd_pr__nfet_01v8", "p": "sky130_fd_pr__pfet_01v8"}
    netlist = AMPLIFIER.format(library=library, supply=1.8, common=0.9, unit=1.2, **devices)
    return netlist, {"lib": {"tt": "tt_mm", "ss": "ss_mm"}}, "tt"


def gf180():
    models = folder("SIZEAMP_TEST_DATA", "models/gf180")
    library = f".include {models}/design.ngspice\n.lib {models}/sm141064.ngspice typical"
    library += "\n.param sw_stat_global=0 sw_stat_mismatch=0"
    netlist = AMPLIFIER.format(library=library, supply=3.3, common=1.8, unit="1.2u", n="nmos_3p3", p="pmos_3p3")
    return netlist, {"params": {"sw_stat_mismatch": 1}}, "typical"


@pytest.fixture(params=[sky130, gf180])
def pdk(request):
    return request.param()


def test_the_offsets_spread_halves_with_four_times_the_area(pdk):
    netlist, switches, _ = pdk
    problem = Problem(
        netlist,
        corners={"small": Corner(params={"k": 1}), "large": Corner(params={"k": 2})},
        analyses={"op": Analysis("op")},
        specs={"offset": Spec("v(out, inp)", analysis="op", min="-30mV", max="30mV")},
    )
    found = sizing.estimate_yield(sizing.check(problem), samples=32, monte_carlo=MonteCarlo(**switches))
    small, large = (found.specs["offset"].corners[name].std for name in ("small", "large"))
    # Both sizes see the same draws, so the ratio is far more exact than either spread.
    assert small / large == pytest.approx(2, rel=0.1)
    assert 0.5e-3 < small < 10e-3


def test_a_sample_keeps_its_mismatch_across_process_corners(pdk):
    netlist, switches, typical = pdk
    problem = Problem(
        netlist,
        parameters={"k": Parameter(1, 2)},
        corners={"typical": Corner(lib=typical), "slow": Corner(lib="ss", temp=85)},
        analyses={"op": Analysis("op")},
        specs={"offset": Spec("v(out, inp)", analysis="op", max="30mV")},
    )
    design = sizing.check(problem)
    found = sizing.estimate_yield(design, samples=16, monte_carlo=MonteCarlo(**switches))
    assert np.corrcoef(*found.specs["offset"].values.values())[0, 1] > 0.98
    assert found.warnings == ()
    with pytest.raises(sizing.ProblemError, match="no randomness"):
        sizing.estimate_yield(design, monte_carlo=MonteCarlo(corners=["typical"]))
