"""Time whole runs beside those of an earlier commit, in turn and on the same problems.

    PDK_ROOT=pdks python -m benchmarks.against_commit [COMMIT] [--problems demo sky130 gf180] [--seeds N] [--report]

gf180 needs its models in $PDK_ROOT/gf180. Processor time is that of the command and its workers.
"""

from __future__ import annotations

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
FIRST_RELEASE = "3fce6ae"
PROBLEMS = {
    "demo": "netlists/circuits/opamp/opamp.toml",
    "sky130": "examples/sky130_amplifier/amplifier.toml",
    "gf180": "examples/gf180_regulator/regulator.toml",
}


class Cost(NamedTuple):
    """What one run to "met" took."""

    processor: float
    wall: float
    evaluations: int


def run(source: Path, problem: Path, *options: str) -> Cost:
    """Run the command of the checkout `source`, which must meet the problem."""
    program = [sys.executable, "-P", "-c", "from sizing.cli import main; main()"]
    with tempfile.TemporaryDirectory() as folder:
        before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        done = subprocess.run(
            [*program, "run", problem, "--json", "--out", Path(folder, "run"), *options],
            env=os.environ | {"PYTHONPATH": str(source)},
            capture_output=True,
            check=True,
        )
        wall, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    processor = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Cost(processor, wall, json.loads(done.stdout)["evaluations"])


def compare(earlier: Path, name: str, seeds: int, report: bool) -> str:
    """Return a table's row for one problem. A first run of each fills the cache of pruned libraries."""
    problem, options = ROOT / PROBLEMS[name], [] if report else ["--no-report"]
    costs: dict[Path, list[Cost]] = {earlier: [], ROOT: []}
    for seed in range(seeds + 1):
        for source, found in costs.items():
            found.append(run(source, problem, "--seed", str(seed or 1), *options))
    then, now = (Cost(*map(median, zip(*found[1:], strict=True))) for found in costs.values())
    cells = (f"{new:.3g} against {old:.3g} ({new / old:.2f})" for new, old in zip(now, then, strict=True))
    return f"| {name} | {' | '.join(cells)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=FIRST_RELEASE)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--report", action="store_true", help="write the report too")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as checkout:
        archive = subprocess.run(["git", "archive", arguments.commit], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", checkout], input=archive.stdout, check=True)
        print("| Problem | Processor seconds | Wall seconds | Evaluations |\n|---|---|---|---|")
        for problem_name in arguments.problems:
            print(compare(Path(checkout), problem_name, arguments.seeds, arguments.report), flush=True)
