"""The corner report: a page, its plots, and every evaluation as CSV. matplotlib is imported only when needed."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from corners.job import Pool
from corners.library import NgspiceUnavailable
from sizing.activity import doing
from sizing.errors import SizeampError
from sizing.plots.outcome import Outcome
from sizing.plots.section import Section
from sizing.plots.waveforms import gather
from sizing.plots.waveforms.chart import Chart
from sizing.report import evaluations, operating_points
from sizing.run.run import Run
from sizing.simulation.evaluate import Evaluator
from sizing.store.database import FILE, damage_to

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot_corners", "plot_parameters", "plot_progress", "plot_waveforms", "preload", "write"]


@doing("writing the report")
def write(run: Run, folder: Path, pool: Pool | None) -> Path:
    """Write a run's `report.html`, `plots/` and `evaluations.csv` into a folder, and return the first's path.

    The pool simulates the waveforms and operating points again; an analytic problem needs none.
    """
    if curve := run.log.findings.get("tradeoff"):
        from sizing.explore.tradeoff import Tradeoff
        from sizing.report import publish

        with damage_to(folder / FILE):
            found = Tradeoff.from_dict(run, curve)
        return publish.write_curve(found, csv=evaluations.as_csv(Outcome(run)), folder=folder)
    with _no_collection():
        with ThreadPoolExecutor(1) as background:
            loading = background.submit(preload)  # while the workers simulate
            outcome = Outcome(run)
            waveforms, simulated = _simulate(outcome, pool, loading)
        from sizing.report import publish

        csv = evaluations.as_csv(outcome)
        return publish.write(outcome, charts=waveforms, simulated=simulated, csv=csv, folder=folder)


def preload() -> None:
    """Import matplotlib, which is a large part of a report's time. A caller that has to wait anyway may do so early."""
    with _no_collection():
        import_module("matplotlib.figure")


def plot_corners(run: Run) -> Figure:
    """Plot each spec's margin in each corner."""
    from sizing.plots import margins

    return margins.plot(Outcome(run))


def plot_parameters(run: Run) -> Figure:
    """Plot each parameter within its range, at the start and in the end."""
    from sizing.plots import sizes

    return sizes.plot(Outcome(run))


def plot_progress(run: Run) -> Figure:
    """Plot the search's progress against evaluations."""
    from sizing.plots import progress

    return progress.plot(Outcome(run))


def plot_waveforms(run: Run, pool: Pool | None) -> dict[str, Figure]:
    """Plot the waveforms that the specs read, by title. An analytic problem has none."""
    if pool is None:
        return {}
    from sizing.plots.waveforms import figures

    outcome = Outcome(run)
    gathered = gather.charts(outcome, Evaluator(run.plan, pool, run.settings.timeout))
    return {title: picture.figure for title, picture in figures.pictures(outcome, gathered)}


@contextmanager
def _no_collection() -> Iterator[None]:
    """matplotlib makes many objects and little garbage, so looking for it meanwhile only takes time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _simulate(outcome: Outcome, pool: Pool | None, loading: Future[None]) -> tuple[list[Chart], list[Section]]:
    """Return the waveforms and the other simulated sections, or else a section that says why there are none."""
    if pool is None:
        return [], []
    try:
        evaluator = Evaluator(outcome.run.plan, pool, outcome.run.settings.timeout)
        charts, points = gather.charts(outcome, evaluator), operating_points.section(outcome, evaluator)
        loading.result()  # the details draw, and two threads that import matplotlib at once trip over each other
        return charts, [*_details(outcome, evaluator), points]
    except (NgspiceUnavailable, SizeampError) as error:
        lines = (
            f"Waveforms and operating points are left out, since they must be simulated again, and {error}.",
            "All else on this page comes from the run's record. Once that is put right, sizeamp report adds them.",
        )
        return [], [Section("Waveforms", paragraphs=lines)]


def _details(outcome: Outcome, evaluator: Evaluator) -> list[Section]:
    from sizing.plots.details import noise, roots, spectra
    from sizing.plots.details.look import Looker

    looker = Looker(outcome, evaluator)
    return [each.section(looker) for each in (spectra, noise, roots)]
