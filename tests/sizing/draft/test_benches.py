"""A drafted value is the one that plain ngspice prints, or it is left out with the reason."""

from pathlib import Path

import pytest
from pytest import approx

import sizing
from benchmarks.drafts.agreement import printed_by_ngspice, verdicts
from benchmarks.drafts.random_benches import random_bench
from sizing.draft import draft
from sizing.simulation.decks import build_decks

CASES = Path(__file__).parent / "cases"
BENCHES = Path(__file__).parents[3] / "benchmarks/drafts/benches"
DIVIDER = "t\n.param r=1k\nv1 in 0 dc 4 ac 1 pulse(0 4 1u 1n)\nr1 in out {r}\nr2 out 0 3k\n"


@pytest.mark.parametrize(
    ("case", "right"),
    {
        "phase_360": {"pm": 56.89},
        "meas_name_reused": {"result": 0, "result_2": 2.197e-6, "result_us": 2.197},
        "let_reassigned": {"first": 3, "second": 5},
        "let_hides_node": {"peak_mv": 500},
        "alter_between_runs": {"f_first": 159.2e3, "f_altered": 15.92e3, "f_reset": 39.79e3},
        "bare_node_in_let": {"corner": 159.2e3},
        "probe_power": {"p_peak": 1e-3, "i_peak": 1e-3},
        "cmrr": {"cmrr": 60.91},
        "loop_gain": {"loop_gain": 40, "crossover": 1.592e6},
        "pole_zero": {"pole(1)": -1e5, "zero(1)": -1e6},
        "transfer_function": {"transfer_function": 0.25, "output_impedance_at_v(out)": 750, "vin#input_impedance": 4e3},
        "fourier": {"thd": 5, "fundamental": 1, "hd2": -26.02},
        "printed_let": {"p_supply": 276.3e-6, "a_zero": 21.48},
        "mean_of_samples": {"share": 0.0105},
        "deriv_in_let": {"steepest": 13.80},
        "include_in_control": {"corner": 159.2e3},
        "input_taken_as_output": {"gain": 19.07},
    }.items(),
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_the_habits_of_public_benches(init, case, right):
    _, values = init(CASES / f"{case}.cir")
    assert {name: values[name][0] for name in right} == approx(right, rel=1e-3)


@pytest.mark.parametrize(
    ("case", "sized"),
    [
        ("supply_drafted_as_size", ["w"]),
        ("load_param_hides_sizes", ["rd", "w_m1", "l_m1"]),
        ("miller_cap_as_bench", ["w_m1", "l_m1", "rd", "cc"]),
        ("alter_between_runs", ["c"]),
    ],
)
def test_sizes_are_told_from_supplies_and_loads(case, sized):
    assert [entry.name for entry in draft(CASES / f"{case}.cir").parameters if entry.active] == sized


def test_only_a_value_that_differs_from_the_benchs_draws_a_warning():
    (warning,) = draft(CASES / "mean_of_samples.cir").warnings
    (printed,) = printed_by_ngspice(CASES / "mean_of_samples.cir")["share"]
    assert f"ngspice prints {printed:.4g}, and this measure gives 0.0105" in warning
    assert draft(CASES / "print_option.cir").warnings == draft(CASES / "alter_between_runs.cir").warnings == []


def test_an_alter_is_warned_of_only_in_a_problem_that_does_not_follow_it():
    def warnings(**changes):
        analyses = {"op": sizing.Analysis("op", **changes)}
        specs = {"level": sizing.Spec("v(out)", analysis="op", min=0)}
        return build_decks(sizing.Problem(CASES / "alter_between_runs.cir", analyses=analyses, specs=specs)).warnings

    assert '"alter c1 10n" has no effect' in warnings()[0] and warnings(set={"c1": "10n"}) == ()


@pytest.mark.simulator
@pytest.mark.parametrize("bench", ["xschem_step", "xschem_temperature", "xschem_noise", "textbook_poles", 1, 20])
def test_each_printed_number_is_drafted_as_plain_ngspice_prints_it(tmp_path, bench):
    path = BENCHES / f"{bench}.cir"
    if isinstance(bench, int):
        (path := tmp_path / "random.cir").write_text(random_bench(seed=bench))
    found = verdicts(path)
    assert len(found) > 5 and [each for each in found if each.word != "right"] == []


@pytest.mark.parametrize(
    ("commands", "right"),
    [
        (".param r=3k\nop\nprint v(out)", {"v(out)": 2}),
        ("alter r2 1k\nalterparam r=3k\nop\nprint out\nreset\nop\nprint out", {"out": 2, "out_2": 2}),
        ("let k=1\nop\nlet k=k+v(out)\nop\nprint k", {"k": 4}),
        ("op\nset held=$&out\ndestroy all\nalter v1 8\nop\nlet rise=out-$held\nprint rise", {"rise": 3}),
        ("foreach x 1 2 3\nif $x = 2\ncontinue\nend\nalter v1 $x\nop\nprint in\nend", {"in": 1, "in_2": 3}),
        ("op\nif out > 5\nlet y=in\nprint y\nelse\nlet y=2*out\nprint y\nend", {"y": 6}),
        ("op\nprint out\nquit\nprint in", {"out": 3}),
        ("alter r2 1k\n.endc\n.tran 0.1u 3u\n.meas tran top max v(out)\n.control", {"top": 2}),
        (
            ".endc\n.dc v1 0 1 1\n.tran 0.1u 3u\n.meas dc m max v(out)\n.meas tran m max v(out)\n.control",
            {"m": 0.75, "m_2": 3},
        ),
        ("let out=7\nop\nlet out=2*out\nprint out\nop\nlet sum=out+const.out\nprint sum", {"out": 6, "sum": 10}),
        ("let in=10\nsave v(out)\nop\nlet y=in*out\nprint y", {"y": 30}),
        ("op\nif $?batchmode\nprint out\nelse\nprint in\nend", {"out": 3}),
        ("dc v1 0 1 0.3\nmeas dc top max in", {"top": 0.9}),
    ],
)
def test_commands_act_in_their_order(init, commands, right):
    _, values = init(f"{DIVIDER}.control\n{commands}\n.endc\n")
    assert {name: value for name, (value,) in values.items()} == approx(right)


@pytest.mark.parametrize(
    ("commands", "reason"),
    [
        ("altermod d is=1\nop\nlet y=out", "a model's value"),
        ("op\nalter v1 = out\nop\nlet y=out", "a simulated value"),
        ("alter r9 1k\nop\nlet y=out", 'no device "r9"'),
        ("option scale=2\nop\nlet y=out", 'cannot set "scale"'),
        ("source other.cir\nop\nlet y=out", "what this command does is not known"),
        ("op\nlet y=out\nwhile y > 1\nlet y=y/2\nend", "not known beforehand"),
        ("op\nif out > 1\nalter r2 1k\nend\nop\nlet y=out", "not known beforehand"),
        ("op\nlet y=out*sgauss(0)", "random"),
        ("ac dec 1 1 10\nlet y=out[0] gt 1", "compares complex"),
        ("ac dec 1 1 10\nlet y=vector(2)\nlet y[0]=out[0]", "no complex number"),
        ("op\nlet y=out*4k7", "4k7"),
        ("tran 0.1u 3u\nlinearize\nfft out\nlet y=mag(out)[0]", "the plot that it makes"),
        ("tran 0.1u 3u\nlet y=1\nmeas tran y when out=9", "no such crossing"),
        ("tran 0.1u 3u\nmeas tran y max v(in,out)", "takes one vector"),
        ("op\nlet y=out\nrepeat\nend", "more than 20,000 commands"),
    ],
)
def test_what_is_not_understood_leaves_out_all_that_rests_on_it(tmp_path, commands, reason):
    (tmp_path / "a.cir").write_text(f"{DIVIDER}.control\nop\nprint in\n{commands}\nprint y\n.endc\n")
    specs = {entry.name: entry for entry in draft(tmp_path / "a.cir").specs}
    assert specs["in"].active and not specs["y"].active and reason in specs["y"].note


BINNED = """t
.model n.1 nmos level=54 version=4.8 vth0=0.4 lmin=0.1u lmax=9u wmin=0.1u wmax=5u
.model n.2 nmos level=54 version=4.8 vth0=0.6 lmin=0.1u lmax=9u wmin=5u wmax=50u
vg g 0 1
vd d 0 1 ac 1
"""


@pytest.mark.simulator
@pytest.mark.parametrize(
    "bench",
    [
        f"{DIVIDER}c1 out 0 1n\n.control\nalter @v1[ac] = [ 2 90 ]\nac dec 10 1k 1g\nmeas ac a max vmag(out)\n"
        "meas ac b find vphase(out) at=1meg\nprint unwrap(ph(out^5))[60] vecmin(mag(out)[10,25])\n"
        "noise v(out) v1 dec 3 1 1g 1\nprint onoise_total_r1 inoise_total_r2_thermal noise1.onoise_r2[18]\n"
        "setplot noise1\nprint vecmax(sqrt(integ(onoise_spectrum^2)))",
        "t\nv1 a 0 sin(0 1 1k)\nr1 a 0 1\n.control\ntran 0.1m 6m\nlet p = a^3 + a^2\nlet e = integ(p)\n"
        "meas tran q integ p from=1m to=1.6m\nmeas tran r rms p from=1m to=2.7m\nmeas tran t when e=1m",
        f"{BINNED}m1 d g 0 0 n w=2u l=1u ad=0.36p\n.control\nforeach w 4u 10u\nalter m1 w=$w\nop\nprint i(vd)\n"
        "ac lin 1 1g 1g\nprint imag(i(vd))\nend",
        f"{DIVIDER}.control\nop\ncompose a start=0.9 stop=1.5 step=0.3\nlet x=0\nwhile x le 0.3\nlet x=x+0.1\nend\n"
        "let last=vecmax(a)*out\nlet reached=x*out\nprint last reached\nsetplot const\nlet worst=9\n"
        "foreach r 2 5 1 7 3 4 6 8\nalter r2 {$r}k\nop\nif out < worst\nlet worst=out\nend\nend\nprint worst",
        "t\nv1 a 0 sin(0 1 1k)\nb1 b 0 v=v(a)+1e-4*v(a)*v(a)\nb2 c 0 v=tanh(20*v(a))\n.control\ntran 20u 5m\n"
        "fourier 1k b c\nlet third=fourier11[1][3]\nprint third",
    ],
    ids=["small_signals", "integrals", "widths", "rounding", "fourier"],
)
def test_ngspices_own_ways_are_copied(tmp_path, bench):
    (tmp_path / "a.cir").write_text(f"{bench}\n.endc\n")
    found = verdicts(tmp_path / "a.cir")
    assert len(found) > 2 and [each for each in found if each.word != "right"] == []


@pytest.mark.parametrize(
    ("bench", "reason"),
    [
        (
            f"{BINNED}.option scale=1u\nm1 d g 0 0 n w=2 l=1\n.control\nalter m1 w=4\nop\nlet x=i(vd)\nprint x\n"
            "alter m1 w=10\nop\nlet y=i(vd)\nprint y\n.endc",
            "keeps a bin",
        ),
        (
            "t\nv1 a 0 sin(0 1 1k)\nr1 a 0 1\n.option autostop\n.tran 10u 5m\n.meas tran x when v(a)=0.5 rise=2\n"
            ".meas tran y when v(a)=0.5 fall=last",
            "autostop",
        ),
        (
            f"{DIVIDER}.control\ndc v1 4 4.001 0.1m\nmeas dc x min out\nmeas dc z find out at=4.00001\n"
            "let y=z-x\n.endc",
            "loses digits",
        ),
    ],
    ids=["bin", "autostop", "digits"],
)
def test_a_quirk_that_no_measure_copies_is_named(tmp_path, bench, reason):
    (tmp_path / "a.cir").write_text(f"{bench}\n")
    specs = {entry.name: entry for entry in draft(tmp_path / "a.cir").specs}
    assert specs["x"].active and not specs["y"].active and reason in specs["y"].note


@pytest.mark.parametrize(("option", "warns"), [("", True), (".option wnflag=1", False), (".option wnflag=0", False)])
def test_bins_by_finger_are_warned_of_unless_the_bench_says_which(tmp_path, option, warns):
    (tmp_path / "a.cir").write_text(
        f"{BINNED}{option}\nm1 d g 0 0 n w=8u l=1u nf=2\n.control\nop\nprint i(vd)\n.endc\n"
    )
    assert any("W/nf" in warning for warning in draft(tmp_path / "a.cir").warnings) == warns
    assert [each.word == "right" for each in verdicts(tmp_path / "a.cir")[:1]] == [not warns]


def test_no_command_is_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = "shell touch ran\nset x=`touch ran`\nop\nprint out > ran\nwrite ran"
    (tmp_path / "a.cir").write_text(f"{DIVIDER}.control\n{commands}\n.endc\n")
    assert [entry.name for entry in draft(tmp_path / "a.cir").specs if entry.active] == ["out"]
    assert [path.name for path in tmp_path.iterdir()] == ["a.cir"]


def test_a_source_resistor_a_dummy_and_the_middle_of_a_stack_are_told(tmp_path):
    (tmp_path / "a.cir").write_text(
        "t\n.model n nmos vto=0.5\nvdd vdd 0 3\nv1 a 0 dc 0.8 ac 1\nrs a g 50\nrd vdd y 50k\nm2 y vdd s 0 n w=2u l=1u\n"
        "m1 s g 0 0 n w=9u l=1u\nm9 0 0 0 0 n w=9u l=1u\n.op\n"
    )
    drafted = draft(tmp_path / "a.cir")
    assert [entry.name for entry in drafted.parameters if entry.active] == ["rd", "w_m2", "l_m2", "w_m1", "l_m1"]
    assert drafted.specs[0].keys["measure"] == "v(y)"
