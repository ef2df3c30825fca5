"""Choose the corners to show, and simulate the start and the best design in them again."""

from __future__ import annotations

import numpy as np

from corners.job import Failure
from corners.output import Snapshot
from sizing.analyses.gives import Gives
from sizing.plots.outcome import Outcome
from sizing.plots.waveforms.chart import Chart
from sizing.plots.waveforms.filling import Case, Filler
from sizing.plots.waveforms.signals import specs_along
from sizing.run.summary import MOST_COLUMNS
from sizing.simulation.capture import capture
from sizing.simulation.evaluate import Evaluator

_ALL_DRAWN = 12
"""With more corners than this, only those that bound some spec are simulated again."""


def charts(outcome: Outcome, evaluator: Evaluator) -> list[Chart]:
    """Return a chart for each swept analysis that a spec reads."""
    every = (_empty_chart(outcome, analysis) for analysis in outcome.run.problem.analyses)
    shown = [chart for chart in every if chart.specs and Gives.SWEEP in chart.command.gives]
    shown.sort(key=lambda chart: chart.command.plot_order)
    wanted: dict[Case, set[str]] = {}
    for chart in shown:
        for case in _cases(outcome, chart):
            needs = outcome.run.plan.needs[case.corner]
            wanted.setdefault(case, set()).update(*(needs.get(spec, ()) for spec in chart.specs))
    outputs = _simulate(outcome, evaluator, wanted)
    for chart in shown:
        own = {case: outputs[case] for case in _cases(outcome, chart)}
        with np.errstate(all="ignore"):
            Filler(outcome, chart).fill(own)
    return shown


def _cases(outcome: Outcome, chart: Chart) -> list[Case]:
    """The best design in each of a chart's corners, and the start in those that have a colour."""
    cases = [Case(design=outcome.best, corner=corner) for corner in chart.named + chart.others]
    if outcome.best:
        cases += [Case(design=0, corner=corner) for corner in chart.named]
    return cases


def _simulate(
    outcome: Outcome, evaluator: Evaluator, wanted: dict[Case, set[str]]
) -> dict[Case, dict[str, Snapshot | Failure]]:
    """Return the output of each wanted analysis. A case that timed out in the run is not tried again."""
    run = outcome.run
    outputs: dict[Case, dict[str, Snapshot | Failure]] = {}
    requests = {}
    for case, analyses in wanted.items():
        if reason := outcome.hang(case.design, case.corner):
            outputs[case] = dict.fromkeys(analyses, Failure(reason))
        else:
            bounds = [run.plan.bound[case.corner][analysis] for analysis in sorted(analyses)]
            requests[case] = (run.history.designs[case.design], bounds)
    replies = capture(evaluator, list(requests.values()), everything=False)
    return outputs | dict(zip(requests, replies, strict=True))


def _empty_chart(outcome: Outcome, analysis: str) -> Chart:
    run = outcome.run
    drawn = {corner: specs_along(run.plan, corner, analysis) for corner in outcome.corners}
    anywhere = set[str]().union(*drawn.values())
    specs = [name for name in run.problem.specs if name in anywhere]
    corners = [corner for corner in outcome.corners if drawn[corner]]
    command = run.plan.bound[outcome.corners[0]][analysis].scope.command
    if len(corners) <= MOST_COLUMNS:
        return Chart(analysis=analysis, command=command, specs=specs, named=corners, others=[])
    worst = outcome.worst_corners(specs) or corners[:1]
    if len(corners) > _ALL_DRAWN:
        corners = [*worst, corners[0], *(corner for name in specs for corner in _extremes(outcome, name))]
    named = worst[:MOST_COLUMNS]
    others = [corner for corner in dict.fromkeys(corners) if corner not in named]
    return Chart(analysis=analysis, command=command, specs=specs, named=named, others=others[: 2 * _ALL_DRAWN])


def _extremes(outcome: Outcome, name: str) -> list[str]:
    """The corners with a spec's lowest and highest value."""
    values = {corner: value for corner, value in outcome.specs[name].values.items() if value is not None}
    return [pick(values, key=values.__getitem__) for pick in (min, max)] if values else []
