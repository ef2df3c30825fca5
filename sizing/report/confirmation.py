"""What finer analyses said of the best design, and which commands proved too coarse."""

from __future__ import annotations

from sizing.plots.outcome import Outcome
from sizing.plots.section import Cell, Row, Section, Table
from sizing.run.confirmation import Confirmation
from sizing.run.verdict import value_text


def section(outcome: Outcome) -> Section:
    """Return the section; it is empty where no design was put to finer analyses."""
    confirmation = outcome.run.confirmation(outcome.best)
    paragraphs, tables = [], [_too_coarse(outcome)]
    if confirmation and confirmation.commands:
        paragraphs.append(
            "Confirmed: this design was simulated again in every corner, with denser sweeps and finer time steps, "
            "and no value broke its limit by more than a tenth of its norm."
        )
        if any(outcome.run.plan.probes(corner, confirmation.commands) for corner in outcome.run.plan.bound):
            paragraphs.append("A probe of all its nodes found no instability that would void a spec.")
        tables.append(_compared(outcome, confirmation))
    elif confirmation:
        paragraphs.append("Confirmed: no analysis that the specs read has a finer form.")
    elif outcome.met and outcome.run.log.predates_confirmation and outcome.run.problem.netlist is not None:
        paragraphs.append("An earlier release stored this run, and confirmed no design; sizeamp resume does so.")
    return Section("Confirmation", paragraphs, [table for table in tables if table.rows])


def _too_coarse(outcome: Outcome) -> Table:
    run = outcome.run
    rows: list[Row] = [
        [
            cause.analysis,
            Cell(cause.spec, note=cause.corner if len(outcome.corners) > 1 else ""),
            value_text(run, cause.spec, cause.value),
            Cell(value_text(run, cause.spec, cause.finer_value), "fail"),
            Cell(cause.command, "code"),
        ]
        for stage in run.log.stages
        for cause in stage.causes
    ]
    head = ["Analysis", "Spec", "Coarse", "Finer", "Used from then on"]
    return Table(head, rows, caption="Analyses that were too coarse, and hid a broken limit", left=(0, 1, 4))


def _compared(outcome: Outcome, confirmation: Confirmation) -> Table:
    run = outcome.run
    rows: list[Row] = []
    for name, values in confirmation.values.items():
        spec = outcome.specs[name]
        commands = [confirmation.commands.get(analysis) for analysis in run.plan.analyses_of(name)]
        rows.append(
            [
                Cell(name, note=outcome.deciding_corner(name) or "" if len(outcome.corners) > 1 else ""),
                value_text(run, name, spec.worst),
                value_text(run, name, values[spec.worst_corner]),
                Cell("; ".join(filter(None, commands)), "code"),
            ]
        )
    head = ["Spec", "Worst value", "Finer", "Finer command"]
    return Table(head, rows, caption="Each spec beside its finer value", left=(0, 3), folded=True)
