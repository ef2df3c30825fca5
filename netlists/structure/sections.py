"""Whether another section of a library changes the circuit, and what stands in its way."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from netlists.errors import listing
from netlists.structure.prune import words_of
from netlists.structure.scopes import Scope
from netlists.text.cards import Card

_Key = tuple[str, str]
"""A kind of definition, such as ".model", and a name."""
_Definitions = dict[_Key, list[tuple[str, Card]]]
"""The text and the card of each definition of a name. The one that ngspice takes comes first."""


class Idle(NamedTuple):
    """Why sections do not take effect."""

    cause: str
    """With the remedy."""
    is_overridden: bool
    """Whether a line of the user's stands in their way; if not, they hold nothing new for this circuit."""


def idle_section(written: Scope, switched: Scope, *, libraries: Collection[str], given: Collection[str]) -> Idle | None:
    """Compare a circuit with its own sections and with those of a corner.

    Args:
        written: The pruned circuit as the netlist has it.
        switched: The same with the corner's sections.
        libraries: The files that are libraries.
        given: The top-level parameters that the corner or the design sets on purpose.

    Returns:
        Why the corner's sections do not take effect, wholly or in part; None if they do.
    """
    before, after = _definitions(written), _definitions(switched)
    changed = _changed_parameters(before, after)
    overridden = []
    for key, ((text, card), *others) in after.items():
        if not others or key not in before or text != before[key][0][0] or card.file in libraries or key[1] in given:
            continue
        if _texts(after[key]) != _texts(before[key]) or any(changed & words_of(lost) for lost, _ in others):
            overridden.append(key)
    if overridden:
        (kind, _), card = overridden[0], after[overridden[0]][0][1]
        names = listing([name for other, name in overridden if other == kind], most=4)
        rule = "the last .param of a name holds" if kind == ".param" else f"ngspice keeps the first {kind} of a name"
        cause = f"{card.where} defines {names} too, and {rule}, so the section's is never used; remove that definition"
        return Idle(cause, is_overridden=True)
    if _in_force(before) == _in_force(after) and _other_lines(written) == _other_lines(switched):
        cause = "the section changes no model, subcircuit or .param that the circuit uses; check its name"
        return Idle(cause, is_overridden=False)
    return None


def _changed_parameters(before: _Definitions, after: _Definitions) -> set[str]:
    """Return the parameters that the sections change, directly or through others."""
    old = _in_force(before)
    texts = {name: text for (kind, name), text in _in_force(after).items() if kind == ".param"}
    changed = {name for name, text in texts.items() if old.get((".param", name)) != text}
    reads = {name: words_of(text) for name, text in texts.items()}
    while more := {name for name, words in reads.items() if name not in changed and words & changed}:
        changed |= more
    return changed


def _definitions(top: Scope) -> _Definitions:
    found: _Definitions = {}
    for key, text, card in _each_definition(top):
        same_name = found.setdefault(key, [])
        same_name.insert(0 if key[0] == ".param" else len(same_name), (text, card))
    return found


def _each_definition(top: Scope) -> Iterator[tuple[_Key, str, Card]]:
    for item in top.items:
        if item in top.conditional:
            continue
        if isinstance(item, Scope):
            assert item.opening
            yield (".subckt", item.name), "\n".join(card.text for card in item.every_card()), item.opening
        elif item.head == ".model":
            yield (".model", item.name), item.text, item
        elif item.head == ".param":
            yield from (((".param", name), each.text, item) for name, each in item.definitions.items())


def _texts(definitions: list[tuple[str, Card]]) -> list[str]:
    return [text for text, _ in definitions]


def _in_force(definitions: _Definitions) -> dict[_Key, str]:
    return {key: found[0][0] for key, found in definitions.items()}


def _other_lines(top: Scope) -> list[str]:
    """A section may also hold devices, options or a temperature."""
    lines = []
    for item in top.items:
        if isinstance(item, Scope):
            lines += [card.text for card in item.every_card()] if item in top.conditional else []
        elif item in top.conditional or item.head not in (".model", ".param"):
            lines.append(item.text)
    return lines
