"""The problems that the optimizers are measured on."""

from __future__ import annotations

import hashlib
import json
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Circuit:
    """A problem file, and what the tables call it."""

    name: str
    problem: Path

    def fingerprint(self) -> str:
        """Return a digest that changes with the problem or its netlist, but not with their comments."""
        problem = tomllib.loads(self.problem.read_text(encoding="utf-8"))
        netlist = (self.problem.parent / problem["circuit"]["netlist"]).read_text(encoding="utf-8")
        cards = [line for line in netlist.splitlines()[1:] if line and not line.startswith("*")]
        return hashlib.sha256(json.dumps([problem, cards]).encode()).hexdigest()[:12]


def _circuits(folder: str) -> tuple[Circuit, ...]:
    problems = sorted((ROOT / "benchmarks" / folder).glob("*/problem.toml"))
    return tuple(Circuit(problem.parent.name, problem) for problem in problems)


OPAMP = Circuit("opamp", ROOT / "netlists/circuits/opamp/opamp.toml")
PAPER = Circuit("paper", OPAMP.problem.with_name("paper.toml"))
TUNING = _circuits("circuits")
HELD_OUT = _circuits("held_out")
"""`guided` is never tuned on these."""
CIRCUITS = (OPAMP, *TUNING, *HELD_OUT)
