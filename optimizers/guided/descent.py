"""One local search: a trust region that follows the best design until it stops improving."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from optimizers.guided.archive import Archive
from optimizers.guided.choice import choose
from optimizers.guided.cooling import Cooling
from optimizers.guided.merit import Aim, Merit
from optimizers.guided.model import Kernels
from optimizers.guided.space import Space
from optimizers.guided.step import propose
from optimizers.guided.surrogate import Surrogate, fit
from optimizers.task import Array, Steps

_GROW, _SHRINK = 1.45, 0.8
"""The radius's factor after a batch of four that improves on the centre at full reach, and one that does not."""
_WIDEST, _NARROWEST = 0.2, 0.03
"""Radii per parameter. The second holds only while limits are far from met, when a smaller one would crawl."""
_RECENT = 24
"""When the emphasis changes, the centre may move to one of this many latest designs."""
_SLOW = 0.9
"""A batch of four that leaves more than this share of the score shifts the emphasis."""
_STRAINED, _ASTRAY = 0.5, 0.7
"""Past these values of `Archive.strain`, violations lose their low price, and the centre returns within the limits."""
_CHUNK = 64
"""The most designs that are worked out side by side, which bounds the memory of a step."""
_CANDIDATES, _CANDIDATE_WORK = 16, 600
"""While meeting the limits, a batch is chosen from so many walks, and from at most the second over the parameters."""


@dataclass(frozen=True)
class Outset:
    """What a local search begins with."""

    aim: Aim
    radius: float
    """Per parameter: the trust region is a ball of this radius times √parameters."""
    since: int = 0
    """It improves on the designs from this serial on."""
    afresh: bool = False
    """Whether its models do without the designs before those, too."""
    emphasis: Array | None = None
    dead_ends: tuple[float, ...] = ()
    """The scores at which earlier searches stalled."""
    thorough: bool = True
    """Whether a goal that is reached is followed on to its last digits."""
    brisk: bool = False
    """Whether a goal's `Cooling` waits less for a gain."""


class Descent:
    """A trust region, its merit and what its models have learnt."""

    def __init__(self, space: Space, archive: Archive, outset: Outset) -> None:
        self._space = space
        self._archive = archive
        self._since = outset.since
        self._dead_ends = outset.dead_ends
        self._known_from = outset.since if outset.afresh else -1
        self._root = math.sqrt(space.dimension)
        self._radius = outset.radius * self._root
        self._pace = min(space.batch / 4, 2.0)
        """What one batch counts for, in batches of four."""
        self._kernels = Kernels(terms=len(archive.edges), dimension=space.dimension)
        self._merit = Merit(archive, aim=outset.aim if archive.limits else Aim.IMPROVE, emphasis=outset.emphasis)
        self._best = self._mark = math.inf
        self._marked = archive.evaluations
        """When the best score last fell by a worthwhile amount, to `_mark`."""
        self._centre = outset.since
        self._thorough = outset.thorough
        self._brisk = outset.brisk
        self._cooling: Cooling | None = None
        self._strained = False
        """Whether the goal has proved to be worth more than the low price of breaking a limit."""
        self.blind = False
        """Whether its last centre broke a limit that was flat or missing all around."""

    def steps(self) -> Steps:
        """Search until the goal is reached, patience runs out, the radius vanishes or no design is left.

        If the batch's best design outranks the centre, and lies at `share` of the radius from it (at least 0.25),

            radius ← radius·(√share·_GROW)^√min(pace, 1)

        and otherwise radius ← radius·_SHRINK^pace.
        """
        space, archive = self._space, self._archive
        while True:
            slow = self._take_stock()
            if self._is_over():
                return
            at = self._choose_centre(slow)
            centre = archive.points[at]
            to_beat = self._merit.rank(np.array([at]), self._best)[0]
            points = space.claim(self._propose(at), spread=self._radius / self._root / 2)
            if not len(points):
                return
            archive.add(points, (yield points))
            latest = archive.since(archive.evaluations - len(points))
            ranks = self._merit.rank(latest, best=self._best)
            if ranks.min() < to_beat:
                distance = float(np.linalg.norm(points[ranks.argmin()] - centre))
                share = max(distance / self._radius, 0.25)
                self._radius *= (math.sqrt(share) * _GROW) ** math.sqrt(min(self._pace, 1.0))
            else:
                self._radius *= _SHRINK**self._pace

    def _is_over(self) -> bool:
        if self._cooling and (self._cooling.floor or not self._thorough):
            return not self._cooling.floor
        return self._radius < 1e-9 or self._archive.evaluations - self._marked > self._patience()

    def _patience(self) -> float:
        """Return the evaluations allowed without progress: fewer near a score at which a search has stalled."""
        patience = max(6 * self._space.batch, 20 + 3 * self._space.dimension)
        near_dead_end = any(0.9 * end < self._best < 1.5 * end for end in self._dead_ends)
        again = self._merit.aim is Aim.MEET and near_dead_end
        return 0.4 * patience if again else patience

    def _take_stock(self) -> bool:
        """Note the progress that the last batch made, and tell whether to shift the emphasis.

        The score has progressed if best < mark − worthwhile·|best − lack|. The emphasis shifts after every batch while
        improving and, while meeting the limits, if best > previous best·_SLOW^min(pace, 1).
        """
        archive = self._archive
        rows = archive.since(self._since)
        if self._merit.aim is not Aim.IMPROVE and archive.met[rows].any():
            self._merit = Merit(archive, Aim.IMPROVE)
            self._centre = self._since
            self._best = self._mark = math.inf
        self._cool()
        aim, scores = self._merit.aim, self._merit.score(rows)
        best = float(scores.min())
        if math.isfinite(best):
            left = abs(best - float(self._merit.lack(rows[[scores.argmin()]])[0]))
            if best < self._mark - self._merit.worthwhile * left:
                self._mark, self._marked = best, archive.evaluations
        expected = self._best * _SLOW ** min(self._pace, 1.0)
        slow = aim is Aim.IMPROVE or (aim is Aim.MEET and best > expected)
        self._best = min(best, self._best)
        return slow

    def _cool(self) -> None:
        """Let a goal's floor follow the progress. A thorough search of a plain cost has none."""
        archive = self._archive
        if not self._cooling:
            wanted = archive.has_goal and self._merit.aim is Aim.IMPROVE and (archive.limits or not self._thorough)
            if not (wanted and archive.met[archive.since(self._since)].any()):
                return
            self._cooling = Cooling(archive, since=self._since, batch=self._space.batch, brisk=self._brisk)
        if self._cooling.floor:
            self._cooling.take_stock()
            self._marked = archive.evaluations
        self._strained |= archive.strain() > _STRAINED
        self._merit.lenient = self._cooling.floor > 0 and not self._strained

    def _choose_centre(self, slow: bool) -> int:
        """Return the archive's row of the best-ranked recent design, after shifting the emphasis if `slow`.

        Past a strain of _ASTRAY, it is that of the best design within the limits instead.
        """
        archive, merit = self._archive, self._merit
        if self._cooling and archive.strain() > _ASTRAY:
            rows = archive.since(self._since)
            at = int(rows[merit.score(rows).argmin()])
            self._centre = int(archive.serials[at])
            return at
        rows = archive.since(max(self._since, min(self._centre, archive.evaluations - _RECENT)))
        at = int(rows[merit.rank(rows, self._best).argmin()])
        if slow:
            merit.stress(at, self._pace)
            at = int(rows[merit.rank(rows, self._best).argmin()])
        self._centre = int(archive.serials[at])
        return at

    def _propose(self, at: int) -> Array:
        """Return a batch around the design in row `at`, shape (batch, parameters).

        The radius is first cut to _WIDEST·√parameters. It is then raised to _NARROWEST·√parameters·min(best, 1) while
        meeting the limits, to the `Cooling`'s floor·√parameters with a goal, and on a full grid to the smallest gap
        between allowed values at the centre.
        """
        space, archive, aim = self._space, self._archive, self._merit.aim
        centre = archive.points[at]
        least = _NARROWEST * self._root * min(self._best, 1.0) if aim is Aim.MEET else 0.0
        if self._cooling:
            least = self._cooling.floor * self._root
        if space.size < math.inf:
            gaps = np.abs(space.neighbours(centre)).max(axis=0)
            least = max(least, float(gaps.min(initial=1.0, where=~space.fixed)))
        self._radius = max(min(self._radius, _WIDEST * self._root), least)

        surrogate, self.blind = fit(
            archive=archive,
            kernels=self._kernels,
            merit=self._merit,
            at=at,
            batch=space.batch,
            known_from=self._known_from,
        )
        scouts = space.batch if surrogate is None else 0
        if surrogate is not None and self.blind and aim is Aim.MEET:
            scouts = int(space.rng.binomial(space.batch, 0.5))
        parts = [self._scout(centre, scouts)] if scouts else []
        if surrogate is not None:
            for done in range(scouts, space.batch, _CHUNK):
                count = min(_CHUNK, space.batch - done)
                parts.append(self._walks(surrogate, centre, count))
        return np.concatenate(parts)

    def _walks(self, surrogate: Surrogate, centre: Array, count: int) -> Array:
        """Return `count` designs that lower the surrogate, shape (count, parameters)."""
        space = self._space
        walks = min(_CANDIDATES, _CANDIDATE_WORK // space.dimension)
        if self._merit.aim is not Aim.MEET or walks <= count:
            return propose(space, surrogate, centre, self._radius, count)
        candidates = propose(space, surrogate, centre, self._radius, walks)
        return choose(surrogate, centre, candidates=candidates, count=count, rng=space.rng)

    def _scout(self, centre: Array, count: int) -> Array:
        """Look for the edge of a plateau: on the way to random designs, at any distance.

        These scouts are centre + min(u, 1)·(r − centre), with u uniform in (0.2, 1.5) and r uniform in the box.
        `centre` has shape (parameters,), and the result (count, parameters).
        """
        rng = self._space.rng
        share = np.minimum(rng.uniform(0.2, 1.5, (count, 1)), 1.0)
        return centre + share * (rng.random((count, len(centre))) - centre)
