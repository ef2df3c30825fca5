"""Judge whether a solution lies within the circuit's supplies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netlists.structure.wiring import GROUND, Region, Wiring

_SLACK = 1.5
"""Volts beyond the supplies that need no explaining, such as two diode drops."""
_PLUS = 3.0
"""A node is far outside when it passes a supply by their span, and so many volts more."""
_ABSURD = 1e5
"""Where no supply sets a range, this many volts on a semiconductor are far outside all the same."""

Voltages = Callable[[str], NDArray[Any] | None]
"""A node's voltage at each point; None if it was not kept."""


class Range(NamedTuple):
    """The lowest and the highest voltage that the supplies explain."""

    low: float = 0.0
    high: float = 0.0


@dataclass(frozen=True)
class Stray:
    """A solution, or a sweep of them, with nodes outside the supplies."""

    ranges: dict[str, Range]
    """The range of each such node."""
    outside: int
    """At how many points that is so."""
    far: NDArray[np.bool_]
    """By point, whether it is too far outside for any circuit."""
    finding: str
    """The worst node, in words."""


def watched(wiring: Wiring) -> list[str]:
    """Return the nodes that a sweep must keep in order to be judged: those of the regions with a current source."""
    nodes: list[str] = []
    for region in wiring.regions:
        if region.fed:
            nodes += [*_nearest(region), *region.supplies, *wiring.initial]
            nodes += [node for pair in region.floating for node in pair]
    return [node for node in dict.fromkeys(nodes) if node != GROUND]


def _nearest(region: Region) -> tuple[str, ...]:
    """If every current source meets a semiconductor directly, no other node can lie further out."""
    return region.fed if set(region.fed) <= set(region.nodes) else region.nodes


def strayed(wiring: Wiring, voltages: Voltages, *, is_transient: bool = False) -> Stray | None:
    """Look for nodes outside the supplies.

    Args:
        wiring: The circuit's.
        voltages: The solution.
        is_transient: Judge the first point only, since a circuit that runs may pump a node to any voltage.

    Returns:
        What was found; None if all is well.
    """
    ranges: dict[str, Range] = {}
    outside = far = np.zeros(1, dtype=bool)
    worst, finding = (False, 0.0), ""
    given = wiring.initial if is_transient else ()
    for region in wiring.regions:
        supplies: Range | None = None
        ends = (node for pair in region.floating for node in pair)
        if any(voltages(node) is None for node in (*region.supplies, *ends)):
            continue
        for node in region.nodes:
            volts = voltages(node)
            if volts is None:
                continue
            volts = volts[:1] if is_transient else volts
            lowest, highest = (volts[0], volts[0]) if len(volts) == 1 else (volts.min(), volts.max())
            if max(-lowest, highest) <= _SLACK:
                continue
            supplies = supplies or _range(region, voltages, given)
            if max(supplies.low - lowest, highest - supplies.high) <= _SLACK:
                continue
            beyond = np.maximum(supplies.low - volts, volts - supplies.high)
            span = supplies.high - supplies.low
            doubtful = max(_SLACK, span / 2) if span else _ABSURD
            if beyond.max() <= doubtful:
                continue
            is_far = (beyond > (span + _PLUS if span else _ABSURD)) & (not region.is_modelled)
            ranges[node], outside, far = supplies, outside | (beyond > doubtful), far | is_far
            if (rank := (bool(is_far.any()), float(beyond.max()))) > worst:
                worst, finding = rank, _in_words(node, float(volts[beyond.argmax()]), supplies)
    return Stray(ranges=ranges, outside=int(outside.sum()), far=far, finding=finding) if ranges else None


def _range(region: Region, voltages: Voltages, given: tuple[str, ...]) -> Range:
    """Over a whole sweep, so that a supply that ramps up counts with its last value."""
    levels = [volts for volts in map(voltages, region.supplies) if volts is not None]
    if not any(volts.any() for volts in levels):
        return Range()
    levels += [volts[:1] for volts in map(voltages, given) if volts is not None]
    widening = 0.0
    for plus, minus in (map(voltages, pair) for pair in region.floating):
        if plus is not None and minus is not None:
            widening += float(np.abs(plus - minus).max())
    low, high = min(float(volts.min()) for volts in levels), max(float(volts.max()) for volts in levels)
    return Range(low=min(low, 0.0) - widening, high=max(high, 0.0) + widening)


def _in_words(node: str, volts: float, supplies: Range) -> str:
    limits = f", and the supplies span {supplies.low:.3g} to {supplies.high:.3g} V" if any(supplies) else ""
    return f"v({node}) is {volts:.4g} V{limits}"
