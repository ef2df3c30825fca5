"""The functions of the measure language, found by listing the package `library`."""

from __future__ import annotations

from importlib import import_module
from pkgutil import iter_modules

from sizing.measures import library
from sizing.measures.functions import Along, Pointwise


def _listed() -> dict[str, Along | Pointwise]:
    found: dict[str, Along | Pointwise] = {}
    for each in iter_modules(library.__path__):
        module = import_module(f"{library.__name__}.{each.name}")
        if twice := found.keys() & module.FUNCTIONS.keys():
            raise ImportError(f"{module.__name__} defines {', '.join(sorted(twice))}, as another module does")
        found |= module.FUNCTIONS
    return found


LIBRARY = _listed()
"""Each function, by its name in a measure."""
