"""`sizeamp resume`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from sizing.cli import flags, terminal


@click.command("resume")
@click.argument("run", type=flags.PATH)
@click.option("--budget", type=int, metavar="N", help="A new budget, counted from the run's start.")
@flags.workers
@flags.timeout
@flags.scheduler
@flags.no_report
@flags.as_json
def command(
    run: Path,
    budget: int | None,
    workers: int | None,
    timeout: str | None,
    scheduler: str | None,
    no_report: bool,
    as_json: bool,
) -> None:
    """Go on with a run or a trade-off curve that was stopped or has spent its budget.

    It uses the decks and the problem that the run stored, and ends where an unbroken run would.

    \b
    Example:
      sizeamp resume runs/opamp --budget 5000
    """
    from sizing.api.curves import holds_curve, resume_curve
    from sizing.api.runs import resume

    is_curve = holds_curve(run)
    again: Callable[..., Any] = partial(
        resume_curve if is_curve else resume,
        run,
        budget=budget,
        workers=workers,
        scheduler=scheduler,
        timeout=timeout,
        report=not no_report,
    )
    if is_curve:
        terminal.show_curve(again, folder=run, as_json=as_json)
    else:
        terminal.show_search(again, as_json=as_json)
