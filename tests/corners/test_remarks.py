"""ngspice's warnings reach the user once each, with the user's line; a sound netlist draws none."""

import math

import pytest
from pytest import approx

import sizing
from corners.local import LocalPool
from sizing import Analysis, Corner, Problem, Spec
from sizing.simulation import evaluate

pytestmark = pytest.mark.simulator

DIVIDER = "t\nv1 in 0 1 ac 1\nr1 in out 1k\nr2 out 0 1k\n"  # the lines under test start at line 5


@pytest.fixture(scope="module")
def pool():
    workers = LocalPool(1)
    close, workers.close = workers.close, lambda: None
    yield workers
    close()


@pytest.fixture
def check(pool, tmp_path, monkeypatch):
    """Check one measure in two corners, and return its result and the warnings."""
    monkeypatch.setattr(evaluate, "LocalPool", lambda workers: pool)
    monkeypatch.chdir(tmp_path)

    def run(lines, command="op", measure="v(out)"):
        (tmp_path / "a.cir").write_text(f"{DIVIDER}{lines}\n.end\n")
        problem = Problem(
            tmp_path / "a.cir",
            corners={"usual": Corner(temp=27), "hot": Corner(temp=85)},
            analyses={"a": Analysis(command)},
            specs={"x": Spec(measure, analysis="a", max=-1e9)},
        )
        result = sizing.check(problem)
        warnings = [each.removeprefix(f"{tmp_path}/") for each in result.warnings]
        return result.specs["x"], [each for each in warnings if not each.startswith("corners")]

    return run


@pytest.mark.parametrize(
    ("lines", "start"),
    [
        ("q1 in out 0 qn\n.model qn npn(beta=300 va0=9)", 'a.cir:6: ngspice ignores "beta", "va0" in the model "qn"'),
        (".subckt c a\nd1 a 0 dd\n.model dd d(sat=2)\n.ends\nx1 out c\nx2 out c", 'a.cir:7: ngspice ignores "sat" in'),
        ("c1 out mid 1n\nc2 mid 0 1n", 'a.cir:5: ngspice finds a singular matrix at the node "mid"'),
        (
            ".subckt c a\nc1 a m 1n\nc2 m 0 1n\n.ends\nx1 out c",
            'a.cir:9: ngspice finds a singular matrix at the node "x1',
        ),
        (".param t=1m\nv2 a 0 pwl(0 0 {2*t} 1 {t} 2)\nr3 a 0 1", "a.cir:6: "),
        (".nodeset v(ouy)=1", 'a.cir: ngspice ignores the .nodeset of "ouy"'),
        ("l1 out a 1m\nl2 b 0 1m\nr3 a 0 1\nr4 b 0 1\nk1 l1 l2 1.5", 'a.cir:9: the coupling "k1" is not physical'),
    ],
)
def test_each_is_told_once_with_its_line(check, lines, start):
    _, warnings = check(lines)
    assert [warning[: len(start)] for warning in warnings] == [start]


def test_what_bears_on_no_result_stays_quiet(check):
    lines = (
        "v2 a 0 dc 1 sin(0 1 1k)\nv3 b 0 ac 1\nr3 a b 1k\nr4 out c 0\nr5 c 0 1g\nb1 d 0 v=1/v(in)\n"
        "m1 in out 0 0 n w=1u l=1u\n.model n nmos level=8 version=3.3.0\n.model spare nmos level=54"
    )
    assert check(lines, "tran 10u 100u", "max(vgs_overdrive(m1))")[1] == []


@pytest.mark.parametrize(
    ("lines", "moving"),
    [("i1 0 a 1m\nr3 a b 1k\nc1 b 0 1n", "b"), ("r3 in a 1meg\nc1 a 0 1u\nc2 a b 1n\nc3 b 0 1n", "a")],
)
def test_the_end_of_a_transient_that_still_moves_is_no_operating_point(check, lines, moving):
    spec, _ = check(lines, measure=f"v({moving})")
    assert spec.worst is None and "has no operating point" in spec.missing["usual"]


def test_a_floating_node_that_is_at_rest_or_does_not_matter_keeps_its_result(check):
    assert check("c1 out mid 1p\nc2 mid 0 1p")[0].worst == approx(0.5, rel=1e-4)
    assert check("g1 0 a in 0 1m\nc1 a 0 1n", "ac lin 1 1k 1k", "max(mag(v(a)))")[0].worst == approx(1e3 / 2 / math.pi)


def test_a_loop_of_sources_is_named(check):
    spec, _ = check("v2 in 0 2")
    assert "loop of voltage sources" in spec.missing["usual"]


def test_noise_is_simulated_under_the_option_klu(check):
    spec, warnings = check(".option klu reltol=1e-4", "noise v(out) v1 dec 1 1 10", "max(output_noise())")
    assert (spec.values["usual"], warnings) == (approx(math.sqrt(4 * 1.380649e-23 * 300.15 * 500), rel=1e-5, abs=0), [])


def test_transient_noise_is_not_said_to_repeat(check):
    _, (warning,) = check("i1 0 out 0 trnoise(1u 1n 0 0)", "tran 1n 20n", "rms(v(out) - 0.5)")
    assert "does not repeat" in warning and "trnoise" in warning


def test_a_users_library_takes_one_line(check, tmp_path):
    (tmp_path / "parts.lib").write_text(".lib tt\n.model da d(sat=1)\n.model db d(sat=2)\n.endl\n")
    _, (warning,) = check(".lib parts.lib tt\nd1 0 out da\nd2 0 out db")
    assert warning.startswith('parts.lib:2: ngspice ignores "sat" in the model "da"') and warning.endswith(" in db")


def test_a_pdks_own_keys_stay_quiet(check, need_pdk):
    """Plain ngspice says that it ignores cbcp, cbep and ccsp."""
    folder = need_pdk("gf180")
    lines = f".include {folder}/design.ngspice\n.lib {folder}/sm141064.ngspice bjt_typical\nx1 0 0 out vpnp_10x10"
    assert check(f"{lines}\n.param sw_stat_global=0 sw_stat_mismatch=0")[1] == []


def test_a_pwl_that_runs_backwards_gives_no_transient_on_any_version(check):
    lines = ".param t=1m\nv2 a 0 pwl(0 0 {2*t} 1 {t} 2 3m 0)\nr3 a 0 1"
    spec, _ = check(lines, "tran 10u 3m", "max(v(a))")
    assert 'a.cir:6: the pwl of "v2" goes back in time, to 0.001 s' in spec.missing["usual"]
    assert check(lines, "tran 10u 0.5m", "max(v(a))")[0].worst == approx(0.25)


def test_a_pwl_with_an_upright_edge_is_sound(check):
    spec, warnings = check("v2 a 0 pwl(0 0 1m 0 1m 2 4m 2)\nr3 a 0 1", "tran 1u 4m", "mean(v(a))")
    assert (spec.worst, warnings) == (approx(1.5, rel=1e-3), [])


@pytest.mark.parametrize(
    ("lines", "left_out"),
    [
        ("d1 out 0 part\n.model part d(isr=1n)", ["nr"]),
        ("d1 out 0 part\n.model part d(isr=1n nr=2)", []),
        ("m1 out in 0 part\n.model part vdmos(vto=1 kp=2 cgs=1n cgdmin=1p cjo=0)", ["cgdmax"]),
    ],
)
def test_a_model_whose_defaults_depend_on_the_version_is_named(check, lines, left_out):
    found = [warning.partition(", for which ngspice 39 and 46")[0] for warning in check(lines)[1]]
    assert found == [f'a.cir:6: the model "part" leaves out {key}' for key in left_out]


@pytest.mark.parametrize(
    ("lines", "start"),
    [
        ("m1 out in 0 0 n\n.model n nmos level=1 kf=1e-25", 'a.cir:6: the flicker noise of the model "n"'),
        ("r3 out 0 1k temp=300", "a.cir:5: ngspice 39 works out the noise of r3 without its temp="),
    ],
)
def test_noise_that_depends_on_the_version_is_named_where_noise_is_asked_for(check, lines, start):
    (warning,) = check(lines, "noise v(out) v1 dec 2 10 1k", "max(output_noise())")[1]
    assert warning.startswith(start)
    assert check(lines)[1] == []


def test_a_data_file_that_ngspice_cannot_open_is_an_error(check):
    lines = 'a1 %vd([a 0]) f\nr3 a 0 1\n.model f filesource(file="gone.txt" amploffset=[0] amplscale=[1])'
    with pytest.raises(sizing.ProblemError, match=r'a.cir:5: ngspice cannot open "gone.txt"'):
        check(lines, "tran 1u 10u", "max(v(a))")
