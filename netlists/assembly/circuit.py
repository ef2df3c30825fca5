"""The cards that ngspice is given: the circuit alone, in ngspice's dialect, with room for a design's values."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from netlists.assembly.geometry import followers
from netlists.dialects.names import global_nodes, parameter_name
from netlists.dialects.rule import Context
from netlists.dialects.table import translated
from netlists.numerals import PROBE
from netlists.structure.prune import Pruned
from netlists.structure.targets import Target
from netlists.text.cards import Card, spliced
from netlists.text.dots import SEVERAL_TEMPERATURES, is_part_of_circuit
from netlists.text.includes import Includes

_OPTION = r"(?<= )(?:{})(?: ?= ?(?:\{{[^{{}}]*\}}|'[^']*'|[^\s,]+))?(?![^\s,])"
# A run sets these options, or wants no output.
_OURS = "seed|seedinfo|savecurrents\\w*|warn|list|node|acct|opts|interp|autostop|noinit|sqrnoise|measoutfile"
_DATA_FILE = re.compile(r'\b(\w*file ?= ?)"([^"]+)"')
_PI = re.compile(r"[-+*/({=,'] ?pi(?![\w.])|(?<![\w.])pi ?[*/]")


@dataclass(frozen=True)
class Edits:
    """What a corner and a problem change."""

    targets: Mapping[str, list[Target]]  # by the deck's parameter that takes their place
    temperature: bool  # whether the netlist's own goes


def circuit_cards(context: Context, options: list[Card], edits: Edits) -> list[Card]:
    """Return the circuit's cards, still in the user's dialect. `options` come before the netlist's own."""
    splices: dict[Card, list[tuple[int, int, str]]] = {}
    sized = [(target, name) for name, targets in edits.targets.items() for target in targets]
    for target, formula in (*sized, *followers(sized)):
        splices.setdefault(target.card, []).append(target.edit(f"{{{formula}}}"))
    cards: list[Card] = []
    for card in filter(is_part_of_circuit, [*options, *context.pruned.cards]):
        if card in splices:
            card = card.rewritten(spliced(card.raw, splices[card]))
        if card.head == ".option":
            dropped = f"{_OURS}|temp" if edits.temperature else _OURS
            card = card.rewritten(re.sub(_OPTION.format(dropped), "", card.text))
        if card.head == ".temp" and (several := SEVERAL_TEMPERATURES.fullmatch(card.text)):
            card = card.rewritten(several[1])
        if '"' in card.raw and card.head[0] not in "vi":  # a PWL source's file is read into the deck
            card = _with_absolute_files(card, context.includes)
        if (card.head == ".temp" and edits.temperature) or (card.head == ".option" and " " not in card.text):
            continue
        cards.append(card)
    return cards


def for_ngspice(cards: list[Card], context: Context, from_outside: Collection[str]) -> list[Card]:
    """Return the cards in ngspice's dialect, without the top-level definitions of the parameters `from_outside`."""
    top, given = context.top, {parameter_name(name) for name in from_outside}
    scope_at = {(card.file, card.start): scope for scope in top.inwards() if scope.parent for card in scope.cards}
    found: list[Card] = []
    for card in cards:
        scope = scope_at.get((card.file, card.start), top)  # an edited card has the place of the one written
        for part in translated(card, scope, context):
            if not (part.head == ".param" and scope is top and not given.isdisjoint(part.definitions)):
                found.append(part)
    return found + _implied(found, context.pruned)


def _with_absolute_files(card: Card, includes: Includes) -> Card:
    """A source's data file, since a deck runs in another folder."""

    def absolute(match: re.Match[str]) -> str:
        return f'{match[1]}"{includes.find(match[2], includes.folder_of(card)) or match[2]}"'

    text = _DATA_FILE.sub(absolute, card.text)
    return card if text == card.text else card.rewritten(text)


def _implied(cards: list[Card], pruned: Pruned) -> list[Card]:
    """What LTspice takes for granted."""
    own = [card for card in cards if card.file not in pruned.library_files]
    implied = []
    user = next((card for card in own if "pi" in card.text and _PI.search(PROBE.sub("", card.text))), None)
    if user and "pi" not in pruned.parameters:
        implied.append(Card(user.file, user.line, start=0, raw=".param pi=3.141592653589793", head=".param"))
    if nodes := global_nodes(pruned.cards):
        implied.append(Card(own[0].file, own[0].line, start=0, raw=f".global {' '.join(nodes)}", head=".global"))
    return implied
