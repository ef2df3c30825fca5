"""A deck as a Monte Carlo sample needs it: with tolerances applied, and its random devices in a given order.

ngspice workers import this module, so it imports little.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from netlists.deck.deck import Deck
from netlists.deck.formulas import Step, run


class Deviations(NamedTuple):
    """How the `.param`s that have a tolerance follow from the design, the corner and a sample's draws."""

    steps: tuple[Step, ...] = ()
    results: tuple[tuple[str, int], ...] = ()
    """Each `.param`, and the step that gives its value."""


@dataclass(frozen=True)
class SampleDeck(Deck):
    """Its values are those of the design, and the draws."""

    deviations: Deviations = Deviations()  # noqa: RUF009
    order: tuple[str, ...] = ()
    """Top-level parts to move to the end, in this order. ngspice draws its random numbers line by line."""
    witnessed: bool = False
    """Whether a source before and after each of those parts holds the next random number."""

    @staticmethod
    def of(deck: Deck, deviations: Deviations, order: tuple[str, ...] = (), witnessed: bool = False) -> SampleDeck:
        return SampleDeck(deck.body, deck.temp, deck.fixed, deck.start, deviations, order, witnessed)

    def parameter(self, name: str, values: Mapping[str, float]) -> float:
        return super().parameter(name, self._deviated(values))

    def render(self, values: Mapping[str, float], extra: Sequence[str] = ()) -> str:
        if not self.order:
            return super().render(self._deviated(values), extra)
        title, *lines, end = super().render(self._deviated(values)).rstrip("\n").split("\n")
        moved: dict[str, list[str]] = {name: [] for name in self.order}
        kept = [title]
        for name, part in parts(lines):
            moved.get(name, kept).extend(part)
        for place, part in enumerate([*moved.values(), []]):
            if self.witnessed:
                kept.append(f"{witness(place)} {witness(place)} 0 {{aunif(0, 1)}}")
            kept += part
        return "\n".join([*kept, *extra, end, ""])

    def __reduce__(self) -> tuple[Any, ...]:
        plain = Deck(self.body, self.temp, self.fixed, self.start)
        return SampleDeck.of, (plain, self.deviations, self.order, self.witnessed)

    @cached_property
    def _given(self) -> dict[str, float]:
        return {**self.start, **self.fixed}

    def _deviated(self, values: Mapping[str, float]) -> Mapping[str, float]:
        if not self.deviations.results:
            return values
        results = run(self.deviations.steps, {**self._given, **values})
        return {**values, **{name: results[step] for name, step in self.deviations.results}}


def witness(place: int) -> str:
    """Name the source that stands before a moved part."""
    return f"vsizeamp_draw{place}"


def parts(lines: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """Cut a rendered deck into its top-level parts, each with a name. A subcircuit is one; so is an `.if` block."""
    depth, first = 0, 0
    for at, line in enumerate(lines):
        depth += line.startswith((".subckt", ".macro", ".if")) - line.startswith((".ends", ".eom", ".endif"))
        if depth <= 0:
            head, name = [*lines[first].replace("(", " ").split(None, 2), "", ""][:2]
            yield (f"{head} {name}" if head.startswith(".") else head), list(lines[first : at + 1])
            depth, first = 0, at + 1
