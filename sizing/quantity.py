"""Numbers with a SPICE suffix and a unit: reading and printing."""

from __future__ import annotations

import math
import numbers
import re
import unicodedata
from dataclasses import dataclass

from sizing.errors import ProblemError

_PREFIXES = {"meg": 6, "t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_SYMBOLS = {12: "T", 9: "G", 6: "M", 3: "k", 0: "", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f", -18: "a"}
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


@dataclass(frozen=True)
class Unit:
    """How to print a value."""

    symbol: str = ""
    exponent: int | None = None
    """The power of ten that the symbol stands for; None where a prefix is chosen to suit the value."""

    def format(self, value: float | None, digits: int = 4) -> str:
        """Print a value that is in SI units."""
        if value is None or math.isnan(value):
            return "missing"
        if self.exponent is not None:
            space = "" if self.symbol in ("°", "") else " "
            scaled = float(f"{value / 10.0**self.exponent:.{digits}g}") + 0.0
            return f"{scaled:.{max(digits, 6)}g}{space}{self.symbol}"
        if value == 0 or math.isinf(value):
            return f"{value + 0.0:g} {self.symbol}".rstrip()
        mantissa, power = f"{value:.{digits - 1}e}".split("e")
        group = int(power) // 3 * 3
        if group not in _SYMBOLS or (not self.symbol and (-3 <= int(power) < 4 or group < -15)):
            return f"{value:.{digits}g} {self.symbol}".rstrip()
        number = f"{float(mantissa) * 10 ** (int(power) - group):.{max(digits, 3)}g}"
        if not self.symbol:  # as it would be typed
            return number + {6: "meg", -6: "u"}.get(group, _SYMBOLS[group])
        return f"{number} {_SYMBOLS[group]}{self.symbol}"


class Quantity(float):
    """A number in SI units that remembers how it was written."""

    unit: Unit | None = None
    text: str | None = None


def quantity(given: object) -> Quantity:
    """Read a number, or a string such as "10uF"."""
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
    """Like `quantity`, as a plain float."""
    return float(quantity(given))


def unit_named(text: str) -> Unit:
    """Return the unit to print in for a spec's `unit` key. Text that is no known unit is a label."""
    if text in ("m", "F", "S", ""):
        return Unit(text)
    try:
        exponent, unit = _suffix(re.sub("^1/", "/", _normal(text)), "1", text)
    except ProblemError:
        return Unit(text, 0)
    if unit is None:
        return Unit(text, 0)
    return Unit(_SYMBOLS[exponent] + unit.symbol, exponent) if exponent and unit.exponent is None else unit


def shown(given: object) -> str:
    """Quote a user's value in a message."""
    text = f'"{given}"' if isinstance(given, str) else repr(given)
    return text if len(text) < 60 else text[:57] + "..."


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("²", "^2").replace("º", "°")).strip()
    return _ROOT_HERTZ.sub("√Hz", text.replace("μ", "u").replace("−", "-").replace("–", "-"))


def _parse(given: str) -> tuple[float, Unit | None]:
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
    """Return the power of ten, the unit, and the two as they are printed."""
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
