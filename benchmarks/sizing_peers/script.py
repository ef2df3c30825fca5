"""The script that a designer writes today for the demo op-amp: pycma, and one `ngspice -b` per corner in a pool.

It uses nothing of sizeamp, and has the specs and the cost of opamp.toml. Run it as

    python script.py NETLIST SEED WORKERS BUDGET
"""

from __future__ import annotations

import json
import multiprocessing
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Measures = dict[str, Any]

WIDTH, LENGTH = (1e-6, 95e-6), (0.18e-6, 4e-6)
RANGES = {
    **{
        f"{group}_{side}": span
        for group in ("dif", "load", "mirr", "out")
        for side, span in (("w", WIDTH), ("l", LENGTH))
    },
    "c_out": (0.01e-12, 10e-12),
    "r_out": (1.0, 200e3),
}
CORNERS = [("tt", 25, 1.8), ("ff", 100, 2.0), ("ss", 0, 1.8)]
UNITS = {"dif": 2, "load": 4, "mirr": 20, "out": 16}
AT_LEAST = {"swing": 1.45, "gain": 72, "ugbw": 60e6, "pm": 60, "slew_rise": 10e6, "slew_fall": 10e6}
AT_MOST = {
    "over_rise": 10,
    "over_fall": 10,
    "rise": 100e-9,
    "fall": 100e-9,
    "settle_rise": 300e-9,
    "settle_fall": 300e-9,
}
MISSING = 10_000
SIGMA = 0.25

DEVICES = ("mp1", "mp2", "mp3", "mn1", "mn2", "mn3", "mn4", "mn1b")
PROBES = " ".join(f"@m.x1.{device}[{name}]" for device in DEVICES for name in ("vgs", "vth", "vds", "vdsat"))
BIAS = f"""save out {PROBES}
op
wrdata op {PROBES}
dc vcom 0.7 1.7001 0.05
wrdata cm {PROBES}
delete all"""
RESPONSE = """save out inp inn
dc vin -2 2 0.04
wrdata dc v(out) v(inp,inn)
ac dec 10 1 10g
wrdata ac v(out)/v(inp,inn)
alter rin 100k
tran 5n 1010n
wrdata tran v(out)"""


def deck(netlist: Path, sizes: dict[str, float], corner: tuple[str, float, float]) -> str:
    """Return the `netlist` with these `sizes`, set to a `corner` (section, temperature, supply), and its analyses."""
    section, temperature, vdd = corner
    text = netlist.read_text().replace("generic180.lib tt", f"generic180.lib {section}")
    for name, value in (sizes | {"vdd": vdd}).items():
        text = re.sub(rf"\b{name}=\S+", f"{name}={value!r}", text)
    control = ["set num_threads=1", "set wr_singlescale", BIAS if corner == CORNERS[0] else "", RESPONSE, "quit"]
    return "\n".join([text.rpartition(".end")[0], f".temp {temperature}", ".control", *control, ".endc", ".end\n"])


def simulate(netlist: Path, sizes: dict[str, float], corner: tuple[str, float, float]) -> Measures:
    """Return one corner's measures; one that cannot be taken is NaN or left out."""
    readers: dict[str, Callable[[Array], Measures]] = {
        "op": lambda columns: {"op": overdrives(columns)},
        "cm": lambda columns: {"cm": overdrives(columns)},
        "dc": transfer,
        "ac": response,
        "tran": steps,
    }
    measures: Measures = {}
    with tempfile.TemporaryDirectory() as scratch, np.errstate(all="ignore"):
        folder = Path(scratch)
        (folder / "generic180.lib").symlink_to(netlist.with_name("generic180.lib"))
        (folder / "deck.cir").write_text(deck(netlist, sizes, corner))
        subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, check=False)
        for name, read in readers.items():
            if (folder / name).exists():
                measures |= read(np.loadtxt(folder / name, ndmin=2).T)
    return measures


def falls_through(y: Array, level: float, x: Array) -> Array:
    """Return `x` at each place where `y` falls through a `level`, interpolated between the points.

    >>> falls_through(y=np.array([2, 0, 2]), level=1, x=np.array([10, 20, 30])).tolist()
    [15.0]
    """
    i = np.flatnonzero((y[:-1] > level) & (y[1:] <= level))
    found: Array = x[i] + (x[i + 1] - x[i]) * (level - y[i]) / (y[i + 1] - y[i])
    return found


def overdrives(columns: Array) -> Array:
    """Return each transistor's lowest vgs − |vth| over a sweep, and then each one's lowest vds − |vdsat|."""
    vgs, vth, vds, vdsat = (columns[first::4] for first in (1, 2, 3, 4))
    worst: Array = np.concatenate([vgs - abs(vth), vds - abs(vdsat)]).min(axis=1)
    return worst


def transfer(columns: Array) -> Measures:
    """Return the swing from a DC sweep: the range of the output in which the gain stays above half its peak."""
    _, out, difference = columns
    slope = np.nan_to_num(abs(np.diff(out) / np.diff(difference)), posinf=0)
    middles = (out[1:] + out[:-1]) / 2
    peak = slope.argmax()
    sides = (slice(peak, None), slice(peak, None, -1))
    ends = []
    for side in sides:
        halved = falls_through(slope[side], level=slope[peak] / 2, x=middles[side])
        ends.append(halved[0] if len(halved) else out[side][-1])
    return {"swing": abs(ends[0] - ends[1])}


def response(columns: Array) -> Measures:
    """Return the gain from an AC sweep and, if it falls through 0 dB, the unity-gain frequency and the phase margin."""
    h = columns[1] + 1j * columns[2]
    level, phase = 20 * np.log10(abs(h)), np.degrees(np.unwrap(np.angle(h)))
    phase -= 360 * (phase[0] > 90)
    unity = falls_through(level, level=0, x=np.log(columns[0]))
    if not len(unity):
        return {"gain": level[0]}
    return {"gain": level[0], "ugbw": np.exp(unity[0]), "pm": 180 + falls_through(level, level=0, x=phase).min()}


def steps(columns: Array) -> Measures:
    """Return the time, slew rate, overshoot and settling time of each edge of a transient that has moved."""
    time, out = columns
    measures: Measures = {}
    for edge, start, end, sign in (("fall", 10e-9, 511e-9, -1), ("rise", 511e-9, 1010e-9, 1)):
        t = np.concatenate([[start], time[(time > start) & (time < end)], [end]])
        y = np.interp(t, time, out)
        step = y[-1] - y[0]
        if abs(step) <= 0.05 * np.ptp(y):
            continue
        left = (y[-1] - y) / step
        duration = falls_through(left, level=0.1, x=t)[0] - falls_through(left, level=0.9, x=t)[0]
        settled = max([*falls_through(left, level=0.05, x=t), *falls_through(-left, level=0.05, x=t)])
        measures |= {
            edge: duration if step * sign > 0 else np.nan,
            f"slew_{edge}": 0.8 * abs(step) / duration,
            f"over_{edge}": -100 * left.min(),
            f"settle_{edge}": settled - start,
        }
    return measures


def judge(sizes: dict[str, float], corners: list[Measures]) -> tuple[float, bool]:
    """Return a design's cost, and whether it meets every spec."""

    def values(name: str) -> Array:
        return np.array([corner.get(name, np.nan) for corner in corners])

    area = sum(count * sizes[f"{group}_w"] * sizes[f"{group}_l"] for group, count in UNITS.items())
    limits = [(limit - values(name).min()) / (limit / 10) for name, limit in AT_LEAST.items()]
    limits += [(values(name).max() - limit) / (limit / 10) for name, limit in AT_MOST.items()]
    limits.append((area - 1500e-12) / 100e-12)
    margins = np.concatenate([corners[0].get(name, np.full(2 * len(DEVICES), np.nan)) for name in ("op", "cm")])
    excess = np.concatenate([limits, np.maximum((1e-3 - margins) / 50e-3, 0)])
    cost = np.nan_to_num(np.where(excess > 0, excess, 0.001 * excess), nan=MISSING).sum()
    return float(cost), bool((excess <= 0).all())


def main(netlist: Path, seed: int, workers: int, budget: int) -> None:
    """Search until every spec is met or the `budget` is spent, and print the outcome as JSON."""
    import cma

    low, high = np.array(list(RANGES.values())).T
    middle = [0.5] * len(RANGES)
    options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(middle, SIGMA, options)
    evaluations, met = 0, False
    with multiprocessing.Pool(workers) as pool:
        while not met and evaluations < budget:
            if strategy.stop():
                options |= {"popsize": 2 * strategy.popsize, "seed": seed + evaluations}
                strategy = cma.CMAEvolutionStrategy(middle, SIGMA, options)
            points = strategy.ask()
            designs = [dict(zip(RANGES, (low * (high / low) ** x).tolist(), strict=True)) for x in points]
            jobs = [(netlist, sizes, corner) for sizes in designs for corner in CORNERS]
            done = iter(pool.starmap(simulate, jobs, chunksize=1))
            verdicts = [judge(sizes, [next(done) for _ in CORNERS]) for sizes in designs]
            strategy.tell(points, [cost for cost, _ in verdicts])
            evaluations += len(designs)
            ranks = [(not met, cost) for cost, met in verdicts]
            winner = ranks.index(min(ranks))
            cost, met = verdicts[winner]
            best = designs[winner]
    print(json.dumps({"met": met, "cost": cost, "evaluations": evaluations, "parameters": best}))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), *map(int, sys.argv[2:5]))
