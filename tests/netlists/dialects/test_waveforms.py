"""Sources give the waveform that was meant, on every version of ngspice."""

import numpy as np
import pytest
from pytest import approx

import netlists
from netlists.dialects.steps import with_step
from netlists.structure.instances import as_written
from netlists.structure.scopes import nest
from netlists.text.cards import split_cards

TIMES = np.array([0.25, 0.75, 1.25, 2.25, 3.25, 9.25]) * 1e-3


@pytest.mark.parametrize(
    ("source", "levels"),
    [
        ("v1 out 0 pulse(0 1 1m 1u 1u)", [0, 0, 1, 1, 1, 1]),
        ("v1 out 0 dc 0 pulse 0 1 1m ac 1", [0, 0, 1, 1, 1, 1]),
        ("v1 out 0 dc=0 pulse(0 1 1m 1u 1u) ac = 1", [0, 0, 1, 1, 1, 1]),
        ("v1 out 0 dc=0 SINE(0 1 1k 0 0 0 2) ac=1", [1, -1, 1, 0, 0, 0]),
        ("v1 out 0 pulse(0 1 1m 1u 1u 0 0)", [0, 0, 1, 1, 1, 1]),
        ("v1 out 0 PULSE(0, 1, {t}, 1u, 1u, {2*t})", [0, 0, 1, 1, 0, 0]),
        ("v1 out 0 PULSE(0 1 0 1m 1m 0 2m)\n.backanno", [0.25, 0.75, 0.75, 0.25, 0.75, 0.75]),
        ("v1 out 0 SINE(0 1 1k 0 0 0 2)", [1, -1, 1, 0, 0, 0]),
        ("v1 out 0 SINE(1 2 {1/t} 1m 0 0 1.25) Rser=1", [0.5, 0.5, 1.5, 1.5, 1.5, 1.5]),
        ("i1 0 out SINE(0 2A 1k 0 0 0 1)", [2, -2, 0, 0, 0, 0]),
        ("v1 out 0 2 SINE() AC 1", [2] * 6),
        ("v1 out 0 PWL file=Wave.txt", [0.5, 1.5, 1.5, 0, 0, 0]),
        ('i1 0 out PWL(FILE="sub/a b.csv")', [0.5, 1.5, 1.5, 0, 0, 0]),
        ("v1 out 0 PWL REPEAT FOREVER (0 0 1m 2 +1m 0) ENDREPEAT", [0.5, 1.5, 1.5, 0.5, 1.5, 1.5]),
        ("i1 0 out PWL REPEAT FOR 2 (0 0 1m 2 {2*t} 0) ENDREPEAT", [0.5, 1.5, 1.5, 0.5, 1.5, 0]),
    ],
)
def test_a_waveform_has_its_levels(files, simulate, source, levels):
    points = {
        "Wave.txt": "* volts\r\n0 0\r\n1m\t2\r\n+1m 0\r\n".encode("utf-16"),
        "sub/a b.csv": "0,0\n1e-3,2\n.002,0\n",
    }
    path = files({"a.cir": f"t\n.param t=1m\n{source}\nr1 out 0 1\n", **points})
    found = simulate(netlists.read(path).deck(), analysis=".tran 5u 10m")
    assert np.interp(TIMES, found["time"], found["v(out)"]) == approx(levels, abs=1e-3)


@pytest.mark.parametrize(
    ("times", "delay", "rise"),
    [("1m 1n 1n", 1e-3, 1e-9), ("{t} 1n", 1e-3, 1e-9), ("{0*t} 1u", 0, 1e-6), ("1m", 1e-3, 1e-4), ("", 0, 1e-4)],
)
def test_a_step_keeps_its_edge_among_long_time_steps(simulate, times, delay, rise):
    deck = netlists.parse(f"t\n.param t=1m\nv1 out 0 pulse(2 3 {times})\n").deck()
    found = simulate(deck, analysis=".tran 0.1m 10m")
    assert np.interp([delay, delay + rise, 0.01], found["time"], found["v(out)"]) == approx([2, 3, 3], abs=1e-5)
    assert simulate(deck)["v(out)"] == approx([2])


def test_a_burst_does_not_disturb_a_dc_sweep(simulate):
    deck = netlists.parse("t\nv1 out 0 0 SINE(0 1 1.1k 0 0 0 2)\n").deck()
    assert simulate(deck, analysis=".dc v1 0 2 1")["v(out)"] == approx([0, 1, 2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0\t0\n0,001\t1,5\n", 'wave.txt:2: "0,001 1,5" seems to have a decimal comma'),
        ("0;0\n0,001;1,5\n", "seems to have a decimal comma"),
        ("time V(out)\n0 0\n", 'wave.txt:1: "time" is no number'),
        ("0 0\n2 1\n1 1\n", "wave.txt:3: the time 1 lies before the last"),
        ("0,\n1,\n", "wave.txt:1: a time or a level is missing"),
        ("0,0\n#DIV/0!,1\n", 'wave.txt:2: "#div/0!" is no number'),
    ],
)
def test_a_fault_in_a_file_of_points_is_named(files, refusal, content, message):
    assert message in refusal(files({"a.cir": "t\nv1 a 0 pwl file=wave.txt\n", "wave.txt": content}))


def test_startup_ramps_the_supply_in_a_transient_alone(simulate):
    netlist = netlists.parse("t\nV1 in 0 5\nR1 in out 1k\nC1 out 0 1u\n.tran 0 5m 0 1u startup\n", "a.cir")
    found = simulate(netlist.deck(), analysis=".tran 1u 1m")
    assert found["v(out)"][-1] == approx(5 - 5 * np.expm1(0.02) / 0.02 / np.e, rel=1e-4)
    assert simulate(netlist.deck())["v(out)"] == approx([5])
    assert "a.cir:5: by LTspice's startup" in netlist.warnings[0]


@pytest.mark.parametrize(("supply", "level"), [(5, 4), (0, 0), (0.25 + 0.75, 0.25)])
def test_an_active_load_draws_no_current_from_a_dead_supply(output, supply, level):
    assert output(f"V1 in 0 {supply}\nR1 in out 1k\nI1 out 0 1m load") == approx(level, abs=1e-3)


def test_the_input_of_a_noise_analysis_needs_no_ac_value(simulate):
    deck = netlists.parse("t\nV1 in 0 0\nR1 in out 10k\nR2 out 0 10k\n.noise V(out) V1 dec 20 10 100k\n").deck()
    found = simulate(deck, analysis=".noise v(out) v1 lin 3 1k 3k")
    assert found["inoise_spectrum"] == approx([2 * np.sqrt(4 * 1.380649e-23 * 300.15 * 5e3)] * 3, rel=1e-4)


@pytest.mark.parametrize(
    ("source", "command", "stepped"),
    [
        ("sine(0 1 100k)", "tran 10m", "tran 100n 10m"),
        ("pulse(0 1 0 1n 1n 1u {2*1u})", "tran 0 10m 9m uic", "tran 20n 10m 9m uic"),
        ("sine(0 1 100)", "tran 10m", "tran 10m"),
        ("sine(0 1 100k)", "tran 0 10m 0 1u", "tran 0 10m 0 1u"),
        ("sine(0 1 100k)", "tran 10u 10m", "tran 10u 10m"),
    ],
)
def test_a_transient_without_a_step_gets_one_from_the_fastest_source(source, command, stepped):
    assert with_step(command, as_written(nest(split_cards(f"v1 a 0 {source}\n", "a.cir")))) == stepped


def test_ltspices_exponential_of_four_numbers_has_one_edge(simulate):
    deck = netlists.parse("t\nV1 out 0 EXP(0 2 1m 1m)\n.backanno\n").deck()
    assert simulate(deck, analysis=".tran 10u 3m")["v(out)"][-1] == approx(2 * (1 - np.exp(-2)), rel=1e-4)
