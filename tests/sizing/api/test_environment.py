"""A run holds all that it took from the `.spiceinit`, and nothing else reaches it."""

import pytest
from pytest import approx

import sizing
from sizing import Analysis, Parameter, Problem, Spec

pytestmark = pytest.mark.simulator

NETLIST = "1 mA into 1 kOhm\n.param r=1k\ni1 0 a 1m\nr1 a gnd {r}\nr2 gnd 0 1k\n.end\n"


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The `.spiceinit` of a home folder of this test's own."""
    (tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    return tmp_path / "home/.spiceinit"


def problem(folder, measure):
    (folder / "a.cir").write_text(NETLIST)
    return Problem(
        folder / "a.cir",
        parameters={"r": Parameter("100", "10k")},
        analyses={"op": Analysis("op")},
        specs={"level": Spec(measure, analysis="op", min="1.5V")},
    )


def test_the_home_folders_file_is_kept_in_the_record_and_the_decks(home, tmp_path, plain_ngspice):
    home.write_text("option rshunt=2k\n")
    run = tmp_path / "run"
    first = sizing.size(problem(tmp_path, "v(a)"), out=run, budget=1, workers=1, report=False)
    assert first.specs["level"].worst == approx(2 / 3)
    home.write_text("set no_auto_gnd\noption rshunt=1\n")
    result = sizing.resume(run, budget=40, workers=1, report=False)
    volts = 1e-3 / (1 / result.parameters["r"] + 1 / 2e3)
    assert result.met and result.specs["level"].worst == approx(volts)
    assert plain_ngspice(run / "decks/nominal_op.cir")["v(a)"][0] == approx(volts)
    assert any(str(home) in warning and "changed" in warning for warning in result.warnings)


def test_a_file_beside_the_netlist_hides_all_others_also_from_the_workers(home, tmp_path, monkeypatch):
    home.write_text("option rshunt=1\nset ngbehavior=hs\n")
    monkeypatch.setenv("SPICE_USERINIT_DIR", str(home.parent))
    (tmp_path / ".spiceinit").write_text("set no_auto_gnd\n")
    assert sizing.check(problem(tmp_path, "v(a, gnd) + 10 * v(gnd)"), workers=1).specs["level"].worst == approx(11)
