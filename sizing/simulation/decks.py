"""Build a problem's decks: one for each corner and analysis, shared wherever they are the same."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import netlists
from netlists import Deck, Netlist, NetlistError, Template, did_you_mean
from netlists.assembly.changes import Changes
from netlists.errors import listing
from sizing.activity import doing
from sizing.analyses.analysis import parse_command
from sizing.errors import ProblemError, located
from sizing.measures.names import Names
from sizing.problem import problem_file
from sizing.problem.problem import Problem

NO_ANALYSIS = ""
"""Stands for the analysis of a spec that has none, and reads the main netlist as it is loaded."""

TEMPERATURES = ("temp", "temper", "temperature")
"""Names of a `.param` that can only be meant as the simulator's temperature."""

_MAIN_PLACE = "circuit.netlist"


@dataclass(frozen=True)
class Decks:
    """All that a run needs of the user's files. An analytic problem has no decks."""

    by_corner: Mapping[str, Mapping[str, Deck]] = field(default_factory=dict)
    """By corner, then by analysis."""
    templates: Mapping[str, Template] = field(default_factory=dict)
    """By the name of the file to write: `sized.cir`, and one more for each other netlist."""
    start: Mapping[str, float | None] = field(default_factory=dict)
    """Each parameter's value in the netlist, by its name in lower case."""
    files: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by its path."""
    warnings: tuple[str, ...] = ()


def netlist_name(problem: Problem, analysis: str = NO_ANALYSIS) -> str:
    """Name the netlist of an analysis, for a message."""
    source = netlist_of(problem, analysis)
    return source.name if isinstance(source, Path) else "the netlist"


@doing("reading the netlist")
def build_decks(problem: Problem) -> Decks:
    """Read the netlists, and check the problem's names against them."""
    files = {str(problem.path.absolute()): _digest(problem.path)} if problem.path else {}
    slips = problem_file.doubts(problem.path) if problem.path else []
    if problem.netlist is None:
        return Decks(files=files, warnings=tuple(slips))
    with located(str(problem.path or "")):
        read: dict[object, Netlist] = {}
        for analysis in (NO_ANALYSIS, *problem.analyses):
            if (source := netlist_of(problem, analysis)) not in read:
                with located(f"analyses.{analysis}.netlist" if analysis else _MAIN_PLACE):
                    read[source] = read_netlist(source)
        variables = {source: variables_of(problem, netlist) for source, netlist in read.items()}
        _check_names(problem, read)
        by_corner = {corner: _corner_decks(problem, corner, read, variables) for corner in problem.corners}
        idle = list(_idle_sections(problem, read))
        with located("parameters"):
            templates = [netlist.template(variables[source]) for source, netlist in read.items()]
    start: dict[str, float | None] = {}
    for deck in reversed(next(iter(by_corner.values())).values()):
        start |= deck.start
    unseen = [
        f"{netlist.name} has no .param {', '.join(absent)}, so its analyses do not see what the search sets there"
        for source, netlist in list(read.items())[1:]
        if (absent := [name for name in problem.parameters if name.lower() not in variables[source]])
    ]
    for netlist in read.values():
        files |= netlist.fingerprint()
    follows_bench = any(
        each.set or each.params or each.options or each.temp is not None for each in problem.analyses.values()
    )
    unrun = {warning for netlist in read.values() for warning in netlist.unrun if follows_bench}
    warnings = [warning for netlist in read.values() for warning in netlist.warnings if warning not in unrun]
    file_names = ["sized.cir", *(f"sized-{count}.cir" for count in range(2, len(templates) + 1))]
    return Decks(
        by_corner=by_corner,
        templates=dict(zip(file_names, templates, strict=True)),
        start=start,
        files=files,
        warnings=tuple(dict.fromkeys(slips + warnings + unseen + idle)),
    )


def idle_in(corners: Sequence[str], key: str, finding: str) -> str:
    """Word a warning about a setting that some corners share.

    >>> idle_in(["slow", "cold", "hot"], "lib", "has no effect")
    'corners.slow.lib (also in cold, hot) has no effect'
    """
    others = f" (also in {listing(corners[1:], most=3)})" if corners[1:] else ""
    return f"corners.{corners[0]}.{key}{others} {finding}"


def _idle_sections(problem: Problem, read: Mapping[object, Netlist]) -> Iterator[str]:
    """A section that changes nothing on one bench is in order if it changes another, unless a line overrides it."""
    sized = {name.lower() for name in problem.parameters}
    causes: dict[object, str | None] = {}
    corners_of: dict[str, list[str]] = {}
    for name, corner in problem.corners.items():
        given = frozenset(sized.union(map(str.lower, corner.params)))
        key = repr(corner.lib), given
        if key not in causes:
            found = [netlist.idle_section(corner.lib, given=given) for netlist in read.values()]
            overridden = (each.cause for each in found if each and each.is_overridden)
            causes[key] = next(overridden, found[0].cause if found[0] and all(found) else None)
        if cause := causes[key]:
            corners_of.setdefault(cause, []).append(name)
    return (idle_in(corners, "lib", f"does not take effect: {cause}") for cause, corners in corners_of.items())


def changed_files(decks: Decks) -> list[str]:
    """Return the user's files that are no longer as they were read."""
    return [path for path, digest in decks.files.items() if _digest(Path(path)) != digest]


def _digest(path: Path) -> str:
    try:
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        pass
    return ""


def read_netlist(source: Path | str | None) -> Netlist:
    """Read what `netlist_of` returns: a file, or the text itself."""
    if isinstance(source, Path):
        return netlists.read(source)
    return netlists.parse(str(source), name="the netlist", folder=Path.cwd())


def netlist_of(problem: Problem, analysis: str) -> Path | str | None:
    """Return the netlist of an analysis: its own, or the main one."""
    return (problem.analyses[analysis].netlist if analysis else None) or problem.netlist


def variables_of(problem: Problem, netlist: Netlist) -> dict[str, tuple[str, ...]]:
    """Return those of the design's parameters that a netlist has."""
    found = {}
    for name, parameter in problem.parameters.items():
        targets = tuple(target for target in parameter.sets or () if netlist.has_target(target))
        if targets or netlist.defines(name):
            found[name.lower()] = targets
    return found


def _check_names(problem: Problem, read: Mapping[object, Netlist]) -> None:
    main = read[problem.netlist]

    def need_param(place: str, name: str, *, among: list[Netlist], remedy: str) -> None:
        if not any(netlist.defines(name) for netlist in among):
            advice = did_you_mean(name.lower(), among[0].deck().parameter_names) or remedy
            raise ProblemError(
                f'no top-level .param "{name}" in {among[0].name}', place=f"{place}.{name}", remedy=advice
            )

    for name, parameter in problem.parameters.items():
        if not parameter.sets:
            remedy = '; add one, or say what it sets: sets = ["m1.w"]'
            need_param("parameters", name, among=[*read.values()], remedy=remedy)
        for target in parameter.sets or ():
            if not any(netlist.has_target(target) for netlist in read.values()):
                with located(f"parameters.{name}.sets"):
                    main.template({name.lower(): (target,)})  # raises, with the nearest name
    for name, corner in problem.corners.items():
        for param in corner.params:
            remedy = f'; add ".param {param}=VALUE" to it, and write {{{param}}} in place of the value that varies'
            if param.lower() in TEMPERATURES:
                remedy = f"; for the temperature, write temp = {corner.params[param]:g} beside params, not in it"
            need_param(f"corners.{name}.params", param, among=[*read.values()], remedy=remedy)
    for name, analysis in problem.analyses.items():
        for param in analysis.params:
            bench = read[netlist_of(problem, name)]
            need_param(f"analyses.{name}.params", param, among=[bench], remedy="; add one")


def _corner_decks(
    problem: Problem,
    name: str,
    read: Mapping[object, Netlist],
    variables: Mapping[object, Mapping[str, tuple[str, ...]]],
) -> dict[str, Deck]:
    corner = problem.corners[name]
    built: dict[object, Deck] = {}
    decks = {}
    for label in (NO_ANALYSIS, *problem.analyses):
        source = netlist_of(problem, label)
        own = problem.analyses[label].params if label else {}
        given = {param.lower(): float(value) for param, value in (*corner.params.items(), *own.items())}
        params = {param: value for param, value in given.items() if read[source].defines(param)}
        temp = temperature_of(problem, name, label)
        key = (source, temp, *sorted(params.items()))
        deck = partial(read[source].deck, temp=temp, params=params, variables=variables[source])
        if key not in built:
            try:
                built[key] = deck(lib=corner.lib)
            except NetlistError as error:
                with located(f"analyses.{label}" if label else _MAIN_PLACE):
                    deck()  # the section is to blame only if the netlist is sound without it
                raise ProblemError(error.finding, place=f"corners.{name}.lib", remedy=error.remedy) from None
        needs = needs_of(problem, label, built[key])
        if needs != Needs() and (key, needs) not in built:
            with located(f"analyses.{label}.set"):
                swept = dict.fromkeys(needs.swept - params.keys(), ())
                built[key, needs] = deck(
                    lib=corner.lib, variables={**swept, **variables[source]}, changes=needs.changes
                )
        decks[label] = built.get((key, needs), built[key])
    return decks


class Needs(NamedTuple):
    """What an analysis needs of its deck, beyond the corner's."""

    changes: Changes = Changes()
    swept: frozenset[str] = frozenset()
    """The `.param`s that must be inputs."""


def needs_of(problem: Problem, analysis: str, plain: Deck) -> Needs:
    """Work out what an analysis's `set` table and its command change in a deck that has no changes yet."""
    if not analysis:
        return Needs()
    stated = problem.analyses[analysis]
    with located(f"analyses.{analysis}.command"):
        command = parse_command(stated.command).placed(Names(plain, netlist_name(problem, analysis)))
        command.check_length()
    own = [
        (name, tuple(map(_for_deck, value if isinstance(value, tuple) else (value,))))
        for name, value in (stated.set or {}).items()
        if not (command.changes.quiet and name.lower().endswith((".ac", ".acmag", ".acphase")))
    ]
    changes = command.changes._replace(values=(*own, *command.changes.values))
    return Needs(changes, swept=frozenset(command.swept_parameters))


def _for_deck(value: float | str) -> float | str:
    return value.strip("{}").lower() if isinstance(value, str) else float(value)


def temperature_of(problem: Problem, corner: str, analysis: str) -> float | None:
    """Return the temperature of an analysis in a corner; None for the netlist's own."""
    given = (problem.analyses[analysis].temp if analysis else None, problem.corners[corner].temp)
    return next((float(each) for each in given if each is not None), None)
