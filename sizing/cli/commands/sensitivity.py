"""`sizeamp sensitivity`."""

from __future__ import annotations

import json
import shutil
import sys
from pathlib import Path

import click

from sizing.cli import flags, terminal


@click.command("sensitivity")
@click.argument("run", type=flags.PATH)
@click.option("--step", default="1%", show_default=True, metavar="PERCENT", help="How far each parameter is moved.")
@flags.workers
@flags.timeout
@flags.scheduler
@flags.no_report
@flags.as_json
def command(
    run: Path,
    step: str,
    workers: int | None,
    timeout: str | None,
    scheduler: str | None,
    no_report: bool,
    as_json: bool,
) -> None:
    """Show how far each spec's margin moves with each parameter.

    It works on the run's best design, and adds a heat map to the report.

    \b
    Example:
      sizeamp sensitivity runs/opamp
    """
    from sizing.api.differences import sensitivity
    from sizing.run import tables

    found = sensitivity(run, step=step, workers=workers, scheduler=scheduler, timeout=timeout, report=not no_report)
    if as_json:
        terminal.echo(json.dumps(found.as_dict(), indent=2))
        return
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else tables.WIDTH
    terminal.echo(tables.of_sensitivity(found).text(width))
