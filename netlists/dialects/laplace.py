"""A source whose gain is a ratio of polynomials in s, as a chain of integrators.

For H(s) = Σ b_k s^k / Σ a_k s^k of order n, the nodes z_0 to z_n hold z_k = (s/w)^k z_0. Each z_k is the voltage of a
capacitor 1/w that the current z_(k+1) charges. With the input u and the output y,

    z_n = u - Σ_(k<n) a_k/a_n · w^(k-n) · z_k          y = Σ b_k/a_n · w^(k-n) · z_k

w is the geometric mean of the poles that are not 0, which keeps all z_k of one size. Unlike ngspice's `s_xfer`, the
chain has the right operating point and passes noise on, and its coefficients may be sized.
"""

import re
from itertools import zip_longest
from typing import NamedTuple

from netlists import limits
from netlists.dialects.rule import Line, term
from netlists.errors import NetlistError, excerpt
from netlists.structure.instances import constant
from netlists.text.cards import assignments

_Coefficient = float | str  # a number, or a formula of parameters
_Polynomial = list[_Coefficient]  # from the constant term up

_TOKEN = re.compile(r"[0-9.]++(?:e[-+]?[0-9]++)?+\w*+|\w++|\*\*|\S")
_PSPICE = re.compile(r"\S++ \S++ \S++ laplace ?(\{.*?\}) ?=? ?(\{.*\})")
_OF_THE_CONVOLUTION = ("window", "nfft", "mtol")  # by which LTspice simulates a transient


class _Ratio(NamedTuple):
    above: _Polynomial
    below: _Polynomial

    def times(self, other: "_Ratio") -> "_Ratio":
        return _Ratio(_product(self.above, other.above), _product(self.below, other.below))

    def plus(self, other: "_Ratio") -> "_Ratio":
        if self.below == other.below:
            return _Ratio(_sum(self.above, other.above), self.below)
        above = _sum(_product(self.above, other.below), _product(other.above, self.below))
        return _Ratio(above, _product(self.below, other.below))

    @property
    def inverse(self) -> "_Ratio":
        return _Ratio(self.below, self.above)

    @property
    def formula(self) -> str | None:
        """None if it depends on s."""
        return f"(({self.above[0]})/({self.below[0]}))" if len(self.above) == len(self.below) == 1 else None


def _without_s(formula: str) -> _Ratio:
    value = constant(formula)
    return _Ratio([formula if value is None else value], [1.0])


def _times(one: _Coefficient, other: _Coefficient) -> _Coefficient:
    if isinstance(one, float) and isinstance(other, float):
        return one * other
    return 0.0 if 0 in (one, other) else other if one == 1 else one if other == 1 else f"({one})*({other})"


def _plus(one: _Coefficient, other: _Coefficient) -> _Coefficient:
    if isinstance(one, float) and isinstance(other, float):
        return one + other
    return other if one == 0 else one if other == 0 else f"({one})+({other})"


def _sum(one: _Polynomial, other: _Polynomial) -> _Polynomial:
    found = [_plus(*pair) for pair in zip_longest(one, other, fillvalue=0.0)]
    while len(found) > 1 and found[-1] == 0:
        found.pop()
    return found


def _product(one: _Polynomial, other: _Polynomial) -> _Polynomial:
    found: _Polynomial = [0.0]
    for power, factor in enumerate(one):
        found = _sum(found, [*[0.0] * power, *(_times(factor, each) for each in other)])
    return found


class _Parser:
    """Multiplies a formula of s out."""

    def __init__(self, line: Line, formula: str) -> None:
        self._line, self._depth = line, 0
        self._tokens = _TOKEN.findall(term(formula).replace("^", "**"))[::-1]

    def ratio(self) -> _Ratio:
        found = self._sum()
        if self._tokens:
            raise self._unreadable()
        return found

    def _takes(self, *tokens: str) -> str:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in tokens else ""

    def _sum(self) -> _Ratio:
        found = self._product()
        while self._tokens[-1:] in (["+"], ["-"]):  # the sign goes with the next product
            found = self._limited(found.plus(self._product()))
        return found

    def _product(self) -> _Ratio:
        found = self._power()
        while operator := self._takes("*", "/"):
            factor = self._power()
            found = self._limited(found.times(factor if operator == "*" else factor.inverse))
        return found

    def _sign(self) -> _Ratio:
        sign = 1.0
        while token := self._takes("+", "-"):
            sign *= -1 if token == "-" else 1
        return _Ratio([sign], [1.0])

    def _power(self) -> _Ratio:
        sign, found = self._sign(), self._operand()
        while self._takes("**"):
            base, exponent = found, self._sign().times(self._operand()).formula
            count = constant(exponent) if exponent else None
            if base.formula and exponent:
                found = _without_s(f"{base.formula}**{exponent}")
            elif count is None or not count.is_integer() or abs(count) > limits.LAPLACE_ORDER:
                raise _refusal(self._line, f"a power of s that is no whole number up to {limits.LAPLACE_ORDER}")
            else:
                found = _Ratio([1.0], [1.0])
                for _ in range(abs(int(count))):
                    found = self._limited(found.times(base if count > 0 else base.inverse))
        return sign.times(found)

    def _operand(self) -> _Ratio:
        name = "" if self._tokens[-1:] in ([], ["("]) else self._tokens.pop()
        if name and not (name[0].isalnum() or name[0] in "._"):
            raise self._unreadable()
        if not self._takes("("):
            if not name:
                raise self._unreadable()
            return _Ratio([0.0, 1.0], [1.0]) if name == "s" else _without_s(name)
        self._depth += 1
        if self._depth > limits.EXPRESSION_DEPTH:
            raise self._unreadable()
        arguments = [self._sum()]
        while name and self._takes(","):
            arguments.append(self._sum())
        if not self._takes(")"):
            raise self._unreadable()
        self._depth -= 1
        if not name:
            return arguments[0]
        formulas = [each.formula for each in arguments if each.formula]
        if len(formulas) < len(arguments):
            raise _refusal(self._line, f"{excerpt(name)}() of s")
        return _without_s(f"{name}({','.join(formulas)})")

    def _limited(self, ratio: _Ratio) -> _Ratio:
        characters = sum(len(str(each)) for each in (*ratio.above, *ratio.below))
        if max(map(len, ratio)) > limits.LAPLACE_ORDER + 1 or characters > limits.LAPLACE_CHARACTERS:
            raise self._line.card.error(
                f"multiplied out, this Laplace formula is too long, or of an order above {limits.LAPLACE_ORDER}",
                remedy="split it into several sources in a row",
            )
        return ratio

    def _unreadable(self) -> NetlistError:
        remedy = "write it with s, numbers, parameters, brackets and + - * / **"
        return self._line.card.error("this Laplace formula cannot be read", remedy=remedy)


def _refusal(line: Line, what: str) -> NetlistError:
    return line.card.error(
        f"a Laplace source with {what} is LTspice's, and ngspice has none",
        remedy="write a ratio of polynomials in s with no more zeros than poles; for a delay, use a matched T line",
    )


def as_integrators(line: Line) -> list[str]:
    """LTspice's `Laplace=` on an E, G or B source, and PSpice's `LAPLACE {input} = {formula}`."""
    name, *nodes = re.findall(r"[^\s,()]+", line.text.partition("=")[0])
    fields = {each.key: each.text for each in assignments(line.text, whole=True) if each.key not in _OF_THE_CONVOLUTION}
    formula, start, end = fields.pop("laplace", ""), f"{name}_in", f"{name}_out"
    if pspice := _PSPICE.fullmatch(line.text):
        formula, control, output = pspice[2], f"value={pspice[1]}", f"{end} 0 1"
    elif formula and name[0] == "b" and list(fields) in (["v"], ["i"]):
        ((key, value),) = fields.items()
        control, output = f"value={{{term(value)}}}", f"{key}=v({end})"
    elif formula and name[0] != "b" and len(nodes) == 5 and not fields:  # the fifth word is the key
        control, output = f"{nodes[2]} {nodes[3]} 1", f"{end} 0 1"
    elif formula or nodes[-1:] == ["laplace"] or nodes[2:3] == ["laplace"]:
        remedy = "write it like E1 out 0 in 0 Laplace=1/(1+s/1k), with no other value"
        raise line.card.error("this Laplace source cannot be read", remedy=remedy)
    else:
        return [line.text]
    above, below = _Parser(line, formula).ratio()
    if below == [0]:
        raise line.card.error("this Laplace formula divides by 0", remedy="correct it")
    if len(above) > len(below):
        raise _refusal(line, "more zeros than poles")
    while len(above) > 1 and above[0] == below[0] == 0:  # s/s would have no operating point
        above, below = above[1:], below[1:]
    chain = _chain(name, _Ratio(above, below), start, end)
    return [f"{name} {nodes[0]} {nodes[1]} {output}", f"e_{start} {start} 0 {control}", *chain]


def _chain(name: str, gain: _Ratio, start: str, end: str) -> list[str]:
    """The devices from the node `start` to the node `end`. A G source across its own control is a noiseless 1 Ω."""
    order, highest = len(gain.below) - 1, gain.below[-1]
    at_zero = next(power for power, each in enumerate(gain.below) if each != 0)
    mean = f"abs(({gain.below[at_zero]})/({highest}))**(1/{order - at_zero})" if at_zero < order else "1"
    last = f"{name}_z{order}"

    def value(formula: str) -> str:
        number = constant(formula)
        return f"{{{formula}}}" if number is None else repr(number)

    def weight(coefficient: _Coefficient, power: int) -> str:
        return value(f"({coefficient})/({highest})/({mean})**{order - power}")

    lines = [f"g_{start} 0 {last} {start} 0 1", f"g_{last} {last} 0 {last} 0 1", f"g_{end} {end} 0 {end} 0 1"]
    for power, (above, below) in enumerate(zip_longest(gain.above, gain.below[:-1], fillvalue=0.0)):
        node = f"{name}_z{power}"
        if power < order:
            lines += [f"c_{node} {node} 0 {value(f'1/({mean})')}", f"g_{node} 0 {node} {name}_z{power + 1} 0 1"]
        if below != 0:
            lines.append(f"g_{node}_back {last} 0 {node} 0 {weight(below, power)}")
        if above != 0:
            lines.append(f"g_{node}_out 0 {end} {node} 0 {weight(above, power)}")
    return lines
