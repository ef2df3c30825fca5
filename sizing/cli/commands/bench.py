"""`sizeamp bench`: compare optimizers on a suite of test functions."""

from __future__ import annotations

import json
import math
import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sizing.cli import flags
from sizing.errors import ProblemError, RunError

if TYPE_CHECKING:
    from optimizers.benchmarks.comparison import Comparison
    from optimizers.benchmarks.trial import Entrant

# For each suite, a baseline and the method of the paper that uses it.
_RIVALS = {
    "yao": ("de", "de3"),
    "ioa": ("de", "ioa"),
    "bilevel": ("pso", "bilevel-pso"),
    "neurodynamic": ("pso", "neurodynamic"),
    "cec2010": ("cso", "dvenn"),
    "cec2013": ("cso", "dvenn"),
    "commitment": ("de", "ioa"),
}
_FILES = ("bench.json", "convergence.png")
_SECONDS_BETWEEN_LINES = 5.0


@click.command("bench")
@click.argument("suite")
@click.option(
    "--optimizer",
    "methods",
    multiple=True,
    metavar="NAME",
    help="An optimizer, or NAME:KEY=VALUE,... with options of its own; repeat to compare.  "
    "[default: a baseline, and the method of the suite's paper]",
)
@click.option("--option", "options", multiple=True, metavar="KEY=VALUE", help="An option for every optimizer.")
@click.option("--function", "names", multiple=True, metavar="NAME", help="Such as f9 or rastrigin.  [default: all]")
@click.option("--dimension", type=int, metavar="N", help="The number of variables.  [default: the paper's]")
@click.option("--shift", is_flag=True, help="Move each optimum that lies at the centre of its box.")
@click.option("--data", metavar="DIR", help="The official files of a CEC suite.  [default: generated data]")
@click.option("--budget", default=10_000, show_default=True, metavar="N", help="Evaluations in a run.")
@click.option("--runs", default=10, show_default=True, metavar="N", help="Runs of each optimizer on each function.")
@click.option("--seed", default=1, show_default=True, metavar="N", help="The first run's seed; the rest count on.")
@click.option("--workers", type=int, metavar="N", help="Cores to use.  [default: all]")
@click.option("--out", type=flags.PATH, metavar="DIR", help="The results' folder.  [default: runs/bench-SUITE]")
@flags.as_json
def command(
    suite: str,
    methods: tuple[str, ...],
    options: tuple[str, ...],
    names: tuple[str, ...],
    dimension: int | None,
    shift: bool,
    data: str | None,
    budget: int,
    runs: int,
    seed: int,
    workers: int | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Compare optimizers on a suite of test functions.

    SUITE is yao, ioa, bilevel, neurodynamic, cec2010, cec2013 or commitment. Each optimizer after the first is set
    against the first by a rank-sum test. The results are also saved, as bench.json and convergence.png.

    \b
    Example:
      sizeamp bench yao --optimizer de --optimizer de3 --function rastrigin --budget 50000
    """
    from corners.local import available_cores
    from optimizers.benchmarks.comparison import compare
    from optimizers.benchmarks.trial import Setting
    from optimizers.benchmarks.workers import TrialError
    from sizing.simulation.evaluate import whole_number

    whole_number("budget", budget, least=1, most=10**12)
    whole_number("seed", seed, least=0)
    seeds = range(seed, seed + whole_number("runs", runs, least=1, most=10_000))
    cores = available_cores() if workers is None else whole_number("workers", workers, least=1, most=1024)
    setting = Setting(suite=suite.lower(), budget=budget, dimension=dimension, data=data, shift=shift)
    try:
        functions = setting.functions(*(name.strip() for word in names for name in word.split(",")))
        labels = dict.fromkeys(methods or _RIVALS[setting.suite])  # each once, in order
        entrants = [_entrant(label, shared=options) for label in labels]
    except ValueError as error:
        raise ProblemError(str(error)) from None

    total = len(functions) * len(entrants) * runs
    with _folder(out, setting.suite) as folder:
        try:
            with _progress(runs=total, evaluations=total * budget) as progress:
                comparison = compare(setting, functions, entrants, seeds=seeds, cores=cores, progress=progress)
        except TrialError as error:
            raise ProblemError(f"{error}; change its options or the dimension, or leave it out") from None
        text = json.dumps(comparison.as_json(), allow_nan=False, default=repr)
        click.echo(text if as_json else _table(comparison))
        _save(folder, text, comparison)


def _entrant(label: str, shared: Sequence[str]) -> Entrant:
    from optimizers.benchmarks.trial import Entrant
    from optimizers.options import options_of
    from optimizers.registry import resolve

    method, _, own = label.partition(":")
    given = _options("--option", shared) | _options("--optimizer", filter(None, own.split(",")))
    optimizer = resolve(method, given)
    every_option = {option.name: getattr(optimizer, option.name) for option in options_of(type(optimizer))}
    return Entrant(label=label, method=method, options=every_option)


def _options(flag: str, words: Iterable[str]) -> dict[str, str]:
    return {key.lower().replace("-", "_"): value for key, value in flags.assignments(flag, words).items()}


@contextmanager
def _folder(out: Path | None, suite: str) -> Iterator[Path]:
    """Make sure of the results' folder before the runs, so that none is wasted."""
    from sizing.store.folder import unused_folder, writing

    if out is None:
        with unused_folder(Path("runs"), f"bench-{suite}") as folder:
            yield folder
        return
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    if any(os.path.lexists(out / name) for name in _FILES):
        raise RunError(f"{out}: holds an earlier comparison, which is never overwritten; choose another folder")
    yield out


def _save(folder: Path, text: str, comparison: Comparison) -> None:
    from optimizers.benchmarks.convergence import plot_convergence
    from sizing.store.folder import writing

    with writing(folder):
        with (folder / _FILES[0]).open("x") as file:
            print(text, file=file)
        plot_convergence(comparison).savefig(folder / _FILES[1], dpi=110)
    click.echo(f"Written to {folder}: {', '.join(_FILES)}", err=True)


@contextmanager
def _progress(runs: int, evaluations: int) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on a terminal, and elsewhere a line now and then."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(f"0 of {runs} runs", total=evaluations)
            yield lambda done, spent: bar.update(task, completed=spent, description=f"{done} of {runs} runs")
        return
    due = 0.0

    def line(done: int, spent: int) -> None:
        nonlocal due
        if done == runs or time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            click.echo(f"{done} of {runs} runs, {spent / evaluations:.0%} of the evaluations", err=True)

    line(0, 0)
    yield line


def _table(comparison: Comparison) -> str:
    setting = comparison.setting
    first, *others = (entrant.label for entrant in comparison.entrants)
    rows = [["function", "optimizer", "mean", "deviation", "best", "worst", f"against {first}" if others else ""]]
    for standing in comparison.standings:
        function = standing.function
        heading = f"{function.name} {function.title}, {function.dimension}-D"
        for label, sample in standing.samples.items():
            figures = (sample.mean, sample.std, min(sample.values), max(sample.values))
            test = standing.tests.get(label)
            verdict = f"{test.verdict}, p = {test.p:.2g}" if test else ""
            cells = ["-" if math.isnan(figure) else f"{figure:.6g}" for figure in figures]
            rows.append([heading, label, *cells, verdict])
            heading = ""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{side}{width}" for side, width in zip("<<>>>><", widths, strict=True)]
    lines = ["  ".join(map(format, row, formats)).rstrip() for row in rows]
    runs = f"{len(comparison.seeds)} run{'s' * (len(comparison.seeds) > 1)}"
    title = f"{setting.suite}{', shifted' * setting.shift}: {runs} of {setting.budget:,} evaluations"
    return "\n\n".join(filter(None, [title, "\n".join(lines), "\n".join(_notes(comparison))]))


def _notes(comparison: Comparison) -> Iterator[str]:
    standings = comparison.standings
    first, *others = (entrant.label for entrant in comparison.entrants)
    for label in others:
        tally = Counter(standing.tests[label].verdict for standing in standings)
        yield f"{label} against {first}: better on {tally['better']}, worse on {tally['worse']}, tie on {tally['tie']}."
    if others and len(comparison.seeds) < 4:
        yield "The rank-sum test needs 4 runs or more to tell optimizers apart."
    for label in (first, *others):
        traces = [trace for standing in standings for trace in standing.samples[label].traces]
        if gradients := sum(trace.gradients for trace in traces):
            yield f"{label} also took {gradients / len(traces):,.0f} exact gradients a run, outside the budget."
    if centred := [standing.function.name for standing in standings if standing.function.centred]:
        yield f"An optimum at the centre of the box flatters some methods; --shift moves it in {', '.join(centred)}."
