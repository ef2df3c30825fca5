"""Check the operating point behind each analysis, and solve again where it lies outside the supplies.

With an ideal current source in the circuit, Newton's method may settle on hundreds of volts, where a transistor's model
means nothing, and ngspice does not warn. The cure depends on nothing but the deck, the design and the seed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

from numpy.typing import NDArray

from corners.checks.supplies import Stray, strayed, watched
from corners.job import Analysis, Bench, Failure, Reply
from corners.output import Output
from netlists.structure.wiring import Wiring, wiring_of

_SHOW_THEIR_POINT = ("op", "dc", "tran")
_CLAMP_BEYOND = 0.5
"""Volts beyond the supplies at which a clamp of 1 S sets in."""
_GMIN_STEPPING = (".option noopiter",)
_REMEDY = (
    "no solution within them was found. An ideal current source may force more than its transistors carry; "
    "if that is not so, add a .nodeset"
)


@dataclass(frozen=True)
class Footing:
    """The operating point of one analysis in one corner."""

    aid: tuple[str, ...]
    """The lines without which ngspice finds a false one; mostly none."""
    device_values: Mapping[str, float]
    """Of those that the measures may read, the ones that the devices have."""
    outside: str = ""
    """A node that lies outside the supplies, though not so far that the simulation fails; mostly none."""


class _Seen(NamedTuple):
    """What an analysis's `read` returned, and what was wrong with its solution."""

    answer: Any
    stray: Stray | None


@dataclass(frozen=True)
class Guard:
    """Runs the analyses of one design on one bench, so that none rests on a false operating point."""

    bench: Bench
    run: Callable[[Bench], Reply]
    """Simulates that design on a bench, without any check."""

    def reply(self) -> Reply:
        """Return the answer of each analysis: from a sound point where one is found, else a `Failure`."""
        wiring = wiring_of(self.bench.deck)
        if not wiring.regions:
            return self.run(self.bench)
        reply: Reply = {}
        aids: dict[object, tuple[str, ...]] = {}
        for analysis, seen in zip(self.bench.analyses, self._look(self.bench.analyses, wiring), strict=True):
            if seen.stray:
                point = point_of(analysis)
                key = (point.command, point.lines)
                if key not in aids:
                    aids[key] = self._aid(point, seen.stray, wiring)
                if aids[key]:
                    (seen,) = self._look((_aided(analysis, aids[key]),), wiring)
            reply[analysis.name] = _judged(analysis, seen)
        return reply

    def _look(self, analyses: tuple[Analysis, ...], wiring: Wiring) -> list[_Seen]:
        """Run analyses and, for those that do not show their own point, one that does."""
        running = {each.name: _watching(each, wiring) if _shows_point(each) else each for each in analyses}
        showing = {(each.command, each.lines): each.name for each in analyses if _shows_point(each)}
        witness = {}
        for each in filter(rests_on_point, analyses):
            point = each if _shows_point(each) else point_of(each)
            name = witness[each.name] = showing.setdefault((point.command, point.lines), point.name)
            if name not in running:
                running[name] = _watching(point, wiring)
        reply = self.run(replace(self.bench, analyses=tuple(running.values())))
        found = []
        for each in analyses:
            own, shown = reply[each.name], reply.get(witness.get(each.name, each.name))
            answer = own.answer if isinstance(own, _Seen) else own
            found.append(_Seen(answer, stray=shown.stray if isinstance(shown, _Seen) else None))
        return found

    def _aid(self, point: Analysis, stray: Stray, wiring: Wiring) -> tuple[str, ...]:
        """Return the lines that bring the most points within the supplies; none if nothing helps."""
        best: tuple[str, ...] = ()
        fewest = _count(stray)
        for aid in self._candidates(point, stray, wiring):
            (seen,) = self._look((_aided(point, aid),), wiring)
            if not isinstance(seen.answer, Failure) and _count(seen.stray) < fewest:
                best, fewest = aid, _count(seen.stray)
                if not seen.stray:
                    break
        return best

    def _candidates(self, point: Analysis, stray: Stray, wiring: Wiring) -> Iterator[tuple[str, ...]]:
        """First a start from the solution that the circuit has when clamps keep it near its supplies."""
        limits = {node: (low - _CLAMP_BEYOND, high + _CLAMP_BEYOND) for node, (low, high) in stray.ranges.items()}
        clamps = tuple(
            f"bsizeamp_clamp{index} {node} 0 i=min(v({node})-({low!r}),0)+max(v({node})-({high!r}),0)"
            for index, (node, (low, high)) in enumerate(limits.items())
        )
        clamped = replace(point, lines=point.lines + clamps, saves=("all",), read=partial(voltages_at, wiring.free))
        start = self.run(replace(self.bench, analyses=(clamped,)))[point.name]
        if not isinstance(start, Failure):
            yield nodesets(start)
        yield _GMIN_STEPPING


def rests_on_point(analysis: Analysis) -> bool:
    """Whether ngspice solves for an operating point in order to run an analysis."""
    return bool(analysis.command) and not analysis.command.endswith(" uic")


def point_of(analysis: Analysis) -> Analysis:
    """Return the cheapest analysis that starts from the same operating point, and shows it. It reads nothing."""
    command, scales = "op", analysis.scales if analysis.kind in ("dc", "tran") else ()
    if analysis.kind == "dc":
        command = analysis.command
    elif analysis.kind == "tran":
        step = analysis.command.split()[1]
        command = f"tran {step} {step}"
    lines = tuple(line for line in analysis.lines if not line.startswith(".meas"))
    return Analysis(f"\0{analysis.name}", command, saves=("all",), read=_nothing, lines=lines, scales=scales)


def voltages_at(nodes: tuple[str, ...], output: Output) -> dict[str, float]:
    """Read some nodes at an analysis's first point."""
    return {node: volts for node in nodes if (volts := output.number(node)) is not None}


def footing_of(names: tuple[str, ...], output: Output) -> Footing:
    """Read the aid that an analysis needed, and those of some devices' values that exist."""
    values = {name: value for name in names if (value := output.number(name)) is not None}
    outside = output.stray.finding if output.stray and output.kind != "dc" else ""
    return Footing(aid=output.aid, device_values=values, outside=outside)


def nodesets(voltages: Mapping[str, float]) -> tuple[str, ...]:
    """Return the lines that make ngspice start from these voltages. They are let go before it converges.

    >>> nodesets({"out": 1.8})
    ('.nodeset v(out)=1.8',)
    """
    return tuple(f".nodeset v({node})={volts:.6g}" for node, volts in voltages.items())


def _shows_point(analysis: Analysis) -> bool:
    """A transient with a start time leaves its first point out."""
    words = analysis.command.split()
    starts_late = analysis.kind == "tran" and len(words) > 3 and words[3] not in ("0", "0.0")
    return analysis.kind in _SHOW_THEIR_POINT and rests_on_point(analysis) and not starts_late


def _watching(analysis: Analysis, wiring: Wiring) -> Analysis:
    saves = analysis.saves
    if saves and "all" not in saves:
        more = ["all"] if analysis.kind == "op" else [f"v({node})" for node in watched(wiring)]
        saves = tuple(dict.fromkeys([*more, *saves]))
    return replace(analysis, saves=saves, read=partial(_see, analysis, wiring))


def _see(analysis: Analysis, wiring: Wiring, output: Output) -> _Seen:
    kept = {name.lower() for name in output.names()}

    @cache
    def voltages(node: str) -> NDArray[Any] | None:
        """For a node that was not kept, ngspice would give a constant of the same name, such as c."""
        return output.vector(node) if node in kept or f"v({node})" in kept else None

    output.stray = strayed(wiring, voltages, is_transient=analysis.kind == "tran")
    is_lost = output.stray is not None and output.stray.far.all()
    return _Seen(answer=None if is_lost else analysis.read(output), stray=output.stray)


def _aided(analysis: Analysis, aid: tuple[str, ...]) -> Analysis:
    return replace(analysis, lines=analysis.lines + aid, read=partial(_read_aided, analysis.read, aid))


def _read_aided(read: Callable[[Output], Any], aid: tuple[str, ...], output: Output) -> Any:
    output.aid = aid
    return read(output)


def _count(stray: Stray | None) -> tuple[int, int]:
    return (int(stray.far.sum()), stray.outside) if stray else (0, 0)


def _judged(analysis: Analysis, seen: _Seen) -> Any:
    """A DC sweep that is far outside at only some points keeps its answer; `Output.stray` tells its reader which."""
    if seen.stray and seen.stray.far.all() and not isinstance(seen.answer, Failure):
        point = "operating point" if analysis.kind == "op" else f"operating point of the {analysis.kind} analysis"
        return Failure(f"the {point} lies far outside the supplies: {seen.stray.finding}; {_REMEDY}")
    return seen.answer


def _nothing(_: Output) -> None:
    return None
