"""Find the least relaxation of a run."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sizing import defaults
from sizing.api.outset import Location
from sizing.api.result import Result
from sizing.api.studies import study_settings, timed, warn_of_yield
from sizing.api.subject import opened
from sizing.arguments import checks_types
from sizing.explore.least_relaxation import Answer, Answers, least_relaxation
from sizing.explore.relaxation import Relaxation
from sizing.explore.study import Callback, Study
from sizing.fields import Value
from sizing.problem.problem import Problem
from sizing.run.run import Log, Run, Settings
from sizing.run.verdict import Standing
from sizing.simulation.evaluate import open_pool
from sizing.store.database import FILE
from sizing.store.folder import writing
from sizing.store.record import Record
from sizing.store.recorder import Recorder

RELAX_FOLDER = "relax"


@checks_types
def relax(
    run: Result | Location,
    *,
    seed: int = defaults.SEED,
    budget: int = defaults.BUDGET,
    problem: Problem | None = None,
    workers: int | None = None,
    scheduler: object = None,
    timeout: Value | None = None,
    report: bool = True,
    callback: Callback | None = None,
) -> Relaxation:
    """Find, for each spec of a run, how far it alone must give way for all the others to be met.

    The searches begin from all that the run has simulated. Their own simulations are kept in its folder, so the same
    call goes on where an interrupted one left off.

    Args:
        run: A `Result`, or the folder of a run.
        seed: It decides the result.
        budget: The most new designs to try, over all specs.
        problem: The same problem again, where a stored run's measures were Python functions.
        workers, scheduler, timeout, report: As for `size`.
        callback: Gets the count of evaluations and what is being sought. It ends the searches by returning True.

    Returns:
        Each spec's answer, with a confirmed design. They are the best found, not proofs.

    >>> import sizing
    >>> specs = {"long": sizing.Spec("x", min=5), "small": sizing.Spec("x**2", max=16)}
    >>> found = relax(sizing.size(sizing.Problem(parameters={"x": sizing.Parameter(1, 20)}, specs=specs)))
    >>> round(found.specs["long"].value, 1), round(found.specs["small"].value)
    (4.0, 25)
    """
    with opened(run, problem, timeout) as subject:
        source = subject.run
        settings = study_settings(seed=seed, budget=budget, batch=source.settings.batch, timeout=subject.timeout)
        with open_pool(source.problem, workers, scheduler) as pool:
            if Standing(source).met:
                found = Relaxation.of(Answers({}, Answer(subject.best, limits=(), norms=0.0)), source, evaluations=0)
            else:
                warn_of_yield(source.problem)
                folder = source.folder / RELAX_FOLDER if source.folder and subject.record else None
                with _relax_record(source, subject.best, settings, folder) as kept, timed(kept):
                    study = Study(_in_memory(source), kept, pool, callback)
                    found = replace(Relaxation.of(least_relaxation(study), study.run, study.evaluations), _run=source)
            subject.recorder.find("relax", found.as_dict())
            if report:
                subject.write_report(pool)
    return found


@contextmanager
def _relax_record(source: Run, best: int, settings: Settings, folder: Path | None) -> Iterator[Recorder]:
    """Open the record of a run's relaxation, or begin one. Its first design is the run's best."""
    if folder and (folder / FILE).is_file():
        with Record.open(folder, write=True) as record:
            if record.get("source") == dict(source.stage.fineness):
                yield Recorder(replace(record.read(), setup=source.setup, settings=settings), record)
                return
    kept = Recorder(Run.new(source.setup, settings, source.versions, folder))
    first = source.history.nominal(best)
    kept.add(first._replace(design=0 * first.design), fresh=source.history.designs[best][None])
    if folder is None:
        yield kept
        return
    with writing(folder):
        folder.mkdir(exist_ok=True)
        record = Record.create(folder, kept.run)
    with record:
        record.set(source=dict(source.stage.fineness))
        yield Recorder(kept.run, record)


def _in_memory(source: Run) -> Run:
    """Return a copy of a run that may grow without it."""
    history, scorer = copy.deepcopy((source.history, source.scorer))
    scorer.learn(history.values([Standing(source).best]))
    return replace(source, folder=None, history=history, scorer=scorer, log=Log(stages=[source.stage]))
