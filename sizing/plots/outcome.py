"""What every part of the report starts from: the best design, and how it stands."""

from __future__ import annotations

import math
from collections import Counter
from functools import cached_property

from sizing.problem.corner import Corner
from sizing.problem.plain_data import LostFunction
from sizing.quantity import Unit
from sizing.run.run import Run
from sizing.run.summary import failing_corners
from sizing.run.verdict import SpecResult, Standing, judge


class Outcome:
    """A run, scored once."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.corners = list(run.problem.corners)
        self.standing = Standing(run)
        self.scores = self.standing.scores
        self.best = self.standing.best
        self.met = self.standing.met
        self.specs = judge(run, self.best)
        self.failing = {name: set(failing_corners(spec)) for name, spec in self.specs.items()}
        """By spec, the corners in which it is not met."""
        self.limited = [name for name, spec in run.problem.specs.items() if (spec.min, spec.max) != (None, None)]
        self.goal = next((name for name, spec in run.problem.specs.items() if spec.goal), None)

    @cached_property
    def start(self) -> dict[str, SpecResult] | None:
        """How the first design stands, unless it is the best one."""
        return judge(self.run, 0) if self.best else None

    def percent(self, name: str, margin: float | None) -> float:
        """Return a margin in percent of the spec's `yardstick`; NaN where there is none."""
        return math.nan if margin is None else 100 * margin / self.yardstick(name)[0]

    def yardstick(self, name: str) -> tuple[float, bool]:
        """Return what counts as a margin of 100 %, and whether that is the limit itself."""
        spec, norm = self.run.problem.specs[name], self.run.scorer.norms[name]
        if spec.min is not None and spec.max is not None and spec.max > spec.min:
            return spec.max / 2 - spec.min / 2, False
        limit = abs(spec.min or spec.max or 0.0)
        return (limit, True) if limit >= norm else (10 * norm, False)  # a limit next to 0 is no measure of size

    def deciding_corner(self, name: str) -> str | None:
        """Return a spec's worst corner, unless all its corners give the same."""
        spec = self.specs[name]
        alike = len(spec.values) > 1 and len(set(spec.values.values())) == 1
        return None if alike else spec.worst_corner

    def worst_corners(self, specs: list[str]) -> list[str]:
        """Return the corners that are worst for some of these specs: first for those that fail, then for the most."""
        votes: Counter[str] = Counter()
        for name in specs:
            if corner := self.deciding_corner(name):
                votes[corner] += 1 if self.specs[name].met else len(specs) + 1
        return [corner for corner, _ in votes.most_common()]

    def hang(self, number: int, corner: str) -> str | None:
        """Return the reason if a simulation ran into the time-out, which is not worth waiting for again."""
        history, at = self.run.history, self.corners.index(corner)
        return next(iter(history.reasons(number, at).values())) if history.lost(number, at) == "timeout" else None

    def measure_text(self, name: str) -> str:
        """Return a spec's measure as the user wrote it."""
        measure = self.run.problem.specs[name].measure
        if isinstance(measure, str):
            return measure
        function = measure.name if isinstance(measure, LostFunction) else getattr(measure, "__qualname__", "")
        return f"Python function {function.rpartition('.')[2]}".rstrip()


def listed(names: list[str], most: int = 6) -> str:
    """Join names, and count those past the first few."""
    return ", ".join(names) if len(names) <= most else f"{', '.join(names[:most])} and {len(names) - most:,} more"


def conditions(corner: Corner) -> dict[str, str]:
    """Return what a corner sets, in words, by name."""
    libs = (
        {"lib": corner.lib} if isinstance(corner.lib, str) else {f"lib {k}": x for k, x in (corner.lib or {}).items()}
    )
    temp = {} if corner.temp is None else {"temp": f"{corner.temp:g} °C"}
    params = {name.lower(): (getattr(x, "unit", None) or Unit()).format(x, 6) for name, x in corner.params.items()}
    return libs | temp | {f"{name} " if name in libs | temp else name: text for name, text in params.items()}
