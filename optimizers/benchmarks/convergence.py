"""Convergence plots of a comparison."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from optimizers.benchmarks.comparison import Comparison, Standing
from optimizers.task import Array

_DECADES = 290
_DASHES = ("-", "--", "-.", ":")


def plot_convergence(comparison: Comparison) -> Figure:
    """Draw a panel for each function: the median run's best value so far, in a band from quartile to quartile."""
    count, setting = len(comparison.standings), comparison.setting
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    width = max(6.4, 3.4 * columns)
    labels = [entrant.label.replace("$", r"\$") for entrant in comparison.entrants]
    across = max(1, int(width / (0.8 + 0.08 * max(map(len, labels)))))
    height = max(3.4, 2.6 * rows) + 0.8 + 0.22 * math.ceil(len(labels) / across)
    figure = Figure(figsize=(width, height), layout="constrained")
    for index, standing in enumerate(comparison.standings):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw(axes, marks=setting.marks.astype(float), standing=standing)
        if index + columns >= count:
            axes.set_xlabel("evaluations")
    runs = f"median and quartiles of {len(comparison.seeds)} runs" if len(comparison.seeds) > 1 else "one run"
    figure.suptitle(f"{setting.suite}{', shifted' * setting.shift}: best value so far, {runs}")
    figure.legend(figure.axes[0].get_lines(), labels, loc="outside lower center", ncols=across, frameon=False)
    return figure


def _draw(axes: Axes, marks: Array, standing: Standing) -> None:
    function = standing.function
    minimum = function.minimum or 0.0
    gaps = np.array([[sample.curve(q) for q in (0.25, 0.5, 0.75)] for sample in standing.samples.values()]) - minimum
    # A logarithmic axis has no place for a run that reaches the minimum: it drops to the panel's lower edge.
    shown = gaps[(gaps > 4 * np.spacing(abs(minimum))) & np.isfinite(gaps)]
    low, high = (math.log10(shown.min()), math.log10(shown.max())) if shown.size else (0.0, 0.0)
    margin = max(0.04 * (high - low), 0.01)
    low, high = np.clip([low - margin, high + margin], [-_DECADES, 1 - _DECADES], [_DECADES - 1, _DECADES])
    axes.set(yscale="log", ylim=(10**low, 10**high), xlim=(0, marks[-1]))
    if high - low > 100:  # matplotlib would add a tick beyond the largest float
        axes.set_yticks(10.0 ** np.arange(50 * math.ceil(low / 50), high, 50))
    for index, (lower, median, upper) in enumerate(np.clip(gaps, 10**low, 10**high)):
        colour = f"C{index}"
        axes.fill_between(marks, lower, upper, color=colour, alpha=0.18, linewidth=0)
        axes.plot(marks, median, _DASHES[index % len(_DASHES)], color=colour, clip_on=False, zorder=3)
    axes.set_title(f"{function.name} {function.title}, {function.dimension}-D", fontsize="medium")
    axes.set_ylabel("above the minimum" if minimum else "value")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(alpha=0.3)
