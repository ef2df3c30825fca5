"""Settings of corners and analyses that change nothing are named, and sound ones are not."""

from pathlib import Path

import pytest

import sizing
from sizing import Analysis, Corner, Problem, Spec
from sizing.search.doubts.idle_settings import idle_settings, refuse_false_temperatures
from sizing.simulation.decks import build_decks
from sizing.simulation.plan import Plan

ROOT = Path(__file__).parents[3]
LIB = f'.lib "{ROOT}/netlists/circuits/opamp/generic180.lib" tt\n'
MOS = "vg g 0 0.6\nvd out 0 1\nm1 out g 0 0 nmosmod w=10u l=1u"
DIVIDER = "r1 vdd out 10k\nr2 out 0 10k"
DIODE = "i1 0 out 1m\nd1 out 0 dd{}\n.model dd d"


def problem(netlist, corner=None, analysis=None, measure="v(out)", **more):
    analyses = {"a": analysis or Analysis("op"), **more}
    specs = {name: Spec(measure, analysis=name, min=0) for name in analyses}
    corners = {"nominal": Corner(), "other": Corner(**corner or {})}
    return Problem(f"title\n{netlist}\n", corners=corners, analyses=analyses, specs=specs)


def warnings(*arguments, **more):
    stated = problem(*arguments, **more)
    plan = Plan(stated, build_decks(stated))
    refuse_false_temperatures(plan)
    return [*plan.decks.warnings, *idle_settings(plan)]


P = {"params": {"p": 2}}


@pytest.mark.parametrize(
    ("netlist", "corner", "said"),
    [
        (
            f".param vdd=1.8\nvdd vdd 0 1.8\n{DIVIDER}",
            {"params": {"VDD": 1.6}},
            "vdd in the netlist has a plain number",
        ),
        (f".param p=1 q={{2*p}}\nv1 vdd 0 1\n{DIVIDER}", P, "nothing in the netlist reads the .param p"),
        (".param p=1\n.subckt s a\n.param p=1\nr1 a 0 {p}\n.ends\ni1 0 out 1\nx1 out s", P, 'subcircuit "s" has a p'),
        (".param p=1\n.subckt s a r={p}\nr1 a 0 {r}\n.ends\ni1 0 out 1\nx1 out s r=3", P, "params.p has no effect"),
        (f"{LIB}.param dvn=0 kn=1\n{MOS}", {"lib": "ss"}, ":3 defines dvn, kn too"),
        (f"{LIB}.param dvn=0\n{MOS}", {"lib": "ss"}, ":3 defines dvn too"),
        (f".model nmosmod nmos\n{LIB}{MOS}", {"lib": "ss"}, ":2 defines nmosmod too"),
        (f"{LIB}v1 vdd 0 1\n{DIVIDER}", {"lib": "ss"}, "the section changes no model"),
        (DIODE.format(" temp=26.85"), {"temp": 125}, "temp does not reach d1"),
        (f"v1 vdd 0 1\n{DIVIDER}", {"temp": 125}, "no device depends on temperature"),
    ],
)
def test_a_corners_idle_setting_is_named_with_its_cause(netlist, corner, said):
    (warning,) = (each for each in warnings(netlist, corner) if each.startswith("corners.other."))
    assert said in warning


@pytest.mark.parametrize(
    ("netlist", "corner"),
    [
        (f".param p=1 q='2*p'\n.func f(x) {{x*q}}\nv1 vdd 0 {{f(1)}}\n{DIVIDER}", P),
        (".param p=1\n.subckt s a p=1\nr1 a 0 {p}\n.ends\ni1 0 out 1\nx1 out s p={p}", P),
        (".param p=1\n.subckt s a\nr1 a 0 {p}\n.ends\n.subckt t a\nx1 a s\n.ends\ni1 0 out 1\nx1 out t", P),
        (".param p=1\nb1 out 0 v = 1 + p * 2", P),
        (".param p=1\ni1 0 out 1m\nd1 out 0 dd\n.model dd d n={p}", P),
        (".param p=1\ni1 0 out 1\n.if (p > 1)\nr1 out 0 1\n.else\nr1 out 0 2\n.endif", P),
        (".param temp=27\n.temp {temp}\n" + DIODE.format(""), {"params": {"temp": 125}}),
        (".param temp=27\n" + DIODE.format(""), {"temp": 125, "params": {"temp": 125}}),
        (DIODE.format(" dtemp=5"), {"temp": 125}),
        ("i1 0 out 1m\nr1 out 0 1k tc1=1m", {"temp": 125}),
        (f"{LIB}{MOS}", {"lib": "ss", "params": {"dvn": 0.01}}),
    ],
)
def test_a_setting_that_reaches_the_circuit_draws_no_warning(netlist, corner):
    assert warnings(netlist, corner) == []


def test_a_parameter_may_serve_a_measure_alone():
    assert warnings(f".param p=1\nv1 vdd 0 1\n{DIVIDER}", P, measure="v(out) - p") == []


def test_a_bench_that_lacks_a_corners_parameter_is_named():
    bench = Analysis("op", netlist=f"bench\n.param vsup=1.8\nvdd vdd 0 {{vsup}}\n{DIVIDER}\n")
    (warning,) = warnings(f".param p=1.8\nvdd vdd 0 {{p}}\n{DIVIDER}", P, loaded=bench)
    assert "corners.other.params.p" in warning and "no .param p" in warning


@pytest.mark.parametrize(
    ("corner", "analysis", "said"),
    [
        (None, Analysis("tran 1n 9n", **P), "analyses.a.params.p has no effect: it sets only the DC value of v1"),
        (P, Analysis("op", set={"v1": 3}), "analyses.a.set gives v1 another value"),
        (P, Analysis("dc v1 0 1 1"), "sweeps that source"),
        (P, Analysis("op", params={"p": 3}), "each analysis sets or sweeps it"),
    ],
)
def test_a_value_that_the_analysis_replaces_is_named(corner, analysis, said):
    (warning,) = warnings(f".param p=1\nv1 vdd 0 dc {{p}} sin(0 1 1k)\n{DIVIDER}", corner, analysis)
    assert said in warning


@pytest.mark.parametrize("declared", [".param temp=27\n", ""])
def test_a_param_in_place_of_the_temperature_is_refused_with_the_remedy(declared):
    with pytest.raises(sizing.ProblemError, match=r"corners.other.params.temp: .*write temp = 125 beside params"):
        sizing.check(problem(declared + DIODE.format(""), {"params": {"temp": 125}}), workers=1)


def test_a_check_gives_the_warning():
    result = sizing.check(problem(DIODE.format(" temp=26.85"), {"temp": 125}), workers=1)
    assert ["does not reach d1" in warning for warning in result.warnings] == [True]


def test_a_dc_value_that_a_transient_does_not_use_is_named():
    netlist = f"v1 vdd 0 sin(0 1 1k)\nv2 x 0 1\n{DIVIDER}"
    (warning,) = warnings(
        netlist, None, Analysis("tran 1u 1m", set={"V1": 2, "v2": 2}), op=Analysis("op", set={"v1": 2})
    )
    assert "analyses.a.set.V1 has no effect" in warning


@pytest.mark.parametrize(
    ("source", "command", "said"),
    [
        ("v1 vdd 0 dc 1 ac {p}", "op", "only the AC value of v1"),
        ("v1 vdd 0 dc 1 pulse(0 {p} 0 1n)", "op", "only the waveform of v1"),
        ("v1 vdd 0 1\nv2 avdd 0 {p}", "op", "v2, to which nothing is connected"),
        ("v1 vdd 0 pulse({p} 0 0 1n)", "op", None),
        ("v1 vdd 0 dc 1 pulse(0 {p} 0 1n)", "tran 1n 5n", None),
        ("v1 vdd 0 1\nv2 c 0 {p}\nb1 out 0 i=1u*v(c)", "op", None),
    ],
)
def test_a_part_of_a_source_that_the_analysis_does_not_use_is_named(source, command, said):
    found = warnings(f".param p=1\n{source}\n{DIVIDER}", P, Analysis(command))
    assert [said in each for each in found] == ([True] if said else [])


def test_a_supply_whose_ramp_ignores_the_corner_is_named_though_the_op_follows_it():
    netlist = f"{LIB}.param p=1\nv1 vdd 0 dc {{p}} pwl(0 0 1n 1)\nr1 vdd out 1k\nm1 out out 0 0 nmosmod w=1u l=1u"
    (warning,) = warnings(netlist, P, Analysis("tran 1n 5n"), op=Analysis("op"))
    assert "params.p has no effect in analyses.a: it sets only the DC value of v1" in warning


@pytest.mark.parametrize(
    ("analysis", "said"),
    [
        (Analysis("op", set={"v1.ac": 1}), "set.v1.ac has no effect"),
        (Analysis("dc v1 0 1 0.5", set={"v1": 2}), "sweeps that source"),
        (Analysis("dc temp 0 10 5", temp=100), "the command sweeps the temperature"),
    ],
)
def test_a_setting_that_its_own_analysis_overrides_is_named(analysis, said):
    (warning,) = warnings(f"v1 vdd 0 1\n{DIVIDER}", None, analysis)
    assert said in warning


@pytest.mark.parametrize(("switch", "value", "count"), [(0, "2k", 1), (1, "2k", 0), (0, "1k", 0)])
def test_a_corner_that_changes_no_value_is_named_whatever_the_cause(switch, value, count):
    netlist = f".param p=1k on={switch}\nv1 vdd 0 1\n{DIVIDER}\n.if (on==1)\nr3 out 0 {{p}}\n.endif"
    result = sizing.check(problem(netlist, {"params": {"p": value}}), workers=1)
    assert ["every spec is exactly as in nominal" in each for each in result.warnings] == [True] * count
