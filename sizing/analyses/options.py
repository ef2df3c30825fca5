"""The options of ngspice that one analysis may set for itself."""

from __future__ import annotations

from collections.abc import Mapping

from sizing import fields
from sizing.errors import ProblemError
from sizing.quantity import quantity, shown

OPTIONS = (
    *("reltol", "abstol", "vntol", "chgtol", "trtol", "pivtol", "pivrel", "gmin", "gshunt", "tnom"),
    *("method", "maxord", "xmu", "itl1", "itl2", "itl4", "itl6", "gminsteps", "srcsteps"),
)
_METHODS = ("trap", "trapezoidal", "gear")


def read_options(given: object) -> dict[str, float | str]:
    """Check a table of options, and return it with its names in lower case.

    >>> read_options({"RELTOL": "10u", "method": "Gear"})
    {'reltol': 1e-05, 'method': 'gear'}
    """
    options: dict[str, float | str] = {}
    for written, value in fields.table_of(lambda value: value)(given).items():
        name = fields.known(written, OPTIONS, "option")
        options[name] = fields.read(name, _method, value) if name == "method" else fields.read(name, _amount, value)
    return options


def option_lines(options: Mapping[str, float | str] | None) -> tuple[str, ...]:
    """Return the lines that put some checked options into a deck."""
    return tuple(
        f".option {name}={value if name == 'method' else f'{value:.12g}'}" for name, value in (options or {}).items()
    )


def _method(given: object) -> str:
    return fields.known(fields.text(given), _METHODS, "method")


def _amount(given: object) -> float:
    if (value := quantity(given)) < 0:
        raise ProblemError(f"{shown(given)} is negative", remedy="give 0 or more")
    return value
