"""Draft specs: the netlist's `.meas` lines, and the usual measures of an analysis that has none."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from netlists import Deck
from netlists.numerals import PROBE, read_number
from netlists.outline import Outline
from netlists.text.expressions import IDENTIFIER
from sizing.analyses.catalogue import all_kinds
from sizing.analyses.command import UsualSpec
from sizing.draft.entries import Entry, unused_name

_MOST = 100
_REDUCTIONS = {"max": "max", "min": "min", "avg": "mean", "rms": "rms", "pp": "peak_to_peak", "integ": "integral"}
_PARTS = {"vm": "mag", "vdb": "db", "vr": "real", "vi": "imag"}
_PHASE = re.compile(r"\b(?:c?ph|phase) ?(\((?:[^()]|\([^()]*\))*\))")
_WINDOW = r"(?: from ?= ?(?P<start>\S+) to ?= ?(?P<end>\S+))?"
_REDUCED = re.compile(rf"(?P<how>{'|'.join(_REDUCTIONS)}) (?P<y>[^=]+?){_WINDOW}")
_FOUND_AT = re.compile(r"(?P<how>find|deriv\w*) (?P<y>[^=]+?)(?: at ?= ?(?P<x>[^=]+))?")
_INTERVAL = re.compile(r"trig (?P<trig>.+?) targ (?P<targ>.+)")
_CROSSING = re.compile(
    r"(?:find (?P<y>[^=]+?) )?when (?P<a>[^=]+?) ?= ?(?P<b>[^=]+?)(?: (?:cross ?= ?(?P<nth>\d+|last)))?"
)


@dataclass
class Candidate:
    """A spec, with the ways to measure it in order of preference."""

    name: str
    analysis: Entry
    measures: list[str]
    limits: tuple[str, ...] = ("min", "max")
    line: str = ""
    """The netlist's own. Any other candidate is dropped if it has no value."""


def candidates(outline: Outline, deck: Deck, analyses: list[Entry]) -> list[Candidate]:
    """`analyses` has an entry for each of the outline's commands, and perhaps more."""
    found: list[Candidate] = []
    degrees = outline.by_ltspice or "units=degrees" in deck.settings
    formulas: dict[str, str] = {}
    for name, text in list(outline.vectors.items())[:_MOST]:
        if formula := _as_measure(f"param={text}", formulas, degrees=degrees):
            formulas[name] = formula
    for name, (line, index) in list(outline.measurements.items())[:_MOST]:
        kind, body = line.split(" ", 3)[1::2]
        if formula := _as_measure(body, formulas, degrees=degrees):
            formulas[name] = formula
        fitting = (entry for entry in analyses if entry.keys["command"].startswith(kind))
        analysis = analyses[index] if index is not None and index < len(analyses) else next(fitting, None)
        measures = [formula] if formula else []
        if name in deck.meas or not formula:
            measures.insert(0, f"meas({name})")
        formulas.setdefault(name, measures[0])
        found.append(Candidate(name, analysis or Entry(kind, active=False), measures, line=line))
    for name, text in list(outline.vectors.items())[:_MOST]:  # such as `let f = 1 / (t2 - t1)`
        words = set(IDENTIFIER.findall(PROBE.sub("0", text)))
        source = next((each for each in found if each.name in words), None)
        is_new = all(each.name != name for each in found)
        if source and is_new and (formula := _as_measure(f"param={text}", formulas, degrees=degrees)):
            formulas[name] = formula
            found.append(Candidate(name, source.analysis, [formula], line=f"let {name} = {text}"))
    measured = {candidate.analysis.name for candidate in found}
    for analysis in {entry.name: entry for entry in analyses if entry.active and entry.name not in measured}.values():
        for name, measure, limits in _usual(analysis.keys["command"].partition(" ")[0], outline, deck):
            found.append(Candidate(unused_name(name, [each.name for each in found]), analysis, [measure], limits))
    transient = next((entry for entry in analyses if entry.keys["command"].startswith("tran")), None)
    for signal, frequency in list(outline.fundamentals.items())[:_MOST]:
        if transient:
            name = unused_name("thd", [each.name for each in found])
            found.append(Candidate(name, transient, [f"thd({signal}, {frequency})"], ("max",), f".four {frequency}"))
    return found


def _usual(kind: str, outline: Outline, deck: Deck) -> list[UsualSpec]:
    supply = max(outline.supplies, key=lambda name: abs(outline.supplies[name]), default=None)
    return all_kinds()[kind].usual_specs(output=f"v({_output(outline, deck)})", supply=supply)


def _output(outline: Outline, deck: Deck) -> str:
    """A guess at the node that the user cares for."""
    nodes = [node for node in deck.nodes if node != "0"] or ["0"]

    def rank(node: str) -> tuple[bool, ...]:
        is_input = bool(re.search(r"in|dd|cc|ss|ee", node))
        return (
            bool(re.fullmatch(r"/?v?_?o(?:ut(?:put)?)?", node)),
            "out" in node,
            not is_input,
            node in outline.shown,
            "." not in node,
        )

    return max(reversed(nodes), key=rank)


def _as_measure(body: str, earlier: Mapping[str, str], *, degrees: bool) -> str | None:
    """A `.meas` line in the measure language, for the forms that ngspice takes only in a script, or not at all."""

    def term(text: str) -> str:
        text = re.sub(r"\b(vm|vdb|vr|vi)(\([^()]*\))", lambda match: f"{_PARTS[match[1]]}(v{match[2]})", text)
        text = re.sub(r"\bvp(\([^()]*\))", r"ph(v\1)", text)
        text = (
            _PHASE.sub(r"phase\1" if degrees else r"(phase\1*pi/180)", text)
            .replace("'", "")
            .replace("{", "(")
            .replace("}", ")")
        )
        words = r"\b[vi]\([^()]*\)|(?<![\w.])[a-z_]\w*+(?! ?\()"
        return re.sub(words, lambda match: f"({earlier[match[0]]})" if match[0] in earlier else match[0], text)

    formula = None
    if body.startswith("param="):
        formula = term(body.removeprefix("param="))
    elif match := _INTERVAL.fullmatch(body):
        start, end = (_moment(match[key], earlier, degrees=degrees) for key in ("trig", "targ"))
        formula = f"{end} - {start}" if start and end else None
    elif match := _CROSSING.fullmatch(body):
        nth = f", {match['nth'].replace('last', '-1')}" if match["nth"] else ""
        a, b = term(match["a"]), term(match["b"])
        formula = f"cross({a} - ({b}), 0{nth})" if read_number(b) is None else f"cross({a}, {b}{nth})"
        formula = f"at({term(match['y'])}, {formula})" if match["y"] else formula
    elif match := _FOUND_AT.fullmatch(body):
        y = term(match["y"]) if match["how"] == "find" else f"derivative({term(match['y'])})"
        formula = f"at({y}, {term(match['x'])})" if match["x"] else y
    elif match := _REDUCED.fullmatch(body):
        y = term(match["y"])
        y = f"window({y}, {term(match['start'])}, {term(match['end'])})" if match["start"] else y
        formula = f"{_REDUCTIONS[match['how']]}({y})"
    return formula if formula and len(formula) <= 1000 else None


def _moment(text: str, earlier: Mapping[str, str], *, degrees: bool) -> str | None:
    """One end of `trig ... targ ...`."""
    if text.startswith("at="):
        return _as_measure(f"param=({text.removeprefix('at=')})", earlier, degrees=degrees)
    signal, _, level = re.sub(r"( cross=1)( val=\S+)", r"\2\1", text).partition(" val=")
    return _as_measure(f"when {signal}={level}", earlier, degrees=degrees)
