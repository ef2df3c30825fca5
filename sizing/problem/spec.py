"""A spec: a measure, and its limits or its goal."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sizing import fields
from sizing.errors import ProblemError
from sizing.fields import FieldError, Value
from sizing.measures.parse import parse
from sizing.problem.parameter import check_order
from sizing.quantity import Quantity, Unit, quantity, unit_named

if TYPE_CHECKING:
    from sizing.measures.waveforms import Waveforms

PENALTY = 1.0
TRADEOFF = 0.001
MAX_SIGMA = 8
_HEAVIEST = 1e100
_GOALS = {"minimise": "minimize", "maximise": "maximize", "min": "minimize", "max": "maximize"}


@dataclass(frozen=True, init=False)
class Spec:
    """A measure, and the limits that it must keep or the goal that it has. Give at least one of them.

    A limit's *excess* is (value − max) / norm or (min − value) / norm, for the worst value over the corners.

    Args:
        measure: An expression, or a function that takes the `Waveforms` of the analysis.
        analysis: The name of the analysis that it reads; None where it needs only parameters.
        min: The lowest value allowed, such as 60 or "60dB".
        max: The highest.
        goal: "minimize" or "maximize" its worst value. One spec of a problem may have a goal.
        corners: The names of the corners in which it holds. The default is all.
        norm: The difference that counts as an excess of 1. The default is a tenth of the limit, or half the window
            between two limits.
        penalty: The cost of each unit of excess where a limit is broken.
        tradeoff: The reward for each unit of room where a limit is met.
        unit: The unit to print in, or any label. It does not scale the limits.
        sigma: Size so that the limits hold for every sample within so many standard deviations of the nominal circuit.

    Raises:
        ProblemError: The measure or a value cannot be read, or there is neither a limit nor a goal.

    >>> Spec("gain(v(out) / v(in))", analysis="ac", min="60dB").min
    60.0
    >>> Spec("-vdd * i(vdd)", analysis="op", goal="minimize", unit="mW").goal
    'minimize'
    """

    measure: str | Callable[[Waveforms], Any]
    analysis: str | None
    min: float | None
    max: float | None
    goal: str | None
    corners: tuple[str, ...] | None
    norm: float | None
    penalty: float
    tradeoff: float
    unit: str | None
    sigma: float | None

    def __init__(
        self,
        measure: str | Callable[[Waveforms], Any],
        *,
        analysis: str | None = None,
        min: Value | None = None,
        max: Value | None = None,
        goal: str | None = None,
        corners: Iterable[str] | None = None,
        norm: Value | None = None,
        penalty: float = PENALTY,
        tradeoff: float = TRADEOFF,
        unit: str | None = None,
        sigma: Value | None = None,
    ) -> None:
        fields.assign(
            self,
            measure=measure if callable(measure) else fields.read("measure", expression, measure),
            analysis=fields.optional("analysis", fields.label, analysis),
            min=fields.optional("min", quantity, min),
            max=fields.optional("max", quantity, max),
            goal=fields.optional("goal", _goal, goal),
            corners=fields.optional("corners", fields.list_of(fields.label), corners),
            norm=fields.optional("norm", fields.positive, norm),
            penalty=fields.read("penalty", fields.positive, penalty),
            tradeoff=fields.read("tradeoff", fields.not_negative, tradeoff),
            unit=fields.optional("unit", fields.label, unit or None),
            sigma=fields.optional("sigma", _sigma, sigma),
        )
        if self.min is None and self.max is None and self.goal is None:
            raise ProblemError("has no limit; add min, max or goal")
        if self.sigma and self.min is None and self.max is None:
            raise FieldError("sigma: says how safely the limits hold, and there are none; add min or max")
        if self.min is not None and self.max is not None:
            check_order(low=self.min, high=self.max)
        for key in ("penalty", "tradeoff"):
            if getattr(self, key) > _HEAVIEST:
                raise FieldError(f"{key}: would overflow the cost; give at most {_HEAVIEST:g}")
        for key in ("min", "max", "norm"):
            _check_scale(key, value=getattr(self, key), unit=self.unit)


def expression(given: object) -> str:
    """Check the syntax of what is `given` for a measure or a definition, and return its text. It may be a number.

    >>> expression(" 2 * vdd "), expression(1.8)
    ('2 * vdd', '1.8')
    """
    text = fields.text(given) if isinstance(given, str) else repr(quantity(given))
    parse(text)
    return text


def unit_of(spec: Spec, inferred: str) -> Unit:
    """Choose the unit in which a spec's values are printed.

    Args:
        spec: The spec.
        inferred: The unit that its measure seems to have.

    Returns:
        The spec's `unit`, or else that of its limits, or else the inferred one.

    >>> unit_of(Spec("x", min="10V/us"), inferred="V/s").symbol
    'V/µs'
    """
    if spec.unit:
        return unit_named(spec.unit)
    written = (limit.unit for limit in (spec.min, spec.max) if isinstance(limit, Quantity) and limit.unit)
    return next(written, unit_named(inferred))


def _goal(given: object) -> str:
    word = fields.text(given).lower()
    return fields.known(_GOALS.get(word, word), ("minimize", "maximize"), what="goal")


def _sigma(given: object) -> float:
    if isinstance(given, str):
        given = given.strip().removesuffix("σ").removesuffix("sigma").strip()
    value = quantity(given)
    if value.unit or (value.text or "")[-1:].isalpha() or not 0 < value <= MAX_SIGMA:
        raise ProblemError(
            f"counts standard deviations, and must be a plain number above 0 and up to {MAX_SIGMA}, "
            f"not {value.text or f'{value:g}'}; write it like sigma = 4.5"
        )
    return float(value)


def _check_scale(key: str, value: Quantity | None, unit: str | None) -> None:
    """`max = 20, unit = "mV"` is 20 V by the rules and 20 mV to its writer."""
    exponent = unit_named(unit).exponent if unit else None
    if not value or not exponent:
        return
    if value.text and not value.text.strip()[-1].isdigit():  # it has a suffix or a unit of its own
        return
    plausible_in_the_unit = 0.01 <= abs(value) <= 1e4
    plausible_in_si = 0.01 <= abs(value) / 10.0**exponent <= 1e4
    if plausible_in_the_unit or not plausible_in_si:
        raise FieldError(
            f'{key}: a bare number is in SI units, and "unit" only sets how it is printed; '
            f'write "{value:g}{unit}" if that is meant, or else "{value / 10.0**exponent:g}{unit}"'
        )
