"""What a run settles for where specs conflict."""

import pytest

import sizing
from sizing import Parameter, Problem, Spec


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_compromise_comes_soon_and_holds_the_limits_that_it_is_on(seed):
    """Speed is current / capacitance, and noise 1 / √capacitance. The cheapest to give up is the speed, by half."""
    problem = Problem(
        parameters={"i": Parameter(0.1, 10), "c": Parameter(0.1, 10)},
        specs={
            "speed": Spec("i / c", min=2),
            "drive": Spec("i", max=1),
            "noise": Spec("1 / sqrt(c)", max=1, penalty=3),
        },
    )
    result = sizing.size(problem, seed=seed)
    assert [name for name, spec in result.specs.items() if not spec.met] == ["speed"]
    assert result.parameters == pytest.approx({"i": 1, "c": 1}, rel=0.01)
    assert result.evaluations < 350
