"""Analyses that differ only in their sources share a load, and give what each gives alone."""

import pytest
from pytest import approx

import sizing
from corners.shared_load import alterations
from sizing import Analysis, Problem, Spec

pytestmark = pytest.mark.simulator

NETLIST = """a loaded divider
.param supply=2 load=0 from_supply=0 from_load=0
vdd vdd 0 dc {supply} ac {from_supply} 90
iload out 0 {load} ac {from_load}
r1 vdd out 1k
r2 out 0 1k
MORE
.end
"""


def deck(more="", **values):
    settings = {"supply": 2, "load": 0, "from_supply": 0, "from_load": 0} | values
    return NETLIST.replace("MORE", more).replace(
        NETLIST.splitlines()[1], "\n".join(f".param {name}={value}" for name, value in settings.items())
    )


def test_each_analysis_sees_its_own_sources_and_none_of_the_others():
    benches = {
        "loaded": (Analysis("op", params={"load": "1m"}), "v(out)", 0.5),
        "ripple": (Analysis("ac dec 1 1 10", params={"from_supply": 1}), "max(imag(v(out)))", 0.5),
        "impedance": (Analysis("ac dec 1 1 10", params={"from_load": 1}), "max(mag(v(out)))", 500),
        "swept": (Analysis("dc iload 0 2m 1m", params={"supply": 6, "load": "1m"}), "min(v(out))", 2),
        "after_sweep": (Analysis("op", params={"supply": 4, "load": "1m"}), "v(out)", 1.5),
        "by_set": (Analysis("op", set={"vdd": -8}), "v(out)", -4),
        "plain": (Analysis("tran 1n 2n"), "max(v(out))", 1),
    }
    problem = Problem(
        netlist=NETLIST.replace("MORE", ""),
        analyses={name: analysis for name, (analysis, _, _) in benches.items()},
        specs={name: Spec(measure, analysis=name, min=1e9) for name, (_, measure, _) in benches.items()},
    )
    found = {name: spec.worst for name, spec in sizing.check(problem).specs.items()}
    assert found == {name: approx(value) for name, (_, _, value) in benches.items()}


def test_only_the_values_that_change_are_altered():
    assert alterations(deck(), deck(load="1m", from_supply=1)) == [
        "alter @vdd[acmag] = 1.0",
        "alter @iload[dc] = 0.001",
    ]


@pytest.mark.parametrize(
    "more",
    [
        "r3 out 0 {1k+load}",
        ".param twice={2*load}",
        ".param load=5",
        ".ic v(out)={load}",
        "v2 a 0 {2*load}",
        "v2 a 0 dc 0 pulse(0 {load} 1n)",
        "v2 a 0 0 ac 1 {load}",
        "v2 a 0 {load} ac 1 dc 2",
        "v2 a 0 dc 0 trrandom(1 1n)",
        ".subckt cell a\ni1 a 0 {load}\n.ends",
        ".if (1)\ni2 out 0 {load}\n.endif",
    ],
)
def test_anything_else_takes_a_load(more):
    assert alterations(deck(more), deck(more, load="1m")) is None
