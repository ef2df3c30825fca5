"""What a function of the measure language states about itself. The functions are in `library`."""

from __future__ import annotations

import enum
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from sizing.analyses.gives import Gives
from sizing.measures.marks import Mark, Taken
from sizing.measures.ngspice.script import Form
from sizing.measures.wave import Flawed, Missing, Wave

NOT_FINITE = "the value is not a finite number: a signal may be zero, or a root negative"
LEAST_VOLTS = 1e-3
"""A voltage that moves by less neither switches nor oscillates."""


class Rest(enum.Enum):
    """What a measure takes for granted of the operating point at which its circuit starts."""

    ANY = enum.auto()
    NEEDED = enum.auto()
    """The circuit can rest there."""
    OR_SHOWN = enum.auto()
    """It can, or the time steps are short enough to show that it does not."""
    UNWANTED = enum.auto()
    """The circuit is an oscillator."""


@dataclass(frozen=True)
class Along:
    """A function along a sweep: what it takes and gives, and how the report shows it."""

    function: Callable[..., Any]
    """Takes a `Wave` for each signal, and raises `Missing` where it has no value."""
    _: KW_ONLY
    usage: str
    """Its arguments, such as "y, level[, nth]"; those in a pair of brackets may be left out.

    One of a single letter is a signal, and "h" is a response: a ratio, complex or not, and never in dB.
    "x", "from" and "to" are places on the sweep. All others are single numbers.
    """
    unit: str
    """Of its result, with "y" for the unit of its first argument and "x" for the sweep's."""
    needs: Gives = Gives.SWEEP
    """What the analysis must give. With `Gives.COMPLEX`, the first argument must have a phase too."""
    takes_complex: bool = False
    """Whether a signal may be complex, as it always may for a response or with `keeps_complex`."""
    keeps_complex: bool = False
    """Whether a complex signal gives a complex result."""
    takes_nested: bool = False
    """Whether it makes sense on a sweep within a sweep, where x starts again."""
    gives_wave: bool = False
    cuts_sweep: bool = False
    """Whether the wave that it gives covers only a part of the sweep."""
    needs_swing: bool = False
    """Whether it finds edges at half of any swing, however small; the function then takes `least`."""
    judges_loop: bool = False
    """Whether it fails an unstable loop. The other measures of its analysis then leave stability to it."""
    of_loop: bool = False
    """Whether its response is a loop's gain, which may be taken with the loop opened."""
    rest: Rest = Rest.ANY
    """For a measure along time."""
    across_devices: Callable[..., Any] | None = None
    """What it does where there is no sweep but several devices."""
    of_several: Pointwise | None = None
    """What it does with several arguments. Of one single number, it then gives that number."""
    doubt: Callable[[str, str, Wave], str | None] | None = None
    """Given its name, and its first argument as text and as a wave, warns of a likely slip in a failing spec."""
    forms: tuple[str, ...] = ()
    """The forms in which its first argument is drawn; by default, as the measure reads it."""
    signals_drawn: int = 1
    """How many of its signals are drawn."""
    mark: Callable[[Taken], Mark] | None = None
    """Shows on a plot where it is taken."""
    marks_phase: bool = False
    """Whether `mark` also serves the phase panel of a complex signal."""
    marks_start: bool = False
    """Whether the start design is marked too."""
    in_ngspice: Form | None = None
    """Writes the commands with which a file in `decks/` computes it."""
    in_ngspice_across: str = ""
    """The expression for `across_devices`, with {0} for a vector of their values."""

    @property
    def arguments(self) -> list[str]:
        return self.usage.replace("[", "").replace("]", "").split(", ")

    @property
    def counts(self) -> list[int]:
        """The numbers of arguments that it may have."""
        required, *optional = self.usage.split("[")
        return list(accumulate((part.count(",") for part in optional), initial=required.count(",") + 1))

    @property
    def takes_response(self) -> bool:
        return self.arguments[0] == "h"

    @property
    def needs_real(self) -> bool:
        return not (self.takes_complex or self.keeps_complex or self.takes_response)

    def on_voltage(self) -> Along:
        """Return the function as it applies to a voltage."""
        return replace(self, function=partial(self.function, least=LEAST_VOLTS)) if self.needs_swing else self

    def __call__(self, *values: Any) -> Any:
        """Apply it, to each device in turn where there are several."""
        count = max(len(y) if np.ndim(y := _y(value)) == 2 else 0 for value in values)
        if not count:
            return self.function(*values)
        results = [self.function(*(_row(value, index) for value in values)) for index in range(count)]
        if self.gives_wave:
            return results[0].like(np.array([result.y for result in results]))
        for result in results:
            if isinstance(result, Flawed):
                raise Missing(result.reason or result.remark)
        return np.array(results)[:, None]


@dataclass(frozen=True)
class Pointwise:
    """A function of each point. `unit` "y" keeps the unit of its arguments."""

    function: Callable[..., Any]
    _: KW_ONLY
    unit: str = ""
    gives_real: bool = False
    in_ngspice: str = ""
    """Its expression in a file in `decks/`, with {0} and {1} for its arguments."""

    def __call__(self, *values: Any) -> Any:
        wave = None
        for value in values:
            if type(value) is Wave:
                wave = value
        if wave is None:
            return self.function(*values)
        return wave.like(self.function(*map(_y, values)))


OPERATORS = {
    "neg": Pointwise(np.negative, unit="y", in_ngspice="-1 * {0}"),
    "+": Pointwise(np.add, unit="y", in_ngspice="{0} + {1}"),
    "-": Pointwise(np.subtract, unit="y", in_ngspice="{0} - {1}"),
    "*": Pointwise(np.multiply, unit="*", in_ngspice="{0} * {1}"),
    "/": Pointwise(np.divide, unit="/", in_ngspice="{0} / {1}"),
    "**": Pointwise(np.power, unit="y²", in_ngspice="{0} ^ {1}"),
}


def _y(value: Any) -> Any:
    return value.y if type(value) is Wave else value


def _row(value: Any, index: int) -> Any:
    y = _y(value)
    if np.ndim(y) < 2:
        return value
    return value.like(y[index]) if type(value) is Wave else y[index, 0]


def extremes(value: Any) -> list[float]:
    """Return the lowest and the highest value, for each device in turn."""
    y = _y(value)
    if not isinstance(y, np.ndarray) or not y.ndim:
        found = [float(y)] * 2
    elif y.ndim == 1:
        found = [float(y.min()), float(y.max())]
    else:
        found = np.array((y.min(axis=1), y.max(axis=1))).T.ravel().tolist()
    if not all(map(math.isfinite, found)):
        raise Missing(NOT_FINITE)
    return found
