"""SPICE numbers: read them, write them, and respell those that ngspice would misread."""

import math
import re
from decimal import Decimal

_POWERS = {"t": 12, "g": 9, "meg": 6, "k": 3, "": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_SUFFIXES = {power: suffix for suffix, power in _POWERS.items()}
_NUMBER = re.compile(r"([-+]?(?:[0-9]++\.?+[0-9]*+|\.[0-9]++))(?:e([-+]?[0-9]{1,4}))?(meg|mil|[tgkmunpf]|)[a-z]*+")
_START = r"(?<![\w.#$])"
_MINUS = dict.fromkeys(map(ord, "−‐‑‒–—－"), "-")
_MICRO = re.compile(r"(?<=[0-9.])[µμ]")
_OHM = re.compile(_START + r"([0-9.]++(?:e[-+]?[0-9]++)?[a-z]{0,3})[ω°]c?")
_INFIX = re.compile(_START + r"([0-9]++)(meg|[tgkmunpfrv])([0-9]++)(?:ohms?|[fhω])?(?![\w.])")
_MIL = re.compile(_START + r"([0-9]++\.?+[0-9]*+|\.[0-9]++)mils?\b")
_ATTO = re.compile(_START + r"([0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e([-+]?[0-9]{1,4}))?a([a-z]*+)(?![\w.])")
_MAY_BE_MISREAD = re.compile(r"[0-9.](?:a|mil|(?:meg|[tgkmunpfrv])[0-9])")
PROBE = re.compile(r"(\b[vi](?:db|[mpri])?\s*+\([^()]*+\)|\"[^\"]*+\")")


def respell(text: str) -> str:
    """Lower-case values, with `4k7`, `1μ`, `1kΩ`, `2mil`, `2A` and a typographic minus as ngspice reads them right."""
    if text.isascii() and not _MAY_BE_MISREAD.search(text):
        return text
    parts = PROBE.split(text)  # the odd ones hold names: v(1k5) is a node
    for index in range(0, len(parts), 2):
        part = _MICRO.sub("u", parts[index]).translate(_MINUS)
        part = _OHM.sub(r"\1", _INFIX.sub(lambda match: f"{match[1]}.{match[3]}{match[2].strip('rv')}", part))
        parts[index] = _ATTO.sub(_without_a, _MIL.sub(lambda match: repr(float(match[1]) * 25.4e-6), part))
    return "".join(parts)


def _without_a(number: re.Match[str]) -> str:
    """`2aF` and `2as` are in atto, and `2A` is in amperes. ngspice 39 knows no atto, and 46 takes every `a` for it."""
    power = int(number[2] or 0) - (18 if number[3] in ("f", "s") else 0)
    return f"{number[1]}e{power}" if power else number[1]


def read_number(text: str) -> float | None:
    """The value of "10k", "4k7", "2.2µF" or "1e-6"; None for anything else."""
    match = _NUMBER.fullmatch(respell(text.lower()))
    if not match:
        return None
    if match[3] == "mil":
        return float(f"{match[1]}e{match[2] or 0}") * 25.4e-6
    return float(f"{match[1]}e{int(match[2] or 0) + _POWERS[match[3]]}")


def write_number(value: float) -> str:
    """`value` as a designer writes it, "36.1u", with every digit that `read_number` needs to give it back."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    exact = Decimal(repr(float(value)))
    power = 0 if 0.01 <= abs(value) < 1000 else exact.adjusted() // 3 * 3
    if power not in _SUFFIXES:
        return repr(float(value))
    return f"{exact.scaleb(-power).normalize():f}{_SUFFIXES[power]}"
