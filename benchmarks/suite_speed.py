"""Time the large-scale suites against plain numpy, function by function, and check that the values agree.

    python benchmarks/suite_speed.py [--data DIR] [--batch N]

DIR holds the official files, in the folders cec2010 and cec2013. With it, opfunu is timed too if it is installed.
Everything runs on one thread, in turns; each figure is the least processor time of several turns.
"""

from __future__ import annotations

import argparse
import os
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module, util
from pathlib import Path

import numpy as np

from optimizers.benchmarks import cec2010, cec2013, suite
from optimizers.benchmarks.groups import Group
from optimizers.task import Array

Formula = Callable[[Array], Array]
_TURNS = 7
_ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"),
    # These keep glibc from handing numpy's temporary arrays back to the system, which would slow the baseline.
    "MALLOC_TRIM_THRESHOLD_": "1000000000",
    "MALLOC_MMAP_THRESHOLD_": "33000000",
}


def oscillated(z: Array) -> Array:
    """T_osz of the CEC 2013 report."""
    log = np.log(np.abs(z), where=z != 0, out=np.zeros_like(z))
    first, second = np.where(z > 0, 10, 5.5), np.where(z > 0, 7.9, 3.1)
    return np.sign(z) * np.exp(log + 0.049 * (np.sin(first * log) + np.sin(second * log)))


def plain_term(group: Group, irregular: bool) -> Formula:
    """One group as the reports write it, for a point or for rows of points, with its constants worked out ahead."""
    base, n = group.base, len(group.variables)
    ramp = np.linspace(0, 1, n)
    asymmetry, conditioning, elliptic = 0.2 * ramp, 10 ** (ramp / 2), 1e6**ramp
    in_order = np.array_equal(group.variables, np.arange(n))

    def term(x: Array) -> Array:
        z = (x[..., :n] if in_order else x.take(group.variables, axis=-1)) - group.shift
        if group.rotation is not None:
            z = z @ group.rotation
        if irregular and base not in ("sphere", "rosenbrock"):
            z = oscillated(z)
            if base != "elliptic":
                positive = np.maximum(z, 0)
                z = np.power(z, 1 + asymmetry * np.sqrt(positive), where=z > 0, out=z)
            if base in ("rastrigin", "ackley"):
                z = z * conditioning
        match base:
            case "sphere":
                return (z * z).sum(axis=-1)
            case "elliptic":
                return (z * z) @ elliptic
            case "rastrigin":
                return (z * z - 10 * np.cos(2 * np.pi * z) + 10).sum(axis=-1)
            case "ackley":
                radius, ripple = np.sqrt((z * z).sum(axis=-1) / n), np.cos(2 * np.pi * z).sum(axis=-1) / n
                return 20 + np.e - 20 * np.exp(-0.2 * radius) - np.exp(ripple)
            case "schwefel":
                return (z.cumsum(axis=-1) ** 2).sum(axis=-1)
        return (100 * (z[..., :-1] ** 2 - z[..., 1:]) ** 2 + (z[..., :-1] - 1) ** 2).sum(axis=-1)

    return term


def plain(groups: Sequence[Group], irregular: bool) -> Formula:
    """Return the weighted sum of `groups` in plain numpy; with `irregular`, under CEC 2013's transformations."""
    terms = [(group.weight, plain_term(group, irregular)) for group in groups]
    return lambda x: sum(weight * term(x) for weight, term in terms)


def one_by_one(formula: Formula, points: Array) -> Array:
    """Return a formula's value for each row of `points`, by a call for each.

    >>> one_by_one(np.sum, points=np.array([[1, 2], [3, 4]])).tolist()
    [3, 7]
    """
    return np.array([formula(point) for point in points])


def microseconds(formulas: Sequence[Formula], points: Array) -> list[float]:
    """Time `formulas` in turns on the batch `points`, and return each one's least time for one point."""
    least = [np.inf] * len(formulas)
    for _ in range(_TURNS):
        for index, formula in enumerate(formulas):
            calls, started = 0, time.process_time()
            while (spent := time.process_time() - started) < 0.005:
                formula(points)
                calls += 1
            least[index] = min(least[index], spent / calls / len(points) * 1e6)
    return least


def measure(name: str, data: Path | None, batch: int) -> None:
    """Print a suite's table.

    Args:
        name: "cec2010" or "cec2013".
        data: The folder of its official files; None for generated data.
        batch: How many points each call gets.
    """
    module = {"cec2010": cec2010, "cec2013": cec2013}[name]
    with_opfunu = name == "cec2010" and data is not None and util.find_spec("opfunu") is not None
    peers = ["numpy, a batch", "numpy, a point", *["opfunu"] * with_opfunu]
    print(f"\n| {name} | µs a point | {' | '.join(peers)} |\n|{'---|' * (2 + len(peers))}")
    ratios = []
    for function in suite(name, data=data):
        points = np.random.default_rng(1).uniform(function.lower, function.upper, (batch, function.dimension))
        baseline = plain(module.groups_of(function.name, None, data), irregular=name == "cec2013")
        np.testing.assert_allclose(function(points), baseline(points), rtol=1e-9, err_msg=f"{name} {function.name}")
        formulas = [function, baseline, partial(one_by_one, baseline)]
        if with_opfunu:
            theirs = getattr(import_module("opfunu.cec_based.cec2010"), f"{function.name.upper()}2010")(ndim=1000)
            formulas.append(partial(one_by_one, theirs.evaluate))
        ours, *others = microseconds(formulas, points)
        ratios.append(np.array(others) / ours)
        print(f"| {function.name} {function.title} | {ours:.1f} | {_cells(ratios[-1])} |")
    geometric_means = np.exp(np.log(ratios).mean(axis=0))
    print(f"| geometric mean | | {_cells(geometric_means)} |")


def _cells(ratios: Array) -> str:
    return " | ".join(f"{ratio:.1f}×" for ratio in ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, help="the folder that holds cec2010 and cec2013; default: generated data")
    parser.add_argument("--batch", type=int, default=64, help="points in a batch (default 64)")
    arguments = parser.parse_args()
    if not _ENVIRONMENT.items() <= os.environ.items():
        os.execve(sys.executable, sys.orig_argv, os.environ | _ENVIRONMENT)
    for name in ("cec2010", "cec2013"):
        measure(name, data=arguments.data / name if arguments.data else None, batch=arguments.batch)


if __name__ == "__main__":
    main()
