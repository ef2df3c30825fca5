"""SPICE numbers as people write them."""

import pytest
from pytest import approx

import netlists


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1M", 1e-3),
        ("1F", 1e-15),
        ("1Meg", 1e6),
        ("4k7", 4700),
        ("2R2", 2.2),
        ("1µ", 1e-6),
        ("1μ", 1e-6),
        ("4μ7", 4.7e-6),
        ("10kΩ", 1e4),
        ("10kOhm", 1e4),
        ("2mil", 50.8e-6),
        ("1e3k", 1e6),
        ("−5", -5),
    ],
)
def test_numbers_on_a_device_and_in_a_parameter(simulate, written, value):
    deck = netlists.parse(f"t\n.param p={written}\nv1 a 0 {written}\nv2 b 0 {{p}}\nv3 c 0 {{2*{written}}}\n").deck()
    found = simulate(deck)
    assert [found[f"v({node})"][0] / value for node in "abc"] == approx([1, 1, 2])
    assert deck.parameter("p", {}) / value == approx(1)


def test_names_that_look_like_numbers_stay_names(simulate):
    text = "t\n.model 1n4148 d\ni1 0 4k7 1m\nr1 4k7 3v3 1k\nd1 0 3v3 1N4148\nr2 3v3 0 1k\nb1 out 0 v=v(4k7)-v(3v3)\n"
    found = simulate(netlists.parse(text).deck())
    assert (found["v(4k7)"][0], found["v(out)"][0]) == approx((2, 1))
