"""The values that one analysis gives to devices and sources, in place of the netlist's."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

from netlists.assembly.geometry import followers
from netlists.deck.expressions import ExpressionError, parse_expression
from netlists.errors import NetlistError, did_you_mean, excerpt
from netlists.structure.hierarchy import Hierarchy, ngspice_name
from netlists.structure.instances import Instance, as_written
from netlists.structure.scopes import Scope, nest
from netlists.structure.targets import Target, find_device, find_target, spelt_out
from netlists.text.cards import Card, positional, spliced

WAVEFORMS = ("sin", "pulse", "pwl", "exp", "sffm", "am", "trnoise", "trrandom")
_SOURCE_KEYS = ("dc", "ac", "acphase", *WAVEFORMS)
_SPELLINGS = {"": "dc", "value": "dc", "acmag": "ac", "sine": "sin"}
_OTHER_KEYS = ("distof1", "distof2", "portnum", "z0", "m", "rser", "cpar", "load")
_WORD = re.compile(r"\{(?:[^{}]|\{[^{}]*\})*\}|'[^']*'|[^\s,()=]+")


class Changes(NamedTuple):
    """What an analysis changes in the circuit."""

    values: tuple[tuple[str, tuple[float | str, ...]], ...] = ()
    """Each target, as "r1", "x1.m1.w" or "vin.pulse", and its numbers. A text is a formula of top-level parameters."""
    quiet: bool = False
    """Whether the sources lose their AC values, but for those that `values` gives."""


def changed(cards: list[Card], changes: Changes, parameters: Collection[str], netlist: str) -> list[Card]:
    """Apply changes to a circuit's cards. A target in a subcircuit changes in its own instance alone.

    `parameters` are the top-level ones that a formula may use.
    """
    if changes.quiet:
        cards = [_with_part(card, "ac", None) if card.head[0] in "vi" else card for card in cards]
    if not changes.values:
        return cards
    formulas: list[Card] = []
    top, wanted = as_written(nest(cards)), dict[str, list[str]]()
    for name, values in changes.values:
        texts = [_text(value, formulas, parameters, name=name, netlist=netlist) for value in values]
        wanted |= dict.fromkeys(spelt_out(top, name.lower(), netlist), texts)
    while (apart := _copied_apart(cards, wanted, netlist)) is not None:
        cards = apart
    top, edited = as_written(nest(cards)), dict[Card, Card]()
    splices: dict[Card, dict[tuple[int, str], tuple[int, int, str]]] = {}
    given: list[tuple[Target, str]] = []
    for name, texts in wanted.items():
        _, elements, key = find_device(top, name, netlist)
        key = _SPELLINGS.get(key, key)
        is_source = elements[0].kind in "vi" and key != "m"
        if is_source and key not in _SOURCE_KEYS:
            remedy = did_you_mean(key, _SOURCE_KEYS) or f"; name one of {', '.join(_SOURCE_KEYS)}"
            raise elements[0].card.error(f'a source has no value "{excerpt(key)}"', remedy=remedy)
        if (len(texts) > 1) != (is_source and key in WAVEFORMS):
            takes = "one number" if len(texts) > 1 else "a list of its numbers"
            raise NetlistError(f'"{excerpt(name)}" takes {takes}', place=netlist, remedy="give it that")
        if is_source:
            edited |= {each.card: _with_part(edited.get(each.card, each.card), key, texts) for each in elements}
        else:
            given += [(target, texts[0]) for target in find_target(top, name, netlist)]
    for target, text in (*given, *((target, f"{{{formula}}}") for target, formula in followers(given))):
        place = target.start, target.key if target.start == target.end else ""
        splices.setdefault(target.card, {})[place] = target.edit(text)
    for card, edits in splices.items():
        if card in edited:
            raise card.error("an analysis sets both m and another value of this source", remedy="scale that value")
        edited[card] = card.rewritten(spliced(card.raw, edits.values()))
    return [*(edited.get(card, card) for card in cards), *formulas]


def voltage_sources(hierarchy: Hierarchy) -> dict[str, tuple[str, str]]:
    """Return the two nodes of each independent voltage source, all by ngspice's names."""

    def spelt(node: str, prefix: str) -> str:
        inner = prefix + node
        return hierarchy.ports.get(inner) or (inner if inner in hierarchy.nodes else hierarchy.ports.get(node, node))

    found = {}
    for each in hierarchy.placed:
        if each.element.kind == "v" and len(each.element.nodes) == 2:
            first, second = (spelt(node, each.instance.prefix) for node in each.element.nodes)
            found[ngspice_name(each.path, each.element)] = first, second
    return found


def _text(value: float | str, formulas: list[Card], parameters: Collection[str], *, name: str, netlist: str) -> str:
    """A formula gets a top-level parameter of its own, so that no subcircuit's names can hide those that it uses."""
    if not isinstance(value, str):
        return repr(value)
    try:
        used = [item for item in parse_expression(value) if isinstance(item, str)]
    except ExpressionError as error:
        raise NetlistError(f'"{name}": {{{excerpt(value)}}} cannot be read: {error}', place=netlist) from None
    if unknown := next((each for each in used if each not in parameters), None):
        remedy = did_you_mean(unknown, parameters) or "; add one"
        raise NetlistError(f'"{name}": no top-level .param "{unknown}"', place=netlist, remedy=remedy)
    own = f"sizeamp_set{len(formulas)}"
    formulas.append(Card(netlist, line=1, start=0, raw=f".param {own}={{{value}}}", head=".param"))
    return f"{{{own}}}"


def _with_part(card: Card, key: str, texts: list[str] | None) -> Card:
    """Return a source with another DC value, AC magnitude, AC phase or waveform; with None, with no AC value."""
    words = list(_WORD.finditer(card.text))
    if len(words) < 3:
        return card
    starts = {"dc": words[2].end()}  # a bare number is the DC value
    parts: dict[str, str] = {}
    last = "dc"
    for word in words[3:]:
        name = _SPELLINGS.get(word[0], word[0])
        if name in _SOURCE_KEYS or name in _OTHER_KEYS:
            parts[last] = card.text[starts[last] : word.start()]
            last, starts[name] = name, word.start()
    parts[last] = card.text[starts[last] :]
    if key in ("ac", "acphase"):
        given = _WORD.findall(parts.pop("ac", "ac 0"))[1:] or ["1"]
        magnitude, phase = [*given, "0"][:2]
        phase = [phase, *_WORD.findall(parts.pop("acphase", ""))][-1]
        if texts:
            parts["ac"] = f"ac {texts[0]} {phase}" if key == "ac" else f"ac {magnitude} {texts[0]}"
    elif key == "dc" and texts:
        parts["dc"] = f"dc {texts[0]}"
    elif texts:
        parts = {name: text for name, text in parts.items() if name not in WAVEFORMS}
        parts[key] = f"{key}({' '.join(texts)})"
    rest = " ".join(filter(None, map(str.strip, parts.values())))
    return card.rewritten(f"{card.text[: words[2].end()]} {rest or 'dc 0'}")


def _copied_apart(cards: list[Card], targets: Collection[str], netlist: str) -> list[Card] | None:
    """Give the outermost shared subcircuit above each target a copy of its own. Return None if there is none."""
    scope = nest(cards)
    top, uses = as_written(scope), Counter(_called(scope))
    calls: dict[Card, list[Scope]] = {}
    for name in targets:
        path: list[Instance] = list(find_device(top, name, netlist)[0].outwards())
        shared = next((each for each in reversed(path) if uses[each.scope] > 1), None)
        if shared and shared.element and shared.parent:
            calls[shared.element.card] = shared.parent.scope.subcircuits_named(shared.element.model_name)
    if not calls:
        return None
    renamed, copies = {}, dict[Card, list[Card]]()
    for count, (call, definitions) in enumerate(calls.items()):
        name = f"{definitions[0].name}__own{len(cards)}_{count}"
        renamed[call] = _with_word(call, -1, name)
        for definition in definitions:
            opening, *rest, closing = definition.every_card()
            copy = [_with_word(opening, 1, name), *(card.rewritten(card.raw) for card in rest)]
            copies.setdefault(closing, []).extend([*copy, closing.rewritten(".ends")])
    return [each for card in cards for each in (renamed.get(card, card), *copies.get(card, ()))]


def _called(top: Scope) -> Iterator[Scope]:
    """Yield a subcircuit's definition for each X line that names it."""
    for scope in top.inwards():
        for element in scope.own_elements():
            yield from scope.subcircuits_named(element.model_name) if element.kind == "x" else ()


def _with_word(card: Card, position: int, word: str) -> Card:
    field = positional(card.text)[position]
    return card.rewritten(spliced(card.text, [(field.start, field.end, word)]))
