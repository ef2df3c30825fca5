"""The gain of a closed loop, by the double injection of Tian, Visvanathan, Hantgan and Kundert (2001)."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from corners.job import Failure, Pass
from netlists.assembly.changes import Changes
from sizing.analyses.command import GROUND, Circuit, UsualSpec
from sizing.analyses.frequencies import FrequencySweep, frequencies
from sizing.analyses.gives import Gives
from sizing.errors import ProblemError

if TYPE_CHECKING:
    from corners.output import Snapshot

LOOP_GAIN = "loop_gain"
INJECTOR, SENSED = "isizeamp_stb", "sizeamp_stb"
"""The current source at the probe's first node, and the node that copies its voltage."""
_NO_LOOP = 1e-12
"""A loop gain that stays below this is rounding."""


@dataclass(frozen=True)
class Stability(FrequencySweep):
    """Its `words` are the probe and the sweep."""

    probe: str = ""
    """ngspice's name of it, once the command is placed."""
    node: str = ""
    """The probe's first."""

    kind = "stb"
    runs_as = "ac"
    usage = "stb PROBE dec|oct|lin POINTS START STOP"
    gives = Gives.SWEEP | Gives.FREQUENCY | Gives.COMPLEX
    results = (LOOP_GAIN,)
    title = "Loop gain"
    list_order = 6
    plot_order = 1

    @classmethod
    def parse(cls, text: str) -> Self | None:
        words = text.split()
        return cls(words=(words[0].lower(), *frequencies(words[1:]))) if len(words) == 5 else None

    def placed(self, circuit: Circuit) -> Self:
        name = self.words[0]
        probe = circuit.device(name)
        if probe not in circuit.voltage_sources:
            raise ProblemError(f'"{name}" is no voltage source', remedy="put a 0 V source into the loop, and name that")
        if GROUND in circuit.voltage_sources[probe]:
            raise ProblemError(
                f'"{name}" has one end on the ground, so no loop runs through it',
                remedy="put a 0 V source into a wire of the loop, and name that",
            )
        return replace(self, probe=probe, node=circuit.voltage_sources[probe][0])

    @property
    def changes(self) -> Changes:
        return Changes(values=((f"{self.words[0]}.ac", (1.0,)),), quiet=True)

    @property
    def observed(self) -> tuple[str, ...]:
        return (self.node,)

    def for_ngspice(self, circuit: Circuit) -> str:
        return self._sweep

    @property
    def _sweep(self) -> str:
        return " ".join([self.runs_as, *self.words[1:]])

    def saved(self, read: Collection[str]) -> tuple[str, ...]:
        return f"v({SENSED})", f"{self.probe}#branch"

    @property
    def has_passes(self) -> bool:
        return True

    def passes(self, parameter: Callable[[str], float]) -> list[Pass]:
        """The probe drives 1 V in both; the second adds 1 A."""
        sensor = f"e{SENSED} {SENSED} 0 {self.node} 0 1"
        return [Pass(self._sweep, lines=(sensor, f"{INJECTOR} 0 {self.node} dc 0 ac {amperes}")) for amperes in (0, 1)]

    def combined(self, outputs: Sequence[Snapshot]) -> Snapshot | Failure:
        """The probe's nodes a and b are a two-port, whose return ratio is T = (Yab + Yba) / (Yaa + Ybb).

        With u the voltage at a and i the probe's current, 1 V in the probe gives u1 and i1, and 1 A into a gives u2 and
        i2. Solving the two-port for them, T / (1 + T) = u1 + i2 - 2 (u1 i2 - u2 i1). That is the same from either side.
        """
        (u1, i1), (u, i) = ((each.vectors[SENSED], each.vectors[f"{self.probe}#branch"]) for each in outputs)
        u2, i2 = u - u1, i - i1
        closed = u1 + i2 - 2 * (u1 * i2 - u2 * i1)
        if abs(closed).max() < _NO_LOOP:
            return Failure(
                f'the stb analysis finds no loop through "{self.words[0]}"; put the probe into a wire that the '
                "feedback passes, and see that the loop's devices are on"
            )
        return replace(outputs[0], kind=self.kind, vectors={LOOP_GAIN: closed / (1 - closed)})

    @property
    def deck_lines(self) -> tuple[str, ...]:
        return self.passes(float)[0].lines

    def in_ngspice(self, saves: Sequence[str]) -> list[str] | None:
        if not re.fullmatch(r"[\w.]+", self.probe, re.ASCII):
            return None
        current = f'let {SENSED}_i = "{self.probe}#branch"'
        u1, i1 = f"ac1.{SENSED}", f"ac1.{SENSED}_i"
        u2, i2, closed = f"({SENSED} - {u1})", f"({SENSED}_i - {i1})", f"{SENSED}_closed"
        return [
            *("run", current, f"alter {INJECTOR} acmag = 1", "run", current, f"alter {INJECTOR} acmag = 0"),
            f"let {closed} = {u1} + {i2} - 2 * ({u1} * {i2} - {u2} * {i1})",
            f"let {LOOP_GAIN} = {closed} / (1 - {closed})",
        ]

    @classmethod
    def usual_specs(cls, *, output: str, supply: str | None) -> list[UsualSpec]:
        return [UsualSpec("phase_margin", "phase_margin(loop_gain())", limits=("min",))]


KIND = Stability
