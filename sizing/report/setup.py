"""The last section of the page: what it takes to repeat the run."""

from __future__ import annotations

from pathlib import Path

from sizing.plots.section import Cell, Row, Section, Table
from sizing.quantity import Unit
from sizing.run.run import Run


def section(run: Run) -> Section:
    """Return how a run searched, its analyses and definitions, and the files that it read."""
    paragraphs = [_search(run)] if run.settings.optimizer else []
    tables = (_analyses(run), _definitions(run), _files(run))
    return Section("Set-up", paragraphs=paragraphs, tables=[table for table in tables if table.rows])


def _search(run: Run) -> str:
    settings = run.settings
    options = ", ".join(f"{key} = {value}" for key, value in settings.options.items())
    method = f"{settings.optimizer} ({options})" if options else settings.optimizer
    return (
        f"Searched by {method} with seed {settings.seed}, "
        f"in batches of {settings.batch:,}, within a budget of {settings.budget:,} evaluations."
    )


def _analyses(run: Run) -> Table:
    rows: list[Row] = []
    for name, analysis in run.problem.analyses.items():
        sets = ", ".join(f"{key} = {Unit().format(value, digits=6)}" for key, value in analysis.params.items())
        rows.append([name, Cell(analysis.command, tone="code"), sets])
    return Table(("Analysis", "Command", "Sets"), rows, caption="Analyses", left=(0, 1, 2))


def _definitions(run: Run) -> Table:
    rows = [(name, Cell(text, tone="code")) for name, text in run.problem.define.items()]
    return Table(("Name", "Expression"), rows, caption=f"Definitions ({len(rows):,})", left=(0, 1), folded=True)


def _files(run: Run) -> Table:
    rows = [(Path(path).name, Cell(digest, tone="code")) for path, digest in run.decks.files.items()]
    return Table(("File", "SHA-256"), rows, caption=f"Files read ({len(rows):,})", left=(0, 1), folded=True)
