import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

import netlists
import sizing
from netlists.numerals import read_number
from netlists.writeback.xschem.netlisting import consent
from sizing import cli

needs_xschem = pytest.mark.skipif(not shutil.which("xschem"), reason="xschem is not installed")

HEAD = "Version 4\nSHEET 1 880 680\n"
DIVIDER = {
    "divider.asc": f"{HEAD}WIRE 0 0 16 0\nSYMBOL voltage 0 0 R0\nSYMATTR InstName V1\nSYMATTR Value 2\n"
    "SYMBOL res 16 0 R0\nSYMATTR InstName R1\nSYMATTR Value 1k\nSYMBOL foot 32 0 R0\nSYMATTR InstName X1\n",
    "foot.asc": f"{HEAD}SYMBOL res 0 0 R0\nSYMATTR InstName R1\nSYMATTR Value 2k\n",
    "divider.net": "* divider.asc\nV1 in 0 2\nR1 in out 1k\nXX1 out foot\n.subckt foot a\nR1 a 0 2k\n.ends\n.end\n",
}
SIZED = {"divider.asc": DIVIDER["divider.asc"].replace("1k", "3k"), "foot.asc": DIVIDER["foot.asc"].replace("2k", "5k")}


def texts(folder):
    return {str(path.relative_to(folder)): path.read_text("latin-1") for path in folder.rglob("*") if path.is_file()}


def problem_of(netlist, least=1.2):
    return sizing.Problem(
        netlist,
        parameters={
            "top": sizing.Parameter(min=3000, max=3000, sets=["r1"]),
            "foot": sizing.Parameter(min=5000, max=5000, sets=["xx1.r1"]),
        },
        analyses={"op": sizing.Analysis("op")},
        specs={"level": sizing.Spec("v(out)", analysis="op", min=least)},
    )


@pytest.fixture
def project(tmp_path):
    (tmp_path / "project").mkdir()
    for name, text in DIVIDER.items():
        (tmp_path / "project" / name).write_text(text)
    return tmp_path / "project"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A run of the exported netlist, in another copy of the project."""
    folder = tmp_path_factory.mktemp("divider")
    for name, text in DIVIDER.items():
        (folder / name).write_text(text)
    assert sizing.size(problem_of(folder / "divider.net"), out=folder / "run", workers=1, report=False).met
    return folder / "run"


def test_it_shows_copies_or_writes_in_place(run, project, tmp_path):
    shown = sizing.apply(run, project / "divider.asc")
    assert [(each.file.name, each.line, each.name, each.old, each.new) for each in shown.changes] == [
        ("divider.asc", 9, "R1", "1k", "3k"),
        ("foot.asc", 5, "R1 in foot", "2k", "5k"),
    ]
    sizing.apply(run, project / "divider.asc", out=tmp_path / "copy")
    assert (texts(project), texts(tmp_path / "copy"), shown.written) == (DIVIDER, SIZED, ())
    (project / "foot.asc").chmod(0o640)
    assert len(sizing.apply(sizing.Result.load(run), project / "divider.asc", in_place=True).written) == 2
    assert texts(project) == DIVIDER | SIZED and (project / "foot.asc").stat().st_mode & 0o777 == 0o640
    assert sizing.apply(run, project / "divider.asc", in_place=True).changes == ()


def test_the_command(run, project, monkeypatch):
    monkeypatch.setattr("sizing.cli.terminal.show_warnings", lambda: None)
    arguments = ["apply", str(run), str(project / "divider.asc")]
    assert json.loads(CliRunner().invoke(cli.sizeamp, [*arguments, "--json"]).stdout)["changes"][0]["new"] == "3k"
    for options, message in (
        (["-o", "a", "--in-place"], "exclude each other"),
        (["-o", str(project)], "exists"),
        (["-o", str(project / "foot.asc")], "cannot be written"),
    ):
        done = CliRunner().invoke(cli.sizeamp, arguments + options)
        assert done.exit_code == 2 and message in done.output
    assert texts(project) == DIVIDER


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("foot.asc", "2k", "7k", "foot.asc:5: R1 in foot is 7k, and the run began with 2k"),
        ("foot.asc", "R1", "R2", "R1 is gone"),
        ("divider.asc", "WIRE 0 0 16 0\n", "", "divider.asc: its wires"),
    ],
)
def test_a_changed_schematic_is_left_alone(run, project, name, old, new, message):
    (project / name).write_text(DIVIDER[name].replace(old, new))
    before = texts(project)
    with pytest.raises(sizing.ProblemError, match=message):
        sizing.apply(run, project / "divider.asc", in_place=True)
    assert texts(project) == before


@pytest.mark.parametrize("library", ["pdk", "sky130A/libs.tech/xschem", "usr/share/kicad", "LTspiceXVII/lib/sym"])
def test_a_library_is_never_written_even_through_a_link(run, project, tmp_path, monkeypatch, library):
    monkeypatch.setenv("PDK_ROOT", str(tmp_path / "pdk"))
    (tmp_path / library).mkdir(parents=True)
    (project / "foot.asc").symlink_to((project / "foot.asc").rename(tmp_path / library / "foot.asc"))
    with pytest.raises(sizing.ProblemError, match=r"foot\.asc: lies in the library"):
        sizing.apply(run, project / "divider.asc", in_place=True)
    assert texts(project) == DIVIDER


@pytest.mark.parametrize("in_place", [True, False])
def test_a_failure_at_the_second_file_takes_the_first_back(run, project, monkeypatch, in_place):
    replace = Path.replace

    def failing(draft, target):
        if target.name == "foot.asc":
            raise OSError(28, "No space left on device")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(sizing.ProblemError, match="so no file is changed"):
        sizing.apply(run, project / "divider.asc", None if in_place else project / "copy", in_place=in_place)
    assert texts(project) == DIVIDER and not (project / "copy").exists()


def test_the_netlist_beside_a_schematic_is_used_with_a_warning_if_it_is_older(project):
    os.utime(project / "divider.net", (0, 0))
    result = sizing.check(problem_of(project / "divider.asc"), workers=1)
    assert result.specs["level"].worst == pytest.approx(4 / 3)
    assert any("divider.net is older than divider.asc, foot.asc" in warning for warning in result.warnings)
    (project / "divider.net").write_text(DIVIDER["divider.net"].replace("2k", "9k"))
    assert "differs from the schematic in R1 in foot" in netlists.read(project / "divider.asc").warnings[0]
    (project / "divider.net").unlink()
    with pytest.raises(sizing.ProblemError, match=r"View > SPICE Netlist.* divider\.net"):
        sizing.check(problem_of(project / "divider.asc"), workers=1)


def test_a_picked_run_applies(project, tmp_path):
    missed = sizing.size(problem_of(project / "divider.asc", least=1.3), workers=1)
    assert "not met" in sizing.apply(missed, project / "divider.asc").warnings[0]
    sizing.pick(sizing.relax(missed, workers=1), out=tmp_path / "picked", workers=1, report=False)
    sizing.apply(tmp_path / "picked", project / "divider.asc", in_place=True)
    assert texts(project) == DIVIDER | SIZED


def test_a_run_of_format_1_applies(root, tmp_path):
    run = shutil.copytree(root / "tests/sizing/stored/format-1", tmp_path / "run")
    parts = [("voltage", "v1", "dc {vs} ac 1"), ("res", "r1", "{r}"), ("cap", "c1", "{c}"), ("res", "rl", "100k")]
    drawn = HEAD + "".join(f"SYMBOL {a} 0 0 R0\nSYMATTR InstName {b}\nSYMATTR Value {c}\n" for a, b, c in parts)
    schematic = tmp_path / "rc.asc"
    schematic.write_text(drawn + "TEXT 0 0 Left 2 !.param r=5k c=1n vs=1\n")
    with pytest.raises(sizing.ProblemError, match="r is 5k, and the run began with 1000"):
        sizing.apply(run, schematic)
    schematic.write_text(drawn + "TEXT 0 0 Left 2 !.param r=1k c=1n vs=1\n")
    sizing.apply(run, schematic, in_place=True)
    written = {name: read_number(text) for name, text in re.findall(r" ([rc])=(\S+)", schematic.read_text())}
    assert written == json.loads((run / "result.json").read_text())["parameters"]


@pytest.fixture
def example(root, tmp_path):
    return Path(shutil.copytree(root / "examples/xschem_amplifier", tmp_path / "amplifier"))


def test_xschem_is_not_run_without_consent(example, sizeamp):
    (example / "xschemrc").write_text("close [open ran w]\n")
    with pytest.raises(sizing.ProblemError, match="run_xschem=True"):
        sizing.check(example / "amplifier.toml", workers=1)
    done = sizeamp("init", "amplifier.sch", "-o", "draft.toml", cwd=example)
    assert done.returncode == 2 and "sizeamp init --run-xschem amplifier.sch -o draft.toml" in done.stderr
    problem = (example / "amplifier.toml").read_text()
    (example / "amplifier.toml").write_text(problem.replace("[circuit]", "[circuit]\nrun_xschem = true"))
    with pytest.raises(sizing.ProblemError, match="run_xschem"):
        sizing.check(example / "amplifier.toml", workers=1)
    assert not (example / "ran").exists()


@needs_xschem
def test_the_guides_round_trip_through_xschem(root, example, plain_ngspice, monkeypatch):
    monkeypatch.setattr("sizing.cli.terminal.show_warnings", lambda: None)
    monkeypatch.chdir(example)
    before = texts(example)
    commands = "".join(re.findall(r"```console\n(.*?)```", (root / "docs/guide.md").read_text(), re.DOTALL))
    for _, *words in (shlex.split(line, comments=True) for line in commands.splitlines()):
        quick = {"run": ["--workers", "1", "--no-report"], "check": ["--workers", "1"]}.get(words[0], [])
        done = CliRunner().invoke(cli.sizeamp, words + quick)
        assert done.exit_code == 0, done.output
        assert words[0] not in ("init", "run") or before.items() <= texts(example).items()
    result = sizing.Result.load("runs/amplifier")
    assert result.evaluations > 1

    (example / "rc").write_text(f"set netlist_dir {example}\nappend XSCHEM_LIBRARY_PATH :{example}\n")
    command = ["xschem", "--rcfile", example / "rc", "-x", "-q", "-r", "-s", "-n", example / "amplifier.sch"]
    subprocess.run(command, stdin=subprocess.DEVNULL, check=True, timeout=60)
    netlist = (example / "amplifier.spice").read_text().replace("supply=1.8", "supply=1.7")
    (example / "hot.cir").write_text(re.sub(r"\.ac .*", ".temp 85", netlist))
    plain = {name: values[0] for name, values in plain_ngspice(example / "hot.cir").items()}
    expected = {"current": -plain["i(vdd)"], "error": abs(plain["v(out)"] - plain["v(in)"])}
    assert {name: result.specs[name].values["85C_supply=1.7"] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert sizing.apply(result, "amplifier.sch").changes == ()  # though xschem 2 has saved it anew


@needs_xschem
@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("symbols/capacitor.sym", None, 'find the symbol "capacitor" of CL'),
        ("symbols/label.sym", None, 'find the symbol "label"'),
        ("ota.sch", None, 'the schematic "ota.sch"'),
        ("xschemrc", "no_such_command", "xschemrc: xschem cannot run it"),
    ],
)
def test_what_xschem_passes_over_is_an_error(example, name, text, message):
    (example / name).write_text(text) if text else (example / name).unlink()
    with pytest.raises(sizing.ProblemError, match=message):
        sizing.check(example / "amplifier.toml", run_xschem=True, workers=1)


@needs_xschem
def test_a_label_that_xschem_2_would_drop_is_an_error(example):
    label = example / "symbols/label.sym"
    label.write_text("v {xschem version=3.4.5 file_version=1.2}\nG {}\nK" + label.read_text()[1:])
    with consent(is_given=True):
        try:
            assert "out" in netlists.read(example / "amplifier.sch").deck().nodes  # under xschem 3
        except netlists.NetlistError as error:
            assert (error.place, error.remedy) == (str(label), "use xschem 3")


@needs_xschem
def test_xschems_own_library_stays_on_the_path(example):
    schematic = example / "amplifier.sch"
    schematic.write_text(schematic.read_text().replace("symbols/capacitor.sym", "devices/capa.sym"))
    with consent(is_given=True):
        assert "\nCL out 0 2p" in netlists.read(schematic).text


@needs_xschem
def test_yield_needs_consent_to_read_the_schematic_again(example):
    result = sizing.check(example / "amplifier.toml", run_xschem=True, workers=1)
    asked = {"monte_carlo": {"tolerances": {"supply": {"sigma": "1%"}}}, "samples": 4, "workers": 1}
    with pytest.raises(sizing.ProblemError, match="run_xschem=True"):
        sizing.estimate_yield(result, **asked)
    assert sizing.estimate_yield(result, run_xschem=True, **asked).samples == 4
