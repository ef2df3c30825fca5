"""Runs that are large, odd or broken still get a page."""

import io

import pytest

import sizing
from sizing import Analysis, Corner, Parameter, Problem, Spec, report
from sizing.quantity import number

pytestmark = pytest.mark.filterwarnings("error")

DIVIDER = "Divider\n.param r=1k vs=1\nv1 in 0 dc {vs} ac 1\nr1 in out {r}\nr2 out 0 1k\nc1 out 0 1n\n.end\n"


def texts(figure):
    return [text.get_text() for text in (*figure.texts, *(each for axes in figure.axes for each in axes.texts))]


def test_names_stay_text(page_of, pool):
    names = ["<script>alert(1)</script>", "a&amp;b", r"$\frac{$", "$x$", "=1+1", "_hidden"]
    analysis = '../<b>"$\\oops$'
    problem = Problem(
        DIVIDER,
        corners={name: Corner(params={"vs": at + 1}) for at, name in enumerate(names)},
        analyses={analysis: Analysis("ac dec 5 1k 10meg")},
        specs={name: Spec("bandwidth(v(out))", analysis=analysis, min=1e9) for name in names}
        | {"增益" + "w" * 150: Spec("real(v(out))", analysis=analysis, min=0, unit="$\\a$<i>")},
    )
    result = sizing.check(problem, workers=1)
    page = page_of(result)
    assert not {tag for tag, _ in page.tags} & {"script", "i"}
    assert sum(tag == "b" for tag, _ in page.tags) == 1
    assert [row[0] for row in page.tables[0][1:7]] == [f"{name} bandwidth(v(out))" for name in names]
    assert {each.name for each in page.folder.iterdir()} == {"report.html", "evaluations.csv", "plots"}
    for figure in (result.plot_corners(), *report.plot_waveforms(result._run, pool).values()):
        assert set(names) <= set(texts(figure))
        figure.savefig(io.BytesIO(), format="raw", dpi=30)


def test_hundreds_of_corners_fifty_parameters_and_many_evaluations(page_of):
    problem = Problem(
        parameters={f"p{at}": Parameter(1, 100) for at in range(50)},
        corners=Corner.grid(params={"a": range(10), "b": range(20)}),
        specs={"far": Spec("p0 + a + b", max=20), "near": Spec("p1 * (1 + a)", min=1)},
    )
    result = sizing.size(problem, optimizer="de", budget=3000)
    page = page_of(result)
    failing = sum(result.parameters["p0"] + a + b > 20 for a in range(10) for b in range(20))
    row = page.table("In corner")["far"]
    assert (row["In corner"], row["Fails in"]) == ("a=9_b=19", f"{failing} of 200")
    every = next(table for table in page.tables if len(table) == 201)
    assert sum(row[1].startswith("✗") for row in every[1:]) == failing
    assert page.plots == ["corner-map", "corners", "parameters", "progress"]
    assert (len(page.table("Allowed")), len(page.evaluations())) == (50, 3000)


def test_designs_on_some_corners_only_are_never_called_met(page_of):
    problem = Problem(
        DIVIDER,
        parameters={"r": Parameter("100", "10k", start="9k")},
        corners=Corner.grid(params={"vs": [1 + at / 100 for at in range(20)]}),
        analyses={"dc": Analysis("dc r2 1k 2k 500")},
        specs={"low": Spec("min(v(out))", analysis="dc", min=0.5), "high": Spec("v(out)", analysis="dc", max=0.9)},
    )
    result = sizing.size(problem, workers=1)
    page = page_of(result)
    rows = page.evaluations()
    assert sum(int(row["corners"]) for row in rows) == result.simulations < 20 * len(rows)
    assert {row["corners"] for row in rows if row["met"] == "1"} == {"20"}
    assert all(row["low"] and row["high"] for row in rows)
    assert "✓ PASS All 2 specs met in all 20 corners" in page.text
    assert "Drawn are 2 of 20 corners" in page.text


def test_hundreds_of_transistors_follow_the_square_law(page_of):
    lines = [f"m{at} d g 0 0 n w={at}u l=1u" for at in range(1, 301)]
    lines += ["mp 0 g d d p w=10u l=2u", "mback 0 g low 0 n w=1u l=1u", "q1 d b 0 npn", "ib 0 b 1u", "vlow low 0 0.1"]
    lines += [".model n nmos vto=0.5 kp=100u", ".model p pmos vto=-0.5 kp=40u", ".model npn npn bf=80"]
    netlist = "\n".join(["Many", "vd d 0 2", "vg g 0 1", *lines, ".end"])
    spec = Spec("op(m*, id)", analysis="dc", max="10mA")
    page = page_of(
        sizing.check(Problem(netlist, analyses={"dc": Analysis("dc vg 0 1 0.25")}, specs={"i": spec}), workers=1)
    )
    table = page.table("gm/Id")
    assert list(table)[:11] == [f"m{at}" for at in range(1, 12)]
    assert len(table) == 302
    wanted = {"Id": "2.5 mA", "gm": "10 mS", "gm/Id": "4 /V", "Vgs − Vth": "500 mV", "Vds − Vdsat": "1.5 V"}
    assert wanted.items() <= table["m200"].items()
    assert (table["mp"]["Id"], table["mp"]["Vgs"], table["mp"]["Region"]) == ("25 µA", "1 V", "saturation")
    assert (table["mback"]["Vgs"], table["mback"]["Vds"], table["mback"]["Region"]) == ("1 V", "100 mV", "triode")
    bipolar = page.table("β")["q1"]
    assert (bipolar["β"], bipolar["Vce"], bipolar["Region"]) == ("80", "2 V", "active")
    assert number(bipolar["gm"]) == pytest.approx(80e-6 / 0.02586, rel=0.01)


def test_a_design_that_does_not_simulate(page_of):
    netlist = "Short\nv1 a 0 1\nv2 a 0 2\nm1 a a 0 0 n\n.model n nmos\n.end\n"
    specs = {"top": Spec("max(v(a))", analysis="step", max=1), "goal": Spec("v(a)", analysis="step", goal="maximize")}
    result = sizing.check(Problem(netlist, analyses={"step": Analysis("tran 1n 10n")}, specs=specs), workers=1)
    page = page_of(result)
    assert page.table("Spec", "Result")["top"]["nominal"] == "✗ missing"
    reason = result.specs["top"].missing["nominal"]
    assert f"No waveforms of step. The design has none in nominal: {reason}" in page.text
    assert "There is none in nominal: the op analysis failed" in page.text
    assert result.plot_progress()._repr_png_() and result.plot_parameters()._repr_png_()


@pytest.mark.own_workers
def test_a_stored_run_that_was_cut_short_with_a_function_and_then_without_ngspice(tmp_path, page_of, monkeypatch):
    problem = Problem(
        DIVIDER,
        parameters={"r": Parameter("100", "10k")},
        analyses={"ac": Analysis("ac dec 5 1k 10meg")},
        specs={"own": Spec(lambda waves: abs(waves.v("out")[0]), analysis="ac", min=2)},
    )
    sizing.size(problem, out=tmp_path / "run", workers=1, report=False, callback=lambda now: now.evaluations > 3)
    stored = sizing.Result.load(tmp_path / "run")
    page = page_of(stored)
    assert "interrupted. This is the best design so far" in page.text
    assert "the signals shown for own are a guess" in page.text
    assert "waveform-ac" in page.plots

    (page.folder / "plots/mine.png").write_bytes(b"the user's own")
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "nowhere.so"))
    again = type(page)(stored.write_report(page.folder))
    assert "NGSPICE_LIBRARY_PATH names no usable ngspice library" in again.text
    assert again.tables[0] == page.tables[0]
    assert again.plots == ["corners", "mine", "parameters", "progress"], "stale plots go, and other files stay"


def test_a_folder_that_cannot_be_written_keeps_its_page(tmp_path, bowl):
    (tmp_path / "report.html").write_text("the earlier page")
    (tmp_path / "evaluations.csv").mkdir()
    with pytest.raises(sizing.RunError, match=r"evaluations\.csv: cannot be written"):
        bowl.write_report(tmp_path)
    assert (tmp_path / "report.html").read_text() == "the earlier page"
    assert not list(tmp_path.glob("**/.*"))


@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_values_of_any_size(page_of, size):
    specs = {"s": Spec(f"x * {size}", max=-1), "zero": Spec("x", max=0), "flat": Spec("1", min=1, max=1)}
    problem = Problem(parameters={"x": Parameter(1, 2), "fixed": Parameter(3, 3)}, specs=specs)
    page = page_of(sizing.size(problem, optimizer="de", budget=5))
    assert "✗ FAIL 2 of 3 specs not met" in page.text
    assert not {"nan", "inf"} & set(page.text.split())


def test_a_simulation_that_timed_out_is_not_waited_for_again(page_of, pool, monkeypatch):
    endless = "Slow\nv1 a 0 sin(0 1 1g)\nm1 a a 0 0 n\n.model n nmos\n.end\n"
    specs = {"top": Spec("max(v(a))", analysis="long", max=1)}
    result = sizing.check(
        Problem(endless, analyses={"long": Analysis("tran 10p 100u")}, specs=specs), workers=1, timeout=0.2
    )
    asked, simulate = [], pool.simulate
    monkeypatch.setattr(
        pool, "simulate", lambda requests, timeout: asked.extend(requests) or simulate(requests, timeout)
    )
    page = page_of(result)
    assert "There is none in nominal: the simulation passed the time-out of 0.2 s" in page.text
    assert not asked
