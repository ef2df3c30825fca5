"""An `op` beside an `ac` gives what it gives alone."""

import pytest

import sizing
from sizing import Analysis, Problem, Spec

NETLIST = """two stages
.model n nmos level=54 version=4.8.1
.model old nmos level=1 vto=0.5 kp=100u
.model q npn bf=80
vdd vdd 0 1.8
vin in 0 0.8 ac 1
m1 a in 0 0 n w=2u l=1u
m2 a in 0 0 old w=2u l=1u
r1 vdd a 10k
q1 vdd a out q
r2 out 0 10k
c1 out 0 1n
.end
"""
KEPT = ["v(out)", "i(vdd)", "op(m1, gm)", "op(m1, id)", "op(m2, id)", "op(q1, ic)", "op(q1, gm)", "vds_overdrive(m1)"]


@pytest.mark.parametrize("measures", [KEPT, ["i(r2)", "v(a)"], [lambda signals: signals.measure("i(r2)")]])
def test_the_values_are_the_very_same(measures):
    specs = {f"m{at}": Spec(measure, analysis="op", min=99) for at, measure in enumerate(measures)}
    analyses = {"op": Analysis("op"), "ac": Analysis("ac dec 2 1 1g"), "dc": Analysis("dc vin 0.7 0.9 0.1")}
    sweeps = {"ac": Spec("gain(v(out))", analysis="ac", min=99), "dc": Spec("min(v(a))", analysis="dc", min=99)}
    together, *apart = (
        sizing.check(Problem(NETLIST, analyses=analyses, specs=each), workers=1).specs
        for each in (specs | sweeps, specs, {"dc": sweeps["dc"]})
    )
    for name, alone in (apart[0] | apart[1]).items():
        assert alone.worst is not None and together[name].worst == alone.worst
