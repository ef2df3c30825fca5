"""The search loop."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from optimizers.guided.archive import Archive
from optimizers.guided.model import Kernels, Model
from optimizers.guided.program import solve
from optimizers.task import Array, Outcomes, Steps, Task

Q = dict(
    init=1.0, r0=0.15, n0=20, n1=4, soft=3.0, jit=0.5, kap=0.5, grow=1.3, shrink=0.75, pat=8, spread=2.0, rmax=0.25
)


@dataclass(frozen=True)
class Guided:
    """Trust-region search on a model of every limit's margin."""

    def search(self, task: Task) -> Steps:
        """Search the task's box."""
        archive = Archive(task)
        d, rng = task.dimension, task.rng
        if task.hints is not None:
            archive.add(*task.hints)
        kernels = None
        since, best, idle = 0, np.inf, 0
        while idle < 4:
            count = task.batch * -(-int(Q["init"] * d + 2) // task.batch)
            points = (rng.permuted(np.tile(np.arange(count), (d, 1)), axis=1).T + rng.random((count, d))) / count
            if kernels is None and task.start is not None:
                points = task.start + (points - 0.5) * 0.5
                points[0] = task.start
                if task.hints is not None:
                    points = points[:1]
            points = _fresh(task, archive, points, 0.1)
            if not len(points):
                return
            archive.add(points, (yield points))
            kernels = kernels or Kernels(len(archive.edges) - 1, d)
            yield from _descend(task, archive, kernels, since, False)
            if archive.limits and archive.costs.min() > 0 and archive.costs[since:].min() < 2 * best:
                yield from _descend(task, archive, kernels, since, True)
            since = len(archive.points)
            idle = 0 if archive.costs.min() < best - 0.01 * abs(archive.costs.min()) else idle + 1
            best = archive.costs.min()


def _fresh(task: Task, archive: Archive, points: Array, spread: float) -> Array:
    kept = []
    for point in task.snap(points):
        trial = point
        for attempt in range(60):
            if archive.claim(trial):
                kept.append(trial)
                break
            trial = task.snap(point + min(spread * 1.3**attempt, 0.6) * task.rng.standard_normal(task.dimension))
    return np.array(kept).reshape(-1, task.dimension)


def _merit(archive: Archive, exact: bool) -> Array:
    if exact or not archive.limits or archive.costs.min() < 0:
        return archive.costs
    worst = archive.worst[:, : archive.limits]
    soft = Q["soft"] * np.arcsinh(np.maximum(worst, 0) / Q["soft"]) * archive.penalty
    return np.where(np.isnan(soft), 30.0, soft).sum(axis=1)


def _descend(
    task: Task, archive: Archive, kernels: Kernels, since: int, exact: bool
) -> Generator[Array, Outcomes, None]:
    d, rng, batch = task.dimension, task.rng, task.batch
    radius = Q["r0"] * np.sqrt(d) * (0.3 if exact else 1)
    mark, marked = np.inf, archive.evaluations
    first = True
    while radius > 1e-5:
        merit = _merit(archive, exact)
        if archive.limits and archive.costs[since:].min() > 0 > archive.costs.min():
            merit = archive.costs
        at = since + int(merit[since:].argmin())
        centre = archive.points[at]
        met = not archive.limits or archive.costs[at] < 0
        score = archive.worst[at, archive.limits] if met and archive.has_goal else merit[at]
        gain = 1e-3 if met and archive.has_goal else (0.005 if exact or met else 0.05) * abs(score)
        if score < mark - gain or (met and first):
            mark, marked = score, archive.evaluations
            first = first and not met
        if archive.evaluations - marked > max(Q["pat"] * batch, 20 + 3 * d):
            return
        near = np.argsort(((archive.points - centre) ** 2).sum(axis=1), kind="stable")[
            : int(min(Q["n0"] + Q["n1"] * d, 160))
        ]
        worst = archive.worst[near]
        top = np.fmax.reduce(worst, axis=0)
        low = np.fmin.reduce(worst, axis=0)
        wanted = top + 0.2 * (top - low) > 0
        if met:
            wanted[archive.limits : -1] = True
            if not archive.has_goal:
                wanted[: archive.limits] |= archive.tradeoff > 0
        else:
            wanted[archive.limits : -1] = False
        terms = np.flatnonzero(wanted & (top > low))
        radii = radius * Q["spread"] ** (rng.permutation(batch) * 2 / batch + rng.random(batch) * 2 / batch - 1)
        noise = rng.standard_normal((batch, d)) / np.sqrt(d)
        if not len(terms):
            points = centre + 2 * radii[:, None] * noise
        else:
            width = int(min(np.diff(archive.edges)[terms].max(), 4))
            here = np.nan_to_num(archive.columns[at], nan=0.0)
            picks = np.array(
                [
                    np.resize(archive.edges[t] + np.argsort(-here[archive.edges[t] : archive.edges[t + 1]]), width)
                    for t in terms
                ]
            )
            excess = archive.columns[near][:, picks].transpose(1, 0, 2)
            for _ in range(4 if marked == archive.evaluations and archive.evaluations < 2 * d + 8 else 1):
                model = Model(kernels, terms, archive.points[near], excess, centre)
            value = np.nan_to_num(archive.worst[at, terms], nan=0.0)
            over = np.maximum(value, 1e-9)
            warped, slope = model.warp(over)
            penalty = np.concatenate([archive.penalty, [1e-3] * archive.has_goal, [3.0]])[terms]
            weights = penalty * (
                1 / np.maximum(slope, 1e-3) if exact else Q["soft"] * np.arcsinh(over / Q["soft"]) / warped
            )
            floor = np.zeros(len(terms))
            goal = (terms == archive.limits) & archive.has_goal
            floor[goal] = -1e3 * (top - low)[terms][goal] + model.warp(value)[0][goal]
            lean = np.zeros(len(terms))
            if met and not archive.has_goal:
                lean = np.append(archive.tradeoff, 0.0)[terms] / np.maximum(model.warp(value)[1], 1e-3)
            caution = Q["kap"] * 2 * rng.random((batch, 1, 1)) * ~goal[:, None]
            points = np.clip(centre + Q["jit"] * radii[:, None] * noise, 0, 1)
            for share in (0.7, 0.4, 0.15):
                mean, deviation, gradient = model.linearize(points)
                reach = share * radii[:, None]
                gradient *= reach[..., None, None]
                heights = mean + caution * deviation - floor[:, None]
                tilt = lean @ gradient[:, :, 0]
                points = points + reach * solve(
                    heights, gradient, weights[None], tilt, -points / reach, (1 - points) / reach
                )
        points = _fresh(task, archive, points, radius / np.sqrt(d) / 2)
        if not len(points):
            return
        archive.add(points, (yield points))
        merit = _merit(archive, exact)
        winner = int(merit[-len(points) :].argmin())
        if merit[-len(points) + winner] < merit[at]:
            length = float(np.linalg.norm(points[winner] - centre))
            radius = min(np.sqrt(radius * max(length, radius / 4)) * Q["grow"], Q["rmax"] * np.sqrt(d))
        else:
            radius *= Q["shrink"] ** min(batch / 4, 2)
