"""One op and AC evaluation on sky130's binned library, against `ngspice -b`.

    PDK_ROOT=pdks python -m benchmarks.pdk_speed

The circuit is the sky130 example in its first corner. Times are CPU seconds. ngspice alone needs about 2 GB.
"""

from __future__ import annotations

import os
import re
import resource
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

import netlists
import sizing
from corners.local import LocalPool
from sizing.run.space import Space
from sizing.simulation.condition import Conditions
from sizing.simulation.decks import build_decks
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Plan

EXAMPLE = Path(__file__).parent.parent / "examples/sky130_amplifier/amplifier.toml"
DESIGNS = 100


def plain(problem: sizing.Problem, folder: Path) -> tuple[float, float]:
    """Seconds and megabytes of ngspice on the netlist as it stands, with the settings that sky130 recommends."""
    text = netlists.read(str(problem.netlist)).template({}).render({}).decode()
    (folder / "plain.cir").write_text(re.sub(r"(?m)^plot .*", "print v(out)[0]\nquit", text))
    (folder / ".spiceinit").write_text("set ngbehavior=hsa\nset ng_nomodcheck\nset num_threads=1\n")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(["ngspice", "-b", "plain.cir"], cwd=folder, check=True, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if "v(out)[0] =" not in done.stdout:
        raise RuntimeError(done.stderr)
    peak = after.ru_maxrss / (1e6 if psutil.MACOS else 1e3)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, peak


def pruned(problem: sizing.Problem) -> tuple[float, float]:
    """Seconds for each of many random designs, in this process and its worker together, and the worker's megabytes."""
    space = Space(problem.parameters, rounded=True)
    designs = space.designs(np.random.default_rng(1).random((DESIGNS + 1, len(space.free))))
    pool, corner = LocalPool(1), Conditions(np.zeros(1, int))
    try:
        evaluator = Evaluator(Plan(problem, build_decks(problem)), pool, 60)
        evaluator.measure(designs[:1], corner)
        workers = psutil.Process().children(recursive=True)

        def used() -> float:
            return time.process_time() + sum(sum(worker.cpu_times()[:2]) for worker in workers)

        began, megabytes = used(), 0.0
        for design in designs[1:]:
            measured = evaluator.measure(design[None], corner)
            if measured.faults:
                raise RuntimeError(measured.faults)
            megabytes = max(megabytes, *(worker.memory_info().rss / 1e6 for worker in workers))
        return (used() - began) / DESIGNS, megabytes
    finally:
        pool.close()


def main() -> None:
    every = sizing.Problem.load(EXAMPLE)
    problem = replace(every, corners=dict(list(every.corners.items())[:1]))
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["XDG_CACHE_HOME"] = scratch
        for state in ("first", "cached"):
            began = time.process_time()
            build_decks(every)
            print(f"decks of {len(every.corners)} corners, {state}: {time.process_time() - began:.2f} s")
        fast, small = pruned(problem)
        slow, large = plain(problem, Path(scratch))
    print(f"ngspice -b: {slow:.1f} s, {large:.0f} MB")
    print(f"sizeamp: {fast * 1e3:.1f} ms, {small:.0f} MB in the worker; {slow / fast:.0f} times as fast")


if __name__ == "__main__":
    main()
