"""Turn a point of a trade-off curve, or an answer of `relax`, into an ordinary run."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from sizing import defaults, fields
from sizing.api.outset import new_run
from sizing.api.result import Result
from sizing.api.runs import written
from sizing.arguments import checks_types
from sizing.errors import ProblemError, RunError, suggested
from sizing.explore import relaxation, tradeoff
from sizing.explore.limits import with_limits
from sizing.explore.relaxation import Relaxation
from sizing.explore.tradeoff import Tradeoff
from sizing.problem.problem import Problem
from sizing.run.aim import Term
from sizing.run.run import Run, Setup, with_functions
from sizing.run.verdict import limits_text
from sizing.search import preflight
from sizing.search.confirm import Confirmer
from sizing.search.winner import examine
from sizing.simulation.evaluate import open_pool, whole_number
from sizing.store.folder import claimed, writing
from sizing.store.record import Record
from sizing.store.recorder import Recorder

TOGETHER = "together"


@checks_types
def pick(
    found: Tradeoff | Relaxation | str | os.PathLike[str],
    which: int | str | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    report: bool = True,
) -> Result:
    """Make an ordinary run of one design that `tradeoff` or `relax` found, with the limits that it needs.

    Args:
        found: What either returned, or the folder in which it is kept.
        which: A point's number, from 1, or the name of the spec that gives way. Not needed where there is one answer.
        out: The folder in which the run is kept, with its `sized.cir`. Without one, nothing is written.
        workers, report: As for `size`.

    Returns:
        The design, simulated and confirmed once more.

    >>> import sizing
    >>> specs = {"long": sizing.Spec("x", min=5), "small": sizing.Spec("x**2", max=16)}
    >>> found = sizing.relax(sizing.size(sizing.Problem(parameters={"x": sizing.Parameter(1, 20)}, specs=specs)))
    >>> result = pick(found, "small")
    >>> result.met, round(result.parameters["x"], 1)
    (True, 5.0)
    """
    began = time.monotonic()
    if not isinstance(found, Tradeoff | Relaxation | str | os.PathLike):
        raise ProblemError(f"expected a Tradeoff, a Relaxation or a folder, not {type(found).__name__}")
    found = found if isinstance(found, Tradeoff | Relaxation) else _load(Path(found))
    parameters, limits = _point(found, which) if isinstance(found, Tradeoff) else _answer(found, which)
    source, folder = found._run, None if out is None else Path(out)
    problem = _as_fine(source, with_limits(source.problem, limits, norms=source.scorer.norms), found._fineness)
    most = max(source.settings.budget, defaults.BUDGET)
    settings = replace(
        source.settings, optimizer=defaults.OPTIMIZER, options={}, budget=most, horizon=most, for_yield=False
    )
    with ExitStack() as stack:
        if folder:
            stack.enter_context(claimed(folder))
        pool = stack.enter_context(open_pool(problem, workers))
        recorder, evaluator = new_run(Setup(problem, source.decks, source.layout), settings, pool, folder)
        run = recorder.run
        preflight.simulate_first(recorder, evaluator, preflight.first_design(run, parameters))
        recorder.learn(run.history.values([0]))
        names = dict.fromkeys(term.spec for term in limits)
        recorder.warn(
            f"{name} is held to {limits_text(run, name)} here, not to {limits_text(source, name)}" for name in names
        )
        if folder:
            with writing(folder):
                recorder = Recorder(run, stack.enter_context(Record.create(folder, run)))
        Confirmer(recorder, evaluator).settle()
        stopped = "met" if Result(run).met else "converged"
        result = written(recorder, stopped=stopped, began=began, footings=examine(recorder, evaluator))
        if folder and report:
            from sizing import report as pages

            pages.write(run, folder, pool)
    return result


def _load(folder: Path) -> Tradeoff | Relaxation:
    with Record.open(folder) as record, record.reading():
        run = with_functions(record.read(), None)
        findings = run.log.findings
        if "tradeoff" in findings:
            return Tradeoff.from_dict(run, findings["tradeoff"])
        if "relax" in findings:
            return Relaxation.from_dict(run, findings["relax"])
    first = suggested("resume" if "curve" in findings else "relax", folder)
    raise RunError(
        "holds no finished curve and no relaxation to pick from", place=str(folder), remedy=f"first: {first}"
    )


def _point(found: Tradeoff, which: int | str | None) -> tuple[Mapping[str, float], list[Term]]:
    if not found.points:
        raise ProblemError("the curve has no point to pick")
    if which is None and len(found.points) == 1:
        which = 1
    given = int(which) if isinstance(which, str) and which.strip().isdecimal() else which
    point = found.points[whole_number("the point", given, least=1, most=len(found.points)) - 1]
    return point.parameters, tradeoff.limits_for(found, point)


def _answer(found: Relaxation, which: int | str | None) -> tuple[Mapping[str, float], list[Term]]:
    if found.together:
        if which is not None:
            fields.known(str(which), [TOGETHER, *found.together.specs], "answer")
        return found.together.parameters, relaxation.limits_for(found, list(found.together.specs))
    answers = {name: answer for name, answer in found.specs.items() if answer}
    if not answers:
        raise ProblemError("the relaxation has no answer to pick")
    if which is None and len(answers) > 1:
        raise ProblemError("there are several answers", remedy=f"name one of {', '.join(answers)}")
    name = next(iter(answers)) if which is None else fields.known(str(which), answers, "answer")
    return answers[name].parameters, relaxation.limits_for(found, [name])


def _as_fine(source: Run, problem: Problem, fineness: Mapping[str, int]) -> Problem:
    """Write in the commands that proved fine enough. One with a `.param` is found again by the confirmation."""
    commands = {name: source.setup.plan_at(fineness).command(name) for name in fineness}
    finer = {
        name: replace(problem.analyses[name], command=command.text)
        for name, command in commands.items()
        if not command.parameters
    }
    return replace(problem, analyses={**problem.analyses, **finer})
