"""Figures as PNG files, marked so that a later report can tell them from the user's own."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

from sizing.plots.canvas.style import DPI, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAKER = "sizeamp"
_MARK = f"tEXtSoftware\0{_MAKER}".encode()
"""How a PNG names its maker, right after its header."""
_COMPRESSION = 3
"""Of 9. More takes much longer, and saves little."""


@styled()
def encoded(figure: Figure) -> bytes:
    """Draw a figure, and return it as the content of a PNG file."""
    file = io.BytesIO()
    figure.savefig(
        file,
        format="png",
        dpi=DPI,
        metadata={"Software": _MAKER},
        pil_kwargs={"compress_level": _COMPRESSION},
    )
    return file.getvalue()


def is_ours(path: Path) -> bool:
    """Return whether a file is a PNG that a report wrote."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _MARK in file.read(64)
