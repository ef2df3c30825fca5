"""Find the tails of one design."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array
from sizing.spread import tails
from sizing.spread.sampler import Sampler
from sizing.spread.slopes import Linear, Slopes
from sizing.spread.tails import FARTHEST, Tail, cosine, rough_distance, worst_point

_CHECKED, _NEAR = 6.0, 2.0
"""In radii: a tail that its slopes put within the first is simulated, and within the second, pinned down."""
_BENT = 0.25
"""A term is bent if its slopes miss its value at the worst point by this share of the rise."""
_SAME, _ALIKE = 0.985, 0.8
"""Cosines: of two directions that need no second simulation, and of two that lead to the same failures."""
MOST_OF_A_TERM = 96
_MOST_POLISHED, _MOST_SHARPENED, _POLISH_STEPS = 2, 8, 4
_SETTLED, _SMALL_TURN, _LEAST_GAIN = 0.9999, 0.2, 0.005
"""Of a polishing step: the cosine that makes it needless, the angle below which a longer one is tried, and in σ the
gain that earns another."""
_MANY_SIDES = 4


@dataclass(frozen=True)
class Survey:
    """What is known of how one design fails."""

    design: int
    radii: Array
    """By limit: how far out in z it was looked at."""
    centre: Array
    """The excesses at z = 0, by corner of the sampler and term."""
    linear: Linear
    tails: tuple[Tail, ...]
    """The nearest first."""
    unfinished: frozenset[int] = frozenset()
    """The terms that went on showing new tails for as long as they were scouted."""

    def with_tails(self, found: Sequence[Tail]) -> Survey:
        """Return it with other tails. Of those of one term that point the same way, the nearest is kept."""
        kept: dict[int, list[Tail]] = {}
        for tail in sorted(found, key=lambda tail: tail.distance):
            others = kept.setdefault(tail.term, [])
            same = next((at for at, each in enumerate(others) if cosine(tail.slopes, each.slopes) > _SAME), None)
            if same is not None:
                others[same] = others[same]._replace(hidden=others[same].hidden or tail.hidden)
            elif len(others) < MOST_OF_A_TERM:
                others.append(tail)
        every = (tail for each in kept.values() for tail in each)
        return replace(self, tails=tuple(sorted(every, key=lambda tail: tail.distance)))

    def distinct(self, terms: NDArray[np.bool_] | None = None) -> list[Tail]:
        """Return the tails of some terms, without those that only lead to a nearer one's failures by a longer way."""
        kept: dict[int, list[Tail]] = {}
        for tail in self.tails:
            others = kept.setdefault(tail.term, [])
            if (terms is None or terms[tail.term]) and all(cosine(tail.slopes, x.slopes) < _ALIKE for x in others):
                others.append(tail)
        return sorted((tail for each in kept.values() for tail in each), key=lambda tail: tail.distance)

    def many_sided(self) -> list[int]:
        """Return the terms that fail in many directions, as the largest of many errors does, or a sum of squares."""
        sides = Counter(tail.term for tail in self.distinct() if tail.near and tail.distance < FARTHEST)
        return [term for term, count in sides.items() if count >= _MANY_SIDES]

    def distance(self, terms: NDArray[np.bool_]) -> float:
        """Return the worst-case distance of some terms together, within ±`FARTHEST`."""
        nearest = next((tail.distance for tail in self.tails if terms[tail.term]), FARTHEST)
        broken = (self.centre[:, : len(self.radii)] > 0)[:, terms[: len(self.radii)]].any()
        return -FARTHEST if broken and nearest > 0 else min(nearest, FARTHEST)


class Surveyor:
    """Surveys designs with one sampler."""

    def __init__(self, sampler: Sampler, slopes: Slopes) -> None:
        self.sampler, self.slopes = sampler, slopes

    def survey(self, design: int, radii: Array, known: Sequence[Tail] = ()) -> Survey:
        """Look along each limit's slopes and against them, and along the tails `known` from other designs."""
        sampler = self.sampler
        centre = sampler.everywhere(design, np.zeros((1, sampler.dimension)))[0]
        linear = self.slopes.at_base(design)
        survey = Survey(design, radii, centre, linear, tails=())
        far, along, against = [], [], []
        for term in np.flatnonzero(linear.slopes[:, : len(radii)].any(axis=0)).tolist():
            slopes, place = linear.slopes[:, term], int(centre[:, term].argmax())
            distance = -max(centre[place, term], linear.intercept[term]) / np.linalg.norm(slopes)
            tail = Tail(term=term, corner=sampler.corners[place], slopes=slopes, distance=float(distance))
            if distance > _CHECKED * radii[term]:
                far.append(tail)
            else:
                along.append(tail)
                against.append(tail._replace(slopes=-slopes))
        earlier = [tail for tail in known if not (tail.hidden or _among(tail, [*along, *against]))]
        hidden = [self.sought(survey, tail) for tail in known if tail.hidden]
        measured = self._measured(survey, [*along, *against, *earlier])
        bent = [tail for tail in measured[: len(along)] if self._is_bent(survey, tail)]
        bent.sort(key=lambda tail: tail.distance)
        polished = [self.polished(survey, tail, steps=1) for tail in bent[:_MOST_POLISHED]]
        return survey.with_tails([*far, *(tail for tail in measured if tail.distance < np.inf), *polished, *hidden])

    def sharpened(self, survey: Survey, terms: NDArray[np.bool_]) -> Survey:
        """Take slopes at the worst-case points of some terms, and move these, until they come no nearer."""
        chosen = [tail for tail in survey.distinct(terms) if 0 < tail.distance < 1.3 * survey.radii[tail.term]]
        polished = [self.polished(survey, tail, steps=_POLISH_STEPS) for tail in chosen[:_MOST_SHARPENED]]
        return survey.with_tails([*survey.tails, *polished])

    def failure_rate(self, survey: Survey, terms: NDArray[np.bool_] | None = None) -> float:
        """Estimate the share of samples that fail, from the tails alone."""
        chosen = [tail for tail in survey.distinct(terms) if tail.distance < FARTHEST]
        rate = tails.failure_rate(tails.directions(self.sampler, chosen), np.array([x.distance for x in chosen]))
        broken = self.sampler.failing(survey.centre)[:, self.sampler.every if terms is None else terms].any()
        return max(rate, 0.5) if broken else rate

    def polished(self, survey: Survey, tail: Tail, steps: int) -> Tail:
        """Turn a tail towards the slopes at its worst-case point, so many times or until it comes no nearer."""
        for _ in range(steps):
            point = worst_point(self.sampler, tail.slopes, min(max(tail.distance, 0.5), FARTHEST))
            slopes = self.slopes.at(survey.design, point, tail.corner).slopes[:, tail.term]
            if not slopes.any() or not -0.9 < cosine(slopes, tail.slopes) < _SETTLED:
                break
            before, tail = tail, self._turned(survey, tail, slopes)
            if before.distance - tail.distance < _LEAST_GAIN:
                break
        return tail

    def sought(self, survey: Survey, tail: Tail) -> Tail:
        """Pin down a hidden tail from far out. One that does not fail there counts as `FARTHEST` away."""
        radius = min(_NEAR * survey.radii[tail.term], FARTHEST)
        point = worst_point(self.sampler, tail.slopes, radius)
        excess = self.sampler.everywhere(survey.design, point[None])[0, :, tail.term]
        place = int(excess.argmax())
        tail = tail._replace(corner=self.sampler.corners[place], distance=FARTHEST, near=True, hidden=True)
        if not excess[place] > 0 > (centre := survey.centre[place, tail.term]):
            return tail
        return tail._replace(distance=tails.distance_along(self.sampler, survey.design, tail, centre, radius))

    def _measured(self, survey: Survey, guesses: Sequence[Tail]) -> list[Tail]:
        """Simulate each tail at its radius: in its own corner, and in all if it proves to be near."""
        sampler, design = self.sampler, survey.design
        points = np.array([worst_point(sampler, tail.slopes, survey.radii[tail.term]) for tail in guesses])
        points = points.reshape(len(guesses), sampler.dimension)
        excess = sampler.excess(design, points, np.array([tail.corner for tail in guesses], dtype=np.intp))
        found = []
        for tail, row in zip(guesses, excess, strict=True):
            radius, centre = survey.radii[tail.term], survey.centre[sampler.corners.index(tail.corner), tail.term]
            distance = float(rough_distance(centre, row[tail.term], radius))
            found.append(tail._replace(distance=distance, near=distance < _NEAR * radius))
        near = [at for at, tail in enumerate(found) if tail.near]
        for at, everywhere in zip(near, sampler.everywhere(design, points[near]), strict=True):
            found[at] = self._pinned_down(survey, found[at], everywhere[:, found[at].term])
        return found

    def _pinned_down(self, survey: Survey, tail: Tail, at_radius: Array) -> Tail:
        radius, centre = survey.radii[tail.term], survey.centre[:, tail.term]
        distances = rough_distance(centre, at_radius, radius)
        place = int(distances.argmin())
        tail = tail._replace(corner=self.sampler.corners[place], distance=float(distances[place]))
        if centre[place] >= 0:
            return tail
        return tail._replace(distance=tails.distance_along(self.sampler, survey.design, tail, centre[place], radius))

    def _is_bent(self, survey: Survey, tail: Tail) -> bool:
        sampler, radius = self.sampler, survey.radii[tail.term]
        if not (tail.near and 0 < tail.distance < 1.3 * radius):
            return False
        point = worst_point(sampler, tail.slopes, radius)
        rise = sampler.steering.shaped(point) @ tail.slopes
        excess = sampler.excess(survey.design, point[None], tail.corner)[0, tail.term]
        return bool(_BENT * rise < abs(excess - survey.linear.intercept[tail.term] - rise) < np.inf)

    def _turned(self, survey: Survey, tail: Tail, slopes: Array) -> Tail:
        """Return the nearest tail on the way to `slopes` or beyond: along a round limit, they turn only a little."""
        start = tail.slopes / np.linalg.norm(tail.slopes)
        turn = slopes / np.linalg.norm(slopes) - start

        def by(share: float) -> Tail:
            return self._measured(survey, [tail._replace(slopes=start + share * turn)])[0]

        share, nearest = 1.0, by(1.0)
        while share * np.linalg.norm(turn) < _SMALL_TURN and (further := by(3 * share)).distance < nearest.distance:
            share, nearest = 3 * share, further
        return min(tail, nearest, by(0.5) if share == 1 else nearest, key=lambda each: each.distance)


def _among(tail: Tail, others: Sequence[Tail]) -> bool:
    return any(each.term == tail.term and cosine(each.slopes, tail.slopes) > _SAME for each in others)
