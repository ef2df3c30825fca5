"""Parse the expressions of `.param` and `{...}` into postfix order, with ngspice's precedence."""

import re
from functools import lru_cache
from typing import NamedTuple

from netlists import limits
from netlists.errors import excerpt
from netlists.numerals import read_number, respell

BRACED = re.compile(r"\{[^{}]*+\}|'[^']*+'")
IDENTIFIER = re.compile(r"(?<![\w.])[^\W\d][\w.]*+")
_TOKEN = re.compile(
    r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?[a-z]*+|[^\W\d][\w.]*+|\*\*|[<>=!]=|<>|&&|\|\||\S"
)
_BINDING = {
    "||": 1,
    "&&": 2,
    **dict.fromkeys(("==", "!=", "<>", "<", ">", "<=", ">="), 3),
    "+": 4,
    "-": 4,
    "*": 5,
    "/": 5,
    "%": 5,
    "\\": 5,
    "**": 6,
    "^": 6,
}
_BRACKETS = str.maketrans("{}", "()", "'\"")


class ExpressionError(ValueError):
    """Text that is not an expression, as far as this parser knows."""


class TooDeepError(ExpressionError):
    pass


class Call(NamedTuple):
    """An operator or a function, applied to the `arguments` values before it."""

    name: str
    arguments: int


Postfix = tuple[float | str | Call, ...]


@lru_cache(maxsize=4096)
def parse_expression(text: str) -> Postfix:
    parser = _Parser(_TOKEN.findall(respell(text.lower()).translate(_BRACKETS)))
    try:
        parser.choice(0)
    except RecursionError:
        raise TooDeepError("it is nested too deep") from None
    parser.expect("")
    return tuple(parser.output)


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens = ["", *reversed(tokens)]
        self.output: list[float | str | Call] = []

    def take(self, token: str) -> bool:
        found = self.tokens[-1] == token
        if found and token:
            self.tokens.pop()
        return found

    def expect(self, token: str) -> None:
        if not self.take(token):
            found = self.tokens[-1]
            raise ExpressionError(f'"{excerpt(found)}" is out of place' if found else f'"{token}" is missing')

    def choice(self, depth: int) -> None:
        self.binary(1, depth)
        if self.take("?"):
            self.choice(depth + 1)
            self.expect(":")
            self.choice(depth + 1)
            self.output.append(Call("ternary_fcn", 3))

    def binary(self, least: int, depth: int) -> None:
        """Every operator binds to the left: to ngspice, 2**3**2 is 64."""
        self.operand(least, depth)
        while _BINDING.get(self.tokens[-1], 0) >= least:
            operator = self.tokens.pop()
            self.binary(_BINDING[operator] + 1, depth)
            self.output.append(Call(operator, 2))

    def operand(self, least: int, depth: int) -> None:
        if depth > limits.EXPRESSION_DEPTH:
            raise TooDeepError(f"it is nested more than {limits.EXPRESSION_DEPTH} deep")
        token = self.tokens[-1]
        if not token:
            raise ExpressionError("a value is missing")
        self.tokens.pop()
        if token in ("-", "+", "!"):
            self.binary(max(least, _BINDING["**"]), depth + 1)
            if token != "+":
                self.output.append(Call(token, 1))
        elif token == "(":
            self.choice(depth + 1)
            self.expect(")")
        elif (number := read_number(token)) is not None:
            self.output.append(number)
        elif not IDENTIFIER.fullmatch(token):
            raise ExpressionError(f'"{excerpt(token)}" is out of place')
        elif self.take("("):
            count = 0
            while not self.take(")"):
                if count:
                    self.expect("," if self.tokens[-1] else ")")
                self.choice(depth + 1)
                count += 1
            self.output.append(Call(token, count))
        else:
            self.output.append(token)
