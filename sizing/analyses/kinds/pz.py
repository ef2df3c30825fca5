"""The poles and zeros of a transfer function.

ngspice's own `pz` often gives up on transistor circuits, or returns some roots and drops others without a word. So the
roots are fitted to a wide AC sweep, and stand only if they reproduce it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from corners.job import Failure, Pass
from netlists.assembly.changes import Changes
from sizing import fields
from sizing.analyses.command import GROUND, Circuit, Command, UsualSpec, Vector
from sizing.analyses.gives import Gives
from sizing.errors import ProblemError

if TYPE_CHECKING:
    from corners.output import Snapshot

SWEEP = "ac dec 12 1e-4 1e13"
_INPUT, _OUTPUT = "sizeamp_pz_in", "sizeamp_pz_out"
_WANTED = {"pol": ("pole", "poles"), "zer": ("zero", "zeros"), "pz": ("pole", "poles", "zero", "zeros")}


@dataclass(frozen=True)
class PoleZero(Command):
    """Its `words` are ngspice's."""

    nodes: tuple[str, ...] = ()
    """ngspice's names of the four, once the command is placed."""
    source: str = ""
    """ngspice's name of the voltage source across the input, if there is one."""

    kind = "pz"
    runs_as = "ac"
    usage = "pz INPUT REFERENCE OUTPUT REFERENCE vol|cur pol|zer|pz"
    gives = Gives.COMPLEX
    scales = ("frequency",)
    results = _WANTED["pz"]
    list_order = 8

    @classmethod
    def parse(cls, text: str) -> Self | None:
        words = text.lower().replace("(", " ").replace(")", " ").replace(",", " ").split()
        if len(words) != 6:
            return None
        drive, wanted = fields.known(words[4], ("vol", "cur"), "input"), fields.known(words[5], _WANTED, "choice")
        return cls(words=(*words[:4], drive, wanted))

    @property
    def parameters(self) -> list[str]:
        return []

    def placed(self, circuit: Circuit) -> Self:
        nodes = tuple(map(circuit.node, self.words[:4]))
        for port, pair in (("input", nodes[:2]), ("output", nodes[2:])):
            if pair[0] == pair[1]:
                raise ProblemError(f"the {port} is a node against itself", remedy=f"write it as: {self.usage}")
        across = (name for name, ends in circuit.voltage_sources.items() if set(ends) == set(nodes[:2]))
        return replace(self, nodes=nodes, source=next(across, ""))

    @property
    def changes(self) -> Changes:
        driven = ((f"{self.source.removeprefix('v.')}.ac", (1.0,)),) if self.source else ()
        return Changes(values=driven, quiet=True)

    def for_ngspice(self, circuit: Circuit) -> str:
        return SWEEP

    def saved(self, read: Collection[str]) -> tuple[str, ...]:
        return f"v({_INPUT})", f"v({_OUTPUT})", *([f"{self.source}#branch"] if self.source else [])

    def result(self, function: str) -> Vector:
        if function not in _WANTED[self.words[5]]:
            raise ProblemError(f'{function}() reads what "{self.words[5]}" leaves out', remedy="end the command in pz")
        plural = function.removesuffix("s") + "s"
        return Vector(plural, unit="rad/s", is_list=True, is_numbered=function != plural)

    def printed(self, saves: Sequence[str]) -> list[str]:
        return [f".print ac {' '.join(saves)}"]

    @property
    def has_passes(self) -> bool:
        return True

    def passes(self, parameter: Callable[[str], float]) -> list[Pass]:
        """Whatever drives the input, the output over the input's own voltage or current is the transfer function."""
        into, back, out, reference = self.nodes
        lines = [f"e{_INPUT} {_INPUT} {GROUND} {into} {back} 1", f"e{_OUTPUT} {_OUTPUT} {GROUND} {out} {reference} 1"]
        if not self.source:
            lines.append(f"i{_INPUT} {back} {into} dc 0 ac 1")
        return [Pass(SWEEP, lines=tuple(lines))]

    def combined(self, outputs: Sequence[Snapshot]) -> Snapshot | Failure:
        import numpy as np

        from sizing.analyses.roots import TOLERANCE, roots_of

        (output,) = outputs
        current = output.vectors[f"{self.source}#branch"] if self.source else 1.0
        with np.errstate(all="ignore"):
            response = output.vectors[_OUTPUT] / (output.vectors[_INPUT] if self.words[4] == "vol" else current)
        if output.x is None or not np.nan_to_num(response, posinf=0, neginf=0).any():
            return Failure("the pz analysis failed: the output does not follow the input")
        roots = roots_of(output.x, response)
        if not roots.error <= TOLERANCE:
            return Failure(
                "the pz analysis failed: no set of poles and zeros reproduces the response, as with a delay line"
            )
        return replace(output, kind=self.kind, x=None, vectors={"poles": roots.poles, "zeros": roots.zeros})

    @classmethod
    def usual_specs(cls, *, output: str, supply: str | None) -> list[UsualSpec]:
        return [UsualSpec("dominant_pole", "mag(pole(1))")]


KIND = PoleZero
