"""Run benches in the process's ngspice, and prove that every result is new."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial

from corners.checks.operating_point import Guard
from corners.job import Analysis, Bench, Failure, Reply, is_plain
from corners.library import NgspiceUnavailable
from corners.ngspice import Ngspice, decoded
from corners.output import Output
from corners.passes import run_passes
from netlists import Deck, NetlistError
from netlists.errors import excerpt
from netlists.text.dots import SIMULATIONS

_LOAD_ERRORS = (b"stderr Error", b"stderr ERROR", b"stderr Fatal")
_CHATTER = re.compile(r"Note|Trying gmin|Supplies reduced|Please check|.*cannot recover|.*simulation\(s\) aborted")
_CAUSE = re.compile(r"singular|Fatal|too small|not in the circuit")
_SAVES_PER_COMMAND = 40
_LONGEST_COMPLAINT = 400  # ngspice quotes whole lines
_LEFT_BEHIND = ("scale", "scalm", "cshunt_value")  # a deck's options set these variables, and the next would take them


class Simulator:
    """Owns the one circuit that ngspice holds."""

    def __init__(self) -> None:
        self.ngspice = Ngspice()
        self._settings: tuple[str, ...] = ()
        self._osdi: set[str] = set()

    def run(self, benches: Sequence[Bench], values: Mapping[str, float], seed: int) -> Reply:
        """Simulate one design."""
        reply: Reply = {}
        guarded = partial(self._guarded, seed=seed)
        for bench in benches:
            if single := tuple(analysis for analysis in bench.analyses if not analysis.recipe):
                reply |= guarded(Bench(bench.deck, single), values)
            for analysis in (analysis for analysis in bench.analyses if analysis.recipe):
                reply[analysis.name] = run_passes(guarded, bench.deck, analysis, values)
        return reply

    def _guarded(self, bench: Bench, values: Mapping[str, float], seed: int) -> Reply:
        return Guard(bench, run=partial(self._on_bench, values=values, seed=seed)).reply()

    def _on_bench(self, bench: Bench, values: Mapping[str, float], seed: int) -> Reply:
        reply: Reply = {}
        groups = [[analysis] for analysis in bench.analyses if not analysis.shares_load]
        if shared := [analysis for analysis in bench.analyses if analysis.shares_load]:
            groups.append(shared)
        for group in groups:
            while group:
                reply |= self._on_one_load(bench, group, values, seed)
                group = [analysis for analysis in group if analysis.name not in reply]
        return reply

    def _on_one_load(self, bench: Bench, group: list[Analysis], values: Mapping[str, float], seed: int) -> Reply:
        """Run analyses up to the first that fails: a failed sweep leaves its source where it stopped."""
        reply: Reply = {}
        if failure := self._load(bench, first=group[0], values=values, seed=seed):
            reply = {analysis.name: failure for analysis in group}
        else:
            for analysis in group:
                reply[analysis.name] = self._analyse(bench.deck, analysis, values)
                if isinstance(reply[analysis.name], Failure):
                    break
        if not self.ngspice.gave_up:
            self.ngspice.command("destroy all")
            self.ngspice.command("remcirc")
        return reply

    def _load(self, bench: Bench, first: Analysis, values: Mapping[str, float], seed: int) -> Failure | None:
        if self.ngspice.gave_up:
            return Failure("ngspice gave up on an earlier analysis of this design")
        try:
            extra = () if first.shares_load else first.dot_lines(bench.deck, values)
            text = bench.text(values, seed=seed, extra=extra)
        except NetlistError as error:
            return Failure(str(error), rejected=True)
        self._configure(bench.deck)
        said = self.ngspice.load(text)
        if self.ngspice.gave_up or any(line.startswith(_LOAD_ERRORS) for line in said):
            return _rejection(bench.deck, said)
        return None

    def _configure(self, deck: Deck) -> None:
        if deck.settings != self._settings:
            for setting in self._settings:
                self.ngspice.command(f"unset {setting.partition('=')[0]}")
            for setting in deck.settings:
                self.ngspice.command(f"set {setting}")
            self.ngspice.command("set num_threads=1")
            self.ngspice.command("unset sqrnoise")
            self._settings = deck.settings
        given = {setting.partition("=")[0].strip() for setting in deck.settings}
        self.ngspice.command("unset " + " ".join(name for name in _LEFT_BEHIND if name not in given))
        for path in deck.osdi:
            if path not in self._osdi:
                self._load_osdi(path)

    def _load_osdi(self, path: str) -> None:
        if not is_plain(path):
            raise NgspiceUnavailable(f"ngspice cannot load {path}; move it to a path of plain letters and digits")
        complaint = " ".join(decoded(self.ngspice.command(f"osdi '{path}'"), "stderr"))
        if "no such command" in complaint:
            raise NgspiceUnavailable(
                f"the circuit needs the Verilog-A model {path}, and this build of ngspice {self.ngspice.version} "
                "has no OSDI; install one that was configured with --enable-osdi"
            )
        if "error" in complaint.lower():
            raise NgspiceUnavailable(f"ngspice cannot load {path}: {complaint}; compile it for this machine")
        self._osdi.add(path)

    def _analyse(self, deck: Deck, analysis: Analysis, values: Mapping[str, float]) -> object:
        if analysis.command and analysis.kind not in SIMULATIONS:  # a job can make the shell run nothing else
            return Failure(f'"{analysis.kind}" is no analysis', rejected=True)
        said: list[bytes] = []
        if analysis.command:
            before = self.ngspice.plot()
            try:
                said = self._start(deck, analysis, values)
            except NetlistError as error:
                return Failure(str(error), rejected=True)
            is_stale = self.ngspice.plot() == before
            aborted = any(line.endswith(b"(s) aborted") for line in said)
            if self.ngspice.gave_up or is_stale or aborted:
                return _failure(deck, analysis, said)
            if analysis.totals_follow and all(self.ngspice.vector(name) is None for name in analysis.scales):
                self.ngspice.command("setplot previous")
        return analysis.read(Output(self.ngspice, analysis, said=said, values=values))

    def _start(self, deck: Deck, analysis: Analysis, values: Mapping[str, float]) -> list[bytes]:
        if not analysis.shares_load:
            return self.ngspice.command("run")
        self.ngspice.command("delete all")
        for first in range(0, len(analysis.saves), _SAVES_PER_COMMAND):
            self.ngspice.command("save " + " ".join(analysis.saves[first : first + _SAVES_PER_COMMAND]))
        return self.ngspice.command(analysis.command_for(deck, values))


def _complaints(said: list[bytes]) -> list[str]:
    lines = (excerpt(line, _LONGEST_COMPLAINT) for line in decoded(said, "stderr"))
    return list(dict.fromkeys(line for line in lines if line and not _CHATTER.match(line)))


def _rejection(deck: Deck, said: list[bytes]) -> Failure:
    lines = _complaints(said)
    place = deck.locate("\n".join(lines))
    # ngspice's line numbers are those of the flattened deck, which the user never sees.
    told = [line for line in lines if not re.match(r"Error on line|Netlist line no|Original line no", line)]
    reason = f"ngspice rejects the netlist: {'; '.join(told[:6]) or 'it gives no reason'}"
    return Failure(f"{place}: {reason}" if place else reason, rejected=True)


def _failure(deck: Deck, analysis: Analysis, said: list[bytes]) -> Failure:
    lines = _complaints(said)
    if any("not parsed" in line or "any circuits loaded" in line for line in lines):
        return _rejection(deck, said)
    causes = [line for line in lines if _CAUSE.search(line)] or lines[-1:]
    detail = "; ".join(line.removeprefix("doAnalyses: ").removeprefix("Warning: ") for line in causes[:2])
    return Failure(f"the {analysis.kind} analysis failed: {detail or 'no convergence'}")
