"""False operating points, and circuits that rightly go beyond their supplies."""

import re
import subprocess
from pathlib import Path

import pytest
from pytest import approx

import sizing

pytestmark = pytest.mark.simulator

FILE = Path(__file__).parents[3] / "benchmarks/circuits/current_load_regulator/circuit.cir"
REGULATOR = FILE.read_text().partition("\n")[2].removesuffix(".end\n")
NMOS = ".model n nmos level=1 vto=0.5 kp=100u lambda=0.02\n"


def plain(tmp_path, netlist, commands):
    """Return the last value that plain ngspice prints."""
    (tmp_path / "plain.cir").write_text(f"title\n{netlist}\n.control\n{commands}\nquit\n.endc\n.end\n")
    out = subprocess.run(["ngspice", "-b", "plain.cir"], cwd=tmp_path, capture_output=True, text=True).stdout
    return float(re.findall(r"^\S+ *= *(\S+)", out, re.MULTILINE)[-1])


def test_the_regulator_gets_the_point_that_a_ramp_of_its_supply_reaches(measure, tmp_path):
    ramps = "alter @vin[pwl] = [ 0 0 1m 3.3 ]\nalter @iload[pwl] = [ 0 0 1m 0 2m 10m ]\ntran 20u 3m"
    ramped = plain(tmp_path, REGULATOR, f"{ramps}\nmeas tran out find v(out) at=3m")
    assert plain(tmp_path, REGULATOR, "op\nprint v(out)") < -100
    assert measure(REGULATOR, "op", "v(out)") == approx(ramped, rel=1e-4)


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("ac dec 2 10 1k", "gain(v(out) / v(sense))"),
        ("noise v(out) vloop dec 2 10 1k", "at(output_noise(), 100)"),
        ("tf v(out) vref", "transfer_function()"),
        ("stb vloop dec 2 10 1k", "gain(loop_gain())"),
        ("dc vin 3.3 3 -0.1", "v(out)"),
        ("dc i_load 10m 9m -1m", "v(out)"),
        ("tran 1n 10n", "v(out)"),
        ("tran 1n 10n 5n", "v(out)"),
    ],
)
def test_each_analysis_gives_what_it_gives_with_a_load_that_cannot_pull_below_ground(measure, command, text):
    gentle = REGULATOR.replace("iload out 0 {i_load}", "bload out 0 i={i_load}*tanh(20*v(out))")
    assert measure(REGULATOR, command, text) == approx(measure(gentle, command, text), rel=1e-2)


@pytest.mark.parametrize(("command", "text"), [("op", "v(d)"), ("ac lin 1 1 1", "mag(v(d))"), ("tran 1n 5n", "v(d)")])
def test_a_point_that_has_no_cure_is_a_failed_simulation(measure, command, text):
    starved = f"{NMOS}vdd vdd 0 1.8\nvg g 0 0.6 ac 1\ni1 vdd d 100u\nm1 d g 0 0 n w=10u l=1u"
    assert re.search(r"far outside the supplies: v\(d\) is 9\d\d", measure(starved, command, text))


@pytest.mark.parametrize(("amperes", "volts"), [(82e-6, 1.25), (88e-6, 5), (96e-6, 10)])
def test_a_stage_whose_ideal_load_lifts_it_over_its_supply_is_not_met_in_silence(amperes, volts):
    """Its transistor carries 80 µA · (1 + 0.02 vds)."""
    netlist = f"title\n{NMOS}vdd vdd 0 1.8\nvg g 0 0.9 ac 1\ni1 vdd d {amperes}\nm1 d g 0 0 n w=10u l=1u\n"
    specs = {"gain": sizing.Spec("gain(v(d))", analysis="ac", min=20)}
    problem = sizing.Problem(netlist, analyses={"ac": sizing.Analysis("ac dec 1 1 10")}, specs=specs)
    result = sizing.check(problem, workers=1)
    assert result.met == (volts < 10)
    assert (f"v(d) is {volts} V" in f"{result.warnings} {result.specs['gain'].missing}") == (volts > 1.8)


@pytest.mark.parametrize(
    ("netlist", "volts"),
    [
        ("i1 0 out 1m\nr1 out 0 1meg", 1000),
        ("vdd vdd 0 1.8\ni1 vdd out 1m\nr1 out 0 1meg\nr2 vdd d 1k\nm1 d d 0 0 n", 1000),
        ("vg g 0 0\ni1 0 out 1m\nr1 out 0 100k\nm1 out g 0 0 n", 100),
        ("vg g 0 0.6\ni1 0 out 10u\nm1 out g 0 0 n w=10u l=1u", 50),
        ("vdd vdd 0 1.8\ne1 hv 0 vdd 0 100\nr1 hv out 1k\nm1 out 0 0 0 n", 180),
        ("vdd vdd 0 1.8\ng1 0 out vdd 0 1m\nr1 out vdd 100k\nm1 out 0 0 0 n", 181.8),
        ("vdd vdd 0 1.8\nvlift hv mid 200\nr0 vdd mid 1k\nr1 hv out 1k\nm1 out 0 0 0 n\ni1 0 out 1n", 201.8),
        ("vdd vdd 0 1.8\nr0 vdd d 1k\nm1 d d 0 0 n w=1 l=1u\ni1 vdd out 1m\nr1 out d 100k", 100.5),
        (".model d d\nvdd vdd 0 1.8\ni1 vdd out 1m\nr1 out 0 100k\nd1 0 out d", 100),
    ],
    ids=["alone", "beside", "switch", "no supply", "vcvs", "vccs", "floating", "series", "diode"],
)
def test_a_circuit_may_rightly_go_beyond_its_supplies(measure, netlist, volts):
    assert measure(NMOS + netlist, "op", "v(out)") == approx(volts, rel=1e-3)
    assert measure(NMOS + netlist, "tran 1n 5n", "v(out)") == approx(volts, rel=1e-3)


def test_a_transient_may_start_from_or_reach_any_voltage(measure):
    switch = f"{NMOS}vdd vdd 0 1.8\nr1 vdd out 1g\nm1 out 0 0 0 n\nc1 out 0 1n\n"
    assert measure(f"{switch}i1 0 out 1p\n.ic v(out)=200", "tran 1n 5n", "v(out)") == approx(200, rel=1e-3)
    assert measure(f"{switch}i1 0 out pwl(0 0 1p 1)", "tran 1n 100n", "max(v(out))") == approx(101.8, rel=1e-2)


def test_nodes_may_be_numbers_or_be_named_like_ngspices_constants(measure):
    stage = f"{NMOS}vdd vdd 0 1.8\nr1 vdd c 1k\nm1 c 0 0 0 n\nr2 vdd out 1k"
    assert measure(stage, "dc vdd 1 2 1", "v(out)") == approx(1)
    assert "v(2) is 9" in measure(f"{NMOS}v1 1 0 1.8\nv3 3 0 0.6\ni1 1 2 10u\nm1 2 3 0 0 n", "tran 1n 5n", "v(1)")


def test_a_sweep_loses_only_the_specs_that_rest_on_its_far_points(measure):
    stage = f"{NMOS}vdd vdd 0 1.8\nvg g 0 1\ni1 vdd d 100u\nm1 d g 0 0 n w=10u l=1u"
    trip, highest, mean = measure(stage, "dc vg 0 1.8 0.005", "cross(v(d), 0.9)", "max(v(d))", "mean(v(d))")
    assert trip == approx(0.5 + (0.2 / 1.018) ** 0.5, abs=0.005)
    assert "far outside the supplies" in highest and "far outside the supplies" in mean
