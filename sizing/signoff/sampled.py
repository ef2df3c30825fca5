"""What the samples of one design gave, in the terms of its specs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from optimizers.task import Array
from sizing.run.history import Simulations
from sizing.run.run import Run
from sizing.run.verdict import headroom

SERIES = "yield"
"""The series of the samples that `estimate_yield` draws."""


class Sampled(NamedTuple):
    """A row for each sample."""

    values: Array
    """By sample, corner and spec: the worst of the measure's values. NaN where it is missing or does not apply."""
    reasons: Mapping[int, str]
    """By sample, why its first missing measure is."""

    @staticmethod
    def of(run: Run, simulations: Simulations, corners: list[str], specs: list[str], most: int) -> Sampled:
        """Reduce the first `most` samples. Their simulations come sample by sample, each in all these corners."""
        count = min(most * len(corners), len(simulations.design))
        by_sample = simulations.values[:count].reshape(-1, len(corners), run.layout.size, 2)
        simulated = run.scorer.spreads.formed(by_sample).reshape(count, run.layout.size, 2)
        values = np.empty((count, len(specs)))
        for column, name in enumerate(specs):
            cells = simulated[:, run.layout.rows[name]].reshape(count, -1)
            worst = np.nan_to_num(headroom(run.problem.specs[name], cells), nan=-np.inf).argmin(axis=1)
            values[:, column] = cells[np.arange(count), worst]
        reasons: dict[int, str] = {}
        for index in sorted(index for index in simulations.reasons if index < count):
            sample, corner = divmod(index, len(corners))
            lacking = simulations.reasons[index]
            for name, value in zip(specs, values[index], strict=True):
                if name in lacking and np.isnan(value):
                    reasons.setdefault(sample, f"{name} in {corners[corner]}: {lacking[name]}")
        return Sampled(values.reshape(-1, len(corners), len(specs)), reasons)
