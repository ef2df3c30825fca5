"""Other packages' optimizers, in sizeamp's interface, so that they get the same box, start and cost as its own."""

from __future__ import annotations

import contextlib
import queue
import threading
from dataclasses import dataclass

import numpy as np

from optimizers.task import Array, Optimizer, Steps, Task


def _start(task: Task) -> Array:
    return np.full(task.dimension, 0.5) if task.start is None else task.start


def _seed(task: Task) -> int:
    return int(task.rng.integers(1, 2**31))


@dataclass(frozen=True)
class Pycma:
    """CMA-ES with pycma's defaults. When it has converged, it starts again with twice the population."""

    sigma: float = 0.25

    def search(self, task: Task) -> Steps:
        import cma

        options = {"bounds": [0, 1], "verbose": -9}
        while True:
            strategy = cma.CMAEvolutionStrategy(_start(task), self.sigma, options | {"seed": _seed(task)})
            while not strategy.stop():
                points = strategy.ask()
                outcomes = yield np.array(points)
                strategy.tell(points, outcomes.costs.tolist())
            options["popsize"] = 2 * strategy.popsize


@dataclass(frozen=True)
class Tpe:
    """Optuna's multivariate TPE, one trial at a time."""

    def search(self, task: Task) -> Steps:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        box: dict[str, optuna.distributions.BaseDistribution] = {
            f"x{axis}": optuna.distributions.FloatDistribution(0, 1) for axis in range(task.dimension)
        }
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(multivariate=True, seed=_seed(task)))
        study.enqueue_trial(dict(zip(box, _start(task).tolist(), strict=True)))
        while True:
            trial = study.ask(box)
            drawn = trial.params
            outcomes = yield np.array([[drawn[name] for name in box]])
            study.tell(trial, float(outcomes.costs[0]))


class _Ended(Exception):
    """The caller wants no more points."""


@dataclass(frozen=True)
class ScipyDe:
    """scipy's `differential_evolution` with its defaults, but that it neither stops early nor polishes.

    It has no ask and tell, so it runs in a thread whose cost function waits for ours.
    """

    def search(self, task: Task) -> Steps:
        from scipy.optimize import differential_evolution

        points: queue.SimpleQueue[Array | None] = queue.SimpleQueue()
        costs: queue.SimpleQueue[float | None] = queue.SimpleQueue()

        def cost(point: Array) -> float:
            points.put(point)
            if (told := costs.get()) is None:
                raise _Ended
            return told

        def minimize(seed: int) -> None:
            box = [(0, 1)] * task.dimension
            try:
                with contextlib.suppress(_Ended):
                    differential_evolution(cost, box, x0=_start(task), seed=seed, tol=0, maxiter=10**9, polish=False)
            finally:
                points.put(None)

        threading.Thread(target=minimize, args=(_seed(task),), daemon=True).start()
        try:
            while (point := points.get()) is not None:
                outcomes = yield point[None]
                costs.put(float(outcomes.costs[0]))
        finally:
            costs.put(None)


FOREIGN: dict[str, Optimizer] = {"pycma": Pycma(), "optuna-tpe": Tpe(), "scipy-de": ScipyDe()}
