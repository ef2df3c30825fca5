"""The least relaxation agrees with closed forms."""

import json
import math
import subprocess

import pytest
from click.testing import CliRunner
from pytest import approx

import sizing
from sizing import Analysis, Parameter, Problem, ProblemError, Result, Spec
from sizing.cli import sizeamp


def analytic(specs, names="xy"):
    parameters = {name: Parameter(1, 100) for name in names}
    return sizing.size(Problem(parameters=parameters, specs=specs), budget=60)


def test_three_specs_that_conflict(rc, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*words):
        return CliRunner().invoke(sizeamp, [*map(str, words), "--workers", "1"], catch_exceptions=False)

    unmet = command("run", rc.path, "--budget", 60, "--no-report")
    assert unmet.exit_code == 1 and "sizeamp relax runs/rc" in unmet.stderr
    before = Result.load("runs/rc").as_dict()
    found = json.loads(command("relax", "runs/rc", "--json", "--no-report").stdout)
    expected = {
        "speed": ("min", rc.speed(10e3, rc.least_c)),
        "drive": ("max", 2 * math.pi * 3e6 * rc.least_c),
        "noise": ("max", math.sqrt(rc.kt * 2 * math.pi * 10e3 * 3e6)),
    }
    for name, (limit, value) in expected.items():
        assert (found["specs"][name]["limit"], found["specs"][name]["value"]) == (limit, approx(value, rel=0.02))
    assert found["specs"]["level"] is None and found["together"] is None
    assert Result.load("runs/rc").as_dict() == before

    kept = Result.load("runs/rc/relax").simulations
    again = command("relax", "runs/rc")
    assert Result.load("runs/rc/relax").simulations == kept
    assert (
        again.stdout.startswith("Any one of these would do:\nspeed  ≥ 3 MHz   → 1.5") and "not proofs" in again.stdout
    )
    assert "Least relaxation" in (tmp_path / "runs/rc/report.html").read_text(encoding="utf-8")

    rc.path.unlink()
    assert command("pick", "runs/rc", "drive", "--no-report").exit_code == 0
    picked = Result.load("runs/rc-drive")
    assert picked.met and picked.parameters == found["specs"]["drive"]["parameters"]
    (tmp_path / "proof.cir").write_text(
        (picked.folder / "sized.cir").read_text().replace(".end", ".control\nop\nprint -i(vshort)\n.endc\n.end")
    )
    printed = subprocess.run(["ngspice", "-b", "proof.cir"], capture_output=True, text=True).stdout
    assert float(printed.split("-i(vshort) =")[1].split()[0]) == approx(found["specs"]["drive"]["value"], rel=1e-5)


def test_two_conflicts_need_two_specs():
    specs = {"a": Spec("x", min=20), "b": Spec("x", max=10, norm=4), "c": Spec("y", min=50), "d": Spec("y**2", max=900)}
    run = analytic(specs | {"e": Spec("x + y", max=150)})
    found = sizing.relax(run)
    assert not any(found.specs.values()) and "No single spec is enough" in str(found)
    moved = found.together.specs
    assert len(moved) == 2 and len({"a", "b"} & {*moved}) == 1 and "e" not in moved
    needs = {"a": 10 / 2, "b": 10 / 4, "c": 20 / 5, "d": 1600 / 90}
    assert found.together.norms == approx(max(needs[name] for name in moved), rel=0.02)
    assert found.together.norms == approx(4, rel=0.02)
    assert sizing.pick(found).met


def test_a_window_gives_way_on_one_side():
    found = sizing.relax(analytic({"window": Spec("x", min=10, max=20), "large": Spec("x * y", min=3000)}))
    assert (found.specs["window"].limit, found.specs["window"].value) == ("max", approx(30, rel=0.02))
    assert found.specs["large"].value == approx(2000, rel=0.02)
    assert sizing.pick(found, "window").problem.specs["window"].min == 10
    with pytest.raises(ProblemError, match="several answers; name one of window, large"):
        sizing.pick(found)


def test_nothing_is_blamed_where_all_can_be_met():
    problem = Problem(parameters={"x": Parameter(1, 100)}, specs={"a": Spec("x", min=80), "b": Spec("x", max=90)})
    for budget in (1, 100):
        found = sizing.relax(sizing.size(problem, budget=budget))
        assert not any(found.specs.values()) and not found.together.specs
        assert 80 <= found.together.parameters["x"] <= 90 and "No spec need give way" in str(found)


def test_an_answer_does_not_rest_on_a_coarse_sweep():
    netlist = "RLC\n.param r=10\nvin in 0 0 ac 1\nr1 in a {r}\nl1 a out 1u\nc1 out 0 1n\n.end\n"
    problem = Problem(
        netlist,
        parameters={"r": Parameter(1, 40)},
        analyses={"ac": Analysis("ac dec 2 1k 1g")},
        specs={"peak": Spec("max(mag(v(out)))", analysis="ac", max=1.1), "loss": Spec("r", max=10)},
    )
    found = sizing.relax(sizing.size(problem, budget=20, workers=1), workers=1)
    damping = 10 / 2 * math.sqrt(1e-9 / 1e-6)
    assert found.specs["peak"].value == approx(1 / (2 * damping * math.sqrt(1 - damping**2)), rel=0.02)
    assert sizing.pick(found, "peak", workers=1).met
