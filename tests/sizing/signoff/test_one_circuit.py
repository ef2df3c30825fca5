"""A sample is one circuit, whichever analysis, bench or corner looks at it."""

import numpy as np
import pytest

import sizing
from sizing import Analysis, Corner, MonteCarlo, Problem, Spec

LEG = """.subckt leg a b
.param spread=agauss(0, 0.05, 1)
r1 a m {1k * (1 + spread)}
r2 m b {aunif(1k, 100)}
.ends
"""
PARTS = ["x1 in out leg", "r3 out mid {agauss(1k, 50, 1)}", "r4 mid 0 rmodel l=1u w=1u"]


def bench(*lines):
    head = ["bench", ".param vs=1 mode=0", "v1 in 0 dc {vs} ac 1", ".model rmodel r rsh={gauss(1k, 0.05, 1)}"]
    return "\n".join([*head, LEG, *lines, ".end\n"])


def ratios(netlist, analyses, corners=None, table=None, measures=None):
    """The divider's ratio, by analysis and corner, and the warnings."""
    measures = dict.fromkeys(analyses, "mag(v(out) / v(in))") | (measures or {})
    specs = {name: Spec(measures[name], analysis=name, min=0) for name in analyses}
    problem = Problem(netlist, analyses=analyses, corners=corners, specs=specs)
    found = sizing.estimate_yield(sizing.check(problem), samples=16, monte_carlo=table)
    return np.array([values for spec in found.specs.values() for values in spec.values.values()]), found.warnings


def assert_one_circuit(values, warnings, rtol=1e-9):
    assert values[0].std() > 0.005
    np.testing.assert_allclose(values, np.broadcast_to(values[0], values.shape), rtol=rtol)
    assert warnings == ()


def test_in_analyses_that_share_a_load_or_have_params_or_meas_lines_and_in_all_corners():
    netlist = bench(*PARTS, ".meas tran ratio find v(out) at=5n")
    analyses = {
        "op": Analysis("op"),
        "ac": Analysis("ac lin 1 1k 1k"),
        "dc": Analysis("dc v1 1 2 1"),
        "other": Analysis("op", params={"vs": 3}),
        "tran": Analysis("tran 1n 10n", params={"vs": 1}),
    }
    corners = {"cold": Corner(temp=-40), "high": Corner(params={"vs": 5})}
    values, warnings = ratios(netlist, analyses, corners, measures={"tran": "meas(ratio)"})
    assert values.shape == (10, 16)
    assert_one_circuit(values, warnings, rtol=1e-6)  # .meas prints seven digits


def test_where_a_param_switches_other_random_parts_in():
    switched = [".if (mode == 1)", "x9 in 0 leg", ".endif", "r9 in 0 {mode ? agauss(1k, 10, 1) : 1k}"]
    analyses = {"off": Analysis("op"), "on": Analysis("op", params={"mode": 1})}
    assert_one_circuit(*ratios(bench(*switched, *PARTS), analyses))


def test_where_an_analysis_sets_a_random_param_to_a_number():
    analyses = {"free": Analysis("op"), "set": Analysis("op", params={"load": "1k"})}
    assert_one_circuit(*ratios(bench(".param load=agauss(1k, 10, 1)", "r9 in 0 {load}", *PARTS), analyses))


def test_in_a_bench_of_its_own_with_other_lines_in_another_order():
    other = bench("x0 in 0 leg", "r0 in 0 {agauss(1k, 10, 1)}", *reversed(PARTS))
    assert_one_circuit(*ratios(bench(*PARTS), {"main": Analysis("op"), "own": Analysis("op", netlist=other)}))


def test_with_tolerances_as_well():
    analyses = {"op": Analysis("op"), "other": Analysis("op", params={"vs": 3})}
    table = MonteCarlo(tolerances={"top": {"sigma": "10%"}})
    assert_one_circuit(*ratios(bench(".param top=1k", "r9 in out {top}", *PARTS), analyses, table=table))


def test_it_says_so_where_a_subcircuit_draws_otherwise():
    other = bench(*PARTS).replace(".ends", "r9 a a {agauss(1k, 10, 1)}\n.ends")
    values, warnings = ratios(bench(*PARTS), {"main": Analysis("op"), "own": Analysis("op", netlist=other)})
    assert not np.allclose(values[0], values[1])
    assert "x1" in warnings[0] and "cannot get the same random values" in warnings[0]


@pytest.mark.parametrize("line", ["b1 out 0 v={agauss(1, 0.1, 1)}", "v2 out 0 {limit(1, 0.1)}"])
def test_other_kinds_of_random_lines_count_as_randomness(line):
    netlist = f"title\n.param mode=0\nv1 in 0 1\n{line}\nr1 out 0 1k\n.end\n"
    assert_one_circuit(*ratios(netlist, {"op": Analysis("op"), "other": Analysis("op", params={"mode": 1})}))


@pytest.mark.parametrize("line", [".option seed=7", ".OPTIONS reltol=1e-4 SEED = random"])
def test_a_seed_in_the_netlist_gives_way_to_each_samples(line):
    analyses = {"op": Analysis("op")}
    assert ratios(bench(line, *PARTS), analyses)[0] == pytest.approx(ratios(bench(*PARTS), analyses)[0])
