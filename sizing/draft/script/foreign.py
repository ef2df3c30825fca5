"""What LTspice and HSPICE write on a `.meas` line, in the words of ngspice's commands."""

from __future__ import annotations

import re

from sizing.draft.script.circuit import Circuit
from sizing.draft.script.terms import Run

_DEFINED = (
    "if(c, a, b) c gt 0.5 ? a : b",
    "limit(x, a, b) max(min(x, max(a, b)), min(a, b))",
    "u(x) x gt 0",
    "uramp(x) max(x, 0)",
    "sgn(x) (x gt 0) - (x lt 0)",
    "pwr(x, y) abs(x) ^ y",
    "hypot(x, y) sqrt(x ^ 2 + y ^ 2)",
    "round(x) floor(x + 0.5)",
    "int(x) sgn(x) * floor(abs(x))",
    "d(x) deriv(x)",
)
FUNCTIONS = {name: rest for name, _, rest in (line.partition("(") for line in _DEFINED)}
"""As a `define` command leaves them in the state."""

_NOISE = {"onoise": "onoise_spectrum", "inoise": "inoise_spectrum"}
_CALL = re.compile(r"\b(v|p|i[bcdegsx1-4]?) ?\(([^()]*)\)")


def respelt(text: str, circuit: Circuit, run: Run | None) -> str:
    """Return a formula with ngspice's vectors in place of `Ic(Q1)`, `V(x1:tail)`, `p(vdd)` and the like."""
    kind, *words = run.command.split() if run else [""]
    if kind == "noise":
        text = re.sub(r"\bv\((\w+)\)", lambda found: _NOISE.get(found[1], f"onoise_{found[1]}"), text)
        return re.sub(r"\bgain\b", "(onoise_spectrum / inoise_spectrum)", text)
    if kind == "dc" and words[:1] == [text] and text[0] in "vi" and text not in circuit.nodes:
        return f'"{text[0]}-sweep"'
    return _CALL.sub(lambda found: _vector(found[1], found[2].replace(" ", ""), circuit) or found[0], text)


def _vector(function: str, inside: str, circuit: Circuit) -> str | None:
    if function == "p":
        return f'"{inside}:power"'
    if function == "v":
        return f"v({','.join(node if node in circuit.nodes else _path(node) for node in inside.split(','))})"
    if function == "i":
        return f"i({_path(inside)})" if _path(inside) in circuit.deck.devices else None
    device, _, terminal = _path(inside).partition(".") if function == "ix" else (inside, "", function[1])
    terminals = list(circuit.terminals(device))
    if terminal not in terminals and terminal.isdecimal() and len(terminal) < 4:
        terminal = dict(enumerate(terminals, start=1)).get(int(terminal), "")
    return f"i({device}:{terminal})" if terminal in terminals else None


def _path(name: str) -> str:
    """LTspice joins a path with colons, and may leave out the X of an instance.

    >>> _path("u1:x2:tail")
    'xu1.x2.tail'
    """
    *instances, last = name.split(":")
    return ".".join([*(each if each.startswith("x") else f"x{each}" for each in instances), last])
