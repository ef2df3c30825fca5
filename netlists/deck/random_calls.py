"""Put a number that we choose in place of each draw that ngspice would make in a line.

What counts as one draw follows ngspice (seen on 39 and 46):

- A `.param`, or a subcircuit's default, that calls a random function itself is drawn anew wherever it is used. It hides
  any plain parameter of its name in the subcircuits below.
- A `.func` is put in by its text, so its calls, and those in its arguments, are drawn anew each time too.
- Any other `.param` is worked out once for each instance.

A call with another number of arguments stays as it is: the `limit` of LTspice, or a `gauss` that lacks a comma in IHP's
models. If ngspice draws for it, that follows the sample's seed.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

from netlists.errors import NetlistError
from netlists.numerals import read_number

Shape = Literal["normal", "flat", "sign"]
"""A draw is standard normal, flat between -1 and 1, or one of those two."""

CALL = re.compile(r"(?<![\w.])(?:a?gauss|a?unif|limit) ?\(")

_HOLE = "\1"
_LONGEST = 1_000_000
_DEEPEST = 50
_FUNCTIONS: dict[tuple[str, int], tuple[Shape, str]] = {
    ("agauss", 3): ("normal", "({0}+{1}*{draw})"),
    ("gauss", 3): ("normal", "({0}*(1+{1}*{draw}))"),
    ("aunif", 2): ("flat", "({0}+{1}*{draw})"),
    ("unif", 2): ("flat", "({0}*(1+{1}*{draw}))"),
    ("limit", 2): ("sign", "({0}+{1}*{draw})"),
}
_WORD = re.compile(r"(?<![\w.])(?:[vi] ?\([^()]*+\)|([^\W\d][\w.]*+)( ?\()?)")
_KEY = re.compile(r"""(?<![^\s(,:])([^\s=(){}'",<>!:]++)\s*+=(?!=)""")
_BRACED = re.compile(r"\{[^{}]*+\}|'[^']*+'")
_FUNCTION = re.compile(r"\.(?:func|param) ([^\s(=]++) ?\(([^()]*+)\) ?=? ?(.*)")
_MARKS = re.compile(r"[(),]")
_UNBRACED = str.maketrans("{}", "()", "'")


class Macro(NamedTuple):
    """A parameter or a function that ngspice puts in by its text."""

    name: str
    arguments: tuple[str, ...]
    text: str


class Site(NamedTuple):
    """One draw in a line."""

    key: str
    """Of the `key=value` that holds it; empty for a value without one."""
    place: int
    """Among the draws of that key."""
    shape: Shape


class Blanked(NamedTuple):
    """A line cut at its draws: a number goes between each two `pieces`."""

    pieces: tuple[str, ...]
    sites: tuple[Site, ...]


def fields(line: str) -> Iterator[tuple[str, str, str]]:
    """Cut a line into its start, and each `key=value`: the key, the text up to the value, and the value.

    >>> list(fields("r1 a b r={2*x} m=1"))
    [('', '', 'r1 a b '), ('r', 'r=', '{2*x} '), ('m', 'm=', '1')]
    """
    keys = list(_KEY.finditer(_BRACED.sub(lambda found: "{" * len(found[0]), line)))
    ends = [key.start() for key in keys] + [len(line)]
    yield "", "", line[: ends[0]]
    for key, end in zip(keys, ends[1:], strict=True):
        yield key[1], key[0], line[key.end() : end]


@lru_cache(maxsize=4096)
def macros_of(line: str) -> tuple[tuple[Macro, ...], str]:
    """Return the macros that a `.param`, `.func` or `.subckt` line defines, and the line without the random ones."""
    if function := _FUNCTION.fullmatch(line):
        macro = Macro(function[1], tuple(function[2].replace(",", " ").split()), function[3].translate(_UNBRACED))
        return (macro,), line
    if not CALL.search(line):
        return (), line
    macros, kept = [], []
    for key, opening, value in fields(line):
        if key and _HOLE in _expanded(value, known={}):
            macros.append(Macro(key, (), value.rstrip(", ").translate(_UNBRACED)))
            kept.append(f"{opening}0 " if line.startswith(".subckt") else "")  # an X line may still name it
        else:
            kept.append(opening + value)
    rest = "".join(kept).rstrip()
    return tuple(macros), "" if rest == ".param" else rest


@lru_cache(maxsize=4096)
def blanked(line: str, macros: tuple[Macro, ...]) -> Blanked:
    """Cut a line at its draws, given the macros that it sees; of two with one name, the later counts.

    >>> blanked("r1 a b {aunif(1k, 10)}", ())
    Blanked(pieces=('r1 a b {((1k)+(10)*', ')}'), sites=(Site(key='', place=0, shape='flat'),))
    """
    known = {macro.name: macro for macro in macros}
    if not (CALL.search(line) or any(name in line for name in known)):
        return Blanked((line,), ())
    texts, sites = [], []
    places: Counter[str] = Counter()
    for key, opening, value in fields(line):
        text = _expanded(value, known) if key else _BRACED.sub(lambda found: _expanded(found[0], known), value)
        parts = text.split(_HOLE)
        if len(parts) == 1:
            texts.append(opening + value)
            continue
        for shape in parts[1::2]:
            sites.append(Site(key, places[key], next(each for each, _ in _FUNCTIONS.values() if each == shape)))
            places[key] += 1
        texts.append(opening + _HOLE.join(parts[::2]))
    return Blanked(tuple("".join(texts).split(_HOLE)), tuple(sites))


def _expanded(text: str, known: dict[str, Macro], depth: int = 0) -> str:
    """Put in the macros, and for each draw its shape between two holes."""
    if depth > _DEEPEST or len(text) > _LONGEST:
        raise NetlistError("a random .param or .func uses itself, or too many others", remedy="write it out")
    pieces, position = [], 0
    while word := _WORD.search(text, position):
        name, end = word[1], word.end()
        macro, is_call = known.get(name), bool(word[2])
        new = word[0]
        if macro and not is_call and not macro.arguments:
            new = f"({_expanded(macro.text, known, depth + 1)})"
        elif is_call and (macro or CALL.fullmatch(word[0])):
            arguments, after = _arguments(text, end)
            if macro and len(arguments) == len(macro.arguments):
                new, end = f"({_expanded(_filled(macro, arguments), known, depth + 1)})", after
            elif (name, len(arguments)) in _FUNCTIONS:
                new, end = _drawn(name, [_expanded(each, known, depth + 1) for each in arguments]), after
        pieces += [text[position : word.start()], new]
        position = end
    return "".join(pieces) + text[position:]


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """Return the arguments of the call whose bracket opens before `start`, and where the call ends."""
    arguments, depth, first = [], 0, start
    for mark in _MARKS.finditer(text, start):
        if depth == 0 and mark[0] != "(":
            arguments.append(text[first : mark.start()].strip().translate(_UNBRACED))
            first = mark.end()
            if mark[0] == ")":
                return [] if arguments == [""] else arguments, first
        depth += (mark[0] == "(") - (mark[0] == ")")
    raise NetlistError('a call lacks its ")"', remedy="add it")


def _filled(macro: Macro, arguments: list[str]) -> str:
    given = dict(zip(macro.arguments, arguments, strict=True))
    return _WORD.sub(lambda word: f"({given[word[1]]})" if word[1] in given and not word[2] else word[0], macro.text)


def _drawn(name: str, arguments: list[str]) -> str:
    """Write a random function as arithmetic. A third argument of 0 switches it off, as IHP's models rely on."""
    shape, form = _FUNCTIONS[name, len(arguments)]
    draw = f"{_HOLE}{shape}{_HOLE}"
    if len(arguments) == 3:
        sigmas = arguments[2]
        is_positive = (read_number(sigmas) or 0) > 0
        draw += f"/{sigmas}" if is_positive else f"*sgn(max(({sigmas}),0))/max(({sigmas}),1e-30)"
    return form.format(*(f"({each})" for each in arguments), draw=draw)
