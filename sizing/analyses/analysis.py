"""An analysis, and the grammar of its command. Nothing else of the user's reaches ngspice's shell."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from netlists import did_you_mean
from sizing import fields
from sizing.errors import ProblemError
from sizing.fields import Value
from sizing.quantity import number, quantity, shown

MAX_POINTS = 20_000_000

_FORMS = {
    "op": "op",
    "dc": "dc SOURCE START STOP STEP",
    "ac": "ac dec|oct|lin POINTS START STOP",
    "tran": "tran STEP STOP [START [MAX_STEP]] [uic]",
    "noise": "noise v(OUTPUT) SOURCE dec|oct|lin POINTS START STOP",
}
_SPICE_NUMBER = re.compile(r"[-+]?[\d.]+(?:e[-+]?\d+|meg|[tgkmunpf])?", re.ASCII)
_NOISE_OUTPUT = re.compile(r"v ?\(([^()]*)\)(.*)", re.IGNORECASE)
_PARAMETER = re.compile(r"[{']([A-Za-z_]\w*)[}']", re.ASCII)
_PER_DECADE = {"dec": 1.0, "oct": math.log2(10)}


@dataclass(frozen=True, init=False)
class Analysis:
    """An ngspice analysis, perhaps with `params` or a `netlist` of its own.

    >>> Analysis("tran 5n 1u", params={"rin": "100k"}).params
    {'rin': 100000.0}
    """

    command: str
    params: Mapping[str, float]
    netlist: Path | str | None

    def __init__(self, command: str, *, params: Mapping[str, Value] | None = None, netlist: object = None) -> None:
        fields.read("command", lambda given: parse_command(fields.text(given)), command)
        fields.assign(
            self,
            command=command.strip(),
            params=fields.read("params", fields.table_of(quantity), params),
            netlist=fields.optional("netlist", fields.netlist_source, netlist),
        )


@dataclass(frozen=True)
class Command:
    """A checked command. The names in it are still to be looked up in a deck."""

    kind: str = ""
    words: tuple[str, ...] = ()
    """What follows the kind and the nodes, with nothing of the user's spelling left but for sources' names."""
    sources: tuple[int, ...] = ()
    """The positions of the words that name a source."""
    nodes: tuple[str, ...] = ()
    """A noise analysis's output."""

    @property
    def parameters(self) -> list[str]:
        return [word[1:-1] for word in self.words if _PARAMETER.fullmatch(word)]

    @property
    def nested(self) -> bool:
        """Whether it sweeps two sources."""
        return len(self.sources) > 1

    @property
    def span(self) -> tuple[float, float] | None:
        """The lowest and the highest x that it asks for; None with no sweep, or where a `.param` has a part in it."""
        if self.kind in ("", "op") or self.parameters:
            return None
        if self.kind == "tran":
            _, stop, start, *_ = (*(word for word in self.words if word != "uic"), "0")
        else:
            start, stop = self.words[1:3] if self.kind == "dc" else self.words[-2:]
        low, high = sorted((number(start), number(stop)))
        return low, high

    @property
    def shortfall(self) -> float | None:
        """The last frequency of a noise analysis, if that is far below its stop: ngspice keeps to whole steps there."""
        if self.kind != "noise" or not self.span or self.words[1] == "lin":
            return None
        (start, stop), per_decade = self.span, number(self.words[2]) * _PER_DECADE[self.words[1]]
        last: float = start * 10 ** (math.floor(math.log10(stop * 1.001 / start) * per_decade) / per_decade)
        return last if last < 0.98 * stop else None

    @property
    def sweep_unit(self) -> str:
        if self.kind == "dc":
            source = self.words[0].rpartition(".")[2]
            return "°C" if source == "temp" else {"v": "V", "i": "A", "r": "Ω"}.get(source[:1], "")
        return {"ac": "Hz", "noise": "Hz", "tran": "s"}.get(self.kind, "")


@lru_cache(maxsize=1024)
def parse_command(text: str) -> Command:
    """Check a command, and spell its numbers so that ngspice reads what the user means."""
    if "\n" in text or "\r" in text or ";" in text:
        raise ProblemError("holds more than one command; give each analysis a table of its own")
    tidy = re.sub(r"\{ ?(\w+) ?\}", r"{\1}", " ".join(text.split()))
    first, _, rest = tidy.removeprefix(".").partition(" ")
    kind = first.lower()
    if kind not in _FORMS:
        remedy = did_you_mean(kind, _FORMS) or f"; use one of: {', '.join(_FORMS)}"
        raise ProblemError(f"{shown(first)} is not an analysis that can be run{remedy}")
    words = rest.split()
    if kind == "op" and not words:
        return Command(kind)
    if kind == "ac" and len(words) == 4:
        return Command(kind, _frequencies(words))
    if kind == "dc" and len(words) in (4, 8):
        return Command(kind, _sweeps(words), tuple(range(0, len(words), 4)))
    uic = ("uic",) if rest.lower().endswith(" uic") else ()
    if kind == "tran" and 2 <= len(words) - len(uic) <= 4:
        return Command(kind, _times(words[: len(words) - len(uic)]) + uic)
    if kind == "noise" and (found := _NOISE_OUTPUT.fullmatch(rest)):
        nodes, words = found[1].lower().replace(",", " ").split(), found[2].split()
        if len(nodes) in (1, 2) and len(words) in (5, 6):  # the sixth asks for each device's share, which nothing reads
            return Command(kind, (words[0].lower(), *_frequencies(words[1:5])), (0,), tuple(nodes))
    raise ProblemError(f"{shown(text)} has too many or too few words; write it as: {_FORMS[kind]}")


def _numbers(words: list[str]) -> tuple[tuple[str, ...], list[float]]:
    """Return the words to send, and their values: NaN, which fails no check, for a parameter."""
    spelt, values = [], []
    for word in words:
        if named := _PARAMETER.fullmatch(word):
            spelt.append(f"{{{named[1].lower()}}}")
            values.append(math.nan)
        elif "{" in word:
            raise ProblemError(f"{shown(word)} is more than a name; give the formula a .param, and write {{name}}")
        else:
            values.append(number(word))
            spelt.append(word.lower() if _SPICE_NUMBER.fullmatch(word.lower()) else repr(values[-1]))
    return tuple(spelt), values


def _frequencies(words: list[str]) -> tuple[str, ...]:
    spacing = fields.known(words[0], ("dec", "oct", "lin"), "spacing")
    spelt, (points, start, stop) = _numbers(words[1:])
    if points < 1 or points % 1 > 0:
        raise ProblemError(f"the number of points must be a whole number above 0, not {words[1]}")
    if start < 0 or (start == 0 and spacing != "lin") or stop < start:
        raise ProblemError(f"the frequencies run from {words[2]} to {words[3]}; they must be above 0, and rise")
    _limit(points if spacing == "lin" else points * _PER_DECADE[spacing] * math.log10(stop / start))
    return spacing, *spelt


def _sweeps(words: list[str]) -> tuple[str, ...]:
    sent: list[str] = []
    points = 1.0
    for source, *ends in (words[first : first + 4] for first in range(0, len(words), 4)):
        spelt, (start, stop, step) = _numbers(ends)
        if step == 0 or (stop - start) * step < 0:
            raise ProblemError(f"a step of {ends[2]} never leads from {ends[0]} to {ends[1]}; correct its size or sign")
        points *= (stop - start) / step + 1
        sent += [source.lower(), *spelt]
    _limit(points)
    return tuple(sent)


def _times(words: list[str]) -> tuple[str, ...]:
    spelt, (step, stop, *more) = _numbers(words)
    if step <= 0 or stop <= 0 or step > stop:
        raise ProblemError(
            f"the step ({words[0]}) must be above 0 and below the stop time ({words[1]}); "
            "unlike LTspice, ngspice needs one, such as a thousandth of the stop time"
        )
    if any(value < 0 for value in more) or (more and more[0] >= stop):
        raise ProblemError(f"the start time ({words[2]}) must lie between 0 and the stop time ({words[1]})")
    _limit(stop / (more[1] if len(more) == 2 and more[1] else step))
    return spelt


def _limit(points: float) -> None:
    if points > MAX_POINTS:
        raise ProblemError(f"asks for {points:.3g} points, and the limit is {MAX_POINTS:,}; check the suffixes")
