"""What a kind of analysis states about itself, and the defaults that it may keep."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, Self

from netlists.assembly.changes import Changes
from sizing.analyses.gives import Gives
from sizing.analyses.grammar import parameter_in
from sizing.errors import ProblemError

if TYPE_CHECKING:
    from corners.job import Failure, Pass
    from corners.output import Snapshot

GROUND = "0"


class Circuit(Protocol):
    """The names in a deck. Each method raises `ProblemError` for a name that the deck lacks."""

    def node(self, name: str) -> str: ...
    def device(self, name: str) -> str: ...
    def is_only_parameter(self, name: str) -> bool: ...
    def decodes_parameter(self, name: str) -> bool: ...
    def decodes_source(self, name: str) -> bool: ...
    @property
    def voltage_sources(self) -> Mapping[str, tuple[str, str]]: ...


class Vector(NamedTuple):
    """One of ngspice's vectors."""

    name: str
    unit: str = ""
    is_list: bool = False
    """Whether it has as many values as the design gives it, along no sweep."""
    is_numbered: bool = False
    """Whether its function picks one of those, by a number from 1."""


class Covering(NamedTuple):
    """The words with which every version of ngspice reaches a sweep's stop, and the axis that must come back."""

    words: tuple[str, ...]
    stop: float
    slack: float
    """How far from `stop` the last x may lie, by rounding."""
    rises: bool = True
    points: int | None = None
    """How many there must be, where that is certain. Otherwise what lies beyond `stop` is cut off."""


class UsualSpec(NamedTuple):
    """A spec that `init` proposes for an analysis on which the netlist measures nothing."""

    name: str
    measure: str
    limits: tuple[str, ...] = ("min", "max")


@dataclass(frozen=True)
class Command:
    """A checked command, whose names are still to be looked up in a deck.

    Each kind of analysis is a subclass. This class itself stands for no analysis: the circuit as it is loaded.
    """

    words: tuple[str, ...] = ()
    """What follows the kind, with nothing of the user's spelling left but for names."""

    kind: ClassVar[str] = ""
    """The command's first word."""
    usage: ClassVar[str] = ""
    """The command's form, as messages show it."""
    gives: ClassVar[Gives] = Gives.NOTHING
    scales: ClassVar[tuple[str, ...]] = ()
    """The names that ngspice may give the swept vector."""
    axes: ClassVar[tuple[str, ...]] = ()
    """The names that a measure may have for the swept value; see `axis`."""
    totals_follow: ClassVar[bool] = False
    """Whether ngspice may follow the sweep with a plot of totals."""
    results: ClassVar[tuple[str, ...]] = ()
    """The kind's own functions in a measure; see `result`."""
    title: ClassVar[str] = ""
    """Of its plot, if it has a sweep."""
    list_order: ClassVar[int] = 100
    """Its place where a message lists kinds; the name breaks a tie."""
    plot_order: ClassVar[int] = 100
    """Its place among the report's plots."""

    # The grammar

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """Check what follows the kind. Return None for a wrong number of words; raise `ProblemError` for a bad one."""
        return None if text else cls()

    @property
    def parameters(self) -> list[str]:
        """The `.param`s that stand for numbers in it."""
        return [name for word in self.words if (name := parameter_in(word))]

    @property
    def text(self) -> str:
        """The command as a problem file would have it."""
        return " ".join([self.kind, *self.words])

    def doubt(self) -> str | None:
        """Return a warning about a command that runs, but probably not as its writer means."""
        return None

    # The simulation

    def placed(self, circuit: Circuit) -> Command:
        """Return the command with what it must know of its circuit. All below is asked of a placed command."""
        return self

    def check_length(self) -> None:
        """Refuse a command that proves too long to simulate once it is placed."""

    @property
    def changes(self) -> Changes:
        """What it changes in the circuit."""
        return Changes()

    @property
    def swept_parameters(self) -> tuple[str, ...]:
        """The `.param`s that its passes set."""
        return ()

    @property
    def swept_devices(self) -> tuple[str, ...]:
        """The sources and resistors that it sweeps, as the user names them."""
        return ()

    @property
    def has_passes(self) -> bool:
        """Whether it is several simulations. It is then a `corners.job.Recipe`, by the next two methods."""
        return False

    def passes(self, parameter: Callable[[str], float]) -> list[Pass]:
        raise NotImplementedError

    def combined(self, outputs: Sequence[Snapshot]) -> Snapshot | Failure:
        raise NotImplementedError

    @property
    def runs_as(self) -> str:
        """The analysis of ngspice that does the work, which differs for a kind that ngspice lacks."""
        return self.kind

    def for_ngspice(self, circuit: Circuit) -> str:
        """Return the command to run, with the names that ngspice knows."""
        return " ".join([self.runs_as, *self.words])

    @property
    def lines(self) -> tuple[str, ...]:
        """The lines that it needs in the deck, which then serves it alone."""
        return ()

    def by_device(self) -> Self:
        """Return the command that also gives each device's share of the result, if there is such a thing."""
        return self

    def saved(self, read: Collection[str]) -> tuple[str, ...]:
        """Return the vectors that ngspice must keep, given those that the measures read. With none it keeps all."""
        return tuple(read) if Gives.SIGNALS in self.gives else ()

    def result(self, function: str) -> Vector:
        """Return the vector that one of `results` reads; by default, that of the function's name."""
        return Vector(function)

    def printed(self, saves: Sequence[str]) -> list[str]:
        """Return the lines with which a deck for plain ngspice prints the saved vectors."""
        if Gives.SWEEP not in self.gives:
            return []
        of_devices = [name for name in saves if name.startswith("@")]
        signals = [name for name in saves if name != "all" and not name.startswith("@")]
        # A value that the device's model lacks would blank its whole table, so each gets its own.
        tables = [" ".join(signals), *of_devices] if signals else of_devices or ["all"]
        kept = ["all", *of_devices] if of_devices else []
        return [*(f".save {name}" for name in kept), *(f".print {self.runs_as} {names}" for names in tables)]

    @property
    def deck_lines(self) -> tuple[str, ...]:
        """What a deck for plain ngspice needs for `in_ngspice`."""
        return ()

    def in_ngspice(self, saves: Sequence[str]) -> list[str] | None:
        """Return the commands after which such a deck has the saved vectors and the results; None if there are none."""
        return None if self.has_passes else ["run", *[f"setplot {self.runs_as}1"] * self.totals_follow]

    # The axis

    @property
    def scale(self) -> str:
        """Which of `scales` this command's sweep has."""
        return self.scales[0]

    @property
    def ends(self) -> tuple[float, float] | None:
        """The first and the last x that it asks for. Only asked where all its numbers are known."""
        return None

    @property
    def span(self) -> tuple[float, float] | None:
        """The lowest and the highest x that it asks for; None with no sweep, or where a `.param` has a part in it."""
        ends = None if self.parameters else self.ends
        return (min(ends), max(ends)) if ends else None

    def covering(self) -> Covering | None:
        """Return how to make ngspice cover the sweep; None with no sweep. Only asked where all numbers are known."""
        return None

    @property
    def sweep_name(self) -> str:
        """The label of the x axis."""
        return ""

    @property
    def axis(self) -> str:
        """The name of x in a measure; empty with no sweep."""
        return self.axes[0] if self.axes else ""

    @property
    def sweep_unit(self) -> str:
        return ""

    @property
    def logarithmic(self) -> bool:
        """Whether its points are spaced by a factor."""
        return False

    @property
    def nested(self) -> bool:
        """Whether it sweeps two things, so that x starts again."""
        return False

    # Confirming a design

    def finer(self, factor: int) -> Self:
        """Return the same analysis with `factor` times as many points; itself, if it has no sweep."""
        return self

    def tighter(self, options: Mapping[str, float | str], factor: int) -> Mapping[str, float]:
        """Return those of ngspice's options that must change too for it to be `factor` times finer."""
        return {}

    @property
    def observed(self) -> tuple[str, ...]:
        """The nodes on which its own results rest, by ngspice's names."""
        return ()

    def same_point(self, index: float, factor: int) -> float:
        """Return the number here of a point, counted from either end, of the command that is `factor` times coarser."""
        return index * factor

    @property
    def points(self) -> float | None:
        """About how many points it takes. Only asked where all its numbers are known."""
        return None

    @property
    def ample_points(self) -> float:
        """The fewest points with which a design is confirmed, however coarse the command."""
        return 200

    # Drafting a problem

    @classmethod
    def from_netlist(cls, words: list[str]) -> list[str]:
        """Return the words of a netlist's own line, with the short forms of other simulators spelt out."""
        return words

    @classmethod
    def usual_specs(cls, *, output: str, supply: str | None) -> list[UsualSpec]:
        """Return what designers usually measure, given a signal such as "v(out)" and the supply's name."""
        return []


def source_named(name: str, circuit: Circuit, *, letters: str = "vi") -> str:
    """Return ngspice's name of the source that a command names; `letters` are the kinds of device that will do."""
    if circuit.is_only_parameter(name):
        raise ProblemError(f'"{name}" is a .param, and no source', remedy="name a V or an I source")
    device = circuit.device(name)
    if device[0] not in letters:
        raise ProblemError(f'"{name}" is no independent source', remedy="name a V or an I source")
    return device
