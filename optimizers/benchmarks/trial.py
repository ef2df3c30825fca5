"""One run of one optimizer on one function."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optimizers.benchmarks.function import Function
from optimizers.benchmarks.suites import suite
from optimizers.function import minimize
from optimizers.task import Array

_MARKS = 100


@dataclass(frozen=True)
class Setting:
    """What all the runs of a comparison share."""

    suite: str
    budget: int
    dimension: int | None = None
    data: str | None = None
    shift: bool = False

    def functions(self, *names: str) -> list[Function]:
        """Build the named functions, or all."""
        return suite(self.suite, names, dimension=self.dimension, data=self.data, shift=self.shift)

    @property
    def marks(self) -> NDArray[np.int64]:
        """The numbers of evaluations at which the best value so far is noted. The last is the budget."""
        return np.unique([max(1, self.budget * mark // _MARKS) for mark in range(_MARKS + 1)])


@dataclass(frozen=True)
class Entrant:
    """An optimizer's name and options, and what the results call it."""

    label: str
    method: str
    options: Mapping[str, object]


@dataclass(frozen=True)
class Trace:
    """How a run went."""

    curve: Array
    """The best value so far at each of the setting's marks."""
    evaluations: int
    gradients: int


@dataclass(frozen=True)
class Trial:
    """A run to be made, in terms that another process can act on."""

    setting: Setting
    function: str
    entrant: Entrant
    seed: int

    def __str__(self) -> str:
        return f"{self.entrant.label} on {self.setting.suite} {self.function} with seed {self.seed}"

    def run(self, progress: Callable[[int], None]) -> Trace:
        """Run it, and pass the number of evaluations so far to `progress` after each batch."""
        function = _function(self.setting, self.function)
        marks = self.setting.marks
        noise = np.random.default_rng([self.seed, 1])
        curve = np.full(len(marks), np.inf)
        done, least = 0, np.inf

        def traced(points: Array) -> Array:
            nonlocal done, least
            values = function(points, noise)
            if (lowest := np.fmin.reduce(values)) < least:
                ahead = np.searchsorted(marks, done + 1)
                running = np.fmin(np.fmin.accumulate(values), least)
                curve[ahead:] = running[np.minimum(marks[ahead:] - done, len(values)) - 1]
                least = lowest
            done += len(values)
            progress(done)
            return values

        best = minimize(
            fun=traced,
            bounds=function.bounds,
            method=self.entrant.method,
            budget=self.setting.budget,
            seed=self.seed,
            jac=function.gradient,
            vectorized=True,
            options=self.entrant.options,
        )
        return Trace(curve, evaluations=best.nfev, gradients=best.njev)


@functools.lru_cache(maxsize=1)
def _function(setting: Setting, name: str) -> Function:
    return setting.functions(name)[0]
