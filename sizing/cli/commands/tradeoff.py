"""`sizeamp tradeoff`."""

from __future__ import annotations

from contextlib import nullcontext
from functools import partial
from pathlib import Path

import click

from sizing.cli import flags, terminal
from sizing.defaults import BUDGET, POINTS, SEED


@click.command("tradeoff", context_settings={"show_default": True})
@click.argument("problem", type=flags.PATH)
@click.argument("specs", nargs=2, metavar="SPEC SPEC")
@click.option("--points", default=POINTS, metavar="N", help="How many points to spread along the curve.")
@click.option(
    "--between", nargs=2, metavar="LOW HIGH", help="The range of the first spec.  [default: all of the curve]"
)
@click.option("--out", type=flags.PATH, metavar="DIR", help="The curve's folder.  [default: runs/NAME-tradeoff]")
@click.option("--budget", default=BUDGET, metavar="N", help="The most designs to try, over all points.")
@click.option("--seed", default=SEED, metavar="N", help="It decides the result.")
@flags.run_xschem
@flags.workers
@flags.timeout
@flags.earlier
@flags.scheduler
@flags.no_report
@flags.as_json
def command(
    problem: Path,
    specs: tuple[str, str],
    points: int,
    between: tuple[str, str] | None,
    out: Path | None,
    budget: int,
    seed: int,
    workers: int | None,
    timeout: str | None,
    earlier: Path | None,
    scheduler: str | None,
    no_report: bool,
    as_json: bool,
) -> None:
    """Find the best that two specs can do together, with all others held.

    \b
    Example:
      sizeamp tradeoff amp/opamp.toml ugbw area --between 20MHz 100MHz
      sizeamp pick runs/opamp-tradeoff 3
    """
    from sizing.api.curves import tradeoff
    from sizing.problem.problem import Problem
    from sizing.store.folder import unused_folder

    loaded = Problem.load(problem)
    with nullcontext(out) if out else unused_folder(Path("runs"), f"{problem.stem}-tradeoff") as folder:
        search = partial(
            tradeoff,
            loaded,
            *specs,
            points=points,
            between=between,
            out=folder,
            start=earlier,
            seed=seed,
            budget=budget,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            report=not no_report,
        )
        terminal.show_curve(search, folder=folder, as_json=as_json)
