"""Tick labels, and text that must fit."""

import pytest

from sizing.plots.canvas.scales import in_unit
from sizing.plots.canvas.sheet import Sheet
from sizing.plots.canvas.style import DPI, styled
from sizing.plots.canvas.text import fitted, text_width
from sizing.quantity import Unit


@styled()
def test_evenly_spaced_ticks_share_a_prefix():
    axes = Sheet(height=2, title="", subtitle="").panel(left=1, top=0.5, width=8, height=1)
    axes.set_xlim(-0.5e-3, 1e-3)
    in_unit(axes.xaxis, Unit("V"), most=3)
    assert [label.get_text() for label in axes.get_xticklabels()] == ["−0.5 mV", "0", "0.5 mV", "1 mV"]


@pytest.mark.parametrize("name", ["W" * 200, r"$\frac{a}{b}$ " * 20, "i\n" * 200])
@styled()
def test_a_long_name_is_drawn_within_its_room(name):
    short = fitted(name, inches=2)
    drawn = Sheet(height=1, title="", subtitle="").write(1, 0.5, short).get_window_extent().width / DPI
    assert "…" in short
    assert 1.7 < drawn < 2.03
    assert text_width(short) == pytest.approx(drawn, rel=0.03)
