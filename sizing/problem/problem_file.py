"""Read a problem file."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

from netlists import NetlistError, expand_path
from netlists.text.decoding import characters, unix_lines
from netlists.text.files import find_copy, find_file
from sizing import fields
from sizing.errors import ProblemError, located
from sizing.fields import T
from sizing.problem.corner import Corner

MAX_BYTES = 2_000_000
MAX_DEPTH = 100

_TABLES = ["circuit", "parameters", "corners", "corner_grid", "analyses", "define", "specs", "monte_carlo"]
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w\"'-]++[ \t]*+){{{MAX_DEPTH}}}")
_TEXT_OR_COMMENT = re.compile(r"(?s)\"\"\".*?\"\"\"|'''.*?'''|\"(?:[^\"\\\n]|\\.)*+\"|'[^'\n]*+'|#[^\n]*+")
_NUMBER_LIST = re.compile(r"\[[-+0-9.eE_,\s]++\]")
_TIGHT_COMMA = re.compile(r"(?<![\w.,+-])[-+]?[0-9]++,[0-9]++(?:[eE][-+]?[0-9]++)?+(?![\w.]|,[-+0-9])")
_ADVICE = (
    (r"[“”‘’„«»]", 'use straight quotes (")'),
    (r"[\u00a0\u2000-\u200f\u202f\ufeff]", "the line holds an invisible or non-breaking space; type it again"),
    (r"[−–—]", "use a plain minus sign (-)"),
    (r'"[^"]*\\', "write a path with / or in single quotes, since \\ starts an escape"),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point"),
    (r"[=\[,]\s*[-+]?(?:\.\d|[\d.]+ ?(?![eE][-+]?\d)[A-Za-zµμΩ%°])", 'put the number in quotes, as in "10u"'),
    (r"=\s*(?!true|false)[A-Za-z_]", "put text in quotes"),
    (r"^\s*(?:[*;]|//)", "start a comment with #"),
    (r"\{[^}]*$", "keep a table in braces on one line"),
)


def load(path: Path, make: Callable[..., T]) -> T:
    """Read a problem file.

    Args:
        path: The TOML file.
        make: Gets the file's tables and its `path` as keywords. It is `Problem`, which imports this module.

    Returns:
        What `make` returns.

    >>> import netlists
    >>> tables = load(Path(netlists.__file__).parent / "circuits/opamp/opamp.toml", make=dict)
    >>> tables["netlist"].name
    'opamp.cir'
    """
    data = _bytes(path)
    with located(""):
        text, encoding, _ = characters(data, str(path))
    try:
        with fields.in_file():
            return make(**_tables(unix_lines(text), path), path=path)
    except ProblemError as error:
        quotes_non_ascii = any(char in text for char in set(str(error)) if not char.isascii())
        if encoding != "cp1252" or not quotes_non_ascii:
            raise
        raise ProblemError(f"{error}. The file is not UTF-8, and was read as Windows-1252; save it as UTF-8") from None


def doubts(path: Path) -> list[str]:
    """Return a warning for each list in the problem file at `path` that seems to have decimal commas.

    `[1,8, 2,5]` is four numbers to TOML. The sign of the slip is that some commas have a space after them, and some
    between two digits have none. A file that can no longer be read gives no warning.
    """
    try:
        text = unix_lines(characters(_bytes(path), str(path))[0])
    except (ProblemError, NetlistError):
        return []
    code = _TEXT_OR_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text)
    warnings, line, position = [], 1, 0
    for numbers in _NUMBER_LIST.finditer(code):
        if (comma := _TIGHT_COMMA.search(numbers[0])) and re.search(r",\s++[-+0-9]", numbers[0]):
            line += code.count("\n", position, position := numbers.start() + comma.start())
            remedy = f"write {comma[0].replace(',', '.')}, or a space after the comma"
            warnings.append(f'{path}:{line}: "{comma[0]}" is read as two numbers; {remedy}')
    return warnings


def _tables(text: str, path: Path) -> dict[str, Any]:
    """Return the arguments of `Problem`, with the grid spread into corners and the netlists' paths resolved."""
    with located(str(path)):
        tables = fields.keyed(_toml(text), _TABLES)
        read_path = partial(_file, folder=path.absolute().parent)
        if "circuit" in tables:
            circuit = fields.read("circuit", fields.part(_circuit), tables.pop("circuit"))
            tables["netlist"] = fields.read("circuit.netlist", read_path, circuit)
        if "corner_grid" in tables:
            tables["corners"] = _with_grid(named=tables.get("corners"), grid=tables.pop("corner_grid"))
        analyses = fields.read("analyses", fields.table_of(lambda entry: entry), tables.get("analyses"))
        for name, analysis in analyses.items():
            for key in analysis if isinstance(analysis, dict) else ():
                if key.strip().lower() == "netlist":
                    analysis[key] = fields.read(f"analyses.{name}.netlist", read_path, analysis[key])
    return tables


def _bytes(path: Path) -> bytes:
    if os.path.isdir(path):  # noqa: PTH112 (Path's raises where it may not look)
        inside = sorted(found.name for found in path.glob("*.toml"))
        example = f", such as {path / inside[0]}" if inside else ""
        raise ProblemError(f"{path}: is a folder; name a problem file{example}")
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ProblemError(
            f"{path}: cannot be read ({cause}); check the path, or draft one with: sizeamp init"
        ) from None
    if len(data) > MAX_BYTES:
        raise ProblemError(f"{path}: is larger than {MAX_BYTES:,} bytes, the limit for a problem file; is it one?")
    return data


def _toml(text: str) -> dict[str, Any]:
    too_deep = ProblemError(f"nests deeper than the limit of {MAX_DEPTH} levels; a problem file needs four")
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise ProblemError(_explained(str(error), text)) from None


def _explained(complaint: str, text: str) -> str:
    """Turn tomllib's complaint about a text into a message with the line and a remedy."""
    if re.search(r"^\.(?:end|param|model|subckt|lib|include)\b", text, re.IGNORECASE | re.MULTILINE):
        return "is a netlist, not a problem file; draft one from it with: sizeamp init NETLIST"
    found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", complaint, re.DOTALL)
    if not found:
        return f"is not valid TOML: {complaint}"
    lines = text.rstrip().split("\n")
    number = min(int(found[2] or len(lines)), len(lines))
    line = lines[number - 1].strip()[:200]
    advice = next((remedy for pattern, remedy in _ADVICE if re.search(pattern, line)), "correct it to TOML's syntax")
    if re.search("twice|overwrite|Duplicate", found[1]):
        advice = "give each key and table once"
    return f"line {number}: {found[1][:200]} in {line!r}; {advice}"


def _circuit(netlist: object) -> object:
    """Stand for the table [circuit]: `fields.part` takes the allowed keys from this signature."""
    return netlist


def _file(given: object, folder: Path) -> Path:
    name = fields.text(given)
    if re.search(r"[\x00-\x1f]", name):
        raise ProblemError(f"{name[:80]!r} is no path; write it with / or in single quotes, since \\ starts an escape")
    copy = find_copy(name, [folder]) if PureWindowsPath(name).drive else None
    return find_file(name, [folder]) or copy or expand_path(name, folder)


def _with_grid(named: object, grid: object) -> dict[str, object]:
    corners: dict[str, object] = fields.read("corners", fields.table_of(fields.part(Corner)), named)
    made = fields.read("corner_grid", fields.part(Corner.grid), grid)
    if both := sorted(corners.keys() & made.keys()):
        raise ProblemError(f"corners.{both[0]}: the grid has a corner of this name too; rename it")
    return corners | made
