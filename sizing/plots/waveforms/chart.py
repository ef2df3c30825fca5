"""What the plot of one analysis shows, as data: a chart holds panels, and a panel holds traces and marks."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from optimizers.task import Array
from sizing.analyses.command import Command
from sizing.measures.marks import Mark
from sizing.quantity import Unit, unit_named


class Trace(NamedTuple):
    """A signal in one corner, of the start or of the sized design."""

    corner: str
    is_start: bool
    x: Array
    y: Array
    """A row for each device."""


class Marked(NamedTuple):
    """Where one spec's measure is taken on one trace, and what to say of it."""

    spec: str
    corner: str
    is_start: bool
    mark: Mark
    label: str
    """Empty but in the spec's worst corner."""
    failed: bool
    leading: bool
    """Whether this is the spec's worst corner."""
    decides: bool
    """Whether the label gives the spec's own value, rather than a step towards it."""
    topic: str
    """Equal for marks of the same thing, of which one label is enough."""


@dataclass
class Panel:
    """One signal in one form."""

    signal: str
    form: str
    unit: Unit
    devices: tuple[str, ...]
    spectral: bool
    """Whether it is drawn against frequency."""
    specs: dict[str, None] = field(default_factory=dict)
    traces: dict[tuple[str, bool], Trace] = field(default_factory=dict)
    marks: list[Marked] = field(default_factory=list)
    windows: set[tuple[float, float]] = field(default_factory=set)


@dataclass(eq=False)
class Chart:
    """One analysis."""

    analysis: str
    command: Command
    specs: list[str]
    named: list[str]
    """The corners that have a colour of their own."""
    others: list[str]
    """The corners that are drawn pale."""
    panels: dict[tuple[int, str], Panel] = field(default_factory=dict)
    """By the signal's number, which is the same in every corner, and its form."""
    notes: list[str] = field(default_factory=list)


def shown_unit(symbol: str) -> Unit:
    """Return the unit in which to show a step's values."""
    return unit_named("" if symbol == "1" else symbol)
