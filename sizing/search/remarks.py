"""Pass on what ngspice says about the first design."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from corners.checks.remarks import Remark, noise_remarks
from corners.job import REMARKS, Job, Pool, Reply, Request
from sizing.run.run import Run
from sizing.simulation.relay import Relay

_FIRST_CORNERS = 8
_MOST_TOLD = 12


@dataclass
class Listener(Relay):
    """A pool that keeps ngspice's warnings, each once."""

    pool: Pool
    remarks: dict[Remark, None] = field(default_factory=dict)

    def simulate(self, requests: Sequence[Request], timeout: float) -> list[Reply]:
        listening = [request._replace(job=_listening(request.job)) for request in requests]
        replies = self.pool.simulate(listening, timeout)
        self.remarks |= dict.fromkeys(remark for reply in replies for remark in reply.pop(REMARKS, ()))
        for bench in (bench for request in requests for bench in request.job.benches):
            if any(analysis.kind == "noise" for analysis in bench.analyses):
                self.remarks |= dict.fromkeys(noise_remarks(bench.deck))
        return replies

    def warnings(self, run: Run) -> list[str]:
        """Word those that the run has not warned of yet."""
        told = [
            f"{remark.place}: {remark.text}"
            for remark in self.remarks
            if not (remark.repeats_reader and any(each.startswith(f"{remark.place}:") for each in run.warnings))
        ]
        if len(told) > _MOST_TOLD + 1:
            rest = f"ngspice gives {len(told) - _MOST_TOLD} more warnings; to see them, run it on the netlist"
            return [*told[:_MOST_TOLD], rest]
        return told


def _listening(job: Job) -> Job:
    return Job(tuple(replace(bench, listens=True) for bench in job.benches))


def telling_corners(run: Run) -> list[int]:
    """Take the first few corners, and each later one that brings a library section or an analysis of its own."""
    seen: set[tuple[int, str]] = set()
    corners = []
    for index, job in enumerate(run.plan.jobs):
        brings = {(id(bench.deck.body), analysis.name) for bench in job.benches for analysis in bench.analyses}
        has_hung = run.history.lost(0, index) is not None
        if not has_hung and (index < _FIRST_CORNERS or not brings <= seen):
            seen |= brings
            corners.append(index)
    return corners
