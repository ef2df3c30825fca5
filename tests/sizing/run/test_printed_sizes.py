"""Wherever a size is printed, it is the one that ngspice was given."""

import csv
import json
import re

import pytest

import sizing
from sizing.quantity import number

DIVIDER = "Divider\n.param r={start}\nv1 in 0 1\nr1 in out {{r}}\nr2 out 0 1k\n.end\n"


@pytest.mark.parametrize(
    ("start", "low", "high"),
    [("1005.037", 0.498, 0.499), ("1005.03712345678", 0.498, 0.499), ("1000", 0.49874, 0.498745)],
    ids=["seven digits", "a start that is kept", "found by the search"],
)
def test_a_narrow_range_prints_every_digit(tmp_path, start, low, high):
    problem = sizing.Problem(
        DIVIDER.format(start=start),
        parameters={"r": sizing.Parameter(min=1000, max=1010)},
        analyses={"op": sizing.Analysis("op")},
        specs={"level": sizing.Spec("v(out)", analysis="op", min=low, max=high)},
    )
    result = sizing.size(problem, out=tmp_path, workers=1, report=False)
    (deck,) = (tmp_path / "decks").glob("*.cir")
    simulated = float(re.search(r"\.param r=(\S+)", deck.read_text())[1])
    assert result.met and simulated != float(f"{simulated:.6g}")

    printed = {
        "terminal": re.search(r"\br = (\S+)", str(result))[1],
        "notebook": re.search(r"\br = ([^<]+)", result._repr_html_())[1],
        "sized.cir": re.search(r"\.param r=(\S+)", (tmp_path / "sized.cir").read_text())[1],
        "result.json": json.loads((tmp_path / "result.json").read_text())["parameters"]["r"],
    }
    if start == "1005.03712345678":  # a report is slow, and this size has the most digits
        page = result.write_report().read_text()
        printed["report"] = re.search(r">(1005\.0[\d.]*)<", page)[1]
        (row,) = csv.DictReader((tmp_path / "evaluations.csv").read_text().splitlines())
        printed["csv"] = row["r"]
    assert {place: number(text) for place, text in printed.items()} == dict.fromkeys(printed, simulated)
