"""The benchmark of sizing for yield runs, and its check in plain ngspice can tell a poor design."""

from dataclasses import replace

import sizing
from benchmarks.for_yield import baseline, plain
from benchmarks.for_yield.circuits import CIRCUITS


def test_plain_ngspice_fails_the_nominal_design_and_passes_the_baselines(tmp_path):
    circuit = CIRCUITS["amplifier"]
    problem = circuit.problem()
    sizing.size(replace(problem, monte_carlo=None), out=tmp_path / "nominal", budget=1, report=False, workers=1)
    assert baseline.size(problem, seed=1, out=tmp_path / "baseline", all_corners=False, workers=1).met
    nominal, sized = (
        plain.failures(circuit, problem, tmp_path / name / "decks", range(20)) for name in ("nominal", "baseline")
    )
    assert sized <= 1 < nominal
