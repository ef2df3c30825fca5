"""How the time to read a netlist grows with its size: `python -m benchmarks.netlist_scaling`."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable

import netlists

SIZES = (1_000, 10_000)
_BINS = "".join(f".model n.{i} nmos level=54 lmin=0.1u lmax=10u wmin={i}u wmax={i + 1}u\n" for i in range(1, 30))


def ladder(count: int) -> str:
    """Return the lines of `count` resistors in a row, each with an expression and a comment.

    >>> ladder(count=1)
    'r0 n0 n1 {x*1} ; a comment\\n'
    """
    return "".join(f"r{i} n{i} n{i + 1} {{x*{i + 1}}} ; a comment\n" for i in range(count))


def parameters(count: int) -> str:
    """Return the lines of `count` resistors, each with a `.param` that is made from the one before."""
    return ".param p0={x}\n" + "".join(f".param p{i + 1}={{p{i}+1}}\nr{i} n{i} 0 {{p{i}}}\n" for i in range(count))


def binned_instances(count: int) -> str:
    """Return the lines of `count` transistors of different widths, whose model has 29 bins."""
    cell = f".subckt fet d g w=1u\nm1 d g 0 0 n w={{w}} l=1u\n{_BINS}.ends\n"
    return cell + "".join(f"x{i} n{i} n{i + 1} fet w={{x*1u+{i}n}}\n" for i in range(count))


def subcircuits(count: int) -> str:
    """Return the lines of `count` diodes, each in a subcircuit with a model of its own."""
    cell = ".subckt s{0} a\n.model d{0} d\nd1 a 0 d{0} area={{x}}\n.ends\nx{0} n{0} s{0}\n"
    return "".join(map(cell.format, range(count)))


def seconds(make: Callable[[int], str], count: int) -> float:
    """Time the way from a netlist's text to one design's deck and `sized.cir`.

    Args:
        make: Gives the netlist's lines.
        count: How many devices it has.

    Returns:
        Processor seconds, the best of three.
    """
    text = f"scaling\n.param x=2\n{make(count)}.end\n"
    times = []
    for _ in range(3):
        gc.collect()
        began = time.process_time()
        netlist = netlists.parse(text)
        netlist.deck(variables={"x": ()}).render({"x": 3})
        netlist.template({"x": ()}).render({"x": 3})
        times.append(time.process_time() - began)
    return min(times)


def main() -> None:
    for make in (ladder, parameters, binned_instances, subcircuits):
        small, large = (seconds(make, count) for count in SIZES)
        times = f"{SIZES[0]:,} in {small:.2f} s, {SIZES[1]:,} in {large:.2f} s"
        print(f"{make.__name__}: {times}: {large / small:.1f} times")


if __name__ == "__main__":
    main()
