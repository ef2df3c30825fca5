"""Let all instances of a subcircuit share one copy of a model card.

A PDK's `.model` stands inside the device's subcircuit, so ngspice copies and parses it for each instance. A card whose
formulas are all constant is the same in each, and can stand once at the top level, with numbers in their place. With
mismatch switched on, a card depends on its instance, and stays where it is.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from netlists.deck.bins import Family
from netlists.deck.expressions import BRACED, Call, ExpressionError, parse_expression
from netlists.deck.formulas import Formulas, Unknown, Value

_ASSIGNED = re.compile(r"(?<![\w.])([^\W\d][\w.]*+) ?=(?!=)")
_MODEL_NAME = re.compile(r"^\.model (\S+)", re.MULTILINE)
_ARITHMETIC = ("+", "-", "*", "/")
_BARE_NAME = re.compile(r"= ?[^\W\d]")
"""A value that is neither a number nor in braces."""


class _NotConstant(Exception):
    """A formula that only ngspice can work out."""


class Sharing:
    """The cards of a deck's bins with their formulas worked out, as far as designs have needed them.

    Args:
        families: The deck's binned models.
        texts: All its other text.
        constants: Its top-level parameters that no design changes.
    """

    def __init__(self, families: Sequence[Family], *, texts: Sequence[str], constants: Mapping[str, float]) -> None:
        hidden = local_names(texts)
        others = [name.partition(".")[0] for text in texts for name in _MODEL_NAME.findall(text)]
        names = Counter([*others, *(family.name for family in families)])
        self._constants = {name: value for name, value in constants.items() if name not in hidden}
        self._movable = {index: family for index, family in enumerate(families) if names[family.name] == 1}
        self._folded: dict[tuple[int, int], str | None] = {}

    def cards(self, bins: set[tuple[int, int]]) -> dict[tuple[int, int], str]:
        """Return the cards, by family and bin, of the families of which every one of these bins is constant."""
        for family, index in bins - self._folded.keys():
            movable = self._movable.get(family)
            self._folded[family, index] = folded(movable.bins[index].text, self._constants) if movable else None
        staying = {family for family, index in bins if self._folded[family, index] is None}
        return {each: self._folded[each] or "" for each in sorted(bins) if each[0] not in staying}


def local_names(texts: Iterable[str]) -> set[str]:
    """Return every name that is given a value in a subcircuit or on an X line, and so may hide a top-level one.

    >>> sorted(local_names([".param top=1\\nx1 a b cell w=2\\n.subckt cell a b\\n.param l=1\\n.ends"]))
    ['l', 'w']
    """
    names: set[str] = set()
    for text in texts:
        depth = 0
        for line in text.split("\n"):
            depth += line.startswith((".subckt", ".macro")) - line.startswith((".ends", ".eom"))
            if (depth or line.startswith("x")) and not line.startswith(".model"):
                names.update(_ASSIGNED.findall(line))
    return names


def folded(card: str, constants: Mapping[str, float]) -> str | None:
    """Return a `.model` card with a number in the place of each formula; None if any has none.

    >>> folded(".model n.1 nmos vth0={0.5+shift+on*agauss(0,1,1)*(k/sqrt(w))}", {"shift": 0.25, "on": 0.0})
    '.model n.1 nmos vth0=0.75'
    >>> folded(".model n.1 nmos vth0={0.5+on*agauss(0,1,1)}", {"on": 1.0}) is None
    True
    """
    try:
        text = BRACED.sub(lambda formula: repr(_value(formula[0][1:-1], constants)), card)
    except (_NotConstant, ExpressionError):
        return None
    return None if _BARE_NAME.search(text) else text


def _value(formula: str, constants: Mapping[str, float]) -> float:
    formulas, unknown = Formulas(), Unknown("")
    stack: list[Value] = []
    for item in parse_expression(formula):
        if isinstance(item, Call):
            first = len(stack) - item.arguments
            stack[first:] = [formulas.apply(item.name, stack[first:]) if item.name in _ARITHMETIC else unknown]
        else:
            stack.append(item if isinstance(item, float) else constants.get(item, unknown))
    if not isinstance(stack[0], float):
        raise _NotConstant
    return stack[0]
