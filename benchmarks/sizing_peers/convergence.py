"""Plot each optimizer's lowest cost so far against its evaluations."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.sizing_peers import plan
from benchmarks.sizing_peers.circuits import HELD_OUT
from benchmarks.sizing_peers.trials import Outcome, Store
from optimizers.task import Array

MET, NEARLY, TOP = 0.003, 0.01, 300.0
"""Heights on the cost axis: of a design that meets every spec, of the lowest cost of any other, and of the frame."""
_PALETTE = ["#1668b0", "#e08600", "#00926c", "#a04fb0", "#c23b3b", "#8a6d3b", "#3ab0c9", "#66707c"]
COLOURS = dict(zip(["guided", *plan.PEER_CAPS], _PALETTE, strict=True))


def heights(outcome: Outcome, evaluations: Array) -> Array:
    """Return where a run stands on the cost axis after each number of evaluations."""
    counts, costs = np.array(outcome.curve).T
    lowest = np.maximum(costs[counts.searchsorted(evaluations, "right") - 1], NEARLY)
    return np.where(outcome.met & (evaluations >= outcome.evaluations), MET, lowest)


def plot(store: Store, path: Path) -> None:
    """Draw a panel for each circuit from the outcomes in `store`, and save the picture at `path`."""
    figure = Figure(figsize=(11, 9), layout="constrained")
    *panels, key = figure.subplots(len(plan.CONTEST) // 4 + 1, 4, sharey=True).ravel()
    lines = {}
    for panel, (circuit, row) in zip(panels, plan.CONTEST.items(), strict=False):
        for name, runs in store.finished(row).items():
            x, low, middle, high = _band(runs, cap=row[name][0].cap)
            panel.fill_between(x, low, high, step="post", color=COLOURS[name], alpha=0.13, linewidth=0)
            ours = name == "guided"
            (lines[name],) = panel.step(x, middle, where="post", color=COLOURS[name], lw=1.2 + ours, zorder=2 + ours)
        panel.set(xscale="log", yscale="log", xlim=(8, plan.LONG_CAP), ylim=(MET, TOP))
        panel.set_title(circuit.name + " (held out)" * (circuit in HELD_OUT), loc="left", fontsize=11)
        panel.set_xticks([10, 100, 1000], ["10", "100", "1,000"])
        panel.set_yticks([MET, 0.1, 1, 10, 100], ["met", "0.1", "1", "10", "100"])
        panel.tick_params(axis="y", which="minor", left=False)
        panel.grid(color="#e4e7eb")
        panel.spines[["top", "right"]].set_visible(False)
    for unused in (*panels[len(plan.CONTEST) :], key):
        unused.axis("off")
    key.legend(lines.values(), lines.keys(), loc="center", frameon=False, title="Line: median seed\nBand: all seeds\n")
    figure.supxlabel("Evaluations", fontsize=11)
    figure.supylabel("Lowest cost so far", fontsize=11)
    figure.savefig(path, dpi=110)


def _band(runs: Sequence[Outcome], cap: int) -> tuple[Array, Array, Array, Array]:
    """Return the counts from 1 to `cap`, and at each the height of the lowest, the median and the highest run."""
    x = np.arange(1.0, cap + 1)
    low, middle, high = np.quantile([heights(run, x) for run in runs], [0, 0.5, 1], axis=0, method="higher")
    return x, low, np.where(np.roll(middle, 1) > MET, middle, np.nan), high  # the line ends where it reaches "met"
