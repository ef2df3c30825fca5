"""Check the fields of a problem's parts, whether they come from a file or from Python.

A *reader* is a function that takes what the user gave, `given`, and returns it checked and converted. Where it cannot,
it raises a `ProblemError` that gives the cause and the remedy. `read` adds the place.
"""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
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
_MOST_LISTED = 12
_IN_FILE = ContextVar("in_file", default=False)


class FieldError(ProblemError):
    """An error whose message starts with a key, to which the keys of the tables around it are joined."""


@contextmanager
def in_file() -> Iterator[None]:
    """Let the readers called inside give their remedies in TOML's terms, and not in Python's."""
    token = _IN_FILE.set(True)
    try:
        yield
    finally:
        _IN_FILE.reset(token)


def read(key: str, reader: Callable[[Any], T], given: object) -> T:
    """Read one field.

    Args:
        key: The field's name, which is put in front of an error.
        reader: Checks and converts the value.
        given: The user's value.

    Returns:
        What the reader returns.

    >>> read("params", table_of(positive), {"vdd": -1})
    Traceback (most recent call last):
    sizing.fields.FieldError: params.vdd: must be above 0, not -1
    """
    try:
        return reader(given)
    except FieldError as error:
        if not error.place:
            raise FieldError(f"{key}.{error.cause}", remedy=error.remedy) from None
        raise FieldError(error.cause, place=f"{key}.{error.place}", remedy=error.remedy) from None
    except (ProblemError, NetlistError) as error:
        raise FieldError(error.finding, place=key, remedy=error.remedy) from None


def optional(key: str, reader: Callable[[Any], T], given: object) -> T | None:
    """Like `read`, for a field that may be left out: None gives None.

    >>> optional("step", positive, None), optional("step", positive, "5n")
    (None, 5e-09)
    """
    return None if given is None else read(key, reader, given)


def assign(target: object, /, **values: object) -> None:
    """Set the fields of `target`, a frozen dataclass, to `values`. It is for the class's own `__init__`.

    >>> from types import SimpleNamespace
    >>> assign(corner := SimpleNamespace(), temp=27)
    >>> corner.temp
    27
    """
    vars(target).update(values)


def text(given: object) -> str:
    """Read a string that is not blank, and return it without the space around it.

    >>> text(" ac ")
    'ac'
    """
    if not isinstance(given, str) or not given.strip():
        raise ProblemError(f"expected text in quotes, not {shown(given)}")
    return given.strip()


def label(given: object) -> str:
    """Read a name of the user's choice, and return it: one short line of text.

    >>> label("slow, hot")
    'slow, hot'
    """
    name = text(given)
    if len(name) > _LONGEST_NAME or _CONTROL.search(name):
        raise ProblemError(f"{name[:40]!r} is no name; use one line of at most {_LONGEST_NAME} characters")
    return name


def positive(given: object) -> Quantity:
    """Read a number above 0, and return it in SI units.

    >>> positive("2k")
    2000.0
    """
    if (value := quantity(given)) <= 0:
        raise ProblemError(f"must be above 0, not {shown(given)}")
    return value


def seconds(given: object) -> float:
    """Read a duration, and return it in seconds. "5m" and "1h" are refused: to SPICE they are milli and a henry.

    >>> seconds("300s"), seconds("50ms")
    (300.0, 0.05)
    """
    if isinstance(given, str) and not re.fullmatch(r"[-+\d.eE ]*+(?:m?s|sec)?", given.strip()):
        raise ProblemError(f'{shown(given)} is not in seconds; write it like 300 or "300s"')
    return float(positive(given))


def not_negative(given: object) -> Quantity:
    """Read a number of 0 or more, and return it in SI units.

    >>> not_negative(0)
    0.0
    """
    if (value := quantity(given)) < 0:
        raise ProblemError(f"must be 0 or more, not {shown(given)}")
    return value


def one_of(*choices: str) -> Callable[[object], str]:
    """Return a reader of one of the `choices`, in any letter case.

    >>> one_of("log", "linear")("LOG")
    'log'
    """
    return lambda given: known(text(given), choices, what="choice")


def list_of(reader: Callable[[Any], T]) -> Callable[[object], tuple[T, ...]]:
    """Return a reader of a list that is not empty, given the `reader` of its items. One item may stand for a list.

    >>> list_of(positive)(["1k", 5]), list_of(positive)("1k")
    ((1000.0, 5.0), (1000.0,))
    """

    def items(given: object) -> tuple[T, ...]:
        if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
            return (reader(given),)
        found = tuple(map(reader, given))
        if not found:
            raise ProblemError("the list is empty; fill it, or leave the key out")
        return found

    return items


def table_of(reader: Callable[[Any], T], most: int = 10_000) -> Callable[[object], dict[str, T]]:
    """Make a reader of a table of names, which must differ in more than letter case.

    Args:
        reader: Reads each entry's value.
        most: How many entries there may be.

    Returns:
        The reader. It takes None for an empty table.

    >>> table_of(positive)({"vdd": "1.8V"})
    {'vdd': 1.8}
    """

    def entries(given: object) -> dict[str, T]:
        table = {} if given is None else _table(given)
        if len(table) > most:
            raise ProblemError(f"{len(table):,} entries are more than the limit of {most:,}; split the problem")
        names: dict[str, str] = {}
        for name in table:
            first = names.setdefault(label(name).lower(), name)
            if first != name:
                raise ProblemError(f'"{first}" and "{name}" are one name, as letter case is ignored; keep one')
        return {label(name): read(label(name), reader, entry) for name, entry in table.items()}

    return entries


def part(kind: Callable[..., T]) -> Callable[[object], T]:
    """Return a reader that takes an instance of the class `kind`, or builds one from a table of its arguments.

    >>> from sizing import Corner
    >>> part(Corner)({"Temp": 85}).temp
    85.0
    """
    parameters = inspect.signature(kind).parameters

    def build(given: object) -> T:
        if type(given) is kind:
            return given  # type: ignore[return-value]
        if not isinstance(given, Mapping | None) and not _IN_FILE.get():
            raise ProblemError(f"expected {kind.__name__}(...), not {shown(given)}")
        arguments = keyed(given, list(parameters))
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and key not in arguments:
                raise ProblemError(f'the key "{key}" is missing; add it')
        return kind(**arguments)

    return build


def keyed(given: object, keys: list[str]) -> dict[str, Any]:
    """Read a table that may hold only these `keys`, in any letter case, and return it with their spelling.

    >>> keyed({"MIN": 1}, keys=["min", "max"])
    {'min': 1}
    """
    table = table_of(lambda value: value)(given)
    return {known(key, keys, what="key"): value for key, value in table.items()}


def known(name: str, names: Iterable[str], what: str) -> str:
    """Look a name up, in any letter case.

    Args:
        name: As the user wrote it.
        names: The valid ones.
        what: What they name, for the error's message.

    Returns:
        The name as it is spelt among the valid ones.

    >>> known("AC", names=["op", "ac"], what="analysis")
    'ac'
    """
    valid = list(names)
    if name in valid:
        return name
    found = next((each for each in valid if each.lower() == name.lower()), None)
    if found is None:
        some = valid if len(valid) <= _MOST_LISTED else [*valid[:_MOST_LISTED], "..."]
        listed = f"; use one of: {', '.join(some)}" if valid else "; there are none"
        raise ProblemError(f"unknown {what} {shown(name)}{did_you_mean(name, valid) or listed}")
    return found


def netlist_source(given: object) -> Path | str:
    """Read a netlist, and return its absolute path or, for a string of several lines or a PySpice circuit, its text.

    >>> netlist_source("amp.cir") == Path.cwd() / "amp.cir"
    True
    """
    if any(kind.__module__.startswith("PySpice.") for kind in type(given).__mro__):
        return str(given)
    if isinstance(given, str) and "\n" in given:
        return given
    if isinstance(given, os.PathLike):
        return Path(given).absolute()
    return expand_path(text(given), Path.cwd())


def _table(given: object) -> Mapping[Any, Any]:
    if isinstance(given, Mapping):
        return given
    if not _IN_FILE.get():
        raise ProblemError(f'expected a dict, not {shown(given)}; give each a name, as in {{"name": ...}}')
    remedy = "write [name], not [[name]]" if isinstance(given, list) else "write { key = value, ... }"
    raise ProblemError(f"expected a table, not {shown(given)}; {remedy}")
