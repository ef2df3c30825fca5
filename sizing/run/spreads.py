"""The specs that limit how far a value spreads across corners.

A simulation knows one corner, so the rows of `spread(x)` hold x itself. The spread is formed when they are read.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optimizers.task import Array
from sizing.measures.parse import spread_of
from sizing.problem.problem import Problem
from sizing.simulation.plan import Layout


class Ends(NamedTuple):
    """Between what a value spreads. The corners are places on the corners' axis of the values given."""

    lowest: float
    lowest_corner: int
    highest: float
    highest_corner: int


class Spreads:
    """Forms the spreads of a problem; with none, it costs nothing."""

    def __init__(self, problem: Problem, layout: Layout) -> None:
        self._specs = problem.specs
        self.rows = {name: layout.rows[name] for name, spec in problem.specs.items() if spread_of(spec.measure)}
        """By each spec that is a spread."""
        self._every_row = [row for rows in self.rows.values() for row in rows]

    def formed(self, values: Array) -> Array:
        """Put each spread in the place of its x, in every corner in which x has a value.

        Args:
            values: As simulated. The last three axes are the corner, the layout's row, and lowest or highest.

        Returns:
            The same shape. A spread is over the corners given, so that over a few is at most that over all.
        """
        if not self.rows:
            return values
        own = values[..., self._every_row, :]
        highest = np.fmax.reduce(own[..., 1], axis=-2, initial=np.nan)
        spread = highest - np.fmin.reduce(own[..., 0], axis=-2, initial=np.nan)
        formed = values.copy()
        formed[..., self._every_row, :] = np.where(np.isnan(own), np.nan, spread[..., None, :, None])
        return formed

    def ends(self, name: str, values: Array) -> Ends | None:
        """Return the ends of a spread, given one design's values; of several devices, those of the worst."""
        own, spec = values[:, self.rows[name]], self._specs[name]
        if np.isnan(own).all():
            return None
        widths = np.nanmax(own, axis=(0, 2)) - np.nanmin(own, axis=(0, 2))
        too_narrow = spec.goal == "maximize" if spec.min is None else spec.max is None or widths.min() < spec.min
        low, high = own[:, widths.argmin() if too_narrow else widths.argmax()].T
        return Ends(float(np.nanmin(low)), int(np.nanargmin(low)), float(np.nanmax(high)), int(np.nanargmax(high)))

    def deciding_corners(self, values: Array) -> set[int]:
        """Return the corners between which the spreads lie, given one design's values in all corners."""
        every = (self.ends(name, values) for name in self.rows)
        return {corner for ends in every if ends for corner in (ends.lowest_corner, ends.highest_corner)}
