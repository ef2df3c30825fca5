"""What to simulate in each corner, and where each spec's numbers go."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import corners.job
from corners.job import Bench, Job
from sizing.analyses.analysis import Command, parse_command
from sizing.errors import ProblemError, located
from sizing.measures.bind import Binder
from sizing.measures.names import Names
from sizing.measures.parse import definition_order
from sizing.measures.program import Program, Step
from sizing.measures.scope import Scope
from sizing.measures.waveforms import FunctionMeasure
from sizing.problem.parameter import Axis
from sizing.problem.problem import Problem
from sizing.simulation.decks import NO_ANALYSIS, Decks, netlist_name


@dataclass(frozen=True)
class Layout:
    """A simulation gives a row for each spec, or for each of its devices: the lowest value and the highest."""

    devices: Mapping[str, tuple[str, ...]]
    """By spec, in the problem's order; empty for a spec with one row."""
    units: Mapping[str, str]
    """By spec, as far as they follow from the measure."""

    @cached_property
    def rows(self) -> dict[str, range]:
        rows, first = {}, 0
        for spec, devices in self.devices.items():
            rows[spec] = range(first, first := first + max(1, len(devices)))
        return rows

    @cached_property
    def size(self) -> int:
        return sum(map(len, self.rows.values()))


@dataclass(frozen=True)
class Bound:
    """One analysis in one corner, with the measures that read it."""

    scope: Scope
    program: Program
    analysis: corners.job.Analysis
    live: tuple[str, ...]
    """The device values that the measures read without saving them."""


class Plan:
    """A problem's measures, bound to its decks. Building it checks every name in every corner."""

    def __init__(self, problem: Problem, decks: Decks) -> None:
        self.problem = problem
        self.decks = decks
        self._define = {name.lower(): text for name, text in problem.define.items()}
        self._sizes = {name.lower(): Axis(each).unit.symbol for name, each in problem.parameters.items()}
        self._used: set[str] = set()
        with located(str(problem.path or "")):
            self.bound = {
                corner: {analysis: self._bind(corner, analysis) for analysis in (NO_ANALYSIS, *problem.analyses)}
                for corner in problem.corners
            }
            """By corner, then by analysis; also where no spec reads it."""
            self.layout = self._layout()
            self._check_unused_definitions()

    @cached_property
    def jobs(self) -> list[Job]:
        """For each corner in order, the analyses that its specs read."""
        return [
            job_of([(each.scope, each.analysis) for each in bound.values() if each.program.outputs])
            for bound in self.bound.values()
        ]

    def _bind(self, corner: str, analysis: str) -> Bound:
        problem = self.problem
        command = parse_command(problem.analyses[analysis].command) if analysis else Command()
        if problem.netlist is None:
            constants = {name.lower(): float(value) for name, value in problem.corners[corner].params.items()}
            scope = Scope(self._define, self._sizes, constants)
        else:
            deck = self.decks.by_corner[corner][analysis]
            scope = Scope(self._define, self._sizes, {}, command, deck, netlist_name(problem, analysis))
        with located(f"analyses.{analysis}.command"):
            text = _command_text(scope)
        binder, outputs = Binder(scope), {}
        for name, spec in problem.specs.items():
            if (spec.analysis or NO_ANALYSIS) == analysis and corner in (spec.corners or (corner,)):
                with located(f"specs.{name}.measure"):
                    if isinstance(spec.measure, str):
                        outputs[name] = binder.measure(spec.measure)
                    else:
                        step = Step("function", FunctionMeasure(spec.measure, scope), (0,), name)
                        outputs[name] = binder.add(step, step)
                        binder.probes.saves["all"] = None
        self._used |= binder.used_definitions
        program = Program(tuple(binder.steps), outputs)
        saves = tuple(binder.probes.saves) if command.kind not in ("", "noise") else ()
        job = corners.job.Analysis(analysis, text, saves, program, tuple(binder.probes.lines))
        return Bound(scope, program, job, tuple(binder.probes.live))

    def _layout(self) -> Layout:
        last: dict[str, Step] = {}
        for corner, bound in self.bound.items():
            for program in (each.program for each in bound.values()):
                for spec, index in program.outputs.items():
                    if last.setdefault(spec, program.steps[index]).devices != program.steps[index].devices:
                        raise ProblemError(
                            f'specs.{spec}.measure: matches other devices in the corner "{corner}" than in the rest; '
                            "give that corner a spec of its own"
                        )
        specs = self.problem.specs
        units = {spec: "" if last[spec].unit == "1" else last[spec].unit for spec in specs}
        return Layout({spec: last[spec].devices for spec in specs}, units)

    def _check_unused_definitions(self) -> None:
        """A definition that no spec uses must still make sense in some analysis."""
        scopes = [each.scope for each in reversed(next(iter(self.bound.values())).values())]
        binders = [Binder(scope) for scope in scopes]
        for name in definition_order(self._define):
            errors = []
            for binder in binders if name not in self._used else ():
                try:
                    binder.expression(name)
                    break
                except ProblemError as error:
                    errors.append(error)
            if len(errors) == len(binders):
                raise errors[0]


def job_of(analyses: list[tuple[Scope, corners.job.Analysis]]) -> Job:
    """Group analyses by their decks, so that each deck is loaded once."""
    groups: dict[int, list[corners.job.Analysis]] = {}
    decks = {id(scope.deck): scope.deck for scope, _ in analyses if scope.deck}
    for scope, analysis in analyses:
        groups.setdefault(id(scope.deck), []).append(analysis)
    return Job(tuple(Bench(deck, tuple(groups[key])) for key, deck in decks.items()))


def _command_text(scope: Scope) -> str:
    """Return the command with the names that ngspice knows."""
    command, deck = scope.command, scope.deck
    if deck is None or not command.kind:
        return ""
    names, words = Names(deck, scope.netlist), list(command.words)
    for name in command.parameters:
        if name not in deck.parameter_names:
            raise names.unknown("top-level .param", name, deck.parameter_names)
    for position in command.sources:
        source = words[position]
        if command.kind == "dc" and source == "temp":
            continue
        if source in deck.parameter_names and source not in deck.devices:
            raise ProblemError(f'"{source}" is a .param, which ngspice cannot sweep; sweep a source, or use corners')
        words[position] = names.device(source)
        if words[position][0] not in ("vir" if command.kind == "dc" else "vi"):
            raise ProblemError(f'"{source}" is no independent source; name a V or an I source')
    output = [f"v({','.join(map(names.node, command.nodes))})"] if command.nodes else []
    return " ".join([command.kind, *output, *words])
