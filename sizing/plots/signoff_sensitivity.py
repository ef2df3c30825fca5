"""The heat map of sensitivities."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from sizing.plots.canvas import sheet, style
from sizing.run import tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sizing.signoff.sensitivities import Sensitivity

_MOST_SPECS, _MOST_PARAMETERS = 40, 40
_ROW, _WIDEST_CELL, _NARROWEST_WRITTEN = 0.27, 1.3, 0.68
_FAINT = 0.02
"""A change below this share of its row's largest is left blank."""
_NEGLIGIBLE = 1e-3
"""Of a margin. A row whose changes are all smaller is not scaled up, which would paint rounding errors."""
_COLOURS = LinearSegmentedColormap.from_list("margin", [style.RED, "#ffffff", style.BLUE]).with_extremes(bad=style.GRID)


@style.styled()
def heat_map(found: Sensitivity) -> Figure:
    """A row for each spec and a column for each parameter. Of very many, the tightest and the strongest are kept."""
    specs, parameters = list(found.specs), list(found.parameters)
    changes = np.array([list(spec.changes.values()) for spec in found.specs.values()], dtype=float)
    largest = np.nan_to_num(np.abs(changes)).max(axis=1)
    room = np.array([spec.margin or 0.0 for spec in found.specs.values()])
    scale = np.maximum(largest, _NEGLIGIBLE * room)
    shares = changes / np.where(scale > 0, scale, 1.0)[:, None]
    with np.errstate(all="ignore"):
        steps_left = room / largest
    rows = np.sort(np.argsort(steps_left, kind="stable")[:_MOST_SPECS])
    columns = np.sort(np.argsort(-np.nansum(np.abs(shares[rows]), axis=0), kind="stable")[:_MOST_PARAMETERS])
    cut = [
        f"the {len(kept)} {kind} of {len(every)}"
        for kept, every, kind in ((rows, specs, "tightest specs"), (columns, parameters, "strongest parameters"))
        if len(kept) < len(every)
    ]
    shares = shares[np.ix_(rows, columns)]
    specs, parameters = [specs[at] for at in rows], [parameters[at] for at in columns]

    margins = [tables.standing(found, name) for name in specs]
    left = 0.3 + sheet.widest(specs, 1.8) + 0.15 + sheet.widest([*margins, "margin"], 1.2)
    cell = min(_WIDEST_CELL, (sheet.WIDTH - left - 0.15) / len(parameters))
    upright = sheet.widest(parameters, 1.5) > cell - 0.08
    top = 0.55 + (sheet.widest(parameters, 1.5) if upright else 0.15)
    bottom = top + _ROW * len(specs)
    subtitle = "; ".join([f"change of the margin for +{tables.step_text(found)} of a parameter", *cut])
    figure = sheet.Sheet(bottom + 0.5, "Sensitivity", subtitle)
    axes = figure.panel(left, top, cell * len(parameters), bottom - top)
    axes.pcolormesh(np.ma.masked_invalid(shares[::-1]), cmap=_COLOURS, vmin=-1, vmax=1, ec=style.GRID, lw=0.4)
    axes.set_axis_off()

    turned = {"rotation": 90, "va": "bottom"} if upright else {}
    for at, name in enumerate(parameters):
        figure.write(
            left + cell * (at + 0.5), top - 0.06 - 0.07 * (not upright), sheet.fitted(name, 1.5), ha="center", **turned
        )
    figure.write(left - 0.1, top - 0.13, "margin", ha="right", color=style.GREY)
    for row, (name, margin) in enumerate(zip(specs, margins, strict=True)):
        y = top + _ROW * (row + 0.5)
        figure.write(0.15, y, sheet.fitted(name, 1.8))
        failed = margin.startswith(("-", "missing"))
        figure.write(left - 0.1, y, _typeset(margin, 1.2), ha="right", color=style.RED if failed else style.GREY)
        for at, (parameter, share) in enumerate(zip(parameters, shares[row].tolist(), strict=True)):
            if not abs(share) < _FAINT:
                text = tables.change_text(found, name, parameter)
                # Where a figure has no room, its sign is still told by more than colour.
                text = text if cell >= _NARROWEST_WRITTEN else "?" if np.isnan(share) else text.lstrip("~")[0]
                colour = "#ffffff" if abs(share) > 0.62 else style.INK
                figure.write(
                    left + cell * (at + 0.5), y, _typeset(text, 1.2 * max(cell, 0.5)), ha="center", color=colour, size=7
                )

    x = left
    for label, colour in (("widens the margin", style.BLUE), ("narrows it", style.RED)):
        x = figure.key(x, bottom + 0.27, label, marker="s", markersize=9, linestyle="", color=colour)
    figure.write(x, bottom + 0.27, "blank: hardly moves it", color=style.GREY)
    return figure


def _typeset(text: str, inches: float) -> str:
    return sheet.fitted(text.replace("-", "−"), inches)
