"""Fajfar et al. 2012: eqs. 1 and 2, Algorithms 1 to 3."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest

import optimizers
from optimizers.methods.de import DE, DE1, DE2, DE3
from optimizers.methods.population import bounce_back, others

X = np.array([[0.0], [0.2], [0.4], [0.5], [0.7], [0.9]])
COSTS = np.array([1.0, 5, 9, 2, 6, 7])


@pytest.mark.parametrize(
    ("target", "trial", "cost", "replaced"),
    [
        (4, 0.05, 3.0, (4, 4, 1, 4)),  # better than its target; the worse vector nearest the trial is 1
        (3, 0.95, 3.0, (None, 2, 5, 1)),  # not so: nearest the target is 2, nearest the trial 5, first of the half 1
        (3, 0.1, 6.5, (None, 2, 2, 2)),
        (0, 0.5, 1.0, (None, 1, 3, 1)),  # a tie replaces nothing
        (2, 0.5, 9.0, (None, None, None, None)),
        (2, 0.5, np.inf, (None, None, None, None)),
    ],
)
def test_selection(target, trial, cost, replaced):
    chosen = tuple(kind().select(X, COSTS, target, np.array([trial]), cost) for kind in (DE, DE1, DE2, DE3))
    assert chosen == replaced


def test_algorithm_3_leaves_the_second_half_to_its_own_trials():
    assert DE3().select(X, np.array([1.0, 1, 1, 9, 9, 1]), 5, X[0], 3.0) is None


def test_a_mutant_is_one_vector_plus_the_weighted_difference_of_two_more():
    x = np.random.default_rng(0).uniform(0.4, 0.6, (5, 3))
    for i, trial in enumerate(DE(f=0.7, cr=1).trials(x, np.random.default_rng(1))):
        possible = [a + 0.7 * (b - c) for a, b, c in permutations(np.delete(x, i, axis=0), 3)]
        assert np.isclose(possible, trial).all(axis=1).any()


def test_donors_differ_and_are_equally_likely():
    rng = np.random.default_rng(0)
    counts = Counter(tuple(others(rng, 5, 3)[:, 2]) for _ in range(2400))
    assert set(counts) == set(permutations([0, 1, 3, 4], 3))
    assert 65 < min(counts.values()) <= max(counts.values()) < 135


@pytest.mark.parametrize(("cr", "share"), [(0, 0.1), (0.5, 0.55), (1, 1)])
def test_crossover_takes_its_share_and_one_coordinate_in_any_case(cr, share):
    x = np.random.default_rng(0).random((500, 10))
    changed = DE(cr=cr).trials(x, np.random.default_rng(1)) != x
    assert changed.any(axis=1).all()
    assert changed.mean() == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize(("kind", "share"), [(DE, 0), (DE1, 0.005), (DE2, 0.005), (DE3, 0.005)])
def test_perturbation_redraws_coordinates_over_the_whole_range(kind, share):
    trials = kind().trials(np.full((400, 500), 0.9), np.random.default_rng(1))
    assert (trials != 0.9).mean() == pytest.approx(share, rel=0.1)
    assert (trials < 0.45).mean() == pytest.approx(0.45 * share, rel=0.15)


def test_a_coordinate_that_leaves_goes_halfway_to_the_wall():
    assert bounce_back(np.array([-3, 0.3, 1.1]), np.full(3, 0.4)) == pytest.approx([0.2, 0.3, 0.7])


def test_a_winning_trial_is_a_parent_of_the_next_generation():
    search = optimizers.create("de", 6, seed=1, options={"population": 4, "cr": 0})
    first = search.ask()
    search.tell([1, 1, 1, 1])
    trials = search.ask()
    search.tell([0, 2, 0, 2])
    parents = np.array([trials[0], first[1], trials[2], first[3]])
    assert (search.ask() == parents).sum(axis=1).tolist() == [5, 5, 5, 5]
