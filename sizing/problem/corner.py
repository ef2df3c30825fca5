"""A corner, and grids of corners."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from sizing import fields
from sizing.errors import ProblemError
from sizing.fields import Value
from sizing.quantity import Quantity, Unit, quantity, shown

MAX_CORNERS = 2000

Sections: TypeAlias = str | Mapping[str, str]
"""The section for a netlist's one `.lib` line or, by the section that each line names, for several."""


@dataclass(frozen=True, init=False)
class Corner:
    """One set of conditions in which the specs must hold. What is left out stays as in the netlist.

    Args:
        lib: The section for the netlist's `.lib` line. With several such lines, a mapping from the section that each
            one names to its replacement.
        temp: The temperature in °C.
        params: Values for top-level `.param`s other than the sized ones.

    Raises:
        ProblemError: A value cannot be read, or the temperature is none in °C.

    >>> Corner(lib="ss", temp=125, params={"vdd": "1.62V"})
    Corner(lib='ss', temp=125.0, params={'vdd': 1.62})
    """

    lib: Sections | None
    temp: float | None
    params: Mapping[str, float]

    def __init__(
        self, *, lib: Sections | None = None, temp: Value | None = None, params: Mapping[str, Value] | None = None
    ) -> None:
        fields.assign(
            self,
            lib=fields.optional("lib", sections, lib),
            temp=fields.optional("temp", _temperature, temp),
            params=fields.read("params", fields.table_of(quantity), params),
        )

    @staticmethod
    def grid(
        *,
        lib: Iterable[Sections] | Mapping[str, Iterable[str]] | None = None,
        temp: Iterable[Value] | None = None,
        params: Mapping[str, Iterable[Value]] | None = None,
    ) -> dict[str, Corner]:
        """Make a corner for every combination of sections, temperatures and values.

        Args:
            lib: Sections, each as `Corner` takes it. Or, for several `.lib` lines, a list of sections for each.
            temp: Temperatures in °C.
            params: A list of values for each `.param`.

        Returns:
            The corners by name, as `Problem` takes them.

        Raises:
            ProblemError: The grid is empty, repeats a corner, or has more than `MAX_CORNERS`.

        >>> list(Corner.grid(lib=["ss"], temp=[-40, 125], params={"vdd": [1.8]}))
        ['ss_-40C_vdd=1.8', 'ss_125C_vdd=1.8']
        """
        libs = fields.optional("lib", _section_lists, lib) or (None,)
        temps = fields.optional("temp", fields.list_of(_temperature), temp) or (None,)
        lists = fields.read("params", fields.table_of(fields.list_of(quantity)), params)
        _limit([libs, temps, *lists.values()])
        corners: dict[str, Corner] = {}
        for section, degrees, values in itertools.product(libs, temps, itertools.product(*lists.values())):
            corner = Corner(lib=section, temp=degrees, params=dict(zip(lists, values, strict=True)))
            name = _name(corner)
            if name in corners:
                raise ProblemError(f'gives the corner "{name}" twice; remove the repeated value')
            corners[name] = corner
        if "" in corners:
            raise ProblemError("is empty; give lists for lib, temp or params, or remove the table")
        return corners


def sections(given: object) -> Sections:
    """Read what is `given` for a `lib` key, and return one section's name or a table of them.

    >>> sections("ss"), sections({"typical": "ss"})
    ('ss', {'typical': 'ss'})
    """
    return fields.table_of(fields.label)(given) if isinstance(given, Mapping) else fields.label(given)


def _section_lists(given: object) -> tuple[Sections, ...]:
    if not isinstance(given, Mapping):
        return fields.list_of(sections)(given)
    lists = fields.table_of(fields.list_of(fields.label))(given)
    _limit(list(lists.values()))
    return tuple(dict(zip(lists, chosen, strict=True)) for chosen in itertools.product(*lists.values()))


def _limit(lists: list[tuple[object, ...]]) -> None:
    if math.prod(map(len, lists)) > MAX_CORNERS:
        raise ProblemError(f"gives more than the limit of {MAX_CORNERS:,} corners; shorten its lists")


def _temperature(given: object) -> Quantity:
    value = quantity(given)
    in_kelvin = (value.text or "").strip().lower().endswith("k")
    if in_kelvin or not -273.15 < value <= 1000:
        raise ProblemError(f"{shown(given)} is no temperature in °C; give one between -273 and 1000")
    return value


def _name(corner: Corner) -> str:
    lib = "+".join(corner.lib.values()) if isinstance(corner.lib, Mapping) else corner.lib
    temp = None if corner.temp is None else f"{corner.temp:g}C"
    params = (f"{name}={Unit().format(value, digits=9)}" for name, value in corner.params.items())
    return "_".join(part for part in (lib, temp, *params) if part)
