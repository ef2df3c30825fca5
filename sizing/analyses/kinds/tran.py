"""The transient response."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

from netlists.numerals import read_number, write_number
from sizing.analyses.command import Command, Covering, UsualSpec
from sizing.analyses.gives import Gives
from sizing.analyses.grammar import limit_points, numbers, parameter_in, scaled
from sizing.errors import ProblemError
from sizing.quantity import number

_FEWEST_STEPS, _AMPLE_POINTS = 50, 2000
_USUAL_TRTOL, _LEAST_TRTOL = 7.0, 0.007
_LTSPICE_POINTS = 1000
_LTSPICE_FLAGS = ("startup", "steady", "nodiscard", "step")


class Transient(Command):
    kind = "tran"
    usage = "tran STEP STOP [START [MAX_STEP]] [uic]"
    gives = Gives.SIGNALS | Gives.LARGE_SIGNAL | Gives.SWEEP | Gives.TIME
    scales = ("time",)
    axes = ("time",)
    title = "Transient response"
    list_order = 4
    plot_order = 2

    @classmethod
    def parse(cls, text: str) -> Self | None:
        words = text.split()
        flags = (words.pop().lower(),) if text.lower().endswith(" uic") else ()
        if not 2 <= len(words) <= 4:
            return None
        spelt, (step, stop, *more) = numbers(words)
        if step <= 0 or stop <= 0 or step > stop:
            raise ProblemError(
                f"the step ({words[0]}) must be above 0 and below the stop time ({words[1]})",
                remedy="unlike LTspice, ngspice needs one, such as a thousandth of the stop time",
            )
        start, max_step = [*more, 0.0, 0.0][:2]
        if start < 0 or max_step < 0 or start >= stop:
            raise ProblemError(f"the start time ({words[2]}) must lie between 0 and the stop time ({words[1]})")
        limit_points(stop / (max_step or step))
        return cls(words=spelt + flags)

    @property
    def ends(self) -> tuple[float, float]:
        times = [number(word) for word in self.words if word != "uic"]
        start = times[2] if len(times) > 2 else 0.0
        return start, times[1]

    def covering(self) -> Covering:
        stop = self.ends[1]
        return Covering(self.words, stop=stop, slack=1e-6 * stop)

    @property
    def sweep_name(self) -> str:
        return "time"

    @property
    def sweep_unit(self) -> str:
        return "s"

    def finer(self, factor: int) -> Self:
        """Only the largest step shrinks: the first number is also the default of a source's rise and fall."""
        times = [word for word in self.words if word != "uic"]
        step, stop, start = [*times, "0"][:3]
        flags = self.words[len(times) :]
        return replace(self, words=(step, stop, start, scaled(self._largest_step, 1 / factor), *flags))

    def tighter(self, options: Mapping[str, float | str], factor: int) -> Mapping[str, float]:
        """Gear's method damps a ringing that is much faster than the largest step, unless it may err less."""
        given = options.get("trtol", _USUAL_TRTOL)
        if options.get("method") != "gear" or isinstance(given, str):
            return {}
        return {"trtol": min(given, max(given / factor, _LEAST_TRTOL))}

    @property
    def points(self) -> float:
        return self.ends[1] / number(self._largest_step)

    @property
    def ample_points(self) -> float:
        return _AMPLE_POINTS

    @property
    def _largest_step(self) -> str:
        """The one given or, as ngspice has it, the lesser of the step and a fiftieth of the sweep."""
        times = [word for word in self.words if word != "uic"]
        if len(times) == 4 and (parameter_in(times[3]) or number(times[3])):
            return times[3]
        if self.parameters:
            return times[0]
        start, stop = self.ends
        return write_number(min(number(times[0]), float(f"{(stop - start) / _FEWEST_STEPS:.3g}")))

    @classmethod
    def from_netlist(cls, words: list[str]) -> list[str]:
        words = [word for word in words if word not in _LTSPICE_FLAGS]
        times = [word for word in words if word != "uic"]
        flags = words[len(times) :]
        if len(times) == 1:
            times.insert(0, "0")
        if len(times) > 1 and times[0] == "0":  # LTspice chooses its own step
            has_max_step = len(times) > 3 and times[3] != "0"
            times[0] = times[3] if has_max_step else _usual_step(stop=times[1])
        return times + flags

    @classmethod
    def usual_specs(cls, *, output: str, supply: str | None) -> list[UsualSpec]:
        return [UsualSpec("amplitude", f"peak_to_peak({output})")]


def _usual_step(*, stop: str) -> str:
    """Return a step of two digits that suits a stop time."""
    seconds = read_number(stop)
    return write_number(float(f"{seconds / _LTSPICE_POINTS:.2g}")) if seconds else stop


KIND = Transient
