"""A search that skips what decides nothing still rests its result on whole simulations."""

import csv
import math
import sqlite3
from contextlib import closing

import pytest
from pytest import approx

import sizing
from sizing import Analysis, Corner, Parameter, Problem, Result, Spec

NETLIST = """low-pass, with a binned model as a PDK has
.model n.1 nmos level=54 version=4.8.1 lmin=0.1u lmax=10u wmin=0.1u wmax=10u
.param r=1k c=1n vs=1 k=1 drive=0
vin in 0 {vs} ac {drive}
r1 in out {r*k}
c1 out 0 {c}
r2 out 0 100k
m1 0 0 0 0 n w=1u l=1u
.end
"""
CORNERS = {"low": (0.9, 1.1), "middle": (1.0, 1.0), "high": (1.1, 0.9)}
PROBLEM = Problem(
    NETLIST,
    parameters={"r": Parameter("100", "100k"), "c": Parameter("1p", "1u")},
    corners={name: Corner(params={"vs": vs, "k": k}) for name, (vs, k) in CORNERS.items()},
    analyses={"op": Analysis("op"), "ac": Analysis("ac dec 20 1 10meg", params={"drive": 1})},
    specs={
        "level": Spec("v(out)", analysis="op", min=0.85),
        "speed": Spec("bandwidth(v(out))", analysis="ac", max="10k"),
        "c": Spec("c", goal="minimize"),
    },
)
OPTIONS = {"workers": 1, "budget": 60}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return sizing.size(PROBLEM, out=tmp_path_factory.mktemp("deciding") / "run", **OPTIONS)


def test_the_result_is_whole_and_takes_fewer_simulations(run):
    r = 100e3 * (0.9 / 0.85 - 1) / 1.1
    assert run.met and run.parameters["c"] == approx((1 / (0.9 * r) + 1e-5) / (2 * math.pi * 10e3), rel=0.03)
    assert sizing.check(PROBLEM, run.parameters, workers=1).specs == run.specs
    assert run.simulations < 2.7 * run.evaluations and list(run.prices) == ["level", "speed"]
    assert Result.load(run.folder).as_dict() == run.as_dict()


def test_what_was_not_simulated_is_told_from_what_failed(run):
    with closing(sqlite3.connect(run.folder / "run.sqlite")) as db:
        assert db.execute("SELECT count(*) FROM simulations WHERE skipped IS NOT NULL AND reasons IS NULL").fetchone()[
            0
        ]
    rows = list(csv.DictReader((run.folder / "evaluations.csv").read_text().splitlines()))
    partial = [row for row in rows if row["level@middle"] == "nan"]
    assert partial and all(row["met"] == "0" for row in partial)
    for row in (row for row in partial if row["speed"]):
        assert float(row["cost"]) < 10_000
        assert float(row["level"]) == approx(0.9 * 100e3 / (100e3 + 1.1 * float(row["r"])))


def test_it_resumes_to_the_unbroken_run(run, tmp_path):
    def stop(progress):
        return progress.evaluations > 20

    sizing.size(PROBLEM, out=tmp_path / "run", callback=stop, report=False, **OPTIONS)
    resumed = sizing.resume(tmp_path / "run", workers=1, report=False)
    assert (resumed.parameters, resumed.simulations) == (run.parameters, run.simulations)
