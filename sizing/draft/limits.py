"""Set a drafted spec's limits around what the netlist gives today."""

from __future__ import annotations

from collections.abc import Mapping

from netlists.numerals import write_number
from sizing.draft.entries import rounded

_SLACK = 0.1
_NOTHING = 1e-16


def limits(values: list[float], sides: tuple[str, ...], least_slack: float = 0.0) -> dict[str, float]:
    """Return the "min", the "max" or both, so that they hold all the values."""
    low, high = min(values), max(values)
    if max(abs(low), abs(high), least_slack) < _NOTHING:  # nothing but rounding
        found = {"min": -1e-9, "max": 1e-9}
    else:
        slack = [max(_SLACK * (abs(end) or high - low), least_slack) for end in (low, high)]
        found = {"min": rounded(low - slack[0]), "max": rounded(high + slack[1])}
    return {key: found[key] for key in sides}


def today(values: Mapping[str, float]) -> str:
    """Return the comment on a value for each corner."""
    (low_corner, low), *_, (high_corner, high) = sorted([*values.items()] * 2, key=lambda item: item[1])
    low_text, high_text = (write_number(rounded(value, 4)) for value in (low, high))
    if low_text == high_text:
        return f"Today: {low_text}"
    return f"Today: {low_text} ({low_corner}) to {high_text} ({high_corner})"
