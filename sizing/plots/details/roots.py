"""The poles and zeros of the best design."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.ticker import FixedLocator, NullLocator

from corners.output import Snapshot
from sizing.plots.canvas.scales import in_unit
from sizing.plots.canvas.sheet import WIDTH, Key, Sheet, legend_height
from sizing.plots.canvas.style import BLUSH, COLOURS, GREY, PALE, Look, styled
from sizing.plots.details.look import Looker
from sizing.plots.section import Picture, Section, Table
from sizing.quantity import Unit
from sizing.run.summary import MOST_COLUMNS

FUNCTIONS = ("pole", "poles", "zero", "zeros")
_LOOKS: dict[str, Look] = {
    "pole": {"marker": "x", "linestyle": "", "markersize": 7, "markeredgewidth": 1.4},
    "zero": {"marker": "o", "linestyle": "", "markersize": 7, "markerfacecolor": "none"},
}


def section(looker: Looker) -> Section:
    """Return a table and a map for each pole-zero analysis that a spec reads."""
    outcome = looker.outcome
    worst: dict[str, dict[str, None]] = {}
    for look in looker.at_specs_with(FUNCTIONS):
        for analysis in {step.along for step in look.steps if step.name in FUNCTIONS} & look.outputs.keys():
            worst.setdefault(analysis, {})[look.corner] = None
    tables, figures = [], []
    for analysis, corners in worst.items():
        shown = outcome.corners if len(outcome.corners) <= MOST_COLUMNS else list(corners)[:MOST_COLUMNS]
        outputs = {corner: looker.output(corner, analysis) for corner in shown}
        first = next(iter(corners))
        rows = list(_rows(outputs[first]))
        head = ["Root", "Real part", "Imaginary part", "Frequency", "Damping"]
        tables += [Table(head, rows, caption=analysis + looker.where(first))] * bool(rows)
        figures += [_picture(analysis, outputs, names_corners=len(outcome.corners) > 1)] * bool(rows)
    return Section("Poles and zeros", tables=tables, figures=figures)


def _rows(output: Snapshot | None) -> Iterator[list[str]]:
    rate, hertz = Unit("rad/s").format, Unit("Hz").format
    for kind in _LOOKS if output else ():
        assert output is not None
        for number, root in enumerate(output.vectors[f"{kind}s"].tolist(), start=1):
            if math.isnan(root.real):
                yield [f"{kind}s from {number}", "not pinned down", "", "", ""]
                break
            damping = f"{-root.real / abs(root):.3g}" if root else ""
            yield [f"{kind} {number}", rate(root.real), rate(root.imag), hertz(abs(root) / (2 * math.pi)), damping]


@styled()
def _picture(analysis: str, outputs: Mapping[str, Snapshot | None], *, names_corners: bool) -> Picture:
    colours = dict(zip(outputs, COLOURS, strict=False))
    keys: list[Key] = [(kind, look | {"color": GREY}) for kind, look in _LOOKS.items()]
    keys += [(corner, {"color": colour}) for corner, colour in colours.items() if names_corners]
    top = 0.5 + legend_height(keys)
    subtitle = "both axes are logarithmic, but for the stretch around 0"
    sheet = Sheet(height=top + 3.6, title=f"Poles and zeros: {analysis}", subtitle=subtitle)
    sheet.legend_lines(keys)
    axes = sheet.panel(left=1.15, top=top, width=WIDTH - 1.6, height=3.0)
    every = []
    for corner, output in outputs.items():
        for kind, look in _LOOKS.items() if output else ():
            assert output is not None
            every.append(roots := output.vectors[f"{kind}s"])
            axes.plot(roots.real, roots.imag, color=colours[corner], **look)
    roots = np.concatenate(every)
    parts = np.abs(np.concatenate((roots.real, roots.imag)))
    powers = np.log10(parts[parts > 0]) if (parts > 0).any() else np.zeros(1)
    last = math.floor(powers.max()) + 1
    first = max(math.floor(powers.min()), last - 18)
    axes.set_xscale("symlog", linthresh=10.0**first)
    axes.set_yscale("symlog", linthresh=10.0**first)
    for axis, most in ((axes.xaxis, 5), (axes.yaxis, 4)):
        ticks = 10.0 ** np.arange(last, first - 1, -math.ceil((last - first + 1) / most))
        axis.set_major_locator(FixedLocator([*-ticks, 0, *ticks[::-1]]))
        axis.set_minor_locator(NullLocator())
        in_unit(axis, Unit("rad/s"), most=None)
    reach = 1.5 * 10.0**last
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.axvspan(0, reach, facecolor=BLUSH, zorder=0)
    axes.axhline(0, color=PALE, linewidth=0.8, zorder=1)
    axes.set_xlabel("real part; a pole in the shaded half is unstable", color=GREY)
    axes.grid(visible=True)
    return Picture(name=f"poles-{analysis}", figure=sheet)
