"""What is taken from `.control` blocks and a `.spiceinit` file. None of their commands is ever run."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from netlists.errors import NetlistError, excerpt
from netlists.text.cards import Card
from netlists.text.files import exists, expand_path
from netlists.text.includes import Includes
from netlists.text.sources import arguments
from netlists.text.start_up import assigned, has_effect

_SETTING = re.compile(r"\w+(?:=[\w.+\-]+)?", re.ASCII)
_ALTERS = ("alter", "altermod", "alterparam")
_ONLY_OUTPUT = re.compile(
    r"numdgt|measureprec|width|height|savecurrents\w*|(?:no)?(?:acct|page|mod|init|refvalue|list|node|opts|break)"
    r"|filetype|post|ingold|probe|warn|maxwarns|seedinfo|wr_\w+|appendwrite|sparse|klu"
)
_OSDI = ("osdi", "pre_osdi", ".osdi", ".pre_osdi")


@dataclass
class Controls:
    settings: dict[str, str] = field(default_factory=dict)  # name -> "name" or "name=value"
    options: list[Card] = field(default_factory=list)  # of the .spiceinit, as .option cards
    osdi: list[Card] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unrun: list[str] = field(default_factory=list)  # warnings of commands that would change the circuit


def read_controls(includes: Includes, cards: list[Card]) -> Controls:
    start_up = includes.start_up
    controls = Controls(options=[*start_up.options.values()], osdi=[*start_up.osdi], warnings=[*start_up.warnings])
    _set(controls, start_up.variables)
    for card in cards:
        word = card.text.partition(" ")[0] if card.head in (".control", *_OSDI) else ""
        if word in _OSDI:
            controls.osdi.append(card)
        elif word == "pre_set" or (word == "set" and card.text.startswith("set units")):  # vp() in a meas follows it
            _set(controls, assigned(card.text))
        elif word and _changes_circuit(word, card.text):
            controls.unrun.append(
                f'{card.where}: "{excerpt(card.text)}" has no effect, since a .control block is never run; '
                "set it in the netlist, in a corner or in an analysis, as `sizeamp init` does"
            )
    return controls


def _changes_circuit(word: str, command: str) -> bool:
    if word in ("option", "options"):
        return not all(map(_ONLY_OUTPUT.fullmatch, assigned(command)))
    return word in _ALTERS or bool(re.match(r"set temp\b", command))


def _set(controls: Controls, variables: Mapping[str, str | None]) -> None:
    for name, value in variables.items():
        setting = name if value is None else f"{name}={value.lower()}"
        if _SETTING.fullmatch(setting) and has_effect(name):  # a list or a phrase is not passed on
            controls.settings[name] = setting


def compiled_models(includes: Includes, controls: Controls) -> tuple[str, ...]:
    """Return the files that ngspice must load for a circuit with Verilog-A devices.

    A `.spiceinit` serves all of a user's circuits, and a PDK's names more models than most people compile. So, as in
    plain ngspice, one that is not there is passed over.
    """
    if not controls.osdi:
        return ()
    present: dict[str, None] = {}
    for card in controls.osdi:
        with suppress(NetlistError):
            if exists(path := _osdi(card, includes)):
                includes.digest(path)  # so that a resumed run can tell that it has changed
                present[str(path)] = None
    if not present:
        first = controls.osdi[0]
        raise first.error(f'no file "{_osdi(first, includes)}"', remedy="compile the model with OpenVAF")
    return tuple(present)


def _osdi(card: Card, includes: Includes) -> Path:
    written = " ".join(argument.text for argument in arguments(card))
    folder = includes.folder_of(card)
    try:
        return (includes.find(written, folder) if written else None) or expand_path(written, folder)
    except NetlistError as error:
        raise card.error(error.finding, remedy=error.remedy) from None
