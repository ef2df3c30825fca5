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
# The standard departs from its own formula once: it has 920 for 919.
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
    """A size that the search may change: a range, or a list of values.

    Each number may be a string with a suffix and a unit, such as "10uF". Tables print in the range's unit.

    Args:
        min: The range's lower end.
        max: Its upper end. Equal ends fix the parameter.
        step: Allow only multiples of this.
        series: Allow only the values of "E6", "E12", "E24", "E48", "E96" or "E192".
        values: Allow only these, in place of a range.
        scale: Search the range on a "log" or a "linear" scale. The default is "log" where the range is above 0.
        start: The first value to try, in place of the netlist's.
        sets: The literal sizes that it replaces, such as "x1.m1.w", where the netlist has no such `.param`.

    Raises:
        ProblemError: The arguments contradict each other, or allow no value.

    >>> Parameter(min="1k", max="100k", series="E24").max
    100000.0
    >>> Parameter(values=[8, 4, 15]).values
    (4.0, 8.0, 15.0)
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
    """The values that a `parameter` allows, and the scale on which they are searched.

    >>> axis = Axis(Parameter(min="0.9kΩ", max="2.5kΩ", series="E6"))
    >>> axis.listed
    (1000.0, 1500.0, 2200.0)
    >>> axis.bounds, axis.log, axis.unit.symbol
    ((1000.0, 2200.0), True, 'Ω')
    """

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
        """Whether the range is searched on a logarithmic scale."""
        return self._parameter.scale != "linear" and self._range[0] > 0

    @cached_property
    def listed(self) -> tuple[float, ...] | None:
        """Every allowed value, ascending, where they are few enough to list."""
        parameter, (low, high) = self._parameter, self._range
        if parameter.values:
            return tuple(map(float, parameter.values))
        if parameter.series:
            return _series_values(parameter.series, low=low, high=high)
        if self.step:
            first, last = self._steps
            if last - first < _MOST_LISTED:
                return tuple(self.multiple(count) for count in range(first, last + 1))
        return (low,) if low == high else None

    def multiple(self, count: int) -> float:
        """Return `count` times the step, free of binary rounding: 3 * 0.1 would give 0.30000000000000004.

        >>> Axis(Parameter(min=0, max=1, step=0.1)).multiple(3)
        0.3
        """
        return float(count * Decimal(repr(self.step)))

    @cached_property
    def _range(self) -> tuple[float, float]:
        ends = self._parameter.values or (self._parameter.min or 0.0, self._parameter.max or 0.0)
        return float(ends[0]), float(ends[-1])

    @cached_property
    def _steps(self) -> tuple[int, int]:
        """The first and the last multiple of the step within the range, as counts of steps."""
        low, high = (Decimal(f"{end:.14g}") / Decimal(f"{self.step:.14g}") for end in self._range)
        return math.ceil(low), math.floor(high)


def _series_values(series: str, low: float, high: float) -> tuple[float, ...]:
    decades = range(math.floor(math.log10(low)) - 1, math.floor(math.log10(high)) + 2)
    every = (float(f"{hundredths}e{decade - 2}") for decade in decades for hundredths in SERIES[series])
    slack = 1e-12  # an end that is off by binary rounding still counts
    return tuple(value for value in every if low * (1 - slack) <= value <= high * (1 + slack))


def _bound(given: object) -> Quantity:
    value = quantity(given)
    if value and not 1 / _LARGEST <= abs(value) <= _LARGEST:
        raise ProblemError(f"{value:g} is out of range; keep within {1 / _LARGEST:g} to {_LARGEST:g}, or 0")
    return value


def _check(parameter: Parameter) -> None:
    low, high = parameter.min, parameter.max
    if parameter.values:
        range_keys = ("min", "max", "step", "series")
        extra = [key for key in range_keys if getattr(parameter, key) is not None]
        if extra:
            raise FieldError(f'{extra[0]}: "values" lists all that is allowed; remove one of the two keys')
        low = parameter.values[0]
    elif low is None or high is None:
        absent = "min" if low is None else "max"
        raise ProblemError(f'the key "{absent}" is missing; give min and max, or values')
    else:
        check_order(low, high)
    if parameter.step and parameter.series:
        raise FieldError('series: a series has its own steps; remove "step" or "series"')
    if low <= 0 and (parameter.series or parameter.scale == "log"):
        key = "series" if parameter.series else "scale"
        raise FieldError(f"{key}: needs a range above 0; raise its lower end")
    if Axis(parameter).listed == ():
        key, what = ("series", "value of the series") if parameter.series else ("step", "multiple of the step")
        raise FieldError(f"{key}: no {what} lies between min and max; widen the range, or take a finer {key}")


def check_order(low: float, high: float) -> None:
    """Raise a `ProblemError` if a range's `low` end is above its `high` one.

    >>> check_order(low=2, high=1)
    Traceback (most recent call last):
    sizing.errors.ProblemError: min (2) is above max (1); swap them, or check their suffixes
    """
    if low > high:
        first, second = (quantity(end).text or f"{end:g}" for end in (low, high))
        raise ProblemError(f"min ({first}) is above max ({second}); swap them, or check their suffixes")
