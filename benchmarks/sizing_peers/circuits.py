"""The problems that the optimizers are measured on."""

from __future__ import annotations

import hashlib
import json
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

import sizing

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Circuit:
    """A problem file, and what the tables call it."""

    name: str
    problem: Path
    least: str | None = None
    """A spec that is given the goal "minimize", beside its limit."""

    def load(self) -> sizing.Problem:
        """Return the problem, with its goal."""
        problem = sizing.Problem.load(self.problem)
        if self.least is None:
            return problem
        with_goal = replace(problem.specs[self.least], goal="minimize")
        return replace(problem, specs={**problem.specs, self.least: with_goal})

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
WITH_GOALS = (
    Circuit("opamp_area", OPAMP.problem, least="area"),
    Circuit("folded_cascode_current", ROOT / "benchmarks/circuits/folded_cascode/problem.toml", least="current"),
    Circuit("sky130_current", ROOT / "examples/sky130_amplifier/amplifier.toml", least="current"),
)
"""The last needs `make sky130`, and PDK_ROOT=pdks."""
