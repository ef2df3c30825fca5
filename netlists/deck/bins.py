"""Binned transistor models: which bins can hold a size.

ngspice's versions and modes differ on a size at the edge of two bins. So every bin that touches a size is kept, in
the library's order, and ngspice chooses among them as it would among all.
"""

import math
import re
from typing import NamedTuple

from netlists.numerals import write_number

_EDGE = 1.001e-9  # ngspice takes a size within a nanometre of an edge to lie on it
_BOUND = re.compile(r"""m(?<=[ (,]([lw])m)(in|ax) ?= ?(\{[^{}]*\}|'[^']*'|[^\s,()]+)""")
BOUNDS = ("lmin", "lmax", "wmin", "wmax")
ANY_SIZE = (-1.0, 1e30, -1.0, 1e30)


class Bin(NamedTuple):
    lmin: float
    lmax: float
    wmin: float
    wmax: float
    text: str  # empty if no design can need it


class Family(NamedTuple):
    """The bins that devices ask for by one name."""

    name: str
    bins: tuple[Bin, ...]

    def holding(self, width: float, length: float) -> list[int]:
        """The bins that ngspice might choose, for sizes in metres."""
        shortest, longest = length * (1 - 1e-6) - _EDGE, length * (1 + 1e-6) + _EDGE
        narrowest, widest = width * (1 - 1e-6) - _EDGE, width * (1 + 1e-6) + _EDGE
        return [
            index
            for index, (lmin, lmax, wmin, wmax, _) in enumerate(self.bins)
            if lmin <= longest and shortest <= lmax and wmin <= widest and narrowest <= wmax
        ]

    def misfit(self, width: float, length: float, fingers: float, scale: float) -> tuple[str, str]:
        """Why a size, in the netlist's units, fits no bin, and what would."""
        size = f"W={_number(width)} L={_number(length)}" + (f" nf={fingers:g}" if fingers != 1 else "")
        lengths = _spans([(each.lmin, each.lmax) for each in self.bins], scale)
        at_length = [each for each in self.bins if each.lmin - _EDGE <= length * scale <= each.lmax + _EDGE]
        widths = _spans([(each.wmin, each.wmax) for each in at_length or self.bins], scale)
        condition = ", at this L," if at_length else ""
        per_finger = "W/nf" if fingers != 1 else "W"
        covers = f"L {lengths} and{condition} {per_finger} {widths}"
        fault = f"{size} is outside every bin of the model {self.name}, which covers {covers}"
        smallest = min(min(each.lmin, each.wmin) for each in self.bins)
        if scale < 1 and 0 < min(width, length) * scale < smallest * 1e-3:
            meant = f"W={_number(_unscaled(width, scale))} L={_number(_unscaled(length, scale))}"
            return fault, f"`.option scale={_number(scale)}` multiplies every size, so write {meant}, with no suffix"
        if scale == 1 and min(width, length) > 0.01:
            return fault, f"sizes are in metres here, so write W={_number(width)}u L={_number(length)}u"
        return fault, "keep the size, and its parameter's range, within these"


def written_bounds(model: str) -> dict[str, str]:
    return {f"{side}m{end}": value for side, end, value in _BOUND.findall(model)}


def _unscaled(size: float, scale: float) -> float:
    return size / scale if size < 1e-3 else size


def _number(value: float) -> str:
    return write_number(float(f"{value:.6g}")) if math.isfinite(value) else str(value)


def _spans(spans: list[tuple[float, float]], scale: float) -> str:
    merged: list[list[float]] = []
    for low, high in sorted(spans):
        if merged and low <= merged[-1][1] + _EDGE:
            merged[-1][1] = max(merged[-1][1], high)
        else:
            merged.append([low, high])
    texts = [f"{_number(low / scale)} to {_number(high / scale)}" for low, high in merged]
    return "from " + " or ".join(texts[:8]) + (" or others" if len(texts) > 8 else "")
