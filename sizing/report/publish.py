"""Put the sections in order, draw their figures, and write the files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from sizing.explore.tradeoff import Tradeoff
from sizing.plots import margins, progress, sizes
from sizing.plots.canvas import png
from sizing.plots.canvas.style import styled
from sizing.plots.outcome import Outcome
from sizing.plots.section import Section
from sizing.plots.waveforms import figures as waveforms
from sizing.plots.waveforms.chart import Chart
from sizing.report import confirmation, costs, overview, page, setup, shortfall, signoff, specs
from sizing.store.folder import file_names, write_file, writing


def write(outcome: Outcome, charts: Sequence[Chart], simulated: Sequence[Section], csv: bytes, folder: Path) -> Path:
    """Write the report into a folder, and return the page's path.

    The page is written last, so that it is never newer than the files beside it.

    Args:
        outcome: The run, scored.
        charts: The waveforms of each analysis.
        simulated: What else was simulated again, or a section that says why nothing could be simulated.
        csv: Every evaluation.
        folder: It is made if need be. Plots of an earlier report are removed from it.
    """
    with styled():
        return _write_page(overview.head(outcome), _sections(outcome, charts, simulated), csv, folder)


def write_curve(found: Tradeoff, csv: bytes, folder: Path) -> Path:
    """Write the report of a trade-off curve into a folder, and return the page's path."""
    head = costs.curve_head(found, name=overview.title(found._run), footer=overview.footer(found._run))
    with styled():
        return _write_page(head, costs.curve_sections(found), csv, folder)


def _write_page(head: page.Head, sections: Sequence[Section], csv: bytes, folder: Path) -> Path:
    sections = [section for section in sections if section.paragraphs or section.tables or section.figures]
    pictures = [picture for section in sections for picture in section.figures]
    images = [png.encoded(picture.figure) for picture in pictures]
    plots, path = folder / "plots", folder / "report.html"
    files = [plots / f"{name}.png" for name in file_names(picture.name for picture in pictures)]
    with writing(plots):
        plots.mkdir(parents=True, exist_ok=True)
    for file, image in zip(files, images, strict=True):
        write_file(file, image)
    write_file(folder / page.CSV_FILE, csv)
    write_file(path, page.render(head, sections=sections, images=images, csv=csv))
    with writing(plots):
        for file in plots.glob("*.png"):
            if png.is_ours(file) and not any(map(file.samefile, files)):
                file.unlink()
    return path


def _sections(outcome: Outcome, charts: Sequence[Chart], simulated: Sequence[Section]) -> list[Section]:
    return [
        specs.section(outcome),
        costs.relaxation_section(outcome.run),
        shortfall.section(outcome),
        confirmation.section(outcome),
        margins.section(outcome),
        waveforms.section(outcome, charts),
        *simulated,
        sizes.section(outcome),
        progress.section(outcome),
        *signoff.sections(outcome.run),
        setup.section(outcome.run),
    ]
