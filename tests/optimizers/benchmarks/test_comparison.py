"""Traces of runs, and their statistics."""

import math

import numpy as np
import pytest

import optimizers
from optimizers.benchmarks.comparison import Comparison, Sample, Standing, rank_sum
from optimizers.benchmarks.convergence import plot_convergence
from optimizers.benchmarks.trial import Entrant, Setting, Trace, Trial


def sample(*curves):
    return Sample([Trace(np.array(curve, dtype=float, ndmin=1), 1, 0) for curve in curves])


@pytest.mark.parametrize("budget", [1, 37, 250, 5003])
def test_the_curve_is_the_least_of_the_values_up_to_each_mark(budget):
    setting = Setting("yao", budget, dimension=3)
    (function,) = setting.functions("rastrigin")
    values = []
    optimizers.minimize(
        lambda x: values.append(function(x)) or values[-1], function.bounds, "de", budget=budget, seed=4
    )

    counts = []
    trace = Trial(setting, "f9", Entrant("de", "de", {}), seed=4).run(counts.append)
    assert setting.marks[-1] == trace.evaluations == counts[-1] == budget
    np.testing.assert_allclose(trace.curve, [min(values[:mark]) for mark in setting.marks], rtol=1e-12)


def test_rank_sum_of_samples_that_do_not_overlap():
    low, high = [1, 2, 3, 4, 5], [6, 7, 8, 9, math.inf]
    assert rank_sum(low, high).p == pytest.approx(2 / math.comb(10, 5))
    assert (rank_sum(low, high).verdict, rank_sum(high, low).verdict) == ("better", "worse")
    assert rank_sum(range(30), range(30, 60)).p == pytest.approx(3.01e-11, rel=0.005)  # Jiang et al. print this


def test_rank_sum_goes_by_ranks_and_not_by_means():
    assert rank_sum([*range(9), 1e9], range(10, 20)).verdict == "better"


@pytest.mark.parametrize(
    ("values", "reference"),
    [([0] * 9, [0] * 9), ([-1 - 2e-16] * 9, [-1] * 9), ([1, 3, 5, 7], [2, 4, 6, 8]), ([1], [2])],
    ids=["equal", "rounding", "interleaved", "one-run"],
)
def test_ties(values, reference):
    assert rank_sum(values, reference).verdict == "tie"


@pytest.mark.parametrize("scale", [1e-250, 1, 1e250])
def test_mean_and_deviation_at_any_scale(scale):
    runs = sample(scale, 2 * scale, 3 * scale)
    assert (runs.mean / scale, runs.std / scale) == pytest.approx((2, 1))


def test_the_median_curve_of_an_even_number_of_runs():
    runs = sample([math.inf, 9], [math.inf, 1], [math.inf, 4], [3, 2])
    assert runs.curve(0.5).tolist() == [math.inf, 3]


def test_zero_and_infinite_values_in_json_and_plot(tmp_path):
    setting = Setting("yao", budget=2)
    samples = {"$a^$": sample([5, 0], [4, 0]), "_b": sample([math.inf] * 2, [1e300, 1])}
    entrants = [Entrant(label, "de", {}) for label in samples]
    comparison = Comparison(setting, entrants, range(2), [Standing(setting.functions("f1")[0], samples, {})])

    lost = comparison.as_json()["functions"]["f1"]["results"]["_b"]
    assert (lost["mean"], lost["std"], lost["best"], lost["values"]) == (None, None, 1, [None, 1])
    figure = plot_convergence(comparison)
    figure.savefig(tmp_path / "plot.png")
    assert len(figure.legends[0].get_texts()) == 2
    assert figure.axes[0].get_lines()[0].get_ydata()[-1] == pytest.approx(figure.axes[0].get_ylim()[0], abs=0)
