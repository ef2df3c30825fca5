"""What finer analyses said of a design that was within every limit, and the stages that a run went through for it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Confirmation:
    """One design, simulated again in every corner with denser sweeps and finer time steps."""

    design: int
    stage: int
    confirmed: bool
    """Whether every spec had a value, and none broke its limit by more than a tenth of its norm."""
    commands: Mapping[str, str]
    """By analysis, for those that have a finer form."""
    values: Mapping[str, Mapping[str, float | None]]
    """By spec and corner, for the specs that read those analyses."""


@dataclass(frozen=True)
class TooCoarse:
    """An analysis whose command hid that a spec is broken."""

    analysis: str
    spec: str
    corner: str
    value: float | None
    """With the command that the run had until then."""
    finer_value: float | None
    command: str
    """The one that the run went on with: the coarsest that was found to agree with the finer value."""


@dataclass(frozen=True)
class Stage:
    """A stretch of a run in which the analyses stay as fine as they are.

    Values of an earlier stage prove nothing in a later one. The search begins anew with each stage, so resuming
    retraces the last one alone.
    """

    number: int = 0
    fineness: Mapping[str, int] = field(default_factory=dict)
    """By analysis, how many times the points that its command asks for it gets."""
    evaluations: int = 1
    """How many designs had been tried when it began."""
    designs: tuple[int, ...] = (0,)
    """Those that it begins with, each simulated in every corner."""
    norms: Mapping[str, float] = field(default_factory=dict)
    """Those that had been learnt."""
    causes: tuple[TooCoarse, ...] = ()

    @staticmethod
    def from_json(data: Mapping[str, Any]) -> Stage:
        return Stage(
            number=int(data["number"]),
            fineness={str(name): int(factor) for name, factor in data["fineness"].items()},
            evaluations=int(data["evaluations"]),
            designs=tuple(map(int, data["designs"])),
            norms=dict(data["norms"]),
            causes=tuple(TooCoarse(**each) for each in data["causes"]),
        )
