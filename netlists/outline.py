"""What a netlist says about how it might be sized: its values and what they do, its libraries and its analyses."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from netlists import limits
from netlists.assembly.geometry import followers
from netlists.assembly.meas import analyses_of, measurements
from netlists.deck.formulas import Formulas
from netlists.dialects.steps import with_step
from netlists.numerals import PROBE, read_number, write_number
from netlists.structure import roles
from netlists.structure.hierarchy import expand
from netlists.structure.instances import Evaluation, Instance, as_written
from netlists.structure.nets import Nets
from netlists.structure.prune import Pruned
from netlists.structure.roles import Literal as Literal
from netlists.structure.roles import Setting as Setting
from netlists.structure.scopes import Scope
from netlists.structure.targets import find_device, find_target
from netlists.text.cards import Card, assignments
from netlists.text.dots import SIMULATIONS, is_from_ltspice, is_part_of_circuit
from netlists.text.includes import Includes, content, written_path

_EXPRESSION = re.compile(r"\{[^{}]*\}|'[^']*'")
_SHOWS = re.compile(r"\.?(?:plot|print|meas\w*|wrdata|let|four\w*|noise|tf|probe|gnuplot|hardcopy) ")


class Library(NamedTuple):
    section: str  # that the netlist names
    sections: tuple[str, ...]  # of its file, but for those that only other sections use


class Measurement(NamedTuple):
    """A `.meas` line."""

    name: str
    kind: str  # of analysis
    text: str  # what follows the name, as ngspice spells it
    where: str
    is_for_ngspice: bool  # whether ngspice can work it out by itself, under this name


class Fourier(NamedTuple):
    """A signal on a `.four` line."""

    signal: str
    frequency: str
    harmonics: int | None  # the highest, where LTspice's line gives it


class Transistor(NamedTuple):
    """The numbers on a MOS transistor's line, by their keys, as far as they are known without ngspice."""

    model: str
    size: dict[str, float]  # w, l and nf
    geometry: dict[str, float]  # the junctions' areas and the like, where they would follow a width that is set


@dataclass(frozen=True)
class Outline:
    settings: list[Setting]
    literals: list[Literal]
    libraries: list[Library]
    switches: list[str]  # parameters that seem to turn a library's random variation on
    analyses: list[Card]  # the dot lines
    measurements: list[Measurement]
    fourier: list[Fourier]
    script: list[Card]  # the commands of the .control blocks, with each .include among them in place
    script_parameters: dict[str, str]  # of .csparam lines
    variables: dict[str, str | None]  # that the .spiceinit sets
    saved: frozenset[str]  # the words of .save lines, and the options "savecurrents" and "interp"
    has_autostop: bool
    by_ltspice: bool
    output: str  # a guess at the node that the user cares for
    ends: dict[str, tuple[str, ...]]  # the nodes of each top-level device
    supplies: dict[str, float]  # top-level sources with only a DC value, which power the circuit
    steps: list[str]  # LTspice's .step lines, and a .temp line with several values
    has_mos: bool
    top: Scope = field(repr=False)

    def work_out(self, text: str, params: Mapping[str, float]) -> float | None:
        """Return the value of a formula of top-level `.param`s, with some of them set; None if only ngspice can."""
        value = self._with(params).evaluate(text, self.top.cards[0])
        return value if isinstance(value, float) else None

    def commands(self, params: Mapping[str, float]) -> list[str]:
        """Return the analyses without their dots, with numbers in place of formulas but for a parameter's bare name."""

        def worked_out(match: re.Match[str]) -> str:
            value, name = self.work_out(match[0], params), match[0][1:-1].strip()
            if name in self.top.parameters:
                return f"{{{name}}}"
            return match[0] if value is None else write_number(float(f"{value:.12g}"))

        written = (with_step(card.text.lstrip("."), self._with(params)) for card in self.analyses)
        return [_EXPRESSION.sub(worked_out, command) for command in written]

    def transistor(self, path: str, params: Mapping[str, float]) -> Transistor:
        """Return the transistor at a path such as "x1.m1", with some top-level `.param`s set."""
        top = self._with(params)
        instance, (element, *_), _ = find_device(top, path, netlist="")

        def numbers(keys: Iterable[str]) -> dict[str, float]:
            given = {key: element.assigned[key].text for key in keys if key in element.assigned}
            values = {key: instance.evaluate(text, element.card) for key, text in given.items()}
            return {key: value for key, value in values.items() if isinstance(value, float)}

        widths = find_target(top, f"{path}.w", netlist="") if "w" in element.assigned else []
        moved = [target.key for target, _ in followers((width, "1") for width in widths)]
        one_finger = {} if "nf" in element.assigned else {"nf": 1.0}
        return Transistor(element.model_name, one_finger | numbers(("w", "l", "nf")), numbers(moved))

    def _with(self, params: Mapping[str, float]) -> Instance:
        return Instance(self.top, Evaluation(Formulas(), dict(params)))


def outline(includes: Includes, pruned: Pruned, top: Scope, *, kinds: Collection[str]) -> Outline:
    """Gather the outline of a circuit, with the library sections that the netlist names."""
    numbers = {
        name: number
        for name, found in top.parameters.items()
        if found.card.file not in pruned.library_files and (number := read_number(found.text.strip("{}' "))) is not None
    }
    varied, plain = as_written(top, fixed=numbers), as_written(top)
    hierarchy = expand(varied, in_library=pruned.library_files.__contains__)
    own = list(roles.own_devices(hierarchy.placed, pruned, includes.top.name))
    nets = Nets(hierarchy, own)
    lines = [card for card in pruned.cards if card.head != ".control"]
    script = _script(includes, [card for card in pruned.cards if card.head == ".control"], depth=0)
    output = nets.output(shown=_shown([*lines, *script]))
    bench = roles.bench_parts(nets, output)
    return Outline(
        settings=list(roles.settings(varied, numbers, nets, bench, pruned=pruned, file=includes.top.name)),
        literals=roles.literals(nets, bench),
        libraries=_libraries(includes),
        switches=_switches(top, plain),
        analyses=analyses_of(lines, kinds=kinds),
        measurements=_measurements(pruned),
        fourier=list(_fourier(lines)),
        script=script,
        script_parameters={
            each.key: each.text
            for card in lines
            if card.head == ".csparam"
            for each in assignments(card.text, whole=True)
        },
        variables=dict(includes.start_up.variables),
        saved=_saved(lines),
        has_autostop="autostop" in includes.start_up.variables
        or any(card.head == ".option" and "autostop" in card.text for card in lines),
        by_ltspice=is_from_ltspice(pruned.cards),
        output=output,
        ends={element.card.head: element.nodes for element in plain.elements()},
        supplies=dict(_supplies(plain, nets)),
        steps=[card.text for card in top.cards if card.head == ".step" or re.match(r"\.temp \S+ [-\d]", card.text)],
        has_mos=any(each.element.kind in "mn" for each in hierarchy.placed),
        top=top,
    )


def _script(includes: Includes, cards: list[Card], depth: int) -> list[Card]:
    commands = []
    for card in cards:
        if not card.text.startswith(".inc"):
            commands.append(replace(card, head=".control"))
        elif depth >= limits.INCLUDE_DEPTH or len(commands) > limits.INCLUDES:
            raise card.error("the includes of this .control block form a cycle, or are too many", remedy="flatten them")
        elif link := includes.link(replace(card, head=".include")):
            commands += _script(includes, content(link), depth + 1)
    return commands


def _measurements(pruned: Pruned) -> list[Measurement]:
    """Each line is read by itself, as several may have one name."""
    in_deck = measurements(pruned.cards, pruned.parameters)
    context = [card for card in pruned.cards if card.head in (".backanno", *(f".{kind}" for kind in SIMULATIONS))]
    found = []
    for card in (card for card in pruned.cards if card.head == ".meas"):
        for name, each in measurements([*context, card], pruned.parameters).items():
            is_for_ngspice = in_deck[name].card is card and not in_deck[name].fault
            found.append(Measurement(name, each.kind, each.line.split(" ", 3)[3], card.where, is_for_ngspice))
    return found


def _libraries(includes: Includes) -> list[Library]:
    found = {}
    for link in includes.libraries:
        sections = link.source.sections
        cards = (card for section in sections.values() for card in section.cards if card.head == ".lib")
        inner = {written_path(card)[1] for card in cards} - {link.section}
        found[link.section] = Library(link.section or "", tuple(name for name in sections if name not in inner))
    return [*found.values(), *(Library(name, names) for name, names in includes.corner_files().items())]


def _switches(top: Scope, plain: Instance) -> list[str]:
    def seems_so(name: str) -> bool:
        words = set(name.split("_"))
        return bool(words & {"sw", "switch"} and words & {"stat", "mc", "mm", "mismatch"})

    return [name for name in top.parameters if seems_so(name) and plain.value(name) == 1.0]


def _fourier(cards: list[Card]) -> Iterator[Fourier]:
    for card in (card for card in cards if card.head in (".four", ".fourier")):
        if line := re.fullmatch(r"\.four(?:ier)? (\S+) (?:(\d{1,3}) )?(.+)", card.text):
            harmonics = int(line[2]) if line[2] else None
            yield from (Fourier(signal, line[1], harmonics) for signal in PROBE.findall(line[3]))


def _saved(cards: list[Card]) -> frozenset[str]:
    values = (word for card in cards if card.head == ".save" for word in card.text.split()[1:])
    probed = ("all" for card in cards if card.head == ".probe")
    options = " ".join(card.text for card in cards if card.head == ".option")
    return frozenset((*values, *probed, *re.findall(r"\b(savecurrents|interp)\b", options)))


def _shown(cards: list[Card]) -> set[str]:
    """The words that may be nodes, on the lines that plot, print or measure."""
    texts = [card.text for card in cards if not is_part_of_circuit(card) and _SHOWS.match(card.text)]
    inside = (node for text in texts for node in re.findall(r"\bv(?:db|[mp])?\( ?([^\s(),]+) ?[,)]", text))
    bare = (word for text in texts if text.startswith("plot") for word in re.findall(r"[a-z]\w*", text))
    return {word.strip('"') for word in (*inside, *bare)}


def _supplies(top: Instance, nets: Nets) -> Iterator[tuple[str, float]]:
    for element in top.elements():
        given = element.main_value() if element.card.head in nets.supplies else None
        value = top.evaluate(given.text, element.card) if given else None
        if isinstance(value, float) and value:
            yield element.card.head, value
