"""A DC sweep of one or two sources, resistors, `.param`s or the temperature."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Self

from corners.job import Failure, Pass
from netlists import NetlistError
from sizing.analyses.command import Circuit, Command, Covering, UsualSpec, source_named
from sizing.analyses.gives import Gives
from sizing.analyses.grammar import device_letter, limit_points, numbers, parameter_in, scaled, value_of
from sizing.errors import ProblemError
from sizing.quantity import number

if TYPE_CHECKING:
    from corners.output import Snapshot

MOST_LOADS = 2000
"""The points of a sweep of `.param`s, at each of which the circuit is loaded anew."""
_GATHERED = "sizeamp_swept"
_PLAIN_NAME = re.compile(r"(?!all$)[a-z_]\w*(?:#branch)?", re.ASCII)
"""One that `let` can give to a vector."""
_WORDS_PER_SWEEP = 4
_TEMPERATURE = "temp"
_ZERO_CELSIUS = 273.15
_STOP_TOLERANCE = 1000 * sys.float_info.epsilon
"""How far beyond its stop ngspice takes a sweep, in the sweep's own unit: 0.22 pA."""
_UNITS = {"v": "V", "i": "A", "r": "Ω"}
"""By the letter of each kind of device that can be swept."""


@dataclass(frozen=True)
class DcSweep(Command):
    has_codes: bool = False
    """Whether the circuit takes the first sweep's values as codes, so that nothing lies between them."""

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
            sent += [numbers([source])[0][0] if source.startswith("{") else source.lower(), *spelt]
        limit_points(points)
        return cls(words=tuple(sent))

    def placed(self, circuit: Circuit) -> Command:
        """A name in braces is a `.param`'s, even where a device has it too."""
        names = self.words[::_WORDS_PER_SWEEP]
        bare = [parameter_in(name) or name for name in names]
        swept = tuple(
            name
            for name, written in zip(bare, names, strict=True)
            if name != written or (name != _TEMPERATURE and circuit.is_only_parameter(name))
        )
        if bare[0] in swept:
            is_whole = all(not parameter_in(word) and number(word) % 1 == 0 for word in self.words[1:_WORDS_PER_SWEEP])
            has_codes = is_whole and circuit.decodes_parameter(bare[0])
        else:
            has_codes = circuit.decodes_source(bare[0])
        if not swept:
            return replace(self, has_codes=has_codes)
        if len(set(bare)) < len(bare):
            raise ProblemError(f'"{swept[0]}" is swept twice', remedy="leave one out")
        words = list(self.words)
        words[::_WORDS_PER_SWEEP] = bare
        sweep = ParameterSweep(tuple(words), has_codes=has_codes, swept=swept)
        return replace(sweep, each_pass=sweep._of_devices(circuit, but=swept))

    @property
    def swept_devices(self) -> tuple[str, ...]:
        return tuple(name for name, *_ in self._sweeps if name not in (_TEMPERATURE, *self.swept_parameters))

    def for_ngspice(self, circuit: Circuit) -> str:
        return self._of_devices(circuit, but=())

    def _of_devices(self, circuit: Circuit, but: tuple[str, ...]) -> str:
        """Return the command that sweeps all but some `.param`s."""
        words: list[str] = []
        for name, *steps in self._sweeps:
            if name not in but:
                words += [
                    name if name == _TEMPERATURE else source_named(name, circuit, letters="".join(_UNITS)),
                    *steps,
                ]
        return " ".join([self.kind, *words]) if words else "op"

    @property
    def _sweeps(self) -> list[tuple[str, ...]]:
        """The four words of each; the first is the inner one."""
        return [self.words[first : first + _WORDS_PER_SWEEP] for first in range(0, len(self.words), _WORDS_PER_SWEEP)]

    @property
    def ends(self) -> tuple[float, float]:
        return number(self.words[1]), number(self.words[2])

    def covering(self) -> Covering:
        words: list[str] = []
        points = 1
        for name, *given in self._sweeps:
            start, stop, step = map(number, given)
            steps, fitted = _whole_steps(start, stop, step)
            end = start + steps * fitted
            # ngspice adds the steps up, and goes on while the sum is within a fixed tolerance of the stop.
            largest = max(abs(start), abs(stop)) + _ZERO_CELSIUS * (name == _TEMPERATURE)
            may_miss = steps * largest * sys.float_info.epsilon > _STOP_TOLERANCE or abs(fitted) < 10 * _STOP_TOLERANCE
            if may_miss or fitted != step:
                beyond = fitted / 2 - math.copysign(_STOP_TOLERANCE, step)
                given = [given[0], f"{end + beyond:.12g}", given[2] if fitted == step else f"{fitted:.15g}"]
            if not words:
                inner = Covering((), stop=end, slack=abs(fitted) / 4, rises=step > 0)
            words += [name, *given]
            points *= steps + 1
        return inner._replace(words=tuple(words), points=points)

    @property
    def scale(self) -> str:
        letter = device_letter(self.words[0])
        return f"{_TEMPERATURE if self.words[0] == _TEMPERATURE else 'res' if letter == 'r' else letter}-sweep"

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
        """A sweep of codes is a list of cases, as is a second sweep, and keeps its step."""
        if self.has_codes:
            return self
        source, start, stop, step, *second = self.words
        if not any(map(parameter_in, (start, stop, step))):  # so that the finer sweep keeps every point
            step = repr(_whole_steps(number(start), number(stop), number(step))[1])
        return replace(self, words=(source, start, stop, scaled(step, 1 / factor), *second))

    def same_point(self, index: float, factor: int) -> float:
        if not self.nested or any(map(parameter_in, self.words[1:_WORDS_PER_SWEEP])):
            return index * factor
        steps = round(self._steps(0))
        outer, inner = divmod(index, steps // factor + 1)
        return outer * (steps + 1) + inner * factor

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


@dataclass(frozen=True)
class ParameterSweep(DcSweep):
    """ngspice cannot sweep a `.param`, so the circuit is loaded once for each value."""

    swept: tuple[str, ...] = ()
    each_pass: str = "op"
    """An operating point or, where a source is swept too, the sweep of that."""

    def for_ngspice(self, circuit: Circuit) -> str:
        return self.each_pass

    @property
    def swept_parameters(self) -> tuple[str, ...]:
        return self.swept

    @property
    def sweep_unit(self) -> str:
        return "" if self.words[0] in self.swept else super().sweep_unit

    @property
    def scale(self) -> str:
        return _GATHERED

    def printed(self, saves: Sequence[str]) -> list[str]:
        return [] if self.each_pass == "op" else super().printed(saves)

    def in_ngspice(self, saves: Sequence[str]) -> list[str] | None:
        """Gather the operating points in a plot of their own, whose vectors then take the signals' names."""
        names = [name.removeprefix("v(").removesuffix(")") for name in saves]
        if self.nested or self.parameters or not all(map(_PLAIN_NAME.fullmatch, [*names, *self.swept])):
            return None
        values = _points(self.swept[0], *map(number, self.words[1:]))
        columns = {f"{_GATHERED}{index}": f'"{name}"' for index, name in enumerate(names)}
        every = {_GATHERED: "$value", **columns}
        return [
            *("setplot new", "set kept = $curplot", f"let {_GATHERED}_at = 0"),
            *(f"let {column} = vector({max(2, len(values))})" for column in every),
            f"foreach value {' '.join(map(repr, values * 2 if len(values) == 1 else values))}",
            *(f"alterparam {self.swept[0]} = $value", "reset", "op", "set solved = $curplot"),
            *(f"let {column} = {signal}" for column, signal in every.items()),
            "setplot $kept",
            *(f"let {column}[{_GATHERED}_at] = {{$solved}}.{column}" for column in every),
            *(f"let {_GATHERED}_at = {_GATHERED}_at + 1", "destroy $solved", "end", "setplot $kept"),
            *(f"let {name} = {column}" for name, column in zip(names, columns, strict=True)),
        ]

    def check_length(self) -> None:
        if not self.parameters:
            sweeps = (index for index, sweep in enumerate(self._sweeps) if sweep[0] in self.swept)
            loads = math.prod(self._steps(index * _WORDS_PER_SWEEP) + 1 for index in sweeps)
            if loads > MOST_LOADS + 1:
                raise ProblemError(
                    f"asks for {loads:.3g} values of a .param, each a simulation, and the limit is {MOST_LOADS:,}",
                    remedy="take a larger step",
                )

    @property
    def has_passes(self) -> bool:
        return True

    def passes(self, parameter: Callable[[str], float]) -> list[Pass]:
        ranges = {
            name: _points(name, *(value_of(word, parameter) for word in words))
            for name, *words in reversed(self._sweeps)
            if name in self.swept
        }
        return [Pass(self.each_pass, values=dict(zip(ranges, each, strict=True))) for each in product(*ranges.values())]

    def combined(self, outputs: Sequence[Snapshot]) -> Snapshot | Failure:
        """Put the passes end to end. Each swept `.param` becomes a vector, under its name in braces."""
        import numpy as np

        first, inner = outputs[0], self.words[0]
        length = 1 if first.x is None else len(first.x)
        names = [name for name in first.vectors if all(len(each.vectors.get(name, ())) == length for each in outputs)]
        tables = {name: np.array([each.vectors[name] for each in outputs]) for name in names}
        for name in self.swept:
            tables[f"{{{name}}}"] = np.array([[each.values[name]] * length for each in outputs])
        vectors = {name: table.ravel("F" if inner in self.swept else "C") for name, table in tables.items()}
        scale = f"{{{inner}}}" if inner in self.swept else first.scale_name or ""
        return replace(first, kind=self.kind, x=vectors[scale], vectors=vectors, scale_name=scale)


def _whole_steps(start: float, stop: float, step: float) -> tuple[int, float]:
    """Return the number and the size of the steps that end at the stop.

    A step that does not divide the range is halved, or cut in three or four, if that does and so keeps every point.
    Otherwise it shrinks just enough. A stop of "1.7001", written against rounding, counts as 1.7.

    >>> _whole_steps(0, 1, 0.25), _whole_steps(-40, 125, 10), _whole_steps(0, 1, 0.35)[0]
    ((4, 0.25), (33, 5.0), 3)
    """
    steps = (stop - start) / step
    if -1e-9 * max(1, steps) <= steps - round(steps) < 0.01 and (round(steps) or not steps):
        return round(steps), step
    parts = next((parts for parts in (2, 3, 4) if abs(steps * parts - round(steps * parts)) < 1e-9 * steps), None)
    count = round(steps * parts) if parts else math.ceil(steps)
    return count, (stop - start) / count


def _points(name: str, start: float, stop: float, step: float) -> list[float]:
    """Return a sweep's values. Unlike a running sum, they reach the stop and pass through 0 exactly."""
    steps = (stop - start) / step if step else math.nan
    if not 0 <= steps <= 1000 * MOST_LOADS:
        raise NetlistError(f"a step of {step:g} does not lead {name} from {start:g} to {stop:g}", remedy="correct it")
    count, step = _whole_steps(start, stop, step)
    digits = 12 - math.floor(math.log10(max(abs(start), abs(stop), abs(step))))
    return [round(start + index * step, digits) for index in range(count + 1)]


KIND = DcSweep
