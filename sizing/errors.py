"""The errors that sizeamp raises. Each message says where, what, and what to do."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sizing.api.result import Result


class SizeampError(Exception):
    """The base of the family. `str()` is the whole message, which is for people; code reads its parts.

    Attributes:
        place: The outermost file or key that the message names, or "".
        cause: What is wrong there, with any place further in. The whole message, if it was not given in parts.
        remedy: What to do, or "".

    >>> error = ProblemError("it has no limit", place="specs.gain", remedy="give min or max")
    >>> str(error), error.place
    ('specs.gain: it has no limit; give min or max', 'specs.gain')
    """

    def __init__(self, *args: object, place: str = "", remedy: str = "") -> None:
        super().__init__(*args)
        self.place = place
        self.cause = str(self)
        self.remedy = remedy.removeprefix("; ")  # as `did_you_mean` gives it
        if place or remedy:
            self.args = ("; ".join(filter(None, [self.finding, self.remedy])),)

    @property
    def finding(self) -> str:
        """The place and the cause, without the remedy."""
        return f"{self.place}: {self.cause}" if self.place else self.cause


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
        if not place:
            raise ProblemError(error.cause, place=error.place, remedy=error.remedy) from None
        raise ProblemError(error.finding, place=place, remedy=error.remedy) from None
