"""Check the types of the arguments that Python users pass, by the annotations of the function that takes them."""

from __future__ import annotations

import functools
import inspect
import numbers
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from sizing.errors import ProblemError
from sizing.quantity import shown

_P = ParamSpec("_P")
_T = TypeVar("_T")

_WORDS: dict[object, str] = {
    bool: "True or False",
    str: "a string",
    os.PathLike: "a path",
    Mapping: "a dict",
    Sequence: "a list",
    Callable: "a function",
}
_CHECKED_BY_VALUE = (int, float, object, Any)
"""A number may be written in many ways, so its reader checks it."""


def checks_types(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Make a public `function` raise a `ProblemError` that names an argument of the wrong type.

    >>> @checks_types
    ... def run(keep_going: bool = False) -> None: ...
    >>> run(keep_going="no")
    Traceback (most recent call last):
    sizing.errors.ProblemError: keep_going must be True or False, not "no"
    """
    signature = inspect.signature(function)

    @functools.cache
    def kinds_of(name: str) -> tuple[Any, ...]:
        """Worked out at the first call, when the classes that the annotation names exist."""
        annotated = SimpleNamespace(__annotations__={name: function.__annotations__.get(name, object)})
        return tuple(_alternatives(get_type_hints(annotated, inspect.unwrap(function).__globals__)[name]))

    @functools.wraps(function)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        for name, given in (*zip(signature.parameters, args, strict=False), *kwargs.items()):
            if not any(_is_of(kind, given) for kind in kinds_of(name)):
                raise ProblemError(f"{name} must be {_in_words(kinds_of(name))}, not {_described(given)}")
        return function(*args, **kwargs)

    return checked


def _alternatives(hint: Any) -> Iterator[Any]:
    """The classes of a union, without their own arguments."""
    if get_origin(hint) in (Union, UnionType):
        for part in get_args(hint):
            yield from _alternatives(part)
    else:
        yield get_origin(hint) or hint


def _is_of(kind: Any, given: object) -> bool:
    if kind is bool:
        return given is None or (isinstance(given, numbers.Integral | np.bool_) and given in (0, 1))
    if kind in _CHECKED_BY_VALUE or not isinstance(kind, type):
        return True
    if getattr(kind, "_is_protocol", False) and kind not in _WORDS:
        return all(hasattr(given, name) for name in vars(kind) if not name.startswith("_"))
    return isinstance(given, kind) or (kind is Sequence and isinstance(given, np.ndarray))


def _in_words(kinds: tuple[Any, ...]) -> str:
    shown_kinds = [kind for kind in kinds if kind is not NoneType and not (kind is str and os.PathLike in kinds)]
    names = (_WORDS.get(kind) or f"a{'n' * (kind.__name__[0] in 'AEIOU')} {kind.__name__}" for kind in shown_kinds)
    return " or ".join(names)


def _described(given: object) -> str:
    is_plain = isinstance(given, str | bytes | numbers.Number | list | tuple | dict | None)
    return shown(given) if is_plain else f"an object of the class {type(given).__name__}"
