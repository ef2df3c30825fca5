"""The errors that sizeamp raises. Each message says where, what, and what to do."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sizing.api.result import Result


class SizeampError(Exception):
    """The base of the family."""


class ProblemError(SizeampError, ValueError):
    """The problem, its netlist or an argument is at fault."""


class SimulatorError(SizeampError):
    """ngspice, or the cluster that runs it, is missing or unusable."""


class RunError(SizeampError):
    """A run's folder cannot be read or written."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` is the best design so far."""

    def __init__(self, result: Result) -> None:
        super().__init__("the run was interrupted")
        self.result = result


def suggested(*words: object) -> str:
    """Write a command to suggest, so that it can be pasted whatever the paths in it hold."""
    return shlex.join(["sizeamp", *map(str, words)])


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a file or key in front of the input errors raised inside."""
    from netlists import NetlistError

    try:
        yield
    except (ProblemError, NetlistError) as error:
        raise ProblemError(f"{place}: {error}" if place else str(error)) from None
