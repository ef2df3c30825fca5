"""How wide the steps towards a goal stay, and when the goal is reached.

A goal's optimum often lies at the end of a long, flat valley between curved limits. Most steps along it break a limit
slightly, so a radius that follows success alone collapses long before the end. The radius therefore has a floor, which
falls only when steps of that size have stopped gaining.
"""

from __future__ import annotations

import numpy as np

from optimizers.guided.archive import Archive
from optimizers.guided.merit import goal_unit, soften

_FIRST_FLOOR, _FALL, _LAST_FLOOR = 0.03, 2.5, 0.003
"""The floor per parameter at first, what divides it at each stall, and below which there is none."""
_GAIN = 0.025
"""The least gain that counts, in `merit.goal_unit`s: 0.25 % of the goal."""
_PRICE = 1.5
"""What a unit of violation costs when progress is judged, in the same units."""
_CLOSE = 0.6
"""In gains: how near to the best goal half of the latest designs lie, once the models have nothing better to offer."""


class Cooling:
    """Follows one descent from its first design that meets every limit. It counts the designs from serial `since`.

    A `brisk` one lowers the floor after 4 + parameters evaluations, and looks at the latest 2 + parameters.
    """

    def __init__(self, archive: Archive, since: int, batch: int, brisk: bool) -> None:
        self._archive, self._since = archive, since
        dimension = archive.points.shape[1]
        self._patience = max(2 * batch, 4 + dimension) if brisk else max(3 * batch, 8 + 3 * dimension)
        self._latest = max(2 * batch, (2 if brisk else 6) + dimension)
        self.floor = _FIRST_FLOOR
        """The least radius, per parameter; 0 once the goal is reached."""
        self._marks = np.full(2, np.inf)
        self._gained = self._marked = archive.evaluations
        """When the last gain came, and when that or the last fall of the floor did."""

    def take_stock(self) -> None:
        """Lower the floor after 8 + 3·parameters evaluations without a gain, and drop it once the goal is reached.

        A gain is one of _GAIN·unit in the best goal within the limits, or in the least
        goal + unit·_PRICE·Σ_t soften(e_t).

        The goal is reached when the floor has fallen below _LAST_FLOOR. It is also reached when none of the latest
        6 + parameters designs has brought a gain or would have but for a limit, and half of them are within _CLOSE
        gains of the best. Each is the models' optimum from another start, so they promise no more.
        """
        archive = self._archive
        rows = archive.since(self._since)
        goals = np.where(archive.missing[rows].any(axis=1), np.inf, archive.worst[rows, -1])
        best = float(goals[archive.met[rows]].min(initial=self._marks[0]))
        unit = goal_unit(best)
        priced = goals + unit * _PRICE * soften(archive.worst[rows, :-1]).sum(axis=1)
        now = np.array([best, priced.min()])
        if (now < self._marks - _GAIN * unit).any():
            self._marks = np.minimum(now, self._marks)
            self._gained = self._marked = archive.evaluations
        if archive.evaluations - self._marked >= self._patience:
            self.floor, self._marked = self.floor / _FALL, archive.evaluations

        gaps = (goals[-self._latest :] - best) / (_GAIN * unit)
        agreed = gaps.min() > -1 and (gaps < _CLOSE).mean() >= 0.5
        if self.floor < _LAST_FLOOR or (agreed and archive.evaluations - self._gained >= self._latest):
            self.floor = 0.0
