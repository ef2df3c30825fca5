"""Parameters are worked out as ngspice does it."""

import pytest
from pytest import approx

import netlists


@pytest.mark.parametrize(
    "text",
    [
        "2**3**2",
        "-2**2",
        "2^3*2",
        "7%4",
        "1+2*3-4/8",
        "1<2 ? 3 : 4",
        "(1>2) || (2>=2)",
        "int(-2.7) + floor(-2.7) + ceil(2.2) + nint(2.5) + nint(3.5)",
        "log(10) + ln(10) + log10(1k)",
        "pow(2, 0.5) + pwr(2, 3) + min(1, 2) + max(1, 2) + sgn(-3) + abs(-3)",
        "2*-3",
    ],
)
def test_a_parameter_has_the_value_that_ngspice_gives_it(simulate, text):
    netlist = f"t\n.param p={{{text}}}\nv1 out 0 {{p}}\n.op\n.end\n"
    assert netlists.parse(netlist).deck().parameter("p", {}) == approx(simulate(netlist)["v(out)"][0])
