"""Run the trials that have no stored outcome, and print the tables."""

from __future__ import annotations

import importlib.util
import logging
from pathlib import Path

import click

from benchmarks.sizing_peers import convergence, plan, tables, trials, wall_time
from benchmarks.sizing_peers.circuits import ROOT

_TRIALS = plan.trials()


@click.command(help=__doc__)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=ROOT / "runs" / "sizing_peers",
    help="The folder for the outcomes and the plot; by default runs/sizing_peers.",
)
@click.option(
    "--optimizer",
    "optimizers",
    type=click.Choice(list(dict.fromkeys(trial.optimizer for trial in _TRIALS))),
    multiple=True,
    help="Run only this optimizer's trials.",
)
@click.option(
    "--circuit",
    "circuits",
    type=click.Choice(list(dict.fromkeys(trial.circuit.name for trial in _TRIALS))),
    multiple=True,
    help="Run only this circuit's trials.",
)
@click.option("--again", is_flag=True, help="Run the chosen trials even if they are stored, as after a change of code.")
@click.option(
    "--races",
    type=click.IntRange(0),
    default=5,
    show_default=True,
    help="Seeds on which `sizeamp run` is timed against a designer's script.",
)
def main(out: Path, optimizers: tuple[str, ...], circuits: tuple[str, ...], again: bool, races: int) -> None:
    logging.getLogger("sizing").setLevel(logging.ERROR)  # the middle of the ranges is often a dead circuit
    store = trials.Store(out / "trials.jsonl")
    chosen = [
        trial
        for trial in _TRIALS
        if (not optimizers or trial.optimizer in optimizers)
        and (not circuits or trial.circuit.name in circuits)
        and (again or not store.get(trial))
    ]
    if any(trial.optimizer == "scbo" for trial in chosen) and not importlib.util.find_spec("botorch"):
        click.echo("SCBO gives only its kept trials; for more: pip install torch botorch", err=True)
        chosen = [trial for trial in chosen if trial.optimizer != "scbo"]
    for number, trial in enumerate(chosen, 1):
        outcome = trials.run(trial)
        store.add(trial, outcome)
        verdict = f"met after {outcome.evaluations:,}" if outcome.met else f"not met, cost {outcome.cost:.3g}"
        click.echo(f"{number}/{len(chosen)} {trial.key()}: {verdict}", err=True)
    for title, table in tables.tables(store).items():
        click.echo(f"{title}\n\n{table}\n")
    convergence.plot(store, out / "convergence.png")
    click.echo(f"The plot is {out / 'convergence.png'}\n")
    if races:
        timings = {seed: wall_time.race(seed, cap=plan.LONG_CAP) for seed in range(1, races + 1)}
        click.echo(f"Wall time on the op-amp, with {wall_time.WORKERS} workers\n\n{tables.race_table(timings)}")


if __name__ == "__main__":
    main()
