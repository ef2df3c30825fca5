"""Which trials the benchmark consists of. Each series is one optimizer on one circuit, over several seeds."""

from __future__ import annotations

from benchmarks.sizing_peers.circuits import CIRCUITS, OPAMP, PAPER, WITH_GOALS, Circuit
from benchmarks.sizing_peers.trials import Trial
from optimizers.registry import BUILT_IN
from sizing.defaults import BATCH

Series = tuple[Trial, ...]

CAP, LONG_CAP = 1000, 3000
MARGIN_CAPS = {"cobyqa": 400, "slsqp": 400, "scbo": 150}
PEER_CAPS = MARGIN_CAPS | {"pycma": LONG_CAP, "optuna-tpe": CAP, "scipy-de": CAP, "de3": CAP}
"""Many peers' runs last to their cap, so the caps set the benchmark's time. A capped run gives a lower bound."""
PEER_SEEDS = 3
GUIDED_SEEDS, OPAMP_SEEDS = 10, 30


def series(circuit: Circuit, optimizer: str, seeds: int, cap: int, batch: int = BATCH) -> Series:
    """Plan the trials of one optimizer on one circuit.

    Args:
        circuit: What is sized.
        optimizer: A built-in one's name, or a key of `peers.FOREIGN`.
        seeds: How many trials; they get the seeds from 1 on.
        cap: The most evaluations in each.
        batch: Designs to simulate at once.

    Returns:
        A trial for each seed.

    >>> [trial.seed for trial in series(OPAMP, "guided", seeds=3, cap=100)]
    [1, 2, 3]
    """
    return tuple(Trial(circuit, optimizer, seed=seed, cap=cap, batch=batch) for seed in range(1, seeds + 1))


CONTEST = {
    circuit: {
        "guided": series(circuit, "guided", seeds=OPAMP_SEEDS if circuit is OPAMP else GUIDED_SEEDS, cap=CAP),
        **{peer: series(circuit, peer, seeds=PEER_SEEDS, cap=cap) for peer, cap in PEER_CAPS.items()},
    }
    for circuit in CIRCUITS
}
GOALS = {circuit: series(circuit, "guided", seeds=GUIDED_SEEDS, cap=LONG_CAP) for circuit in WITH_GOALS}
UNMEETABLE = series(PAPER, "guided", seeds=3, cap=CAP)
BATCHES = {batch: series(OPAMP, "guided", seeds=GUIDED_SEEDS, cap=CAP, batch=batch) for batch in (4, 16, 64)}
BUILT_INS = {name: series(OPAMP, name, seeds=1, cap=CAP) for name in BUILT_IN if name != "guided"}


def trials() -> list[Trial]:
    """Return every trial once."""
    contest = [each for row in CONTEST.values() for each in row.values()]
    everything = [*contest, *GOALS.values(), UNMEETABLE, *BATCHES.values(), *BUILT_INS.values()]
    return list(dict.fromkeys(trial for each in everything for trial in each))
