"""Bind the functions that read the circuit, and list what ngspice must keep for them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from netlists.errors import listing
from sizing.analyses.catalogue import all_kinds
from sizing.analyses.gives import Gives
from sizing.errors import ProblemError
from sizing.measures import probes, units
from sizing.measures.names import GROUND, Names
from sizing.measures.parse import Probe
from sizing.measures.program import Step
from sizing.measures.scope import Scope
from sizing.quantity import number

if TYPE_CHECKING:
    from netlists import Deck

_CURRENTS = {"r": "i", "c": "i", "i": "current", "d": "id", "g": "i", "f": "i", "b": "i", "s": "i"}
_RESERVED_NODE = re.compile(r"all[viy]?|time|frequency|[@#].*|[^x.][^.]*\..*|.*[(),].*")
"""Names that ngspice would take for something other than the node; they are read through a buffer."""
_NOISE_TOTAL = re.compile(r"[io]noise_total([._][\w.]+)?", re.ASCII)
"""ngspice works these out after each noise sweep, as if they were `.meas` lines. An ending names a device's share."""
_MEAS_END = re.compile(r"\b(from|to)\s*=\s*['{]?([\w.+-]+)['}]?(?!\S)")


class ProbeBinder:
    """The dictionaries are sets that keep their order."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._gives = scope.command.gives
        self.saves: dict[str, None] = {}
        self.lines: dict[str, None] = {}
        self.live: dict[str, None] = {}
        """The device values that are read without being saved."""
        self.by_device = False
        """Whether a measure reads some devices' share of the noise."""
        self.shares: dict[str, None] = {}
        """The shares of the total noise that are read as ngspice sums them."""

    def steps(self, probe: Probe) -> list[Step]:
        """Return a probe's step or, for the voltage between two nodes, one for each."""
        deck, name = self._scope.deck, probe.function
        if deck is None:
            raise ProblemError(f"{name}() needs a netlist", remedy='add [circuit] with netlist = "FILE"')
        forms: dict[str, tuple[str, int, float, Callable[[Probe, Names], list[Step]]]] = {
            "v": ("node[, node]", 1, 2, self._voltage),
            "i": ("device[, terminal]", 1, 2, self._current),
            "op": ("device, value", 2, math.inf, self._operating_point),
            "meas": ("name", 1, 1, self._meas),
            "input_noise": ("devices...", 0, math.inf, self._noise),
            "output_noise": ("devices...", 0, math.inf, self._noise),
        }
        usage, fewest, most, bind = forms.get(name, ("devices...", 1, math.inf, self._transistors))
        if not fewest <= len(probe.names) <= most:
            raise ProblemError(f"{probe.text} has {len(probe.names)} names", remedy=f"write {name}({usage})")
        return bind(probe, Names(deck, self._scope.netlist))

    def result(self, name: str, text: str, arguments: int = 0) -> Step:
        """Return the step of a function that a kind of analysis brings, such as `output_noise()`."""
        command = self._scope.command
        self._scope.need_kind(f"{name}()", [each.kind for each in all_kinds().values() if name in each.results])
        vector = command.result(name)
        if vector.is_numbered and arguments != 1:
            raise ProblemError(f"{text} has {arguments} arguments", remedy=f"write {name}(n)")
        if arguments and not vector.is_numbered:
            raise ProblemError(f"{text} has arguments", remedy=f"write {name}(), as the analysis names the nodes")
        reader = partial(probes.listed if vector.is_list else probes.signal, vector.name)
        step = self._step(name, reader, text=text, unit=vector.unit)
        return step._replace(is_complex=Gives.COMPLEX in self._gives, is_list=vector.is_list)

    def axis(self) -> Step:
        """Return the step of the swept value itself."""
        command = self._scope.command
        step = self._step("axis", partial(probes.axis), text=command.axis, unit=command.sweep_unit)
        return step._replace(is_complex=False)

    def parameter(self, name: str) -> Step:
        """Return the step of a size, or of a top-level `.param`."""
        scope, lower = self._scope, name.lower()
        swept = scope.command.swept_parameters
        if scope.deck and swept and scope.deck.depends(lower, on=swept):
            reader = partial(probes.swept_parameter, scope.deck, lower, swept)
            return self._step("name", reader, text=name, unit=scope.sizes.get(lower, ""))
        if lower in scope.sizes:
            return Step("name", partial(probes.size, lower), arguments=(0,), text=name, unit=scope.sizes[lower])
        assert scope.deck is not None
        return Step("name", partial(probes.parameter, scope.deck, lower), arguments=(0,), text=name)

    def _step(self, name: str, reader: partial[Any], *, text: str, unit: str, devices: Collection[str] = ()) -> Step:
        swept = Gives.SWEEP in self._gives and name not in ("gate_area", "meas")
        return Step(
            name=name,
            function=reader,
            arguments=(0,),
            text=text,
            unit=unit,
            sweep=self._scope.analysis if swept else None,
            is_complex=swept and Gives.COMPLEX in self._gives,
            devices=tuple(devices) if len(devices) > 1 else (),
            reads=frozenset({self._scope.analysis}),
            along=self._scope.analysis,
        )

    def _keep(self, vectors: list[str]) -> None:
        for vector in vectors:
            is_live = vector.startswith("@") and Gives.SWEEP not in self._gives
            (self.live if is_live else self.saves)[vector] = None

    def _voltage(self, probe: Probe, names: Names) -> list[Step]:
        nodes = [names.node(name) for name in probe.names]
        self._scope.need("v()", Gives.SIGNALS)
        return [self._node(node, f"v({name})") for node, name in zip(nodes, probe.names, strict=True)]

    def _node(self, node: str, text: str) -> Step:
        if node == GROUND:
            return self._step("v", partial(probes.ground), text=text, unit="V")
        if _RESERVED_NODE.fullmatch(node):
            buffer = f"sizeamp_{node.encode().hex()}"
            self.lines[f"e{buffer} {buffer} 0 {node} 0 1"] = None
            node = buffer
        self._keep([f"v({node})"])
        return self._step("v", partial(probes.signal, node), text=text, unit="V")

    def _current(self, probe: Probe, names: Names) -> list[Step]:
        if len(probe.names) == 2:
            return self._terminal_current(probe, names)
        instance = names.device(probe.names[0])
        self._scope.need("i()", Gives.SIGNALS)
        has_device_values = Gives.LARGE_SIGNAL in self._gives
        assert self._scope.deck is not None
        if has_device_values and self._scope.deck.body.modules.get(instance, "").startswith("r3_"):
            self._keep([f"@{instance}[ibody]", f"@{instance}[m]"])
            return [self._step("i", partial(probes.r3_current, instance), text=probe.text, unit="A")]
        if instance[0] in "vleh":
            vector = f"{instance}#branch"
        elif instance[0] in _CURRENTS and has_device_values:
            vector = f"@{instance}[{_CURRENTS[instance[0]]}]"
        elif instance[0] in "rc" and "." not in instance:
            self.lines[f".probe i({instance})"] = None
            vector = f"{instance}#branch"
        else:
            remedy = "put a 0 V source in series and name that"
            kind = self._scope.deck.kind_of(instance)
            if has_device_values and kind in "mqjz":
                current = "ic" if kind == "q" else "id"
                remedy = f"read op({probe.names[0]}, {current}), or {remedy}"
            raise ProblemError(f"ngspice gives no {probe.text} here", remedy=remedy)
        self._keep([vector])
        return [self._step("i", partial(probes.signal, vector), text=probe.text, unit="A")]

    def _terminal_current(self, probe: Probe, names: Names) -> list[Step]:
        """ngspice's `.probe` puts a 0 V source before the terminal."""
        device, terminal = (name.lower() for name in probe.names)
        terminals = names.terminals(device)
        self._scope.need("i()", Gives.SIGNALS)
        if terminal not in terminals:
            raise ProblemError(f'{device} has no terminal "{terminal}"', remedy=f"name one of {listing(terminals)}")
        vector = f"{device}:{terminal}#branch"
        self.lines[f".probe i({device},{terminals.index(terminal) + 1})"] = None
        self._keep([vector])
        return [self._step("i", partial(probes.signal, vector), text=probe.text, unit="A")]

    def _operating_point(self, probe: Probe, names: Names) -> list[Step]:
        devices, value = names.devices(probe.names[:-1]), probe.names[-1].lower()
        self._scope.need("op()", Gives.LARGE_SIGNAL)
        if not re.fullmatch(r"\w+", value, re.ASCII):
            raise ProblemError(f'in {probe.text}, "{value}" is no name of a value', remedy="write it like op(m1, gm)")
        self._keep([f"@{each}[{name}]" for each in devices.values() for name in probes.spellings(each, value)])
        reader = partial(probes.device_values, tuple(devices.values()), value)
        unit = units.DEVICE_VALUES.get(value[0], "")
        return [self._step("op", reader, text=probe.text, unit=unit, devices=devices)]

    def _transistors(self, probe: Probe, names: Names) -> list[Step]:
        devices, name = names.devices(probe.names, only_transistors=True), probe.function
        instances = tuple(devices.values())
        if name == "gate_area":
            self._need_one_load(probe.text)
            for instance in instances:
                sizes = ("w", "l", *probes.multipliers(instance))
                self.live |= dict.fromkeys(f"@{instance}[{value}]" for value in sizes)
            return [self._step(name, partial(probes.gate_area, instances), text=probe.text, unit="µm²")]
        self._scope.need(f"{name}()", Gives.LARGE_SIGNAL)
        gate = name == "vgs_overdrive"
        values = ("vds", "vgs", *probes.THRESHOLD, *probes.SATURATION) + (() if gate else ("gm",))
        self._keep([f"@{instance}[{value}]" for instance in instances for value in values])
        reader = partial(probes.vgs_overdrive if gate else probes.vds_overdrive, instances)
        return [self._step(name, reader, text=probe.text, unit="V", devices=devices)]

    def _noise(self, probe: Probe, names: Names) -> list[Step]:
        whole = self.result(probe.function, probe.text)
        if not probe.names:
            return [whole]
        assert self._scope.deck is not None
        self.by_device = True
        named = tuple(names.devices(map(names.with_contents, probe.names)).values())
        every = tuple(dict.fromkeys(self._scope.deck.devices.values()))
        density = self._scope.command.result(probe.function).name
        return [whole._replace(function=partial(probes.noise_of, density, named, every))]

    def _need_one_load(self, text: str) -> None:
        if self._scope.command.swept_parameters:
            raise ProblemError(f"{text} cannot follow the sweep of a .param", remedy="read it in another analysis")

    def _meas(self, probe: Probe, names: Names) -> list[Step]:
        assert self._scope.deck is not None
        lines, name = self._scope.deck.meas, probe.names[0].lower()
        if fault := self._scope.deck.meas_faults.get(name):
            raise ProblemError(fault)
        if (total := _NOISE_TOTAL.fullmatch(name)) and name not in lines:
            self._scope.need_kind(probe.text, ("noise",))
            if total[1]:
                self.by_device, self.shares[name] = True, None
            return [self._step("meas", partial(probes.meas, name, (), deck=self._scope.deck), text=probe.text, unit="")]
        if name not in lines:
            raise names.unknown(".meas line", probe.names[0], lines)
        self._scope.need_kind(probe.text, (lines[name][0],))
        self._need_one_load(probe.text)
        # One .meas line may use another's result, so all of this kind go in, in their order.
        self.lines |= {line: None for kind, line in lines.values() if kind == self._scope.command.kind}
        self._keep(["all"])
        ranges = tuple(_meas_ranges(self._scope.deck, name))
        reader = partial(probes.meas, name, ranges, deck=self._scope.deck)
        return [self._step("meas", reader, text=probe.text, unit="")]


def _meas_ranges(deck: Deck, name: str) -> Iterator[probes.MeasRange]:
    """Yield the `from` and `to` of a `.meas` line and of those that it uses, where each is a number or a `.param`."""
    used = [name]
    for each in used:
        line = deck.meas[each][1].lower()
        used += [word for word in dict.fromkeys(re.findall(r"\w+", line)[3:]) if word in deck.meas and word not in used]
        ends: dict[str, float | str] = {"from": -math.inf, "to": math.inf}
        for key, text in _MEAS_END.findall(line):
            with suppress(ProblemError):
                ends[key] = text if text in deck.parameter_names else number(text)
        yield each, ends["from"], ends["to"]
