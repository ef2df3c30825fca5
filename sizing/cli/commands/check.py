"""`sizeamp check`."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from sizing.cli import flags, terminal
from sizing.cli.exit_codes import NOT_MET


@click.command("check")
@click.argument("problem", type=flags.PATH)
@click.option("--set", "changes", multiple=True, metavar="NAME=VALUE", help="Give a parameter this value.")
@flags.earlier
@flags.run_xschem
@flags.workers
@flags.timeout
@flags.as_json
def command(
    problem: Path,
    changes: tuple[str, ...],
    earlier: Path | None,
    workers: int | None,
    timeout: str | None,
    as_json: bool,
) -> None:
    """Show one design's specs in every corner.

    The design is the netlist's own, or an earlier run's best. Nothing is written.

    \b
    Example:
      sizeamp check amp/opamp.toml --set dif_w=20u --set c_out=2p
    """
    from sizing.api.checking import check

    parameters = flags.assignments("--set", changes)
    result = check(problem, parameters, start=earlier, workers=workers, timeout=timeout)
    terminal.show_result(result, as_json=as_json)
    sys.exit(0 if result.met else NOT_MET)
