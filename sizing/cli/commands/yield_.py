"""`sizeamp yield`."""

from __future__ import annotations

import json
from pathlib import Path

import click

from sizing.cli import flags, terminal
from sizing.defaults import SEED
from sizing.signoff import SAMPLES


@click.command("yield", context_settings={"show_default": True})
@click.argument("run", type=flags.PATH)
@click.option("--samples", default=SAMPLES, metavar="N", help="How many circuits to draw.")
@click.option("--seed", default=SEED, metavar="N", help="It decides the samples.")
@click.option("--rare", is_flag=True, help="Also estimate rates far below 1 / samples, as at 4 to 6 σ.")
@click.option("--no-causes", is_flag=True, help="Spare the simulations that find who causes the spread.")
@flags.run_xschem
@flags.workers
@flags.timeout
@flags.scheduler
@flags.no_report
@flags.as_json
def command(
    run: Path,
    samples: int,
    seed: int,
    rare: bool,
    no_causes: bool,
    workers: int | None,
    timeout: str | None,
    scheduler: str | None,
    no_report: bool,
    as_json: bool,
) -> None:
    """Estimate the yield of a run's best design by Monte Carlo.

    The problem file's [monte_carlo] table says what varies; it may be added after sizing. Samples are kept in the
    run, so after Ctrl-C, or with more samples, the command goes on from those that it has.

    \b
    Example:
      sizeamp yield runs/opamp --samples 1000
    """
    from sizing.api.sampling import estimate_yield

    with terminal.progress_line() as show:
        found = estimate_yield(
            run,
            samples=samples,
            seed=seed,
            rare=rare,
            causes=not no_causes,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            report=not no_report,
            callback=lambda done, passed: show(f"{done:,} of {samples:,} samples, {passed:,} meet every spec"),
            on_step=lambda doing, simulations: show(f"{doing}, {simulations:,} more simulations"),
        )
    terminal.echo(json.dumps(found.as_dict(), indent=2) if as_json else found)
