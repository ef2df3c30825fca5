"""The look of every figure, whatever the user's own matplotlib settings are."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib

INK, GREY, PALE, GRID, BAND = "#1c2530", "#66707c", "#a9b0b9", "#e4e7eb", "#f4f6f8"
BLUE, GREEN, RED, BLUSH = "#1668b0", "#00926c", "#b3261e", "#fceeed"
COLOURS = (BLUE, "#e08600", GREEN, "#a04fb0", "#45aee0", "#8a5a2b")
MARKERS = ("o", "s", "^", "D", "v", "P")
"""For corners. None of the colours is red, which stands for failure."""
FONT, POINTS, DPI = "DejaVu Sans", 8.5, 144

Look = dict[str, Any]
"""How a line is drawn, as options of matplotlib's `plot`."""

_OURS: dict[str, Any] = {
    "font.family": [FONT],
    "font.size": POINTS,
    "text.color": INK,
    "text.parse_math": False,  # a user's "$" is a dollar sign
    "text.hinting": "no_hinting",
    "axes.edgecolor": PALE,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": POINTS,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # a fixed place spares matplotlib from measuring every tick label
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "lines.linewidth": 1.4,
    "lines.markersize": 5.5,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.size": 1,
    "ytick.major.size": 1,
    "xtick.labelcolor": GREY,
    "ytick.labelcolor": GREY,
    "legend.frameon": False,
}
_NOT_LOOKS = ("backend", "interactive", "toolbar", "timezone", "webagg", "keymap", "animation", "docstring", "date.")
_SETTINGS = {
    key: matplotlib.rcParamsDefault[key] for key in matplotlib.rcParamsDefault if not key.startswith(_NOT_LOOKS)
} | _OURS
_LOCK = threading.RLock()


def corner_look(index: int) -> Look:
    """Return the options of a line for one of the first few corners; its marker tells it apart without colour."""
    return {"color": COLOURS[index], "marker": MARKERS[index], "markeredgecolor": "white", "markeredgewidth": 0.5}


@contextmanager
def styled() -> Iterator[None]:
    """Put our settings in place of the user's for a while. It serves as a decorator too: `@styled()`."""
    with _LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        current: Any = matplotlib.rcParams
        before = {key: current[key] for key, value in _SETTINGS.items() if current[key] != value}
        try:
            current.update({key: _SETTINGS[key] for key in before})
            yield
        finally:
            current.update(before)
