"""For each circuit: its goal, and ngspice's own commands for the specs that a sweep or a step could get wrong."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from benchmarks.hunt.plain import Kick


class Quarry(NamedTuple):
    """How one circuit is tried."""

    goal: str
    """The spec that the search minimizes, with its limit kept."""
    commands: Mapping[str, str]
    """By analysis. Each value that they print under the name of a spec is held against that spec's limits."""
    kick: Kick | None = None
    edits: tuple[tuple[str, str], ...] = ()
    """Patterns in the decks of `commands`, and what replaces them."""


def _loop(h: str, start: str, gain: str = "gain") -> str:
    return f"""ac dec 500 {start} 10g
    let level = db({h})
    let margin = 180 + cph({h}) * 180 / pi
    let {gain} = level[0]
    print {gain}
    meas ac ugbw when level=0 fall=1
    meas ac pm find margin when level=0 fall=last
    let under = -level
    meas ac gm find under when margin=0 fall=1"""


def _step(start: float, end: float, *, edge: str, beyond: str) -> str:
    """The measures of one of the op-amp's edges, which is given ten times as long to settle as the problem gives it."""
    return f"""meas tran first find v(out) at={start}
    meas tran final find v(out) at={end}
    let done = (v(out) - first) / (final - first)
    let off = abs(done - 1)
    meas tran {edge} trig done val=0.1 td={start} rise=1 targ done val=0.9 td={start} rise=1
    meas tran top max done from={start} to={end}
    meas tran within when off=0.05 fall=last from={start} to={end}
    let {beyond} = 100 * (top - 1)
    let settle_{edge} = within - {start}
    let slew_{edge} = 0.8 * abs(final - first) / {edge}
    print {beyond} settle_{edge} slew_{edge}"""


def _noise(command: str, spectrum: str) -> str:
    return f"""{command}
    setplot noise1
    let total = sqrt(integ({spectrum}^2))
    let noise = total[length(total) - 1]
    print noise"""


def _rejection(node: str, frequency: str) -> str:
    return f"ac lin 1 {frequency} {frequency}\nlet rejection = -db(v({node}))\nprint rejection"


_FALLING = _step(10e-9, 5011e-9, edge="fall", beyond="undershoot")
_RISING = _step(5011e-9, 9.9e-6, edge="rise", beyond="overshoot")

QUARRIES = {
    "opamp": Quarry(
        goal="area",
        commands={"ac": _loop("v(out) / v(inp, inn)", "1"), "step": f"tran 0.5n 10u\n{_FALLING}\n{_RISING}"},
        kick=Kick("ac", "out", 1e-5, 2e-6, edits=[(r"pulse\(.*\)", "")]),
        edits=(("500n 1010n", "5000n 20u"),),
    ),
    "folded_cascode": Quarry(
        goal="current",
        commands={"ac": _loop("v(out) / v(inp, inn)", "100")},
        kick=Kick("ac", "out", 1e-5, 1e-6, edits=[("^lfb .*", "vfb out inn 0"), ("^cfb .*", "")]),
    ),
    "nested_miller": Quarry(
        goal="current", commands={"loop": _loop("-v(out) / v(fb)", "0.1")}, kick=Kick("loop", "out", 1e-6, 50e-6)
    ),
    "bandgap": Quarry(
        goal="current",
        commands={
            "loop": _loop("-v(o1) / v(o2)", "100"),
            "supply": _rejection("ref", "1k"),
            "temperature": """dc temp 125 -40 -1
            let reference = vecmax(v(ref))
            let drift = (reference - vecmin(v(ref))) / 1.163 / 165 * 1e6
            let current = vecmax(-i(vdd))
            print reference drift current""",
        },
        kick=Kick("loop", "o1", 1e-8, 500e-6),
    ),
    "filter": Quarry(
        goal="capacitance",
        commands={
            "ac": """ac lin 8001 1 80001
            let level = db(v(out))
            meas ac ripple pp level from=1 to=20001
            meas ac stopped find level at=60k
            let stopband = level[0] - stopped
            let inner_peak = vecmax(db(v(mid)))
            let input_impedance = vecmin(mag(v(in) / i(vin)))
            print stopband inner_peak input_impedance""",
            "noise": _noise("noise v(out) vin dec 500 100 1meg", "onoise_spectrum"),
        },
        kick=Kick("ac", "b", 1e-4, 1e-3),
    ),
    "comparator": Quarry(
        goal="energy",
        commands={
            "cycle": """tran 0.2p 1.2n
            let apart = v(outp) - v(outn)
            let share = abs(apart) / v(vdd)
            let signed = apart / v(vdd)
            meas tran decision find signed at=0.8n
            meas tran decided when share=0.5 cross=1
            let left = abs(apart) + abs(v(p) - v(q))
            meas tran memory find left at=1.19n
            let power = -i(vdd) * v(vdd)
            meas tran energy integ power
            let delay = decided - 50p
            let kickback = vecmax(abs(v(inp) - v(srcp)))
            print delay kickback"""
        },
    ),
    "regulator": Quarry(
        goal="quiescent",
        commands={"loop": _loop("-v(out) / v(sense)", "10", gain="loop_gain"), "supply": _rejection("out", "10k")},
        kick=Kick("loop", "out", 1e-6, 100e-6),
    ),
    "current_load_regulator": Quarry(
        goal="quiescent",
        commands={"loop": _loop("-v(out) / v(sense)", "10", gain="loop_gain")},
        kick=Kick("loop", "out", 1e-6, 100e-6),
    ),
    "transimpedance": Quarry(
        goal="power",
        commands={
            "ac": """ac dec 500 10meg 10g
            let level = db(v(out))
            let transimpedance = level[0]
            let relative = level - level[0]
            let peaking = vecmax(relative)
            meas ac bandwidth when relative=-3.0103 fall=1
            print transimpedance peaking""",
            "noise": _noise("noise v(out) iphoto lin 2000 1meg 700meg", "inoise_spectrum"),
        },
        kick=Kick("ac", "in", 1e-6, 50e-9),
    ),
}
