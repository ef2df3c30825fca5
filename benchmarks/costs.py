"""Measure trade-off curves beside separate runs and NSGA-II, and the cost of a relaxation.

    python -m benchmarks.costs [opamp] [sky130] [relax] [--workers N] [--no-nsga]

sky130 needs `make sky130` and PDK_ROOT=pdks. NSGA-II needs pymoo, which the `bench` extra installs.
"""

from __future__ import annotations

import argparse
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

import sizing
from optimizers.task import Array
from sizing.explore.limits import with_limits
from sizing.explore.tradeoff import worse_side
from sizing.run.aim import Aim, Term
from sizing.run.cost import Scorer
from sizing.run.run import Setup
from sizing.simulation.condition import Conditions
from sizing.simulation.evaluate import Evaluator, open_pool

ROOT = Path(__file__).parent.parent
CURVES = {
    "opamp": ("netlists/circuits/opamp/opamp.toml", "ugbw", "area"),
    "sky130": ("examples/sky130_amplifier/amplifier.toml", "ugbw", "current"),
}
POPULATION = 50
MOST_TIMES = 10
"""NSGA-II gets this many times our evaluations."""
REFERENCE = 1.1
"""The hypervolume's reference point, where our curve spans 0 to 1 in both specs."""


def separate_run(problem: sizing.Problem, found: sizing.Tradeoff, at: int, workers: int | None) -> tuple[float, int]:
    """Size anew for the second spec as the goal, with the first held to a point's value.

    Returns:
        The share by which the point falls short of that run, NaN if the run is not met, and the run's evaluations.
    """
    first, second = found.specs
    values, side = found.points[at].values, worse_side(problem, second)
    limit = Term(first, worse_side(problem, first), values[first], norm=abs(values[first]) / 10)
    goal = replace(problem.specs[second], min=None, max=None, goal="minimize" if side == "max" else "maximize")
    specs = with_limits(problem, [limit], norms={}).specs | {second: goal}
    result = sizing.size(replace(problem, specs=specs), budget=600, workers=workers)
    best = result.specs[second].worst if result.met else np.nan
    return Term(second, side, 0.0).sign * (values[second] - best) / abs(best), result.evaluations


def nsga2(problem: sizing.Problem, found: sizing.Tradeoff, workers: int | None) -> tuple[int, float]:
    """Run pymoo's NSGA-II with every margin as a constraint, until it has our hypervolume or has spent its budget.

    Returns:
        Its evaluations, and the hypervolume of all the designs that it has tried, as a share of ours.
    """
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.evaluator import Evaluator as Given
    from pymoo.core.problem import Problem
    from pymoo.indicators.hv import HV
    from pymoo.problems.static import StaticProblem

    setup = Setup.build(problem)
    goal = tuple(Term(name, worse_side(problem, name), limit=0.0, norm=1.0) for name in found.specs)
    held = tuple(term for term in Aim.of(problem).limits if term.spec not in found.specs)
    scorer = Scorer(problem, setup.layout, learnt={}, aim=Aim(held, goal))
    goal_columns = [scorer.terms.index(term) for term in goal]
    ours = np.array([[term.sign * point.values[term.spec] for term in goal] for point in found.points])

    def volume(values: Array) -> float:
        return float(HV(ref_point=np.full(2, REFERENCE))((values - ours.min(axis=0)) / np.ptp(ours, axis=0)))

    task = Problem(n_var=len(setup.space.free), n_obj=2, n_ieq_constr=scorer.limit_count, xl=0.0, xu=1.0)
    algorithm = NSGA2(pop_size=POPULATION).setup(task, seed=1)
    corners, feasible = np.arange(len(problem.corners)), np.empty((0, 2))
    spent, share = 0, 0.0
    with open_pool(problem, workers) as pool:
        evaluator = Evaluator(setup.plan, pool)
        while share < 1 and spent < MOST_TIMES * found.evaluations:
            population = algorithm.ask()
            designs = setup.space.designs(population.get("X"))
            conditions = Conditions(np.tile(corners, len(designs)))
            values = evaluator.measure(designs.repeat(len(corners), axis=0), conditions).values
            excess = scorer.excess(values.reshape(len(designs), len(corners), -1, 2))
            worst = np.nan_to_num(np.where(scorer.applies, excess, -np.inf).max(axis=1), nan=1e30)
            objectives, limits = worst[:, goal_columns], np.arcsinh(worst[:, : scorer.limit_count])
            Given().eval(StaticProblem(task, F=objectives, G=limits), population)
            algorithm.tell(infills=population)
            feasible = np.vstack((feasible, objectives[(limits <= 0).all(axis=1)]))
            spent, share = spent + len(designs), volume(feasible) / volume(ours) if len(feasible) else 0.0
    return spent, share


def curve(name: str, workers: int | None, with_nsga: bool) -> None:
    """Print one circuit's figures."""
    path, first, second = CURVES[name]
    problem = sizing.Problem.load(ROOT / path)
    found = sizing.tradeoff(problem, first, second, points=8, workers=workers)
    print(f"{name}\n{found}", flush=True)
    for at in range(len(found.points)):
        short, evaluations = separate_run(problem, found, at, workers)
        print(f"point {at + 1}: {short:+.1%} behind a separate run of {evaluations} evaluations", flush=True)
    if not with_nsga:
        return
    spent, share = nsga2(problem, found, workers)
    times = spent / found.evaluations
    print(f"NSGA-II: {share:.1%} of our hypervolume after {spent:,} evaluations, {times:.1f} times ours", flush=True)


def relaxation(workers: int | None) -> None:
    """Print the answers for the paper's specs, which conflict."""
    run = sizing.size(ROOT / "netlists/circuits/opamp/paper.toml", workers=workers)
    print(
        f"paper.toml, after a run of {run.evaluations:,} evaluations\n{sizing.relax(run, workers=workers)}", flush=True
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*CURVES, "relax"])
    parser.add_argument("--workers", type=int)
    parser.add_argument("--no-nsga", action="store_true", help="leave out NSGA-II, which takes most of the time")
    arguments = parser.parse_args()
    logging.getLogger("sizeamp").setLevel(logging.ERROR)
    for part in arguments.parts:
        if part == "relax":
            relaxation(arguments.workers)
        else:
            curve(part, arguments.workers, with_nsga=not arguments.no_nsga)
