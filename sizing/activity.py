"""What sizeamp is busy with, so that the command can say so when a step takes long."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

_STEPS: list[str] = []


@contextmanager
def doing(step: str) -> Iterator[None]:
    """Name a step for as long as it lasts, as a block or as a decorator.

    >>> with doing("sizing"), doing("reading the netlist"):
    ...     print(current())
    reading the netlist
    """
    _STEPS.append(step)
    try:
        yield
    finally:
        _STEPS.remove(step)


def current() -> str | None:
    """Return the innermost step that is under way, if any is."""
    return _STEPS[-1] if _STEPS else None
