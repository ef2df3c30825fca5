"""Small problems, for the tests of `sizing`."""

import numpy as np
import pytest

import sizing
from sizing.simulation.condition import Conditions
from sizing.simulation.decks import build_decks
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Plan

LOW_PASS = """Low-pass filter
.param r=1k c=1n vs=1
v1 in 0 dc {vs} ac 1
r1 in out {r}
c1 out 0 {c}
rl out 0 100k
.end
"""

LOW_PASS_PROBLEM = """[circuit]
netlist = "rc.cir"

[parameters]
r = { min = "100", max = "100k" }
c = { min = "10p", max = "100n" }

[corners.low]
params = { vs = 0.9 }

[corners.high]
params = { vs = 1.1 }

[analyses.op]
command = "op"

[analyses.ac]
command = "ac dec 20 1 1g"

[specs.level]
analysis = "op"
measure = "v(out)"
min = "0.8V"
max = "1.0V"

[specs.corner]
analysis = "ac"
measure = "bandwidth(v(out))"
min = "9.9kHz"
max = "10.1kHz"
"""


@pytest.fixture
def low_pass(tmp_path):
    """Write a filter and its problem file, with replacements in either, and return the latter's path."""

    def write(*replacements):
        texts = {"rc.cir": LOW_PASS, "rc.toml": LOW_PASS_PROBLEM}
        for old, new in replacements:
            name = next(name for name, text in texts.items() if old in text)
            texts[name] = texts[name].replace(old, new, 1)
        for name, text in texts.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / "rc.toml"

    return write


@pytest.fixture
def values_of(pool):
    """Take specs, or bare measures, on a netlist in the real ngspice. Each gives a value, or the reason for none."""

    def take(netlist, analyses, define=None, highest=False, **given):
        specs = {name: sizing.Spec(each, min=1) if isinstance(each, str) else each for name, each in given.items()}
        problem = sizing.Problem(f"title\n{netlist}\n.end\n", analyses=analyses, define=define, specs=specs)
        plan = Plan(problem, build_decks(problem))
        measured = Evaluator(plan, pool).measure(np.empty((1, 0)), Conditions(np.array([0])))
        found = {name: measured.values[0, rows, int(highest)].squeeze() for name, rows in plan.layout.rows.items()}
        return {name: measured.reasons[0][name] if np.isnan(x).any() else x.tolist() for name, x in found.items()}

    return take


@pytest.fixture
def measure(values_of):
    """Take measures on a netlist in the real ngspice. Each gives its lowest value, or the reason why it has none."""

    def take(netlist, command, *measures, highest=False):
        analyses = {"a": sizing.Analysis(command)} if command else {}
        specs = {
            f"m{index}": sizing.Spec(text, analysis="a" if command else None, min=1)
            for index, text in enumerate(measures)
        }
        found = list(values_of(netlist, analyses, highest=highest, **specs).values())
        return found[0] if len(found) == 1 else found

    return take


@pytest.fixture
def bowl():
    """A short search of an analytic problem with a goal, and no ngspice."""
    problem = sizing.Problem(
        parameters={"x": sizing.Parameter(-4, 4, start=3), "y": sizing.Parameter("1u", "100u", start="100u")},
        corners={"low": sizing.Corner(params={"k": 1}), "high": sizing.Corner(params={"k": 2})},
        specs={"size": sizing.Spec("k * x**2", max=1), "sum": sizing.Spec("y * 1e4 + x", goal="minimize")},
    )
    return sizing.size(problem, optimizer="de", budget=120)
