"""The `run_xschem` argument of the functions that read the user's files."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from netlists.writeback.xschem.netlisting import consent

_P = ParamSpec("_P")
_T = TypeVar("_T")


def takes_consent(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Let xschem netlist schematics during a call of `function` whose keyword argument `run_xschem` is true."""

    @functools.wraps(function)
    def with_consent(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with consent(is_given=bool(kwargs.get("run_xschem"))):
            return function(*args, **kwargs)

    return with_consent
