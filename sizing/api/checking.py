"""Check one design."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from sizing.api.consent import takes_consent
from sizing.api.outset import Location, given_values, new_run, problem_of, sample_decks_of, seconds_of
from sizing.api.result import Result
from sizing.arguments import checks_types
from sizing.fields import Value
from sizing.problem.problem import Problem
from sizing.run.run import Settings, Setup
from sizing.search import preflight
from sizing.search.confirm import Confirmer
from sizing.search.winner import examine
from sizing.simulation.evaluate import open_pool

if TYPE_CHECKING:
    pass


@checks_types
@takes_consent
def check(
    problem: Problem | Location,
    parameters: Mapping[str, Value] | None = None,
    *,
    start: Result | Location | Mapping[str, Value] | None = None,
    workers: int | None = None,
    timeout: Value | None = None,
    run_xschem: bool = False,
) -> Result:
    """Simulate one design in every corner. It need not lie within the ranges.

    Args:
        problem: A `Problem`, or the path of a problem file.
        parameters: Values, by name, that take the place of the netlist's or of those of `start`.
        start: An earlier run, or its folder, whose sizes are checked in place of the netlist's.
        workers: How many ngspice processes to use; by default one for each core.
        timeout: The longest that one simulation may take, such as 10 or "2 min".
        run_xschem: Let xschem netlist a `.sch` circuit, which runs the Tcl in it.

    Returns:
        How the design stands against each spec. Nothing is written.

    >>> import sizing
    >>> plate = sizing.Problem(parameters={"x": sizing.Parameter(1, 20)}, specs={"area": sizing.Spec("x**2", max=150)})
    >>> check(plate, {"x": 10}).specs["area"].margin
    50.0
    """
    return checked(problem, parameters, start=start, workers=workers, timeout=timeout, confirm=True)


def checked(
    problem: Problem | Location,
    parameters: Mapping[str, Value] | None = None,
    *,
    start: Result | Location | Mapping[str, Value] | None = None,
    workers: int | None = None,
    timeout: Value | None = None,
    confirm: bool,
) -> Result:
    """Do the work of `check`. Without `confirm` it gives the values alone, and the result is never met."""
    problem = problem_of(problem)
    with open_pool(problem, workers) as pool:
        recorder, evaluator = new_run(Setup.build(problem), Settings.for_check(seconds_of(timeout)), pool)
        run = recorder.run
        sample_decks_of(problem)
        given = {} if start is None else given_values(recorder, start)
        changed = {str(name).lower() for name in parameters or {}}
        given = {name: value for name, value in given.items() if name.lower() not in changed} | dict(parameters or {})
        preflight.simulate_first(recorder, evaluator, preflight.first_design(run, given))
        recorder.learn(run.history.values([0]))
        preflight.diagnose(recorder, evaluator, only=changed if given else None)
        if confirm:
            Confirmer(recorder, evaluator).settle()
            examine(recorder, evaluator)
    return Result(run)
