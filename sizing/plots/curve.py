"""Plot a trade-off curve, and how the sizes move along it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from matplotlib.ticker import LogLocator, NullLocator

from sizing.plots.canvas.scales import at_decades, in_unit, padded
from sizing.plots.canvas.sheet import WIDTH, Sheet, legend_height
from sizing.plots.canvas.style import BLUE, GREY, PALE, RED, Look, styled
from sizing.plots.canvas.text import fitted
from sizing.quantity import Unit
from sizing.run.run import Run
from sizing.run.verdict import limits_text, unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE: Look = {"color": BLUE, "marker": "o", "markeredgecolor": "white", "markeredgewidth": 0.5}
_LIMITS: tuple[Look, Look] = (
    {"color": RED, "linewidth": 1.0, "linestyle": (0, (5, 2))},
    {"color": RED, "linewidth": 1.0, "linestyle": (0, (1, 1.5))},
)
_BOUND: Look = {"color": PALE, "linewidth": 1.0, "linestyle": (0, (3, 1.5))}
_LOG_RATIO = 20
"""Values that span more than this ratio get a logarithmic axis."""
_MOST_NUMBERS = 30
_COLUMNS, _MOST_SIZES, _ROW = 4, 48, 1.75


@styled()
def plot(run: Run, specs: tuple[str, str], points: Sequence[Mapping[str, float]]) -> Sheet:
    """Return a figure of the second spec against the first, with the limits that the problem gives them."""
    limits = [
        [x for x in (run.problem.specs[name].min, run.problem.specs[name].max) if x is not None] for name in specs
    ]
    keys = [("the best found, with all other specs met", _CURVE)]
    keys += [
        (f"{name} {limits_text(run, name)}", look) for name, look, x in zip(specs, _LIMITS, limits, strict=True) if x
    ]
    top = 0.55 + legend_height(keys)
    sheet = Sheet(
        height=top + 4.0, title="Trade-off", subtitle=f"{specs[1]} against {specs[0]}, in their worst corners"
    )
    sheet.legend_lines(keys)
    axes = sheet.panel(left=1.15, top=top, width=WIDTH - 1.5, height=3.45)
    axes.yaxis.set_label_coords(-0.95 / (WIDTH - 1.5), 0.5)
    x, y = ([point[name] for point in points] for name in specs)
    axes.plot(x, y, **_CURVE)
    clear = (7, -7) if y and y[-1] > y[0] else (7, 7)  # across the curve's own direction
    for number, place in enumerate(zip(x, y, strict=True) if len(x) <= _MOST_NUMBERS else (), 1):
        axes.annotate(
            str(number), place, xytext=clear, textcoords="offset points", color=GREY, ha="center", va="center"
        )
    for limit in limits[0]:
        axes.axvline(limit, **_LIMITS[0])
    for limit in limits[1]:
        axes.axhline(limit, **_LIMITS[1])
    _scale(axes, "x", [*x, *limits[0]], unit(run, specs[0]), most=9)
    _scale(axes, "y", [*y, *limits[1]], unit(run, specs[1]), most=7)
    axes.set_xlabel(fitted(specs[0], inches=6), color=GREY)
    axes.set_ylabel(fitted(specs[1], inches=3), color=GREY)
    return sheet


@styled()
def plot_sizes(run: Run, spec: str, along: Sequence[float], designs: Sequence[Mapping[str, float]]) -> Sheet:
    """Return a figure with a panel for each size, against a spec's value. Of very many, the first stand for all."""
    names = list(run.space.axes)[:_MOST_SIZES]
    subtitle = f"against {spec}; a dashed line is the end of a range"
    sheet = Sheet(
        height=0.5 + _ROW * math.ceil(len(names) / _COLUMNS), title="Sizes along the curve", subtitle=subtitle
    )
    column = (WIDTH - 0.2) / min(_COLUMNS, max(2, len(names)))
    for at, name in enumerate(names):
        row, place = divmod(at, _COLUMNS)
        left, top, axis = place * column + 0.8, 0.72 + row * _ROW, run.space.axes[name]
        axes = sheet.panel(left=left, top=top, width=column - 0.95, height=_ROW - 0.62)
        sheet.write(left, top - 0.15, fitted(name, inches=column - 0.95))
        values = [design[name] for design in designs]
        axes.plot(along, values, markersize=4, **_CURVE)
        for bound in axis.bounds:
            axes.axhline(bound, **_BOUND)
        _scale(axes, "x", along, unit(run, spec), most=2)
        _scale(axes, "y", values, axis.unit, most=4)
    return sheet


def _scale(axes: Axes, which: Literal["x", "y"], values: Sequence[float], shown: Unit, most: int) -> None:
    low, high = min(values, default=0.0), max(values, default=1.0)
    axis = axes.xaxis if which == "x" else axes.yaxis
    if low > 0 and high > _LOG_RATIO * low:
        ends = tuple(10**end for end in padded(math.log10(low), math.log10(high), share=0.07))
        axes.set(**{f"{which}scale": "log", f"{which}lim": ends})
        at_decades(axis, low=ends[0], high=ends[1], most=most)
        if 3 * math.log10(high / low) <= most:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_minor_locator(NullLocator())
        in_unit(axis, shown, most=None)
    else:
        least = 0.01 * max(abs(low), abs(high))  # a size that hardly moves shows as level
        middle, half = (low + high) / 2, max(high - low, least) / 2
        axes.set(**{f"{which}lim": padded(middle - half, middle + half, share=0.07)})
        in_unit(axis, shown, most=most)
    axes.grid(visible=True)
