"""Apply the functions of the language to steps: check each use, and follow units, sweeps and devices through it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

from netlists import Deck
from sizing.analyses.command import Command
from sizing.analyses.gives import Gives
from sizing.analyses.kinds.stb import LOOP_GAIN
from sizing.errors import ProblemError
from sizing.measures import joint, probes, units
from sizing.measures.catalogue import LIBRARY
from sizing.measures.functions import OPERATORS, Along, Pointwise
from sizing.measures.library import sweep
from sizing.measures.program import Step
from sizing.measures.scope import Scope
from sizing.quantity import Unit

_PLACES = ("x", "from", "to")
"""The arguments that are places on the sweep."""


class Steps:
    """A growing list of steps. Each method returns the number of the step that it adds, or of an equal one."""

    def __init__(self, scopes: Mapping[str, Scope]) -> None:
        self._scopes = scopes
        self._known: dict[object, int] = {}
        self._numbers: dict[int, float] = {}
        self.listed = [Step(name="source", function=partial(probes.constant, 0.0), arguments=(), text="")]

    def add(self, step: Step, key: object) -> int:
        """Append a step, unless one with the same key is there."""
        if self._known.setdefault(key, len(self.listed)) == len(self.listed):
            self.listed.append(step)
        return self._known[key]

    def constant(self, value: float, text: str) -> int:
        step = Step(name="number", function=partial(probes.constant, value), arguments=(0,), text=text, unit="1")
        index = self.add(step, key=("number", value))
        self._numbers[index] = value
        return index

    def leaf(self, step: Step) -> int:
        """Add a step that reads the source. Its function is a `partial`, whose decks count by their identity."""
        given = (id(each) if isinstance(each, Deck) else each for each in getattr(step.function, "args", ()))
        return self.add(step, key=(step.name, step.reads, *given))

    def whole(self, index: int) -> int:
        """Ask for all of what an analysis gives, which it may know only in part if it is a list."""
        step = self.listed[index]
        if not step.is_list:
            return index
        return self._applied(step._replace(function=partial(probes.all_of, step.name), arguments=(index,)))

    def nth(self, values: int, number: int, text: str) -> int:
        """Pick one value of a list."""
        given = self.listed[number]
        if not _is_number(given) or given.devices:
            raise ProblemError(f"in {text}, {given.text} is not one real number", remedy="count from 1")
        whole = self.listed[values]
        function = partial(probes.nth, whole.name)
        return self._applied(whole._replace(function=function, arguments=(values, number), text=text, is_list=False))

    def call(self, name: str, arguments: tuple[int, ...], text: str, scope: Scope) -> int:
        """Apply an operator or a function of the library. `scope` is where the call is written."""
        rule = LIBRARY.get(name)
        if isinstance(rule, Along):
            if rule.of_several and len(arguments) > 1:
                self._need_real(name, arguments)
                return self._pointwise(name, rule.of_several, arguments, text)
            return self._along(name, rule, arguments, text, scope)
        if name == "phase":
            return self._phase(arguments, text)
        if name not in OPERATORS and len(arguments) != 1:
            raise ProblemError(f"{text} has {len(arguments)} arguments", remedy=f"write {name}(y)")
        return self._pointwise(name, rule or OPERATORS[name], arguments, text)

    def _phase(self, arguments: tuple[int, ...], text: str) -> int:
        """It is unwrapped along the sweep, and so is no function of each point."""
        if len(arguments) not in (1, 2):
            raise ProblemError(f"{text} has {len(arguments)} arguments", remedy="write phase(y[, near])")
        given, *near = (self.listed[index] for index in arguments)
        if near and (near[0].devices or not _is_number(near[0])):
            raise ProblemError(f'in {text}, {near[0].text} is not one real number, as "near" must be')
        step = given._replace(name="phase", function=sweep.phase, arguments=arguments, text=text)
        return self._applied(step._replace(unit="°", is_complex=False))

    def _pointwise(self, name: str, rule: Pointwise, arguments: tuple[int, ...], text: str) -> int:
        arguments = self._on_one_axis(arguments, text)
        given = [self.listed[index] for index in arguments]
        sweeps = {step.sweep for step in given} - {None}
        if len(sweeps) > 1:
            raise ProblemError(
                f"{text} joins signals of different windows", remedy="put window() around the whole of it"
            )
        step = Step(
            name=name,
            function=rule,
            arguments=arguments,
            text=text,
            unit=units.resulting(rule.unit, [step.unit for step in given]),
            sweep=next(iter(sweeps), None),
            is_complex=any(step.is_complex for step in given) and not rule.gives_real,
            devices=_devices(given, text),
            along=next((step.along for step in given if step.sweep is not None), ""),
            is_list=any(step.is_list for step in given),
        )
        if step.is_list and (step.sweep is not None or step.devices):
            listed = next(each for each in given if each.is_list)
            raise ProblemError(f"in {text}, {listed.text} may have several values", remedy="take its min() or max()")
        return self._applied(step)

    def _along(self, name: str, rule: Along, arguments: tuple[int, ...], text: str, scope: Scope) -> int:
        arguments = self._on_one_axis(arguments, text)
        given = [self.listed[index] for index in arguments]
        if len(given) not in rule.counts:
            raise ProblemError(f"{text} has {len(given)} arguments", remedy=f"write {name}({rule.usage})")
        first = given[0]
        if rule.needs_real:
            self._need_real(name, arguments)
        if first.sweep is None and (first.devices or first.is_list) and rule.across_devices:
            step = Step(name=name, function=rule.across_devices, arguments=arguments, text=text, unit=first.unit)
            return self._applied(step)
        if first.sweep is None and rule.of_several:
            return arguments[0]
        scope = scope if first.sweep is None else self._scopes[first.along]
        self._check_along(name, rule, given, text, scope)
        places = tuple(index for role, index in zip(rule.arguments, arguments, strict=False) if role in _PLACES)
        self._check_places(places, text, scope.command)
        if "index" in rule.arguments and first.sweep == scope.analysis:
            arguments = (arguments[0], self._same_point(arguments[1], scope))
        signals = [step for step in given if step.sweep is not None]
        along = (first.sweep, arguments[1:]) if rule.cuts_sweep else first.sweep
        step = Step(
            name=name,
            function=rule.on_voltage() if signals[-1].unit == "V" else rule,
            arguments=arguments,
            text=text,
            unit=units.resulting(rule.unit, [first.unit], x=scope.command.sweep_unit),
            sweep=along if rule.gives_wave else None,
            is_complex=first.is_complex and rule.keeps_complex,
            along=first.along,
            devices=_devices(given, text),
        )
        return self._applied(step)

    def _same_point(self, index: int, scope: Scope) -> int:
        """A finer sweep keeps the problem's own points, under other numbers. A transient's are not its own to keep."""
        command, step = scope.command, self.listed[index]
        if scope.fineness == 1 or Gives.TIME in command.gives:
            return index
        if step.name == "neg" and step.arguments[0] in self._numbers:
            from_end = self._numbers[step.arguments[0]] - 1
            return self.constant(-1 - command.same_point(from_end, scope.fineness), step.text)
        if index not in self._numbers:
            return index
        return self.constant(command.same_point(self._numbers[index], scope.fineness), step.text)

    def _check_along(self, name: str, rule: Along, given: list[Step], text: str, scope: Scope) -> None:
        scope.need(f"{name}()", rule.needs)
        command = scope.command
        if command.nested and not rule.takes_nested:
            raise ProblemError(
                f"{name}() needs one sweep, and this {command.kind} analysis has two", remedy="make the second a corner"
            )
        for role, step in zip(rule.arguments, given, strict=False):
            is_signal = len(role) == 1 and role not in _PLACES
            is_number = _is_number(step) and not (step.devices and rule.cuts_sweep)
            if is_signal and step.sweep is None:
                raise ProblemError(
                    f"in {text}, {step.text} is a single number", remedy=f"{name}({rule.usage}) needs a signal"
                )
            if not is_signal and not is_number:
                raise ProblemError(f'in {text}, {step.text} is not one real number, as "{role}" must be')
        if Gives.COMPLEX in rule.needs and not given[0].is_complex:
            raise ProblemError(
                f"in {text}, {given[0].text} has no phase", remedy="give the complex ratio, as v(out) / v(in)"
            )
        if rule.judges_loop and given[0].name == "neg" and self.listed[given[0].arguments[0]].name == LOOP_GAIN:
            raise ProblemError(
                f"{text} would pass a loop whose feedback is positive: {LOOP_GAIN}() has the right sign, "
                "whichever way the probe points",
                remedy="leave out the minus",
            )
        if given[0].unit == "dB" and rule.takes_response:
            raise ProblemError(f"in {text}, {given[0].text} is in dB already", remedy="give the ratio itself")

    def _check_places(self, places: tuple[int, ...], text: str, command: Command) -> None:
        """Refuse a plain number that lies outside the analysis, as no design would bring it inside."""
        if not command.span:
            return
        (low, high), shown = command.span, Unit(command.sweep_unit).format
        for place in (self._numbers[index] for index in places if index in self._numbers):
            if not (low <= place <= high or math.isclose(place, low) or math.isclose(place, high)):
                raise ProblemError(
                    f"in {text}, {shown(place)} is outside the sweep, which runs from {shown(low)} to {shown(high)}",
                    remedy="check its suffix, or widen the analysis",
                )

    def _need_real(self, name: str, arguments: tuple[int, ...]) -> None:
        for step in (self.listed[index] for index in arguments):
            if step.is_complex:
                raise ProblemError(
                    f"{name}() needs real values, and {step.text} is complex", remedy="take its mag() or db()"
                )

    def _on_one_axis(self, arguments: tuple[int, ...], text: str) -> tuple[int, ...]:
        """Where the waves among some steps come from several analyses, put steps on shared points in their place."""
        waves = tuple(dict.fromkeys(index for index in arguments if self.listed[index].sweep is not None))
        given = [self.listed[index] for index in waves]
        sweeps = frozenset(step.sweep for step in given)
        if len(sweeps) < 2 or len(set[str]().union(*(_swept_in(step) for step in given))) < 2:
            return arguments
        commands = [self._scopes[step.along].command for step in given]
        if len({command.sweep_unit for command in commands}) > 1:
            raise ProblemError(
                f"{text} joins a signal along {commands[0].sweep_name} with one along {commands[-1].sweep_name}",
                remedy="take a single number from one of them, as with at() or max()",
            )
        joined = frozenset().union(*(each if isinstance(each, frozenset) else {each} for each in sweeps))
        shared = {}
        for index, step in zip(waves, given, strict=True):
            moved = step._replace(name="shared", function=joint.on_shared_points, arguments=(index, *waves))
            shared[index] = self._applied(moved._replace(sweep=joined, along=given[0].along))
        return tuple(shared.get(index, index) for index in arguments)

    def _applied(self, step: Step) -> int:
        reads = frozenset[str]().union(*(self.listed[index].reads for index in step.arguments))
        return self.add(step._replace(reads=reads), key=(step.name, step.arguments))


def _swept_in(step: Step) -> set[str]:
    """Return the analyses whose points a wave has.

    Its `sweep` is an analysis's name, a set of the sweeps that share their points, or a sweep and a window's ends.
    """
    found, waiting = set(), [step.sweep]
    while waiting:
        each = waiting.pop()
        if isinstance(each, frozenset):
            waiting += each
        elif isinstance(each, tuple):
            waiting.append(each[0])
        else:
            found.add(str(each))
    return found


def _is_number(step: Step) -> bool:
    return step.sweep is None and not step.is_complex


def _devices(given: list[Step], text: str) -> tuple[str, ...]:
    sets = {step.devices for step in given} - {()}
    if len(sets) > 1:
        raise ProblemError(
            f"{text} joins values of different sets of devices", remedy="name the same devices in each part"
        )
    return next(iter(sets), ())
