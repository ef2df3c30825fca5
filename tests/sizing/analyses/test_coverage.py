"""A sweep reaches the end that was asked for, and goes no further, on every version of ngspice."""

import math
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import netlists
import sizing
from corners.checks.axis import Sweep
from corners.job import Analysis, Bench, Job, Request
from corners.local import LocalPool
from sizing.analyses.analysis import parse_command
from sizing.analyses.coverage import sweep_of

pytestmark = pytest.mark.simulator

LOW_PASS = "t\n.param top=1k\nv1 in 0 0 ac 1\nr1 in out 1k\nc1 out 0 1u\ni1 0 leak 0\nr2 leak 0 1t\n"
RINGING = "t\nv1 in 0 pwl(0 0 1n 1)\nr1 in a 100\nl1 a out 1m\nc1 out 0 1n\n.meas tran t50 when v(out)=0.5 rise=1\n"


def gain(hertz):
    return 1 / math.hypot(1, 2 * math.pi * hertz * 1e-3)


@pytest.fixture(scope="module")
def axis():
    """The axis that a command gives, or its failure."""
    deck = netlists.parse(LOW_PASS).deck()
    with closing(LocalPool(1)) as pool:

        def run(command, sweep_of=sweep_of):
            kind = parse_command(command)
            traits = {"scales": kind.scales, "totals_follow": kind.totals_follow, "sweep_of": sweep_of}
            analysis = Analysis("a", command, saves=(), read=lambda output: output.x, **traits)
            return pool.simulate([Request(Job((Bench(deck, (analysis,)),)), {})], timeout=30)[0]["a"]

        yield run


def test_the_value_at_the_end_of_each_awkward_sweep():
    lowest, thermal = "min(mag(v(out)))", math.sqrt(4 * 1.380649e-23 * 300.15 * 1e3)
    cases = {
        "ac lin 2 1 1k": (lowest, gain(1e3)),
        "ac oct 1 1 1k": (lowest, gain(1e3)),
        "ac dec 5 260 {top}": (lowest, gain(1e3)),
        "ac dec 10 900 1100": (lowest, gain(1100)),
        "ac dec 10 1k 1k": (lowest, gain(1e3)),
        "noise v(out) v1 dec 5 26 10k": ("min(output_noise())", thermal * gain(1e4)),
        "dc i1 0 1p 0.01p": ("max(v(leak))", 1),
        "dc v1 0 1 0.3": ("max(v(out))", 1),
        "dc v1 0 1000 0.1": ("max(v(out))", 1000),
        "dc top 0 1 0.3": ("max(sweep)", 1),
    }
    analyses = {f"a{index}": sizing.Analysis(command) for index, command in enumerate(cases)}
    specs = {f"s{i}": sizing.Spec(text, analysis=f"a{i}", min=0) for i, (text, _) in enumerate(cases.values())}
    result = sizing.check(sizing.Problem(LOW_PASS, analyses=analyses, specs=specs), workers=1)
    found = dict(zip(cases, (spec.worst for spec in result.specs.values()), strict=True))
    assert found == approx({command: value for command, (_, value) in cases.items()}, rel=5e-5, abs=0)
    assert result.met and result.warnings == ()


@settings(max_examples=60)
@given(
    st.sampled_from(["ac", "noise v(out) v1"]),
    st.sampled_from(["dec", "oct", "lin"]),
    st.integers(1, 12),
    st.sampled_from([0.1, 0.3, 0.7, 1, 26, 1.5e6]),
    st.sampled_from([1, 1.01, 2, 8, 9.99, 10, 10.01, 47, 1000]),
)
def test_any_frequency_sweep_has_both_its_ends(axis, kind, spacing, points, start, ratio):
    x = axis(f"{kind} {spacing} {points + (spacing == 'lin')} {start} {start * ratio:.9g}")
    assert (x[0], x[-1]) == approx((start, start * ratio), rel=1e-6)
    if spacing != "lin":
        assert len(x) >= math.floor(points * math.log(ratio, 10 if spacing == "dec" else 2) + 1e-9) + 1


@settings(max_examples=60)
@given(st.sampled_from([1e-15, 1e-12, 1e-3, 1, 1e3]), st.integers(-9, 9), st.integers(-9, 9), st.integers(1, 40))
def test_any_dc_sweep_has_both_its_ends(axis, unit, start, stop, tenths):
    step = math.copysign(tenths / 10, stop - start) * unit
    x = axis(f"dc i1 {start * unit:.9g} {stop * unit:.9g} {step:.9g} v1 0 1 1")
    assert (x[0] / unit, x[len(x) // 2 - 1] / unit, x[-1] / unit) == approx((start, stop, stop), abs=1e-6)


def test_an_axis_that_comes_back_short_is_a_failure(axis):
    failure = axis("tran 1u 10u", sweep_of=lambda command: Sweep(command, stop=2e-5, slack=1e-9))
    assert failure.reason == "the tran analysis did not cover its sweep: it ends at 1e-05 instead of 2e-05"


@pytest.mark.parametrize("start_up", ["", "option autostop", "set autostop"])
def test_autostop_never_shortens_a_transient(tmp_path, start_up):
    (tmp_path / ".spiceinit").write_text(f"{start_up}\n")
    (tmp_path / "a.cir").write_text(RINGING + ".option autostop\n" * (not start_up))
    specs = {"peak": "max(v(out))", "delay": "meas(t50)"}
    problem = sizing.Problem(
        tmp_path / "a.cir",
        analyses={"tran": sizing.Analysis("tran 10n 5u")},
        specs={name: sizing.Spec(measure, analysis="tran", max=1.1) for name, measure in specs.items()},
    )
    damping = 100 / 2 * math.sqrt(1e-9 / 1e-3)
    overshoot = math.exp(-math.pi * damping / math.sqrt(1 - damping**2))
    assert sizing.check(problem, workers=1).specs["peak"].worst == approx(1 + overshoot, rel=1e-3)
