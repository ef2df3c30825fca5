"""What a top-level parameter or the temperature reaches in a deck. In doubt, it is taken to reach."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from netlists.deck.deck import Deck
from netlists.numerals import PROBE, read_number
from netlists.structure.reread import scope_of
from netlists.structure.scopes import Scope
from netlists.text.cards import Card, assignments
from netlists.text.elements import Element

_NAME = re.compile(r"(?<![\w.])[a-z_]\w*+(?! ?=(?!=))")
_WORD = re.compile(r"[^\s(),=\[\]{}']+")
SOURCE_PARTS = {"dc": "dc", "ac": "ac", "acmag": "ac", "acphase": "ac"}
SOURCE_PARTS |= dict.fromkeys(("pulse", "sin", "sine", "pwl", "exp", "sffm", "am"), "waveform")
SOURCE_PARTS |= dict.fromkeys(("trnoise", "trrandom", "distof1", "distof2", "portnum", "z0"), "")
"""To which part of a source each of its keys belongs."""
_LEVELS = {"pulse": slice(2), "exp": slice(2), "sin": slice(1), "sine": slice(1), "pwl": slice(1, None, 2)}
"""Which of a waveform's numbers are values that it takes."""
_FOLLOWS_TEMPERATURE = re.compile(r"\b(?:temper|tc[12e]?)\b")
_SEMICONDUCTORS = "dmqjzn"
_DEFINITIONS = (".param", ".func")


class Reader(NamedTuple):
    """A top-level line whose meaning depends on a parameter."""

    head: str
    """A device's name, or a dot word such as ".model"."""
    nodes: tuple[str, ...] = ()
    parts: frozenset[str] = frozenset()
    """Of a source, which of "dc", "ac" and "waveform" depend on it; none if something else does."""
    given: frozenset[str] = frozenset()
    """Of a source, which of those three it has."""


def readers_of(deck: Deck, parameter: str) -> tuple[Reader, ...]:
    """Find the lines that a top-level parameter reaches, through other parameters and through subcircuits.

    Args:
        deck: Any deck.
        parameter: Its name in lower case.

    Returns:
        Those lines; a subcircuit counts as its X line.

    >>> from netlists import parse
    >>> deck = parse("title\\n.param a=1 b={2*a} v1=3\\nv1 in 0 {b}\\n").deck()
    >>> [each.head for each in readers_of(deck, "a")], readers_of(deck, "v1")
    (['v1'], ())
    """
    top = scope_of(deck)
    if found := _readers(top, parameter):
        return found
    names = _dependents(top, parameter)
    texts = (each.text for family in deck.body.families for each in family.bins)
    in_bins = any(name in text and name in _names(text) for text in texts for name in names)
    return (Reader(".model"),) if in_bins else ()


def sources_of(deck: Deck) -> dict[str, Reader]:
    """Return the top-level sources by name, each with the parts that it has."""
    sources = (element for element in scope_of(deck).own_elements() if element.kind in "vi")
    return {
        each.card.head: Reader(each.card.head, each.nodes, given=frozenset(_source_parts(each))) for each in sources
    }


def is_unconnected(deck: Deck, source: Reader) -> bool:
    """Return whether a voltage source has a node that no other line names, and no line names the source either."""
    if source.head[0] != "v":
        return False
    words = [set(_WORD.findall(card.text)) for card in scope_of(deck).every_card() if card.head != source.head]
    return any(node != "0" and not any({node, source.head} & each for each in words) for node in source.nodes)


def options_of(deck: Deck) -> dict[str, float | str]:
    """Return the values that a deck's `.option` lines give."""
    cards = (card for card in scope_of(deck).cards if card.head.startswith(".opt"))
    return {field.key: _plain(field.text) for card in cards for field in assignments(card.text)}


def passes_dc_point(deck: Deck) -> bool:
    """Return whether a transient meets the point of an `op`: each source's waveform takes its DC value."""
    sources = (each for scope in scope_of(deck).inwards() for each in scope.own_elements() if each.kind in "vi")
    for source in sources:
        levels = [_plain(field.text) for kind, part in _LEVELS.items() for field in source.waveform(kind)[part]]
        if levels and (given := source.main_value()) and (dc := _plain(given.text)) not in levels:
            numbers = [level for level in levels if isinstance(level, float)]
            if isinstance(dc, str) or not numbers or not min(numbers) <= dc <= max(numbers):
                return False
    return True


def _plain(value: str) -> float | str:
    number = read_number(value.strip("{}'"))
    return value.strip("{}'") if number is None else number


def hiding(deck: Deck, parameter: str) -> list[str]:
    """Return the subcircuits that have a parameter of their own by that name."""
    return [scope.name for scope in scope_of(deck).inwards() if scope.parent and parameter in scope.parameters]


def pinned(deck: Deck, *, varied: Collection[str], with_noise: bool) -> list[str]:
    """Return the devices that depend on temperature, and have a `temp=` of their own that no corner changes.

    Args:
        deck: Any deck.
        varied: The top-level parameters that corners set.
        with_noise: Whether noise is simulated, so that a plain resistor's temperature matters too.
    """
    top = scope_of(deck)
    moving = {"temper"}.union(*(_dependents(top, name) for name in varied))
    return [
        f"{element.card.head} in {scope.name}" if scope.parent else element.card.head
        for scope in top.inwards()
        for element in scope.own_elements()
        if "temp" in element.assigned and _feels_temperature(element, with_noise=with_noise)
        if not _names(element.assigned["temp"].text) & (moving | set(scope.parameters if scope.parent else ()))
    ]


def feels_temperature(deck: Deck, *, with_noise: bool) -> bool:
    """Return whether anything in a deck depends on the simulator's temperature; `with_noise`, any resistor does."""
    return _any_feels(scope_of(deck), with_noise)


@lru_cache(maxsize=64)
def _any_feels(top: Scope, with_noise: bool) -> bool:
    elements = (element for scope in top.inwards() for element in scope.own_elements())
    return any(_feels_temperature(element, with_noise=with_noise) for element in elements) or any(
        _FOLLOWS_TEMPERATURE.search(card.text) for card in top.every_card()
    )


def _feels_temperature(element: Element, *, with_noise: bool) -> bool:
    kinds = _SEMICONDUCTORS + "a" + "r" * with_noise
    has_model = element.kind in "rcl" and element.model is not None
    return element.kind in kinds or has_model or bool(_FOLLOWS_TEMPERATURE.search(element.card.text))


@lru_cache(maxsize=1024)
def _readers(top: Scope, parameter: str) -> tuple[Reader, ...]:
    names = _dependents(top, parameter)
    found = [Reader(card.head) for card in _dot_cards(top) if names & _card_names(card)]
    for element in top.own_elements():
        if names & _element_names(top, element):
            parts = _source_parts(element)
            reading = frozenset(part for part, text in parts.items() if names & _names(text))
            found.append(
                Reader(
                    element.card.head, element.nodes, reading if "" not in reading else frozenset(), frozenset(parts)
                )
            )
    return tuple(found)


def _source_parts(element: Element) -> dict[str, str]:
    """Return the text of a source's "dc", "ac" and "waveform". All else stands under ""."""
    if element.kind not in "vi":
        return {}
    parts: dict[str, str] = {}
    part = "dc"
    for field in element.source_fields():
        word = field.text.removesuffix("=")
        part = SOURCE_PARTS.get(word, "" if field.text.endswith("=") else part)
        parts[part] = f"{parts.get(part, '')} {'' if word in SOURCE_PARTS else word}"
    return parts


@lru_cache(maxsize=1024)
def _dependents(top: Scope, parameter: str) -> frozenset[str]:
    """Return a parameter, and the top-level parameters and functions that are defined in terms of it."""
    users = _users(top)
    found, waiting = {parameter}, [parameter]
    while waiting:
        fresh = users.get(waiting.pop(), set()) - found
        found |= fresh
        waiting += fresh
    return frozenset(found)


@lru_cache(maxsize=64)
def _users(top: Scope) -> dict[str, set[str]]:
    users: dict[str, set[str]] = {}
    for name, definition in (*top.parameters.items(), *top.functions.items()):
        for used in _names(definition.text) - set(definition.arguments or ()):
            users.setdefault(used, set()).add(name)
    return users


def _element_names(scope: Scope, element: Element) -> set[str]:
    """Return the names that a device reads in its scope. An X line passes on what its subcircuit does not define."""
    assigned = assignments(element.card.text, whole=True)
    if element.kind != "x":
        return _names(" ".join(field.text for field in (*element.values, *assigned)))
    names: set[str] = set()
    for inner in scope.subcircuits_named(element.model_name):
        own, outer = _read_within(inner, frozenset(element.assigned))
        passed = (field.text for field in assigned if field.key in own or field.key not in inner.parameters)
        multiplier = element.assigned["m"].text if "m" in element.assigned else ""
        names |= outer | _names(" ".join([*passed, multiplier]))
    return names


@lru_cache(maxsize=4096)
def _read_within(scope: Scope, given: frozenset[str]) -> tuple[set[str], set[str]]:
    """Return which of a subcircuit's own names it reads, and which of its caller's. The X line sets those `given`."""
    waiting = {name for card in _dot_cards(scope) for name in _card_names(card)}
    waiting.update(*(_element_names(scope, element) for element in scope.own_elements()))
    definitions = scope.parameters | scope.functions
    own: set[str] = set()
    outer: set[str] = set()
    while waiting:
        name = waiting.pop()
        if name not in definitions:
            outer.add(name)
        elif name not in own:
            own.add(name)
            used = set() if name in given else _names(definitions[name].text)
            outer |= used & {name}  # in w={w}, the second is the caller's
            waiting |= used
    return own, outer


def _dot_cards(scope: Scope) -> Iterable[Card]:
    return (card for card in scope.cards if not card.is_device and card.head not in (*_DEFINITIONS, ".global"))


@lru_cache(maxsize=4096)
def _card_names(card: Card) -> set[str]:
    return _names(card.text)


def _names(text: str) -> set[str]:
    """Return the words that could be parameters: not keys, and not the nodes and sources in v() and i()."""
    return set(_NAME.findall(PROBE.sub(" ", text)))
