"""Which `[monte_carlo]` table and which decks a yield analysis uses: the user's files as they are now, or the run's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from corners.job import Pool
from sizing.api.subject import Subject
from sizing.errors import ProblemError, suggested
from sizing.problem import plain_data
from sizing.problem.monte_carlo import MonteCarlo
from sizing.problem.problem import Problem
from sizing.run.verdict import unit
from sizing.simulation import sample_decks
from sizing.simulation.condition import Conditions
from sizing.simulation.decks import build_decks, changed_files
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Plan
from sizing.simulation.sample_decks import SampleDecks
from sizing.store import stored_samples

_SAME = 1e-5
"""A measure that moves by less than this share of its spec's norm has not changed."""

Warn = Callable[[str], None]


def table_now(subject: Subject, warn: Warn) -> MonteCarlo:
    """Return the table as the problem file has it now; the run's own if the file is gone."""
    run = subject.run
    stored, path = run.problem.monte_carlo or MonteCarlo(), _problem_file(subject)
    if path is None or str(path) not in changed_files(
        replace(run.decks, files={str(path): run.decks.files[str(path)]})
    ):
        return stored
    if not path.is_file():
        warn(f"{path} is gone; the problem is used as the run stored it")
        return stored
    now = Problem.load(path)
    table = now.monte_carlo or MonteCarlo()
    if not same(table, stored):
        warn(f"[monte_carlo] is used as {path.name} has it now, which is not as it was when the run began")
    new, old = plain_data.to_json(now), plain_data.to_json(run.problem)
    if others := [key for key in ("specs", "corners", "analyses", "define") if new[key] != old[key]]:
        warn(
            f"{path.name} has other {' and '.join(others)} by now, and the run's own are used; "
            f"for the new ones, first: {_run_again(subject)}"
        )
    return table


def same(one: MonteCarlo, other: MonteCarlo) -> bool:
    """Whether two tables are written alike: "1%" and 1 are equal as numbers."""
    return bool(plain_data.to_json(one) == plain_data.to_json(other))


def decks_now(subject: Subject, table: MonteCarlo, pool: Pool | None, warn: Warn) -> SampleDecks:
    """Return decks from the netlist as it is now if that is still the circuit that was sized, else the stored ones."""
    run, problem = subject.run, subject.run.problem
    if problem.netlist is None:
        return SampleDecks()
    stored = None
    if not sample_decks.needs_own_decks(problem, table):
        stored = SampleDecks(replace(run.decks, warnings=()))
    elif subject.record and same(table, problem.monte_carlo or MonteCarlo()):
        stored = stored_samples.kept(subject.record)
    files = {**run.decks.files, **(stored.decks.files if stored else {})}
    files.pop(str(_problem_file(subject)), None)
    changed = [Path(path) for path in changed_files(replace(run.decks, files=files))]
    if not changed:
        return stored or sample_decks.build(problem, table)
    gone = [path for path in changed if not path.is_file()]
    names = ", ".join(path.name for path in (gone or changed)[:3]) + ", ..." * (len(gone or changed) > 3)
    if difference := _difference(subject, pool):
        state = f"{names} is gone" if gone else f"{names} has changed since the run began: {difference}"
        if stored is None:
            raise ProblemError(
                f"{state}. The run stored no decks for this [monte_carlo] table, and they must be of the circuit that "
                f"was sized; restore the file, or make a run of the new circuit: {_run_again(subject)}"
            )
        warn(f"{state}; the run's stored decks are used")
        return stored
    warn(f"{names} has changed since the run began, but not the design's measures; it is used as it is now")
    return sample_decks.build(problem, table)


def _difference(subject: Subject, pool: Pool | None) -> str:
    """Simulate the design on the stored decks and on new ones, and say what differs."""
    run = subject.run
    try:
        plan = Plan(run.problem, build_decks(run.problem))
    except ProblemError as error:
        return error.finding
    if plan.layout.devices != run.layout.devices:
        return "its devices are others"
    corners = np.arange(len(run.problem.corners))
    designs = np.tile(subject.design, (len(corners), 1))
    evaluators = (Evaluator(each, pool, subject.timeout) for each in (run.plan, plan))
    old, new = (evaluator.measure(designs, Conditions(corners)).values for evaluator in evaluators)
    for name, rows in run.layout.rows.items():
        before, after = old[:, rows], new[:, rows]
        moved = ~np.isclose(before, after, rtol=0, atol=_SAME * run.scorer.norms[name], equal_nan=True)
        if moved.any():
            at, shown = tuple(np.argwhere(moved)[0]), unit(run, name).format
            return f"{name} in {list(run.problem.corners)[at[0]]} was {shown(before[at], 6)}, now {shown(after[at], 6)}"
    return ""


def _problem_file(subject: Subject) -> Path | None:
    """The problem names its file as the user did, perhaps from another folder; the first file read is the same."""
    return Path(next(iter(subject.run.decks.files))) if subject.run.problem.path and subject.run.decks.files else None


def _run_again(subject: Subject) -> str:
    return suggested("run", subject.run.problem.path or "PROBLEM", "--from", subject.run.folder or "RUN")
