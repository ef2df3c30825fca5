"""Foreign forms of passive parts and controlled sources."""

import itertools
import re

from netlists import limits
from netlists.dialects.formulas import with_name
from netlists.dialects.rule import Line, term
from netlists.dialects.spelling import braced
from netlists.numerals import read_number
from netlists.text.cards import Field, assignments, spliced

PARASITICS = {
    "c": ("rser", "lser", "rpar", "cpar"),
    "l": ("rser", "rpar", "cpar"),
    "v": ("rser", "cpar"),
    "b": ("rpar", "cpar"),
}
CATALOGUE = ("mfg", "pn", "type", "tol", "pwr", "irms", "ipk", "vpk", "iave", "vceo", "icrating", "diss")
"""Fields that describe a part, and that no simulator reads."""

_COPIES = re.compile(r"(?<![-+*/=,]) x([0-9.]++)(?= [a-z]|$)")
_LOGIC_GATES = "and|or|xor|inv|buf|schmitt|schmtbuf|schmtinv|diffschmitt|diffschmtbuf|diffschmtinv|dflop|srflop|counter"
SPECIAL_FUNCTIONS = rf"^\S++(?: [^\s\[%]++){{8}} (?:{_LOGIC_GATES}|ota|samplehold|modulator2?|phasedet|varistor)(?= |$)"
"""LTspice's A devices: eight nodes and a function."""


def _without(text: str, fields: list[Field]) -> str:
    return spliced(text, [(text.rindex(field.key, 0, field.start), field.end, "") for field in fields]).rstrip()


def without_catalogue(line: Line) -> list[str]:
    """Without the maker's name, the ratings and their kin."""
    element = line.element
    keys = (*CATALOGUE, "v") if element.kind == "c" else CATALOGUE
    return [_without(line.text, [field for key, field in element.assigned.items() if key in keys])]


def with_parasitics(line: Line) -> list[str]:
    """`Rser=` and its kin as devices of their own, named like r_rser_c1."""
    element = line.element
    given = [field for key, field in element.assigned.items() if key in PARASITICS[element.kind]]
    if not given or len(element.nodes) < 2:
        return [line.text]
    values = {field.key: braced(field.text) for field in given if read_number(field.text) != 0}
    name, (plus, minus) = line.card.head, element.nodes
    copies = element.assigned.get("m")
    times = f" m={copies.text}" if copies else ""
    ends = {"r": times + " noisy=0" * ("noiseless" in line.text.split()), "l": times, "c": times}
    lines, inner = [], minus
    for key in ("rser", "lser"):
        if key in values:
            lines.append(f"{key[0]}_{key}_{name} {name}_{key} {inner} {values[key]}{ends[key[0]]}")
            inner = f"{name}_{key}"
    for key in ("rpar", "cpar"):
        if key in values:
            lines.append(f"{key[0]}_{key}_{name} {plus} {minus} {values[key]}{ends[key[0]]}")
    return [" ".join([name, plus, inner, *_without(line.text, given).split(" ", 3)[3:]]), *lines]


def with_braced_value(line: Line) -> list[str]:
    """`R=2*V(a)` with braces, without which ngspice takes no formula."""
    value = line.element.main_value()
    if not value or not value.key or read_number(value.text) is not None or value.text[0] == '"':
        return [line.text]
    return [spliced(line.text, [(value.start, value.end, f"{{{term(value.text)}}}")])]


def with_copies(line: Line) -> list[str]:
    """`x2` after a value is two in parallel."""
    element = line.element
    last = element.main_value() or element.model
    mark = _COPIES.search(line.text, last.end) if last and "m" not in element.assigned else None
    if not mark or line.scope.sees_model(mark[0].strip()):
        return [line.text]
    return [f"{spliced(line.text, [(*mark.span(), '')])} m={mark[1]}"]


def with_named_area(line: Line) -> list[str]:
    """ngspice takes a number after a diode's model for the model."""
    element = line.element
    if "n" in element.assigned:
        raise line.card.error(
            "n= for diodes in series is LTspice's, and ngspice has none", remedy="write a line for each diode"
        )
    area = next((field for field in element.values if field.text[0] in "{'.0123456789"), None)
    if not area or not line.scope.sees_model(element.model_name):
        return [line.text]
    return [f"{spliced(line.text, [(area.start - 1, area.end, '')])} area={area.text}"]


def in_pairs(line: Line) -> list[str]:
    """A K line with more than two inductors couples each pair of them."""
    *inductors, factor = (field.text for field in line.element.values)
    if len(inductors) < 3 or not all(name.startswith("l") for name in inductors):
        return [line.text]
    if len(inductors) > limits.WINDINGS:
        raise line.card.error(f"it couples more than the limit of {limits.WINDINGS} inductors", remedy="split it")
    name, pairs = line.card.head, enumerate(itertools.combinations(inductors, 2))
    return [f"{name}{f'__{index}' * bool(index)} {one} {other} {factor}" for index, (one, other) in pairs]


def from_table(line: Line) -> list[str]:
    """`table=(x1, y1, ...)` on an E or G source; on an I source, x is its own voltage."""
    element, name = line.element, line.card.head
    points = next((field for field in assignments(line.text, whole=True) if field.key in ("table", "tbl")), None)
    nodes = line.text[: points.start].replace("(", " ").replace(")", " ").replace(",", " ").split() if points else []
    nodes = list(itertools.takewhile(lambda word: not re.match("(?:table|tbl)(?:=|$)", word), nodes[1:]))
    if not points or len(nodes) < (2 if element.kind == "i" else 4):
        return [line.text]
    values = re.findall(r"\{[^{}]*+\}|[^\s,()]++", points.text)
    if element.kind == "i":
        return [f"b{name} {nodes[0]} {nodes[1]} i=table(v({nodes[0]},{nodes[1]}),{','.join(values)})"]
    return [f"{name} {nodes[0]} {nodes[1]} value={{table(v({nodes[2]},{nodes[3]}),{','.join(values)})}}"]


def from_value(line: Line) -> list[str]:
    """`value=` on an F or H source, which only E and G take in ngspice."""
    name = line.card.head
    return [("g" if name[0] == "f" else "e") + line.text]


def from_resistance(line: Line) -> list[str]:
    """`R=` on a B source."""
    resistance, nodes = assignments(line.text, whole=True)[0], line.element.nodes
    current = f"i=v({','.join(nodes)})/{term(resistance.text)}"
    return [spliced(line.text, [(line.text.rindex("r", 0, resistance.start), resistance.end, current)])]


def from_charge(line: Line) -> list[str]:
    """In a capacitor's `Q=`, x is the voltage across it."""
    charge = next((field for field in assignments(line.text, whole=True) if field.key == "q"), None)
    if not charge or ("x" in line.context.parameters and not line.by_ltspice):
        return [line.text]
    formula = with_name(charge.text, "x", by=f"v({','.join(line.element.nodes)})")
    return [
        line.text
        if formula == charge.text
        else spliced(line.text, [(charge.start, charge.end, f"{{{term(formula)}}}")])
    ]


def in_attofarads(line: Line) -> list[str]:
    """On a capacitor `10a` is no current."""
    value = line.element.main_value()
    if not value or not re.fullmatch(r"\{?[0-9.]+a\}?", value.text):
        return [line.text]
    return [spliced(line.text, [(value.start, value.end, value.text.replace("a", "af"))])]


def without_commas(line: Line) -> list[str]:
    """PSpice parts the parameters of a subcircuit by commas, at which ngspice 39 hangs."""
    text = line.text
    gaps = (re.compile(" ?,").match(text, field.end) for field in assignments(text, whole=True))
    return [spliced(text, [(*gap.span(), " ") for gap in gaps if gap])]
