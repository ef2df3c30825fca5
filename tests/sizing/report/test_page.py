"""The page of a real run of the op-amp."""

import base64
import html
import json
import os
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

import sizing
from sizing.quantity import number

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture(scope="module")
def page(tmp_path_factory, root, read_page):
    """Eight designs do not meet the paper's specs. The start is the netlist's own design."""
    folder = tmp_path_factory.mktemp("paper") / "run"
    sizing.size(root / "netlists/circuits/opamp/paper.toml", out=folder, budget=8, workers=1)
    return read_page(folder / "report.html")


def test_the_verdict_comes_first_and_the_table_agrees_with_the_result(page):
    result = json.loads((page.folder / "result.json").read_text())
    failed = [name for name, spec in result["specs"].items() if not spec["met"]]
    assert page.text.index(f"✗ FAIL {len(failed)} of 17 specs not met") < page.text.index("Specs met")
    table = page.table("Spec", "Result")
    assert {name: row["Result"] for name, row in table.items()} == {
        name: "✗ FAIL" if name in failed else "✓ pass" for name in result["specs"]
    }
    gain = {heading.split()[0]: cell for heading, cell in table["gain"].items()}
    for corner, value in result["specs"]["gain"]["values"].items():
        assert number(gain[corner].removeprefix("✗ ")) == pytest.approx(value, abs=0.006)
        assert gain[corner].startswith("✗") == (value < 75)
    assert gain["Start"] == "✗ 69.71 dB"  # from plain ngspice
    assert list(page.table("Would be met")) == failed


def test_it_is_one_file_that_holds_the_plots_and_the_evaluations(page):
    assert page.plots == [
        *("corners", "parameters", "progress"),
        *("waveform-ac", "waveform-common_mode", "waveform-step", "waveform-transfer"),
    ]
    assert not {tag for tag, _ in page.tags} & {"script", "link", "iframe", "object"}
    targets = [each[key] for _, each in page.tags for key in ("src", "href") if key in each]
    anchors = {f"#{each['id']}" for _, each in page.tags if "id" in each}
    embedded = {base64.b64decode(each.partition(";base64,")[2]) for each in targets if each not in anchors}
    assert embedded == {each.read_bytes() for each in (*page.folder.glob("plots/*"), page.folder / "evaluations.csv")}
    assert str(page.folder.parent) not in page.text


def test_operating_points_obey_kirchhoff(page):
    table = page.table("gm/Id")
    current = {name: number(row["Id"]) for name, row in table.items()}
    assert current["x1.mn1b"] == pytest.approx(100e-6, rel=0.01)  # the bench's bias
    assert current["x1.mn2"] + current["x1.mn3"] == pytest.approx(current["x1.mn1"], rel=0.01)
    assert current["x1.mp1"] == pytest.approx(current["x1.mn2"], rel=0.01)
    assert (table["x1.mn4"]["m"], table["x1.mn1s"]["W"], table["x1.mn1s"]["Region"]) == ("16", "1 µm", "off")


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_chromium_shows_it_away_from_its_folder(page, tmp_path):
    alone, shot = shutil.copy(page.path, tmp_path / "mailed.html"), tmp_path / "shot.png"
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --hide-scrollbars --window-size=1100,2600 --dump-dom"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={shot}"]
    done = subprocess.run([*command, alone.as_uri()], capture_output=True, text=True, timeout=200, check=True)
    assert "of 17 specs not met" in html.unescape(done.stdout)
    pixels = np.asarray(Image.open(shot).convert("RGB")).astype(int)
    red, orange = ((np.abs(pixels - colour).sum(axis=2) < 20) for colour in ((179, 38, 30), (224, 134, 0)))
    assert red[:200].sum() > 1000, "the style sheet paints the verdict"
    assert orange.sum() > 200, "only a plot has the second corner's colour"
    assert (pixels[:, -20:] == 255).all(), "nothing runs over the margin"
