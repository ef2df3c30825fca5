"""Bind measures to a deck and an analysis: turn each tree into steps, and check every name and use."""

from __future__ import annotations

import math
from functools import partial

from netlists import did_you_mean
from sizing.errors import ProblemError, located
from sizing.measures import probes, sweep, units
from sizing.measures.bind_probes import NOISE, ProbeBinder
from sizing.measures.functions import ACROSS_DEVICES, ALONG, OPERATORS, SEVERAL, UNARY, Along, Pointwise
from sizing.measures.parse import NAME_FUNCTIONS, Call, Chain, Name, Node, Number, Probe, names_in, parse
from sizing.measures.program import Step
from sizing.measures.scope import Scope
from sizing.quantity import Unit

FUNCTIONS = sorted({*ALONG, *UNARY, *NOISE, *NAME_FUNCTIONS, "phase"})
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
        self.steps = [Step("source", partial(probes.constant, 0.0), (), "")]
        self.probes = ProbeBinder(scope)
        self._numbers: dict[int, float] = {}

    def measure(self, text: str) -> int:
        """Bind a spec's measure, and return its last step."""
        index = self.expression(text)
        if self.steps[index].is_complex:
            raise ProblemError(f"{text} is complex in an AC analysis; take its mag(), db(), phase() or gain()")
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
        index = self.add(Step("number", partial(probes.constant, value), (0,), text, "1"), ("number", value))
        self._numbers[index] = value
        return index

    def _name(self, name: str) -> int:
        scope, lower = self._scope, name.lower()
        if lower in scope.constants:
            return self._constant(scope.constants[lower], name)
        if lower in self._defined:
            return self._defined[lower]
        if lower in scope.sizes:
            return self.add(Step("name", partial(probes.size, lower), (0,), name, scope.sizes[lower]), lower)
        if scope.deck and lower in scope.deck.parameter_names:
            return self.add(Step("name", partial(probes.parameter, scope.deck, lower), (0,), name), lower)
        if lower == "pi":
            return self._constant(math.pi, name)
        valid = [*scope.define, *scope.sizes, *scope.constants, *(scope.deck.parameter_names if scope.deck else ())]
        advice = did_you_mean(lower, valid) or "; add it to [define] or [parameters]"
        if scope.deck and lower in scope.deck.nodes:
            advice = f"; for the node's voltage write v({name})"
        raise ProblemError(f'"{name}" is no parameter or definition{advice}')

    def _call(self, call: Call) -> int:
        name, count = call.function, len(call.arguments)
        if name not in FUNCTIONS and name not in OPERATORS:
            advice = _INSTEAD.get(name) or did_you_mean(name, FUNCTIONS) or f"; use one of: {', '.join(FUNCTIONS)}"
            raise ProblemError(f'unknown function "{name}"{advice}')
        if name in NOISE:
            return self._leaf(self.probes.noise(call))
        arguments = tuple(self._bind(argument) for argument in call.arguments)
        if name in SEVERAL and count > 1:
            self._need_real(name, arguments)
            return self._pointwise(name, SEVERAL[name], arguments, call.text)
        if name in ALONG:
            return self._along(name, ALONG[name], arguments, call.text)
        if name not in OPERATORS and count != 1:
            raise ProblemError(f"{call.text} has {count} arguments; write {name}(y)")
        if name == "phase":
            given = self.steps[arguments[0]]
            step = Step(name, sweep.phase, arguments, call.text, "°", given.sweep, False, given.devices)
            return self.add(step, (name, arguments))
        return self._pointwise(name, UNARY.get(name) or OPERATORS[name], arguments, call.text)

    def _pointwise(self, name: str, rule: Pointwise, arguments: tuple[int, ...], text: str) -> int:
        given = [self.steps[index] for index in arguments]
        sweeps = {step.sweep for step in given} - {None}
        if len(sweeps) > 1:
            raise ProblemError(f"{text} joins signals of different windows; put window() around the whole of it")
        unit = units.resulting(rule.unit, [step.unit for step in given])
        is_complex = any(step.is_complex for step in given) and not rule.gives_real
        step = Step(name, rule, arguments, text, unit, next(iter(sweeps), None), is_complex, _devices(given, text))
        return self.add(step, (name, arguments))

    def _along(self, name: str, rule: Along, arguments: tuple[int, ...], text: str) -> int:
        given = [self.steps[index] for index in arguments]
        if len(given) not in rule.counts:
            raise ProblemError(f"{text} has {len(given)} arguments; write {name}({rule.usage})")
        first = given[0]
        if not rule.takes_complex:
            self._need_real(name, arguments)
        if first.sweep is None and first.devices and name in ACROSS_DEVICES:
            return self.add(Step(name, ACROSS_DEVICES[name], arguments, text, first.unit), (name, arguments))
        if first.sweep is None and name in SEVERAL:
            return arguments[0]
        self._check_along(name, rule, given, text)
        if name in ("at", "window"):
            self._check_places(arguments[1:], text)
        if [step.unit for step in given if step.sweep is not None][-1] == "V":
            rule = rule.on_voltage()
        unit = units.resulting(rule.unit, [first.unit], self._scope.command.sweep_unit)
        place = (first.sweep, arguments[1:]) if name == "window" else first.sweep if rule.gives_wave else None
        is_complex = first.is_complex and rule.keeps_complex
        return self.add(
            Step(name, rule, arguments, text, unit, place, is_complex, _devices(given, text)), (name, arguments)
        )

    def _check_along(self, name: str, rule: Along, given: list[Step], text: str) -> None:
        self._scope.need_kind(f"{name}()", rule.kinds)
        if self._scope.command.nested and name not in ("min", "max", "peak_to_peak"):
            raise ProblemError(f"{name}() needs one sweep, and this dc analysis has two; make the second a corner")
        for role, step in zip(rule.arguments, given, strict=False):
            is_signal = len(role) == 1 and role != "x"
            if is_signal and step.sweep is None:
                raise ProblemError(f"in {text}, {step.text} is a single number; {name}({rule.usage}) needs a signal")
            if not is_signal and (step.sweep is not None or step.is_complex or (step.devices and name == "window")):
                raise ProblemError(f'in {text}, {step.text} is not one real number, as "{role}" must be')
        if rule.needs_complex and not given[0].is_complex:
            raise ProblemError(f"in {text}, {given[0].text} has no phase; give the complex ratio, as v(out) / v(in)")
        if given[0].unit == "dB" and rule.usage.startswith("h"):
            raise ProblemError(f"in {text}, {given[0].text} is in dB already; give the ratio itself")

    def _check_places(self, places: tuple[int, ...], text: str) -> None:
        """Refuse a plain number that lies outside the analysis, as no design would bring it inside."""
        command = self._scope.command
        if not command.span:
            return
        (low, high), shown = command.span, Unit(command.sweep_unit).format
        for place in (self._numbers[index] for index in places if index in self._numbers):
            if not (low <= place <= high or math.isclose(place, low) or math.isclose(place, high)):
                raise ProblemError(
                    f"in {text}, {shown(place)} is outside the sweep, which runs from {shown(low)} to {shown(high)}; "
                    "check its suffix, or widen the analysis"
                )

    def _need_real(self, name: str, arguments: tuple[int, ...]) -> None:
        for step in (self.steps[index] for index in arguments):
            if step.is_complex:
                raise ProblemError(f"{name}() needs real values, and {step.text} is complex; take its mag() or db()")

    def _leaf(self, step: Step) -> int:
        return self.add(step, (step.name, getattr(step.function, "args", None)))


def _devices(given: list[Step], text: str) -> tuple[str, ...]:
    sets = {step.devices for step in given} - {()}
    if len(sets) > 1:
        raise ProblemError(f"{text} joins values of different sets of devices; name the same devices in each part")
    return next(iter(sets), ())
