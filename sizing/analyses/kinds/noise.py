"""The noise density at an output, and referred to an input."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from sizing.analyses.command import Circuit, UsualSpec, Vector, source_named
from sizing.analyses.frequencies import FrequencySweep, frequencies
from sizing.analyses.gives import Gives
from sizing.analyses.grammar import device_letter

_OUTPUT = re.compile(r"v ?\(([^()]*)\)(.*)", re.IGNORECASE)
_DENSITIES = {"input_noise": "inoise_spectrum", "output_noise": "onoise_spectrum"}


@dataclass(frozen=True)
class Noise(FrequencySweep):
    """Its `words` are the source and the sweep."""

    nodes: tuple[str, ...] = ()
    """The output, and perhaps its reference."""
    has_shares: bool = False
    """Whether ngspice is asked for each device's noise too."""

    kind = "noise"
    usage = "noise v(OUTPUT) SOURCE dec|oct|lin POINTS START STOP"
    gives = Gives.SWEEP | Gives.FREQUENCY
    totals_follow = True
    fits_steps = False
    results = tuple(_DENSITIES)
    title = "Noise"
    list_order = 5
    plot_order = 4

    @classmethod
    def parse(cls, text: str) -> Self | None:
        found = _OUTPUT.fullmatch(text)
        if not found:
            return None
        nodes = found[1].lower().replace(",", " ").split()
        words = found[2].split()
        # A sixth word asks for each device's share, which a measure gets by naming the device.
        if len(nodes) not in (1, 2) or len(words) not in (5, 6):
            return None
        return cls(words=(words[0].lower(), *frequencies(words[1:5])), nodes=tuple(nodes))

    @property
    def text(self) -> str:
        return " ".join([self.kind, f"v({', '.join(self.nodes)})", *self.words])

    def for_ngspice(self, circuit: Circuit) -> str:
        source = source_named(self.words[0], circuit)
        output = ",".join(map(circuit.node, self.nodes))
        return " ".join([self.kind, f"v({output})", source, *self.words[1:], *["1"] * self.has_shares])

    @property
    def observed(self) -> tuple[str, ...]:
        return self.nodes

    def by_device(self) -> Self:
        return replace(self, has_shares=True)

    def result(self, function: str) -> Vector:
        from_current = function == "input_noise" and device_letter(self.words[0]) == "i"
        return Vector(_DENSITIES[function], unit="A/√Hz" if from_current else "V/√Hz")

    def printed(self, saves: Sequence[str]) -> list[str]:
        return [".save all", f".print noise {' '.join(_DENSITIES.values())}"]

    @classmethod
    def usual_specs(cls, *, output: str, supply: str | None) -> list[UsualSpec]:
        return [UsualSpec("noise", "sqrt(integral(output_noise()**2))", limits=("max",))]


KIND = Noise
