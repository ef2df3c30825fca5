"""The outcome of a yield analysis, and the statistics behind it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array
from sizing.problem.problem import Problem
from sizing.problem.spec import Spec
from sizing.run import tables
from sizing.run.run import Run
from sizing.run.verdict import JSON_FORMAT, headroom
from sizing.signoff.rare import RareRates
from sizing.signoff.sampled import Sampled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_REASONS = 5


class Study(NamedTuple):
    """What was asked of a yield analysis, as plain data."""

    design: list[float]
    seed: int
    samples: int
    corners: list[str]
    specs: list[str]
    tolerances: list[str]
    sources: list[str]
    warnings: list[str]
    digest: str
    """Of all but the seed that decides the samples. Empty where that cannot be told, as for a Python function."""
    causes: Mapping[str, Mapping[str, float]] | None = None
    """By spec, once they are found."""
    rare: Mapping[str, Any] | None = None
    """`RareRates` as plain data, once they are found."""


class Spread(NamedTuple):
    """One spec in one corner. The statistics are of the samples that have a value; None if there are too few."""

    yield_: float
    mean: float | None
    std: float | None
    min: float | None
    max: float | None
    sigmas: float | None
    """How many standard deviations the mean lies inside the nearest limit."""


@dataclass(frozen=True)
class SpecYield:
    """The yield counts the samples that meet the spec in all corners; the statistics are those of the worst corner."""

    yield_: float
    interval: tuple[float, float]
    mean: float | None
    std: float | None
    sigmas: float | None
    worst_corner: str
    missing: int
    """How many samples have no value in some corner. They count as failures."""
    corners: Mapping[str, Spread]
    values: Mapping[str, Array] = field(repr=False, compare=False)
    """By corner, each sample's value: the worst, if the measure has several, and NaN if it is missing."""
    causes: Mapping[str, float] = field(default_factory=dict)
    """The devices and tolerances with the largest shares of its variance in the worst corner, the largest first."""

    def as_dict(self) -> dict[str, Any]:
        plain = {key.rstrip("_"): value for key, value in vars(self).items() if key != "values"}
        return plain | {
            "interval": list(self.interval),
            "corners": {
                name: {key.rstrip("_"): value for key, value in each._asdict().items()}
                for name, each in self.corners.items()
            },
        }


@dataclass(frozen=True, repr=False)
class Yield:
    """Printing it gives a table of the specs; so does showing it in a notebook."""

    samples: int
    passed: int
    yield_: float
    """The share of the samples that meet every spec in every corner, from 0 to 1."""
    interval: tuple[float, float]
    """It holds the true yield with a confidence of at least 95 %."""
    seed: int
    parameters: Mapping[str, float]
    specs: Mapping[str, SpecYield]
    corners: Mapping[str, float]
    """The yield in each corner alone."""
    missing: int
    """How many samples lack a measure, for want of convergence or of a crossing. They count as failures."""
    reasons: Mapping[str, int]
    """The commonest reasons for that, with their counts."""
    sources: tuple[str, ...]
    warnings: tuple[str, ...]
    _run: Run = field(compare=False)
    rare: RareRates | None = None
    """Where rare failures were asked for."""

    def as_dict(self) -> dict[str, Any]:
        """Return what `sizeamp yield --json` prints."""
        return {
            "format": JSON_FORMAT,
            **{key.rstrip("_"): value for key, value in vars(self).items() if key != "_run"},
            **{key: list(getattr(self, key)) for key in ("interval", "sources", "warnings")},
            "specs": {name: spec.as_dict() for name, spec in self.specs.items()},
            "rare": self.rare and self.rare.as_dict(),
        }

    def plot_histograms(self) -> Figure:
        """Plot each spec's values in its worst corner, with its limits."""
        from sizing.plots import signoff_yield

        return signoff_yield.histograms(self)

    def plot_normal(self) -> Figure:
        """Plot the same values against a normal distribution's quantiles, where that is a straight line."""
        from sizing.plots import signoff_yield

        return signoff_yield.normal_plots(self)

    def __str__(self) -> str:
        return tables.of_yield(self).text()

    def __repr__(self) -> str:
        return f"<{tables.yield_headline(self)}>"

    def _repr_html_(self) -> str:
        return tables.of_yield(self).html()


def interval(passed: int, samples: int) -> tuple[float, float]:
    """Return the exact binomial interval. It takes scipy, which is loaded only now."""
    from sizing.spread.rates import binomial_interval

    return binomial_interval(passed, samples)


def passing(problem: Problem, study: Study, samples: Sampled) -> NDArray[np.bool_]:
    """By sample, corner and spec. A spec passes where it does not apply."""
    passes = np.empty(samples.values.shape, dtype=bool)
    for column, name in enumerate(study.specs):
        spec, values = problem.specs[name], samples.values[:, :, column]
        met = ~np.isnan(values) if spec.min is None and spec.max is None else headroom(spec, values) >= 0
        passes[:, :, column] = met | ~_applies(spec, study)
    return passes


def summed_up(run: Run, study: Study, samples: Sampled) -> Yield:
    """Count and average."""
    passes = passing(run.problem, study, samples)
    passed = int(passes.all(axis=(1, 2)).sum())
    specs = {
        name: _spec_yield(run.problem.specs[name], study, samples.values[:, :, column], passes[:, :, column])
        for column, name in enumerate(study.specs)
    }
    specs |= {name: replace(specs[name], causes=causes) for name, causes in (study.causes or {}).items()}
    count = len(samples.values)
    return Yield(
        samples=count,
        passed=passed,
        yield_=passed / count,
        interval=interval(passed, count),
        seed=study.seed,
        parameters=run.parameters(np.array(study.design)),
        specs=specs,
        corners=dict(zip(study.corners, passes.all(axis=2).mean(axis=0).tolist(), strict=True)),
        missing=len(samples.reasons),
        reasons=dict(Counter(samples.reasons.values()).most_common(_MOST_REASONS)),
        sources=tuple(study.sources),
        warnings=tuple(study.warnings),
        _run=run,
        rare=RareRates.restored(study.rare) if study.rare else None,
    )


def _applies(spec: Spec, study: Study) -> NDArray[np.bool_]:
    return np.array([corner in (spec.corners or (corner,)) for corner in study.corners])


def _spec_yield(spec: Spec, study: Study, values: Array, passes: NDArray[np.bool_]) -> SpecYield:
    columns = {study.corners[at]: at for at in _applies(spec, study).nonzero()[0].tolist()}
    spreads = {corner: _spread(spec, values[:, at], float(passes[:, at].mean())) for corner, at in columns.items()}

    def standing(corner: str) -> tuple[float, float, float]:
        each = spreads[corner]
        room = -math.inf if each.mean is None else float(headroom(spec, np.array(each.mean)))
        return each.yield_, math.inf if each.sigmas is None else each.sigmas, room

    worst, passed = min(spreads, key=standing), int(passes.all(axis=1).sum())
    return SpecYield(
        yield_=passed / len(values),
        interval=interval(passed, len(values)),
        mean=spreads[worst].mean,
        std=spreads[worst].std,
        sigmas=spreads[worst].sigmas,
        worst_corner=worst,
        missing=int(np.isnan(values[:, list(columns.values())]).any(axis=1).sum()),
        corners=spreads,
        values={corner: values[:, at].copy() for corner, at in columns.items()},
    )


def _spread(spec: Spec, values: Array, share: float) -> Spread:
    values = values[~np.isnan(values)]
    if not len(values):
        return Spread(share, None, None, None, None, None)
    scale = float(np.abs(values).max()) or 1.0
    offsets = values / scale - values[0] / scale  # so that equal values have no spread, and large ones no overflow
    mean = float(values[0] + offsets.mean() * scale)
    std = float(offsets.std(ddof=1) * scale) if len(values) > 1 else None
    limited = spec.min is not None or spec.max is not None
    sigmas = float(headroom(spec, np.array(mean))) / std if std and limited else math.nan
    return Spread(share, mean, std, float(values.min()), float(values.max()), sigmas if math.isfinite(sigmas) else None)
