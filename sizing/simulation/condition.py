"""The condition at which a design is evaluated: a corner, and perhaps a sample."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array

Indices = NDArray[np.intp]
Only = Mapping[int, frozenset[str]]
"""For the corners in which not every analysis is run, those that are."""

NOMINAL = ""
"""The series of the search's own simulations: the problem as it is written, with no sample."""


class Samples(NamedTuple):
    """Draws of all that is random, a row for each."""

    numbers: Indices
    """Each sample's number in its series, from 0."""
    seeds: NDArray[np.int64]
    """For ngspice's random functions."""
    draws: Array
    """By sample and tolerance: a factor, or an amount to add."""

    def at(self, rows: Indices | slice) -> Samples:
        """Return some of the rows."""
        return Samples(self.numbers[rows], self.seeds[rows], self.draws[rows])


class Conditions(NamedTuple):
    """A row for each simulation."""

    corners: Indices
    """Each corner's place in the problem's order."""
    series: str = NOMINAL
    """Simulations of one series share their decks, and the meaning of their samples' draws."""
    samples: Samples | None = None
    only: Only | None = None

    @staticmethod
    def of_samples(series: str, samples: Samples, corners: list[int]) -> Conditions:
        """Put each sample into each corner, sample by sample."""
        count = len(samples.numbers)
        rows = np.arange(count).repeat(len(corners))
        return Conditions(corners=np.tile(corners, count), series=series, samples=samples.at(rows))

    @property
    def sample_numbers(self) -> Indices:
        """Each simulation's sample; 0 throughout in a series without any."""
        return np.zeros_like(self.corners) if self.samples is None else self.samples.numbers
