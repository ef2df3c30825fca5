"""Measures that read several analyses or other specs, and the functions that pick from a sweep."""

import math

import pytest
from pytest import approx

from sizing import Analysis, Problem, ProblemError, Spec, check

RC = """.param r=1k vs=1
v1 in 0 dc {vs} ac 1 pulse(0 2 0 1p 1p 20u 40u)
r1 in out {r}
c1 out 0 1n
.options reltol=1e-6"""
POLE = 1 / (2 * math.pi * 1e-6)
ANALYSES = {
    "op": Analysis("op"),
    "fast": Analysis("ac dec 200 1k 100meg"),
    "slow": Analysis("ac dec 170 10 10meg", params={"r": "10k"}),
    "step": Analysis("tran 10n 10u"),
    "Lazy": Analysis("tran 7n 15u", params={"r": "2k"}),
    "bench": Analysis("ac dec 100 1k 1g", netlist="t\nv1 in 0 ac 1\nr1 in out 3k\nr2 out 0 1k\n"),
}


def test_waves_of_several_analyses_meet_on_their_shared_range(values_of):
    found = values_of(
        RC,
        ANALYSES,
        ratio=f"at(db(fast.v(out) / slow.v(out)), {POLE})",
        across_benches=f"mag(at(fast.v(out) / bench.v(out), {POLE}))",
        gap="max(step.v(out) - lazy.v(out))",
        joined_twice=f"mag(at(fast.v(out) / slow.v(out) * slow.v(out), {POLE}))",
        cut="max(real(fast.frequency + 0 * slow.v(out)))",
        whole_call="slow.bandwidth(v(out))",
    )
    expected = [10 * math.log10(101 / 2), 4 / math.sqrt(2), 0.5, math.sqrt(0.5), 1e7, POLE / 10]
    assert list(found.values()) == approx(expected, rel=1e-3)


def test_numbers_go_with_any_analysis_and_specs_with_each_other(values_of):
    found = values_of(
        RC,
        ANALYSES,
        define={"h": "v(out) / v(in)"},
        merit="Width * rise / level",
        width=Spec("bandwidth(h)", analysis="fast", min=1),
        rise=Spec("rise_time(v(out))", analysis="step", min=1),
        level=Spec(lambda waves: waves.v("out"), analysis="op", min=1),
        mixed=Spec("cross(v(out), op.v(out)) * bandwidth(slow.h) * slow.r / r", analysis="step", min=1),
    )
    assert found["merit"] == approx(math.log(9) / (2 * math.pi), rel=2e-3)
    assert found["mixed"] == approx(math.log(2) / (2 * math.pi), rel=2e-3)


def test_a_long_sum_over_two_analyses_needs_no_recursion(values_of):
    terms = "+".join(["step.v(in)+lazy.v(in)"] * 300)
    assert values_of(RC, ANALYSES, total=f"max({terms})")["total"] == approx(1200)


def test_a_part_that_is_missing_gives_its_reason(values_of):
    found = values_of(RC, ANALYSES, merit="ugbw(fast.v(out) / 2) * op.v(out)")
    assert "never" in found["merit"]


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ({"a": "fats.v(out)"}, 'specs.a.measure: unknown analysis "fats"; did you mean "fast"'),
        ({"a": "mag(fast.v(out)) * step.v(out)"}, "joins a signal along frequency with one along time"),
        ({"a": "b + 1", "b": "c", "c": "a"}, r"defined by itself \(a -> b -> c -> a\)"),
        ({"a": "a"}, '"a" is no parameter'),
        ({"a": "fast.time"}, "this analysis's axis is called frequency"),
        ({"a": "2 * spread(r)"}, "whole measure"),
        ({"a": "spread(r)"}, "this spec has only one"),
    ],
)
def test_slips_are_named(values_of, specs, message):
    with pytest.raises(ProblemError, match=message):
        values_of(RC, ANALYSES, **specs)


def test_crossings_in_one_direction_and_the_axis(measure):
    sine = "v1 a 0 sin(0 1 1k)\nr1 a 0 1"
    found = measure(
        sine,
        "tran 1u 3m",
        "rising(v(a), 0.5, 2)",
        "falling(v(a), 0.5)",
        "falling(v(a), 0.5, -1)",
        "integral(time * v(a))",
        "sample(time, -1)",
    )
    assert found == approx([13e-3 / 12, 5e-3 / 12, 29e-3 / 12, -3e-3 / (2e3 * math.pi), 3e-3], rel=1e-4)
    assert measure(RC, "dc v1 0 2 0.5", "sample(v(out), 1)", "max(sweep)") == approx([0.5, 2])
    assert measure(RC, "dc temp -40 120 10", "mean(temperature)") == approx(40)
    assert "never falls through 1" in measure(RC, "tran 10n 5u", "falling(v(out), 1)")


def test_a_sample_stays_the_same_point_when_a_design_is_confirmed():
    specs = {
        "second": Spec("sample(dc.v(out), 1)", min=0.49, max=0.51),
        "last_but_one": Spec("sample(ac.frequency, -2)", min=99, max=101),
        "of_two_sweeps": Spec("sample(two.v(out), 6) + sample(two.v(out), -7)", min=1.99, max=2.01),
        "of_halved_steps": Spec("sample(odd.v(out), 1)", min=0.49, max=0.51),
    }
    analyses = {"dc": Analysis("dc v1 0 2 0.5"), "ac": Analysis("ac dec 1 1 1k")}
    analyses |= {"two": Analysis("dc v1 0 2 0.5 temp 0 50 50"), "odd": Analysis("dc v1 0 2.5 1")}
    result = check(Problem(f"title\n{RC}", analyses=analyses, specs=specs), workers=1)
    assert result.met and not result.warnings


def test_a_phase_may_start_near_any_angle(measure):
    found = measure(RC, "ac dec 50 1 1g", f"at(phase(-v(out), 0), {POLE})", f"at(phase(-v(out)), {POLE})")
    assert found == approx([135, -225], abs=0.01)


def test_spectra(measure):
    tones = "b1 a 0 v=0.3+2*sin(2*pi*1k*time)+0.02*sin(2*pi*3k*time)+0.04*cos(2*pi*1.5k*time)\nr1 a 0 1"
    found = measure(tones, "tran 1u 4.3m", "sfdr(v(a), 1k)", "sndr(v(a), 1k)", "sndr(v(a), 1k, 2k)")
    assert found == approx([20 * math.log10(50), -10 * math.log10(5e-4), 20 * math.log10(50)], abs=0.01)
    square = "v1 in 0 sin(0 1 1k)\nb1 a 0 v=v(in)-0.1*v(in)*v(in)"
    assert measure(square, "tran 1u 3m", *(f"harmonic(v(a), 1k, {n})" for n in range(3))) == approx(
        [-0.05, 1, 0.05], rel=1e-4
    )
    assert "needs a whole one" in measure(square, "tran 1u 0.5m", "sfdr(v(a), 1k)")
    assert "too few for harmonic 40" in measure(square, "tran 10u 3m", "harmonic(v(a), 1k, 40)")
