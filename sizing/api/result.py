"""The best design of a run, or the one design of a check."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corners.job import Failure
from sizing import fields
from sizing.arguments import checks_types
from sizing.errors import ProblemError, RunError, SimulatorError
from sizing.measures.waveforms import Waveforms
from sizing.problem.problem import Problem
from sizing.run import summary
from sizing.run.prices import Price, prices
from sizing.run.run import Run
from sizing.run.verdict import JSON_FORMAT, SpecResult, Standing, judge
from sizing.run.yield_verdict import YieldVerdict, verdict_on
from sizing.simulation.capture import capture
from sizing.simulation.evaluate import Evaluator, open_pool
from sizing.store.database import FILE
from sizing.store.record import Record
from sizing.store.recorder import Recorder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """What `size`, `resume`, `check` and `Result.load` return.

    Printing it gives the table of specs and corners; so does showing it in a notebook.

    >>> import sizing
    >>> plate = sizing.Problem(parameters={"x": sizing.Parameter(1, 20)}, specs={"area": sizing.Spec("x**2", max=150)})
    >>> result = sizing.check(plate, {"x": 13})
    >>> result.met, result.parameters, result.specs["area"].worst
    (False, {'x': 13.0}, 169.0)
    """

    def __init__(self, run: Run) -> None:
        standing = Standing(run)
        self._run = run
        self._best = standing.best
        self.problem: Problem = run.problem
        self.met: bool = standing.met
        """Whether every spec is met in every corner, and finer analyses have confirmed that."""
        self.cost: float = float(standing.scores.cost[self._best])
        self.parameters: Mapping[str, float] = run.parameters(run.history.designs[self._best])
        self.specs: Mapping[str, SpecResult] = judge(run, self._best)
        self.on_bounds: Mapping[str, str] = run.space.on_bounds(run.history.designs[self._best])
        """"min" or "max", for each parameter that sits at that end of its range."""
        self.evaluations: int = run.history.evaluations
        self.simulations: int = run.history.search_simulations
        self.first_met: int | None = standing.first_met
        """How many evaluations it took to meet every spec."""
        self.stopped: str | None = run.stopped
        """"met", "converged", "budget" or "interrupted"; None for a check, and for a run that was killed."""
        self.confirmation: Mapping[str, Any] | None = _confirmation(run, self._best)
        """As in `result.json`: what finer analyses said. None where no design was put to them."""
        self.prices: Mapping[str, Price] = prices(run, self._best) if self.met and not run.settings.for_yield else {}
        """With a goal: by spec, the `limit` that binds, and the `gain` in the goal from loosening it by 1 %."""
        self.yield_: YieldVerdict | None = verdict_on(run, self._best)
        """The yield and its interval, overall and by spec, where the run sized for a target or a sigma."""
        self.warnings: tuple[str, ...] = run.warnings
        self.folder: Path | None = run.folder

    @staticmethod
    @checks_types
    def load(run: str | os.PathLike[str]) -> Result:
        """Open the folder `run`, finished or not, and return its best design: `Result.load("runs/opamp")`.

        It needs neither ngspice nor the user's files.
        """
        with Record.open(Path(run)) as record:
            return Result(record.read())

    def as_dict(self) -> dict[str, Any]:
        """Return what `result.json` holds."""
        counts = ("met", "cost", "evaluations", "simulations", "first_met", "stopped", "parameters", "on_bounds")
        return {
            "format": JSON_FORMAT,
            **{key: getattr(self, key) for key in counts},
            "specs": {name: _as_dict(spec) for name, spec in self.specs.items()},
            "confirmation": self.confirmation,
            "prices": {name: price._asdict() for name, price in self.prices.items()},
            "yield": self.yield_ and self.yield_.as_dict(),
            "warnings": list(self.warnings),
        }

    @checks_types
    def waveforms(self, analysis: str, corner: str | None = None) -> Waveforms:
        """Simulate the design once more, and return an analysis's signals: `result.waveforms("ac").v("out")`.

        Args:
            analysis: The name of one of the problem's analyses.
            corner: The name of a corner; by default the first.
        """
        run = self._run
        name = fields.known(analysis, run.problem.analyses, "analysis")
        place = (
            next(iter(run.problem.corners)) if corner is None else fields.known(corner, run.problem.corners, "corner")
        )
        bound = run.plan.bound[place][name]
        with open_pool(run.problem, workers=1) as pool:
            evaluator = Evaluator(run.plan, pool, run.settings.timeout)
            output = capture(evaluator, [(run.history.designs[self._best], [bound])], everything=True)[0][name]
        if isinstance(output, Failure):
            raise (ProblemError if output.rejected else SimulatorError)(f"corner {place}: {output.reason}")
        return Waveforms(bound.scope, output)

    def plot_corners(self) -> Figure:
        """Plot each spec's margin in each corner."""
        from sizing import report

        return report.plot_corners(self._run)

    def plot_parameters(self) -> Figure:
        """Plot each parameter within its range, at the start and at the end."""
        from sizing import report

        return report.plot_parameters(self._run)

    def plot_progress(self) -> Figure:
        """Plot the search's progress against evaluations."""
        from sizing import report

        return report.plot_progress(self._run)

    def plot_waveforms(self) -> dict[str, Figure]:
        """Plot the waveforms that the specs read, before and after sizing, by title."""
        from sizing import report

        with open_pool(self.problem) as pool:
            return report.plot_waveforms(self._run, pool)

    @checks_types
    def write_report(self, folder: str | os.PathLike[str] | None = None) -> Path:
        """Write `report.html`, `plots/` and `evaluations.csv`, by default into the run's folder; return the first."""
        from sizing import report

        target = self.folder if folder is None else Path(folder)
        if target is None:
            raise RunError('this result has no folder; name one, as in write_report("review")')
        if self.folder and (self.folder / FILE).is_file():
            with Record.open(self.folder) as record:
                Recorder(self._run).catch_up(record)
        with open_pool(self.problem) as pool:
            return report.write(self._run, target, pool)

    def __str__(self) -> str:
        return summary.as_text(self._run, self._best)

    def __repr__(self) -> str:
        return f"<Result: {summary.headline(self._run, self._best, self.specs)}>"

    def _repr_html_(self) -> str:
        return summary.as_html(self._run, self._best)


def _confirmation(run: Run, best: int) -> dict[str, Any] | None:
    """Return that of the best design, or else the last that failed."""
    failed = [each for each in run.log.confirmations if not each.confirmed]
    found = run.confirmation(best) or (failed[-1] if failed else None)
    if found is None:
        return None
    return {
        "confirmed": found.confirmed,
        "evaluation": found.design + 1,
        "commands": found.commands,
        "values": found.values,
        "too_coarse": [asdict(cause) for stage in run.log.stages for cause in stage.causes],
    }


def _as_dict(spec: SpecResult) -> dict[str, Any]:
    """The keys that few specs have are left out where they are empty."""
    return {key: value for key, value in asdict(spec).items() if value or key not in ("remarks", "spread")}
