"""The built-in op-amp, against values from plain ngspice 39 and numpy."""

import json

import numpy as np
import pytest
from pytest import approx

import sizing

NAMES = ["dif_w", "dif_l", "load_w", "load_l", "mirr_w", "mirr_l", "out_w", "out_l", "c_out", "r_out"]
B = dict(zip(NAMES, "36.1u 2.337u 60.68u 2.599u 32.89u 0.7264u 57.18u 0.2434u 1.725p 6519".split(), strict=True))  # noqa: SIM905

# Design A in the three corners, then design B; and the unit.
# A has not settled when its steps end. So its overshoots are missing, at a cost of 10,000 each.
REFERENCE = {
    "swing": (1.486, 1.645, 1.497, 1.488, 1.655, 1.498, 1),
    "gain": (70.309, 69.715, 70.304, 75.001, 74.241, 75.156, 1),
    "ugbw": (6.637, 5.832, 6.748, 70.45, 60.00, 71.92, 1e6),
    "pm": (78.37, 79.00, 77.99, 60.14, 64.40, 60.01, 1),
    "overshoot": (None, None, None, 9.39, 7.31, 10.00, 1),
    "undershoot": (None, None, None, 7.31, 5.63, 7.78, 1),
    "rise": (346.4, 355.8, 344.8, 70.49, 78.41, 69.19, 1e-9),
    "fall": (350.1, 359.7, 348.4, 71.29, 79.86, 69.80, 1e-9),
    "settle_rise": (432.7, 440.7, 431.6, 196.6, 202.6, 196.3, 1e-9),
    "settle_fall": (434.4, 442.4, 433.1, 188.1, 188.4, 188.4, 1e-9),
    "slew_rise": (1.702, 1.508, 1.730, 11.33, 10.19, 11.55, 1e6),
    "slew_fall": (1.959, 1.819, 1.981, 11.20, 10.00, 11.44, 1e6),
    "area": (1498.1, 1498.1, 1498.1, 1500.1, 1500.1, 1500.1, 1e-12),
}
ABSOLUTE = {"gain": 0.05, "pm": 0.3, "overshoot": 0.3, "undershoot": 0.3}


@pytest.mark.parametrize(("design", "first", "cost"), [({}, 0, 20_671.7), (B, 3, 0.790)], ids="AB")
def test_check_gives_the_reference_values(sizeamp, opamp, design, first, cost):
    done = sizeamp("check", opamp / "paper.toml", "--json", *(f"--set={name}={x}" for name, x in design.items()))
    result = json.loads(done.stdout)
    assert (done.returncode, done.stderr) == (1, "")
    assert result["cost"] == approx(cost, abs=0.01 * (cost % 10_000))
    for spec, (*values, unit) in REFERENCE.items():
        tolerance = {"abs": ABSOLUTE[spec]} if spec in ABSOLUTE else {"rel": 0.01}
        found = [value and value / unit for value in result["specs"][spec]["values"].values()]
        assert found == approx(values[first : first + 3], **tolerance), spec


def test_the_worst_device_is_named(opamp):
    specs = sizing.check(opamp / "paper.toml").specs
    assert [name for name in ("vgs_op", "vds_op", "vgs_cm", "vds_cm") if not specs[name].met] == ["vds_cm"]
    assert (specs["vds_cm"].worst_device, specs["vds_cm"].worst) == ("x1.mp3", approx(-38.1e-3, rel=0.01))


def test_the_demo_is_met_and_plain_ngspice_agrees(sizeamp, opamp, plain_ngspice, tmp_path):
    before = {path: path.read_bytes() for path in opamp.iterdir()}
    done = sizeamp("run", opamp / "opamp.toml", "--no-report")
    assert done.returncode == 0 and "All 17 specs met in all 3 corners" in done.stdout
    assert {path: path.read_bytes() for path in opamp.iterdir()} == before
    run = tmp_path / "runs/opamp"
    result = json.loads((run / "result.json").read_text())
    assert result["simulations"] == 3 * result["evaluations"]

    def response(deck):
        ac = plain_ngspice(deck)
        h, decades = ac["v(out)"] / (ac["v(inp)"] - ac["v(inn)"]), np.log10(ac["frequency"].real)
        level = 20 * np.log10(abs(h))
        unity = np.interp(0, -level, decades)
        return [level[0], 10**unity, 180 + np.interp(unity, decades, np.degrees(np.unwrap(np.angle(h))))]

    for corner in ("nominal", "worst_power", "worst_speed"):
        gain, ugbw, pm = found = response(run / f"decks/{corner}_ac.cir")
        assert found == approx([result["specs"][spec]["values"][corner] for spec in ("gain", "ugbw", "pm")], rel=1e-6)
        assert gain >= 72 and ugbw >= 60e6 and pm >= 60
        step = plain_ngspice(run / f"decks/{corner}_step.cir")
        start, rising = np.interp(511e-9, step["time"], step["v(out)"]), step["v(out)"][step["time"] > 511e-9]
        overshoot = 100 * (rising.max() - rising[-1]) / (rising[-1] - start)
        assert overshoot == approx(result["specs"]["overshoot"]["values"][corner], abs=1e-4)

    sized = (run / "sized.cir").read_text()
    assert "* Second stage and its compensation" in sized
    (run / "again.cir").write_text(sized.replace("\n.end\n", "\n.temp 25\n.ac dec 10 1 10g\n.end\n"))
    assert response(run / "again.cir") == approx(response(run / "decks/nominal_ac.cir"), rel=1e-6)


def test_the_number_of_workers_does_not_change_the_result(opamp):
    one, two = (sizing.size(opamp / "opamp.toml", seed=3, budget=40, workers=count).as_dict() for count in (1, 2))
    assert one == two
    assert one["parameters"] != sizing.size(opamp / "opamp.toml", seed=4, budget=40).parameters
