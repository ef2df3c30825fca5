"""Histograms and normal plots of Monte Carlo samples."""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array
from sizing.plots.canvas import sheet, style
from sizing.plots.canvas.ticks import in_unit
from sizing.problem.spec import Spec
from sizing.quantity import Unit
from sizing.run import tables
from sizing.run.verdict import headroom, unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from sizing.signoff.yields import Yield

_MOST_PANELS = 18
_ACROSS, _HEIGHT = 3, 1.95
_NEAR_SIGMAS = 8
"""A limit further than this from the mean is named, and not drawn: the samples would shrink to a line."""
_MOST_POINTS, _TAIL = 400, 60


class _Panel(NamedTuple):
    axes: Axes
    spec: Spec
    values: Array
    """Ascending, and not all the same."""
    mean: float
    std: float

    def failing(self, values: Array) -> NDArray[np.bool_]:
        limited = self.spec.min is not None or self.spec.max is not None
        return (headroom(self.spec, values) < 0) & limited

    @property
    def limits(self) -> list[float]:
        return [float(limit) for limit in (self.spec.min, self.spec.max) if limit is not None]


@style.styled()
def histograms(found: Yield) -> Figure:
    """A panel for each spec that varies, in its worst corner."""
    return _grid(found, "Histograms", "samples", _histogram)


@style.styled()
def normal_plots(found: Yield) -> Figure:
    """The same panels, with each sample at the quantile that a normal distribution would give it."""
    return _grid(found, "Normal plots", "quantile in σ", _normal_plot)


def _grid(found: Yield, title: str, label: str, draw: Callable[[_Panel], None]) -> Figure:
    varying = [name for name, spec in found.specs.items() if (spec.std or 0) > 1e-12 * abs(spec.mean or 0)]
    by_risk = sorted(varying, key=lambda name: (found.specs[name].yield_, found.specs[name].sigmas or math.inf))
    names = by_risk[:_MOST_PANELS]
    remarks = [f"{found.samples:,} samples", "the spec nearest to failing first" * (len(names) > 1)]
    remarks += [f"{len(varying) - len(names)} safer specs left out"] * (len(varying) > len(names))
    remarks += [f"{len(found.specs) - len(varying)} without any spread left out"] * (len(found.specs) > len(varying))
    across = min(_ACROSS, max(2, len(names)))
    figure = sheet.Sheet(0.45 + _HEIGHT * math.ceil(len(names) / across), title, "; ".join(filter(None, remarks)))
    width = (sheet.WIDTH - 0.25) / across
    for at, name in enumerate(names):
        left, top, room = 0.7 + width * (at % across), 0.6 + _HEIGHT * (at // across), width - 0.72
        spec, shown = found.specs[name], unit(found._run, name)
        heading = f"{name} in {spec.worst_corner}" if len(found._run.problem.corners) > 1 else name
        share = spec.corners[spec.worst_corner].yield_
        figure.write(left, top, sheet.fitted(heading, room - 0.6, bold=True), weight="bold")
        colour = style.GREY if share == 1 else style.RED
        figure.write(left + room, top, tables.percent(share, found.samples), ha="right", color=colour)
        figures = f"mean {shown.format(spec.mean)}, σ {shown.format(spec.std, 3)}"
        figure.write(left, top + 0.17, sheet.fitted(figures, room), color=style.GREY)
        axes = figure.panel(left, top + 0.32, room, _HEIGHT - 0.8)
        values = spec.values[spec.worst_corner]
        values = np.sort(values[~np.isnan(values)])
        panel = _Panel(axes, found._run.problem.specs[name], values, spec.mean or 0.0, spec.std or 0.0)
        draw(panel)
        _frame(panel, shown.format, rising=draw is _normal_plot)
        in_unit(axes.xaxis, shown, 4 if across == _ACROSS else 5)
        if at % across == 0:
            figure.write(0.2, top + _HEIGHT / 2 - 0.08, label, rotation=90, ha="center", va="center", color=style.GREY)
    return figure


def _histogram(panel: _Panel) -> None:
    values = panel.values
    width = (values[-1] - values[0]) / min(40, max(5, round(2 * len(values) ** (1 / 3))))
    # A bar's edge lies on the nearest limit, so that each bar passes or fails as a whole.
    inside = [limit for limit in panel.limits if values[0] < limit < values[-1]]
    if len(inside) == 2 and inside[1] - inside[0] > width / 2:
        width = (inside[1] - inside[0]) / math.ceil((inside[1] - inside[0]) / width)
    anchor = inside[0] if inside else values[0]
    first, last = math.floor((values[0] - anchor) / width), math.ceil((values[-1] - anchor) / width)
    edges = anchor + width * np.arange(first, last + 1)
    clipped = values.clip(edges[0], edges[-1])
    for chosen, colour in ((clipped, style.BLUE), (clipped[panel.failing(values)], style.RED)):
        if len(chosen):
            panel.axes.stairs(np.histogram(chosen, edges)[0], edges, fill=True, color=colour, linewidth=0)
    panel.axes.margins(y=0.2)
    panel.axes.locator_params(axis="y", nbins=4, integer=True)
    in_unit(panel.axes.yaxis, Unit(), None)


def _normal_plot(panel: _Panel) -> None:
    count = len(panel.values)
    ranks = np.arange(count)
    if count > _MOST_POINTS:  # the tails in full, and between them as many as make an unbroken line
        between = np.geomspace(_TAIL, count / 2, _MOST_POINTS // 2 - _TAIL).astype(int)
        ranks = np.unique([*ranks[:_TAIL], *between, *(count - 1 - between), *ranks[-_TAIL:]])
    quantiles = np.array([NormalDist().inv_cdf((rank + 0.625) / (count + 0.25)) for rank in ranks.tolist()])  # Blom
    values, ends = panel.values[ranks], np.array([-1.0, 1.0]) * (quantiles[-1] + 0.5)
    panel.axes.plot(panel.mean + panel.std * ends, ends, color=style.GREY, linewidth=0.9)
    for chosen, colour in ((~panel.failing(values), style.BLUE), (panel.failing(values), style.RED)):
        panel.axes.plot(values[chosen], quantiles[chosen], "o", color=colour, markersize=2.4)
    panel.axes.set_ylim(*ends)
    panel.axes.locator_params(axis="y", nbins=5, integer=True)


def _frame(panel: _Panel, shown: Callable[[float], str], rising: bool) -> None:
    """Set the range of values, and mark the limits. A `rising` plot leaves the top left and the bottom right free."""
    axes, values = panel.axes, panel.values
    near = [x for x in panel.limits if abs(x - panel.mean) < _NEAR_SIGMAS * panel.std or values[0] <= x <= values[-1]]
    low, high = min(values[0], *near, panel.mean), max(values[-1], *near, panel.mean)
    low, high = low - 0.12 * (high - low), high + 0.12 * (high - low)
    axes.set_xlim(low, high)
    axes.grid(axis="y")
    for key, limit, outer in (("min", panel.spec.min, low), ("max", panel.spec.max, high)):
        if limit in near:
            axes.axvspan(limit, outer, color=style.BLUSH, linewidth=0, zorder=0)
            axes.axvline(limit, color=style.RED, linewidth=1)
        elif limit is not None:
            below = limit < panel.mean
            text = sheet.fitted(f"{key} {shown(limit)}", 1.2)
            x, side, text = (0.01, "left", f"← {text}") if below else (0.99, "right", f"{text} →")
            y = 0.98 - 0.12 * (key == "max" and below and panel.spec.min is not None)
            y -= 0.12 * (key == "min" and not below and panel.spec.max is not None)
            y = y - 0.74 if rising and not below else y
            axes.text(x, y, text, transform=axes.transAxes, ha=side, va="top", color=style.GREY, size=7)
