"""Which trials the benchmark consists of. Each series is one optimizer on one circuit, over several seeds."""

from __future__ import annotations

from benchmarks.sizing_peers.circuits import CIRCUITS, OPAMP, PAPER, Circuit
from benchmarks.sizing_peers.trials import Trial
from optimizers.registry import BUILT_IN
from sizing.defaults import BATCH

Series = tuple[Trial, ...]

CAP, LONG_CAP = 1000, 3000
PEER_CAPS = {"pycma": LONG_CAP, "optuna-tpe": CAP, "scipy-de": CAP, "de3": CAP}
"""Most peers' runs last to their cap, so the caps set the benchmark's time. The strongest peer gets the long one."""
PEER_SEEDS = 3
GUIDED_SEEDS = 10


def series(circuit: Circuit, optimizer: str, seeds: int, cap: int, batch: int = BATCH) -> Series:
    return tuple(Trial(circuit, optimizer, seed, cap, batch) for seed in range(1, seeds + 1))


CONTEST = {
    circuit: {
        "guided": series(circuit, "guided", GUIDED_SEEDS, CAP),
        **{peer: series(circuit, peer, PEER_SEEDS, cap) for peer, cap in PEER_CAPS.items()},
    }
    for circuit in CIRCUITS
}
UNMEETABLE = series(PAPER, "guided", 3, CAP)
BATCHES = {batch: series(OPAMP, "guided", GUIDED_SEEDS, CAP, batch) for batch in (4, 16, 64)}
BUILT_INS = {name: series(OPAMP, name, 1, CAP) for name in BUILT_IN if name != "guided"}


def trials() -> list[Trial]:
    """Return every trial once."""
    contest = [each for row in CONTEST.values() for each in row.values()]
    everything = [*contest, UNMEETABLE, *BATCHES.values(), *BUILT_INS.values()]
    return list(dict.fromkeys(trial for each in everything for trial in each))
