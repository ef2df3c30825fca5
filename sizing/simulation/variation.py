"""What a `[monte_carlo]` table varies: the decks or formulas of samples, and the values that they are given."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from corners.job import Pool
from netlists.deck.sample_deck import Deviations, SampleDeck
from optimizers.task import Array
from sizing.errors import ProblemError, located
from sizing.measures.parse import spread_of
from sizing.problem import plain_data
from sizing.problem.monte_carlo import MonteCarlo
from sizing.problem.parameter import Parameter
from sizing.problem.problem import Problem
from sizing.simulation.condition import Samples
from sizing.simulation.decks import Decks
from sizing.simulation.draws import Randomness
from sizing.simulation.plan import Plan
from sizing.simulation.sample_decks import SampleDecks, corners_of, draw_name, outside_design


class Variation:
    """The variant of a plan on which samples are simulated, for any design.

    Its plan has the corners and the specs of the nominal one, and a further input for each tolerance of something that
    is no size. `design` is one with which the decks can be inspected.
    """

    def __init__(self, nominal: Plan, table: MonteCarlo, built: SampleDecks, design: Array) -> None:
        problem = _with_draws(nominal.problem, table)
        self.table = table
        self.corners = corners_of(problem, table)
        """Those in which samples are simulated, by name."""
        self.specs = [
            name
            for name, spec in problem.specs.items()
            if len({*self.corners} & {*(spec.corners or self.corners)}) >= (2 if spread_of(spec.measure) else 1)
        ]
        """Those that apply in any of these corners; a spread needs two."""
        names = [name.lower() for name in problem.parameters]
        varied = [name.lower() for name in table.tolerances]
        self._columns = [names.index(name if name in names else draw_name(name)) for name in varied]
        self._relative = np.array([each.relative for each in table.tolerances.values()], dtype=bool)
        self._neutral = np.array([each.relative for each in outside_design(nominal.problem, table).values()], float)
        self.values = dict(zip(names, [*design.tolist(), *self._neutral.tolist()], strict=True))
        self._warnings = built.decks.warnings
        self.randomness, sampled = self._wrapped(built)
        self.plan = Plan(problem, Decks({**nominal.decks.by_corner, **sampled}), nominal.fineness)
        with located(str(problem.path or "")):
            self._check_shares()

    def inputs(self, designs: Array, samples: Samples | None) -> Array:
        """Return the designs with their samples' draws applied, and those draws that the decks apply."""
        inputs = np.hstack((designs, np.tile(self._neutral, (len(designs), 1))))
        if samples is not None:
            nominal = inputs[:, self._columns]
            inputs[:, self._columns] = np.where(self._relative, nominal * samples.draws, nominal + samples.draws)
        return inputs

    def need_randomness(self, purpose: str) -> None:
        """Refuse a table under which nothing can vary; there is then no yield to `purpose`."""
        if not (self.table.tolerances or self.randomness.present):
            cause = (
                "there are" if self.plan.problem.netlist is None else "the deck has no random function, and there are"
            )
            raise nothing_varies(self.plan.problem, f"{cause} no tolerances", purpose)

    def doubts(self) -> list[str]:
        """Return the warnings that need no simulation."""
        unseen = [name for name in self.plan.problem.specs if name not in self.specs]
        left_out = f"monte_carlo.corners leaves out all corners of {listed(unseen)}, so the yield says nothing of that"
        return [*self._warnings, *[left_out] * bool(unseen)]

    def digest(self, pool: Pool | None, timeout: float) -> str:
        """Sum up all that decides a sample's values, but its seed and draws."""
        sha = hashlib.sha256(json.dumps([plain_data.to_json(self.table), self.values, timeout]).encode())
        for deck in {id(deck): deck for deck in self.decks()}.values():
            body = deck.body
            bins = (each.text for family in body.families for each in family.bins)
            for text in (body.text, *(host.text for host in body.hosts), *bins):
                sha.update(text.encode(errors="replace"))
            sha.update(repr((deck.temp, deck.fixed, deck.settings, deck.deviations, deck.order)).encode())
        sha.update(json.dumps(self.plan.fineness).encode() if self.plan.fineness else b"")
        sha.update(pool.version().encode() if pool else b"")
        return sha.hexdigest()

    def _wrapped(self, built: SampleDecks) -> tuple[Randomness, dict[str, dict[str, SampleDeck]]]:
        """Wrap each deck once, so that analyses that shared a deck still do."""
        plain = {name: each for name, each in built.decks.by_corner.items() if name in self.corners}
        wrapped = {
            id(deck): SampleDeck.of(deck, built.deviations[name][analysis] if built.deviations else Deviations())
            for name, each in plain.items()
            for analysis, deck in each.items()
        }
        randomness = Randomness(wrapped.values(), self.values)
        ordered = {key: randomness.ordered(deck) for key, deck in wrapped.items()}
        return randomness, {
            name: {analysis: ordered[id(deck)] for analysis, deck in each.items()} for name, each in plain.items()
        }

    def decks(self) -> Iterator[SampleDeck]:
        """Yield the samples' decks, by corner and analysis."""
        every = (deck for each in self.plan.decks.by_corner.values() for deck in each.values())
        return (deck for deck in every if isinstance(deck, SampleDeck))

    def _check_shares(self) -> None:
        """A share of nothing would pass for a tolerance, and vary nothing."""
        for name, tolerance in self.table.tolerances.items():
            if tolerance.relative and self._is_zero(name):
                raise ProblemError(
                    f"monte_carlo.tolerances.{name}: {name} is 0, and so is {tolerance.given.text} of it; "
                    'give an amount instead, such as "1m"'
                )

    def _is_zero(self, name: str) -> bool:
        if name.lower() in self.values:
            return not self.values[name.lower()]
        holding = (deck for deck in self.decks() if name.lower() in deck.body.inputs)
        return self.plan.problem.netlist is not None and not any(deck.parameter(name, self.values) for deck in holding)


def nothing_varies(problem: Problem, cause: str, purpose: str) -> ProblemError:
    """Return the error for a problem that has no yield to `purpose`: to "estimate", or to "size for"."""
    example = f'[monte_carlo.tolerances], as in {next(iter(problem.parameters), "NAME")} = {{ sigma = "1%" }}'
    switches = (
        'switch the PDK\'s statistics on with [monte_carlo] lib or params (sky130: lib = "tt_mm"; gf180: '
        "params = { sw_stat_mismatch = 1 }), or "
    )
    return ProblemError(
        f"{f'{problem.path}: ' if problem.path else ''}there is no randomness, so there is no yield to {purpose}: "
        f"{cause}; {switches * (problem.netlist is not None)}spread a parameter that the specs depend on in {example}"
    )


def still_corners(names: list[str]) -> str:
    """Return the warning of corners in which all samples are alike."""
    return f"no measure varies in {listed(names)}; see that [monte_carlo] switches the statistics on there too"


def listed(names: list[str]) -> str:
    """Name the first few, and count the rest."""
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)


def _with_draws(problem: Problem, table: MonteCarlo) -> Problem:
    """Add the inputs that carry the draws. An analytic problem has no decks to apply them, so its formulas do."""
    others = outside_design(problem, table)
    parameters = {**problem.parameters, **{draw_name(name): Parameter(0, 1) for name in others}}
    if problem.netlist is not None:
        return replace(problem, parameters=parameters)
    # The nominal value takes another name, and its own becomes a definition.
    renamed = {name: f"{draw_name(name)}_nominal" for name in others}
    define = {renamed.get(name.lower(), name.lower()): text for name, text in problem.define.items()}
    unused = {name: 0.0 for name in renamed.values() if name not in define}  # in a corner that has no samples
    for name, tolerance in others.items():
        define[name] = f"{renamed[name]} {'*' if tolerance.relative else '+'} {draw_name(name)}"
    corners = {}
    for name, corner in problem.corners.items():
        params = {key.lower(): value for key, value in (*corner.params.items(), *table.params.items())}
        corners[name] = replace(corner, params=unused | {renamed.get(key, key): each for key, each in params.items()})
    return replace(problem, parameters=parameters, corners=corners, define=define)
