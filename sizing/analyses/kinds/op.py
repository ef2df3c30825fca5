"""The operating point."""

from __future__ import annotations

from sizing.analyses.command import Command, UsualSpec
from sizing.analyses.gives import Gives


class OperatingPoint(Command):
    kind = "op"
    usage = "op"
    gives = Gives.SIGNALS | Gives.LARGE_SIGNAL
    list_order = 1

    @classmethod
    def usual_specs(cls, *, output: str, supply: str | None) -> list[UsualSpec]:
        specs = [UsualSpec("output", output)]
        if supply:
            specs.append(UsualSpec("current", f"abs(i({supply}))", limits=("max",)))
        return specs


KIND = OperatingPoint
