"""Turn what follows the name of a `meas` command or a `.meas` line into a term."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Protocol

from netlists.errors import excerpt
from sizing.draft.script import expressions, sampled
from sizing.draft.script.operations import REDUCTIONS, apply
from sizing.draft.script.terms import NotFollowed, Number, Term, Unknown, is_complex, is_swept
from sizing.draft.script.vectors import PARTS, PROBE, Names

_KEY = re.compile(r" (at|from|to|td|val|rise|fall|cross)=")
_EDGES = {"cross": "cross", "rise": "rising", "fall": "falling"}
_ONE_NAME = re.compile(r'[^\s()*/+]+|(?:\w+\.)?(?:v|i|vdb|vm|vp|vr|vi)\([^(),]+\)|"[^"]+"')
_LONG_PART = re.compile(r"(?<![\w#])v([mprid])[a-z]*(?=\()")
"""A `meas` looks only at the letter after the v, so `vmag(out)` is `vm(out)`."""
_NO_START, _NO_END = Number(-math.inf), Number(math.inf)


class Operands(Protocol):
    """Reads the signals and the values of a line."""

    def signal(self, text: str) -> Term: ...
    def value(self, text: str) -> Term: ...


@dataclass
class Meas:
    """Reads the lines that measure one sweep."""

    kind: str
    axis: Term
    operands: Operands
    version: int

    def term(self, text: str) -> Term:
        """Return the term of a text such as "max v(out) from=1u"; raise `NotFollowed` for one of no known form."""
        text = _LONG_PART.sub(lambda found: "vdb" if found[1] == "d" else f"v{found[1]}", text)
        function, _, rest = re.sub(r" last\b(?!=)", " cross=last", text).partition(" ")
        if function in ("trig", "delay"):
            start, end = self._moments(*f" {rest}".partition(" targ")[::2])
            return apply("-", end, start)
        if function == "when":
            return self._moment(*_clause(rest))
        if function in ("find", "deriv", "derivative"):
            return self._found(rest, is_slope=function != "find")
        how = "integ" if function == "integral" else function
        if how not in REDUCTIONS:
            raise NotFollowed(f'"{excerpt(function)}" is no function of meas')
        measured, _, trigger = rest.partition(" trig ")  # LTspice's way to give a range
        signal, keys = _clause(measured)
        ends = self._moments(*f" {trigger}".partition(" targ")[::2]) if trigger else self._range(keys)
        if how == "integ" and self.kind == "noise":  # LTspice adds the powers
            return apply("sqrt", apply(how, self.axis, apply("**", self._wave(signal), Number(2)), *ends))
        return apply(how, self.axis, self._wave(signal), *ends)

    def _wave(self, text: str) -> Term:
        wave = self.operands.signal(text)
        if not is_swept(wave) and not isinstance(wave, Unknown):
            raise NotFollowed(f'"{excerpt(text)}" is no sweep')
        return wave

    def _found(self, text: str, *, is_slope: bool) -> Term:
        found, _, condition = text.partition(" when ")
        signal, keys = _clause(found)
        if not condition and "at" not in keys:
            return self.operands.signal(signal)  # LTspice's form for an operating point
        wave = apply("derivative", self.axis, self._wave(signal)) if is_slope else self._wave(signal)
        place = self._moment(*_clause(condition)) if condition else self.operands.value(keys["at"])
        return apply("at", self.axis, wave, place)

    def _moments(self, trigger: str, target: str) -> tuple[Term, Term]:
        ends = [_clause(trigger), _clause(target)]
        shared = next((keys["from"] for _, keys in ends if "from" in keys), None)  # one end's holds for both
        moments = []
        for signal, keys in ends:
            if "at" in keys:
                moments.append(self.operands.value(keys["at"]))
            elif "val" in keys and _EDGES.keys() & keys.keys():
                moments.append(self._moment(f"{signal}={keys['val']}", ({"from": shared} if shared else {}) | keys))
            else:
                raise NotFollowed("trig and targ each need a val, and a rise, a fall or a cross")
        return moments[0], moments[1]

    def _moment(self, condition: str, keys: dict[str, str]) -> Term:
        signal, equals, other = condition.partition("=")
        if not equals:
            raise NotFollowed('its "when" has no "="')
        wave, level = self._wave(signal), self.operands.value(other)
        if is_swept(level):
            wave, level = apply("-", wave, level), Number(0)
        edge = next((key for key in reversed(keys) if key in _EDGES), None)
        nth = Number(0) if edge is None else Number(-1) if keys[edge] == "last" else self.operands.value(keys[edge])
        if edge and keys[edge] != "last" and not (isinstance(nth, Number) and nth.value >= 1):
            raise NotFollowed(f"its {edge} is no fixed count")
        start, end = self._range(keys)
        if "td" in keys and self.kind == "tran":
            delay = self.operands.value(keys["td"])
            start = delay if start == _NO_START else apply("larger", start, delay)
        return apply(_EDGES[edge or "cross"], self.axis, wave, level, nth, start, end, Number(self.version))

    def _range(self, keys: dict[str, str]) -> tuple[Term, Term]:
        start = self.operands.value(keys["from"]) if "from" in keys else _NO_START
        end = self.operands.value(keys["to"]) if "to" in keys else _NO_END
        if self.kind != "dc":
            return start, _NO_END if end == Number(0) else end
        is_downward = isinstance(start, Number) and isinstance(end, Number) and start.value > end.value
        return (end, start) if is_downward else (start, end)


def _clause(text: str) -> tuple[str, dict[str, str]]:
    """The text before the first `key=`, and the keys' values."""
    first, *rest = _KEY.split(f" {text.strip()}")
    return first.strip(), dict(zip(rest[::2], map(str.strip, rest[1::2]), strict=True))


@dataclass
class _CommandOperands:
    """A command takes single vectors and numbers. Where a line has more, `faults` says what ngspice makes of it."""

    names: Names
    kind: str
    faults: list[str] = field(default_factory=list)

    def signal(self, text: str) -> Term:
        probe = PROBE.fullmatch(text)
        if not _ONE_NAME.fullmatch(text) or (probe and probe[2] in PARTS and self.kind != "ac"):
            self.faults.append(f'ngspice\'s meas takes one vector, not "{excerpt(text)}"')
            return apply("real", self.names.value(text))
        if probe is None:
            return apply("real", self.names.vector(text.strip('"')))
        if probe[2] not in PARTS:
            return apply("real", self.names.value(text))
        vector = self.names.value(f"{probe[1] or ''}v({probe[3]})")
        return self.names.call(PARTS[probe[2]], vector) if is_complex(vector) else vector

    def value(self, text: str) -> Term:
        term = self.names.value(text)
        is_single = expressions.number(text) is not None or re.fullmatch(r"-?\ue000\d+\ue001|[\w.#]+", text)
        if is_swept(term) and (self.kind == "ac" and (is_complex(term) or PROBE.fullmatch(text))):
            self.faults.append("ngspice's meas misreads a complex signal as a level")
        elif not is_single and self.names.circuit.version < sampled.NEWEST and not _is_vector(text, term):
            self.faults.append(f'this ngspice does not work out "{excerpt(text)}" in a meas; put it into a let')
        return apply("real", term)


def _is_vector(text: str, term: Term) -> bool:
    return bool(PROBE.fullmatch(text) and _ONE_NAME.fullmatch(text) and is_swept(term))


def of_command(names: Names, kind: str, text: str) -> Term:
    """Return the term of a `meas` command on the current plot."""
    plot = names.state.plot
    if plot.run and plot.run.kind != kind:
        return Unknown(f'the analysis before it is "{plot.run.kind}", not "{excerpt(kind)}"')
    operands = _CommandOperands(names, kind)
    if text.startswith(("deriv", "integral", "param")):
        operands.faults.append("ngspice's meas command lacks this function")
    if kind == "noise" or re.match(r"\w+ .* trig ", text):
        operands.faults.append("ngspice's meas command lacks this form")
    reader = Meas(kind, names.circuit.axis(plot), operands, names.circuit.version)
    try:
        term = names.value(text.removeprefix("param").lstrip(" =")) if text.startswith("param") else reader.term(text)
    except NotFollowed as error:
        return Unknown(str(error))
    return Unknown(operands.faults[0], meant=term) if operands.faults and not isinstance(term, Unknown) else term
