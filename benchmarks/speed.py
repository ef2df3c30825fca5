"""The run loop's speed: `python -m benchmarks.speed [NAME ...]`. docs/speed.md has the figures and the method.

Timings need a machine that does nothing else.
"""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import psutil

import netlists
import sizing
from corners.local import LocalPool

CIRCUITS = Path(netlists.__file__).parent / "circuits"
DEMO = CIRCUITS / "opamp/opamp.toml"


def start_up() -> None:
    """The time of `sizeamp --help`, beside that of Python alone."""
    for command in ([str(Path(sys.executable).with_name("sizeamp")), "--help"], [sys.executable, "-c", "pass"]):
        times = [_wall_seconds(command) for _ in range(11)]
        print(f"{Path(command[0]).name} {' '.join(command[1:])}: median {statistics.median(times):.3f} s")


def loop() -> None:
    """ngspice's share of the cores over 1,000 evaluations of the demo, and what a second worker gains."""
    walls = {}
    for workers in (1, 2, 1, 2):
        wall, inside = _thousand_evaluations(workers)
        walls.setdefault(workers, []).append(wall)
        print(f"{workers} workers: {wall:.2f} s, of which ngspice takes {inside / (workers * wall):.0%} of their cores")
    print(f"two workers are {sum(walls[1]) / sum(walls[2]):.2f} times as fast as one")


def _thousand_evaluations(workers: int) -> tuple[float, float]:
    """Whole runs with their records, from new seeds, until 1,000 evaluations are done.

    Returns:
        The wall time, and the seconds that the workers spent inside ngspice.
    """
    pools: list[LocalPool] = []

    def kept(count: int) -> LocalPool:
        pools.append(LocalPool(count))
        return pools[-1]

    left, began = 1000, time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch, patch("sizing.simulation.evaluate.LocalPool", kept):
        while left:
            seed = len(pools) + 1
            options = {"keep_going": True, "report": False, "out": Path(scratch, str(seed))}
            left -= sizing.size(DEMO, seed=seed, budget=left, workers=workers, **options).evaluations
        return time.perf_counter() - began, sum(pool.ngspice_seconds for pool in pools)


def memory() -> None:
    """The largest worker over 10,000 evaluations of the demo."""
    peaks = [0.0] * 10

    def watch(now: sizing.Progress) -> None:
        if now.evaluations % 50 < 4:
            sizes = [worker.memory_info().rss / 2**20 for worker in psutil.Process().children()]
            part = min(9, now.evaluations // 1000)
            peaks[part] = max([peaks[part], *sizes])

    sizing.size(CIRCUITS / "opamp/paper.toml", optimizer="de", budget=10_000, callback=watch)
    print("largest worker in each thousand evaluations, MB:", *(f"{peak:.0f}" for peak in peaks))


def record() -> None:
    """Recording and resuming 2,000 and 20,000 evaluations, of formulas so that no simulator hides the cost."""
    parameters = {f"x{index}": sizing.Parameter(min=1, max=10) for index in range(30)}
    specs = {name: sizing.Spec(f"({name} - 3)**2", max=-1) for name in parameters}
    problem = sizing.Problem(parameters=parameters, specs=specs)
    costs = []
    for budget in (100, 2000, 20_000):
        times = []
        for _ in range(5):
            with tempfile.TemporaryDirectory() as scratch:
                began = time.perf_counter()
                sizing.size(problem, optimizer="de", budget=budget, out=scratch, report=False)
                assert sizing.resume(scratch, budget=budget + 1, report=False).evaluations == budget + 1
                times.append(time.perf_counter() - began)
        costs.append(min(times))
    print(f"2,000: {costs[1]:.3f} s; 20,000: {costs[2]:.3f} s; {costs[2] / costs[1]:.1f} times as long")


def grid_problem() -> sizing.Problem:
    """The demo on 45 corners, with the limits that the hot and the low-supply corners rule out set lower."""
    demo = sizing.Problem.load(DEMO)
    corners = sizing.Corner.grid(lib=["tt", "ss", "ff"], temp=[-40, 0, 25, 85, 125], params={"vdd": [1.7, 1.8, 2.0]})
    nominal = ["tt_25C_vdd=1.8"]  # for the specs that the demo checks in its nominal corner alone
    specs = {name: replace(spec, corners=nominal if spec.corners else None) for name, spec in demo.specs.items()}
    specs["swing"] = replace(specs["swing"], min="1.35V")
    specs["gain"] = replace(specs["gain"], min="71dB")
    return replace(demo, corners=corners, specs=specs)


def corners() -> None:
    """Simulations to meet the demo on 45 corners, from the middle of the ranges, over five seeds."""
    totals = {}
    for all_corners in (False, True):
        results = [
            sizing.size(grid_problem(), seed=seed, start="middle", all_corners=all_corners) for seed in range(1, 6)
        ]
        counts = [result.simulations for result in results]
        totals[all_corners] = statistics.median(counts)
        print(
            f"{'every corner' if all_corners else 'worst corners'}: {sum(result.met for result in results)} of 5 met; "
            f"median {statistics.median(result.evaluations for result in results):g} evaluations and "
            f"{totals[all_corners]:g} simulations ({min(counts)} to {max(counts)})"
        )
    print(f"{totals[True] / totals[False]:.1f} times fewer simulations")


def _wall_seconds(command: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    every = {each.__name__: each for each in (start_up, loop, memory, record, corners)}
    for name in sys.argv[1:] or every:
        print(f"\n{every[name].__doc__}", flush=True)
        every[name]()
