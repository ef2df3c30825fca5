"""The poles and zeros of a transfer function.

ngspice's own `pz` often gives up on transistor circuits, or returns some roots and drops others without a word. So the
roots are fitted to a wide AC sweep, and stand only if they reproduce it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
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
    driven: tuple[tuple[str, float], ...] = ()
    """Where voltage sources hold the input, those at its ends: ngspice's name of each, and its AC value."""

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
        return replace(self, nodes=nodes, driven=_driven(circuit.voltage_sources, into=nodes[0], back=nodes[1]))

    @property
    def changes(self) -> Changes:
        values = tuple((f"{source.removeprefix('v.')}.ac", (volts,)) for source, volts in self.driven)
        return Changes(values=values, quiet=True)

    def for_ngspice(self, circuit: Circuit) -> str:
        return SWEEP

    def saved(self, read: Collection[str]) -> tuple[str, ...]:
        return f"v({_INPUT})", f"v({_OUTPUT})", *(f"{source}#branch" for source, _ in self.driven)

    def result(self, function: str) -> Vector:
        if function not in _WANTED[self.words[5]]:
            raise ProblemError(f'{function}() reads what "{self.words[5]}" leaves out', remedy="end the command in pz")
        plural = function.removesuffix("s") + "s"
        return Vector(plural, unit="rad/s", is_list=True, is_numbered=function != plural)

    @property
    def deck_lines(self) -> tuple[str, ...]:
        return self.passes(float)[0].lines

    def printed(self, saves: Sequence[str]) -> list[str]:
        return [f".print ac {' '.join(saves)}"]

    @property
    def has_passes(self) -> bool:
        return True

    def passes(self, parameter: Callable[[str], float]) -> list[Pass]:
        """Whatever drives the input, the output over the input's own voltage or current is the transfer function."""
        into, back, out, reference = self.nodes
        lines = [f"e{_INPUT} {_INPUT} {GROUND} {into} {back} 1", f"e{_OUTPUT} {_OUTPUT} {GROUND} {out} {reference} 1"]
        if not self.driven:
            lines.append(f"i{_INPUT} {back} {into} dc 0 ac 1")
        return [Pass(SWEEP, lines=tuple(lines))]

    def combined(self, outputs: Sequence[Snapshot]) -> Snapshot | Failure:
        import numpy as np

        from sizing.analyses.roots import TOLERANCE, roots_of

        (output,) = outputs
        current = sum(volts * output.vectors[f"{name}#branch"] for name, volts in self.driven) if self.driven else 1.0
        with np.errstate(all="ignore"):
            response = output.vectors[_OUTPUT] / (output.vectors[_INPUT] if self.words[4] == "vol" else current)
        if output.x is None or not np.nan_to_num(response, posinf=0, neginf=0).any():
            return Failure(
                "the pz analysis failed: the output does not follow the input; "
                "if a controlled source holds the input, name the nodes that drive that source"
            )
        roots = roots_of(output.x, response)
        if not roots.error <= TOLERANCE:
            return Failure(
                "the pz analysis failed: no set of poles and zeros reproduces the response, as with a delay line"
            )
        return replace(output, kind=self.kind, x=None, vectors={"poles": roots.poles, "zeros": roots.zeros})

    @classmethod
    def usual_specs(cls, *, output: str, supply: str | None) -> list[UsualSpec]:
        return [UsualSpec("dominant_pole", "mag(pole(1))")]


def _driven(sources: Mapping[str, tuple[str, str]], *, into: str, back: str) -> tuple[tuple[str, float], ...]:
    """Find a chain of voltage sources across the input, and share 1 V among those at its ends that are not ground."""
    links: dict[str, list[tuple[str, str]]] = {}
    for name, (first, second) in sources.items():
        links.setdefault(first, []).append((name, second))
        links.setdefault(second, []).append((name, first))
    chain_ends: dict[str, tuple[str, str]] = {into: ("", "")}
    reached = [into]
    for node in reached:
        for name, other in links.get(node, ()):
            if other not in chain_ends:
                chain_ends[other] = (chain_ends[node][0] or name, name)
                reached.append(other)
    if back not in chain_ends:
        return ()
    ends = zip(chain_ends[back], (into, back), (1, -1), strict=True)
    signs = {name: sign if sources[name][0] == node else -sign for name, node, sign in ends if node != GROUND}
    return tuple((name, sign / len(signs)) for name, sign in signs.items())


KIND = PoleZero
