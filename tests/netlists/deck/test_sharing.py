"""A card that is the same in every instance stands once, and the circuit is the same."""

import pytest
from pytest import approx

import netlists

NETLIST = """two transistors of one cell
.param shift=0.1 on={on}
.subckt cell d g w=1u {local}
m1 d g 0 0 n w={{w}} l=1u
.model n.1 nmos level=54 version=4.8.1 lmin=0.1u lmax=9u wmin=0.1u wmax=5u vth0={{0.4+shift+on*w*1e4}}
.model n.2 nmos level=54 version=4.8.1 lmin=0.1u lmax=9u wmin=5u wmax=99u vth0={{0.6-shift/2}}
.ends
{other}
vg g 0 1
va a 0 1
vb b 0 1
vc c 0 1
xa a g cell w=2u
xb b g cell w=3u
xc c g cell w=8u
"""
TOP_MODEL = (
    ".model n.1 nmos level=54 version=4.8.1 lmin=0.1u lmax=9u wmin=0.1u wmax=99u vth0=0.9\nm9 g g 0 0 n w=1u l=1u"
)


@pytest.mark.parametrize(
    ("on", "local", "other", "is_shared"),
    [(0, "", "", True), (1, "", "", False), (0, "shift=0.2", "", False), (0, "", TOP_MODEL, False)],
    ids=["constant", "of its instance", "hidden by a local", "of a name that is taken"],
)
def test_plain_ngspice_gives_the_same_currents(on, local, other, is_shared, simulate):
    text = NETLIST.format(on=on, local=local, other=other)
    deck = netlists.parse(text).deck()
    assert (".model" in deck.render({}).rpartition(".ends")[2]) == is_shared
    ours, plain = simulate(deck), simulate(text + ".op\n.end\n")
    for current in ("i(va)", "i(vb)", "i(vc)", "i(vg)"):
        assert ours[current] == approx(plain[current], rel=1e-9)
