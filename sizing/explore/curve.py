"""Find points of the curve of the best that two specs can do together, with all other limits held."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optimizers.task import Array
from sizing.explore.study import GOAL_NORMS, Study
from sizing.run.aim import Aim, Term

_GIVE, _GIVE_OF_RANGE = 0.005, 0.01
"""At an end, one spec gives up the lesser of these shares of its value and its range, so that the other can gain."""
_STEEP = 4.0
"""Where the second spec moves by so many times the first's share, a point is polished for the second alone."""
_MUCH = 0.02
"""A search for an end that gains this share is repeated."""
_SAME = 1e-3
"""Points whose values differ by less than this share are one."""
_ATTEMPTS = 4
"""How often the curve is sought anew after a confirmation has made the analyses finer."""


class Point(NamedTuple):
    """A design, and its worst value of each of the two specs."""

    number: int
    first: float
    second: float


class _Scale(NamedTuple):
    """Measures the way from one value to another, from 0 to 1: half by differences and, if it can, half by ratios."""

    start: float
    end: float

    def share(self, value: float) -> float:
        linear = (value - self.start) / (self.end - self.start)
        if min(self.start * self.end, self.start * value) <= 0:
            return linear
        return float(linear + np.log(value / self.start) / np.log(self.end / self.start)) / 2

    def value(self, share: float) -> float:
        spaced = np.geomspace if self.start * self.end > 0 else np.linspace
        values = spaced(self.start, self.end, 400)
        return float(np.interp(share, [self.share(value) for value in values], values))

    def slope(self, value: float) -> float:
        """The change of the value for each unit of the share."""
        step = 1e-6 * (self.end - self.start)
        return abs(step / (self.share(value + step) - self.share(value)))


class Curve:
    """The searches for one curve.

    Args:
        study: It runs them.
        first, second: The two specs, each with the side on which it is worse. Their limits are of no matter.
        count: How many points are wanted.
        between: The range of the first spec, if one was asked for.
    """

    def __init__(self, study: Study, first: Term, second: Term, count: int, between: Sequence[float] | None) -> None:
        self._study, self._first, self._second = study, first, second
        self._count, self._between = count, between
        limits = Aim.of(study.run.problem).limits
        self.held = tuple(term for term in limits if term.spec not in (first.spec, second.spec))
        self._aims: list[Aim] = []
        self._to_do = count

    def points(self) -> list[Point]:
        """Return confirmed points, of which none beats another, in the order of the first spec's value."""
        confirmed: list[Point] = []
        for _ in range(_ATTEMPTS):
            self._aims, self._to_do = [], self._count + 2
            if ends := self._ends():
                self._fill(*ends)
            # A later search may have come across a better design for an earlier aim.
            found = self._unbeaten([point for aim in self._aims if (point := self._point(aim))])
            confirmed += itertools.takewhile(self._confirms, found)
            if confirmed[len(confirmed) - len(found) :] == found:
                return found
        return self._unbeaten(confirmed)[: self._count]

    def limits_at(self, point: Point) -> tuple[Term, Term]:
        """Return the limits that a point just meets."""
        pairs = (self._first, point.first), (self._second, point.second)
        first, second = (term._replace(limit=value, norm=self._norm(term, value)) for term, value in pairs)
        return first, second

    def _confirms(self, point: Point) -> bool:
        return self._study.confirms(point.number, self.limits_at(point))

    def _ends(self) -> tuple[Point, Point] | None:
        """Return the point at which the first spec is at its best, and that at which the second is."""
        first, second = self._first, self._second
        tight = loose = None
        if self._between:
            tight, loose = (first._replace(limit=end) for end in self._between[:: first.sign])
        second_aim = self._best_of(second, also=loose)
        if (at_second := self._point(second_aim)) is None:
            return None
        first_aim = self._best_of(second, also=tight) if tight else None
        if first_aim is None or self._point(first_aim) is None:
            first_aim, tight = self._best_of(first, also=None), None
        at_first = self._point(first_aim)
        assert at_first is not None  # at_second would do
        if not tight:
            give = _give(at_first.first, other_end=at_second.first)
            first_aim = self._best_of(second, also=first._replace(limit=at_first.first + first.sign * give), share=0.5)
        if not (loose and abs(at_second.first - loose.limit) <= _MUCH * abs(loose.limit)):
            give = _give(at_second.second, other_end=at_first.second)
            also = second._replace(limit=at_second.second + second.sign * give)
            second_aim = self._best_of(first, also=also, share=0.5)
        self._aims += [first_aim, second_aim]
        at_first, at_second = self._point(first_aim), self._point(second_aim)
        return (at_first, at_second) if at_first and at_second else None

    def _best_of(self, term: Term, also: Term | None, share: float = 1.5) -> Aim:
        """Search for the best of one spec, with a further limit if one is given. `share` is in fair shares.

        A search judges its progress by the goal's size at its start, and may end short of the best after a long way.
        So it is repeated from its own end while it gains much.
        """
        study = self._study
        limits = (*self.held, also._replace(norm=self._norm(also, also.limit))) if also else self.held
        aim = Aim(limits, goal=(term._replace(limit=0.0),))
        size = abs(study.worst(study.best(aim).number, term))
        for _ in range(3):
            aim = Aim(limits, goal=(term._replace(limit=0.0, norm=self._norm(term, size)),))
            found = study.search(aim, doing=f"the best {term.spec}", share=min(0.5, share / self._to_do))
            before, size = size, abs(study.worst(found.number, term))
            if not found.within or abs(size - before) < _MUCH * size:
                break
        self._to_do = max(2, self._to_do - 1)
        return aim

    def _fill(self, start: Point, end: Point) -> None:
        """Find the points between the ends, the middle one first, so that each has a neighbour on both sides."""
        if len(self._unbeaten([start, end])) < 2:
            return
        scales = _Scale(start.first, end.first), _Scale(start.second, end.second)
        found = {0: start, self._count - 1: end}
        for done, (low, middle, high) in enumerate(_halvings(0, self._count - 1)):
            neighbours = found[low], found[high]
            aim, part = self._aim_between(neighbours, scales, wanted=middle / (self._count - 1))
            doing = f"point {done + 3} of {self._count}"
            share = min(0.5, 1.5 / (self._count - 2 - done))
            self._study.search(aim, doing=doing, share=share, start=self._design_between(neighbours, part))
            if not self._between and (point := self._point(aim)) and _is_steep(point, *neighbours):
                aim = self._best_of(self._second, also=self._first._replace(limit=point.first))
            self._aims.append(aim)
            found[middle] = self._point(aim) or neighbours[0]

    def _aim_between(
        self, neighbours: tuple[Point, Point], scales: tuple[_Scale, _Scale], wanted: float
    ) -> tuple[Aim, float]:
        """Return the aim of the point at a share of the way along the curve, and where it lies between two others.

        With a range, the way is the first spec's alone, and that spec becomes a limit. Without one, it is the mean of
        both specs' shares, and the goal is to get furthest from the neighbours' chord, across the curve:

            minimize  max((a − a₀) / a′, (b − b₀) / b′)

        where (a₀, b₀) lies on the chord, and a′ and b′ are the scales' slopes there.
        """
        shares = np.array([[scales[0].share(each.first), scales[1].share(each.second)] for each in neighbours])
        ways = shares[:, 0] if self._between else shares.mean(axis=1)
        part = float(np.interp(wanted, ways, [0, 1]))
        a, b = (
            scale.value(share) for scale, share in zip(scales, shares[0] + part * (shares[1] - shares[0]), strict=True)
        )
        if self._between:
            limit = self._first._replace(limit=a, norm=self._norm(self._first, a))
            return Aim((*self.held, limit), (self._second._replace(limit=0.0, norm=self._norm(self._second, b)),)), part
        terms = (self._first, a, scales[0].slope(a)), (self._second, b, scales[1].slope(b))
        unit = min(self._norm(term, value) / slope for term, value, slope in terms)
        goal = (self._study.as_goal(term._replace(limit=value, norm=unit * slope)) for term, value, slope in terms)
        return Aim(self.held, tuple(goal)), part

    def _design_between(self, neighbours: tuple[Point, Point], part: float) -> Array:
        run = self._study.run
        one, other = (run.space.points(run.history.designs[each.number]) for each in neighbours)
        design: Array = run.space.designs((one + part * (other - one))[None])[0]
        return run.space.allowed(design)

    def _point(self, aim: Aim) -> Point | None:
        """Return the best design that is known for an aim, if it holds the limits."""
        number, within = self._study.best(aim)
        first, second = (self._study.worst(number, term) for term in (self._first, self._second))
        return Point(number, first, second) if within else None

    def _unbeaten(self, points: list[Point]) -> list[Point]:
        """Keep each point that is clearly better in the second spec than all that are better in the first."""
        kept: list[Point] = []
        for point in sorted(points, key=lambda each: (self._first.sign * each.first, self._second.sign * each.second)):
            if not kept or self._second.sign * (kept[-1].second - point.second) > _SAME * self._spread(points):
                kept.append(point)
        return sorted(kept, key=lambda each: each.first)

    def _spread(self, points: list[Point]) -> float:
        """What a difference in the second spec is measured against."""
        values = [point.second for point in points]
        return min(min(map(abs, values)), max(max(values) - min(values), self._study.norm(self._second)))

    def _norm(self, term: Term, value: float) -> float:
        """Return a tenth of a value, unless that is next to nothing beside the spec's own norm."""
        own = self._study.run.scorer.norms[term.spec]
        return abs(value) / GOAL_NORMS if abs(value) > 1e-4 * own else own


def _give(best: float, other_end: float) -> float:
    return min(_GIVE * abs(best), _GIVE_OF_RANGE * abs(other_end - best))


def _is_steep(point: Point, before: Point, after: Point) -> bool:
    first, second = after.first - before.first, after.second - before.second
    return abs(second * point.first) > _STEEP * abs(first * point.second)


def _halvings(low: int, high: int) -> Iterator[tuple[int, int, int]]:
    """Yield each place between two, with the nearest that came before it on each side."""
    spans = [(low, high)]
    for left, right in spans:
        if right - left > 1:
            middle = (left + right) // 2
            yield left, middle, right
            spans += [(left, middle), (middle, right)]
