"""Pruned decks against plain ngspice on the untouched text of a small binned library."""

import itertools
import re

import pytest
from pytest import approx

import netlists

EDGES = {"l": (0.1, 1, 10), "w": (0.2, 2, 50)}


def bins(name):
    """Each has a threshold of its own, so the current shows which one was taken."""
    spans = itertools.product(*(itertools.pairwise(edges) for edges in EDGES.values()))
    return "".join(
        f".model {name}.{i} nmos level=54 version=4.8 lmin={lmin}u lmax={lmax}u\n"
        f"+ wmin = {wmin}e-6 wmax = {wmax}e-6 vth0={{shifted({0.3 + 0.1 * i:.1f})}}\n"
        for i, ((lmin, lmax), (wmin, wmax)) in enumerate(spans)
    )


LIBRARY = f""".lib tt
.param shift=0
.lib made.lib devices
.endl
.lib ss
.param shift=0.05
.lib made.lib devices
.endl
.lib devices
.option scale=1u
.param unused_a=1 gain=2 unused_b={{unused_a}} total={{shift*gain}}
.func shifted(x) {{x+total}}
.func unused_f(x) {{x}}
{bins("nch")}{bins("unused_m")}
.subckt fet d g w=1 l=1 nf=1
m1 d g 0 0 inner w={{w}} l={{l}} nf={{nf}}
{bins("inner")}.ends
.subckt pair d g w=1 l=1
xa d g fet w={{w}} l={{l}}
xb d g fet w={{4*w}} l={{l}}
.ends
.subckt unused_s a
r1 a 0 {{unused_b}}
.ends
.endl
"""


@pytest.fixture
def bench(files):
    library = files({"made.lib": LIBRARY})

    def text(device, corner="tt", width=1, length=0.5):
        header = f"t\n.lib {library} {corner}\n.param wd={width} ln_={length}\n"
        return f"{header}vd d 0 1\nvg g 0 1\n{device}\n.op\n.end\n"

    return text


DEVICES = {
    "m1 d g 0 0 nch w={wd} l={ln_}": 1,
    "x1 d g fet w={wd} l={ln_}": 1,
    "x1 d g fet w={4*wd} l={ln_} nf=4": 1,
    "x1 d g fet w={4*wd} l={ln_} nf=4\n.option wnflag=1": 1,
    "x1 d g pair w={wd/2} l={ln_}\nx2 d g fet w=30 l=5": 3,
}


@pytest.mark.parametrize("device", DEVICES)
def test_every_size_gives_the_current_of_the_whole_library(bench, simulate, device):
    deck = netlists.parse(bench(device)).deck(lib="ss", variables={"wd": (), "ln_": ()})
    for width, length in [(2, 1), (1.998, 1.002), (2.002, 0.998), (1.9995, 0.9995), (0.4, 0.1), (12, 9.9)]:
        expected = simulate(bench(device, "ss", width, length), settings=["ngbehavior=hsa"])["i(vd)"]
        assert simulate(deck, {"wd": width, "ln_": length})["i(vd)"] == approx(expected, rel=1e-9)


@pytest.mark.parametrize(("device", "count"), DEVICES.items())
def test_only_what_the_design_reaches_is_kept(bench, device, count):
    text = netlists.parse(bench(device)).deck(variables={"wd": ()}).render({"wd": 1.5})
    assert "unused" not in text and ".option scale=1u" in text
    assert text.count(".model") == count


def test_with_fingers_the_bin_goes_by_the_width_of_one(bench, simulate):
    text = bench("x1 d g fet w=4 l=0.5 nf=4")
    by_total, by_finger = (simulate(text, settings=each)["i(vd)"] for each in ([], ["ngbehavior=hsa"]))
    deck = netlists.parse(text).deck()
    assert simulate(deck)["i(vd)"] == approx(by_finger) != approx(by_total, rel=0.01)
    assert simulate(deck.render({}, [".op"]))["i(vd)"] == approx(by_finger)  # without its settings too
    assert simulate(text, settings=deck.settings)["i(vd)"] == approx(by_finger)  # as sized.cir is run beside the decks


@pytest.mark.parametrize(
    "device",
    [
        "m1 d g 0 0 nch w={agauss(3, 0, 1)} l=0.5",
        "m1 d g 0 0 nch w=4 l=0.5 nf=4\n.option wnflag=0",
        ".if (wd > 5)\nm1 d g 0 0 nch w=900 l=0.5\n.else\nm1 d g 0 0 nch w=3 l=0.5\n.endif",
        "m1 d g 0 0 nch.2 w=1 l=0.5\nm2 d g 0 0 nch w=1 l=0.5",
        ".model bc-b d is=1e-18\nd1 d 0 bc-b",
        "b1 d 0 i=v(d)*gain",
    ],
)
def test_what_is_in_doubt_is_kept(bench, simulate, device):
    deck = netlists.parse(bench(device)).deck()
    assert simulate(deck)["i(vd)"] == approx(simulate(bench(device), settings=deck.settings)["i(vd)"], rel=1e-9)


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ("w=60 l=0.5", "W=60 L=0.5 is outside every bin of the model inner, which covers L from 0.1 to 10 and, at"),
        ("w=0.4 l=0.5 nf=4", "W/nf from 0.2 to 50"),
        ("w=1u l=0.5u", "`.option scale=1u` multiplies every size, so write W=1 L=0.5, with no suffix"),
    ],
)
def test_a_size_outside_every_bin_names_the_device_and_the_sizes(bench, refusal, size, message):
    found = refusal(bench(f"x1 d g fet {size}"))
    assert re.match(r"a.cir:\d+: x1: ", found) and message in found


def test_sizes_without_a_suffix_are_explained_where_there_is_no_scale(bench, files, refusal):
    files({"made.lib": LIBRARY.replace(".option scale=1u\n", "")})
    assert "sizes are in metres here, so write W=1u L=0.5u" in refusal(bench("x1 d g fet w=1 l=0.5"))
