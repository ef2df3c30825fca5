"""Draft an analysis for each run of the bench."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable
from typing import Any

from netlists.numerals import read_number, write_number
from sizing.analyses.analysis import Analysis
from sizing.analyses.catalogue import all_kinds
from sizing.draft.entries import Entry, unused_name
from sizing.draft.script.terms import Run
from sizing.errors import ProblemError

MOST_ANALYSES = 50
_ROUNDING = 1e-6
_PAST_STOP = 1.001
"""How far a frequency may lie past its sweep's stop."""


def draft_analyses(runs: Iterable[Run], measured: Collection[Run]) -> dict[Run, Entry]:
    """Return the entry of each run. Runs that differ only in their spelling share one.

    The sweep of a run that the bench has `measured` ends where ngspice ends it, which may be short of its stop.
    """
    found: dict[Run, Entry] = {}
    entries: dict[str, Entry] = {}
    names: set[str] = set()
    for run in runs:
        keys = _keys(run)
        if run in measured:
            keys["command"] = _in_whole_steps(keys["command"])
        key = repr((keys, run.setup.fault))
        if key not in entries:
            entries[key] = entry = _entry(unused_name(run.kind, names), run, keys)
            names.add(entry.name)
            if len(entries) > MOST_ANALYSES:
                entry.note, entry.active = f"a draft takes the first {MOST_ANALYSES} analyses", False
        found[run] = entries[key]
    return found


def _entry(name: str, run: Run, keys: dict[str, Any]) -> Entry:
    command, written = keys["command"], run.command
    differs = len(command.split()) != len(written.split()) or (" 0 " in written and " 0 " not in command)
    entry = Entry(name, keys, f"In the netlist: .{written}" * differs)
    if command != _for_ngspice(written):
        entry.note = f'The bench has "{written}", which ngspice ends at its last whole step'
    try:
        if run.setup.fault:
            raise ProblemError(run.setup.fault)
        Analysis(**keys)
    except ProblemError as error:
        entry.note, entry.active = str(error), False
    return entry


def _keys(run: Run) -> dict[str, Any]:
    options = dict(run.setup.options)
    keys = {
        "command": _for_ngspice(run.command),
        "params": dict(run.setup.params),
        "set": {name: list(value) if isinstance(value, tuple) else value for name, value in run.setup.values},
        "temp": options.pop("temp", {}),
        "options": options,
    }
    return {key: value for key, value in keys.items() if value != {}}


def _for_ngspice(command: str) -> str:
    """With numbers as SPICE reads them, and LTspice's short forms spelt out."""
    kind, *words = command.split()
    names = {"dc": (0, 4), "pz": range(4)}.get(kind, ())  # the places of words that only look like numbers
    words = [word if place in names else _number(word) for place, word in enumerate(words)]
    return " ".join([kind, *(all_kinds()[kind].from_netlist(words) if kind in all_kinds() else words)])


def _in_whole_steps(command: str) -> str:
    words = command.split()
    if words[0] == "dc":
        for first in range(2, len(words) - 2, 4):
            start, stop, step = (read_number(word) for word in words[first : first + 3])
            if start is None or stop is None or not step or not 0 < (steps := (stop - start) / step) < 1e9:
                continue
            if steps - math.floor(steps + _ROUNDING) > _ROUNDING:
                words[first + 1] = write_number(float(f"{start + math.floor(steps) * step:.12g}"))
    spacing = next((place for place, word in enumerate(words[:-3]) if word in ("dec", "oct")), None)
    if spacing and (words[0] == "noise" or words[:2] == ["ac", "oct"]):
        count, start, stop = (read_number(word) or 0 for word in words[spacing + 1 : spacing + 4])
        if 0 < count < 1e9 and 0 < start < stop < 1e100:
            base = 10 if words[spacing] == "dec" else 2
            steps = math.floor(math.log(stop * _PAST_STOP / start, base) * count)
            if not math.isclose(reached := start * base ** (steps / count), stop):
                words[spacing + 3] = write_number(float(f"{reached:.12g}"))
    return " ".join(words)


def _number(word: str) -> str:
    value = read_number(word)
    is_plain = re.fullmatch(r"[-+]?(?!0\.00)[0-9.]+(?:e[-+]?[1-9][0-9]*|meg|[tgkmunp])?", word)
    return word if value is None or (is_plain and value) else write_number(value)
