"""Dataclasses to JSON's plain values and back, checking each value against its annotation."""

import dataclasses
import sys
from collections.abc import Callable
from functools import cache
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from netlists.errors import NetlistError

_T = TypeVar("_T")


def plain(value: Any) -> Any:
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, dict):  # as pairs: their order counts, and a store may sort keys
        return [[key, plain(item)] for key, item in value.items()]
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return [plain(item) for item in value]


def restore(kind: type[_T], data: object, version: int) -> _T:
    if not isinstance(data, dict) or not isinstance(data.get("format"), int):
        raise damaged(kind)
    if data["format"] != version:
        raise NetlistError(
            f"a stored {kind.__name__.lower()} has the unknown format {data['format']}", remedy="upgrade sizeamp"
        )
    try:
        restored: _T = _reader(kind)(data)  # type: ignore[arg-type]
    except (TypeError, ValueError, KeyError, OverflowError):
        raise damaged(kind) from None
    return restored


def damaged(kind: type) -> NetlistError:
    return NetlistError(f"a stored {kind.__name__.lower()} is damaged", remedy="start a new run from the problem file")


def _checked(value: Any, *kinds: type) -> Any:
    if type(value) not in kinds:
        raise TypeError
    return value


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    if kind is Any:
        return lambda value: _checked(value, str, int, float)
    if kind is str:
        return sys.intern
    if kind is float:
        return lambda value: float(_checked(value, int, float))
    if kind in (int, bool):
        return lambda value: _checked(value, kind)
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return lambda value: None if value is None else _reader(parts[0])(value)
    if origin is dict:
        item = _reader(parts[1])
        return lambda value: {sys.intern(key): item(each) for key, each in _checked(value, list)}
    if origin is tuple and parts[-1] is ...:
        item = _reader(parts[0])
        return lambda value: tuple(map(item, _checked(value, list)))
    hints: dict[Any, Any] = dict(enumerate(parts)) if origin is tuple else get_type_hints(kind)
    readers = {name: _reader(hint) for name, hint in hints.items()}
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        # A field that has a default may be absent, so that a later version can add one.
        return lambda value: kind(
            **{name: readers[name](value[name]) for name in readers.keys() & _checked(value, dict)}
        )
    make = tuple if origin is tuple else kind._make
    return lambda value: make([read(each) for read, each in zip(readers.values(), _checked(value, list), strict=True)])
