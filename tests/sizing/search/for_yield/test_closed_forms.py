"""What a run claims of yield, against closed forms."""

import math

import pytest
from scipy import stats

import sizing
from sizing import Corner, Parameter, Spec

AT_99 = stats.norm.isf(0.005)


def test_the_least_area_at_99_percent(circuit, two_sided):
    result = sizing.size(circuit.problem(target="99%"))
    true_yield = two_sided(circuit.distance(**result.parameters))
    assert result.met
    assert 1 <= result.specs["area"].worst / circuit.least_area(AT_99) < 1.25
    assert 0.99 <= result.yield_.interval[0] <= true_yield <= result.yield_.interval[1]


def test_the_least_area_at_5_sigma(circuit, two_sided):
    result = sizing.size(circuit.problem(sigma=5))
    distance, odds = circuit.distance(**result.parameters), next(iter(result.yield_.specs.values()))
    assert result.met and odds.met
    assert 1 <= result.specs["area"].worst / circuit.least_area(5) < 1.25
    assert odds.distance == pytest.approx(distance, rel=0.01)
    assert 1 - odds.yield_ == pytest.approx(1 - two_sided(distance), rel=0.5)
    assert len(odds.causes) == 2 and sum(odds.causes.values()) == pytest.approx(1)


def test_a_claimed_target_is_seldom_missed_where_the_best_design_falls_just_short(formulas):
    most = (10 * stats.norm.isf(0.052 / 2)) ** 2
    spec = {"offset": Spec("abs(z0 - z1) / sqrt(2 * a)", max=0.1)}
    problem = formulas(spec, draws=2, target="95%", goal=None, most=1e9, parameters={"a": Parameter(most, most)})
    assert sum(sizing.size(problem, seed=seed).met for seed in range(20)) <= 1


HARD = {
    "five limits share the loss": (
        {f"s{at}": Spec(f"z{at} / sqrt(a)", max=0.1) for at in range(5)},
        lambda root: stats.norm.cdf(0.1 * root) ** 5,
    ),
    "a rejection falls on both sides": (
        {"s": Spec("-db(1e-9 + (z0 - z1) * 0.01 / sqrt(2 * a))", min=60)},
        lambda root: 1 - 2 * stats.norm.sf(0.1 * root),
    ),
    "failures lie all around": (
        {"s": Spec("(z0**2 + z1**2 + z2**2) / a", max=0.01)},
        lambda root: stats.chi2.cdf(0.01 * root**2, 3),
    ),
    "no slope shows the second way to fail": (
        {"s": Spec("max(z0 / sqrt(a), 30 * (z1 / sqrt(a) - 0.05) + 0.1)", max=0.1)},
        lambda root: stats.norm.cdf(0.1 * root) * stats.norm.cdf(0.05 * root),
    ),
    "the measure goes missing": (
        {"s": Spec("z0 / sqrt(a) + 0 * sqrt(0.05 - z1 / sqrt(a))", max=0.1)},
        lambda root: stats.norm.cdf(0.1 * root) * stats.norm.cdf(0.05 * root),
    ),
}


@pytest.mark.parametrize(("specs", "true_yield"), HARD.values(), ids=HARD)
def test_shapes_that_mislead_a_slope(formulas, specs, true_yield):
    result = sizing.size(formulas(specs, draws=5, target="99%"))
    root = math.sqrt(result.parameters["a"])
    assert result.met
    assert true_yield(root / math.sqrt(1.25)) < 0.99 <= true_yield(root)


def test_a_sigma_holds_in_a_direction_that_no_slope_shows(formulas):
    spec = Spec("max(z0 / sqrt(a), 30 * (z1 / sqrt(a) - 0.08) + 0.1)", max=0.1, sigma=4)
    result = sizing.size(formulas({"s": spec}, draws=2))
    assert result.met and 1 <= result.parameters["a"] / (4 / 0.08) ** 2 < 1.25


def test_a_coarse_sweep_that_flatters_the_margin_is_made_finer():
    resonator = "RLC\n.param r=17 k=1\nv1 in 0 ac 1\nr1 in a {r * k}\nl1 a out 1m\nc1 out 0 1u\n.end\n"
    problem = sizing.Problem(
        resonator,
        parameters={"r": Parameter(10, 25)},
        analyses={"ac": sizing.Analysis("ac lin 3 3k 9k")},  # its points miss the peak, which is just within the limit
        specs={"peak": Spec("max(db(v(out)))", analysis="ac", max=6, sigma=3)},
        monte_carlo=sizing.MonteCarlo(tolerances={"k": {"sigma": "3%"}}),
    )
    result = sizing.size(problem)
    quality = math.sqrt(1e-3 / 1e-6) / (result.parameters["r"] * (1 - 3 * 0.03))
    assert result.met and 20 * math.log10(quality / math.sqrt(1 - 1 / (4 * quality**2))) <= 6.02
    assert any("too coarse" in warning for warning in result.warnings)


def test_flat_tolerances(formulas):
    spec = Spec("(z0 + z1) / sqrt(a)", min=-0.1, max=0.1)  # triangular: 1 % lies beyond ±1.8
    result = sizing.size(formulas({"s": spec}, draws=2, target="99%", spread="uniform"))
    assert result.met and 1 <= result.parameters["a"] / 18**2 < 1.25


def test_the_worst_of_many_corners_decides_on_a_grid(formulas):
    corners = {f"c{k}": Corner(params={"k": k}) for k in range(1, 9)}
    spec = Spec("k * z0 / sqrt(a)", max=1, sigma=3)
    result = sizing.size(
        formulas({"s": spec}, draws=1, corners=corners, parameters={"a": Parameter(50, 2000, step=50)})
    )
    assert result.met and result.parameters == {"a": 600}  # 24² = 576
    assert result.yield_.specs["s"].corner == "c8"


def test_out_of_reach_it_returns_the_best_yield_and_names_the_spec(formulas):
    specs = {
        "offset": Spec("abs(5 * z0 / sqrt(a) + 2 * z1 / sqrt(b))", max=1),
        "level": Spec("c + z2", max=0),
    }
    sizes = {"a": Parameter(1, 500), "b": Parameter(1, 500), "c": Parameter(-10, 10, start=-0.1)}
    problem = formulas(specs, draws=3, target="99%", goal=None, most=98, area="a + b", parameters=sizes)
    result = sizing.size(problem)
    best = math.sqrt(98) / 7  # in σ, where a : b = 5 : 2
    assert not result.met and result.specs["area"].met
    assert result.yield_.specs["offset"].distance == pytest.approx(best, rel=0.04)
    assert result.yield_.specs["level"].yield_ > 0.99
    assert result.yield_.interval[0] < 1 - 2 * stats.norm.sf(best) < result.yield_.interval[1]
    assert "the yield target is missed" in str(result)
    assert "offset fails in" in str(result) and "level fails" not in str(result)


def test_the_cost_grows_no_faster_than_the_draws(formulas):
    def cost(draws):
        total = " + ".join(
            f"({' + '.join(f'z{at}' for at in range(first, first + 10))})" for first in range(0, draws, 10)
        )
        spec = Spec(f"abs({total}) / sqrt({draws} * a)", max=0.1)
        result = sizing.size(formulas({"s": spec}, draws=draws, target="99%", goal=None, most=4000))
        assert result.met and 0.1 * math.sqrt(result.parameters["a"]) > AT_99
        return result.simulations

    assert cost(200) - cost(20) < 5 * 180


@pytest.mark.parametrize("seed", [3, 4])
def test_a_sigma_holds_for_the_weakest_of_many_channels(formulas, seed):
    errors = ", ".join(f"{1.15 if at == 17 else 1} * abs(z{at})" for at in range(30))
    result = sizing.size(formulas({"s": Spec(f"max({errors}) / sqrt(a)", max=1, sigma=4.5)}, draws=30), seed=seed)
    assert result.met and 1 <= result.parameters["a"] / (4.5 * 1.15) ** 2 < 1.25


def test_a_sigma_holds_along_a_round_limit_and_the_run_says_what_it_cannot_know(formulas):
    squares = " + ".join(f"{1 + at / 3} * z{at}**2" for at in range(10))
    result = sizing.size(formulas({"s": Spec(f"({squares}) / a", max=1, sigma=4.5)}, draws=10), seed=0)
    assert result.met and 1 <= result.parameters["a"] / (4 * 4.5**2) < 1.25
    assert any("specs.s fails in more directions" in warning for warning in result.warnings)


def test_the_target_is_reached_for_a_sum_of_many_squares(formulas):
    spec = Spec(f"({' + '.join(f'z{at}**2' for at in range(10))}) / a", max=1)
    result = sizing.size(formulas({"s": spec}, draws=10, target="99%"))
    assert result.met and 1 <= result.parameters["a"] / stats.chi2.ppf(0.99, 10) < 1.25


@pytest.mark.parametrize("step", [None, 0.5])
def test_a_goal_leaves_the_failures_to_the_spec_that_costs_most(formulas, step):
    specs = {name: Spec(f"abs(z{at}) / sqrt({name})", max=1) for at, name in enumerate("abc")}
    sizes = dict.fromkeys("abc", Parameter(1, 100, step=step))
    result = sizing.size(formulas(specs, draws=3, target="99%", area="100 * a + b + c", parameters=sizes))
    assert result.met and math.prod(stats.chi2.cdf(size, 1) for size in result.parameters.values()) >= 0.99
    assert result.specs["area"].worst < 102 * stats.chi2.isf(0.01 / 3, 1)  # the least with equal shares


def test_a_measure_in_steps_varies_though_most_samples_are_alike(formulas):
    spec = Spec("floor(abs(z0) / sqrt(a))", max=0.5)
    problem = formulas({"code": spec}, draws=1, target="99%", parameters={"a": Parameter(1, 100, start=16)})
    result = sizing.size(problem)
    assert result.met and 1 <= result.parameters["a"] / AT_99**2 < 1.25
    assert sizing.estimate_yield(sizing.check(problem), samples=50).yield_ == 1


@pytest.mark.parametrize(("target", "sigma", "limit"), [("99%", None, 2.6), (None, 4, 4.02)])
def test_a_spec_that_no_size_can_improve_does_not_cost_the_goal(formulas, target, sigma, limit):
    specs = {"free": Spec("z0 / sqrt(a)", max=1, sigma=sigma), "fixed": Spec("z1", max=limit, sigma=sigma)}
    result = sizing.size(formulas(specs, draws=2, target=target))
    least = sigma or stats.norm.ppf(0.99 / stats.norm.cdf(limit))
    assert result.met and 1 <= result.parameters["a"] / least**2 < 1.4


def test_a_goal_in_square_metres_is_sought_from_a_start_within_the_limits(formulas):
    spec = Spec("abs(5 * z0 / sqrt(a) + z1 / sqrt(b) + 2 * z2 / sqrt(c))", max=1)
    sizes = dict.fromkeys("abc", Parameter(1, 1e4, start=5000))
    result = sizing.size(formulas({"s": spec}, draws=3, target="99%", area="(a + b + c) * 1e-12", parameters=sizes))
    assert result.met and 1 <= result.specs["area"].worst / (8e-6 * AT_99) ** 2 < 1.25


def test_a_spec_that_few_samples_aim_at_has_the_yield_of_its_distance(formulas):
    specs = {"near": Spec("z0", max=3.2), "far": Spec("z1", max=5)}
    result = sizing.size(formulas(specs, draws=2, target="99%", goal=None, most=10))
    assert 1 - result.yield_.specs["far"].yield_ == pytest.approx(stats.norm.sf(5), rel=0.1)
