"""Corners in which the first design has the very same values, for a cause that the netlist's text does not show."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from netlists import NetlistError
from sizing.problem.corner import Corner
from sizing.run.run import Run
from sizing.simulation.decks import NO_ANALYSIS, idle_in


def alike_corners(run: Run, explained: Sequence[str]) -> list[str]:
    """Warn of each setting in which alone two corners differ, if every spec has the same value in both, to the bit.

    A parameter that a measure reads is left out, as the measure may divide by it on purpose.

    Args:
        run: One whose first design has been simulated in every corner.
        explained: The warnings so far. A setting that one of them names is left out.
    """
    found: dict[str, dict[str, str]] = {}
    for first, second, key in _pairs(run) if run.problem.netlist is not None else ():
        if not any(text.startswith("corners.") and text.split()[0].endswith(f".{key}") for text in explained):
            found.setdefault(key, {})[second] = first
    warnings = []
    for key, pairs in found.items():
        second, first = next(iter(pairs.items()))
        if not key:
            warnings.append(f"corners.{second} has the same settings as corners.{first}; change one, or remove it")
            continue
        cause = "they do not depend on what it sets, or that stands in an .if that is off"
        warnings.append(idle_in(list(pairs), key, f"has no effect: every spec is exactly as in {first}; {cause}"))
    return warnings


def _pairs(run: Run) -> Iterator[tuple[str, str, str]]:
    """Yield two corners with equal values, and the one setting in which they differ; "" if there is none."""
    firsts: dict[bytes, str] = {}
    for (name, corner), values in zip(run.problem.corners.items(), run.history.values([0])[0], strict=True):
        rows = [row for spec in run.plan.needs[name] for row in run.layout.rows[spec]]
        if not rows or np.isnan(values[rows]).any():
            continue
        first = firsts.setdefault(np.array(rows).tobytes() + values[rows].tobytes(), name)
        one, other = _settings(run.problem.corners[first]), _settings(corner)
        keys = [key for key in {**one, **other} if one.get(key) != other.get(key)]
        measured = {f"params.{step.text.lower()}" for step in run.plan.measures[name].steps if step.name == "name"}
        is_meant = any(key in measured or _is_default(run, key, first, name) for key in keys[:1])
        if first != name and len(keys) < 2 and not is_meant:
            yield first, name, "".join(keys)


def _is_default(run: Run, key: str, *corners: str) -> bool:
    """Whether a setting that one of the corners lacks may only spell out what the netlist has."""
    if all(key in _settings(run.problem.corners[corner]) for corner in corners):
        return False
    if not key.startswith("params."):
        return True
    decks = [run.decks.by_corner[corner][NO_ANALYSIS] for corner in corners]
    try:
        return len({deck.parameter(key.removeprefix("params."), {}) for deck in decks}) == 1
    except NetlistError:
        return True


def _settings(corner: Corner) -> dict[str, object]:
    params = {f"params.{name.lower()}": value for name, value in corner.params.items()}
    return {
        key: value for key, value in {"lib": corner.lib, "temp": corner.temp, **params}.items() if value is not None
    }
