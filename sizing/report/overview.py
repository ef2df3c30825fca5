"""The verdict at the top of the page."""

from __future__ import annotations

import math
from pathlib import Path

from sizing.plots.outcome import Outcome, listed
from sizing.plots.section import Cell
from sizing.report.page import Head, Tile
from sizing.run import summary
from sizing.run.run import Run
from sizing.run.verdict import margin_text, value_text

_MOST_REMARKS = 8


def head(outcome: Outcome) -> Head:
    """Return the verdict, and the few numbers that a reader asks for first."""
    run = outcome.run
    tiles = (_specs_met(outcome), _corners_passed(outcome), _tightest(outcome), _goal(outcome), _best(outcome))
    return Head(
        name=title(run),
        met=outcome.met,
        headline=summary.headline(run, outcome.best, outcome.specs),
        effort=_effort(outcome),
        remarks=_remarks(outcome),
        warnings=run.warnings,
        tiles=[tile for tile in tiles if tile],
        footer=footer(run),
    )


def footer(run: Run) -> str:
    """Name the versions that a run used."""
    return f"Run with {', '.join(f'{name} {version}' for name, version in run.versions.items())}."


def title(run: Run) -> str:
    """Name a run's problem."""
    source = run.problem.path or run.problem.netlist
    if isinstance(source, Path):
        return source.name
    return "Circuit" if source else "Analytic problem"


def _effort(outcome: Outcome) -> str:
    run = outcome.run
    if not run.settings.optimizer:
        return "A check of one design, with no search."
    effort = f"{summary.effort(run)}."
    if run.stopped in (None, "interrupted"):
        effort += " This is the best design so far; sizeamp resume goes on with the search."
    return effort


def _remarks(outcome: Outcome) -> list[str]:
    """The summary's remarks. They begin with one for each failing spec, of which only the first few are kept."""
    remarks = summary.remarks(outcome.run, outcome.best, outcome.specs)
    failing = sum(not spec.met for spec in outcome.specs.values())
    if failing > _MOST_REMARKS + 1:
        remarks[_MOST_REMARKS:failing] = [f"and {failing - _MOST_REMARKS:,} more specs, as the table shows"]
    return remarks


def _specs_met(outcome: Outcome) -> Tile:
    met = sum(spec.met for spec in outcome.specs.values())
    note = f"{sum(spec.met for spec in outcome.start.values()):,} at the start" if outcome.start else ""
    return "Specs met", Cell(f"{met:,} of {len(outcome.specs):,}", note=note)


def _corners_passed(outcome: Outcome) -> Tile | None:
    count = len(outcome.corners)
    if count == 1:
        return None
    fail_some_spec = set().union(*outcome.failing.values())
    failing = [corner for corner in outcome.corners if corner in fail_some_spec]
    note = f"failing: {listed(failing, most=2)}" if 0 < len(failing) < count else ""
    return "Corners that pass", Cell(f"{count - len(failing):,} of {count:,}", note=note)


def _tightest(outcome: Outcome) -> Tile | None:
    percents = {name: outcome.percent(name, outcome.specs[name].margin) for name in outcome.limited}
    measured = [name for name, percent in percents.items() if not math.isnan(percent)]
    if not measured:
        return None
    name = min(measured, key=lambda name: percents[name])
    corner = outcome.deciding_corner(name)
    note = f"{name} in {corner}" if corner and len(outcome.corners) > 1 else name
    label = "Tightest margin" if percents[name] >= 0 else "Largest miss"
    return label, Cell(margin_text(outcome.run, name, outcome.specs[name].margin), note=note)


def _goal(outcome: Outcome) -> Tile | None:
    run, name = outcome.run, outcome.goal
    if not name:
        return None
    note = f"{value_text(run, name, outcome.start[name].worst)} at the start" if outcome.start else ""
    label = f"Goal: {run.problem.specs[name].goal} {name}"
    return label, Cell(value_text(run, name, outcome.specs[name].worst), note=note)


def _best(outcome: Outcome) -> Tile | None:
    if not outcome.run.settings.optimizer:
        return None
    return "Best design", Cell(f"no. {outcome.best + 1:,}", note=f"of {outcome.run.history.evaluations:,} tried")
