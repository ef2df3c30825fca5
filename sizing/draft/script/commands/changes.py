"""The commands that change the circuit: `alter`, `alterparam` and `reset`, and the simulator's options."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from netlists.errors import excerpt
from sizing.analyses.options import OPTIONS
from sizing.draft.script import dot_lines, expressions
from sizing.draft.script.commands.command import Command
from sizing.draft.script.commands.resizing import resized
from sizing.draft.script.operations import constant
from sizing.draft.script.terms import (
    Changed,
    NotFollowed,
    Setup,
)
from sizing.draft.script.vectors import Names
from sizing.simulation.decks import TEMPERATURES

T = TypeVar("T")

_BY_AT = re.compile(r"@(?P<device>\S+?)\[(?P<key>\w+)\][ =](?P<value>.+)")
_BY_KEY = re.compile(r"(?P<device>[^\s=]+) (?P<key>[a-z]\w*)[ =](?P<value>.+)")
_BARE = re.compile(r"@?(?P<device>[^\s=]+)(?P<key>)[ =](?P<value>.+)")
_WAVEFORMS = {"sine": "sin", **{name: name for name in ("sin", "pulse", "pwl", "exp", "sffm", "am")}}
_MAIN_VALUES = {
    **dict.fromkeys("vi", ("dc",)),
    **dict.fromkeys("egfh", ("gain",)),
    "r": ("r", "resistance"),
    "c": ("c", "cap", "capacitance"),
    "l": ("inductance",),
    "k": ("k", "coefficient"),
}
_NOT_FOLLOWED = (
    *("scale", "wnflag", "seed", "defl", "defw", "defad", "defas", "defm", "rshunt", "cshunt", "autostop", "interp"),
    *("bypass", "badmos3", "trytocompact", "oldlimit", "copynodesets", "nodedamping"),
)
"""The options that may change a result, and that an analysis cannot set for itself."""


def _altered(names: Names, text: str) -> Setup:
    """Return the setup after an `alter`, or raise `NotFollowed`."""
    found = _BY_AT.fullmatch(text) or _BY_KEY.fullmatch(text) or _BARE.fullmatch(text)
    if found is None or "=" in found["value"]:
        raise NotFollowed("it has not the form of one device and one value")
    device, key, given = found["device"], found["key"], found["value"]
    paths = names.circuit.paths_of(device)
    if not paths:
        raise NotFollowed(f'the circuit has no device "{excerpt(device)}"')
    setup = names.state.setup
    if device[0] in "vi" and key == "ac" and given.startswith("["):
        keys = (f"{paths[-1]}.ac", f"{paths[-1]}.acphase")
        return replace(setup, values=_with(setup.values, dict(zip(keys, _numbers(names, given), strict=False))))
    value: Changed
    if device[0] in "vi" and key in _WAVEFORMS:
        key, value = _WAVEFORMS[key], _numbers(names, given)
    else:
        value = constant(names.value(given))
    if key in _MAIN_VALUES.get(device[0], ()) or (not key and device[0] in "rclvi"):
        target = paths[-1]
    elif key:
        target = f"{paths[-1]}.{'ac' if key == 'acmag' else key}"
    else:
        raise NotFollowed("it does not say which of the device's values it sets")
    if device[0] in "mn" and key in ("w", "l", "nf") and isinstance(value, float):
        return replace(setup, values=_with(setup.values, resized(names.circuit, setup, paths[-1], key, value)))
    replaced = [f"{paths[-1]}.{other}" for other in _WAVEFORMS] if key in _WAVEFORMS else []
    kept = tuple((name, old) for name, old in setup.values if name not in replaced)
    return replace(setup, values=_with(kept, {target: value}))


def _numbers(names: Names, text: str) -> tuple[float, ...]:
    if not (text.startswith("[") and text.endswith("]")):
        raise NotFollowed("a waveform's values belong between [ and ]")
    words = text[1:-1].split()
    if not all(expressions.number(word) is not None or expressions.HELD.fullmatch(word) for word in words):
        raise NotFollowed("ngspice takes only numbers between [ and ]")
    return tuple(constant(names.value(word)) for word in words)


def _with_parameter(names: Names, text: str) -> Setup:
    """Return what the next `reset` loads after an `alterparam`, or raise `NotFollowed`."""
    name, equals, given = text.partition("=")
    circuit, setup = names.circuit, names.state.after_reset
    if not equals or name not in circuit.deck.parameter_names:
        raise NotFollowed("it names no top-level .param")
    value = constant(names.value(given)) if expressions.HELD.fullmatch(given) else expressions.number(given)
    if value is None and re.fullmatch(r"[-+*/()\d.]+", given):
        value = circuit.outline.work_out(given, {})
    if value is None:
        raise NotFollowed("its value is no plain number")
    if name in TEMPERATURES and any(
        each.name.lower() == name and each.role == "unused" for each in circuit.outline.settings
    ):
        raise NotFollowed(f"a .param named {name} is not the simulator's temperature; write option temp=VALUE")
    return replace(setup, params=_with(setup.params, {name: value}))


def is_option(name: str) -> bool:
    """Return whether ngspice's simulator reads a variable of that name."""
    return name == "temp" or name in OPTIONS or name in _NOT_FOLLOWED


def with_option(names: Names, name: str, words: tuple[str, ...]) -> Setup:
    """Return the setup after a variable for which `is_option` holds is set, or raise `NotFollowed`."""
    if name in _NOT_FOLLOWED or len(words) > 1:
        raise NotFollowed(f'an analysis cannot set "{name}" for itself')
    value: float | str = 1.0
    if words:
        value = words[0] if name == "method" else constant(names.value(words[0]))
    setup = names.state.setup
    return replace(setup, options=_with(setup.options, {name: value}))


def _with(pairs: tuple[tuple[str, T], ...], new: Mapping[str, T]) -> tuple[tuple[str, T], ...]:
    return tuple(sorted({**dict(pairs), **{name: _tidy(value) for name, value in new.items()}}.items()))


def _tidy(value: Any) -> Any:
    """Drop the last digits, in which ngspice's 0.3 is not ours."""
    if isinstance(value, tuple):
        return tuple(map(_tidy, value))
    return float(f"{value:.13g}") if isinstance(value, float) else value


def _alter(command: Command) -> None:
    try:
        setup = _altered(command.names, command.text)
    except NotFollowed as error:
        setup = Setup(fault=command.reason(error))
    command.state.setup = command.state.setup if command.state.setup.fault else setup


def _alterparam(command: Command) -> None:
    try:
        command.state.after_reset = _with_parameter(command.names, command.text)
    except NotFollowed as error:
        command.state.after_reset = Setup(fault=command.reason(error))


def until_reset(why: str, command: Command) -> None:
    """Make the circuit unknown."""
    command.state.setup = Setup(fault=command.reason(why))


def _reset(command: Command) -> None:
    """ngspice loads the netlist anew, which undoes each `alter`, `option` and `save`."""
    state, circuit = command.state, command.names.circuit
    state.setup, state.saved, state.last_run = state.after_reset, circuit.outline.saved, None
    state.plots[0].vectors |= dot_lines.script_parameters(circuit, state.setup)


COMMANDS: dict[str, Callable[[Command], None]] = {
    "alter": _alter,
    "alterparam": _alterparam,
    "altermod": partial(until_reset, "an analysis cannot set a model's value for itself"),
    "optran": partial(until_reset, "it may lead to another operating point"),
    "reset": _reset,
}
