"""Yields so high that plain samples cannot show them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sizing.run.yield_verdict import SpecOdds


@dataclass(frozen=True)
class RareRates:
    """What samples around a design's worst-case points gave."""

    samples: int
    yield_: float
    interval: tuple[float, float]
    """It holds the true yield with 95 % confidence, if no way of failing was overlooked."""
    specs: Mapping[str, SpecOdds]

    @staticmethod
    def restored(data: Mapping[str, Any]) -> RareRates:
        """The inverse of `dataclasses.asdict`, after JSON."""
        specs = {name: SpecOdds.restored(spec) for name, spec in data["specs"].items()}
        return RareRates(samples=data["samples"], yield_=data["yield_"], interval=tuple(data["interval"]), specs=specs)

    def as_dict(self) -> dict[str, Any]:
        """Return what `sizeamp yield --json` prints under "rare"."""
        kept = ("yield", "interval", "distance", "corner")
        specs = {name: {key: spec.as_dict()[key] for key in kept} for name, spec in self.specs.items()}
        return {"samples": self.samples, "yield": self.yield_, "interval": list(self.interval), "specs": specs}
