"""Keep a transistor's junction areas, perimeters and squares in step with the width and the fingers that are set.

With a = int((nf+1)/2) for the drain and int((nf+2)/2) for the source, and d the length of a diffusion, the symbols of
sky130 and gf180 give

    ad, as = a·(W/nf)·d      pd, ps = 2·a·(W/nf + d)      nrd = nrs = d/W
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator

from netlists.deck.expressions import IDENTIFIER
from netlists.deck.formulas import Formula
from netlists.errors import listing
from netlists.structure.hierarchy import Placed
from netlists.structure.targets import Target
from netlists.text.elements import Element

FORMULAS = {
    "ad": "int(({nf}+1)/2)*{w}/{nf}*{d}",
    "as": "int(({nf}+2)/2)*{w}/{nf}*{d}",
    "pd": "2*int(({nf}+1)/2)*({w}/{nf}+{d})",
    "ps": "2*int(({nf}+2)/2)*({w}/{nf}+{d})",
    "nrd": "{d}/{w}",
    "nrs": "{d}/{w}",
}
_DIFFUSIONS = ("0.29", "0.29e-6", "0.18e-6")  # sky130 in µm and in m; gf180
_ROUNDING = 1e-3
_SIZES = ("w", "nf")
_VARIED = (*_SIZES, "ng")  # IHP's name for the fingers
_PER_FINGER = re.compile(r"\([^*]+\*[^*]+\)")
_AS_BRACKETS = str.maketrans("{}", "()", "'")


def followers(edits: Iterable[tuple[Target, str]]) -> Iterator[tuple[Target, str]]:
    """Find the values that must change with those that are set.

    Args:
        edits: Each value that is set, with the text that takes its place.

    Yields:
        Each value on those lines that follows one of `FORMULAS` and is not set itself, with its new formula.
    """
    lines: dict[object, tuple[Target, dict[str, str]]] = {}
    for target, text in edits:
        lines.setdefault(target.card, (target, {}))[1][target.key] = _operand(text)
    for target, given in lines.values():
        element = target.element
        if element.kind not in "mxn" or "w" not in element.assigned or given.keys().isdisjoint(_SIZES):
            continue
        old = {key: _operand(element.assigned[key].text) if key in element.assigned else "1" for key in _SIZES}
        for key, field in element.assigned.items():
            is_open = key in FORMULAS and key not in given and not _follows_own_line(element, key)
            if is_open and (formula := _formula_of(target, key, old)):
                follower = Target(target.name, target.instance, element, key, start=field.start, end=field.end)
                yield follower, formula.format_map(old | given)


def _operand(text: str) -> str:
    plain = "".join(text.lower().split()).translate(_AS_BRACKETS)
    if re.fullmatch(r"\([^-+*/^()<>=?!&|%]+\)", plain):
        return plain[1:-1]
    return f"({plain})" if re.search(r"[-+*/^<>=?!&|%]", plain) else plain


def _follows_own_line(element: Element, key: str) -> bool:
    """On an X line, ngspice takes `w` in a formula for the width on that line."""
    return element.kind == "x" and "w" in IDENTIFIER.findall(element.assigned[key].text.lower())


def _formula_of(target: Target, key: str, sizes: dict[str, str]) -> str | None:
    """Return the formula, with room for `w` and `nf`, that gives the value which `key` has on the target's line."""
    written = target.element.assigned[key].text
    value = target.instance.evaluate(written, target.card)
    # sky130's symbols with W per finger write W as a product, and put its first factor into the formulas.
    widths = ["{w}", "({w}/{nf})"] if _PER_FINGER.fullmatch(sizes["w"]) else ["{w}"]
    for formula in (FORMULAS[key].format(w=w, nf="{nf}", d=d) for w in reversed(widths) for d in _DIFFUSIONS):
        text = formula.format_map(sizes)
        expected = target.instance.evaluate(text, target.card)
        if written == f"{{{text}}}":  # as a deck has it, whose sizes have no values yet
            return formula
        if (
            isinstance(value, float)
            and isinstance(expected, float)
            and math.isclose(value, expected, rel_tol=_ROUNDING)
        ):
            return formula
    return None


def stale_warnings(placed: Iterable[Placed], in_library: Callable[[str], bool]) -> Iterator[str]:
    """Name the transistors whose width or fingers vary while their geometry stays."""
    told = set()
    for each in placed:
        element, card = each.element, each.element.card
        keys = [key for key in FORMULAS if key in element.assigned and not _follows_own_line(element, key)]
        if not keys or card in told or in_library(card.file):
            continue
        given = {key: element.assigned[key].text for key in (*_VARIED, *keys) if key in element.assigned}
        values = {key: each.instance.evaluate(text, card) for key, text in given.items()}
        varied = [key for key in _VARIED if isinstance(values.get(key), Formula)]
        moved = keys if "w" in varied else [key for key in keys if not key.startswith("nr")]
        stale = [key for key in moved if isinstance(values[key], float) and values[key]]
        if varied and stale:
            told.add(card)
            yield (
                f"{card.where}: {each.path} keeps its {listing(stale)} while its {varied[0]} changes, so its junctions "
                "are those of the old size; write them as formulas of the size. Plain numbers are kept in step only "
                "where `sets` names the size, and they follow the formulas of sky130 or gf180"
            )
