"""Draws that we set must be the ones that ngspice makes by itself."""

import numpy as np
import pytest

import netlists
from netlists.deck.sample_deck import Deviations
from netlists.deck.steered_deck import SteeredDeck, value_name

pytestmark = pytest.mark.simulator

# Every node is one draw, so two nodes are equal if and only if they share it.
SHARING = """Sharing
.param each=agauss(0,1,1)
.param once={each}
.func noisy(x) {x+aunif(0,1)}
.param fixed={noisy(0)}
.subckt leaf p own=agauss(0,1,1) given=0
.param local='agauss(0,1,1)' copied={local}
v1 n1 0 {local}
v2 n2 0 {local}
v3 n3 0 {copied}
v4 n4 0 {copied}
v5 n5 0 {own}
v6 n6 0 {own}
v7 n7 0 {given}
v8 n8 0 {given}
v9 n9 0 {once}
va na 0 {each}
b1 nb 0 v=agauss(0,1,1)
.ends
.subckt hidden p each=5
v1 n1 0 {each}
.ends
.subckt outer p
.subckt inner q
v1 n1 0 {agauss(0,1,1)}
.ends
xa p inner
xb p inner
xl p leaf given={agauss(0,1,1)}
.ends
x1 0 outer
x2 0 outer
x3 0 leaf params: given={each}
x4 0 hidden
v1 a 0 {each}
v2 b 0 {each}
v3 c 0 {once}
v4 d 0 {noisy(0)}
v5 e 0 {noisy(0)}
v6 f 0 {fixed}
v7 g 0 {fixed}
.end
"""


def steered(text):
    deck = netlists.parse(text).deck()
    draws = SteeredDeck.with_draws(deck, Deviations(), ()).random_draws({}, most=100)
    return SteeredDeck.with_draws(deck, Deviations(), tuple(draw.name for draw in draws)), draws


def groups(vectors):
    by_value = {}
    for name, values in vectors.items():
        if name.startswith("v("):
            by_value.setdefault(round(float(values[0]), 9), set()).add(name)
    return sorted(map(sorted, by_value.values()))


def test_nodes_share_a_draw_just_where_they_do_in_plain_ngspice(simulate):
    deck, draws = steered(SHARING)
    numbers = np.random.default_rng(1).uniform(-1, 1, len(draws))
    ours = groups(simulate(deck, {value_name(place): float(number) for place, number in enumerate(numbers)}))
    assert ours == groups(simulate(SHARING.replace(".end\n", ".op\n.end\n")))
    assert len(ours) == len(draws)


@pytest.mark.parametrize(
    ("call", "shape", "expected"),
    [
        ("{agauss(10, 3, 2)}", "normal", 10 - 0.5 * 3 / 2),
        ("'gauss(10, 0.1, 1+1)'", "normal", 10 * (1 - 0.5 * 0.1 / 2)),
        ("{agauss(10, 3, (1 != 1 ? 1 : 0))}", "normal", 10),
        ("{2*aunif(1+2, max(1,4))}", "flat", 2 * (3 - 0.5 * 4)),
        ("{unif(10, 0.2)}", "flat", 9),
        ("{limit(10, 2)}", "sign", 9),
    ],
)
def test_each_function_has_its_spread(output, call, shape, expected):
    deck, draws = steered(f"One\nv1 out 0 {call}\n.end\n")
    assert [(draw.shape, draw.owner) for draw in draws] == [(shape, "v1")]
    assert output(deck, {value_name(0): -0.5}) == pytest.approx(expected)


def test_a_call_of_another_form_is_left_to_ngspice(output):
    deck, draws = steered("Clamp\n.param top={limit(5, 0, 2)} off={agauss(0, 1, 1)}\nv1 out 0 {top + off}\n.end\n")
    assert len(draws) == 1
    assert output(deck, {value_name(0): 0.25}) == pytest.approx(2.25)


def test_too_many_draws_are_refused():
    with pytest.raises(netlists.NetlistError, match="more random draws than the limit of 100"):
        steered("Many\n" + "".join(f"r{at} a 0 {{agauss(1,1,1)}}\n" for at in range(101)))
