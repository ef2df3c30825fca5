"""Check a design, size a circuit, and resume a run."""

from __future__ import annotations

import dataclasses
import json
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import optimizers
import sizing
from corners.job import Pool
from optimizers.registry import name_of, resolve
from optimizers.task import Optimizer
from sizing import defaults, fields
from sizing.api.result import Result
from sizing.errors import Interrupted, ProblemError, located
from sizing.fields import Value
from sizing.problem.problem import Problem
from sizing.run.cost import Scorer
from sizing.run.history import History
from sizing.run.run import Run, Settings, restore_functions
from sizing.search import preflight
from sizing.search.loop import Loop, Progress
from sizing.simulation.decks import build_decks, changed_files
from sizing.simulation.evaluate import Evaluator, open_pool, whole_number
from sizing.simulation.plan import Plan
from sizing.store.folder import claimed, write_design, writing
from sizing.store.record import Record

MAX_BATCH = 4096

Location = str | os.PathLike[str]
Callback = Callable[[Progress], object]


def check(
    problem: Problem | Location,
    parameters: Mapping[str, Value] | None = None,
    *,
    start: Result | Location | None = None,
    workers: int | None = None,
    timeout: Value | None = None,
) -> Result:
    """Simulate one design in every corner: the netlist's, or an earlier run's (`start`), with `parameters` changed.

    The design need not lie within the ranges.
    """
    problem = _problem(problem)
    if parameters is not None and not isinstance(parameters, Mapping):
        raise ProblemError("parameters must map names to values; give an earlier run as start=")
    settings = Settings("", {}, 0, 1, 1, 1, False, True, _seconds(timeout))
    with open_pool(problem, workers) as pool:
        run, evaluator = _new_run(problem, settings, pool)
        _sample_decks(problem)
        given = {} if start is None else _given(run, start)
        changed = {str(name).lower() for name in parameters or {}}
        given = {name: value for name, value in given.items() if name.lower() not in changed} | dict(parameters or {})
        preflight.simulate_first(run, evaluator, preflight.first_design(run, given))
        run.scorer.learn(run.history.values([0]))
        preflight.diagnose(run, evaluator, only=changed if given else None)
    return Result(run)


def size(
    problem: Problem | Location,
    *,
    out: Location | None = None,
    optimizer: str | Optimizer = defaults.OPTIMIZER,
    options: Mapping[str, object] | None = None,
    budget: int | None = None,
    seed: int = defaults.SEED,
    batch: int = defaults.BATCH,
    start: Result | Location | Mapping[str, Value] | None = None,
    keep_going: bool = False,
    all_corners: bool = False,
    workers: int | None = None,
    scheduler: object = None,
    timeout: Value | None = None,
    report: bool = True,
    callback: Callback | None = None,
) -> Result:
    """Search for sizes that meet every spec in every corner.

    The run is kept in the folder `out`, if one is given. `start` is an earlier run, some parameters' values, or
    "middle" for the middle of the ranges. `callback` gets the `Progress` after each batch, and ends the run by
    returning True. Ctrl-C raises `Interrupted`, once the best design is written.
    """
    began = time.monotonic()
    problem = _problem(problem)
    method = _optimizer(optimizer, options)
    if budget is None:
        budget = defaults.ANALYTIC_BUDGET if problem.netlist is None else defaults.BUDGET
    name = optimizer if isinstance(optimizer, str) else name_of(method)
    counts = (
        whole_number("seed", seed, 0),
        whole_number("batch", batch, 1, MAX_BATCH),
        whole_number("budget", budget, 1),
    )
    settings = Settings(
        name, _options(method), *counts, counts[2], bool(keep_going), bool(all_corners), _seconds(timeout)
    )
    with ExitStack() as stack:
        if out is not None:
            stack.enter_context(claimed(Path(out)))
        pool = stack.enter_context(open_pool(problem, workers, scheduler))
        run, evaluator = _new_run(problem, settings, pool)
        keep_sample_decks = _sample_decks(problem)
        design = preflight.first_design(run, {} if start is None else _given(run, start))
        preflight.simulate_first(run, evaluator, preflight.allowed_start(run, design))
        preflight.warn(run, preflight.missing_at_start(run))
        record = None
        if out is not None:
            run.folder = Path(out)
            with writing(run.folder):
                record = stack.enter_context(Record.create(run.folder, run))
            if keep_sample_decks:
                keep_sample_decks(record)
        run.seconds = time.monotonic() - began
        return _search(run, method, evaluator, record, report, callback)


def resume(
    run: Location,
    *,
    budget: int | None = None,
    problem: Problem | None = None,
    optimizer: Optimizer | None = None,
    workers: int | None = None,
    scheduler: object = None,
    timeout: Value | None = None,
    report: bool = True,
    callback: Callback | None = None,
) -> Result:
    """Go on with a run, from its stored decks, to where it would have come unbroken.

    `budget` counts from the run's start. A run keeps no code, so give `problem` again if a measure was a Python
    function, and `optimizer` if it was your own.
    """
    with Record.open(Path(run), write=True) as record:
        stored = record.read()
        restore_functions(stored, problem)
        settings, done = stored.settings, stored.history.evaluations
        if budget is not None and whole_number("budget", budget, 1) < done:
            raise ProblemError(f"the budget counts from the run's start, and {done:,} evaluations are done; give more")
        stored.settings = dataclasses.replace(
            settings, budget=budget or settings.budget, timeout=_seconds(timeout, settings.timeout)
        )
        with located(f"{run}: its optimizer is not at hand (from Python, pass it to resume)"):
            method = optimizer or _optimizer(settings.optimizer, settings.options)
        with open_pool(stored.problem, workers, scheduler) as pool:
            preflight.warn(stored, _changes(stored, pool))
            stored.scorer = Scorer(stored.problem, stored.layout, {})  # the norms are learnt again on the way
            return _search(
                stored, method, Evaluator(stored.plan, pool, stored.settings.timeout), record, report, callback
            )


def _search(
    run: Run, method: Optimizer, evaluator: Evaluator, record: Record | None, report: bool, callback: Callback | None
) -> Result:
    interrupted = False
    try:
        run.stopped = None
        if run.history.evaluations == 1:
            began = time.monotonic()
            preflight.diagnose(run, evaluator)
            run.seconds += time.monotonic() - began
        if record:
            record.update(run)
        with threadpool_limits(1):  # more threads are slower here, and would change the rounding
            run.stopped = Loop(run, method, evaluator, record, callback).search()
    except KeyboardInterrupt:
        run.stopped, interrupted = "interrupted", True
    result = Result(run)
    if record and run.folder:
        with _whole():
            record.update(run)
            write_design(run, run.folder, np.array(list(result.parameters.values())), result.as_dict())
        try:
            if report and not interrupted:
                from sizing import report as pages
                from sizing.signoff import store

                store.attach(run, record)
                pages.write(run, run.folder, evaluator.pool)
        except KeyboardInterrupt:
            interrupted = True
    if interrupted:
        raise Interrupted(result)
    return result


@contextmanager
def _whole() -> Iterator[None]:
    """Hold Ctrl-C back while the result is written, which takes a moment."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _new_run(problem: Problem, settings: Settings, pool: Pool | None) -> tuple[Run, Evaluator]:
    plan = Plan(problem, build_decks(problem))
    history = History(len(problem.parameters), len(problem.corners), plan.layout.size)
    run = Run(problem, plan.decks, plan.layout, settings, history, Scorer(problem, plan.layout, {}), _versions(pool))
    run.plan = plan
    preflight.warn(run, plan.decks.warnings)
    return run, Evaluator(plan, pool, settings.timeout)


def _sample_decks(problem: Problem) -> Callable[[Record], None] | None:
    """Check the `[monte_carlo]` table, and return what stores its decks with the run."""
    if problem.monte_carlo is None:
        return None
    from sizing.simulation import sample_decks
    from sizing.store import stored_samples

    return partial(stored_samples.keep, built=sample_decks.prepare(problem))


def _versions(pool: Pool | None) -> dict[str, str]:
    return {"sizeamp": sizing.__version__, "numpy": np.__version__} | ({"ngspice": pool.version()} if pool else {})


def _changes(run: Run, pool: Pool | None) -> Iterator[str]:
    if changed := changed_files(run.decks):
        names = ", ".join(changed[:3]) + f" and {len(changed) - 3} more" * (len(changed) > 3)
        yield f"changed or gone since the run began: {names}; the run goes on with its stored decks and problem"
    for name, version in _versions(pool).items():
        if run.versions.get(name, version) != version:
            yield f"the run began with {name} {run.versions[name]}, and goes on with {version}"


def _problem(given: Problem | Location) -> Problem:
    if not isinstance(given, Problem | str | os.PathLike):
        raise ProblemError(f"expected a Problem, or the path of a problem file, not {type(given).__name__}")
    return given if isinstance(given, Problem) else Problem.load(given)


def _given(run: Run, start: Result | Location | Mapping[str, Value]) -> Mapping[str, Value]:
    """Return the values that a `start` argument stands for."""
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
        preflight.warn(run, [f"the earlier run's {', '.join(dropped)} is no parameter here, and is not carried over"])
    return shared


def _optimizer(method: str | Optimizer, options: Mapping[str, object] | None) -> Optimizer:
    try:
        return resolve(method, options)
    except optimizers.OptionError as error:
        raise ProblemError(str(error)) from None


def _options(method: object) -> dict[str, object]:
    declared = dataclasses.fields(method) if dataclasses.is_dataclass(method) else ()
    options: dict[str, object] = json.loads(
        json.dumps({x.name: getattr(method, x.name) for x in declared}, default=repr)
    )
    return options


def _seconds(timeout: Value | None, default: float = defaults.TIMEOUT) -> float:
    return fields.optional("timeout", fields.seconds, timeout) or default
