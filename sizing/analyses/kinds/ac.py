"""The small-signal response along frequency."""

from __future__ import annotations

from typing import Self

from sizing.analyses.command import UsualSpec
from sizing.analyses.frequencies import FrequencySweep, frequencies
from sizing.analyses.gives import Gives


class AcSweep(FrequencySweep):
    kind = "ac"
    usage = "ac dec|oct|lin POINTS START STOP"
    gives = Gives.SIGNALS | Gives.SWEEP | Gives.FREQUENCY | Gives.COMPLEX
    title = "Frequency response"
    list_order = 3
    plot_order = 1

    @classmethod
    def parse(cls, text: str) -> Self | None:
        words = text.split()
        return cls(words=frequencies(words)) if len(words) == 4 else None

    @classmethod
    def usual_specs(cls, *, output: str, supply: str | None) -> list[UsualSpec]:
        return [
            UsualSpec("gain", f"max(db({output}))", limits=("min",)),
            UsualSpec("bandwidth", f"bandwidth({output})", limits=("min",)),
        ]


KIND = AcSweep
