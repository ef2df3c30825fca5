"""An analysis as a problem states it, and the reading of its command."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from netlists import did_you_mean
from sizing import fields
from sizing.analyses.catalogue import all_kinds
from sizing.analyses.command import Command
from sizing.errors import ProblemError
from sizing.fields import Value
from sizing.quantity import quantity, shown


@dataclass(frozen=True, init=False)
class Analysis:
    """An ngspice analysis, which specs refer to by its name in the problem.

    Args:
        command: One analysis as ngspice spells it, such as "ac dec 20 1 1g". `{name}` stands for a `.param`'s value.
        params: Values of the netlist's `.param`s that hold in this analysis alone.
        netlist: A bench of its own, as a path or as SPICE text. By default it runs on the problem's netlist.

    Raises:
        ProblemError: If the command is no analysis that can be run, or a value is no number.

    Example:
        >>> Analysis("tran 5n 1u", params={"rin": "100k"}).params
        {'rin': 100000.0}
    """

    command: str
    params: Mapping[str, float]
    netlist: Path | str | None

    def __init__(self, command: str, *, params: Mapping[str, Value] | None = None, netlist: object = None) -> None:
        fields.read("command", lambda given: parse_command(fields.text(given)), command)
        fields.assign(
            self,
            command=command.strip(),
            params=fields.read("params", fields.table_of(quantity), params),
            netlist=fields.optional("netlist", fields.netlist_source, netlist),
        )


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
