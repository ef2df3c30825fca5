"""`sizeamp pick`."""

from __future__ import annotations

import sys
from contextlib import nullcontext
from pathlib import Path

import click

from sizing.cli import flags, terminal
from sizing.cli.exit_codes import NOT_MET


@click.command("pick")
@click.argument("folder", type=flags.PATH)
@click.argument("which", required=False, metavar="[POINT|SPEC]")
@click.option("--out", type=flags.PATH, metavar="DIR", help="The new run's folder.  [default: runs/FOLDER-POINT]")
@flags.workers
@flags.no_report
@flags.as_json
def command(
    folder: Path, which: str | None, out: Path | None, workers: int | None, no_report: bool, as_json: bool
) -> None:
    """Make a run of a point of a curve, or of an answer of relax.

    \b
    Example:
      sizeamp pick runs/opamp-tradeoff 3
      sizeamp pick runs/opamp gain
    """
    from sizing.api.picking import pick
    from sizing.store.folder import file_names, unused_folder

    (name,) = file_names([f"{folder.absolute().name}-{which or 'picked'}"])
    with nullcontext(out) if out else unused_folder(Path("runs"), name) as target:
        result = pick(folder, which, out=target, workers=workers, report=not no_report)
    terminal.show_result(result, as_json=as_json)
    sys.exit(0 if result.met else NOT_MET)
