"""The overdrives of depletion devices, and of devices that are off."""

import pytest
from pytest import approx

pytestmark = pytest.mark.simulator
polarities = pytest.mark.parametrize("sign", [1, -1], ids=["nmos", "pmos"])


def bench(sign, *, threshold, gate, level=1):
    model = f"{'n' if sign > 0 else 'p'}mos level={level} {'vto' if level < 49 else 'vth0'}={sign * threshold}"
    return f".model m {model}\nvg g 0 {sign * gate}\nvd d 0 {sign * 2}\nm1 d g 0 0 m w=10u l=1u"


@polarities
@pytest.mark.parametrize(("threshold", "gate"), [(-1, 0), (-1, -1.5), (-1, -0.5), (0.7, 1.2), (0.7, 0.2), (0.7, -1)])
def test_the_gate_overdrive_keeps_the_thresholds_sign(measure, sign, threshold, gate):
    assert measure(bench(sign, threshold=threshold, gate=gate), "op", "vgs_overdrive(m1)") == approx(gate - threshold)


@polarities
def test_a_depletion_device_is_on_and_saturated_with_its_gate_at_its_source(measure, sign):
    assert measure(bench(sign, threshold=-1, gate=0), "op", "vds_overdrive(m1)") == approx(1)
    bsim = bench(sign, threshold=-1, gate=0, level=54)
    assert measure(bsim, "op", "vgs_overdrive(m1)") == approx(1, abs=0.1)


@polarities
@pytest.mark.parametrize(("level", "gate"), [(1, 0.2), (1, 0.69), (3, 0.2), (49, 0), (54, 0.2)])
def test_a_device_that_is_off_is_not_saturated(measure, sign, level, gate):
    assert measure(bench(sign, threshold=0.7, gate=gate, level=level), "op", "vds_overdrive(m1)") < 0


def test_weak_inversion_is_saturated(measure):
    weak = bench(1, threshold=0.7, gate=0.58, level=54)
    gate, drain, current = measure(weak, "op", "vgs_overdrive(m1)", "vds_overdrive(m1)", "-i(vd)")
    assert gate < -0.1 and current > 1e-9
    assert drain == approx(1.95, abs=0.03)


@polarities
def test_a_sweep_shows_where_the_device_turns_off(measure, sign):
    sweep = f"dc vg {sign * -1.45} 0 {sign * 0.1}"
    found = measure(bench(sign, threshold=-1, gate=0), sweep, "vds_overdrive(m1)", "cross(vgs_overdrive(m1), 0)")
    assert found == approx([-0.45, -sign])
