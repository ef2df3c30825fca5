"""Follow units through a measure, far enough to print the usual results. "" is unknown, and "1" a pure number."""

from __future__ import annotations

from collections.abc import Sequence

DEVICE_VALUES = {"g": "S", "i": "A", "v": "V", "c": "F", "p": "W", "w": "m", "l": "m"}
"""By the first letter of ngspice's name."""

_PRODUCTS = [("V", "A", "W"), ("W", "s", "J"), ("A", "s", "C"), ("C", "V", "J"), ("A", "Ω", "V"), ("V", "S", "A")]
_PRODUCTS += [("V/µs", "s", "V"), ("m", "m", "µm²"), ("V²/Hz", "Hz", "V²"), ("A²/Hz", "Hz", "A²")]
_SQUARES = {"V": "V²", "A": "A²", "V/√Hz": "V²/Hz", "A/√Hz": "A²/Hz"}
_TIMES = {pair: product for a, b, product in _PRODUCTS for pair in ((a, b), (b, a))}
_OVER = {(product, a): b for (a, b), product in _TIMES.items()}


def resulting(rule: str, units: Sequence[str], x: str = "") -> str:
    """Return the unit of a function's result, from the rule in its table, its arguments' units and the sweep's."""
    first = units[0]
    if rule == "y":
        return _common(units)
    # A bare factor may be a change of unit, as in 100 * a / b or 1e6 * drift, so it leaves the unit unknown.
    if rule in ("*", "y*x"):
        return _TIMES.get((first, units[1] if rule == "*" else x), "")
    if rule in ("/", "y/x"):
        return _OVER.get((first, units[1] if rule == "/" else x), "")
    if rule == "y²":
        return _SQUARES.get(first, "")
    if rule == "√y":
        return next((root for root, square in _SQUARES.items() if square == first), "")
    return x if rule == "x" else rule


def _common(units: Sequence[str]) -> str:
    """Return the unit of a sum: that on which its terms of known unit agree. A plain number goes with any."""
    if set(units) == {"1"}:
        return "1"
    known = set(units) - {"1", ""}
    return known.pop() if len(known) == 1 else ""
