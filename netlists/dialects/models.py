"""Foreign `.model` lines, and the devices that use them."""

import re
from typing import NamedTuple

from netlists import limits
from netlists.dialects.devices import CATALOGUE
from netlists.dialects.rule import Line, term
from netlists.errors import excerpt, listing
from netlists.numerals import read_number
from netlists.structure.scopes import Scope
from netlists.text.cards import Card, assignments

NOTES = (
    r'(?<=[ (,])(?:(?:mfg|pn|type) ?= ?(?:"[^"]*"|[a-z][^\s,()]*)'
    rf"|(?:{'|'.join(key for key in CATALOGUE if key not in ('pn', 'type', 'tol', 'pwr'))}) ?= ?[^\s,()]+)"
)
"""What a model says of the part that it describes."""

_START = re.compile(r"\.model \S++ (?:ako: ?([^\s(]++) ?)?+([a-z]\w*+(?! ?=))?")
_IDEAL_DIODE = ("ron", "roff", "vfwd", "vrev", "rrev", "ilimit", "revilimit", "epsilon", "revepsilon")
_IDEAL_KEY = rf"[ (,](?:{'|'.join(_IDEAL_DIODE)}) ?="
_MAY_BE_IDEAL = re.compile(f"ako:|{_IDEAL_KEY}")
IDEAL_DIODE = rf"^\S++ \S++ d(?=[ (]).*{_IDEAL_KEY}"
CHANGED_DEFAULTS = r"^\S++ \S++ (?:vdmos|d\b.*\bisr ?=)"
_VDMOS_DEFAULTS = ("vto", "kp", "cjo", "cgs", "cgdmin", "cgdmax")
LEVEL_7 = r"^\S++ \S++ [np]mos\b.*\blevel ?= ?7\b"
"""PSpice's number for BSIM3."""
_SWITCH_EXTRAS = ("vser", "lser", "ilimit", "oneway")


class Model(NamedTuple):
    """A `.model` card, with what it takes from the model that it is "a kind of"."""

    kind: str
    values: dict[str, str]

    @classmethod
    def of(cls, card: Card, scope: Scope, depth: int = 0) -> "Model":
        start = _START.match(card.text)
        base, kind = start.groups("") if start else ("", "")
        values = {field.key: field.text for field in assignments(card.text)}
        if "pchan" in re.split(r"[\s(),]", card.text):
            values = {"pchan": "", **values}
        if not base:
            return cls(kind, values)
        owner = scope.owner_of_model(base)
        if not owner:
            raise card.error(f'ako: names the model "{excerpt(base)}", which is not defined', remedy="add its .model")
        if depth > limits.DEFINITION_DEPTH:
            raise card.error("this model is a kind of itself, or of too long a chain", remedy="correct its ako:")
        inherited = cls.of(owner.models[base][0], owner, depth + 1)
        return cls(kind or inherited.kind, inherited.values | values)

    def text(self, name: str) -> str:
        fields = (f"{key}={value}" if value else key for key, value in self.values.items())
        return f".model {name} {self.kind}({' '.join(fields)})"

    @property
    def is_ideal_diode(self) -> bool:
        return self.kind == "d" and not self.values.keys().isdisjoint(_IDEAL_DIODE)

    def levels(self, *, by_ltspice: bool) -> tuple[str, str] | None:
        """Where a switch that turns smoothly is fully on and fully off. None for one that ngspice has."""
        values = self.values
        if self.kind in ("sw", "vswitch") and ("von" in values or "voff" in values):
            return values.get("von", "1"), values.get("voff", "0")
        if self.kind in ("csw", "iswitch") and ("ion" in values or "ioff" in values):
            return values.get("ion", "1m"), values.get("ioff", "0")
        middle, half = (values.get(("i" if self.kind == "csw" else "v") + key, "0") for key in "th")
        if self.kind in ("sw", "csw") and by_ltspice and half.lstrip("{'(").startswith("-") and read_number(half) != 0:
            return f"{{{term(middle)}-{term(half)}}}", f"{{{term(middle)}+{term(half)}}}"
        if self.kind in ("vswitch", "iswitch") and values.keys().isdisjoint(("vt", "vh", "it", "ih")):
            return "1" if self.kind == "vswitch" else "1m", "0"
        return None


def inherited(line: Line) -> list[str]:
    """`ako:` with the other model's values written out."""
    return [Model.of(line.card, line.scope).text(line.card.name)]


def ideal_diode(line: Line) -> list[str]:
    """LTspice's diode of straight lines is ngspice's `sidiode`, whose default for `roff` is 1 Ω."""
    values = Model.of(line.card, line.scope).values
    kept = {key: value for key, value in values.items() if key in _IDEAL_DIODE}
    if others := [key for key in values if key not in kept]:
        line.warn(f"left out {listing(others)}, which ngspice's form of LTspice's ideal diode lacks; add a part for it")
    return [Model("sidiode", {"ron": "1", "roff": "1e12"} | kept).text(line.card.name)]


def switch(line: Line) -> list[str]:
    """One that turns smoothly becomes a code model, and one that jumps becomes ngspice's own."""
    model = Model.of(line.card, line.scope)
    extras = (key for key in _SWITCH_EXTRAS if re.search(rf"[ (,]{key}\b", line.text))
    if extra := next((key for key in extras if read_number(model.values.get(key, "1")) != 0), None):
        raise line.card.error(
            f"{extra} in a switch is LTspice's, and ngspice has none", remedy="put a part in series with the switch"
        )
    by_current = model.kind in ("csw", "iswitch")
    if levels := model.levels(by_ltspice=line.by_ltspice):
        off = model.values.get("roff", "1meg" if model.kind.endswith("switch") else "1e12")
        values = {"cntl_on": levels[0], "cntl_off": levels[1], "r_on": model.values.get("ron", "1"), "r_off": off}
        values |= {"log": "true", "limit": "true"} if by_current else {"log": "true"}
        return [Model("aswitch" if by_current else "pswitch", values).text(line.card.name)]
    if model.kind.endswith("switch"):
        return [Model("csw" if by_current else "sw", {"roff": "1e12"} | model.values).text(line.card.name)]
    return [line.text]


def as_code_model(line: Line) -> list[str]:
    """A diode or a switch whose model becomes a code model, as an A device."""
    element = line.element
    name, owner = element.model_name, line.scope.owner_of_model(element.model_name)
    if not owner or (element.kind == "d" and not _MAY_BE_IDEAL.search(owner.models[name][0].text)):
        return [line.text]
    card = owner.models[name][0]
    model, nodes, head = Model.of(card, owner), element.nodes, line.card.head
    if model.is_ideal_diode:
        if element.assigned or element.values:
            raise line.card.error(
                f"ngspice's form of LTspice's ideal diode takes no values on the line of {head}",
                remedy="remove them; for several in parallel, write a line for each",
            )
        return [f"a{head} {' '.join(nodes)} {name}"]
    if not model.levels(by_ltspice=Line(card, owner, line.context).by_ltspice):
        return [line.text]
    control = f"%gd({' '.join(nodes[2:])})" if element.kind == "s" else f"%vnam({element.values[0].text})"
    return [f"a{head} {control} %gd({' '.join(nodes[:2])}) {name}"]


def with_doubt_of_defaults(line: Line) -> list[str]:
    """Name the parameters that a model leaves out, and whose defaults differ between the versions of ngspice."""
    given = {field.key for field in assignments(line.text)}
    is_diode = "isr" in given and re.match(r"\S++ \S++ d\b", line.text)
    left_out = [key for key in (("nr",) if is_diode else _VDMOS_DEFAULTS) if key not in given]
    if left_out and line.card.file not in line.context.pruned.library_files:
        line.warn(
            f'the model "{excerpt(line.card.name)}" leaves out {listing(left_out)}, for which ngspice 39 and 46 have '
            f"different defaults; write {'nr=2, as in most simulators' if is_diode else 'a value for each'}"
        )
    return [line.text]
