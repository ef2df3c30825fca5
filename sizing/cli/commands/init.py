"""`sizeamp init`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from sizing.activity import doing
from sizing.cli import flags, terminal
from sizing.errors import ProblemError, suggested


@click.command("init")
@click.argument("netlist", type=flags.PATH)
@click.option("-o", "--out", type=flags.PATH, metavar="FILE", help="Where to write it.  [default: NETLIST with .toml]")
@flags.run_xschem
def command(netlist: Path, out: Path | None) -> None:
    """Draft a problem file from a netlist or a schematic.

    Parameters come from its .param lines or its literal sizes, corners from its libraries' sections, analyses from its
    dot lines and .control blocks, and specs from the numbers that it prints, with limits around today's values.

    \b
    Example:
      sizeamp init amp.spice -o amp.toml
    """
    from sizing.draft import draft

    if netlist.suffix.lower() == ".toml":
        raise ProblemError(f"{netlist}: this is a problem file; name a netlist, or use `sizeamp check` on it")
    out = out or netlist.parent / f"{netlist.stem}.toml"
    taken = ProblemError(f"{out}: exists, and is never overwritten; name another file with -o")
    if os.path.lexists(out):
        raise taken
    with _steps_shown() as progress:
        drafted = draft(netlist, progress)
    for warning in drafted.warnings:
        terminal.say(f"warning: {warning}", colour="yellow")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("x", encoding="utf-8") as file:
            file.write(drafted.text(out.parent))
    except OSError as error:
        if os.path.lexists(out) and isinstance(error, FileExistsError):
            raise taken from None
        raise ProblemError(f"{out}: cannot be written ({error.strerror}); name another file with -o") from None
    parts = {"parameter": drafted.parameters, "corner": drafted.corners, "spec": drafted.specs}
    counts = {noun: sum(entry.active for entry in entries) for noun, entries in parts.items()}
    counts["corner"] = counts["corner"] or 1
    told = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    consent = ["--run-xschem"] * (netlist.suffix.lower() == ".sch")
    click.echo(f"Wrote {out}: {told}. Set its ranges and limits, then: {suggested('run', out, *consent)}")


@contextmanager
def _steps_shown() -> Iterator[Callable[[str], None]]:
    """Yield a function that names the step at hand."""
    with ExitStack() as steps:

        def begin(step: str) -> None:
            steps.close()
            steps.enter_context(doing(step))

        begin("reading the netlist")
        yield begin
