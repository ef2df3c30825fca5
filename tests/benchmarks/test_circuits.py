"""The benchmark's circuits can be met, and are not met where the searches start."""

import tomllib

import pytest

import sizing
from benchmarks.sizing_peers.circuits import HELD_OUT, TUNING

each_circuit = pytest.mark.parametrize("circuit", TUNING + HELD_OUT, ids=lambda circuit: circuit.name)


@each_circuit
def test_the_kept_design_is_within_reach_and_meets_every_spec(circuit):
    problem = sizing.Problem.load(circuit.problem)
    design = tomllib.loads(circuit.problem.with_name("met.toml").read_text())
    result = sizing.size(problem, start=design, budget=1, workers=1)  # unlike check, size keeps to ranges and grids
    assert result.parameters == pytest.approx(design, rel=1e-9, abs=0)
    assert result.met
    assert len(problem.corners) >= 3


@each_circuit
def test_the_middle_of_the_ranges_is_far_from_meeting_the_specs(circuit):
    result = sizing.size(circuit.problem, start="middle", budget=1, workers=1)
    assert not result.met
    assert result.cost > 10
