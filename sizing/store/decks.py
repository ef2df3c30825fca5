"""The files in `decks/`, with which plain ngspice simulates the best design and computes its specs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from corners.checks.operating_point import Footing
from corners.job import NOMINAL_SEED, Bench
from netlists import Deck, NetlistError
from sizing.analyses.gives import Gives
from sizing.measures.ngspice.proof import Proof, worst
from sizing.measures.ngspice.script import NoForm, Script
from sizing.run.run import Run
from sizing.run.verdict import SpecResult
from sizing.simulation.decks import NO_ANALYSIS
from sizing.simulation.footing import Footings
from sizing.simulation.plan import Bound

_NOT_IN_A_REMARK = re.compile(r"[^a-z :]")
_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_.+-]")


@dataclass(frozen=True)
class Winner:
    """A run's best design, and what is known of it."""

    run: Run
    values: Mapping[str, float]
    """The design, as a deck takes it."""
    specs: Mapping[str, SpecResult]
    footings: Footings

    def decks(self) -> dict[tuple[str, str], tuple[str, Deck] | None]:
        """Return the text and the deck of each corner and analysis; None where a size lies outside every bin."""
        decks: dict[tuple[str, str], tuple[str, Deck] | None] = {}
        for corner, analyses in self.run.plan.bound.items():
            host = _host(analyses)
            for name, bound in analyses.items():
                if name or host is bound:
                    decks[corner, name] = None
                    guests = [analyses[NO_ANALYSIS]] if name and host is bound else []
                    assert bound.scope.deck is not None
                    with suppress(NetlistError):  # the result gives it as the reason
                        decks[corner, name] = self._text(corner, bound, guests), bound.scope.deck
        return decks

    def _text(self, corner: str, bound: Bound, guests: list[Bound]) -> str:
        """Return a deck that computes its specs, then runs again to print the signals that they read."""
        analysis, deck = bound.analysis, bound.scope.deck
        assert deck is not None
        footings = [self.footings.get((corner, each.analysis.name)) for each in (bound, *guests)]
        aid = footings[0].aid if footings[0] else ()
        known = _device_values(footings)
        saves = [name for name in analysis.saves if known is None or name in known or not name.startswith("@")]
        lines = [*analysis.lines, *bound.scope.command.deck_lines, *aid]
        lines += [f".{analysis.command_for(deck, self.values) or 'op'}", *bound.scope.command.printed(saves)]
        text = Bench(deck, (analysis,)).text(self.values, NOMINAL_SEED, lines)
        if commands := self._commands(corner, [bound, *guests], known):
            return "\n".join([text.removesuffix("\n.end\n"), ".control", *commands, ".endc", ".end\n"])
        return text

    def _commands(self, corner: str, parts: list[Bound], device_values: Mapping[str, float] | None) -> list[str]:
        bound, plan = parts[0], self.run.plan
        assert bound.scope.deck is not None
        script = Script(_prefix(bound.scope.deck), device_values)
        obstacle = None
        try:
            _open(script, bound, self.values)
        except NoForm as error:
            obstacle = error
        for part in parts:
            proof = Proof(script, part.program.steps, self.values)
            for spec, last in part.program.outputs.items():
                self._show(script, corner, spec, obstacle or (proof, last))
        for spec in plan.joint[corner].outputs:
            if bound.analysis.name in plan.needs[corner][spec]:
                self._show(script, corner, spec, NoForm("it reads several analyses"))
        if not any(line.startswith("echo") for line in script.lines):
            return []
        return [*script.lines, "destroy all"]

    def _show(self, script: Script, corner: str, name: str, how: tuple[Proof, int] | NoForm) -> None:
        """Write the commands that print a spec beside our value."""
        result, spec = self.specs[name], self.run.problem.specs[name]
        label, value = _NOT_IN_A_NAME.sub("_", name).lstrip("-"), result.values[corner]
        if value is None:
            script.lines.append(f'echo "{label}: not computed (sizeamp: missing)"')
            return
        remark = _NOT_IN_A_REMARK.sub("", result.remarks.get(corner, ""))
        ours = f"(sizeamp: {value:.6g}{f', {remark}' if remark else ''})"
        try:
            if isinstance(how, NoForm):
                raise how
            if result.spread:
                raise NoForm("it compares corners")
            proof, last = how
            is_low = spec.min is not None or (spec.max is None and spec.goal != "minimize")
            found = worst(script, *proof.extremes(last), limits=(spec.min, spec.max), is_low=is_low)
            script.lines.append(f'echo "{label} = $&{found} {ours}"')
        except NoForm as why:
            script.lines.append(f'echo "{label}: ngspice cannot compute it, as {why} {ours}"')


def _host(analyses: Mapping[str, Bound]) -> Bound | None:
    """Choose the deck that prints the specs with no analysis: the first with the same circuit, else one of its own."""
    bare = analyses[NO_ANALYSIS]
    alike = (each for name, each in analyses.items() if name and each.scope.deck is bare.scope.deck)
    simple = (each for each in alike if each.is_read and not each.analysis.recipe)
    if len(analyses) == 1:
        return bare
    return next(simple, bare) if bare.program.outputs else None


def _device_values(footings: list[Footing | None]) -> dict[str, float] | None:
    known = [each for each in footings if each]
    return {name: value for each in known for name, value in each.device_values.items()} if known else None


def _prefix(deck: Deck) -> str:
    prefix = "sz"
    while any(node.startswith(prefix) for node in deck.nodes):
        prefix += "z"
    return prefix


def _changes_bins(bound: Bound, values: Mapping[str, float]) -> bool:
    """Whether some pass of an analysis needs another deck than the design's, apart from its `.param` lines."""
    deck = bound.scope.deck
    assert deck is not None
    if not deck.body.families:
        return False
    passes = bound.scope.command.passes(lambda name: deck.parameter(name, values))
    designs = [values, *({**values, **each.values} for each in passes)]
    return len({re.sub(r"(?m)^\.param .*", "", deck.render(design)) for design in designs}) > 1


def _open(script: Script, bound: Bound, values: Mapping[str, float]) -> None:
    """Write the commands that run the analysis, and find its sweep."""
    command = bound.scope.command
    commands = command.in_ngspice(bound.analysis.saves)
    if commands is None:
        raise NoForm("sizeamp puts its analysis together")
    if command.swept_parameters and _changes_bins(bound, values):
        raise NoForm("the sweep leaves the model bins that this deck holds")
    script.lines += ["unset units", *commands]
    if Gives.SWEEP in command.gives:
        analysis, deck = bound.analysis, bound.scope.deck
        assert deck is not None
        sweep, is_frequency = analysis.sweep_for(deck, values), Gives.FREQUENCY in command.gives
        runs_beyond = sweep and is_frequency and not sweep.points and sweep.command != analysis.asked_for(deck, values)
        script.sweep_along(command.scale, log=is_frequency, stop=sweep.stop if sweep and runs_beyond else None)
