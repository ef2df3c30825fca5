"""The benchmark of sizing for yield runs, and its check in plain ngspice can tell a poor design."""

from benchmarks.for_yield import baseline, plain
from benchmarks.for_yield.circuits import CIRCUITS


def test_plain_ngspice_fails_the_nominal_design_and_passes_the_baselines(tmp_path):
    circuit = CIRCUITS["amplifier"]
    problem = circuit.problem()
    found = baseline.size(problem, seed=1, all_corners=False, workers=1)
    nominal, sized = (
        plain.failures(circuit, problem, plain.write_decks(problem, design, tmp_path / name), range(20))
        for name, design in {"nominal": {}, "baseline": found.parameters}.items()
    )
    assert found.met and sized <= 1 < nominal
