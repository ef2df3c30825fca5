"""From a corner's pruned cards to the body of its decks."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from netlists.assembly import doubts, references
from netlists.assembly.binning import plan_bins
from netlists.assembly.changes import Changes, changed, voltage_sources
from netlists.assembly.circuit import Edits, circuit_cards, for_ngspice
from netlists.assembly.controls import compiled_models, read_controls
from netlists.assembly.geometry import stale_warnings
from netlists.assembly.layout import lay_out
from netlists.assembly.meas import measurements
from netlists.assembly.options import mode_of, options_given, scale_of, settings_for
from netlists.deck.deck import Body
from netlists.deck.formulas import Formula, Formulas, Step, Unknown, Value, operations_under, run
from netlists.dialects.formulas import power_warnings
from netlists.dialects.names import RESERVED, device_name, parameter_name, plain_names
from netlists.dialects.rule import Context
from netlists.errors import NetlistError, excerpt, listing
from netlists.structure.extent import check_size
from netlists.structure.hierarchy import Hierarchy, expand, ngspice_name
from netlists.structure.instances import Evaluation, Instance, as_written
from netlists.structure.prune import Pruned
from netlists.structure.scopes import Scope, nest
from netlists.structure.targets import Target, Variables, find_device, find_targets
from netlists.text.cards import Card
from netlists.text.elements import spelled
from netlists.text.includes import Includes


@dataclass(frozen=True)
class Built:
    body: Body
    warnings: list[str]
    unrun: list[str]
    start_steps: tuple[Step, ...]
    start_of: dict[str, int]

    def start(self, fixed: Mapping[str, float]) -> dict[str, float]:
        """The variables' values in the netlist, given the corner's parameters."""
        results = run(self.start_steps, fixed)
        return {name: results[step] for name, step in self.start_of.items() if math.isfinite(results[step])}


def build(
    includes: Includes,
    pruned: Pruned,
    written: Scope,
    variables: Variables,
    fixed: Collection[str],
    *,
    own_temp: bool,
    changes: Changes,
) -> Built:
    """`written` holds the pruned cards and the spare ones. With `own_temp`, the netlist's temperature is dropped."""
    source = includes.top
    original = as_written(written, fixed)
    targets = find_targets(original, variables, source.name, pruned.library_files)
    stand_ins = _stand_ins([name for name, found in targets.items() if found], written)
    inputs: dict[str, tuple[str, ...]] = {}  # the .params that each value sets
    for key in (*variables, *fixed):
        inputs[key] = (key,) if key in pruned.parameters else ()
        if key in stand_ins:
            inputs[key] += (stand_ins[key],)
    controls = read_controls(includes, pruned.cards)
    edits = Edits(targets={stand_ins[key]: targets[key] for key in stand_ins}, temperature=own_temp)
    context = Context(includes, pruned, written, mode=mode_of(controls))
    cards = circuit_cards(context, controls.options, edits)
    in_deck = pruned.parameters.difference(*(card.definitions for card in pruned.spare))
    cards = changed(cards, changes, parameters=in_deck, netlist=source.name)
    cards = for_ngspice(cards, context, from_outside=inputs)

    formulas = Formulas()
    from_outside = {parameter_name(name): formulas.variable(key) for key, names in inputs.items() for name in names}
    top = Instance(nest(cards + pruned.spare), Evaluation(formulas, from_outside, operations_under(context.mode)))
    check_size(top.scope)
    auto_ground = "no_auto_gnd" not in controls.settings
    hierarchy = expand(top, in_library=pruned.library_files.__contains__, auto_ground=auto_ground)
    references.check_placed(hierarchy.placed, pruned)
    if not hierarchy.devices:
        raise _no_devices(pruned, source.name)
    parameters = {name: top.value(name) for name in top.scope.parameters}
    parameters |= {name: parameters.pop(own) for name in RESERVED if (own := parameter_name(name)) in parameters}
    parameters |= {key: formulas.variable(key) for key in inputs}

    options = options_given(top, controls)
    scale = scale_of(top, options)
    by_finger = all(text == "1" for text, _ in options.get("wnflag", []))
    binning = plan_bins(top, hierarchy.placed, scale=scale if by_finger else None)
    sets_wnflag = binning.fingers and "wnflag" not in options
    if sets_wnflag:  # choose bins by W/nf; as a setting too, for sized.cir
        top.scope.items.append(Card(source.name, line=1, start=0, raw=".option wnflag=1", head=".option"))
    text, origins, hosts = lay_out(top.scope, binning, left_out=set(pruned.spare))
    ports, devices = _users_names(written, hierarchy)
    measured = measurements(pruned.cards, pruned.parameters)

    body = Body(
        name=source.name,
        title=f"* {_title(source.title)}",
        inputs={key: tuple(spelled(parameter_name(name)) for name in names) for key, names in inputs.items()},
        text=text,
        origins=origins,
        hosts=hosts,
        calls=tuple(binning.called),
        families=tuple(binning.families),
        uses=tuple(binning.uses),
        scale=scale or 1.0,
        steps=formulas.steps,
        constants={name: value for name, value in parameters.items() if isinstance(value, float)},
        formulas={name: value.step for name, value in parameters.items() if isinstance(value, Formula)},
        unknowns={
            name: f'{written.parameters[name].card.where}: only ngspice can work out "{name}": {value.reason}'
            for name, value in parameters.items()
            if isinstance(value, Unknown)
        },
        settings=settings_for(controls, wnflag=sets_wnflag),
        osdi=compiled_models(includes, controls) if hierarchy.modules else (),
        modules=hierarchy.modules,
        nodes=tuple(hierarchy.nodes),
        ports=ports,
        voltage_sources=voltage_sources(hierarchy),
        devices=devices,
        places=_places(hierarchy, cards),
        meas={name: (each.kind, each.line) for name, each in measured.items() if not each.fault},
        meas_faults={name: f"{each.card.where}: {each.fault}" for name, each in measured.items() if each.fault},
    )
    starts = {name: _start(original, name, found) for name, found in targets.items()}
    known = original.evaluation.formulas
    start_of = {name: known.index(value) for name, value in starts.items() if not isinstance(value, Unknown)}
    shared = _shared_targets(original, targets, variables, hierarchy)
    foreign = [*context.warnings, *power_warnings(context), *includes.copy_warnings()]
    warnings = [*controls.warnings, *controls.unrun, *foreign, *doubts.placed_warnings(hierarchy.placed), *shared]
    if variables:
        warnings += stale_warnings(hierarchy.placed, in_library=pruned.library_files.__contains__)
    return Built(body, warnings, unrun=controls.unrun, start_steps=known.steps, start_of=start_of)


def _stand_ins(variables: list[str], written: Scope) -> dict[str, str]:
    """For each variable that sets literal values, a parameter that no subcircuit's own can hide."""
    taken = {name for scope in written.inwards() for name in scope.parameters}
    names = {}
    for variable in variables:
        name = "sized_" + re.sub(r"[^a-z0-9_]", "_", variable)
        while name in taken:
            name += "_"
        taken.add(name)
        names[variable] = name
    return names


def _start(original: Instance, name: str, targets: list[Target]) -> Value:
    return targets[0].value() if targets else original.value(name)


def _title(line: str) -> str:
    return spelled(excerpt(re.sub(r"(?i)^\s*(?:\*+|\.title)", "", line), 200)) or "netlist"


def _no_devices(pruned: Pruned, netlist: str) -> NetlistError:
    if pruned.subcircuits:
        return NetlistError(
            f"no device lies outside a subcircuit ({listing(sorted(pruned.subcircuits), most=4)})",
            place=netlist,
            remedy="name the test bench, which has the sources and an X line",
        )
    return NetlistError("there is no device in it", place=netlist, remedy="name a SPICE netlist")


def _users_names(written: Scope, hierarchy: Hierarchy) -> tuple[dict[str, str], dict[str, str]]:
    """The ports and the devices, under the user's spelling where the deck has another."""
    elements = [element for scope in written.inwards() for element in scope.own_elements()]
    heads = {device_name(element.card.head): element.card.head for element in elements}
    nodes = {plain_names(node): node for element in elements for node in element.nodes}
    if all(name == own for names in (heads, nodes) for name, own in names.items()):
        return hierarchy.ports, hierarchy.devices

    def respelled(path: str, last_names: Mapping[str, str]) -> str:
        *instances, last = path.split(".")
        return ".".join([*(heads.get(name, name) for name in instances), last_names.get(last, last)])

    every = {node: node for node in hierarchy.nodes} | hierarchy.ports
    ports = {own: node for name, node in every.items() if (own := respelled(name, nodes)) != node}
    return hierarchy.ports | ports, {respelled(path, heads): name for path, name in hierarchy.devices.items()}


def _places(hierarchy: Hierarchy, cards: list[Card]) -> dict[str, str]:
    places = {f".model {card.name}": card.where for card in cards if card.head == ".model" and "." not in card.name}
    return places | {ngspice_name(each.path, each.element): each.shown[1] for each in hierarchy.placed}


def _shared_targets(
    top: Instance, targets: Mapping[str, list[Target]], variables: Variables, hierarchy: Hierarchy
) -> Iterator[str]:
    """A value in a subcircuit is that of all its instances."""
    paths: dict[str, list[str]] = {}
    if not any(targets.values()):
        return
    for each in hierarchy.placed:
        paths.setdefault(f"{each.element.card.where} {each.element.card.head}", []).append(each.path)
    for variable, found in targets.items():
        devices = (find_device(top, name, netlist="") for name in variables[variable])
        written = (instance.prefix + element.card.head for instance, (element, *_), _ in devices)
        named = {".".join(map(device_name, path.split("."))) for path in written}
        for target in found:
            line = f"{target.card.where} {device_name(target.card.head)}"
            others = [path for path in paths.get(line, []) if path not in named]
            if others:
                yield (
                    f'{target.card.where}: "{target.name}" lies in a subcircuit that is used more than once, '
                    f"so {variable} sets {listing(others, most=4)} too"
                )
