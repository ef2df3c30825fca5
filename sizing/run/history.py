"""Every design of a run, and what it gave at each condition where it was simulated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from corners.job import FailureKind
from optimizers.task import Array
from sizing.simulation.condition import NOMINAL, Conditions, Indices, Samples
from sizing.simulation.evaluate import Measured

SIZING = "sizing"
"""With a stage's number after it, the series of the samples that sizing for yield simulates."""


class Simulations(NamedTuple):
    """A row for each simulation, all of one series."""

    design: Indices
    conditions: Conditions
    values: Array
    """By simulation, row of the layout, and lowest or highest."""
    reasons: dict[int, dict[str, str]]
    """By simulation, then by missing spec."""
    lost: dict[int, FailureKind]
    """By simulation, for those that went down with their worker."""
    skipped: Mapping[int, tuple[int, ...]] = MappingProxyType({})
    """By nominal simulation, the rows that were not simulated."""

    @staticmethod
    def of(design: Indices, conditions: Conditions, measured: Measured) -> Simulations:
        """Label what an evaluator gave."""
        return Simulations(design, conditions, measured.values, measured.reasons, measured.lost, measured.skipped)

    @staticmethod
    def joined(parts: Sequence[Simulations]) -> Simulations:
        """Put parts of one series end to end."""
        firsts = np.cumsum([0, *(len(part.design) for part in parts[:-1])]).tolist()
        placed = list(zip(firsts, parts, strict=True))
        samples = [part.conditions.samples for part in parts if part.conditions.samples is not None]
        return Simulations(
            design=np.concatenate([part.design for part in parts]),
            conditions=Conditions(
                corners=np.concatenate([part.conditions.corners for part in parts]),
                series=parts[0].conditions.series,
                samples=Samples(*map(np.concatenate, zip(*samples, strict=True))) if samples else None,
            ),
            values=np.concatenate([part.values for part in parts]),
            reasons={first + at: why for first, part in placed for at, why in part.reasons.items()},
            lost={first + at: kind for first, part in placed for at, kind in part.lost.items()},
        )


class History:
    """Designs are numbered from 0, in the order in which they were first tried.

    The nominal simulations are a table of designs by corners. Those of any other series are a list, in their order.
    A simulation that skipped some rows is only *begun*: its values can be read, and a whole one may take its place.
    Once a new stage begins, the table's older values are still there to be read, but count as lacking.
    """

    def __init__(self, parameters: int, corners: int, rows: int) -> None:
        self.evaluations = 0
        self.simulations = 0
        """The nominal ones."""
        self._designs = np.zeros((16, parameters))
        self._slots = np.zeros((16, corners), dtype=np.int32)
        self._values = np.full((16, rows, 2), np.nan)  # slot 0 stays NaN, for what was not simulated
        self._reasons: dict[int, dict[str, str]] = {}
        self._lost: dict[int, FailureKind] = {}
        self._skipped: dict[int, tuple[int, ...]] = {}
        self._numbers: dict[bytes, int] = {}
        self._first_slot = 1  # of this stage
        self._slots_before = self._slots[:0]
        self._series: dict[str, list[Simulations]] = {}

    @property
    def designs(self) -> Array:
        return self._designs[: self.evaluations]

    @property
    def simulated(self) -> NDArray[np.bool_]:
        """By design, then by corner: whether there is a whole simulation."""
        return self._finished(self._slots[: self.evaluations]) > 0

    @property
    def begun(self) -> NDArray[np.bool_]:
        """By design, then by corner: whether there is any."""
        return self._slots[: self.evaluations] > 0

    @property
    def has_skipped(self) -> bool:
        """Whether any simulation is only begun."""
        return bool(self._skipped)

    def known(self, numbers: Indices) -> NDArray[np.bool_]:
        """By design, corner and row: whether it was simulated. A NaN there is a value that failed."""
        slots = self._slots[numbers]
        known = np.repeat((slots > 0)[..., None], self._values.shape[1], axis=2)
        for design, corner in zip(*(self._finished(slots) != slots).nonzero(), strict=True):
            known[design, corner, list(self._skipped[slots[design, corner]])] = False
        return known

    def whole(self, numbers: Indices) -> NDArray[np.bool_]:
        """Say of each design whether it was simulated whole in every corner, in this stage."""
        return np.asarray((self._finished(self._slots[numbers]) >= self._first_slot).all(axis=1))

    def _finished(self, slots: NDArray[np.int32]) -> NDArray[np.int32]:
        """Put 0 in the place of each slot that is only begun."""
        return np.where(np.isin(slots, list(self._skipped)), 0, slots) if self._skipped else slots

    def begin_stage(self) -> None:
        """Let every simulation so far count as lacking."""
        self._slots_before = self._finished(self._slots[: self.evaluations]).copy()
        self._first_slot = self.simulations + 1

    def before_stage(self, corners: Sequence[int], most: int) -> tuple[Indices, Array]:
        """Return the latest designs that had values in all these corners when this stage began, and those values."""
        slots = self._slots_before[:, corners]
        numbers = np.flatnonzero((slots > 0).all(axis=1))[-most:]
        return numbers, self._values[slots[numbers]]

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

    def lacking(self, numbers: Indices, corners: Sequence[int], whole: bool = True) -> tuple[Indices, Indices]:
        """Return the designs and corners, pair by pair, that are still to be simulated: `whole`, or at all."""
        numbers = np.unique(numbers)
        lacks = np.ones((len(numbers), len(corners)), dtype=bool)
        old = numbers < self.evaluations
        slots = self._slots[numbers[old]][:, corners]
        lacks[old] = (self._finished(slots) if whole else slots) < self._first_slot
        design, corner = lacks.nonzero()
        return numbers[design], np.asarray(corners, dtype=np.intp)[corner]

    def add(self, fresh: Array, simulations: Simulations) -> None:
        """Add new designs, and simulations of new or old ones. Ctrl-C at any line leaves the history readable."""
        evaluations = self.evaluations + len(fresh)
        self._designs, self._slots = _grown(self._designs, evaluations), _grown(self._slots, evaluations)
        self._designs[self.evaluations : evaluations] = fresh
        count = self.simulations
        if (series := simulations.conditions.series) == NOMINAL:
            count = self._enter(simulations)
        else:
            self._series.setdefault(series, []).append(simulations)
        keys = map(np.ndarray.tobytes, fresh + 0.0)
        self._numbers.update(zip(keys, range(self.evaluations, evaluations), strict=True))
        self.evaluations, self.simulations = evaluations, count

    def _enter(self, simulations: Simulations) -> int:
        """Put nominal simulations into the table, and return how many it then holds."""
        cells = simulations.design, simulations.conditions.corners
        slots = self._slots[cells]
        for slot in slots[slots >= self._first_slot].tolist():  # it was only begun, and is made whole in its place
            self._reasons.pop(slot, None)
            self._lost.pop(slot, None)
        is_new = slots < self._first_slot
        count = self.simulations + int(is_new.sum())
        slots[is_new] = np.arange(self.simulations, count) + 1
        self._values = _grown(self._values, count + 1)
        self._values[slots] = simulations.values
        self._reasons |= {int(slots[index]): reasons for index, reasons in simulations.reasons.items()}
        self._lost |= {int(slots[index]): kind for index, kind in simulations.lost.items()}
        for slot in slots[~is_new].tolist():
            self._skipped.pop(slot, None)
        self._skipped |= {int(slots[index]): rows for index, rows in simulations.skipped.items()}
        self._slots[cells] = slots
        return count

    def values(self, numbers: Indices | Sequence[int], corners: Sequence[int] | slice = slice(None)) -> Array:
        """By design, corner, row, and lowest or highest. NaN where missing or not simulated."""
        return self._values[self._slots[numbers][:, corners]]

    def reasons(self, number: int, corner: int) -> dict[str, str]:
        """Say why specs are missing in one simulation."""
        return self._reasons.get(int(self._slots[number, corner]), {})

    def lost(self, number: int, corner: int) -> FailureKind | None:
        """Say how a simulation went down with its worker, if it did."""
        return self._lost.get(int(self._slots[number, corner]))

    def lost_cells(self, kind: FailureKind) -> list[list[int]]:
        """Return the design and the corner of each simulation that went down in this way."""
        slots = [slot for slot, each in self._lost.items() if each == kind]
        return np.argwhere(np.isin(self._slots, slots)).tolist() if slots else []

    def nominal(self, number: int) -> Simulations:
        """Return a design's whole simulations, in the order of the corners."""
        corners = np.flatnonzero(self._finished(self._slots[number]))
        rows = list(enumerate(corners.tolist()))
        return Simulations(
            design=np.full(len(corners), number),
            conditions=Conditions(corners),
            values=self._values[self._slots[number, corners]],
            reasons={row: why for row, corner in rows if (why := self.reasons(number, corner))},
            lost={row: kind for row, corner in rows if (kind := self.lost(number, corner))},
        )

    @property
    def search_simulations(self) -> int:
        """How many the search took: the nominal ones, and its samples."""
        sizing = (parts for name, parts in self._series.items() if name.startswith(SIZING))
        return self.simulations + sum(len(part.design) for parts in sizing for part in parts)

    @property
    def series_names(self) -> list[str]:
        """The series that have simulations, other than the nominal one."""
        return list(self._series)

    def series(self, name: str) -> Simulations:
        """Return the simulations of a series other than the nominal one; it may have none."""
        if name not in self._series:
            none = np.zeros(0, dtype=np.intp)
            return Simulations(none, Conditions(none, name), self._values[:0], reasons={}, lost={})
        if len(parts := self._series[name]) > 1:
            parts[:] = [Simulations.joined(parts)]
        return parts[0]

    def drop(self, name: str) -> None:
        """Forget a series other than the nominal one."""
        self._series.pop(name, None)


def _grown(array: NDArray[Any], rows: int) -> NDArray[Any]:
    if rows <= len(array):
        return array
    larger = np.zeros((max(rows, 2 * len(array)), *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger
