"""Samples that we choose: all that is random as one point z of a standard normal space."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import erf

from netlists.deck.sample_deck import SampleDeck
from netlists.deck.steered_deck import RandomDraw, SteeredDeck, value_name
from optimizers.task import Array
from sizing.errors import located
from sizing.problem.parameter import Parameter
from sizing.problem.problem import MAX_PARAMETERS
from sizing.simulation.condition import Samples
from sizing.simulation.decks import Decks
from sizing.simulation.plan import Plan
from sizing.simulation.variation import Variation

_FAR_SAMPLES, _FAR_SCALES = 24, (1.5, 8.0)


class Steering:
    """The variant of a plan whose samples' draws are points z, with a coordinate for each of `draws`.

    The tolerances come first, then the random calls of the decks, matched by name between benches and corners.
    """

    def __init__(self, variation: Variation) -> None:
        problem, self.variation = variation.plan.problem, variation
        tolerances = variation.table.tolerances
        self._offsets = np.array([each.relative for each in tolerances.values()], dtype=float)
        self._widths = np.array([each.width for each in tolerances.values()], dtype=float)
        calls, decks = _steered(variation)
        self.draws = [
            RandomDraw(name=name, shape="normal" if each.sigma else "flat", owner=name, shared=False)
            for name, each in tolerances.items()
        ] + calls
        self.flat = np.array([draw.shape == "flat" for draw in self.draws], dtype=bool)
        self.sign = np.array([draw.shape == "sign" for draw in self.draws], dtype=bool)
        inputs = {value_name(place): Parameter(0, 1) for place in range(len(calls))}
        self.plan = Plan(replace(problem, parameters={**problem.parameters, **inputs}), decks, variation.plan.fineness)

    def shaped(self, points: Array) -> Array:
        """Return each draw in its own distribution: z if it is normal, 2·Φ(z) − 1 if flat, else the sign of z."""
        return np.where(self.flat, erf(points / np.sqrt(2)), np.where(self.sign, np.sign(points), points))

    def far_points(self, rng: np.random.Generator) -> Array:
        """Return ever wider samples, to show whether a measure varies that is flat nearby, as a code is."""
        scales = np.geomspace(*_FAR_SCALES, _FAR_SAMPLES)
        return scales[:, None] * rng.standard_normal((_FAR_SAMPLES, len(self.draws)))

    def inputs(self, designs: Array, samples: Samples | None) -> Array:
        """Return the designs with their tolerances applied, and the values of the decks' draws."""
        assert samples is not None
        shaped, count = self.shaped(samples.draws), len(self._widths)
        tolerances = samples._replace(draws=self._offsets + self._widths * shaped[:, :count])
        return np.hstack((self.variation.inputs(designs, tolerances), shaped[:, count:]))


def _steered(variation: Variation) -> tuple[list[RandomDraw], Decks]:
    """Return the draws of all the samples' decks, and decks that take them as values."""
    plan = variation.plan
    sampled = {id(deck): deck for deck in variation.decks()}
    room = MAX_PARAMETERS - len(plan.problem.parameters)
    calls: dict[str, RandomDraw] = {}
    with located(str(plan.problem.path or "")):
        for deck in {id(deck.body): deck for deck in sampled.values()}.values() if variation.randomness.present else ():
            found = SteeredDeck.with_draws(deck, deck.deviations, draws=()).random_draws(variation.values, most=room)
            calls |= {draw.name: draw for draw in found}
    if not calls:
        return [], plan.decks
    names = tuple(calls)
    steered: dict[int, SampleDeck] = {
        key: SteeredDeck.with_draws(deck, deck.deviations, draws=names) for key, deck in sampled.items()
    }
    by_corner = {
        corner: {analysis: steered.get(id(deck), deck) for analysis, deck in each.items()}
        for corner, each in plan.decks.by_corner.items()
    }
    return list(calls.values()), Decks(by_corner)
