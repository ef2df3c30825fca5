"""The commands that make and remove vectors."""

from __future__ import annotations

import re
from collections.abc import Callable

from sizing.draft.script import expressions, functions
from sizing.draft.script.commands.command import ASSIGNMENT, Command
from sizing.draft.script.expressions import HELD
from sizing.draft.script.operations import constant
from sizing.draft.script.state import CONSTANT_PLOT
from sizing.draft.script.terms import (
    Listed,
    NotFollowed,
    Number,
    Term,
    Unknown,
    is_complex,
    is_swept,
)
from sizing.draft.script.transcript import Result
from sizing.draft.script.vectors import Names, words_in

_TARGET = re.compile(r"(?P<name>[a-z_/][^\s=\[\]\ue000]*)(?:\[(?P<index>[^=]+)\])?=(?P<value>.+)")


def _let(command: Command) -> None:
    rest = command.statement.rest
    if "=" not in rest:
        return
    target, _, given = rest.partition("=")
    found = _TARGET.fullmatch(command.names.filled_in(target).strip() + "=0")
    if found is None:
        raise NotFollowed("the name of its vector is not known")
    name = re.sub(r"^v\((.*)\)$", r"\1", found["name"])
    try:
        if "<" in given or ">" in given:
            raise NotFollowed('ngspice takes its "<" or ">" for a file; write lt or gt')
        term = command.names.value(command.names.filled_in(given))
        if found["index"]:
            term = _with_item(command.names.vector(name), constant(command.names.value(found["index"])), term)
    except NotFollowed as error:
        term = Unknown(str(error))
    prefix, _, own_name = name.partition(".")
    plot = command.state.plot_named(prefix) if own_name else None
    if plot and own_name in plot.vectors:
        plot.vectors[own_name] = command.placed(term)
    elif plot is None:
        command.names.assign(name, command.placed(term))
        command.transcript.derive(Result(name, term, where=command.statement.where))
    else:
        plot.vectors[own_name] = Unknown(command.reason("it makes a vector in another plot"))


def _with_item(vector: Term, index: float, item: Term) -> Term:
    if isinstance(vector, Unknown):
        return vector
    items: list[Term] = list(vector.items) if isinstance(vector, Listed) else [vector]
    if is_swept(vector) or is_swept(item) or isinstance(item, Listed) or index % 1 or not 0 <= index < len(items):
        raise NotFollowed("it sets a part of a sweep, or no one item of a list")
    if is_complex(item) and not any(map(is_complex, items)):
        raise NotFollowed("ngspice puts no complex number into a real vector; take its mag() or real()")
    items[int(index)] = item
    return functions.listed(items)


def _unlet(command: Command) -> None:
    for name in words_in(command.text):
        if HELD.search(name) or name == "all" or not command.state.current:
            raise NotFollowed("which vectors it removes is not known")
        if command.state.plot.vectors.pop(name, None) is None:
            command.state.plots[0].vectors.pop(name, None)


def _compose(command: Command) -> None:
    name, _, given = command.text.partition(" ")
    try:
        term = functions.listed(_composed(command.names, given))
    except NotFollowed as error:
        term = Unknown(command.reason(error))
    if name in command.state.plots[0].vectors and command.state.current != CONSTANT_PLOT:
        term = Unknown(command.reason("the constants have that name too"))
    command.names.assign(name, term)


def _composed(names: Names, text: str) -> list[Term]:
    if text.startswith("values "):
        items = [names.term(tree) for _, tree in expressions.parse_several(text.removeprefix("values "))]
        if any(is_swept(item) or isinstance(item, Listed) for item in items):
            raise NotFollowed("it joins whole vectors")
        return items
    keys = {key: constant(names.value(given)) for key, given in ASSIGNMENT.findall(text)}
    if keys.keys() == {"start", "stop", "lin"} and keys["lin"] >= 2:
        count = int(min(keys["lin"], functions.MAX_ITEMS + 1))
        return [Number(keys["start"] + (keys["stop"] - keys["start"]) * index / (count - 1)) for index in range(count)]
    if keys.keys() != {"start", "stop", "step"} or not keys["step"]:
        raise NotFollowed("only values, or start and stop with step or lin, are read")
    steps = (keys["stop"] - keys["start"]) / keys["step"]
    if not 0 <= steps < functions.MAX_ITEMS:
        raise NotFollowed("its steps are too many, or lead away from its stop")
    return [Number(keys["start"] + index * keys["step"]) for index in range(int(steps + 1))]  # as ngspice rounds


def _reshape(command: Command) -> None:
    for name in re.findall(r"[\w.]+", command.text):
        command.names.assign(name, Unknown(command.reason("it changes a vector's shape")))


COMMANDS: dict[str, Callable[[Command], None]] = {
    "let": _let,
    "unlet": _unlet,
    "compose": _compose,
    **dict.fromkeys(("reshape", "transpose"), _reshape),
}
