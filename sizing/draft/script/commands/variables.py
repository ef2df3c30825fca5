"""The commands that set the shell's variables and functions."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sizing.draft.script.commands import changes, plots
from sizing.draft.script.commands.command import ASSIGNMENT, Command
from sizing.draft.script.expressions import HELD
from sizing.draft.script.terms import (
    NotFollowed,
    Setup,
    Unknown,
)
from sizing.draft.script.vectors import words_in


def _set(command: Command, *, is_option: bool = False) -> None:
    state = command.state
    if "`" in command.statement.rest or "<" in command.statement.rest:
        unknown = Unknown(command.reason("it reads a file, or what another program prints"))
        text = re.split("[=<]", command.statement.rest)[0] + "=" + command.names.held.mark("", unknown)
    else:
        text = re.sub(" ?= ?", "=", command.text)
    for name, given in ASSIGNMENT.findall(text.replace(" =", "=")):
        words = tuple(words_in(given[1:-1] if given.startswith("(") else given))
        if HELD.search(name):
            raise NotFollowed("the name of its variable is not known")
        if name == "curplot":
            plots.setplot(replace(command, statement=replace(command.statement, rest=" ".join(words))))
        elif changes.is_option(name):
            try:
                state.setup = changes.with_option(command.names, name, words)
            except NotFollowed as error:
                state.setup = Setup(fault=command.reason(error))
        if not is_option or name in ("sqrnoise", "units", "nfreqs", "fourgridsize", "polydegree"):
            state.variables[name] = words


def _unset(command: Command) -> None:
    for name in words_in(command.text):
        if HELD.search(name) or name == "*":
            raise NotFollowed("which variables it removes is not known")
        if command.state.variables.pop(name, None) is not None and changes.is_option(name):
            changes.until_reset("ngspice does not put the old value back", command)


def _strcmp(command: Command) -> None:
    variable, *compared = words_in(command.text) or [""]
    if len(compared) != 2 or HELD.search(" ".join(compared)):
        command.state.variables[variable] = Unknown(command.reason("its words are not known"))
    elif compared[0] == compared[1]:
        command.state.variables[variable] = ("0",)
    else:
        command.state.variables[variable] = ("1" if compared[0] > compared[1] else "-1",)


def _define(command: Command) -> None:
    name, _, rest = command.text.partition("(")
    if rest:
        command.state.functions[name.strip()] = rest


COMMANDS: dict[str, Callable[[Command], None]] = {
    **dict.fromkeys(("set", "setcs"), _set),
    **dict.fromkeys(("option", "options"), partial(_set, is_option=True)),
    "unset": _unset,
    "strcmp": _strcmp,
    "define": _define,
}
