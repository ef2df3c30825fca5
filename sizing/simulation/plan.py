"""What to simulate in each corner, and where each spec's numbers go."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import corners.job
from corners.job import Bench, Job
from netlists.structure.influence import options_of
from sizing.analyses.analysis import parse_command
from sizing.analyses.command import Command
from sizing.analyses.coverage import sweep_of
from sizing.analyses.options import option_lines
from sizing.errors import ProblemError, located
from sizing.measures import joint
from sizing.measures.bind import Binder, Named
from sizing.measures.bind_probes import ProbeBinder
from sizing.measures.names import Names
from sizing.measures.parse import definition_order
from sizing.measures.program import Program, Step
from sizing.measures.scope import Scope
from sizing.measures.waveforms import FunctionMeasure
from sizing.problem.parameter import Axis
from sizing.problem.problem import Problem
from sizing.problem.spec import Spec
from sizing.simulation.decks import NO_ANALYSIS, Decks, netlist_name
from sizing.simulation.far_points import read_soundly
from sizing.simulation.stability import Probe, probes_of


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
            count = max(1, len(devices))
            rows[spec] = range(first, first + count)
            first += count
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

    @property
    def is_read(self) -> bool:
        """Whether any spec needs it here."""
        return bool(self.program.outputs or self.program.handed)

    def by_device(self) -> Bound:
        """Return the analysis that also gives each device's share of its result."""
        text = _command_text(replace(self.scope, command=self.scope.command.by_device()))
        return replace(self, analysis=replace(self.analysis, command=text))


class Plan:
    """A problem's measures, bound to its decks. Building it checks every name in every corner.

    `fineness` says, by analysis, how many times the points that its command asks for it gets. Those analyses are
    also probed for stability.
    """

    def __init__(self, problem: Problem, decks: Decks, fineness: Mapping[str, int] | None = None) -> None:
        self.problem = problem
        self.decks = decks
        self.fineness = dict(fineness or {})
        self._define = {name.lower(): text for name, text in problem.define.items()}
        self._sizes = {name.lower(): Axis(each).unit.symbol for name, each in problem.parameters.items()}
        self._specs = {name.lower(): _named(name, spec) for name, spec in problem.specs.items()}
        self._used: set[str] = set()
        self.measures: dict[str, Program] = {}
        """By corner, all its specs in one list of steps. It is for looking at; what runs are its parts, below."""
        self.needs: dict[str, dict[str, tuple[str, ...]]] = {}
        """By corner, then by each spec that holds there: the analyses that it reads."""
        self.bound: dict[str, dict[str, Bound]] = {}
        """By corner, then by analysis; also where no spec reads it."""
        self.joint: dict[str, Program] = {}
        """By corner, the specs that read several analyses."""
        self.doubts: dict[str, None] = {}
        """Warnings about names."""
        with located(str(problem.path or "")):
            for corner in problem.corners:
                self._bind(corner)
            self.layout = self._layout()
            self._check_unused_definitions()

    @cached_property
    def jobs(self) -> list[Job]:
        """For each corner in order, the analyses that its specs read."""
        return [
            job_of(
                [(each.scope, each.analysis) for each in bound.values() if each.is_read]
                + [(probe.scope, probe.analysis()) for probe in self.probes(corner, self.fineness)]
            )
            for corner, bound in self.bound.items()
        ]

    def probes(self, corner: str, analyses: Collection[str]) -> list[Probe]:
        """Return the sweeps that tell whether the circuits of some analyses can rest in a corner."""
        bound = {name: each for name, each in self.bound[corner].items() if name in analyses}
        scopes = {name: each.scope for name, each in bound.items()}
        return probes_of(self.measures[corner], scopes, {name: each.analysis.lines for name, each in bound.items()})

    def command(self, analysis: str) -> Command:
        """Return an analysis's command, as fine as this plan runs it."""
        command = parse_command(self.problem.analyses[analysis].command) if analysis else Command()
        return command.finer(self.fineness[analysis]) if analysis in self.fineness else command

    def tighter_options(self, corner: str, analysis: str) -> Mapping[str, float]:
        """Return the options of ngspice that go with an analysis's finer command."""
        if analysis not in self.fineness:
            return {}
        given = {
            **options_of(self.decks.by_corner[corner][analysis]),
            **(self.problem.analyses[analysis].options or {}),
        }
        return self.command(analysis).tighter(given, self.fineness[analysis])

    def analyses_of(self, spec: str) -> list[str]:
        """Return the analyses that a spec reads."""
        return list(dict.fromkeys(analysis for needs in self.needs.values() for analysis in needs.get(spec, ())))

    def _bind(self, corner: str) -> None:
        scopes = {analysis: self._scope(corner, analysis) for analysis in (NO_ANALYSIS, *self.problem.analyses)}
        commands = {}
        for analysis, scope in scopes.items():
            with located(f"analyses.{analysis}.command"):
                commands[analysis] = _command_text(scope)
        binder = Binder(scopes[NO_ANALYSIS], others=scopes, specs=self._specs)
        specs = {name: spec for name, spec in self.problem.specs.items() if corner in (spec.corners or (corner,))}
        outputs = {name: binder.spec(name) for name in specs}
        self._used |= binder.used_definitions
        self.doubts |= binder.doubts
        self.measures[corner] = Program(steps=tuple(binder.steps), outputs=outputs)
        self.needs[corner] = {
            name: tuple(sorted(binder.steps[last].reads)) or (specs[name].analysis or NO_ANALYSIS,)
            for name, last in outputs.items()
        }
        programs, self.joint[corner] = joint.split(binder.steps, outputs, self.needs[corner], analyses=scopes)
        options = {
            NO_ANALYSIS: (),
            **{
                name: option_lines({**(each.options or {}), **self.tighter_options(corner, name)})
                for name, each in self.problem.analyses.items()
            },
        }
        self.bound[corner] = {
            analysis: _bound(scope, commands[analysis], programs[analysis], binder.probes[analysis], options[analysis])
            for analysis, scope in scopes.items()
        }

    def _scope(self, corner: str, analysis: str) -> Scope:
        problem = self.problem
        if problem.netlist is None:
            constants = {name.lower(): float(value) for name, value in problem.corners[corner].params.items()}
            return Scope(define=self._define, sizes=self._sizes, constants=constants)
        deck, netlist = self.decks.by_corner[corner][analysis], netlist_name(problem, analysis)
        with located(f"analyses.{analysis}.command"):
            command = self.command(analysis).placed(Names(deck, netlist))
        return Scope(
            define=self._define,
            sizes=self._sizes,
            command=command,
            deck=deck,
            netlist=netlist,
            analysis=analysis,
            fineness=self.fineness.get(analysis, 1),
        )

    def _layout(self) -> Layout:
        last: dict[str, Step] = {}
        for corner, program in self.measures.items():
            for spec, index in program.outputs.items():
                if last.setdefault(spec, program.steps[index]).devices != program.steps[index].devices:
                    raise ProblemError(
                        f'matches other devices in the corner "{corner}" than in the rest',
                        place=f"specs.{spec}.measure",
                        remedy="give that corner a spec of its own",
                    )
        specs = self.problem.specs
        units = {spec: "" if last[spec].unit == "1" else last[spec].unit for spec in specs}
        return Layout(devices={spec: last[spec].devices for spec in specs}, units=units)

    def _check_unused_definitions(self) -> None:
        """A definition that no spec uses must still make sense in some analysis."""
        scopes = {analysis: each.scope for analysis, each in next(iter(self.bound.values())).items()}
        binder = Binder(scopes[NO_ANALYSIS], others=scopes, specs=self._specs)
        for name in definition_order(self._define):
            if name in self._used:
                continue
            errors = []
            for analysis in reversed(scopes):
                try:
                    binder.expression(name, analysis)
                    break
                except ProblemError as error:
                    errors.append(error)
            if len(errors) == len(scopes):
                raise errors[0]


def _named(name: str, spec: Spec) -> Named:
    measure = spec.measure if isinstance(spec.measure, str) else partial(FunctionMeasure, spec.measure)
    return Named(name=name, analysis=spec.analysis or NO_ANALYSIS, measure=measure)


def _bound(scope: Scope, command: str, program: Program, probes: ProbeBinder, options: tuple[str, ...]) -> Bound:
    for_worker = corners.job.Analysis(
        name=scope.analysis,
        command=command,
        saves=scope.command.saved(probes.saves),
        read=partial(read_soundly, program),
        lines=(*options, *scope.command.lines, *probes.lines),
        scales=scope.command.scales,
        totals_follow=scope.command.totals_follow,
        shares=tuple(probes.shares),
        recipe=scope.command if scope.command.has_passes else None,
        live=tuple(probes.live),
        sweep_of=sweep_of if scope.command.scales else None,
    )
    bound = Bound(scope=scope, program=program, analysis=for_worker, live=tuple(probes.live))
    return bound.by_device() if probes.by_device else bound


def job_of(analyses: list[tuple[Scope, corners.job.Analysis]]) -> Job:
    """Group analyses by their decks, so that each deck is loaded once."""
    groups: dict[int, list[corners.job.Analysis]] = {}
    decks = {id(scope.deck): scope.deck for scope, _ in analyses if scope.deck}
    for scope, analysis in analyses:
        groups.setdefault(id(scope.deck), []).append(analysis)
    return Job(benches=tuple(Bench(deck=deck, analyses=tuple(groups[key])) for key, deck in decks.items()))


def _command_text(scope: Scope) -> str:
    """Return the command with the names that ngspice knows."""
    command, deck = scope.command, scope.deck
    if deck is None or not command.kind:
        return ""
    names = Names(deck, scope.netlist)
    for name in command.parameters:
        if name not in deck.parameter_names:
            raise names.unknown("top-level .param", name, deck.parameter_names)
    return command.for_ngspice(names)
