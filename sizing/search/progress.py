"""What a caller is told after each batch."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Activity = Literal["nominal", "spread", "yield", "confirmation"]


@dataclass(frozen=True)
class Progress:
    """How a run stands. All but the counts and the time are of the best design so far."""

    evaluations: int
    simulations: int
    budget: int
    seconds: float
    cost: float
    goal: float | None
    """The worst value of the spec that has the goal."""
    met: bool
    """Whether a design has been found that meets every spec in every corner."""
    specs_met: int
    specs: int
    parameters: dict[str, float]
    stage: Activity = "nominal"
    """Sizing for yield goes on to find a design's "spread", search for "yield", and sample in "confirmation"."""
    yield_: float | None = None
    """The yield so far, from 0 to 1: predicted, or in the confirmation sampled."""
