"""Turn what ngspice prints into warnings in the terms of the user's files, and drop what bears on no result."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from corners.checks.axis import Vectors
from netlists import Deck
from netlists.errors import excerpt, listing

_LONGEST = 200
_MODEL = re.compile(r"\.model (?:\S*:)?(\S+)")
_IGNORED_KEY = re.compile(r"unrecognized parameter \((.*)\) - ignored")
_OF_A_PDK = re.compile(r"sky130_fd_pr|/libs\.(?:tech|ref)/|\bsm141064|\bsmbb000149|\bsg13g2_")
"""The files and models of the supported PDKs. They are made for ngspice, and keep some keys of other simulators."""
_SINGULAR = re.compile(r"singular matrix:\s+check nodes? (\S+)")
_UNREAD_FILE = re.compile(r"Instance: (\S+)\s+Message: cannot open file (.*\S)")
_PWL = re.compile(r"source (\S+) has non-increasing PWL time points")
_NO_NODE = re.compile(r"(IC|Nodeset) on non-existent node - ([^\s,]+)")
_SIMPLE_MOS = re.compile(r"\.model (\S++) [np]mos\b")
_LATER_LEVEL = re.compile(r"\blevel ?= ?(?![123](?!\d))")
_FLICKER = re.compile(r"\bkf ?= ?(?:[{']|[0.]*+[1-9])")
_OWN_TEMPERATURE = re.compile(r"r(?!.* noisy=0).* (temp) ?=|[qmj].* (temp|dtemp(?= ?= ?-?[0.]*+[1-9])) ?=")
_WARNING = re.compile(r"warning\s*[:!-]*\s*(.+)", re.IGNORECASE)
_HARMLESS = re.compile(
    "|".join(
        [
            r"gmin|stepping|source step",  # on the way to an operating point
            r"Model issue|singular matrix|non-increasing PWL",  # looked into apart
            r"redefinition of",  # the netlist's reader names both places
            r"unrecognized variable|can't parse|is not available|no nodes to|Missing .* in @",  # what we ask to keep
            r"single frequency|Value of resistor \S+ is too small",  # as asked for
            r"IKR too small",  # how a model switches that effect off
            r"Unknown model type",  # of a model that no device has; one in use is an error
            r"can't find model '\d",  # a unit after a number, as in 10mfd
            r"option \S+ is obsolete",
            r"m=xx on \.subckt line",  # the PDKs' way of writing a multiplier
        ]
    )
)


class Remark(NamedTuple):
    """One warning. Equal ones, from other instances, analyses or corners, are told once."""

    place: str
    """"file:line", or the netlist's name."""
    text: str
    repeats_reader: bool = False
    """Whether the netlist's reader warns of the same where it can, in which case this is not needed."""


def remarks_on(deck: Deck, lines: Sequence[str]) -> list[Remark]:
    """Return the warnings in what one load or one analysis has printed.

    Args:
        deck: The circuit, which tells the places.
        lines: ngspice's output, in order.

    >>> import netlists
    >>> deck = netlists.parse("t\\nq1 c b 0 qn\\n.model qn npn(beta=300)\\n", name="a.cir").deck()
    >>> remarks_on(deck, [".model qn npn(beta=300) ...", "unrecognized parameter (beta) - ignored"])[0].place
    'a.cir:3'
    """
    return list(dict.fromkeys([*_ignored_keys(deck, lines), *_singular(deck, lines), *_others(deck, lines)]))


def noise_remarks(deck: Deck) -> Iterator[Remark]:
    """Name the lines whose noise ngspice 39 and 46 work out differently, of which neither says a word."""
    for line, origin in zip(deck.body.text.split("\n"), deck.body.origins, strict=False):
        if (model := _SIMPLE_MOS.match(line)) and _FLICKER.search(line) and not _LATER_LEVEL.search(line):
            text = (
                f'the flicker noise of the model "{excerpt(model[1])}" follows another formula from ngspice 43 on, '
                "and may differ a hundredfold from that of 39; see that kf was fitted for your version"
            )
            yield Remark(origin, text)
        elif own := _OWN_TEMPERATURE.match(line):
            text = (
                f"ngspice 39 works out the noise of {excerpt(line.split()[0])} without its {own[1] or own[2]}=, and 46 "
                "with it; set the analysis's temp, or give a resistor dtemp="
            )
            yield Remark(origin, text)


def without_dc_solution(deck: Deck, lines: Sequence[str]) -> Remark | None:
    """Say where the matrix is singular, if ngspice has said that it is."""
    found = next(filter(None, map(_SINGULAR.search, lines)), None)
    if not found:
        return None
    name, _, inner = found[1].partition("#")
    if inner == "branch":
        return Remark(
            _place_of(deck, name),
            f'ngspice finds a singular matrix at "{_users_name(deck, name)}", as in a loop of voltage sources and '
            "inductors; put a small resistance into the loop",
        )
    what = f'inside "{_users_name(deck, name)}"' if inner else f'at the node "{excerpt(name)}"'
    return Remark(
        _place_of(deck, name) if inner else _place_of_node(deck, name),
        f"ngspice finds a singular matrix {what}, as where there is no DC path to ground; give it one, such as 1 GΩ",
    )


def unread_file(deck: Deck, said: Sequence[bytes]) -> Remark | None:
    """Name a code model's data file that ngspice could not open. Version 39 then goes on with arbitrary values."""
    lines = (line.decode(errors="replace") for line in said if b"cannot open file" in line)
    found = next(filter(None, map(_UNREAD_FILE.search, lines)), None)
    if not found:
        return None
    return Remark(
        _place_of(deck, found[1]),
        f'ngspice cannot open "{excerpt(found[2], _LONGEST)}"; correct the path. For ngspice 39, it must have no '
        "capital letter, nor may its folders",
    )


def backward_pwls(deck: Deck, lines: Sequence[str], vectors: Vectors) -> dict[Remark, float]:
    """Find the sources whose `pwl` goes back in time. Two points at one time, of which ngspice warns too, are sound.

    Args:
        deck: The circuit, which tells the places.
        lines: What ngspice has printed on loading it.
        vectors: Reads the loaded circuit's values.

    Returns:
        For each such source, the earliest time that it goes back to. Past that, ngspice 39 fails and 46 is wrong.
    """
    found = {}
    for source in (match[1] for match in map(_PWL.search, lines) if match):
        points = vectors(f"@{source}[pwl]")
        times = [] if points is None else points[::2].tolist()
        if earlier := [time for before, time in pairwise(times) if time < before]:
            text = f'the pwl of "{_users_name(deck, source)}" goes back in time, to {min(earlier):g} s'
            remark = Remark(_place_of(deck, source), f"{text}; put its points in order", repeats_reader=True)
            found[remark] = min(earlier)
    return found


def _ignored_keys(deck: Deck, lines: Sequence[str]) -> Iterator[Remark]:
    """A file other than the netlist gets one line, however many of its models have them."""
    by_file: dict[str, dict[str, dict[str, None]]] = {}
    model = ""
    for line in lines:
        if quoted := _MODEL.match(line):
            model = re.sub(r"\.\d+$", "", quoted[1])  # the bins of a family count as one
        elif ignored := _IGNORED_KEY.match(line):
            place = _place_of(deck, f".model {model}")
            if not _OF_A_PDK.search(f"{place} {model}"):
                file = place.rpartition(":")[0]
                group = by_file.setdefault(model if file in ("", deck.body.name) else file, {})
                group.setdefault(model, {})[f'"{excerpt(ignored[1])}"'] = None
    for group in by_file.values():
        (model, keys), *others = group.items()
        text = (
            f'ngspice ignores {listing(keys, most=6)} in the model "{excerpt(model)}", which has no such parameter; '
            "correct the name, or the model's level"
        )
        if others:
            text += f". It also ignores some in {listing((excerpt(name) for name, _ in others), most=4)}"
        yield Remark(_place_of(deck, f".model {model}"), text)


def _singular(deck: Deck, lines: Sequence[str]) -> Iterator[Remark]:
    """A sound circuit may be singular at Newton's first guess, but then gmin stepping solves it."""
    if any("True gmin stepping failed" in line for line in lines) and (remark := without_dc_solution(deck, lines)):
        yield remark


def _others(deck: Deck, lines: Sequence[str]) -> Iterator[Remark]:
    is_range_check = False  # BSIM's models, the PDKs' among them, fail some of these and are sound
    for before, line in zip(["", *lines], lines, strict=False):
        if found := _NO_NODE.search(line):
            text = f'ngspice ignores the .{found[1].lower()} of "{excerpt(found[2])}", which is no node'
            yield Remark(deck.body.name, f"{text}; correct its name")
        elif line == "is not positive definite":
            coupling = before.partition(" ")[0]
            text = "is not physical, and makes energy; keep each factor within 1, and couple every pair of windings"
            yield Remark(_place_of(deck, coupling), f'the coupling "{_users_name(deck, coupling)}" {text}')
        elif line.endswith("unsupported integration method"):
            yield Remark(deck.body.name, "ngspice ignores the option method; write method=gear or method=trap")
        elif line.startswith("Checking parameters for"):
            is_range_check = True
        elif (found := _WARNING.match(line)) and not _HARMLESS.search(line):
            names = [name for name in re.findall(r"[^\s:,'\"]+", found[1]) if name in deck.body.places]
            if names or not is_range_check:
                yield _passed_on(deck, found[1], names)


def _passed_on(deck: Deck, warning: str, names: list[str]) -> Remark:
    """Keep ngspice's words, but for the `names` of devices in them."""
    for name in names:
        warning = warning.replace(name, _users_name(deck, name))
    return Remark(_place_of(deck, names[0] if names else ""), f"ngspice warns: {excerpt(warning, _LONGEST)}")


def _place_of(deck: Deck, name: str) -> str:
    return deck.body.places.get(name, deck.body.name)


def _place_of_node(deck: Deck, node: str) -> str:
    """Return the line of the first device at a top-level node, or that of the instance in which a node lies."""
    body = deck.body
    if "." in node:
        instance = node.rpartition(".")[0]
        return _place_of(deck, f"x.{instance}" if "." in instance else instance)
    depth = 0
    for line, origin in zip(body.text.split("\n"), body.origins, strict=False):
        head, *words = line.split() or [""]
        depth += (head == ".subckt") - (head == ".ends")
        if not depth and not head.startswith(".") and node in words:
            return origin
    return body.name


def _users_name(deck: Deck, instance: str) -> str:
    """Return the shortest path that stands for one of ngspice's devices: "x1.xm1" for "m.x1.xm1.msky130"."""
    return min((path for path, name in deck.devices.items() if name == instance), key=len, default=instance)
