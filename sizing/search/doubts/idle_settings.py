"""Settings of corners and analyses that have no effect on the circuit, found before the search."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path

from netlists import Deck
from netlists.errors import listing
from netlists.numerals import read_number
from netlists.structure import influence
from netlists.structure.influence import Reader
from netlists.structure.reread import scope_of
from netlists.structure.wiring import wiring_of
from sizing.errors import ProblemError
from sizing.measures import probes
from sizing.simulation.decks import NO_ANALYSIS, TEMPERATURES, idle_in, netlist_of
from sizing.simulation.plan import Bound, Plan

_DEFAULT_TEMPERATURE = 27.0
_NOTHING_FEELS_IT = "has no effect: no device depends on temperature; give resistors a tc1=, or remove it"
_PART_NAMES = {"dc": "DC value", "ac": "AC value", "waveform": "waveform"}
_OWN_TEMPERATURE = re.compile(r"\.temp =? ?(\S+)|\.option.* temp ?= ?(\S+).*")


@dataclass(frozen=True)
class _Bench:
    """One analysis that a spec reads, in one corner."""

    bound: Bound
    own: Mapping[str, float]
    """The analysis's own `params`, by their names in lower case."""
    has_own_temp: bool
    source: Path | str | None
    """Its netlist."""
    before_set: Deck | None
    """The main netlist's deck, if the analysis changes that with a `set`."""

    @property
    def deck(self) -> Deck:
        assert self.bound.scope.deck is not None
        return self.bound.scope.deck

    @cached_property
    def swept(self) -> list[str]:
        """What a DC analysis sweeps."""
        command = self.bound.scope.command
        return list(command.words[::4]) if command.kind == "dc" else []

    @property
    def sets_temperature(self) -> bool:
        return self.has_own_temp or "temp" in self.swept

    @property
    def has_noise(self) -> bool:
        return self.bound.analysis.kind == "noise"

    def overrides(self, name: str) -> bool:
        """Whether the analysis gives a parameter values of its own."""
        return name in self.own or name in self.bound.scope.command.swept_parameters

    def readers(self, name: str) -> list[Reader]:
        """Return the lines of the circuit through which a parameter acts in this analysis."""
        if name not in self.deck.body.inputs:
            return []
        return [reader for reader in influence.readers_of(self.deck, name) if not self.masks(reader)]

    def masks(self, reader: Reader) -> str | None:
        """Say why what a setting gives to a source has no effect in this analysis; None if it has."""
        if cause := self.passes_over(reader):
            return cause
        analysis = self.bound.analysis
        read = " ".join([analysis.command, *analysis.saves, *analysis.lines, *self.bound.live])
        is_read = any(name in read for name in ("all", reader.head, *reader.nodes) if name != "0")
        if reader.parts and not is_read and influence.is_unconnected(self.deck, reader):
            return f"it sets only {reader.head}, to which nothing is connected"
        return None

    def passes_over(self, source: Reader) -> str | None:
        """Say why the analysis uses none of the `parts` of a source; None if it uses any."""
        causes = [self._unused(part, source) for part in sorted(source.parts)]
        if not causes or not all(causes):
            return None
        what = " and the ".join(_PART_NAMES[part] for part in sorted(source.parts))
        return f"it sets only the {what} of {source.head}, and the analysis {causes[-1]}"

    def _unused(self, part: str, source: Reader) -> str | None:
        kind = self.bound.analysis.kind
        if not kind:
            return "reads no source"
        if part == "ac":
            return None if kind in ("ac", "noise") else "has no use for that"
        if source.head in self.swept:
            return "sweeps that source"
        if part == "dc":
            return "takes the source's waveform instead" if kind == "tran" and "waveform" in source.given else None
        return "takes the source's DC value instead" if kind != "tran" and "dc" in source.given else None

    def is_measured_with(self, name: str) -> bool:
        """Whether the command, a `.meas` line or a measure depends on a parameter."""
        bound, deck = self.bound, self.deck
        if any(step.name == "function" for step in bound.program.steps):
            return name in deck.fixed
        read = {*bound.scope.command.parameters, *re.findall(r"\w+", " ".join(bound.analysis.lines))}
        for function in (step.function for step in bound.program.steps):
            if isinstance(function, partial) and function.func in (probes.parameter, probes.swept_parameter):
                read.add(function.args[1])
        return name in deck.fixed and any(deck.depends(each, on=[name]) for each in read)


def idle_settings(plan: Plan) -> list[str]:
    """Return a warning for each setting of a corner or an analysis that does not reach the circuit."""
    if plan.problem.netlist is None:
        return []
    benches = {corner: _benches(plan, corner) for corner in plan.bound}
    findings = [*_corner_params(plan, benches), *_corner_temperatures(plan, benches)]
    corners_of: dict[tuple[str, str], dict[str, None]] = {}
    for corner, key, cause in findings:
        corners_of.setdefault((key, cause), {})[corner] = None
    warnings = [idle_in(list(corners), key, cause) for (key, cause), corners in corners_of.items()]
    return [*warnings, *_analysis_settings(benches), *_replaced_values(plan, benches)]


def _benches(plan: Plan, corner: str) -> list[_Bench]:
    benches = []
    for name, bound in plan.bound[corner].items():
        if bound.is_read:
            stated = plan.problem.analyses.get(name)
            own = _lowered(stated.params) if stated else {}
            has_own_temp = stated is not None and stated.temp is not None
            source, is_set = netlist_of(plan.problem, name), stated is not None and stated.set and not stated.netlist
            before_set = plan.decks.by_corner[corner][NO_ANALYSIS] if is_set else None
            benches.append(_Bench(bound, own=own, has_own_temp=has_own_temp, source=source, before_set=before_set))
    return benches


def _lowered(params: Mapping[str, float]) -> dict[str, float]:
    return {name.lower(): float(value) for name, value in params.items()}


# Parameters


def _corner_params(plan: Plan, benches: Mapping[str, list[_Bench]]) -> Iterator[tuple[str, str, str]]:
    alike = cache(partial(_settings_of_alike_corners, plan, benches))
    for corner, all_benches in benches.items():
        settings = plan.problem.corners[corner]
        for name, value in _lowered(settings.params).items() if all_benches else ():
            open_to_it = [bench for bench in all_benches if not bench.overrides(name)]
            acting = [bench for bench in open_to_it if bench.readers(name)]
            if name in TEMPERATURES and all(value == _temperature(bench.deck) for bench in all_benches):
                continue
            if not acting:
                cause = _why_idle(name, open_to_it) if open_to_it else "each analysis sets or sweeps it itself"
                if cause:
                    yield corner, f"params.{name}", f"has no effect: {cause}"
                continue
            readers = [reader for bench in acting for reader in bench.readers(name)]
            for bench in open_to_it:
                is_elsewhere = all(bench.source != each.source for each in acting)
                if is_elsewhere and bench.bound.analysis.command and not bench.is_measured_with(name):
                    changes_nothing = len(alike(bench.bound.analysis.name, name)[_state(bench)]) > 1
                    if changes_nothing or _has_counterpart(bench.deck, readers):
                        yield corner, f"params.{name}", _not_in_bench(name, bench)
            for bench in open_to_it:
                if cause := _supply_passed_over(name, bench):
                    analysis = bench.bound.analysis.name
                    yield (
                        corner,
                        f"params.{name}",
                        f"has no effect in analyses.{analysis}: {cause}; use {{{name}}} there too",
                    )
            if name in TEMPERATURES and settings.temp is None and _leaves_temperature(acting, readers):
                remedy = "add temp to the corner"
                yield corner, f"params.{name}", f"changes the formulas that use it, not the temperature; {remedy}"


def _analysis_settings(benches: Mapping[str, list[_Bench]]) -> Iterator[str]:
    by_analysis: dict[str, list[_Bench]] = {}
    for bench in (bench for each in benches.values() for bench in each):
        by_analysis.setdefault(bench.bound.analysis.name, []).append(bench)
    for analysis, each in by_analysis.items():
        for name in each[0].own:
            if not any(bench.readers(name) for bench in each) and (cause := _why_idle(name, each)):
                yield f"analyses.{analysis}.params.{name} has no effect: {cause}"
        if each[0].has_own_temp and "temp" in each[0].swept:
            yield f"analyses.{analysis}.temp has no effect: the command sweeps the temperature; remove it"
        elif each[0].has_own_temp:
            if devices := influence.pinned(each[0].deck, varied=each[0].deck.fixed, with_noise=each[0].has_noise):
                yield f"analyses.{analysis}.temp {_does_not_reach(devices)}"
            elif not any(map(_feels_temperature, each)):
                yield f"analyses.{analysis}.temp {_NOTHING_FEELS_IT}"


def _replaced_values(plan: Plan, benches: Mapping[str, list[_Bench]]) -> Iterator[str]:
    """Find the values in an analysis's `set` that go to a part of a source which that analysis does not use."""
    for analysis, bench in {bench.bound.analysis.name: bench for each in benches.values() for bench in each}.items():
        for name in (plan.problem.analyses[analysis].set or ()) if analysis else ():
            head, _, key = name.lower().partition(".")
            source, part = influence.sources_of(bench.deck).get(head), influence.SOURCE_PARTS.get(key or "dc")
            if source and part and (cause := bench.passes_over(source._replace(parts=frozenset([part])))):
                remedy = "remove it"
                if "waveform instead" in cause:
                    remedy = f'set that, as in "{head}.pwl" = [0, 1, 1, 1]'
                yield f"analyses.{analysis}.set.{name} has no effect: {cause}; {remedy}"


def _why_idle(name: str, benches: list[_Bench]) -> str | None:
    """Say why a parameter reaches nothing; None if it is there for the measures alone."""
    bench = next((each for each in benches if each.bound.analysis.command and name in each.deck.fixed), benches[0])
    deck, netlist = bench.deck, bench.bound.scope.netlist
    if bench.before_set and not influence.readers_of(deck, name):
        replaced = influence.readers_of(bench.before_set, name)
        if replaced and not any(each.is_measured_with(name) for each in benches):
            return f"analyses.{bench.bound.analysis.name}.set gives {replaced[0].head} another value; remove either"
    if literal := _literal_namesake(deck, name):
        return f"{literal} in {netlist} has a plain number for its value; write {{{name}}} there"
    if any(each.is_measured_with(name) for each in benches):
        return None
    if name not in deck.fixed:
        return f"{netlist}, which the specs read, has no .param {name}; give it one, and use it"
    if masked := influence.readers_of(deck, name):
        return f"{bench.masks(masked[0])}; use {{{name}}} where it counts"
    if hiding := influence.hiding(deck, name):
        return f'the subcircuit "{hiding[0]}" has a {name} of its own, which hides it; remove that one, or pass it on'
    return f"nothing in {netlist} reads the .param {name}; write {{{name}}} in place of the value that varies"


def _supply_passed_over(name: str, bench: _Bench) -> str | None:
    """Find a supply with a DC value and a waveform, of which a parameter sets the one that the analysis leaves."""
    if not bench.bound.analysis.command or name not in bench.deck.body.inputs:
        return None
    for reader in influence.readers_of(bench.deck, name):
        if reader.given >= {"dc", "waveform"} and reader.parts - {"ac"} and reader.head not in bench.swept:
            is_supply = any(
                node in region.supplies for region in wiring_of(bench.deck).regions for node in reader.nodes
            )
            if is_supply and (cause := bench.passes_over(reader)):
                return cause
    return None


def _literal_namesake(deck: Deck, name: str) -> str | None:
    """Find the device that a parameter is named after, if its value is a number."""
    for element in scope_of(deck).own_elements():
        is_namesake = element.card.head == name or (element.kind == "v" and element.nodes[:1] == (name,))
        if is_namesake and (value := element.main_value()) and read_number(value.text) is not None:
            return element.card.head
    return None


def _has_counterpart(deck: Deck, readers: list[Reader]) -> bool:
    """Whether a bench seems to have what a parameter sets in another: a supply, or a device of that name or place."""
    return any(
        element.card.head == reader.head
        or (element.kind == reader.head[0] and (element.nodes == reader.nodes or element.kind == "v"))
        for element in scope_of(deck).own_elements()
        for reader in readers
    )


def _state(bench: _Bench) -> object:
    """All in which the corners of one analysis can differ."""
    deck = bench.deck
    acting = tuple(sorted((name, value) for name, value in deck.fixed.items() if bench.readers(name)))
    return scope_of(deck), deck.temp, acting


def _settings_of_alike_corners(
    plan: Plan, benches: Mapping[str, list[_Bench]], analysis: str, name: str
) -> dict[object, set[float | None]]:
    """For each state of an analysis's circuit, the values that its corners give a parameter."""
    found: dict[object, set[float | None]] = {}
    for corner, each in benches.items():
        for bench in (bench for bench in each if bench.bound.analysis.name == analysis):
            found.setdefault(_state(bench), set()).add(_lowered(plan.problem.corners[corner].params).get(name))
    return found


def _not_in_bench(name: str, bench: _Bench) -> str:
    netlist = bench.bound.scope.netlist
    cause = f"nothing there reads the .param {name}" if name in bench.deck.fixed else f"it has no .param {name}"
    return (
        f"has no effect on {netlist}: {cause}; use {{{name}}} there too or, if it does not apply, "
        "give that netlist's specs their own corners"
    )


# The temperature


def _temperature(deck: Deck) -> float | None:
    """Return the temperature at which a deck is simulated; None if a formula gives it."""
    if deck.temp is not None:
        return deck.temp
    given = [found for card in scope_of(deck).cards if (found := _OWN_TEMPERATURE.fullmatch(card.text))]
    return read_number(given[-1][1] or given[-1][2]) if given else _DEFAULT_TEMPERATURE


def _feels_temperature(bench: _Bench) -> bool:
    return bool(bench.bound.analysis.command) and influence.feels_temperature(bench.deck, with_noise=bench.has_noise)


def _leaves_temperature(benches: list[_Bench], readers: list[Reader]) -> bool:
    """Whether a `.param temp` acts through formulas alone, in a circuit that has more to do with temperature."""
    sets_it = any(reader.head in (".temp", ".option") for reader in readers)
    gives_own = any(influence.pinned(bench.deck, varied=(), with_noise=bench.has_noise) for bench in benches)
    return not sets_it and not gives_own and any(map(_feels_temperature, benches))


def refuse_false_temperatures(plan: Plan) -> None:
    """Raise `ProblemError` where a `.param` is set in place of the temperature: the values would be another one's."""
    for corner in plan.bound if plan.problem.netlist is not None else ():
        for bench in _benches(plan, corner):
            names = [name for name in TEMPERATURES if name in bench.deck.fixed]
            if not names or bench.deck.temp is not None or bench.sets_temperature or not _feels_temperature(bench):
                continue
            for name in names:
                asked = bench.deck.fixed[name]
                if asked != _temperature(bench.deck) and not influence.readers_of(bench.deck, name):
                    is_own = name in bench.own
                    table = f"analyses.{bench.bound.analysis.name}" if is_own else f"corners.{corner}"
                    raise ProblemError(
                        f"has no effect: a .param named {name} is not the simulator's temperature",
                        place=f"{table}.params.{name}",
                        remedy=f"write temp = {asked:g} beside params, not in it",
                    )


def _corner_temperatures(plan: Plan, benches: Mapping[str, list[_Bench]]) -> Iterator[tuple[str, str, str]]:
    corners = plan.problem.corners
    varied = frozenset(name.lower() for corner in corners.values() for name in corner.params)
    simulated = {corner: [each for each in benches[corner] if each.bound.analysis.command] for corner in corners}
    several = len({corner.temp for corner in corners.values()}) > 1
    pinned_in: dict[object, list[str]] = {}
    for corner, each in simulated.items():
        if corners[corner].temp is None or not each:
            continue
        pinned: dict[str, None] = {}
        for bench in each:
            key = scope_of(bench.deck), bench.has_noise
            if key not in pinned_in:
                pinned_in[key] = influence.pinned(bench.deck, varied=varied, with_noise=bench.has_noise)
            pinned |= dict.fromkeys(pinned_in[key])
        if pinned:
            yield corner, "temp", _does_not_reach(list(pinned))
        elif several and all(bench.sets_temperature for bench in each):
            yield corner, "temp", "has no effect: each analysis sets or sweeps the temperature itself; remove it"
        elif several and not any(map(_feels_temperature, each)):
            yield corner, "temp", _NOTHING_FEELS_IT


def _does_not_reach(devices: list[str]) -> str:
    return f"does not reach {listing(devices, most=4)}: temp= on a device overrides it; remove that, or write dtemp="
