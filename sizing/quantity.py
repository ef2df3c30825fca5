"""Numbers with a SPICE suffix and a unit: reading and printing."""

from __future__ import annotations

import math
import numbers
import re
import unicodedata
from dataclasses import dataclass
from decimal import Context, Decimal

from sizing.errors import ProblemError

_PREFIXES = {"meg": 6, "t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_SYMBOLS = {12: "T", 9: "G", 6: "M", 3: "k", 0: "", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f", -18: "a"}
_TYPED_SYMBOLS = _SYMBOLS | {6: "meg", -6: "u"}
_SI_UNITS = {unit.lower(): unit for unit in ("V", "A", "F", "H", "Hz", "W", "J", "C", "s", "m", "rad", "√Hz")}
_SI_UNITS |= {unit.lower(): unit for unit in ("Vpp", "Vrms", "App", "Arms")}
_SI_UNITS |= {"ohm": "Ω", "ohms": "Ω", "ω": "Ω", "r": "Ω", "sec": "s", "volt": "V", "volts": "V"}
_PLAIN_UNITS = {unit.lower(): unit for unit in ("dB", "dBm", "dBc", "dBV", "%", "ppm", "°", "°C", "dec", "LSB")}
_PLAIN_UNITS |= {"deg": "°", "degree": "°", "degrees": "°", "degc": "°C"}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,4}))?\s*(.*)", re.ASCII | re.DOTALL)
_INFIX = re.compile(r"([-+]?\d+)(meg|[tgkmunpr])(\d+)(\D*)", re.ASCII | re.IGNORECASE)
_ROOT_HERTZ = re.compile(r"sqrt\(hz\)|sqrthz|rthz|√\(hz\)", re.IGNORECASE)
_PREFIX_OR_UNIT = {"F": ("femto", "farad", "e-15"), "a": ("atto", "ampere", "e-18")}
_LONGEST = 100
_ALL_DIGITS = Context(prec=17)
"""Enough for any float, whatever precision the caller's program has set."""


@dataclass(frozen=True)
class Unit:
    """How to print a value.

    Args:
        symbol: What follows the number, such as "Hz". With none, a number is printed as it would be typed.
        exponent: The power of ten that the symbol stands for; None where a prefix is chosen to suit the value.

    >>> Unit("Hz").format(2e6), Unit("V/µs", exponent=6).format(2e6), Unit().format(2e6)
    ('2 MHz', '2 V/µs', '2meg')
    """

    symbol: str = ""
    exponent: int | None = None

    def format(self, value: float | None, digits: int = 4) -> str:
        """Print a measured value, rounded.

        Args:
            value: In SI units.
            digits: How many significant digits to keep.

        Returns:
            The number and its unit, or "missing" for None and NaN.

        >>> Unit("Ω").format(1005.037)
        '1.005 kΩ'
        """
        if value is None or math.isnan(value):
            return "missing"
        if self.exponent is not None:
            scaled = float(f"{value / 10.0**self.exponent:.{digits}g}") + 0.0  # adding 0.0 turns -0.0 into 0.0
            return self._labelled(f"{scaled:.{max(digits, 6)}g}")
        if value == 0 or math.isinf(value):
            return self._labelled(f"{value + 0.0:g}")
        mantissa, power = f"{value:.{digits - 1}e}".split("e")
        prefix = self._prefix_for(int(power))
        if prefix is None and digits <= int(power) < 4:  # too few digits to write it out: 2.5k, not 2.5e+03
            prefix = 3 if int(power) == 3 else 0
        if prefix is None:
            return self._labelled(f"{value:.{digits}g}")
        scaled = float(mantissa) * 10 ** (int(power) - prefix)
        return self._labelled(f"{scaled:.{max(digits, 3)}g}", prefix=prefix)

    def exact(self, value: float) -> str:
        """Print a size with every digit that it has, so that the text stands for exactly the number simulated.

        Args:
            value: In SI units.

        Returns:
            The shortest such text, with the prefix and the unit that `format` would give it.

        >>> Unit("Ω").exact(1005.037), Unit().exact(1005.037), Unit("m").exact(1.8e-7)
        ('1.005037 kΩ', '1005.037', '180 nm')
        """
        if value == 0 or not math.isfinite(value):
            return self.format(value)
        decimal = Decimal(repr(float(value)))
        prefix = self._prefix_for(decimal.adjusted()) if self.exponent is None else None
        # Only the decimal point moves: dividing by a power of ten would round.
        scaled = decimal.scaleb(-(self.exponent or prefix or 0), _ALL_DIGITS).normalize(_ALL_DIGITS)
        text = f"{scaled:f}" if -4 <= scaled.adjusted() < 6 else f"{scaled:e}"
        return self._labelled(text, prefix=prefix)

    def _prefix_for(self, power: int) -> int | None:
        """Return the prefix, as a power of ten, for a number whose first digit stands for 10**power, if it gets one."""
        prefix = power // 3 * 3
        reads_better_without = not self.symbol and (-3 <= power < 4 or prefix < -15)
        return None if prefix not in _SYMBOLS or reads_better_without else prefix

    def _labelled(self, digits: str, prefix: int | None = None) -> str:
        if prefix is None:
            attached = not self.symbol or (self.symbol == "°" and self.exponent is not None)
            return digits + self.symbol if attached else f"{digits} {self.symbol}"
        if not self.symbol:
            return digits + _TYPED_SYMBOLS[prefix]
        return f"{digits} {_SYMBOLS[prefix]}{self.symbol}"


class Quantity(float):
    """A number in SI units that remembers how it was written: its `text`, and the `unit` in that. See `quantity`."""

    unit: Unit | None = None
    text: str | None = None


def quantity(given: object) -> Quantity:
    """Read a number as a user gives it.

    Args:
        given: A number in SI units, or a string with a SPICE suffix and perhaps a unit.

    Returns:
        The value in SI units.

    Raises:
        ProblemError: It is no finite number, or SPICE and people would read it differently.

    >>> capacitance = quantity("10uF")
    >>> capacitance, capacitance.unit.symbol, capacitance.text
    (1e-05, 'F', '10uF')
    """
    if isinstance(given, Quantity):
        return given
    if isinstance(given, str):
        value, unit = _parse(given)
        read = Quantity(value)
        read.unit, read.text = unit, given
    elif isinstance(given, numbers.Real) and not isinstance(given, bool):
        try:
            read = Quantity(float(given))
        except OverflowError:
            raise ProblemError("the number is too large; give one below 1e308") from None
    else:
        raise ProblemError(f'expected a number such as 1.5 or "10u", not {shown(given)}')
    if not math.isfinite(read):
        raise ProblemError(f"{shown(given)} is not a finite number; give one, or leave the key out")
    return read


def number(given: object) -> float:
    """Read what `quantity` reads, and return it as a plain float.

    >>> number("4k7")
    4700.0
    """
    return float(quantity(given))


def unit_named(text: str) -> Unit:
    """Return the unit to print in, given the `text` of a spec's `unit` key. Text that is no known unit is a label.

    >>> unit_named("mV").format(1.2), unit_named("codes").format(1.2)
    ('1200 mV', '1.2 codes')
    """
    if text in ("m", "F", "S", "", "rad/s", "V/√Hz", "A/√Hz"):
        return Unit(text)
    try:
        exponent, unit = _suffix(re.sub("^1/", "/", _normal(text)), "1", text)
    except ProblemError:
        return Unit(text, exponent=0)
    if unit is None:
        return Unit(text, exponent=0)
    if exponent and unit.exponent is None:  # the user chose the prefix
        return Unit(_SYMBOLS[exponent] + unit.symbol, exponent=exponent)
    return unit


def shown(given: object) -> str:
    """Return a user's value, `given`, as a message quotes it: in under 60 characters, or cut to that.

    >>> print(shown("10u"), shown([1, 2]))
    "10u" [1, 2]
    """
    text = f'"{given}"' if isinstance(given, str) else repr(given)
    return text if len(text) < 60 else text[:57] + "..."


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("²", "^2").replace("º", "°")).strip()
    return _ROOT_HERTZ.sub("√Hz", text.replace("μ", "u").replace("−", "-").replace("–", "-"))


def _parse(given: str) -> tuple[float, Unit | None]:
    """Return the value in SI units, and the unit if one is written."""
    text = _normal(given) if len(given) <= _LONGEST else ""
    if infix := _INFIX.fullmatch(text):  # 4k7
        text = f"{infix[1]}.{infix[3]}{'' if infix[2] in 'rR' else infix[2]}{infix[4]}"
    found = _NUMBER.fullmatch(text)
    if not found:
        raise ProblemError(f'{shown(given)} is not a number; write it like "4.7k", "10uF" or 1e-6')
    digits, power, rest = found[1], int(found[2] or 0), found[3]
    if re.match(r",\d", rest):
        raise ProblemError(f"{shown(given)} has a comma; write decimals with a point, and thousands with nothing")
    if rest.lower() == "mil":
        return float(f"{digits}e{power}") * 25.4e-6, Unit("m")
    exponent, unit = _suffix(rest, digits, given)
    return float(f"{digits}e{power + exponent}"), unit


def _suffix(text: str, digits: str, given: str) -> tuple[int, Unit | None]:
    """Return the power of ten and the unit of what follows a number. `digits` and `given` are for messages."""
    if not text:
        return 0, None
    above, *below = (part.strip() for part in text.split("/"))
    exponent, symbol, shown = _factor(above, digits, given) if above else (0, "1", "1")
    for part in below:
        less, _, label = _factor(part, digits, given, bare_is_unit=True)
        exponent, shown = exponent - less, f"{shown}/{label}"
    if not symbol and not below:
        return exponent, None
    fixed = below or "²" in symbol or symbol in _PLAIN_UNITS.values()
    return exponent, Unit(shown, exponent) if fixed else Unit(symbol)


def _factor(text: str, digits: str, given: str, bare_is_unit: bool = False) -> tuple[int, str, str]:
    """Read one side of a "/": return the power of ten, the unit, and the two as they are printed.

    With `bare_is_unit`, as below a "/", a lone "m", "F" or "K" is a unit and not a prefix.
    """
    base = re.sub(r"(\^|\*\*|(?<=[mM]))2$", "", text)
    squared, lower = base != text, base.lower()
    if lower in _PLAIN_UNITS and not squared:
        return 0, _PLAIN_UNITS[lower], _PLAIN_UNITS[lower]
    if bare_is_unit and base == "K":
        return 0, "K", "K"
    if base in _PREFIX_OR_UNIT and not bare_is_unit:
        prefix, unit, remedy = _PREFIX_OR_UNIT[base]
        raise ProblemError(
            f"{shown(given)} is {prefix} to SPICE and {unit} to people; write {digits}{remedy} or {digits}"
        )
    if lower in _SI_UNITS and (lower not in ("m", "f") or bare_is_unit or squared):
        prefix, rest = "", base
    else:
        prefix = next((base[: len(name)] for name in _PREFIXES if lower.startswith(name)), "")
        rest = base[len(prefix) :].strip()
        if not prefix or (rest and rest.lower() not in _SI_UNITS):
            raise ProblemError(
                f'{shown(given)} has the unknown suffix "{text}"; use f, p, n, u, m, k, meg, g or t, '
                "then a unit such as V, A, F, Hz, s or Ohm"
            )
    symbol = "S" if rest == "S" and prefix.islower() else _SI_UNITS.get(rest.lower(), "")
    exponent = _PREFIXES.get(prefix.lower(), 0)
    if prefix == "M" and symbol in ("Hz", "Ω"):
        exponent = 6
    elif prefix == "M" or (prefix == "m" and rest in ("hz", "ohm", "ohms")):
        raise ProblemError(
            f'{shown(given)} is milli to SPICE and mega to people; write "{digits}meg{symbol}" for mega '
            f'or "{digits}m{symbol}" for milli'
        )
    if squared:
        symbol = (symbol or "m") + "²"
    return exponent * (2 if squared else 1), symbol, _SYMBOLS[exponent] + symbol
