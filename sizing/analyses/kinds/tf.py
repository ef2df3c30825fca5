"""The small-signal gain and the resistances at DC."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from sizing.analyses.command import GROUND, Circuit, Command, UsualSpec, Vector, source_named
from sizing.analyses.grammar import device_letter
from sizing.errors import ProblemError

_FORM = re.compile(r"([vi]) ?\(([^()]*)\) ?(\S+)")
_GAIN_UNITS = {"vi": "Ω", "iv": "S"}
"""By the letters of the output and of the source."""


@dataclass(frozen=True)
class TransferFunction(Command):
    """Its `words` are the output's letter, its one or two names, and the source."""

    kind = "tf"
    usage = "tf v(OUTPUT[, REFERENCE])|i(SOURCE) SOURCE"
    results = ("transfer_function", "input_impedance", "output_impedance")
    list_order = 7

    @classmethod
    def parse(cls, text: str) -> Self | None:
        found = _FORM.fullmatch(text.lower())
        names = found[2].replace(",", " ").split() if found else []
        if not found or not 1 <= len(names) <= (2 if found[1] == "v" else 1):
            return None
        return cls(words=(found[1], *names, found[3]))

    @property
    def parameters(self) -> list[str]:
        return []

    @property
    def text(self) -> str:
        letter, *names, source = self.words
        return f"{self.kind} {letter}({','.join(names)}) {source}"

    def placed(self, circuit: Circuit) -> Self:
        letter, *names, source = self.words
        if letter == "i" and circuit.device(names[0])[0] != "v":
            raise ProblemError(f'"{names[0]}" is no voltage source', remedy="put a 0 V source in series and name that")
        outputs = [circuit.node(name) if letter == "v" else circuit.device(name) for name in names]
        if outputs[0] == [*outputs, GROUND][1]:
            raise ProblemError("the output is a node against itself", remedy="name another")
        return replace(self, words=(letter, *outputs, source_named(source, circuit)))

    def for_ngspice(self, circuit: Circuit) -> str:
        return self.text

    @property
    def lines(self) -> tuple[str, ...]:
        """ngspice crashes on a `.nodeset`, unless an operating point comes first in the same run."""
        return (".op",)

    def result(self, function: str) -> Vector:
        letter, *names, source = self.words
        if function == "transfer_function":
            return Vector(function, unit=_GAIN_UNITS.get(letter + device_letter(source), ""))
        if function == "input_impedance":
            return Vector(f"{source}#{function}", unit="Ω")
        if letter == "i":  # ngspice gives 1e20 for any positive resistance
            raise ProblemError(
                "ngspice gives no true output_impedance() at a current",
                remedy=f'read input_impedance() of "tf i({names[0]}) {names[0]}"',
            )
        return Vector(f"{function}_at_v({','.join(names)})", unit="Ω")

    def printed(self, saves: Sequence[str]) -> list[str]:
        return [".save all", ".print tf all"]

    @classmethod
    def usual_specs(cls, *, output: str, supply: str | None) -> list[UsualSpec]:
        return [UsualSpec("gain", "transfer_function()")]


KIND = TransferFunction
