"""An `alter` of a transistor's size, which is less than the same size on the transistor's line."""

from __future__ import annotations

from collections.abc import Mapping

from netlists.deck.bins import Family
from sizing.draft.script.circuit import Circuit
from sizing.draft.script.terms import NotFollowed, Setup


def resized(circuit: Circuit, setup: Setup, path: str, key: str, value: float) -> dict[str, float]:
    """Return what an analysis must `set` to have the transistor that ngspice has after the `alter`.

    ngspice leaves the junctions' areas as they are, where a `set` of the width alone would move them.

    Raises:
        NotFollowed: ngspice goes on with a bin of the model that is not the new size's.
    """
    transistor = circuit.outline.transistor(path, dict(setup.params))
    earlier = {name.removeprefix(f"{path}."): given for name, given in setup.values if isinstance(given, float)}
    old = transistor.size | {name: earlier[name] for name in ("w", "l", "nf") if name in earlier}
    for family in (each for each in circuit.deck.body.families if each.name == transistor.model):
        if not _takes_right_bin(family, circuit.deck.body.scale, old, key, value):
            raise NotFollowed("ngspice keeps a bin of the model that is not the new size's; use alterparam and reset")
    kept = {name: area for name, area in transistor.geometry.items() if name not in earlier and key != "l"}
    return {f"{path}.{name}": each for name, each in {key: value, **kept}.items()}


def _takes_right_bin(family: Family, scale: float, old: Mapping[str, float], key: str, value: float) -> bool:
    """ngspice looks for a new bin when W or L changes, but heeds neither the fingers nor `.option scale`."""
    if old.keys() != {"w", "l", "nf"}:
        return False
    new = {**old, key: value}
    if not old["nf"] or not new["nf"]:
        return False
    before, right = (family.holding(size["w"] * scale / size["nf"], size["l"] * scale) for size in (old, new))
    found = family.holding(new["w"], new["l"]) if key != "nf" else []
    return (found or before) == right
