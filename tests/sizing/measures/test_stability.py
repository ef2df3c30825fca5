"""Margins and gains of unstable circuits, and of sound ones that look odd."""

import math

import numpy as np
import pytest
from pytest import approx

import sizing
from benchmarks import stability
from sizing.measures.library.margins import gain_margin, phase_margin
from sizing.measures.wave import Missing, Wave

H = "-v(out) / v(fb)"
NESTED_MILLER = """.param gm3={gm3}
vloop fb out dc 0 ac 1
g1 n1 0 0 fb 20u
r1 n1 0 2meg
c1 n1 0 50f
g2 0 n2 n1 0 1m
r2 n2 0 200k
c2 n2 0 50f
g3 out 0 n2 0 {{gm3}}
r3 out 0 100k
cl out 0 50p
cm1 n1 out 20p
cm2 n2 out 5p"""
"""Its inner loop is unstable where gm3 is below the second stage's 1 mS."""
RESONANT = """vloop fb out dc 0 ac 1
g1 x 0 fb 0 {gm}
c1 x 0 10p
r1 x 0 10g
e1 y 0 x 0 1
r2 y z 1.42
l2 z out 20.1u
c2 out 0 1n"""
"""An integrator, and a resonance with a Q of 100 midway between two points of `dec 10`."""
LOW_PASS = "vin in 0 ac 1\ng1 0 a in out 100u\nc1 a 0 100p\ngq a 0 a 0 {gq}\ng2 0 out a 0 100u\nc2 out 0 100p"
DECADES = np.logspace(-4, 3, 141)


def swept(h, frequencies=DECADES):
    return Wave(frequencies, h(1j * frequencies), log=True)


def nested_miller(gm3, **limits):
    return sizing.Problem(
        f"title\n{NESTED_MILLER.format(gm3=gm3)}\n.end\n",
        parameters={"gm3": sizing.Parameter("0.1m", "10m")},
        analyses={"ac": sizing.Analysis("ac dec 20 1 1g")},
        specs={"pm": sizing.Spec(f"phase_margin({H})", analysis="ac", **limits)},
    )


def test_an_unstable_inner_loop_fails_with_a_remark_that_is_stored(tmp_path):
    """Its Bode plot shows a margin of 89.7°."""
    result = sizing.size(nested_miller("0.5m", min=60), budget=1, workers=1, out=tmp_path / "run", report=False)
    stored = sizing.Result.load(tmp_path / "run")
    assert not result.met and -180 < result.specs["pm"].worst < -90
    assert stored.as_dict()["specs"]["pm"]["remarks"] == {"nominal": "unstable"}
    assert "FAIL (unstable)" in str(stored) and not stored.specs["pm"].missing


@pytest.mark.parametrize("limits", [{"max": 90}, {"min": -170}, {"goal": "maximize"}])
def test_no_limit_lets_an_unstable_loop_pass(values_of, limits):
    spec = sizing.Spec(f"1 + phase_margin({H})", analysis="ac", **limits)
    analyses = {"ac": sizing.Analysis("ac dec 20 1 1g")}
    assert values_of(NESTED_MILLER.format(gm3="0.5m"), analyses, pm=spec) == {"pm": "unstable"}


def test_the_margins_rise_as_an_inner_loop_is_cured(measure):
    found = [
        measure(NESTED_MILLER.format(gm3=gm3), "ac dec 20 1 1g", f"phase_margin({H})", f"gain_margin({H})")
        for gm3 in ("0.05m", "0.1m", "0.3m", "0.8m", "3m")
    ]
    assert (np.diff(found, axis=0) > 0).all()
    assert (np.array(found[:-1]) < 0).all() and found[-1][0] == approx(90, abs=1)


def test_an_integrator_of_the_wrong_sign_is_not_a_turn_off(measure):
    netlist = "vloop fb out ac 1\ng1 0 x fb 0 6.5u\nc1 x 0 10p\ne1 y 0 x 0 1\nr2 y out 10k\nc2 out 0 45p"
    unity = math.sqrt((math.sqrt(1 + 4 * (6.5e5 * 4.5e-7) ** 2) - 1) / 2)  # in units of the pole
    phase, gain = measure(netlist, "ac dec 20 10 100meg", f"phase_margin({H})", f"gain_margin({H})")
    assert phase == approx(-90 - math.degrees(math.atan(unity)), abs=0.1) and gain < 0


@pytest.mark.parametrize("gm", [2.26e-6, 0.5e-6])
def test_a_resonance_between_the_points_counts(measure, gm):
    phase, gain = measure(RESONANT.format(gm=gm), "ac dec 10 1 100meg", f"phase_margin({H})", f"gain_margin({H})")
    peak = gm / 10e-12 * 20.1e-6 / 1.42  # the integrator's gain at the resonance, times Q
    assert gain == approx(-20 * math.log10(peak), abs=0.05)
    assert phase == approx(-90 + math.degrees(math.asin(1 / peak)) if peak > 1 else 90, abs=1)


@pytest.mark.parametrize("text", ["bandwidth(v(out))", "peaking(v(out) / v(in))", "gain(v(out))", "max(db(v(out)))"])
def test_an_unstable_filter_has_no_gain_and_its_stable_twin_has(measure, text):
    assert "the circuit is unstable" in measure(LOW_PASS.format(gq="-141u"), "ac dec 20 1k 10meg", text)
    assert isinstance(measure(LOW_PASS.format(gq="141u"), "ac dec 20 1k 10meg", text), float)


def test_an_unstable_pole_just_above_the_sweep_is_found(measure):
    assert "near 159 kHz" in measure(LOW_PASS.format(gq="-141u"), "ac dec 20 1k 100k", "gain(v(out))")


def test_an_open_loop_gain_may_have_a_pole_in_the_right_half_plane(measure):
    netlist = "vin in 0 ac 1\ng1 0 out in 0 1m\nr1 out 0 -1meg\nc1 out 0 1p"
    assert measure(netlist, "ac dec 10 100 10g", "gain(v(out))") == approx(60, abs=0.01)
    assert "unstable" in measure(netlist.replace("-1meg", "-2k"), "ac dec 10 100 10g", "gain(v(out))")


@pytest.mark.parametrize(("inputs", "is_swapped"), [("in fb", False), ("fb in", True)])
def test_an_amplifier_with_swapped_inputs_is_not_met(inputs, is_swapped):
    netlist = f"title\nvin in 0 ac 1\ng1 0 out {inputs} 1\nc1 out 0 30n\nrf out fb 99k\nrg fb 0 1k\n"
    specs = {"gain": sizing.Spec("gain(v(out))", analysis="ac", min=39, max=41)}
    problem = sizing.Problem(netlist, analyses={"ac": sizing.Analysis("ac dec 20 1 100meg")}, specs=specs)
    result = sizing.check(problem, workers=1)
    assert result.met != is_swapped and ("right half-plane near 53" in str(result.specs["gain"].missing)) == is_swapped


def test_a_zero_in_the_right_half_plane_is_no_pole_of_the_circuit(measure):
    netlist = "vin in 0 ac 1\nr1 in a 1k\nc1 a 0 1n\ne1 out 0 value={2*v(a)-v(in)}"
    assert measure(netlist, "ac dec 50 100 100meg", "gain(v(in) / v(out))") == approx(0, abs=1e-6)


SOUND = {
    "conditionally stable": lambda s: (s + 0.1) ** 2 / (s + 1e-3) ** 3 / (1 + s / 10) ** 2,
    "three integrators": lambda s: (s + 0.1) ** 2 / s**3 / (1 + s / 10) ** 2,
    "two integrators": lambda s: (s + 0.2) / s**2 / (1 + s / 8),
    "right-half-plane zero": lambda s: (1 - s / 3) / (s + 1e-3) / (1 + s / 5),
    "unstable until closed": lambda s: 1 / (s - 0.01) / (1 + s / 5),
    "AC-coupled twice": lambda s: s**2 / (s + 1e-2) ** 2 / (s + 0.05) / (1 + s / 3),
    "delay": lambda s: np.exp(-0.5 * s) / (s + 1e-3),
    "several crossings": lambda s: (s**2 + 0.006 * s + 0.09) / (s**2 + 0.3 * s + 0.09) / s / (1 + s / 2),
}
SWEEPS = {
    "dense": np.logspace(-4, 3, 1401),
    "usual": DECADES,
    "few points": np.logspace(-4, 3, 36),
    "short": np.logspace(-0.6, 0.6, 25),
    "linear": np.linspace(0, 20, 401),
}


def least_angle(h, start):
    dense = h(1j * np.geomspace(max(start, 1e-3), 10, 50_000))
    falls = (abs(dense[:-1]) > 1) & (abs(dense[1:]) <= 1)
    return abs(np.angle(-dense[1:][falls], deg=True)).min()


@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_loop_keeps_its_margin_and_loses_it_with_its_sign(name, sweep):
    with np.errstate(all="ignore"):
        h = swept(SOUND[name], SWEEPS[sweep])
        assert phase_margin(h) == approx(least_angle(SOUND[name], h.x[0]), abs=3 if len(h.x) == 36 else 1)
        assert phase_margin(h.like(-h.y)) < 0 and gain_margin(h.like(-h.y)) < 0


@pytest.mark.parametrize("noise", [1e-9, 1e-6, 1e-4, 1e-2])
@pytest.mark.parametrize("name", sorted(SOUND.keys() - {"unstable until closed", "several crossings"}))
def test_noise_does_not_make_a_loop_unstable(name, noise):
    """Of the loops whose margin needs no fit, as noise defeats that."""
    h, random = swept(SOUND[name]), np.random.default_rng(1)
    noisy = h.like(h.y * (1 + noise * (random.normal(size=len(h.x)) + 1j * random.normal(size=len(h.x)))))
    assert phase_margin(noisy) == approx(least_angle(SOUND[name], 0), abs=4)


def test_the_gain_margin_of_a_conditionally_stable_loop():
    """The gains that make it unstable are found by bisection on its poles."""
    s = stability.S
    numerator, denominator = (s + 0.1) ** 2, (s + 1e-3) ** 3 * (1 + s / 10) ** 2

    def limit(stable, unstable):
        for _ in range(30):
            middle = (stable + unstable) / 2
            is_stable = (10 ** (middle / 20) * numerator + denominator).roots().real.max() < 0
            stable, unstable = (middle, unstable) if is_stable else (stable, middle)
        return stable

    h = swept(SOUND["conditionally stable"])
    assert gain_margin(h) == approx(limit(0, 60), abs=0.1)
    assert gain_margin(h.like(h.y / 100)) == approx(-40 - limit(0, -60), abs=0.1)


def test_a_gain_that_rises_over_1_again_at_the_end_leaves_stability_open():
    h = swept(lambda s: 1 / s / (1 + s / 5) / (1 + 0.002 * s / 10 + (s / 10) ** 2), np.geomspace(0.01, 9.95, 60))
    with pytest.raises(Missing, match="sweep further"):
        phase_margin(h)


@pytest.mark.parametrize("kind", stability.KINDS)
def test_random_loops_are_judged_as_their_poles_say(kind):
    random = np.random.default_rng(5)
    with np.errstate(all="ignore"):
        found = [stability.judged(stability.KINDS[kind](random), stability.SWEEPS["dec 100"]) for _ in range(8)]
    assert {verdict for verdict, _ in found} == {"right"} and max(error for _, error in found) < 0.5
