"""Corners that are chosen by an `.include` line: `corners/tt.spice` stands beside `corners/ss.spice`."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from netlists.errors import NetlistError, did_you_mean, excerpt, listing
from netlists.text.cards import Card
from netlists.text.files import exists, names_in

_PROCESS = re.compile(
    r"(?i)(?<![a-z0-9])(?:tt|ss|ff|sf|fs|snfp|fnsp|typ|typical|nom|nominal|slow|fast|wcs|bcs)(?![a-z0-9])"
)
_PARTS = 3  # of a path, from its end, that may name a corner


class Choice(NamedTuple):
    """An `.include` line that a corner may switch."""

    card: Card
    written: str
    path: Path
    corner: str = ""
    """The word in its path that names a process corner, such as "tt", if a corner may call it by that."""
    corners: Mapping[str, Path] = {}
    """The files that differ from it only in that word, by their own in lower case. It is among them."""

    @property
    def names(self) -> list[str]:
        """What a corner may call it: its process corner, its path as written, or its file's name."""
        return [name.lower() for name in (self.corner, self.written, self.path.name) if name]

    def replacement(self, wanted: str, find: Callable[[str, Path], Path | None], folder: Path) -> Path | None:
        """The file that `wanted` names: as a process corner, as a file beside this one, or as a path from `folder`."""
        if wanted in self.corners:
            return self.corners[wanted]
        found = _beside(self.path).get(wanted) or find(wanted, folder) or find(wanted, self.path.parent)
        return found if found and not found.is_dir() else None

    def lacks(self, wanted: str) -> NetlistError:
        """Return the error for a corner that wants a file which is not there."""
        others = self.corners or _beside(self.path)
        return self.card.error(
            f'no file "{excerpt(wanted)}" to take the place of {self.written}',
            remedy=did_you_mean(wanted, others) or f"; there are {listing(others)}",
        )


def process_corners(path: Path) -> tuple[str, dict[str, Path]]:
    """Find the files whose paths differ from this one's only in the word for a process corner.

    Args:
        path: An included file, such as `corners/tt.spice`, `nmos_tt.lib` or `models/tt/all.spice`.

    Returns:
        Its own word, and the files by theirs. Both are empty unless a file of another process corner is there.
    """
    for index in range(len(path.parts) - 1, max(len(path.parts) - 1 - _PARTS, 0), -1):
        for word in _PROCESS.finditer(path.parts[index]):
            others = _differing(path, index, word.span())
            if sum(bool(_PROCESS.fullmatch(name)) for name in others) > 1:
                return word[0].lower(), others
    return "", {}


def _beside(path: Path) -> dict[str, Path]:
    """Return the files of the same folder and suffix, by their names in lower case without it."""
    return _differing(path, len(path.parts) - 1, (0, len(path.stem)))


def _differing(path: Path, index: int, span: tuple[int, int]) -> dict[str, Path]:
    """The files whose paths differ from `path` only in a span of one part."""
    folder, part, rest = Path(*path.parts[:index]), path.parts[index], path.parts[index + 1 :]
    pattern = re.compile(f"{re.escape(part[: span[0]])}(.+){re.escape(part[span[1] :])}")
    found = filter(None, map(pattern.fullmatch, names_in(folder)))
    paths = {match[1].lower(): folder.joinpath(match[0], *rest) for match in found}
    return {name: each for name, each in paths.items() if exists(each) and not each.is_dir()}
