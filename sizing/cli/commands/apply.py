"""`sizeamp apply`."""

from __future__ import annotations

import json
from pathlib import Path

import click

from sizing.cli import flags
from sizing.errors import suggested


@click.command("apply")
@click.argument("run", type=flags.PATH)
@click.argument("schematic", type=flags.PATH)
@click.option("-o", "--out", type=flags.PATH, metavar="DIR", help="Write a sized copy into this folder.")
@click.option("--in-place", is_flag=True, help="Change the schematic's own files.")
@flags.as_json
def command(run: Path, schematic: Path, out: Path | None, in_place: bool, as_json: bool) -> None:
    """Write a run's sizes into its schematic.

    SCHEMATIC is the top .sch of xschem, .asc of LTspice or .kicad_sch of KiCad. Only the values change, in all files
    or in none. With neither -o nor --in-place, the changes are shown and nothing is written.

    \b
    Example:
      sizeamp apply runs/amplifier amplifier.sch --in-place
    """
    from sizing.api.schematics import apply

    applied = apply(run, schematic, out, in_place=in_place)
    if as_json:
        click.echo(json.dumps(applied.as_dict(), indent=2))
        return
    click.echo(str(applied))
    if applied.written:
        click.echo(f"Wrote {', '.join(map(str, applied.written))}")
    elif out is not None:
        click.echo(f"{out} holds this copy already.")
    elif applied.changes:
        click.echo(
            f"Nothing is written. For a copy, add -o DIR; or: {suggested('apply', run, schematic, '--in-place')}"
        )
