"""What is drawn, and where the marks stand, against closed forms."""

import math

import numpy as np
import pytest

import sizing
from sizing import Analysis, Spec, report
from sizing.plots.outcome import Outcome
from sizing.plots.waveforms import gather
from sizing.simulation.evaluate import Evaluator

NETLIST = """Closed forms
.param r=1k
* A gain of 4 with three poles at 1 kHz
vac a 0 ac 1
e1 b 0 a 0 4
r1 b p1 {r}
c1 p1 0 159.154943n
e2 c 0 p1 0 1
r2 c p2 1k
c2 p2 0 159.154943n
e3 d 0 p2 0 1
r3 d loop 1k
c3 loop 0 159.154943n
* A band-pass at 10 kHz with a Q of 5
l4 a e 7.957747m
c4 e band 31.83099n
r4 band 0 100
* A step of 2 V at 1 us, through a time constant of 1 us
vstep in 0 pulse(0 2 1u 1p 1p 1 2)
r5 in out 1k
c5 out 0 1n
vsine sine 0 sin(0 1 250k)
vspike spike 0 pulse(0 5 7u 1n 1n 1n 1)
vcrest crest 0 pwl(0 0 1u 1 1.5u 0.7)
vsweep u 0 0
vsecond w 0 0
b1 y 0 v=tanh(v(u))+v(w)
.meas tran half when v(out)=1
.meas tran twice param='2*half'
.end
"""
ANALYSES = {"ac": "ac dec 100 10 100k", "tran": "tran 2n 16u", "dc": "dc vsweep -3 3 0.01"}
ANALYSES |= {"nested": "dc vsweep 0 1 0.5 vsecond 0 1 1", "noise": "noise v(band) vac dec 10 1k 100k"}
UNITY = 1e3 * math.sqrt(4 ** (2 / 3) - 1)
TAIL = math.sqrt(0.5)

MARKS = {
    ("ac", "gain(v(loop))", "db"): [(10, 12.04)],
    ("ac", "ugbw(v(loop))", "db"): [(UNITY, 0)],
    ("ac", "phase_margin(v(loop))", "db"): [(UNITY, 0)],
    ("ac", "phase_margin(v(loop))", "phase"): [(UNITY, -3 * math.degrees(math.atan(UNITY / 1e3)))],
    ("ac", "gain_margin(v(loop))", "db"): [(1e3 * math.sqrt(3), -6.02)],
    ("ac", "bandwidth(v(p1))", "db"): [(1e3, 9.03)],
    ("ac", "bandwidth(v(band))", "db"): [(1e4 * (math.sqrt(1.01) + side), -3.01) for side in (-0.1, 0.1)],
    ("ac", "peaking(v(band))", "db"): [(1e4, 0)],
    ("ac", "db(at(v(p1), 1k))", "db"): [(1e3, 9.03)],
    ("ac", "at(phase(v(p1)), 1k)", "phase"): [(1e3, -45)],
    ("tran", "rise_time(v(out))", ""): [(1e-6 * (1 - math.log(0.9)), 0.2), (1e-6 * (1 - math.log(0.1)), 1.8)],
    ("tran", "slew_rate(v(out), 20, 80)", ""): [(1e-6 * (1 - math.log(0.2)), 1.6), (1e-6 * (1 - math.log(0.8)), 0.4)],
    ("tran", "settling_time(window(v(out), 1u, 16u), 1)", ""): [(1e-6 * (1 - math.log(0.01)), 1.98)],
    ("tran", "cross(v(out), 1)", ""): [(1e-6 * (1 + math.log(2)), 1)],
    ("tran", "delay(v(in), v(out))", ""): [(1e-6, 1), (1e-6 * (1 + math.log(2)), 1)],
    ("tran", "peak_to_peak(window(v(sine), 0, 4u))", ""): [(1e-6, 1), (3e-6, -1)],
    ("tran", "overshoot(v(crest))", ""): [(1e-6, 1)],
    ("dc", "swing(v(y), v(u))", ""): [(-math.atanh(TAIL), -TAIL), (math.atanh(TAIL), TAIL)],
    ("dc", "window(v(y), 1, 2)", ""): [(1, math.tanh(1))],
}
OTHERS = {
    "spike": Spec("max(v(spike))", analysis="tran", max=4),
    "cycle": Spec("frequency(v(sine))", analysis="tran", min=1),
    "level": Spec("rms(v(sine))", analysis="tran", min=1),
    "meas": Spec("meas(twice)", analysis="tran", min=0),
    "function": Spec(lambda waves: waves.v("e")[0].real + waves.measure("gain(v(p2))"), analysis="ac", min=0),
    "nested": Spec("v(y)", analysis="nested", max=3),
    "noise": Spec("sqrt(integral(output_noise()**2))", analysis="noise", max=1),
    "missing": Spec("ugbw(v(a))", analysis="ac", min=1),
}


@pytest.fixture(scope="module")
def run():
    specs = {text: Spec(text, analysis=analysis, min=1) for analysis, text, _ in MARKS} | OTHERS
    analyses = {name: Analysis(command) for name, command in ANALYSES.items()}
    return sizing.check(sizing.Problem(NETLIST, analyses=analyses, specs=specs), workers=1)._run


@pytest.fixture(scope="module")
def panels(run, pool):
    gathered = gather.charts(Outcome(run), Evaluator(run.plan, pool))
    return {(chart.analysis, x.signal, x.form): x for chart in gathered for x in chart.panels.values()}


@pytest.fixture(scope="module")
def figures(run, pool):
    return report.plot_waveforms(run, pool)


def marks_of(panels, spec, form=""):
    return [x.mark for panel in panels.values() for x in panel.marks if x.spec == spec and panel.form == form]


def test_marks_stand_where_the_closed_forms_say(panels):
    for (_, spec, form), expected in MARKS.items():
        points = sorted(point for mark in marks_of(panels, spec, form) for point in mark.points)
        assert len(points) == len(expected), spec
        for (x, y), (wanted_x, wanted_y) in zip(points, sorted(expected), strict=True):
            assert (x, y) == (pytest.approx(wanted_x, rel=3e-3), pytest.approx(wanted_y, abs=0.02)), spec
    ((start, end),) = marks_of(panels, "cycle")[0].bars
    assert end[0] - start[0] == pytest.approx(4e-6, rel=1e-3)
    assert marks_of(panels, "level")[0].bars[0][0][1] == pytest.approx(TAIL, rel=1e-3)


def test_limits_are_drawn_in_the_units_of_the_panel(panels):
    (limit,) = marks_of(panels, "phase_margin(v(loop))", "phase")[0].limits
    assert limit[0][1] == -179
    assert marks_of(panels, "window(v(y), 1, 2)")[0].limits == [((1, 1), (2, 1))]
    assert not marks_of(panels, "db(at(v(p1), 1k))", "db")[0].limits, "the limit is not that of at()"


def test_specs_that_read_one_signal_share_its_panel(panels):
    assert {signal for analysis, signal, _ in panels if analysis == "tran"} == {
        "v(out)",
        "v(in)",
        "v(sine)",
        "v(spike)",
        "v(crest)",
    }
    assert list(panels["tran", "v(out)", ""].windows) == [pytest.approx((1e-6, 16e-6))]
    assert list(panels["noise", "output_noise()", ""].specs) == ["noise"]


def test_signals_are_found_in_meas_lines_and_python_functions(panels):
    assert "meas" in panels["tran", "v(out)", ""].specs
    assert [signal for (_, signal, _), panel in panels.items() if "function" in panel.specs] == ["v(e)", "v(p2)"]


def test_a_long_waveform_is_thinned_but_keeps_its_spike(panels):
    (trace,) = panels["tran", "v(spike)", ""].traces.values()
    assert len(trace.x) < 5000
    assert trace.y.max() == pytest.approx(5)


def test_a_nested_sweep_is_not_joined_up(figures):
    x, y = figures["DC sweep: nested"].axes[0].lines[0].get_data()
    np.testing.assert_allclose(x, [0, 0.5, 1, np.nan] * 2)
    np.testing.assert_allclose(y, np.tanh(x) + np.repeat([0, 1], 4), atol=1e-3)


def test_labels_say_pass_or_fail_and_do_not_overlap(figures):
    figure = figures["Transient response: tran"]
    figure.draw_without_rendering()
    labels = [text for axes in figure.axes for text in axes.texts]
    assert "✗ spike 5 V (≤ 4 V)" in [text.get_text() for text in labels]
    boxes = [text.get_window_extent() for text in labels]
    assert len(boxes) >= 10
    assert not any(box.overlaps(other) for at, box in enumerate(boxes) for other in boxes[:at])
    assert "✗ missing is missing" in [text.get_text() for each in figures.values() for text in each.texts]


@pytest.mark.parametrize(("start", "count"), [("1.5k", 1), ("100k", 2)])
def test_the_start_is_overlaid_unless_it_is_far_off(pool, start, count):
    problem = sizing.Problem(
        "Divider\n.param r=1k\nv1 a 0 1\nr1 a 0 1k\ni1 0 out 1m\nr2 out 0 {r}\n.end\n",
        parameters={"r": sizing.Parameter(values=["1k", start], start=start)},
        analyses={"dc": Analysis("dc i1 0 1m 0.1m")},
        specs={"top": Spec("max(v(out))", analysis="dc", max=1.1)},
    )
    (figure,) = report.plot_waveforms(sizing.size(problem, workers=1)._run, pool).values()
    assert len(figure.axes) == count
    ends = {
        round(line.get_ydata()[10], 3) for axes in figure.axes for line in axes.lines if len(line.get_ydata()) == 12
    }
    assert ends == {1.0, {"1.5k": 1.5, "100k": 100.0}[start]}
