"""Other packages' optimizers, in sizeamp's interface, so that they get the same box, start and cost as its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from benchmarks.sizing_peers.bridge import steps_of
from benchmarks.sizing_peers.margin_peers import Cobyqa, Scbo, Slsqp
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


@dataclass(frozen=True)
class ScipyDe:
    """scipy's `differential_evolution` with its defaults, but that it neither stops early nor polishes."""

    def search(self, task: Task) -> Steps:
        from scipy.optimize import differential_evolution

        box = [(0, 1)] * task.dimension
        options = {"x0": _start(task), "seed": _seed(task), "tol": 0, "maxiter": 10**9, "polish": False}
        return steps_of(lambda evaluate: differential_evolution(lambda x: evaluate(x).costs[0], box, **options))


COST_PEERS: dict[str, Optimizer] = {"pycma": Pycma(), "optuna-tpe": Tpe(), "scipy-de": ScipyDe()}
MARGIN_PEERS: dict[str, Optimizer] = {"cobyqa": Cobyqa(), "slsqp": Slsqp(), "scbo": Scbo()}
FOREIGN = MARGIN_PEERS | COST_PEERS
