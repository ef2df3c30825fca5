"""Count the simulations that sizing for 99 % takes, and check what it claims.

    PDK_ROOT=pdks python -m benchmarks.for_yield circuits [NAME ...] [--seeds 5] [--check 400] [--methods ...]
    python -m benchmarks.for_yield claims [--seeds 100]
    python -m benchmarks.for_yield draws [--seeds 5]

`circuits` prints a row for each run as it ends: sizing without a target, with it, and by the two baselines. All of it
takes some hours of processor time, nearly all on the PDKs.
"""

from __future__ import annotations

import argparse
import logging
import math
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import sizing
from benchmarks.for_yield import baseline, closed_forms, plain
from benchmarks.for_yield.circuits import CIRCUITS, ladder

METHODS = ("nominal", "sizeamp", "worst-samples", "all-samples")


def _for_yield(problem: sizing.Problem, seed: int, workers: int) -> tuple[sizing.Result, int]:
    """Return the result, and the simulations that it took before its last confirmation."""
    before = [0]

    def note(now: sizing.Progress) -> None:
        if now.stage != "confirmation":
            before.append(now.simulations)

    return sizing.size(problem, seed=seed, workers=workers, callback=note), before[-1]


def _circuit_rows(asked: argparse.Namespace) -> Iterator[list[str]]:
    yield ["circuit", "method", "seed", "met", "before confirmation", "simulations", "claimed", "plain ngspice fails"]
    for name in asked.names or CIRCUITS:
        problem = CIRCUITS[name].problem()
        for method in asked.methods:
            for seed in range(asked.first, asked.seeds + 1):
                if method == "sizeamp":
                    result, before = _for_yield(problem, seed, asked.workers)
                elif method == "nominal":
                    result = sizing.size(replace(problem, monte_carlo=None), seed=seed, workers=asked.workers)
                    before = result.simulations
                else:
                    result = baseline.size(problem, seed, method == "all-samples", asked.workers)
                    before = result.simulations
                own = range(seed * asked.check, (seed + 1) * asked.check)  # or one rare sample would fail every run
                with tempfile.TemporaryDirectory() as folder:
                    decks = plain.write_decks(problem, result.parameters, Path(folder, "run"))
                    failures = plain.failures(CIRCUITS[name], problem, decks, seeds=own)
                claim = f"{result.yield_.yield_:.2%}, at least {result.yield_.interval[0]:.2%}" if result.yield_ else ""
                counts = [str(count) for count in (seed, result.met, before, result.simulations)]
                yield [name, method, *counts, claim, f"{failures} of {asked.check}"]


def _draws_rows(asked: argparse.Namespace) -> Iterator[list[str]]:
    yield ["draws", "seed", "met", "before confirmation", "simulations", "true distance"]
    for draws in (10, 50, 200):
        for seed in range(asked.first, asked.seeds + 1):
            result, before = _for_yield(ladder(draws), seed, workers=asked.workers)
            distance = 1e-3 / (0.02 / math.sqrt(draws * result.parameters["area"]))
            yield [*map(str, (draws, seed, result.met, before, result.simulations)), f"{distance:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=("circuits", "claims", "draws"))
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CIRCUITS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first", type=int, default=1, help="the seed to begin with, to go on with a table")
    parser.add_argument("--check", type=int, default=400, help="samples in plain ngspice, for each run")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--workers", type=int, default=1)
    asked = parser.parse_args()
    logging.disable(logging.WARNING)
    parts = {"circuits": _circuit_rows, "claims": lambda _: closed_forms.rows(asked.seeds), "draws": _draws_rows}
    for row in parts[asked.part](asked):
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
