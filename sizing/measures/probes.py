"""Read signals, device values and parameters from the output of an analysis."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np

from sizing.measures.ngspice.script import NoForm, Script, Term, choice
from sizing.measures.wave import Array, Impossible, Missing, Wave

if TYPE_CHECKING:
    from netlists import Deck

THRESHOLD = ("vth", "von")
SATURATION = ("vdsat", "vdss")
"""The names that the same value has in different transistor models."""
OFF_VOLTS, _OFF_SIEMENS = -0.3, 1e-10
"""A transistor is off, and not in weak inversion, so far below its threshold, or below it with a smaller gm."""
_PLAIN_MEAS = re.compile(r"\.meas\w* (\w+) \S+ ([\w .=()+\-]+)", re.ASCII)
_IN_VERILOG_A = {"id": "ids", "gmbs": "gmb", "vdsat": "vdss"}
"""What PSP and its kin call the values that ngspice's own transistors have."""

MeasRange: TypeAlias = tuple[str, float | str, float | str]
"""A `.meas` line's name, its `from` and its `to`: numbers, or the names of `.param`s."""


class Source(Protocol):
    """What measures read: a `corners.output.Output`, or its `Snapshot`."""

    @property
    def kind(self) -> str: ...
    @property
    def values(self) -> Mapping[str, Any]: ...
    @property
    def scale_name(self) -> str | None: ...
    @property
    def x(self) -> Array | None: ...
    @property
    def meas(self) -> dict[str, float]: ...
    def vector(self, name: str, /) -> Array | None: ...
    def number(self, name: str, /) -> float | None: ...


def constant(value: float, _: Source) -> float:
    return value


def size(name: str, source: Source) -> Any:
    return source.values[name]


def parameter(deck: Deck, name: str, source: Source) -> float:
    from netlists import NetlistError

    try:
        return deck.parameter(name, source.values)
    except NetlistError as error:
        raise Impossible(str(error)) from None


def swept_parameter(deck: Deck, name: str, swept: tuple[str, ...], source: Source) -> Any:
    """A parameter that follows some that are swept, whose values are the vectors of their names in braces."""
    columns = [_first_of((f"{{{each}}}",), source) for each in swept]
    designs = ({**source.values, **dict(zip(swept, row, strict=True))} for row in zip(*columns, strict=True))
    return _shaped(np.array([deck.parameter(name, values) for values in designs]), source)


def noise_of(density: str, named: tuple[str, ...], every: tuple[str, ...], source: Source) -> Any:
    """Some devices' part of a density. They are independent, so their powers add."""
    shares = noise_shares(every, source)
    if not shares.keys() & named:
        raise Impossible(f"ngspice gives no noise for {named[0]}; name a resistor, a diode or a transistor")
    return _shaped(_first_of((density,), source) * np.sqrt(sum(shares.get(each, 0) for each in named)), source)


def noise_shares(instances: Iterable[str], source: Source) -> dict[str, Array]:
    """Return, for each of all the devices that makes noise, its share of the noise power at each frequency."""
    total = _first_of(("onoise_spectrum",), source) ** 2
    powers = {}
    for instance in instances:
        spelt = (source.vector(f"onoise{joint}{instance}") for joint in "_.")  # the models differ in this
        if (found := next((each for each in spelt if each is not None), None)) is not None:
            powers[instance] = found**2
    if not np.allclose(sum(powers.values()), total, rtol=1e-3, atol=0):
        raise Missing("the noise that ngspice gives for each device does not add up to its total")
    return {instance: power / np.where(total > 0, total, 1) for instance, power in powers.items()}


def signal(name: str, source: Source) -> Any:
    return _shaped(_first_of((name,), source), source)


def axis(source: Source) -> Any:
    return _shaped(source.x, source)


def listed(name: str, source: Source) -> Array:
    """A vector of any length that lies along no sweep, such as the poles."""
    found = source.vector(name)
    if found is None or not len(found):
        raise Missing(f"the circuit has no {name}")
    return found


def nth(what: str, values: Array, number: float) -> Any:
    """Count from 1, or from -1 for the last."""
    if not number or number % 1:
        raise Impossible(f"there is no {what} {number:g}; count from 1, or from -1 for the last")
    if abs(number) > len(values):
        raise Missing(f"there is no {what} {number:g}: the circuit has only {len(values)}")
    value = values[int(number) - (number > 0)]
    if np.isnan(value):
        raise Missing(_unsure(f"{what}s", values))
    return value


def all_of(what: str, values: Array) -> Array:
    """A list, if it is whole."""
    if np.isnan(values).any():
        raise Missing(_unsure(what, values))
    return values


def _unsure(what: str, values: Array) -> str:
    return f"the response pins down only the first {np.isfinite(values).sum()} {what}; the others hide each other"


def ground(source: Source) -> Any:
    return 0.0 if source.x is None else _shaped(np.zeros(len(source.x)), source)


def device_values(instances: tuple[str, ...], name: str, source: Source) -> Any:
    return _stacked([_device(instance, spellings(instance, name), source) for instance in instances], source)


def spellings(instance: str, name: str) -> tuple[str, ...]:
    """Return the names under which a device may have a value.

    >>> spellings("m1", "id"), spellings("n.xm1.nsg13_lv_nmos", "id")
    (('id',), ('id', 'ids'))
    """
    return (name, _IN_VERILOG_A[name]) if instance[0] == "n" and name in _IN_VERILOG_A else (name,)


def r3_current(instance: str, source: Source) -> Any:
    """The model R3 gives the current of one of its `m` resistors, from the second terminal to the first."""
    return _shaped(-_device(instance, ("ibody",), source) * _device(instance, ("m",), source), source)


def multipliers(instance: str) -> tuple[str, ...]:
    """Return the values whose product counts a transistor's copies. IHP hands `m` to the model PSP as `mult`."""
    return ("m", "mult") if instance[0] == "n" else ("m",)


def copies(instance: str, source: Source) -> float:
    """Return how many equal transistors in parallel a device stands for."""
    return math.prod(source.number(f"@{instance}[{name}]") or 1.0 for name in multipliers(instance))


def vgs_overdrive(instances: tuple[str, ...], source: Source) -> Any:
    return _stacked(_above_threshold(instances, source), source)


def vds_overdrive(instances: tuple[str, ...], source: Source) -> Any:
    """A transistor that is off is not saturated, whatever its drain does; it gets its gate's negative overdrive."""
    drain, saturation = (_rows(instances, names, source) for names in (("vds",), SATURATION))
    margin, gate = np.abs(drain) - np.abs(saturation), _above_threshold(instances, source)
    if (gate < 0).any():
        is_dead = np.abs(_rows(instances, ("gm",), source)) < _OFF_SIEMENS
        margin = np.where((gate < OFF_VOLTS) | ((gate < 0) & is_dead), np.minimum(gate, margin), margin)
    return _stacked(margin, source)


def _above_threshold(instances: tuple[str, ...], source: Source) -> Array:
    """ngspice gives a PMOS's voltages as positive. The source is the lower terminal, however it was drawn."""
    gate, drain = (_rows(instances, (name,), source) for name in ("vgs", "vds"))
    overdrive: Array = gate - np.minimum(drain, 0) - np.array([_threshold(each, source) for each in instances])
    return overdrive


def _threshold(instance: str, source: Source) -> Any:
    """It is negative for a depletion device, of either polarity.

    So is BSIM's `vth`. The older models' `von` has the polarity's sign too, as has their `vdsat`, even when it is 0.
    """
    with suppress(Impossible):
        return _first_of((f"@{instance}[vth]",), source)
    signed = _device(instance, THRESHOLD, source)
    with suppress(Impossible):
        return signed * np.copysign(1, _first_of((f"@{instance}[vdsat]",), source))
    return abs(signed)


def gate_area(instances: tuple[str, ...], source: Source) -> float:
    """From the loaded circuit, in which `.option scale` and the subcircuits' multipliers have been applied."""
    total = 0.0
    for instance in instances:
        width, length = source.number(f"@{instance}[w]"), source.number(f"@{instance}[l]")
        if width is None or length is None:
            raise Impossible(f"ngspice gives no w and l for {instance}; write its area as a formula")
        total += width * length * copies(instance, source)
    return total


def meas(name: str, ranges: tuple[MeasRange, ...], source: Source, *, deck: Deck) -> float:
    """Over a range that holds no point, ngspice reports 0 as if it had measured it."""
    for line, *given in ranges:
        ends = [parameter(deck, end, source) if isinstance(end, str) else end for end in given]
        if source.x is not None and (min(ends) > source.x.max() or max(ends) < source.x.min()):
            sweep = f"{source.x[0]:.4g} to {source.x[-1]:.4g}"
            raise Missing(f'the from and to of the .meas line "{line}" lie outside the sweep, which runs from {sweep}')
    if name not in source.meas:
        raise Missing(f'the .meas line "{name}" found no value')
    return source.meas[name]


def _first_of(names: tuple[str, ...], source: Source) -> Any:
    for name in names:
        found = source.number(name) if source.x is None else source.vector(name)
        if found is not None and (source.x is None or np.size(found) == len(source.x)):
            return found
    raise Impossible(f"ngspice gives no {names[0]} in this {source.kind} analysis; check the name")


def _device(instance: str, names: tuple[str, ...], source: Source) -> Any:
    try:
        return _first_of(tuple(f"@{instance}[{name}]" for name in names), source)
    except Impossible:
        from netlists import did_you_mean

        usual = ["id", "gm", "gds", "gmbs", "vgs", "vds", "vbs", "vth", "vdsat", "cgg", "ic", "ib", "vbe", "gpi"]
        if instance[0] == "n":
            usual = ["id", "gm", "gds", "gmb", "vgs", "vds", "vsb", "vth", "vdss", "cgg"]
        near = did_you_mean(names[0], [name for name in usual if name != names[0]])
        advice = near or "; ngspice's `show` command lists the values that a device has"
        raise Impossible(f'ngspice gives no "{names[0]}" for {instance}{advice}') from None


def _rows(instances: tuple[str, ...], names: tuple[str, ...], source: Source) -> Array:
    return np.array([_device(instance, names, source) for instance in instances])


def _stacked(rows: Any, source: Source) -> Any:
    return _shaped(rows[0] if len(rows) == 1 else np.reshape(rows, (len(rows), -1)), source)


def _shaped(y: Any, source: Source) -> Any:
    return y if source.x is None else Wave(source.x, y, log=source.scale_name == "frequency")


# How ngspice reads each. A form takes the script and the reader's own arguments, and gives a term for each device.


def _let_signal(script: Script, name: str) -> list[Term]:
    return [script.signal(name)]


def _let_axis(script: Script) -> list[Term]:
    assert script.axis is not None
    return [Term(script.axis.name, x=script.axis, log=script.axis.log)]


def _let_swept_parameter(script: Script, deck: Deck, name: str, swept: tuple[str, ...]) -> list[Term]:
    if name != swept[0]:
        raise NoForm("a .param in it follows the swept one")
    return _let_axis(script)


def _let_ground(script: Script) -> list[Term]:
    return [script.let(f"0 * {axis}", like=axis) for axis in _let_axis(script)] if script.axis else [Term.of(0)]


def _let_device(script: Script, instance: str, *names: str) -> Term:
    found = script.device_value(instance, *names) if len(names) > 1 else None
    return script.signal(f"@{instance}[{found[0] if found else names[0]}]")


def _let_device_values(script: Script, instances: tuple[str, ...], name: str) -> list[Term]:
    return [_let_device(script, instance, *spellings(instance, name)) for instance in instances]


def _let_r3_current(script: Script, instance: str) -> list[Term]:
    current, count = (_let_device(script, instance, name) for name in ("ibody", "m"))
    return [script.let(f"-1 * {current} * {count}", like=current)]


def _let_vgs_overdrive(script: Script, instances: tuple[str, ...]) -> list[Term]:
    rows = []
    for instance in instances:
        gate, drain = _let_device(script, instance, "vgs"), _let_device(script, instance, "vds")
        threshold = str(_let_device(script, instance, *THRESHOLD))
        if not script.device_value(instance, "vth"):
            signed = script.device_value(instance, "vdsat")
            threshold = f"({math.copysign(1, signed[1])}) * {threshold}" if signed else f"mag({threshold})"
        rows.append(script.let(f"{gate} - {drain} * ({drain} lt 0) - {threshold}", like=gate))
    return rows


def _let_vds_overdrive(script: Script, instances: tuple[str, ...]) -> list[Term]:
    rows = []
    for instance, gate in zip(instances, _let_vgs_overdrive(script, instances), strict=True):
        drain, saturation, gm = (_let_device(script, instance, *names) for names in (("vds",), SATURATION, ("gm",)))
        margin = script.let(f"mag({drain}) - mag({saturation})")
        is_off = f"(({gate} lt {Term.of(OFF_VOLTS)}) + ({gate} lt 0) * (mag({gm}) lt {_OFF_SIEMENS})) gt 0"
        rows.append(script.let(choice(script.let(f"({is_off}) * ({gate} lt {margin})"), gate, margin), like=gate))
    return rows


def _let_gate_area(script: Script, instances: tuple[str, ...]) -> list[Term]:
    area = Term.of(0)
    for instance in instances:
        counts = (name for name in multipliers(instance) if script.device_value(instance, name))
        factors = (str(script.vector(f"@{instance}[{name}]")) for name in ("w", "l", *counts))
        area = script.let(f"{area} + {' * '.join(factors)}")
    return [area]


def _let_meas(script: Script, name: str, _: object, *, deck: Deck) -> list[Term]:
    """A `.meas` line leaves no vector, so it is given again as a command, if it is nothing but plain words."""
    line = _PLAIN_MEAS.fullmatch(deck.meas[name][1].lower())
    if not line or {*deck.parameter_names, *deck.meas} & set(re.findall(r"= ?(\w+)", line[2])) or "param" in line[2]:
        raise NoForm("it rests on a .meas line with a formula, whose value is printed above")
    result = script.fresh()
    script.lines.append(f"meas {line[1]} {result} {line[2]}")
    return [result]


KNOWN_BEFOREHAND = (constant, size, parameter)
"""The readers that need no simulation."""
IN_NGSPICE: dict[object, Callable[..., list[Term]]] = {
    signal: _let_signal,
    axis: _let_axis,
    swept_parameter: _let_swept_parameter,
    ground: _let_ground,
    device_values: _let_device_values,
    r3_current: _let_r3_current,
    vgs_overdrive: _let_vgs_overdrive,
    vds_overdrive: _let_vds_overdrive,
    gate_area: _let_gate_area,
    meas: _let_meas,
}
