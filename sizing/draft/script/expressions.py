"""Parse an expression of ngspice's command language."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import TypeAlias

from netlists.errors import excerpt
from netlists.numerals import read_number
from sizing.draft.script.terms import NotFollowed

MAX_DEPTH = 40
MAX_TOKENS = 400
HELD = re.compile("\ue000([0-9]+)\ue001")
"""Stands in a command for a `$` whose value is a formula; see `words`."""

_PROBES = "v|i|vdb|vm|vp|vr|vi|pole|zero|output_impedance_at_v"
_TOKEN = re.compile(
    rf"""\ ?(?:
      (?P<held>{HELD.pattern})
    | (?P<number>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?+[a-zµ]*+(?![\w.\#]))
    | (?P<probe>(?:\w++\.)?(?:{_PROBES})\ ?\([^()]*+\))
    | (?P<name>(?:\w++\.)?@[^\s()\[]++(?:\[[0-9]++\][^\s()\[]*+(?=\[[a-z]))*+\[\w++\] | [\w\#.]++ | "[^"]++")
    | (?P<symbol><=|>=|<>|[-+*/%^()\[\],?:<>=&|~!])
    )""",
    re.VERBOSE,
)
_NUMBER = re.compile(
    r"[-+]?(?=\.?[0-9])(?P<whole>[0-9]*)(?:\.(?P<fraction>[0-9]*))?(?:e[-+]?[0-9]+(?![tgkmunpfµ])[a-z]*|[a-zµ]*)"
)
_LONGEST_NUMBER = 40
_WORDS = {"gt": ">", "lt": "<", "ge": ">=", "le": "<=", "ne": "<>", "eq": "=", "and": "&", "or": "|", "not": "~"}
_BINDING = {"|": 1, "&": 2, **dict.fromkeys(("=", "<>", "<", ">", "<=", ">="), 3), "+": 4, "-": 4}
_BINDING |= {"*": 5, "/": 5, "%": 5, "^": 7}
_OF_SIGN = 6


@dataclass(frozen=True)
class Leaf:
    kind: str
    """One of "held", "number", "probe" and "name"."""
    text: str


@dataclass(frozen=True)
class Node:
    """A function or an operator. A sign is "neg", an index "[]", and a choice "?"."""

    function: str
    arguments: tuple[Tree, ...]


Tree: TypeAlias = Leaf | Node


def parse(text: str) -> Tree:
    """Parse one expression, or raise `NotFollowed`.

    >>> parse("-v(out)^2").function, parse("a gt b[0]").function
    ('neg', '>')
    """
    parser = _Parser(text)
    tree = parser.choice()
    if parser.peek():
        raise parser.unreadable()
    return tree


def parse_several(text: str) -> list[tuple[str, Tree]]:
    """Parse the expressions of a `print`, each with its own text. As in ngspice, `a -b` is one.

    >>> [name for name, _ in parse_several("gain v(a) -v(b), pm")]
    ['gain', 'v(a) -v(b)', 'pm']
    """
    parser = _Parser(text)
    found = []
    while parser.peek():
        start = parser.position
        tree = parser.choice()
        found.append((text[start : parser.position].strip(), tree))
        parser.take(",")
    return found


def number(text: str) -> float | None:
    """Return a number's value, or None. In a command, ngspice reads `4k7` and `1e3k` as nobody means them.

    The value has ngspice's own rounding, which decides whether a loop in steps of 0.1 makes its last round.

    >>> number("0.3"), number("2.5k")
    (0.30000000000000004, 2500.0)
    """
    found = _NUMBER.fullmatch(text)
    value = read_number(text) if found else None
    if found is None or not value or not 1e-200 < abs(value) < 1e200 or len(text) > _LONGEST_NUMBER:
        return value
    fraction = found["fraction"] or ""
    digits = float(found["whole"] or 0) + float(fraction or 0) * 10.0 ** -len(fraction)
    power = round(math.log10(abs(value) / digits))
    as_parsed = math.copysign(digits * 10.0**power, value)
    return as_parsed if math.isclose(as_parsed, value) else value  # a mil is no power of ten


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text.rstrip()
        self.position = 0
        self._depth = 0
        self._tokens = 0

    def unreadable(self) -> NotFollowed:
        return NotFollowed(f'"{excerpt(HELD.sub("$", self._text))}" cannot be read as an expression')

    def peek(self) -> str:
        """Return the next symbol, or the kind of the next leaf; nothing at the end."""
        if self.position == len(self._text):
            return ""
        token = self._token()
        text = token[0].strip()
        return _WORDS.get(text) or (text.replace("!", "~") if token["symbol"] else str(token.lastgroup))

    def take(self, symbol: str) -> bool:
        found = self.peek() == symbol
        if found:
            self.position = self._token().end()
        return found

    def choice(self) -> Tree:
        self._tokens *= self._depth > 0
        tree = self._operation(least=1)
        if not self.take("?"):
            return tree
        self._depth += 1
        chosen = self.choice()
        self._expect(":")
        tree = Node("?", (tree, chosen, self.choice()))
        self._depth -= 1
        return tree

    def _token(self) -> re.Match[str]:
        token = _TOKEN.match(self._text, self.position)
        if token is None:
            raise self.unreadable()
        return token

    def _expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.unreadable()

    def _operation(self, least: int) -> Tree:
        """Read as far as the operators bind at least that tightly."""
        self._depth += 1
        self._tokens += 1
        if self._depth > MAX_DEPTH or self._tokens > MAX_TOKENS:
            raise NotFollowed(f"the expression is more than {MAX_DEPTH} levels deep or {MAX_TOKENS} terms long")
        tree: Tree
        if self.take("-"):
            tree = Node("neg", (self._operation(_OF_SIGN),))
        elif self.take("~"):
            tree = Node("~", (self._operation(_BINDING["+"]),))
        elif self.take("+"):
            tree = self._operation(_OF_SIGN)
        else:
            tree = self._operand()
        while _BINDING.get(symbol := self.peek(), 0) >= least:
            self.take(symbol)
            tree = Node(symbol, (tree, self._operation(_OF_SIGN if symbol == "^" else _BINDING[symbol] + 1)))
        self._depth -= 1
        return tree

    def _operand(self) -> Tree:
        tree: Tree
        kind = self.peek()
        if self.take("("):
            tree = self.choice()
            self._expect(")")
        elif kind in ("held", "number", "probe", "name"):
            tree = Leaf(kind, self._token()[0].strip().replace('"', ""))
            self.take(kind)
            if kind == "name" and self.take("("):
                arguments = [self.choice()]
                while self.take(","):
                    arguments.append(self.choice())
                self._expect(")")
                tree = Node(tree.text, tuple(arguments))
        else:
            raise self.unreadable()
        while self.take("["):
            first = self.choice()
            tree = Node("[]", (tree, first, self.choice()) if self.take(",") else (tree, first))
            self._expect("]")
        return tree
