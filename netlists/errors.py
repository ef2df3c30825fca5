"""The one error that this package raises, and the hint that goes with a misspelt name."""

import difflib
from collections.abc import Iterable


class NetlistError(ValueError):
    """A fault in a user's file. `str()` is the whole message; code reads its `place`, `cause` and `remedy`.

    >>> error = NetlistError("r1 has no value", place="amp.cir:3", remedy="add one")
    >>> str(error), error.place
    ('amp.cir:3: r1 has no value; add one', 'amp.cir:3')
    """

    def __init__(self, *args: object, place: str = "", remedy: str = "") -> None:
        super().__init__(*args)
        self.place = place
        self.cause = str(self)
        self.remedy = remedy.removeprefix("; ")  # as `did_you_mean` gives it
        if place or remedy:
            self.args = ("; ".join(filter(None, [self.finding, self.remedy])),)

    @property
    def finding(self) -> str:
        """The place and the cause, without the remedy."""
        return f"{self.place}: {self.cause}" if self.place else self.cause


def did_you_mean(name: str, names: Iterable[str]) -> str:
    """Suggest the name that was probably meant.

    Args:
        name: What the user wrote.
        names: Those that exist.

    Returns:
        The end of a message, or "" if none of `names` is near.

    >>> did_you_mean("ouy", ["in", "out"])
    '; did you mean "out"?'
    """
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
