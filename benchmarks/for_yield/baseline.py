"""The baseline: the nominal search, with each of 50 fixed samples in each corner as one more corner."""

from __future__ import annotations

from dataclasses import replace
from unittest import mock

import numpy as np

import sizing
from netlists.deck.sample_deck import SampleDeck
from sizing.run.run import Setup
from sizing.simulation import sample_decks
from sizing.simulation.condition import Samples
from sizing.simulation.plan import Plan
from sizing.simulation.steering import Steering
from sizing.simulation.variation import Variation

SAMPLES = 50


def size(problem: sizing.Problem, seed: int, all_corners: bool, workers: int) -> sizing.Result:
    """Without `all_corners` the search keeps to the samples that have proved the worst, as for any many corners."""
    setup, table = Setup.build(problem), problem.monte_carlo
    assert table is not None
    design = setup.space.middle()
    steering = Steering(Variation(setup.plan, table, sample_decks.build(problem, table), design))
    points = np.random.default_rng(seed).standard_normal((SAMPLES, len(steering.draws)))
    numbers = np.arange(SAMPLES)
    inputs = steering.inputs(np.tile(design, (SAMPLES, 1)), Samples(numbers, numbers, points))
    names = list(steering.plan.problem.parameters)[len(design) :]

    corners, decks = dict(problem.corners), dict(setup.decks.by_corner)
    for number, row in enumerate(inputs[:, len(design) :].tolist()):
        draws = dict(zip(names, row, strict=True))
        for name, corner in problem.corners.items():
            own = steering.plan.decks.by_corner[name]
            fixed: dict[int, SampleDeck] = {id(x): replace(x, fixed={**x.fixed, **draws}) for x in own.values()}
            corners[f"{name}.{number}"] = corner
            decks[f"{name}.{number}"] = {analysis: fixed[id(deck)] for analysis, deck in own.items()}
    sampled = replace(problem, corners=corners, monte_carlo=None)
    plan = Plan(sampled, replace(setup.decks, by_corner=decks))
    with mock.patch.object(Setup, "build", return_value=Setup(sampled, plan.decks, plan.layout, bound=plan)):
        return sizing.size(sampled, seed=seed, all_corners=all_corners, workers=workers)
