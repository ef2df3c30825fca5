"""Figures as Python gets them."""

import io
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from PIL import Image

from sizing.plots.canvas import png


def line(figure, label, axes=0):
    return next(each for each in figure.axes[axes].lines if each.get_label() == label)


def test_margins_are_in_percent_of_the_limit(bowl):
    x, figure = bowl.parameters["x"], bowl.plot_corners()
    assert line(figure, "low").get_xdata() == pytest.approx([100 * (1 - x**2)])
    assert line(figure, "high").get_xdata() == pytest.approx([100 * (1 - 2 * x**2)])


def test_parameters_stand_on_their_own_scales(bowl):
    figure, x, y = bowl.plot_parameters(), *bowl.parameters.values()
    assert line(figure, "start").get_xdata() == pytest.approx([7 / 8, 1])
    assert line(figure, "sized").get_xdata() == pytest.approx([(x + 4) / 8, np.log10(y / 1e-6) / 2])


def test_progress_ends_at_the_best_design(bowl):
    figure = bowl.plot_progress()
    evaluations, cost = line(figure, "the best so far").get_data()
    assert (evaluations[0], cost[0]) == (1, pytest.approx((2 * 9 - 1) / 0.1))
    assert (evaluations[-1], cost[-1]) == (bowl.evaluations, bowl.cost)
    goal = line(figure, "the best so far", axes=2).get_ydata()
    assert np.isnan(goal[0])
    assert goal[-1] == bowl.specs["sum"].worst
    assert line(figure, f"first met, at evaluation {bowl.first_met}").get_xdata() == [bowl.first_met]


def test_the_users_settings_neither_matter_nor_change(bowl):
    usual = bowl.plot_progress()._repr_png_()[0]
    theirs = {"text.usetex": True, "font.size": 30, "axes.facecolor": "k", "savefig.bbox": "tight", "ytick.right": True}
    with matplotlib.rc_context(theirs | {"figure.constrained_layout.use": True, "font.family": "serif"}):
        before = matplotlib.rcParams.copy()
        figure = bowl.plot_progress()
        assert figure._repr_png_()[0] == usual
        figure.savefig(io.BytesIO(), format="pdf", bbox_inches="tight")
        assert all(matplotlib.rcParams[key] == before[key] for key in before if key != "backend")


def test_a_figure_can_be_sent_to_another_process(bowl):
    figure = bowl.plot_progress()
    assert png.encoded(pickle.loads(pickle.dumps(figure))) == png.encoded(figure)


def test_our_files_are_told_from_the_users_own(bowl, tmp_path):
    figure = bowl.plot_parameters()
    (tmp_path / "ours.png").write_bytes(png.encoded(figure))
    figure.savefig(tmp_path / "theirs.png")
    assert Image.open(tmp_path / "ours.png").width == 1512
    assert png.is_ours(tmp_path / "ours.png")
    assert not png.is_ours(tmp_path / "theirs.png")


def test_nothing_needs_pyplot_or_a_display(tmp_path):
    script = """import sys, sizing, sizing.report
assert "matplotlib" not in sys.modules
result = sizing.check(sizing.Problem(specs={"one": sizing.Spec("1", min=0)}))
result.write_report("review")
assert result.plot_progress()._repr_png_()[0].startswith(b"\\x89PNG")
assert result.plot_waveforms() == {}
assert "matplotlib.pyplot" not in sys.modules"""
    (tmp_path / "matplotlibrc").write_text("backend: qtagg\ntext.usetex: True\n")
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
