"""Give an expression its meaning: look up its vectors as ngspice would, and fill in each `$`."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from netlists.errors import excerpt
from sizing.draft.script import expressions, functions
from sizing.draft.script.circuit import Circuit
from sizing.draft.script.expressions import HELD, Leaf, Node, Tree
from sizing.draft.script.operations import apply
from sizing.draft.script.state import Plot, State
from sizing.draft.script.terms import Listed, NotFollowed, Number, Term, Unknown, is_swept

CONSTANTS = {
    "pi": math.pi,
    "e": math.e,
    "c": 299_792_458.0,
    "kelvin": -273.15,
    "echarge": 1.602176634e-19,
    "boltz": 1.380649e-23,
    "planck": 6.62607015e-34,
    **dict.fromkeys(("yes", "true"), 1.0),
    **dict.fromkeys(("no", "false"), 0.0),
}
PARTS = {"vdb": "db", "vm": "mag", "vp": "ph", "vr": "real", "vi": "imag"}
PROBE = re.compile(r"(\w+\.)?(\w+) ?\((.*)\)")
_MOST_CALLS = 200
_LONGEST_LINE = 20_000
_DOLLAR = re.compile(r"\$([&#?]?)((?:[\w\-#@.]|\([^()]*\)|\[[^\[\]]*\])+)")
_WORD = re.compile(r'(?:"[^"]*"|[^\s"])+')


@dataclass
class Held:
    """The values of `$&name` that are no plain numbers. A mark with an index stands for each in a command's text."""

    values: list[tuple[str, Term]] = field(default_factory=list)

    def mark(self, name: str, term: Term) -> str:
        self.values.append((name, term))
        return f"\ue000{len(self.values) - 1}\ue001"

    def marked_in(self, text: str) -> list[tuple[str, Term]]:
        """Return the name and the term of each mark in a text."""
        return [self.values[int(index)] for index in HELD.findall(text)]


@dataclass
class Names:
    """What the names in a command stand for, in one state."""

    circuit: Circuit
    state: State
    held: Held
    _calls: int = 0

    @property
    def degrees(self) -> bool:
        units = self.state.variables.get("units", ())
        if isinstance(units, Unknown):
            raise NotFollowed(units.reason)
        return bool(units) and units[0].strip('"').startswith("d")

    def value(self, text: str) -> Term:
        """Return the term of an expression."""
        try:
            return self.term(expressions.parse(text))
        except NotFollowed as error:
            return Unknown(str(error))

    def term(self, tree: Tree, given: Mapping[str, Term] | None = None) -> Term:
        """Return the term of a parsed expression; `given` are names that come before all vectors."""
        if isinstance(tree, Leaf):
            return given[tree.text] if given and tree.text in given else self._leaf(tree)
        first = tree.arguments[0]
        if tree.function == "^" and isinstance(first, Leaf) and first.kind == "held":
            return Unknown("the sign of a $& value is not raised to the power with it")
        arguments = tuple(self.term(argument, given) for argument in tree.arguments)
        if tree.function in self.state.functions:
            return self._defined(tree, arguments)
        return self.call(tree.function, *arguments)

    def call(self, function: str, *arguments: Term) -> Term:
        return functions.call(function, arguments, axis=self.circuit.axis(self.state.plot), degrees=self.degrees)

    def vector(self, name: str) -> Term:
        """Look in the plot that the name begins with, or else in the current one and then among the constants."""
        prefix, _, rest = name.partition(".")
        plot = self.state.plot_named(prefix) if rest else None
        found = self._in_plot(plot, rest) if plot else None
        for where in (self.state.plot, self.state.plots[0]):
            found = found or self._in_plot(where, name)
        if found is None and self.state.plot.fault:
            return Unknown(self.state.plot.fault)
        return found or Unknown(f'no vector "{excerpt(name)}" is known at that point')

    def assign(self, name: str, term: Term) -> None:
        """As in ngspice, a name that only the constants have is set there, and so lasts from plot to plot."""
        plot, constants = self.state.plot, self.state.plots[0]
        if not plot.name:
            for each in self.state.plots:
                each.vectors[name] = Unknown(plot.fault)
        elif name in constants.vectors and not self._in_plot(plot, name):
            constants.vectors[name] = term
        else:
            plot.vectors[name] = term

    def _in_plot(self, plot: Plot, name: str) -> Term | None:
        """A node that was not saved is read all the same, unless ngspice would take a constant in its place."""
        if name in plot.vectors:
            return plot.vectors[name]
        chosen = plot.saved - {"savecurrents", "interp"}
        is_dropped = chosen and name in self.circuit.nodes and not chosen & {"all", "allv", name, f"v({name})"}
        if is_dropped and name in self.state.plots[0].vectors:
            return None
        return self.circuit.vector(plot, name, self.state)

    def _leaf(self, leaf: Leaf) -> Term:
        if leaf.kind == "held":
            return apply("six_digits", self.held.marked_in(leaf.text)[0][1])
        if leaf.kind == "number":
            value = expressions.number(leaf.text)
            is_read = value is not None and math.isfinite(value)
            return Number(value or 0.0) if is_read else Unknown(f'ngspice misreads the number "{excerpt(leaf.text)}"')
        probe = PROBE.fullmatch(leaf.text)
        if probe is None:
            return self.vector(leaf.text)
        plot, function, inside = probe[1] or "", probe[2], probe[3].replace(" ", "")
        if function == "i":
            return self.vector(f"{plot}{inside}#branch")
        if function != "v" and function not in PARTS:
            return self.vector(f"{plot}{function}({inside})")
        nodes = [self.vector(plot + node) for node in inside.split(",")]
        voltage = nodes[0] if len(nodes) == 1 else self.call("-", *nodes)
        return self.call(PARTS[function], voltage) if function in PARTS else voltage

    def _defined(self, call: Node, arguments: tuple[Term, ...]) -> Term:
        self._calls += 1
        names, _, body = self.state.functions[call.function].partition(")")
        keys = names.replace(",", " ").split()
        if len(keys) != len(arguments) or self._calls > _MOST_CALLS:
            raise NotFollowed(f"{call.function}() has other arguments, or calls itself")
        if any(re.search(rf"\bv\w*\([^()]*\b{re.escape(key)}\b", body) for key in keys):
            raise NotFollowed(f"{call.function}() takes the name of a node")
        return self.term(expressions.parse(body.lstrip(" =")), dict(zip(keys, arguments, strict=True)))

    def filled_in(self, text: str) -> str:
        """Return a command's text as ngspice's shell hands it on: each `$` replaced, and no braces or single quotes."""
        if "`" in text:
            raise NotFollowed("it takes what another program prints")
        text = _DOLLAR.sub(lambda found: " ".join(self._words_of(found[1], found[2])), text)
        if len(text) > _LONGEST_LINE or re.search(r"\{[^{}]*,[^{}]*\}", text):
            raise NotFollowed("it spreads into several commands' worth of words")
        return re.sub(r"[{}']", "", text)

    def _words_of(self, sign: str, name: str) -> tuple[str, ...]:
        if sign == "&":
            term = self.value(name) if "(" in name or name.endswith("]") else self.vector(name)
            if isinstance(term, Listed):
                return tuple(self._word(f"{name}[{index}]", item) for index, item in enumerate(term.items))
            return (self._word(name, term),)
        variables = self.state.variables | {"curplot": (self.state.current,) if self.state.current else _UNKNOWN_PLOT}
        stem, _, index = name.removesuffix("]").partition("[")
        words = variables.get(stem, Unknown(f'the block sets no variable "{excerpt(stem)}"'))
        if sign == "?":
            words = words if isinstance(variables.get(stem), Unknown) else (str(int(stem in variables)),)
        elif sign == "#" and not isinstance(words, Unknown):
            words = (str(len(words)),)
        elif index and not isinstance(words, Unknown):
            place = self.filled_in(index)
            is_inside = place.isdecimal() and len(place) < 6 and 1 <= int(place) <= len(words)
            words = (words[int(place) - 1],) if is_inside else Unknown(f"${stem} has no item {excerpt(index)}")
        return (self.held.mark("", words),) if isinstance(words, Unknown) else words

    def _word(self, name: str, term: Term) -> str:
        if isinstance(term, Number):
            return f"{term.value:g}"
        if is_swept(term):
            return self.held.mark("", Unknown(f"$&{excerpt(name)} is a whole sweep"))
        return self.held.mark(name, apply("real", term))


_UNKNOWN_PLOT = Unknown("which plot is current depends on the simulation")


def words_in(text: str) -> list[str]:
    """Split a command into its words, without their quotes.

    >>> words_in('a "b c" d')
    ['a', 'b c', 'd']
    """
    return [word.replace('"', "") for word in _WORD.findall(text)]
