"""Find the trade-off curve of two specs."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from corners.job import Pool
from sizing import defaults, fields
from sizing.api.consent import takes_consent
from sizing.api.outset import Location, changes, given_values, new_run, problem_of, seconds_of
from sizing.api.result import Result
from sizing.api.studies import study_settings, timed, warn_of_yield
from sizing.arguments import checks_types
from sizing.errors import ProblemError, RunError, located
from sizing.explore.curve import Curve
from sizing.explore.study import Callback, Study
from sizing.explore.tradeoff import Tradeoff, TradeoffPoint, worse_side
from sizing.fields import Value
from sizing.problem import plain_data
from sizing.problem.problem import Problem
from sizing.problem.spec import Spec
from sizing.quantity import Quantity, quantity
from sizing.run.aim import Aim, Term
from sizing.run.run import Run, Settings, Setup, with_functions
from sizing.run.verdict import unit
from sizing.search import preflight
from sizing.simulation.decks import changed_files
from sizing.simulation.evaluate import open_pool, whole_number
from sizing.store.database import FILE
from sizing.store.folder import claimed, write_file, writing
from sizing.store.record import Record
from sizing.store.recorder import Recorder

MAX_POINTS = 200


@checks_types
@takes_consent
def tradeoff(
    problem: Problem | Location,
    first: str,
    second: str,
    *,
    points: int = defaults.POINTS,
    between: Sequence[Value] | None = None,
    out: Location | None = None,
    start: Result | Location | None = None,
    seed: int = defaults.SEED,
    budget: int = defaults.BUDGET,
    workers: int | None = None,
    scheduler: object = None,
    timeout: Value | None = None,
    report: bool = True,
    callback: Callback | None = None,
    run_xschem: bool = False,
) -> Tradeoff:
    """Find the best that two specs can do together, with their own limits set aside and all others held.

    Args:
        problem: A `Problem`, or the path of a problem file.
        first, second: The names of the specs. Each one's limit or goal says which way is better.
        points: How many points to spread along the curve.
        between: The lowest and the highest value of the first spec. By default the curve runs from one spec's best to
            the other's.
        out: The folder in which the curve is kept. If it holds the same curve, unfinished or not, the search goes on.
        start: An earlier run, whose best design is tried first.
        seed: It decides the result.
        budget: The most designs to try, over all points.
        workers, scheduler, timeout, report: As for `size`.
        callback: Gets the count of evaluations and what is being sought. It ends the searches by returning True.
        run_xschem: Let xschem netlist a `.sch` circuit, which runs the Tcl in it.

    Returns:
        The points, each a confirmed design. They are the best found, not proofs.

    >>> import sizing
    >>> specs = {"long": sizing.Spec("x", min=5), "small": sizing.Spec("x**2", max=16)}
    >>> plate = sizing.Problem(parameters={"x": sizing.Parameter(1, 20)}, specs=specs)
    >>> [round(point.values["small"]) for point in tradeoff(plate, "long", "small", points=2, between=(2, 3)).points]
    [4, 9]
    """
    problem = problem_of(problem)
    question = _question(problem, specs=(first, second), points=points, between=between)
    settings = study_settings(seed=seed, budget=budget, batch=defaults.BATCH, timeout=seconds_of(timeout))
    folder = None if out is None else Path(out)
    with ExitStack() as stack:
        if folder and (folder / FILE).is_file():
            record = stack.enter_context(Record.open(folder, write=True))
            kept = Recorder(replace(_same_curve(record, problem, question), settings=settings), record)
            pool = stack.enter_context(open_pool(problem, workers, scheduler))
        else:
            if folder:
                stack.enter_context(claimed(folder))
            pool = stack.enter_context(open_pool(problem, workers, scheduler))
            kept = _first_design(Setup.build(problem), settings, pool, folder=folder, start=start)
            if folder:
                with writing(folder):
                    kept = Recorder(kept.run, stack.enter_context(Record.create(folder, kept.run)))
            kept.find("curve", question)
        return _trace(kept, pool, report=report, callback=callback)


def holds_curve(folder: Path) -> bool:
    """Whether a folder is that of a trade-off curve, rather than of a run."""
    with Record.open(folder) as record:
        return record.get("curve") is not None


def resume_curve(
    folder: Path,
    *,
    budget: int | None,
    workers: int | None,
    scheduler: object,
    timeout: Value | None,
    report: bool,
    callback: Callback | None,
) -> Tradeoff:
    """Go on with a curve from its stored decks. The arguments are those of `resume`."""
    with Record.open(folder, write=True) as record:
        run = with_functions(record.read(), None)
        was = run.settings
        settings = study_settings(
            was.seed, was.budget if budget is None else budget, was.batch, seconds_of(timeout, was.timeout)
        )
        with open_pool(run.problem, workers, scheduler) as pool:
            kept = Recorder(replace(run, settings=settings), record)
            kept.warn(changes(run, pool))
            return _trace(kept, pool, report=report, callback=callback)


def _trace(kept: Recorder, pool: Pool | None, report: bool, callback: Callback | None) -> Tradeoff:
    """Search for the curve that a record asks for, from its first design on, and write the folder."""
    run, question = kept.run, kept.run.log.findings["curve"]
    warn_of_yield(run.problem)
    known = Recorder(Run.new(run.setup, run.settings, run.versions))
    known.add(run.history.nominal(0), fresh=run.history.designs[:1])
    known.learn(run.history.values([0]))
    first, second = (Term(name, worse_side(run.problem, name), limit=0.0) for name in question["specs"])
    with timed(kept):
        study = Study(known.run, kept, pool, callback, counted=1)
        curve = Curve(study, first, second, count=question["points"], between=question["between"])
        points = [
            TradeoffPoint(
                values={first.spec: point.first, second.spec: point.second},
                parameters=run.parameters(study.run.history.designs[point.number]),
            )
            for point in curve.points()
        ]
        kept.warn(warning for warning in study.run.warnings if warning not in run.warnings)
    found = Tradeoff(
        specs=(first.spec, second.spec),
        points=tuple(points),
        evaluations=study.evaluations,
        notes=tuple(_notes(study, curve, question, points)),
        _fineness=study.run.stage.fineness,
        _run=run,
    )
    kept.find("tradeoff", found.as_dict())
    if run.folder:
        write_file(run.folder / "tradeoff.json", (json.dumps(found.as_dict(), indent=2) + "\n").encode())
        if report:
            from sizing import report as pages

            pages.write(run, run.folder, pool)
    return found


def _notes(study: Study, curve: Curve, question: dict[str, Any], points: list[TradeoffPoint]) -> Iterator[str]:
    """Say why there are fewer points, or on a shorter range, than were asked for."""
    name, between = question["specs"][0], question["between"]
    if not study.left:
        yield "The budget is spent, so the points may fall short of the best; resume with a larger one"
    if curve.held and not study.best(Aim(curve.held)).within:
        yield "No design was found that holds the other specs; sizeamp run and sizeamp relax say which are in the way"
    elif not points:
        yield f"No design was found that holds the other specs{f' with {name} in that range' if between else ''}"
    elif len(points) == 1 and not between:
        yield "The two specs do not conflict: one design is the best found for both"
    elif between:
        low, high = (points[at].values[name] for at in (0, -1))
        if max(abs(low - between[0]), abs(high - between[1])) > 0.02 * (between[1] - between[0]):
            shown = unit(study.run, name).format
            yield f"The curve runs from {shown(low)} to {shown(high)} only: beyond that, one spec is at its best"
    if 1 < len(points) < question["points"] and study.left:
        yield f"The searches for {question['points']} points ended at {len(points)} designs that no other beats"


def _question(problem: Problem, specs: tuple[object, object], points: object, between: object) -> dict[str, Any]:
    """Check what is asked of a curve, and return it as plain data."""
    with located(str(problem.path or "")):
        first, second = (fields.known(fields.read("spec", fields.text, x), problem.specs, "spec") for x in specs)
        for name in (first, second):
            worse_side(problem, name)
    if first == second:
        raise ProblemError(f'"{first}" is given twice', remedy="name two different specs")
    ends = fields.optional("between", fields.list_of(quantity), between)
    if ends is not None and (len(ends) != 2 or ends[0] >= ends[1]):
        cause = "is empty" if len(ends) == 2 else "needs two values"
        raise ProblemError(f"the range {cause}", place="between", remedy=f"give the lowest {first}, then the highest")
    if ends:
        _check_unit(problem.specs[first], name=first, ends=ends)
    count = whole_number("points", points, least=2, most=MAX_POINTS)
    return {"specs": [first, second], "points": count, "between": ends and list(map(float, ends))}


def _check_unit(spec: Spec, name: str, ends: Sequence[Quantity]) -> None:
    """Hold a range to the rules for the spec's limits. Units that differ only by prefixes end in the same letter."""
    with located("between"):
        replace(spec, min=ends[0], max=ends[1])
    own = next((limit.unit for limit in (spec.min, spec.max) if isinstance(limit, Quantity) and limit.unit), None)
    for end in ends:
        if own and end.unit and own.symbol[-1:] != end.unit.symbol[-1:]:
            cause = f'"{end.text}" is not in {own.symbol}, as {name} is'
            raise ProblemError(cause, place="between", remedy="give a range of the first spec")


def _same_curve(record: Record, problem: Problem, question: dict[str, Any]) -> Run:
    """Return what a folder holds, if that is the curve that is asked for."""
    run = record.read()
    asked = run.log.findings.get("curve")
    stored, given = (plain_data.to_json(each) | {"path": None} for each in (run.problem, problem))
    if asked is None or asked["specs"] != question["specs"] or stored != given or changed_files(run.decks):
        held = "a run" if asked is None else "a curve of other specs or other files"
        raise RunError(
            f"holds {held} already, which is never overwritten", place=str(run.folder), remedy="choose another folder"
        )
    Recorder(run, record).find("curve", question)
    return with_functions(run, problem)


def _first_design(
    setup: Setup, settings: Settings, pool: Pool | None, folder: Path | None, start: Result | Location | None
) -> Recorder:
    recorder, evaluator = new_run(setup, settings, pool, folder)
    design = preflight.first_design(recorder.run, {} if start is None else given_values(recorder, start))
    preflight.simulate_first(recorder, evaluator, preflight.allowed_start(recorder, design))
    preflight.diagnose(recorder, evaluator)
    return recorder
