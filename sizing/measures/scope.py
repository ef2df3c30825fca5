"""Where a measure is taken: the analysis, the deck, and the names that have values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sizing.analyses.analysis import Command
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

    def need_kind(self, function: str, kinds: tuple[str, ...]) -> None:
        """Refuse a function that makes no sense in this analysis."""
        if (kind := self.command.kind) not in kinds:
            wanted = " or ".join(filter(None, (", ".join(kinds[:-1]), kinds[-1])))
            has = f"this spec's is {kind}" if kind else "this spec has none"
            raise ProblemError(f'{function} needs an analysis of the kind {wanted}, and {has}; set its "analysis" key')
