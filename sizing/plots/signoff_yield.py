"""Histograms and normal plots of Monte Carlo samples."""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array
from sizing.plots.canvas.scales import in_unit
from sizing.plots.canvas.sheet import WIDTH, Sheet
from sizing.plots.canvas.style import BLUE, BLUSH, GREY, RED, styled
from sizing.plots.canvas.text import fitted
from sizing.problem.spec import Spec
from sizing.quantity import Unit
from sizing.run import tables
from sizing.run.verdict import headroom, unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from sizing.signoff.yields import Yield

_MOST_PANELS, _MOST_ACROSS = 18, 3
_HEIGHT = 1.95
"""Inches, for a panel with its heading and its tick labels."""
_NEAR_SIGMAS = 8
"""A limit further than this from the mean is named, and not drawn: the samples would shrink to a line."""
_MOST_POINTS, _TAIL = 400, 60
"""A normal plot draws so many samples, and among them so many at each end without a gap."""


class _Panel(NamedTuple):
    """One spec's samples, in its worst corner."""

    axes: Axes
    spec: Spec
    unit: Unit
    values: Array
    """Ascending, and not all the same."""
    mean: float
    std: float

    @property
    def limits(self) -> list[float]:
        return [float(limit) for limit in (self.spec.min, self.spec.max) if limit is not None]

    def failing(self, values: Array) -> NDArray[np.bool_]:
        return (headroom(self.spec, values) < 0) & bool(self.limits)


@styled()
def histograms(found: Yield) -> Figure:
    """Return a figure with a histogram for each spec that varies, in its worst corner."""
    return _grid(found, title="Histograms", y_label="samples", draw=_histogram)


@styled()
def normal_plots(found: Yield) -> Figure:
    """Return the same panels, with each sample at the quantile that a normal distribution would give it."""
    return _grid(found, title="Normal plots", y_label="quantile in σ", draw=_normal_plot)


def _grid(found: Yield, title: str, y_label: str, draw: Callable[[_Panel], None]) -> Figure:
    names, subtitle = _riskiest(found)
    across = min(_MOST_ACROSS, max(2, len(names)))
    sheet = Sheet(height=0.45 + _HEIGHT * math.ceil(len(names) / across), title=title, subtitle=subtitle)
    column_width = (WIDTH - 0.25) / across
    width = column_width - 0.72
    for at, name in enumerate(names):
        row, column = divmod(at, across)
        left, top = 0.7 + column_width * column, 0.6 + _HEIGHT * row
        _heading(sheet, found, name, left=left, top=top, width=width)
        spec = found.specs[name]
        values = spec.values[spec.worst_corner]
        panel = _Panel(
            axes=sheet.panel(left=left, top=top + 0.32, width=width, height=_HEIGHT - 0.8),
            spec=found._run.problem.specs[name],
            unit=unit(found._run, name),
            values=np.sort(values[~np.isnan(values)]),
            mean=spec.mean or 0.0,
            std=spec.std or 0.0,
        )
        draw(panel)
        in_unit(panel.axes.xaxis, panel.unit, most=4 if across == _MOST_ACROSS else 5)
        if column == 0:
            sheet.write(0.2, top + _HEIGHT / 2 - 0.08, y_label, rotation=90, ha="center", va="center", color=GREY)
    return sheet


def _riskiest(found: Yield) -> tuple[list[str], str]:
    """Return the specs to show, and a subtitle that says which are left out."""
    specs = found.specs
    varying = [name for name, spec in specs.items() if (spec.std or 0) > 1e-12 * abs(spec.mean or 0)]
    varying.sort(key=lambda name: (specs[name].yield_, specs[name].sigmas or math.inf))
    names = varying[:_MOST_PANELS]
    remarks = [f"{found.samples:,} samples"]
    if len(names) > 1:
        remarks.append("the spec nearest to failing first")
    if safer := len(varying) - len(names):
        remarks.append(f"{safer} safer specs left out")
    if steady := len(specs) - len(varying):
        remarks.append(f"{steady} without any spread left out")
    return names, "; ".join(remarks)


def _heading(sheet: Sheet, found: Yield, name: str, left: float, top: float, width: float) -> None:
    """Write a spec's name and yield, and below them its mean and deviation."""
    spec, shown = found.specs[name], unit(found._run, name)
    heading = f"{name} in {spec.worst_corner}" if len(found._run.problem.corners) > 1 else name
    sheet.write(left, top, fitted(heading, inches=width - 0.6, bold=True), weight="bold")
    share = spec.corners[spec.worst_corner].yield_
    sheet.write(left + width, top, tables.percent(share, found.samples), ha="right", color=GREY if share == 1 else RED)
    figures = f"mean {shown.format(spec.mean)}, σ {shown.format(spec.std, digits=3)}"
    sheet.write(left, top + 0.17, fitted(figures, inches=width), color=GREY)


def _histogram(panel: _Panel) -> None:
    axes, edges = panel.axes, _bar_edges(panel)
    every = panel.values.clip(edges[0], edges[-1])
    for values, colour in ((every, BLUE), (every[panel.failing(panel.values)], RED)):
        if len(values):
            counts, _ = np.histogram(values, bins=edges)
            axes.stairs(counts, edges, fill=True, color=colour, linewidth=0)
    axes.margins(y=0.2)
    axes.locator_params(axis="y", nbins=4, integer=True)
    in_unit(axes.yaxis, Unit(), most=None)
    _frame(panel, right_notes_at=0.98)


def _bar_edges(panel: _Panel) -> Array:
    """Return edges that fall on the limits, so that each bar passes or fails as a whole."""
    lowest, highest = panel.values[0], panel.values[-1]
    bars = min(40, max(5, round(2 * len(panel.values) ** (1 / 3))))  # Rice's rule
    width = (highest - lowest) / bars
    inside = [limit for limit in panel.limits if lowest < limit < highest]
    if len(inside) == 2 and (between := inside[1] - inside[0]) > width / 2:
        width = between / math.ceil(between / width)
    anchor = inside[0] if inside else lowest
    first, last = math.floor((lowest - anchor) / width), math.ceil((highest - anchor) / width)
    edges: Array = anchor + width * np.arange(first, last + 1)
    return edges


def _normal_plot(panel: _Panel) -> None:
    axes, count = panel.axes, len(panel.values)
    ranks = np.arange(count)
    if count > _MOST_POINTS:  # the tails in full, and between them as many as make an unbroken line
        between = np.geomspace(_TAIL, count / 2, _MOST_POINTS // 2 - _TAIL).astype(int)
        ranks = np.unique([*ranks[:_TAIL], *between, *(count - 1 - between), *ranks[-_TAIL:]])
    shares = (ranks + 0.625) / (count + 0.25)  # Blom's plotting positions, for ranks from 0
    quantiles = np.array([NormalDist().inv_cdf(share) for share in shares.tolist()])
    ends = np.array([-1.0, 1.0]) * (quantiles[-1] + 0.5)
    axes.plot(panel.mean + panel.std * ends, ends, color=GREY, linewidth=0.9)
    values = panel.values[ranks]
    failing = panel.failing(values)
    for chosen, colour in ((~failing, BLUE), (failing, RED)):
        axes.plot(values[chosen], quantiles[chosen], "o", color=colour, markersize=2.4)
    axes.set_ylim(*ends)
    axes.locator_params(axis="y", nbins=5, integer=True)
    _frame(panel, right_notes_at=0.24)  # the line rises into the top right


def _frame(panel: _Panel, right_notes_at: float) -> None:
    """Set the range of values, and mark the limits.

    A far limit gets a note at its side: on the left at the top, on the right at the given share of the height.
    """
    axes, lowest, highest = panel.axes, panel.values[0], panel.values[-1]
    reach = _NEAR_SIGMAS * panel.std
    near = [limit for limit in panel.limits if abs(limit - panel.mean) < reach or lowest <= limit <= highest]
    low, high = min(lowest, panel.mean, *near), max(highest, panel.mean, *near)
    spare = 0.12 * (high - low)
    low, high = low - spare, high + spare
    axes.set_xlim(low, high)
    axes.grid(axis="y")
    for key, limit, outer in (("min", panel.spec.min, low), ("max", panel.spec.max, high)):
        if limit is None:
            continue
        if limit in near:
            axes.axvspan(limit, outer, color=BLUSH, linewidth=0, zorder=0)
            axes.axvline(limit, color=RED, linewidth=1)
            continue
        text = fitted(f"{key} {panel.unit.format(limit)}", inches=1.2)
        if limit < panel.mean:
            x, y, side, text = 0.01, 0.98, "left", f"← {text}"
        else:
            x, y, side, text = 0.99, right_notes_at, "right", f"{text} →"
        is_overshot = (key == "max") == (limit < panel.mean)
        if is_overshot and len(panel.limits) == 2:  # the other limit's note is on this side too
            y -= 0.12
        axes.text(x, y, text, transform=axes.transAxes, ha=side, va="top", color=GREY, size=7)
