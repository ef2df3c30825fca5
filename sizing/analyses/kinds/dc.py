"""A DC sweep of one or two sources, resistors or the temperature."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Self

from sizing.analyses.command import Circuit, Command, UsualSpec, source_named
from sizing.analyses.gives import Gives
from sizing.analyses.grammar import device_letter, limit_points, numbers, scaled
from sizing.errors import ProblemError
from sizing.quantity import number

_WORDS_PER_SWEEP = 4
_TEMPERATURE = "temp"
_UNITS = {"v": "V", "i": "A", "r": "Ω"}
"""By the letter of each kind of device that can be swept."""


class DcSweep(Command):
    kind = "dc"
    usage = "dc SOURCE START STOP STEP"
    gives = Gives.SIGNALS | Gives.LARGE_SIGNAL | Gives.SWEEP
    scales = ("v-sweep", "i-sweep", "temp-sweep", "res-sweep")
    axes = ("temperature", "sweep")
    title = "DC sweep"
    list_order = 2
    plot_order = 3

    @classmethod
    def parse(cls, text: str) -> Self | None:
        words = text.split()
        if len(words) not in (_WORDS_PER_SWEEP, 2 * _WORDS_PER_SWEEP):
            return None
        sent: list[str] = []
        points = 1.0
        for first in range(0, len(words), _WORDS_PER_SWEEP):
            source, *given = words[first : first + _WORDS_PER_SWEEP]
            spelt, (start, stop, step) = numbers(given)
            if step == 0 or (stop - start) * step < 0:
                raise ProblemError(
                    f"a step of {given[2]} never leads from {given[0]} to {given[1]}", remedy="correct its size or sign"
                )
            points *= (stop - start) / step + 1
            sent += [source.lower(), *spelt]
        limit_points(points)
        return cls(words=tuple(sent))

    def for_ngspice(self, circuit: Circuit) -> str:
        words = list(self.words)
        for first in range(0, len(words), _WORDS_PER_SWEEP):
            if words[first] != _TEMPERATURE:
                words[first] = source_named(words[first], circuit, letters="".join(_UNITS))
        return " ".join([self.kind, *words])

    @property
    def ends(self) -> tuple[float, float]:
        return number(self.words[1]), number(self.words[2])

    @property
    def sweep_name(self) -> str:
        return "temperature" if self.words[0] == _TEMPERATURE else self.words[0]

    @property
    def axis(self) -> str:
        return "temperature" if self.words[0] == _TEMPERATURE else "sweep"

    @property
    def sweep_unit(self) -> str:
        return "°C" if self.words[0] == _TEMPERATURE else _UNITS.get(device_letter(self.words[0]), "")

    @property
    def nested(self) -> bool:
        return len(self.words) > _WORDS_PER_SWEEP

    def finer(self, factor: int) -> Self:
        """A second sweep is a list of cases, and keeps its step."""
        source, start, stop, step, *second = self.words
        return replace(self, words=(source, start, stop, scaled(step, 1 / factor), *second))

    @property
    def points(self) -> float:
        return math.prod(self._steps(first) + 1 for first in range(0, len(self.words), _WORDS_PER_SWEEP))

    def _steps(self, first: int) -> float:
        start, stop, step = map(number, self.words[first + 1 : first + _WORDS_PER_SWEEP])
        return (stop - start) / step

    @classmethod
    def from_netlist(cls, words: list[str]) -> list[str]:
        return [word for word in words if word != "lin"]

    @classmethod
    def usual_specs(cls, *, output: str, supply: str | None) -> list[UsualSpec]:
        return [UsualSpec("range", f"peak_to_peak({output})")]


KIND = DcSweep
