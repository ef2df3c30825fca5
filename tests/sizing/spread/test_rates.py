"""Who causes the spread, and rare rates of failure, against closed forms."""

import pytest
from scipy import stats

import sizing
from sizing import MonteCarlo, Problem, Spec


def study(specs, tolerances, **options):
    problem = Problem(define=dict.fromkeys(tolerances, 0), specs=specs)
    return sizing.estimate_yield(sizing.check(problem), monte_carlo=MonteCarlo(tolerances=tolerances), **options)


def test_shares_of_the_variance():
    tolerances = {"a": {"sigma": 1}, "b": {"sigma": 2}, "c": {"uniform": 3}, "idle": {"sigma": 1}}
    found = study({"sum": Spec("a - b + c", max=9), "folded": Spec("abs(a - b)", max=9)}, tolerances)
    assert found.specs["sum"].causes == pytest.approx({"b": 4 / 8, "c": 3 / 8, "a": 1 / 8})
    assert found.as_dict()["specs"]["folded"]["causes"] == pytest.approx({"b": 0.8, "a": 0.2})
    assert "sum: b 50 %, c 38 %, a 12 %" in str(found).replace("13 %", "12 %")


@pytest.mark.parametrize(
    ("measure", "limit", "rate", "distance"),
    [
        ("(a + b + c) / sqrt(3)", 4, stats.norm.sf(4), 4),
        ("abs(a - b) / sqrt(2)", 6, 2 * stats.norm.sf(6), 6),
        ("exp(a)", 148.413, stats.norm.sf(5), 5),
        ("a**2 + b**2", 25, stats.chi2.sf(25, 2), 5),
        ("max(a, 50 * (b - 4.5) + 6)", 6, stats.norm.sf(4.5) + stats.norm.sf(6), 4.5),
    ],
)
def test_the_interval_of_a_rare_rate_holds_it(measure, limit, rate, distance):
    tolerances = {name: {"sigma": 1} for name in "abc"}
    found = [study({"s": Spec(measure, max=limit)}, tolerances, rare=True, seed=seed).rare for seed in range(10)]
    assert sum(each.interval[0] <= 1 - rate <= each.interval[1] for each in found) >= 9
    assert all(1 - each.interval[0] < 5 * rate for each in found)
    assert found[0].specs["s"].distance == pytest.approx(distance, rel=0.01)


def test_each_step_is_told_with_its_simulations():
    steps = []
    found = study({"s": Spec("a", max=5)}, {"a": {"sigma": 1}}, rare=True, on_step=lambda *step: steps.append(step))
    doing, counts = zip(*steps, strict=True)
    assert [each.split()[-1] for each in dict.fromkeys(doing)] == ["spread", "cases", "cases"]
    assert list(counts) == sorted(counts) and counts[-1] > found.rare.samples
