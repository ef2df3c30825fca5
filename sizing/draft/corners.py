"""Draft the corners from the sections of the netlist's libraries."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from netlists import Netlist, NetlistError
from netlists.errors import listing
from netlists.numerals import read_number
from netlists.outline import Library, Outline
from sizing.draft.entries import Entry, comment, rounded, value_text

_MOST_OTHERS = 7
_MOST_STEPS = 20
_PROCESSES = (  # the words by which libraries name each, in order of preference
    ("tt", "typical", "typ", "nom", "nominal", "t"),
    ("ss", "slow", "wcs", "s"),
    ("ff", "fast", "bcs", "f"),
    ("sf", "snfp"),
    ("fs", "fnsp"),
)


def draft_corners(netlist: Netlist, outline: Outline, progress: Callable[[str], None]) -> list[Entry]:
    """One for each process corner that the libraries have, with every `.lib` line switched along."""
    libraries = outline.libraries
    written = {library.section: library.section for library in libraries}
    found: dict[str, dict[str, str]] = {}
    for words in _PROCESSES:
        wanted = {each.section: sibling for each in libraries if (sibling := _sibling(each, words))}
        if wanted:
            found[min(wanted.values(), key=len)] = written | wanted
    if len(found) < 2 and libraries:
        first = libraries[0]
        others = [section for section in first.sections if section not in written][:_MOST_OTHERS]
        found = {section: written | {first.section: section} for section in (first.section, *others)}
    if libraries and written not in found.values():
        found = {"as_written": written} | found
    entries = []
    for name, sections in found.items():
        progress(f"reading the corner {name}")
        keys: dict[str, Any] = {"lib": sections if len(sections) > 1 else next(iter(sections.values()))}
        if outline.switches:
            keys["params"] = dict.fromkeys(outline.switches, 0)
        try:
            netlist.deck(lib=keys["lib"], params=keys.get("params")).render({})
        except NetlistError:
            if sections != written:  # a section of another kind, which lacks this circuit's models
                continue
        entries.append(Entry(name, keys))
    if outline.switches and not entries:
        entries.append(Entry("nominal", {"params": dict.fromkeys(outline.switches, 0)}))
    return entries


def is_as_written(corner: Entry, outline: Outline) -> bool:
    """Return whether a corner has the sections that the netlist names."""
    lib = corner.keys.get("lib", {})
    return set(lib.values() if isinstance(lib, dict) else [lib]) == {each.section for each in outline.libraries}


def _sibling(library: Library, words: tuple[str, ...]) -> str | None:
    """The section named like the written one but for the process: res_ss for res_typical."""
    parts = library.section.split("_")
    for index, part in enumerate(parts):
        for word in words if any(part in process for process in _PROCESSES) else ():
            if (name := "_".join([*parts[:index], word, *parts[index + 1 :]])) in library.sections:
                return name
    return None


def corner_advice(outline: Outline, corners: list[Entry], sized: set[str]) -> Iterator[str]:
    """Comments: the sections left over, and a grid to take up."""
    libs = [corner.keys["lib"] for corner in corners if "lib" in corner.keys]
    used = {section for lib in libs for section in (lib.values() if isinstance(lib, dict) else [lib])}
    if others := dict.fromkeys(name for each in outline.libraries for name in each.sections if name not in used):
        yield comment(f"Other sections: {listing(others, 10)}.")
    swept = dict(filter(None, map(_stepped, outline.steps)))
    params = {
        name: [rounded(factor * value) for factor in (0.9, 1, 1.1)]
        for name, value, role, _ in outline.settings
        if role == "supply" and value
    }
    if outline.supplies and not any(each.role == "supply" for each in outline.settings):
        yield "# To vary a supply from corner to corner, give its source a .param."
    temperatures = swept.pop("temp", [-40, 27, 125])
    params |= {name: values for name, values in swept.items() if name not in sized}
    params |= {name: [0] for name in outline.switches}
    yield "# For every combination:"
    yield "# [corner_grid]"
    for key, value in (("lib", libs), ("temp", temperatures), ("params", params)):
        if value:
            yield comment(f"{key} = {value_text(value)}")


def _stepped(line: str) -> tuple[str, list[float]] | None:
    """The name and values of `.step param r list 1k 2k`, `.step temp 0 100 25` or `.temp -40 125`."""
    words = [word for word in line.replace(",", " ").split() if word not in (".step", "param", "lin")]
    is_list = "list" in words or words[:1] == [".temp"]
    numbers = [number for word in words[1:] if (number := read_number(word)) is not None]
    if not numbers or not all(abs(number) < 1e100 for number in numbers):
        return None
    if words[0] in ("dec", "oct"):
        return words[1], numbers[:2]
    if not is_list and len(numbers) == 3 and numbers[2]:
        start, stop, step = numbers
        count = int(min(abs((stop - start) / step) + 1.001, _MOST_STEPS + 1))
        numbers = [rounded(start + index * step, 9) for index in range(count)] if count <= _MOST_STEPS else numbers[:2]
    return words[0].lstrip("."), numbers[:_MOST_STEPS]
