"""A circuit that cannot rest at its operating point is not met, though no sweep of the problem shows that."""

import pytest
from pytest import approx

import sizing
from sizing import Analysis, Parameter, Problem, Spec

pytestmark = pytest.mark.simulator

TANK = """a filter, and behind it a tank at 50 MHz whose loss a negative conductance may outweigh
.param g=0.5m
.option method=gear
vin in 0 dc 0 ac 1 pulse(0 1 1m 1m 1m 1 2)
r1 in out 1k
c1 out 0 100n
c2 out tank 1p
l1 tank 0 1u
c3 tank 0 9p
r2 tank 0 1k
g1 0 tank tank 0 {g}
"""
"""It oscillates where g is above the 1 mS of r2."""
SLOW = {
    "gain": ("ac dec 5 10 1k", "gain(v(out))"),
    "margin": ("ac dec 5 10 1meg", "phase_margin(10 * v(out))"),
    "noise": ("noise v(out) vin dec 5 10 1k", "max(output_noise())"),
    "settling": ("tran 0.1m 10m", "settling_time(v(out))"),
    "rise": ("tran 0.1m 10m", "rise_time(v(out))"),
}


def checked(netlist, command, *measures):
    specs = {f"m{index}": Spec(text, analysis="a", min=-1e3) for index, text in enumerate(measures)}
    return sizing.check(Problem(netlist, analyses={"a": Analysis(command)}, specs=specs), workers=1)


@pytest.mark.parametrize("name", SLOW)
def test_an_oscillation_far_above_the_sweep(name):
    sound, unstable = (checked(TANK.replace("0.5m", g), *SLOW[name]) for g in ("0.99m", "1.01m"))
    assert sound.met and not sound.warnings
    assert not unstable.met and "would oscillate, near 50.3 MHz" in unstable.specs["m0"].missing["nominal"]
    assert not unstable.confirmation["too_coarse"]


def test_a_spec_of_several_analyses_rests_on_each():
    for g, is_met in (("0.5m", True), ("2m", False)):
        analyses = {"a": Analysis(SLOW["gain"][0]), "op": Analysis("op")}
        specs = {"both": Spec("a.gain(v(out)) + op.v(out)", min=-1)}
        assert sizing.check(Problem(TANK.replace("0.5m", g), analyses=analyses, specs=specs), workers=1).met == is_met


def test_a_spec_that_asks_for_no_rest_draws_a_warning():
    result = checked(TANK.replace("0.5m", "2m"), "op", "v(out)")
    assert result.met and "would oscillate, near 50.3 MHz" in result.warnings[0]


def test_a_small_lasting_oscillation_is_no_ripple():
    netlist = """a step with ±2 % on it
vin in 0 pulse(0 1 10n 0.1n 0.1n 1 2)
r1 in rc 1k
c1 rc 0 10p
e1 out rc tank 0 1
"""
    tank = "ck in tank 0.05p\nl1 tank 0 1u\nc2 tank 0 10p\nb1 tank 0 i=-3m*v(tank)+10*v(tank)*v(tank)*v(tank)\n"
    measure = "settling_time(v(out))"
    assert checked(netlist + "vclock tank 0 sin(0 20m 50meg)\n", "tran 1n 300n", measure).met
    assert not checked(netlist + tank, "tran 1n 300n", measure).met
    assert checked(netlist + tank, "tran 1n 300n", measure, "frequency(v(tank))").met


@pytest.mark.parametrize(("c", "is_stable"), [("10f", True), ("10p", False)])
def test_a_common_mode_loop_that_the_differential_margin_does_not_see(c, is_stable):
    """That loop has a gain of 1000, and poles at 32 kHz, 16 nF·Hz / c and ten times that."""
    netlist = f"""a fully differential amplifier
vp inp 0 ac 0.5
vn inn 0 ac -0.5
g1 0 outp inp inn 1m
g2 0 outn inn inp 1m
r1 outp 0 1meg
r2 outn 0 1meg
c1 outp 0 5p
c2 outn 0 5p
b1 0 k i=1m*(v(outp)+v(outn))/2
rk k 0 10k
ck k 0 {c}
g3 0 m k 0 1m
rm m 0 1k
cm m 0 {c}
g4 outp 0 m 0 0.1m
g5 outn 0 m 0 0.1m
"""
    assert checked(netlist, "ac dec 10 100 1g", "phase_margin(v(outp, outn))").met == is_stable


def test_an_opened_loop_may_oscillate_if_closing_it_cures_that():
    """Its gain is (1e4 s + 1e9) / (s² - 1e3 s + 1e10), so closed it has s² + 9e3 s + 1.1e10."""
    netlist = "title\nvin in 0 ac 1\ng1 0 out in 0 10u\nc1 out 0 1n\nr1 out 0 -1meg\nl1 out 0 0.1\n"
    netlist += "g2 0 x in 0 10u\nc2 x 0 1n\nr2 x 0 1e12\ng3 0 out x 0 0.1m\n"
    result = checked(netlist, "ac dec 100 100 10meg", "phase_margin(v(out))")
    assert result.met and not result.warnings


def test_a_latch_on_its_edge_counts_only_where_it_is_read():
    netlist = "title\nvin in 0 ac 1\nr1 in out 1k\nc1 out 0 1n\nr2 in q 1k\ng1 0 q q 0 2m\nc2 q 0 1p\n"
    assert checked(netlist, "ac dec 5 10 1k", "gain(v(out))").met
    assert "would run away" in checked(netlist, "ac dec 5 10 1k", "gain(v(q))").specs["m0"].missing["nominal"]


LADDER = "".join(f"l{n} n{n} n{n + 1} 1u\nc{n} n{n + 1} 0 400p\n" for n in range(30)) + "r2 n30 0 50\ne1 out 0 n30 0 1"


@pytest.mark.parametrize("command", ["ac dec 10 1k 1meg", "ac dec 10 1meg 10g", "ac dec 5 1k 10g"])
@pytest.mark.parametrize("line", ["t1 n0 0 out 0 z0=75 td=10n\nr2 out 0 1k", LADDER], ids=["line", "ladder"])
def test_resonances_that_are_denser_than_the_sweep_feign_no_instability(line, command):
    assert checked(f"title\nvin in 0 ac 1\nr1 in n0 20\n{line}\n", command, "gain(v(out))").met


def test_a_search_that_gains_by_instability_stops_at_its_edge(tmp_path):
    specs = {"gain": Spec("gain(v(out))", analysis="a", min=-1), "g": Spec("g", goal="maximize")}
    analyses = {"a": Analysis(SLOW["gain"][0])}
    problem = Problem(TANK, parameters={"g": Parameter("0.1m", "5m")}, analyses=analyses, specs=specs)
    result = sizing.size(problem, out=tmp_path / "run", budget=60, workers=1, report=False)
    assert result.met and result.parameters["g"] == approx(0.95e-3, abs=0.05e-3)
    assert any("each design is checked for that" in warning for warning in result.warnings)
    assert sizing.resume(tmp_path / "run", workers=1, report=False).parameters == result.parameters
