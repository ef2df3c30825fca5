"""The commands that show results."""

from __future__ import annotations

import re
from collections.abc import Callable

from netlists.errors import excerpt
from sizing.draft.script import dot_lines, expressions, functions, meas
from sizing.draft.script.circuit import is_single_point
from sizing.draft.script.commands.command import Command
from sizing.draft.script.expressions import HELD
from sizing.draft.script.operations import apply, scaled
from sizing.draft.script.state import CONSTANT_PLOT
from sizing.draft.script.terms import (
    Listed,
    NotFollowed,
    Number,
    Unknown,
    is_swept,
)
from sizing.draft.script.transcript import Result


def _meas(command: Command) -> None:
    try:
        kind, name, text = [*command.text.replace(" =", "=").replace("= ", "=").split(" ", 2), "", ""][:3]
        term = meas.of_command(command.names, kind, text)
    except NotFollowed as error:
        name, term = [*command.statement.rest.split(), "", ""][1], Unknown(str(error))
    if HELD.search(name) or "$" in name:
        raise NotFollowed("the name of its result is not known")
    name = name.replace('"', "")
    command.names.assign(name, command.placed(term))
    command.show(name, command.placed(term))


def _print(command: Command) -> None:
    names = command.names
    try:
        text = re.sub(r"^(?:col|line) ", "", command.text)
        asked = expressions.parse_several(text)
    except NotFollowed as error:
        command.show(excerpt(command.statement.rest), command.placed(Unknown(str(error))))
        return
    for name, tree in asked:
        if name in ("all", "allv", "alli"):
            _print_all(command, name)
            continue
        try:
            term = names.term(tree)
        except NotFollowed as error:
            term = Unknown(str(error))
        if isinstance(term, Number):
            term = Unknown("it is a constant, which no size changes")
        if marked := names.held.marked_in(name):
            name = HELD.sub(marked[0][0].replace("\\", ""), name)
        prefix, _, own_name = name.partition(".")
        is_shown = names.state.plot_named(prefix) and Result(own_name, term) in command.transcript.results
        if not is_shown:
            command.show(name.replace('"', ""), command.placed(term))


def _print_all(command: Command, which: str) -> None:
    plot, circuit = command.state.plot, command.names.circuit
    own = circuit.own_names(plot)
    if plot.run and (plot.run.kind == "op" or (plot.run.kind != "noise" and is_single_point(plot.run))):
        nodes = [node for node in circuit.deck.nodes if node != "0" and "." not in node]
        currents = [f"{name}#branch" for name in circuit.deck.devices if name[0] in "vl" and "." not in name]
        own = nodes * (which != "alli") + currents * (which != "allv")
    for name in own:
        command.show(f"v({name})" if name[0].isdigit() else name, command.names.vector(name), may_be_absent=True)
    for name, term in plot.vectors.items() if which == "all" and plot.name != CONSTANT_PLOT else ():
        if not name.startswith(("fourier", "thd")):
            command.show(name, term)


def _echo(command: Command) -> None:
    try:
        text = command.text
    except NotFollowed:
        return
    for name, term in command.names.held.marked_in(text):
        command.show(name, command.placed(term))


def _fourier(command: Command) -> None:
    """Each signal gets a vector `fourierMN`: the frequencies, the magnitudes and the phases of its harmonics."""
    state, names = command.state, command.names
    first, _, rest = command.text.partition(" ")
    frequency, axis = names.value(first), names.circuit.axis(state.plot)
    count, grid = _setting(command, "nfreqs", dot_lines.HARMONICS), _setting(command, "fourgridsize", dot_lines.GRID)
    if _setting(command, "polydegree", 1) != 1 or _setting(command, "nperiods", 1) != 1:
        axis = Unknown(command.reason("polydegree or nperiods is set"))
    if state.plot.run is None or state.plot.run.kind != "tran":
        axis, state.fourier_count = Unknown(command.reason("no transient comes before it")), None
    if state.fourier_count is not None:
        state.fourier_count += 1
    for place, (_, tree) in enumerate(expressions.parse_several(rest), start=1):
        signal = names.term(tree)
        if not is_swept(signal):
            signal = command.placed(signal if isinstance(signal, Unknown) else Unknown("its signal is no sweep"))
        thd = apply("thd", axis, signal, frequency, Number(count), Number(grid))
        command.show("thd", thd)
        orders = range(min(count, functions.MAX_ITEMS))
        table = (
            tuple(scaled(order, frequency) for order in orders),
            tuple(apply("harmonic", axis, signal, frequency, Number(order), Number(grid)) for order in orders),
            (Unknown("no measure stands for the phase of a harmonic"),) * len(orders),
        )
        if state.fourier_count is not None:
            names.assign(f"fourier{state.fourier_count}{place}", Listed(tuple(map(Listed, table))))
            names.assign(f"thd{state.fourier_count}{place}", thd)


def _setting(command: Command, name: str, usual: int) -> int:
    words = command.state.variables.get(name, (str(usual),))
    value = None if isinstance(words, Unknown) or len(words) != 1 else expressions.number(words[0])
    if value is None or not 1 <= value <= 1e6:
        raise NotFollowed(f"{name} is no known count")
    return int(value)


COMMANDS: dict[str, Callable[[Command], None]] = {
    "meas": _meas,
    "print": _print,
    "echo": _echo,
    "fourier": _fourier,
}
