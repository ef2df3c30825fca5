"""Begin as ngspice does, and hand each command to its module."""

from __future__ import annotations

import re

from sizing.draft.script import dot_lines
from sizing.draft.script.circuit import Circuit
from sizing.draft.script.commands import changes, lets, plots, printing, variables
from sizing.draft.script.commands.command import Command
from sizing.draft.script.state import CONSTANT_PLOT, Plot, State
from sizing.draft.script.terms import (
    NotFollowed,
    Number,
    Setup,
    Term,
)
from sizing.draft.script.vectors import CONSTANTS, words_in

_COMMANDS = plots.COMMANDS | changes.COMMANDS | variables.COMMANDS | lets.COMMANDS | printing.COMMANDS
_WITHOUT_EFFECT = re.compile(
    r"plot|asciiplot|gnuplot|hardcopy|iplot|pyplot|write|wrdata|wrs2p|wrnodev|display|listing|show|showmod|status"
    r"|rusage|version|help|history|shell|cd|getcwd|where|dump|inventory|edisplay|eprint|eprvcd|esave|settype|deftype"
    r"|remzerovec|osdi|pre_osdi|codemodel|pre_set|setseed|rehash|sysinfo|devhelp|diff|label|trace|snsave|state"
)


def first_state(circuit: Circuit) -> State:
    """Return the state in which ngspice begins a netlist's commands."""
    constants: dict[str, Term] = {name: Number(value) for name, value in CONSTANTS.items()}
    constants |= dot_lines.script_parameters(circuit, Setup())
    words = {name: tuple(words_in(value or "")) for name, value in circuit.outline.variables.items()}
    return State(
        [Plot(CONSTANT_PLOT, vectors=constants)], variables={"batchmode": (), **words}, saved=circuit.outline.saved
    )


def obey(command: Command) -> None:
    """Change the state as a command would, and note what it runs or prints."""
    word, state = command.statement.word, command.state
    is_no_command = word.startswith(".") or "=" in word  # ngspice complains of it, and goes on
    if _WITHOUT_EFFECT.fullmatch(word) or is_no_command:
        return
    if state.lost and word not in ("print", "meas", "echo"):
        return
    try:
        _COMMANDS.get(word, _unlisted)(command)
    except NotFollowed as error:
        if not state.lost:
            state.lost = command.reason(error)
            command.transcript.warn(f"{state.lost}, so nothing after it is drafted")


def _unlisted(_: Command) -> None:
    raise NotFollowed("what this command does is not known")
