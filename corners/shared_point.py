"""Let an `ac` analysis's operating point serve the `op` analyses of the same deck.

ngspice solves for the point anew in each analysis, and on a PDK that takes ten times as long as a hundred frequencies.
With `keepopinfo` it keeps the one behind a sweep as a result of its own, with the very same values.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from corners.job import Analysis
from corners.ngspice import Ngspice

KEEP_POINT = ".option keepopinfo"

_UNCHANGED = re.compile(
    r"@m[^\[]*\[(?:gm|gds|gmbs|id|vgs|vds|vbs|vth|von|vdsat|vdss)\]"
    r"|@q[^\[]*\[(?:gm|gpi|go|ic|ib|vbe|vbc)\]"
    r"|@[^\[]*\[(?:w|l|m|nf|dc)\]"
)
"""The device values that a sweep leaves alone. Others, such as a resistor's current, then come from its last point."""


def sweep_and_points(analyses: Sequence[Analysis]) -> tuple[Analysis, list[Analysis]] | None:
    """Return a sweep that also saves what the `op` analyses need, and those; None if there is no such pair."""
    points = [each for each in analyses if each.kind == "op" and each.shares_load and _survives(each)]
    sweep = next((each for each in analyses if each.kind == "ac" and each.shares_load), None)
    if sweep is None or not points:
        return None
    return replace(sweep, saves=tuple(dict.fromkeys(["all", *sweep.saves]))), points


def _survives(point: Analysis) -> bool:
    return all(map(_UNCHANGED.fullmatch, point.live)) and not any(name.startswith("@") for name in point.saves)


class KeptPoint:
    """Reads the kept point, and notes if a value was asked for that the sweep may have changed."""

    def __init__(self, ngspice: Ngspice) -> None:
        self._ngspice = ngspice
        self.is_spoilt = False

    def vector(self, name: str) -> NDArray[Any] | None:
        self._note(name)
        return self._ngspice.vector(name)

    def number(self, name: str) -> float | None:
        self._note(name)
        return self._ngspice.number(name)

    def _note(self, name: str) -> None:
        self.is_spoilt |= name.startswith("@") and not _UNCHANGED.fullmatch(name)
