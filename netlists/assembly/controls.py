"""What is taken from `.control` blocks and a `.spiceinit` file. None of their commands is ever run."""

import re
from dataclasses import dataclass, field

from netlists.errors import NetlistError, excerpt
from netlists.text.cards import Card
from netlists.text.files import expand_path
from netlists.text.includes import Includes
from netlists.text.sources import arguments

_SETTING = re.compile(r"\w+(?:=[\w.+\-]+)?", re.ASCII)
_SEVERAL_WORDS = re.compile(r'\([^()]*+\)|"[^"\s]*+\s[^"]*+"')  # a list or a phrase, which is not passed on
_CHANGES_CIRCUIT = ("alter", "altermod", "alterparam", "option", "options")
# These name programs or files, change what ngspice prints or returns, or are sizeamp's to set.
_NOT_PASSED_ON = re.compile(
    r"editor|.*path|.*file\w*|shell|program|diff_\w+|hcopy\w+|gnuplot\w+|color\d+|x\w+|wfont\w*|num_threads|sqrnoise"
    r"|interactive|controlswait|ngdebug|debug|moremode|nomoremode|noglob|unixcom|rndseed|measureprec|sim_status"
)
_OSDI = ("osdi", "pre_osdi", ".osdi", ".pre_osdi")


@dataclass
class Controls:
    settings: dict[str, str] = field(default_factory=dict)  # name -> "name" or "name=value"
    options: list[Card] = field(default_factory=list)  # of the .spiceinit, as .option cards
    osdi: dict[str, None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def read_controls(includes: Includes, cards: list[Card]) -> Controls:
    controls = Controls()
    for card in includes.start_up():
        word = card.text.partition(" ")[0]
        if word == "set":
            _set(controls, card)
        elif word in ("option", "options"):
            controls.options.append(Card(card.file, card.line, card.start, raw=f".{card.text}", head=".option"))
        elif word in _OSDI:
            controls.osdi[_osdi(card, includes)] = None
    for card in cards:
        word = card.text.partition(" ")[0] if card.head in (".control", *_OSDI) else ""
        if word in _OSDI:
            controls.osdi[_osdi(card, includes)] = None
        elif word == "pre_set" or (word == "set" and card.text.startswith("set units")):  # vp() in a meas follows it
            _set(controls, card)
        elif word and _changes_circuit(word, card.text):
            controls.warnings.append(
                f'{card.where}: "{excerpt(card.text)}" has no effect, since a .control block is never run; '
                "set it in the netlist or in a corner"
            )
    return controls


def _changes_circuit(word: str, command: str) -> bool:
    if word in _CHANGES_CIRCUIT:
        return "savecurrents" not in command
    return bool(re.match(r"set temp\b", command))


def _set(controls: Controls, card: Card) -> None:
    text = re.sub(" ?= ?", "=", card.text)
    text = _SEVERAL_WORDS.sub("?", text).replace('"', "")
    for setting in text.split()[1:]:
        name = setting.partition("=")[0]
        if _SETTING.fullmatch(setting) and not _NOT_PASSED_ON.fullmatch(name):
            controls.settings[name] = setting


def _osdi(card: Card, includes: Includes) -> str:
    written = " ".join(argument.text for argument in arguments(card))
    folder = includes.folder_of(card)
    try:
        return str((written and includes.find(written, folder)) or expand_path(written, folder))
    except NetlistError as error:
        raise card.error(error.finding, remedy=error.remedy) from None
