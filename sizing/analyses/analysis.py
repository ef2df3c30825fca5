"""An analysis as a problem states it, and the reading of its command."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

from netlists import did_you_mean
from sizing import fields
from sizing.analyses.catalogue import all_kinds
from sizing.analyses.command import Command
from sizing.analyses.options import read_options
from sizing.errors import ProblemError
from sizing.fields import Value
from sizing.quantity import quantity, shown

Setting: TypeAlias = float | str
"""A number, or a formula in braces."""

_FORMULA = re.compile(r"\{(?!.*//)[\w +\-*/(),.^]+\}", re.ASCII)
_DEEPEST = 100


@dataclass(frozen=True, init=False)
class Analysis:
    """An ngspice analysis, which specs refer to by its name in the problem.

    Args:
        command: One analysis as ngspice spells it, such as "ac dec 20 1 1g". `{name}` stands for a `.param`'s value.
        params: Values of the netlist's `.param`s that hold in this analysis alone.
        netlist: A bench of its own, as a path or as SPICE text. By default it runs on the problem's netlist.
        set: Values of devices and sources that hold in this analysis alone, by names such as "c1", "x1.m1.w", "vin.ac"
            or "vin.pulse". Each is a number, a formula of `.param`s in braces or, for a waveform, a list of those.
        temp: The temperature of this analysis alone, in °C. It wins over the corner's.
        options: Some of ngspice's options, such as "reltol" and "method", that hold in this analysis alone.

    Raises:
        ProblemError: If the command is no analysis that can be run, or a value is no number.

    Example:
        >>> Analysis("tran 5n 1u", params={"rin": "100k"}).params
        {'rin': 100000.0}
    """

    command: str
    params: Mapping[str, float]
    netlist: Path | str | None
    set: Mapping[str, Setting | tuple[Setting, ...]] | None
    temp: float | None
    options: Mapping[str, float | str] | None

    def __init__(
        self,
        command: str,
        *,
        params: Mapping[str, Value] | None = None,
        netlist: object = None,
        set: Mapping[str, object] | None = None,
        temp: Value | None = None,
        options: Mapping[str, Value] | None = None,
    ) -> None:
        fields.read("command", lambda given: parse_command(fields.text(given)), command)
        fields.assign(
            self,
            command=command.strip(),
            params=fields.read("params", fields.table_of(quantity), params),
            netlist=fields.optional("netlist", fields.netlist_source, netlist),
            set=fields.read("set", _settings, set) or None,
            temp=fields.optional("temp", _temperature, temp),
            options=fields.read("options", read_options, options) or None,
        )


def _temperature(given: object) -> float:
    if (value := quantity(given)) <= -273.15:
        raise ProblemError(f"{shown(given)} is no possible temperature", remedy="give one in °C, above -273.15")
    return value


def _settings(given: object) -> dict[str, Setting | tuple[Setting, ...]]:
    return fields.table_of(_setting)(dict(_flattened(given, depth=0)) if isinstance(given, Mapping) else given)


def _flattened(table: Mapping[Any, object], depth: int) -> Iterator[tuple[str, object]]:
    """TOML reads a name with dots and no quotes, as in `vin.ac = 1`, as tables within tables."""
    for name, value in table.items():
        if isinstance(value, Mapping) and value and depth < _DEEPEST:
            yield from ((f"{name}.{inner}", each) for inner, each in _flattened(value, depth + 1))
        else:
            yield name, value


def _setting(given: object) -> Setting | tuple[Setting, ...]:
    return fields.list_of(_number_or_formula)(given) if isinstance(given, list | tuple) else _number_or_formula(given)


def _number_or_formula(given: object) -> Setting:
    if isinstance(given, str) and _FORMULA.fullmatch(given.strip()):
        return given.strip()
    if isinstance(given, str) and "(" in given:
        raise ProblemError(
            f"{shown(given)} is no number",
            remedy='give a waveform as a list, as in "vin.sin" = [0, 1, "1k"], and a formula in braces',
        )
    return quantity(given)


@lru_cache(maxsize=1024)
def parse_command(text: str) -> Command:
    """Check a command, and spell its numbers so that ngspice reads what the user means."""
    if "\n" in text or "\r" in text or ";" in text:
        raise ProblemError("holds more than one command", remedy="give each analysis a table of its own")
    tidy = re.sub(r"\{ ?(\w+) ?\}", r"{\1}", " ".join(text.split()))
    first, _, rest = tidy.removeprefix(".").partition(" ")
    kinds = all_kinds()
    kind = kinds.get(first.lower())
    if kind is None:
        remedy = did_you_mean(first.lower(), kinds) or f"; use one of: {', '.join(kinds)}"
        raise ProblemError(f"{shown(first)} is not an analysis that can be run", remedy=remedy)
    command = kind.parse(rest)
    if command is None:
        raise ProblemError(f"{shown(text)} has too many or too few words", remedy=f"write it as: {kind.usage}")
    return command
