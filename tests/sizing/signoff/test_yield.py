"""Yield against closed forms, and what counts as a failure or an error."""

import json
import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy import stats

import sizing
from sizing import Analysis, Corner, MonteCarlo, Parameter, Problem, ProblemError, Spec
from sizing.run import tables
from sizing.signoff import yields
from sizing.simulation import draws

ONE_PERCENT = '[monte_carlo.tolerances]\nr1 = { sigma = "1%" }\nR2 = { sigma = "10Ω" }'


def below(level, sigma=0.01):
    """P(2 r2 / (r1 + r2) < level), which is exactly that of a sum of two normal values being negative."""
    return NormalDist().cdf((level * 3 - (2 - level)) / (sigma * math.hypot(level * 3, 2 - level)))


def analytic(table, specs=None, samples=20_000, **parts):
    problem = Problem(
        parameters={"x": Parameter(-10, 10)}, specs=specs or {"x": Spec("x", max=5)}, monte_carlo=table, **parts
    )
    return sizing.estimate_yield(sizing.check(problem, {"x": 4}), samples=samples)


def test_a_dividers_yield_agrees_with_its_closed_form(divider):
    found = sizing.estimate_yield(divider(ONE_PERCENT), samples=1500, report=False)
    level = found.specs["level"]
    assert found.interval[0] < below(0.508) - below(0.494) < found.interval[1]
    assert found.interval[1] - found.interval[0] < 0.05
    assert found.yield_ == level.yield_ == found.passed / 1500
    assert level.mean == pytest.approx(0.5, abs=4e-4)
    assert level.std == pytest.approx(2 * 3 / 16 * math.sqrt(2) * 0.01, rel=0.05)
    assert level.sigmas == pytest.approx(0.006 / 0.0053, rel=0.1)
    assert found.specs["current"].yield_ == 1


def test_a_deck_that_is_random_by_itself_needs_no_table(divider):
    run = divider("", ("out {r1}", "out {r1 * agauss(1, 0.01, 1)}"), ("0 {r2}", "0 {gauss(r2, 0.01, 1)}"), budget=1)
    found = sizing.estimate_yield(run, samples=600, report=False)
    assert found.interval[0] < below(0.508) - below(0.494) < found.interval[1]
    assert len(set(found.specs["level"].values["nominal"])) == 600


def test_the_command_prints_the_documented_json(divider, sizeamp):
    run = divider(ONE_PERCENT)
    done = sizeamp("yield", run, "--samples", 40, "--seed", 3, "--json", "--no-report", "--workers", 1)
    printed = json.loads(done.stdout)
    assert done.returncode == 0
    assert (printed["samples"], printed["seed"]) == (40, 3)
    assert printed["interval"][0] < printed["yield"] < printed["interval"][1]
    assert {"yield", "interval", "mean", "std"} <= printed["specs"]["level"].keys()
    assert printed == sizing.estimate_yield(run, samples=40, seed=3, report=False).as_dict()
    assert not (run / "report.html").exists()


def test_the_seed_decides_the_samples_and_the_workers_do_not(divider):
    problem = Problem.load(
        divider(ONE_PERCENT, ("0 {vs}", "0 {agauss(vs, 0.01, 1)}"), budget=1).parent / "divider.toml"
    )
    design = sizing.check(problem)

    def levels(**options):
        return sizing.estimate_yield(design, **options).specs["level"].values["nominal"].tolist()

    assert levels(samples=60, workers=2)[:25] == levels(samples=25, workers=1)
    assert set(levels(samples=25, seed=2)).isdisjoint(levels(samples=25))


def test_every_sample_has_a_seed_of_its_own_that_ngspice_takes():
    seeds = draws.seeds(2**63 - 1, 200_000)
    assert len(np.unique(seeds)) == 200_000
    assert seeds.min() >= 1 and seeds.max() < 2**31


def test_a_tolerance_on_a_param_goes_around_its_value_in_each_corner_and_analysis():
    problem = Problem(
        "title\n.param vs=1\nv1 out 0 {vs}\nr1 out 0 1k\n.end\n",
        corners={"plain": Corner(), "high": Corner(params={"vs": 2})},
        analyses={"op": Analysis("op"), "own": Analysis("op", params={"vs": 5})},
        specs={
            "op": Spec("v(out)", analysis="op", min=0),
            "own": Spec("v(out)", analysis="own", min=0),
            "named": Spec("vs", min=0),
        },
        monte_carlo=MonteCarlo(tolerances={"VS": {"uniform": "10%"}}),
    )
    specs = sizing.estimate_yield(sizing.check(problem), samples=30).specs
    factor = specs["op"].values["plain"]
    assert 0.9 < factor.min() < 0.93 and 1.07 < factor.max() < 1.1
    assert specs["op"].values["high"] == pytest.approx(2 * factor)
    assert specs["own"].values["high"] == pytest.approx(5 * factor)
    assert specs["named"].values["high"] == pytest.approx(2 * factor)


def test_a_param_follows_the_deviations_of_those_that_it_is_made_of():
    problem = Problem(
        "title\n.param x=1 lot={2 * x} part={3 * lot}\nv1 a 0 {lot}\nv2 b 0 {part}\n.end\n",
        parameters={"x": Parameter(1, 2)},
        analyses={"op": Analysis("op")},
        specs={
            name: Spec(text, analysis="op", min=-1)
            for name, text in {"x": "x", "lot": "v(a) / x", "part": "v(b) - 3 * v(a)"}.items()
        },
        monte_carlo={"tolerances": {"part": {"uniform": "1m"}, "lot": {"uniform": "2%"}, "x": {"sigma": "20%"}}},
    )
    specs = sizing.estimate_yield(sizing.check(problem), samples=40).specs
    assert specs["x"].std == pytest.approx(0.2, rel=0.3)
    assert 0.03 < np.abs(specs["lot"].values["nominal"] - 2).max() <= 0.04
    assert 0.0008 < np.abs(specs["part"].values["nominal"]).max() <= 0.001


def test_a_sample_that_does_not_simulate_is_a_failure():
    # Beyond 1 V, the resistor has no value, and ngspice rejects the circuit.
    problem = Problem(
        "title\n.param vs=0.9\nv1 in 0 {vs}\nr1 in 0 {1k * sqrt(1 - vs)}\n.end\n",
        analyses={"op": Analysis("op")},
        specs={"current": Spec("-i(v1)", analysis="op", min=0), "supply": Spec("vs", max=1)},
        monte_carlo=MonteCarlo(tolerances={"vs": {"uniform": 0.12}}),
    )
    found = sizing.estimate_yield(sizing.check(problem), samples=30)
    beyond = int((0.9 + draws.tolerance_draws(problem.monte_carlo.tolerances, 1, 30) > 1).sum())
    assert found.missing == found.specs["current"].missing == 30 - found.passed == beyond > 0
    assert math.isfinite(found.specs["current"].mean)
    assert "count as failures" in str(found) and "current in nominal: " in str(found)
    json.dumps(found.as_dict(), allow_nan=False)


def test_a_sample_passes_only_in_every_corner_and_the_worst_gives_the_statistics():
    table = MonteCarlo(tolerances={"x": {"uniform": 1}})
    corners = {"low": Corner(params={"shift": -0.5}), "high": Corner(params={"shift": 0.75})}
    specs = {"both": Spec("x + shift", min=3, max=5), "one": Spec("x + shift", max=4.6, corners=["low"])}
    found = analytic(table, specs, corners=corners)
    assert found.yield_ == pytest.approx(0.375, abs=0.012)
    assert found.corners == pytest.approx({"low": 0.75, "high": 0.625}, abs=0.012)
    both = found.specs["both"]
    assert (both.worst_corner, both.mean, both.std) == ("high", *map(near, (4.75, 1 / math.sqrt(3))))
    assert found.specs["one"].yield_ == 1 and list(found.specs["one"].corners) == ["low"]

    chosen = analytic(MonteCarlo(tolerances=table.tolerances, corners="HIGH"), specs, corners=corners)
    assert chosen.yield_ == found.corners["high"]
    assert list(chosen.specs) == ["both"] and "all corners of one" in chosen.warnings[0]


def near(value):
    return pytest.approx(value, rel=0.02)


@pytest.mark.parametrize(
    ("tolerance", "std", "text"),
    [
        ({"sigma": "1%"}, 0.04, "normal, σ = 1 % of its value"),
        ({"Sigma": "500 ppm"}, 0.002, "normal, σ = 500 ppm of its value"),
        ({"sigma": 0.01}, 0.01, "normal, σ = 0.01 (absolute)"),
        ({"uniform": "±5 %"}, 0.2 / math.sqrt(3), "uniform within ±5 % of its value"),
        ({"uniform": "30mV"}, 0.03 / math.sqrt(3), "uniform within ±30 mV (absolute)"),
    ],
)
def test_what_a_tolerance_means(tolerance, std, text):
    found = analytic(MonteCarlo(tolerances={"x": tolerance}))
    assert (found.specs["x"].mean, found.specs["x"].std) == (near(4), near(std))
    assert f"x: {text}" in str(found)


def test_an_analytic_problems_definitions_and_corner_values_take_tolerances():
    table = MonteCarlo(params={"load": 10}, tolerances={"gain": {"sigma": "3%"}, "load": {"sigma": "4%"}})
    parts = {"define": {"Gain": "2 * x"}, "corners": {"only": Corner(params={"load": 1})}}
    spec = analytic(table, {"y": Spec("gain * load", goal="maximize")}, **parts).specs["y"]
    assert (spec.yield_, spec.mean, spec.std, spec.sigmas) == (1, near(80), near(80 * 0.05), None)


def test_a_tolerance_that_changes_the_sign_is_pointed_out():
    assert "changes sign" in analytic(MonteCarlo(tolerances={"x": {"sigma": "50%"}}), samples=500).warnings[0]


@pytest.mark.parametrize(
    ("tables", "change"),
    [
        ("", ("r1=3k", "r1=3k")),
        ("", ("out {r1}", "out {r1 + 0 * agauss(0, 1, 1)}")),
        ("[monte_carlo]\nparams = { mc = 0 }", ("r1 in out {r1}", ".param mc=0\nr1 in out {r1 + mc * aunif(0, 1)}")),
        ('[monte_carlo.tolerances]\nidle = { sigma = "1%" }', ("vs=2", "vs=2 idle=1")),
    ],
)
def test_no_randomness_is_an_error_however_few_samples(divider, tables, change):
    with pytest.raises(ProblemError, match=r"divider.toml: there is no randomness.*\[monte_carlo.tolerances\]"):
        sizing.estimate_yield(divider(tables, change), samples=1)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('tolerances = { r1 = "1%" }', r'tolerances.r1: "1%" may be .* \{ sigma = "1%" \} .* \{ uniform = "1%" \}'),
        ("tolerances = { r1 = {} }", 'tolerances.r1: give one of "sigma"'),
        ('tolerances = { r1 = { sigma = "1%", uniform = "1%" } }', 'give one of "sigma"'),
        ('tolerances = { r1 = { sigam = "1%" } }', 'did you mean "sigma"'),
        ('tolerances = { r1 = { sigma = "-1%" } }', "tolerances.r1.sigma: must be above 0"),
        ('tolerances = { vss = { sigma = "1%" } }', 'tolerances.vss: no top-level .param "vss" in .*"vs"'),
        ('tolerances = { dice = { sigma = "1%" } }', "tolerances.dice: it has no value to vary around"),
        ("params = { r1 = 1 }", "params.r1: the search sets this parameter"),
        ("params = { mc = 1 }", 'params.mc: no top-level .param "mc"'),
        ('corners = ["nomial"]', 'corners: unknown corner "nomial"; did you mean "nominal"'),
        ('lib = "mc"', "monte_carlo.lib: .*no line `.lib FILE SECTION`"),
    ],
)
def test_a_fault_in_the_table_is_named_before_the_search(divider, tmp_path, table, message):
    with pytest.raises(ProblemError, match=f"divider.toml: (?=monte_carlo).*{message}"):
        divider(f"[monte_carlo]\n{table}", ("vs=2", "vs=2 dice=agauss(1, 1, 1)"))
    assert not (tmp_path / "run").exists()


def test_a_share_of_zero_is_refused(divider):
    run = divider('[monte_carlo.tolerances]\nvos = { sigma = "1%" }', ("vs=2", "vos=0 vs={2 + vos}"))
    with pytest.raises(ProblemError, match="vos is 0, and so is 1% of it"):
        sizing.estimate_yield(run)


@pytest.mark.parametrize("options", [{"samples": 0}, {"samples": 2.5}, {"samples": 10**9}, {"seed": -1}])
def test_bad_counts_are_refused(options):
    with pytest.raises(ProblemError, match="must be a whole number"):
        sizing.estimate_yield("nowhere", **options)


def test_library_sections_follow_each_corner(tmp_path):
    sections = {"tt": "1k", "ss": "2k", "tt_mm": "{agauss(1k, 10, 1)}", "ss_mm": "{agauss(2k, 20, 1)}"}
    library = "".join(f".lib {name}\n.param sheet={value}\n.endl\n" for name, value in sections.items())
    (tmp_path / "models.lib").write_text(library)
    problem = Problem(
        f'title\n.lib "{tmp_path}/models.lib" tt\ni1 0 out 1m\nr1 out 0 {{sheet}}\n.end\n',
        corners={"plain": Corner(), "slow": Corner(lib="ss")},
        analyses={"op": Analysis("op")},
        specs={"level": Spec("v(out)", analysis="op", min=0)},
    )
    design = sizing.check(problem)

    def levels(lib):
        found = sizing.estimate_yield(design, samples=16, monte_carlo=MonteCarlo(lib=lib))
        return *found.specs["level"].values.values(), " ".join(found.warnings)

    plain, slow, warned = levels({"tt": "tt_mm", "SS": "ss_mm"})
    assert slow == pytest.approx(2 * plain) and plain.std() > 0 and not warned
    plain, slow, warned = levels("tt_mm")
    assert slow == pytest.approx(plain) and '"tt_mm" in place of each of tt, ss' in warned
    assert "no measure varies in plain" in levels({"ss": "ss_mm"})[2]
    with pytest.raises(ProblemError, match=r"monte_carlo\.lib\.sss: no library"):
        levels({"sss": "ss_mm"})


@pytest.mark.parametrize(("passed", "samples"), [(0, 10), (1, 1), (7, 20), (199, 200), (1000, 1000)])
def test_the_interval_is_the_exact_binomial_one(passed, samples):
    assert yields.interval(passed, samples) == pytest.approx(tuple(stats.binomtest(passed, samples).proportion_ci()))


def test_a_yield_short_of_all_is_never_printed_as_all():
    assert tables.percent(0.99999, 100_000) == "99.999 %"
    assert tables.between((0.9725, 0.99987), 200) == "97.2 to 99.9 %"
