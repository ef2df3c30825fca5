"""What a bench runs and prints, in order."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from sizing.draft.script.operations import OF_MEAS
from sizing.draft.script.terms import Applied, Listed, Number, Parameter, Run, Term, Unknown, is_swept, parts, readings

ALWAYS = Number(1)


@dataclass(frozen=True)
class Result:
    """A number that the bench shows under a name."""

    name: str
    term: Term
    where: str = field(default="", compare=False)
    condition: Term = field(default=ALWAYS, compare=False)
    """It is shown only where this is 1."""
    may_be_absent: bool = field(default=False, compare=False)
    """Whether it is dropped without a word if ngspice has no such value."""
    by_ngspice: Run | None = None
    """The run on which ngspice can work out the `.meas` line of this name by itself."""
    is_printed: bool = field(default=True, compare=False)
    """Whether plain ngspice prints what its term gives, as it need not for another simulator's line."""


@dataclass
class Transcript:
    runs: dict[Run, None] = field(default_factory=dict)
    measured: dict[Run, None] = field(default_factory=dict)
    """The runs after which ngspice has worked out the netlist's `.meas` lines."""
    results: dict[Result, Result] = field(default_factory=dict)
    """Each under itself, so that what is printed again counts once."""
    derived: dict[str, Result] = field(default_factory=dict)
    """The last value of each `let` that makes a number of the results of `meas` commands."""
    warnings: dict[str, None] = field(default_factory=dict)
    ran_dot_lines: bool = False
    condition: Term = ALWAYS
    """Under which the commands at hand are reached."""
    _names: set[str] = field(default_factory=set)

    def warn(self, warning: str) -> None:
        self.warnings[warning] = None

    def show(self, result: Result) -> None:
        """Note a value. A sweep, and a number that follows from no circuit, make no result."""
        term = result.term
        if isinstance(term, Listed):
            for index, item in enumerate(term.items):
                self.show(replace(result, name=f"{result.name}[{index}]", term=item))
            return
        is_of_circuit = bool(readings(term)) or any(isinstance(part, Unknown | Parameter) for part in parts(term))
        if is_swept(term) or not is_of_circuit or not result.name:
            return
        result = replace(result, condition=self.condition)
        if isinstance(self.condition, Unknown) and result not in self.results:
            result = replace(result, term=Unknown(self.condition.reason), condition=ALWAYS)
        known = self.results.setdefault(result, result)
        if known.condition != result.condition and known.condition != ALWAYS:
            self.results[result] = replace(known, condition=ALWAYS)
        self._names.add(result.name)

    def derive(self, result: Result) -> None:
        """Note a `let`, if it is a single number that rests on a `meas`."""
        self.derived.pop(result.name, None)
        rests = any(isinstance(part, Applied) and part.operation in OF_MEAS for part in parts(result.term))
        if rests and isinstance(result.term, Applied) and not result.term.is_swept and self.condition == ALWAYS:
            self.derived[result.name] = result

    def all_results(self) -> list[Result]:
        """Return what is printed, and then what is only worked out."""
        return [*self.results.values(), *(each for name, each in self.derived.items() if name not in self._names)]
