"""What the analyses along frequency share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from sizing import fields
from sizing.analyses.command import Command
from sizing.analyses.grammar import limit_points, numbers, parameter_in, scaled
from sizing.errors import ProblemError
from sizing.quantity import number

PER_DECADE = {"dec": 1.0, "oct": math.log2(10)}
"""How many of each spacing's intervals make a decade."""
_AMPLE_PER_DECADE, _AMPLE_LINEAR = 100, 1000


class FrequencySweep(Command):
    """A command whose last four words are `dec|oct|lin POINTS START STOP`."""

    scales = ("frequency",)
    axes = ("frequency",)

    @property
    def ends(self) -> tuple[float, float]:
        return number(self.words[-2]), number(self.words[-1])

    @property
    def sweep_name(self) -> str:
        return "frequency"

    @property
    def sweep_unit(self) -> str:
        return "Hz"

    @property
    def logarithmic(self) -> bool:
        return self.words[-4] != "lin"

    def finer(self, factor: int) -> Self:
        *before, points, start, stop = self.words
        if parameter_in(points):
            points = scaled(points, factor)
        elif self.logarithmic:
            points = str(round(number(points)) * factor)
        else:
            points = str((round(number(points)) - 1) * factor + 1)
        return replace(self, words=(*before, points, start, stop))

    @property
    def points(self) -> float:
        return number(self.words[-3]) * (PER_DECADE[self.words[-4]] * self._decades if self.logarithmic else 1)

    @property
    def ample_points(self) -> float:
        return _AMPLE_PER_DECADE * self._decades if self.logarithmic else _AMPLE_LINEAR

    @property
    def _decades(self) -> float:
        start, stop = self.ends
        return math.log10(stop / start)


def frequencies(words: Sequence[str]) -> tuple[str, ...]:
    """Check the four words of a frequency sweep, and return them as they are sent."""
    spacing = fields.known(words[0], ("dec", "oct", "lin"), "spacing")
    spelt, (points, start, stop) = numbers(words[1:])
    if points < 1 or points % 1 > 0:
        raise ProblemError(f"the number of points must be a whole number above 0, not {words[1]}")
    if start < 0 or (start == 0 and spacing != "lin") or stop < start:
        raise ProblemError(
            f"the frequencies run from {words[2]} to {words[3]}", remedy="they must be above 0, and rise"
        )
    limit_points(points if spacing == "lin" else points * PER_DECADE[spacing] * math.log10(stop / start))
    return spacing, *spelt
