"""Rewrite what LTspice and PSpice mean by a card so that ngspice takes it to mean the same."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

from netlists import limits
from netlists.numerals import read_number, respell
from netlists.structure.prune import words_of
from netlists.structure.scopes import Scope
from netlists.text.cards import Card, Field, assignments, spliced
from netlists.text.elements import Element, spelled

_CATALOGUE = {"mfg", "pn", "type", "tol", "pwr", "irms", "ipk", "vpk", "iave", "vceo", "icrating", "diss"}
_PARASITICS = {
    "c": ("rser", "lser", "rpar", "cpar"),
    "l": ("rser", "rpar", "cpar"),
    "v": ("rser", "cpar"),
    "b": ("rpar", "cpar"),
}
_TWO_COEFFICIENTS = re.compile(r"(?<= )tc ?= ?(\{[^{}]*+\}|[^\s,]++) ?, ?(?=[-+.\d{])")
_POINTS = re.compile(r"(?<= )pwl ?\(?+((?:\{[^{}]*+\}|[^(){}=])*+)")
_POINT = re.compile(r"\+?\{[^{}]*+\}|[^\s,]++")
_MODEL_NOTES = re.compile(r'(?<=[ (,])(?:mfg|pn|type) ?= ?(?:"[^"]*"|[a-z][^\s,()]*)|(?<=[ (,])mfg ?= ?[^\s,()]+')
_GLOBAL_NODE = re.compile(r"(?<![\w$])\$g_")
_NEEDS_COMPATIBILITY = re.compile(
    r"(?<![\w.])(?:if|uplim|dnlim|stp|pwrs) ?\(|\blimit ?\((?:[^(),]++|\([^()]*+\))*+,(?:[^(),]++|\([^()]*+\))*+,"
    r"|^\.model \S++ (?:[vi]switch\b|ako:|d\b.*\b(?:ron|roff|vfwd) ?=)"
)
_VECTOR_INSTANCE = re.compile(r"(?<![\w\]])x\w*+(?:\[\w++\])++(?=\.)")
_WRAPPED = re.compile(r"""\{[^{}]*\}|'[^']*'|"[^"]*"|\S*""")


def needs_compatibility(card: Card) -> bool:
    """Whether ngspice reads the card only in its LTspice and PSpice mode."""
    return bool(_NEEDS_COMPATIBILITY.search(card.text))


def translated(card: Card, scope: Scope) -> list[Card]:
    """The card, or the several that stand for it."""
    text = card.text
    if card.is_device:
        plain = _in_plain_form(card)
        texts = _device(Element.of(plain, plain.text, scope.sees_model))
    elif card.head == ".model":
        names, equals, values = _MODEL_NOTES.sub("", text).partition("=")
        texts = [names + equals + respell(values)]
    elif card.head == ".subckt":
        texts = [spliced(text, [(f.start, f.end, _value(f.text)) for f in assignments(text, whole=True)])]
    elif card.head == ".param" and all(found.arguments is None for found in card.definitions.values()):
        texts = [f".param {name}={_value(found.text)}" for name, found in card.definitions.items()] or [text]
    else:
        texts = [text if card.head in (".global", ".ends") else respell(text)]
    if card.is_device and "[" in card.head:
        texts[0] = device_name(card.head) + texts[0][len(card.head) :]
    texts = [plain_names(text) for text in texts]
    return [card] if texts == [card.text] else [card.rewritten(text) for text in texts]


def declarations(top: Scope, libraries: Collection[str]) -> dict[Card, Card]:
    """New `.subckt` cards for the subcircuits that, as LTspice allows, take parameters which they do not declare.

    Only where ngspice would refuse the netlist. Every X line gives these values, so the defaults are never used.
    """
    passed: dict[Scope, set[str]] = {}
    for scope in top.inwards():
        for element in (each for each in scope.own_elements() if each.kind == "x"):
            for inner in scope.subcircuits_named(element.model_name):
                passed[inner] = passed.get(inner, set(element.assigned)) & element.assigned.keys()
    defined = {name for scope in top.inwards() for name in scope.parameters}
    found = {}
    for inner, keys in passed.items():
        names = keys - {"m"} - inner.parameters.keys()
        if names and inner.opening and inner.opening.file not in libraries:
            if inner.parameters:  # then ngspice ignores the others
                names &= words_of(" ".join(card.text for card in inner.every_card())) - defined
            if names:
                defaults = "".join(f" {name}=0" for name in sorted(names))
                found[inner.opening] = inner.opening.rewritten(inner.opening.text + defaults)
    return found


def global_nodes(cards: list[Card]) -> list[str]:
    """To LTspice a node named `$G_...` is global; to ngspice that starts a comment."""
    found = (name for card in cards if "$g_" in card.text for name in re.findall(r"\$g_([^\s,()=]+)", card.text))
    return [f"g__{name}" for name in dict.fromkeys(found)]


def device_name(name: str) -> str:
    """Without the brackets of a vector of instances, `xm1[3]`, which ngspice would mistake in `@xm1[3][gm]`."""
    return spelled(name if name[0] in "vlehk" else name.replace("[", "_").replace("]", "_"))  # other lines name those


def plain_names(text: str) -> str:
    """With nodes spelt as in a deck."""
    if text.isascii() and "$" not in text and "]." not in text:
        return text
    text = _VECTOR_INSTANCE.sub(lambda match: device_name(match[0]), text)
    parts = _GLOBAL_NODE.sub("g__", text).split('"')
    return '"'.join(part if index % 2 else spelled(part) for index, part in enumerate(parts))


def _value(text: str) -> str:
    """In braces if it has gaps: of `a = 1 + 2 b = 3`, ngspice would take a to be 1."""
    text = respell(text)
    return text if _WRAPPED.fullmatch(text) else "{" + text.translate(str.maketrans("{}", "()", "'")) + "}"


def _in_plain_form(card: Card) -> Card:
    """Without `tc=a,b`, `noiseless`, Magic's mark on a capacitor, and relative times in a PWL source."""
    text = card.text
    if card.head[0] in "rcl":
        text = _TWO_COEFFICIENTS.sub(r"tc1=\1 tc2=", text).removesuffix(" **floating")
        text = re.sub(r" noiseless(?= |$)", " noisy=0", text)
    elif card.head[0] in "vi" and (points := _POINTS.search(text)):
        text = spliced(text, _absolute_times(card, list(_POINT.finditer(text, *points.span(1)))[::2]))
    return card if text == card.text else card.rewritten(text)


def _absolute_times(card: Card, times: list[re.Match[str]]) -> Iterator[tuple[int, int, str]]:
    """A time such as `+1u` counts from the point before it; ngspice would count it from zero."""
    offset, expressions = 0.0, Counter[str]()
    for index, time in enumerate(times):
        is_relative = index > 0 and time[0].startswith("+")
        if not is_relative:
            offset, expressions = 0.0, Counter()
        if (number := read_number(time[0])) is None:
            expressions[time[0].lstrip("+").strip("{}")] += 1
        else:
            offset += number
        if len(expressions) > limits.RELATIVE_TIMES:
            raise card.error(
                f"a time adds up more than {limits.RELATIVE_TIMES} expressions", remedy="give some without the +"
            )
        if is_relative:
            terms = [f"{offset:.15g}", *(f"{count}*({text})" for text, count in expressions.items())]
            yield *time.span(), "{" + "+".join(terms) + "}" if expressions else terms[0]


def _device(element: Element) -> list[str]:
    text, kind = element.card.text, element.kind
    values = () if element.values and element.values[0].text == "poly" else element.values  # nodes are among those
    edits = [(f.start, f.end, respell(f.text)) for f in values]
    parasitics = {}
    for key, field in element.assigned.items():
        if key in _PARASITICS.get(kind, ()):
            parasitics[key] = _value(field.text)
        if key in parasitics or (kind in "rcl" and key in _CATALOGUE) or (kind, key) == ("c", "v"):
            edits.append((text.rindex(key, 0, field.start), field.end, ""))
        elif kind in "xm":
            edits.append((field.start, field.end, _value(field.text)))
        else:
            edits.append((field.start, field.end, respell(field.text)))
    text = spliced(text, edits).rstrip()
    if not parasitics or len(element.nodes) < 2:
        return [text]
    return _with_parasitics(element, text, {key: value for key, value in parasitics.items() if value != "0"})


def _with_parasitics(element: Element, text: str, parasitics: dict[str, str]) -> list[str]:
    """`Rser=` and its kin as devices of their own, named like r_rser_c1."""
    name, (plus, minus) = element.card.head, element.nodes
    copies: Field | None = element.assigned.get("m")
    times = f" m={copies.text}" if copies else ""
    lines, inner = [], minus
    for key in ("rser", "lser"):
        if key in parasitics:
            lines.append(f"{key[0]}_{key}_{name} {name}_{key} {inner} {parasitics[key]}{times}")
            inner = f"{name}_{key}"
    for key in ("rpar", "cpar"):
        if key in parasitics:
            lines.append(f"{key[0]}_{key}_{name} {plus} {minus} {parasitics[key]}{times}")
    return [" ".join([name, plus, inner, *text.split(" ", 3)[3:]]), *lines]
