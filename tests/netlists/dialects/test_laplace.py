"""A Laplace source has the gain of its formula, in every analysis."""

import math

import numpy as np
import pytest
from pytest import approx

import netlists

W, Q = 5e3, 2
GAINS = {
    "-2*(s+3)/(1+.0005*s)**3": lambda s: -2 * (s + 3) / (1 + 0.0005 * s) ** 3,
    "w^2/(s^2 + s*w/q + w^2)": lambda s: W**2 / (s**2 + s * W / Q + W**2),
    "sqrt(q)*(1+s/w)**-8": lambda s: math.sqrt(Q) * (1 + s / W) ** -8,
    "1/(1+s/(2*pi*1k))/(1+s/1g)**2": lambda s: 1 / (1 + s / (2e3 * math.pi)) / (1 + s / 1e9) ** 2,
    "s*s/(s*(s+w)) - 3": lambda s: s / (s + W) - 3,
}


def deck_of(lines, **options):
    return netlists.parse(f"t\n.param w={W} q={Q}\n{lines}\n", "a.cir").deck(**options)


@pytest.mark.parametrize(
    ("formula", "line"),
    list(
        zip(
            GAINS,
            [
                "E1 out 0 in 0 Laplace=H",
                "E1 out 0 in 0 Laplace=H\n.backanno",
                "G1 0 out in 0 Laplace={H} window=1 nfft=1024\nr1 out 0 1",
                "B1 out 0 V=V(in) Laplace=H",
                "x1 in out f\n.subckt f a b\nE1 b 0 LAPLACE {V(a)} = {H}\n.ends",
            ],
            strict=True,
        )
    ),
)
def test_the_gain_is_the_formulas(simulate, formula, line):
    found = simulate(deck_of(f"v1 in 0 1 ac 1\n{line.replace('H', formula)}"), analysis=".ac dec 2 10 10k")
    assert found["v(out)"] == approx(GAINS[formula](2j * np.pi * found["frequency"].real), rel=1e-6)


def test_a_step_starts_from_the_operating_point_and_follows_a_sized_pole(simulate):
    deck = deck_of("v1 in 0 pulse(1 2 0 1n 1n 1 2)\nE1 out 0 in 0 Laplace=3/(1+s/w)", variables={"w": ()})
    found = simulate(deck, {"w": 1e3}, analysis=".tran 10u 1m")
    assert found["v(out)"] == approx(6 - 3 * np.exp(-1e3 * found["time"]), rel=1e-3)


def test_an_integrator_in_a_loop_has_an_operating_point(output):
    assert output("v1 in 0 2\nE1 out 0 in out Laplace=1meg/s") == approx(2)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [("1/0", "divides by 0"), ("1/(1+s", "cannot be read"), ("2 s", "cannot be read"), ("1/s**20/s", "order above 20")],
)
def test_a_faulty_formula_is_named(refusal, formula, cause):
    message = refusal(f"E1 out 0 in 0 Laplace={formula}")
    assert message.startswith("a.cir:2: ") and cause in message
