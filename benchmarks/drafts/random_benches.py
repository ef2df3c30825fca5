"""Benches of random commands on one small circuit, which try forms that nobody thought of writing down."""

from __future__ import annotations

import random

_CIRCUIT = """A damped resonator with a diode
.param r=300 c=1n
.model d d is=1e-12
vin in 0 dc 0.4 ac 1 pulse(0 1 1u 0.2u 0.3u 4u 10u)
vs s 0 dc 0.1 sin(0 1 230k)
r1 in mid {r}
l1 mid out 200u
c1 out 0 {c}
r2 out s 5k
d1 out 0 d
.control
"""
_SWEEPS = {
    "tran": (("tran 20n 25u", "tran 0.1u 25u", "tran 50n 25u 2u"), (3e-6, 24e-6), (-0.1, 0.6)),
    "ac": (("ac dec 7 1k 100meg", "ac dec 40 1k 100meg", "ac lin 50 1k 2meg"), (2e3, 1.9e6), (-20, 0)),
    "dc": (("dc vin -1 2 0.07", "dc vin 2 -1 -0.05"), (-0.9, 1.9), (-0.5, 0.5)),
}
"""By kind: some commands, a range inside each one's sweep, and a range of levels."""
_CHANGES = (
    "alter r1 = {ohms}",
    "alter @r2[resistance] = {ohms}0",
    "alter c1 {ohms}p",
    "alter vs dc {volts}",
    "alter @vs[acmag] = {volts}",
    "alter @vs[sin] = [ 0 {volts} 310k ]",
    "alterparam r = {ohms}",
    "reset",
    "option temp = {ohms}e-1",
    "set units = degrees",
    "unset units",
)
_FUNCTIONS = ("abs", "-", "atan", "sin", "cos", "tanh", "floor", "ceil", "pos", "real")
_OPERATORS = ("+", "-", "*", "/", " - ", " gt ", " le ", "^2*", "*-")


def random_bench(seed: int, analyses: int = 4) -> str:
    """Return a netlist whose `.control` block alters, simulates, measures and prints at random.

    >>> random_bench(1) == random_bench(1) != random_bench(2)
    True
    """
    draw = random.Random(seed)
    lines: list[str] = []
    for run in range(analyses):
        for _ in range(draw.randrange(3)):
            lines.append(draw.choice(_CHANGES).format(ohms=draw.randrange(150, 900), volts=draw.randrange(2, 9) / 10))
        kind = draw.choice(list(_SWEEPS))
        lines += [draw.choice(_SWEEPS[kind][0]), f"let y = {draw.choice(_signals(kind, in_let=True))}"]
        names = [f"m{run}_{index}" for index in range(8)]
        lines += [f"meas {kind} {name} {_meas(draw, kind)}" for name in names]
        lines += [f"meas {kind} top{run} max y", f"let first{run} = y[{draw.randrange(20)}]", f"print first{run}"]
        for index in range(3):
            lines += [
                f"let e{run}_{index} = {_formula(draw, [f'top{run}', f'first{run}'], 3)}",
                f"print e{run}_{index}",
            ]
    return _CIRCUIT + "\n".join(lines) + "\n.endc\n.end\n"


def _signals(kind: str, *, in_let: bool = False) -> list[str]:
    if kind == "ac":
        worked_out = ["db(out/in)", "cph(v(out))", "ph(-v(mid))", "mag(v(in,out))", "group_delay(out)*1e6"]
        return worked_out if in_let else ["vdb(out)", "vp(out)", "vm(mid)", "v(out)", "y"]
    return ["v(out)*2", "v(in)-v(out)", "abs(mid)", "-i(vin)*1k"] if in_let else ["v(out)", "v(mid)", "out", "y"]


def _meas(draw: random.Random, kind: str) -> str:
    _, places, levels = _SWEEPS[kind]
    start, end = (f"{place:.3g}" for place in sorted(draw.uniform(*places) for _ in range(2)))

    def signal() -> str:
        return draw.choice(_signals(kind))

    def crossing(form: str) -> str:
        measured = signal()
        level = draw.uniform(*(levels if kind != "ac" or "db" in measured else (-0.5, 0.9)))
        edge = f"{draw.choice(('rise', 'fall', 'cross'))}={draw.choice((1, 1, 2, 'last'))}"
        return form.format(measured, f"{level:.2f}", edge) + draw.choice(("", "", f" td={start}", f" from={start}"))

    span = draw.choice(("", f" from={start}", f" to={end}", f" from={start} to={end}"))
    return draw.choice(
        (
            f"{draw.choice(('max', 'min', 'pp', 'avg', 'rms', 'integ', 'max_at', 'min_at'))} {signal()}{span}",
            f"find {signal()} at={start}",
            crossing("when {}={} {}"),
            crossing("when {}={}"),
            f"find {signal()} {crossing('when {}={} {}')}",
            f"trig {crossing('{} val={} {}')} targ {crossing('{} val={} {}')}",
        )
    )


def _formula(draw: random.Random, names: list[str], depth: int) -> str:
    if not depth:
        return draw.choice([*names, *names, "2.5", "3m", "pi"])
    left, right = (_formula(draw, names, draw.randrange(depth)) for _ in range(2))
    text = f"{left}{draw.choice(_OPERATORS)}{right}"
    text = draw.choice((text, f"({text})", f"{draw.choice(_FUNCTIONS)}({text})"))
    return f"{names[0]} + {text}" if depth == 3 else text
