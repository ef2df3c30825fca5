"""Find points of the curve of the best that two specs can do together, with all other limits held."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from optimizers.task import Array
from sizing.explore.spacing import Gap, Place, Point, Spacing, dent, is_steep
from sizing.explore.study import GOAL_NORMS, Study
from sizing.run.aim import Aim, Term

_GIVE, _GIVE_OF_RANGE = 0.005, 0.01
"""At an end, one spec gives up the lesser of these shares of its value and its range, so that the other can gain."""
_GIVE_SHARE = 0.35
"""Of a point's fair share of the budget: what the search for that gain may take."""
_MUCH, _FAR = 0.02, 10.0
"""An end has moved if it gains the first share; a search for one that gains so many times its value is repeated."""
_SAME = 1e-3
"""Points whose values differ by less than this share are one."""
_SPARE = 3
"""How many more searches than points there may be, and how often the ends may be sought again."""
_MENDED = 2
"""The most dents that get another search."""
_ATTEMPTS = 4
"""How often the curve is sought anew after a confirmation has made the analyses finer."""


class _Ends(NamedTuple):
    """The two ends of a curve."""

    aims: tuple[Aim, Aim]
    extremes: tuple[tuple[Aim, Term, float], ...]
    """What they rest on: the aim of a spec's very best, that spec, and the value found."""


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
        self._to_do = count
        self._sought: dict[tuple[Term, Term | None], tuple[Aim, float]] = {}
        """By the arguments of `_best_of`, its aim and the size of the value found."""
        self._own = tuple(term for term in limits if term.spec in (first.spec, second.spec))

    def points(self) -> list[Point]:
        """Return confirmed points, of which none beats another, in the order of the first spec's value."""
        confirmed: list[Point] = []
        if self._own and not self._between:  # the designer's limits point to a sound valley; the start may not
            self._study.search(Aim((*self.held, *self._own)), doing="a design within all limits", share=0.1)
        for _ in range(_ATTEMPTS):
            found = self._traced()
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

    def _traced(self) -> list[Point]:
        """Find the ends, and then one point after another in the widest gap.

        A search may come across a better design for an earlier aim, so each point is looked up anew. If that moves an
        end, the curve lies in another valley than it seemed to, and that end is sought again.
        """
        self._to_do, self._sought = self._count + 2, {}
        inner: list[Aim] = []
        searched: list[Gap] = []
        ends, spare = self._ends(), _SPARE
        while ends:
            if spare and self._has_moved(ends):
                ends, spare = self._ends() or ends, spare - 1
            points = self._spaced([*ends.aims, *inner])
            lacking = self._count - len(points)
            if len(points) < 2 or not lacking or len(inner) >= self._count - 2 + _SPARE or not self._study.left:
                self._mend_dents(points, inner)
                return self._spaced([*ends.aims, *inner])
            self._to_do = lacking + 1
            place = Spacing(points, by_first=bool(self._between)).next_place(lacking, searched)
            inner.append(self._aim_at(place))
            searched.append(place.gap)
            doing = f"point {len(points) + 1} of {self._count}"
            self._study.search(inner[-1], doing=doing, share=min(0.5, 1.5 / lacking), start=self._design_at(place))
        return []

    def _spaced(self, aims: list[Aim]) -> list[Point]:
        points = self._unbeaten([point for aim in aims if (point := self._point(aim))])
        return Spacing(points, by_first=bool(self._between)).thinned(self._count)

    def _mend_dents(self, points: list[Point], inner: list[Aim]) -> None:
        """Search again, from between its neighbours, for a point that is worse than they suggest."""
        aims = {self._point(aim): aim for aim in inner}
        threes = zip(points, points[1:], points[2:], strict=False)
        dents = [dent(before, point, after, sign=self._second.sign) for before, point, after in threes]
        for depth, place in sorted(dents, reverse=True)[:_MENDED]:
            if depth > _MUCH and (aim := aims.get(place.guess)):
                self._study.search(aim, doing="a better point in a dent", share=0.3, start=self._design_at(place))

    def _ends(self) -> _Ends | None:
        """Find the point at which the first spec is at its best, and that at which the second is."""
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
        at_first, at_second = self._point(first_aim), self._point(second_aim)
        assert at_first and at_second  # each would do for the other
        extremes = ((second_aim, second, at_second.second), (first_aim, first, at_first.first))[: 1 if tight else 2]
        if not tight:
            give = _give(at_first.first, other_end=at_second.first)
            also = first._replace(limit=at_first.first + first.sign * give)
            first_aim = self._best_of(second, also=also, share=_GIVE_SHARE)
        if not (loose and abs(at_second.first - loose.limit) <= _MUCH * abs(loose.limit)):
            give = _give(at_second.second, other_end=at_first.second)
            also = second._replace(limit=at_second.second + second.sign * give)
            second_aim = self._best_of(first, also=also, share=_GIVE_SHARE)
        return _Ends(aims=(first_aim, second_aim), extremes=extremes)

    def _has_moved(self, ends: _Ends) -> bool:
        study = self._study
        return any(
            abs(study.worst(study.best(aim).number, term) - was) > _MUCH * abs(was) for aim, term, was in ends.extremes
        )

    def _best_of(self, term: Term, also: Term | None, share: float = 1.5) -> Aim:
        """Search for the best of one spec, with a further limit if one is given. `share` is in fair shares.

        A search judges its progress by the goal's size at its start, and may end short of the best after a long way.
        So it is repeated from its own end while it gains much. An earlier one stands until a better design turns up.
        """
        study = self._study
        limits = (*self.held, also._replace(norm=self._norm(also, also.limit))) if also else self.held
        aim = Aim(limits, goal=(term._replace(limit=0.0),))
        size = abs(study.worst(study.best(aim).number, term))
        if (earlier := self._sought.get((term, also))) and abs(size - earlier[1]) <= _MUCH * size:
            return earlier[0]
        for _ in range(3):
            aim = Aim(limits, goal=(term._replace(limit=0.0, norm=self._norm(term, size)),))
            share_left = min(0.5, share / self._to_do)
            found = study.search(aim, doing=f"the best {term.spec}", share=share_left)
            before, size = size, abs(study.worst(found.number, term))
            if not found.within or abs(size - before) < _FAR * size:
                break
        self._to_do = max(2, self._to_do - 1)
        self._sought[term, also] = aim, size
        return aim

    def _aim_at(self, place: Place) -> Aim:
        """Hold one spec at its guessed value, and make the other the goal.

        It is best to hold the one that moves by the larger share. That fixes the point's place, and keeps the limits'
        multipliers small, so that the goal does not pull the search far across them. After a miss, it is the other.
        """
        first, second = self.limits_at(place.guess)
        holds_second = is_steep(place) != (place.misses == 1) and not self._between
        limit, goal = (second, first) if holds_second else (first, second)
        return Aim((*self.held, limit), goal=(goal._replace(limit=0.0),))

    def _design_at(self, place: Place) -> Array:
        run = self._study.run
        one, other = (run.space.points(run.history.designs[each.number]) for each in place.gap)
        design: Array = run.space.designs((one + place.part * (other - one))[None])[0]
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
