"""The circuit with its subcircuits expanded, and the value that each parameter has in each instance."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from netlists import limits
from netlists.deck.expressions import Call, ExpressionError, parse_expression
from netlists.deck.formulas import OPERATIONS, RANDOM, Formulas, Unknown, Value
from netlists.errors import excerpt
from netlists.structure.scopes import Scope
from netlists.text.cards import Card, Definition
from netlists.text.elements import Element
from netlists.text.functions import FOREIGN


@dataclass
class Evaluation:
    """What the instances of one circuit share."""

    formulas: Formulas
    inputs: Mapping[str, Value]  # top-level parameters that are set from outside
    operations: Mapping[str, str] = field(default_factory=dict)  # that the user's ngbehavior changes
    depth: int = 0
    calls: int = 0


@dataclass(eq=False)
class Instance:
    """The top level, or one use of a subcircuit."""

    scope: Scope
    evaluation: Evaluation
    parent: Instance | None = None
    element: Element | None = None  # the X line
    prefix: str = ""  # "x1.x2."
    sure: bool = True  # False where an .if or a second definition may leave it out
    _values: dict[str, Value | None] = field(default_factory=dict)

    def inside(self, element: Element) -> list[Instance]:
        """What an X line stands for: one instance, unless its subcircuit has several definitions."""
        scopes = self.scope.subcircuits_named(element.model_name)
        sure = self.has_for_sure(element) and len(scopes) == 1
        prefix = f"{self.prefix}{element.card.head}."
        return [
            Instance(scope, self.evaluation, parent=self, element=element, prefix=prefix, sure=sure) for scope in scopes
        ]

    def has_for_sure(self, element: Element) -> bool:
        return self.sure and element.card not in self.scope.conditional

    def elements(self) -> list[Element]:
        return self.scope.own_elements()

    def outwards(self) -> Iterator[Instance]:
        instance: Instance | None = self
        while instance:
            yield instance
            instance = instance.parent

    def value(self, name: str) -> Value:
        """As in ngspice, a name that a subcircuit lacks is looked up in the instance that uses it."""
        for instance in self.outwards():
            if instance.parent is None and name in self.evaluation.inputs:
                return self.evaluation.inputs[name]
            if name in instance.scope.parameters:
                return instance._own_value(name)
        return Unknown(f'"{name}" has no value until ngspice runs')

    def _own_value(self, name: str) -> Value:
        definition = self.scope.parameters[name]
        if name not in self._values:
            self._values[name] = None
            self._values[name] = self._work_out(name, definition)
        value = self._values[name]
        if value is not None:
            return value
        if self.parent is None and definition.card not in self.scope.conditional:
            raise definition.card.error(
                f'the parameter "{name}" is defined in terms of itself', remedy="break the circle"
            )
        return Unknown(f'"{name}" is defined in terms of itself')

    def _work_out(self, name: str, definition: Definition) -> Value:
        given = self.element.assigned.get(name) if self.element else None
        if not given or not self.element or not self.parent:
            if definition.card in self.scope.conditional:
                return Unknown(f'"{name}" is defined under an .if')
            return self.evaluate(definition.text, definition.card, own=name)
        value = self.evaluate(given.text, self.element.card, own=name)
        # ngspice 39 reads the X line's other names as the subcircuit's own; other simulators as the caller's.
        outside = self.parent.evaluate(given.text, self.element.card)
        return value if isinstance(outside, Unknown) or outside == value else Unknown(f'"{name}" is ambiguous')

    def evaluate(self, text: str, card: Card, own: str = "", arguments: Mapping[str, Value] | None = None) -> Value:
        """`own` names the parameter that `text` defines: in `w={w}` the second is the caller's."""
        evaluation = self.evaluation
        try:
            postfix = parse_expression(text)
        except ExpressionError as error:
            return Unknown(f'"{excerpt(text)}" cannot be read: {error}')
        if evaluation.depth >= limits.DEFINITION_DEPTH:
            return Unknown(f"more than {limits.DEFINITION_DEPTH} definitions each wait for the next")
        if evaluation.depth == 0:
            evaluation.calls = 0
        evaluation.depth += 1
        stack: list[Value] = []
        for item in postfix:
            if isinstance(item, Call):
                first = len(stack) - item.arguments
                stack[first:] = [self._call(item.name, stack[first:], card)]
            elif isinstance(item, float):
                stack.append(item if math.isfinite(item) else Unknown("a number is too large"))
            elif arguments and item in arguments:
                stack.append(arguments[item])
            else:
                holder = self.parent if item == own and self.parent else self
                stack.append(holder.value(item))
        evaluation.depth -= 1
        return stack[0]

    def _call(self, name: str, arguments: list[Value], card: Card) -> Value:
        functions = (scope.functions.get(name) for scope in self.scope.outwards()) if name[0].isalnum() else ()
        function = next(filter(None, functions), None)
        if function and function.arguments is not None and len(function.arguments) == len(arguments):
            self.evaluation.calls += 1
            if self.evaluation.calls > limits.FUNCTION_CALLS:
                raise card.error(
                    f'"{name}" expands into more than {limits.FUNCTION_CALLS:,} calls',
                    remedy="put the values that it repeats in parameters",
                )
            if self.evaluation.depth >= limits.DEFINITION_DEPTH:
                raise function.card.error(
                    f'the function "{name}" calls itself, or too long a chain', remedy="ngspice cannot"
                )
            bound = dict(zip(function.arguments, arguments, strict=True))
            return self.evaluate(function.text, function.card, arguments=bound)
        if name in OPERATIONS.get(len(arguments), ()):
            return self.evaluation.formulas.apply(self.evaluation.operations.get(name, name), arguments)
        if name in FOREIGN and len(arguments) in FOREIGN[name].counts:
            bound = {f"x{index}": argument for index, argument in enumerate(arguments)}
            return self.evaluate(FOREIGN[name].written_out(list(bound)), card, arguments=bound)
        return Unknown(f"{name}() is random" if name in RANDOM else f"only ngspice knows the function {name}()")


def as_written(top: Scope, fixed: Collection[str] = ()) -> Instance:
    """Return the top level with the netlist's own values, but for the parameters in `fixed`, which stay variables."""
    formulas = Formulas()
    return Instance(top, Evaluation(formulas, {name: formulas.variable(name) for name in fixed}))


def constant(text: str) -> float | None:
    """Return the value of a number, or of a formula of numbers alone; None for anything else.

    >>> constant("'2.5 * 4'"), constant("{w}")
    (10.0, None)
    """
    value = as_written(Scope()).evaluate(text, Card(file="", line=0, start=0, raw=text, head=""))
    return value if isinstance(value, float) else None
