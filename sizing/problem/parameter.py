"""A size that may change, and the values that it may take."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from sizing import fields
from sizing.errors import ProblemError
from sizing.fields import FieldError, Value
from sizing.quantity import Quantity, Unit, quantity

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_E192 = tuple(920 if i == 185 else round(100 * 10 ** (i / 192)) for i in range(192))
SERIES = {
    **{f"E{count}": tuple(10 * value for value in _E24[:: 24 // count]) for count in (6, 12, 24)},
    **{f"E{count}": _E192[:: 192 // count] for count in (48, 96, 192)},
}
"""IEC 60063, in hundredths."""

_MOST_LISTED = 2000
"""A step that gives more values than this is searched as a continuous range, and rounded to."""
_LARGEST = 1e100


@dataclass(frozen=True, init=False)
class Parameter:
    """A range (`min`, `max`, and perhaps a `step` or an E-`series`) or a list of `values`.

    >>> Parameter(min="1k", max="100k", series="E24").max
    100000.0
    """

    min: float | None
    max: float | None
    step: float | None
    series: str | None
    values: tuple[float, ...] | None
    scale: str | None
    start: float | None
    sets: tuple[str, ...] | None

    def __init__(
        self,
        min: Value | None = None,
        max: Value | None = None,
        *,
        step: Value | None = None,
        series: str | None = None,
        values: Iterable[Value] | None = None,
        scale: str | None = None,
        start: Value | None = None,
        sets: Iterable[str] | None = None,
    ) -> None:
        listed = fields.optional("values", fields.list_of(_bound), values)
        fields.assign(
            self,
            min=fields.optional("min", _bound, min),
            max=fields.optional("max", _bound, max),
            step=fields.optional("step", lambda given: _bound(fields.positive(given)), step),
            series=fields.optional("series", fields.one_of(*SERIES), series),
            values=listed and tuple(sorted(set(listed))),
            scale=fields.optional("scale", fields.one_of("log", "linear"), scale),
            start=fields.optional("start", quantity, start),
            sets=fields.optional("sets", fields.list_of(fields.label), sets),
        )
        _check(self)


class Axis:
    """What follows from a parameter for the search."""

    def __init__(self, parameter: Parameter) -> None:
        self._parameter = parameter
        self.step = parameter.step

    @cached_property
    def unit(self) -> Unit:
        """The unit in which the range was written."""
        given = (self._parameter.min, self._parameter.max, *(self._parameter.values or ()))
        return next((value.unit for value in given if isinstance(value, Quantity) and value.unit), Unit())

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The lowest and the highest value allowed."""
        if self.listed:
            return self.listed[0], self.listed[-1]
        if self.step:
            return self.multiple(self._steps[0]), self.multiple(self._steps[1])
        return self._range

    @cached_property
    def log(self) -> bool:
        return self._parameter.scale != "linear" and self._range[0] > 0

    @cached_property
    def listed(self) -> tuple[float, ...] | None:
        """Every allowed value, ascending, where they are few enough to list."""
        parameter, (low, high) = self._parameter, self._range
        if parameter.values:
            return tuple(map(float, parameter.values))
        if parameter.series:
            decades = range(math.floor(math.log10(low)) - 1, math.floor(math.log10(high)) + 2)
            every = (float(f"{value}e{decade - 2}") for decade in decades for value in SERIES[parameter.series])
            return tuple(value for value in every if low * (1 - 1e-12) <= value <= high * (1 + 1e-12))
        if self.step and self._steps[1] - self._steps[0] < _MOST_LISTED:
            return tuple(map(self.multiple, range(self._steps[0], self._steps[1] + 1)))
        return (low,) if low == high else None

    def multiple(self, count: int) -> float:
        """Return a multiple of the step, free of binary rounding."""
        return float(count * Decimal(repr(self.step)))

    @cached_property
    def _range(self) -> tuple[float, float]:
        ends = self._parameter.values or (self._parameter.min or 0.0, self._parameter.max or 0.0)
        return float(ends[0]), float(ends[-1])

    @cached_property
    def _steps(self) -> tuple[int, int]:
        low, high = (Decimal(f"{end:.14g}") / Decimal(f"{self.step:.14g}") for end in self._range)
        return math.ceil(low), math.floor(high)


def _bound(given: object) -> Quantity:
    value = quantity(given)
    if value and not 1 / _LARGEST <= abs(value) <= _LARGEST:
        raise ProblemError(f"{value:g} is out of range; keep within {1 / _LARGEST:g} to {_LARGEST:g}, or 0")
    return value


def _check(parameter: Parameter) -> None:
    low, high = parameter.min, parameter.max
    if parameter.values:
        if extra := [key for key in ("min", "max", "step", "series") if getattr(parameter, key) is not None]:
            raise FieldError(f'{extra[0]}: "values" lists all that is allowed; remove one of the two keys')
        low = parameter.values[0]
    elif low is None or high is None:
        raise ProblemError(f'the key "{"min" if low is None else "max"}" is missing; give min and max, or values')
    else:
        check_order(low, high)
    if parameter.step and parameter.series:
        raise FieldError('series: a series has its own steps; remove "step" or "series"')
    if low <= 0 and (parameter.series or parameter.scale == "log"):
        raise FieldError(f"{'series' if parameter.series else 'scale'}: needs a range above 0; raise its lower end")
    if Axis(parameter).listed == ():
        key, what = ("series", "value of the series") if parameter.series else ("step", "multiple of the step")
        raise FieldError(f"{key}: no {what} lies between min and max; widen the range, or take a finer {key}")


def check_order(low: float, high: float) -> None:
    """Refuse a range that is upside down."""
    if low > high:
        first, second = (quantity(end).text or f"{end:g}" for end in (low, high))
        raise ProblemError(f"min ({first}) is above max ({second}); swap them, or check their suffixes")
