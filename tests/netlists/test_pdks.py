"""sky130 and gf180 themselves. `benchmarks/pdk_equivalence.py` also compares sky130, which loads slowly."""

import subprocess

import pytest
from pytest import approx

import netlists
import sizing
from benchmarks import pdk_equivalence
from sizing import Analysis, Parameter, Problem, Spec

SKY130 = "t\n.lib $PDK_ROOT/sky130/src/sky130_fd_pr/models/sky130.lib.spice tt\nvd d 0 1\n"
GF180 = "t\n.include $PDK_ROOT/gf180/design.ngspice\n.lib $PDK_ROOT/gf180/sm141064.ngspice typical\nvd d 0 1\n"


def problem(netlist, **parameters):
    specs = {"current": Spec("-i(vd)", analysis="op", min=0), "area": Spec("gate_area(*m*)", max=1)}
    return Problem(netlist, parameters=parameters, analyses={"op": Analysis("op")}, specs=specs)


def test_a_pruned_deck_gives_the_numbers_of_the_untouched_library(need_pdk, tmp_path):
    largest, count = pdk_equivalence.difference(pdk_equivalence.gf180(need_pdk("gf180"), "ss"), tmp_path)
    assert largest < 1e-6 and count > 500


def test_sky130_takes_microns_and_one_bin_of_its_thousands(need_pdk):
    need_pdk("sky130")
    text = SKY130 + "xm1 d d 0 0 sky130_fd_pr__nfet_01v8 W=9 L=0.6 nf=2\n"
    deck = netlists.parse(text).deck(variables={"w": ["xm1.w"], "l": ["xm1.l"]})
    assert deck.render({}).count(".model") == 1 and ".option wnflag=1" in deck.render({})
    with pytest.raises(netlists.NetlistError, match=r"xm1: W=9u L=600n nf=2 is outside .* so write W=9 L=0\.6"):
        deck.render({"w": 9e-6, "l": 0.6e-6})
    assert sizing.check(problem(text)).specs["area"].worst == approx(5.4e-12, abs=1e-18)


def test_gf180_is_random_by_default_and_its_x_lines_ignore_m(need_pdk):
    need_pdk("gf180")
    devices = "xm1 d d 0 0 nmos_3p3 w=2u l=1u m=2\nm2 d d 0 0 nmos_3p3 w=2u l=1u m=2\n"
    copies = {name: Parameter(1, 8, sets=[f"{name}.m"]) for name in ("xm1", "m2")}
    random, idle = sizing.check(problem(GF180 + devices, **copies), workers=1).warnings
    assert "the deck is random" in random and "the parameter xm1 changes no measure" in idle


def test_a_seed_repeats_a_random_deck(need_pdk, simulate):
    need_pdk("gf180")
    deck = netlists.parse(GF180 + ".option seed=9\nxm1 d d 0 0 nmos_3p3 w=2u l=1u\n").deck()
    first, again, other = (simulate(deck, analysis=f".option seed={seed}\n.op")["i(vd)"][0] for seed in (3, 3, 4))
    assert first == again != other


@pytest.mark.parametrize(
    ("lines", "start_up"), [(".control\npre_osdi psp.osdi\n.endc\n", ""), ("", "osdi '$PDK_ROOT/psp.osdi'\n")]
)
def test_osdi_models_are_passed_on_or_their_lack_is_said(files, monkeypatch, lines, start_up):
    text = f"t\n{lines}vd d 0 1\n.model psp psp103va\nnm1 d d 0 0 psp w=1u l=1u\n"
    path = files({"a.cir": text, ".spiceinit": start_up, "psp.osdi": "no compiled model"})
    monkeypatch.setenv("PDK_ROOT", str(path.parent))
    assert netlists.read(path).deck().osdi == (str(path.with_name("psp.osdi")),)
    said = subprocess.run(["ngspice", "-p", "-n"], input="osdi x\nquit\n", capture_output=True, text=True).stderr
    with pytest.raises(sizing.SimulatorError, match="has no OSDI" if "no such command" in said else "cannot load"):
        sizing.check(problem(path))
