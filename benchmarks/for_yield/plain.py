"""Monte Carlo in `ngspice -b`, with ngspice's own random numbers and measures, on the decks that a run wrote."""

from __future__ import annotations

import math
import re
import subprocess
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import sizing
from benchmarks.for_yield.circuits import Circuit
from sizing import Problem

_ANALYSIS_LINES = re.compile(
    r"^\.(?:op\b|ac |print |save |option seed=|end$|control$(?s:.*?)^\.endc).*\n?", re.MULTILINE
)
_VALUE = re.compile(r"^@@ (\w+?)\d* (\S*)$", re.MULTILINE)


def write_decks(problem: Problem, design: Mapping[str, float], out: Path) -> Path:
    """Write a design's decks, with the library sections that `[monte_carlo]` names, and return their folder."""
    lib = problem.monte_carlo.lib if problem.monte_carlo else None
    corners = {name: replace(corner, lib=lib or corner.lib) for name, corner in problem.corners.items()}
    sizing.size(
        replace(problem, corners=corners, monte_carlo=None), start=design, budget=1, out=out, report=False, workers=1
    )
    return out / "decks"


def failures(circuit: Circuit, problem: Problem, decks: Path, seeds: range) -> int:
    """Count the samples that break a spec, or lack a value, in some corner. A sample has one seed in all decks."""
    benches: dict[str, str] = {}
    for corner in problem.corners:
        for analysis, control in circuit.controls.items():
            text = _ANALYSIS_LINES.sub("", (decks / f"{corner}_{analysis}.cir").read_text())
            for name, value in circuit.params.items():
                text, count = re.subn(rf"^\.param {name}=.*", f".param {name}={{{value}}}", text, flags=re.MULTILINE)
                if not count:
                    raise LookupError(f"no .param {name} in the deck of {corner}")
            names = re.findall(r"^(?:let|meas ac) (\w+)", control, re.MULTILINE)
            echoes = "".join(
                f"echo @@ {name} $&{name}\n" for name in names if name.rstrip("0123456789") in problem.specs
            )
            benches[text] = benches.get(text, "") + control + echoes
    return sum(not all(_passes(problem, *bench, decks, seed) for bench in benches.items()) for seed in seeds)


def _passes(problem: Problem, deck: str, control: str, folder: Path, seed: int) -> bool:
    script = f".option seed={1000 + seed}\n.control\nset num_threads=1\n{control}quit\n.endc\n.end\n"
    (folder / "sample.cir").write_text(deck + script)
    output = subprocess.run(["ngspice", "-b", "sample.cir"], cwd=folder, capture_output=True, text=True, check=False)
    values = _VALUE.findall(output.stdout)
    for name, text in values:
        spec = problem.specs[name]
        low, high = -math.inf if spec.min is None else spec.min, math.inf if spec.max is None else spec.max
        if not (text and low <= float(text) <= high):
            return False
    return len(values) == control.count("echo @@")
