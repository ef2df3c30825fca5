"""Where the randomness of a yield analysis comes from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sizing import fields
from sizing.corner import Sections, sections
from sizing.fields import Value
from sizing.quantity import quantity


@dataclass(frozen=True, init=False)
class MonteCarlo:
    """The library sections and `.param` values that switch a PDK's statistical models on."""

    lib: Sections | None
    params: Mapping[str, float]

    def __init__(self, *, lib: Sections | None = None, params: Mapping[str, Value] | None = None) -> None:
        fields.assign(
            self,
            lib=fields.optional("lib", sections, lib),
            params=fields.read("params", fields.table_of(quantity), params),
        )
