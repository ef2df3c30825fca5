"""The random numbers of samples: seeds for ngspice, draws for tolerances, and one circuit in every deck."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from corners.job import Analysis, Bench, Failure, Job, Pool, Request
from corners.output import Output
from netlists import NetlistError
from netlists.deck.formulas import RANDOM
from netlists.deck.sample_deck import SampleDeck, parts, witness
from netlists.structure.prune import words_of
from netlists.text.cards import Card
from optimizers.task import Array
from sizing.problem.monte_carlo import Tolerance

_SEEDS = 2**31 - 1
"""ngspice takes a positive int. That this is a prime makes every sample's seed distinct."""
_CALL = re.compile(rf"(?<![\w.])(?:{'|'.join(RANDOM)}) ?\(")
_NOISE = re.compile(r"\b(?:trnoise|trrandom)\b")
_DEFINING = (".param", ".func", ".subckt", ".macro")


def seeds(seed: int, count: int) -> NDArray[np.int64]:
    """Return the seeds of the first samples; more samples never change them."""
    offset, stride = np.random.default_rng([seed, 0]).integers(1, _SEEDS, 2)
    found: NDArray[np.int64] = (offset + stride * np.arange(count, dtype=np.int64)) % _SEEDS + 1
    return found


def tolerance_draws(tolerances: Mapping[str, Tolerance], seed: int, count: int) -> Array:
    """By sample and tolerance, a factor if it is relative and else an amount. Each name has a stream of its own."""
    draws = np.empty((count, len(tolerances)))
    for column, (name, tolerance) in enumerate(tolerances.items()):
        rng = np.random.default_rng([seed, 1, *name.lower().encode()])
        unit = rng.standard_normal(count) if tolerance.sigma else rng.uniform(-1, 1, count)
        draws[:, column] = tolerance.relative + tolerance.width * unit
    return draws


class Randomness:
    """Which parts of some decks draw random numbers, and an order in which those that they share draw the same.

    One seed gives ngspice one sequence of numbers, which it uses up line by line. A bench with its lines in another
    order, or with one more random device in front, would hand each device another's numbers.
    """

    def __init__(self, decks: Iterable[SampleDeck], values: Mapping[str, float]) -> None:
        self._values = values
        self._decks = {id(deck): deck for deck in decks}
        self.present = False
        """Whether any deck has a random function or source, be it switched off."""
        by_text: dict[object, tuple[str, ...]] = {}
        self._drawing: dict[int, tuple[str, ...]] = {}
        for key, deck in self._decks.items():
            if (text := (deck.body.text, deck.body.hosts, deck.body.families)) not in by_text:
                by_text[text] = self._inspect(deck)
            self._drawing[key] = by_text[text]
        orders = dict.fromkeys(by_text.values())
        counts = Counter(name for names in orders for name in names)
        self._rank = {name: at for at, (name, _) in enumerate(counts.most_common())}
        self._alike = len(orders) == 1

    def ordered(self, deck: SampleDeck) -> SampleDeck:
        """Return a deck with the common order; decks that agree already stay as they are."""
        return deck if self._alike else SampleDeck.of(deck, deck.deviations, self._order(deck))

    def out_of_step(self, pool: Pool, timeout: float) -> list[str]:
        """Ask ngspice whether each part starts and ends at the same place of the sequence in every deck."""
        decks = [deck for deck in self._decks.values() if self._drawing[id(deck)]]
        if len(decks) < 2:
            return []
        requests = [Request(_witnessed(deck, self._order(deck)), self._values) for deck in decks]
        seen: dict[str, set[tuple[float | None, ...]]] = {}
        for deck, reply in zip(decks, pool.simulate(requests, timeout), strict=True):
            for at, name in enumerate(() if isinstance(reply[""], Failure) else self._order(deck)):
                # A B source draws only after all other lines have.
                seen.setdefault(name, set()).add(tuple(reply[""][-1:] if name[0] == "b" else reply[""][at : at + 2]))
        return [name for name, places in seen.items() if len(places) > 1]

    def _order(self, deck: SampleDeck) -> tuple[str, ...]:
        return tuple(sorted(self._drawing[id(deck)], key=self._rank.__getitem__))

    def _inspect(self, deck: SampleDeck) -> tuple[str, ...]:
        try:
            text = deck.render(self._values).lower()
        except NetlistError:  # the samples will say so
            self.present = True
            return ()
        self.present |= bool(_CALL.search(text) or _NOISE.search(text))
        return _drawing(text.split("\n")[1:]) if _CALL.search(text) else ()


def _drawing(lines: Sequence[str]) -> tuple[str, ...]:
    """Name the devices and models that call a random function, themselves or through a definition."""
    texts: dict[str, str] = {}
    placed: dict[str, None] = {}
    for name, part in parts(lines):
        if name.startswith((".param", ".func")):
            texts |= {key: each.text for key, each in Card("", 0, 0, part[0], name.split()[0]).definitions.items()}
        elif name.startswith(_DEFINING):
            texts[name.split()[1]] = "\n".join(part)
        else:
            placed[name] = None
            texts[f" {name}"] = texts.get(f" {name}", "") + "\n".join(part)
    users: dict[str, list[str]] = {}
    for name, text in texts.items():
        for word in texts.keys() & words_of(text):
            users.setdefault(word, []).append(name)
    waiting = [name for name, text in texts.items() if _CALL.search(text)]
    random = set(waiting)
    while waiting:
        fresh = set(users.get(waiting.pop(), ())) - random
        random |= fresh
        waiting += fresh
    return tuple(name for name in placed if f" {name}" in random)


def _witnessed(deck: SampleDeck, order: tuple[str, ...]) -> Job:
    reader = partial(_numbers, [f"@{witness(place)}[dc]" for place in range(len(order) + 1)])
    return Job((Bench(SampleDeck.of(deck, deck.deviations, order, True), (Analysis("", "", (), reader),)),))


def _numbers(names: list[str], output: Output) -> list[float | None]:
    return [output.number(name) for name in names]
