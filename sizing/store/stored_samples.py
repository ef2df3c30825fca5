"""Keep the decks of a `[monte_carlo]` table in a run's record."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from netlists.deck.formulas import is_step
from netlists.deck.sample_deck import Deviations
from sizing.simulation.sample_decks import SampleDecks
from sizing.store.record import Record

_KEY = "sample_decks"


def keep(record: Record, built: SampleDecks | None) -> None:
    """Store what `prepare` gave with a new run, so that its yield needs none of the user's files."""
    if built is not None:
        numbers: dict[Deviations, int] = {}
        places = {
            corner: {analysis: numbers.setdefault(found, len(numbers)) for analysis, found in each.items()}
            for corner, each in built.deviations.items()
        }
        data = {"decks": record.add_decks(built.decks), "deviations": list(numbers), "places": places}
        record.set(**{_KEY: data | {"warnings": built.decks.warnings}})


def kept(record: Record) -> SampleDecks | None:
    """The inverse of `keep`."""
    if (data := record.get(_KEY)) is None:
        return None
    with record.reading():
        decks = replace(record.read_decks(data["decks"]), warnings=tuple(map(str, data["warnings"])))
        listed = [_restored(*each) for each in data["deviations"]]
        return SampleDecks(
            decks,
            {name: {key: listed[data["places"][name][key]] for key in each} for name, each in decks.by_corner.items()},
        )


def _restored(steps: list[Any], results: list[Any]) -> Deviations:
    found = Deviations(tuple(map(tuple, steps)), tuple((str(name), range(len(steps))[at]) for name, at in results))
    if not all(is_step(step, index) for index, step in enumerate(found.steps)):
        raise ValueError("a tolerance has no formula")
    return found
