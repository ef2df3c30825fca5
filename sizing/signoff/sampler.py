"""Simulate samples of one design."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from corners.job import Pool
from optimizers.task import Array
from sizing.errors import ProblemError, located
from sizing.problem import plain_data
from sizing.problem.monte_carlo import MonteCarlo
from sizing.problem.parameter import Parameter
from sizing.problem.problem import Problem
from sizing.run.verdict import headroom
from sizing.simulation.decks import Decks
from sizing.simulation.draws import Randomness
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Plan
from sizing.simulation.sample_deck import Deviations, SampleDeck
from sizing.simulation.sample_decks import SampleDecks, corners_of, draw_name, outside_design


@dataclass(frozen=True)
class Samples:
    """A row for each sample."""

    seeds: NDArray[np.int64]
    draws: Array
    """By sample and tolerance."""
    values: Array
    """By sample, corner and spec: the worst of the measure's values. NaN where it is missing or does not apply."""
    reasons: Mapping[int, str]
    """By sample, why its first missing measure is."""

    def __len__(self) -> int:
        return len(self.seeds)

    def first(self, count: int) -> Samples:
        reasons = {at: reason for at, reason in self.reasons.items() if at < count}
        return Samples(self.seeds[:count], self.draws[:count], self.values[:count], reasons)

    @staticmethod
    def joined(parts: list[Samples]) -> Samples:
        firsts = np.cumsum([0, *map(len, parts)]).tolist()
        return Samples(
            np.concatenate([part.seeds for part in parts]),
            np.concatenate([part.draws for part in parts]),
            np.concatenate([part.values for part in parts]),
            {first + at: why for first, part in zip(firsts, parts, strict=False) for at, why in part.reasons.items()},
        )


class Batch(NamedTuple):
    samples: Samples
    varies: bool
    """Whether any measure differs between these samples."""
    fault: str
    """A fault of the netlist or of a measure, if every one of the samples has one."""


class Sampler:
    """It works on a problem of its own: the chosen corners, and a further parameter for each draw."""

    def __init__(
        self, problem: Problem, table: MonteCarlo, built: SampleDecks, design: Array, pool: Pool | None, timeout: float
    ) -> None:
        self.problem = _sample_problem(problem, table)
        self._table, self._pool, self._timeout = table, pool, timeout
        names = [name.lower() for name in self.problem.parameters]
        self._columns = [names.index(x if x in names else draw_name(x)) for x in map(str.lower, table.tolerances)]
        self._relative = np.array([each.relative for each in table.tolerances.values()], dtype=bool)
        self._nominal = np.array([*design, *(each.relative for each in outside_design(problem, table).values())], float)
        self._values = dict(zip(names, self._nominal.tolist(), strict=True))
        self._randomness, decks = _sample_decks(built, list(self.problem.corners), self._values)
        self._evaluator = Evaluator(Plan(self.problem, decks), pool, timeout)
        with located(str(problem.path or "")):
            self._check_shares()

    @property
    def has_random_functions(self) -> bool:
        return self._randomness.present

    def out_of_step(self) -> list[str]:
        """Name the devices whose random values differ from one deck to another."""
        return self._randomness.out_of_step(self._pool, self._timeout) if self._pool else []

    def digest(self) -> str:
        """Sum up all that decides a sample's values, but its seed and draws."""
        sha = hashlib.sha256(json.dumps([plain_data.to_json(self._table), self._values, self._timeout]).encode())
        for deck in {id(deck): deck for deck in self._decks()}.values():
            body = deck.body
            bins = (each.text for family in body.families for each in family.bins)
            for text in (body.text, *(host.text for host in body.hosts), *bins):
                sha.update(text.encode(errors="replace"))
            sha.update(repr((deck.temp, deck.fixed, deck.settings, deck.deviations, deck.order)).encode())
        sha.update(self._pool.version().encode() if self._pool else b"")
        return sha.hexdigest()

    def simulate(self, seeds: NDArray[np.int64], draws: Array) -> Batch:
        """Simulate each sample in every corner."""
        corners, count = list(self.problem.corners), len(seeds)
        designs = np.tile(self._nominal, (count, 1))
        nominal = self._nominal[self._columns]
        designs[:, self._columns] = np.where(self._relative, nominal * draws, nominal + draws)
        measured = self._evaluator.measure(
            designs.repeat(len(corners), axis=0),
            np.tile(np.arange(len(corners)), count),
            seeds.repeat(len(corners)).tolist() if self._pool else None,
        )
        values = np.empty((count * len(corners), len(self.problem.specs)))
        for column, (name, spec) in enumerate(self.problem.specs.items()):
            flat = measured.values[:, self._evaluator.plan.layout.rows[name]].reshape(len(values), -1)
            worst = np.nan_to_num(headroom(spec, flat), nan=-np.inf).argmin(axis=1)
            values[:, column] = flat[np.arange(len(flat)), worst]
        reasons: dict[int, str] = {}
        for index in sorted(measured.reasons):
            (sample, corner), lacking = divmod(index, len(corners)), measured.reasons[index]
            name = next(name for name in self.problem.specs if name in lacking)
            reasons.setdefault(sample, f"{name} in {corners[corner]}: {lacking[name]}")
        every = np.nan_to_num(measured.values, nan=np.inf).reshape(count, -1)
        hopeless = len({index // len(corners) for index in measured.faults}) == count
        return Batch(
            Samples(seeds, draws, values.reshape(count, len(corners), -1), reasons),
            bool((every != every[0]).any()),
            measured.faults[min(measured.faults)] if hopeless else "",
        )

    def _decks(self) -> Iterator[SampleDeck]:
        every = (deck for each in self._evaluator.plan.decks.by_corner.values() for deck in each.values())
        return (deck for deck in every if isinstance(deck, SampleDeck))

    def _check_shares(self) -> None:
        """A share of nothing would pass for a tolerance, and vary nothing."""
        for name, tolerance in self._table.tolerances.items():
            holding = (deck for deck in self._decks() if name.lower() in deck.body.inputs)
            values = (deck.parameter(name, self._values) for deck in holding)
            is_zero = (
                self._values[name.lower()] == 0 if name.lower() in self._values else self._pool and not any(values)
            )
            if tolerance.relative and is_zero:
                raise ProblemError(
                    f"monte_carlo.tolerances.{name}: {name} is 0, and so is {tolerance.given.text} of it; "
                    'give an amount instead, such as "1m"'
                )


def _sample_decks(built: SampleDecks, corners: list[str], values: Mapping[str, float]) -> tuple[Randomness, Decks]:
    """Wrap each deck once, so that analyses that shared a deck still do."""
    plain = {name: each for name, each in built.decks.by_corner.items() if name in corners}
    wrapped = {
        id(deck): SampleDeck.of(deck, built.deviations[name][analysis] if built.deviations else Deviations())
        for name, each in plain.items()
        for analysis, deck in each.items()
    }
    randomness = Randomness(wrapped.values(), values)
    ordered = {key: randomness.ordered(deck) for key, deck in wrapped.items()}
    return randomness, Decks({name: {x: ordered[id(deck)] for x, deck in each.items()} for name, each in plain.items()})


def _sample_problem(problem: Problem, table: MonteCarlo) -> Problem:
    corners = {name: problem.corners[name] for name in corners_of(problem, table)}
    specs = {
        name: replace(spec, corners=shared) if spec.corners else spec
        for name, spec in problem.specs.items()
        if (shared := tuple(corner for corner in spec.corners or corners if corner in corners))
    }
    others, define = outside_design(problem, table), {name.lower(): text for name, text in problem.define.items()}
    if problem.netlist is None:  # the nominal value takes another name, and its own becomes a definition
        renamed = {name: f"{draw_name(name)}_nominal" for name in others}
        define = {renamed.get(name, name): text for name, text in define.items()}
        define |= {x: f"{renamed[x]} {'*' if each.relative else '+'} {draw_name(x)}" for x, each in others.items()}
        for name, corner in corners.items():
            params = {key.lower(): value for key, value in (*corner.params.items(), *table.params.items())}
            corners[name] = replace(corner, params={renamed.get(key, key): value for key, value in params.items()})
    return Problem(
        problem.netlist,
        parameters={**problem.parameters, **{draw_name(name): Parameter(0, 1) for name in others}},
        corners=corners,
        analyses=problem.analyses,
        define=define,
        specs=specs,
        path=problem.path,
    )
