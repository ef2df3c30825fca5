"""Several runs of several optimizers on a suite's functions, and their statistics."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from optimizers.benchmarks.function import Function
from optimizers.benchmarks.trial import Entrant, Setting, Trace, Trial
from optimizers.benchmarks.workers import run_trials
from optimizers.task import Array

SIGNIFICANCE = 0.05
_DIGITS = 12
"""Values that agree to this many digits tie: beyond them lies rounding, not search."""


@dataclass(frozen=True)
class RankSum:
    """The two-sided Wilcoxon rank-sum test of one optimizer's values against another's."""

    p: float
    verdict: Literal["better", "worse", "tie"]


def rank_sum(values: Sequence[float], reference: Sequence[float]) -> RankSum:
    """Test whether `values` tend to lie below (better) or above (worse) those of the reference."""
    from scipy.stats import mannwhitneyu

    ours, theirs = ([float(f"{value:.{_DIGITS}g}") for value in sample] for sample in (values, reference))
    if len({*ours, *theirs}) == 1:
        return RankSum(1.0, "tie")
    above, p = mannwhitneyu(ours, theirs)
    if p >= SIGNIFICANCE:
        return RankSum(float(p), "tie")
    return RankSum(float(p), "worse" if above > len(ours) * len(theirs) / 2 else "better")


@dataclass(frozen=True)
class Sample:
    """The runs of one optimizer on one function."""

    traces: Sequence[Trace]

    @property
    def values(self) -> list[float]:
        """The best value of each run."""
        return [float(trace.curve[-1]) for trace in self.traces]

    @property
    def mean(self) -> float:
        return statistics.mean(self.values)

    @property
    def std(self) -> float:
        """The sample standard deviation; NaN for one run, or where a run found no finite value."""
        values = self.values
        return statistics.stdev(values) if len(values) > 1 and max(values) < math.inf else math.nan

    def curve(self, quantile: float) -> Array:
        """Return that quantile of the runs' best values at each mark."""
        curves = [trace.curve for trace in self.traces]
        # numpy's own "midpoint" makes NaN of infinite values.
        below, above = (
            np.quantile(curves, quantile, 0, method="lower"),
            np.quantile(curves, quantile, 0, method="higher"),
        )
        return np.asarray(below / 2 + above / 2)


@dataclass(frozen=True)
class Standing:
    """How the optimizers did on one function, by their labels."""

    function: Function
    samples: dict[str, Sample]
    tests: dict[str, RankSum]
    """Each optimizer but the first, against the first."""


@dataclass(frozen=True)
class Comparison:
    """Every optimizer on every function, once with each seed."""

    setting: Setting
    entrants: Sequence[Entrant]
    seeds: range
    standings: Sequence[Standing]

    def as_json(self) -> dict[str, Any]:
        """Return plain values, with None for any that is not finite."""
        return {
            "format": 1,
            "suite": self.setting.suite,
            "data": self.setting.data,
            "shift": self.setting.shift,
            "budget": self.setting.budget,
            "runs": len(self.seeds),
            "seed": self.seeds.start,
            "optimizers": {one.label: {"name": one.method, "options": dict(one.options)} for one in self.entrants},
            "marks": self.setting.marks.tolist(),
            "functions": {standing.function.name: _standing_json(standing) for standing in self.standings},
        }


def compare(
    setting: Setting,
    functions: Sequence[Function],
    entrants: Sequence[Entrant],
    seeds: range,
    cores: int,
    progress: Callable[[int, int], None],
) -> Comparison:
    """Make all the runs. `progress` gets the numbers of runs and of evaluations done."""
    trials = [
        Trial(setting, function=function.name, entrant=one, seed=seed)
        for function in functions
        for one in entrants
        for seed in seeds
    ]
    traces = iter(run_trials(trials, cores, progress))
    standings = []
    for function in functions:
        samples = {entrant.label: Sample([next(traces) for _ in seeds]) for entrant in entrants}
        first, *others = samples
        tests = {label: rank_sum(samples[label].values, samples[first].values) for label in others}
        standings.append(Standing(function, samples, tests))
    return Comparison(setting, entrants, seeds, standings)


def _standing_json(standing: Standing) -> dict[str, Any]:
    results = {}
    for label, sample in standing.samples.items():
        test = standing.tests.get(label)
        results[label] = {
            "mean": _finite(sample.mean),
            "std": _finite(sample.std),
            "best": _finite(min(sample.values)),
            "worst": _finite(max(sample.values)),
            "p": test and test.p,
            "verdict": test and test.verdict,
            "values": [_finite(value) for value in sample.values],
            "evaluations": [trace.evaluations for trace in sample.traces],
            "gradients": [trace.gradients for trace in sample.traces],
            "curve": [_finite(value) for value in sample.curve(0.5).tolist()],
        }
    function = standing.function
    return {"title": function.title, "dimension": function.dimension, "minimum": function.minimum, "results": results}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
