"""Let one load serve decks that differ only in the DC and AC values of their top-level sources.

Benches often switch a stimulus or a load current from one analysis to the next. On a PDK a load takes longer than the
analysis, and `alter` of an independent source leaves nothing stale behind, as it would in a transistor.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

from netlists.deck.sample_deck import parts
from netlists.numerals import read_number

_VALUE = r"([-+]?[0-9.][\w.+-]*|\{\w+\})"
_SOURCE = re.compile(rf"([vi][a-z0-9_]*) \S+ \S+(?: (?:dc )?{_VALUE})?(?: ac {_VALUE})?( .*)?")
_GOES_ON = re.compile(r".* (?:dc|ac)\b| [-+*/]")
"""In what follows the two values: a sign that the line is not as simple as `_SOURCE` takes it."""
_ALTERED = {"dc": 2, "acmag": 3}
"""ngspice's name of each value, and its group in `_SOURCE`. What follows them, such as a waveform, must not change."""
_SETTING = re.compile(r"\.param (\w+) ?= ?([-+]?[0-9.][\w.+-]*)")
_DEFINED = re.compile(r" (\w+) ?=(?!=)")
_DRAWS_AS_IT_RUNS = ("trnoise", "trrandom")
"""Only a load starts their random numbers anew."""


class _Parted(NamedTuple):
    """A deck's lines."""

    settings: dict[str, str]
    """The top-level parameters that are plain numbers, and are given once."""
    rest: list[tuple[str, bool]]
    """All other lines, each with whether it stands at the top level."""


def alterations(loaded: str, wanted: str) -> list[str] | None:
    """Return the commands that turn the circuit of one deck into that of another; None if it takes a load.

    >>> deck = "title\\n.param on={}\\nv1 a 0 dc 2 ac {{on}}\\nr1 a 0 {}\\n.end"
    >>> alterations(deck.format(0, "1k"), deck.format(1, "1k"))
    ['alter @v1[acmag] = 1.0']
    >>> alterations(deck.format(0, "1k"), deck.format(1, "2k")) is None
    True
    """
    old, new = _parted(loaded), _parted(wanted)
    if old.settings.keys() != new.settings.keys() or len(old.rest) != len(new.rest):
        return None
    if any(word in wanted for word in _DRAWS_AS_IT_RUNS):
        return None
    changed = [name for name, text in new.settings.items() if read_number(text) != read_number(old.settings[name])]
    commands = []
    for (was, _), (line, is_at_top) in zip(old.rest, new.rest, strict=True):
        if line == was and not _mentions(line, changed):
            continue
        before, after = _SOURCE.fullmatch(was), _SOURCE.fullmatch(line)
        if not (is_at_top and before and after):
            return None
        if _frame(before) != _frame(after) or _mentions(after[4] or "", changed) or _GOES_ON.match(after[4] or ""):
            return None
        for key, group in _ALTERED.items():
            if before[group] != after[group] or _mentions(after[group] or "", changed):
                value = _number(after[group], new.settings)
                if value is None:
                    return None
                commands.append(f"alter @{after[1]}[{key}] = {value!r}")
    return commands


def _parted(deck: str) -> _Parted:
    lines = [(line, len(part) == 1) for _, part in parts(deck.split("\n")[1:]) for line in part]
    definitions = " ".join(line for line, is_at_top in lines if is_at_top and line.startswith(".param"))
    counts = Counter(_DEFINED.findall(definitions))
    parted = _Parted({}, [])
    for line, is_at_top in lines:
        setting = _SETTING.fullmatch(line) if is_at_top else None
        if setting and counts[setting[1]] == 1:
            parted.settings[setting[1]] = setting[2]
        else:
            parted.rest.append((line, is_at_top))
    return parted


def _mentions(text: str, names: Collection[str]) -> bool:
    return any(name in text and re.search(rf"(?<!\w){name}(?!\w)", text) for name in names)


def _frame(source: re.Match[str]) -> tuple[object, ...]:
    """Return all of a source's line but its two values."""
    return source[0].split(" ")[:3], source[2] is None, source[3] is None, source[4]


def _number(value: str, settings: Mapping[str, str]) -> float | None:
    return read_number(settings.get(value[1:-1], "") if value[0] == "{" else value)
