"""`sizeamp report`."""

from __future__ import annotations

from pathlib import Path

import click

from sizing.cli import flags


@click.command("report")
@click.argument("run", type=flags.PATH)
def command(run: Path) -> None:
    """Write a run's report again, also for one that was cut short.

    \b
    Example:
      sizeamp report runs/opamp
    """
    from sizing.api.result import Result

    click.echo(Result.load(run).write_report())
