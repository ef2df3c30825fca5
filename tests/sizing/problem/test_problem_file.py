"""Problem files: as people save them, and with the mistakes that people make."""

import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sizing
from sizing import Problem, ProblemError
from sizing.problem import plain_data

GRID = "[corner_grid]\n{}\n[analyses.op]"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[parameters]", "[paramters]", 'rc.toml: unknown key "paramters"; did you mean "parameters"?'),
        ('min = "100"', 'mni = "100"', 'parameters.r: unknown key "mni"'),
        ('min = "100"', 'min = "1meg"', "parameters.r: min (1meg) is above max (100k)"),
        ('min = "100"', 'min = "1M"', 'parameters.r.min: "1M" is milli to SPICE and mega to people'),
        ('min = "100"', "min = true", "parameters.r.min: expected a number"),
        ('min = "100"', "min = nan", "not a finite number"),
        ('min = "100", ', "", 'parameters.r: the key "min" is missing'),
        ('min = "100"', 'min = 0, scale = "log"', "parameters.r.scale: needs a range above 0"),
        ('min = "100"', 'min = 1, series = "E25"', 'did you mean "E24"'),
        ('min = "100"', 'min = 1, step = "1meg"', "parameters.r.step: no multiple"),
        ('min = "100"', "min = 1, values = [1]", 'parameters.r.min: "values" lists all'),
        ('min = "100"', 'min = 1, sets = ["r9"]', "parameters.r.sets: "),
        ('min = "100"', "min = 100n", 'line 5: .*put the number in quotes, as in "10u"'),
        ('min = "100"', "min = “100”", "line 5: .*straight quotes"),
        ('r = { min = "100", max = "100k" }', "r = 5", "parameters.r: expected a table"),
        ("r = {", "rr = {", 'parameters.rr: no top-level .param "rr" in .*rc.cir; did you mean "r"?'),
        ("c = {", "R = {", '"r" and "R" are one name'),
        ("vs = 0.9", "vss = 0.9", 'corners.low.params.vss: no top-level .param "vss"'),
        ("vs = 0.9", "r = 5", "corners.low.params.r: the search sets this parameter"),
        ("params = { vs = 0.9 }", 'temp = "300K"', "corners.low.temp: .* no temperature in °C"),
        ("params = { vs = 0.9 }", 'lib = "ff"', "corners.low.lib: "),
        ("[corners.high]", "[corners.low]", "line 11: .*give each key and table once"),
        ("[specs.level]", "[[specs.level]]", r"write \[name\], not \[\[name\]\]"),
        ('"rc.cir"', '"rd.cir"', "circuit.netlist: .*rd.cir"),
        ('"rc.cir"', r'"dir\new.cir"', "circuit.netlist: .*single quotes"),
        ('command = "op"', 'command = "shell ls"', 'analyses.op.command: "shell" is not an analysis'),
        ('command = "op"', 'command = "op; shell ls"', "more than one command"),
        ('command = "op"', 'command = "op > file"', "write it as: op"),
        ("20 1 1g", "20 1 100M", "milli to SPICE"),
        ("20 1 1g", "20 0 1g", "must be above 0"),
        ("20 1 1g", "20 1 `date`", "is not a number"),
        ('command = "op"', 'command = "tran 1f 1"', "the limit is 20,000,000"),
        ('command = "op"', 'command = "dc v1 0 1 0"', "never leads from 0 to 1"),
        ('analysis = "ac"', 'analysis = "acc"', 'specs.corner.analysis: unknown analysis "acc"; did you mean "ac"?'),
        ('analysis = "ac"', 'analysis = "ac"\ncorners = ["hi"]', 'specs.corner.corners: unknown corner "hi"'),
        ('"v(out)"', '"v(ouy)"', 'rc.toml: specs.level.measure: no node "ouy" in rc.cir; did you mean "out"?'),
        ('"v(out)"', '"op(r1, gmm)"', 'specs.level.measure: ngspice gives no "gmm" for r1'),
        ('min = "0.8V"\nmax = "1.0V"', "", "specs.level: has no limit"),
        ('min = "0.8V"\nmax = "1.0V"', 'max = 20\nunit = "mV"', 'specs.level.max: .*write "20mV"'),
        ('max = "1.0V"', "norm = 0", "specs.level.norm: must be above 0"),
        ('max = "1.0V"', 'goal = "lowest"', 'unknown goal "lowest"'),
        ('max = "1.0V"', 'goal = "minimize"\n[specs.b]\nmeasure = "r"\ngoal = "maximize"', "is the goal already"),
        ('[circuit]\nnetlist = "rc.cir"', "", "analyses.op: needs a netlist"),
        ("[analyses.op]", GRID.format("temp = [0, 0]"), 'corner_grid: gives the corner "0C" twice'),
        ("[analyses.op]", GRID.format(f"temp = {[*range(100)]}\nparams.vs = {[*range(99)]}"), "limit of 2,000 corners"),
        ("vs = 0.9", f"vs = {'[' * 5000}{']' * 5000}", "nests deeper"),
        ("vs = 0.9", f"vs{'.a' * 50_000} = 1", "nests deeper"),
        ("[circuit]", "#" * 2_000_001, "larger than 2,000,000 bytes"),
        ("r1 in out {r}", "r1 in out {nowhere}", "nowhere"),
        ("r1 in out {r}", "q1 in out 0 nomodel\nr1 in out {r}", "rc.cir:4: .*nomodel"),
        ("rl out", ".include gone.inc\nrl out", "rc.cir:6: .*gone.inc"),
        ("rl out", ".include rc.cir\nrl out", "rc.cir:6: "),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named_with_its_place(low_pass, old, new, message):
    with pytest.raises(ProblemError) as error:
        sizing.check(low_pass((old, new)), workers=1)
    assert message in str(error.value) or error.match(message)
    assert len(str(error.value)) < 700


def test_a_netlist_is_not_taken_for_a_problem(low_pass):
    with pytest.raises(ProblemError, match="sizeamp init"):
        Problem.load(low_pass().with_suffix(".cir"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encoding_and_line_ends_do_not_matter(low_pass, encoding, newline):
    path = low_pass(('"100n"', '"0.1µF"'))
    clean = Problem.load(path)
    path.write_bytes(path.read_text().replace("\n", newline).encode(encoding))
    assert Problem.load(path) == clean
    assert clean.parameters["c"].max == 1e-7


def test_letter_case_does_not_matter_and_results_keep_the_spelling(low_pass):
    clean = sizing.check(low_pass())
    changes = ("[parameters]\nr = { min", "[Parameters]\nR = { MIN"), ('"v(out)"', '"V(OUT)"'), ("ac dec", ".AC Dec")
    loud = sizing.check(low_pass(*changes, ('analysis = "ac"', 'analysis = "AC"'), ("vs = 0.9", "VS = 0.9")))
    assert (loud.specs, list(loud.parameters)) == (clean.specs, ["R", "c"])


def test_a_grid_stands_beside_named_corners(low_pass):
    problem = Problem.load(low_pass(("[analyses.op]", GRID.format('temp = [-40, "125°C"]\nparams.vs = [1, "950m"]'))))
    assert list(problem.corners) == ["low", "high", "-40C_vs=1", "-40C_vs=0.95", "125C_vs=1", "125C_vs=0.95"]
    assert problem.corners["125C_vs=0.95"] == sizing.Corner(temp=125, params={"vs": 0.95})


def test_a_grid_of_several_libraries():
    grid = sizing.Corner.grid(lib={"typical": ["ss", "ff"], "res_typical": ["res_ss"]})
    assert {name: corner.lib for name, corner in grid.items()} == {
        "ss+res_ss": {"typical": "ss", "res_typical": "res_ss"},
        "ff+res_ss": {"typical": "ff", "res_typical": "res_ss"},
    }


def test_a_stored_problem_is_the_same_problem(opamp):
    problem = Problem.load(opamp / "opamp.toml")
    stored = plain_data.from_json(json.loads(json.dumps(plain_data.to_json(problem))))
    assert stored == problem
    assert stored.specs["area"].max.unit.symbol == "µm²"


VALUES = ["1", "-1", "0", "1e400", '"1u"', '""', '"x"', '"op"', "[]", "[1, 2]", '["a"]', "[[1]]", "{}", "{ a = 1 }"]
VALUES += ["true", "1979-05-27", "inf", '"\\u0000"', "{ min = 1, max = 2 }", "[{ a = [1] }]", '"', ""]


@settings(max_examples=300, suppress_health_check=HealthCheck)
@given(st.data())
def test_any_edit_gives_a_problem_or_a_clear_error(low_pass, data):
    path = low_pass(("[analyses.op]", GRID.format("lib = 'a'\ntemp = 1\nparams = {}\n[define]\na = 1")))
    lines = path.read_text().split("\n")
    for at in data.draw(st.lists(st.integers(0, len(lines) - 1), min_size=1, max_size=2)):
        key = data.draw(st.sampled_from([lines[at].partition("=")[0], "corners", "unit", "values", "lib", "netlist"]))
        lines[at] = data.draw(st.sampled_from([f"{key} = {value}" for value in VALUES]) | st.text(max_size=10))
    path.write_text("\n".join(lines))
    try:
        assert Problem.load(path).specs
    except ProblemError as error:
        assert str(error).startswith(str(path))
