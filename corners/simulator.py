"""Run benches in the process's ngspice, and prove that every result is new."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from corners.checks import stand_in
from corners.checks.axis import cut_at_stop, shortfall
from corners.checks.operating_point import Guard
from corners.checks.remarks import Remark, backward_pwls, remarks_on, unread_file, without_dc_solution
from corners.job import REMARKS, Analysis, Bench, Failure, Reply, is_plain
from corners.library import NgspiceUnavailable
from corners.ngspice import Ngspice, decoded
from corners.output import Output, Snapshot
from corners.passes import run_passes
from corners.shared_load import alterations
from corners.shared_point import KEEP_POINT, KeptPoint, sweep_and_points
from netlists import Deck, NetlistError
from netlists.errors import excerpt
from netlists.text.dots import SIMULATIONS

_LOAD_ERRORS = (b"stderr Error", b"stderr ERROR", b"stderr Fatal")
_CHATTER = re.compile(r"Note|Trying gmin|Supplies reduced|Please check|.*cannot recover|.*simulation\(s\) aborted")
_CAUSE = re.compile(r"singular|Fatal|too small|not in the circuit|not \(yet\) supported")
_SAVES_PER_COMMAND = 40
_LONGEST_COMPLAINT = 400  # ngspice quotes whole lines
_LEFT_BEHIND = ("scale", "scalm", "cshunt_value")  # a deck's options set these variables, and the next would take them


class _Unproved(NamedTuple):
    """The answer of an analysis for which the end of a transient stood in as the operating point."""

    answer: object
    output: Snapshot


class _Loaded(NamedTuple):
    """What a circuit was loaded from."""

    text: str
    settings: tuple[str, ...]


class Simulator:
    """Owns the one circuit that ngspice holds."""

    def __init__(self) -> None:
        self.ngspice = Ngspice()
        self._settings: tuple[str, ...] = ()
        self._osdi: set[str] = set()
        self._remarks: list[Remark] | None = None
        """What ngspice has warned of, while a bench listens."""
        self._backward_pwls: dict[Remark, float] = {}
        """Those of the loaded circuit, each with the time from which it is wrong."""
        self._loaded: _Loaded | None = None
        """Where the circuit that ngspice holds may serve the design's next analyses."""

    def run(
        self, benches: Sequence[Bench], values: Mapping[str, float], seed: int, only: Collection[str] | None = None
    ) -> Reply:
        """Simulate one design, in all the benches' analyses or `only` in those named."""
        reply: Reply = {}
        guarded = partial(self._guarded, seed=seed)
        for bench in benches:
            self._remarks = reply.setdefault(REMARKS, []) if bench.listens else None
            wanted = [analysis for analysis in bench.analyses if only is None or analysis.name in only]
            if single := tuple(analysis for analysis in wanted if not analysis.recipe):
                reply |= guarded(Bench(bench.deck, single), values)
            for analysis in (analysis for analysis in wanted if analysis.recipe):
                reply[analysis.name] = run_passes(guarded, bench.deck, analysis, values)
        if self._loaded:
            self._unload()  # no design's result may depend on the one before it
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
        """Run analyses up to the first that fails: a failed sweep leaves its source where it stopped.

        One that finds no operating point is the last too, since it leaves a conductance on every node.
        """
        reply: Reply = {}
        pair = sweep_and_points(group)
        if failure := self._load(bench, first=group[0], values=values, seed=seed):
            reply = {analysis.name: failure for analysis in group}
        else:
            reply = self._on_one_point(bench.deck, *pair, values=values) if pair else {}
            for analysis in group:
                if any(isinstance(answer, Failure | _Unproved) for answer in reply.values()):
                    break
                if analysis.name not in reply:
                    reply[analysis.name] = self._analyse(bench.deck, analysis, values)
        if self._loaded and not any(isinstance(answer, Failure | _Unproved) for answer in reply.values()):
            self.ngspice.command("destroy all")
            return reply
        self._unload()
        for analysis in group:
            if isinstance(unproved := reply.get(analysis.name), _Unproved):
                reply[analysis.name] = self._proved(unproved, bench, analysis, values=values, seed=seed)
        return reply

    def _on_one_point(self, deck: Deck, sweep: Analysis, points: list[Analysis], values: Mapping[str, float]) -> Reply:
        """Run a sweep, and answer those of the `op` analyses that its operating point can."""
        reply: Reply = {sweep.name: self._analyse(deck, sweep, values)}
        if isinstance(reply[sweep.name], Failure | _Unproved):
            return reply
        self.ngspice.command("setplot previous")
        for point in points if self.ngspice.plot().startswith("op") else ():
            kept, output = KeptPoint(self.ngspice), Output(self.ngspice, point, said=[], values=values)
            output.vector, output.number = kept.vector, kept.number
            answer = point.read(output)
            if not kept.is_spoilt:
                reply[point.name] = answer
        self.ngspice.command("destroy all")  # else a later analysis that fails would seem to have a new result
        return reply

    def _proved(
        self, unproved: _Unproved, bench: Bench, analysis: Analysis, *, values: Mapping[str, float], seed: int
    ) -> object:
        """Return the answer if a longer transient gives the same, else a `Failure`. A transient may start anywhere."""
        if analysis.kind == "tran":
            return unproved.answer
        later: object = self._load(bench, first=analysis, values=values, seed=seed)
        if later is None:
            self.ngspice.command(stand_in.TWICE_AS_LONG)
            later = self._analyse(bench.deck, replace(analysis, read=Output.snapshot), values)
            self.ngspice.command(stand_in.USUAL)
        self._unload()
        later = later.output if isinstance(later, _Unproved) else later
        if not isinstance(later, Snapshot):
            return later
        reason = stand_in.drift(unproved.output, later)
        return Failure(reason) if reason else unproved.answer

    def _unload(self) -> None:
        self._loaded = None
        if not self.ngspice.gave_up:
            self.ngspice.command("destroy all")
            self.ngspice.command("remcirc")

    def _hear(self, deck: Deck, said: list[bytes]) -> None:
        if self._remarks is not None:
            # ngspice 39 prints all but the first of a model's unknown keys to its standard output.
            complaints = [line for line in said if line.startswith((b"stderr", b"stdout unrecognized parameter"))]
            self._remarks += remarks_on(deck, decoded(complaints))

    def _load(self, bench: Bench, first: Analysis, values: Mapping[str, float], seed: int) -> Failure | None:
        if self.ngspice.gave_up:
            return Failure("ngspice gave up on an earlier analysis of this design")
        try:
            extra = [KEEP_POINT] if first.shares_load else first.dot_lines(bench.deck, values)
            wanted = _Loaded(bench.text(values, seed=seed, extra=extra), bench.deck.settings)
        except NetlistError as error:
            return Failure(str(error), rejected=True)
        if self._loaded:
            if first.shares_load and first.command and self._altered(self._loaded, wanted):
                self._loaded = wanted
                return None
            self._unload()
        self._configure(bench.deck)
        said = self.ngspice.load(wanted.text)
        if self.ngspice.gave_up or any(line.startswith(_LOAD_ERRORS) for line in said):
            return _rejection(bench.deck, said)
        self._hear(bench.deck, said)
        complaints = decoded([line for line in said if b"PWL" in line])
        self._backward_pwls = backward_pwls(bench.deck, complaints, vectors=self.ngspice.vector)
        if self._remarks is not None:
            self._remarks += self._backward_pwls
        self._loaded = wanted if first.shares_load else None
        return None

    def _altered(self, loaded: _Loaded, wanted: _Loaded) -> bool:
        """Turn the loaded circuit into the wanted one, and tell whether that could be done."""
        commands = alterations(loaded.text, wanted.text) if loaded.settings == wanted.settings else None
        return commands is not None and not any(map(self.ngspice.command, commands))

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
                if failure := self._doomed(deck, analysis, values):
                    return failure
                said = self._start(deck, analysis, values)
            except NetlistError as error:
                return Failure(str(error), rejected=True)
            self._hear(deck, said)
            if unread := unread_file(deck, said):
                return Failure(f"{unread.place}: {unread.text}", rejected=True)
            plot = self.ngspice.plot()
            is_stale = plot == before or (analysis.kind == "ac" and plot.startswith("op"))  # the kept point alone
            aborted = any(line.endswith(b"(s) aborted") for line in said)
            if self.ngspice.gave_up or is_stale or aborted:
                return _failure(deck, analysis, said)
            if analysis.totals_follow and all(self.ngspice.vector(name) is None for name in analysis.scales):
                said += self.ngspice.command("print onoise_total inoise_total")  # read as a `.meas` line's result is
                for share in filter(is_plain, analysis.shares):
                    said += self.ngspice.command(f"print {share}")
                self.ngspice.command("setplot previous")
        output = Output(self.ngspice, analysis, said=said, values=values)
        if sweep := analysis.sweep_for(deck, values):
            if (cause := shortfall(sweep, output.x)) or output.x is None:
                return Failure(f"the {analysis.kind} analysis did not cover its sweep: {cause}")
            output.read_through(cut_at_stop(sweep, output.x, output.vector))
        answer = analysis.read(output)
        return _Unproved(answer, output.snapshot()) if stand_in.took_transient(said) else answer

    def _doomed(self, deck: Deck, analysis: Analysis, values: Mapping[str, float]) -> Failure | None:
        """Return the failure of a transient that would reach a `pwl`'s step back in time."""
        for remark, time in self._backward_pwls.items() if analysis.kind == "tran" else ():
            sweep = analysis.sweep_for(deck, values)
            if sweep and time < sweep.stop:
                return Failure(f"{remark.place}: {remark.text}")
        return None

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
    if deck.body.modules and not deck.osdi:
        reason += "; no osdi line loads its Verilog-A models, so put the PDK's .spiceinit beside the netlist"
    return Failure(f"{place}: {reason}" if place else reason, rejected=True)


def _failure(deck: Deck, analysis: Analysis, said: list[bytes]) -> Failure:
    lines = _complaints(said)
    if any("not parsed" in line or "any circuits loaded" in line for line in lines):
        return _rejection(deck, said)
    if singular := without_dc_solution(deck, lines):
        return Failure(f"the {analysis.kind} analysis failed: {singular.text}")
    causes = [line for line in lines if _CAUSE.search(line)] or lines[-1:]
    detail = "; ".join(line.removeprefix("doAnalyses: ").removeprefix("Warning: ") for line in causes[:2])
    return Failure(f"the {analysis.kind} analysis failed: {detail or 'no convergence'}")
