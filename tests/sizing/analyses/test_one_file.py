"""A new kind of analysis, or a new measure, is one file: in a copy of the source, add one of each and use them."""

import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sizing

ANALYSIS = """
from sizing.analyses.frequencies import FrequencySweep, frequencies
from sizing.analyses.gives import Gives


class Audio(FrequencySweep):
    kind = "audio"
    runs_as = "ac"
    usage = "audio POINTS"
    gives = Gives.SIGNALS | Gives.SWEEP | Gives.FREQUENCY | Gives.COMPLEX
    title = "The audio band"

    @classmethod
    def parse(cls, text):
        return cls(words=frequencies(["dec", text, "20", "20k"])) if len(text.split()) == 1 else None


KIND = Audio
"""
MEASURE = """
from sizing.analyses.gives import Gives
from sizing.measures.functions import Along
from sizing.measures.marks import Mark
from sizing.measures.wave import decibels


def droop(h):
    return float(decibels(h.y[0] / h.y[-1]))


def mark(taken):
    return Mark(points=[(taken.wave.x[-1], decibels(taken.wave.y[-1]))])


FUNCTIONS = {"droop": Along(droop, usage="h", unit="dB", needs=Gives.FREQUENCY, mark=mark)}
"""
NETLIST = "Low-pass\n.param r=1k\nv1 in 0 ac 1\nr1 in out {r}\nc1 out 0 100n\n.end\n"
PROBLEM = """
circuit.netlist = "rc.cir"
parameters.r = { min = 100, max = "10k" }
analyses.band.command = "audio 50"
specs.loss = { analysis = "band", measure = "droop(v(out))", max = "30dB" }
specs.corner = { analysis = "band", measure = "bandwidth(v(out))", min = "1kHz" }
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """The folder in which the extended program has sized a filter, and written its report."""
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(Path(sizing.__file__).parent, folder / "source/sizing")
    (folder / "source/sizing/analyses/kinds/audio.py").write_text(ANALYSIS)
    (folder / "source/sizing/measures/library/droop.py").write_text(MEASURE)
    (folder / "rc.cir").write_text(NETLIST)
    (folder / "rc.toml").write_text(PROBLEM)
    arguments = ["run", "rc.toml", "--out", "run", "--workers", "1"]
    done = subprocess.run(
        [sys.executable, "-c", "from sizing.cli import main; main()", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder / "source")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return folder / "run"


def test_the_new_measure_and_an_old_one_work_on_the_new_analysis(extended):
    result = json.loads((extended / "result.json").read_text())
    specs = result["specs"]
    pole = 1 / (2 * math.pi * result["parameters"]["r"] * 100e-9)
    loss = 10 * math.log10((1 + (20e3 / pole) ** 2) / (1 + (20 / pole) ** 2))
    assert specs["loss"]["worst"] == pytest.approx(loss, rel=1e-6)
    assert specs["corner"]["worst"] == pytest.approx(pole, rel=1e-3)


def test_the_new_analysis_has_a_plot_and_a_deck_for_plain_ngspice(extended):
    assert (extended / "plots/waveform-band.png").exists()
    (deck,) = (extended / "decks").glob("*.cir")
    assert ".ac dec 50 20 20k\n.print ac v(out)\n" in deck.read_text()
