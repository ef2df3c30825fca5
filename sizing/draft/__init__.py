"""Draft a problem file from a netlist."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import netlists
from corners.job import Pool
from sizing.draft.analyses import MOST_ANALYSES, draft_analyses
from sizing.draft.corners import corner_advice, draft_corners, is_as_written
from sizing.draft.entries import Entry, comment, unused_name, value_text
from sizing.draft.parameters import draft_parameters
from sizing.draft.script import dot_lines
from sizing.draft.script.circuit import Circuit
from sizing.draft.script.follow import follow
from sizing.draft.script.terms import Run, runs_of
from sizing.draft.script.transcript import Result, Transcript
from sizing.draft.specs import SpecDrafter, terms_of
from sizing.draft.trial import Trial
from sizing.errors import ProblemError, located
from sizing.problem.problem import Problem
from sizing.problem.spec import Spec
from sizing.simulation.evaluate import open_pool

MOST_SPECS = 300
_MOST_WARNINGS = 12
_OTHER_BINS = (
    "values may differ from the bench's: the draft chooses a model's bin by W/nf, as PDKs mean it, and plain ngspice "
    "by W. Add .option wnflag=1 to the netlist to make them agree, or wnflag=0 to keep the bench's values"
)
_AXES = ("time", "frequency", "sweep", "temperature")


@dataclass(frozen=True)
class Draft:
    netlist: Path
    parameters: list[Entry]
    corners: list[Entry]
    analyses: list[Entry]
    specs: list[Entry]
    advice: list[str]
    warnings: list[str]

    def text(self, folder: Path) -> str:
        """Return the problem file that is to lie in `folder`."""
        path = Path(os.path.relpath(self.netlist.parent.resolve(), folder.resolve())) / self.netlist.name
        if path.parts.count("..") > 2:
            path = self.netlist.absolute()
        tied = any(len(entry.keys.get("sets", ())) > 1 for entry in self.parameters)
        parameters = [
            "# What the search may change. The ranges are guesses around the netlist's values.",
            *["# The devices of a pair or a mirror share a parameter; split its `sets` to part them."] * tied,
            "[parameters]",
            *(entry.as_line() for entry in self.parameters),
        ]
        corners = [entry.as_table("corners") for entry in self.corners]
        if any("params" in entry.keys for entry in self.corners):
            corners[0] = "# `params` turns the library's random variation off.\n" + corners[0]
        blocks = [
            comment(f"A first problem for {self.netlist.name}. Set the ranges and the limits to what you need."),
            f"[circuit]\nnetlist = {value_text(('./' if str(path).startswith('~') else '') + path.as_posix())}",
            "\n".join(parameters),
            *corners,
            "\n".join(self.advice),
            *(entry.as_table("analyses") for entry in self.analyses),
            "# Each limit below lies 10 % from today's value, so the netlist meets it. Put yours in its place,\n"
            '# or add goal = "minimize" or "maximize" to one spec.',
            *(entry.as_table("specs") for entry in self.specs),
        ]
        return "\n\n".join(blocks) + "\n"


def draft(path: Path, progress: Callable[[str], None] = lambda _: None) -> Draft:
    """Read a netlist, follow its commands, and simulate it once in each corner.

    Args:
        path: The netlist.
        progress: Is told of each step as it begins.

    Returns:
        The draft, whose `text` is the problem file.

    Raises:
        ProblemError: The netlist cannot be read, or no analysis of it gives a result.
    """
    progress(f"reading {path.name}")
    with located(""):
        netlist = netlists.read(path)
        outline, deck = netlist.outline(), netlist.deck()
        deck.render({})
        warnings = [warning for warning in netlist.warnings if warning not in netlist.unrun]
        corners = draft_corners(netlist, outline, progress)
    with open_pool(Problem(path, specs={"any": Spec("1", min=0)})) as pool:
        assert pool is not None
        circuit = Circuit(outline, deck, version=int(re.findall(r"\d+", f"{pool.version()} 0")[0]))
        transcript, end = follow(circuit)
        dot_lines.finish(circuit, transcript, end)
        progress("choosing the sizes' ranges")
        varied = {name for run in transcript.runs for name, _ in run.setup.params}
        with located(""):
            parameters = draft_parameters(netlist, outline, varied)
        taken = {"pi", *_AXES, *deck.parameter_names, *(entry.name.lower() for entry in parameters)}
        written_first = sorted(corners, key=lambda corner: not is_as_written(corner, outline))
        analyses, specs, told = _Bench(path, circuit, written_first, pool, progress, taken).drafted(transcript)
    if not any(entry.active for entry in parameters):
        told.append("found nothing to size; add a parameter to the draft")
    if circuit.has_other_bins:
        told.append(_OTHER_BINS)
    warnings += [*transcript.warnings, *(f"{path}: {warning}" for warning in told)]
    sized = {entry.name.lower() for entry in parameters if entry.active}
    advice = [*corner_advice(outline, corners, sized), *[comment(f"Today's {_OTHER_BINS}.")] * circuit.has_other_bins]
    return Draft(path, parameters, corners, analyses, specs, advice, warnings)


@dataclass(frozen=True)
class _Bench:
    """All that stays the same from one trial of a netlist to the next."""

    path: Path
    circuit: Circuit
    corners: list[Entry]
    pool: Pool
    progress: Callable[[str], None]
    taken: set[str]

    def drafted(self, transcript: Transcript) -> tuple[list[Entry], list[Entry], list[str]]:
        """Return the analyses, the specs and the warnings. If nothing gives a value, an operating point is tried."""
        results, runs = transcript.all_results(), list(transcript.runs) or [Run("op")]
        analyses, specs, of_specs = self._measured(results[:MOST_SPECS], runs)
        if not any(spec.active for spec in specs) and Run("op") not in runs:
            (op,), usual, _ = self._measured([], [Run("op")])
            op.name = unused_name(op.name, [entry.name for entry in analyses])
            analyses.append(op)
            for spec in usual:
                spec.name, spec.keys["analysis"] = unused_name(spec.name, [each.name for each in specs]), op.name
                specs.append(spec)
        if not any(spec.active for spec in specs):
            reason = next((f" ({entry.note})" for entry in analyses if not entry.active), "")
            raise ProblemError(
                f"{self.path}: no analysis of it gives a result{reason}; see what `ngspice -b` says of it"
            )
        told = [
            f"left out the analysis {entry.name}: {entry.note}" for entry in analyses if not entry.active
        ] + of_specs
        if len(told) > _MOST_WARNINGS:
            told[_MOST_WARNINGS:] = [f"and {len(told) - _MOST_WARNINGS} more, which the draft's comments give"]
        if len(results) > MOST_SPECS:
            told.append(f"the bench prints {len(results):,} results; a draft takes the first {MOST_SPECS}")
        return analyses, specs, told

    def _measured(self, results: list[Result], runs: list[Run]) -> tuple[list[Entry], list[Entry], list[str]]:
        read = {run: None for result in results for term in terms_of(result) for run in runs_of(term)}
        read |= {result.by_ngspice: None for result in results if result.by_ngspice}
        by_run = draft_analyses([*runs, *read], measured=() if self.circuit.outline.by_ltspice else read)
        analyses = list({entry.name: entry for entry in by_run.values()}.values())
        trial = Trial(self.path, self.corners, analyses, self.pool, self.progress)
        drafter = SpecDrafter(self.circuit, by_run, trial, self.taken)
        specs = drafter.specs(results, runs)
        return analyses[: MOST_ANALYSES + 1], specs, drafter.warnings
