"""Optimizers by name. A method's module is imported only when the method is asked for."""

from __future__ import annotations

import ast
import dataclasses
import importlib
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from optimizers.options import OptionError, convert_all, options_of, suggest
from optimizers.task import Optimizer

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "sizeamp.optimizers"


def find_built_in(folder: Path) -> dict[str, str]:
    """Return "module:Class" for `guided` and for each name that a module in `folder` offers, in the listing's order.

    The modules' `NAMES` and `PLACE`, which `optimizers.methods` describes, are read from their text.
    """
    offers = []
    for path in folder.glob("[a-z]*.py"):
        source = path.read_text(encoding="utf-8")
        place = _constant(source, name="PLACE", default=math.inf)
        offers.append((place, path.stem, _constant(source, name="NAMES", default={})))
    found = {"guided": "guided:Guided"}
    for _, module, names in sorted(offers):
        for name, attribute in names.items():
            if name in found:
                raise ImportError(f'{module}.py: NAMES: "{name}" already stands for {found[name]}; choose another name')
            found[name] = f"methods.{module}:{attribute}"
    return found


def _constant(source: str, name: str, default: object) -> Any:
    """Return the literal that a module's text assigns to `name`. Parsing whole modules would slow every start."""
    assigned = re.search(rf"\n{name}(?::[^=\n]+)? = (\{{[^}}]*\}}|.+)", source)
    return ast.literal_eval(assigned[1]) if assigned else default


BUILT_IN = find_built_in(Path(__file__).parent / "methods")


def resolve(method: str | Optimizer, options: Mapping[str, object] | None = None) -> Optimizer:
    """Return the optimizer of that name, or the given one, with the options set.

    Text is converted to the option's type, so `{"population": "20"}` and `{"population": 20}` are the same.
    """
    name, found = (method, load(method)) if isinstance(method, str) else (name_of(method), method)
    kind = found if isinstance(found, type) else type(found)
    if not callable(getattr(found, "search", None)):
        raise OptionError(f"{method!r} is not an optimizer; give a name, or an object with a search(task) method")
    if not isinstance(options, Mapping | None):
        raise OptionError(f'options must be a dict, such as {{"population": 20}}, not {options!r}')
    try:
        values = convert_all(kind, options or {})
        if not isinstance(found, type):
            return cast(Optimizer, dataclasses.replace(found, **values) if values else found)  # type: ignore[type-var]
        for declared in options_of(kind):
            if declared.default is dataclasses.MISSING and declared.name not in values:
                raise OptionError(f"option {declared.name} has no default; give it {declared.takes}")
        return cast(Optimizer, found(**values))
    except ValueError as error:
        raise OptionError(f"optimizer {name}: {error}") from None


def name_of(optimizer: object) -> str:
    """Return a built-in optimizer's name, and for any other the name of its class."""
    kind = optimizer if isinstance(optimizer, type) else type(optimizer)
    for name, place in BUILT_IN.items():
        module, attribute = place.split(":")
        if kind.__name__ == attribute and f"{kind.__module__}.".startswith(f"optimizers.{module}."):
            return name
    return kind.__name__


def plugins() -> dict[str, EntryPoint]:
    """Return the optimizers that other packages add. They cannot replace a built-in one."""
    from importlib.metadata import entry_points

    added = {entry.name.lower(): entry for entry in entry_points(group=GROUP)}
    return {name: added[name] for name in sorted(added) if name not in BUILT_IN}


def load(name: str) -> object:
    """Import the class, or the ready-made optimizer, that a name stands for."""
    key = name.strip().lower()
    if place := BUILT_IN.get(key.replace("_", "-")):
        module, attribute = place.split(":")
        return getattr(importlib.import_module(f"optimizers.{module}"), attribute)
    added = plugins()
    if key not in added:
        raise OptionError(
            f'no optimizer "{name}"; {suggest(word=key, names=[*BUILT_IN, *added], listing="the optimizers are")}'
        )
    entry = added[key]
    package = entry.dist.name if entry.dist else entry.module
    remedy = f"repair or uninstall the package {package}"
    try:
        found = entry.load()
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise OptionError(f"optimizer {name}: cannot load {entry.value} ({cause}); {remedy}") from error
    if not callable(getattr(found, "search", None)):
        raise OptionError(f"optimizer {name}: {entry.value} has no search(task) method; {remedy}")
    return found
