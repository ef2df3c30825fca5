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
    """How far a value spreads. Give one of the two arguments.

    In % or ppm it is a share of the parameter's value. Any other number is an amount, in the parameter's unit.

    Args:
        sigma: The standard deviation of a normal spread.
        uniform: How far a flat spread reaches to either side.

    >>> share, amount = Tolerance(sigma="1%"), Tolerance(uniform="50mV")
    >>> share.relative, share.width
    (True, 0.01)
    >>> amount.relative, amount.width, amount.given.text
    (False, 0.05, '50mV')
    """

    sigma: Quantity | None
    uniform: Quantity | None

    def __init__(self, *, sigma: Value | None = None, uniform: Value | None = None) -> None:
        fields.assign(
            self,
            sigma=fields.optional("sigma", _width, sigma),
            uniform=fields.optional("uniform", _width, uniform),
        )
        if (sigma is None) == (uniform is None):
            raise ProblemError('give one of "sigma" (a normal spread) and "uniform" (a flat one), as in sigma = "1%"')

    @property
    def given(self) -> Quantity:
        """Whichever of `sigma` and `uniform` was given."""
        return self.sigma or self.uniform or Quantity()

    @property
    def relative(self) -> bool:
        """Whether it is a share of the value, and not an amount."""
        return self.given.unit is not None and self.given.unit.symbol in _SHARES

    @property
    def width(self) -> float:
        """The amount, or the share as a fraction."""
        symbol = self.given.unit.symbol if self.given.unit else ""
        return self.given * _SHARES.get(symbol, 1.0)


@dataclass(frozen=True, init=False)
class MonteCarlo:
    """What varies from sample to sample in a yield analysis.

    Args:
        lib: The PDK's statistical section for every corner, or a mapping from each corner's section to its own.
        params: Values of `.param`s, such as a PDK's switch for mismatch. They override a corner's and an analysis's.
        tolerances: For parameters or other top-level `.param`s, `{"sigma": ...}` for a normal spread or
            `{"uniform": ...}` for a flat one. A width in % or ppm is a share of the value.
        corners: The names of the corners in which each sample is simulated. The default is all.
        target: The overall yield to size for, as "99%" or 0.99. Without one, a run sizes the nominal circuit.

    Raises:
        ProblemError: A value cannot be read, or a tolerance does not say which kind it is.

    >>> spread = MonteCarlo(lib={"tt": "tt_mm"}, tolerances={"r1": {"sigma": "1%"}, "vdd": {"uniform": "50mV"}})
    >>> spread.tolerances["r1"].width
    0.01
    """

    lib: Sections | None
    params: Mapping[str, float]
    tolerances: Mapping[str, Tolerance]
    corners: tuple[str, ...] | None
    target: float | None
    """A share between 0 and 1."""

    def __init__(
        self,
        *,
        lib: Sections | None = None,
        params: Mapping[str, Value] | None = None,
        tolerances: Mapping[str, Mapping[str, Value] | Tolerance] | None = None,
        corners: Iterable[str] | None = None,
        target: Value | None = None,
    ) -> None:
        fields.assign(
            self,
            lib=fields.optional("lib", sections, lib),
            params=fields.read("params", fields.table_of(quantity), params),
            tolerances=fields.read("tolerances", fields.table_of(_tolerance), tolerances),
            corners=fields.optional("corners", fields.list_of(fields.label), corners),
            target=fields.optional("target", _target, target),
        )


def _target(given: object) -> float:
    value = quantity(given)
    in_percent = value.unit is not None and value.unit.symbol == "%"
    share = round(value / 100, 15) if in_percent else float(value)
    if not 0 < share < 1 or (not in_percent and (value.unit or (value.text or "").strip()[-1:].isalpha())):
        meant = f"{value:g}" if 1 < value < 100 and not value.unit else "99"
        cause = "; no number of samples can show 100 %" * (share == 1)
        raise ProblemError(
            f'{value.text or f"{value:g}"} is no share between 0 and 100 %{cause}; write it like target = "{meant}%"'
        )
    return share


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
