"""Between the optimizer's unit box and the parameters' values."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from optimizers.task import Array
from sizing.problem.parameter import Axis, Parameter

_DIGITS = 6
"""Sizes for a netlist are rounded to this many digits of their range, so that they can be read and typed."""
_NEAR_BOUND = 0.005


class Space:
    """A design is a row of all parameters' values. A point has a coordinate for each that has more than one value."""

    def __init__(self, parameters: Mapping[str, Parameter], rounded: bool) -> None:
        self.axes = {name: Axis(parameter) for name, parameter in parameters.items()}
        axes = list(self.axes.values())
        self.low, self.high = np.array([axis.bounds for axis in axes]).reshape(-1, 2).T
        self.free = (self.low < self.high).nonzero()[0]
        self._free_axes = [axes[index] for index in self.free]
        self._log = np.array([axis.log for axis in self._free_axes], dtype=bool)
        self._origin = self._scaled(self.low[self.free])
        self._span = self._scaled(self.high[self.free]) - self._origin
        self._rounded = rounded
        self._listed = [None if axis.listed is None else np.array(axis.listed) for axis in self._free_axes]
        self.levels = tuple(
            None if listed is None else ((np.log(listed) if log else listed) - origin) / span
            for listed, log, origin, span in zip(self._listed, self._log, self._origin, self._span, strict=True)
        )

    @property
    def size(self) -> float:
        """How many designs there are."""
        return math.prod(math.inf if listed is None else float(len(listed)) for listed in self._listed)

    def points(self, designs: Array) -> Array:
        """Return where designs lie in the unit box."""
        inside = np.clip(designs, self.low, self.high)[..., self.free]
        points: Array = np.clip((self._scaled(inside) - self._origin) / self._span, 0.0, 1.0)
        return points

    def designs(self, points: Array) -> Array:
        """Return the allowed designs that are nearest to points."""
        scaled = self._origin + points * self._span
        values = np.exp(scaled, out=scaled, where=self._log)
        for column, (axis, levels, listed) in enumerate(zip(self._free_axes, self.levels, self._listed, strict=True)):
            if levels is not None and listed is not None:
                values[:, column] = listed[np.searchsorted((levels[1:] + levels[:-1]) / 2, points[:, column])]
            elif axis.step:
                values[:, column] = [axis.multiple(round(value / axis.step)) for value in values[:, column].tolist()]
            elif self._rounded:
                low, high = axis.bounds
                digits = _DIGITS + max(0, round(math.log10(max(abs(low), abs(high)) / (high - low))))
                values[:, column] = [float(f"{value:.{digits}g}") for value in values[:, column].tolist()]
        designs = np.tile(self.low, (len(points), 1))
        designs[:, self.free] = values
        return designs.clip(self.low, self.high, out=designs)

    def middle(self) -> Array:
        """Return the design in the middle of the ranges."""
        design: Array = self.designs(np.full((1, len(self.free)), 0.5))[0]
        return design

    def allowed(self, design: Array) -> Array:
        """Return the nearest allowed design. A value that is allowed already stays exactly as it is."""
        nearest = self.designs(self.points(design)[None])[0]
        smooth = np.array([axis.listed is None and not axis.step for axis in self.axes.values()], dtype=bool)
        return np.where(smooth, np.clip(design, self.low, self.high), nearest)

    def on_bounds(self, design: Array) -> dict[str, str]:
        """Return "min" or "max" for each parameter that sits at that end of its range."""
        names = list(self.axes)
        ends = zip(self.free, self.points(design), strict=True)
        return {names[at]: "min" if place < 0.5 else "max" for at, place in ends if min(place, 1 - place) < _NEAR_BOUND}

    def _scaled(self, values: Array) -> Array:
        return np.log(values, out=np.array(values, dtype=float), where=self._log)
