"""The design that is signed off, with its run, its record and its workers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from corners.job import Pool
from optimizers.task import Array
from sizing import fields
from sizing.api.result import Result
from sizing.fields import Value
from sizing.problem.plain_data import LostFunction
from sizing.problem.problem import Problem
from sizing.run.run import Run, with_functions
from sizing.run.verdict import Standing
from sizing.store.database import FILE
from sizing.store.record import Record
from sizing.store.recorder import LOG, Recorder


@dataclass(frozen=True)
class Subject:
    run: Run
    best: int
    record: Record | None
    timeout: float

    @property
    def recorder(self) -> Recorder:
        return Recorder(self.run, self.record)

    @property
    def design(self) -> Array:
        design: Array = self.run.history.designs[self.best]
        return design

    def write_report(self, pool: Pool | None) -> None:
        """Write the run's report again, if it has a folder."""
        if self.record and self.run.folder:
            from sizing import report

            report.write(self.run, self.run.folder, pool)


@contextmanager
def opened(given: Result | str | os.PathLike[str], problem: Problem | None, timeout: Value | None) -> Iterator[Subject]:
    """Open a run's best design, and lock its record, if it has one."""
    seconds = fields.optional("timeout", fields.seconds, timeout)
    with ExitStack() as stack:
        if isinstance(given, Result):
            run, best, record = given._run, given._best, _record_of(given._run, stack)
        else:
            record = stack.enter_context(Record.open(Path(given), write=True))
            run = record.read()
            best = Standing(run).best
        if problem is not None or any(isinstance(spec.measure, LostFunction) for spec in run.problem.specs.values()):
            table, path = run.problem.monte_carlo, run.problem.path  # these may be new; all else must be the run's
            run = with_functions(run, problem and replace(problem, monte_carlo=table, path=path))
        yield Subject(run=run, best=best, record=record, timeout=seconds or run.settings.timeout)


def _record_of(run: Run, stack: ExitStack) -> Record | None:
    """A result in memory may be older than its folder, which then has another design's place."""
    if run.folder is None or not (run.folder / FILE).is_file():
        return None
    record = stack.enter_context(Record.open(run.folder, write=True))
    if Recorder(run).catch_up(record):
        return record
    LOG.warning("%s has gone on since this result, so nothing is stored there; pass the folder instead", run.folder)
    return None
