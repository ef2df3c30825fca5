"""What a worker is asked to simulate, and what comes back."""

from __future__ import annotations

import re
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, TypeAlias

from netlists.errors import NetlistError

if TYPE_CHECKING:
    from corners.checks.axis import Sweep
    from corners.output import Snapshot
    from netlists import Deck

NOMINAL_SEED = 1
"""Seeds every simulation that is no Monte Carlo sample, so that even a random deck repeats."""

FailureKind: TypeAlias = Literal["analysis", "timeout", "crash"]
"""Whether one analysis failed, or the whole simulation was lost with its worker."""

REMARKS = "\0remarks"
"""The key under which the reply of a bench that `listens` has ngspice's warnings."""

_NEED_SPARSE = ("noise", "pz", "sens")
"""The analyses that ngspice refuses under the solver KLU."""
_KLU = re.compile(r"^(\.opt\S*(?: .*)?) klu(?: ?= ?\S+)?(?!\S)", re.MULTILINE)
_PLAIN = re.compile(r"[A-Za-z0-9_ .,:/+\-#@()\[\]]*")
_SCRIPT = re.compile(r"^[^\S\n]*(?:\.control|\W?#|\*ng_script|\.inc|\.lib)", re.IGNORECASE | re.MULTILINE)
_SETTING = re.compile(r"\w+(?: ?= ?[\w.+\-]+)?", re.ASCII)
_PARAMETER = re.compile(r"\{(\w+)(?:\*([\d.e+-]+))?\}")


def is_plain(text: str) -> bool:
    """Whether ngspice's shell would take the text literally. All other text reaches ngspice in a deck only."""
    return _PLAIN.fullmatch(text) is not None


class Pass(NamedTuple):
    """One of the simulations of which an analysis is made."""

    command: str
    lines: tuple[str, ...] = ()
    """Lines that it adds to the deck."""
    values: Mapping[str, float] = {}
    """The inputs of the deck that it sets."""


class Recipe(Protocol):
    """How an analysis that ngspice lacks is made of some that it has."""

    def passes(self, parameter: Callable[[str], float]) -> list[Pass]:
        """Return what to simulate, given the value of each `.param` in the design at hand."""
        ...

    def combined(self, outputs: Sequence[Snapshot]) -> Snapshot | Failure:
        """Return the analysis's output, given that of each pass."""
        ...


@dataclass(frozen=True)
class Analysis:
    """One analysis of a loaded deck, and the function that reduces its output inside the worker."""

    name: str
    command: str
    """As ngspice spells it, with `{name}` for a parameter's value; empty to read the loaded circuit as it stands."""
    saves: tuple[str, ...]
    """Vectors to keep, as `.save` spells them; "all" stands for every node and branch."""
    read: Callable[[Any], Any]
    """Takes the `Output` or, where the analysis is made of passes, a `Snapshot`."""
    lines: tuple[str, ...] = ()
    """Lines that it needs in the deck, such as `.meas`."""
    scales: tuple[str, ...] = ()
    """The names that ngspice may give the swept vector; none where there is no sweep."""
    totals_follow: bool = False
    """Whether ngspice may follow the sweep with a plot of totals, which is then passed over."""
    shares: tuple[str, ...] = ()
    """The vectors of that plot which are read beside the two totals, such as "onoise_total_r1"."""
    recipe: Recipe | None = None
    """Where it is made of passes. `command` is then what its passes run."""
    live: tuple[str, ...] = ()
    """The present values of devices that `read` asks for, which a pass must copy."""
    sweep_of: Callable[[str], Sweep | None] | None = None
    """Given the command with its numbers, it says what to send so that the whole sweep is covered."""

    @cached_property
    def kind(self) -> str:
        """The command's first word."""
        return self.command.partition(" ")[0]

    @cached_property
    def shares_load(self) -> bool:
        """Whether it can run by commands on a deck that other analyses use too."""
        for_shell = (_PARAMETER.sub("0", self.command), *self.saves)
        return not self.lines and all(map(is_plain, for_shell))

    def command_for(self, deck: Deck, values: Mapping[str, float]) -> str:
        """Return the command to send for one design."""
        sweep = self.sweep_for(deck, values)
        return sweep.command if sweep else self.asked_for(deck, values)

    def sweep_for(self, deck: Deck, values: Mapping[str, float]) -> Sweep | None:
        """Return the sweep that must come back for one design, if that is known."""
        return self.sweep_of(self.asked_for(deck, values)) if self.sweep_of and self.command else None

    def asked_for(self, deck: Deck, values: Mapping[str, float]) -> str:
        """Return the command with the parameters' values in place."""
        if "{" not in self.command:
            return self.command
        return _PARAMETER.sub(lambda found: repr(deck.parameter(found[1], values) * float(found[2] or 1)), self.command)

    def dot_lines(self, deck: Deck, values: Mapping[str, float]) -> list[str]:
        """Return the lines with which the deck runs this analysis by itself."""
        run = [f".{self.command_for(deck, values)}"] if self.command else []
        return [*self.lines, *(f".save {name}" for name in self.saves), *run]


@dataclass(frozen=True)
class Bench:
    """A deck and the analyses to run on it."""

    deck: Deck
    analyses: tuple[Analysis, ...]
    listens: bool = False
    """Whether the reply also brings ngspice's warnings, under `REMARKS`."""

    def text(self, values: Mapping[str, float], seed: int, extra: Sequence[str] = ()) -> str:
        """Return the deck for one design. Decks are built free of commands; this holds a stored one to it too."""
        text = self.deck.render(values, [f".option seed={seed}", *extra])
        if _SCRIPT.search(text) or not all(map(_SETTING.fullmatch, self.deck.settings)):
            raise NetlistError("the deck holds commands, which are never run")
        if any(analysis.kind in _NEED_SPARSE for analysis in self.analyses) and " klu" in text:
            return _KLU.sub(r"\1 sparse", text)
        return text


@dataclass(frozen=True, eq=False)
class Job:
    """All that is simulated in one corner. It travels to each worker once."""

    benches: tuple[Bench, ...]
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @cached_property
    def pickled(self) -> bytes:
        """The benches, for a worker. Measures may be lambdas or functions of a notebook."""
        import cloudpickle

        return bytes(cloudpickle.dumps(self.benches))

    def failed(self, reason: str, kind: FailureKind = "analysis") -> Reply:
        """Return the reply of a simulation of which nothing is left."""
        return {analysis.name: Failure(reason, kind=kind) for bench in self.benches for analysis in bench.analyses}


class Request(NamedTuple):
    """One design in one corner."""

    job: Job
    values: Mapping[str, float]
    seed: int = NOMINAL_SEED
    only: frozenset[str] | None = None
    """The names of the analyses to run; by default all. The reply may lack the others."""


@dataclass(frozen=True)
class Failure:
    """Why an analysis has no result."""

    reason: str
    rejected: bool = False
    """The deck or a measure is at fault, rather than convergence, a crash or a time-out."""
    kind: FailureKind = "analysis"


Reply: TypeAlias = dict[str, Any]
"""By analysis: what its `read` returned, or a `Failure`."""


class Pool(Protocol):
    """Workers, here or on a cluster."""

    def version(self) -> str:
        """Return the workers' ngspice version; raise `NgspiceUnavailable` if they have none."""
        ...

    def simulate(self, requests: Sequence[Request], timeout: float) -> list[Reply]:
        """Return a reply per request, in order. `timeout` is in seconds, for each request."""
        ...

    def usual_seconds(self, job: Job) -> float:
        """Return how long a simulation of the job has taken of late; infinity if none has ended yet."""
        ...

    def close(self) -> None:
        """End the workers."""
        ...
