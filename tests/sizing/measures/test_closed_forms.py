"""Every function of the measure language, on real simulations, against a closed form."""

import cmath
import math

import pytest
from pytest import approx

RC = "v1 in 0 dc 0 ac 1 pulse(0 2 0 1p 1p 20u 1)\nr1 in out 1k\nc1 out 0 1n\n.options reltol=1e-6"
TAU = 1e-6
POLE = 1 / (2 * math.pi * TAU)

# A series RLC with a natural frequency of 1e6 rad/s and a damping of 0.2.
RLC = "v1 in 0 dc 0 ac 1 pulse(0 1 0 1p 1p 1 2)\nl1 in a 1m\nc1 a b 1n\nr1 b 0 400\n.options reltol=1e-6"
ZETA = 0.2

# 4 / (1 + s tau)^3.
THREE_POLES = """v1 in 0 ac 1
e1 a 0 in 0 4
r1 a b 1k
c1 b 0 1n
e2 c 0 b 0 1
r2 c d 1k
c2 d 0 1n
e3 e 0 d 0 1
r3 e out 1k
c3 out 0 1n"""

# Square-law transistors: kp = 100u, vto = 0.5.
MOS = """.model n nmos level=1 kp=100u vto=0.5
.model p pmos level=1 kp=100u vto=-0.5
vdd vdd 0 2
vg g 0 0.8
m1 vdd g 0 0 n w=10u l=1u
m2 0 g vdd vdd p w=4u l=2u m=3"""


def test_first_order_response(measure):
    found = measure(
        RC,
        "ac dec 100 1 1g",
        "gain(10 * v(out))",
        "bandwidth(v(out))",
        "bandwidth(v(out), 20)",
        "ugbw(10 * v(out) / v(in))",
        "phase_margin(10 * v(out))",
        f"at(db(v(out)), {POLE})",
        f"phase(at(v(out), {POLE}))",
        f"at(phase(v(out)), {3 * POLE})",
        f"real(at(v(out), {2 * POLE}))",
        f"imag(at(v(out), {2 * POLE}))",
        f"mag(at(i(v1), {POLE}))",
        "cross(mag(v(out)), 0.6)",
    )
    root = math.sqrt(99)
    expected = [20, POLE, root * POLE, root * POLE, 180 - math.degrees(math.atan(root)), -10 * math.log10(2), -45]
    expected += [-math.degrees(math.atan(3)), 1 / 5, -2 / 5, 1e-3 / math.sqrt(2), POLE * 4 / 3]
    assert found == approx(expected, rel=3e-4)


def test_margins_of_three_poles(measure):
    unity = math.sqrt(4 ** (2 / 3) - 1)
    found = measure(THREE_POLES, "ac dec 200 1 1g", "phase_margin(v(out))", "gain_margin(v(out))")
    assert found == approx([180 - 3 * math.degrees(math.atan(unity)), 20 * math.log10(8 / 4)], rel=1e-3)


def test_an_inverting_response_fails_loudly(measure):
    assert measure(RC, "ac dec 100 1 1g", "phase_margin(-10 * v(out))") == approx(
        -math.degrees(math.atan(math.sqrt(99))), abs=0.01
    )


def test_phase_margin_is_the_worst_crossing(measure):
    """A pole takes the gain through 1; a sharp resonance far above lifts it through 1 again."""
    netlist = "v1 in 0 ac 1\nr1 in a 1k\nc1 a 0 1u\ne1 b 0 a 0 100\nl1 b c 1m\nr2 c out 10\nc2 out 0 1n"

    def h(w):
        return 100 / (1 + 1e-3j * w) / (1 - (w / 1e6) ** 2 + 1e-8j * w)

    last = next(w for w in range(1_000_000, 2_000_000, 10) if abs(h(w)) < 1)
    expected = 180 + math.degrees(cmath.phase(h(last))) - 360
    assert measure(netlist, "ac dec 2000 1 1meg", "phase_margin(v(out))") == approx(expected, abs=0.1)


def test_second_order_response(measure):
    found = measure(RLC, "ac dec 500 100 100meg", "peaking(v(a, b))", "bandwidth(v(b))")
    peak = -20 * math.log10(2 * ZETA * math.sqrt(1 - ZETA**2))
    assert found == approx([peak, 2 * ZETA * 1e6 / (2 * math.pi)], rel=1e-3)


def test_first_order_step(measure):
    up, down = "window(v(out), 0, 20u)", "window(v(out), 20u, 40u)"
    found = measure(
        RC,
        "tran 5n 40u",
        f"rise_time({up})",
        f"rise_time({up}, 20, 80)",
        f"fall_time({down})",
        f"slew_rate({down})",
        f"settling_time({down})",
        f"settling_time({up}, 1)",
        f"delay(window(v(in), 0, 20u), {up})",
        "cross(v(out), 1, 2)",
        "at(v(out), 1u)",
        "at(derivative(v(out)), 1u)",
        "integral(window(-i(v1), 0, 19u))",
        "mean(window(v(out), 0, 1u))",
        "max(v(out))",
        "min(v(in, out))",
    )
    ln = math.log
    expected = [TAU * ln(9), TAU * ln(4), TAU * ln(9), 1.6 / (TAU * ln(9)), TAU * ln(20), TAU * ln(100), TAU * ln(2)]
    expected += [20e-6 + TAU * ln(2), 2 - 2 / math.e, 2 / math.e / TAU, 2e-9, 2 / math.e, 2, -2]
    assert found == approx(expected, rel=1e-3)


def test_ringing(measure):
    found = measure(RLC, "tran 10n 80u", "overshoot(v(a, b))", "overshoot(-v(a, b))")
    assert found == approx([100 * math.exp(-math.pi * ZETA / math.sqrt(1 - ZETA**2))] * 2, rel=1e-3)


def test_sine(measure):
    found = measure(
        "v1 a 0 sin(1 2 5k)\nr1 a 0 1k",
        "tran 0.2u 1m",
        "frequency(v(a))",
        "mean(v(a))",
        "rms(v(a))",
        "peak_to_peak(v(a))",
        "mean(abs(v(a) - 1))",
    )
    assert found == approx([5e3, 1, math.sqrt(3), 4, 4 / math.pi], rel=1e-3)


@pytest.mark.parametrize("sweep", ["-1 1 0.001", "1 -1 -0.001"])
def test_swing_of_tanh(measure, sweep):
    """The slope of tanh is half its peak where tanh is 1 / sqrt(2)."""
    netlist = "v1 in 0 0\nb1 out 0 v=-3*tanh(5*v(in))"
    found = measure(netlist, f"dc v1 {sweep}", "swing(v(out), v(in))", "at(v(out), 0.2)", "integral(v(in)**2)")
    assert found == approx([3 * math.sqrt(2), -3 * math.tanh(1), 2 / 3], rel=2e-3)


def test_resistor_noise(measure):
    kt = 1.380649e-23 * 300.15
    found = measure(
        RC,
        "noise v(out) v1 dec 100 1 100g",
        "at(output_noise(), 10)",
        "at(input_noise(), 10meg)",
        "sqrt(integral(output_noise()**2))",
    )
    assert found == approx([math.sqrt(4 * kt * 1e3)] * 2 + [math.sqrt(kt / 1e-9)], rel=1e-3)


def test_square_law_transistors(measure):
    found = measure(
        MOS,
        "op",
        "op(m1, id)",
        "op(M1, GM)",
        "vgs_overdrive(m1)",
        "vgs_overdrive(m2)",
        "vds_overdrive(m1)",
        "vds_overdrive(m2)",
        "gate_area(m*)",
        "max(op(m?, gm))",
        "i(vdd)",
    )
    expected = [45e-6, 300e-6, 0.3, 0.7, 1.7, 1.3, 34e-12, 420e-6, -(45e-6 + 147e-6)]
    assert found == approx(expected, rel=1e-5)


def test_each_device_has_its_own_extremes_over_a_sweep(measure):
    assert measure(MOS, "dc vg 0.6 1.3 0.1", "vgs_overdrive(m*)") == approx([0.1, 0.2])
    assert measure(MOS, "dc vg 0.6 1.3 0.1", "vgs_overdrive(m*)", highest=True) == approx([0.8, 0.9])
    assert measure(MOS, "dc vg 0.6 1.3 0.1", "at(op(m*, gm), 1)") == approx([500e-6, 300e-6])


def test_overdrives_do_not_depend_on_which_end_is_drawn_as_the_source(measure):
    swapped = MOS.replace("m1 vdd g 0", "m1 0 g vdd").replace("m2 0 g vdd", "m2 vdd g 0")
    assert measure(swapped, "op", "vgs_overdrive(m*)") == approx([0.3, 0.7])
    assert measure(swapped, "op", "vds_overdrive(m*)") == approx([1.7, 1.3])


def test_gate_area_honours_the_scale_and_a_subcircuit_multiplier(measure):
    netlist = """.option scale=1u
.model n nmos level=1
.subckt fet d g s w=1 l=1
m0 d g s s n w={w} l={l}
.ends
xm1 a a 0 fet w=5 l=2 m=3
v1 a 0 1"""
    assert measure(netlist, "", "gate_area(xm1)") == approx(30e-12)


def test_arithmetic(measure):
    found = measure(
        ".param k=3 twice={2*k}\nv1 a 0 {twice}\nr1 a 0 1k",
        "op",
        "-2**2",
        "2**3**2",
        "2**-1",
        "1 - 2 - 3",
        "8 / 4 / 2 + 1k * 2m",
        "sqrt(16) + log10(1000) + exp(0) + abs(-1)",
        "4 * atan(1) / pi",
        "db(100)",
        "v(a) / K + TWICE",
        "min(k, 2, 5) * max(k, 4)",
        "i(r1)",
    )
    assert found == approx([-4, 512, 0.5, -4, 3, 9, 1, 40, 8, 8, 6e-3])


def test_meas_lines(measure):
    netlist = (
        f"{RC}\n.meas tran half when v(out)=1 rise=1\n.meas tran twice param='2*half'\n.meas tran no when v(out)=5"
    )
    half, twice, never = measure(netlist, "tran 5n 10u", "meas(half)", "meas(TWICE)", "meas(no)")
    assert [half, twice] == approx([TAU * math.log(2), TAU * math.log(4)], rel=1e-3)
    assert "found no value" in never


@pytest.mark.parametrize(
    "node",
    [
        "in",
        "12",
        "out+",
        "out-",
        "d[3]",
        "d<3>",
        "/out",
        "Net-_R1-Pad2_",
        "vdd!",
        "all",
        "time",
        "pi",
        "a.b",
        "1e3",
        "n#1",
    ],
)
@pytest.mark.parametrize("command", ["op", "tran 1u 10u", "ac lin 1 1 1"])
def test_any_node_name(measure, node, command):
    netlist = f"v1 top 0 dc 3 ac 3\nr1 top {node} 2k\nr2 {node} 0 1k"
    assert measure(netlist, command, f"mag(v({node}))", f"mag(v(top, {node.upper()}))") == approx([1, 2])


def test_names_inside_subcircuits(measure):
    netlist = ".subckt half p q\nr1 p tail 1k\nvs tail mid 0\nr2 mid q 3k\n.ends\nx1 a 0 half\nv1 a 0 4"
    assert measure(netlist, "op", "v(x1.tail)", "v(x1.p)", "v(x1.q)", "i(x1.vs)") == approx([3, 4, 0, 1e-3])


@pytest.mark.parametrize(
    ("command", "text", "reason"),
    [
        ("ac dec 10 1 1g", "ugbw(v(out) / 2)", "never reaches 0 dB"),
        ("ac dec 10 1 1k", "ugbw(10 * v(out))", "still above 0 dB"),
        ("ac dec 10 1 1k", "bandwidth(v(out))", "does not fall"),
        ("ac dec 10 1 1g", "gain_margin(v(out))", "does not fall through -180"),
        ("ac dec 10 1 1k", "gain(0 * v(out))", "not a finite number"),
        ("tran 10n 5u", "cross(v(out), 3)", "never crosses 3"),
        ("tran 10n 5u", "at(v(out), 2 * 3u)", "outside the sweep"),
        ("tran 10n 5u", "fall_time(v(out))", "rises"),
        ("tran 10n 40u", "overshoot(v(out))", "no step"),
        ("tran 10n 5u", "frequency(v(out))", "does not oscillate"),
        ("tran 10n 5u", "1 + rise_time(0 * v(out))", "stays at 0"),
        ("tran 10n 5u", "settling_time(sqrt(v(out) - 1))", "stays at nan"),
        ("tran 10n 5u", "mean(window(v(out), 0, 5u + 30n))", "outside the sweep"),
        ("tran 10n 5u", "rise_time(v(out), 0.1, 0.9)", "give percentages"),
        ("tran 10n 5u", "slew_rate(v(out), 0.4, 1.6)", "give percentages"),
        ("tran 10n 5u", "settling_time(v(out), 0)", "above 0"),
        ("tran 10n 5u", "cross(v(out), 1, 1.5)", "count them from 1"),
        ("tran 10n 5u", "cross(v(out), 1, 2)", "only once"),
        ("tran 10n 5u", "thd(v(out), 1k)", "outside the sweep"),
        ("tran 10n 5u", "thd(v(out), 10meg)", "too few for its harmonics"),
        ("ac dec 10 1 1g", "bandwidth(v(out), -3)", "above 0"),
        ("op", "1 / v(out)", "not a finite number"),
    ],
)
def test_what_cannot_be_measured_is_missing_with_its_reason(measure, command, text, reason):
    assert reason in measure(RC, command, text)
