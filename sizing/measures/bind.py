"""Bind measures to a deck and an analysis: check every name and use, and list the vectors to save."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from netlists import did_you_mean
from sizing.analysis import Command
from sizing.errors import ProblemError, located
from sizing.measures import probes, sweep, units
from sizing.measures.functions import ACROSS_DEVICES, ALONG, OPERATORS, SEVERAL, UNARY, Along, Pointwise
from sizing.measures.names import GROUND, Names
from sizing.measures.parse import NAME_FUNCTIONS, Call, Chain, Name, Node, Number, Probe, names_in, parse
from sizing.measures.program import Step

if TYPE_CHECKING:
    from netlists import Deck

_NOISE = {"input_noise": "inoise_spectrum", "output_noise": "onoise_spectrum"}
FUNCTIONS = sorted({*ALONG, *UNARY, *_NOISE, *NAME_FUNCTIONS, "phase"})
_CURRENTS = {"r": "i", "c": "i", "i": "current", "d": "id", "g": "i", "f": "i", "b": "i", "s": "i"}
_RESERVED_NODE = re.compile(r"all[viy]?|time|frequency|[@#].*|[^x.][^.]*\..*|.*[(),].*")
"""Names that ngspice would take for something other than the node; they are read through a buffer."""
_WHOLE = "whole"


@dataclass(frozen=True)
class Scope:
    """What the names in a measure can mean. Keys are in lower case."""

    define: Mapping[str, str]
    sizes: Mapping[str, str]
    """The design's parameters, with their units."""
    constants: Mapping[str, float] = field(default_factory=dict)
    """The corner's values, in an analytic problem."""
    command: Command = field(default_factory=Command)
    deck: Deck | None = None
    netlist: str = ""


class Binder:
    """Collects the steps of all measures on one analysis."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._kind = scope.command.kind
        self._known: dict[object, int] = {}
        self._defined: dict[str, int] = {}
        self.steps = [Step("source", partial(probes.constant, 0.0), (), "")]
        self.saves: dict[str, None] = {}
        self.lines: dict[str, None] = {}
        self.live: dict[str, None] = {}
        """The device values that are read without being saved."""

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
                return self._probe(tree)
            case Call():
                return self._call(tree)

    def _constant(self, value: float, text: str) -> int:
        return self.add(Step("number", partial(probes.constant, value), (0,), text, "1"), ("number", value))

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
            advice = did_you_mean(name, FUNCTIONS) or f"; use one of: {', '.join(_FUNCTIONS)}"
            raise ProblemError(f'unknown function "{name}"{advice}')
        if name in _NOISE:
            return self._noise(call)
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
        if not rule.fewest <= len(given) <= len(rule.arguments):
            raise ProblemError(f"{text} has {len(given)} arguments; write {name}({rule.usage})")
        first = given[0]
        if not rule.takes_complex:
            self._need_real(name, arguments)
        if first.sweep is None and first.devices and name in ACROSS_DEVICES:
            return self.add(Step(name, ACROSS_DEVICES[name], arguments, text, first.unit), (name, arguments))
        if first.sweep is None and name in SEVERAL:
            return arguments[0]
        self._check_along(name, rule, given, text)
        unit = units.resulting(rule.unit, [first.unit], self._scope.command.sweep_unit)
        place = (first.sweep, arguments[1:]) if name == "window" else first.sweep if rule.gives_wave else None
        is_complex = first.is_complex and rule.keeps_complex
        return self.add(
            Step(name, rule, arguments, text, unit, place, is_complex, _devices(given, text)), (name, arguments)
        )

    def _check_along(self, name: str, rule: Along, given: list[Step], text: str) -> None:
        self._need_kind(name, rule.kinds)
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

    def _need_real(self, name: str, arguments: tuple[int, ...]) -> None:
        for step in (self.steps[index] for index in arguments):
            if step.is_complex:
                raise ProblemError(f"{name}() needs real values, and {step.text} is complex; take its mag() or db()")

    def _need_kind(self, name: str, kinds: tuple[str, ...]) -> None:
        if self._kind not in kinds:
            wanted = " or ".join(filter(None, (", ".join(kinds[:-1]), kinds[-1])))
            has = f"this spec's is {self._kind}" if self._kind else "this spec has none"
            raise ProblemError(f'{name}() needs an analysis of the kind {wanted}, and {has}; set its "analysis" key')

    def _noise(self, call: Call) -> int:
        self._need_kind(call.function, ("noise",))
        if call.arguments:
            raise ProblemError(f"{call.text} has arguments; write {call.function}(), as the analysis names the nodes")
        from_current = call.function == "input_noise" and self._scope.command.words[0].rpartition(".")[2][:1] == "i"
        reader = partial(probes.signal, _NOISE[call.function])
        return self._leaf(call.function, reader, call.text, "A/√Hz" if from_current else "V/√Hz")

    def _leaf(self, name: str, reader: partial[Any], text: str, unit: str, devices: tuple[str, ...] = ()) -> int:
        single = self._kind in ("", "op") or name in ("gate_area", "meas")
        is_complex = self._kind == "ac" and not single
        step = Step(name, reader, (0,), text, unit, None if single else _WHOLE, is_complex, devices)
        return self.add(step, (name, reader.args))

    def _probe(self, probe: Probe) -> int:
        deck, name, given = self._scope.deck, probe.function, probe.names
        if deck is None:
            raise ProblemError(f'{name}() needs a netlist; add [circuit] with netlist = "FILE"')
        usage, fewest, most, bind = self._probes().get(name, ("devices...", 1, math.inf, self._transistors))
        if not fewest <= len(given) <= most:
            raise ProblemError(f"{probe.text} has {len(given)} names; write {name}({usage})")
        return bind(probe, Names(deck, self._scope.netlist))

    def _probes(self) -> dict[str, tuple[str, int, float, Callable[[Probe, Names], int]]]:
        return {
            "v": ("node[, node]", 1, 2, self._voltage),
            "i": ("source", 1, 1, self._current),
            "op": ("device, value", 2, math.inf, self._operating_point),
            "meas": ("name", 1, 1, self._meas),
        }

    def _voltage(self, probe: Probe, names: Names) -> int:
        nodes = [names.node(name) for name in probe.names]
        self._need_kind("v", ("op", "dc", "ac", "tran"))
        ends = tuple(self._node(node, f"v({name})") for node, name in zip(nodes, probe.names, strict=True))
        return ends[0] if len(ends) == 1 else self._pointwise("-", OPERATORS["-"], ends, probe.text)

    def _node(self, node: str, text: str) -> int:
        if node == GROUND:
            return self._leaf("v", partial(probes.ground), text, "V")
        if _RESERVED_NODE.fullmatch(node):
            buffer = f"sizeamp_{node.encode().hex()}"
            self.lines[f"e{buffer} {buffer} 0 {node} 0 1"] = None
            node = buffer
        self.saves[f"v({node})"] = None
        return self._leaf("v", partial(probes.signal, node), text, "V")

    def _current(self, probe: Probe, names: Names) -> int:
        instance = names.device(probe.names[0])
        self._need_kind("i", ("op", "dc", "ac", "tran"))
        if instance[0] in "vleh":
            vector = f"{instance}#branch"
        elif instance[0] in _CURRENTS and self._kind != "ac":
            vector = f"@{instance}[{_CURRENTS[instance[0]]}]"
        else:
            other = "" if self._kind == "ac" else f"read op({probe.names[0]}, id), or "
            raise ProblemError(f"ngspice gives no {probe.text} here; {other}put a 0 V source in series and name that")
        self._keep([vector])
        return self._leaf("i", partial(probes.signal, vector), probe.text, "A")

    def _operating_point(self, probe: Probe, names: Names) -> int:
        devices, value = names.devices(probe.names[:-1]), probe.names[-1].lower()
        self._need_kind("op", ("op", "dc", "tran"))
        if not re.fullmatch(r"\w+", value, re.ASCII):
            raise ProblemError(f'in {probe.text}, "{value}" is no name of a value; write it like op(m1, gm)')
        self._keep([f"@{instance}[{value}]" for instance in devices.values()])
        reader = partial(probes.device_values, tuple(devices.values()), value)
        return self._leaf("op", reader, probe.text, units.DEVICE_VALUES.get(value[0], ""), _labels(devices))

    def _transistors(self, probe: Probe, names: Names) -> int:
        devices, name = names.devices(probe.names, only_transistors=True), probe.function
        instances = tuple(devices.values())
        if name == "gate_area":
            self.live |= dict.fromkeys(f"@{instance}[{value}]" for instance in instances for value in "wlm")
            return self._leaf(name, partial(probes.gate_area, instances), probe.text, "µm²")
        self._need_kind(name, ("op", "dc", "tran"))
        gate = name == "vgs_overdrive"
        values = ("vds", "vgs", *probes.THRESHOLD) if gate else ("vds", *probes.SATURATION)
        self._keep([f"@{instance}[{value}]" for instance in instances for value in values])
        reader = partial(probes.vgs_overdrive if gate else probes.vds_overdrive, instances)
        return self._leaf(name, reader, probe.text, "V", _labels(devices))

    def _keep(self, vectors: list[str]) -> None:
        for vector in vectors:
            (self.live if self._kind == "op" and vector.startswith("@") else self.saves)[vector] = None

    def _meas(self, probe: Probe, names: Names) -> int:
        lines, name = self._scope.deck.meas if self._scope.deck else {}, probe.names[0].lower()
        if name not in lines:
            raise names.unknown(".meas line", probe.names[0], lines)
        self._need_kind(f"meas({name}): meas", (lines[name][0],))
        # One .meas line may use another's result, so all of this kind go in, in their order.
        self.lines |= {line: None for kind, line in lines.values() if kind == self._kind}
        self.saves["all"] = None
        return self._leaf("meas", partial(probes.meas, name), probe.text, "")


def _labels(devices: Mapping[str, str]) -> tuple[str, ...]:
    return tuple(devices) if len(devices) > 1 else ()


def _devices(given: list[Step], text: str) -> tuple[str, ...]:
    sets = {step.devices for step in given} - {()}
    if len(sets) > 1:
        raise ProblemError(f"{text} joins values of different sets of devices; name the same devices in each part")
    return next(iter(sets), ())
