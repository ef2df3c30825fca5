"""`sizeamp run`."""

from __future__ import annotations

from contextlib import nullcontext
from functools import partial
from pathlib import Path

import click

from sizing.cli import flags, terminal
from sizing.defaults import ANALYTIC_BUDGET, BATCH, BUDGET, OPTIMIZER, SEED


@click.command("run", context_settings={"show_default": True})
@click.argument("problem", type=flags.PATH)
@click.option("--out", type=flags.PATH, metavar="DIR", help="The run's folder.  [default: runs/NAME, or NAME-2, ...]")
@click.option("--optimizer", default=OPTIMIZER, metavar="NAME", help="One of those that `sizeamp optimizers` lists.")
@click.option("--option", "options", multiple=True, metavar="KEY=VALUE", help="An option of the optimizer.")
@click.option(
    "--budget",
    type=int,
    metavar="N",
    help=f"The most designs to try.  [default: {BUDGET}, or {ANALYTIC_BUDGET} for an analytic problem]",
)
@click.option("--seed", default=SEED, metavar="N", help="With --batch, it decides the result.")
@click.option("--batch", default=BATCH, metavar="N", help="Designs to simulate at once.")
@flags.run_xschem
@flags.workers
@flags.timeout
@click.option(
    "--keep-going",
    is_flag=True,
    help="Go on widening the margins once every spec is met; with a goal, search on elsewhere.",
)
@click.option("--all-corners", is_flag=True, help="Simulate every design in every corner, however many there are.")
@flags.earlier
@flags.scheduler
@flags.no_report
@flags.as_json
def command(
    problem: Path,
    out: Path | None,
    optimizer: str,
    options: tuple[str, ...],
    budget: int | None,
    seed: int,
    batch: int,
    workers: int | None,
    timeout: str | None,
    keep_going: bool,
    all_corners: bool,
    earlier: Path | None,
    scheduler: str | None,
    no_report: bool,
    as_json: bool,
) -> None:
    """Search for sizes that meet every spec in every corner.

    Ctrl-C stops the search and writes the best design so far.

    \b
    Example:
      sizeamp run amp/opamp.toml --out first --budget 500
    """
    from sizing.api.runs import size
    from sizing.problem.problem import Problem
    from sizing.store.folder import unused_folder

    loaded = Problem.load(problem)
    with nullcontext(out) if out else unused_folder(Path("runs"), problem.stem) as folder:
        search = partial(
            size,
            loaded,
            out=folder,
            optimizer=optimizer,
            options=flags.assignments("--option", options),
            budget=budget,
            seed=seed,
            batch=batch,
            start=earlier,
            keep_going=keep_going,
            all_corners=all_corners,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            report=not no_report,
        )
        terminal.show_search(search, as_json=as_json)
