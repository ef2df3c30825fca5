"""What the analyses along frequency share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

from sizing import fields
from sizing.analyses.command import Command, Covering
from sizing.analyses.grammar import limit_points, numbers, parameter_in, scaled
from sizing.errors import ProblemError
from sizing.quantity import number

PER_DECADE = {"dec": 1.0, "oct": math.log2(10)}
"""How many of each spacing's intervals make a decade."""
_AMPLE_PER_DECADE, _AMPLE_LINEAR = 100, 1000
_ROUNDING = 1e-7
"""The share by which two frequencies may differ, and be the same."""
_BEYOND = 0.005
"""The share by which a sweep may pass its stop. ngspice's own totals of noise take that much more in."""


class FrequencySweep(Command):
    """A command whose last four words are `dec|oct|lin POINTS START STOP`."""

    scales = ("frequency",)
    fits_steps: ClassVar[bool] = True
    """Whether ngspice widens the steps of `dec` so that they end at the stop, given a decade or more."""
    axes = ("frequency",)

    @property
    def ends(self) -> tuple[float, float]:
        return number(self.words[-2]), number(self.words[-1])

    def doubt(self) -> str | None:
        if self.span and not self.logarithmic and number(self.words[-3]) == 1 and self.span[0] < self.span[1]:
            return f"a sweep of 1 point has only its start, {self.words[-2]}; give more points, or equal ends"
        return None

    def covering(self) -> Covering:
        spacing, count = self.words[-4], round(number(self.words[-3]))
        start, stop = self.ends
        sweep: tuple[str, ...]
        if stop <= start * (1 + _ROUNDING) or (spacing, count) == ("lin", 1):
            sweep, stop = ("lin", "1", self.words[-2], self.words[-2]), start
        elif spacing == "lin":  # of two points, ngspice gives only the first
            sweep = ("lin", "3", *self.words[-2:]) if count == 2 and self.fits_steps else self.words[-4:]
        else:
            sweep = self._by_factors()
        return Covering((*self.words[:-4], *sweep), stop=stop, slack=10 * _ROUNDING * stop)

    def _by_factors(self) -> tuple[str, ...]:
        """Return the four words that cover a `dec` or `oct` sweep, with no step wider than asked.

        Under a decade, ngspice 39 may never end and 46 ends early, so the sweep becomes linear. `oct` and `noise` keep
        to whole steps everywhere.
        """
        spacing, count, first, last = self.words[-4:]
        start, stop = self.ends
        per_decade = number(count) * PER_DECADE[spacing]
        steps = per_decade * self._decades
        is_whole = abs(steps - round(steps)) < _ROUNDING * per_decade and round(steps) > 0
        is_fitted = spacing == "dec" and self.fits_steps
        if is_whole and not is_fitted:
            return spacing, count, first, last
        if self._decades < 1 - _ROUNDING:
            first_step = start * (10 ** (1 / per_decade) - 1)
            return "lin", str(max(3, math.ceil((stop - start) / first_step) + 1)), first, last
        if not self.fits_steps:
            return self._just_beyond()
        if not is_fitted:
            return "dec", str(math.ceil(per_decade)), first, last
        may_round_down = is_whole and start % 1 > 0 and math.log10(start) % 1 > 0  # 3 / 0.3 is less than 10 there
        return spacing, count, first, f"{stop * (1 + _ROUNDING):.12g}" if may_round_down else last

    def _just_beyond(self) -> tuple[str, ...]:
        """Return the coarsest sweep of whole steps that ends just beyond the stop, where the output is then cut."""
        spacing, count, first, _ = self.words[-4:]
        start, stop = self.ends
        points = round(number(count))
        while True:
            per_decade = points * PER_DECADE[spacing]
            end = start * 10 ** (math.ceil(per_decade * self._decades) / per_decade)
            if end <= stop * (1 + _BEYOND):
                return spacing, str(points), first, f"{end:.12g}"
            points += 1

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
        count = number(self.words[-3])
        return max(1.0, count * PER_DECADE[self.words[-4]] * self._decades) if self.logarithmic else count

    @property
    def ample_points(self) -> float:
        return _AMPLE_PER_DECADE * self._decades if self.logarithmic and not self.parameters else _AMPLE_LINEAR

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
