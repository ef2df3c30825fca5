"""From the arguments of a call to a run that can begin, or go on."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import sizing
from corners.job import Pool
from sizing import defaults, fields
from sizing.api.result import Result
from sizing.errors import ProblemError
from sizing.fields import Value
from sizing.problem.problem import Problem
from sizing.run.run import Run, Settings, Setup
from sizing.simulation.decks import changed_files
from sizing.simulation.evaluate import Evaluator
from sizing.store.recorder import Recorder

if TYPE_CHECKING:
    from sizing.simulation.sample_decks import SampleDecks

Location = str | os.PathLike[str]


def new_run(
    setup: Setup, settings: Settings, pool: Pool | None, folder: Path | None = None
) -> tuple[Recorder, Evaluator]:
    """Begin a run in memory, and pass on its decks' warnings."""
    recorder = Recorder(Run.new(setup, settings, _versions(pool), folder))
    recorder.warn(setup.decks.warnings)
    return recorder, Evaluator(setup.plan, pool, settings.timeout)


def sample_decks_of(problem: Problem) -> SampleDecks | None:
    """Check the `[monte_carlo]` table, and return its decks if they are not those of the search."""
    if problem.monte_carlo is None:
        return None
    from sizing.simulation import sample_decks

    return sample_decks.prepare(problem)


def _versions(pool: Pool | None) -> dict[str, str]:
    return {"sizeamp": sizing.__version__, "numpy": np.__version__} | ({"ngspice": pool.version()} if pool else {})


def changes(run: Run, pool: Pool | None) -> Iterator[str]:
    """Say what is no longer as it was when a stored run began."""
    if changed := changed_files(run.decks):
        names = ", ".join(changed[:3]) + f" and {len(changed) - 3} more" * (len(changed) > 3)
        yield f"changed or gone since the run began: {names}; the run goes on with its stored decks and problem"
    for name, version in _versions(pool).items():
        if run.versions.get(name, version) != version:
            yield f"the run began with {name} {run.versions[name]}, and goes on with {version}"


def problem_of(given: Problem | Location) -> Problem:
    """Return the problem that an argument stands for."""
    return given if isinstance(given, Problem) else Problem.load(given)


def given_values(recorder: Recorder, start: Result | Location | Mapping[str, Value]) -> Mapping[str, Value]:
    """Return the values that a `start` argument stands for."""
    run = recorder.run
    if isinstance(start, Mapping):
        return start
    if start == "middle":
        return run.parameters(run.space.middle())
    earlier = start if isinstance(start, Result) else Result.load(start)
    values = {name.lower(): value for name, value in earlier.parameters.items()}
    shared = {name: values[name.lower()] for name in run.problem.parameters if name.lower() in values}
    if not shared:
        raise ProblemError(
            f"{earlier.folder or 'the earlier run'}: has none of this problem's parameters; name another"
        )
    if dropped := [name for name in earlier.parameters if name.lower() not in map(str.lower, shared)]:
        recorder.warn([f"the earlier run's {', '.join(dropped)} is no parameter here, and is not carried over"])
    return shared


def seconds_of(timeout: Value | None, default: float = defaults.TIMEOUT) -> float:
    """Read a `timeout` argument."""
    return fields.optional("timeout", fields.seconds, timeout) or default
