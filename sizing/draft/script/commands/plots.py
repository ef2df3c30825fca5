"""The commands that run analyses, and that make, choose and remove plots."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from netlists.numerals import write_number
from netlists.text.dots import SIMULATIONS
from sizing.draft.script import dot_lines
from sizing.draft.script.circuit import ENDS_EARLY, is_single_point
from sizing.draft.script.commands.command import Command
from sizing.draft.script.expressions import HELD
from sizing.draft.script.operations import apply, constant
from sizing.draft.script.state import CONSTANT_PLOT, Plot, State
from sizing.draft.script.terms import (
    NotFollowed,
    Parameter,
    Run,
    Setup,
    Unknown,
    is_swept,
)
from sizing.draft.script.vectors import words_in

_ORDER_OF_RUN = ("ac", "dc", "op", "tran", "pz", "tf", "disto", "noise", "sens")
_SPECTRUM = "the plot that it makes depends on how ngspice was built; measure with harmonic(), sfdr() or sndr()"


def _analysis(command: Command) -> None:
    def spelt(found: re.Match[str]) -> str:
        ((_, term),) = command.names.held.marked_in(found[0])
        return f"{{{term.name}}}" if isinstance(term, Parameter) else write_number(float(f"{constant(term):g}"))

    setup = command.state.setup
    try:
        text = HELD.sub(spelt, command.text).replace('"', "")
    except NotFollowed as error:
        text, setup = command.statement.rest, Setup(fault=command.reason(error))
    _start(command, Run(f"{command.statement.word} {text}".strip(), setup), is_measured=True)


def _run(command: Command) -> None:
    """ngspice takes the netlist's analyses kind by kind, and those of one kind from the last to the first."""
    runs = dot_lines.runs(command.names.circuit, command.state.setup)
    order = {kind: place for place, kind in enumerate(_ORDER_OF_RUN)}
    command.transcript.runs |= dict.fromkeys(runs)
    command.transcript.ran_dot_lines = True
    for run in sorted(runs, key=lambda run: (order.get(run.kind, len(order)), -runs.index(run))):
        _start(command, run, is_measured=run == next(other for other in runs if other.kind == run.kind))
    if runs and command.text:
        command.state.plot.fault = command.reason("it sends its vectors to a file")


def _start(command: Command, run: Run, *, is_measured: bool) -> None:
    state, transcript = command.state, command.transcript
    if not isinstance(transcript.condition, Unknown):
        transcript.runs[run] = None
        if is_measured:
            dot_lines.measure(command.names.circuit, transcript, run)
    plot = Plot("", run, saved=state.saved, is_squared="sqrnoise" in state.variables, fault=run.setup.fault)
    plot.is_even = run.kind == "tran" and "interp" in state.saved
    if run.kind not in ("op", "dc", "ac", "tran", "noise", "tf", "pz"):
        plot.fault = command.reason("no analysis of ours stands for it")
        state.names_known &= run.kind != "disto"  # which makes several plots
    if command.names.circuit.ends_early(run):
        plot.fault = command.reason(ENDS_EARLY)
    state.add_plot(run.kind, plot)
    if run.kind == "noise" and not is_single_point(run):
        state.add_plot(run.kind, replace(plot, vectors={}, holds_totals=True))
    state.last_run = None if command.names.circuit.ends_early(run) else run


def setplot(command: Command) -> None:
    state, words = command.state, words_in(command.text)
    if words[:1] == ["new"]:
        state.add_plot("unknown", Plot(""))
    elif words[:1] in (["previous"], ["next"]):
        state.current = state.previous_plot() if words[0] == "previous" else ""
    elif words:
        _go_to_plot(state, words[0])


def _go_to_plot(state: State, name: str) -> None:
    """ngspice stays where it is if it has no such plot."""
    if plot := state.plot_named(name):
        state.current = plot.name
    elif not state.names_known or HELD.search(name):
        state.current = ""


def _destroy(command: Command) -> None:
    state, words = command.state, words_in(command.text)
    if words == ["all"]:
        del state.plots[1:]
        state.current, state.plot_number, state.names_known = CONSTANT_PLOT, 1, True
        return
    for name in words or [state.current]:
        if not name or HELD.search(name) or not (state.names_known or "_" in name):
            raise NotFollowed("which plot it removes is not known")
        state.plots[1:] = [plot for plot in state.plots[1:] if plot.name != name]
        if name == state.current:
            state.current = state.plots[-1].name


def _linearize(command: Command) -> None:
    state = command.state
    old = state.plot
    new = replace(old, vectors={}, is_even=True)
    is_own_grid = "=" in command.text or any(name.startswith("lin-") for name in old.vectors)
    if old.run is None or old.run.kind != "tran" or old.is_even or is_own_grid:
        _unknown_plot("tran", "no measure stands for the plot that it makes", command)
        state.names_known &= old.run is not None and old.run.kind == "tran"
        return
    time, even = command.names.circuit.axis(old), command.names.circuit.axis(new)
    for name, term in old.vectors.items():
        if is_swept(term) or isinstance(term, Unknown):
            new.vectors[name] = apply("resampled", even, time, term)
    state.add_plot("tran", new)


def _unknown_plot(kind: str, why: str, command: Command) -> None:
    command.state.add_plot(kind, Plot("", fault=command.reason(why)))


def _setscale(command: Command) -> None:
    if command.text and command.state.plot.run:
        command.state.plot.fault = command.reason("a measure keeps the analysis's own axis")


def _save(command: Command) -> None:
    command.state.saved |= set(words_in(command.text))


def _delete(command: Command) -> None:
    if command.text != "all":
        raise NotFollowed("which vectors it stops saving is not known")
    command.state.saved &= {"savecurrents", "interp"}


COMMANDS: dict[str, Callable[[Command], None]] = {
    **dict.fromkeys(SIMULATIONS, _analysis),
    "run": _run,
    "setplot": setplot,
    "destroy": _destroy,
    "linearize": _linearize,
    **dict.fromkeys(("fft", "spec", "psd"), partial(_unknown_plot, "sp", _SPECTRUM)),
    "setscale": _setscale,
    "save": _save,
    "delete": _delete,
}
