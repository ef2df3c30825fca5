"""Peers that see each limit's margin, as `guided` does: scipy's COBYQA and SLSQP, and SCBO on BoTorch's models."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.sizing_peers.bridge import Evaluate, steps_of
from optimizers.task import Array, Outcomes, Steps, Task

_MISSING = 5.0
"""What a peer is told of a value that could not be taken: as of an excess of 74 norms."""
_INSIDE = 0.02
"""How far inside each limit the local peers aim, since they converge on a limit from outside."""

Margins = Callable[[Array], Array]


def worst_excesses(task: Task, outcomes: Outcomes) -> Array:
    """Return the arcsinh of each limit's excess in its worst corner, shape (designs, limits)."""
    starts = np.searchsorted(task.limits.term, np.arange(len(task.limits.penalty)))
    worst = np.maximum.reduceat(outcomes.excess, starts, axis=1)
    return np.where(np.isnan(worst), _MISSING, np.arcsinh(worst))


def _restarted(task: Task, descend: Callable[[Margins, Array, Array], object]) -> Steps:
    """Call `descend(margins, start, gaps)` from the task's start, and then again and again from random points.

    These methods draw no random numbers, but their path turns on the order and the direction of the axes. So each
    descent gets them shuffled and mirrored. `gaps` is the widest gap between each axis's allowed values.
    """
    rng, dimension = task.rng, task.dimension
    levels = task.levels or [None] * dimension
    gaps = np.array([0.0 if allowed is None else np.diff(allowed).max() for allowed in levels])

    def minimize(evaluate: Evaluate) -> None:
        start, seen = task.start, {}

        def margins(turned: Array) -> Array:
            point = np.empty(dimension)
            point[order] = np.abs(mirrored - np.clip(turned, 0.0, 1.0))
            point = task.snap(point)
            if point.tobytes() not in seen:
                seen[point.tobytes()] = worst_excesses(task, evaluate(point))[0]
            return seen[point.tobytes()]

        while True:
            order, mirrored = rng.permutation(dimension), rng.integers(2, size=dimension)
            descend(margins, np.abs(mirrored - start[order]), gaps[order])
            start = rng.random(dimension)

    return steps_of(minimize)


@dataclass(frozen=True)
class Cobyqa:
    """scipy's COBYQA (Ragonneau 2022) with no objective, and each excess as a constraint."""

    def search(self, task: Task) -> Steps:
        from scipy.optimize import NonlinearConstraint, minimize

        def descend(margins: Margins, start: Array, _gaps: Array) -> None:
            minimize(
                lambda _: 0.0,
                start,
                method="COBYQA",
                bounds=[(0, 1)] * len(start),
                constraints=NonlinearConstraint(margins, -np.inf, -_INSIDE),
                options={"initial_tr_radius": 0.15, "final_tr_radius": 0.001},
            )

        return _restarted(task, descend)


@dataclass(frozen=True)
class Slsqp:
    """scipy's SLSQP (Kraft 1988) on: minimize t, with every excess at most t.

    Its finite differences are `step` long, or reach the next allowed value where that is farther.
    """

    step: float = 0.02

    def search(self, task: Task) -> Steps:
        from scipy.optimize import minimize

        def descend(margins: Margins, start: Array, gaps: Array) -> None:
            def jacobian(both: Array) -> Array:
                point, steps = both[:-1], np.maximum(self.step, gaps)
                steps = np.where(point + steps > 1, -steps, steps)
                here = margins(point)
                slopes = np.array([margins(point + move) - here for move in np.diag(steps)]).T / steps
                return np.column_stack([-slopes, np.ones(len(here))])

            minimize(
                lambda both: both[-1],
                np.append(start, margins(start).max()),
                jac=lambda both: np.eye(len(both))[-1],
                method="SLSQP",
                bounds=[(0, 1)] * len(start) + [(None, None)],
                constraints={"type": "ineq", "fun": lambda both: both[-1] - margins(both[:-1]), "jac": jacobian},
            )

        return _restarted(task, descend)


@dataclass(frozen=True)
class Scbo:
    """SCBO (Eriksson and Poloczek 2021) with the paper's trust region, and no objective.

    Each limit that a near design breaks has a Gaussian process. Each design of a batch is the candidate with the least
    total violation in one draw from them all.
    """

    batch: int = 4
    candidates: int = 2000

    def search(self, task: Task) -> Steps:
        import torch
        from scipy.stats import qmc

        torch.manual_seed(int(task.rng.integers(2**31)))
        dimension, start = task.dimension, task.start
        while True:
            points = qmc.LatinHypercube(dimension, seed=task.rng).random(2 * dimension)
            points[0] = start
            points = task.snap(points)
            excesses = worst_excesses(task, (yield points))
            length, wins, losses, learnt = 0.8, 0, 0, {}
            while length > 0.5**7:
                violations = np.maximum(excesses, 0.0).sum(axis=1)
                batch = self._propose(task, points, excesses, at=violations.argmin(), length=length, learnt=learnt)
                new = worst_excesses(task, (yield batch))
                points, excesses = np.vstack([points, batch]), np.vstack([excesses, new])
                won = np.maximum(new, 0.0).sum(axis=1).min() < violations.min()
                wins, losses = (wins + 1, 0) if won else (0, losses + 1)
                if wins >= max(3, math.ceil(dimension / 10)):
                    length, wins = min(2 * length, 1.6), 0
                if losses >= math.ceil(dimension / self.batch):
                    length, losses = length / 2, 0
            start = task.rng.random(dimension)

    def _propose(self, task: Task, points: Array, excesses: Array, at: int, length: float, learnt: dict) -> Array:
        """Return a batch in the box of this `length` about design `at`. `learnt` keeps each limit's last settings."""
        import torch
        from botorch.models import SingleTaskGP
        from botorch.optim.fit import fit_gpytorch_mll_scipy
        from botorch.sampling.pathwise import draw_matheron_paths
        from gpytorch.mlls import ExactMarginalLogLikelihood

        rng, centre = task.rng, points[at]
        shape = (self.candidates, task.dimension)
        anywhere = rng.uniform(np.maximum(centre - length / 2, 0), np.minimum(centre + length / 2, 1), shape)
        candidates = task.snap(np.where(rng.random(shape) < 20 / task.dimension, anywhere, centre))
        near = np.argsort(np.linalg.norm(points - centre, axis=1))[: 2 * task.dimension]
        drawn = np.zeros((self.batch, self.candidates))
        margin = np.full(drawn.shape, -np.inf)
        for limit in np.flatnonzero((excesses[near] > 0).any(axis=0)):
            with warnings.catch_warnings(action="ignore"):
                model = SingleTaskGP(torch.tensor(points), torch.tensor(excesses[:, [limit]]))
                model.load_state_dict(model.state_dict() | learnt.get(limit, {}), strict=False)
                fit_gpytorch_mll_scipy(ExactMarginalLogLikelihood(model.likelihood, model), options={"ftol": 1e-4})
                learnt[limit] = {name: value.detach().clone() for name, value in model.named_parameters()}
                with torch.no_grad():
                    draws = draw_matheron_paths(model.eval(), torch.Size([self.batch]))(torch.tensor(candidates))
            drawn += np.maximum(draws.numpy(), 0.0)
            margin = np.maximum(margin, draws.numpy())
        chosen: list[int] = []
        for values in np.where(drawn > 0, drawn, np.maximum(margin, -_MISSING)):
            values[chosen] = np.inf
            chosen.append(int(values.argmin()))
        return candidates[chosen]
