"""Run `python -m benchmarks.hunt [CIRCUIT...]`. It exits with 1 if plain ngspice belies a "met"."""

from __future__ import annotations

import argparse
import dataclasses
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sizing
from benchmarks.hunt.plain import comes_to_rest, printed
from benchmarks.hunt.quarry import QUARRIES, Quarry
from benchmarks.sizing_peers.circuits import CIRCUITS
from sizing.run.cost import given_norm


def faults(problem: sizing.Problem, quarry: Quarry, decks: Path) -> Iterator[str]:
    """Say where plain ngspice breaks a limit by more than a tenth of its norm, or does not come to rest."""
    for corner in problem.corners:
        for analysis, commands in quarry.commands.items():
            found = printed(decks / f"{corner}_{analysis}.cir", commands, edits=quarry.edits)
            for name, spec in problem.specs.items():
                if spec.analysis != analysis or name not in commands.split():
                    continue
                if name not in found:
                    yield f"{name} has no value in {corner}"
                    continue
                slack = given_norm(spec) / 10
                is_low = spec.min is not None and found[name] < spec.min - slack
                if is_low or (spec.max is not None and found[name] > spec.max + slack):
                    yield f"{name} is {found[name]:.4g} in {corner}"
        if quarry.kick and not comes_to_rest(decks / f"{corner}_{quarry.kick.analysis}.cir", quarry.kick):
            yield f"it does not come to rest after a kick in {corner}"


def main() -> int:
    """Hunt on each circuit that is named, or on all."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.hunt")
    parser.add_argument("circuits", nargs="*", default=list(QUARRIES))
    parser.add_argument("--budget", type=int, default=600)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    is_belied = False
    for circuit in (each for each in CIRCUITS if each.name in given.circuits):
        quarry, problem = QUARRIES[circuit.name], sizing.Problem.load(circuit.problem)
        goal = dataclasses.replace(problem.specs[quarry.goal], goal="minimize")
        problem = dataclasses.replace(problem, specs={**problem.specs, quarry.goal: goal})
        with tempfile.TemporaryDirectory() as scratch:
            out = Path(scratch, "run")
            result = sizing.size(
                problem, out=out, budget=given.budget, seed=given.seed, workers=given.workers, report=False
            )
            found = list(faults(problem, quarry, out / "decks")) if result.met else []
        verdict = "not met" if not result.met else "; ".join(found) or "met, and plain ngspice agrees"
        reached = result.specs[quarry.goal].worst
        print(f"{circuit.name}: {quarry.goal} {reached:.4g} in {result.evaluations} evaluations: {verdict}", flush=True)
        is_belied |= bool(found)
    return int(is_belied)


if __name__ == "__main__":
    sys.exit(main())
