"""Nest the lines of `.control` blocks by their `if`, `foreach`, `while`, `dowhile` and `repeat`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from netlists.text.cards import Card

MAX_NESTING = 30
_OPENERS = ("if", "foreach", "while", "dowhile", "repeat")
_FIRST_WORD = re.compile(r"([^\s(]*) ?(.*)")


@dataclass
class Statement:
    """A command, or a line that opens a block with all that the block holds."""

    word: str
    rest: str
    where: str
    body: list[Statement] = field(default_factory=list)
    otherwise: list[Statement] = field(default_factory=list)
    """What follows the `else` of an `if`."""
    fault: str = ""
    """Why the lines from here on form no script that can be followed."""


def nested(cards: Iterable[Card]) -> list[Statement]:
    """Return the statements of some commands, in lower case.

    >>> lines = ["foreach r 1k 2k", "alter r1 = $r", "op", "end"]
    >>> (loop,) = nested(Card("bench.cir", line=1, start=0, raw=line, head=".control") for line in lines)
    >>> loop.rest, [(each.word, each.rest) for each in loop.body]
    ('r 1k 2k', [('alter', 'r1=$r'), ('op', '')])
    """
    top: list[Statement] = []
    open_blocks: list[tuple[Statement, list[Statement]]] = []  # each with the list that takes its lines
    for card in cards:
        found = _FIRST_WORD.fullmatch(re.sub(" ?= ?", "=", card.text.lower()))
        assert found is not None
        statement = Statement(word=found[1], rest=found[2], where=card.where)
        if statement.word == "end":
            del open_blocks[-1:]
        elif statement.word == "else" and open_blocks and open_blocks[-1][0].word == "if":
            opener = open_blocks[-1][0]
            open_blocks[-1] = opener, opener.otherwise  # ngspice drops the rest of the line, even an "if"
        else:
            (open_blocks[-1][1] if open_blocks else top).append(statement)
            if statement.word in _OPENERS:
                open_blocks.append((statement, statement.body))
        if len(open_blocks) > MAX_NESTING:
            top[-1].fault = f"its blocks are nested more than {MAX_NESTING} deep"
            return top
    if open_blocks:
        top[-1].fault = f'this "{top[-1].word}" has no "end"'
    return top
