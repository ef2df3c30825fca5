"""Whether the circuit behind an analysis can rest at its operating point.

An AC sweep gives a gain and a noise for a circuit that oscillates, and a transient with long steps shows it at rest.
So one more sweep, the *probe*, feeds a current into every node and looks for poles in the right half-plane. An
analysis is probed where it runs finer than the problem's: in a confirmation, and after one that failed.
"""

from __future__ import annotations

import math
import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from corners.job import Analysis
from corners.output import Output
from netlists.structure.influence import passes_dc_point
from netlists.structure.wiring import wiring_of
from sizing.analyses.gives import Gives
from sizing.measures import probes
from sizing.measures.dynamics.modes import Mode, growing_modes
from sizing.measures.functions import Along, Rest
from sizing.measures.program import Program, Step, upstream
from sizing.measures.scope import Scope
from sizing.quantity import Unit

Signal: TypeAlias = tuple[str, ...]
"""One of ngspice's vectors, or two whose difference it is."""

UNSTABLE = "the circuit is unstable at its operating point"
"""How the reason of a value begins that a probe has ruled out."""

_SWEEP = "ac dec 20 1 1e11"
_LOWEST, _HIGHEST = 10.0, 3e10
"""In hertz. Below, the huge L and C that open a loop have their poles; above, transistor models mean little."""


@dataclass(frozen=True)
class Watch:
    """Which growing modes count against one analysis in one corner."""

    analysis: str
    signals: tuple[Signal, ...]
    """Those that its specs read. A mode that does not oscillate counts only in these: elsewhere it may be a latch's."""
    lowest: float = _LOWEST
    """The frequency from which modes count."""
    opened_to: float = 0.0
    """If it may sweep an opened loop, its last frequency. What its signals show below that, the loop may cure."""
    step: float | None = None
    """A transient's longest."""

    def counts(self, mode: Mode[Signal], rest: Rest) -> bool:
        size, is_read = abs(mode.pole), any(signal in self.signals for signal in mode.signals)
        if not self.lowest <= size <= _HIGHEST:
            return False
        if self.step is not None:
            return mode.oscillates and (rest is Rest.NEEDED or mode.pole.imag * self.step > 1)
        if self.opened_to:
            return mode.oscillates and not (is_read and size <= self.opened_to)
        return mode.oscillates or is_read


@dataclass(frozen=True)
class Probe:
    """One sweep of a deck, and the specs that rest on what it finds."""

    scope: Scope
    lines: tuple[str, ...]
    """Those that its analyses add to the deck."""
    watches: tuple[Watch, ...]
    specs: tuple[tuple[str, Watch, Rest], ...] = ()

    @property
    def name(self) -> str:
        return f"\0probe {self.watches[0].analysis}"

    def analysis(self) -> Analysis:
        """Return the sweep. Its currents differ, or a symmetric circuit's odd modes would stay still."""
        assert self.scope.deck is not None
        nodes, chance = self.scope.deck.nodes[1:], random.Random(0)
        feeds = [f"isizeamp_feed{n} 0 {node} dc 0 ac {0.5 + chance.random():.4f}" for n, node in enumerate(nodes)]
        read = partial(_modes, tuple(signal for watch in self.watches for signal in watch.signals))
        return Analysis(self.name, _SWEEP, ("all",), read, lines=(*self.lines, *feeds), scales=("frequency",))

    def ruled_out(self, answer: object) -> Iterator[tuple[str, str]]:
        """Yield each spec that has no value, given the sweep's answer, and the reason."""
        for spec, watch, rest in self.specs:
            if mode := self.first_mode(answer, watch, rest):
                yield spec, f"{UNSTABLE}: {finding(mode)}; {_remedy(mode)}"

    @staticmethod
    def first_mode(answer: object, watch: Watch, rest: Rest = Rest.NEEDED) -> Mode[Signal] | None:
        """Return a mode that counts, if the sweep has found one. A sweep that has failed tells nothing."""
        modes = answer if isinstance(answer, list) else []
        return next((mode for mode in modes if watch.counts(mode, rest)), None)


def probes_of(measures: Program, scopes: Mapping[str, Scope], lines: Mapping[str, Sequence[str]]) -> list[Probe]:
    """Return the probes that the specs of a corner need.

    Args:
        measures: All its specs.
        scopes: Its analyses that are to be probed, if their specs take a circuit at rest for granted.
        lines: By analysis, what it adds to the deck.
    """
    found: dict[object, Probe] = {}
    for name, scope in scopes.items():
        needs = _needs(measures, scope)
        if not needs or is_meant_to_run(measures.steps, scope):
            continue
        watch, own = watch_of(measures.steps, scope), without_meas(lines[name])
        probe = found.get((id(scope.deck), own)) or Probe(scope, own, watches=())
        specs = tuple((spec, watch, rest) for spec, rest in needs.items())
        found[id(scope.deck), own] = replace(probe, watches=(*probe.watches, watch), specs=probe.specs + specs)
    return list(found.values())


def watch_of(steps: Sequence[Step], scope: Scope) -> Watch:
    """Return what counts against an analysis, given all the steps of its corner."""
    command = scope.command
    watch = Watch(scope.analysis, signals=(*_signals(steps, scope.analysis), *((node,) for node in command.observed)))
    if Gives.TIME in command.gives:
        points = None if command.parameters else command.points
        return replace(watch, step=command.ends[1] / points * scope.fineness if points and command.ends else 0.0)
    is_closed_loop = Gives.COMPLEX in command.gives and Gives.SIGNALS not in command.gives
    if Gives.FREQUENCY not in command.gives or is_closed_loop:
        return watch
    low, high = command.span or (0.0, math.inf)
    is_opened = Gives.SIGNALS in command.gives and scope.analysis in _of_loops(steps)
    return replace(watch, lowest=max(low, _LOWEST), opened_to=high if is_opened else 0.0)


def is_meant_to_run(steps: Sequence[Step], scope: Scope) -> bool:
    """Whether the operating point says nothing of an analysis: it is an oscillator's, or a transient lies elsewhere."""
    assert scope.deck is not None
    if any(isinstance(step.function, Along) and step.function.rest is Rest.UNWANTED for step in steps):
        return True
    is_started = "uic" in scope.command.words or wiring_of(scope.deck).initial or not passes_dc_point(scope.deck)
    return Gives.TIME in scope.command.gives and bool(is_started)


def without_meas(lines: Sequence[str]) -> tuple[str, ...]:
    return tuple(line for line in lines if not line.startswith(".meas"))


def finding(mode: Mode[Signal]) -> str:
    """Put a mode into words."""
    name, hertz = mode.signals[0], Unit("Hz").format(abs(mode.pole), 3)
    signal = f"i({name[0].removesuffix('#branch')})" if name[0].endswith("#branch") else f"v({', '.join(name)})"
    if mode.oscillates:
        return f"{signal} would oscillate, near {hertz}"
    return f"{signal} would run away, by a pole in the right half-plane near {hertz}"


def _remedy(mode: Mode[Signal]) -> str:
    if not mode.oscillates:
        return "check the signs of its feedback or, if this is an opened loop, add a phase_margin spec"
    return "add damping or, if it is meant to oscillate, a spec on its frequency()"


def _needs(measures: Program, scope: Scope) -> dict[str, Rest]:
    """Return the specs that take an analysis's circuit to be at rest.

    Where a corner has a loop's gain, the other sweeps may be of the opened loop too, and are left to that one.
    """
    steps, gives = measures.steps, scope.command.gives
    loops = _of_loops(steps)
    if Gives.FREQUENCY in gives and loops and scope.analysis not in loops:
        return {}
    rests = {index: _rest(step, gives) for index, step in enumerate(steps) if scope.analysis in step.reads}
    needs: dict[str, Rest] = {}
    for spec, last in measures.outputs.items():
        found = {rests.get(index) for index in upstream(steps, last)}
        if rest := next((each for each in (Rest.NEEDED, Rest.OR_SHOWN) if each in found), None):
            needs[spec] = rest
    return needs


def _rest(step: Step, gives: Gives) -> Rest:
    rule = step.function if isinstance(step.function, Along) else None
    if Gives.FREQUENCY not in gives:
        return rule.rest if rule and Gives.TIME in gives else Rest.ANY
    if Gives.COMPLEX not in gives:  # a noise
        return Rest.NEEDED
    if Gives.SIGNALS not in gives:  # the loop gain of a closed loop, which may be an oscillator's
        return Rest.NEEDED if rule and rule.judges_loop else Rest.ANY
    return Rest.NEEDED if step.name == "db" or (rule and rule.takes_response) else Rest.ANY


def _of_loops(steps: Sequence[Step]) -> Collection[str]:
    """Return the analyses whose measures are those of a loop's gain."""
    return {name for step in steps if isinstance(step.function, Along) and step.function.of_loop for name in step.reads}


def _signals(steps: Sequence[Step], analysis: str) -> list[Signal]:
    """Return the voltages and currents that are read. Of a difference, the two sides do not count."""
    vectors = {
        index: step.function.args[0]
        for index, step in enumerate(steps)
        if step.name in ("v", "i") and analysis in step.reads
        if isinstance(step.function, partial) and step.function.func is probes.signal
    }
    pairs = [step.arguments for step in steps if step.name == "-" and vectors.keys() >= set(step.arguments)]
    alone = [(index,) for index in vectors if not any(index in pair for pair in pairs)]
    return [tuple(vectors[index] for index in each) for each in (*pairs, *alone)]


def _modes(watched: tuple[Signal, ...], output: Output) -> list[Mode[Signal]]:
    whole = output.snapshot()
    assert whole.x is not None
    vectors = {name: y for name, y in whole.vectors.items() if name != whole.scale_name and y.shape == whole.x.shape}
    responses: dict[Signal, np.ndarray] = {(name,): y for name, y in vectors.items()}
    responses |= {
        pair: vectors[pair[0]] - vectors[pair[1]] for pair in watched if pair[1:] and vectors.keys() >= {*pair}
    }
    with np.errstate(all="ignore"):
        return growing_modes(whole.x, responses, watched)
