"""What a vector of a `.control` block stands for: a formula over the outputs of analyses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

Changed: TypeAlias = float | tuple[float, ...]
"""A device's new value: a number, or the numbers of a waveform."""


class NotFollowed(Exception):
    """A command's effect cannot be told. Its one argument says why."""


@dataclass(frozen=True)
class Setup:
    """How the loaded circuit differs from the netlist. Each table is a sorted tuple of pairs."""

    params: tuple[tuple[str, float], ...] = ()
    values: tuple[tuple[str, Changed], ...] = ()
    """Of devices, by the names that an analysis's `set` takes."""
    options: tuple[tuple[str, float | str], ...] = ()
    """The temperature is among them, as "temp"."""
    fault: str = ""
    """Why the circuit is not known, if it is not."""


@dataclass(frozen=True)
class Run:
    """One analysis of one circuit. Two that are equal give the same output."""

    command: str
    setup: Setup = Setup()

    @property
    def kind(self) -> str:
        return self.command.partition(" ")[0]


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Parameter:
    """A `.param`, with its value in the netlist."""

    name: str
    value: float


@dataclass(frozen=True)
class Reading:
    """A signal, a device's value or the axis of a run."""

    run: Run
    text: str
    """In the measure language, such as "v(out)"."""
    is_swept: bool = False
    is_complex: bool = False
    density: str = ""
    """Where it is a total of noise: the measure of the density that ngspice has summed up."""


@dataclass(frozen=True)
class Applied:
    """One of the `operations`, with its arguments."""

    operation: str
    arguments: tuple[Term, ...]
    is_swept: bool = field(compare=False)
    is_complex: bool = field(compare=False)
    size: int = field(compare=False)
    """The number of operations in it, when it is written out."""
    depth: int = field(compare=False)


@dataclass(frozen=True)
class Listed:
    """A vector that the block puts together itself, so that its length is known."""

    items: tuple[Term, ...]


@dataclass(frozen=True)
class Unknown:
    """A value that cannot be told. Whatever is worked out from it is unknown too."""

    reason: str
    meant: Term | None = None
    """What the line asks for, where ngspice itself would refuse or misread it."""


Term: TypeAlias = Number | Parameter | Reading | Applied | Listed | Unknown


def is_swept(term: Term) -> bool:
    """Return whether it has a value for each point of a sweep."""
    return isinstance(term, Reading | Applied) and term.is_swept


def is_complex(term: Term) -> bool:
    return isinstance(term, Reading | Applied) and term.is_complex


def parts(term: Term) -> Iterator[Term]:
    """Yield a term and all that it is made of."""
    yield term
    if isinstance(term, Applied | Listed):
        for argument in term.arguments if isinstance(term, Applied) else term.items:
            yield from parts(argument)


def readings(term: Term) -> list[Reading]:
    """Return what it reads, each once."""
    return list(dict.fromkeys(part for part in parts(term) if isinstance(part, Reading)))


def runs_of(term: Term) -> list[Run]:
    """Return the runs that it reads, each once."""
    return list(dict.fromkeys(reading.run for reading in readings(term)))
