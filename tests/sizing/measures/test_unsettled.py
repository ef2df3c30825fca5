"""Steps that have not settled, feed-through, and ringing that is no oscillator."""

import math

import pytest
from pytest import approx

import sizing

STEP = "vin in 0 pulse(0 1 0 0.1n 0.1n 1 2)\n"
RC = STEP + "r1 in rc 1k\nc1 rc 0 10p\n"
"""A time constant of 10 ns."""
ANY_VALUE = {
    "rise": ("rise_time(v(out))", {"max": 1}),
    "slew": ("slew_rate(v(out))", {"min": 1}),
    "overshoot": ("overshoot(v(out))", {"max": 1000}),
    "settling": ("settling_time(v(out), 1)", {"max": 1}),
}
UNSETTLED = {
    "growing": ("l1 in out 10u\nc1 out 0 1n\ng1 0 out out 0 1m\nr1 out 0 2k", "tran 2n 4.7u", "grows"),
    "ringing": ("r1 in a 1\nl1 a out 1u\nc1 out 0 100p", "tran 0.2n 300n", "still ringing"),
    "slow tail": ("r1 in out 1k\nc1 out 0 1.25p\nr2 out tail 19k\nc2 tail 0 0.93n", "tran 0.05n 100n", "still moving"),
    "first crest": ("r1 in a 40\nl1 a out 1u\nc1 out 0 100p", "tran 0.1n 33n", "still"),
    "lossless, on a crest": ("l1 in out 1u\nc1 out 0 100p", "tran 0.1n 283n", "still ringing"),
    "ramp": ("g1 0 out in 0 1m\nc1 out 0 1n\nr1 out 0 1g", "tran 1n 1u", "still moving"),
    "slight but growing": ("b1 out 0 v=v(in)+1e-5*exp(time/50n)*sin(time/2n)", "tran 0.2n 300n", "grows"),
    "growing slowly": ("b1 out 0 v=v(in)+2e-3*exp(time/1u)*sin(time/2n)", "tran 0.2n 300n", "grows"),
    "growing on a tail": ("b1 out 0 v=1-exp(-time/30n)+1e-7*exp(time/35n)*sin(time/2n)", "tran 0.2n 300n", "grows"),
    "running back": ("b1 out 0 v=v(in)-1e-5*exp(time/60n)", "tran 0.2n 300n", "ever faster"),
}


@pytest.fixture
def steps(values_of):
    """Take each step measure under a limit that any value meets."""

    def take(netlist, command):
        specs = {name: sizing.Spec(text, analysis="a", **limit) for name, (text, limit) in ANY_VALUE.items()}
        return values_of(netlist, {"a": sizing.Analysis(command)}, **specs)

    return take


@pytest.mark.parametrize("name", UNSETTLED)
def test_a_step_that_has_not_settled_meets_no_spec(steps, name):
    netlist, command, state = UNSETTLED[name]
    for reason in steps(STEP + netlist, command).values():
        assert state in reason and ("simulate longer" in reason or "more damping" in reason)


@pytest.mark.parametrize(
    "added",
    [
        "b1 out 0 v=v(rc)+0.003*sin(time/1n)",
        "b1 out 0 v=v(rc)+0.003*sin(time/20n)*exp(-time/1u)",
        "vn out rc trnoise(0.5m 0.2n 0 0)",
        "b1 out 0 v=v(rc)*exp(-time/1m)",
        "b1 out 0 v=v(rc)*(1-0.001*exp(-time/10u))",
    ],
    ids=["ripple", "slight ringing", "noise", "droop", "slight tail"],
)
def test_a_step_that_is_nearly_at_rest_keeps_its_measures(steps, added):
    found = steps(RC + added, "tran 0.2n 300n")
    assert found["rise"] == approx(10e-9 * math.log(9), rel=0.03)
    assert found["settling"] == approx(10e-9 * math.log(100), rel=0.15)
    assert found["overshoot"] < 0.7


def test_the_start_of_the_next_edge_is_no_final_value(steps):
    found = steps("v1 a 0 pulse(0 1 0 1n 1n 298.5n)\nr1 a out 1k\nc1 out 0 1p", "tran 0.2n 300n")
    assert all("has not settled" in reason for reason in found.values()) and "before the next edge" in found["rise"]


def test_a_step_that_slews_until_near_the_end_has_settled(steps):
    assert steps("v1 out 0 pwl(0 0 92n 1)", "tran 0.2n 100n")["rise"] == approx(0.8 * 92e-9)


def test_a_train_of_pulses_that_ends_high_has_its_edges(steps):
    found = steps("v1 out 0 pulse(0 1 1n 1n 1n 9n 20n)", "tran 0.1n 88n")
    assert [found["rise"], found["overshoot"]] == approx([0.8e-9, 0])


def test_heavy_ringing_does_not_move_the_edge(steps):
    """With a damping of 0.01, it is nearly 1 - cos(t / 10 ns)."""
    found = steps(STEP + "r1 in a 2\nl1 a out 1u\nc1 out 0 100p", "tran 0.5n 7u")
    assert found["rise"] == approx(10e-9 * (math.acos(0.1) - math.acos(0.9)), rel=0.02)


def test_a_failing_value_is_kept_with_a_remark_and_a_function_gets_none():
    problem = sizing.Problem(
        f"title\n{RC}.end\n",
        analyses={"a": sizing.Analysis("tran 0.1n 20n")},
        specs={
            "rise": sizing.Spec("rise_time(v(rc))", analysis="a", max="5n"),
            "delay": sizing.Spec("delay(v(in), v(rc))", analysis="a", max="6n"),
            "function": sizing.Spec(lambda waves: waves.measure("2 * rise_time(v(rc))"), analysis="a", max=1),
        },
    )
    specs, last = sizing.check(problem, workers=1).specs, 1 - math.exp(-2)
    assert specs["rise"].worst == approx(10e-9 * math.log((1 - 0.1 * last) / (1 - 0.9 * last)), rel=0.01)
    assert specs["rise"].remarks == {"nominal": "unsettled: simulate longer"}
    assert all("has not settled" in specs[name].missing["nominal"] for name in ("delay", "function"))


@pytest.mark.parametrize("height", [1, 3, -2])
def test_feed_through_is_not_the_edge(measure, height):
    netlist = f"""vin in 0 pulse(0 1 10n 0.1n 0.1n 1 2)
r1 in slow 10k
c1 slow 0 10p
cf in spike 1p
rf spike 0 1k
e1 out slow spike 0 {height}"""
    found = measure(netlist, "tran 0.2n 1u", "rise_time(v(out))", "slew_rate(v(out))", "delay(v(in), v(out))")
    assert found == approx([100e-9 * math.log(9), 0.8 / (100e-9 * math.log(9)), 100e-9 * math.log(2)], rel=0.01)


def test_feed_through_is_not_the_edge_of_a_pulse_that_returns(measure):
    netlist = "va a 0 pulse(0 1 10n 1n 1n 40n 1)\nvb b 0 pwl(0 0 10n 0 10.5n 0.8 11n 0 20n 0 21n 1 60n 1 61n 0)"
    assert measure(netlist, "tran 0.1n 100n", "delay(v(a), v(b))") == approx(10e-9)


@pytest.mark.parametrize("resistance", ["100k", "2meg"])
def test_a_passive_tank_is_no_oscillator(measure, resistance):
    netlist = f"ikick 0 out pulse(0 50m 0 1n 1n 20n 1)\nl1 out 0 10u\nc1 out 0 1n\nr1 out 0 {resistance}"
    assert "dies away" in measure(netlist, "tran 5n 30u", "frequency(v(out))")


@pytest.mark.parametrize(
    ("loss", "stop"),
    [("r1 out 0 20k", "2.2u"), ("b1 out 0 i=5u*v(out)+0.1m*v(out)*v(out)*v(out)", "30u")],
    ids=["few cycles", "a loss that falls with the size"],
)
def test_nor_is_one_that_hides_its_loss(measure, loss, stop):
    netlist = f"l1 out 0 10u\nc1 out 0 1n ic=1\n{loss}"
    assert "dies away" in measure(netlist, f"tran 5n {stop} uic", "frequency(v(out))")


@pytest.mark.parametrize("start_up", ["1.8*(1-exp(-time/1u))", "1.8+5*exp(-time/1u)*sin(2*pi*1meg*time)"])
def test_a_start_up_that_dwarfs_an_oscillation_does_not_hide_it(measure, start_up):
    netlist = f"b1 out 0 v={start_up}+0.1*sin(2*pi*1meg*time)"
    assert measure(netlist, "tran 20n 20u", "frequency(v(out))") == approx(1e6, rel=1e-3)


@pytest.mark.parametrize("start", [0.1, 3])
def test_the_same_tank_with_a_negative_resistance_is_one(measure, start):
    netlist = f"l1 out 0 10u\nc1 out 0 1n ic={start}\nb1 out 0 i=-0.3m*v(out)+0.4m*v(out)*v(out)*v(out)"
    found = measure(netlist, "tran 5n 30u uic", "frequency(v(out))")
    assert found == approx(1 / (2 * math.pi * 1e-7), rel=0.002)
