"""The heat map of sensitivities."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from optimizers.task import Array
from sizing.plots.canvas.sheet import MARGIN, WIDTH, Sheet
from sizing.plots.canvas.style import BLUE, GREY, GRID, INK, RED, styled
from sizing.plots.canvas.text import fitted, widest
from sizing.run import tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sizing.signoff.sensitivities import Sensitivity

_MOST_SPECS, _MOST_PARAMETERS = 40, 40
_ROW, _WIDEST_CELL, _NARROWEST_WRITTEN = 0.27, 1.3, 0.68
_SPEC_ROOM, _MARGIN_ROOM, _PARAMETER_ROOM = 1.8, 1.2, 1.5
"""In inches."""
_FAINT, _DARK = 0.02, 0.62
"""Shares of a row's largest change. Below the first a cell is left blank; above the second it is written in white."""
_NEGLIGIBLE = 1e-3
"""Of a margin. A row whose changes are all smaller is not scaled up, which would paint rounding errors."""
_COLOURS = LinearSegmentedColormap.from_list("margin", [RED, "#ffffff", BLUE]).with_extremes(bad=GRID)


class _Shown(NamedTuple):
    """The part of the sensitivities that has room."""

    specs: list[str]
    parameters: list[str]
    shares: Array
    """By spec and parameter: the margin's change over the largest in its row, from -1 to 1."""
    remarks: list[str]
    """On what is left out."""


@styled()
def heat_map(found: Sensitivity) -> Figure:
    """Return a figure with a row for each spec and a column for each parameter.

    Of very many, the tightest specs and the strongest parameters are kept.
    """
    specs, parameters, shares, remarks = _shown(found)
    margins = [tables.standing(found, name) for name in specs]
    left = 0.45 + widest(specs, most=_SPEC_ROOM) + widest([*margins, "margin"], most=_MARGIN_ROOM)
    cell = min(_WIDEST_CELL, (WIDTH - left - MARGIN) / len(parameters))
    longest_heading = widest(parameters, most=_PARAMETER_ROOM)
    upright = longest_heading > cell - 0.08
    top = 0.55 + (longest_heading if upright else 0.15)
    bottom = top + _ROW * len(specs)
    subtitle = "; ".join([f"change of the margin for +{tables.step_text(found)} of a parameter", *remarks])
    sheet = Sheet(height=bottom + 0.5, title="Sensitivity", subtitle=subtitle)

    axes = sheet.panel(left=left, top=top, width=cell * len(parameters), height=bottom - top)
    upside_down = np.ma.masked_invalid(shares[::-1])
    axes.pcolormesh(upside_down, cmap=_COLOURS, vmin=-1, vmax=1, edgecolors=GRID, linewidth=0.4)
    axes.set_axis_off()

    middles = left + cell * (np.arange(len(parameters)) + 0.5)
    sheet.write(left - 0.1, top - 0.13, "margin", ha="right", color=GREY)
    for x, parameter in zip(middles, parameters, strict=True):
        heading = fitted(parameter, inches=_PARAMETER_ROOM)
        if upright:
            sheet.write(x, top - 0.06, heading, ha="center", va="bottom", rotation=90)
        else:
            sheet.write(x, top - 0.13, heading, ha="center")
    for row, (name, margin) in enumerate(zip(specs, margins, strict=True)):
        y = top + _ROW * (row + 0.5)
        spec = found.specs[name]
        colour = RED if spec.value is None or (spec.margin or 0.0) < 0 else GREY
        sheet.write(MARGIN, y, fitted(name, inches=_SPEC_ROOM))
        sheet.write(left - 0.1, y, _typeset(margin, inches=_MARGIN_ROOM), ha="right", color=colour)
        for x, parameter, share in zip(middles, parameters, shares[row], strict=True):
            if np.isnan(share) or abs(share) >= _FAINT:
                text = _cell_text(tables.change_text(found, name, parameter), share, cell)
                sheet.write(x, y, text, ha="center", color="white" if abs(share) > _DARK else INK, size=7)
    _legend(sheet, x=left, y=bottom + 0.27)
    return sheet


def _shown(found: Sensitivity) -> _Shown:
    specs, parameters = list(found.specs), list(found.parameters)
    changes = np.array([list(spec.changes.values()) for spec in found.specs.values()], dtype=float)
    margins = np.array([spec.margin or 0.0 for spec in found.specs.values()])
    largest = np.nan_to_num(np.abs(changes)).max(axis=1)
    scale = np.maximum(largest, _NEGLIGIBLE * margins)
    shares = changes / np.where(scale > 0, scale, 1.0)[:, None]

    with np.errstate(all="ignore"):
        steps_to_failure = margins / largest
    rows = np.sort(np.argsort(steps_to_failure, kind="stable")[:_MOST_SPECS])
    strength = np.nansum(np.abs(shares[rows]), axis=0)
    columns = np.sort(np.argsort(-strength, kind="stable")[:_MOST_PARAMETERS])
    remarks = []
    if len(rows) < len(specs):
        remarks.append(f"the {len(rows)} tightest specs of {len(specs)}")
    if len(columns) < len(parameters):
        remarks.append(f"the {len(columns)} strongest parameters of {len(parameters)}")
    return _Shown(
        specs=[specs[at] for at in rows],
        parameters=[parameters[at] for at in columns],
        shares=shares[np.ix_(rows, columns)],
        remarks=remarks,
    )


def _cell_text(change: str, share: float, cell: float) -> str:
    """Return the change or, in a narrow cell, only its sign, so that this is still told by more than colour."""
    if cell >= _NARROWEST_WRITTEN:
        return _typeset(change, inches=1.2 * cell)  # cells are written in smaller letters than are measured
    if np.isnan(share):
        return "?"
    return "+" if share > 0 else "−"


def _legend(sheet: Sheet, x: float, y: float) -> None:
    for label, colour in (("widens the margin", BLUE), ("narrows it", RED)):
        x = sheet.key(x, y, label, marker="s", markersize=9, linestyle="", color=colour)
    sheet.write(x, y, "blank: hardly moves it", color=GREY)


def _typeset(text: str, inches: float) -> str:
    return fitted(text.replace("-", "−"), inches)
