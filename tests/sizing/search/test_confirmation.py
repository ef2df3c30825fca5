"""A design is met only once finer analyses bear it out."""

import json
import math
import subprocess

import pytest
from pytest import approx

import sizing
from sizing import Analysis, Corner, Parameter, Problem, Result, Spec

pytestmark = pytest.mark.simulator

RLC = """series RLC, whose ringing a long step of the Gear method damps away
.param r=10 l=1u c=1n
.option method=gear
vin in 0 pulse(0 1 1u 1n 1n 1 2) ac 1
r1 in a {r}
l1 a out {l}
c1 out 0 {c}
.end
"""
KT = 1.380649e-23 * 300.15


def overshoot(r, l=1e-6, c=1e-9):  # noqa: E741
    damping = r / 2 * math.sqrt(c / l)
    return 100 * math.exp(-math.pi * damping / math.sqrt(1 - damping**2))


def peak(r, l=1e-6, c=1e-9):  # noqa: E741
    damping = r / 2 * math.sqrt(c / l)
    return -20 * math.log10(2 * damping * math.sqrt(1 - damping**2))


def resonant(command, spec, goal=False, **tables):
    specs = {"it": spec} | ({"r": Spec("r", goal="minimize")} if goal else {})
    tables = {"parameters": {"r": Parameter(0.1, 40)}} | tables
    return Problem(RLC, analyses={"a": Analysis(command)}, specs=specs, **tables)


def peaking(limit, **options):
    return resonant("ac dec 2 1k 1g", Spec("max(db(v(out)))", analysis="a", max=limit), **options)


def test_a_sweep_that_steps_over_a_peak_is_named_with_what_to_write():
    result = sizing.check(peaking(9), workers=1)
    assert not result.met and not result.confirmation["confirmed"]
    assert result.specs["it"].worst == approx(peak(10), abs=0.1)
    (cause,) = result.confirmation["too_coarse"]
    assert cause["value"] < 9 and cause["finer_value"] == approx(peak(10), abs=0.03)
    assert "analyses.a.command is too coarse" in result.warnings[0]
    assert f'write command = "{cause["command"]}"' in result.warnings[0] and cause["command"] in str(result)
    advised = sizing.check(resonant(cause["command"], Spec("max(db(v(out)))", analysis="a", max=9)), workers=1)
    assert advised.specs == result.specs and advised.confirmation is None


def test_a_value_that_keeps_moving_is_followed():
    """Of a peak of 50 dB, a hundred points a decade see 40."""
    result = sizing.check(peaking(48), {"r": 0.1}, workers=1)
    assert not result.met and result.specs["it"].worst == approx(peak(0.1), abs=0.3)


def test_noise_between_the_points():
    def noise(limit):
        spec = Spec("sqrt(integral(output_noise()**2))", analysis="a", max=limit)
        return sizing.check(resonant("noise v(out) vin dec 3 1k 1g", spec), {"r": 1}, workers=1)

    assert noise("1.9uV").specs["it"].worst == approx(math.sqrt(KT / 1e-9), rel=0.03)
    loose = noise("2.6uV")
    assert loose.met and loose.confirmation["values"]["it"]["nominal"] == approx(math.sqrt(KT / 1e-9), rel=0.1)
    assert "is coarse" in loose.warnings[0]


@pytest.mark.parametrize("command", ["tran 0.2u 6u", "tran {ts} 6u"])
def test_a_long_step_hides_no_overshoot(command):
    netlist = RLC.replace(".param ", ".param ts=0.2u ")
    spec = Spec("100 * (max(v(out)) - 1)", analysis="a", max=overshoot(10) - 1, norm=2)
    result = sizing.check(Problem(netlist, analyses={"a": Analysis(command)}, specs={"it": spec}), workers=1)
    assert not result.met and result.specs["it"].worst == approx(overshoot(10), abs=0.5)


def test_gear_does_not_damp_a_fast_tank_away():
    """It rings at 159 MHz, and falls to 1 % in 2L / R · ln 100, which is 0.3 µs."""
    netlist = RLC.replace("r=10 l=1u", "r=0.03 l=1n").replace("1u 1n 1n", "1u 0.1n 0.1n")
    spec = Spec("settling_time(v(out), 1)", analysis="a", max="1.25u")
    result = sizing.check(Problem(netlist, analyses={"a": Analysis("tran 0.1u 20u")}, specs={"it": spec}), workers=1)
    assert not result.met and result.specs["it"].worst - 1e-6 == approx(2e-9 / 0.03 * math.log(100), rel=0.15)
    assert "with options = { trtol = " in result.warnings[0]


def test_a_tenth_of_the_norm_is_allowed_in_every_corner():
    corners = {"low": Corner(params={"c": "1.5n"}), "high": Corner(params={"c": "1n"})}
    for beyond, met in ((0.05, True), (0.15, False)):
        spec = Spec("max(db(v(out)))", analysis="a", max=peak(10) - beyond, norm=1)
        result = sizing.check(resonant("ac dec 2 1k 1g", spec, corners=corners), workers=1)
        assert result.met == met
    assert result.confirmation["too_coarse"][0]["corner"] == "high"


def test_a_run_goes_on_with_the_finer_analysis(tmp_path):
    problem = peaking(6, goal=True)
    result = sizing.size(problem, out=tmp_path / "run", budget=80, workers=1)
    assert result.met and peak(result.parameters["r"]) == approx(6, abs=0.07)
    written = json.loads((result.folder / "result.json").read_text())
    assert written["confirmation"]["confirmed"] and written["confirmation"]["too_coarse"]
    assert Result.load(result.folder).as_dict() == written
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert "Confirmed: this design" in page and "too coarse" in page
    (deck,) = (result.folder / "decks").glob("*.cir")
    assert written["confirmation"]["too_coarse"][-1]["command"] in deck.read_text()
    subprocess.run(["ngspice", "-b", deck.name], cwd=deck.parent, check=True, capture_output=True)


def test_it_resumes_across_a_stage(tmp_path):
    problem, options = peaking(6, goal=True), {"workers": 1, "report": False}
    unbroken = sizing.size(problem, budget=40, **options)
    for last in (2, 4):
        calls = []

        def killed(progress, calls=calls, last=last):
            calls.append(progress)
            if len(calls) == last:
                raise SystemExit

        with pytest.raises(SystemExit):
            sizing.size(problem, out=tmp_path / f"{last}", budget=40, callback=killed, **options)
        resumed = sizing.resume(tmp_path / f"{last}", **options)
        assert (resumed.parameters, resumed.simulations) == (unbroken.parameters, unbroken.simulations)
        assert resumed.confirmation == unbroken.confirmation


def test_a_killed_run_is_not_met_until_it_is_confirmed(tmp_path):
    problem = resonant("ac dec 200 1k 1g", Spec("max(db(v(out)))", analysis="a", max=20), goal=True)

    def ending(error):
        def callback(progress):
            if progress.evaluations > 4:
                raise error

        return callback

    with pytest.raises(SystemExit):
        sizing.size(problem, out=tmp_path / "run", callback=ending(SystemExit), workers=1)
    killed = Result.load(tmp_path / "run")
    assert not killed.met and killed.specs["it"].met and "not yet confirmed" in str(killed)
    with pytest.raises(sizing.Interrupted) as caught:
        sizing.resume(tmp_path / "run", callback=ending(KeyboardInterrupt), workers=1)
    assert caught.value.result.met and Result.load(tmp_path / "run").met


@pytest.mark.parametrize(
    ("bits", "swept"),
    [
        ("vc c 0 0\nb0 b0 0 v=v(c)-2*v(b1)\nb1 b1 0 v=floor((v(c)+0.1)/2)", "vc"),
        (".param code=0\nv0 b0 0 {code==1||code==3 ? 1 : 0}\nv1 b1 0 {code >= 2 ? 1 : 0}", "code"),
    ],
)
def test_a_sweep_of_codes_has_nothing_between_its_points(bits, swept):
    netlist = f"converter\n{bits}\nr0 b0 out 2k\nr1 b1 out 1.01k\n"
    specs = {"step": Spec("min(derivative(v(out)))", analysis="a", min=0.3)}
    result = sizing.check(Problem(netlist, analyses={"a": Analysis(f"dc {swept} 0 3 1")}, specs=specs), workers=1)
    assert result.met and not result.warnings
    assert result.specs["step"].worst == approx(1 / 3, abs=0.01)


def test_a_finer_value_within_the_tolerance_is_not_said_to_hold_its_limit():
    result = sizing.check(peaking(peak(10) - 0.05), workers=1)
    assert result.met and "misses ≤" in result.warnings[0]


def test_a_run_whose_last_confirmation_fails_falls_back_on_a_design_with_more_margin():
    """The first design passes by the tolerance alone, and so fails once the sweep is finer."""
    specs = {"it": Spec("max(db(v(out)))", analysis="a", max=peak(10) - 0.09), "r": Spec("r", goal="minimize")}
    problem = Problem(RLC, parameters={"r": Parameter(5, 15)}, analyses={"a": Analysis("ac dec 2 1k 1g")}, specs=specs)
    result = sizing.size(problem, budget=4, seed=1, workers=1)
    assert result.confirmation["too_coarse"] and result.met and peak(result.parameters["r"]) < peak(10) - 0.09
    assert sum("is coarse" in warning for warning in result.warnings) <= 1
