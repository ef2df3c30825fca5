"""Measures that read several analyses. Each worker hands back its analysis's part, and the parts are joined."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from sizing.measures.probes import Source
from sizing.measures.program import Program, Step, upstream
from sizing.measures.wave import Array, Missing, Wave

_SAME_POINT = 1e-9
"""Points that differ by less than this share of their value are one."""


def split(
    steps: Sequence[Step], outputs: Mapping[str, int], needs: Mapping[str, tuple[str, ...]], analyses: Iterable[str]
) -> tuple[dict[str, Program], Program]:
    """Share the measures of a corner out.

    Args:
        steps: Those of all measures.
        outputs: The last step of each spec.
        needs: The analyses that each spec reads.
        analyses: The names of all analyses.

    Returns:
        The program of each analysis, and that of the specs that read several. The latter finds among its source's
        `values`, under each `part_key`, what an analysis handed back, or the `Missing` that says why it has nothing.
    """
    several = {spec: last for spec, last in outputs.items() if len(needs[spec]) > 1}
    joining = [index for index in upstream(steps, *several.values()) if len(steps[index].reads) > 1]
    parts = sorted({each for index in joining for each in steps[index].arguments if len(steps[each].reads) == 1})
    programs, joined = {}, list(steps)
    for analysis in analyses:
        own = {spec: last for spec, last in outputs.items() if needs[spec] == (analysis,)}
        handed = [index for index in parts if analysis in steps[index].reads]
        programs[analysis] = trimmed(steps, own, handed)
        for position, index in enumerate(handed):
            reader = partial(_part, analysis, position)
            joined[index] = steps[index]._replace(name="part", function=reader, arguments=(0,))
    return programs, trimmed(joined, several)


def trimmed(steps: Sequence[Step], outputs: Mapping[str, int], handed: Sequence[int] = ()) -> Program:
    """Keep only the steps that are needed, and number them anew."""
    new = {old: index for index, old in enumerate([0, *upstream(steps, *outputs.values(), *handed)])}
    return Program(
        steps=tuple(steps[old]._replace(arguments=tuple(map(new.__getitem__, steps[old].arguments))) for old in new),
        outputs={spec: new[last] for spec, last in outputs.items()},
        handed=tuple(new[index] for index in handed),
    )


def part_key(analysis: str) -> str:
    """Name what an analysis handed back, among the values that a joining program reads. No parameter has this name."""
    return f"{analysis}.*"


def _part(analysis: str, position: int, source: Source) -> Any:
    handed = source.values[part_key(analysis)]
    value = handed if isinstance(handed, Missing) else handed[position]
    if isinstance(value, Missing):
        raise value
    return value


def on_shared_points(wave: Wave, *waves: Wave) -> Wave:
    """Return one of several waves at the points of all, in the range that all cover and the first one's direction."""
    first = waves[0]
    if all(_same_points(first.x, other.x) for other in waves[1:]):
        return first.like(wave.y)
    rising = [each.ascending().x for each in waves]
    if any((np.diff(x) < 0).any() for x in rising):
        raise Missing("a sweep of two sources can be joined only with one of the same points")
    low, high = max(x[0] for x in rising), min(x[-1] for x in rising)
    if not low < high:
        raise Missing("the sweeps of its analyses do not overlap")
    x = np.unique(np.concatenate(rising).clip(low, high))
    x = x[np.append(True, np.diff(x) > _SAME_POINT * np.abs(x[1:]))]
    x = x if first.x[0] <= first.x[-1] else x[::-1]
    return Wave(x, _interpolated(wave.ascending(), x), log=first.log)


def _same_points(one: Array, other: Array) -> bool:
    return one.shape == other.shape and bool((np.abs(one - other) <= _SAME_POINT * np.abs(one)).all())


def _interpolated(wave: Wave, x: Array) -> Array:
    """As `at` has it: in log frequency, and a complex value in decibels and degrees."""
    known, wanted = (np.log(wave.x), np.log(x)) if wave.log and wave.x[0] > 0 else (wave.x, x)
    after = known.searchsorted(wanted).clip(1, len(known) - 1)
    fraction = np.nan_to_num((wanted - known[after - 1]) / (known[after] - known[after - 1]))
    low, high = wave.y[..., after - 1], wave.y[..., after]
    straight: Array = low + (high - low) * fraction
    if wave.y.dtype.kind != "c":
        return straight
    return np.where((low != 0) & (high != 0), low * (high / low) ** fraction, straight)
