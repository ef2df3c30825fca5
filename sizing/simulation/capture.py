"""Simulate a design again and keep its waveforms, which a run does not store."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from operator import methodcaller

from corners.job import Analysis, Failure, Job, Request
from corners.output import Snapshot
from optimizers.task import Array
from sizing.analyses.gives import Gives
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Bound, job_of

_DEVICE_VALUES = {
    "m": ("id", "gm", "gds", "gmbs", "vgs", "vds", "vbs", "vth", "von", "vdsat", "vdss", "cgg", "cgs", "cgd"),
    "q": ("ic", "ib", "ie", "gm", "gpi", "go", "vbe", "vbc"),
    "j": ("id", "gm", "gds", "vgs", "vgd"),
    "d": ("id", "gd", "vd"),
    "r": ("i",),
    "i": ("current",),
}
_DEVICE_VALUES["n"] = (*_DEVICE_VALUES["m"], "ids", "gmb", "vsb", "ibody", "m")


def capture(
    evaluator: Evaluator, wanted: Sequence[tuple[Array, Sequence[Bound]]], everything: bool
) -> list[dict[str, Snapshot | Failure]]:
    """For each design and the analyses of one corner, return their outputs by analysis.

    They hold what the specs read. With `everything` they also hold every node and branch and, at an operating point,
    the devices' usual values.
    """
    assert evaluator.pool is not None
    jobs: dict[tuple[int, ...], Job] = {}  # a job travels to a worker once, so designs share it
    requests = []
    for design, bound in wanted:
        key = tuple(map(id, bound))
        if key not in jobs:
            jobs[key] = job_of([(each.scope, _keeping(each, everything=everything)) for each in bound])
        requests.append(Request(job=jobs[key], values=evaluator.values_of(design)))
    return evaluator.pool.simulate(requests, evaluator.timeout)


def _keeping(bound: Bound, *, everything: bool) -> Analysis:
    analysis, live, deck = (bound.by_device() if everything else bound).analysis, bound.live, bound.scope.deck
    gives = bound.scope.command.gives
    is_operating_point = Gives.LARGE_SIGNAL in gives and Gives.SWEEP not in gives
    if everything and deck and is_operating_point:
        instances = sorted(set(deck.devices.values()))
        live += tuple(f"@{each}[{value}]" for each in instances for value in _DEVICE_VALUES.get(each[0], ()))
    saves = ("all", *analysis.saves) if everything and analysis.saves else analysis.saves
    return replace(analysis, saves=saves, read=methodcaller("snapshot", live), live=live)
