"""The entries of a drafted problem file, and their text."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from netlists.numerals import write_number

_WIDTH = 116


@dataclass
class Entry:
    """A parameter, corner, analysis or spec."""

    name: str
    keys: dict[str, Any] = field(default_factory=dict)
    note: str = ""
    active: bool = True
    """Otherwise it is written as a comment, for the user to take up."""

    def as_line(self) -> str:
        line = f"{'' if self.active else '# '}{key_text(self.name)} = {value_text(self.keys)}"
        if self.note and len(line) + len(self.note) > _WIDTH:
            return f"{comment(self.note)}\n{line}"
        return f"{line}  {comment(self.note)}" if self.note else line

    def as_table(self, parent: str) -> str:
        lines = [f"[{parent}.{key_text(self.name)}]", *(f"{key} = {value_text(v)}" for key, v in self.keys.items())]
        notes = [comment(self.note)] if self.note else []
        return "\n".join([*notes, *(line if self.active else f"# {line}" for line in lines)])


def comment(text: str) -> str:
    return "# " + "".join(char if char.isprintable() else "?" for char in text)


def key_text(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else value_text(name)


def value_text(value: object) -> str:
    if isinstance(value, str):
        escaped = (char if char.isprintable() and char not in '"\\' else f"\\U{ord(char):08x}" for char in value)
        return '"' + "".join(escaped) + '"'
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key_text(key)} = {value_text(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(value_text, value)) + "]"
    assert isinstance(value, int | float)
    text = write_number(float(value))
    return text if text[-1].isdigit() else f'"{text}"'


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def unused_name(name: str, taken: Collection[str]) -> str:
    """`name`, or else `name_2` and so on; `taken` is in lower case."""
    count, candidate = 1, name
    while candidate.lower() in taken:
        count += 1
        candidate = f"{name}_{count}"
    return candidate
