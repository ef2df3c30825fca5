"""What the netlist's own lines run and print: its analyses, and its `.meas`, `.four` and `.csparam` lines."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace

from netlists.outline import Measurement
from sizing.draft.script import expressions, foreign
from sizing.draft.script.circuit import ENDS_EARLY, Circuit
from sizing.draft.script.meas import Meas
from sizing.draft.script.operations import apply, constant
from sizing.draft.script.state import CONSTANT_PLOT, Plot, State
from sizing.draft.script.terms import NotFollowed, Number, Parameter, Run, Setup, Term, Unknown
from sizing.draft.script.transcript import Result, Transcript
from sizing.draft.script.vectors import Held, Names

HARMONICS, GRID = 10, 200
"""What a Fourier analysis takes unless it is told otherwise."""


def runs(circuit: Circuit, setup: Setup) -> list[Run]:
    """Return the netlist's analyses, on a circuit that commands may have changed."""
    return [Run(command, setup) for command in circuit.outline.commands(dict(setup.params))]


def script_parameters(circuit: Circuit, setup: Setup) -> dict[str, Term]:
    """Return the vector of each `.csparam`. Where it can, it follows the `.param`s from corner to corner."""
    found: dict[str, Term] = {}
    for name, text in circuit.outline.script_parameters.items():
        value = None if setup.fault else circuit.outline.work_out(text, dict(setup.params))
        found[name] = Unknown(setup.fault or f'only ngspice knows "{name}"') if value is None else Number(value)
        with suppress(NotFollowed):
            formula = _LineOperands.on(circuit, Plot("line"), setup).value(text)
            if value is not None and math.isclose(constant(formula), value, rel_tol=1e-12):
                found[name] = formula
    return found


def finish(circuit: Circuit, transcript: Transcript, end: State) -> None:
    """Add what ngspice does with the dot lines once the blocks are through."""
    setup = Setup(fault=end.lost) if end.lost else end.setup
    own = runs(circuit, setup)
    if not transcript.ran_dot_lines:
        transcript.runs |= dict.fromkeys(runs(circuit, Setup()) if setup.fault else own)
        for run in own:
            measure(circuit, transcript, next(first for first in own if first.kind == run.kind))
    for run in own:
        plot = Plot("line", run)
        for name in circuit.own_names(plot):
            term = circuit.vector(plot, name, end) or Unknown("")
            transcript.show(Result(name, term, may_be_absent=run.kind == "pz"))
    for line in circuit.outline.measurements:
        if not any(run.kind == line.kind for run in transcript.measured):
            transcript.show(Result(line.name, Unknown(f"{line.where}: the netlist has no {line.kind} analysis")))
    transient = next((run for run in (*own, *transcript.runs) if run.kind == "tran"), None)
    for signal, frequency, harmonics in circuit.outline.fourier if transient else ():
        operands = _LineOperands.on(circuit, Plot("line", transient), setup)
        count = harmonics + 1 if harmonics and circuit.outline.by_ltspice else HARMONICS
        arguments = operands.signal(signal), operands.value(frequency), Number(count), Number(GRID)
        thd = apply("thd", circuit.axis(operands.names.state.plot), *arguments)
        transcript.show(Result("thd", thd, is_printed=not circuit.outline.by_ltspice))


def measure(circuit: Circuit, transcript: Transcript, run: Run) -> None:
    """Note the `.meas` lines of a run's kind, which ngspice works out as soon as it ends."""
    if run in transcript.measured:
        return
    is_first = not any(earlier.kind == run.kind for earlier in transcript.measured)
    transcript.measured[run] = None
    lines = [line for line in circuit.outline.measurements if line.kind == run.kind]
    plot = Plot("line", run, saved=frozenset(re.findall(r"@\S+\]", " ".join(line.text for line in lines))))
    operands = _LineOperands.on(circuit, plot, run.setup)
    reader = Meas(run.kind, circuit.axis(plot), operands, circuit.version)
    for line in sorted(lines, key=lambda line: line.text.startswith("param=")) if _reads_ahead(lines) else lines:
        is_formula = line.text.startswith("param=")
        try:
            term = operands.value(line.text.removeprefix("param=")) if is_formula else reader.term(line.text)
        except NotFollowed as error:
            term = Unknown(f"{line.where}: {error}")
        if circuit.ends_early(run) and (line.text.startswith(("pp", "max_at", "min_at")) or "last" in line.text):
            term = Unknown(f"{line.where}: {ENDS_EARLY}")
        operands.names.state.plots[0].vectors[line.name] = term
        shown = Unknown(run.setup.fault) if run.setup.fault else term
        result = Result(line.name, shown, line.where, is_printed=not circuit.outline.by_ltspice)
        if is_formula and not is_first:
            reason = f"{line.where}: ngspice works out a .meas with param only after its first analysis"
            result = replace(result, term=Unknown(reason, meant=None if isinstance(term, Unknown) else term))
        elif (
            line.is_for_ngspice and not run.setup.fault and not (circuit.ends_early(run) and isinstance(term, Unknown))
        ):
            result = replace(result, by_ngspice=run, is_printed=False)
        transcript.show(result)


def _reads_ahead(lines: list[Measurement]) -> bool:
    """Whether a formula uses a later line's result, as it may since ngspice takes the formulas last."""
    names = [line.name for line in lines]
    formulas = ((place, line.text) for place, line in enumerate(lines) if line.text.startswith("param="))
    return any(set(re.findall(r"\w+", text)) & set(names[place + 1 :]) for place, text in formulas)


@dataclass
class _LineOperands:
    """On a dot line, a signal and a value may each be a formula of signals, `.param`s and earlier results."""

    names: Names
    setup: Setup

    @classmethod
    def on(cls, circuit: Circuit, plot: Plot, setup: Setup) -> _LineOperands:
        state = State(
            [Plot(CONSTANT_PLOT, vectors={"pi": Number(math.pi)}), plot], current=plot.name, last_run=plot.run
        )
        state.functions |= foreign.FUNCTIONS
        if circuit.outline.by_ltspice or "units=degrees" in circuit.deck.settings:
            state.variables["units"] = ("degrees",)
        return cls(Names(circuit, state, Held()), setup)

    def signal(self, text: str) -> Term:
        return apply("real", self.value(text))

    def value(self, text: str) -> Term:
        plain = re.sub(r"'([^']*)'|\{([^{}]*)\}", r"(\1\2)", re.sub(r"\bpar ?\(", "(", text)).replace("**", "^")
        try:
            tree = expressions.parse(foreign.respelt(plain, self.names.circuit, self.names.state.plot.run))
            return self.names.term(tree, self._given(tree))
        except NotFollowed as error:
            return Unknown(str(error))

    def _given(self, tree: expressions.Tree) -> dict[str, Term]:
        """The results and the `.param`s that a formula names. They come before nodes of the same names."""
        if isinstance(tree, expressions.Node):
            return {name: term for argument in tree.arguments for name, term in self._given(argument).items()}
        name, circuit = tree.text, self.names.circuit
        if name in self.names.state.plots[0].vectors:
            return {name: self.names.state.plots[0].vectors[name]}
        if name not in circuit.deck.parameter_names or tree.kind != "name":
            return {}
        value = circuit.outline.work_out(name, dict(self.setup.params))
        if value is None:
            return {name: Unknown(f'only ngspice knows "{name}"')}
        return {name: Parameter(name, value) if value == circuit.outline.work_out(name, {}) else Number(value)}
