"""The circuits, each with the control lines by which plain ngspice measures its specs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sizing import Analysis, MonteCarlo, Parameter, Problem, Spec

EXAMPLES = Path(__file__).parents[2] / "examples"
TARGET = "99%"


class Circuit(NamedTuple):
    problem: Callable[[], Problem]
    params: Mapping[str, str]
    """The `.param`s that make a nominal deck random."""
    controls: Mapping[str, str]
    """By analysis, lines that leave a vector for each spec: its name, and for several devices a number after it."""


def _saturation(devices: list[str], edge: str = "vdsat") -> str:
    return "".join(f"let saturation{at} = abs(@{x}[vds]) - abs(@{x}[{edge}])\n" for at, x in enumerate(devices))


def _loop(ratio: str, gain: str, bandwidth: str) -> str:
    return f"""let h = {ratio}
let magnitude = db(h)
let angle = 180 + cph(h) * 180 / pi
let {gain} = magnitude[0]
meas ac {bandwidth} when magnitude=0
meas ac phase_margin find angle when magnitude=0
"""


def _sky130(corners: int) -> Circuit:
    def problem() -> Problem:
        whole = Problem.load(EXAMPLES / "sky130_amplifier/yield.toml")
        return replace(whole, corners=dict(list(whole.corners.items())[:corners]))

    models = ["pfet_01v8_lvt"] * 2 + ["nfet_01v8"] * 2 + ["pfet_01v8", "nfet_01v8", "pfet_01v8", "pfet_01v8"]
    devices = [f"m.x1.xm{at}.msky130_fd_pr__{model}" for at, model in enumerate(models, 1)]
    op = f"op\nlet offset = abs(v(out) - v(inp))\nlet current = -i(vdd)\n{_saturation(devices)}"
    ac = "ac dec 10 1 1g\n" + _loop("-v(out) / v(inn)", gain="gain", bandwidth="ugbw")
    return Circuit(problem, params={"mc_mm_switch": "1"}, controls={"op": op, "ac": ac})


def _ihp() -> Problem:
    whole = Problem.load(EXAMPLES / "ihp_amplifier/amplifier.toml")
    limits = {"offset": 3e-3, "area": 400e-12}
    return replace(
        whole,
        corners={"tt": whole.corners["tt"]},
        specs={name: replace(spec, max=limits.get(name, spec.max)) for name, spec in whole.specs.items()},
        monte_carlo=MonteCarlo(
            lib={name: f"{name}_mismatch" for name in ("mos_tt", "res_typ", "cap_typ")}, target=TARGET
        ),
    )


def _regulator() -> Problem:
    whole = Problem.load(EXAMPLES / "gf180_regulator/regulator.toml")
    kept = ("output", "saturation", "quiescent", "loop_gain", "bandwidth", "area")
    specs = {name: whole.specs[name] for name in kept}
    return replace(
        whole,
        corners={"typical": whole.corners["typical"]},
        analyses={name: whole.analyses[name] for name in ("full_load", "full_loop")},
        specs=specs | {"phase_margin": replace(whole.specs["phase_margin"], analysis="full_loop")},
        monte_carlo=MonteCarlo(params={"sw_stat_mismatch": 1}, target=TARGET),
    )


_AMPLIFIER = """Five transistors with Pelgrom mismatch, as a follower
.param wp=10u lp=1u wl=10u ll=1u tail=20u random=0
.subckt nfet d g s w=1u l=1u
.model n nmos level=1 kp={200u * (1 + random * agauss(0, 10n / sqrt(w*l), 1))} lambda={40n / l} tox=4n
+ vto={0.5 + random * agauss(0, 5n / sqrt(w*l), 1)}
m1 d g s s n w={w} l={l}
.ends
.subckt pfet d g s w=1u l=1u
.model p pmos level=1 kp={60u * (1 + random * agauss(0, 10n / sqrt(w*l), 1))} lambda={50n / l} tox=4n
+ vto={-0.5 + random * agauss(0, 6n / sqrt(w*l), 1)}
m1 d g s s p w={w} l={l}
.ends
vdd vdd 0 1.8
vin inp 0 1
vfb inn out dc 0 ac 1
it tail 0 {tail}
x1 mirror inp tail nfet w={wp} l={lp}
x2 out inn tail nfet w={wp} l={lp}
x3 mirror mirror vdd pfet w={wl} l={ll}
x4 out mirror vdd pfet w={wl} l={ll}
cl out 0 1p
.end
"""


def _amplifier() -> Problem:
    widths, lengths = Parameter("1u", "200u"), Parameter("0.2u", "10u")
    return Problem(
        _AMPLIFIER,
        parameters={"wp": widths, "lp": lengths, "wl": widths, "ll": lengths, "tail": Parameter("2u", "50u")},
        analyses={"op": Analysis("op"), "ac": Analysis("ac dec 10 1k 1g")},
        define={"loop": "-v(out) / v(inn)"},
        specs={
            "offset": Spec("v(out, inp)", analysis="op", min="-3.2mV", max="3.2mV"),
            "gain": Spec("gain(loop)", analysis="ac", min="45dB"),
            "ugbw": Spec("ugbw(loop)", analysis="ac", min="20MHz"),
            "phase_margin": Spec("phase_margin(loop)", analysis="ac", min=70),
            "area": Spec("2 * (wp * lp + wl * ll)", max=150e-12),
        },
        monte_carlo=MonteCarlo(params={"random": 1}, target=TARGET),
    )


_FILTER = """Sallen-Key low-pass, with 1 % resistors and capacitors of 2 %, all flat
.param r1=10k r2=10k c1=22n c2=10n k1=1 k2=1 k3=1 k4=1
vin in 0 dc 0 ac 1
r1 in a {r1 * k1}
r2 a b {r2 * k2}
c1 a out {c1 * k3}
c2 b 0 {c2 * k4}
e1 out 0 b 0 1
.end
"""
_FILTER_TOLERANCES = {"k1": 0.01, "k2": 0.01, "k3": 0.02, "k4": 0.02}
_FILTER_FREQUENCIES = {"passband": "700", "edge": "1k", "stopband": "5k"}


def _filter() -> Problem:
    resistors, capacitors = Parameter("1k", "100k"), Parameter("1n", "100n")
    level = {name: f"at(db(v(out)), {frequency})" for name, frequency in _FILTER_FREQUENCIES.items()}
    return Problem(
        _FILTER,
        parameters={"r1": resistors, "r2": resistors, "c1": capacitors, "c2": capacitors},
        analyses={"ac": Analysis("ac lin 50 100 5k")},
        specs={
            "passband": Spec(level["passband"], analysis="ac", min=-0.5, max=0.1),
            "edge": Spec(level["edge"], analysis="ac", min=-2.3, max=-1.75),
            "stopband": Spec(level["stopband"], analysis="ac", max=-27),
        },
        monte_carlo=MonteCarlo(
            tolerances={name: {"uniform": width} for name, width in _FILTER_TOLERANCES.items()}, target=TARGET
        ),
    )


def ladder(resistors: int) -> Problem:
    """A string of resistors, each with a draw of its own, whose middle tap must stay within 1 mV."""
    lines = [
        f"r{at} n{at} n{at + 1} {{1k * (1 + random * agauss(0, 0.02 / sqrt(area), 1))}}" for at in range(resistors)
    ]
    netlist = "\n".join(["Ladder", ".param area=0.01 random=0", "v1 n0 0 2", *lines, f"v2 n{resistors} 0 0", ".end\n"])
    return Problem(
        netlist,
        parameters={"area": Parameter(0.01, 1e4)},
        analyses={"op": Analysis("op")},
        specs={
            "middle": Spec(f"v(n{resistors // 2})", analysis="op", min=0.999, max=1.001),
            "total": Spec(f"{resistors} * area", max=6000),
        },
        monte_carlo=MonteCarlo(params={"random": 1}, target=TARGET),
    )


CIRCUITS = {
    "sky130": _sky130(corners=1),
    "sky130-3": _sky130(corners=3),
    "gf180": Circuit(
        _regulator,
        params={"sw_stat_mismatch": "1"},
        controls={
            "full_load": "op\nlet output = v(out)\nlet quiescent = -i(vin) - 10m\n"
            + _saturation([f"m.x1.xm{at}.m0" for at in range(1, 8)]),
            "full_loop": "ac dec 10 1 1g\n" + _loop("-v(fb) / v(sense)", gain="loop_gain", bandwidth="bandwidth"),
        },
    ),
    "ihp": Circuit(
        _ihp,
        params={},
        controls={
            "op": "op\nlet offset = abs(v(out) - v(inp))\nlet current = -i(vdd)\n"
            + _saturation([f"n.xm{at}.nsg13_lv_{kind}mos" for at, kind in enumerate("ppnnpnpp", 1)], edge="vdss"),
            "ac": "ac dec 10 1 1g\n" + _loop("-v(out) / v(inn)", gain="gain", bandwidth="ugbw"),
        },
    ),
    "amplifier": Circuit(
        _amplifier,
        params={"random": "1"},
        controls={
            "op": "op\nlet offset = v(out) - v(inp)\n",
            "ac": "ac dec 10 1k 1g\n" + _loop("-v(out) / v(inn)", gain="gain", bandwidth="ugbw"),
        },
    ),
    "filter": Circuit(
        _filter,
        params={name: f"aunif(1, {width})" for name, width in _FILTER_TOLERANCES.items()},
        controls={
            "ac": "ac lin 50 100 5k\nlet level = db(v(out))\n"
            "let passband = level[6]\nlet edge = level[9]\nlet stopband = level[49]\n"
        },
    ),
}
