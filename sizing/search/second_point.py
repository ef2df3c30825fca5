"""Look for a second stable operating point of one design, such as a reference that never starts.

ngspice is started from several patterns of voltages. A solution counts if it lies within the supplies, differs from
the first also under tight tolerances, and is stable: the nodes that differ must give way to currents fed into them,
each by itself or, where an amplifier couples them, together, so that their matrix of resistances has a positive
determinant.
Between two stable points there is an unstable one, to which Newton's method converges as gladly.

A dead state that only leakage would end, in a second or so, is no solution at all. To find it, the circuit is also
solved with a leak that draws each node towards that state, and is far too weak to move a node that is driven.
"""

from __future__ import annotations

import math
import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from corners.checks.operating_point import nodesets, rests_on_point, voltages_at
from corners.job import Analysis, Bench, Failure, Job, Request
from corners.output import Output
from netlists import Deck
from netlists.structure.wiring import Wiring, wiring_of
from sizing.quantity import Unit
from sizing.simulation.decks import netlist_of
from sizing.simulation.evaluate import Evaluator
from sizing.simulation.plan import Plan

Point = dict[str, float]
"""Volts by node, and amperes by a source's branch."""

_APART = 0.1
"""Volts by which a node must differ for two points to be two."""
_BEYOND = 1.0
"""Volts by which a second point may pass the supplies and the first point."""
_LEAK_SHARE, _MOST_LEAK = 1e-5, 1e-9
"""The leak's current across the whole supply: as a share of the largest source's, and at most, in amperes."""
_PROBED_NODES = 12
_TIGHT = ".option reltol=1e-5 vntol=1e-7 abstol=1e-14"
_DWARFING = 1e18
"""An AC current beside which the bench's own AC sources vanish. The analysis is linear, so any size will do."""


class _Place(NamedTuple):
    """A deck, and the first corner that has it."""

    corner: str
    deck: Deck


class _Search(NamedTuple):
    """Starts to try on a circuit with some lines added."""

    starts: list[Point]
    lines: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Trials:
    """Runs small analyses of one design."""

    evaluator: Evaluator
    values: Mapping[str, float]

    def run(self, wanted: Sequence[tuple[Deck, Sequence[Analysis]]]) -> list[list[Any]]:
        """Return the answer of each analysis on each deck; None where it fails."""
        assert self.evaluator.pool is not None
        requests = []
        for deck, analyses in wanted:
            numbered = tuple(replace(each, name=str(index)) for index, each in enumerate(analyses))
            requests.append(Request(Job((Bench(deck, numbered),)), self.values))
        replies = self.evaluator.pool.simulate(requests, self.evaluator.timeout)
        return [
            [None if isinstance(answer := reply[str(index)], Failure) else answer for index in range(len(analyses))]
            for reply, (_, analyses) in zip(replies, wanted, strict=True)
        ]


def second_points(plan: Plan, evaluator: Evaluator, values: Mapping[str, float]) -> list[str]:
    """Return a warning if a design has a second stable operating point in any corner.

    Args:
        plan: Gives the decks, and the analyses that specs read.
        evaluator: Gives the workers.
        values: The design, as a deck takes it.
    """
    trials, places = _Trials(evaluator, values), list(_places(plan))
    firsts = trials.run([(place.deck, [_solving(place.deck)]) for place in places])
    solved = [(place, first) for place, (first,) in zip(places, firsts, strict=True) if first]
    searches = [
        (place, first, search)
        for turn, (place, first) in enumerate(solved)
        for search in _searches(
            first, wiring_of(place.deck), turn=turn if place.corner != solved[0][0].corner else None
        )
    ]
    answers = trials.run([(place.deck, _all_of(place.deck, search)) for place, _, search in searches])
    found: dict[str, str] = {}
    for (place, first, search), points in zip(searches, answers, strict=True):
        if place.corner in found or not any(point and _differing(point, first) for point in points):
            continue
        usual = _moved(first, place.deck, trials, search.lines) if search.lines else first
        if usual and (second := _stable_among(points, usual, place.deck, trials, search.lines)):
            found[place.corner] = _contrast(usual, second)
    if not found:
        return []
    corner, contrast = next(iter(found.items()))
    more = f" and {len(found) - 1} more" if len(found) > 1 else ""
    return [
        f"the design has a second stable operating point in the corner {corner}{more}: {contrast}. The circuit may "
        "rest there after power-up, and the specs do not see it; unless it is meant to latch, add a start-up circuit, "
        "and a spec on a transient that ramps the supply"
    ]


def _places(plan: Plan) -> Iterator[_Place]:
    """One deck of each netlist. A transient with initial conditions is left out: the designer chooses its state."""
    for corner, analyses in plan.bound.items():
        decks: dict[object, Deck] = {}
        for bound in analyses.values():
            deck = bound.scope.deck
            if deck and bound.is_read and rests_on_point(bound.analysis):
                wiring = wiring_of(deck)
                if wiring.can_latch and wiring.free and not (wiring.initial and bound.analysis.kind == "tran"):
                    decks.setdefault(netlist_of(plan.problem, bound.analysis.name), deck)
        yield from (_Place(corner, deck) for deck in decks.values())


def _solving(deck: Deck, lines: tuple[str, ...] = ()) -> Analysis:
    branches = (f"{device}#branch" for device in deck.devices.values() if device[0] == "v")
    return Analysis("", "op", saves=("all",), read=partial(voltages_at, (*deck.nodes[1:], *branches)), lines=lines)


def _all_of(deck: Deck, search: _Search) -> list[Analysis]:
    return [_solving(deck, (*search.lines, *nodesets(start))) for start in search.starts]


def _moved(first: Point, deck: Deck, trials: _Trials, lines: tuple[str, ...]) -> Point | None:
    """Return where some added lines move the first point."""
    start = {node: first[node] for node in wiring_of(deck).free if node in first}
    ((point,),) = trials.run([(deck, [_solving(deck, lines + nodesets(start))])])
    return point or None


def _searches(first: Point, wiring: Wiring, turn: int | None) -> list[_Search]:
    """Return the starts to try. With a `turn`, they are the dead state and two of the others, which rotate.

    Whether a circuit starts depends much on the corner, so each is tried for that. A latch shows in most corners.
    """
    usual = {node: first[node] for node in wiring.free if node in first}
    levels = [first[node] for node in wiring.held if first.get(node)] or list(_voltages(first).values())
    low, high = min([0.0, *levels]), max([0.0, *levels])
    middle, chance = (low + high) / 2, random.Random(0)
    dead = {node: low if volts < middle else high for node, volts in usual.items()}
    flipped = {node: low + high - volts for node, volts in dead.items()}
    dead |= _gates_off(usual, first, wiring, low=low, high=high)
    others = [flipped, *(dict.fromkeys(usual, level) for level in (low, middle, high))]
    others.append({node: chance.uniform(low, high) for node in usual})
    if turn is not None:
        others = [flipped, others[1 + turn % (len(others) - 1)]]
    starts = [dead, *others]
    drawn = max((abs(value) for name, value in first.items() if name.endswith("#branch")), default=0.0)
    if not (drawn and high > low):
        return [_Search(starts)]
    siemens = min(_LEAK_SHARE * drawn, _MOST_LEAK) / (high - low)
    leaks = []
    for index, (node, volts) in enumerate(dead.items()):
        leaks += [
            f"rsizeamp_leak{index} {node} 0 {1 / siemens!r}",
            f"isizeamp_leak{index} 0 {node} {volts * siemens!r}",
        ]
    return [_Search(starts), _Search([dead], lines=tuple(leaks))]


def _gates_off(free: Collection[str], first: Point, wiring: Wiring, *, low: float, high: float) -> Point:
    """Return the voltage that turns its transistors off, for each gate of one polarity. A PMOS's bulk lies high."""
    wanted: dict[str, set[float]] = {}
    for nodes in wiring.transistors:
        drain, _, source, bulk = (first.get(node, 0.0) for node in nodes)
        wanted.setdefault(nodes[1], set()).add(high if bulk > (drain + source) / 2 else low)
    return {gate: levels.pop() for gate, levels in wanted.items() if gate in free and len(levels) == 1}


def _stable_among(
    points: Sequence[Point | None], first: Point, deck: Deck, trials: _Trials, lines: tuple[str, ...]
) -> Point | None:
    levels = [0.0, *_voltages(first).values()]
    low, high = min(levels) - _BEYOND, max(levels) + _BEYOND
    seen = [first]
    for point in filter(None, points):
        is_within = all(low <= volts <= high for volts in _voltages(point).values())
        if is_within and all(_differing(point, other) for other in seen):
            seen.append(point)
            if _is_stable_and_apart(point, first, deck, trials, lines):
                return point
    return None


def _is_stable_and_apart(point: Point, first: Point, deck: Deck, trials: _Trials, lines: tuple[str, ...]) -> bool:
    free = set(wiring_of(deck).free)

    def start_at(start: Point) -> tuple[str, ...]:
        return lines + nodesets({node: volts for node, volts in start.items() if node in free})

    nodes = [node for node in _differing(point, first) if node in free][:_PROBED_NODES]
    again = [_solving(deck, (_TIGHT, *start_at(each))) for each in (first, point)]
    probes = [
        Analysis(
            "",
            "ac lin 1 0 0",
            saves=("all",),
            read=partial(_resistances, tuple(nodes)),
            lines=(*start_at(point), f"isizeamp_probe 0 {node} dc 0 ac {_DWARFING}"),
            scales=("frequency",),
        )
        for node in nodes
    ]
    ((exact_first, exact_point, *resistances),) = trials.run([(deck, again + probes)])
    if not (nodes and exact_point) or _differing(exact_point, point) or not _differing(point, exact_first or first):
        return False
    if None in resistances or not np.isfinite(resistances).all():
        return False
    return bool((np.diag(resistances) > -1e-9).all() or np.linalg.slogdet(resistances)[0] > 0)


def _resistances(nodes: tuple[str, ...], output: Output) -> list[float]:
    return [math.nan if (volts := output.vector(node)) is None else float(volts[0].real) / _DWARFING for node in nodes]


def _voltages(point: Point) -> Point:
    return {name: value for name, value in point.items() if not name.endswith("#branch")}


def _differing(one: Point, other: Point) -> list[str]:
    """Return the nodes in which two points differ, the most different first."""
    gaps = {node: abs(volts - other.get(node, volts)) for node, volts in _voltages(one).items()}
    return sorted((node for node, gap in gaps.items() if gap > _APART), key=lambda node: -gaps[node])


def _contrast(first: Point, second: Point) -> str:
    """Name the node and the source's current that differ most."""
    volts, amperes = Unit("V").format, Unit("A").format
    node = _differing(second, first)[0]
    text = f"there v({node}) is {volts(second[node], 3)} in place of {volts(first[node], 3)}"
    branches = [name for name in first if name.endswith("#branch") and name in second]
    branch = max(branches, key=lambda name: abs(first[name] - second[name]), default=None)
    if branch and not math.isclose(first[branch], second[branch], rel_tol=0.1, abs_tol=1e-10):
        now, before = (amperes(abs(point[branch]), 3) for point in (second, first))
        text += f", and {branch.removesuffix('#branch')} carries {now} in place of {before}"
    return text
