"""Print a paper's headline table beside ours, as Markdown: `python -m benchmarks.papers --help`.

Every figure of ours is the lowest cost found less the function's minimum. Run r has the seed r.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import click
import numpy as np
from scipy.stats import mannwhitneyu

import optimizers
from benchmarks import papers_printed as printed
from optimizers.benchmarks import Function, suite
from optimizers.methods.dragonfly import Eye
from optimizers.methods.dvenn import DVENN, DVENNPaper
from optimizers.task import Array

Method = str | optimizers.Optimizer


def run(f: Function, method: Method, budget: int, seed: int, options: Mapping[str, object]) -> optimizers.Minimum:
    """Minimize a test function once.

    Args:
        f: The function.
        method: An optimizer, or its name.
        budget: The most evaluations.
        seed: Decides the search, and the function's noise if it has any.
        options: The optimizer's.

    Returns:
        The best point found.
    """
    noisy = partial(f, rng=np.random.default_rng([seed, 1]))
    return optimizers.minimize(
        noisy, f.bounds, method, budget=budget, seed=seed, jac=f.gradient, vectorized=True, options=options
    )


def errors(f: Function, method: Method, budget: int, runs: int, **options: object) -> Array:
    """Return, for each of `runs` seeds, how far the lowest cost found lies above the minimum. The rest is as for `run`.

    >>> (sphere,) = suite("yao", ["sphere"], dimension=2)
    >>> (errors(sphere, "de", budget=2000, runs=2, population=10) < 1e-3).tolist()
    [True, True]
    """
    return np.array([run(f, method, budget=budget, seed=seed, options=options).fun for seed in range(runs)]) - (
        f.minimum or 0
    )


def row(*cells: object) -> None:
    """Print `cells` as a row of a Markdown table, with numbers to three digits.

    >>> row("sphere", 1 / 3)
    | sphere | 0.333 |
    """
    print("|", " | ".join(cell if isinstance(cell, str) else f"{cell:.3g}" for cell in cells), "|", flush=True)


def head(*cells: str) -> None:
    """Print `cells` as the head of a Markdown table."""
    row(*cells)
    print("|---" * len(cells) + "|")


def number(name: str, default: int) -> Any:
    """Return the option --`name`, which takes a whole number of 1 or more."""
    return click.option(f"--{name}", default=default, show_default=True, type=click.IntRange(1))


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@number("runs", default=5)
@click.option("--budget", default=50_000, show_default=True, type=click.Choice([50_000, 150_000]))
def fajfar(runs: int, budget: int) -> None:
    """Table 1: each variant against plain DE, with the same random NP, F, CR and first population."""
    rng = np.random.default_rng(0)
    signs: dict[tuple[str, float], list[float]] = {variant: [] for variant in printed.FAJFAR}
    for seed, f in enumerate(suite("yao") * runs):
        settings = {"population": int(rng.integers(10, 101)), "f": rng.random(), "cr": rng.random()}
        plain = run(f, "de", budget=budget, seed=seed, options=settings).fun
        for (method, perturbation), found in signs.items():
            cost = run(f, method, budget=budget, seed=seed, options=settings | {"perturbation": perturbation}).fun
            difference = float(f"{cost:.5e}") - float(f"{plain:.5e}")  # to 6 digits, as in the paper
            found.append(np.sign(difference))
    head("Method", "Perturbation", "Paper", "Ours")
    for (method, perturbation), found in signs.items():
        better, worse = (100 * found.count(sign) / len(found) for sign in (-1, 1))
        ours = f"{better:.0f} / {worse:.0f}"
        row(f"`{method}`", perturbation, printed.FAJFAR[method, perturbation][budget], ours)


@main.command()
@number("runs", default=30)
@click.option("--dimension", default=10, show_default=True, type=click.Choice(list(printed.IOA)))
def ioa(runs: int, dimension: int) -> None:
    """Tables 1 to 5: about 100 iterations with 5 agents per variable, and `de` with as many evaluations."""
    agents = 5 * dimension
    budget = 100 * (dimension**2 + 2 * agents + 1 + (agents - dimension) // 3)  # a third get a second chance
    print(f"{budget:,} evaluations\n")
    head("Function", "Paper", "`ioa`", "`ioa`, best", "`de`")
    for f, mean in zip(suite("ioa", dimension=dimension), printed.IOA[dimension], strict=True):
        ours = errors(f, "ioa", budget=budget, runs=runs)
        row(f.title, mean, ours.mean(), ours.min(), errors(f, "de", budget=budget, runs=runs).mean())


@main.command()
@number("runs", default=2)
@number("budget", default=1_000_000)
def commitment(runs: int, budget: int) -> None:
    """Tables 10 and 15, with the paper's leaders (half the dimension), all of whom are followed."""
    head("Problem", "Paper, mean", "Paper, best", "Proven minimum", "`ioa`, mean", "`ioa`, best", "`de3`, mean")
    for f, paper in zip(suite("commitment"), printed.COMMITMENT, strict=True):
        whole = replace(f, minimum=0)
        ours = errors(whole, "ioa", budget=budget, runs=runs, leaders=f.dimension // 2, follow="all")
        costs = (*paper, f.minimum, ours.mean(), ours.min(), errors(whole, "de3", budget=budget, runs=runs).mean())
        row(f.title, *(f"{cost:,.0f}" for cost in costs))


@main.command()
@number("runs", default=5)
def bilevel(runs: int) -> None:
    """Table 5: 800 particles for 500 iterations, on the paper's functions and with their optima moved."""
    head("Function", "Paper", "`bilevel-pso`", "shifted", "Paper's PSO", "`pso`", "shifted")
    pairs = zip(suite("bilevel"), suite("bilevel", shift=True), strict=True)
    for index, (given, moved) in enumerate(pairs):
        ours = [errors(f, "bilevel-pso", budget=400_000, runs=runs).mean() for f in (given, moved)]
        basic = [errors(f, "pso", budget=400_000, runs=runs).mean() for f in (given, moved)]
        row(f"{given.name} {given.title}", printed.BILEVEL[index], *ours, printed.BASIC_PSO[index], *basic)


@main.command()
@number("runs", default=10)
@number("budget", default=20_000)
def neurodynamic(runs: int, budget: int) -> None:
    """Examples 1 to 7: runs that come within 1e-4 of the minimum, given the exact gradient."""

    def attempt(f: Function, seed: int, networks: int, restart: bool = False) -> tuple[bool, int]:
        best = run(f, "neurodynamic", budget=budget, seed=seed, options={"networks": networks, "restart": restart})
        return best.fun - (f.minimum or 0) < 1e-4, best.nfev

    head("Example", "Networks", "One group", "its evaluations", "shifted", "With restarts")
    for f, moved, networks in zip(
        suite("neurodynamic"), suite("neurodynamic", shift=True), printed.NETWORKS, strict=True
    ):
        found, spent = zip(*(attempt(f, seed, networks) for seed in range(runs)), strict=True)
        shifted = sum(attempt(moved, seed, networks)[0] for seed in range(runs)) if f.centred else ""
        # A run with restarts begins with the same group.
        restarted = sum(found[seed] or attempt(f, seed, networks, restart=True)[0] for seed in range(runs))
        row(f.title, networks, sum(found), f"{np.median(spent):,.0f}", shifted, restarted)


@main.command()
@click.argument("name", type=click.Choice(list(printed.DVENN)))
@click.option("--function", "functions", multiple=True)
@click.option("--data", help="The folder of the official CEC 2013 files.")
@number("runs", default=1)
@number("budget", default=30_000)
def dvenn(name: str, functions: tuple[str, ...], data: str | None, runs: int, budget: int) -> None:
    """Tables 2 and 3: CEC 2010 with 2,000 variables, CEC 2013 with 1,000."""
    head("Function", "Paper's DVENN", "Paper's CSO", "`dvenn-paper`", "`dvenn`", "`cso`")
    for f in suite(name, functions, dimension=2000 if name == "cec2010" else None, data=data):
        index = int(f.name[1:]) - 1
        ours = [errors(f, method, budget=budget, runs=runs).mean() for method in ("dvenn-paper", "dvenn", "cso")]
        row(f.name, printed.DVENN[name][index], printed.CSO[name][index], *ours)


class Blindfolded(DVENN):
    """`dvenn` whose network sees noise: it has rates of the usual kind, which tell nothing about the costs."""

    def rates(self, eye: Eye, change: Array) -> tuple[Array, Array]:
        rng = np.random.default_rng(zlib.crc32(change.tobytes()))
        return super().rates(eye, -rng.random(change.shape))  # the grid's costs only fall


def without(repair: str) -> DVENN:
    """Return `dvenn` with one of its methods as the paper prints it."""
    variant: DVENN = type("Variant", (DVENN,), {repair: getattr(DVENNPaper, repair)})()
    return variant


@main.command()
@number("runs", default=7)
@number("budget", default=100_000)
def ablation(runs: int, budget: int) -> None:
    """Medians of `dvenn` less one part, on shifted functions of 30 variables. * differs from `dvenn` at p < 0.01."""
    functions = suite("yao", ["sphere", "schwefel-1.2", "rosenbrock", "rastrigin", "ackley"], shift=True)
    variants = {
        "no visual network: every rate 1": DVENN(vision=False),
        "the network sees noise": Blindfolded(),
        "rates as printed": without("rates"),
        "donors from the node's own candidates": without("donors"),
        "pull from x_r1": without("pull"),
        "η from 0 to 1": without("eta"),
        "no crossover": without("mix"),
        "states always replaced": without("replaces"),
        "`dvenn-paper`": DVENNPaper(),
    }
    head("Variant", *(f.title for f in functions))
    whole = [errors(f, "dvenn", budget=budget, runs=runs) for f in functions]
    row("`dvenn`", *map(np.median, whole))
    for label, variant in variants.items():
        found = [errors(f, variant, budget=budget, runs=runs) for f in functions]
        marks = [" *" * bool(mannwhitneyu(a, b).pvalue < 0.01) for a, b in zip(found, whole, strict=True)]
        row(label, *(f"{np.median(error):.3g}{mark}" for error, mark in zip(found, marks, strict=True)))


if __name__ == "__main__":
    main()
