"""Find the `.spiceinit` that plain ngspice would read, and work out what holds at its end. It is never run."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from netlists.errors import excerpt
from netlists.text.cards import Card

_NAMES = (".spiceinit", "spice.rc")
_BLOCKS = ("if", "while", "dowhile", "repeat", "foreach")
_SET = ("set", "setcs")
_TAKEN = (*_SET, "unset", "option", "options", "osdi", "pre_osdi")
_NOT_FOLLOWED = {
    "source": "copy the lines that you need into this file",
    "optran": "help the operating point with a .nodeset line",
    "codemodel": "load it in ngspice's own spinit",
}
"""Commands that would change a result in plain ngspice, each with what to do instead."""
_WITHOUT_EFFECT = re.compile(
    r"editor|.*path|.*file\w*|shell|program|diff_\w+|hcopy\w+|gnuplot\w+|color\d+|x(?!mu$|trtol$)\w+|wfont\w*|prompt"
    r"|interactive|controlswait|ngdebug|debug|moremode|nomoremode|noglob|unixcom|measureprec|sim_status"
    r"|num_threads|sqrnoise|rndseed|autostop|interp"
)
_SET_BY_NGSPICE = {
    **dict.fromkeys(["batchmode", "xspice_enabled", "osdi_enabled", "oscompiled", "program", "sourcepath"], True),
    **dict.fromkeys(["interactive", "sharedmode"], False),
}
"""Whether each is set under `ngspice -b`."""
_ASSIGNMENT = re.compile(r"""(\w++)(?:\s*+=\s*+(\([^()]*+\)|"[^"]*+"|'[^']*+'|\S++))?|\S++""", re.ASCII)
_CONDITION = re.compile(r"\(?\s*+(!|not\s)?\s*+(?:\$\?(\w++)|(\d++))\s*+\)?", re.IGNORECASE)
_VARIABLE = re.compile(r"\$(?:\{(\w++)\}|(\w++))")
_PATH_WORD = re.compile(r"""'[^']*'|"[^"]*"|[^\s()]+""")
_NOT_CODE = re.compile(r"\n[^\S\n]*+(?:\+|[*#$].*)|;.*|\s(?:\$(?!\S)|//\s).*")  # `$name` and `a//b` start no comment
_LONGEST_VALUE = 100_000


@dataclass
class StartUp:
    """What a `.spiceinit` leaves in force."""

    variables: dict[str, str | None] = field(default_factory=dict)
    """By name in lower case, the value as written; None for a flag."""
    options: dict[str, Card] = field(default_factory=dict)
    """By name, as `.option` cards."""
    osdi: list[Card] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def source_path(self) -> list[str]:
        """The folders of `set sourcepath = ( ... )`, as written."""
        return [word.strip("'\"") for word in _PATH_WORD.findall(self.variables.get("sourcepath") or "")]


def find_start_up(netlist_folder: Path) -> Path | None:
    """Return the one file that ngspice 46 reads for a netlist in `netlist_folder`, if there is any.

    It is the first of those beside the netlist, in `$SPICE_USERINIT_DIR`, in the working folder and in `$HOME`.
    """
    folders = (netlist_folder, os.environ.get("SPICE_USERINIT_DIR"), os.curdir, os.environ.get("HOME"))
    paths = (Path(folder, name) for folder in folders if folder for name in _NAMES)
    return next((path.absolute() for path in paths if os.path.isfile(path)), None)  # noqa: PTH113 (Path's may raise)


def has_effect(variable: str) -> bool:
    """Whether a variable is passed on. The rest name programs or files, change the output, or are sizeamp's to set."""
    return not _WITHOUT_EFFECT.fullmatch(variable)


def assigned(command: str) -> dict[str, str | None]:
    """Return the variables of a `set` command.

    >>> assigned('set skywaterpdk ngbehavior = hsa units="degrees"')
    {'skywaterpdk': None, 'ngbehavior': 'hsa', 'units': 'degrees'}
    """
    found = list(_ASSIGNMENT.finditer(command))[1:]
    return {each[1].lower(): each[2] and each[2].strip("'\"") for each in found if each[1]}


def read_start_up(cards: list[Card]) -> StartUp:
    """Follow a `.spiceinit`'s commands in order, through `unset` and `if`.

    Args:
        cards: Its lines.

    Returns:
        The variables, options and compiled models that are in force at its end.

    Raises:
        NetlistError: One of them lies in a loop, or under a condition that only ngspice can decide.
    """
    state = StartUp()
    for card, word, block in _reached(cards, state):
        command = _with_variables(card, state)
        if block and _matters(word, command):
            raise card.error(
                f'"{excerpt(card.raw)}" depends on "{excerpt(block.raw)}" in line {block.line}, '
                "and sizeamp runs no commands",
                remedy="take it out of that block, or put a .spiceinit without one beside the netlist",
            )
        if word in _SET:
            state.variables |= assigned(command)
        elif word == "unset":  # it undoes no `option`
            for name in assigned(command):
                state.variables.pop(name, None)
        elif word in ("option", "options"):
            for name, value in assigned(command).items():
                raw = f".option {name}" if value is None else f".option {name}={value}"
                state.options[name] = Card(card.file, card.line, card.start, raw=raw, head=".option")
        elif word in _TAKEN:
            state.osdi.append(replace(card, raw=command))
        elif word in _NOT_FOLLOWED:
            state.warnings.append(
                f'{card.where}: "{excerpt(card.raw)}" has no effect, since sizeamp runs no commands; '
                + _NOT_FOLLOWED[word]
            )
    return state


def _reached(cards: list[Card], state: StartUp) -> Iterator[tuple[Card, str, Card | None]]:
    """Yield each command that may run, its first word, and the opening of the block that leaves this open, if any."""
    blocks: list[tuple[bool | None, Card | None]] = []  # for each open block: whether its lines run, and the doubt
    outermost_skipped = None
    for line in cards:
        card = replace(line, raw=" ".join(_NOT_CODE.sub(" ", line.raw).split()))
        word = card.raw.partition(" ")[0].partition("(")[0].lower()
        doubt = blocks[-1][1] if blocks else None
        if word in _BLOCKS:
            holds = _decided(card.raw[len(word) :].strip(), state) if word == "if" else None
            blocks.append((holds, card if holds is None else doubt))
        elif word == "else" and blocks:
            holds = blocks[-1][0]
            blocks[-1] = (None if holds is None else not holds, doubt)
        elif word == "end" and blocks:
            blocks.pop()
        elif outermost_skipped is None:
            yield card, word, doubt
        if outermost_skipped is None or len(blocks) <= outermost_skipped:
            outermost_skipped = len(blocks) if blocks and blocks[-1][0] is False else None


def _decided(condition: str, state: StartUp) -> bool | None:
    """Decide a number, or `$?name`, which asks whether a variable is set. Return None for any other condition."""
    found = _CONDITION.fullmatch(condition)
    if not found:
        return None
    negated, name, digits = found.groups()
    if name is None:
        holds = bool(digits.strip("0"))
    else:
        holds = name.lower() in state.variables or _SET_BY_NGSPICE.get(name.lower(), name in os.environ)
    return holds != bool(negated)


def _matters(word: str, command: str) -> bool:
    if word in (*_SET, "unset"):
        return any(has_effect(name) or name == "sourcepath" for name in assigned(command))
    return word in _TAKEN


def _with_variables(card: Card, state: StartUp) -> str:
    """Return a command with the file's own variables in place. Those of the environment stay, for paths to expand."""
    room = _LONGEST_VALUE

    def value(found: re.Match[str]) -> str:
        nonlocal room
        own = state.variables.get((found[1] or found[2]).lower())
        room -= len(own or "")
        if room < 0:
            raise card.error(f"its variables expand to more than {_LONGEST_VALUE:,} characters", remedy="shorten them")
        return found[0] if own is None else own.strip("()")

    return _VARIABLE.sub(value, card.raw)
