"""The one error that this package raises, and the hint that goes with a misspelt name."""

import difflib
from collections.abc import Iterable


class NetlistError(ValueError):
    """A fault in a user's file. `str()` is the whole message: "file:line: cause; remedy"."""


def did_you_mean(name: str, names: Iterable[str]) -> str:
    """Return '; did you mean "out"?' for the nearest of `names`, or '' if none is near."""
    spellings = {other.lower(): other for other in names if len(other) <= 200}
    wanted = name.lower()[:200]
    nearest = difflib.get_close_matches(wanted, spellings, n=1, cutoff=0.6)
    if not nearest:  # difflib rates a slip in a short name, "ft" for "tt", too low
        nearest = [other for other in spellings if _one_slip(wanted, other)]
    return f'; did you mean "{spellings[nearest[0]]}"?' if nearest else ""


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names for a message: "a, b, c and 40 more"."""
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def excerpt(text: str, most: int = 60) -> str:
    """A user's text, short and printable, to quote in a message."""
    shown = "".join(char if char.isprintable() else "?" for char in " ".join(text[: 4 * most].split()))
    return shown if len(shown) <= most else shown[: most - 3] + "..."


def _one_slip(a: str, b: str) -> bool:
    return len(a) == len(b) > 1 and (sum(x != y for x, y in zip(a, b, strict=True)) == 1 or sorted(a) == sorted(b))
