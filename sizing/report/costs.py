"""What the specs cost: the page of a trade-off curve, and a run's sections on its relaxation and its prices."""

from __future__ import annotations

from sizing.explore import relaxation, tradeoff
from sizing.explore.relaxation import Relaxation
from sizing.explore.tradeoff import Tradeoff
from sizing.plots.section import Picture, Row, Section, Table
from sizing.report.page import Head
from sizing.run.run import Run
from sizing.run.verdict import limits_text
from sizing.store.database import FILE, damage_to


def relaxation_section(run: Run) -> Section:
    """Return what `relax` last found for a run, if anything."""
    if not (data := run.log.findings.get("relax")):
        return Section("")
    with damage_to(run.folder / FILE if run.folder else FILE):
        summary = relaxation.summary_of(Relaxation.from_dict(run, data))
    head, *rows = summary.rows
    notes = [note.sentence() for note in summary.notes]
    tables = [Table([text.capitalize() for text in head], rows, left=(0,))] if rows else []
    return Section("Least relaxation", [*notes, summary.headline], tables)


def curve_head(found: Tradeoff, name: str, footer: str) -> Head:
    """Return what stands above a curve."""
    return Head(
        name=name,
        met=bool(found.points),
        headline=tradeoff.summary_of(found).headline.removesuffix("."),
        effort="Each point meets all other specs in every corner, and is confirmed." if found.points else "",
        remarks=found.notes,
        warnings=found._run.warnings,
        tiles=[],
        footer=footer,
        kind="Trade-off",
        badges=("FOUND", "NONE"),
    )


def curve_sections(found: Tradeoff) -> list[Section]:
    """Return the curve, the sizes along it, and the specs that were held."""
    run = found._run
    held: list[Row] = [[name, limits_text(run, name)] for name in run.problem.specs if name not in found.specs]
    aside = (
        "A goal is set aside"
        if any(spec.goal for name, spec in run.problem.specs.items() if name not in found.specs)
        else ""
    )
    others = Section("Other specs", tables=[Table(["Spec", "Limit"], held, aside)] if held else [])
    if not found.points:
        return [others]
    head, *rows = tradeoff.summary_of(found).rows
    for row, point in zip(rows, found.points, strict=True):
        row += [axis.unit.exact(point.parameters[name]) for name, axis in run.space.axes.items()]
    caption = "To make a point an ordinary run, with its sized.cir: sizeamp pick FOLDER POINT"
    return [
        Section("Curve", figures=[Picture("tradeoff", found.plot(), caption)]),
        Section("Sizes", figures=[Picture("tradeoff-sizes", found.plot_parameters())] if run.space.axes else []),
        Section("Points", tables=[Table([*head, *run.space.axes], rows)]),
        others,
    ]
