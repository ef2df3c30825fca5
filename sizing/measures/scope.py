"""Where a measure is taken: the analysis, the deck, and the names that have values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sizing.analyses.catalogue import all_kinds
from sizing.analyses.command import Command
from sizing.analyses.gives import Gives
from sizing.errors import ProblemError

if TYPE_CHECKING:
    from netlists import Deck


@dataclass(frozen=True)
class Scope:
    """Keys are in lower case."""

    define: Mapping[str, str]
    sizes: Mapping[str, str]
    """The design's parameters, with their units."""
    constants: Mapping[str, float] = field(default_factory=dict)
    """The corner's values, in an analytic problem."""
    command: Command = field(default_factory=Command)
    deck: Deck | None = None
    netlist: str = ""
    analysis: str = ""
    """Its name in the problem."""
    fineness: int = 1
    """How many times the points that the problem asks for the command has."""

    def need(self, function: str, traits: Gives) -> None:
        """Refuse a function in an analysis that does not give what it needs."""
        if traits not in self.command.gives:
            self.need_kind(function, [name for name, kind in all_kinds().items() if traits in kind.gives])

    def need_kind(self, function: str, kinds: Sequence[str]) -> None:
        """Refuse a function in an analysis of any other kind."""
        if (kind := self.command.kind) not in kinds:
            wanted = " or ".join(filter(None, (", ".join(kinds[:-1]), kinds[-1])))
            has = f"this spec's is {kind}" if kind else "this spec has none"
            raise ProblemError(
                f"{function} needs an analysis of the kind {wanted}, and {has}", remedy='set its "analysis" key'
            )
