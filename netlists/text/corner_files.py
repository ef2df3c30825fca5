"""Corners that are chosen by an `.include` line: `corners/tt.spice` stands beside `corners/ss.spice`."""

import re
from pathlib import Path
from typing import NamedTuple

from netlists.text.files import exists, names_in

_PROCESS = re.compile(
    r"(?i)(?<![a-z0-9])(?:tt|ss|ff|sf|fs|snfp|fnsp|typ|typical|nom|nominal|slow|fast|wcs|bcs)(?![a-z0-9])"
)
_PARTS = 3  # of a path, from its end, that may name a corner


class CornerFile(NamedTuple):
    """An included file, and those that could take its place."""

    name: str
    """The word in its path that tells it from the others, such as "tt"."""
    others: dict[str, Path]
    """By their own word, in lower case. The file itself is among them."""


def corner_file(path: Path) -> CornerFile | None:
    """Find the files whose paths differ from this one's only in the word for a process corner.

    Args:
        path: An included file, such as `corners/tt.spice`, `nmos_tt.lib` or `models/tt/all.spice`.

    Returns:
        None unless a file of another process corner is there.
    """
    for index in range(len(path.parts) - 1, max(len(path.parts) - 1 - _PARTS, 0), -1):
        for word in _PROCESS.finditer(path.parts[index]):
            others = _differing(path, index, word.span())
            if sum(bool(_PROCESS.fullmatch(name)) for name in others) > 1:
                return CornerFile(word[0].lower(), others)
    return None


def beside(path: Path) -> dict[str, Path]:
    """Return the files of the same folder and suffix, by their names in lower case without it."""
    return _differing(path, len(path.parts) - 1, (0, len(path.stem)))


def _differing(path: Path, index: int, span: tuple[int, int]) -> dict[str, Path]:
    """The files whose paths differ from `path` only in a span of one part."""
    folder, part, rest = Path(*path.parts[:index]), path.parts[index], path.parts[index + 1 :]
    pattern = re.compile(f"{re.escape(part[: span[0]])}(.+){re.escape(part[span[1] :])}")
    found = filter(None, map(pattern.fullmatch, names_in(folder)))
    paths = {match[1].lower(): folder.joinpath(match[0], *rest) for match in found}
    return {name: each for name, each in paths.items() if exists(each) and not each.is_dir()}
