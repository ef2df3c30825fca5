"""The outcome of a sensitivity analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from sizing.run import tables
from sizing.run.run import Run
from sizing.run.verdict import JSON_FORMAT

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SpecSensitivity:
    """One spec, in its worst corner. Values are in SI units, and None where missing."""

    value: float | None
    margin: float | None
    corner: str
    device: str | None
    changes: Mapping[str, float | None]
    """By parameter, what a step up adds to the margin. For a goal without limits, a gain is positive."""
    slopes: Mapping[str, float | None]
    """By parameter, the derivative of the value."""
    rough: tuple[str, ...]
    """The parameters for which the value is far from a straight line within the step."""
    missing: Mapping[str, str]
    """By parameter, why there is no slope."""


@dataclass(frozen=True, repr=False)
class Sensitivity:
    """Printing it gives the table of specs and parameters; so does showing it in a notebook."""

    step: float
    """As a fraction: 0.01 for "1%"."""
    parameters: Mapping[str, float]
    steps: Mapping[str, float]
    """By parameter, the step in its own unit: that share of its value or, around zero, of its range."""
    counts: tuple[str, ...]
    """The parameters that take whole numbers only. Their slopes are taken between the neighbouring allowed values."""
    specs: Mapping[str, SpecSensitivity]
    _run: Run = field(compare=False)

    def as_dict(self) -> dict[str, Any]:
        """Return what `sizeamp sensitivity --json` prints."""
        return {
            "format": JSON_FORMAT,
            **{key: getattr(self, key) for key in ("step", "parameters", "steps")},
            "counts": list(self.counts),
            "specs": {name: asdict(spec) | {"rough": list(spec.rough)} for name, spec in self.specs.items()},
        }

    def plot(self) -> Figure:
        """Plot the changes of the margins as a heat map."""
        from sizing.plots import signoff_sensitivity

        return signoff_sensitivity.heat_map(self)

    def __str__(self) -> str:
        return tables.of_sensitivity(self).text()

    def __repr__(self) -> str:
        return f"<Sensitivity of {len(self.specs)} specs to {len(self.parameters)} parameters>"

    def _repr_html_(self) -> str:
        return tables.of_sensitivity(self).html()


def from_dict(run: Run, data: Mapping[str, Any]) -> Sensitivity:
    """The inverse of `as_dict`. Data that is not of this run raises KeyError, TypeError or ValueError."""

    def numbers(table: Mapping[str, Any]) -> dict[str, Any]:
        return {name: None if table[name] is None else float(table[name]) for name in run.problem.parameters}

    specs = {}
    for name in run.problem.specs:
        each = data["specs"][name]
        read = {"changes": numbers(each["changes"]), "slopes": numbers(each["slopes"]), "rough": tuple(each["rough"])}
        specs[name] = SpecSensitivity(**each | read)
    design, steps = numbers(data["parameters"]), numbers(data["steps"])
    return Sensitivity(float(data["step"]), design, steps, tuple(data["counts"]), specs, run)
