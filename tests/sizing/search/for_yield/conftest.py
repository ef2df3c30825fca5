"""Circuits whose yield has a closed form, and one ngspice worker for all these tests."""

import math
from statistics import NormalDist

import pytest

from sizing import Analysis, MonteCarlo, Parameter, Problem, Spec

PAIR = """Differential pair with Pelgrom mismatch, as a follower of its own output
.param area=1
.subckt fet d g s a=1
.model n nmos level=1 kp=100u vto={0.5 + agauss(0, 5m / sqrt(a), 1)}
m1 d g s s n w=10u l=1u
.ends
vdd vdd 0 3
vin inp 0 1.5
x1 left inp tail fet a={area}
x2 right out tail fet a={area}
r1 vdd left 10k
r2 vdd right 10k
itail tail 0 100u
e1 out inp right left 1e4
.end
"""

DIVIDER = """Divider of two resistors, each matched to 2 % over the root of its area
.param a1=1 a2=1 e1=0 e2=0
v1 in 0 2
r1 in out {1k * (1 + e1 / sqrt(a1))}
r2 out 0 {1k * (1 + e2 / sqrt(a2))}
.end
"""


class Pair:
    """σ(offset) = √2 · 5 mV / √area, against a limit of 2 mV."""

    @staticmethod
    def problem(target=None, sigma=None, goal="minimize", most=None):
        return Problem(
            PAIR,
            parameters={"area": Parameter(1, 2000)},
            analyses={"op": Analysis("op")},
            specs={
                "offset": Spec("abs(v(out, inp))", analysis="op", max="2mV", sigma=sigma),
                "area": Spec("area", goal=goal, max=most),
            },
            monte_carlo=MonteCarlo(target=target) if target else None,
        )

    @staticmethod
    def distance(area):
        return 2e-3 / (5e-3 * math.sqrt(2 / area))

    @staticmethod
    def least_area(distance):
        return 2 * (distance * 5 / 2) ** 2


class Divider:
    """σ(level) = 0.5 V · 2 % · √(1/a1 + 1/a2), against ±2 mV."""

    @staticmethod
    def problem(target=None, sigma=None):
        return Problem(
            DIVIDER,
            parameters={"a1": Parameter(1, 5000), "a2": Parameter(1, 5000, start=30)},
            analyses={"op": Analysis("op")},
            specs={
                "level": Spec("v(out)", analysis="op", min=0.998, max=1.002, sigma=sigma),
                "area": Spec("a1 + a2", goal="minimize"),
            },
            monte_carlo=MonteCarlo(tolerances={"e1": {"sigma": 0.02}, "e2": {"sigma": 0.02}}, target=target),
        )

    @staticmethod
    def distance(a1, a2):
        return 2e-3 / (0.01 * math.sqrt(1 / a1 + 1 / a2))

    @staticmethod
    def least_area(distance):
        return 4 * (5 * distance) ** 2


@pytest.fixture
def pair():
    return Pair


@pytest.fixture(params=[Pair, Divider])
def circuit(request):
    return request.param


@pytest.fixture
def two_sided():
    """The yield within so many standard deviations to either side."""
    return lambda distance: 1 - 2 * NormalDist().cdf(-distance)


@pytest.fixture
def formulas():
    """An analytic problem in the area `a`, which is to be least, and so many draws z0, z1 and so on."""

    def make(specs, draws, target=None, spread="sigma", goal="minimize", most=None, **more):
        tolerances = {f"z{at}": {spread: 1} for at in range(draws)}
        return Problem(
            parameters=more.pop("parameters", {"a": Parameter(0.1, 5000, start=1)}),
            define=dict.fromkeys(tolerances, 0),
            specs={**specs, "area": Spec(more.pop("area", "a"), goal=goal, max=most)},
            monte_carlo=MonteCarlo(tolerances=tolerances, target=target),
            **more,
        )

    return make
