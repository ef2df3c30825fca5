"""`sizeamp relax`."""

from __future__ import annotations

import json
import sys
from pathlib import Path

import click

from sizing.cli import flags, terminal
from sizing.cli.exit_codes import NOT_MET
from sizing.defaults import BUDGET, SEED
from sizing.errors import suggested


@click.command("relax", context_settings={"show_default": True})
@click.argument("run", type=flags.PATH)
@click.option("--budget", default=BUDGET, metavar="N", help="The most new designs to try, over all specs.")
@click.option("--seed", default=SEED, metavar="N", help="It decides the result.")
@flags.workers
@flags.timeout
@flags.scheduler
@flags.no_report
@flags.as_json
def command(
    run: Path,
    budget: int,
    seed: int,
    workers: int | None,
    timeout: str | None,
    scheduler: str | None,
    no_report: bool,
    as_json: bool,
) -> None:
    """Find how far each spec alone must give way for the others to be met.

    After Ctrl-C, the same command goes on where it left off.

    \b
    Example:
      sizeamp relax runs/opamp
      sizeamp pick runs/opamp gain
    """
    from sizing.api.relaxing import relax

    with terminal.study_progress(go_on="the same command") as callback:
        found = relax(
            run,
            seed=seed,
            budget=budget,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            report=not no_report,
            callback=callback,
        )
    terminal.echo(json.dumps(found.as_dict(), indent=2) if as_json else found)
    names = [name for name, answer in found.specs.items() if answer]
    if not (names or found.together):
        sys.exit(NOT_MET)
    if found.evaluations >= budget:
        terminal.say(f"the budget is spent; to search on: {suggested('relax', run, '--budget', 2 * budget)}")
    if names or found.evaluations:
        terminal.say(f"to make {'one of them' if names else 'that'} a run: {suggested('pick', run, *names[:1])}")
