"""What ngspice holds between two commands: its plots, its variables and its circuit."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from sizing.draft.script.operations import either
from sizing.draft.script.terms import Run, Setup, Term, Unknown

CONSTANT_PLOT = "const"


@dataclass
class Plot:
    """A set of vectors: those of a run, and those that `let` and `meas` have put beside them."""

    name: str
    run: Run | None = None
    vectors: dict[str, Term] = field(default_factory=dict)
    holds_totals: bool = False
    """Whether it is the second plot of a noise analysis."""
    is_squared: bool = False
    """Whether `set sqrnoise` held for it."""
    is_even: bool = False
    """Whether a transient's points have been put on even steps."""
    saved: frozenset[str] = frozenset()
    """The words of each `save` before it, such as "v(out)" and "@m1[gm]"; also "savecurrents" and "interp"."""
    fault: str = ""
    """Why the vectors that it began with are not known."""


@dataclass
class State:
    plots: list[Plot]
    """The oldest first; that is the plot of constants."""
    current: str = CONSTANT_PLOT
    """Empty where it is not known."""
    plot_number: int = 1
    names_known: bool = True
    """Whether new plots get the names that ngspice gives them."""
    variables: dict[str, tuple[str, ...] | Unknown] = field(default_factory=dict)
    functions: dict[str, str] = field(default_factory=dict)
    """Of `define` commands: the arguments and the expression, as written."""
    setup: Setup = field(default_factory=Setup)
    after_reset: Setup = field(default_factory=Setup)
    """What `alterparam` has done, which takes effect with the next `reset`."""
    last_run: Run | None = None
    """The run whose values the devices hold."""
    saved: frozenset[str] = frozenset()
    fourier_count: int | None = 0
    lost: str = ""
    """Why nothing is known from here on."""

    def copy(self) -> State:
        plots = [replace(plot, vectors=dict(plot.vectors)) for plot in self.plots]
        return replace(self, plots=plots, variables=dict(self.variables), functions=dict(self.functions))

    @property
    def plot(self) -> Plot:
        """The current plot."""
        return self.plot_named(self.current) or Plot("", fault="which plot is current depends on the simulation")

    def plot_named(self, name: str) -> Plot | None:
        """As in ngspice, "ac" is the newest of ac1, ac2 and so on."""
        for plot in reversed(self.plots) if name else ():
            if plot.name == name or (plot.name.startswith(name) and not name[-1].isdigit()):
                return plot
            if plot.name == _UNTOLD and name.isalpha() and name != CONSTANT_PLOT:
                return None
        return None

    def add_plot(self, kind: str, plot: Plot) -> None:
        """Name a plot as ngspice does, with one count for all kinds, and make it the current one."""
        taken = {each.name for each in self.plots}
        stem = kind if self.names_known else f"{kind}_"
        while f"{stem}{self.plot_number}" in taken:
            self.plot_number += 1
        self.plots.append(replace(plot, name=f"{stem}{self.plot_number}"))
        self.current = self.plots[-1].name

    def previous_plot(self) -> str:
        """Return the name of the plot before the current one, or nothing if it is not known."""
        names = [plot.name for plot in self.plots]
        earlier = names[max(names.index(self.current) - 1, 0)] if self.current in names else ""
        return "" if earlier == _UNTOLD else earlier


_UNTOLD = "?"
"""The name of a plot that stands for any number of plots."""


def merged(one: State, other: State, truth: Term, reason: str) -> State:
    """Return what holds after a choice that depends on the simulation.

    Args:
        one: The state where `truth` is 1.
        other: The state where it is 0.
        truth: Where it is unknown, so is every vector in which the two differ.
        reason: Is given for what is no longer known.
    """
    unknown = Unknown(reason)
    plots = []
    for first, second in zip(one.plots, other.plots, strict=False):
        if replace(first, vectors={}) != replace(second, vectors={}):
            break
        vectors = {
            name: _chosen(truth, first.vectors.get(name, unknown), second.vectors.get(name, unknown))
            for name in first.vectors | second.vectors
        }
        plots.append(replace(first, vectors=vectors))
    same_plots = len(plots) == len(one.plots) == len(other.plots) and one.plot_number == other.plot_number
    if not same_plots and plots[-1].name != _UNTOLD:
        plots.append(Plot(_UNTOLD, fault=reason))
    variables = {
        name: words if words == one.variables.get(name) == other.variables.get(name) else unknown
        for name, words in (one.variables | other.variables).items()
    }
    is_current = one.current == other.current and any(plot.name == one.current for plot in plots)
    return State(
        plots=plots,
        current=one.current if is_current else "",
        plot_number=min(one.plot_number, other.plot_number),
        names_known=same_plots and one.names_known and other.names_known,
        variables=variables,
        functions=one.functions,
        setup=one.setup if one.setup == other.setup else Setup(fault=reason),
        after_reset=one.after_reset if one.after_reset == other.after_reset else Setup(fault=reason),
        last_run=one.last_run if one.last_run == other.last_run else None,
        saved=one.saved & other.saved,
        fourier_count=one.fourier_count if one.fourier_count == other.fourier_count else None,
        lost=one.lost or other.lost or (reason if one.functions != other.functions else ""),
    )


def _chosen(truth: Term, first: Term, second: Term) -> Term:
    if first == second:
        return first
    return second if isinstance(second, Unknown) else either(truth, first, second)
