"""Tell whether the end of a transient may stand in for an operating point.

Where no method finds an operating point, ngspice runs a transient for 10 µs and goes on from its end. That is sound
if the circuit has come to rest. So the analysis is run again after twice the time, and the two must agree.
"""

from __future__ import annotations

import numpy as np

from corners.output import Snapshot

USUAL, TWICE_AS_LONG = "optran 1 1 1 100n 10u 0", "optran 1 1 1 100n 20u 0"
"""The commands that set that transient's step and length, for this and all later circuits."""

_SHARE, _VOLTS, _AMPERES = 1e-3, 1e-6, 1e-12
"""Results agree within ngspice's own default tolerances."""


def took_transient(said: list[bytes]) -> bool:
    """Whether the analysis that printed `said` rests on such a transient."""
    return any(line.endswith(b"Transient op finished successfully") for line in said)


def drift(usual: Snapshot, later: Snapshot) -> str | None:
    """Return the reason why an analysis has no result, given its outputs after the two transients; None if it has."""
    moved = {}
    for name, before in usual.vectors.items():
        after = later.vectors.get(name)
        if after is None or after.shape != before.shape:
            continue
        is_current = name.endswith("#branch") or name.startswith("@")
        floor = _AMPERES if is_current else _VOLTS if usual.kind in ("op", "dc") else 1e-15
        excess = np.max(np.abs(after - before) / (_SHARE * np.abs(before).max() + floor))
        if excess > 1:
            moved[name] = excess
    if not moved:
        return None
    name = max(moved, key=moved.__getitem__)
    signal = f"i({name.removesuffix('#branch')})" if name.endswith("#branch") else name
    return (
        f"the {usual.kind} analysis has no operating point: ngspice found none, and took the end of a transient of "
        f'10 µs, in which "{signal}" is still moving; give every node a DC path to ground, or add a .nodeset'
    )
