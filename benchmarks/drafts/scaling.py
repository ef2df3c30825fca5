"""How the time to draft and check a problem grows with the circuit: `python -m benchmarks.drafts.scaling`."""

from __future__ import annotations

import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

SIZES = (30, 300)
_MODELS = """.model n nmos level=54 version=4.8 toxe=4n vth0=0.45
.model p pmos level=54 version=4.8 toxe=4n vth0=-0.45
vdd vdd 0 1.8
"""


def inverter_chain(transistors: int) -> str:
    """Return a bench of inverters in a row, of which no two devices match.

    >>> inverter_chain(2).count(" w=")
    2
    """
    last = transistors // 2
    stages = "".join(
        f"mp{i} n{i + 1} n{i} vdd vdd p w=2u l=0.2u\nmn{i} n{i + 1} n{i} 0 0 n w=1u l=0.2u\n" for i in range(last)
    )
    commands = "tran 20p 3n\nmeas tran delay trig v(n0) val=0.9 rise=1 targ v(n15) val=0.9 cross=1\n"
    return f"chain\n{_MODELS}vin n0 0 pulse(0 1.8 0.1n 50p 50p 20n)\n{stages}.control\n{commands}.endc\n.end\n"


def buffer_chain(transistors: int) -> str:
    """Return a bench of five-transistor buffers in a row, each with a pair and a mirror."""
    last = transistors // 5
    stages = "".join(
        f"ma{i} a{i} n{i} t{i} 0 n w=8u l=1u\nmb{i} n{i + 1} n{i + 1} t{i} 0 n w=8u l=1u\n"
        f"mc{i} a{i} a{i} vdd vdd p w=8u l=1u\nmd{i} n{i + 1} a{i} vdd vdd p w=8u l=1u\n"
        f"me{i} t{i} bias 0 0 n w=4u l=1u\n"
        for i in range(last)
    )
    commands = f"op\nprint i(vdd)\nac dec 10 1k 1g\nmeas ac corner when vdb(n{last})=-10\n"
    return f"buffers\n{_MODELS}vb bias 0 0.6\nvin n0 0 dc 1 ac 1\n{stages}.control\n{commands}.endc\n.end\n"


def seconds(*arguments: str) -> float:
    """Return the processor time of a command of sizeamp, with that of its workers."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([Path(sys.executable).with_name("sizeamp"), *arguments], capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def report(circuit: Callable[[int], str]) -> None:
    """Print the times of `init` and `check` at each size, and the ratio of their sums."""
    totals = []
    for size in SIZES:
        with tempfile.TemporaryDirectory() as scratch:
            netlist = Path(scratch, "bench.cir")
            netlist.write_text(circuit(size))
            drafting = seconds("init", str(netlist))
            checking = seconds("check", str(netlist.with_suffix(".toml")), "--workers", "1")
        totals.append(drafting + checking)
        print(f"{circuit.__name__}, {size} transistors: init {drafting:.2f} s, check {checking:.2f} s")
    print(f"{circuit.__name__}: {totals[-1] / totals[0]:.1f} times as long")


if __name__ == "__main__":
    for each in (buffer_chain, inverter_chain):
        report(each)
