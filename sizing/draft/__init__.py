"""Draft a problem file from a netlist."""

from __future__ import annotations

import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path

import netlists
from sizing.analyses.catalogue import all_kinds
from sizing.draft.analyses import draft_analyses
from sizing.draft.corners import corner_advice, draft_corners
from sizing.draft.entries import Entry, comment, unused_name, value_text
from sizing.draft.parameters import draft_parameters
from sizing.draft.specs import candidates
from sizing.draft.today import measured_specs
from sizing.errors import ProblemError, located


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
            *["# Devices of equal model and size share a parameter; split its `sets` to part them."] * tied,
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


def draft(path: Path) -> Draft:
    """Read a netlist and simulate it once in each corner."""
    with located(""):
        netlist = netlists.read(path)
        outline, deck = netlist.outline(kinds=all_kinds()), netlist.deck()
        deck.render({})
        warnings = list(netlist.warnings)
        parameters = draft_parameters(netlist, outline)
        corners = draft_corners(netlist, outline)
    analyses = draft_analyses(outline)
    specs = measured_specs(path, corners, candidates(outline, deck, analyses))
    if not any(spec.active for spec in specs):
        if not any(entry.name == "op" and entry.active for entry in analyses):
            analyses.append(Entry(unused_name("op", [entry.name for entry in analyses]), {"command": "op"}))
        usual = candidates(dataclasses.replace(outline, measurements={}), deck, analyses)
        for spec in measured_specs(path, corners, usual):
            spec.name = unused_name(spec.name, [other.name for other in specs])
            specs.append(spec)
    if not any(spec.active for spec in specs):
        reason = next((f" ({entry.note})" for entry in analyses if not entry.active), "")
        raise ProblemError(f"{path}: no analysis of it gives a result{reason}; see what `ngspice -b` says of it")
    if not any(entry.active for entry in parameters):
        warnings.append(f"{path}: found nothing to size; add a parameter to the draft")
    sized = {entry.name.lower() for entry in parameters if entry.active}
    unique = list({entry.name: entry for entry in analyses}.values())
    warnings += [f"{path}: left out the analysis {entry.name}: {entry.note}" for entry in unique if not entry.active]
    return Draft(path, parameters, corners, unique, specs, list(corner_advice(outline, corners, sized)), warnings)
