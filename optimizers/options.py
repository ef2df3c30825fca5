"""A method's options: declared as dataclass fields, converted from text and checked."""

from __future__ import annotations

import dataclasses
import difflib
import math
import numbers
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

T = TypeVar("T")

_BOOLEANS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


class OptionError(ValueError):
    """An optimizer's name, one of its options or an option's value is at fault.

    Its one argument is the message, which names the fault and the remedy.

    >>> import optimizers
    >>> optimizers.create("de3", dimension=2, options={"pop": 9})
    Traceback (most recent call last):
    optimizers.options.OptionError: optimizer de3: no option "pop"; did you mean "population"?
    """


def option(default: T, help: str, low: float = -math.inf, high: float = math.inf) -> T:
    """Declare a field with a line of help and, for a number, its least and greatest value."""
    return dataclasses.field(default=default, metadata={"help": help, "low": low, "high": high})


class Checked:
    """A base for methods that checks their options when they are made."""

    def __post_init__(self) -> None:
        for declared in options_of(type(self)):
            object.__setattr__(self, declared.name, declared.convert(getattr(self, declared.name)))


@dataclass(frozen=True)
class Option:
    """One field of an optimizer."""

    name: str
    kinds: tuple[Any, ...]
    """The members of its type, which may be a union."""
    default: object
    help: str = ""
    low: float = -math.inf
    high: float = math.inf

    @property
    def takes(self) -> str:
        """The values allowed, in words."""
        return " or ".join(self._describe(kind) for kind in self.kinds)

    def convert(self, value: object) -> object:
        """Return the value as the option's type, reading it if it is text."""
        for kind in sorted(self.kinds, key=lambda kind: kind is str):
            try:
                converted = _as(kind, value)
            except (ValueError, OverflowError):
                continue
            if kind not in (int, float) or self.low <= converted <= self.high:
                return converted
        raise OptionError(f"option {self.name} takes {self.takes}, not {value!r}")

    def _describe(self, kind: Any) -> str:
        if typing.get_origin(kind) is Literal:
            return " or ".join(map(str, typing.get_args(kind)))
        if kind not in (int, float):
            return {bool: "true or false", str: "text", type(None): "none"}.get(kind, "a Python object")
        noun = "a whole number" if kind is int else "a number"
        if self.high < math.inf:
            return f"{noun} from {self.low:g} to {self.high:g}"
        return f"{noun} of {self.low:g} or more" if self.low > -math.inf else noun


def options_of(method: type) -> list[Option]:
    """Return the options of an optimizer's class; none unless it is a dataclass."""
    if not dataclasses.is_dataclass(method):
        return []
    try:
        hints = typing.get_type_hints(method)
    except NameError:  # an annotation names something local, or imported for type checkers only
        hints = {}
    found = []
    for field in dataclasses.fields(method):
        if field.init:
            guessed = type(field.default) if isinstance(field.default, int | float) else object
            hint = hints.get(field.name, guessed)
            is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
            kinds = typing.get_args(hint) if is_union else (hint,)
            default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
            notes = {key: field.metadata[key] for key in ("help", "low", "high") if key in field.metadata}
            found.append(Option(field.name, kinds, default, **notes))
    return found


def convert_all(method: type, given: Mapping[str, object]) -> dict[str, Any]:
    """Return keyword arguments for the class. Keys match in any letter case, and with - for _."""
    declared = {known.name.lower(): known for known in options_of(method)}
    values: dict[str, Any] = {}
    for key, value in given.items():
        known = declared.get(str(key).strip().lower().replace("-", "_"))
        if known is None:
            remedy = (
                suggest(word=str(key), names=declared, listing="its options are") if declared else "it has no options"
            )
            raise OptionError(f'no option "{key}"; {remedy}')
        if known.name in values:
            raise OptionError(f"option {known.name} is given twice; keep one")
        values[known.name] = known.convert(value)
    return values


def suggest(word: str, names: Iterable[str], listing: str) -> str:
    """Offer the nearest name, or all of them where none is near."""
    names = list(names)
    near = difflib.get_close_matches(word.lower(), names, n=1)
    near = near or [name for name in names if name.startswith(word.lower()[:3])]
    return f'did you mean "{near[0]}"?' if word and near else f"{listing} {', '.join(names)}"


def _as(kind: Any, value: object) -> Any:
    word = value.strip().lower() if isinstance(value, str) else None
    if typing.get_origin(kind) is Literal:
        for choice in typing.get_args(kind):
            if value == choice or word == str(choice).lower():
                return choice
    elif kind is type(None):
        if value is None or word == "none":
            return None
    elif kind is bool:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if word in _BOOLEANS:
            return _BOOLEANS[word]
    elif kind in (int, float):
        if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
            number = float(value)
            if math.isfinite(number) and (kind is float or number.is_integer()):
                return kind(number)
    elif kind is not str or isinstance(value, str):
        return value
    raise ValueError
