"""Write a term of a bench in the measure language."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from netlists.numerals import write_number
from sizing.draft.script import sampled
from sizing.draft.script.circuit import axis_of
from sizing.draft.script.dot_lines import HARMONICS
from sizing.draft.script.operations import CROSSINGS, OPERATIONS, REDUCTIONS, apply, compute
from sizing.draft.script.terms import (
    Applied,
    NotFollowed,
    Number,
    Parameter,
    Reading,
    Run,
    Term,
    Unknown,
    is_complex,
    is_swept,
)
from sizing.measures.wave import crossings

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER}
_FUNCTIONS = {"larger": "max", "smaller": "min", "highest": "max", "lowest": "min"}
_MOST_HARMONICS = 20
_REDUCED = {"max": "max", "min": "min", "pp": "peak_to_peak", "avg": "mean", "rms": "rms"}


class _Text(NamedTuple):
    text: str
    binding: int = _ATOM

    def within(self, least: int) -> str:
        return self.text if self.binding >= least else f"({self.text})"


@dataclass
class Speller:
    """Writes terms in one of two ways.

    The plain way is what a designer would write. The literal way also copies how ngspice treats the points of a sweep:
    it interpolates frequencies on a straight line, wraps a phase, and cuts a window at the points themselves.
    """

    outputs: Mapping[Reading, Any]
    """Today's value of all that the terms read, and of each run's axis."""
    prefixes: Mapping[Run, str] = field(default_factory=dict)
    """What goes before the readings of a run, such as "ac_2."."""
    is_literal: bool = False
    named: Mapping[Term, str] = field(default_factory=dict)
    """The terms that a name stands for."""
    renamed: Mapping[Reading, str] = field(default_factory=dict)
    """The readings that are not spelt as ngspice's are."""

    def measure(self, term: Term) -> str:
        """Return the measure of a term, or raise `NotFollowed`."""
        return self._text(term).text

    def _text(self, term: Term) -> _Text:
        if term in self.named:
            return _Text(self.named[term])
        if isinstance(term, Number):
            return _number(term.value)
        if isinstance(term, Parameter):
            return _Text(term.name)
        if isinstance(term, Reading):
            prefix = self.prefixes.get(term.run, "")
            if term.density and not self.is_literal:
                return _Text(f"sqrt(integral({prefix}{term.density}**2))")
            return _Text(prefix + self.renamed.get(term, term.text))
        if not isinstance(term, Applied):
            raise NotFollowed(term.reason if isinstance(term, Unknown) else "it is a list")
        if term.operation in _BINDING:
            return self._operator(term.operation, *term.arguments)
        if term.operation in ("six_digits", "resampled"):
            return self._text(term.arguments[-1])
        if term.operation == "even_steps":
            return self._text(term.arguments[0])
        if term.operation == "length":
            return _number(self._value(term))
        if term.operation == "mean_of_points":
            return self._mean(term.arguments[1])
        return _Text(self._call(term))

    def _value(self, term: Term) -> Any:
        return compute(term, self.outputs)

    def _operator(self, symbol: str, left: Term, right: Term) -> _Text:
        binding = _BINDING[symbol]
        if symbol == "*" and left == Number(-1):
            return _Text(f"-{self._text(right).within(_PRODUCT)}", _PRODUCT)
        if symbol == "**":
            return _Text(f"{self._text(left).within(_ATOM)}**{self._text(right).within(_ATOM)}", binding)
        second = self._text(right).within(binding if symbol in "+*" else binding + 1)
        return _Text(f"{self._text(left).within(binding)} {symbol} {second}", binding)

    def _call(self, term: Applied) -> str:
        operation, arguments = term.operation, term.arguments
        if operation in CROSSINGS:
            place = self._crossing(term)
            return f"at({self.measure(arguments[0])}, {place})" if self._is_literal_along(arguments[0]) else place
        if operation in REDUCTIONS:
            return self._reduction(operation, *arguments)
        if operation == "at":
            return self._at(*arguments)
        if operation == "sample":
            return self._sample(*arguments)
        if operation == "thd":
            return self._distortion(*arguments[1:])
        if operation == "harmonic":
            return self._fourier("harmonic", *arguments[1:])
        if operation == "part":
            return self._part(term)
        if operation == "phase" or (operation == "angle" and not self.is_literal):
            return f"phase({self.measure(arguments[0])}, 0)"
        if operation == "abs" and is_complex(arguments[0]):
            operation = "mag"
        given = arguments[1:] if operation in ("derivative", "running_integral") else arguments
        return f"{_FUNCTIONS.get(operation, operation)}({', '.join(map(self.measure, given))})"

    def _fourier(self, function: str, *arguments: Term) -> str:
        """The last argument is the number of points that ngspice takes of a period."""
        return f"{function}({', '.join(map(self.measure, arguments if self.is_literal else arguments[:-1]))})"

    def _distortion(self, wave: Term, frequency: Term, count: Term, points: Term) -> str:
        """The harmonics below `count` are added up one by one, where `thd()` takes others."""
        orders = range(1, round(self._value(count)))
        if orders.stop == HARMONICS or not 2 <= len(orders) <= _MOST_HARMONICS:
            return self._fourier("thd", wave, frequency, points)
        fundamental, *others = (self._fourier("harmonic", wave, frequency, Number(n), points) for n in orders)
        return f"(100 * sqrt({' + '.join(f'{each}**2' for each in others)}) / {fundamental})"

    def _is_literal_along(self, axis: Term) -> bool:
        return self.is_literal and isinstance(axis, Reading) and axis.text == "frequency"

    def _window(self, axis: Term, wave: Term, start: Term, end: Term, *, at_points: bool = False) -> str:
        ends = self._ends(axis, start, end, at_points=at_points)
        return f"window({self.measure(wave)}, {', '.join(ends)})" if ends else self.measure(wave)

    def _ends(self, axis: Term, start: Term, end: Term, *, at_points: bool = False) -> list[str]:
        """Return the two ends of a range, or none if it holds the whole sweep."""
        x = self._value(axis)
        has_start = not (isinstance(start, Number) and start.value <= x.min())
        has_end = not (isinstance(end, Number) and end.value >= x.max())
        if not has_start and not has_end:
            return []
        if at_points:
            inside = sampled.within(x, x, self._value(start), self._value(end))[0]
            start = Number(inside.min()) if isinstance(start, Number) else start
            end = Number(inside.max()) if isinstance(end, Number) else end
        first = self.measure(start) if has_start else f"min({self.measure(axis)})"
        last = self.measure(end) if has_end else f"max({self.measure(axis)})"
        return [first, last]

    def _crossing(self, term: Applied) -> str:
        axis, wave, level, count, start, end, _ = term.arguments
        nth = round(float(self._value(count))) or 1
        if self.is_literal and nth > 0:  # ngspice has its own rule for a crossing in the first step
            x, y = sampled.within(*map(self._value, (axis, wave, start, end)))
            places = [
                x[index : index + 2].mean() for index, _ in crossings(y, self._value(level), CROSSINGS[term.operation])
            ]
            nth = int(np.abs(np.array(places) - self._value(term)).argmin()) + 1 if places else nth
        arguments = [self._window(axis, wave, start, end, at_points=self.is_literal), self.measure(level)]
        return f"{term.operation}({', '.join(arguments + [str(nth)] * (nth != 1))})"

    def _reduction(self, how: str, axis: Term, wave: Term, start: Term, end: Term) -> str:
        if how == "integ":
            area = self._area(axis, wave, start, end)
            return f"(-{area})" if self._value(axis)[0] > self._value(axis)[-1] else area
        if how == "rms" and self.is_literal:
            square = self._area(axis, apply("**", wave, Number(2)), start, end)
            return f"sqrt({square} / peak_to_peak({self._window(axis, axis, start, end)}))"
        part = self._window(axis, wave, start, end, at_points=self.is_literal)
        if how in _REDUCED:
            return f"{_REDUCED[how]}({part})"
        peak = part if how == "max_at" else f"-({part})"
        return f"cross({peak}, max({peak}){', -1' * self.is_literal})"

    def _area(self, axis: Term, wave: Term, start: Term, end: Term) -> str:
        if self.is_literal:
            return f"simpson({', '.join([self.measure(wave), *self._ends(axis, start, end)])})"
        return f"integral({self._window(axis, wave, start, end)})"

    def _at(self, axis: Term, wave: Term, place: Term) -> str:
        while isinstance(place, Applied) and place.operation == "six_digits":
            place = place.arguments[0]
        x = self._value(axis)
        if isinstance(place, Applied) and place.operation in CROSSINGS and place.arguments[0] == axis:
            spelt = self._crossing(place) if self._is_literal_along(axis) else self.measure(place)
        elif self._is_literal_along(axis) and not np.isclose(x, self._value(place), rtol=1e-9, atol=0).any():
            spelt = f"cross({self.measure(axis)}, {self.measure(place)})"
        else:
            spelt = self.measure(place)
        return f"at({self.measure(wave)}, {spelt})"

    def _sample(self, wave: Term, index: Term) -> str:
        """A point inside a sweep is named by its place, which stays the same when the sweep is made finer."""
        if not _is_fixed(index):
            raise NotFollowed("its index is a simulated value")
        x = self._points(wave)
        place = float(self._value(index))
        point = max(int(place) + len(x), 0) if place < 0 else min(int(place + 0.5), len(x) - 1)
        if point in (0, len(x) - 1):
            return f"sample({self.measure(wave)}, {-1 if point else 0})"
        if self.is_literal:
            return f"sample({self.measure(wave)}, {point})"
        return f"at({self.measure(wave)}, {_number(x[point]).text})"

    def _part(self, part: Applied) -> str:
        wave, *indices = part.arguments
        if not all(map(_is_fixed, indices)):
            raise NotFollowed("its index is a simulated value")
        x = self._points(part)
        return f"window({self.measure(wave)}, {_number(x[0]).text}, {_number(x[-1]).text})"

    def _points(self, wave: Term) -> Any:
        """Return the places on its sweep at which a wave has its values."""
        if isinstance(wave, Reading):
            return self._value(axis_of(wave.run))
        assert isinstance(wave, Applied)
        if wave.operation == "even_steps":
            return self._value(wave)
        x = self._points(next(filter(is_swept, wave.arguments)))
        return OPERATIONS["part"].compute(x, *map(self._value, wave.arguments[1:])) if wave.operation == "part" else x

    def _mean(self, wave: Term) -> _Text:
        """On even steps, the mean of the points differs from that over the sweep only by half of its two ends."""
        y, steps = self.measure(wave), np.diff(self._points(wave))
        if not self.is_literal or not np.allclose(steps, steps[0], rtol=1e-6, atol=0):
            return _Text(f"mean({y})")
        ends = f"(sample({y}, 0) + sample({y}, -1)) / 2"
        return _Text(f"({len(steps)} * mean({y}) + {ends}) / {len(steps) + 1}", _PRODUCT)


def _number(value: float) -> _Text:
    return _Text(write_number(float(f"{value:.10g}")), _SIGN if value < 0 else _ATOM)


def _is_fixed(term: Term) -> bool:
    """Whether it follows from constants and from the lengths of sweeps."""
    if isinstance(term, Applied):
        return term.operation == "length" or all(map(_is_fixed, term.arguments))
    return isinstance(term, Number | Parameter)
