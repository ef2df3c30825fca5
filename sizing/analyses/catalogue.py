"""The kinds of analysis, found by listing the package `kinds`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from sizing.analyses import kinds
from sizing.analyses.command import Command


@cache
def all_kinds() -> Mapping[str, type[Command]]:
    """Return each kind by its command's first word, in the order in which messages list them."""
    modules = (import_module(f"{kinds.__name__}.{each.name}") for each in iter_modules(kinds.__path__))
    found: list[type[Command]] = [module.KIND for module in modules]
    found.sort(key=lambda each: (each.list_order, each.kind))
    return {each.kind: each for each in found}


@cache
def result_functions() -> frozenset[str]:
    """Return the functions that kinds bring to the measure language, such as `input_noise`."""
    return frozenset(function for each in all_kinds().values() for function in each.results)
