"""The errors that sizeamp raises. Each message says where, what, and what to do."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


class SizeampError(Exception):
    """The base of the family."""


class ProblemError(SizeampError, ValueError):
    """The problem, its netlist or an argument is at fault."""


class SimulatorError(SizeampError):
    """ngspice, or the cluster that runs it, is missing or unusable."""


class RunError(SizeampError):
    """A run's folder cannot be read or written."""


@contextmanager
def located(place: str, joint: str = ": ") -> Iterator[None]:
    """Put a file or key in front of the input errors raised inside."""
    from netlists import NetlistError

    try:
        yield
    except (ProblemError, NetlistError) as error:
        raise ProblemError(f"{place}{joint}{error}" if place else str(error)) from None
