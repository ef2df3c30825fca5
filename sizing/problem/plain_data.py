"""Turn a problem to and from the plain data that a run keeps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, is_dataclass
from dataclasses import fields as fields_of
from pathlib import Path
from typing import Any, NoReturn

from sizing.errors import ProblemError
from sizing.problem.problem import Problem
from sizing.quantity import Quantity


@dataclass(frozen=True)
class LostFunction:
    """Stands for a measure that was a Python function: a run keeps no code."""

    name: str

    def __call__(self, _: object) -> NoReturn:
        raise ProblemError(f"the measure was the Python function {self.name}, which a run does not keep")


def to_json(part: object) -> Any:
    """Return a problem, or a `part` of one, as plain data. Numbers stay as written; of a function, only its name.

    >>> from sizing import Parameter
    >>> to_json(Parameter(min="1k", max=5000))
    {'min': '1k', 'max': 5000.0}
    """
    if isinstance(part, Quantity):
        return part.text or float(part)
    if isinstance(part, Path):
        return str(part)
    if callable(part):
        return {"function": part.name if isinstance(part, LostFunction) else getattr(part, "__name__", "object")}
    if is_dataclass(part):
        values = ((each.name, getattr(part, each.name)) for each in fields_of(part))
        return {key: to_json(value) for key, value in values if value is not None}
    if isinstance(part, Mapping):
        return {key: to_json(value) for key, value in part.items()}
    return [to_json(item) for item in part] if isinstance(part, tuple) else part


def from_json(data: dict[str, Any]) -> Problem:
    """Return the problem of which `to_json` made `data`. It reads no file.

    >>> from sizing import Spec
    >>> problem = Problem(specs={"one": Spec("2 - 1", max="1V")})
    >>> from_json(to_json(problem)) == problem
    True
    """
    restored = _restored(data)
    for key in ("analyses", "specs"):
        restored[key] = {name: _restored(table) for name, table in data[key].items()}
    return Problem(**restored)


def _restored(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a table with its paths and its function as objects again."""
    table = dict(stored)
    if "path" in table:
        table["path"] = Path(table["path"])
    if "netlist" in table and "\n" not in table["netlist"]:  # with several lines, it is the netlist's text
        table["netlist"] = Path(table["netlist"])
    if isinstance(table.get("measure"), dict):
        table["measure"] = LostFunction(name=str(table["measure"]["function"]))
    return table
