"""Fixtures for the optimizers' tests."""

import numpy as np
import pytest

from optimizers import Outcomes


class Dice:
    """Stands in for a random generator, so that a step can be worked out by hand: every draw is at `level`."""

    def __init__(self, level):
        self.level = level

    def random(self, size=None):
        return self.level if size is None else np.full(size, self.level)

    def uniform(self, low, high, size=None):
        return low + (high - low) * self.random(size)

    def integers(self, high, size=None):
        return np.full(size, int(self.level * high))

    def exponential(self, scale, size=None):
        return -scale * np.log(1 - self.random(size))

    def standard_normal(self, size):
        return np.ones(size)

    def permutation(self, count):
        return np.arange(count)


@pytest.fixture
def dice():
    return Dice


@pytest.fixture
def drive():
    """Run a part of a search to its end on a function of a batch. Return the batches and what the part returned."""

    def run(steps, cost):
        batches = []
        try:
            points = next(steps)
            while True:
                batches.append(points.copy())
                points = steps.send(Outcomes(np.asarray(cost(points), dtype=float)))
        except StopIteration as end:
            return batches, end.value

    return run
