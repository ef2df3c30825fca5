"""Bind measures to the decks and analyses of a corner: look up every name, and turn each tree into steps."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from netlists import did_you_mean
from sizing import fields
from sizing.analyses.catalogue import all_kinds, result_functions
from sizing.errors import ProblemError, located
from sizing.measures import probes
from sizing.measures.bind_probes import ProbeBinder
from sizing.measures.catalogue import LIBRARY
from sizing.measures.functions import OPERATORS
from sizing.measures.parse import (
    NAME_FUNCTIONS,
    SPREAD,
    Call,
    Chain,
    Name,
    Node,
    Number,
    Probe,
    Within,
    children,
    names_in,
    parse,
    spread_of,
)
from sizing.measures.program import Step
from sizing.measures.scope import Scope
from sizing.measures.steps import Steps

FUNCTIONS = sorted({*LIBRARY, *result_functions(), *NAME_FUNCTIONS, "phase", SPREAD})
_OTHER_TOOLS = {
    "mean(y)": "avg average",
    "peak_to_peak(y)": "pp p2p ptp",
    "integral(y)": "integ",
    "derivative(y)": "deriv d ddt",
    "db(v(node))": "vdb",
    "mag(v(node))": "vm",
    "phase(y)": "vp ph cph",
    "cross(y, level)": "when",
    "rising(y, level)": "rise",
    "falling(y, level)": "fall",
    "at(y, x)": "find value",
    "op(device, ic), or the like": "ic ib ie id ig is gm gds vgs vds vth vdsat",
    "100 * mean(y) / max(y) for a logic signal": "duty duty_cycle dutycycle",
    "1 / frequency(y)": "period",
    "log10(y), or ln(y) for the natural one": "log",
}
"""What to write for the functions of `.meas`, of ngspice's shell and of other calculators."""
_INSTEAD = {name: f"; write {ours}" for ours, names in _OTHER_TOOLS.items() for name in names.split()}


class Named(NamedTuple):
    """A spec's measure, which other measures may use by the spec's name."""

    name: str
    analysis: str
    measure: str | Callable[[Scope], Callable[[probes.Source], Any]]
    """An expression, or what makes a step's function for the analysis."""


class _Reference(NamedTuple):
    """A definition as read in some analysis, or a spec."""

    table: str
    name: str
    analysis: str


class Binder:
    """Collects the steps of measures, in which what they share stands once.

    Args:
        scope: Where an expression is read.
        others: By analysis, where else it may read: `dm.v(out)`.
        specs: By their names in lower case.
    """

    def __init__(
        self, scope: Scope, others: Mapping[str, Scope] | None = None, specs: Mapping[str, Named] | None = None
    ) -> None:
        self._scope = scope
        self._scopes = {**(others or {}), scope.analysis: scope}
        self._specs = specs or {}
        self._bound: dict[_Reference, int] = {}
        self._binding = _Reference("", "", "")
        self._steps = Steps(self._scopes)
        self.steps = self._steps.listed
        self.probes = {analysis: ProbeBinder(each) for analysis, each in self._scopes.items()}
        self.doubts: dict[str, None] = {}
        """Warnings, each with its place."""

    def spec(self, name: str) -> int:
        """Bind a spec's measure, and return its last step. Of `spread(x)`, that is the last step of x."""
        spec = self._specs[name.lower()]
        reference = _Reference("specs", name.lower(), spec.analysis)
        self._bind_references([reference])
        index = self._bound[reference]
        if self.steps[index].is_complex:
            raise ProblemError(
                f"{spec.measure} is complex" + " in an AC analysis" * (self.steps[index].sweep is not None),
                place=f"specs.{name}.measure",
                remedy="take its mag(), db(), phase() or gain()",
            )
        return index

    def expression(self, text: str, analysis: str | None = None) -> int:
        """Bind any expression, by default in the binder's own scope, and return its last step."""
        scope = self._scope if analysis is None else self._scopes[analysis]
        self._bind_references(list(self._unbound(parse(text), scope)))
        return self._bind(parse(text), scope)

    @property
    def used_definitions(self) -> set[str]:
        return {reference.name for reference in self._bound if reference.table == "define"}

    # Definitions and specs

    def _bind_references(self, waiting: list[_Reference]) -> None:
        """Bind some, and those that they need: deepest first and without recursion, as chains may be long."""
        path: dict[_Reference, None] = {}
        while waiting:
            reference = self._binding = waiting[-1]
            if reference in self._bound:
                waiting.pop()
                continue
            scope = self._scopes[reference.analysis]
            with located(self._place(reference)):
                body = self._body(reference)
                needed = list(self._unbound(body, scope)) if body else []
                if needed:
                    path[reference] = None
                    _check_circle(path, needed)
                    waiting += needed
                    continue
                index = self._bound[reference] = self._bind(body, scope) if body else self._function(reference)
            path.pop(reference, None)
            if reference.table == "define":
                self.steps[index] = self.steps[index]._replace(text=reference.name)
        self._binding = _Reference("", "", "")

    def _place(self, reference: _Reference) -> str:
        if reference.table == "define":
            return f"define.{reference.name}"
        return f"specs.{self._specs[reference.name].name}.measure"

    def _body(self, reference: _Reference) -> Node | None:
        """Return None for a measure that is a Python function."""
        if reference.table == "define":
            return parse(self._scope.define[reference.name])
        measure = self._specs[reference.name].measure
        return (spread_of(measure) or parse(measure)) if isinstance(measure, str) else None

    def _function(self, reference: _Reference) -> int:
        spec = self._specs[reference.name]
        assert not isinstance(spec.measure, str)
        self.probes[spec.analysis].saves["all"] = None
        self.probes[spec.analysis].by_device = True
        function = spec.measure(self._scopes[spec.analysis])
        step = Step("function", function, arguments=(0,), text=spec.name, reads=frozenset({spec.analysis}))
        return self._steps.add(step._replace(is_list=True), key=reference)

    def _unbound(self, tree: Node, scope: Scope) -> Iterator[_Reference]:
        if isinstance(tree, Name):
            reference = self._reference(tree.name.lower(), scope)
            if reference and reference not in self._bound:
                yield reference
        for child in children(tree):
            yield from self._unbound(child, self._within(tree) if isinstance(tree, Within) else scope)

    def _reference(self, name: str, scope: Scope) -> _Reference | None:
        """A name is a definition's before a parameter's, and a spec's last of all. No spec names itself."""
        if name in scope.define and name not in scope.constants:
            return _Reference("define", name, scope.analysis)
        if self._is_other_spec(name) and not _is_parameter(name, scope) and name != scope.command.axis:
            return _Reference("specs", name, self._specs[name].analysis)
        return None

    def _is_other_spec(self, name: str) -> bool:
        return name in self._specs and self._binding[:2] != ("specs", name)

    # Trees

    def _bind(self, tree: Node, scope: Scope) -> int:
        match tree:
            case Number(value):
                return self._steps.constant(value, f"{value:g}")
            case Name(name):
                return self._name(name, scope)
            case Within(inner=inner):
                return self._bind(inner, self._within(tree))
            case Chain(first, rest, text):
                index = self._bind(first, scope)
                for operator, operand in rest:
                    index = self._steps.call(operator, (index, self._bind(operand, scope)), text, scope)
                return index
            case Probe():
                ends = tuple(map(self._steps.leaf, self.probes[scope.analysis].steps(tree)))
                return ends[0] if len(ends) == 1 else self._steps.call("-", ends, tree.text, scope)
            case Call():
                return self._call(tree, scope)

    def _within(self, tree: Within) -> Scope:
        names = [analysis for analysis in self._scopes if analysis]
        if not names:
            raise ProblemError(f'unknown analysis "{tree.analysis}"', remedy="add it to [analyses]")
        return self._scopes[fields.known(tree.analysis, names, what="analysis")]

    def _name(self, name: str, scope: Scope) -> int:
        lower = name.lower()
        reference = self._reference(lower, scope)
        if reference and reference.table == "specs":
            return self._other_spec(reference)
        if self._is_other_spec(lower):
            self._doubt_hidden_spec(lower)
        if reference:
            return self._bound[reference]
        if lower in scope.constants:
            return self._steps.constant(scope.constants[lower], name)
        if lower in scope.sizes or (scope.deck and lower in scope.deck.parameter_names):
            if lower in scope.command.swept_devices and self._binding.table:
                self.doubts[
                    f'{self._place(self._binding)}: "{name}" is the .param, which keeps its value while '
                    f'{scope.analysis} sweeps the device of that name; to sweep the .param, write "dc {{{lower}}} ..."'
                ] = None
            return self._steps.leaf(self.probes[scope.analysis].parameter(name))
        if lower == "pi":
            return self._steps.constant(math.pi, name)
        if lower == scope.command.axis:
            return self._steps.leaf(self.probes[scope.analysis].axis())
        raise ProblemError(f'"{name}" is no parameter or definition', remedy=self._advice(name, scope))

    def _other_spec(self, reference: _Reference) -> int:
        spec = self._specs[reference.name]
        if isinstance(spec.measure, str) and spread_of(spec.measure):
            raise ProblemError(
                f'"{spec.name}" is a spread, which no single corner has', remedy="give it a limit of its own"
            )
        return self._bound[reference]

    def _doubt_hidden_spec(self, name: str) -> None:
        spec = self._specs[name]
        rests_on_it = isinstance(spec.measure, str) and {name, self._binding.name} & {*names_in(parse(spec.measure))}
        if self._binding.table and not rests_on_it:
            self.doubts[
                f'{self._place(self._binding)}: "{name}" is read as the parameter, definition or axis of that name, '
                "not as the spec; to use the spec's value, rename the spec"
            ] = None

    def _advice(self, name: str, scope: Scope) -> str:
        lower, deck = name.lower(), scope.deck
        if deck and lower in deck.nodes:
            return f"; for the node's voltage write v({name})"
        if any(lower in kind.axes for kind in all_kinds().values()):
            axis = scope.command.axis
            return f"; this analysis's axis is called {axis}" if axis else "; this spec's analysis has no axis"
        if lower in FUNCTIONS:
            return f"; it is a function, so write {lower}(...)"
        specs = filter(self._is_other_spec, self._specs)
        valid = [*scope.define, *scope.sizes, *scope.constants, *(deck.parameter_names if deck else ()), *specs]
        return did_you_mean(lower, valid) or "; add it to [define] or [parameters]"

    def _call(self, call: Call, scope: Scope) -> int:
        name = call.function
        if name not in FUNCTIONS and name not in OPERATORS:
            advice = _INSTEAD.get(name) or did_you_mean(name, FUNCTIONS) or f"; use one of: {', '.join(FUNCTIONS)}"
            raise ProblemError(f'unknown function "{name}"', remedy=advice)
        if name == SPREAD:
            raise ProblemError(
                "spread(x) compares corners, so it must be a spec's whole measure, with one argument",
                remedy="move the rest inside, as in spread(100 * v(out) / 1.2)",
            )
        arguments = tuple(self._bind(argument, scope) for argument in call.arguments)
        if name in result_functions():
            found = self._steps.leaf(self.probes[scope.analysis].result(name, call.text, len(arguments)))
            return self._steps.nth(found, arguments[0], call.text) if arguments else self._steps.whole(found)
        return self._steps.call(name, arguments, call.text, scope)


def _is_parameter(name: str, scope: Scope) -> bool:
    in_deck = scope.deck is not None and name in scope.deck.parameter_names
    return in_deck or name in scope.constants or name in scope.sizes or name == "pi"


def _check_circle(path: Collection[_Reference], needed: list[_Reference]) -> None:
    """`path` leads to the reference that needs the others."""
    if again := next((reference for reference in needed if reference in path), None):
        names = [each.name for each in (*list(path)[list(path).index(again) :], again)]
        circle = " -> ".join(names if len(names) < 10 else [*names[:8], "...", names[-1]])
        raise ProblemError(f"is defined by itself ({circle})", remedy="break the circle")
