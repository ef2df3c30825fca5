"""Check the fields of a problem's parts, whether they come from a file or from Python."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from netlists import NetlistError, did_you_mean, expand_path
from sizing.errors import ProblemError
from sizing.quantity import Quantity, quantity, shown

Value: TypeAlias = float | str
"""A number, or a string such as "10uF"."""

T = TypeVar("T")

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_LONGEST_NAME = 200


class FieldError(ProblemError):
    """An error whose message starts with a key, to which the keys of the tables around it are joined."""


def read(key: str, reader: Callable[[Any], T], given: object) -> T:
    """Read one field, and put its key in front of an error."""
    try:
        return reader(given)
    except FieldError as error:
        if not error.place:
            raise FieldError(f"{key}.{error.cause}", remedy=error.remedy) from None
        raise FieldError(error.cause, place=f"{key}.{error.place}", remedy=error.remedy) from None
    except (ProblemError, NetlistError) as error:
        raise FieldError(error.finding, place=key, remedy=error.remedy) from None


def optional(key: str, reader: Callable[[Any], T], given: object) -> T | None:
    """Like `read`, for a field that may be left out."""
    return None if given is None else read(key, reader, given)


def assign(target: object, **values: object) -> None:
    """Set the fields of a frozen dataclass from its `__init__`."""
    vars(target).update(values)


def text(given: object) -> str:
    if not isinstance(given, str) or not given.strip():
        raise ProblemError(f"expected text in quotes, not {shown(given)}")
    return given.strip()


def label(given: object) -> str:
    """Read a name of the user's choice."""
    name = text(given)
    if len(name) > _LONGEST_NAME or _CONTROL.search(name):
        raise ProblemError(f"{name[:40]!r} is no name; use one line of at most {_LONGEST_NAME} characters")
    return name


def positive(given: object) -> Quantity:
    if (value := quantity(given)) <= 0:
        raise ProblemError(f"must be above 0, not {shown(given)}")
    return value


def seconds(given: object) -> float:
    """Read a duration. To SPICE "5m" would be milliseconds, and "1h" a henry."""
    if isinstance(given, str) and not re.fullmatch(r"[-+\d.eE ]*+(?:m?s|sec)?", given.strip()):
        raise ProblemError(f'{shown(given)} is not in seconds; write it like 300 or "300s"')
    return float(positive(given))


def not_negative(given: object) -> Quantity:
    if (value := quantity(given)) < 0:
        raise ProblemError(f"must be 0 or more, not {shown(given)}")
    return value


def one_of(*choices: str) -> Callable[[object], str]:
    """Return a reader of one of some words."""
    return lambda given: known(text(given), choices, "choice")


def list_of(reader: Callable[[Any], T]) -> Callable[[object], tuple[T, ...]]:
    """Return a reader of a list, for which a single item may stand."""

    def items(given: object) -> tuple[T, ...]:
        several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        found = tuple(map(reader, given)) if isinstance(given, Iterable) and several else (reader(given),)
        if not found:
            raise ProblemError("the list is empty; fill it, or leave the key out")
        return found

    return items


def table_of(reader: Callable[[Any], T], most: int = 10_000) -> Callable[[object], dict[str, T]]:
    """Return a reader of a table of names, which must differ in more than letter case."""

    def entries(given: object) -> dict[str, T]:
        table = {} if given is None else _table(given)
        if len(table) > most:
            raise ProblemError(f"{len(table):,} entries are more than the limit of {most:,}; split the problem")
        names: dict[str, str] = {}
        for name in table:
            if names.setdefault(label(name).lower(), name) != name:
                first = names[label(name).lower()]
                raise ProblemError(f'"{first}" and "{name}" are one name, as letter case is ignored; keep one')
        return {label(name): read(label(name), reader, entry) for name, entry in table.items()}

    return entries


def part(kind: Callable[..., T]) -> Callable[[object], T]:
    """Return a reader of a class's instance, or of a table of its arguments."""
    parameters = inspect.signature(kind).parameters

    def build(given: object) -> T:
        if type(given) is kind:
            return given  # type: ignore[return-value]
        arguments = keyed(given, list(parameters))
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and key not in arguments:
                raise ProblemError(f'the key "{key}" is missing; add it')
        return kind(**arguments)

    return build


def keyed(given: object, keys: list[str]) -> dict[str, Any]:
    """Read a table that may hold only these keys, in any letter case."""
    return {known(key, keys, "key"): value for key, value in table_of(lambda value: value)(given).items()}


def known(name: str, names: Iterable[str], what: str) -> str:
    """Return the spelling that a name has among the valid ones."""
    valid = list(names)
    found = name if name in valid else next((each for each in valid if each.lower() == name.lower()), None)
    if found is None:
        listed = f"; use one of: {', '.join(valid[:12])}{', ...' * (len(valid) > 12)}" if valid else "; there are none"
        raise ProblemError(f"unknown {what} {shown(name)}{did_you_mean(name, valid) or listed}")
    return found


def netlist_source(given: object) -> Path | str:
    """Read a netlist's path, or its text: a string of several lines, or a PySpice circuit."""
    if any(kind.__module__.startswith("PySpice.") for kind in type(given).__mro__):
        return str(given)
    if isinstance(given, str) and "\n" in given:
        return given
    if isinstance(given, os.PathLike):
        return Path(given).absolute()
    return expand_path(text(given), Path.cwd())


def _table(given: object) -> Mapping[Any, Any]:
    if not isinstance(given, Mapping):
        remedy = "write [name], not [[name]]" if isinstance(given, list) else "write { key = value, ... }"
        raise ProblemError(f"expected a table, not {shown(given)}; {remedy}")
    return given
