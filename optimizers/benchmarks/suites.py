"""The suites by name."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from optimizers.benchmarks import classic
from optimizers.benchmarks.function import Function, shifted

SUITES = ("yao", "ioa", "bilevel", "neurodynamic", "cec2010", "cec2013", "commitment")
_LARGEST_DIMENSION = 10_000
_CLASSIC = {"yao": classic.yao, "ioa": classic.ioa, "bilevel": classic.bilevel, "neurodynamic": classic.neurodynamic}


def suite(
    name: str,
    functions: Iterable[str] = (),
    *,
    dimension: int | None = None,
    data: str | os.PathLike[str] | None = None,
    shift: bool = False,
) -> list[Function]:
    """Build a suite's functions.

    Args:
        name: One of `SUITES`.
        functions: The names (`f9`) or titles (`rastrigin`) of those wanted; all if empty.
        dimension: The number of variables, in place of the source's.
        data: The folder of a CEC suite's official files.
        shift: Whether to move each optimum that lies at or near the centre of its box.

    Returns:
        The functions, in the order asked for.

    Raises:
        ValueError: A name is unknown, or an argument does not suit the suite.

    >>> (rastrigin,) = suite("yao", ["rastrigin"], dimension=2)
    >>> rastrigin([[0, 0], [1, 2]]).round(9).tolist()
    [0.0, 5.0]
    """
    name = name.lower()
    wanted = [functions] if isinstance(functions, str) else list(functions)
    if name not in SUITES:
        raise ValueError(f'no suite "{name}"; {_nearest(name, SUITES)}the suites are {", ".join(SUITES)}')
    if dimension is not None and not 2 <= dimension <= _LARGEST_DIMENSION:
        raise ValueError(f"the dimension must be from 2 to {_LARGEST_DIMENSION:,}, not {dimension}")

    if name in ("cec2010", "cec2013"):
        from optimizers.benchmarks import cec2010, cec2013

        titles, build = (cec2010.TITLES, cec2010.cec2010) if name == "cec2010" else (cec2013.TITLES, cec2013.cec2013)
        folder = None if data is None else Path(data).expanduser()
        return [build(label, dimension, folder) for label in _select(suite_name=name, titles=titles, wanted=wanted)]

    if data is not None:
        raise ValueError(f"{name} reads no data; only cec2010 and cec2013 do")
    if name == "commitment":
        if dimension is not None:
            raise ValueError("the commitment problems have 240 and 480 variables; leave out the dimension")
        from optimizers.benchmarks.commitment import commitment

        members = commitment()
    else:
        members = _CLASSIC[name](dimension)
    by_name = {function.name: shifted(function) if shift else function for function in members}
    titles = {member.name: member.title for member in members}
    return [by_name[label] for label in _select(suite_name=name, titles=titles, wanted=wanted)]


def _select(suite_name: str, titles: Mapping[str, str], wanted: list[str]) -> list[str]:
    names = {word: name for name, title in titles.items() for word in (name, name[1:], title)}
    for word in wanted:
        if word.lower() not in names:
            listing = ", ".join(f"{name} ({title})" for name, title in titles.items())
            raise ValueError(f'no function "{word}" in {suite_name}; {_nearest(word, titles.values())}it has {listing}')
    return list(dict.fromkeys(names[word.lower()] for word in wanted) or titles)


def _nearest(word: str, choices: Iterable[str]) -> str:
    return "".join(f'did you mean "{near}"? ' for near in difflib.get_close_matches(word.lower(), list(choices), 1))
