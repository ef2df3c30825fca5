"""Turn the text of a measure into a tree."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import NoReturn, TypeAlias

from sizing.errors import ProblemError
from sizing.quantity import number

MAX_LENGTH = 20_000
MAX_DEPTH = 60

NAME_FUNCTIONS = frozenset(
    {"v", "i", "op", "meas", "vgs_overdrive", "vds_overdrive", "gate_area", "input_noise", "output_noise"}
)
"""Their arguments are names from the netlist, which may hold any character, rather than expressions."""

SPREAD = "spread"
"""The one function that compares corners."""

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?[\w°%]*")
_NAME = re.compile(r"[^\W\d]\w*")
_PREFIX = re.compile(r"[^\W\d]\w*\.(?=[^\W\d])")
_SPACE = re.compile(r"\s*")


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Probe:
    """A call of one of `NAME_FUNCTIONS`."""

    function: str
    names: tuple[str, ...]
    text: str


@dataclass(frozen=True)
class Call:
    """A function, a sign ("neg") or a power ("**")."""

    function: str
    arguments: tuple[Node, ...]
    text: str


@dataclass(frozen=True)
class Chain:
    """A sum or a product, kept flat so that a long one is not a deep one."""

    first: Node
    rest: tuple[tuple[str, Node], ...]
    text: str


@dataclass(frozen=True)
class Within:
    """A call or a name that is read in a named analysis, as `dm.v(out)` is."""

    analysis: str
    inner: Node


Node: TypeAlias = Number | Name | Probe | Call | Chain | Within


@lru_cache(maxsize=16384)
def parse(text: str) -> Node:
    """Parse a whole measure."""
    if len(text) > MAX_LENGTH:
        raise ProblemError(f"the expression is longer than {MAX_LENGTH:,} characters; move parts of it to [define]")
    parser = _Parser(text.replace("−", "-"))
    tree = parser.sum()
    if parser.peek() == "^":
        parser.fail('"^" is not an operator', 'write powers with "**"')
    if parser.peek():
        parser.fail(f'unexpected "{parser.peek()}"', "an operator or the end belongs here")
    return tree


def spread_of(measure: object) -> Node | None:
    """Return x, if a spec's measure is `spread(x)`."""
    tree = parse(measure) if isinstance(measure, str) else None
    if isinstance(tree, Call) and tree.function == SPREAD and len(tree.arguments) == 1:
        return tree.arguments[0]
    return None


def names_in(tree: Node) -> Iterator[str]:
    """Yield the parameters and definitions that a tree names, in lower case."""
    if isinstance(tree, Name):
        yield tree.name.lower()
    for child in children(tree):
        yield from names_in(child)


def children(tree: Node) -> tuple[Node, ...]:
    """Return the expressions that a tree is made of."""
    match tree:
        case Call(arguments=arguments):
            return arguments
        case Chain(first, rest):
            return first, *(node for _, node in rest)
        case Within(inner=inner):
            return (inner,)
    return ()


def definition_order(define: Mapping[str, str]) -> dict[str, list[str]]:
    """Return, in lower case, the definitions that each one names; each comes after those."""
    lower = {name.lower(): text for name, text in define.items()}
    needs = {name: [other for other in names_in(parse(text)) if other in lower] for name, text in lower.items()}
    try:
        return {name: needs[name] for name in TopologicalSorter(needs).static_order()}
    except CycleError as error:
        cycle = error.args[1][::-1]
        path = " -> ".join(cycle if len(cycle) < 10 else [*cycle[:8], "...", cycle[-1]])
        raise ProblemError(f"define.{cycle[0]}: is defined by itself ({path}); break the circle") from None


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._at = 0
        self._depth = 0

    def fail(self, cause: str, remedy: str) -> NoReturn:
        near = self._text[max(0, self._at - 30) : self._at + 30]
        raise ProblemError(f'{cause} at character {self._at + 1} of "{near}"; {remedy}')

    def peek(self) -> str:
        self._match(_SPACE)
        return self._text[self._at : self._at + 1]

    def sum(self) -> Node:
        return self._chain("+-")

    def _match(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self._text, self._at)
        self._at = found.end() if found else self._at
        return found[0] if found else ""

    def _take(self, symbol: str) -> bool:
        found = bool(self.peek()) and self._text.startswith(symbol, self._at)
        self._at += len(symbol) * found
        return found

    def _since(self, start: int) -> str:
        return self._text[start : self._at].strip()

    def _chain(self, operators: str) -> Node:
        start = self._at
        operand = self._signed if operators == "*/" else lambda: self._chain("*/")
        first, rest = operand(), []
        while (symbol := self.peek()) and symbol in operators:
            self._at += 1
            rest.append((symbol, operand()))
        return Chain(first, tuple(rest), self._since(start)) if rest else first

    def _signed(self) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self.fail(f"more than {MAX_DEPTH} levels of nesting", "move parts of the expression to [define]")
        start = self._at
        tree: Node
        if self._take("-"):
            tree = Call("neg", (self._signed(),), self._since(start))
        elif self._take("+"):
            tree = self._signed()
        else:
            tree = self._atom()
            if self._take("**"):
                tree = Call("**", (tree, self._signed()), self._since(start))
        self._depth -= 1
        return tree

    def _atom(self) -> Node:
        if self._take("("):
            tree = self.sum()
            self._close()
            return tree
        start = self._at
        if digits := self._match(_NUMBER):
            return Number(number(digits))
        analysis = self._match(_PREFIX)
        tree = self._named(start)
        return Within(analysis.removesuffix("."), tree) if analysis else tree

    def _named(self, start: int) -> Node:
        name = self._match(_NAME)
        if not name:
            self.fail(f'unexpected "{self.peek()}"' if self.peek() else "unexpected end", "a value belongs here")
        if not self._take("("):
            return Name(name)
        if name.lower() in NAME_FUNCTIONS:
            return Probe(name.lower(), self._names(), self._since(start))
        arguments = [] if self.peek() == ")" else [self.sum()]
        while self._take(","):
            arguments.append(self.sum())
        self._close()
        return Call(name.lower(), tuple(arguments), self._since(start))

    def _close(self) -> None:
        if self.peek() == "^":
            self.fail('"^" is not an operator', 'write powers with "**"')
        if not self._take(")"):
            self.fail('missing ")"', "close the bracket")

    def _names(self) -> tuple[str, ...]:
        start, level = self._at, 1
        while level:
            if self._at == len(self._text):
                self.fail('missing ")"', "close the bracket")
            level += {"(": 1, ")": -1}.get(self._text[self._at], 0)
            self._at += 1
        names = self._text[start : self._at - 1].replace(",", " ").split()
        return tuple(name.strip("\"'") for name in names)
