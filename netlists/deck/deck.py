"""One corner's circuit, complete in itself, from which each design's text is made."""

from __future__ import annotations

import json
import math
import re
import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from netlists.deck import stored
from netlists.deck.bins import Family
from netlists.deck.formulas import Step, is_step, run
from netlists.deck.sharing import Sharing
from netlists.errors import NetlistError, did_you_mean

TOP = -1
SLOT = "\0"
"""On both sides of a slot in a text: "c3" is the subcircuit of call 3, "f2" the bins of family 2, "n" a host's name."""

_FORMAT = 1
_MODULE_KINDS = {
    "r": ("r2_", "r3_"),
    "c": ("mosvar", "cap"),
    "d": ("diode", "juncap"),
    "q": ("hicum", "hic0", "hic2", "bjt", "mextram", "vbic"),
}
"""The beginnings of the names of the standard Verilog-A models that are no field-effect transistors, by kind."""
_LINE_NUMBER = re.compile(r"(?:on line|line no\.:?) (\d{1,9})")


class Use(NamedTuple):
    """A transistor with a binned model."""

    device: str
    where: str
    family: int
    call: int  # the X line whose copy of a host holds the bins, or TOP
    size: tuple[int, ...]  # the steps that give W, L and nf; empty where only ngspice can tell
    sure: bool  # that it is in the circuit, so that a size outside the bins is a fault


class Host(NamedTuple):
    """A subcircuit with bins inside. ngspice copies them for each instance, so each set of bins gets its own host."""

    name: str
    text: str


@dataclass(frozen=True)
class Body:
    """What the corners with the same library sections share."""

    name: str
    title: str
    inputs: dict[str, tuple[str, ...]]  # the .params that each value sets
    text: str
    origins: tuple[str, ...]  # of the lines of `text`
    hosts: tuple[Host, ...]
    calls: tuple[int, ...]  # the host of each
    families: tuple[Family, ...]
    uses: tuple[Use, ...]
    scale: float
    steps: tuple[Step, ...]
    constants: dict[str, float]  # top-level parameters, of three kinds
    formulas: dict[str, int]
    unknowns: dict[str, str]
    settings: tuple[str, ...]
    osdi: tuple[str, ...]
    nodes: tuple[str, ...]
    ports: dict[str, str]
    devices: dict[str, str]
    places: dict[str, str]  # of instances and models, by ngspice's names
    meas: dict[str, tuple[str, str]]
    meas_faults: dict[str, str] = field(default_factory=dict)
    voltage_sources: dict[str, tuple[str, str]] = field(default_factory=dict)  # their nodes, by ngspice's names
    modules: dict[str, str] = field(default_factory=dict)  # of the Verilog-A devices, by ngspice's names

    def __reduce__(self) -> tuple[Any, ...]:
        """Many jobs have the same body. It is packed once, and each worker unpacks it once."""
        return _unpacked, self._packed

    @cached_property
    def _packed(self) -> tuple[str, str]:
        return uuid.uuid4().hex, json.dumps({"format": _FORMAT, **stored.plain(self)})

    @cached_property
    def sharing(self) -> Sharing:
        """Which model cards can stand once at the top level."""
        return Sharing(self.families, texts=(self.text, *(host.text for host in self.hosts)), constants=self.constants)


_BODIES: WeakValueDictionary[str, Body] = WeakValueDictionary()


def _unpacked(token: str, text: str) -> Body:
    """Restored strings are interned, so a worker holds a library once however many bodies use it."""
    if (body := _BODIES.get(token)) is None:
        body = _BODIES[token] = stored.restore(Body, json.loads(text), _FORMAT)
    return body


@dataclass(frozen=True)
class Deck:
    """A netlist in one corner: pruned, with every include in place, and without analyses or commands."""

    body: Body
    temp: float | None
    fixed: dict[str, float]
    """The corner's own values of top-level parameters."""
    start: dict[str, float]
    """The value that each variable has in the netlist, where that can be worked out."""

    @property
    def settings(self) -> tuple[str, ...]:
        """Arguments of ngspice's `set`, to be given before the deck is loaded."""
        return self.body.settings

    @property
    def osdi(self) -> tuple[str, ...]:
        """The compiled Verilog-A models to load first."""
        return self.body.osdi

    @property
    def nodes(self) -> tuple[str, ...]:
        """Every node, as ngspice spells it; "0" is among them."""
        return self.body.nodes

    @property
    def ports(self) -> Mapping[str, str]:
        """Other names of nodes: a subcircuit's port ("x1.in"), "gnd", and names that ngspice respells."""
        return self.body.ports

    @property
    def devices(self) -> Mapping[str, str]:
        """ngspice's name for each device's path, and for that of a subcircuit with just one transistor inside."""
        return self.body.devices

    def kind_of(self, instance: str) -> str:
        """Return SPICE's letter for a device, given ngspice's name of it.

        A Verilog-A device is "m" unless its model is a well-known other one: IHP's "n.xr1.nr1" is "r".
        """
        if instance[0] != "n":
            return instance[0]
        module = self.body.modules.get(instance, "")
        return next((kind for kind, names in _MODULE_KINDS.items() if module.startswith(names)), "m")

    @property
    def meas(self) -> Mapping[str, tuple[str, str]]:
        """The kind of analysis and the text of each `.meas` line."""
        return self.body.meas

    @property
    def meas_faults(self) -> Mapping[str, str]:
        """Why ngspice cannot take the `.meas` lines that `meas` leaves out."""
        return self.body.meas_faults

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        """The top-level parameters, but for those of a PDK that nothing uses."""
        return (*self.body.formulas, *self.body.constants, *self.body.unknowns)

    def parameter(self, name: str, values: Mapping[str, float]) -> float:
        """Work out a top-level parameter for one design in this corner.

        Args:
            name: The parameter, in any letter case.
            values: The design, by variable in lower case. A variable left out has the netlist's value.

        Returns:
            Its value; NaN where it has none, as for sqrt(-1).

        Example:
            With `.param w=1 area={2*w}` and the variable `w`, `parameter("area", {"w": 3})` is 6.0.
        """
        body, name = self.body, name.lower()
        if name in body.constants:
            return body.constants[name]
        if name in body.inputs:
            return self._input(name, values)
        if name in body.formulas:
            return run(body.steps[: body.formulas[name] + 1], {**self.start, **self.fixed, **values})[-1]
        if name in body.unknowns:
            raise NetlistError(body.unknowns[name])
        raise NetlistError(f'no .param "{name}"', place=body.name, remedy=did_you_mean(name, self.parameter_names))

    def depends(self, name: str, on: Collection[str]) -> bool:
        """Return whether the top-level parameter `name` is, or follows from, one of the inputs `on`; all in lower case.

        With `.param w=1 area={2*w}` and the variable `w`, `depends("area", on=["w"])` is True.
        """
        follows: list[bool] = []
        for operation, *arguments in self.body.steps[: self.body.formulas.get(name, -1) + 1]:
            if operation == "variable":
                follows.append(arguments[0] in on)
            else:
                follows.append(operation != "number" and any(follows[index] for index in arguments))
        return name in on or any(follows[-1:])

    def render(self, values: Mapping[str, float], extra: Sequence[str] = ()) -> str:
        """Write the deck for one design.

        Args:
            values: The design, by variable in lower case. A variable left out has the netlist's value.
            extra: Lines to put before `.end`.

        Returns:
            The text for ngspice, with only the bins that this design needs.

        Raises:
            NetlistError: A value is not finite, or a transistor's size lies outside every bin.

        Example:
            `deck.render({"w": 2e-6}, extra=[".op"])`
        """
        body = self.body
        inputs = {key: self._input(key, values) for key in body.inputs}
        lines = [
            body.title,
            *(f".param {name}={inputs[key]!r}" for key, names in body.inputs.items() for name in names),
        ]
        lines += self._with_bins(inputs) if body.families else [body.text]
        if self.temp is not None:
            lines.append(f".temp {self.temp!r}")
        return "\n".join([*filter(None, lines), *extra, ".end\n"])

    def _input(self, key: str, values: Mapping[str, float]) -> float:
        value = values[key] if key in values else self.fixed.get(key, self.start.get(key))
        if value is None or not math.isfinite(value):
            raise NetlistError(f'the parameter "{key}" has no finite value', place=self.body.name, remedy="give it one")
        return float(value)

    def _with_bins(self, inputs: Mapping[str, float]) -> list[str]:
        body = self.body
        chosen = self._choose_bins(inputs)
        at_top = body.sharing.cards({each for call, bins in chosen.items() if call != TOP for each in bins})
        chosen = {call: bins - at_top.keys() for call, bins in chosen.items()}
        copies: list[dict[frozenset[tuple[int, int]], str]] = [{} for _ in body.hosts]
        names = []
        for call, host in enumerate(body.calls):
            name = body.hosts[host].name + (f"__bins{len(copies[host])}" if copies[host] else "")
            names.append(copies[host].setdefault(frozenset(chosen.get(call, ())), name))

        def filled(text: str, bins: frozenset[tuple[int, int]], own_name: str) -> str:
            parts = text.split(SLOT)
            for index in range(1, len(parts), 2):
                kind, number = parts[index][0], int(parts[index][1:] or 0)
                if kind == "f":
                    kept = sorted(each for family, each in bins if family == number)
                    parts[index] = "".join(f"\n{body.families[number].bins[each].text}" for each in kept)
                else:
                    parts[index] = names[number] if kind == "c" else own_name
            return "".join(parts)

        texts = [filled(body.text, frozenset(chosen.get(TOP, ())), own_name="")]
        for definition, variants in zip(body.hosts, copies, strict=True):
            texts += [filled(definition.text, bins, name) for bins, name in variants.items()]
        return [*texts, *at_top.values()]

    def _choose_bins(self, inputs: Mapping[str, float]) -> dict[int, set[tuple[int, int]]]:
        """For each call, pairs of a family and a bin."""
        body = self.body
        results = run(body.steps, inputs)
        chosen: dict[int, set[tuple[int, int]]] = {}
        known: dict[tuple[int, tuple[int, ...]], list[tuple[int, int]]] = {}
        for use in body.uses:
            if not known.get((use.family, use.size)):
                family, size = body.families[use.family], [results[step] for step in use.size]
                held = bins_for(family, size, body.scale)
                if not held and use.sure:
                    width, length, fingers = size
                    cause, remedy = family.misfit(width, length, fingers, scale=body.scale)
                    raise NetlistError(f"{use.device}: {cause}", place=use.where, remedy=remedy)
                known[use.family, use.size] = [(use.family, index) for index in held]
            chosen.setdefault(use.call, set()).update(known[use.family, use.size])
        return chosen

    def locate(self, complaint: str) -> str:
        """Find the line of the user's files that ngspice complains of.

        Args:
            complaint: What ngspice printed on loading this deck.

        Returns:
            "file:line", or "" if the complaint names no line, device or model.

        Example:
            `deck.locate("Error on line 3")` may be "amplifier.cir:12".
        """
        places, complaint = self.body.places, complaint.lower()
        for words in map(str.split, complaint.splitlines()):
            if words[:1] == [".model"] and len(words) > 1:
                words = [f".model {words[1].rpartition(':')[2]}", ""]
            if len(words) > 1 and words[0] in places:
                return places[words[0]]
        before = 2 + sum(map(len, self.body.inputs.values()))  # the body's first line follows the title and the inputs
        for number in _LINE_NUMBER.findall(complaint):
            if 0 <= int(number) - before < len(self.body.origins):
                return self.body.origins[int(number) - before]
        names = re.findall(r"[^\s:,'\"]*\d[^\s:,'\"]*", complaint)  # words with a digit, such as m1
        return next((places[name] for name in names if name in places), "")

    def to_json(self) -> dict[str, Any]:
        """Plain data. Its "body" is the same for corners that differ only in temperature and values."""
        return {"format": _FORMAT, **stored.plain(self)}

    @classmethod
    def from_json(cls, data: object) -> Deck:
        """The inverse of `to_json`; `NetlistError` if the data is not a deck's."""
        deck = stored.restore(cls, data, _FORMAT)
        if not _is_consistent(deck.body):
            raise stored.damaged(cls)
        return deck

    def __reduce__(self) -> tuple[Any, ...]:
        return Deck, (self.body, self.temp, self.fixed, self.start)


def bins_for(family: Family, size: Sequence[float], scale: float) -> Sequence[int]:
    """The bins for W, L and nf in the netlist's units; all of them if the size is not known."""
    if not size or not all(map(math.isfinite, size)) or size[2] < 1:
        return range(len(family.bins))
    return family.holding(size[0] * scale / size[2], size[1] * scale)


def _is_consistent(body: Body) -> bool:
    """Whether every index points at something."""
    counts = {"c": len(body.calls), "f": len(body.families), "n": 1}
    texts = [text.split(SLOT) for text in (body.text, *(host.text for host in body.hosts))]
    slots = [re.fullmatch(r"([cfn])([0-9]{0,9})", slot) for parts in texts for slot in parts[1::2]]
    steps = [*body.formulas.values(), *(step for use in body.uses for step in use.size)]
    return (
        all(slot and int(slot[2] or 0) < counts[slot[1]] for slot in slots)
        and all(0 <= step < len(body.steps) for step in steps)
        and all(0 <= host < len(body.hosts) for host in body.calls)
        and all(0 <= use.family < len(body.families) and len(use.size) in (0, 3) for use in body.uses)
        and all(family.bins for family in body.families)
        and all(is_step(step, index) for index, step in enumerate(body.steps))
        and body.scale > 0
    )
