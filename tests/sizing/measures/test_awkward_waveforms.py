"""Waveforms on which a careless measure gives a plausible wrong number."""

import math
import re
import subprocess

import pytest
from pytest import approx

RC = "v1 in 0 dc 0 ac 1 pulse(0 2 1u 1p 1p 10u 1)\nr1 in out 1k\nc1 out 0 1n\n.options reltol=1e-6"
INPUT = "va a 0 pulse(0 1 10n 1n 1n 20n 1)\n"


@pytest.mark.parametrize(("command", "start"), [("tran 10n 4u uic", 0), ("tran 10n 4u 0.5u", 0.5e-6)])
def test_a_window_may_start_where_the_transient_does(measure, command, start):
    """ngspice leaves out the first point of both."""
    assert measure(RC, command, f"integral(window(v(in), {start}, 3u))") == approx(4e-6, rel=1e-4)


def test_a_window_may_end_where_the_noise_sweep_should(measure):
    """Its last point is at 19.95 kHz."""
    found = measure(
        "v1 a 0 ac 1\nr1 a b 1k", "noise v(b) v1 dec 10 10 20k", "integral(window(output_noise()**2, 20, 20k))"
    )
    assert found == approx(4 * 1.380649e-23 * 300.15 * 1e3 * 19980, rel=3e-3, abs=0)


def test_a_window_keeps_the_direction_of_a_sweep(measure):
    assert measure(RC, "dc v1 2 -2 -0.01", "cross(window(v(in)**2, -2, 2), 1)") == approx(1)


@pytest.mark.parametrize("start", [1, 20, 100, 1000])
def test_the_bandwidth_of_an_ac_coupled_stage_does_not_depend_on_where_the_sweep_starts(measure, start):
    """Its corners are at 16 Hz and 159 kHz."""
    netlist = "v1 in 0 ac 1\nc1 in a 10u\nr1 a 0 1k\ne1 b 0 a 0 10\nr2 b out 1k\nc2 out 0 1n"
    assert measure(netlist, f"ac dec 50 {start} 10meg", "bandwidth(v(out))") == approx(1e6 / (2 * math.pi), rel=1e-3)


def test_the_bandwidth_of_a_peaking_low_pass_refers_to_its_flat_part(measure):
    netlist, zeta = "v1 in 0 ac 1\nl1 in a 1m\nr1 a out 400\nc1 out 0 1n", 0.2
    edge = math.sqrt(1 - 2 * zeta**2 + math.sqrt((1 - 2 * zeta**2) ** 2 + 1))
    assert measure(netlist, "ac dec 200 5k 10meg", "bandwidth(v(out))") == approx(edge * 1e6 / (2 * math.pi), rel=1e-3)


@pytest.mark.parametrize(
    ("response", "expected"),
    [
        ("pulse(1 0 13n 1n 1n 20n 1)", 3e-9),
        ("pulse(0 10m 13n 1n 1n 20n 1)", 3e-9),
        ("pulse(0 1 13.4n 0.2n 0.2n 0.2n 1)", 3e-9),
        ("pwl(0 0 10.1n 0 10.3n 1)", -0.3e-9),
    ],
    ids=["inverted", "small", "brief", "ahead of a slow edge"],
)
def test_delay(measure, response, expected):
    assert measure(f"{INPUT}vb b 0 {response}", "tran 0.1n 50n", "delay(v(a), v(b))") == approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    ("response", "text", "reason"),
    [
        ("pwl(0 1 1n 0 13n 0 14n 1 33n 1 34n 0)", "delay(v(a), v(b))", "before the first one moves"),
        ("pulse(0 1 13n 1n 1n 20n 1)", "delay(window(v(a), 20n, 50n), v(b))", "before the first one moves"),
        ("pwl(0 1 10.2n 1 10.5n 1.1 11n 1 31n 1 31.5n 0.9 32n 1)", "delay(v(a), v(b))", "only spikes"),
        ("pulse(0 20u 11n 1n 1n 20n 1)", "delay(v(a), v(b))", "moves by only 2e-05"),
    ],
    ids=["start-up", "one window", "feed-through", "leakage"],
)
def test_what_is_no_response_has_no_delay(measure, response, text, reason):
    assert reason in measure(f"{INPUT}vb b 0 {response}", "tran 0.1n 50n", text)


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("v1 a 0 sin(1 1 1meg 0 400k)", "dies away"),
        ("v1 a 0 sin(1 1 1meg 0 40k)", "dies away"),
        ("b1 a 0 v=sin(2*pi*1meg*time)*(time<15u)", "dies away"),
        ("v1 a 0 sin(1 20u 1meg)", "moves by only"),
        ("v1 in 0 pulse(0 1k 1u 1p 1p 1 2)\nr1 in b 1m\nc1 b 0 1n\nl1 b a 1n\nr2 a 0 1k", "numerical ringing"),
    ],
    ids=["fast decay", "slow decay", "stops", "tiny", "trapezoidal"],
)
def test_a_dead_oscillator_has_no_frequency(measure, source, reason):
    assert reason in measure(source, "tran 20n 20u", "frequency(window(v(a), 2u, 20u))")


@pytest.mark.parametrize(
    "source",
    [
        "v1 a 0 sin(1 0.1 1meg 0 -100k)",
        "b1 a 0 v=sin(2*pi*1meg*time)*(1+2*exp(-time/2u))",
        "v1 a 0 pulse(0 1 0.9u 10n 10n 30n 1u)",
    ],
    ids=["growing", "settling", "narrow pulses"],
)
def test_a_live_oscillator_has_one(measure, source):
    assert measure(source, "tran 20n 20u", "frequency(v(a))") == approx(1e6, rel=0.01)


@pytest.mark.parametrize("command", ["tran 2u 2.3m", "tran 2u 2.3m 1.3m"])
def test_distortion_of_a_cubic(measure, command):
    """x + a x^2 + b x^3 of a sine has the harmonics 1 + 3b/4, a/2 and b/4."""
    netlist = "v1 in 0 sin(0 1 1k)\nb1 out 0 v=5+v(in)+0.02*v(in)*v(in)+0.04*v(in)*v(in)*v(in)"
    distorted, pure = measure(netlist, command, "thd(v(out), 1k)", "thd(v(in), 1kHz)")
    assert distorted == approx(100 * math.hypot(0.01, 0.01) / 1.03, rel=1e-3)
    assert pure < 1e-3


def test_distortion_is_that_of_plain_ngspice(measure, tmp_path):
    netlist = "v1 in 0 sin(0 0.8 1k)\nr1 in out 1k\nd1 out 0 d\n.model d d"
    (tmp_path / "clip.cir").write_text(f"clipper\n{netlist}\n.tran 2u 2m\n.four 1k v(out)\n.end\n")
    said = subprocess.run(["ngspice", "-b", "clip.cir"], cwd=tmp_path, check=True, capture_output=True, text=True)
    printed = re.search(r"THD: (\S+) %", said.stdout)
    assert measure(netlist, "tran 2u 2m", "thd(v(out), 1k)") == approx(float(printed[1]), rel=1e-3)


def test_an_ac_analysis_that_nothing_drives_meets_no_limit(measure):
    leak, gain, constant = measure(RC.replace("ac 1", ""), "ac dec 1 1 10", "max(mag(v(out)))", "ugbw(v(out))", "2")
    assert '"ac 1"' in leak and gain == leak and constant == 2


def test_a_meas_line_over_no_points_is_missing_and_not_zero(measure):
    lines = [
        ".param late=20u",
        ".meas tran after avg v(in) from=20u to=30u",
        ".meas tran before max v(in) to=1u",
        ".meas tran named pp v(in) from={late}",
        ".meas tran derived param='after+1'",
        ".meas tran partly avg v(in) from=5u to=30u",
    ]
    names = ("after", "before", "named", "derived", "partly")
    *empty, partly = measure("\n".join([RC, *lines]), "tran 10n 10u 2u", *(f"meas({name})" for name in names))
    assert ["outside the sweep" in str(reason) for reason in empty] == [True] * 4
    assert partly == approx(2)
