"""A design's values, in a deck and in the user's own text."""

import json
import pickle

import pytest
from pytest import approx

import netlists
import sizing

NESTED = """* r1 and r2 in series
.param r=1 $ the outer one
.subckt cell a b k=1
.param r=10
R1 a b {r*k}
.ends
.subckt pair a b
XA a m cell k = 2 ; doubled
R2 m b
+ 4k7
.ends
I1 0 out DC 1 AC 1
R1 out n {r}
X1 n 0 pair
.op
.end
"""


@pytest.mark.parametrize(
    ("name", "targets", "start", "old", "new", "volts"),
    [
        ("r", (), 1, "r=1 $", "r=3 $", 4723),
        ("a", ["x1.r2"], 4700, "+ 4k7", "+ 3", 24),
        ("a", ["X1.XA.K"], 2, "k = 2", "k = 3", 4731),
        ("a", ["r1"], 1, "n {r}", "n 3", 4723),
        ("r", ["i1"], 1, "DC 1", "DC 3", 3 * 4723),
        ("a", ["r1.m"], 1, "n {r}", "n {r} m=3", 4720 + 1 / 3),
        ("k", ["x1.xa.r"], 10, "k = 2", "k = 2 r=3", 4707),
    ],
)
def test_a_variable_sets_just_what_it_names(output, simulate, name, targets, start, old, new, volts):
    netlist = netlists.parse(NESTED)
    deck = netlist.deck(variables={name: targets})
    assert deck.start == {name: start}
    assert output(deck, {name: 3}) == approx(volts)
    sized = netlist.template({name: targets}).render({name: 3}).decode()
    assert sized == NESTED.replace(old, new).replace("r=1 $", "r=3 $" if name == "r" else "r=1 $")
    if "4k7" not in sized:  # which ngspice reads as 4k
        assert simulate(sized)["v(out)"][0] == approx(volts)


def test_values_in_included_files_are_carried_and_the_files_stay(files, simulate):
    texts = {
        "a.cir": "t\n.param i=5\ni1 0 out {i}\nx1 out cell\n.include sizes.inc\n.include cell.inc\n.op\n.end\n",
        "sizes.inc": ".param i=1\n",
        "cell.inc": ".subckt cell a\nr1 a 0 1k\n.ends\n.end\n",
    }
    path = files(texts)
    sized = netlists.read(path).template({"i": (), "r": ["x1.r1"]}).render({"i": 2, "r": 3})
    assert simulate(sized)["v(out)"][0] == approx(6)
    assert {name: (path.parent / name).read_text() for name in texts} == texts


def test_wildcards_name_every_instance(output):
    netlist = netlists.parse(NESTED.replace("X1 n 0", "X[2] n p pair\nX[1] p 0"))
    assert output(netlist.deck(variables={"a": ["x[?].R*", "x*.xa.k"]}), {"a": 3}) == approx(67)
    assert netlist.warnings == []


def test_a_value_in_a_shared_subcircuit_is_warned_of(output):
    netlist = netlists.parse(NESTED.replace("X1 n 0", "X2 n p pair\nX1 p 0"))
    assert output(netlist.deck(variables={"a": ["x1.r2"]}), {"a": 3}) == approx(47)
    (warning,) = netlist.warnings
    assert "so a sets x2.r2 too" in warning


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": ["x1.r3"]}, 'x1 has no value "r3"; did you mean "r2"?'),
        ({"a": ["x2.r2"]}, 'no device "x2" in the netlist; did you mean "x1"?'),
        ({"a": ["x1.xa"]}, "has no single value to set; name one of x1.xa.k"),
        ({"a": ["r1"], "b": ["R1"]}, "are the same value on this line"),
        ({"a": ["x*.m*.w"]}, '"x*.m*.w" matches no device'),
        ({"k": ()}, 'it is local to the subcircuit "cell"'),
        ({"r1": ()}, 'add sets = ["r1"]'),
    ],
)
def test_a_bad_target_is_named(refusal, variables, message):
    assert message in refusal(NESTED, variables=variables)


def test_a_library_is_never_a_target(files, refusal):
    library = ".lib tt\n.subckt res a\nr1 a 0 1\n.ends\n.endl\n"
    path = files({"a.cir": "t\n.lib r.lib tt\nx1 a res\n", "r.lib": library})
    assert "lies in a library" in refusal(path, variables={"a": ["x1.r1"]})


def test_decks_and_templates_survive_storage():
    netlist, variables, values = netlists.parse(NESTED), {"r": (), "a": ["x1.r2"]}, {"r": 2, "a": 3}
    deck, template = netlist.deck(temp=85, variables=variables), netlist.template(variables)
    assert pickle.loads(pickle.dumps(deck)) == deck
    for original in (deck, template):
        data = json.loads(json.dumps(original.to_json(), sort_keys=True))
        assert type(original).from_json(data).render(values) == original.render(values)
        with pytest.raises(netlists.NetlistError, match="upgrade sizeamp"):
            type(original).from_json(data | {"format": 99})
        with pytest.raises(netlists.NetlistError, match="is damaged"):
            type(original).from_json(data | {"body": 1, "pieces": 1})


def test_each_bench_takes_the_targets_and_the_corner_that_it_has(files):
    shared = ".lib k.lib tt\n.include cell.inc\n"
    library = ".lib tt\n.param k=1\n.endl\n.lib ss\n.param k=2\n.endl\n"
    texts = {"a.cir": f"t\n{shared}x1 out cell\ni1 0 out 1\n", "b.cir": f"t\n{shared}xdut out cell\ni1 0 out 10\n"}
    path = files(texts | {"k.lib": library, "cell.inc": ".subckt cell a\nr1 a b 1\nr2 b 0 {k}\n.ends\n"})
    problem = sizing.Problem(
        path,
        parameters={"r": sizing.Parameter(1, 9, sets=["x1.r1", "xdut.r1"])},
        corners={"ss": sizing.Corner(lib="ss")},
        analyses={"a": sizing.Analysis("op"), "b": sizing.Analysis("op", netlist=path.with_name("b.cir"))},
        specs={name: sizing.Spec("v(out)", analysis=name, min=0) for name in "ab"},
    )
    assert [spec.worst for spec in sizing.check(problem, {"r": 5}, workers=1).specs.values()] == approx([7, 70])
