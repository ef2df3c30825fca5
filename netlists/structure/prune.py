"""Keep only the subcircuits, models, functions and parameters that the circuit reaches.

A definition stays if any kept card holds its name as a word. That may keep too much, but never too little.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from netlists.structure.scopes import Scope, family_of, nest
from netlists.text.cards import Card, Definition
from netlists.text.dots import is_part_of_circuit
from netlists.text.includes import Flat

_WORD = re.compile(r"""[^\s=(){},'"]+""")
_NAME = re.compile(r"""[^\s=(){},'"+\-*/^<>!?:&|%\\\[\]]+""")
_SPARE_PARAMETERS = 1000
_Item = Card | Scope


@dataclass(frozen=True)
class Pruned:
    """What is left of a corner's files."""

    cards: list[Card]
    spare: list[Card]  # definitions that the circuit does not need and a measure may
    library_files: frozenset[str]
    parameters: frozenset[str]  # every top-level name, kept or not; so are the next two
    subcircuits: frozenset[str]
    models: frozenset[str]
    left_out: list[Card]


def words_of(text: str) -> set[str]:
    """Both ways to cut lower-case text: `bc547-b` may be one model, or a difference of two parameters."""
    return {*_WORD.findall(text), *_NAME.findall(text)}


def prune(flat: Flat, top_file: str) -> Pruned:
    top = nest(flat.cards)
    reach = _Reach(top)
    reach.keep(item for item in top.items if isinstance(item, Card) and _is_root(item, top_file))
    cards = reach.cards(top_file)
    needed = set(reach.values)
    reach.want(_worth_keeping(top, flat.library_files))
    spare = [
        _alone(name, definition)
        for name, definition in (*top.parameters.items(), *top.functions.items())
        if name in reach.values and name not in needed
    ]
    return Pruned(
        cards=cards,
        spare=spare,
        library_files=frozenset(flat.library_files),
        parameters=frozenset(top.parameters),
        subcircuits=frozenset(top.subcircuits),
        models=frozenset(map(family_of, top.models)),
        left_out=flat.left_out,
    )


def _is_root(card: Card, top_file: str) -> bool:
    if card.head == ".param":
        return card.file == top_file
    return card.head not in (".model", ".func")


def _worth_keeping(top: Scope, library_files: set[str]) -> list[str]:
    """The parameters outside libraries, and those of libraries too unless they run into thousands, as a PDK's do."""
    if len(top.parameters) <= _SPARE_PARAMETERS:
        return list(top.parameters)
    counts = Counter(definition.card.file for definition in top.parameters.values())
    room, files = _SPARE_PARAMETERS, set()
    for file in sorted(counts.keys() - library_files, key=lambda file: (counts[file], file)):
        if (room := room - counts[file]) >= 0:
            files.add(file)
    return [name for name, definition in top.parameters.items() if definition.card.file in files]


class _Reach:
    def __init__(self, top: Scope) -> None:
        self.top = top
        self.kept: set[_Item] = set()
        self.values: set[str] = set()  # parameters and functions
        self._seen: set[str] = set()
        self._texts: dict[str, list[str]] = {}
        for card in top.cards:
            if card.head in (".param", ".func"):
                for name, definition in card.definitions.items():
                    self._texts.setdefault(name, []).append(definition.text)

    def keep(self, items: Iterable[Card]) -> None:
        self.want([text for item in items for text in self._take(item)])

    def want(self, texts: list[str]) -> None:
        while texts:
            tokens = set(texts.pop().lower().split()) - self._seen
            self._seen |= tokens
            for word in words_of(" ".join(tokens)):
                if word in self._texts:
                    self.values.add(word)
                    texts += self._texts.pop(word)
                for item in (*self.top.models.get(word, ()), *self.top.subcircuits.get(word, ())):
                    texts += self._take(item)

    def _take(self, item: _Item) -> list[str]:
        if item in self.kept:
            return []
        self.kept.add(item)
        cards = item.every_card() if isinstance(item, Scope) else [item]
        return [card.text for card in cards if is_part_of_circuit(card) or card.head in (".meas", ".control")]

    def cards(self, top_file: str) -> list[Card]:
        """In their order. What two `.lib` lines both bring in comes once."""
        cards: list[Card] = []
        done: set[Card] = set()
        for item in self.top.items:
            if isinstance(item, Scope):
                if item in self.kept and item.opening and item.opening not in done:
                    done.add(item.opening)
                    cards += item.every_card()
            elif item.head in (".param", ".func") and (item.file != top_file or item.head == ".func"):
                cards += [_alone(name, found) for name, found in item.definitions.items() if name in self.values]
            elif item in self.kept and not (item.head == ".model" and item in done):
                done.add(item)
                cards.append(item)
        return cards


def _alone(name: str, definition: Definition) -> Card:
    """A card with just this definition: a PDK puts hundreds on one."""
    card = definition.card
    return card if len(card.definitions) == 1 else card.rewritten(f".param {name}={definition.text}")
