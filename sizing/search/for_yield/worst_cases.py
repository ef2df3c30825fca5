"""Predict any design's worst case from a few simulations, given the survey of one design."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array
from sizing.simulation.condition import Indices
from sizing.spread.sampler import Sampler
from sizing.spread.survey import Survey
from sizing.spread.tails import Tail, worst_point

_MOST_PROBES = 12
"""Of one limit: those of its nearest tails."""
_HALVINGS = 4


class _Probe(NamedTuple):
    """A worst-case point at which every design is simulated, in one corner."""

    term: int
    corner: int
    point: Array
    elsewhere: Array
    """By corner: how much larger the surveyed design's loss is there than in this one."""


class WorstCases:
    """A limit's *loss* is how far its excess rises from the nominal circuit to the worst one at its level.

    The limits that are `probed` have it simulated for every design. All others keep that of the surveyed design, which
    costs nothing, and serves where the search can make room by moving the nominal value.
    """

    def __init__(self, sampler: Sampler, survey: Survey, levels: Array, probed: NDArray[np.bool_]) -> None:
        self._sampler, self._run = sampler, sampler.run
        self.asked = levels > 0
        """By limit, whether it must hold beyond the nominal circuit."""
        self.levels = levels
        self._nominal = self._run.excess([survey.design], sampler.corners)[0]
        self._fixed = np.zeros((len(self._run.problem.corners), len(levels)))
        self.probes: list[_Probe] = []
        losses = _finite(survey.centre - self._nominal)[:, : len(levels)]
        probes = np.zeros(len(levels), dtype=int)
        for tail in (tail for tail in survey.tails if self.asked[tail.term]):
            if tail.near and probed[tail.term]:
                if probes[tail.term] < _MOST_PROBES:
                    self.probes.append(self._probe(survey, tail))
                probes[tail.term] += 1
            else:
                losses[:, tail.term] = np.fmax(losses[:, tail.term], _finite(self._loss(survey, tail)))
        self._fixed[sampler.corners] = np.where(self.asked & (probes == 0), np.maximum(losses, 0.0), 0.0)

    @property
    def corners(self) -> set[int]:
        """Those in which the probes need the nominal circuit too."""
        return {probe.corner for probe in self.probes}

    def losses(self, designs: Indices, corners: list[int]) -> Array:
        """By design, corner and limit; NaN where it cannot be told. It simulates the probes."""
        losses = np.tile(self._fixed[corners], (len(designs), 1, 1))
        if not self.probes:
            return losses
        points = np.array([probe.point for probe in self.probes])
        places = np.array([probe.corner for probe in self.probes])
        count, nominals = len(designs), self._run.excess(designs, corners)
        found = self._sampler.excess(designs.repeat(len(points)), np.tile(points, (count, 1)), np.tile(places, count))
        for probe, excess in zip(self.probes, found.reshape(count, len(points), -1).swapaxes(0, 1), strict=True):
            nominal = nominals[:, corners.index(probe.corner), probe.term]
            loss = excess[:, probe.term] - nominal
            if (lacking := (loss == np.inf) & (nominal < 0)).any():
                loss[lacking] = -nominal[lacking] / self._reach(designs[lacking], probe)
            loss[~np.isfinite(loss)] = np.nan
            spread = np.where(np.isnan(probe.elsewhere[corners]), 0.0, loss[:, None] + probe.elsewhere[corners])
            losses[:, :, probe.term] = np.maximum(losses[:, :, probe.term], spread)
        return losses

    def _reach(self, designs: Indices, probe: _Probe) -> Array:
        """Where the worst case has no value, find what share of the way there holds, so that the search has a slope."""
        shares = np.full(len(designs), 0.5)
        for step in 0.5 ** np.arange(2, 2 + _HALVINGS):
            excess = self._sampler.excess(designs, shares[:, None] * probe.point, probe.corner)[:, probe.term]
            shares += np.where(excess > 0, -step, step)
        return shares

    def _loss(self, survey: Survey, tail: Tail) -> Array:
        """Return the surveyed design's loss along a tail, by corner of the sampler."""
        level, centre = self.levels[tail.term], survey.centre[:, tail.term]
        if tail.near:
            point = worst_point(self._sampler, tail.slopes, level)
            worst = self._sampler.everywhere(survey.design, point[None])[0, :, tail.term]
        else:
            worst = centre - centre.max() * level / tail.distance
        return np.asarray(worst - self._nominal[:, tail.term])

    def _probe(self, survey: Survey, tail: Tail) -> _Probe:
        loss, sampler = _finite(self._loss(survey, tail)), self._sampler
        elsewhere = np.full(len(self._fixed), np.nan)
        elsewhere[sampler.corners] = loss - loss[sampler.corners.index(tail.corner)]
        elsewhere[~self._run.scorer.applies[:, tail.term]] = np.nan
        point = worst_point(sampler, tail.slopes, self.levels[tail.term])
        return _Probe(term=tail.term, corner=tail.corner, point=point, elsewhere=elsewhere)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)
