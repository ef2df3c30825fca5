"""Every design of a run, and what it gave in each corner where it was simulated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array
from sizing.simulation.evaluate import Indices


class Simulations(NamedTuple):
    """An entry for each simulation."""

    design: Indices
    corner: Indices
    values: Array
    """By simulation, row of the layout, and lowest or highest."""
    reasons: dict[int, dict[str, str]]
    """By simulation, then by missing spec."""


class History:
    """Designs are numbered from 0, in the order in which they were first tried."""

    def __init__(self, parameters: int, corners: int, rows: int) -> None:
        self.evaluations = 0
        self.simulations = 0
        self._designs = np.zeros((16, parameters))
        self._slots = np.zeros((16, corners), dtype=np.int32)
        self._values = np.full((16, rows, 2), np.nan)  # slot 0 stays NaN, for what was not simulated
        self._reasons: dict[int, dict[str, str]] = {}
        self._numbers: dict[bytes, int] = {}

    @property
    def designs(self) -> Array:
        return self._designs[: self.evaluations]

    @property
    def simulated(self) -> NDArray[np.bool_]:
        """By design, then by corner."""
        return self._slots[: self.evaluations] > 0

    def number(self, designs: Array) -> tuple[Indices, Array]:
        """Return each design's number, and the new designs in the order of the numbers that they will get."""
        fresh: dict[bytes, int] = {}
        first, numbers = [], []
        for row, key in enumerate(map(np.ndarray.tobytes, designs + 0.0)):
            number = self._numbers.get(key, fresh.get(key))
            if number is None:
                number = fresh[key] = self.evaluations + len(fresh)
                first.append(row)
            numbers.append(number)
        return np.array(numbers, dtype=np.intp), designs[first]

    def lacking(self, numbers: Indices, corners: Sequence[int]) -> tuple[Indices, Indices]:
        """Return the designs and corners, pair by pair, that are still to be simulated."""
        numbers = np.unique(numbers)
        lacks = np.ones((len(numbers), len(corners)), dtype=bool)
        old = numbers < self.evaluations
        lacks[old] = self._slots[numbers[old]][:, corners] == 0
        design, corner = lacks.nonzero()
        return numbers[design], np.asarray(corners, dtype=np.intp)[corner]

    def add(self, fresh: Array, simulations: Simulations) -> None:
        """Add new designs, and simulations of new or old ones. Ctrl-C at any line leaves the history readable."""
        evaluations, slot = self.evaluations + len(fresh), self.simulations + 1
        end = slot + len(simulations.design)
        self._designs, self._slots = _grown(self._designs, evaluations), _grown(self._slots, evaluations)
        self._values = _grown(self._values, end)
        self._designs[self.evaluations : evaluations] = fresh
        self._values[slot:end] = simulations.values
        self._reasons |= {slot + index: reasons for index, reasons in simulations.reasons.items()}
        self._slots[simulations.design, simulations.corner] = np.arange(slot, end)
        self._numbers.update(
            zip(map(np.ndarray.tobytes, fresh + 0.0), range(self.evaluations, evaluations), strict=True)
        )
        self.evaluations, self.simulations = evaluations, end - 1

    def values(self, numbers: Indices | Sequence[int], corners: Sequence[int] | slice = slice(None)) -> Array:
        """By design, corner, row, and lowest or highest. NaN where missing or not simulated."""
        return self._values[self._slots[numbers][:, corners]]

    def reasons(self, number: int, corner: int) -> dict[str, str]:
        """Say why specs are missing in one simulation."""
        return self._reasons.get(int(self._slots[number, corner]), {})


def _grown(array: NDArray[Any], rows: int) -> NDArray[Any]:
    if rows <= len(array):
        return array
    larger = np.zeros((max(rows, 2 * len(array)), *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger
