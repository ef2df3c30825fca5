"""The verdict at the top of the page, and the set-up at its end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

from sizing.plots.outcome import Outcome, listed
from sizing.plots.section import Cell, Section, Table
from sizing.quantity import Unit
from sizing.report.page import Head
from sizing.run import summary
from sizing.run.verdict import margin_text, value_text

_MOST_REMARKS = 8


def head(outcome: Outcome) -> Head:
    """Return the verdict, and the few numbers that a reader asks for first."""
    run = outcome.run
    source = run.problem.path or run.problem.netlist
    remarks = summary.remarks(run, outcome.best, outcome.specs)
    if (more := sum(not spec.met for spec in outcome.specs.values()) - _MOST_REMARKS) > 1:
        remarks[_MOST_REMARKS : _MOST_REMARKS + more] = [f"and {more:,} more specs, as the table shows"]
    effort = f"{summary.effort(run)}." if run.settings.optimizer else "A check of one design, with no search."
    if run.settings.optimizer and run.stopped in (None, "interrupted"):
        effort += " This is the best design so far; sizeamp resume goes on with the search."
    return Head(
        source.name if isinstance(source, Path) else "Circuit" if source else "Analytic problem",
        outcome.met,
        summary.headline(run, outcome.specs),
        effort,
        remarks,
        run.warnings,
        list(_tiles(outcome)),
        f"Run with {', '.join(f'{name} {version}' for name, version in run.versions.items())}.",
    )


def setup(outcome: Outcome) -> Section:
    """Return what it takes to repeat the run."""
    run, problem, settings = outcome.run, outcome.run.problem, outcome.run.settings
    options = ", ".join(f"{key} = {value}" for key, value in settings.options.items())
    search = (
        f"Searched by {settings.optimizer}{f' ({options})' * bool(options)} with seed {settings.seed}, "
        f"in batches of {settings.batch:,}, within a budget of {settings.budget:,} evaluations."
    )
    analyses = [
        (
            name,
            Cell(each.command, "code"),
            ", ".join(f"{key} = {Unit().format(x, 6)}" for key, x in each.params.items()),
        )
        for name, each in problem.analyses.items()
    ]
    definitions = [(name, Cell(text, "code")) for name, text in problem.define.items()]
    files = [(Path(path).name, Cell(digest, "code")) for path, digest in run.decks.files.items()]
    tables = (
        Table(("Analysis", "Command", "Sets"), analyses, "Analyses", (0, 1, 2)),
        Table(("Name", "Expression"), definitions, f"Definitions ({len(definitions):,})", (0, 1), folded=True),
        Table(("File", "SHA-256"), files, f"Files read ({len(files):,})", (0, 1), folded=True),
    )
    return Section("Set-up", [search] * bool(settings.optimizer), [table for table in tables if table.rows])


def _tiles(outcome: Outcome) -> Iterator[tuple[str, Cell]]:
    run, specs, corners = outcome.run, outcome.specs, outcome.corners
    at_start = outcome.start and f"{sum(spec.met for spec in outcome.start.values()):,} at the start"
    yield "Specs met", Cell(f"{sum(spec.met for spec in specs.values()):,} of {len(specs):,}", note=at_start or "")
    if len(corners) > 1:
        failing = [corner for corner in corners if any(corner in each for each in outcome.failing.values())]
        note = f"failing: {listed(failing, 2)}" if 0 < len(failing) < len(corners) else ""
        yield "Corners that pass", Cell(f"{len(corners) - len(failing):,} of {len(corners):,}", note=note)
    margins = {name: x for name in outcome.limited if not math.isnan(x := outcome.percent(name, specs[name].margin))}
    if margins:
        name = min(margins, key=margins.__getitem__)
        where = f" in {corner}" if len(corners) > 1 and (corner := outcome.deciding_corner(name)) else ""
        note = f"{name}{where}"
        label = "Tightest margin" if margins[name] >= 0 else "Largest miss"
        yield label, Cell(margin_text(run, name, specs[name].margin), note=note)
    if goal := outcome.goal:
        was = outcome.start and f"{value_text(run, goal, outcome.start[goal].worst)} at the start"
        label = f"Goal: {run.problem.specs[goal].goal} {goal}"
        yield label, Cell(value_text(run, goal, specs[goal].worst), note=was or "")
    if run.settings.optimizer:
        yield "Best design", Cell(f"no. {outcome.best + 1:,}", note=f"of {run.history.evaluations:,} tried")
