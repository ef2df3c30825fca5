"""Wang and Zhang 2024: the visual network, eqs. 25 to 33, and the state update, eqs. 34 to 36."""

from itertools import permutations, product
from math import exp

import numpy as np
import pytest

import optimizers
from optimizers.methods.dragonfly import Eye, lamina, retina
from optimizers.methods.dvenn import DVENN, DVENNPaper


def test_the_retina_sees_change_and_takes_infinity_for_the_brightest_value():
    assert retina(np.array([[1, np.inf, np.inf]]), np.array([[5, 2, np.inf]])).tolist() == [[-4, 3, 0]]


def test_the_lamina_sets_a_node_against_its_surround():
    spot = np.zeros((4, 4))
    spot[2, 2] = -1
    on, off = lamina(spot)
    assert on.tolist() == [[0, 0, 0, 0], [0, 9, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
    assert off.tolist() == (-on).tolist()
    assert lamina(-spot)[0].tolist() == [[1, 1, 1, 0], [1, 0, 1, 0], [1, 1, 1, 0], [0, 0, 0, 0]]


def test_a_spot_at_the_edge_gives_each_direction_its_own_rate():
    eye, spot = Eye(4, 4), np.zeros((4, 4))
    spot[2, 1] = -0.01  # the ON channel is 0.09 at (1, 0), and 0 elsewhere
    on, off = eye.see(spot)
    assert on == pytest.approx([2 / (1 + exp(-0.09)) - 1] * 4)
    assert off == pytest.approx(-on)
    # Next, only nodes to its right, above and below can see it: with l = −1 (3.5 in all) and l = 0 (1).
    on, off = eye.see(np.zeros((4, 4)))
    assert on == pytest.approx([2 / (1 + exp(0.09 * weight)) - 1 for weight in (4.5, 1, 3, 3)])
    assert off == pytest.approx(on)


def test_the_network_agrees_with_the_equations_written_out():
    c11, c21 = [[1, 1, 1], [1, -9, 1], [1, 1, 1]], [[1, 0.5, 1], [1.5, 0, 1.5], [1, 0.5, 1]]
    nodes, window = list(product(range(3), range(5))), list(product((-1, 0, 1), repeat=2))
    directions = [lambda k, m: m != 1, lambda k, m: m != -1, lambda k, m: k != -1, lambda k, m: k != 1]
    eye, last = Eye(3, 5), ({}, {})
    for change in np.random.default_rng(0).normal(0, 0.002, (3, 3, 5)):
        r = {node: change[node] for node in nodes}
        e = {(i, j): sum(r.get((i + k + 1, j + m + 1), 0) * c11[k + 1][m + 1] for k, m in window) for i, j in nodes}
        now = {node: max(e[node], 0) for node in nodes}, {node: min(-e[node], 0) for node in nodes}
        for rates, channel, before, sign in zip(eye.see(change), now, last, (1, -1), strict=True):
            for rate, counts in zip(rates, directions, strict=True):
                lateral = sum(
                    sign * c21[k + 1][m + 1] * before.get((i + k, j + m), 0)
                    for (i, j), (k, m) in product(nodes, window)
                    if counts(k, m)
                )
                assert rate == pytest.approx(2 / (1 + exp(lateral - sum(channel.values()))) - 1)
        last = now


def test_the_printed_candidates(dice):
    last = np.array([0.1, 0.6, 0.2, 0.9]).reshape(4, 1, 1)  # the donors are the first three
    on, off = np.array([1, -1, 0, 0.5]), np.array([0, 0, -1, -0.5])
    moved = DVENNPaper().candidates(np.array([[0.5]]), last, np.array([0.7]), on, off, dice(0.5))
    assert moved.ravel() == pytest.approx([0.8, 0.2, 0.3, 0.55])  # 0.5 + 0.5·ρ_ON·0.6 + 0.5·ρ_OFF·0.4


def test_the_printed_donors_are_three_of_the_nodes_own_candidates():
    last = (np.arange(4)[:, None] + 10 * np.arange(200))[..., None]
    donors = DVENNPaper().donors(last[0], last, np.random.default_rng(0))[..., 0] - 10 * np.arange(200)
    assert set(map(tuple, donors.reshape(3, -1).T)) == set(permutations(range(4), 3))


def test_the_repaired_candidates(dice):
    x = np.array([[0.5, 0.5], [0.1, 0.1], [0.6, 0.6], [0.2, 0.2]])  # node 0 draws the nodes 1, 2 and 3
    moved = DVENN(crossover=0).candidates(x, None, np.array([0.7, 0.7]), np.ones(4), np.full(4, 0.5), dice(0.25))
    assert moved[0, 0] == pytest.approx([0.5 + 0.25 * (0.7 - 0.5) + 0.625 * 0.5 * (0.6 - 0.2), 0.5])


@pytest.mark.parametrize(("kind", "expected"), [(DVENNPaper, [0, 1, 2, 3]), (DVENN, [0, 1, 4, 4])])
def test_a_state_gives_way_to_its_best_candidate_always_or_only_if_no_better(kind, expected):
    states = []

    class Watched(kind):
        def candidates(self, x, *rest):
            states.append(x)
            return super().candidates(x, *rest)

    search = optimizers.create(Watched(rows=2, columns=2), 3, seed=1)
    first = search.ask()[:4]
    search.tell([5, 5, 0, 0, 9, 9, 9, 9])
    choices = np.vstack([search.ask(), first]).reshape(5, 4, 3)
    search.tell((2 - np.eye(4)).ravel())  # node n's best candidate is that of direction n
    search.ask()
    assert np.array_equal(states[1], choices[expected, range(4)])


def test_the_repaired_rates_are_positive_whatever_the_costs_scale():
    changes = -np.random.default_rng(0).random((2, 8, 8))
    found = []
    for scale in (1e-12, 1e12):
        eye = Eye(8, 8)
        found.append(np.array([DVENN().rates(eye, change * scale) for change in changes]))
    assert found[0] == pytest.approx(found[1])
    assert ((found[0] > 0) & (found[0] < 1)).all()
    assert np.array_equal(DVENN().rates(eye, np.zeros((8, 8))), np.ones((2, 4)))
    assert np.array_equal(DVENN(vision=False).rates(eye, changes[0]), np.ones((2, 4)))


def test_only_the_repaired_method_converges():
    def sphere(x):
        return ((x - np.linspace(-70, 70, 30)) ** 2).sum(axis=1)

    printed, repaired = (
        optimizers.minimize(sphere, [(-100, 100)] * 30, name, budget=50_000, seed=1, vectorized=True).fun
        for name in ("dvenn-paper", "dvenn")
    )
    assert printed > 1000
    assert repaired < 1e-3
