"""How a design stands against a yield target and the specs' sigmas, as data and in words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from sizing.run.run import Run

FINDING = "sized_yield"
"""Its key among a run's findings."""


@dataclass(frozen=True)
class SpecOdds:
    """How likely one spec is to hold, in all its corners."""

    yield_: float
    interval: tuple[float, float] | None
    """It holds the true yield with 95 % confidence. None where the yield is a prediction, and was not sampled."""
    distance: float | None
    """How many standard deviations lie between the nominal circuit and the nearest that fails; None beyond 12."""
    corner: str | None
    """Where that one fails."""
    causes: Mapping[str, float]
    """The devices and tolerances with the largest shares of its variance."""
    sigma: float | None = None
    """The distance that the spec asks for."""
    met: bool | None = None
    """Whether that `sigma` was confirmed."""
    margin: float | None = None
    """In the worst circuit at the distance that the `sigma`, or else the target, asks for. None far from failing."""

    def as_dict(self) -> dict[str, Any]:
        """Return it as plain data."""
        return _plain(self)

    @staticmethod
    def restored(data: Mapping[str, Any]) -> SpecOdds:
        """The inverse of `dataclasses.asdict`, after JSON."""
        return SpecOdds(**_with_interval(data))


@dataclass(frozen=True)
class YieldVerdict:
    """What a run that sizes for yield found of its best design."""

    met: bool
    """Whether fresh samples have shown the target, and every spec's `sigma`."""
    target: float | None
    yield_: float
    """The share of circuits that meet every spec in every corner, from 0 to 1."""
    interval: tuple[float, float] | None
    """As for a spec."""
    samples: int
    """How many fresh ones the interval rests on."""
    before: float
    """The yield of the design that was sized without regard to it, from a few samples."""
    specs: Mapping[str, SpecOdds]
    design: int = field(repr=False)
    stage: int = field(repr=False)
    spreads: Mapping[str, Mapping[str, list[float]]] = field(repr=False)
    """By spec, then "before" and "after": the worst values of some plain samples."""

    def as_dict(self) -> dict[str, Any]:
        """Return what `result.json` holds under "yield"."""
        plain = {key: value for key, value in _plain(self).items() if key not in ("design", "stage", "spreads")}
        return plain | {"specs": {name: spec.as_dict() for name, spec in self.specs.items()}}


def yield_verdict(run: Run) -> YieldVerdict | None:
    """Return the last verdict of this stage, on whichever design."""
    data = run.log.findings.get(FINDING)
    if not data or data["stage"] != run.stage.number:
        return None
    specs = {name: SpecOdds.restored(spec) for name, spec in data["specs"].items()}
    return YieldVerdict(**_with_interval({**data, "specs": specs}))


def verdict_on(run: Run, design: int) -> YieldVerdict | None:
    """Return the verdict on one design, if that is the run's last."""
    verdict = yield_verdict(run)
    return verdict if verdict and verdict.design == design else None


def share_text(share: float, digits: int = 2) -> str:
    """Print a yield so that its distance from 100 % has so many digits, rounded down.

    >>> share_text(0.99), share_text(0.27), share_text(1 - 2.87e-7), share_text(0.98999)
    ('99 %', '27 %', '99.999971 %', '98.9 %')
    """
    places = min(13, max(1, digits - 3 - math.floor(math.log10(1 - share + 1e-17)))) if share < 1 else 0
    floored = math.floor(100 * share * 10**places + 1e-6) / 10**places
    return f"{f'{floored:.{places}f}'.rstrip('0').rstrip('.') if places else '100'} %"


def interval_text(interval: tuple[float, float]) -> str:
    """Print a yield's interval."""
    return f"{share_text(interval[0]).removesuffix(' %')} to {share_text(interval[1])}"


def distance_text(distance: float | None) -> str:
    """Print a worst-case distance, rounded down."""
    if distance is None or distance <= -12:
        return "> 12 σ" if distance is None else "< -12 σ"
    return f"{math.floor(100 * distance) / 100:.2f} σ"


def causes_text(causes: Mapping[str, float], most: int) -> str:
    """Print the largest shares of a variance.

    >>> causes_text({"x1.xm1": 0.46, "x1.xm2": 0.45, "r1": 0.09}, most=2)
    'x1.xm1 46 %, x1.xm2 45 %'
    """
    return ", ".join(f"{owner} {100 * share:.{int(share < 0.01)}f} %" for owner, share in list(causes.items())[:most])


def _plain(part: SpecOdds | YieldVerdict) -> dict[str, Any]:
    plain = {key.rstrip("_"): value for key, value in asdict(part).items()}
    return plain | {"interval": part.interval and list(part.interval)}


def _with_interval(data: Mapping[str, Any]) -> dict[str, Any]:
    return {**data, "interval": data["interval"] and tuple(data["interval"])}
