"""Write a run's sizes into the schematic that its circuit came from."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netlists.writeback import saving
from netlists.writeback.revision import Change, Revision, revise
from netlists.writeback.schematic import SUFFIXES, is_newer
from sizing.api.result import Result
from sizing.arguments import checks_types
from sizing.errors import ProblemError, RunError, located, suggested
from sizing.run.run import Run
from sizing.simulation.decks import NO_ANALYSIS, netlist_of
from sizing.store.recorder import LOG, uninterrupted

_MOST_FAULTS = 10


@dataclass(frozen=True)
class Applied:
    """What `apply` returns. Printing it lists the changes."""

    changes: tuple[Change, ...]
    """Each has a `file`, a `line`, the value's `name`, and its `old` and `new` text."""
    written: tuple[Path, ...]
    warnings: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """Return what `sizeamp apply --json` prints."""
        return {
            "changes": [change._asdict() | {"file": str(change.file)} for change in self.changes],
            "written": list(map(str, self.written)),
            "warnings": list(self.warnings),
        }

    def __str__(self) -> str:
        rows = [
            (f"{each.file}:{each.line}", each.name, f"{each.old or '(none)'} -> {each.new}") for each in self.changes
        ]
        if not rows:
            return "The schematic has the run's sizes already."
        places, names = (max(len(row[column]) for row in rows) for column in (0, 1))
        return "\n".join(f"{place:{places}}  {name:{names}}  {change}" for place, name, change in rows)


@checks_types
def apply(
    run: Result | str | os.PathLike[str],
    schematic: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    in_place: bool = False,
) -> Applied:
    """Write a run's sizes into a schematic and those below it. Only the values' bytes change, and no tool is run.

    Args:
        run: A `Result`, or the folder of a run, made from this schematic or from its exported netlist.
        schematic: The top `.sch` of xschem, `.asc` of LTspice or `.kicad_sch` of KiCad.
        out: A folder for a sized copy.
        in_place: Change the schematic's own files. With neither this nor `out`, nothing is written.

    Returns:
        The changes, and the files written.

    Raises:
        ProblemError: A size has no single home, or the schematic has changed since the run. Nothing is written.

    Example:
        `print(apply("runs/amplifier", "amplifier.sch", in_place=True))`
    """
    if out is not None and in_place:
        raise ProblemError("a sized copy and a change in place exclude each other", remedy="ask for one of them")
    result, top = run if isinstance(run, Result) else Result.load(run), Path(schematic)
    with located(""):
        revision, netlist = _revision(result, top)
        saving.check_own(revision.documents[path].path for path in revision.contents)
        warnings = (*revision.warnings, *_doubts(result, revision, netlist))
        files = saving.in_place(revision) if in_place else {}
        if out is not None:
            files = saving.copied(revision, top, Path(out), companions=_companions(result._run, top))
        with uninterrupted():
            saving.write_all(files)
    for warning in warnings:
        LOG.warning("%s", warning)
    written = [revision.documents[path].path for path in files] if in_place else files
    return Applied(tuple(revision.changes), written=tuple(written), warnings=warnings)


def _netlists(run: Run) -> list[Path | str | None]:
    """Return the problem's netlists, in the order of the run's templates."""
    return list(dict.fromkeys(netlist_of(run.problem, analysis) for analysis in (NO_ANALYSIS, *run.problem.analyses)))


def _revision(result: Result, schematic: Path) -> tuple[Revision, Path | str | None]:
    """Revise the schematic by the netlist that has its name, or else by the first that it fits."""
    run, place = result._run, str(result.folder or "the run")
    if "curve" in run.log.findings:
        remedy = f"make a run of one of its points first: {suggested('pick', place, 1)}"
        raise RunError("holds a trade-off curve", place=place, remedy=remedy)
    if not run.decks.templates:
        raise ProblemError("has no circuit, as its problem is analytic", place=place, remedy="name a circuit's run")
    netlists = list(zip(_netlists(run), run.decks.templates.values(), strict=True))
    named = [each for each in netlists if isinstance(each[0], Path) and each[0].stem == schematic.stem]
    refused = []
    for netlist, template in named or netlists:
        revision = revise(schematic, template, result.parameters, start=run.decks.start, files=run.decks.files)
        if not revision.faults and not revision.differences:
            sized = {slot[1:] for slot in template.pieces[1::2]}
            if others := [name for name in result.parameters if name.lower() not in sized]:
                revision.warnings.append(
                    f"{', '.join(others)} belongs to another of the run's netlists, and is not written"
                )
            return revision, netlist
        refused.append(revision)
    raise _refusal(min(refused, key=lambda each: len(each.differences) + len(each.faults)), run, schematic)


def _refusal(revision: Revision, run: Run, schematic: Path) -> ProblemError:
    found = list(dict.fromkeys([*revision.differences, *revision.faults]))
    lines = found[:_MOST_FAULTS] + [f"and {len(found) - _MOST_FAULTS} more"] * (len(found) > _MOST_FAULTS)
    cause = "a size has no single home in it"
    if revision.differences:
        cause = "it has changed since the run, or is not the run's circuit"
        consent = ["--run-xschem"] * any(isinstance(each, Path) and each.suffix == ".sch" for each in _netlists(run))
        again = suggested("run", run.problem.path or "PROBLEM", "--from", run.folder or "RUN", *consent)
        lines.append(f"Restore it, or size it as it is now (from a new export, if the run used one): {again}")
    return ProblemError("\n  ".join([f"{cause}, so nothing is written:", *lines]), place=str(schematic))


def _companions(run: Run, schematic: Path) -> Iterator[Path]:
    """Yield the files that a copy of the schematic needs: what its netlist includes, and the tool's project files."""
    netlists = {each.stem for each in _netlists(run) if isinstance(each, Path)}
    for path in map(Path, run.decks.files):
        is_export = path.stem in netlists and path.suffix.lower() in (".net", ".cir", ".sp", ".spice")
        if not is_export and path.suffix.lower() not in (".toml", *SUFFIXES):
            yield path
    yield schematic.with_name("xschemrc") if schematic.suffix.lower() == ".sch" else schematic.with_suffix(".kicad_pro")


def _doubts(result: Result, revision: Revision, netlist: Path | str | None) -> Iterator[str]:
    if not result.met:
        yield "these sizes are the run's best, but the run is not met"
    if isinstance(netlist, Path) and netlist.suffix.lower() not in SUFFIXES and netlist.is_file() and revision.changes:
        sheets = [each.path for each in revision.documents.values() if each.path.suffix.lower() in SUFFIXES]
        if newer := next((path for path in sheets if is_newer(path, than=netlist)), None):
            yield f"{newer} was saved after {netlist.name}: its values are the run's, but wires cannot be compared"
