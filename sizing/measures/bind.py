"""Bind measures to a deck and an analysis: turn each tree into steps, and check every name and use."""

from __future__ import annotations

import math
from functools import partial

from netlists import did_you_mean
from sizing.analyses.catalogue import result_functions
from sizing.analyses.gives import Gives
from sizing.errors import ProblemError, located
from sizing.measures import probes, units
from sizing.measures.bind_probes import ProbeBinder
from sizing.measures.catalogue import LIBRARY
from sizing.measures.functions import OPERATORS, Along, Pointwise
from sizing.measures.library import sweep
from sizing.measures.parse import NAME_FUNCTIONS, Call, Chain, Name, Node, Number, Probe, names_in, parse
from sizing.measures.program import Step
from sizing.measures.scope import Scope
from sizing.quantity import Unit

FUNCTIONS = sorted({*LIBRARY, *result_functions(), *NAME_FUNCTIONS, "phase"})
_PLACES = ("x", "from", "to")
"""The arguments that are places on the sweep."""
_OTHER_TOOLS = {
    "mean(y)": "avg average",
    "peak_to_peak(y)": "pp p2p ptp",
    "integral(y)": "integ",
    "derivative(y)": "deriv d ddt",
    "db(v(node))": "vdb",
    "mag(v(node))": "vm",
    "phase(y)": "vp ph cph",
    "cross(y, level)": "when",
    "at(y, x)": "find value",
    "op(device, ic), or the like": "ic ib ie id ig is gm gds vgs vds vth vdsat",
    "100 * mean(y) / max(y) for a logic signal": "duty duty_cycle dutycycle",
    "1 / frequency(y)": "period",
    "log10(y), over log10(exp(1)) for the natural one": "log ln",
}
"""What to write for the functions of `.meas`, of ngspice's shell and of other calculators."""
_INSTEAD = {name: f"; write {ours}" for ours, names in _OTHER_TOOLS.items() for name in names.split()}


class Binder:
    """Collects the steps of all measures on one analysis."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._known: dict[object, int] = {}
        self._defined: dict[str, int] = {}
        self.steps = [Step(name="source", function=partial(probes.constant, 0.0), arguments=(), text="")]
        self.probes = ProbeBinder(scope)
        self._numbers: dict[int, float] = {}

    def measure(self, text: str) -> int:
        """Bind a spec's measure, and return its last step."""
        index = self.expression(text)
        if self.steps[index].is_complex:
            raise ProblemError(f"{text} is complex in an AC analysis", remedy="take its mag(), db(), phase() or gain()")
        return index

    def expression(self, text: str) -> int:
        """Bind any expression, and return its last step."""
        self._define_for(parse(text))
        return self._bind(parse(text))

    def add(self, step: Step, key: object) -> int:
        """Append a step, unless an equal one is there."""
        if self._known.setdefault(key, len(self.steps)) == len(self.steps):
            self.steps.append(step)
        return self._known[key]

    @property
    def used_definitions(self) -> set[str]:
        return set(self._defined)

    def _define_for(self, tree: Node) -> None:
        """Bind the definitions that a tree needs, deepest first and without recursion, as chains may be long."""
        waiting = self._unbound(tree)
        while waiting:
            name = waiting[-1]
            body = parse(self._scope.define[name])
            if name not in self._defined and (needed := self._unbound(body)):
                waiting += needed
            elif waiting.pop() not in self._defined:
                with located(f"define.{name}"):
                    index = self._defined[name] = self._bind(body)
                self.steps[index] = self.steps[index]._replace(text=name)

    def _unbound(self, tree: Node) -> list[str]:
        names = (name for name in names_in(tree) if name not in self._scope.constants)
        return [name for name in names if name in self._scope.define and name not in self._defined]

    def _bind(self, tree: Node) -> int:
        match tree:
            case Number(value):
                return self._constant(value, f"{value:g}")
            case Name(name):
                return self._name(name)
            case Chain(first, rest, text):
                index = self._bind(first)
                for operator, operand in rest:
                    index = self._pointwise(operator, OPERATORS[operator], (index, self._bind(operand)), text)
                return index
            case Probe():
                ends = tuple(map(self._leaf, self.probes.steps(tree)))
                return ends[0] if len(ends) == 1 else self._pointwise("-", OPERATORS["-"], ends, tree.text)
            case Call():
                return self._call(tree)

    def _constant(self, value: float, text: str) -> int:
        step = Step(name="number", function=partial(probes.constant, value), arguments=(0,), text=text, unit="1")
        index = self.add(step, key=("number", value))
        self._numbers[index] = value
        return index

    def _name(self, name: str) -> int:
        scope, lower = self._scope, name.lower()
        if lower in scope.constants:
            return self._constant(scope.constants[lower], name)
        if lower in self._defined:
            return self._defined[lower]
        if lower in scope.sizes:
            reader = partial(probes.size, lower)
            step = Step(name="name", function=reader, arguments=(0,), text=name, unit=scope.sizes[lower])
            return self.add(step, key=lower)
        if scope.deck and lower in scope.deck.parameter_names:
            reader = partial(probes.parameter, scope.deck, lower)
            return self.add(Step(name="name", function=reader, arguments=(0,), text=name), key=lower)
        if lower == "pi":
            return self._constant(math.pi, name)
        valid = [*scope.define, *scope.sizes, *scope.constants, *(scope.deck.parameter_names if scope.deck else ())]
        advice = did_you_mean(lower, valid) or "; add it to [define] or [parameters]"
        if scope.deck and lower in scope.deck.nodes:
            advice = f"; for the node's voltage write v({name})"
        raise ProblemError(f'"{name}" is no parameter or definition', remedy=advice)

    def _call(self, call: Call) -> int:
        name, count = call.function, len(call.arguments)
        if name not in FUNCTIONS and name not in OPERATORS:
            advice = _INSTEAD.get(name) or did_you_mean(name, FUNCTIONS) or f"; use one of: {', '.join(FUNCTIONS)}"
            raise ProblemError(f'unknown function "{name}"', remedy=advice)
        if name in result_functions():
            return self._leaf(self.probes.result(call))
        arguments = tuple(self._bind(argument) for argument in call.arguments)
        rule = LIBRARY.get(name)
        if isinstance(rule, Along):
            if rule.of_several and count > 1:
                self._need_real(name, arguments)
                return self._pointwise(name, rule.of_several, arguments, call.text)
            return self._along(name, rule, arguments, call.text)
        if name not in OPERATORS and count != 1:
            raise ProblemError(f"{call.text} has {count} arguments", remedy=f"write {name}(y)")
        if name == "phase":
            return self._phase(arguments[0], call.text)
        return self._pointwise(name, rule or OPERATORS[name], arguments, call.text)

    def _phase(self, argument: int, text: str) -> int:
        """It is unwrapped along the sweep, and so is no function of each point."""
        given = self.steps[argument]
        step = Step(
            name="phase",
            function=sweep.phase,
            arguments=(argument,),
            text=text,
            unit="°",
            sweep=given.sweep,
            devices=given.devices,
        )
        return self._applied(step)

    def _pointwise(self, name: str, rule: Pointwise, arguments: tuple[int, ...], text: str) -> int:
        given = [self.steps[index] for index in arguments]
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
        )
        return self._applied(step)

    def _along(self, name: str, rule: Along, arguments: tuple[int, ...], text: str) -> int:
        given = [self.steps[index] for index in arguments]
        if len(given) not in rule.counts:
            raise ProblemError(f"{text} has {len(given)} arguments", remedy=f"write {name}({rule.usage})")
        first = given[0]
        if rule.needs_real:
            self._need_real(name, arguments)
        if first.sweep is None and first.devices and rule.across_devices:
            step = Step(name=name, function=rule.across_devices, arguments=arguments, text=text, unit=first.unit)
            return self._applied(step)
        if first.sweep is None and rule.of_several:
            return arguments[0]
        self._check_along(name, rule, given, text)
        places = tuple(index for role, index in zip(rule.arguments, arguments, strict=False) if role in _PLACES)
        self._check_places(places, text)
        signals = [step for step in given if step.sweep is not None]
        along = (first.sweep, arguments[1:]) if rule.cuts_sweep else first.sweep
        step = Step(
            name=name,
            function=rule.on_voltage() if signals[-1].unit == "V" else rule,
            arguments=arguments,
            text=text,
            unit=units.resulting(rule.unit, [first.unit], x=self._scope.command.sweep_unit),
            sweep=along if rule.gives_wave else None,
            is_complex=first.is_complex and rule.keeps_complex,
            devices=_devices(given, text),
        )
        return self._applied(step)

    def _check_along(self, name: str, rule: Along, given: list[Step], text: str) -> None:
        self._scope.need(f"{name}()", rule.needs)
        command = self._scope.command
        if command.nested and not rule.takes_nested:
            raise ProblemError(
                f"{name}() needs one sweep, and this {command.kind} analysis has two", remedy="make the second a corner"
            )
        for role, step in zip(rule.arguments, given, strict=False):
            is_signal = len(role) == 1 and role not in _PLACES
            is_number = step.sweep is None and not step.is_complex and not (step.devices and rule.cuts_sweep)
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
        if given[0].unit == "dB" and rule.takes_response:
            raise ProblemError(f"in {text}, {given[0].text} is in dB already", remedy="give the ratio itself")

    def _check_places(self, places: tuple[int, ...], text: str) -> None:
        """Refuse a plain number that lies outside the analysis, as no design would bring it inside."""
        command = self._scope.command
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
        for step in (self.steps[index] for index in arguments):
            if step.is_complex:
                raise ProblemError(
                    f"{name}() needs real values, and {step.text} is complex", remedy="take its mag() or db()"
                )

    def _leaf(self, step: Step) -> int:
        return self.add(step, key=(step.name, getattr(step.function, "args", None)))

    def _applied(self, step: Step) -> int:
        return self.add(step, key=(step.name, step.arguments))


def _devices(given: list[Step], text: str) -> tuple[str, ...]:
    sets = {step.devices for step in given} - {()}
    if len(sets) > 1:
        raise ProblemError(
            f"{text} joins values of different sets of devices", remedy="name the same devices in each part"
        )
    return next(iter(sets), ())
