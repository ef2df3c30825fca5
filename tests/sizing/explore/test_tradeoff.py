"""Trade-off curves agree with closed forms."""

import itertools
import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

import sizing
from sizing import Parameter, Problem, ProblemError, Result, RunError, Spec
from sizing.cli import sizeamp

CIRCLE = Problem(
    parameters={"x": Parameter(-1, 1), "y": Parameter(-1, 1), "z": Parameter(-1, 1)},
    specs={
        "a": Spec("x - 2", max=-5),
        "b": Spec("3 - y", goal="maximize"),
        "inside": Spec("x**2 + y**2 + (z - 0.3)**2", max=1),
        "both": Spec("z", min=-1, max=1),
    },
)


def test_speed_against_drive(rc, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*words):
        return CliRunner().invoke(sizeamp, [*map(str, words), "--workers", "1"], catch_exceptions=False)

    found = json.loads(
        command("tradeoff", rc.path, "Speed", "drive", "--points", 4, "--between", "1MHz", "4MHz", "--json").stdout
    )
    speeds, drives = ([point["values"][name] for point in found["points"]] for name in ("speed", "drive"))
    assert drives == approx([2 * math.pi * speed * rc.least_c for speed in speeds], rel=0.02)
    assert (speeds[0], speeds[-1]) == approx((1e6, 4e6), rel=0.02) and max(np.diff(speeds)) < 1.5e6
    folder = tmp_path / "runs/rc-tradeoff"
    assert Result.load(folder).evaluations == found["evaluations"]
    assert json.loads((folder / "tradeoff.json").read_text()) == found
    assert {path.name for path in (folder / "plots").iterdir()} == {"tradeoff.png", "tradeoff-sizes.png"}
    assert json.loads(command("resume", folder, "--json", "--no-report").stdout) == found
    picked = json.loads(command("pick", folder, 2, "--json", "--no-report").stdout)
    assert picked["met"] and picked["parameters"] == found["points"][1]["parameters"]
    assert (tmp_path / "runs/rc-tradeoff-2/sized.cir").exists()
    assert command("pick", folder, 5).exit_code == 2


def test_from_one_best_to_the_other():
    found = sizing.tradeoff(CIRCLE, "a", "b", points=7)
    x, y = np.array([[point.values["a"] + 2, 3 - point.values["b"]] for point in found.points]).T
    assert len(x) == 7 and np.hypot(x, y) == approx(1, abs=0.02)
    assert (x[0], y[-1]) == approx((-1, -1), abs=0.02) and (np.diff(x) > 0).all() and (np.diff(y) < 0).all()
    steps = np.hypot(np.diff(x), np.diff(y))
    assert steps.max() < 2 * steps.min()


def test_it_resumes_to_the_unbroken_curve(tmp_path):
    unbroken = sizing.tradeoff(CIRCLE, "a", "b", points=3)

    def interrupt(evaluations, doing):
        if evaluations > unbroken.evaluations / 2:
            raise KeyboardInterrupt

    options = {"points": 3, "out": tmp_path / "curve", "report": False}
    with pytest.raises(KeyboardInterrupt):
        sizing.tradeoff(CIRCLE, "a", "b", callback=interrupt, **options)
    assert 1 < Result.load(tmp_path / "curve").evaluations < unbroken.evaluations
    assert sizing.tradeoff(CIRCLE, "a", "b", **options) == unbroken
    with pytest.raises(RunError, match="never overwritten"):
        sizing.tradeoff(CIRCLE, "a", "inside", **options)


def test_it_says_why_there_are_fewer_points():
    def curve(specs, **options):
        return sizing.tradeoff(Problem(parameters={"x": Parameter(1, 9)}, specs=specs), "a", "b", points=3, **options)

    a, b = Spec("x", max=2), Spec("1 / x", max=1)
    assert "do not conflict" in str(curve({"a": a, "b": Spec("x**2", max=1)}))
    assert "holds the other specs;" in str(curve({"a": a, "b": b, "c": Spec("x", min=10)}))
    assert "with a in that range" in str(curve({"a": a, "b": b}, between=(0.1, 0.5)))
    assert "runs from 5 to 8.9" in str(curve({"a": a, "b": b}, between=(5, 20)))
    short = curve({"a": a, "b": b}, budget=6)
    assert short.evaluations <= 6 and "budget is spent" in str(short)


@pytest.mark.parametrize(
    ("specs", "options", "message"),
    [
        (("a", "bb"), {}, 'unknown spec "bb"'),
        (("a", "both"), {}, "neither way is better"),
        (("a", "A"), {}, "given twice"),
        (("a", "b"), {"between": (2, 2)}, "range is empty"),
        (("a", "b"), {"between": ("3k", "1k")}, "range is empty"),
        (("a", "b"), {"between": (1,)}, "needs two values"),
        (("a", "b"), {"points": 1}, "points must be"),
        (("a", 3), {}, "second must be a string"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(specs, options, message, tmp_path):
    with pytest.raises(ProblemError, match=message):
        sizing.tradeoff(CIRCLE, *specs, out=tmp_path / "curve", **options)
    assert not (tmp_path / "curve").exists()


def _linear(low, high):
    return Parameter(low, high, scale="linear")


def test_a_jump_stays_open_and_the_points_spread_over_the_rest():
    """A hump hides the designs with a from about 1.27 to 1.63 behind the one at its foot."""
    specs = {"a": Spec("1 + x", max=2), "b": Spec("3 - x + y + 0.9 * exp(-((x - 0.5) / 0.15)**2)", max=2)}
    found = sizing.tradeoff(Problem(parameters={"x": _linear(0, 1), "y": _linear(0, 1)}, specs=specs), "a", "b")
    firsts = [point.values["a"] for point in found.points]
    assert [point.values["b"] for point in found.points] == approx(
        [4 - a + 0.9 * math.exp(-(((a - 1.5) / 0.15) ** 2)) for a in firsts], rel=0.005
    )
    assert len(firsts) == 8 and not any(1.3 < a < 1.6 for a in firsts)
    assert sum(a < 1.3 for a in firsts) >= 2 and sum(a > 1.6 for a in firsts) >= 4


def test_a_concave_curve_is_covered_too():
    """A weighted sum of the two specs would find only its ends."""
    specs = {"a": Spec("x", max=0.5), "b": Spec("1.1 - x * x + y", max=0.2)}
    found = sizing.tradeoff(Problem(parameters={"x": _linear(0, 1), "y": _linear(0, 1)}, specs=specs), "a", "b")
    firsts = [point.values["a"] for point in found.points]
    assert [point.values["b"] for point in found.points] == approx([1.1 - a * a for a in firsts], rel=0.005)
    assert max(after - before for before, after in itertools.pairwise([0, *firsts, 1])) < 0.25


def test_a_range_in_the_other_specs_unit_is_refused(rc):
    with pytest.raises(ProblemError, match='"10uA" is not in Hz'):
        sizing.tradeoff(rc.path, "speed", "drive", between=("10uA", "1mA"))
