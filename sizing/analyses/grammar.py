"""The numbers in a command. They are checked and spelt anew, so nothing else of the user's reaches ngspice's shell."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence

from netlists.numerals import write_number
from sizing.errors import ProblemError
from sizing.quantity import number, shown

MAX_POINTS = 20_000_000
PARAMETER = re.compile(r"[{']([A-Za-z_]\w*)[}']", re.ASCII)

_SPICE_NUMBER = re.compile(r"[-+]?[\d.]+(?:e[-+]?\d+|meg|[tgkmunpf])?", re.ASCII)


def numbers(words: Sequence[str]) -> tuple[tuple[str, ...], list[float]]:
    """Return the words to send, and their values: NaN, which fails no check, for a parameter."""
    spelt, values = [], []
    for word in words:
        if named := PARAMETER.fullmatch(word):
            spelt.append(f"{{{named[1].lower()}}}")
            values.append(math.nan)
        elif "{" in word:
            raise ProblemError(
                f"{shown(word)} is more than a name", remedy="give the formula a .param, and write {name}"
            )
        else:
            values.append(number(word))
            spelt.append(word.lower() if _SPICE_NUMBER.fullmatch(word.lower()) else repr(values[-1]))
    return tuple(spelt), values


def parameter_in(word: str) -> str | None:
    """Return the `.param` that a checked word stands for, if any: it is `{name}`, or `{name*factor}` once scaled."""
    return word[1:-1].partition("*")[0] if word.startswith("{") else None


def value_of(word: str, parameter: Callable[[str], float]) -> float:
    """Return the number that a checked word stands for, given the value of each `.param`."""
    name = parameter_in(word)
    return parameter(name) * _factor(word) if name else number(word)


def _factor(word: str) -> float:
    return float(word[1:-1].partition("*")[2] or 1)


def scaled(word: str, factor: float) -> str:
    """Multiply a checked word.

    >>> scaled("5n", 0.1), scaled("{step}", 0.1)
    ('500p', '{step*0.1}')
    """
    if name := parameter_in(word):
        return f"{{{name}*{_factor(word) * factor:.12g}}}"
    return write_number(float(f"{number(word) * factor:.12g}"))


def limit_points(points: float) -> None:
    """Refuse a sweep that is too long to simulate."""
    if points > MAX_POINTS:
        raise ProblemError(
            f"asks for {points:.3g} points, and the limit is {MAX_POINTS:,}", remedy="check the suffixes"
        )


def device_letter(name: str) -> str:
    """Return the letter that tells a device's kind, at any depth: "v" for "x1.vin"."""
    return name.rpartition(".")[2][:1]
