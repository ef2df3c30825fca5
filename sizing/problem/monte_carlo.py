"""Where the randomness of a yield analysis comes from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from sizing import fields
from sizing.errors import ProblemError
from sizing.fields import Value
from sizing.problem.corner import Sections, sections
from sizing.quantity import Quantity, quantity

_SHARES = {"%": 1e-2, "ppm": 1e-6}


@dataclass(frozen=True, init=False)
class Tolerance:
    """A normal spread with the standard deviation `sigma`, or a flat one within plus and minus `uniform`.

    In % or ppm it is a share of the parameter's value. Any other number is an amount, in the parameter's unit.
    """

    sigma: Quantity | None
    uniform: Quantity | None

    def __init__(self, *, sigma: Value | None = None, uniform: Value | None = None) -> None:
        fields.assign(
            self, sigma=fields.optional("sigma", _width, sigma), uniform=fields.optional("uniform", _width, uniform)
        )
        if (sigma is None) == (uniform is None):
            raise ProblemError('give one of "sigma" (a normal spread) and "uniform" (a flat one), as in sigma = "1%"')

    @property
    def given(self) -> Quantity:
        return self.sigma or self.uniform or Quantity()

    @property
    def relative(self) -> bool:
        return self.given.unit is not None and self.given.unit.symbol in _SHARES

    @property
    def width(self) -> float:
        """The amount, or the share as a fraction."""
        return self.given * (_SHARES.get(self.given.unit.symbol, 1.0) if self.given.unit else 1.0)


@dataclass(frozen=True, init=False)
class MonteCarlo:
    """What varies from sample to sample, and in which `corners` (by default, all) each sample is simulated.

    `lib` and `params` switch a PDK's statistical models on. `tolerances` spread parameters or other `.param`s.

    >>> MonteCarlo(tolerances={"r1": {"sigma": "1%"}, "vdd": {"uniform": "50mV"}}).tolerances["r1"].width
    0.01
    """

    lib: Sections | None
    params: Mapping[str, float]
    tolerances: Mapping[str, Tolerance]
    corners: tuple[str, ...] | None

    def __init__(
        self,
        *,
        lib: Sections | None = None,
        params: Mapping[str, Value] | None = None,
        tolerances: Mapping[str, Mapping[str, Value] | Tolerance] | None = None,
        corners: Iterable[str] | None = None,
    ) -> None:
        fields.assign(
            self,
            lib=fields.optional("lib", sections, lib),
            params=fields.read("params", fields.table_of(quantity), params),
            tolerances=fields.read("tolerances", fields.table_of(_tolerance), tolerances),
            corners=fields.optional("corners", fields.list_of(fields.label), corners),
        )


def _width(given: object) -> Quantity:
    if isinstance(given, str):
        given = given.strip().removeprefix("±").removeprefix("+/-").removeprefix("+-")
    return fields.positive(given)


def _tolerance(given: object) -> Tolerance:
    if isinstance(given, str | int | float):
        text = f'"{_width(given).text}"' if isinstance(given, str) else f"{_width(given):g}"
        raise ProblemError(
            f"{text} may be one standard deviation or the outer limit; write {{ sigma = {text} }} for a normal "
            f"spread, or {{ uniform = {text} }} for a flat one within that limit"
        )
    return fields.part(Tolerance)(given)
