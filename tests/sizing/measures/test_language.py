"""The parser, and the checks that run before any simulation."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sizing
from sizing import Parameter, Problem, ProblemError, Spec

NETLIST = """.model n nmos level=1
.param k=2
.subckt cell a
r1 a inner 1k
r2 inner 0 1k
.ends
v1 in 0 dc 1 ac 1
r1 in out 1k
m1 out in 0 0 n
m2 out in 0 0 n
m3 out in 0 0 n
x1 in cell"""
AC, TRAN = "ac dec 1 1 10", "tran 1 10"


def value_of(text, define=None):
    problem = Problem(parameters={"x": Parameter(0, 10, start=3)}, define=define, specs={"y": Spec(text, min=1)})
    return sizing.check(problem).specs["y"].worst


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("op", "v(ouy)", 'no node "ouy" in the netlist; did you mean "out"?'),
        ("op", "v(inner)", 'did you mean "x1.inner"?'),
        ("op", "i(v2)", 'no device "v2"'),
        ("op", "i(m1)", "op(m1, id)"),
        ("op", "out", "write v(out)"),
        ("op", "kk", 'did you mean "k"?'),
        ("op", "sqr(k)", 'unknown function "sqr"; did you mean "sqrt"?'),
        (TRAN, "AVG(v(out))", 'unknown function "avg"; write mean(y)'),
        ("op", "Id(m1)", "write op(device, ic), or the like"),
        (TRAN, "rise_time(v(out), 20)", "has 2 arguments"),
        (TRAN, "window(v(out), 0, 11)", "11 s is outside the sweep, which runs from 0 s to 10 s"),
        ("tran 1 10 5 uic", "at(v(out), 4)", "runs from 5 s to 10 s"),
        (AC, "at(db(v(out)), 1m)", "1 mHz is outside the sweep"),
        ("dc v1 2 1 -1", "at(v(out), 3)", "runs from 1 V to 2 V"),
        ("op", "sqrt(1, 2)", "has 2 arguments"),
        ("op", "v(in, out, 0)", "has 3 names"),
        ("op", "vgs_overdrive(q*)", 'no MOS transistor matches "q*"'),
        ("op", "vgs_overdrive(r1)", "is no MOS transistor"),
        ("op", "op(m1, m2, gm) / op(m2, m3, gm)", "different sets of devices"),
        ("op", "mean(v(out))", "needs an analysis of the kind"),
        ("op", "meas(x)", 'no .meas line "x"'),
        ("op", "k ^ 2", 'write powers with "**"'),
        ("op", "(k", 'missing ")"'),
        ("op", "__import__('os')", "unexpected"),
        ("", "v(out)", "this spec has none"),
        (AC, "v(out)", "is complex"),
        (AC, "max(v(out))", "is complex"),
        (AC, "gain(db(v(out)))", "in dB already"),
        (AC, "phase_margin(mag(v(out)))", "has no phase"),
        (AC, "rise_time(mag(v(out)))", "kind tran"),
        (AC, "op(m1, gm)", "kind op, dc or tran"),
        (TRAN, "gain(v(out))", "kind ac, noise or stb"),
        (TRAN, "at(v(out))", "write at(y, x)"),
        (TRAN, "at(v(out), v(in))", "not one real number"),
        (TRAN, "rise_time(k)", "needs a signal"),
        (TRAN, "window(v(out), 0, 1) - v(in)", "different windows"),
        (TRAN, "output_noise()", "kind noise"),
        ("dc v1 0 1 1 r1 1 2 1", "at(v(out), 1)", "needs one sweep"),
        ("dc v9 0 1 1", "v(out)", 'analyses.a.command: no device "v9"'),
        ("tran 1 {stop}", "v(out)", 'no top-level .param "stop"'),
        ("noise v(ouy) v1 dec 1 1 10", "output_noise()", 'no node "ouy"'),
    ],
)
def test_a_measure_that_no_design_could_give_is_refused(measure, command, text, message):
    with pytest.raises(ProblemError) as error:
        measure(NETLIST, command, text)
    assert message in str(error.value)


def test_definitions_use_each_other_in_any_order_and_case():
    assert value_of("Total", {"total": "HALF * 2 + one", "half": "x / 2", "one": 1}) == 4


def test_a_circle_of_definitions_is_named():
    with pytest.raises(ProblemError, match=r"defined by itself \((a -> b -> a|b -> a -> b)\)"):
        value_of("x", {"a": "b + 1", "b": "2 * a"})


def test_an_unused_definition_is_checked_too():
    with pytest.raises(ProblemError, match=r'define\.spare: "z" is no parameter'):
        value_of("x", {"spare": "z"})


def test_long_chains_need_no_recursion_and_share_their_parts():
    define = {"d0": "x"} | {f"d{n}": f"(d{n - 1} + d{n - 1}) / 2 + 1" for n in range(1, 2000)}
    assert value_of("d1999", define) == 2002
    assert value_of("+".join(["x"] * 5000)) == 15000


@pytest.mark.parametrize("text", ["(" * 500 + "x" + ")" * 500, "-" * 500 + "x", "x**" * 500 + "x", "x+" * 20_000 + "x"])
def test_an_expression_past_the_limits_is_refused(text):
    with pytest.raises(ProblemError, match=r"move parts of .* to \[define\]"):
        value_of(text)


def joined(parts):
    """Pairs of a text and its value, as Python computes it."""
    return st.one_of(
        st.tuples(parts, parts).map(lambda p: (f"({p[0][0]} + {p[1][0]})", p[0][1] + p[1][1])),
        st.tuples(parts, parts).map(lambda p: (f"({p[0][0]}-{p[1][0]})", p[0][1] - p[1][1])),
        st.tuples(parts, parts).map(lambda p: (f"( {p[0][0]}*{p[1][0]} )", p[0][1] * p[1][1])),
        st.tuples(parts, parts).map(lambda p: (f"MAX({p[0][0]}, {p[1][0]})", max(p[0][1], p[1][1]))),
        parts.map(lambda p: (f"-{p[0]}", -p[1])),
        parts.map(lambda p: (f"sqrt(abs({p[0]}))", math.sqrt(abs(p[1])))),
    )


@settings(max_examples=60)
@given(st.recursive(st.sampled_from([("x", 3.0), ("2k", 2000.0), ("5m", 0.005), (".5e1", 5.0)]), joined, max_leaves=10))
def test_expressions_agree_with_python(pair):
    assert value_of(pair[0]) == pair[1]


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"x()+-*/,.1e ", "**", "min(", "v(", "at(", "phase(", "µ", "\0"]), max_size=12))
def test_any_text_gives_a_value_or_a_clear_error(pieces):
    try:
        value = value_of("".join(pieces))
    except ProblemError as error:
        assert str(error).startswith(("measure: ", "specs.y.measure: "))
    else:
        assert value is None or math.isfinite(value)
