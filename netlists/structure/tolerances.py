"""Work a sample's draws into the top-level parameters that have a tolerance."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from netlists.deck.formulas import Formulas, Unknown, Value
from netlists.deck.sample_deck import Deviations
from netlists.errors import NetlistError
from netlists.structure.instances import Evaluation, Instance
from netlists.structure.scopes import Scope


class Draw(NamedTuple):
    """How a sample moves one parameter from its nominal value."""

    name: str
    """Of the value, given with those of the design, that carries the draw."""
    relative: bool
    """Whether the draw is a factor; else it is an amount to add."""


class NothingToVary(NetlistError):
    """A parameter has a tolerance, but only ngspice can work out its nominal value."""

    parameter: str


def deviations(top: Scope, given: Iterable[str], draws: Mapping[str, Draw]) -> Deviations:
    """Return the formula of each parameter in `draws`, in terms of the `given` parameters and the draws."""
    formulas = Formulas()
    inputs = {name: formulas.variable(name) for name in given}
    deviating = _Deviating(top, Evaluation(formulas, inputs), draws)
    results = []
    for name in draws:
        value = deviating.value(name)
        if isinstance(value, Unknown):
            error = NothingToVary(
                f"it has no value to vary around, as {value.reason}",
                remedy="give the tolerance to a .param of its own, and multiply the two in the netlist",
            )
            error.parameter = name
            raise error
        results.append((name, formulas.index(value)))
    return Deviations(steps=formulas.steps, results=tuple(results))


class _Deviating(Instance):
    """The top level, with the draws worked in: a `.param` that follows from another also follows its deviation."""

    def __init__(self, top: Scope, evaluation: Evaluation, draws: Mapping[str, Draw]) -> None:
        super().__init__(top, evaluation)
        self._draws = draws

    def value(self, name: str) -> Value:
        nominal = super().value(name)
        if name not in self._draws:
            return nominal
        draw, formulas = self._draws[name], self.evaluation.formulas
        return formulas.apply("*" if draw.relative else "+", [nominal, formulas.variable(draw.name)])
