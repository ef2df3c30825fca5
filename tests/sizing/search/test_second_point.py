"""A second stable operating point draws a warning, and nothing else does."""

import pytest

import sizing
from sizing.search.second_point import second_points
from sizing.simulation.decks import build_decks
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Plan

pytestmark = pytest.mark.simulator

MODELS = """title
.model n nmos level=1 vto=0.5 kp=100u lambda=0.02
.model p pmos level=1 vto=-0.5 kp=40u lambda=0.02
.model d d
vdd vdd 0 3.3
"""
REFERENCE = """m1 a a 0 0 n w=20u l=2u
m2 b a s 0 n w=80u l=2u
r1 s 0 5k
m3 a b vdd vdd p w=40u l=2u
m4 b b vdd vdd p w=40u l=2u
"""
BANDGAP = """.model q pnp is=1e-16
b1 out 0 v=1.5+1.5*tanh(1000*(v(a)-v(b))-3)
r1 out a 60k
r2 out b 60k
r3 b e 6k
q1 0 0 a q
q2 0 0 e q 8
.nodeset v(a)=0.65 v(b)=0.65
"""
"""With both diodes off, its amplifier sees no difference and holds 7 mV. A current into b then lowers b."""
INVERTER = "mn{0} {0} {1} 0 0 n w=2u l=1u\nmp{0} {0} {1} vdd vdd p w=5u l=1u\n"


def problem(netlist):
    specs = {"level": sizing.Spec("v(a)", analysis="op", min=-9)}
    return sizing.Problem(MODELS + netlist, analyses={"op": sizing.Analysis("op")}, specs=specs)


@pytest.mark.parametrize(
    ("netlist", "count"),
    [
        (REFERENCE, 1),
        (REFERENCE + ".nodeset v(a)=0.7 v(b)=2.5\n", 1),
        (INVERTER.format("a", "b") + INVERTER.format("b", "a"), 1),
        (REFERENCE + "rs vdd k 1meg\nms k a 0 0 n w=20u l=1u\nmk b k 0 0 n w=1u l=4u\n", 0),
        (REFERENCE + "rs b a 10meg\n", 0),
        (INVERTER.format("a", "b") + INVERTER.format("b", "c") + INVERTER.format("c", "a"), 0),
        ("r1 vdd a 1k\nv1 a b 10m\nm1 vdd b 0 0 n\n", 0),
        ("m1 vdd 0 a 0 n\nm2 a 0 b 0 n\nm3 b 0 0 0 n\n", 0),
        ("c1 a 0 1n\nb1 0 a i=1m*(v(a)-1)*(2-v(a))\n.nodeset v(a)=2.2\n", 0),
        (BANDGAP, 1),
        (BANDGAP + "rs vdd a 1meg\n", 0),
    ],
    ids=[
        "reference",
        "nodeset",
        "latch",
        "start-up",
        "leak",
        "ring",
        "tied",
        "floating",
        "the other is unstable",
        "bandgap",
        "started bandgap",
    ],
)
def test_a_circuit_has_a_second_point_or_has_none(pool, netlist, count):
    stated = problem(netlist)
    plan = Plan(stated, build_decks(stated))
    assert len(second_points(plan, Evaluator(plan, pool), {})) == count


def test_check_run_and_resume_each_warn_once(tmp_path):
    stated = problem(REFERENCE)
    checked, run = sizing.check(stated, workers=1), sizing.size(stated, out=tmp_path, workers=1, report=False)
    for result in (checked, run, sizing.resume(tmp_path, workers=1, report=False), sizing.Result.load(tmp_path)):
        assert ["second stable operating point" in warning for warning in result.warnings] == [True]
