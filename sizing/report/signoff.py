"""The report's sections on sensitivity and yield."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sizing.plots import spreads
from sizing.plots.section import Cell, Picture, Section, Table
from sizing.run import tables, yield_summary
from sizing.run.verdict import Standing
from sizing.run.yield_verdict import YieldVerdict, verdict_on
from sizing.signoff.findings import findings

if TYPE_CHECKING:
    from sizing.run.run import Run
    from sizing.signoff.sensitivities import Sensitivity
    from sizing.signoff.yields import Yield

_TABLE_WIDTH = 130


def sections(run: Run) -> list[Section]:
    """Return a section for each of these that the run's best design has."""
    found = findings(run)
    verdict = verdict_on(run, Standing(run).best) if run.settings.for_yield else None
    return [
        *([_sized_for_yield(run, verdict)] if verdict else []),
        *([_sensitivity(found.sensitivity)] if found.sensitivity else []),
        *([_yield(found.yield_)] if found.yield_ else []),
        *(
            Section(
                command.capitalize(),
                [f"The {command} was of an earlier design, and is not shown. For this one: sizeamp {command} RUN"],
            )
            for command in found.stale
        ),
    ]


def _sized_for_yield(run: Run, verdict: YieldVerdict) -> Section:
    (head, _), *rows = yield_summary.table(verdict)
    marked: list[list[str | Cell]] = [
        [row[0], Cell(row[1], "fail" if blamed else ""), *row[2:]] for row, blamed in rows
    ]
    caption = "A distance is from the nominal circuit to the nearest that fails. Causes are shares of the variance."
    pictures = []
    if spreads.shown_specs(verdict):
        pictures.append(Picture("yield-spreads", spreads.plot(run, verdict), "A dot is a sample; red ones fail."))
    paragraphs = [f"{line}." for line in yield_summary.remarks(run, verdict)]
    return Section("Sizing for yield", paragraphs, [Table(head, marked, caption, left=(0, 4))], pictures)


def _sensitivity(found: Sensitivity) -> Section:
    summary = tables.of_sensitivity(found)
    blocks = list(summary.blocks(_TABLE_WIDTH))
    listed = [
        Table(head, rows, "The same as a table" + f", part {at}" * (len(blocks) > 1), summary.left, folded=True)
        for at, (head, *rows) in enumerate(blocks, 1)
    ]
    caption = "Colour compares the parameters within a row. A row fades where no step moves a thousandth of its margin."
    picture = Picture("sensitivity", found.plot(), caption)
    return Section("Sensitivity", [summary.headline, *(note.sentence() for note in summary.notes)], listed, [picture])


def _yield(found: Yield) -> Section:
    summary = tables.of_yield(found)
    head, *rows = summary.rows
    marked: list[list[str | Cell]] = [
        [*row[:2], Cell(row[2], "pass" if spec.yield_ == 1 else "fail"), *row[3:]]
        for row, spec in zip(rows, found.specs.values(), strict=True)
    ]
    caption = "Mean and deviation are those of each spec's worst corner; the margin is the mean's, in deviations."
    listed = [Table(head, marked, caption, summary.left)]
    if len(found.corners) > 1:
        listed.append(Table(["corner", "yield", "specs that fail"], _by_corner(found), "By corner", (0, 2), True))
    pictures = [
        Picture("yield-histograms", found.plot_histograms(), "Samples beyond a limit are in red."),
        Picture(
            "yield-normal",
            found.plot_normal(),
            "Normal values follow the straight line. Where the tails leave it, a margin in σ says little of the yield.",
        ),
    ]
    warnings = [f"Warning: {warning}." for warning in found.warnings]
    notes = [note.sentence() for note in summary.notes]
    return Section("Yield", [summary.headline, *notes, *warnings], listed, pictures)


def _by_corner(found: Yield) -> list[list[str]]:
    return [
        [
            corner,
            tables.percent(share, found.samples),
            ", ".join(
                f"{name} ({tables.percent(spec.corners[corner].yield_, found.samples)})"
                for name, spec in found.specs.items()
                if corner in spec.corners and spec.corners[corner].yield_ < 1
            ),
        ]
        for corner, share in sorted(found.corners.items(), key=lambda item: item[1])
    ]
