"""Simulations in plain `ngspice -b`, which share no code with sizeamp's measures."""

from __future__ import annotations

import re
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_OWN_LINES = re.compile(r"\.(op|ac|dc|tran|noise|print|save|meas|end)\b", re.IGNORECASE)
_LEAST_SWING = 1e-6
_TIGHT = ".option reltol=1e-6"
"""By default, an operating point is less exact than a small kick is large."""


class Kick(NamedTuple):
    """A brief current into a node of the closed circuit, after which it must come to rest where it was."""

    analysis: str
    """Whose deck is used."""
    node: str
    amperes: float
    seconds: float
    """For how long it is watched. The kick takes a thousandth of that."""
    edits: Sequence[tuple[str, str]] = ()
    """Patterns in the deck and what replaces them, to close a loop or to still a source."""


def printed(deck: Path, commands: str, edits: Sequence[tuple[str, str]] = (), added: str = "") -> dict[str, float]:
    """Run commands on a deck's circuit, and return each "name = number" that ngspice prints."""
    text = re.sub(r"(?ims)^\.control.*?^\.endc", "", deck.read_text(encoding="utf-8"))
    text = "\n".join(line for line in text.splitlines() if not _OWN_LINES.match(line))
    for pattern, replacement in edits:
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    trial = deck.with_name("trial.sp")
    trial.write_text(f"{text}\n{added}\n.control\nset num_threads=1\n{commands}\nquit\n.endc\n.end\n", encoding="utf-8")
    done = subprocess.run(["ngspice", "-b", trial.name], cwd=deck.parent, capture_output=True, text=True, check=False)
    return {name: float(value) for name, value in re.findall(r"(?m)^(\w+)\s*=\s*([-+.\deE]+)", done.stdout)}


def comes_to_rest(deck: Path, kick: Kick) -> bool:
    """Whether the node ends within a hundredth of its first swing of where it began."""
    time, node = kick.seconds, f"v({kick.node})"
    found = printed(
        deck,
        f"""tran {time / 5000} {time}
        let away = abs({node} - {node}[0])
        meas tran early max away from=0 to={time / 20}
        meas tran late max away from={0.9 * time} to={time}""",
        edits=kick.edits,
        added=f"{_TIGHT}\nikick 0 {kick.node} pulse(0 {kick.amperes} 0 {time / 5000} {time / 5000} {time / 1000} 1)",
    )
    return "late" in found and found["late"] < max(found["early"] / 100, _LEAST_SWING)
