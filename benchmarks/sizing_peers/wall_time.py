"""Time the whole `sizeamp run` command against a designer's own script, on the demo op-amp."""

from __future__ import annotations

import json
import math
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.sizing_peers import script
from benchmarks.sizing_peers.circuits import OPAMP

WORKERS = 2


@dataclass(frozen=True)
class Timing:
    """The wall time of a whole command, and what it reached."""

    seconds: float
    evaluations: int
    met: bool


def race(seed: int, cap: int) -> tuple[Timing, Timing]:
    """Run the command and then the script, both from the middle of the ranges.

    Args:
        seed: For both.
        cap: The most evaluations of each.

    Returns:
        The command's timing, and the script's.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(OPAMP.problem.parent, Path(scratch, "opamp")))
        netlist = folder / "opamp.cir"
        middle = {name: math.sqrt(low * high) for name, (low, high) in script.RANGES.items()}
        assignment = re.compile(rf"\b({'|'.join(middle)})=\S+")
        centred = assignment.sub(lambda found: f"{found[1]}={middle[found[1]]!r}", netlist.read_text())
        netlist.write_text(centred)
        command = [Path(sys.executable).with_name("sizeamp"), "run", OPAMP.problem.name, "--no-report", "--json"]
        return (
            _timed([*command, "--seed", seed, "--workers", WORKERS, "--budget", cap], folder),
            _timed([sys.executable, "-P", script.__file__, netlist, seed, WORKERS, cap], folder),
        )


def _timed(command: list[object], folder: Path) -> Timing:
    began = time.perf_counter()
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - began
    if not done.stdout:
        raise RuntimeError(f"{command[0]} gave no result:\n{done.stderr}")
    result = json.loads(done.stdout)
    return Timing(seconds=seconds, evaluations=result["evaluations"], met=result["met"])
