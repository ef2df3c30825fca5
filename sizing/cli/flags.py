"""The options that several commands share."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path

import click

from sizing.defaults import TIMEOUT
from sizing.errors import ProblemError, suggested

PATH = click.Path(path_type=Path, readable=False)
"""Left unchecked here, so that the message is the same as in Python."""

as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
earlier = click.option("--from", "earlier", type=PATH, metavar="RUN", help="Start from an earlier run's best design.")
no_report = click.option("--no-report", is_flag=True, help="Write no report.html, plots or CSV.")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Simulate on the Dask cluster at this address.")
timeout = click.option("--timeout", metavar="SECONDS", help=f"For one design in one corner.  [default: {TIMEOUT:g}]")
workers = click.option("--workers", type=int, metavar="N", help="ngspice processes.  [default: one per core]")


def _give_consent(context: click.Context, _: click.Parameter, is_given: bool) -> None:
    """Hold the user's word for the whole command; without it, a refusal gives the command that has it."""
    from netlists.writeback.xschem.netlisting import consent

    is_own = context.info_name in sys.argv[1:2]
    how = f"run: {suggested(sys.argv[1], '--run-xschem', *sys.argv[2:])}" if is_own else "add --run-xschem"
    context.with_resource(consent(is_given, how=how))


run_xschem = click.option(
    "--run-xschem",
    is_flag=True,
    expose_value=False,
    callback=_give_consent,
    help="Let xschem netlist a .sch circuit, which runs the Tcl in it.",
)


def assignments(flag: str, given: Iterable[str]) -> dict[str, str]:
    """Read a repeated NAME=VALUE option.

    Args:
        flag: The option, for messages.
        given: The text of each use.

    Returns:
        The values by name, still as text.

    >>> assignments("--set", ["r=4.7k", "c = 1n"])
    {'r': '4.7k', 'c': '1n'}
    """
    found: dict[str, str] = {}
    for text in given:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise ProblemError(f'{flag}: "{text}" is no assignment; write {flag} NAME=VALUE')
        if name.lower() in map(str.lower, found):
            raise ProblemError(f'{flag}: "{name}" is given twice; keep one')
        found[name] = value
    return found
