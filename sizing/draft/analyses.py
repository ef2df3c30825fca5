"""Draft the analyses from the netlist's dot lines and `.control` blocks."""

from __future__ import annotations

import re

from netlists.numerals import read_number, write_number
from netlists.outline import Outline
from sizing.analyses.analysis import parse_command
from sizing.analyses.catalogue import all_kinds
from sizing.draft.entries import Entry, unused_name
from sizing.errors import ProblemError

_MOST = 20


def draft_analyses(outline: Outline) -> list[Entry]:
    """One for each of the outline's commands; equal commands share an entry."""
    entries: dict[str, Entry] = {}
    found = []
    for written in outline.commands[:_MOST]:
        command = _for_ngspice(written)
        if command not in entries:
            name = unused_name(command.partition(" ")[0], [entry.name for entry in entries.values()])
            differs = len(command.split()) != len(written.split()) or (" 0 " in written and " 0 " not in command)
            entries[command] = entry = Entry(name, {"command": command}, f"In the netlist: .{written}" * differs)
            try:
                parse_command(command)
            except ProblemError as error:
                entry.note, entry.active = str(error), False
        found.append(entries[command])
    return found


def _for_ngspice(command: str) -> str:
    """With numbers as SPICE reads them, and LTspice's short forms spelt out."""
    kind, *words = command.split()
    words = all_kinds()[kind].from_netlist([_number(word) for word in words])
    return " ".join([kind, *words])


def _number(word: str) -> str:
    value = read_number(word)
    is_plain = re.fullmatch(r"[-+]?[0-9.]+(?:e[-+]?[0-9]+|meg|[tgkmunp])?", word)
    return word if value is None or (is_plain and value) else write_number(value)
