"""Size a circuit, and resume a run."""

from __future__ import annotations

import copy
import dataclasses
import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

import optimizers
from corners.job import Pool
from optimizers.registry import name_of, resolve
from optimizers.task import Optimizer
from sizing import defaults
from sizing.api.consent import takes_consent
from sizing.api.outset import Location, changes, given_values, new_run, problem_of, sample_decks_of, seconds_of
from sizing.api.result import Result
from sizing.arguments import checks_types
from sizing.errors import Interrupted, ProblemError, RunError, located, suggested
from sizing.fields import Value
from sizing.problem.plain_data import LostFunction
from sizing.problem.problem import Problem
from sizing.run.cost import Scorer
from sizing.run.run import Run, Settings, Setup, with_functions
from sizing.search import loop, preflight
from sizing.search.confirm import Confirmer
from sizing.search.progress import Progress
from sizing.search.winner import examine
from sizing.simulation.decks import changed_files
from sizing.simulation.evaluate import Evaluator, open_pool, whole_number
from sizing.simulation.footing import Footings
from sizing.store.decks import Winner
from sizing.store.folder import claimed, write_design, writing
from sizing.store.record import Record
from sizing.store.recorder import LOG, Recorder, uninterrupted

if TYPE_CHECKING:
    from sizing.search.for_yield.stage import YieldStage
    from sizing.simulation.sample_decks import SampleDecks

MAX_BATCH = 4096

Callback = Callable[[Progress], object]


@checks_types
@takes_consent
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
    run_xschem: bool = False,
) -> Result:
    """Search for sizes that meet every spec in every corner.

    Args:
        problem: A `Problem`, or the path of a problem file.
        out: The folder in which the run is kept. Without one, nothing is written.
        optimizer: A name from `sizeamp optimizers`, or an optimizer of your own.
        options: The optimizer's options, by name.
        budget: The most designs to try.
        seed: With `batch`, it decides the result.
        batch: How many designs are simulated at once.
        start: An earlier run, some parameters' values, or "middle" for the middle of the ranges.
        keep_going: Go on to widen the margins once every spec is met.
        all_corners: Simulate every design in every corner, however many there are.
        workers: How many ngspice processes to use; by default one for each core.
        scheduler: The address or `Client` of a Dask cluster to simulate on.
        timeout: The longest that one simulation may take, such as 10 or "2 min".
        report: Whether to write `report.html` into `out`.
        callback: Gets the `Progress` after each batch, and ends the run by returning True.
        run_xschem: Let xschem netlist a `.sch` circuit, which runs the Tcl in it.

    Returns:
        The best design, met or not. Ctrl-C raises `Interrupted` instead, once that design is written.

    >>> import sizing
    >>> plate = sizing.Problem(parameters={"x": sizing.Parameter(1, 20)}, specs={"area": sizing.Spec("x**2", min=300)})
    >>> size(plate).parameters["x"] ** 2 >= 300
    True
    """
    began = time.monotonic()
    problem = problem_of(problem)
    method = _optimizer(optimizer, options)
    if budget is None:
        budget = defaults.ANALYTIC_BUDGET if problem.netlist is None else defaults.BUDGET
    settings = Settings(
        optimizer=optimizer if isinstance(optimizer, str) else name_of(method),
        options=_options(method),
        seed=whole_number("seed", seed, least=0),
        batch=whole_number("batch", batch, least=1, most=MAX_BATCH),
        budget=whole_number("budget", budget, least=1),
        horizon=int(budget),
        keep_going=bool(keep_going),
        all_corners=bool(all_corners),
        for_yield=problem.asks_for_yield,
        timeout=seconds_of(timeout),
    )
    folder = None if out is None else Path(out)
    with ExitStack() as stack:
        if folder:
            stack.enter_context(claimed(folder))
        pool = stack.enter_context(open_pool(problem, workers, scheduler))
        recorder, evaluator = new_run(Setup.build(problem), settings, pool, folder)
        run = recorder.run
        sample_decks = sample_decks_of(problem)
        design = preflight.first_design(run, {} if start is None else given_values(recorder, start))
        preflight.simulate_first(recorder, evaluator, preflight.allowed_start(recorder, design))
        recorder.warn(preflight.missing_at_start(run))
        if for_yield := _yield_stage(run, sample_decks, pool):
            for_yield.check(recorder)
        if folder:
            with writing(folder):
                record = stack.enter_context(Record.create(folder, run))
            recorder = Recorder(run, record)
            if sample_decks:
                from sizing.store import stored_samples

                stored_samples.keep(record, sample_decks)
        return _search(recorder, method, evaluator, for_yield, report=report, callback=callback, began=began)


@checks_types
def resume(
    run: Result | Location,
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

    Args:
        run: The run's folder, or a `Result`. One without a folder goes on in memory, and stays as it is itself.
        budget: The most designs to try, counted from the run's start; by default the run's own.
        problem: The same problem again, if a measure was a Python function: a run keeps no code.
        optimizer: The same optimizer again, if it was your own.
        workers, scheduler, timeout, report, callback: As for `size`.

    Returns:
        The best design of the whole run.

    >>> import sizing
    >>> plate = sizing.Problem(parameters={"x": sizing.Parameter(1, 20)}, specs={"area": sizing.Spec("x**2", min=300)})
    >>> size(plate, out="plate", budget=1, report=False).met, resume("plate", budget=100, report=False).met
    (False, True)
    """
    with _reopened(run, problem) as (stored, record):
        if record and "curve" in stored.log.findings:
            remedy = f"go on with {suggested('resume', record.path.parent)}, or call tradeoff again with the same out="
            raise RunError("holds a trade-off curve", place=str(record.path.parent), remedy=remedy)
        settings, done = stored.settings, stored.history.evaluations
        if budget is not None and whole_number("budget", budget, least=1) < done:
            raise ProblemError(f"the budget counts from the run's start, and {done:,} evaluations are done; give more")
        settings = dataclasses.replace(
            settings, budget=budget or settings.budget, timeout=seconds_of(timeout, settings.timeout)
        )
        unlearnt = Scorer(stored.problem, stored.layout, stored.stage.norms)  # the rest are learnt again on the way
        recorder = Recorder(dataclasses.replace(stored, settings=settings, scorer=unlearnt), record)
        with located(f"{stored.folder or 'run'}: its optimizer is not at hand (from Python, pass it to resume)"):
            method = optimizer or _optimizer(settings.optimizer, settings.options)
        with open_pool(stored.problem, workers, scheduler) as pool:
            recorder.warn(changes(stored, pool))
            evaluator = Evaluator(stored.plan, pool, settings.timeout)
            began = time.monotonic() - stored.seconds
            for_yield = _yield_stage(recorder.run, _stored_sample_decks(stored, record), pool)
            return _search(recorder, method, evaluator, for_yield, report=report, callback=callback, began=began)


@contextmanager
def _reopened(given: Result | Location, problem: Problem | None) -> Iterator[tuple[Run, Record | None]]:
    """Yield a run that may go on, and its locked record, if it has one. A result brings its own problem."""
    if not isinstance(given, Result):
        folder = Path(given)
    elif given.folder:
        folder, problem = given.folder, problem or _with_code(given.problem)
    elif not given._run.settings.optimizer:
        raise ProblemError("run is the result of a check, which has no search to go on with; pass it to size as start=")
    else:
        history, log = copy.deepcopy((given._run.history, given._run.log))
        yield with_functions(dataclasses.replace(given._run, history=history, log=log), problem), None
        return
    with Record.open(folder, write=True) as record:
        yield with_functions(record.read(), problem), record


def _with_code(problem: Problem) -> Problem | None:
    """Return the problem, unless it was loaded from a run that had a Python function, and so lacks that."""
    return None if any(isinstance(spec.measure, LostFunction) for spec in problem.specs.values()) else problem


def _search(
    recorder: Recorder,
    method: Optimizer,
    evaluator: Evaluator,
    for_yield: YieldStage | None,
    report: bool,
    callback: Callback | None,
    began: float,
) -> Result:
    """Search to the end, and write the folder. The run's seconds count from `began`."""
    run, confirmer = recorder.run, Confirmer(recorder, evaluator)
    try:
        if run.history.evaluations == 1 and not run.stage.number:
            preflight.diagnose(recorder, evaluator)
        if run.log.predates_confirmation and evaluator.pool:
            confirmer.retake()
        recorder.mark(stopped=None, seconds=time.monotonic() - began)
        with threadpool_limits(1):  # more threads are slower here, and would change the rounding
            stopped = loop.search(recorder, method, confirmer, callback=callback, began=began, for_yield=for_yield)
        footings = examine(recorder, evaluator)
    except KeyboardInterrupt:
        raise Interrupted(_after_ctrl_c(recorder, confirmer, began)) from None
    result = written(recorder, stopped, began, footings)
    try:
        if run.folder and report:
            from sizing import report as pages

            pages.write(run, run.folder, evaluator.pool)
    except KeyboardInterrupt:
        raise Interrupted(result) from None
    return result


def _after_ctrl_c(recorder: Recorder, confirmer: Confirmer, began: float) -> Result:
    """Write the best design at once, and again when it is confirmed, unless a second Ctrl-C comes first."""
    result = written(recorder, "interrupted", began)
    if result.met or not all(spec.met for spec in result.specs.values()):
        return result
    with suppress(KeyboardInterrupt):
        LOG.warning("the best design is written, and is now confirmed; a second Ctrl-C leaves that to resume")
        confirmer.settle()
    return written(recorder, "interrupted", began)


def written(recorder: Recorder, stopped: str, began: float, footings: Footings | None = None) -> Result:
    """End a run, and write its best design into its folder. `footings` are what `examine` returned for it."""
    run = recorder.run
    with uninterrupted():
        recorder.mark(stopped=stopped, seconds=time.monotonic() - began)
        result = Result(run)
        if run.folder:
            values = {name.lower(): value for name, value in result.parameters.items()}
            write_design(Winner(run, values, result.specs, footings or {}), run.folder, result.as_dict())
    return result


def _stored_sample_decks(run: Run, record: Record | None) -> SampleDecks | None:
    """A run without a folder has not kept them, and reads the user's files again."""
    if not run.settings.for_yield:
        return None
    if record is None:
        if changed := changed_files(run.decks):
            remedy = "restore it, or pass the result to size as start="
            raise RunError(
                "has changed, and a run without a folder needs it for its samples", place=changed[0], remedy=remedy
            )
        return sample_decks_of(run.problem)
    from sizing.store import stored_samples

    return stored_samples.kept(record)


def _yield_stage(run: Run, sample_decks: SampleDecks | None, pool: Pool | None) -> YieldStage | None:
    if not run.settings.for_yield:
        return None
    from sizing.search.for_yield.stage import YieldStage

    return YieldStage(sample_decks, pool, run.settings.timeout)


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
