"""Run one optimizer once on one circuit, and keep what came of it."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TypeVar

import sizing
from benchmarks.sizing_peers.circuits import Circuit
from benchmarks.sizing_peers.peers import FOREIGN
from sizing.defaults import BATCH

K = TypeVar("K")
KEPT = Path(__file__).with_name("kept.jsonl")


@dataclass(frozen=True)
class Trial:
    """One run of an optimizer on a circuit, of at most `cap` evaluations."""

    circuit: Circuit
    optimizer: str
    seed: int
    cap: int
    batch: int = BATCH

    def key(self) -> str:
        """Return the name under which its outcome is stored. It changes with the circuit."""
        circuit = f"{self.circuit.name}@{self.circuit.fingerprint()}"
        return f"{circuit} {self.optimizer} seed={self.seed} cap={self.cap} batch={self.batch}"


@dataclass(frozen=True)
class Outcome:
    """What came of a trial."""

    met: bool
    evaluations: int
    """Up to the first design that met every spec; the cap if none did."""
    rounds: int
    """Batches simulated one after another, the start among them."""
    cost: float
    seconds: float
    """CPU time, the worker's included."""
    curve: list[list[float]]
    """The evaluations and the cost at each new best design."""
    ended: int = 0
    """The evaluations of the whole run."""
    goal: float | None = None
    """The goal's value in its worst corner."""


def run(trial: Trial) -> Outcome:
    """Size a circuit from the middle of its ranges, with one worker."""
    curve: list[list[float]] = []
    counts: set[int] = set()

    def follow(progress: sizing.Progress) -> None:
        counts.add(progress.evaluations)
        if not curve or progress.cost != curve[-1][1]:
            curve.append([progress.evaluations, progress.cost])

    began = _cpu_seconds()
    result = sizing.size(
        trial.circuit.load(),
        optimizer=FOREIGN.get(trial.optimizer, trial.optimizer),
        seed=trial.seed,
        budget=trial.cap,
        batch=trial.batch,
        start="middle",
        workers=1,
        callback=follow,
    )
    return Outcome(
        met=result.met,
        evaluations=result.first_met or trial.cap,
        rounds=len(counts),
        cost=result.cost,
        seconds=_cpu_seconds() - began,
        curve=curve,
        ended=result.evaluations,
        goal=result.specs[trial.circuit.least].worst if trial.circuit.least else None,
    )


def _cpu_seconds() -> float:
    return sum(os.times()[:4])


class Store:
    """Outcomes, a line of JSON each, so that a benchmark that is cut short goes on where it was.

    It begins with the peers' trials in `KEPT`, which take long and do not change with sizeamp.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = [line for file in (KEPT, path) if file.exists() for line in file.read_text().splitlines()]
        self._outcomes = {key: Outcome(**fields) for key, fields in map(json.loads, lines)}

    def get(self, trial: Trial) -> Outcome | None:
        """Return a trial's outcome, or None if it has not run."""
        return self._outcomes.get(trial.key())

    def finished(self, series: Mapping[K, Sequence[Trial]]) -> dict[K, list[Outcome]]:
        """Return the outcomes of each series' trials that have run, and leave out a series with none."""
        found = {name: [outcome for trial in trials if (outcome := self.get(trial))] for name, trials in series.items()}
        return {name: outcomes for name, outcomes in found.items() if outcomes}

    def add(self, trial: Trial, outcome: Outcome) -> None:
        """Keep a trial's outcome, in place of any earlier one."""
        self._outcomes[trial.key()] = outcome
        with self._path.open("a") as file:
            print(json.dumps([trial.key(), asdict(outcome)]), file=file)
